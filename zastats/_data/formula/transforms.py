"""patsy's functions, adapted to data with gaps and held to the limit on covariates."""

from __future__ import annotations

import inspect
import math
import numbers
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import patsy.builtins

from zastats._basics import checks
from zastats._basics.types import Mask
from zastats._data.sample import MAX_COVARIATES

_MAX_DEGREE = 19  # the most that SciPy's splev has room for


def check_width(width: Any, name: str) -> None:
    if isinstance(width, numbers.Real) and float(width) > MAX_COVARIATES + 1:
        checks.count(math.ceil(min(float(width), 1e18)), name, 0, MAX_COVARIATES)


def _check_sizes(arguments: dict[str, Any]) -> None:
    """Those of a spline, before it makes its knots or its basis."""
    check_width(np.max(arguments.get("df") or 0), "A spline's df")
    check_width(np.size(arguments.get("knots", ())), "The number of a spline's knots")
    if isinstance(degree := arguments.get("degree", 0), numbers.Real) and float(degree) > _MAX_DEGREE:
        checks.count(degree, "A spline's degree", 0, _MAX_DEGREE)
    widths = [np.shape(basis)[1] for basis in arguments.get("args", ()) if np.ndim(basis) == 2]
    check_width(math.prod(widths), "The width of a tensor product")


def _on_distinct(transform: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    """A basis in the time of day has few distinct rows, and each is computed once."""
    x, *others = args
    if not isinstance(x, pd.Series) or x.dtype != float or any(np.size(a) == len(x) for a in others):
        return transform(*args)
    codes, values = pd.factorize(x.to_numpy())
    found = np.asarray(transform(values, *others))[codes]
    return (
        pd.Series(found, x.index, name=x.name)
        if found.ndim == 1
        else pd.DataFrame(found, x.index, copy=False)
    )


def _skipping_gaps(transform: Any) -> Any:
    """A stateful transform that learns from the complete rows and gives NaN in the others, as after a shift."""

    def complete(arrays: tuple[Any, ...]) -> tuple[Mask, list[Any]]:
        n = len(arrays[0])
        data = [
            isinstance(a, pd.Series | pd.DataFrame | np.ndarray) and np.shape(a)[:1] == (n,) for a in arrays
        ]
        gaps = [
            np.asarray(pd.isna(a)).reshape(n, -1).any(axis=1)
            for a, is_data in zip(arrays, data, strict=True)
            if is_data
        ]
        rows = ~np.logical_or.reduce([np.zeros(n, dtype=bool), *gaps])
        return rows, [a[rows] if is_data else a for a, is_data in zip(arrays, data, strict=True)]

    class Skipping(transform.__patsy_stateful_transform__):
        def memorize_chunk(self, *args: Any, **kwargs: Any) -> None:
            _check_sizes(inspect.signature(super().memorize_chunk).bind(*args, **kwargs).arguments)
            super().memorize_chunk(*complete(args)[1], **kwargs)

        def transform(self, *args: Any, **kwargs: Any) -> Any:
            _check_sizes({"args": args})
            rows, kept = complete(args)
            if rows.all():
                return _on_distinct(partial(super().transform, **kwargs), args)
            values = np.asarray(super().transform(*kept, **kwargs))
            result = np.full((len(rows), *values.shape[1:]), np.nan)
            result[rows] = values
            return (
                pd.Series(result, args[0].index)
                if isinstance(args[0], pd.Series) and result.ndim == 1
                else result
            )

    return patsy.stateful_transform(Skipping)


BUILTINS = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}
BUILTINS |= {
    name: _skipping_gaps(BUILTINS[name])
    for name in ("center", "standardize", "scale", "bs", "cr", "cc", "te")
}
