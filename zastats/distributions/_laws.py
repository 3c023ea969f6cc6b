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


# By label, the laws that a restriction of the parameters leads to.
_SPECIAL_CASES = {
    "gamma": ["exponential"],
    "Weibull": ["exponential"],
    "Burr": ["q-Weibull", "Weibull", "log-logistic"],
    "q-Weibull": ["Weibull", "log-logistic"],
    "generalized gamma": ["gamma", "Weibull", "lognormal"],
    "generalized F": ["generalized gamma", "Burr"],
    "inverse Gaussian mixture": ["inverse Gaussian"],
    "q-Weibull + Weibull": ["q-Weibull + exponential"],
    "normal (of ln y)": ["lognormal"],
}


def nests(large: str, small: str) -> bool:
    """Whether the law with the second label is the first or a special case of it."""
    same = large == small or (large, small) == ("q-Weibull", "Burr")
    return same or any(nests(case, small) for case in _SPECIAL_CASES.get(large, ()))


def log_moments(logs: Floats) -> tuple[float, float]:
    """The standard deviation and skewness that `ErrorLaw._guess` takes."""
    centred = logs - logs.mean()
    squares = centred * centred
    spread = max(math.sqrt(squares.mean()), 1e-6)
    return spread, float((squares * centred).mean()) / spread**3
