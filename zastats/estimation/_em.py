"""The EM algorithm, in a form that never lowers the likelihood.

An M step is one step of Newton's method on the expected log-likelihood, shortened until that rises (Lange 1995).
Every two iterations are extrapolated (Varadhan and Roland 2008), and the jump is kept only if it is higher.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from zastats._basics.types import Floats
from zastats.estimation._curvature import Objective, measure
from zastats.estimation._likelihood import Point
from zastats.estimation._optimizer import Search

_TOLERANCE = 1e-5  # the gain that is still to be had, by the scores' outer product
_REFRESH = 10  # cycles between two Hessians of the expected log-likelihood


def run_em(
    search: Search, surrogate: Callable[[Floats], Objective], hopeless: Callable[[Point], bool]
) -> list[float]:
    """Moves the search on. `surrogate` is the E step. Returns the log-likelihood after each iteration."""
    region, history, matrix = search.region, [search.point.value], np.empty((0, 0))

    def iterate(point: Point, refresh: bool = False) -> Point:
        nonlocal matrix
        expected = surrogate(point.x)
        step = Search(expected, region, expected(point.x, True), 1)
        if refresh:
            matrix = measure(expected, region, step.point).newton_matrix
        step.line_search(region.step(point.x, step.point.gradient, matrix, wary=True))
        return search.objective(step.point.x, True)

    for cycle in range(search.maxiter // 2):
        start = search.complete()
        if region.step(start.x, start.gradient, start.outer).gain < _TOLERANCE or (
            cycle % _REFRESH == 0 and hopeless(start)
        ):
            break
        first = iterate(start, refresh=cycle < 3 or cycle % _REFRESH == 0)
        best = iterate(first)
        history += [first.value, best.value]
        move, bend = first.x - start.x, best.x - 2 * first.x + start.x
        length = np.sqrt(move @ matrix @ move / max(float(bend @ matrix @ bend), 1e-300))
        while length > 1.5:
            x = np.clip(start.x + 2 * length * move + length**2 * bend, region.lower, region.upper)
            jump = None if region.violated(x).any() else search.objective(x, True)
            if jump and jump.value > best.value - 10 and (jump := iterate(jump)).value > best.value:
                best = jump
                history.append(best.value)
                break
            length /= 3
        if not best.value > start.value:
            break
        search.path.append(best)
        search.iterations += 1
    return history
