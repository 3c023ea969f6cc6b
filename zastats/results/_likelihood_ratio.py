"""The likelihood-ratio test, and the cases in which its statistic is not chi-squared."""

from __future__ import annotations

import numpy as np
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

from zastats._basics import notices
from zastats._likelihood.memory import roles
from zastats.distributions._laws import nests
from zastats.distributions._margin import Margin
from zastats.distributions._mixture import MixtureFamily
from zastats.results._fit import Fit

_ERRORS = 2.6  # how many standard errors the residuals' variance may lie from the law's


def likelihood_ratio_test(full: Fit, restricted: Fit) -> tuple[float, float, int]:
    if obstacle := full.obstacle(restricted):
        raise ValueError(f"The two fits are not comparable: {obstacle}.")
    statistic, df = 2 * (full.llf - restricted.llf), full.estimated - restricted.estimated
    if df < 1:
        raise ValueError(
            "The restricted model must have fewer parameters. Call compare_lr_test on the larger."
        )
    scale = 1.0
    if statistic < -2e-6:
        notices.warn(
            "The restricted model has the higher likelihood: the models are not nested, or the larger one is "
            "not at its maximum.",
            ConvergenceWarning,
        )
    elif reason := _irregularity(full, restricted):
        notices.warn(
            f"The chi-squared p-value does not hold: {reason}. Compare the fits by their bic, or by a backtest.",
            UserWarning,
        )
    elif (scale := _dispersion(full)) != 1:
        notices.warn(
            f"The residuals have {scale:.3g} times the variance of the quasi-likelihood's law, so the statistic is "
            "not chi-squared. The p-value is that of the statistic over this factor, which holds if the errors are "
            "independent and their variance is constant. wald_test needs neither.",
            UserWarning,
        )
    return statistic, float(stats.chi2.sf(statistic / scale, df)), df


def _regimes(margin: Margin) -> list[str]:
    family = margin.family
    return [Margin(law).label for law in family.laws] if isinstance(family, MixtureFamily) else [margin.label]


def _irregularity(full: Fit, restricted: Fit) -> str | None:
    for large, small in zip(full.problem.margins, restricted.problem.margins, strict=False):
        ours, theirs = _regimes(large), _regimes(small)
        if len(ours) != len(theirs) or (large.multimodal and not small.multimodal and len(ours) == 1):
            return "with fewer regimes, or fewer parts of a mixed law, the parameters of the others are not identified"
        if not all(map(nests, ours, theirs)):
            return f"the {small.label} law is no special case of the {large.label}"
    wide, narrow = (fit.problem.members[0].mean for fit in (full, restricted))
    if wide.link not in (narrow.link, "power") and any(narrow.order):
        return f"the {narrow.link} link is no special case of the {wide.link}"
    if names := _lost_memory(full, restricted):
        return f"without the dropped dynamics, nothing identifies {', '.join(names)}"
    return None


def _lost_memory(full: Fit, restricted: Fit) -> list[str]:
    """The free lags of the states that nothing drives under the null (Davies 1987)."""
    held, free = restricted.fixed, set(full.names) - full.fixed.keys()
    driven = {
        state
        for state, own in roles(restricted.problem).items()
        if any(held.get(name) != 0 for name in own.drivers)
    }
    idle = (own for state, own in roles(full.problem).items() if state not in driven)
    return [name for own in idle for name in own.memory if name in free]


def _dispersion(fit: Fit) -> float:
    """The largest ratio of the residuals' variance to a quasi-likelihood's own, if any clearly differs from 1."""
    ratios, differs = [], False
    for margin, errors in zip(fit.problem.margins, fit.fitted.process.errors, strict=True):
        ratios.append(1.0)
        if margin.quasi:
            pool, law = fit.fitted.pools[len(ratios) - 1], errors.law
            variance, skew, kurtosis = law.stats("vsk")
            spread = kurtosis + 2 - 4 * skew * np.sqrt(variance) + 4 * variance  # given that their mean is 1
            ratios[-1] = float(pool.var() / variance)
            differs |= abs(ratios[-1] - 1) > _ERRORS * np.sqrt(spread / len(pool))
    return max(ratios) if differs else 1.0
