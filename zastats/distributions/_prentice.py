"""Prentice's (1975) variate W, of which every generalized F error is ``exp(sigma * W - shift)``."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import special

from zastats._basics.pieces import drawn
from zastats._basics.types import Floats, Mask
from zastats.distributions import _density

# Below this d = sqrt(Q^2 + 2 P) the beta and gamma functions lose more digits than a normal law with its
# skewness term does.
_NEARLY_NORMAL = 1e-5
_UNDERFLOW = -600.0  # a logarithm below which a tail or a special function's argument is not trusted


def paper_shapes(sigma: float, Q: float, P: float) -> tuple[float, float, float]:
    """The papers' a, m and eta; the last two are infinite at a limit."""
    A, B = _density.rates(Q, P)
    d = A + B
    return d / sigma, 1 / (d * A) if A else math.inf, 1 / (d * B) if B else math.inf


def from_paper_shapes(a: Any, over_m: Any, over_eta: Any) -> tuple[Any, Any, Any]:
    """sigma, Q and P from a, 1 / m and 1 / eta. Complex arguments are fine."""
    total = over_m + over_eta
    d = total**0.5
    return d / a, (over_m - over_eta) / d, 2 * over_m * over_eta / total


class Prentice:
    """The standard variate. Its upper tail is the lower tail of its mirror image."""

    def __init__(self, Q: float, P: float) -> None:
        self.Q, self.P = Q, P
        self.d, self.m, self.eta = paper_shapes(1.0, Q, P)
        if max(self.m, self.eta) > 1e17 * max(min(self.m, self.eta), 1.0) ** 2:  # P no longer shows
            self.m, self.eta = (math.inf, self.eta) if self.m > self.eta else (self.m, math.inf)

    def mirror(self) -> Prentice:
        return Prentice(-self.Q, self.P)

    def logpdf(self, w: Floats) -> Floats:
        return self._jet(w)[0]

    def _jet(self, w: Floats) -> Floats:
        """The log-density and its slope."""
        jet = _density.log_density(np.ascontiguousarray(w, dtype=float).ravel(), 1.0, self.Q, self.P)[:2]
        jet = jet.reshape(2, *np.shape(w))
        jet[0] = np.where(np.isinf(w), -np.inf, jet[0])
        return jet

    def mean(self) -> tuple[float, float, float]:
        """E W, with its derivatives in Q and P (by central differences, good to about 1e-10)."""
        step = 1e-5 / max(1.0, self.d)
        up, centre, down = (_density.log_moment(z, self.Q, self.P) for z in (step, 0.0, -step))
        return centre[1], (up[2] - down[2]) / (2 * step), (up[3] - down[3]) / (2 * step)

    def logcdf(self, w: Floats) -> Floats:
        """For a one-dimensional w."""
        result, deep = self._direct_logcdf(w)
        result[deep] = self._deep_logcdf(w[deep])
        mirror = self.mirror()
        high = mirror._out_of_range(-w)
        result[high] = np.log(-np.expm1(mirror._deep_logcdf(-w[high])))
        return result

    def log_reverse_hazard(self, w: Floats) -> Floats:
        """ln(pdf / cdf), also where both underflow."""
        with np.errstate(invalid="ignore"):
            result = self.logpdf(w) - self.logcdf(w)
        deep = self._direct_logcdf(w)[1]
        result[deep] = -self._log_tail_ratio(w[deep])
        return result

    def _log_argument(self, w: Floats) -> Floats:
        """The logarithm of the gamma or the beta-prime variate that w stands for."""
        over_m, over_eta = (math.log(shape) if math.isfinite(shape) else 0.0 for shape in (self.m, self.eta))
        return self.d * w + (over_m - over_eta)

    def _out_of_range(self, w: Floats) -> Mask:
        """Where the argument underflows, or a shape is too large for SciPy's incomplete gamma series."""
        with np.errstate(invalid="ignore"):
            return (w < -4 if self.d < 0.02 else self._log_argument(w) < _UNDERFLOW) & np.isfinite(w)

    def _direct_logcdf(self, w: Floats) -> tuple[Floats, Mask]:
        """ln cdf from SciPy's special functions, and the rows too deep in the tail for them."""
        with np.errstate(divide="ignore", over="ignore"):
            if self.d < _NEARLY_NORMAL:
                cdf = special.ndtr(w + self.Q * (np.minimum(w * w, 1e4) + 2) / 6)
            elif math.isinf(self.m):
                cdf = special.gammaincc(self.eta, np.exp(-self._log_argument(w)))
            elif math.isinf(self.eta):
                cdf = special.gammainc(self.m, np.exp(self._log_argument(w)))
            else:  # each half takes the argument that is small, and so exact
                v = self._log_argument(w)
                cdf, left, small = np.empty(len(w)), v < 0, special.expit(-np.abs(v))
                if self.d < 100 * _NEARLY_NORMAL:  # SciPy 1.15's betainc loses digits at such shapes
                    cdf[left] = 1 - special.betaincc(self.m, self.eta, small[left])
                else:
                    cdf[left] = special.betainc(self.m, self.eta, small[left])
                cdf[~left] = special.betaincc(self.eta, self.m, small[~left])
            result = np.log(cdf)
        return result, self._out_of_range(w) | ((result < _UNDERFLOW) & np.isfinite(w))

    def _deep_logcdf(self, w: Floats) -> Floats:
        return self.logpdf(w) + self._log_tail_ratio(w)

    def _log_tail_ratio(self, w: Floats) -> Floats:
        """ln(cdf / pdf) far in the lower tail, where the density is close to exponential."""
        if not len(w):
            return w
        nodes, weights = special.roots_laguerre(24)
        level, slope = self._jet(w)
        with np.errstate(invalid="ignore"):
            bend = self.logpdf(w[:, None] - nodes / slope[:, None]) - level[:, None] + nodes
        bend[~(level > -1e8)] = 0.0  # below the rounding error of the difference
        return np.log(np.exp(bend) @ weights) - np.log(slope)

    def ppf(self, q: Floats) -> Floats:
        """For a one-dimensional q."""
        upper = q > 0.5
        result = np.empty(len(q))
        result[~upper] = self._solve(q[~upper])
        result[upper] = -self.mirror()._solve(1 - q[upper])
        return result

    def _solve(self, q: Floats) -> Floats:
        """The w with cdf q <= 1/2: SciPy's inverse, then Newton's method on the concave ln cdf."""
        w = np.where(q == 0, -np.inf, np.nan)
        inside = q > 0
        target, guess = np.log(q[inside]), self._guess(q[inside])
        todo = np.arange(len(guess))
        for _ in range(100):
            if not len(todo):
                break
            level = self.logcdf(guess[todo])
            step = (target[todo] - level) * np.exp(level - self.logpdf(guess[todo]))
            guess[todo] += step
            todo = todo[np.abs(target[todo] - level) > 1e-9]
        w[inside] = guess
        return w

    def _guess(self, q: Floats) -> Floats:
        if self.d < 100 * _NEARLY_NORMAL:
            return self._skew(special.ndtri(q))
        with np.errstate(divide="ignore", invalid="ignore"):
            if math.isinf(self.m):
                v = -np.log(special.gammainccinv(self.eta, q))
            elif math.isinf(self.eta):
                v = np.log(special.gammaincinv(self.m, q))
            else:
                v = special.logit(special.betaincinv(self.m, self.eta, q))
        return np.where(np.isfinite(v), (v - self._log_argument(np.zeros(1))) / self.d, 0.0)

    def _skew(self, z: Floats) -> Floats:
        return z - self.Q * (z * z + 2) / 6

    def draw(self, size: Any, rng: Any) -> Floats:
        if self.d < _NEARLY_NORMAL:
            return drawn(lambda n: self._skew(rng.standard_normal(n)), size)
        return (_log_gamma(self.m, size, rng) - _log_gamma(self.eta, size, rng)) / self.d


def _log_gamma(shape: float, size: Any, rng: Any) -> Any:
    """The logarithm of a gamma variate of mean 1, which for a small shape would itself underflow."""
    if math.isinf(shape):
        return 0.0
    if shape == 1:
        return drawn(lambda n: np.log(rng.standard_exponential(n)), size)
    if shape > 1:
        return drawn(lambda n: np.log(rng.standard_gamma(shape, n) / shape), size)
    raised = drawn(lambda n: np.log(rng.standard_gamma(shape + 1, n) / shape), size)
    return raised - drawn(rng.standard_exponential, size) / shape
