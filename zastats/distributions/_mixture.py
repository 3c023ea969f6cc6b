"""Errors from a mixture of regimes (Hujer and Vuletic 2004), each a law times its own mean."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from zastats._basics.parameters import LOG, LOGIT, Derived, Parameter, complex_step
from zastats._basics.types import Floats
from zastats._engine import functions
from zastats._engine.graph import ONE, Call, Coefficient, Data, Equation, Node
from zastats.distributions import _special
from zastats.distributions._family import Family, Law, Observation
from zastats.distributions._frozen import generator, invert
from zastats.distributions._genf_laws import Burr, Exponential, Weibull
from zastats.distributions._law import ErrorLaw

MAX_REGIMES = 10
_NARROW = 0.02  # a regime's interquartile range of ln y, over that of the data, below which it has collapsed
_FEW = 5.0  # and its expected number of rows


def _completed(weights: Sequence[Any], means: Sequence[Any]) -> tuple[list[Any], list[Any]]:
    """With the last regime's weight and mean, which make both sum to 1. Empty `means` are all 1."""
    last = 1 - sum(weights)
    if not means:
        return [*weights, last], [1.0] * (len(weights) + 1)
    return [*weights, last], [*means, (1 - sum(w * m for w, m in zip(weights, means, strict=True))) / last]


@dataclass(frozen=True)
class MixtureFamily(Family):
    """With covariates x, regime j has a weight in proportion to ``weight[j] * exp(x'g[j])``, where the last g is 0,
    and all the means are rescaled in each row so that the errors keep the mean 1."""

    laws: tuple[type[ErrorLaw], ...]
    free_means: bool
    covariates: tuple[str, ...]  # named ``weight.<column>``
    stem: str = ""  # of the prefixes

    @property
    def _label(self) -> str:
        labels = dict.fromkeys(law._label for law in self.laws)
        return (
            f"{len(self.laws)} x {self.laws[0]._label}"
            if len(labels) == 1
            else " + ".join(law._label for law in self.laws)
        )

    @property
    def prefixes(self) -> list[str]:
        return [f"{self.stem}regime{j + 1}." for j in range(len(self.laws))]

    def own(self, name: str) -> list[str]:
        """The parameter of this name in each regime but the last."""
        return [prefix + name for prefix in self.prefixes[:-1]] if name != "mean" or self.free_means else []

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        found = []
        for j, (prefix, law) in enumerate(zip(self.prefixes, self.laws, strict=True)):
            group = f"Regime {j + 1}"
            if j < len(self.laws) - 1:
                found += [Parameter(prefix + "weight", group, 1e-9, 1 - 1e-9, LOGIT, (1e-9, 1 - 1e-9))]
                found += [Parameter(prefix + name, group) for name in self.covariates]
                found += (
                    [Parameter(prefix + "mean", group, 1e-12, 1e12, LOG, (1e-12, 1e12))]
                    if self.free_means
                    else []
                )
            shapes = zip(law._parameters, law._names(prefix), strict=True)
            found += [replace(parameter, name=name, group=group) for parameter, name in shapes]
        return tuple(found)

    def _shares(self, *values: Any) -> list[Any]:
        """All the weights, then all the means, from those that are parameters."""
        weights, means = _completed(values[: len(self.laws) - 1], values[len(self.laws) - 1 :])
        return weights + means

    def _derived(self) -> list[Derived]:
        def logs(*values: float) -> tuple[Any, Any]:
            if sum(values[: len(self.laws) - 1]) >= 1:
                return [math.nan] * 2 * len(self.laws), np.zeros((2 * len(self.laws), len(values)))
            shares, jacobian = complex_step(self._shares, *values)
            return np.log(shares), jacobian.reshape(len(shares), len(values)) / np.array(shares)[:, None]

        outputs = tuple(f"<log {prefix}{name}>" for name in ("weight", "mean") for prefix in self.prefixes)
        shapes = [
            rule
            for prefix, law in zip(self.prefixes, self.laws, strict=True)
            for rule in law._derived(prefix)
        ]
        return [Derived(outputs, (*self.own("weight"), *self.own("mean")), logs), *shapes]

    def _resolve(self, given: dict[str, float]) -> dict[str, float]:
        for prefix, law in zip(self.prefixes, self.laws, strict=True):
            aliases = {
                prefix + name.removeprefix("dist.") for name in (*law._paper, *law._names())
            } & given.keys()
            own = law._resolve({"dist." + name.removeprefix(prefix): given[name] for name in aliases})
            given = {k: v for k, v in given.items() if k not in aliases}
            given |= {prefix + name.removeprefix("dist."): value for name, value in own.items()}
        return given

    def _at(self, values: Mapping[str, float]) -> Mixture:
        own = [[values[name] for name in self.own(kind)] for kind in ("weight", "mean")]
        if not (sum(own[0]) < 1 and min(min(shares) for shares in _completed(*own)) > 0):
            raise ValueError(
                "The regimes' weights and means must be positive, the last one's too: the given weights must sum to "
                "less than 1, and so must their products with the means."
            )
        laws = [law._at(values, prefix) for prefix, law in zip(self.prefixes, self.laws, strict=True)]
        slopes = {
            f"x:{name}": np.array([*(values[own] for own in self.own(name)), 0.0]) for name in self.covariates
        }
        weights, means = _completed(*own)
        return Mixture(self, laws, np.array(weights), np.array(means), slopes)

    def _mean_log(self, *values: float) -> tuple[float, Floats]:
        return mean_log_by_differences(
            lambda point: self._at(dict(zip(self._names(), point, strict=True))), values
        )

    def joint(self, row: Observation) -> list[Node]:
        """For each regime, the log-probability of being in it and seeing the row's value."""
        weights: list[Node] = []
        for j, prefix in enumerate(self.prefixes):
            weights.append(logit := Equation())
            logit.add(Coefficient(f"<log {prefix}weight>", len(self.laws) > 1), ONE)
            for name in self.covariates if j < len(self.laws) - 1 else ():
                logit.add(Coefficient(prefix + name), row.series(f"x:{name}"))
        means: list[Node] = [
            ONE * Coefficient(f"<log {prefix}mean>", self.free_means) for prefix in self.prefixes
        ]
        if self.covariates:
            total = _log_sum(weights)
            weights = [weight - total for weight in weights]
            overall = _log_sum([weight + mean for weight, mean in zip(weights, means, strict=True)])
            means = [mean - overall for mean in means] if self.free_means else means
        found = []
        for prefix, law, weight, mean in zip(self.prefixes, self.laws, weights, means, strict=True):
            error = row.error * Call(functions.exp, -mean) if law._quasi else row.error
            found.append(
                weight
                + law._log_likelihood(
                    row._replace(log_scale=row.log_scale + mean, error=error, prefix=prefix)
                )
            )
        return found

    def _log_likelihood(self, row: Observation) -> Node:
        return _log_sum(self.joint(row))

    def expected_log_likelihood(self, row: Observation) -> Node:
        """What an M step maximises. It reads each regime's probability from the column of its prefix."""
        return reduce(
            Node.__add__, (Data(p) * joint for p, joint in zip(self.prefixes, self.joint(row), strict=True))
        )


