"""Cuts long calls of NumPy and SciPy into short ones with the same result, since Ctrl-C waits for each to end."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

_VALUES, _DRAWS = 2**15, 2**21  # at once. A special function may take 10 microseconds for a value.


def elementwise(function: Callable[..., Any], *arguments: Any) -> Any:
    """``function(*arguments)``, for one that broadcasts them and gives a float for each element."""
    whole = np.broadcast(*arguments)
    if whole.size <= _VALUES:
        return function(*arguments)
    columns = [np.broadcast_to(x, whole.shape).reshape(-1) if np.ndim(x) else x for x in arguments]
    result = np.empty(whole.size)
    for first in range(0, whole.size, _VALUES):
        part = slice(first, first + _VALUES)
        result[part] = function(*(x[part] if np.ndim(x) else x for x in columns))
    return result.reshape(whole.shape)


def drawn(sampler: Callable[[Any], Any], size: Any) -> Any:
    """``sampler(size)``, for one that makes a single call to a generator."""
    count = math.prod(size) if np.iterable(size) else size
    if count is None or count <= _DRAWS:
        return sampler(size)
    result = np.empty(size)
    for first in range(0, count, _DRAWS):
        part = result.reshape(-1)[first : first + _DRAWS]
        part[:] = sampler(len(part))
    return result
