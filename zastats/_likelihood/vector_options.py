"""From a vector model's options to its equations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Mask
from zastats._data.sample import Design, Sample
from zastats.distributions._copula import KINDS, CopulaFamily
from zastats.distributions._genf_laws import SquaredNormal
from zastats.distributions._laws import LAWS
from zastats.distributions._margin import Margin
from zastats.dynamics._equation import lag_pair
from zastats.dynamics._occurrence import Autologistic
from zastats.dynamics._vector import VECTOR_NEWS, Equations, Rule, Term, VectorDynamics
from zastats.estimation._factor import Factor

MAX_PARAMETERS = 1000


class Pattern(NamedTuple):
    """What the zeros of a sample decide about the model. Each of the first three has an entry for each series."""

    zeros: tuple[bool, ...]
    rules: tuple[tuple[Rule, ...], ...]
    certain: tuple[bool, ...]  # whether the rules leave no zero for a logit to explain
    dropped: tuple[str, ...]  # the coefficients that the data cannot identify


@dataclass(frozen=True)
class Structure:
    dynamics: VectorDynamics
    margins: tuple[Margin, ...]
    copula: CopulaFamily | None
    factor: Factor | None
    pattern: Pattern
    contemporaneous: bool


class Layout:
    """The checked options of a model for the series of a sample."""

    def __init__(self, options: Mapping[str, Any], sample: Sample) -> None:
        self.names, self.designs = sample.series, sample.designs
        self.link = checks.choice(options["link"], VECTOR_NEWS, "link")
        news, choices = options["news"], VECTOR_NEWS[self.link]
        self.news = (
            choices[0] if news is None else checks.choice(news, choices, f"news under link={self.link!r}")
        )
        self.order = lag_pair(options["order"], "order")
        laws = by_series(options["dist"], self.names, "dist")
        self.margins = tuple(
            Margin(LAWS[checks.choice(law, LAWS, "dist")], name)
            for law, name in zip(laws, self.names, strict=True)
        )
        self.alpha, self.beta = (self._mask(options[name], name) for name in ("alpha", "beta"))
        self.copula = None
        if options["copula"] is not None:
            self.copula = CopulaFamily(checks.choice(options["copula"], KINDS, "copula"), self.names)
        self.contemporaneous = self._triangle(options["contemporaneous"])
        dummy = options["zero_dummy"]
        self.dummies = self.link == "log" if dummy is None else checks.flag(dummy, "zero_dummy")
        self.occurrence = options["occurrence"]
        if not (self.occurrence is None or isinstance(self.occurrence, Autologistic)):
            raise ValueError(
                f"occurrence must be Autologistic(size_lags, lags) or None, not {self.occurrence!r}. "
                "Autologistic(0, 1) is a Markov chain."
            )
        self.moving_starts = isinstance(options["initial"], str) and options["initial"] == "unconditional"
        self.resolution = options.get("resolution")
        if "resolution" in options and not (
            isinstance(self.resolution, Real) and 0.25 <= float(self.resolution) <= 4
        ):
            raise ValueError(f"resolution must be a number from 0.25 to 4, not {self.resolution!r}.")
        if self.copula and self.resolution:
            raise ValueError(
                "Given its factor, the errors of an SMEM are independent. Use VMEM for a copula."
            )
        if self.copula and len(self.names) < 2:
            raise ValueError("A copula joins two or more series. Leave it out.")
        least = self.order[0] * self.alpha.sum() + self.order[1] * self.beta.sum()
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

    def is_augmented(self, i: int, zeros: tuple[bool, ...]) -> bool:
        return zeros[i] and self.occurrence is not None and self.margins[i].family is not SquaredNormal

    def _term(self, family: str, series: str, i: int, j: int | None = None, lag: int = 0) -> Term:
        family += f".L{lag}" if lag else ""
        return Term(
            ".".join([family, self.names[i], *([] if j is None else [self.names[j]])]), family, series, j, lag
        )

    def _block(self, family: str, series: str, i: int, sources: Any, lags: int | None = None) -> list[Term]:
        """Without a number of `lags`, the current row."""
        return [
            self._term(family, series, i, j, lag)
            for lag in ([0] if lags is None else range(1, lags + 1))
            for j in np.flatnonzero(sources).tolist()
        ]

    def _known(self, design: Design, intercept: str, i: int) -> list[Term]:
        constant = [self._term(intercept, "one", i)] * bool(design.intercept)
        return constant + [self._term(name, f"x:{name}", i) for name in design.names]

    def _equations(self, i: int, pattern: Pattern) -> Equations:
        zeros, (p, q) = np.array(pattern.zeros), self.order
        now, past, dummies = self.contemporaneous[i], self.alpha[i], zeros & self.dummies
        mean = [
            *self._known(self.designs["mean"], "omega", i),
            *self._block("contemp", "level", i, now),
            *self._block("contemp0", "zero", i, now & dummies),
            *self._block("alpha", "news", i, past, p),
            *self._block("alpha0", "zero", i, past & dummies, p),
            *self._block("beta", "state", i, self.beta[i], q),
        ]
        logit, augmented = [], self.is_augmented(i, pattern.zeros)
        if augmented and not pattern.certain[i]:
            logit = [
                *self._known(self.designs["occurrence"], "occ.omega", i),
                *self._block("occ.contemp", "level", i, now),
                *self._block("occ.contemp0", "zero", i, now & zeros),
                *self._block("occ.theta", "size", i, past, self.occurrence.size_lags),
                *self._block("occ.gamma", "positive", i, past & zeros, self.occurrence.lags),
            ]
        kept = [
            tuple(term for term in terms if term.coefficient not in pattern.dropped)
            for terms in (mean, logit)
        ]
        if not kept[0] or (logit and not kept[1]):
            raise ValueError(f"An equation of {self.names[i]!r} has no terms. Keep its intercept.")
        return Equations(self.names[i], kept[0], kept[1], pattern.rules[i], augmented)

    def structure(self, pattern: Pattern) -> Structure:
        members = tuple(self._equations(i, pattern) for i in range(len(self.names)))
        dynamics = VectorDynamics(self.link, self.news, members, self.moving_starts)
        _limit(len(dynamics.terms()))
        if self.designs["occurrence"].names and not any(member.logit for member in members):
            raise ValueError(
                "No series has zeros with an equation of their own. Leave occ_formula (exog_occ) out."
            )
        factor = Factor(self.margins, pattern.zeros, float(self.resolution)) if self.resolution else None
        return Structure(
            dynamics, self.margins, self.copula, factor, pattern, bool(self.contemporaneous.any())
        )

    def plain(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """The options as values that a file can hold, in the order of the series."""
        settled = dict(options)
        for name in ("alpha", "beta", "contemporaneous"):
            if np.ndim(options[name]):
                settled[name] = getattr(self, name).tolist()
        for name in ("dist", "initial"):
            if not isinstance(options[name], str | Real | None):
                settled[name] = by_series(options[name], self.names, name)
        return settled


def _limit(count: int) -> None:
    if count > MAX_PARAMETERS:
        raise ValueError(
            f"This model has {count:,} or more coefficients, above the limit of {MAX_PARAMETERS:,}. Use fewer series "
            "or lags, or alpha='diagonal'."
        )


def by_series(value: Any, names: tuple[str, ...], option: str) -> list[Any]:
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
