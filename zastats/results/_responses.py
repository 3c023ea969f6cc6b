"""Impulse responses, with bands by the delta method."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.parallel import picklable
from zastats._basics.parameters import complex_step
from zastats._basics.types import Floats
from zastats._likelihood.vector_problem import MAX_DERIVATIVES, VectorProblem
from zastats.dynamics._dynamics import Dynamics
from zastats.dynamics._programs import news_at
from zastats.graphics._grids import plot_responses
from zastats.results._delta import interval, standard_errors
from zastats.results._docstrings import documented
from zastats.results._fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


MAX_STEPS = 10_000
_STEP = 1e-7  # of a difference in the news' own parameters


@documented
class ImpulseResponses:
    """How each series answers one large error in each series.

    Attributes
    ----------
    responses : DataFrame
        By step from 0, with the column levels ``impulse`` and ``response``: the change in the mean of ln y under the
        log link, and of y under the linear, given that y is positive.
    shock : Series
        By how much each impulse's error exceeds 1.
    """

    def __init__(
        self, responses: pd.DataFrame, errors: Callable[[], Floats], shock: pd.Series, logged: bool
    ) -> None:
        self.responses, self._errors, self.shock, self._logged = responses, errors, shock, logged

    @cached_property
    def bse(self) -> pd.DataFrame:
        """The standard errors of `responses`."""
        frame = self.responses
        return pd.DataFrame(self._errors().reshape(frame.shape), frame.index, frame.columns)

    def __repr__(self) -> str:
        return (
            f"<Impulse responses over {len(self.responses) - 1} steps: see responses, conf_int() and plot()>"
        )

    def conf_int(self, alpha: float = 0.05) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Pointwise intervals for the responses, by the delta method.

        Parameters
        ----------
        %(alpha)s

        Returns
        -------
        lower, upper : DataFrame
            Their ends, each laid out like `responses`.
        """
        return interval(self.responses, self.bse, alpha)

    def plot(self, alpha: float = 0.05, *, ax: Any = None) -> Figure:
        """A panel for each response (row) and impulse (column), with the band.

        Parameters
        ----------
        %(band)s
        %(square_ax)s

        Returns
        -------
        %(figure)s
        """
        return plot_responses(self.responses, *self.conf_int(alpha), self._logged, ax)


def _news_after(member: Dynamics, values: Mapping[str, float], mu: float, shock: float, series: str) -> float:
    """What an error of ``1 + shock`` in the place of 1 adds to a news term."""
    with_shock, without = news_at(
        member, member.own(values), mu, mu * np.array([1 + shock, 1.0]), 1.0, series
    )
    return float(with_shock - without)


def impulse_responses(fit: Fit, steps: Any, shock: Any) -> ImpulseResponses:
    problem, process = cast(VectorProblem, fit.problem), fit.fitted.process
    steps = checks.count(steps, "steps", 0, MAX_STEPS)
    names = list(process.names)
    mean = problem.members[0].mean
    if (curved := {"log": "y", "linear": "log_y"}[mean.link]) in mean.news_names:
        raise ValueError(
            f"Under link={mean.link!r} the news {curved!r} is not linear in the state, so the responses have no closed "
            "form. Choose other news, or compare two forecasts."
        )
    if fit.lags.others:
        raise ValueError(
            f"The term {fit.lags.others[0]!r} is not linear in the response, so the responses have no closed form. "
            "Compare two forecasts."
        )
    if shock is None:
        sizes = np.array([errors.std() for errors in fit.fitted.pools])
    else:
        sizes = np.asarray(shock.reindex(names) if isinstance(shock, pd.Series) else shock, dtype=float)
        if sizes.shape not in ((), (len(names),)) or not (np.isfinite(sizes) & (sizes > -1)).all():
            raise ValueError(f"shock must be a number above -1, or one for each series, not {shock!r}.")
        sizes = sizes + np.zeros(len(names))
    mus = np.array([fit.fitted.series("mu", i).mean() for i in range(len(names))])
    level, linear = (
        np.log1p(sizes) if mean.link == "log" else sizes * mus,
        problem.linearized_at(fit.params, fit.lags.terms),
    )
    shapes = [member.named(shape.name) for member in problem.members for shape in member.shapes]
    moving = (
        [t.coefficient for m in problem.members for t in m.states["state"] if t.source is not None]
        + shapes
        + list(dict.fromkeys(t.coefficient for own in fit.lags.terms for t in own))
    )

    def impulses(values: Mapping[str, float]) -> Floats:
        """By news term and series."""
        found = np.zeros((len(mean.active_terms()), len(names)))
        for (t, i), _ in np.ndenumerate(found):
            if (member := problem.members[i]).coupling and member.coupling.heard:
                found[t, i] = _news_after(member, values, mus[i], sizes[i], mean.active_terms()[t].series)
        return found

    here = process.coefficients
    news, slopes = impulses(here), {n: impulses({**here, n: here[n] + _STEP}) for n in shapes}

    def responses(*point: Any) -> Any:
        values = dict(zip(moving, point, strict=True))
        moved = news + sum((ahead - news) / _STEP * (values[n] - here[n]) for n, ahead in slopes.items())
        pushes = {term.series: own for term, own in zip(mean.active_terms(), moved, strict=True)}
        found = linear.responses(
            values, steps, pushes | {"linked": level, "bad_news": pushes.get("news", 0.0) / 2}
        )
        found[0] += np.diag(level)
        return found.transpose(0, 2, 1).ravel()

    places = [fit.names.index(name) for name in moving]
    values = responses(*fit.params[places].tolist()).reshape(steps + 1, -1)
    columns = pd.MultiIndex.from_product([names, names], names=["impulse", "response"])
    frame = pd.DataFrame(values, pd.RangeIndex(steps + 1, name="step"), columns)
    errors = partial(_errors, fit, places, picklable(responses), frame.size)
    return ImpulseResponses(frame, errors, pd.Series(sizes, names, name="shock"), mean.link == "log")


def _errors(fit: Fit, places: list[int], function: Callable[..., Any], size: int) -> Floats:
    checks.count(size * len(places), "steps times pairs of series times parameters", high=MAX_DERIVATIVES)
    values, jacobian = complex_step(function, *fit.params[places])
    whole = np.zeros((len(values), len(fit.params)))
    whole[:, places] = jacobian.reshape(len(values), len(places))
    return standard_errors(fit, whole)
