"""The error laws by name."""

from __future__ import annotations

import math

from zastats._basics.types import Floats
from zastats.distributions import _blends, _genf_laws, _inverse_gaussian
from zastats.distributions._law import ErrorLaw

LAWS: dict[str, type[ErrorLaw]] = {
    "exponential": _genf_laws.Exponential,
    "gamma": _genf_laws.Gamma,
    "weibull": _genf_laws.Weibull,
    "lognormal": _genf_laws.LogNormal,
    "loglogistic": _genf_laws.LogLogistic,
    "burr": _genf_laws.Burr,
    "qweibull": _genf_laws.QWeibull,
    "gengamma": _genf_laws.GenGamma,
    "genf": _genf_laws.GenF,
    "invgauss": _inverse_gaussian.InvGauss,
    "mixinvgauss": _inverse_gaussian.MixInvGauss,
    "mixqwe": _blends.MixQWE,
    "mixqww": _blends.MixQWW,
    "squared_normal": _genf_laws.SquaredNormal,
}


def log_moments(logs: Floats) -> tuple[float, float]:
    """The standard deviation and skewness that `ErrorLaw._guess` takes."""
    centred = logs - logs.mean()
    squares = centred * centred
    spread = max(math.sqrt(squares.mean()), 1e-6)
    return spread, float((squares * centred).mean()) / spread**3
