"""Tests of hypotheses on the parameters.

statsmodels' own versions would report a p-value for a parameter on a bound, and lose rank where the
parameters' units differ widely. These give its result objects.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import patsy
from scipy import stats
from statsmodels.stats.contrast import ContrastResults, WaldTestResults

from zastats._basics.types import Floats, Mask
from zastats._likelihood.problem import Problem


class _Untestable(ValueError):
    pass


def by_position(weights: Any, names: list[str]) -> Floats:
    """Weights on the parameters as an array. Labelled ones go by their labels, and the rest are zero."""
    if isinstance(weights, pd.Series | pd.DataFrame) and weights.axes[-1].inferred_type != "integer":
        for name in weights.axes[-1].difference(names):
            raise ValueError(f"{name!r} is not a parameter. The parameters are {', '.join(names)}.")
        weights = weights.T.reindex(names, fill_value=0).T
    return np.asarray(weights, dtype=float)


def linear_hypotheses(hypotheses: Any, names: list[str]) -> tuple[Floats, Floats]:
    """R and q of ``R @ params = q``."""
    if (
        isinstance(hypotheses, tuple)
        and len(hypotheses) == 2
        and isinstance(hypotheses[0], pd.Series | pd.DataFrame)
    ):
        hypotheses = by_position(hypotheses[0], names), hypotheses[1]
    elif isinstance(hypotheses, pd.Series | pd.DataFrame):
        hypotheses = by_position(hypotheses, names)
    try:
        constraint = patsy.DesignInfo(names).linear_constraint(hypotheses)
    except (patsy.PatsyError, ValueError) as error:
        raise ValueError(
            f"The hypothesis cannot be read. It must be linear in {', '.join(names)}.\n{error}"
        ) from error
    return constraint.coefs, constraint.constants.ravel()


class Inference(NamedTuple):
    names: list[str]
    params: Floats
    covariance: Floats
    untestable: Mask  # on a bound, or not identified
    df_resid: int

    def _spread(self, matrix: Floats) -> Floats:
        """The standard error of each combination; NaN where there is none."""
        variance = ((matrix @ self.covariance) * matrix).sum(axis=1)
        known = (variance > 1e-14 * (matrix**2 @ self.covariance.diagonal())) & ~(
            (matrix != 0) @ self.untestable
        )
        return np.sqrt(np.where(known, variance, np.nan))

    def t_test(self, hypotheses: Any, use_t: bool) -> ContrastResults:
        matrix, constants = linear_hypotheses(hypotheses, self.names)
        effect, spread = matrix @ self.params, self._spread(matrix)
        statistic = (effect - constants) / spread
        if use_t:
            return ContrastResults(effect=effect, t=statistic, sd=spread, df_denom=self.df_resid)
        return ContrastResults(
            effect=effect, statistic=statistic, sd=spread, df_denom=self.df_resid, distribution="norm"
        )

    def wald(self, hypotheses: Any) -> tuple[float, int]:
        matrix, constants = linear_hypotheses(hypotheses, self.names)
        spread = self._spread(matrix)
        if np.isnan(spread).any():
            involved = (matrix[np.isnan(spread)] != 0).any(axis=0)
            raise _Untestable(
                f"The hypothesis on {', '.join(np.array(self.names)[involved])} has no standard error: a "
                "parameter in it is fixed, on a bound or not identified. Leave it out."
            )
        scaled = matrix / spread[:, None]
        z = (matrix @ self.params - constants) / spread
        values, vectors = np.linalg.eigh(scaled @ self.covariance @ scaled.T)
        kept, z = values > 1e-13 * values[-1], z @ vectors
        if np.abs(z[~kept]).max(initial=0.0) > 1e-6 * max(1.0, np.abs(z).max()):
            raise _Untestable(
                "The hypotheses contradict each other, or their covariance is singular (too few clusters, or a "
                "binding constraint). Test fewer at once."
            )
        return float((z[kept] ** 2 / values[kept]).sum()), int(kept.sum())

    def wald_test(self, hypotheses: Any, use_f: bool, scalar: bool) -> ContrastResults:
        statistic, df = self.wald(hypotheses)
        value = np.float64(statistic) if scalar else np.array([[statistic]])
        if use_f:
            return ContrastResults(F=value / df, df_denom=self.df_resid, df_num=df)
        return ContrastResults(chi2=value, df_denom=df, statistic=value, distribution="chi2", dist_args=(df,))

    def wald_test_terms(
        self, terms: Mapping[str, list[str]], skip_single: bool, extra: Sequence[Any], combine: Sequence[str]
    ) -> WaldTestResults:
        def zeros(names: Sequence[str]) -> Floats:
            return np.eye(len(self.names))[[self.names.index(name) for name in names]]

        tests = {term: zeros(names) for term, names in terms.items() if len(names) > 1 or not skip_single}
        for part in combine:
            members = [name for term, names in terms.items() if part in term for name in names]
            if not members:
                raise ValueError(f"combine_terms has {part!r}, which is in none of {', '.join(terms)}.")
            tests[part] = zeros(members)
        rows = []
        for hypotheses in (tests := tests | dict(extra)).values():
            try:
                statistic, df = self.wald(hypotheses)
            except _Untestable:
                statistic, df = np.nan, len(linear_hypotheses(hypotheses, self.names)[0])
            rows.append((statistic, stats.chi2.sf(statistic, df), df))
        table = pd.DataFrame(rows, index=list(tests), columns=["statistic", "pvalue", "df_constraint"])
        return WaldTestResults(None, "chi2", None, table=table)


def terms_of(problem: Problem, fixed: Collection[str]) -> dict[str, list[str]]:
    """The free coefficients of the equations, for which zero is a hypothesis, grouped into terms."""
    designs = problem.sample.designs.values()
    of_column = {name: name for design in designs for name in design.names}
    of_column |= {name: term for design in designs for term, names in design.terms.items() for name in names}
    if clock := problem.sample.clock:
        of_column |= dict.fromkeys(clock.of_mean, "diurnal") | dict.fromkeys(clock.of_logit, "occ.diurnal")
    owners, terms = {"delta": "delta"}, dict[str, list[str]]()
    for member in problem.members:
        owners |= {member.named(name): member.named(of_column[name]) for name in member.seasonal}
        owners |= {r.coefficient: r.coefficient.replace(f".L{r.lag}", "", 1) for r in member.daily_terms}
        for r in member.regressors():
            family = r.family or r.coefficient
            term = family.removesuffix(f".L{r.lag}") if r.lag else of_column.get(family, family)
            owners[r.coefficient] = member.named(term)
    for name in problem.table.names:
        column = name.partition(".")[2]  # a covariate of the weights has a coefficient in each regime
        owner = (
            of_column.get(column) if name.startswith("regime") and name not in owners else owners.get(name)
        )
        if owner and name not in fixed:
            terms.setdefault(owner, []).append(name)
    return terms