def mean_log_by_differences(
    law_at: Callable[[list[float]], Law], values: Sequence[float]
) -> tuple[float, Floats]:
    """E ln(error), and its gradient to about 1e-9."""

    def at(point: Floats) -> float:
        try:
            return law_at(point.tolist())._expected_log()
        except ValueError:
            return math.nan

    centre, slopes = at(np.array(values)), []
    for step in 1e-6 * np.diag(np.maximum(np.abs(values), 1e-2)):
        ahead, behind = at(values + step), at(values - step)
        slopes.append((ahead - centre if math.isnan(behind) else (ahead - behind) / 2) / step.sum())
    return centre, np.array(slopes)


def _log_sum(nodes: Sequence[Node]) -> Node:
    return reduce(lambda a, b: Call(_special.log_add, a, b), nodes)


class Mixture(Law):
    """`weights` and `means` are by regime, and then by row where they vary."""

    _derived_heading = "Implied by the others (delta method)"

    def __init__(
        self,
        family: MixtureFamily,
        laws: Sequence[ErrorLaw],
        weights: Floats,
        means: Floats,
        slopes: Mapping[str, Floats],
    ) -> None:
        self._family = family
        self.laws = list(laws)
        self.weights = weights
        self.means = means
        self.slopes = slopes
        self._reads = tuple(slopes)

    def __repr__(self) -> str:
        return f"<mixture of {', '.join(map(repr, self.laws))}>"

    def rates(self) -> list[float]:
        """Each regime's r in ``sf(x) = (1 + sigma2 * r * x ** kappa) ** (-1 / sigma2)``, from its median."""
        found = []
        for law, mean in zip(self.laws, self.means, strict=True):
            if type(law) not in (Burr, Weibull, Exponential):
                raise ValueError(
                    f"The {law._label} law has no rate. Use get_nlfun for other functions of its shapes."
                )
            kappa, sigma2, *_ = *(law._shapes or (1.0,)), 0.0
            found.append(math.log(2) * special.exprel(sigma2 * math.log(2)) / (mean * law.ppf(0.5)) ** kappa)
        return found

    @property
    def _shape(self) -> tuple[int, ...]:
        return self.weights.shape[1:]

    def _given(self, series: Mapping[str, Floats]) -> Mixture:
        if not self.slopes:
            return self
        logits = np.log(self.weights)[:, None] + sum(
            np.outer(g, series[name]) for name, g in self.slopes.items()
        )
        weights = special.softmax(logits, axis=0)
        return Mixture(self._family, self.laws, weights, self.means[:, None] / (self.means @ weights), {})

    def regimes(self) -> Any:
        return zip(self.laws, self.weights, self.means, strict=True)

    def _mixed(self, method: str, x: ArrayLike, per_unit: bool = False) -> Any:
        with np.errstate(divide="ignore", invalid="ignore"):
            terms = [
                np.log(w / m if per_unit else w) + getattr(law, method)(np.divide(x, m))
                for law, w, m in self.regimes()
            ]
            return reduce(np.logaddexp, terms)

    def logpdf(self, x: ArrayLike) -> Any:
        return self._mixed("logpdf", x, per_unit=True)

    def logcdf(self, x: ArrayLike) -> Any:
        return np.minimum(self._mixed("logcdf", x), 0.0)

    def logsf(self, x: ArrayLike) -> Any:
        return np.minimum(self._mixed("logsf", x), 0.0)

    def ppf(self, q: ArrayLike) -> Any:
        return self._invert(np.asarray(q, dtype=float), upper=False)

    def isf(self, q: ArrayLike) -> Any:
        return self._invert(np.asarray(q, dtype=float), upper=True)

    def _invert(self, q: Floats, upper: bool) -> Any:
        """The quantile lies between the least and the greatest of the regimes'."""
        with np.errstate(all="ignore"):
            ends = np.log([m * (law.isf if upper else law.ppf)(q) for law, _, m in self.regimes()])
        return invert(self, q, upper, ends.min(axis=0), ends.max(axis=0))

    def moment(self, order: float) -> Any:
        return sum(w * m**order * law.moment(order) for law, w, m in self.regimes())

    def rvs(self, size: Any = None, random_state: Any = None, *, rng: Any = None) -> Any:
        return self._draw(
            self._shape if size is None else size,
            generator(rng, random_state),
            self.weights,
            self.means,
            False,
        )[()]

    def _draw(self, shape: Any, rng: Any, weights: Floats, means: Floats, log: bool) -> Floats:
        uniform = np.asarray(rng.random(shape))
        regime = sum(uniform >= edge for edge in np.cumsum(weights, axis=0)[:-1])
        draws = np.empty(uniform.shape)
        for j, (law, mean) in enumerate(zip(self.laws, means, strict=True)):
            chosen = np.broadcast_to(regime == j, uniform.shape)
            factor = np.broadcast_to(mean, uniform.shape)[chosen] if np.ndim(mean) else mean
            errors = law._sample(int(chosen.sum()), rng, log, {})
            draws[chosen] = errors + np.log(factor) if log else errors * factor
        return draws

    def _sample(
        self, shape: Any, rng: np.random.Generator, log: bool, columns: Mapping[str, Floats]
    ) -> Floats:
        law = self._given(columns)
        weights, means = (values[..., None] if self.slopes else values for values in (law.weights, law.means))
        return self._draw(shape, rng, weights, means, log)

    def _expected_log(self) -> float:
        return (
            math.nan
            if self.slopes
            else float(sum(w * (math.log(m) + law._expected_log()) for law, w, m in self.regimes()))
        )

    def _has_exponential_moment(self, power: float) -> bool:
        return all(law._has_exponential_moment(power) for law in self.laws)

    def _log_mgf(self, s: float) -> float | None:
        parts = [law._log_mgf(s * m) for law, _, m in self.regimes()]
        if math.inf in parts or None in parts:
            return math.inf if math.inf in parts else None
        return float(special.logsumexp(parts, b=self.weights))

    @property
    def _tail_index(self) -> float:
        return min(law._tail_index for law in self.laws)

    def _alternative_shapes(self) -> tuple[dict[str, float], Floats]:
        family, last = self._family, self._family.prefixes[-1]
        own, count = [*family.own("weight"), *family.own("mean")], len(self.laws)
        if not own:
            return super()._alternative_shapes()
        shares, slopes = complex_step(family._shares, *[*self.weights[:-1], *self.means[:-1]][: len(own)])
        rows = [count - 1, 2 * count - 1][: 1 + family.free_means]
        jacobian = np.zeros((len(rows), len(family._names())))
        jacobian[:, [family._names().index(name) for name in own]] = slopes[rows]
        return {
            last + name: shares[row] for name, row in zip(("weight", "mean"), rows, strict=False)
        }, jacobian

    def _collapsed(self, logs: Floats) -> list[bool]:
        rows = self.weights.reshape(len(self.laws), -1).mean(axis=1) * len(logs)
        widths = np.array([law._log_quartile_range() for law in self.laws])
        return list((rows < _FEW) | (widths < _NARROW * min(1.35 * logs.std(), widths.max() * 10)))

    @property
    def _sharpness(self) -> float:
        return max(law._sharpness for law in self.laws)

    def _limit(self) -> str | None:
        limits = [f"{limit} in regime {j + 1}" for j, law in enumerate(self.laws) if (limit := law._limit())]
        return " and ".join(limits) or None
