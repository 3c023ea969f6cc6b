"""Tests of whether some backtests forecast better than others."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks, notices
from zastats._basics.parallel import fresh_seed
from zastats.diagnostics import Diagnostic
from zastats.diagnostics._bootstrap import MAX_REPS
from zastats.diagnostics._outcome import normal
from zastats.studies._backtest import BacktestResults
from zastats.studies._scoring import LOSSES

_MAX_PAIRS = 5 * 10**8  # of models, over all the replicates, which the confidence set keeps in memory

_FEWEST_ROWS = 10
_SAME = 1e-5  # losses this close, relative to their size, differ only by where two searches stopped


def _losses(backtests: Mapping[Any, Any], loss: str) -> pd.DataFrame:
    """A column for each, numbered, over the rows that all have forecast."""
    checks.choice(loss, LOSSES, "loss")
    for name, one in backtests.items():
        if not isinstance(one, BacktestResults):
            raise ValueError(f"{name!r} is a {type(one).__name__}. Pass what backtest() returns.")
        if one._series:
            raise ValueError(
                f"{name!r} is the backtest of several series. Choose one, as in [{one._series[0]!r}]."
            )
    if loss == "log_score" and len({one._steps[0] for one in backtests.values()}) > 1:
        raise ValueError(
            "These models are rounded to different steps, and a log score is the lower the wider its cells are. Give "
            "them the same rounded_to, or choose another loss."
        )
    names, tables = list(backtests), [one.forecasts for one in backtests.values()]
    for name, table in zip(names, tables, strict=True):
        ours, theirs = tables[0]["observed"], table["observed"]
        if not (ours.index.equals(theirs.index) and np.allclose(ours, theirs, rtol=1e-9, atol=0)):
            raise ValueError(
                f"{names[0]!r} and {name!r} forecast different data: {len(ours):,} rows from {ours.index[0]}, and "
                f"{len(theirs):,} from {theirs.index[0]}. Give both the same series, index and start."
            )
        remedy = "That model gave what happened no chance: choose another loss."
        subject = f"The {loss} of {name!r}"
        checks.refuse_rows(np.isinf(table[loss].to_numpy()), table.index, subject, "is infinite", remedy)
    losses = pd.DataFrame(np.column_stack([table[loss] for table in tables])).dropna()
    if len(losses) < _FEWEST_ROWS:
        raise ValueError(
            f"The backtests share {len(losses)} forecasts, too few to compare. Start them earlier."
        )
    for i, j in combinations(losses, 2):
        if np.ptp(losses[i] - losses[j]) <= _SAME * losses[i].abs().mean():
            raise ValueError(
                f"{names[i]!r} and {names[j]!r} have the same {loss} in every row, up to a constant, so there is "
                "nothing to test. Leave one out, or choose another loss."
            )
    if lost := len(tables[0]) - len(losses):
        notices.warn(
            f"The comparison leaves out {lost:,} rows that some backtest did not forecast.", UserWarning
        )
    return losses


def diebold_mariano_test(
    first: BacktestResults, second: BacktestResults, loss: str = "log_score", *, lags: int | None = None
) -> Diagnostic:
    """The test of Diebold and Mariano (1995) that two backtests have the same expected loss.

    The statistic is standard normal, and negative where `first` forecasts better. The p-value is two-sided.

    Parameters
    ----------
    first, second : BacktestResults
        Backtests of the same rows.
    loss : {"log_score", "crps", "qlike", "brier"}, default "log_score"
        The loss.
    lags : int, optional
        Of the Newey-West variance. By default the cube root of the number of rows, rounded up, as in statsmodels.
    """
    from arch.covariance.kernel import Bartlett

    losses = _losses({"first": first, "second": second}, loss)
    gaps, n = (losses[0] - losses[1]).to_numpy(), len(losses)
    lags = math.ceil(n ** (1 / 3)) if lags is None else checks.count(lags, "lags", high=n - 1)
    variance = np.asarray(Bartlett(gaps, bandwidth=lags).cov.long_run).item()
    note = (
        f"Mean {loss} over {n:,} rows: {losses[0].mean():.5g} for the first, {losses[1].mean():.5g} for the second. "
        f"Newey-West variance with {lags} lags."
    )
    line = normal(gaps.mean() / math.sqrt(variance / n))
    return Diagnostic("Diebold-Mariano test", "both forecast equally well", {loss: line}, [note])


def model_confidence_set(
    backtests: Any,
    loss: str = "log_score",
    *,
    alpha: float = 0.05,
    reps: int = 1000,
    block_size: int | None = None,
    rng: Any = None,
) -> pd.DataFrame:
    """The models that cannot be told from the best (Hansen, Lunde and Nason 2011), by arch's ``MCS``.

    Parameters
    ----------
    backtests : dict or list of BacktestResults
        Two or more backtests of the same rows; a dict names them.
    loss : {"log_score", "crps", "qlike", "brier"}, default "log_score"
        The loss.
    alpha : float, default 0.05
        The set holds the best model with probability ``1 - alpha``.
    reps : int, default 1000
        The number of replicates of the stationary bootstrap.
    block_size : int, optional
        Its mean block length; by default the square root of the number of rows.
    rng : int or numpy.random.Generator, optional
        The source of the draws.

    Returns
    -------
    DataFrame
        ``mean_loss``, ``pvalue`` and ``included``, in the order given.
    """
    from arch.bootstrap import MCS

    named = dict(enumerate(backtests)) if isinstance(backtests, list | tuple) else backtests
    if not isinstance(named, Mapping) or len(named) < 2:
        raise ValueError(
            "model_confidence_set compares two or more backtests. Pass a dict or a list of them."
        )
    losses, alpha = _losses(named, loss), checks.fraction(alpha, "alpha")
    if block_size is not None:
        block_size = checks.count(block_size, "block_size", 1, len(losses))
    reps = checks.count(reps, "reps", 2, MAX_REPS)
    checks.count(reps * len(named) ** 2, "reps times the square of the number of models", high=_MAX_PAIRS)
    procedure = MCS(losses, alpha, reps, block_size, seed=np.random.default_rng(fresh_seed(rng)))
    procedure.compute()
    pvalues = procedure.pvalues["Pvalue"].sort_index().to_numpy()
    return pd.DataFrame(
        {"mean_loss": losses.mean().to_numpy(), "pvalue": pvalues, "included": pvalues >= alpha},
        pd.Index(list(named), name="model", tupleize_cols=False),
    )
