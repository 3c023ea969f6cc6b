"""Likelihoods and information criteria side by side."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd

from zastats._basics import notices
from zastats.results._base import FitResults
from zastats.results._fit import Fit


def _default_names(fits: list[FitResults]) -> list[str]:
    laws = (
        " and ".join(dict.fromkeys(margin.label for margin in Fit.of(fit).problem.margins)) for fit in fits
    )
    names = pd.Series([f"{type(fit.model).__name__}, {law}" for fit, law in zip(fits, laws, strict=True)])
    numbers = names.groupby(names).cumcount() + 1
    return names.where(~names.duplicated(keep=False), names + " (" + numbers.astype(str) + ")").tolist()


def compare(*results: Any) -> pd.DataFrame:
    """A table of fits, in the order given.

    Parameters
    ----------
    *results
        The fits; or one list of them, or one dict with their names.

    Returns
    -------
    DataFrame
        ``nobs``, ``nparams`` (those not fixed), ``llf``, ``aic``, ``bic``, ``hqic`` and ``converged``.

    Warns
    -----
    UserWarning
        If the likelihoods cannot rank the fits: other rows, or zeros as densities against zeros as probabilities.
    """
    given = results[0] if len(results) == 1 and isinstance(results[0], Mapping | list | tuple) else results
    fits = list(given.values() if isinstance(given, Mapping) else given)
    if not fits or not all(isinstance(fit, FitResults) for fit in fits):
        kinds = ", ".join(type(fit).__name__ for fit in fits) or "nothing"
        raise ValueError(f"compare takes the results of fit(), or a list or dict of them, but got {kinds}.")
    names = list(given) if isinstance(given, Mapping) else _default_names(fits)
    for name, fit in zip(names[1:], fits[1:], strict=True):
        if obstacle := Fit.of(fits[0]).obstacle(Fit.of(fit)):
            notices.warn(f"{names[0]!r} and {name!r} are not comparable: {obstacle}.", UserWarning)
    rows = [(fit.nobs, fit.df_modelwc, fit.llf, fit.aic, fit.bic, fit.hqic, fit.converged) for fit in fits]
    columns = ["nobs", "nparams", "llf", "aic", "bic", "hqic", "converged"]
    return pd.DataFrame(rows, pd.Index(names, name="model", tupleize_cols=False), columns)
