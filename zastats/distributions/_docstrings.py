"""The descriptions that the laws and their methods share."""

from zastats._basics import docstrings
from zastats._basics.docstrings import Glossary

documented = Glossary(
    docstrings.documented,
    laws="""The error law: "exponential", "gamma", "weibull", "lognormal", "loglogistic", "burr", "qweibull",
    "gengamma", "genf", "invgauss", "mixinvgauss", "mixqwe", "mixqww" or "squared_normal".""",
    of_x="""Parameters
    ----------
    x : array_like
        The values at which to evaluate it.

    %(elementwise)s""",
    of_q="""Parameters
    ----------
    q : array_like
        Probabilities. One outside [0, 1] gives NaN.

    %(elementwise)s""",
    elementwise="""Returns
    -------
    float or ndarray
        In the shape of the argument, broadcast with any arrays among the distribution's parameters.""",
    of_size="""Parameters
    ----------
    size : int or tuple of int, optional
        The shape of the result. If the distribution's parameters are arrays, it must end with their shape, which
        is the default. Otherwise the default is one number.
    random_state : int, numpy.random.Generator or numpy.random.RandomState, optional
        SciPy's name for `rng`. Pass at most one of them.
    %(rng)s

    Returns
    -------
    float or ndarray
        Independent draws.""",
    q_weibull="""a : float
        The power of x in the q-Weibull law; positive.
    q : float
        The weight of its tail, from 1 (the Weibull law) to below 2. The mean needs ``a * (2 - q) > q - 1``.""",
    blend="""p : float
        The probability of the q-Weibull part, strictly between 0 and 1.
    %(q_weibull)s""",
)
