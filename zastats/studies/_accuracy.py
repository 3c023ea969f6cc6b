"""Tests of whether some backtests forecast better than others."""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks, notices
from zastats._basics.containers import has_index, to_pandas
from zastats._basics.docstrings import Glossary
from zastats._basics.parallel import fresh_seed
from zastats.diagnostics import Diagnostic
from zastats.diagnostics._bootstrap import MAX_REPS
from zastats.diagnostics._outcome import normal
from zastats.studies._backtest_results import Backtest, labelled_numbers
from zastats.studies._losses import LOSSES

_MAX_PAIRS = 5 * 10**8  # of models, over all the replicates, which the confidence set keeps in memory

_FEWEST_ROWS = 10
# Lags for each step by which horizons overlap. For sums of independent errors, Bartlett's weights then catch at least
# 8/9 of the long-run variance, against 2/3 with one lag a step.
_LAGS_PER_STEP = 3
_SAME = 1e-5  # losses this close, relative to their size, differ only by where two searches stopped

documented = Glossary(
    loss="""loss : str, default "log_score"
        The column of the backtests: "log_score", "crps", "qlike", "brier", "squared_error", "absolute_error" or
        "median_error". Later steps and outside forecasts have no log score, so name another.""",
    horizon="""horizon : int, optional
        The number of steps that each forecast looks ahead or sums. Backtests know their own; for plain losses the
        default is 1.""",
)


def _column(name: Any, one: Any, loss: str) -> pd.Series:
    """The losses of a backtest, or those given."""
    if not isinstance(one, Backtest):
        if np.ndim(one) == 0 or np.shape(one)[1:] not in ((), (1,)):
            raise ValueError(
                f"{name!r} is a {type(one).__name__}. Pass what backtest() returns, or one series of losses."
            )
        return labelled_numbers(one, repr(name))
    if one._series:
        raise ValueError(
            f"{name!r} is the backtest of several series. Choose one, as in [{one._series[0]!r}]."
        )
    present = one.mean_losses.dropna().index
    if len(present) and loss not in present:
        remedy = "Pass paths to backtest, or choose" if one._derived and loss != "log_score" else "Choose"
        raise ValueError(
            f"{name!r} has no {loss}, which needs more than {'draws' if 'crps' in present else 'a point forecast'}. "
            f"{remedy} a loss among {', '.join(map(repr, present))}."
        )
    return one.forecasts[loss]


def _check_alike(given: Mapping[Any, Any], columns: Mapping[Any, pd.Series], loss: str) -> None:
    """Refuses losses of different rows or data."""
    backtests = {name: one for name, one in given.items() if isinstance(one, Backtest)}
    if loss == "log_score" and len({one._steps[0] for one in backtests.values()}) > 1:
        raise ValueError(
            "These models are rounded to different steps, and a log score is the lower the wider its cells are. Give "
            "them the same rounded_to, or choose another loss."
        )
    labelled = {name for name, one in given.items() if name in backtests or has_index(to_pandas(one))}
    for (a, ours), (b, theirs) in combinations(columns.items(), 2):
        alike = ours.index.equals(theirs.index) if {a, b} <= labelled else len(ours) == len(theirs)
        if alike and a in backtests and b in backtests:
            alike = np.allclose(
                given[a].forecasts["observed"], given[b].forecasts["observed"], rtol=1e-9, atol=0
            )
        if not alike:
            first, second = (
                f"{len(c):,} rows" + (f" from {c.index[0]}" if len(c) else "") for c in (ours, theirs)
            )
            raise ValueError(
                f"{a!r} and {b!r} forecast different data: {first}, and {second}. Give both the same series, index, "
                "start and horizon."
            )


def _overlap(given: Mapping[Any, Any], horizon: Any, rows: int) -> int:
    """The lags that overlapping horizons call for."""
    if horizon is None:
        horizon = max((one._span for one in given.values() if isinstance(one, Backtest)), default=1)
    if rows < (_LAGS_PER_STEP + 1) * checks.count(horizon, "horizon", 1):
        raise ValueError(
            f"{rows:,} forecasts of {horizon:,} steps overlap too much to compare. Start the backtests earlier."
        )
    return _LAGS_PER_STEP * (int(horizon) - 1)


def _named(given: Mapping[Any, Any], loss: str) -> str:
    return loss if any(isinstance(one, Backtest) for one in given.values()) else "loss"


