"""Error laws whose spread follows a variance equation."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from zastats._basics.pieces import drawn, elementwise
from zastats._basics.types import Floats
from zastats._engine import functions
from zastats._engine.graph import NOUGHT, ONE, UNITY, Call, Node
from zastats.distributions import _density, _special
from zastats.distributions._docstrings import documented
from zastats.distributions._family import Family, Law, Observation
from zastats.distributions._frozen import generator


@documented
class VaryingLaw(Law):
    """A SciPy distribution with a shape for each row. `family` makes it from the rows' dispersions."""

    _reads = ("dispersion",)

    def __init__(self, family: VaryingFamily, dispersion: Any = math.nan) -> None:
        self._family, self._dispersion = family, np.asarray(dispersion)

    def __repr__(self) -> str:
        return f"<{self._family._label} law, by row>"

    @property
    def _shape(self) -> tuple[int, ...]:
        return self._dispersion.shape

    def _given(self, series: Mapping[str, Floats]) -> Law:
        return VaryingLaw(self._family, series["dispersion"])

    def _call(self, method: str, *arguments: Any, **options: Any) -> Any:
        distribution, shapes, scale = self._family.scipy_form(self._dispersion)
        with np.errstate(all="ignore"):
            if options:
                return getattr(distribution, method)(*arguments, *shapes, scale=scale, **options)
            return elementwise(getattr(distribution, method), *arguments, *shapes, 0.0, scale)

    def logpdf(self, x: ArrayLike) -> Any:
        return self._call("logpdf", x)

    def logcdf(self, x: ArrayLike) -> Any:
        return self._call("logcdf", x)

    def logsf(self, x: ArrayLike) -> Any:
        return self._call("logsf", x)

    def ppf(self, q: ArrayLike) -> Any:
        return self._call("ppf", q)

    def isf(self, q: ArrayLike) -> Any:
        return self._call("isf", q)

    def rvs(self, size: Any = None, random_state: Any = None, *, rng: Any = None) -> Any:
        return self._call("rvs", size=size, random_state=generator(rng, random_state))

    def moment(self, order: float) -> Any:
        with np.errstate(over="ignore"):
            return np.exp(self._family.log_moment(order, self._dispersion))

    def upper_moment(self, order: float, x: Floats) -> Floats:
        """E (X ** order; X > x).

        Parameters
        ----------
        order : float
            The power.
        x : ndarray
            The values above which X counts.

        %(elementwise)s
        """
        return self.moment(order) * self._family.biased_tail(order, self._dispersion, x)

    def _sample(
        self, shape: Any, rng: np.random.Generator, log: bool, columns: Mapping[str, Floats]
    ) -> Floats:
        return self._family.draws(shape, rng)


