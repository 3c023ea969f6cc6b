"""Integrals of a law's survival function, on panels between its quantiles."""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from zastats._basics.types import Floats
from zastats.distributions._family import Law

_LEVELS = special.ndtr(np.arange(-6, 7.1, 0.5))
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_TINY = np.finfo(float).tiny


class SurvivalIntegrals:
    """All the rows share the panels, unless the law's shapes vary among them."""

    def __init__(self, law: Law) -> None:
        self._law, self._edges = law, np.log(np.maximum(law.ppf(_LEVELS[:, None]), _TINY))

    def _between(self, low: Floats, high: Floats, power: int, order: float) -> Floats:
        """The ends are logarithms."""
        half = (high - low) / 2
        x = np.exp(low + half * (1 + _NODES[:, None]))
        return order * half * (_WEIGHTS @ (x**order * self._law.sf(x) ** power))

    def up_to(self, x: Any, power: int = 1, order: float = 1) -> Floats:
        """The integral of ``sf ** power`` in ``u ** order``, for u from 0 to x.

        An infinite x stands for the last quantile, which will do for the square of any law that has a mean.
        """
        end = np.log(np.maximum(x, _TINY))
        end = np.where(np.isinf(end), self._edges[-1], end)
        reached = np.minimum(self._edges[0], end)
        total = np.exp(order * reached)
        for low, high in pairwise(self._edges):
            if (passed := high <= end).any():
                total, reached = (
                    total + passed * self._between(low, high, power, order),
                    np.where(passed, high, reached),
                )
        return total + self._between(reached, end, power, order)
