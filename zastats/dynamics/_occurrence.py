"""The processes behind the probability pi of a positive value. Each gives the equation of its logit, h."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import ClassVar

import numpy as np

from zastats._basics import checks
from zastats._basics.parameters import LOGIT, Derived, Parameter
from zastats._basics.types import Floats, Mask
from zastats.dynamics._equation import MAX_LAG, Regressor, covariate, lags, start_of

GROUP = "Occurrence equation"
_CERTAIN = 200.0  # the logit that stands for a probability of exactly 1


def logit(p: float) -> tuple[float, float]:
    """The logit and its derivative. Both stay finite at 0 and 1, so that a score there is its limit."""
    if not 0 <= p <= 1:
        return math.nan, math.nan
    h = math.copysign(_CERTAIN, p - 0.5) if p in (0, 1) else math.log(p) - math.log1p(-p)
    h = min(max(h, -_CERTAIN), _CERTAIN)
    return h, 2 + 2 * math.cosh(h)


def _logit_of(name: str, sign: int = 1) -> Derived:
    def function(p: float) -> tuple[list[float], list[list[float]]]:
        value, slope = logit(p)
        return [sign * value], [[sign * slope]]

    return Derived((f"<logit {name}>",), (name,), function)


@dataclass(frozen=True)
class Occurrence:
    """The base of the occurrence processes."""

    # Parameters that are probabilities. They take the intercept's place; the engine works with their logits.
    _probabilities: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for field in fields(self):
            name = f"{field.name} of {type(self).__name__}"
            object.__setattr__(self, field.name, checks.count(getattr(self, field.name), name, high=MAX_LAG))

    def _regressors(self) -> list[Regressor]:
        raise NotImplementedError

    def _label(self) -> str:
        return f"{type(self).__name__}({', '.join(str(getattr(self, f.name)) for f in fields(self))})"

    def _derived(self) -> list[Derived]:
        return []

    def _outcomes(self, positive: Floats, rows: Mask, follows: Mask) -> dict[str, tuple[float, float]]:
        """For each probability, how often its event occurred and how often it did not.

        Only the `rows` count. `follows` marks those that continue a series.
        """
        return {}

    def _guesses(self) -> list[dict[str, float]]:
        """Starting values for the dynamics, the likeliest first; all else starts at zero."""
        return [{}]

    def _stationary_logit(self) -> Derived | None:
        """The start-up value under ``initial="unconditional"``, where the equation's mean is not it."""
        return None


@dataclass(frozen=True)
class Constant(Occurrence):
    """The same probability `pi` in every row."""

    _probabilities = ("pi",)

    def _regressors(self) -> list[Regressor]:
        return [Regressor("<logit pi>", "one")]

    def _label(self) -> str:
        return "constant"

    def _derived(self) -> list[Derived]:
        return [_logit_of("pi")]

    def _outcomes(self, positive: Floats, rows: Mask, follows: Mask) -> dict[str, tuple[float, float]]:
        hits = float(positive.sum(where=rows))
        return {"pi": (hits, np.count_nonzero(rows) - hits)}


@dataclass(frozen=True)
class Markov(Occurrence):
    """Zeros and positive values follow a two-state Markov chain.

    ``occ.p01`` is the probability of a positive value after a zero, and ``occ.p10`` that of a zero after a
    positive value. Covariates add to the logit of a positive value, so the two hold where they are zero.
    """

    _probabilities = ("occ.p01", "occ.p10")

    def _regressors(self) -> list[Regressor]:
        return [Regressor("<logit occ.p01>", "zero", 1), Regressor("<logit occ.p10>", "positive", 1)]

    def _label(self) -> str:
        return "Markov chain"

    def _derived(self) -> list[Derived]:
        return [_logit_of("occ.p01"), _logit_of("occ.p10", -1)]

    def _outcomes(self, positive: Floats, rows: Mask, follows: Mask) -> dict[str, tuple[float, float]]:
        moves = np.bincount((2 * positive[:-1] + positive[1:]).astype(int), (rows & follows)[1:], minlength=4)
        return {"occ.p01": (moves[1], moves[0]), "occ.p10": (moves[2], moves[3])}

    def _stationary_logit(self) -> Derived:
        def function(p01: float, p10: float) -> tuple[list[float], list[list[float]]]:
            if not (p01 > 0 and p10 > 0):
                return [math.nan], [[math.nan, math.nan]]
            return [math.log(p01 / p10)], [[1 / p01, -1 / p10]]

        return Derived((start_of("logit"),), self._probabilities, function)


