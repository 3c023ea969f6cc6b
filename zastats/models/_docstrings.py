"""The descriptions of the arguments that several models, or their methods, share."""

from zastats._basics.docstrings import Glossary
from zastats.distributions import _docstrings as of_laws

documented = Glossary(
    of_laws.documented,
    common="%(data)s\n    %(equation)s\n    %(sample)s",
    data="""endog : array_like
        The non-negative series, in time order. Timedeltas count as seconds.
    exog : array_like, optional
        Covariates of the mean: row t moves row t. ``omega`` is added unless they span a constant.
    order : (int, int), default (1, 1)
        The number of ``alpha`` lags and of ``beta`` lags, each at most 100.""",
    equation="""link : {"linear", "log", "power"}
        Whether the equation describes mu, ln mu, or mu to the estimated power ``link.power``.
    %(news)s
        The default is "y" under the linear link, "log_eps" under the log and "power" under the power link.
    %(news_knots)s
    thresholds : list of float, optional
        Cuts the last y / exposure into bands, each with its own ``omega``, ``alpha`` and ``beta``, such as
        ``band1.omega``. A value on a threshold belongs to the lower band.
    dist : str
        %(laws)s""",
    sample="""rounded_to : float or "auto", optional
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
    %(restart)s
    initial : float or "unconditional", optional
        The start-up value of mu. By default its sample value.
    %(missing)s
    enforce_stationarity : bool, default True
        Keeps the estimates stationary and, except under the log link, ``omega`` and the first lags non-negative.""",
    volume="""asymmetry : array_like, optional
        A signed column, such as returns, or one for each series. It adds ``gamma.L1`` and so on: the first news again,
        where that row's sign is negative. A future sign is negative with probability 1/2.
    %(clock)s""",
    unit_mean="""unit_mean : bool, default True
        Whether mu is the mean of y, zeros included, or else the mean of the positive values.""",
    dispersion="""dispersion : {"constant", "garch", "egarch"}, default "constant"
        With gamma errors, an equation for their variance v: v in lags of ``(error - 1) ** 2`` and of itself, or ln v
        in lags of ``error - 1`` and of itself. Its parameters begin with ``var.``.
    %(variance)s""",
    variance="""var_order : (int, int), default (1, 1)
        The number of ``var.alpha`` lags and of ``var.beta`` lags.
    exog_var : array_like, optional
        Covariates of the variance equation.""",
    optional_occurrence="""occurrence : ACM, Autologistic, Markov, "constant" or None
        The process of the probability of a positive value. None is for data without zeros.
    exog_occ : array_like, optional
        Covariates of its logit.""",
    news="""news : str or list of str, optional
        What ``alpha`` multiplies: "y", "log_eps" (ln eps, for eps = y / mu), "log_y", "eps", "abs"
        (``|eps - 1|``), "power" (``eps ** delta``), "kinked" (``(|eps - b| + c (eps - b)) ** delta``) or
        "scaled_kinked" (that times link(mu)). Logarithms count as 0 at a zero. In a list, the later terms get
        coefficients such as ``alpha.eps.L1``, and `order` may count each term's lags, then those of ``beta``.""",
    news_knots="""news_knots : list of float, optional
        Adds the news ``max(eps - knot, 0)`` for each, with coefficients such as ``alpha.knot1.L1``.""",
    restart="""restart : "day" or array_like, optional
        Repeats the start-up on each new calendar day, or wherever these labels change.""",
    missing="""missing : {"raise", "restart", "drop"}, default "raise"
        What a gap inside the sample does: raise an error, repeat the start-up, or nothing. Incomplete rows at
        either end are always trimmed.""",
    clock="""diurnal : intraday.Diurnal, optional
        A pattern over the day, estimated with the rest and continued over future rows. It acts like `exposure`. A
        process of the zeros gets a smooth pattern of its own.
    daily : (int, int), optional
        Multiplies the mean by a level that moves once a day, with this many lags of the days' means and of itself.
        Its parameters begin with ``daily.``, and mu then has no ``omega``.""",
    vector="""endog : DataFrame or array_like
        Up to 20 non-negative series as columns, in time order.
    exog : array_like, optional
        Covariates of every mean.
    order : (int, int), default (1, 1)
        The number of ``alpha`` lags and of ``beta`` lags.
    link : {"log", "linear"}, default "log"
        Whether the equations describe ln mu or mu.
    %(news)s
        The default is "eps" under the log link and "y" under the linear. Each series' news has its own shapes, such
        as ``news.delta.size``.
    %(news_knots)s
    dist : str, or a list or dict with one for each series, default "exponential"
        %(laws)s
        Under "squared_normal" a zero is an ordinary value.
    contemporaneous : bool or mask, default True
        Whether a series depends on the current values of the later ones.
    alpha : {"full", "diagonal"} or mask, default "full"
        Whose past enters each equation. A mask is a square array or frame of booleans: equations by sources.
    beta : {"diagonal", "full"} or mask, default "diagonal"
        The same for the past means.""",
    vector_occurrence="""occurrence : Autologistic, ACM, Markov, "constant" or None, default Autologistic(1, 1)
        The process of each logit. It reads the past of the series that `alpha` admits. None makes zeros ordinary
        values of the exponential quasi-likelihood.
    exog_occ : array_like, optional
        Covariates of every logit.""",
    vector_sample="""zero_dummy : bool, optional
        Whether the means have ``contemp0`` and ``alpha0``. By default, under the log link. Dummies that the data
        cannot identify are left out, and the summary names them.
    exposure : array_like, optional
        Known positive factors of the means: a column for each series, or one for all. With a formula, also their
        names.
    exog_seasonal : array_like, optional
        Covariates z of a factor ``exp(z'd)`` that acts like `exposure`, with a d for each series.
    asymmetry : array_like, optional
        A signed column for all the series, or one for each. It adds ``gamma``: a source's first news again, where its
        sign is negative.
    %(clock)s
        Each series has its own pattern and its own level.
    %(restart)s
    initial : float, one for each series, or "unconditional", optional
        The start-up values of mu. By default their sample values.
    %(missing)s
    enforce_stationarity : bool, default True
        Keeps the system stable and, under the linear link, ``omega``, ``contemp`` and the first lags non-negative.""",
    params="""params : array_like, dict or Series
        All the parameters: by name, or as an array in the order of `param_names`.""",
    start_params="""start_params : array_like, dict or Series, optional
        Where to start; by name, any of the parameters will do. By default the fit chooses, and tries
        several points where the dynamics are weak.""",
    fixed="""fixed : dict or Series, optional
        Parameters to hold at given values, by name, such as ``{"beta.L1": 0.9}``.""",
    covariance="""cov_type : {"robust", "HC0", "nonrobust", "opg", "HAC", "cluster", "qml"}, default "robust"
        The sandwich (under either name), the inverse Hessian, the inverse outer product of the scores,
        sandwiches for serially correlated and for clustered scores, or, for a quasi-likelihood,
        Bollerslev and Wooldridge's (1992) sandwich with the expected information.
    cov_kwds : dict, optional
        For "HAC": ``maxlags`` (by default Newey and West's 1994 rule), ``kernel`` ("bartlett", "parzen"
        or "qs") and ``use_correction`` (False). For "cluster": ``groups`` (a label per row, a column's
        name or "day"; by default the stretches between restarts) and ``use_correction`` (True).""",
    method="""method : str, default "newton"
        statsmodels' "bfgs", "lbfgs", "nm", "powell", "cg", "ncg", "minimize" and "basinhopping" run that
        method first, for up to half of `maxiter`. The default method then finishes the climb.""",
    maxiter="""maxiter : int, default 500
        The most steps from one starting point.""",
    reporting="""disp : bool, default False
        Whether to print a line on the outcome.
    full_output : bool
        Has no effect: the results always have ``mle_retvals``.
    callback : callable, optional
        It is called with the array of the parameters after each step, from every starting point.
    retall : bool, default False
        Whether to keep those arrays, as ``mle_retvals["allvecs"]``.""",
)
