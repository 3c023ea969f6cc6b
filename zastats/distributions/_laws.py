"""The error laws by name."""

from __future__ import annotations

import math

from zastats._basics.types import Floats
from zastats.distributions._blends import MixQWE, MixQWW
from zastats.distributions._genf_laws import (
    Burr,
    Exponential,
    Gamma,
    GenF,
    GenGamma,
    LogLogistic,
    LogNormal,
    QWeibull,
    SquaredNormal,
    Weibull,
)
from zastats.distributions._inverse_gaussian import InvGauss, MixInvGauss
from zastats.distributions._law import ErrorLaw

LAWS: dict[str, type[ErrorLaw]] = {
    "exponential": Exponential,
    "gamma": Gamma,
    "weibull": Weibull,
    "lognormal": LogNormal,
    "loglogistic": LogLogistic,
    "burr": Burr,
    "qweibull": QWeibull,
    "gengamma": GenGamma,
    "genf": GenF,
    "invgauss": InvGauss,
    "mixinvgauss": MixInvGauss,
    "mixqwe": MixQWE,
    "mixqww": MixQWW,
    "squared_normal": SquaredNormal,
}


def log_moments(logs: Floats) -> tuple[float, float]:
    """The standard deviation and skewness that `ErrorLaw._guess` takes."""
    centred = logs - logs.mean()
    squares = centred * centred
    spread = max(math.sqrt(squares.mean()), 1e-6)
    return spread, float((squares * centred).mean()) / spread**3
