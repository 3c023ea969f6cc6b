"""Sums over the cells of a rounded law: its moments, and the integrals behind a score.

All is in units of the error, in which a cell has the width `ratio`. A sum takes a window of cells one by one, from
the first that the law has not passed for certain. The rest is an integral with Euler and Maclaurin's correction.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from zastats._basics.types import Floats
from zastats.distributions._family import Law
from zastats.distributions._integrals import SurvivalIntegrals
from zastats.distributions._law import ErrorLaw
from zastats.distributions._mixture import Mixture
from zastats.distributions._varying import VaryingLaw

_WINDOW = 24
_CORRECTION = np.zeros(6)  # the weights of the last three terms of the window, and of the next three
for _order, _weight in ((1, 1 / 24), (3, -17 / 5760), (5, 367 / 967680)):
    _CORRECTION += _weight * np.diff(np.eye(6), _order, axis=0)[(5 - _order) // 2]
_STENCIL = np.arange(-2, 4)


def _sum_beyond(
    law: Law, ratio: Floats, cell: Any, integral: Callable[[Floats], Floats], power: int = 1, order: float = 1
) -> Floats:
    """Over the cells k above `cell`: the rise of ``x ** order`` from k - 1 to k, times P(cell >= k) ** power.

    ``integral(x)`` is the counterpart for the law itself, from x on.
    """
    start = np.maximum(np.floor(law.ppf(1e-10) / ratio), cell)
    k = start + np.arange(1, _WINDOW + 4)[:, None]
    rises = 1.0 if order == 1 else k**order * -np.expm1(order * np.log1p(-1 / np.maximum(k, 1 + 1e-15)))
    terms = rises * law.sf((k - 0.5) * ratio) ** power
    window = (
        start**order
        - cell**order
        + terms[:_WINDOW].sum(axis=0)
        + sum(map(np.multiply, _CORRECTION, terms[-6:]))
    )
    return ratio**order * window + integral((start + _WINDOW) * ratio)


def _upper_integral(law: Law, order: float) -> Callable[[Floats], Floats]:
    """Of the survival function in ``x ** order``."""
    if isinstance(law, VaryingLaw):
        return lambda x: law.upper_moment(order, x) - x**order * law.sf(x)
    panels, whole = SurvivalIntegrals(law), law.moment(order)
    return lambda x: np.maximum(whole - panels.up_to(x, order=order), 0.0)


def _moments(law: Law, ratio: Floats, first: int, order: float) -> Floats:
    leading = _upper_integral(law, order)
    if order <= 2:
        return first * ratio**order + _sum_beyond(law, ratio, first, leading, order=order)
    # Exact up to order 4.
    second, weight = _upper_integral(law, order - 2), order * (order - 1) / 24 * ratio**2
    return first * ratio**order + _sum_beyond(
        law, ratio, first, lambda x: leading(x) + weight * second(x), order=order
    )


def rounded_moment(law: Law, ratio: Floats, first: int, order: float) -> Floats:
    """E (rounded error) ** order, by row. `first` is the number of the lowest cell."""
    if isinstance(law, Mixture):
        return np.sum(
            [w * m**order * rounded_moment(one, ratio / m, first, order) for one, w, m in law.regimes()], 0
        )
    if np.all(np.isinf(law.moment(order))):
        return np.full(len(ratio), np.inf)
    if not isinstance(law, ErrorLaw):
        return _moments(law, ratio, first, order)
    # One law serves all rows, so interpolate in ln(ratio). The lattice does not depend on the other rows.
    spacing = 2.0 ** math.floor(math.log2(min(max(law._log_quartile_range(), 1e-6), 1.0) / 24))
    below, fraction = np.divmod(np.log(ratio) / spacing, 1.0)
    cells, places = np.unique(below, return_inverse=True)
    nodes, chosen = np.unique(cells[:, None] + _STENCIL, return_inverse=True)
    logs = np.log(np.maximum(_moments(law, np.exp(nodes * spacing), first, order), 1e-300))
    values, total = logs[chosen.reshape(-1, len(_STENCIL))], np.zeros(len(ratio))
    for i, node in enumerate(_STENCIL):
        total += values[places, i] * math.prod(
            (fraction - other) / (node - other) for other in _STENCIL if other != node
        )
    return np.exp(total)


def score_integrals(law: Law, ratio: Floats, first: int, y: Floats) -> tuple[Floats, Floats]:
    """Those of the rounded error's survival function: up to y, and of its square over all."""
    panels, cell = SurvivalIntegrals(law), np.floor(y / ratio)
    squares = panels.up_to(np.inf, power=2)
    passed = np.maximum(cell, first)
    lower, rest = (_sum_beyond(law, ratio, start, lambda x: -panels.up_to(x)) for start in (first, passed))
    within = np.where(cell < first, 1.0, law.sf((cell + 0.5) * ratio)) * (y - cell * ratio)
    below = np.minimum(cell, first) * ratio + lower - rest + within
    return below, first * ratio + _sum_beyond(
        law, ratio, first, lambda x: squares - panels.up_to(x, power=2), power=2
    )
