"""The descriptions that results, streams and forecasts share."""

from zastats._basics import docstrings
from zastats._basics.docstrings import Glossary

documented = Glossary(
    docstrings.documented,
    steps="""steps : int or "day", default 1
        The number of rows. "day" runs to the close, or after it through the next weekday; it needs bars at the
        same times on each day.""",
    future_exog="""exog : DataFrame or array_like, optional
        The covariates of those rows, if the model has any. For a formula model, a frame with the columns that its
        formulas, exposure and restarts name; lagged terms reach back into the sample. Its index labels the forecast.
        The response and the signs of `asymmetry` are never read from it: their lags follow the model's own values.""",
    paths="""paths : int, default 10000
        The number of simulated paths, for whatever has no closed form.""",
    seeded="""rng : int or numpy.random.Generator, default 0
        The source of the paths. The default gives the same result on every call, and None draws anew.""",
    errors="""errors : {"parametric", "resample"}, optional
        Whether errors come from the fitted law or from the fit's own, rescaled to mean 1. By default they come
        from the law, unless it is only a quasi-likelihood.""",
    columns="""``exog_occ``, ``exog_seasonal``, ``exog_var``, ``exog_weight``, ``exposure`` and ``restart`` for
    those rows, where the model took them as arrays.""",
    future="""**future
        %(columns)s
        ``restart=False`` says that no restart falls within them.""",
    forecast_options="""**options
        %(columns)s
        Also ``paths``, the number of simulated paths (10000), and ``errors``: "parametric" draws them from the
        fitted law, and "resample" from the fit's own errors.""",
    get_forecast="""Parameters
    ----------
    %(steps)s
    %(future_exog)s
    %(paths)s
    %(rng)s
    %(errors)s
    %(future)s

    Returns
    -------
    Forecast or VectorForecast
        With ``predicted_mean``, ``prob_zero``, ``quantile(q)``, ``conf_int(alpha)``, ``summary_frame()`` and
        ``simulations``, and ``total()`` for the sum over the steps. For several series, ``forecast[name]`` is
        that of one. The intervals take the parameters as known.""",
    forecast="""Parameters
    ----------
    %(steps)s
    %(future_exog)s
    %(paths)s
    %(seeded)s
    %(errors)s
    %(future)s

    Returns
    -------
    Series, DataFrame or ndarray
        A mean for each step, with a column for each of several series; an array if the data had no index. A mean
        that does not exist is ``inf``, with a warning.""",
    schedule="""Parameters
    ----------
    steps : int or "day", default "day"
        The number of rows over which to spread the order. "day" runs to the close, or after it through the next
        weekday; it needs bars at the same times on each day.
    %(future_exog)s
    %(forecast_options)s
        ``rng`` is the source of the paths, by default the seed 0.

    Returns
    -------
    Series, DataFrame or ndarray
        Shares that sum to 1, with a column for each of several series.""",
    new_columns="""exog : array_like, optional
        The covariates of the mean in those rows, if the model took them as an array.""",
    inputs="""**inputs
        %(columns)s
        So too the signs ``asymmetry``.""",
    q="""q : float or sequence of float
        One level or several, strictly between 0 and 1.""",
    x="""x : float or array_like
        One value for all the rows, or one for each. For a single row, any array.""",
    at_x="""Series or ndarray
        A value for each row, labelled if the data were; for a single row, one for each `x`.""",
)
