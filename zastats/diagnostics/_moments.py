"""Tests of moments: dispersion, conditional moments, and Lagrange multipliers."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats.diagnostics import _arrays
from zastats.diagnostics._docstrings import documented
from zastats.diagnostics._outcome import Diagnostic, chi_squared, normal

MAX_COLUMNS = 200
_RULES = {"newey-west": "Newey and West's", "andrews": "Andrews's"}
_NEGLIGIBLE = 1e-6  # the length below which what is left of a unit column is numerical noise


@documented
def dispersion_test(resid: Any, *, variance: float = 1.0, kurtosis: float = 9.0) -> Diagnostic:
    """The test of Engle and Russell (1998) that residuals have the variance of their law.

    The statistic, ``sqrt(n) (s2 / variance - 1) / sqrt(kurtosis - 1)``, is standard normal.

    Parameters
    ----------
    resid : array_like
        The residuals.
    variance, kurtosis : float
        Those of the law; by default the exponential's. The kurtosis is not the excess over 3.

    Returns
    -------
    %(outcome)s
    """
    values = _arrays.column(resid, "resid")
    for name, value, low in (("variance", variance, 0), ("kurtosis", kurtosis, 1)):
        if not isinstance(value, numbers.Real) or not low < float(value) < math.inf:
            raise ValueError(f"{name} must be a finite number above {low}, not {value!r}.")
    ratio = values.var(ddof=1) / variance
    line = normal((ratio - 1) * math.sqrt(len(values) / (kurtosis - 1)))
    note = f"Their variance is {ratio:.4g} times the law's."
    return Diagnostic(
        "Dispersion test", "the residuals have the law's variance", {"dispersion": line}, [note]
    )


def _unit_columns(columns: Floats) -> Floats:
    lengths = np.linalg.norm(columns, axis=0)
    return columns / np.where(lengths > 0, lengths, 1.0)


def _span(columns: Floats) -> Floats:
    """An orthonormal basis, without the directions in which unit columns nearly cancel."""
    left, lengths, _ = np.linalg.svd(columns, full_matrices=False)
    return left[:, lengths > _NEGLIGIBLE]


def check_columns(columns: int, rows: int, name: str) -> None:
    if not 0 < columns <= min(MAX_COLUMNS, rows // 5):
        raise ValueError(
            f"{name} gives {columns:,} columns to test on {rows:,} rows. Give at least one, at most one for "
            f"every five rows, and at most {MAX_COLUMNS}."
        )


def _redundancy(rank: int, columns: int, name: str) -> list[str]:
    if not rank:
        raise ValueError(
            f"Nothing is left to test: the {name} are zero, or the model already holds them. Use others."
        )
    note = f"Of the {columns} {name}, {columns - rank} repeat what the others or the model hold."
    return [note] if rank < columns else []


@documented
def conditional_moment_test(resid: Any, instruments: Any, *, bandwidth: Any = "newey-west") -> Diagnostic:
    """Tests that residuals are uncorrelated with instruments, taking any parameters behind them as known.

    The statistic is ``n g' S^-1 g``, with g the mean of the products and S their long-run covariance.

    Parameters
    ----------
    resid : array_like
        Values whose mean given the past should be zero.
    instruments : array_like
        A column for each; row t holds what was known before row t of `resid`.
    bandwidth : {"newey-west", "andrews"} or int, default "newey-west"
        The lags of the Bartlett kernel, or the rule for them: Newey and West (1994) or Andrews (1991).

    Returns
    -------
    %(outcome)s
    """
    values = _arrays.column(resid, "resid")
    columns = _arrays.matrix(instruments, "instruments", len(values))
    check_columns(columns.shape[1], len(values), "instruments")
    return moment_test(values[:, None] * columns, bandwidth)


def moment_test(products: Floats, bandwidth: Any, effects: Any = 0.0, outside: Any = 0.0) -> Diagnostic:
    """Tests that the columns of `products` have mean zero.

    `effects` holds what each row adds to their sums through the estimates, and `outside` is the covariance
    that estimates from other data add.
    """
    from arch.covariance.kernel import Bartlett

    n, size = products.shape
    lengths = np.linalg.norm(products, axis=0)
    lengths[lengths == 0] = 1.0
    terms = (products + effects) / lengths
    varying = terms[:, np.linalg.norm(terms - terms.mean(axis=0), axis=0) > _NEGLIGIBLE]
    if isinstance(bandwidth, str):
        source = f", by {_RULES[checks.choice(bandwidth, _RULES, 'bandwidth')]} rule"
        options: dict[str, Any] = {"bandwidth_method": "andrews"} if bandwidth == "andrews" else {}
        lags = min(round(Bartlett(varying, **options).bandwidth), n - 1) if varying.size else 0
    else:
        source, lags = "", checks.count(bandwidth, "bandwidth", high=n - 1)
    covariance = n * np.asarray(Bartlett(terms, bandwidth=lags, center=False).cov.long_run)
    variances, axes = np.linalg.eigh(covariance + outside / np.outer(lengths, lengths))
    kept = variances > 100 * _NEGLIGIBLE**2 + 1e-8 * variances.max()
    notes = _redundancy(int(kept.sum()), size, "instruments")
    statistic = (((products.sum(axis=0) / lengths) @ axes[:, kept]) ** 2 / variances[kept]).sum()
    return Diagnostic(
        "Conditional moment test",
        "the instruments do not predict the residuals",
        {"moments": chi_squared(statistic, int(kept.sum()))},
        [f"Long-run covariance: Bartlett kernel with {lags} lags{source}.", *notes],
    )


@documented
def lm_test(resid: Any, gradient: Any, extra: Any, *, robust: bool = True) -> Diagnostic:
    """The Lagrange multiplier test of Meitz and Teräsvirta (2006) against a larger model of the mean.

    Parameters
    ----------
    resid : array_like
        y over its conditional mean.
    gradient, extra : array_like
        The derivatives of the logarithm of that mean, a column for each parameter: those of the model, and
        those that the larger model adds.
    robust : bool, default True
        Whether to allow for errors whose variance changes, by the regressions of Wooldridge (1991).

    Returns
    -------
    %(outcome)s
    """
    surprise = _arrays.column(resid, "resid") - 1
    n, form = len(surprise), "robust" if checks.flag(robust, "robust") else "plain"
    own, added = _arrays.matrix(gradient, "gradient", n), _arrays.matrix(extra, "extra", n)
    check_columns(added.shape[1], n, "extra")
    if not surprise.any():
        raise ValueError("resid is 1 in every row, which leaves nothing to explain. Pass y over its mean.")
    known, added = _span(_unit_columns(own)), _unit_columns(added)
    new = _span(added - known @ (known.T @ added))
    notes = _redundancy(new.shape[1], added.shape[1], "added terms")
    if robust:
        statistic = (_span(_unit_columns(surprise[:, None] * new)).sum(axis=0) ** 2).sum()
    else:
        statistic = ((surprise @ new) ** 2).sum() / np.mean(surprise**2)
    line = chi_squared(statistic, new.shape[1])
    return Diagnostic("Lagrange multiplier test", "the added terms do not move the mean", {form: line}, notes)
