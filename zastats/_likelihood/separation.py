"""Finds the columns of a logit that predict some rows without fail."""

from __future__ import annotations

import numpy as np
from scipy import optimize, special

from zastats._basics.types import Floats, Mask


def separating(columns: Floats, positive: Mask) -> Mask:
    """A set of the columns that separates and from which none can be spared; empty if all together do not."""
    sizes = np.abs(columns).max(axis=1, keepdims=True)
    signed = columns / np.where(sizes > 0, sizes, 1.0) * np.where(positive, 1.0, -1.0)
    needed = np.full(len(columns), _separates(signed))
    for i in np.flatnonzero(needed)[::-1]:
        needed[i] = False
        needed[i] = not _separates(signed[needed])
    return needed


def _separates(signed: Floats) -> bool:
    """Whether some combination of the columns is nowhere negative and somewhere positive."""
    if not len(signed) or _logit_converges(signed):
        return False
    rows = np.unique(signed.T, axis=0)
    found = optimize.linprog(-rows.sum(axis=0), A_ub=-rows, b_ub=np.zeros(len(rows)), bounds=(-1, 1))
    return bool(found.success and -found.fun > 1e-6)


def _logit_converges(signed: Floats) -> bool:
    """Whether Newton's method soon settles on a static logit: a cheap proof that nothing separates."""
    margin = np.zeros(signed.shape[1])
    for _ in range(10):
        miss = special.expit(-margin)
        step = (
            np.linalg.lstsq((signed * (miss * (1 - miss))) @ signed.T, signed @ miss, rcond=None)[0] @ signed
        )
        margin += step
        if np.abs(step).max() < 1e-2:
            return True
    return False
