"""The descriptions of the options that several models share."""

from typing import TypeVar

_Class = TypeVar("_Class", bound=type)

_PARTS = {
    "common": "%(data)s\n    %(equation)s\n    %(sample)s",
    "data": """endog : array_like
        The non-negative series, in time order. Timedeltas count as seconds.
    exog : array_like, optional
        Covariates of the mean: row t moves row t. ``omega`` is added unless they span a constant.
    order : (int, int), default (1, 1)
        The number of ``alpha`` lags and of ``beta`` lags, each at most 100.""",
    "equation": """link : {"linear", "log", "power"}
        Whether the equation describes mu, ln mu, or mu to the estimated power ``link.power``.
    news : str or list of str, optional
        What ``alpha`` multiplies: "y", "log_eps" (ln eps, for eps = y / mu), "log_y", "eps", "abs"
        (``|eps - 1|``), "power" (``eps ** delta``), "kinked" (``(|eps - b| + c (eps - b)) ** delta``) or
        "scaled_kinked" (that times link(mu)). Logarithms count as 0 at a zero. The default is "y" under the
        linear link, "log_eps" under the log and "power" under the power link. In a list, the later terms get
        coefficients such as ``alpha.eps.L1``, and `order` may count each term's lags, then those of ``beta``.
    news_knots : list of float, optional
        Adds the news ``max(eps - knot, 0)`` for each, with coefficients such as ``alpha.knot1.L1``.
    thresholds : list of float, optional
        Cuts the last y / exposure into bands, each with its own ``omega``, ``alpha`` and ``beta``, such as
        ``band1.omega``. A value on a threshold belongs to the lower band.
    dist : str
        The error law: "exponential", "gamma", "weibull", "lognormal", "loglogistic", "burr", "qweibull",
        "gengamma", "genf", "invgauss", "mixinvgauss", "mixqwe", "mixqww" or "squared_normal".""",
    "sample": """rounded_to : float or "auto", optional
        The step in which y is recorded, in its own units: a round lot, a tick of the clock, or 1 for counts. A row's
        likelihood is then the probability of its cell, and all forecasts are of the recorded value. "auto" takes the
        step from the most frequent values, if they show one. By default the likelihood is a density.
    zero_dummy : bool, optional
        Whether past zeros get coefficients ``alpha0``, if the data hold any. By default, under the log link.
    exposure : array_like, optional
        A known positive factor of the mean, outside the recursion.
    exog_seasonal : array_like, optional
        Covariates z of a factor ``exp(z'd)`` that acts like `exposure` and is estimated with the rest.
    %(volume)s
    restart : "day" or array_like, optional
        Repeats the start-up on each new calendar day, or wherever these labels change.
    initial : float or "unconditional", optional
        The start-up value of mu. By default its sample value.
    missing : {"raise", "restart", "drop"}, default "raise"
        What a gap inside the sample does: raise an error, repeat the start-up, or nothing. Incomplete rows at
        either end are always trimmed.
    enforce_stationarity : bool, default True
        Keeps the estimates stationary and, except under the log link, ``omega`` and the first lags non-negative.""",
    "volume": """asymmetry : array_like, optional
        A signed column, such as returns, or one for each series. It adds ``gamma.L1`` and so on: the first news again,
        where that row's sign is negative. A future sign is negative with probability 1/2.
    diurnal : intraday.Diurnal, optional
        A pattern over the day, estimated with the rest and continued over future rows. It acts like `exposure`. A
        process of the zeros gets a smooth pattern of its own.
    daily : (int, int), optional
        Multiplies the mean by a level that moves once a day, with this many lags of the days' means and of itself.
        Its parameters begin with ``daily.``, and mu then has no ``omega``.""",
    "unit_mean": """unit_mean : bool, default True
        Whether mu is the mean of y, zeros included, or else the mean of the positive values.""",
    "dispersion": """dispersion : {"constant", "garch", "egarch"}, default "constant"
        With gamma errors, an equation for their variance v: v in lags of ``(error - 1) ** 2`` and of itself, or ln v
        in lags of ``error - 1`` and of itself. Its parameters begin with ``var.``.
    %(variance)s""",
    "variance": """var_order : (int, int), default (1, 1)
        The number of ``var.alpha`` lags and of ``var.beta`` lags.
    exog_var : array_like, optional
        Covariates of the variance equation.""",
    "optional_occurrence": """occurrence : ACM, Autologistic, Markov, "constant" or None
        The process of the probability of a positive value. None is for data without zeros.
    exog_occ : array_like, optional
        Covariates of its logit.""",
}


def documented(model: _Class) -> _Class:
    """Fills in each ``%(part)s`` of a class's docstring."""
    text = model.__doc__ or ""
    indent = "\n    " if "\n    Parameters" in text else "\n"  # Python 3.13 strips it
    for name, part in _PARTS.items():
        text = text.replace(f"%({name})s", part.replace("\n    ", indent))
    model.__doc__ = text
    return model
