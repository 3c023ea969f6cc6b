"""Likelihoods and information criteria side by side."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from zastats.results._base import FitResults


def _default_names(fits: list[FitResults]) -> list[str]:
    names = pd.Series([f"{type(fit.model).__name__}, {fit._law_label()}" for fit in fits])
    numbers = names.groupby(names).cumcount() + 1
    return names.where(~names.duplicated(keep=False), names + " (" + numbers.astype(str) + ")").tolist()


def _obstacles(first: FitResults, other: FitResults) -> Iterator[str]:
    ours, theirs = first._measure(), other._measure()
    if not np.array_equal(np.ravel(first._problem.sample.y), np.ravel(other._problem.sample.y)):
        yield f"they use different data ({first.nobs:,} and {other.nobs:,} rows). Fit both to the same rows"
    elif ours[1] != theirs[1]:
        yield "one is the likelihood of a return, and the other that of its square. Compare models of one kind"
    elif ours[0] != theirs[0]:
        yield (
            "one counts zeros as densities and the other as probabilities, so their difference depends on the "
            "unit of y. Compare them by forecast_scores()['crps']"
        )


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
        for obstacle in _obstacles(fits[0], fit):
            warnings.warn(
                f"{names[0]!r} and {name!r} are not comparable: {obstacle}.", UserWarning, stacklevel=2
            )
    rows = [(fit.nobs, fit.df_modelwc, fit.llf, fit.aic, fit.bic, fit.hqic, fit.converged) for fit in fits]
    columns = ["nobs", "nparams", "llf", "aic", "bic", "hqic", "converged"]
    return pd.DataFrame(rows, pd.Index(names, name="model", tupleize_cols=False), columns)
