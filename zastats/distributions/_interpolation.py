"""Many values of a smooth and costly function, from polynomials through a few."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from zastats._basics.pieces import elementwise
from zastats._basics.types import Floats

_PIECES, _TERMS = 48, 10
_FEWEST = 4 * _PIECES * _TERMS  # values, for the polynomials to pay
_NODES = chebyshev.chebpts1(_TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1))


def interpolated(function: Callable[[Floats], Floats], x: Floats, tolerance: float = 1e-13) -> Floats:
    """``function(x)``, for one that acts on each element of a vector.

    The range of x is cut into equal pieces, each with a Chebyshev series. Where its last two terms exceed `tolerance`,
    times the size of the values if that is above 1, the function itself is called.
    """
    if x.size < _FEWEST or not 0 < (width := np.ptp(x) / _PIECES) < np.inf:
        return elementwise(function, x.ravel()).reshape(x.shape)
    low = x.min()
    nodes = low + width * (np.arange(_PIECES) + (_NODES[:, None] + 1) / 2)
    values = function(nodes.ravel()).reshape(nodes.shape)
    place = (x - low) / width
    piece = np.minimum(place.astype(np.intp), _PIECES - 1)
    with np.errstate(invalid="ignore", over="ignore"):
        series = _TO_SERIES @ (values - values[0])
        series[0] += values[0]
        exact = np.abs(series[-2:]).max(axis=0) < tolerance * np.maximum(np.abs(values).min(axis=0), 1.0)
        found = chebyshev.chebval(2 * (place - piece) - 1, series.take(piece, axis=1), tensor=False)
    if (rough := ~exact[piece]).any():
        found[rough] = elementwise(function, x[rough])
    return found