def _losses(given: Mapping[Any, Any], loss: str) -> pd.DataFrame:
    """A column for each, numbered, over the rows that all have forecast."""
    checks.choice(loss, LOSSES, "loss")
    columns = {name: _column(name, one, loss) for name, one in given.items()}
    _check_alike(given, columns, loss)
    names, loss = list(given), _named(given, loss)
    for name, column in columns.items():
        remedy = "That model gave what happened no chance, or has no finite mean: choose another loss."
        subject = f"The {loss} of {name!r}"
        checks.refuse_rows(np.isinf(column.to_numpy()), column.index, subject, "is infinite", remedy)
    every = pd.DataFrame(np.column_stack(list(columns.values())))
    losses = every.dropna()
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
    if lost := len(every) - len(losses):
        notices.warn(
            f"The comparison leaves out {lost:,} rows that some backtest did not forecast.", UserWarning
        )
    return losses


@documented
def diebold_mariano_test(
    first: Any, second: Any, loss: str = "log_score", *, lags: int | None = None, horizon: int | None = None
) -> Diagnostic:
    """The test of Diebold and Mariano (1995) that two backtests have the same expected loss.

    The statistic is standard normal, and negative where `first` forecasts better. The p-value is two-sided.

    Parameters
    ----------
    first, second : Backtest or array_like
        Backtests of the same rows, or their losses.
    %(loss)s
    lags : int, optional
        Of the Newey-West variance. By default the cube root of the number of rows, rounded up, as in statsmodels,
        plus ``3 * (horizon - 1)``.
    %(horizon)s

    Returns
    -------
    Diagnostic
        With ``statistic`` and ``pvalue``. Print it to see both mean losses too.
    """
    from arch.covariance.kernel import Bartlett

    given = {"first": first, "second": second}
    losses, loss = _losses(given, loss), _named(given, loss)
    gaps, n = (losses[0] - losses[1]).to_numpy(), len(losses)
    usual = min(math.ceil(n ** (1 / 3)) + _overlap(given, horizon, n), n - 1)
    lags = usual if lags is None else checks.count(lags, "lags", high=n - 1)
    variance = np.asarray(Bartlett(gaps, bandwidth=lags).cov.long_run).item()
    note = (
        f"Mean {loss} over {n:,} rows: {losses[0].mean():.5g} for the first, {losses[1].mean():.5g} for the second. "
        f"Newey-West variance with {lags} lags."
    )
    line = normal(gaps.mean() / math.sqrt(variance / n))
    return Diagnostic("Diebold-Mariano test", "both forecast equally well", {loss: line}, [note])


@documented
def model_confidence_set(
    backtests: Any,
    loss: str = "log_score",
    *,
    alpha: float = 0.05,
    reps: int = 1000,
    block_size: int | None = None,
    horizon: int | None = None,
    rng: Any = None,
) -> pd.DataFrame:
    """The models that cannot be told from the best (Hansen, Lunde and Nason 2011), by arch's ``MCS``.

    Parameters
    ----------
    backtests : dict, list or DataFrame
        Two or more backtests of the same rows, or series of their losses; a dict or the columns name them.
    %(loss)s
    alpha : float, default 0.05
        The set holds the best model with probability ``1 - alpha``.
    reps : int, default 1000
        The number of replicates of the stationary bootstrap.
    block_size : int, optional
        Its mean block length; by default the square root of the number of rows, or ``3 * (horizon - 1)`` if that is
        more.
    %(horizon)s
    rng : int or numpy.random.Generator, optional
        The source of the draws.

    Returns
    -------
    DataFrame
        ``mean_loss``, ``pvalue`` and ``included``, in the order given.
    """
    from arch.bootstrap import MCS

    named = dict(enumerate(backtests)) if isinstance(backtests, list | tuple) else backtests
    if isinstance(named, pd.DataFrame):
        if not named.columns.is_unique:
            raise ValueError("The columns of the losses name the models. Give each a name of its own.")
        named = dict(named.items())
    if not isinstance(named, Mapping) or len(named) < 2:
        raise ValueError(
            "model_confidence_set compares two or more backtests. Pass a dict or a list of them."
        )
    losses, alpha = _losses(named, loss), checks.fraction(alpha, "alpha")
    usual = max(math.isqrt(len(losses)), _overlap(named, horizon, len(losses)))
    block_size = usual if block_size is None else checks.count(block_size, "block_size", 1, len(losses))
    reps = checks.count(reps, "reps", 2, MAX_REPS)
    checks.count(reps * len(named) ** 2, "reps times the square of the number of models", high=_MAX_PAIRS)
    procedure = MCS(losses, alpha, reps, block_size, seed=np.random.default_rng(fresh_seed(rng)))
    procedure.compute()
    pvalues = procedure.pvalues["Pvalue"].sort_index().to_numpy()
    return pd.DataFrame(
        {"mean_loss": losses.mean().to_numpy(), "pvalue": pvalues, "included": pvalues >= alpha},
        pd.Index(list(named), name="model", tupleize_cols=False),
    )
