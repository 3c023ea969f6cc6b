"""The descriptions that the tests share with each other and with the methods of results."""

from zastats._basics import docstrings
from zastats._basics.docstrings import Glossary

documented = Glossary(
    docstrings.documented,
    outcome="""Diagnostic
        Its ``statistic``, ``df`` and ``pvalue`` are numbers. Print it for a table.""",
    outcome_by_lag="""Diagnostic
        Its ``statistic``, ``df`` and ``pvalue`` are numbers for one lag, and Series by lag for a sequence.""",
    outcome_by_method="""Diagnostic
        Its ``statistic``, ``df`` and ``pvalue`` are numbers, or under "all" Series by method.""",
    density_outcome="""DensityDiagnostic
        With ``statistic``, ``pvalue``, the ``bandwidth`` used and the bootstrap's ``replicates``.""",
    forecasts="""data : array_like
        Non-negative observations.
    distribution : ZeroAugmented or ErrorLaw
        One for all the rows, or with arrays of ``pi`` and ``scale``, one for each.""",
    scores="""``log_score`` is minus the logarithm of the density, or of the probability of a zero or a cell.
    ``crps`` is the continuous ranked probability score, in the units of the data. ``brier`` is the squared error
    of the probability of a positive value.""",
    uniformity="""method : {"pearson", "ratio", "mean", "variance", "q25", "q50", "q75", "all"}, default "pearson"
        Pearson's chi-squared test; or those of Hujer and Vuletić (2004): the likelihood ratio of the same bins,
        and z tests that the mean is 1/2, the variance 1/12, and a quartile where it should be.
    bins : int, default 20
        The number of equal bins of the first two.""",
    ljung_box="""lags : int or sequence of int, default (20, 50, 100)
        Each gives a test of all the lags up to it.
    %(model_df)s""",
    portmanteau="""lags : int or sequence of int, default 20
        Each gives a test of all the lags up to it.
    %(model_df)s
    robust : bool, default True
        Weighs each lag's cross products by their own covariance, so the series may be uncorrelated without being
        independent. False gives Hosking's (1980) statistic.""",
    model_df="""model_df : int, default 0
        Degrees of freedom to take off for estimated parameters.""",
)
