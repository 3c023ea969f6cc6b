"""Impulse responses, with bands by the delta method."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from zastats._basics import checks
from zastats._basics.parameters import complex_step
from zastats._basics.types import Floats
from zastats.graphics._grids import plot_responses

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zastats.results._vmem import VMEMResults

MAX_STEPS = 10_000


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
        """The lower and the upper ends of pointwise intervals of level ``1 - alpha``."""
        margin = -special.ndtri(checks.fraction(alpha, "alpha") / 2) * self.bse
        return self.responses - margin, self.responses + margin

    def plot(self, alpha: float = 0.05, *, ax: Any = None) -> Figure:
        """A panel for each response (row) and impulse (column), with the band. `ax` is a square array of Axes."""
        return plot_responses(self.responses, *self.conf_int(alpha), self._logged, ax)


def impulse_responses(results: VMEMResults, steps: Any, shock: Any) -> ImpulseResponses:
    problem, process, steps = results._problem, results._process, checks.count(steps, "steps", 0, MAX_STEPS)
    linear, names, logged = problem.linearized, process.names, problem.dynamics.link == "log"
    if shock is None:
        sizes = np.array([errors.std() for errors in results._resampling()])
    else:
        sizes = np.asarray(shock.reindex(names) if isinstance(shock, pd.Series) else shock, dtype=float)
        if sizes.shape not in ((), (len(names),)) or not (np.isfinite(sizes) & (sizes > -1)).all():
            raise ValueError(f"shock must be a number above -1, or one for each series, not {shock!r}.")
        sizes = sizes + np.zeros(len(names))
    level = np.log1p(sizes) if logged else sizes * problem.each(results._params, "mu").mean(axis=0)
    news = {"eps": sizes, "log_eps": np.log1p(sizes)}.get(problem.dynamics.news, level)
    moving = [
        t.coefficient for member in problem.dynamics.members for t in member.mean if t.source is not None
    ]

    def responses(*values: Any) -> Any:
        found = linear.responses(dict(zip(moving, values, strict=True)), steps, news, level)
        found[0] += np.diag(level)
        return found.transpose(0, 2, 1).ravel()

    places = [results._names.index(name) for name in moving]
    values = responses(*results._params[places].tolist()).reshape(steps + 1, -1)
    columns = pd.MultiIndex.from_product([names, names], names=["impulse", "response"])
    frame = pd.DataFrame(values, pd.RangeIndex(steps + 1, name="step"), columns)
    errors = partial(_errors, results, places, responses)
    return ImpulseResponses(frame, errors, pd.Series(sizes, names, name="shock"), logged)


def _errors(results: VMEMResults, places: list[int], function: Callable[..., Any]) -> Floats:
    values, jacobian = complex_step(function, *results._params[places])
    jacobian = jacobian.reshape(len(values), len(places))
    variances = ((jacobian @ results._covariance[0][np.ix_(places, places)]) * jacobian).sum(axis=1)
    unknown = (jacobian != 0) @ results._rule.unknown(results._estimate)[places]
    return np.where(unknown, np.nan, np.sqrt(np.maximum(variances, 0.0)))
