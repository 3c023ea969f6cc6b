"""The descriptions that the plots share with each other and with the methods of results."""

from zastats._basics import docstrings
from zastats._basics.docstrings import Glossary

documented = Glossary(
    docstrings.documented,
    compared="""data : array_like
        Non-negative values.
    distribution : ZeroAugmented or ErrorLaw
        The parametric distribution.""",
    band="""alpha : float, default 0.05
        The pointwise bands have the level ``1 - alpha``.""",
    correlogram="""lags : int, optional
        The correlogram's largest lag; by default 50, or a quarter of the rows if that is less.
    %(band)s""",
    upper="""upper : float, default 0.95
        The quantile of the positive values at which the plot ends.""",
    density_plot="""bandwidth : float, optional
        For both kernel estimates, in the units of the values; by default each has its own, from cross-validation.
    %(band)s
    %(upper)s""",
    hazard_plot="""bins : int, default 20
        The number of bins, of equal count, of the empirical hazard.
    %(band)s
    %(upper)s""",
    pit_plot="""kind : {"histogram", "qq", "correlogram"}, default "histogram"
        The transforms' histogram, their quantiles against the uniform law's, or their autocorrelations.
    bins : int, default 20
        The number of bins of the histogram.
    %(correlogram)s""",
    levels="""levels : sequence of float, default (0.5, 0.8, 0.95)
        The probabilities of the central intervals to shade.""",
)
