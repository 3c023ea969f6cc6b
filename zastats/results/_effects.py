"""The effects of covariates on the mean and on the probability of a zero."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from zastats._basics import checks, notices
from zastats._basics.types import Floats
from zastats._data.sample import PREFIXES
from zastats._likelihood.sensitivity import Sensitivities, Sensitivity
from zastats.graphics._grids import plot_effects
from zastats.results._delta import interval, neighbours, standard_errors, two_sided
from zastats.results._fit import Fit
from zastats.results.summary._content import number
from zastats.results.summary._rendering import Summary, TextTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METHODS = {"dydx": "dy/dx", "eydx": "d(ln y)/dx"}
_HORIZONS = ["immediate", "long run"]
_MAX_STEPS, _MOST_PANELS = 10_000, 12


class MarginalEffects:
    """What one more unit of each covariate does: in its own row, and in the long run if the change lasts.

    Attributes
    ----------
    margeff : Series
        The effects, by ``outcome`` ("mean" or "P(zero)"), ``covariate`` and ``horizon``. In a model of several
        series, an outcome ends in its series' name.
    margeff_se : Series
        Their standard errors, by the delta method.
    """

    def __init__(self, fit: Fit, at: str, method: str) -> None:
        self._fit, self._at = fit, checks.choice(at, ("overall", "mean"), "at")
        self._method, members = checks.choice(method, _METHODS, "method"), fit.problem.members
        columns = _covariates(fit)
        _check(fit, columns)
        sensitivities = Sensitivities(
            fit.problem, list(columns.values()), fit.lags.terms, fit.fitted.pools, at == "mean"
        )
        self._here, self._covariates = sensitivities.at(fit.params), list(columns)
        self._near = [
            (i, gap, sensitivities.at(ahead), sensitivities.at(behind))
            for i, gap, ahead, behind in neighbours(fit)
        ]
        names = [f"{outcome}{member.whose}" for outcome in ("mean", "P(zero)") for member in members]
        self._shown = np.array(
            [True] * len(members) + [bool(member.occurrence or member.zero_cell) for member in members]
        )
        self._shown &= self._here.levels > 0
        self._outcomes = [name for name, shown in zip(names, self._shown, strict=True) if shown]
        self._settles = self._here.largest_root() < 1 - 1e-5
        if not self._settles:
            notices.warn(
                "The process is not stationary, so there is no long-run effect. Look at path().", UserWarning
            )

        def both(one: Sensitivity) -> Floats:
            first = one.path(0)[0]
            return np.array([first, one.long_run() if self._settles else first * np.nan])

        index = self._index(_HORIZONS, "horizon")
        effects, errors = (np.moveaxis(values, 0, -1).ravel() for values in self._with_errors(both))
        self.margeff, self.margeff_se = (
            pd.Series(effects, index, name="effect"),
            pd.Series(errors, index, name="std_err"),
        )

    @property
    def _ruled_out(self) -> list[str]:
        """The outcomes that no covariate can move. If that is all of them, they are still shown."""
        idle = [
            name for name in self._outcomes if not (self.margeff[name].any() or self.margeff_se[name].any())
        ]
        return idle if idle != self._outcomes else []

    def __repr__(self) -> str:
        return f"<Marginal effects of {', '.join(self._covariates)}: see summary(), path() and plot()>"

    def _index(self, last: Sequence[Any], name: str) -> pd.MultiIndex:
        """Its levels keep their order, so that pandas takes it as sorted."""
        levels = [self._outcomes, self._covariates, last]
        codes = np.indices([len(level) for level in levels]).reshape(3, -1)
        return pd.MultiIndex(levels, list(codes), names=["outcome", "covariate", name])

    def _with_errors(self, effects: Callable[[Sensitivity], Floats]) -> tuple[Floats, Floats]:
        def of(one: Sensitivity) -> Floats:
            found = effects(one)[:, self._shown]
            return found / one.levels[self._shown, None] if self._method == "eydx" else found

        values = of(self._here)
        jacobian = np.zeros((*values.shape, len(self._fit.params)))
        for place, gap, ahead, behind in self._near:
            jacobian[..., place] = (of(ahead) - of(behind)) / gap
        slight = np.abs(jacobian * self._fit.params) < 1e-6 * np.abs(values)[..., None]
        jacobian[slight & self._fit.unknown] = 0.0  # rounding must not cost an effect its standard error
        return values + 0.0, standard_errors(self._fit, jacobian)

    @property
    def tvalues(self) -> pd.Series:
        """``margeff / margeff_se``; NaN for an effect that the model rules out."""
        return self.margeff / self.margeff_se.where(self.margeff_se > 0)

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided, from the normal law."""
        return two_sided(self.tvalues)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals of the effects.

        Parameters
        ----------
        alpha : float, default 0.05
            The level is ``1 - alpha``.

        Returns
        -------
        DataFrame
            ``lower`` and ``upper``, indexed like `margeff`.
        """
        return _interval(self.margeff, self.margeff_se, alpha)

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The effects as a table of numbers.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have the level ``1 - alpha``.

        Returns
        -------
        DataFrame
            ``effect``, ``std_err``, ``z``, ``pvalue``, ``lower`` and ``upper``, indexed like `margeff`.
        """
        tests = self.tvalues.rename("z"), self.pvalues.rename("pvalue")
        return pd.concat([self.margeff, self.margeff_se, *tests, self.conf_int(alpha)], axis=1)

    def summary(self, alpha: float = 0.05) -> Summary:
        """The effects as a report.

        Parameters
        ----------
        alpha : float, default 0.05
            The intervals have the level ``1 - alpha``.

        Returns
        -------
        Summary
            Print it, or call its ``as_text``, ``as_html``, ``as_csv`` or ``as_latex``.
        """
        frame = self.summary_frame(alpha).drop(self._ruled_out, level="outcome")
        rows = [
            ["", _METHODS[self._method], "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        ]
        for (outcome, horizon), own in frame.groupby(["outcome", "horizon"], sort=False):
            rows.append([f"On {'the ' * outcome.startswith('mean')}{outcome}, {horizon}"])
            for (_, name, _), effect, error, z, pvalue, *ends in own.itertuples():
                tests = ["", ""] if math.isnan(z) else [f"{z:.3f}", f"{pvalue:.3f}"]
                rows.append([name, number(effect), number(error), *tests, *map(number, ends)])
        where = (
            "are averaged over the sample"
            if self._at == "overall"
            else "are taken at the states' sample means"
        )
        notes = [
            f"The effects of one more unit {where}. The immediate one is in the same row, given the past. The long-run "
            "one is that of a lasting change. Both are slopes, which hold for small changes."
        ]
        if self._ruled_out:
            notes.append(f"In this model the covariates do not move {', '.join(self._ruled_out)}.")
        if self._fit.found and not self._fit.found.converged:
            notes.append("The fit has not converged: see its summary.")
        title = f"{self._fit.view.kind} Marginal Effects: {self._fit.sample.name}"
        return Summary([TextTable(rows, "lrrrrrr", header=True, caption=title)], notes)

    def path(self, steps: int | None = None, alpha: float = 0.05) -> pd.DataFrame:
        """The way from the immediate effect to the long-run one, after a lasting change at step 0.

        Parameters
        ----------
        steps : int, optional
            The last step. By default the slowest part of the model has then settled to within 2%.
        alpha : float, default 0.05
            The pointwise intervals have the level ``1 - alpha``.

        Returns
        -------
        DataFrame
            ``effect``, ``std_err``, ``lower`` and ``upper``, by ``outcome``, ``covariate`` and ``step``.
        """
        if steps is None:
            root = self._here.largest_root()
            steps = (
                int(np.clip(math.log(0.02) / math.log(max(root, 0.01)), 10, 1000)) if self._settles else 50
            )
        count = checks.count(steps, "steps", 0, _MAX_STEPS)
        size = (count + 1) * self._here.outputs.shape[0] * len(self._covariates) * len(self._fit.params)
        checks.count(size, "steps times outcomes times covariates times parameters", high=10**8)
        index = self._index(range(count + 1), "step")
        effects, errors = (
            pd.Series(np.moveaxis(v, 0, -1).ravel(), index)
            for v in self._with_errors(lambda one: one.path(count))
        )
        return pd.concat(
            [effects.rename("effect"), errors.rename("std_err"), _interval(effects, errors, alpha)], axis=1
        )

    def plot(
        self, covariates: Any = None, steps: int | None = None, alpha: float = 0.05, *, ax: Any = None
    ) -> Figure:
        """Draws `path` with its band and the long-run effect: covariates down, the outcomes that they move across.

        Parameters
        ----------
        covariates : str or list of str, optional
            Which to draw; by default all, if there are at most 12.
        steps : int, optional
            The last step. By default the slowest part of the model has then settled to within 2%.
        alpha : float, default 0.05
            The bands have the level ``1 - alpha``.
        ax : array_like of Axes, optional
            Where to draw.

        Returns
        -------
        Figure
        """
        covariates = self._covariates if covariates is None else covariates
        chosen = [covariates] if isinstance(covariates, str) else list(covariates)
        for name in chosen:
            checks.choice(name, self._covariates, "covariates")
        checks.count(len(chosen), "The number of covariates to draw", 1, _MOST_PANELS)
        paths = self.path(steps, alpha).drop(self._ruled_out, level="outcome")
        limits = self.margeff.xs("long run", level="horizon")
        return plot_effects(paths, limits, chosen, _METHODS[self._method], ax)


def _interval(values: pd.Series, errors: pd.Series, alpha: float) -> pd.DataFrame:
    return pd.concat(interval(values, errors, alpha), axis=1, keys=["lower", "upper"])


def _covariates(fit: Fit) -> dict[str, list[str]]:
    """Each with its names in the equations. A formula's lags of the response are part of the dynamics."""
    found: dict[str, list[str]] = {}
    for role in ("mean", "occurrence", "seasonal", "variance"):
        for name in fit.sample.designs[role].names:
            if f"x:{name}" not in fit.lags.levels and np.ptp(fit.sample.covariates()[f"x:{name}"]):
                found.setdefault(name.removeprefix(PREFIXES[role]), []).append(name)
    return found


def _check(fit: Fit, columns: dict[str, list[str]]) -> None:
    problem, remedy = fit.problem, "Compare two simulations with different covariates instead."
    if not columns:
        raise ValueError(
            "This model has no covariate that moves its mean or its zeros. Add some to its formulas."
        )
    if fit.lags.others:
        raise ValueError(f"The term {fit.lags.others[0]!r} is not linear in the response. {remedy}")
    if problem.members[0].mean.thresholds:
        raise ValueError(f"With thresholds, an effect depends on the bands that it leads through. {remedy}")
    if problem.specification.factor:
        raise ValueError(f"The latent factor hides the errors, over which the effects are averaged. {remedy}")
    if fit.sample.designs["occurrence"].names and any(member.rules for member in problem.members):
        raise ValueError(
            f"The zeros of one series decide those of another, which the effects leave out. {remedy}"
        )
