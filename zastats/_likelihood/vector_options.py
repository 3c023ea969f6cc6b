"""From a vector model's options to its specification."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Mask
from zastats._data.sample import Sample
from zastats._likelihood.mean_options import daily_equation, mean_equation
from zastats._likelihood.presample import moving_starts
from zastats._likelihood.specification import Specification, checked_step, occurrence_equation
from zastats.distributions._copula import KINDS, CopulaFamily
from zastats.distributions._genf_laws import SquaredNormal
from zastats.distributions._laws import LAWS
from zastats.distributions._margin import Margin
from zastats.distributions._rounding import Rounding
from zastats.dynamics._coupling import Coupling, Rule
from zastats.dynamics._dynamics import Dynamics
from zastats.dynamics._occurrence import optional_occurrence
from zastats.estimation._factor import Factor

MAX_PARAMETERS = 1000
_DEFAULT_NEWS = {"log": "eps", "linear": "y"}  # by link


class Pattern(NamedTuple):
    """What the zeros of a sample decide about the model. Each of the first three has an entry for each series."""

    zeros: tuple[bool, ...]
    rules: tuple[tuple[Rule, ...], ...]
    certain: tuple[bool, ...]  # whether the rules leave no zero for a logit to explain
    dropped: tuple[str, ...]  # the coefficients that the data cannot identify


class VectorOptions:
    """The checked options of a model for the series of a sample."""

    def __init__(self, options: Mapping[str, Any], sample: Sample) -> None:
        self.names, self.designs, self.sample = sample.series, sample.designs, sample
        self.daily = daily_equation(options, sample)
        self.has_exposure = sample.exposure is not None
        link, dummy = checks.choice(options["link"], _DEFAULT_NEWS, "link"), options["zero_dummy"]
        dummy = link == "log" if dummy is None else checks.flag(dummy, "zero_dummy")
        news = _DEFAULT_NEWS[link] if options["news"] is None else options["news"]
        self.mean = mean_equation({**options, "news": news}, sample, dummy, 0, in_logs=False)
        laws = for_each(options["dist"], self.names, "dist")
        steps = zip(
            for_each(options.get("rounded_to"), self.names, "rounded_to"), sample.y.T, self.names, strict=True
        )
        self.steps = [checked_step(*own) for own in steps]
        self.margins = tuple(
            Margin(LAWS[checks.choice(law, LAWS, "dist")], name, step is not None)
            for law, name, step in zip(laws, self.names, self.steps, strict=True)
        )
        self.alpha, self.beta = (self._mask(options[name], name) for name in ("alpha", "beta"))
        self.copula = None
        if options["copula"] is not None:
            self.copula = CopulaFamily(checks.choice(options["copula"], KINDS, "copula"), self.names)
        self.contemporaneous = self._triangle(options["contemporaneous"])
        self.occurrence = optional_occurrence(options["occurrence"])
        self.moving_starts = self._moving_starts(options["initial"])
        self.resolution = options.get("resolution")
        if "resolution" in options and not (
            isinstance(self.resolution, Real) and 0.25 <= float(self.resolution) <= 4
        ):
            raise ValueError(f"resolution must be a number from 0.25 to 4, not {self.resolution!r}.")
        if self.copula and self.resolution:
            raise ValueError(
                "Given its factor, the errors of an SMEM are independent. Use VMEM for a copula."
            )
        if self.copula and any(self.steps):
            raise ValueError("A copula joins continuous laws only. Leave out rounded_to, or the copula.")
        if self.copula and len(self.names) < 2:
            raise ValueError("A copula joins two or more series. Leave it out.")
        least = self.mean.order[0] * self.alpha.sum() + self.mean.order[1] * self.beta.sum()
        _limit(int(least) + len(self.names) * len(self.designs["mean"].names))

    def _mask(self, value: Any, name: str) -> Mask:
        size = len(self.names)
        if isinstance(value, str):
            full = checks.choice(value, ("full", "diagonal"), name) == "full"
            return np.ones((size, size), dtype=bool) if full else np.eye(size, dtype=bool)
        if isinstance(value, pd.DataFrame) and value.columns.inferred_type != "integer":
            value = value.rename(index=str, columns=str)
            if not sorted(value.index) == sorted(value.columns) == sorted(self.names):
                raise ValueError(
                    f"The rows and the columns of {name} must be {', '.join(self.names)}. Relabel them."
                )
            value = value.loc[list(self.names), list(self.names)]
        cells = np.asarray(value, dtype=object)
        if cells.shape != (size, size) or not all(cell in (0, 1) for cell in cells.flat):
            raise ValueError(
                f"A mask for {name} must be {size} by {size} and hold only True and False: a row for each equation, "
                "and a column for each source."
            )
        return cells.astype(bool)

    def _triangle(self, value: Any) -> Mask:
        later = np.triu(np.ones((len(self.names),) * 2, dtype=bool), 1)
        if np.ndim(value) == 0:
            return later & (checks.flag(value, "contemporaneous") and not self.copula)
        mask = self._mask(value, "contemporaneous")
        if (mask & ~later).any() or (self.copula and mask.any()):
            raise ValueError(
                "contemporaneous may be true only above the diagonal, and nowhere beside a copula: a series depends "
                "on the columns after it. Reorder the columns, or change the mask."
            )
        return mask

    def _moving_starts(self, initial: Any) -> list[frozenset[str]]:
        """Only the means have any."""
        each, seasonal = for_each(initial, self.names, "initial"), bool(self.sample.seasonal)
        if not isinstance(initial, str) and "unconditional" in each:
            raise ValueError("initial='unconditional' holds for all the series or for none. Pass it alone.")
        return [moving_starts(given, seasonal, bool(self.daily)) & {"state", "level"} for given in each]

    def is_augmented(self, i: int, zeros: tuple[bool, ...]) -> bool:
        """Whether the zeros of a series have a probability. Elsewhere any are densities."""
        return zeros[i] and self.occurrence is not None and self.margins[i].family is not SquaredNormal

    def _member(self, i: int, pattern: Pattern, logits: frozenset[int]) -> Dynamics:
        masks = self.contemporaneous[i], self.alpha[i], self.beta[i], pattern.zeros
        now, news, states, zeros = (frozenset(np.flatnonzero(mask).tolist()) for mask in masks)
        heard, dropped = bool(self.alpha[:, i].any()), tuple(pattern.dropped)
        coupling = Coupling(self.names, i, now, news, states, zeros, logits, heard, pattern.rules[i], dropped)
        seasonal, occurrence = self.sample.seasonal, None
        if self.occurrence and i in logits:
            occurrence = occurrence_equation(self.occurrence, self.sample, 0)
        rounding = (
            Rounding(step, not self.is_augmented(i, pattern.zeros)) if (step := self.steps[i]) else None
        )
        member = Dynamics(
            self.mean,
            occurrence,
            seasonal,
            False,
            self.moving_starts[i],
            None,
            coupling,
            rounding,
            self.daily,
        )
        if not all(member.states.values()):
            raise ValueError(f"An equation of {self.names[i]!r} has no terms. Keep its intercept.")
        return member

    def specification(self, pattern: Pattern) -> Specification:
        places = range(len(self.names))
        logits = frozenset(
            i for i in places if self.is_augmented(i, pattern.zeros) and not pattern.certain[i]
        )
        members = tuple(self._member(i, pattern, logits) for i in places)
        _limit(sum(len(member.regressors()) + len(member.seasonal) for member in members))
        if self.designs["occurrence"].names and not logits:
            raise ValueError(
                "No series has zeros with an equation of their own. Leave occ_formula (exog_occ) out."
            )
        factor = Factor(self.margins, pattern.zeros, float(self.resolution)) if self.resolution else None
        return Specification(
            members, self.margins, self.has_exposure, self.copula, factor, self.occurrence is None
        )

    def plain(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options as values that a file can hold, in the order of the series."""
        settled = {**options, "rounded_to": self.steps if any(self.steps) else None}
        for name in ("alpha", "beta", "contemporaneous"):
            if np.ndim(options[name]):
                settled[name] = getattr(self, name).tolist()
        for name in ("dist", "initial"):
            if not isinstance(options[name], str | Real | None):
                settled[name] = for_each(options[name], self.names, name)
        return settled


def _limit(count: int) -> None:
    if count > MAX_PARAMETERS:
        raise ValueError(
            f"This model has {count:,} or more coefficients, above the limit of {MAX_PARAMETERS:,}. Use fewer series "
            "or lags, or alpha='diagonal'."
        )


def for_each(value: Any, names: tuple[str, ...], option: str) -> list[Any]:
    """An option with one value for all the series, or one for each: in their order, or by name."""
    if isinstance(value, Mapping) or (
        isinstance(value, pd.Series) and value.index.inferred_type != "integer"
    ):
        named = {str(name): entry for name, entry in value.items()}
        if named.keys() != set(names):
            raise ValueError(
                f"{option} names {', '.join(named)}. It needs an entry for each of {', '.join(names)}."
            )
        return [named[name] for name in names]
    if not isinstance(value, list | tuple | np.ndarray | pd.Series):
        return [value] * len(names)
    if len(value) != len(names):
        raise ValueError(
            f"{option} has {len(value)} entries for {len(names)} series. Give one, or one for each."
        )
    return np.asarray(value, dtype=object).tolist()
