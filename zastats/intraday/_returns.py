"""Returns over bins, and the MA(1) filter against bid-ask bounce."""

from __future__ import annotations

import numpy as np

from zastats._basics import notices
from zastats._basics.types import Floats, Integers

_FEWEST = 20


def log_returns(closing: Floats, first: Floats, fresh: Integers) -> Floats:
    """From last price to last price over bins that have trades; the `fresh` ones start from their `first` price."""
    opening = np.roll(closing, 1)
    opening[fresh] = first[fresh]
    defined = (closing > 0) & (opening > 0)
    if not defined.all():
        notices.warn(
            f"{np.count_nonzero(~defined):,} returns are NaN, since a price at or below zero has no logarithm. The "
            "volumes are not affected. If such rows are no trades, remove them.",
            UserWarning,
        )
    return np.log(np.divide(closing, opening, out=np.full(len(closing), np.nan), where=defined))


def ma1_residuals(returns: Floats, fresh: Integers) -> tuple[Floats, float]:
    """e and theta in r_t = e_t + theta e_{t-1}, by least squares, with no past error at the `fresh` rows."""
    from scipy.optimize import minimize_scalar
    from scipy.signal import lfilter

    if np.isnan(returns).any():
        raise ValueError("filter_bounce needs positive prices. Remove the others, or leave the filter out.")
    if np.count_nonzero(returns) < _FEWEST:
        raise ValueError(
            f"filter_bounce needs at least {_FEWEST} bins in which the price moves, and there are "
            f"{np.count_nonzero(returns)}. Use more data, or leave the filter out."
        )
    stretches = np.split(returns, fresh[1:])

    def residuals(theta: float) -> Floats:
        return np.concatenate([lfilter([1.0], [1.0, theta], stretch) for stretch in stretches])

    def loss(theta: float) -> float:
        return float(np.log(np.square(residuals(theta)).sum()))

    theta = float(minimize_scalar(loss, bounds=(-1, 1), method="bounded", options={"xatol": 1e-8}).x)
    return residuals(theta), theta