class VaryingFamily(Family):
    """A law without parameters of its own."""

    def _at(self, values: Mapping[str, float]) -> Law:
        return VaryingLaw(self)

    def scipy_form(self, dispersion: Floats) -> tuple[Any, tuple[Any, ...], Any]:
        """The distribution, its shapes and its scale."""
        raise NotImplementedError

    def log_moment(self, order: float, dispersion: Floats) -> Any:
        raise NotImplementedError

    def biased_tail(self, order: float, dispersion: Floats, x: Floats) -> Floats:
        """The share of that moment which lies above x."""
        raise NotImplementedError

    def draws(self, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
        """What a simulation turns into errors, once it knows the dispersion."""
        raise NotImplementedError


def _log_gamma_ratio(shape: Any, step: Any) -> Any:
    """ln Gamma(shape + step) - ln Gamma(shape); infinite past the pole."""
    return np.where(shape + step > 0, special.gammaln(shape + step) - special.gammaln(shape), np.inf)


@dataclass(frozen=True)
class DispersedGamma(VaryingFamily):
    """The gamma law whose variance is the dispersion."""

    _label = "gamma"

    def scipy_form(self, dispersion: Floats) -> tuple[Any, tuple[Any, ...], Any]:
        return stats.gamma, (1 / dispersion,), dispersion

    def log_moment(self, order: float, dispersion: Floats) -> Any:
        return _log_gamma_ratio(1 / dispersion, order) + order * np.log(dispersion)

    def biased_tail(self, order: float, dispersion: Floats, x: Floats) -> Floats:
        return elementwise(special.gammaincc, 1 / dispersion + order, x / dispersion)

    def draws(self, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
        return rng.random(shape)

    def log_error(self, draw: Node, dispersion: Node) -> Node:
        return Call(_special.log_gamma_draw, draw, dispersion)

    def _log_likelihood(self, row: Observation) -> Node:
        if row.cell:
            return row.in_cell(_special.gamma_cell, row.series("precision"))
        shape = row.series("precision")
        exponent = row.log_y - row.log_scale - row.error - row.series("log_dispersion")
        return row.counted * (shape * exponent - Call(_special.log_gamma, shape)) - row.log_y


class LogFamily(VaryingFamily):
    """The law of exp(sqrt(h) z), scaled to mean 1, for a z with mean 0 and variance 1."""

    mean_magnitude: float  # E |z|

    def _mean_log(self, *values: float) -> tuple[float, Floats]:
        """Of y over the exponential of its equation's state, which here is not the mean."""
        return 0.0, np.zeros(0)

    def log_mean(self, variance: Node, deviation: Node) -> Node:
        """ln E exp(sqrt(h) z), from h and its root."""
        raise NotImplementedError

    def _log_density(self, z: Node) -> Node:
        raise NotImplementedError

    def _log_cell(self, top: Node, width: Node, counted: Node) -> Node:
        """The log-probability of an interval of z."""
        raise NotImplementedError

    def _log_likelihood(self, row: Observation) -> Node:
        if row.cell:
            top, per_unit = (
                row.cell[0] - row.series("log_centre"),
                Call(functions.divide, ONE, row.series("deviation")),
            )
            return self._log_cell(top * per_unit, row.cell[1] * per_unit, row.counted)
        density = self._log_density(row.series("standardized")) - row.series("log_dispersion") * 0.5
        return row.counted * density - row.log_y


@dataclass(frozen=True)
class LogNormalFamily(LogFamily):
    _label = "normal (of ln y)"
    mean_magnitude = math.sqrt(2 / math.pi)

    def scipy_form(self, dispersion: Floats) -> tuple[Any, tuple[Any, ...], Any]:
        return stats.lognorm, (np.sqrt(dispersion),), np.exp(-dispersion / 2)

    def log_moment(self, order: float, dispersion: Floats) -> Any:
        return order * (order - 1) * dispersion / 2

    def biased_tail(self, order: float, dispersion: Floats, x: Floats) -> Floats:
        return special.ndtr(((order - 0.5) * dispersion - np.log(x)) / np.sqrt(dispersion))

    def draws(self, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
        return drawn(rng.standard_normal, shape)

    def log_mean(self, variance: Node, deviation: Node) -> Node:
        return variance * 0.5

    def _log_density(self, z: Node) -> Node:
        return (z * z + ONE * math.log(2 * math.pi)) * -0.5

    def _log_cell(self, top: Node, width: Node, counted: Node) -> Node:
        return Call(_density.genf_cell, top - ONE * 0.5, width, counted, UNITY, NOUGHT, NOUGHT)


# The logarithm of a gamma variate of this shape has variance 1, and the mean _CENTRE.
_SHAPE = float(optimize.brentq(lambda k: special.polygamma(1, k) - 1, 1, 2, xtol=1e-15))
_CENTRE = float(special.digamma(_SHAPE))


@dataclass(frozen=True)
class LogGammaFamily(LogFamily):
    _label = "log-gamma (of ln y)"

    @property
    def mean_magnitude(self) -> float:  # type: ignore[override]
        return float(stats.loggamma(_SHAPE, -_CENTRE).expect(lambda z: 2 * z, lb=0, ub=6, epsabs=1e-14))

    def scipy_form(self, dispersion: Floats) -> tuple[Any, tuple[Any, ...], Any]:
        deviation = np.sqrt(dispersion)
        return stats.gengamma, (_SHAPE, 1 / deviation), np.exp(-_log_gamma_ratio(_SHAPE, deviation))

    def log_moment(self, order: float, dispersion: Floats) -> Any:
        deviation = np.sqrt(dispersion)
        return _log_gamma_ratio(_SHAPE, order * deviation) - order * _log_gamma_ratio(_SHAPE, deviation)

    def biased_tail(self, order: float, dispersion: Floats, x: Floats) -> Floats:
        _, (shape, power), scale = self.scipy_form(dispersion)
        with np.errstate(over="ignore"):
            return elementwise(special.gammaincc, shape + order / power, (x / scale) ** power)

    def draws(self, shape: tuple[int, int], rng: np.random.Generator) -> Floats:
        return drawn(lambda size: np.log(rng.standard_gamma(_SHAPE, size)) - _CENTRE, shape)

    def log_mean(self, variance: Node, deviation: Node) -> Node:
        return (
            Call(_special.log_gamma, deviation + ONE * _SHAPE)
            - deviation * _CENTRE
            - ONE * math.lgamma(_SHAPE)
        )

    def _log_density(self, z: Node) -> Node:
        constant = _SHAPE * _CENTRE - math.lgamma(_SHAPE)
        return z * _SHAPE - Call(functions.exp, z) * math.exp(_CENTRE) + ONE * constant

    def _log_cell(self, top: Node, width: Node, counted: Node) -> Node:
        return Call(
            _special.gamma_cell, top + ONE * (_CENTRE - math.log(_SHAPE)), width, counted, ONE * _SHAPE
        )


LOG_LAWS = {"normal": LogNormalFamily(), "loggamma": LogGammaFamily()}