@dataclass(frozen=True)
class Autologistic(Occurrence):
    """A logit in past sizes and past occurrences (Hautsch, Malec and Schienle 2011, equation 29).

    ::

        h[t] = omega + sum_i theta_i max(y[t - i] / mean(y) - 1, 0) + sum_i gamma_i 1(y[t - i] > 0)

    Parameters
    ----------
    size_lags : int, default 1
        The number of ``occ.theta`` lags.
    lags : int, default 1
        The number of ``occ.gamma`` lags. ``Autologistic(0, 0)`` is a static logit in the covariates.
    """

    size_lags: int = 1
    lags: int = 1

    def _regressors(self) -> list[Regressor]:
        return [*lags("occ.theta", "size", self.size_lags), *lags("occ.gamma", "positive", self.lags)]


@dataclass(frozen=True)
class ACM(Occurrence):
    """The autoregressive conditional multinomial model (Hautsch, Malec and Schienle 2011, equation 31).

    With s the standardized indicator ``(1(y > 0) - pi) / sqrt(pi (1 - pi))``::

        h[t] = omega + sum_j rho_j s[t - j] + sum_j zeta_j h[t - j]

    Parameters
    ----------
    v : int, default 1
        The number of ``occ.rho`` lags.
    w : int, default 1
        The number of ``occ.zeta`` lags.
    """

    v: int = 1
    w: int = 1

    def _regressors(self) -> list[Regressor]:
        return [*lags("occ.rho", "surprise", self.v), *lags("occ.zeta", "logit", self.w)]

    def _guesses(self) -> list[dict[str, float]]:
        pairs = [(0.08, 0.95), (0.25, 0.6), (0.03, 0.995), (0.02, -0.5)]
        return [{"occ.rho.L1": rho, "occ.zeta.L1": zeta} for rho, zeta in pairs]


PROCESSES = {process.__name__: process for process in (ACM, Autologistic, Markov)}


def checked_occurrence(value: object) -> Occurrence:
    if not isinstance(value, Occurrence):
        raise ValueError(f"occurrence must be ACM(v, w), Autologistic(l, d) or Markov(), not {value!r}.")
    return value


def optional_occurrence(value: object) -> Occurrence | None:
    if value is None or isinstance(value, Occurrence):
        return value
    if isinstance(value, str) and value == "constant":
        return Constant()
    raise ValueError(
        f"occurrence must be None, 'constant', ACM(v, w), Autologistic(l, d) or Markov(), not {value!r}."
    )


@dataclass(frozen=True)
class OccurrenceEquation:
    """A process with its intercept, its covariates and the spillover from the mean."""

    process: Occurrence
    intercept: bool
    covariates: tuple[str, ...]
    spillover: int

    @property
    def label(self) -> str:
        return self.process._label()

    @property
    def probabilities(self) -> tuple[str, ...]:
        """The parameters that take the intercept's place."""
        return self.process._probabilities

    def outcomes(self, positive: Floats, rows: Mask, follows: Mask) -> dict[str, tuple[float, float]]:
        return self.process._outcomes(positive, rows, follows)

    def derived(self) -> list[Derived]:
        return self.process._derived()

    def guesses(self) -> list[dict[str, float]]:
        return self.process._guesses()

    def stationary_logit(self) -> Derived | None:
        return self.process._stationary_logit()

    def regressors(self) -> list[Regressor]:
        own, exogenous = self.process._regressors(), [*map(covariate, self.covariates)]
        if self.process._probabilities:
            first = own + exogenous
        else:
            first = ([Regressor("occ.omega", "one")] if self.intercept else []) + exogenous + own
        return first + lags("occ.tau", "mu", self.spillover)


def probability(name: str, hits: float, misses: float) -> Parameter:
    """It may reach 0 or 1 only if no row of the data contradicts it."""
    lower, upper = 1e-12 if hits else 0.0, 1 - 1e-12 if misses else 1.0
    return Parameter(name, GROUP, lower, upper, LOGIT if hits and misses else None)
