"""The descriptions that the methods of results share."""

from zastats._basics.docstrings import Glossary
from zastats.diagnostics import _docstrings as of_tests
from zastats.forecasting import _docstrings as of_forecasts
from zastats.graphics import _docstrings as of_plots

documented = Glossary(
    of_tests.documented,
    of_forecasts.documented,
    of_plots.documented,
    rows="""start, end : int or label, optional
        The first and the last row, both included: positions among the rows used, or labels of the index. By
        default those of the sample.""",
    law_errors="""errors : {"parametric"}, optional
        Asks for the law of a quasi-likelihood. By default its residuals take that place.""",
    refit="""refit : bool, default False
        By default the parameters, their covariance and the start-up values stay. If true, all are estimated again,
        starting from these parameters.
    fit_kwargs : dict, optional
        Arguments of that ``fit``. By default it has the same fixed parameters and kind of covariance.""",
    hypotheses="""r_matrix : str, array_like or (array_like, array_like)
        Such as ``"alpha.L1 + beta.L1 = 1, x = 0"``; or R, or (R, q), for ``R @ params = q``. By default q is 0.""",
    joint_outcome="""statsmodels.stats.contrast.ContrastResults
        With ``statistic`` and ``pvalue``.""",
    ends="""DataFrame
        A row for each parameter: the lower end in column 0, and the upper end in column 1.""",
    report="""Summary
        Print it, or call its ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``.""",
    eps="""eps : array_like, optional
        The values of y / mu; by default 201 from 0 to the 99th percentile of the positive residuals.""",
    hazard_eps="""eps : array_like, optional
        The errors at which to evaluate the hazards; by default 400 up to their 99th percentile.""",
    square_ax="""ax : array_like of Axes, optional
        Where to draw: for k series, k by k Axes. By default on a new figure.""",
    pit_rng="""rng : int or numpy.random.Generator, optional
        The source of the draws that spread the PITs of zeros, and of rounded values, over their probability. By
        default every call draws anew.""",
    plot_rng="""rng : int or numpy.random.Generator, default 0
        The source of the draws that spread the PITs of zeros, and of rounded values, over their probability. The
        default gives the PITs of `diagnose`.""",
    series="""series : {"resid", "squared", "occurrence", "pit", "normal", "normal_squared"}, default "resid"
        The residuals, their squares, `resid_occurrence` or the PITs. Where the errors are not identically
        distributed, the first two are standardized by the conditional mean and deviation. The last two are the
        normal scores of `test_conditional_moments` and their squares, which suit heavy tails.""",
    test_uniformity="""%(uniformity)s
    %(pit_rng)s
    %(rows)s""",
    test_serial_correlation="""%(series)s
    %(ljung_box)s
    %(pit_rng)s
    %(rows)s""",
    test_conditional_moments="""moment : {1, 2}, default 1
        The power of y.
    instruments : {"placebo", "sign_bias", "abs", "square"} or array_like, optional
        With s the last row's indicator of a positive value and u its innovation: (s, u); the two signs of
        u and its two parts; (s, u, abs(u)); (s, u ** 2). Or your own columns, already lagged; first rows
        that are missing do not count. By default "sign_bias" for the first moment and "abs" for the second.
    series : {"y", "normal"}, default "y"
        "normal" puts normal scores in the place of y and u: the positive errors, mapped through their cdf
        to the standard normal law. They suit heavy tails, and under a lognormal law are standardized logs.
    bandwidth : {"newey-west", "andrews"} or int, default "newey-west"
        The lags of the long-run covariance's Bartlett kernel, or the rule for them.
    estimated : bool, default True
        Whether to allow for the parameters having been estimated. Those given to ``filter`` never were.""",
    test_lm="""alternative : {"remaining", "smooth_transition", "time_varying"}, default "remaining"
        Past residuals multiply the mean; the intercept and the alphas change with past ln y; or all the
        equation's coefficients change with time.
    order : int, default 2
        The number of past residuals, or the degree of the polynomial that stands for the transition.
    robust : bool, default True
        Whether to allow for errors whose variance changes. The plain form needs a constant one.
    time : array_like, optional
        The time of each row for "time_varying", such as the time of day. By default the row's number.""",
    test_density="""reps : int, default 1000
        The number of bootstrap replicates.
    bandwidth : float, optional
        Of the gamma kernel, in the units of `resid`. By default it is cross-validated, in each replicate too.
    %(rng)s
    %(workers)s""",
    outcome_by_series="""Diagnostic
        Its ``statistic``, ``df`` and ``pvalue`` are Series, with each series' tests in turn. A series that the test
        does not suit is left out, with a note. Print it for a table.""",
)
