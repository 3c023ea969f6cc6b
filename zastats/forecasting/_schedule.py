"""How to split an order so that it follows the volume."""

from __future__ import annotations

import numpy as np

from zastats._basics.types import Floats


def shares(means: Floats) -> Floats:
    """Each row's part of the forecasts' sum, which is along the first axis."""
    with np.errstate(invalid="ignore"):
        return means / means.sum(axis=0)
