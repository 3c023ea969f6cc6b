"""What a user must be told of a fit that has converged. Each caution is a Python warning and a line of the summary."""

from __future__ import annotations

import numpy as np

from zastats._data.holes import missing_zeros
from zastats._data.sample import by_series
from zastats.distributions._varying import LogFamily
from zastats.results._fit import Fit

_FAR, _ERRORS = 1.5, 4.0  # a ratio of the means that matters, if it lies this many standard errors from 1
_USELESS = 2.0  # and one that needs no standard error
_TOTALS, _DRAWS, _AT_ONCE = 200, 2 * 10**7, 10**5  # the most totals, and values, to simulate


def mean_ratio(fit: Fit, place: int) -> float:
    """The mean of the fitted values over that of the data."""
    with np.errstate(all="ignore"):
        return float(fit.fitted.means[place].sum() / by_series(fit.sample.y)[place].sum())


def _is_beyond_chance(fit: Fit, place: int, ratio: float) -> bool:
    """The data's own spread must not explain the gap, nor must the law's: under a heavy tail, a true mean lies
    far above that of most samples. So the observed total has to be outside the range of simulated ones."""
    y, means = by_series(fit.sample.y)[place], fit.fitted.means[place]
    if not np.isfinite(means).all():
        return True
    gaps = (means - y) / y.max()
    if 1 / _USELESS < ratio < _USELESS and abs(gaps.sum()) < _ERRORS * np.sqrt(gaps @ gaps):
        return False
    laws, rng = fit.usual.errors[place].exact(fit.fitted.distribution(place)), np.random.default_rng(0)
    count = min(max(_DRAWS // len(y), 20), _TOTALS)
    batch = min(max(_AT_ONCE // len(y), 1), count)
    totals = (laws.rvs((batch, len(y)), rng).sum(axis=1) for _ in range(count // batch))
    return all(((own > y.sum()) == (ratio > 1)).all() for own in totals)


def miscalibration(fit: Fit, place: int) -> str | None:
    ratio = mean_ratio(fit, place)
    if not (ratio > _FAR or ratio < 1 / _FAR) or not fit.problem.positive[place].any():
        return None
    with np.errstate(all="ignore"):
        if not _is_beyond_chance(fit, place, ratio):
            return None
    member, margin = fit.problem.members[place], fit.problem.margins[place]
    remedies = []
    if not member.rounding and (ties := fit.problem.ties[place]).heavy and ties.step:
        remedies.append(f"rounded_to={ties.step:g} suits these tied values")
    if member.mean.link == "log" and member.mean.news_names - {"log_eps", "log_y", "standardized"}:
        remedies.append("news='log_eps' keeps one large error from blowing the mean up")
    if margin.quasi or margin.label == "gamma":
        remedies.append("link='linear' or other news may follow the largest values better")
    else:
        where = " in ZAMEM" if isinstance(margin.family, LogFamily) else ""
        remedies.append(f"dist='gamma'{where} aims at the mean whatever the true law")
    remedies.append("a mixture of lognormals (MACD) can fit both body and tail")
    return (
        f"The fitted values{member.whose} average {ratio:.3g} times the data, so means and their forecasts are "
        f"unreliable. What helps: {'; '.join(remedies)}; or use quantiles."
    )


def cautions(fit: Fit) -> list[str]:
    problem, estimate, found = fit.problem, fit.estimate, []
    if estimate.converged and not problem.is_invertible(fit.params):
        found.append(
            "The recursion is not invertible: it never forgets its start-up value. Try a lower order, or more rows."
        )
    for member, margin in zip(problem.members, problem.margins, strict=True):
        if (tail := margin.at(fit.values).tail_index) < 1.1:
            found.append(
                f"The errors{member.whose} barely have a mean (tail index {tail:.4f}), so mu, the fitted values and "
                "the forecast means are unreliable. Use quantiles, or another error law."
            )
        if text := miscalibration(fit, member.place):
            found.append(text)
    if text := missing_zeros(fit.sample.index, fit.sample.y):
        found.append(text)
    if fit.rule.groups is not None and fit.rule.groups.max() < estimate.basis.shape[1]:
        found.append(
            "There are no more clusters than parameters, so the covariance is singular. Use more clusters, or "
            "another cov_type."
        )
    return found
