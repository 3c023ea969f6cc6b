"""The Gaussian and the t copula of several errors."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from scipy import special

from zastats._basics.parameters import ATANH, LOG, Parameter
from zastats._basics.pieces import drawn, elementwise
from zastats._basics.types import Floats
from zastats.distributions._family import Law
from zastats.distributions._interpolation import interpolated

KINDS = ("gaussian", "t")
GROUP, DF = "Copula", "copula.df"
DEEPEST = -650.0  # the log-probability of a tail at which the t copula cuts an error off
_STEP = 1e-4  # relative, of the differences that stand for derivatives of incomplete gamma and beta functions


def difference(function: Callable[[float], Floats], x: float, here: Floats, scale: float) -> Floats:
    """A derivative, good to about 1e-8. It looks only one way if `function` refuses the other."""
    step = _STEP * scale
    for sign in (1.0, -1.0):
        try:
            near = function(x + sign * step)
        except ValueError:
            continue
        try:
            return (near - function(x - sign * step)) / (2 * sign * step)
        except ValueError:
            return (4 * near - function(x + 2 * sign * step) - 3 * here) / (2 * sign * step)
    return np.full(np.shape(here), np.nan)


def log_tails(law: Law, errors: Floats, upper: Any) -> Floats:
    """The log-probability beyond each error: above it where `upper`, and below it elsewhere."""
    found = np.empty(len(errors))
    with np.errstate(divide="ignore"):
        logs = np.log(errors)
    found[upper] = interpolated(lambda x: law.logsf(np.exp(x)), logs[upper])
    found[~upper] = interpolated(lambda x: law.logcdf(np.exp(x)), logs[~upper])
    return found


@dataclass(frozen=True)
class CopulaFamily:
    kind: str
    series: tuple[str, ...]

    @property
    def label(self) -> str:
        return "Gaussian" if self.kind == "gaussian" else "Student's t"

    def correlations(self) -> list[str]:
        return [f"copula.rho.{a}.{b}" for a, b in combinations(self.series, 2)]

    def parameters(self) -> list[Parameter]:
        found = [Parameter(name, GROUP, -1 + 1e-9, 1 - 1e-9, ATANH) for name in self.correlations()]
        return [*found, Parameter(DF, GROUP, 1.0, 1000.0, LOG)] if self.kind == "t" else found

    def at(self, values: Mapping[str, float]) -> Copula:
        matrix = np.eye(len(self.series)) / 2
        matrix[np.triu_indices(len(matrix), 1)] = [values[name] for name in self.correlations()]
        df = values[DF] if self.kind == "t" else math.inf
        if not df > 0:
            raise ValueError(f"{DF} must be positive, not {df:g}.")
        try:
            return Copula(matrix + matrix.T, np.asarray(np.linalg.cholesky(matrix + matrix.T), float), df)
        except np.linalg.LinAlgError:
            raise ValueError(
                "The copula.rho are no correlation matrix: it is not positive definite. Move them towards 0."
            ) from None


@dataclass(frozen=True)
class Copula:
    """Its scores are the errors mapped, through their cdfs, to normal or t variates: series by rows."""

    correlation: Floats
    root: Floats
    df: float  # infinite for the Gaussian copula

    @property
    def is_gaussian(self) -> bool:
        return math.isinf(self.df)

    def _log_marginal(self, x: Floats) -> Floats:
        return self._log_kernel(x * x, 1)

    def _log_kernel(self, distance: Floats, k: int) -> Floats:
        """The log-density of a spherical variate of dimension k at this squared distance."""
        if self.is_gaussian:
            return -(distance + k * math.log(2 * math.pi)) / 2
        constant = math.log(special.poch(self.df / 2, k / 2)) - k / 2 * math.log(self.df * math.pi)
        return constant - (self.df + k) / 2 * np.log1p(distance / self.df)

    def _kernel_by_df(self, distance: Floats, k: int) -> Floats:
        df = self.df
        constant = special.digamma((df + k) / 2) - special.digamma(df / 2) - k / df
        return (constant - np.log1p(distance / df) + (df + k) * distance / (df * (df + distance))) / 2

    def _quantile(self, chance: Floats) -> Floats:
        """Of the t law."""
        share = special.betaincinv(self.df / 2, 0.5, 2 * np.minimum(chance, 1 - chance))
        x = np.copysign(np.sqrt(self.df * (1 - share) / share), chance - 0.5)
        near = np.abs(x) < 1  # where 1 - share has lost digits
        x[near] -= (special.stdtr(self.df, x[near]) - chance[near]) * np.exp(-self._log_marginal(x[near]))
        return x

    def _quantile_by_df(self, x: Floats) -> Floats:
        """The derivative of a quantile x <= 0 of the t law."""
        tails = np.log(special.stdtr(self.df, x))
        moved = difference(lambda df: np.log(special.stdtr(df, x)), self.df, tails, self.df)
        return -moved * np.exp(tails - self._log_marginal(x))

    def scores(self, tails: Floats, upper: Any) -> tuple[Floats, Floats]:
        """From `log_tails`: the scores, and their derivatives in those."""
        if self.is_gaussian:
            lower = elementwise(special.ndtri_exp, tails)
        else:
            depths = np.log(-np.maximum(tails, DEEPEST))
            lower = interpolated(lambda depth: self._quantile(np.exp(-np.exp(depth))), depths)
        slope = np.exp(tails - self._log_marginal(lower)) * (self.is_gaussian | (tails > DEEPEST))
        sign = np.where(upper, -1.0, 1.0)
        return sign * lower, sign * slope

    def log_density(self, x: Floats) -> tuple[Floats, Floats, Floats]:
        """Of each row, with its derivatives in the scores and, at fixed cdfs, in the copula's parameters."""
        k, inverse = len(x), np.linalg.inv(self.correlation)
        pulled = inverse @ x
        distance = (pulled * x).sum(axis=0)
        value = (
            self._log_kernel(distance, k)
            - np.log(self.root.diagonal()).sum()
            - self._log_marginal(x).sum(axis=0)
        )
        joint, own = (
            (1.0, 1.0)
            if self.is_gaussian
            else ((self.df + k) / (self.df + distance), (self.df + 1) / (self.df + x * x))
        )
        by_scores = own * x - joint * pulled
        by_params = [joint * pulled[i] * pulled[j] - inverse[i, j] for i, j in combinations(range(k), 2)]
        if not self.is_gaussian:
            sizes = np.arcsinh(np.abs(x))
            drift = -np.sign(x) * interpolated(
                lambda size: self._quantile_by_df(-np.sinh(size)), sizes, 1e-10
            )
            direct = self._kernel_by_df(distance, k) - self._kernel_by_df(x * x, 1).sum(axis=0)
            by_params.append(direct + (by_scores * drift).sum(axis=0))
        return value, by_scores, np.array(by_params)

    def draw(self, laws: Sequence[Law], shape: tuple[int, ...], rng: np.random.Generator) -> list[Floats]:
        """Errors for each series."""
        x = np.tensordot(self.root, drawn(rng.standard_normal, (len(laws), *shape)), 1)
        if self.is_gaussian:
            tails = elementwise(special.ndtr, -np.abs(x))
        else:
            squares = drawn(lambda size: rng.chisquare(self.df, size), shape)
            tails = elementwise(special.stdtr, self.df, -np.abs(x) / np.sqrt(squares / self.df))
        errors = np.empty(x.shape)
        for law, out, tail, upper in zip(laws, errors, tails, x > 0, strict=True):
            out[upper], out[~upper] = law.isf(tail[upper]), law.ppf(tail[~upper])
        return list(errors)
