"""What the fit of several series returns."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from zastats._basics import checks
from zastats._basics.types import Floats
from zastats.diagnostics._outcome import Diagnostic, chi_squared
from zastats.dynamics._vector import Term
from zastats.forecasting._vector import chosen
from zastats.results._base import FitResults
from zastats.results._resampling import Resampling
from zastats.results._responses import ImpulseResponses, impulse_responses
from zastats.results._vector_checks import VectorChecks
from zastats.results._vector_outlook import VectorOutlook
from zastats.results.summary._rendering import Summary
from zastats.results.summary._vector_wording import summarize


class VMEMResults(VectorOutlook, VectorChecks, Resampling, FitResults):
    """The results of a `VMEM`. Estimates, tests on them, new rows and saving work as for one series.

    Series such as `fittedvalues` have a column for each. In the triangular form they are conditional on the past and
    on the current values of the later columns.
    """

    def _frame(self, values: Floats) -> Any:
        sample = self._problem.sample
        return (
            pd.DataFrame(values, sample.index, list(sample.series), copy=True)
            if sample.labelled
            else np.array(values)
        )

    @property
    def fittedvalues(self) -> Any:
        """The conditional means."""
        return self._frame(self._fitted["mean"])

    @property
    def prob_positive(self) -> Any:
        """The conditional probabilities of a positive value."""
        return self._frame(self._fitted["pi"])

    @property
    def resid(self) -> Any:
        """y over the conditional mean of a positive value."""
        return self._frame(self._problem.sample.y / self._fitted["scale"])

    @property
    def resid_response(self) -> Any:
        """y less `fittedvalues`."""
        return self._frame(self._problem.sample.y - self._fitted["mean"])

    @property
    def resid_occurrence(self) -> Any:
        """``(1(y > 0) - pi) / sqrt(pi (1 - pi))``, and 0 where pi is 0 or 1."""
        pi = self._fitted["pi"]
        spread = np.sqrt(pi * (1 - pi))
        return self._frame(((self._problem.sample.y > 0) - pi) / np.where(spread > 0, spread, np.inf))

    # The system

    def _equation_terms(self) -> list[tuple[int, Term]]:
        return [
            (i, t)
            for i, member in enumerate(self._problem.dynamics.members)
            for t in member.mean + member.logit
        ]

    def _matrices(self, values: pd.Series, absent: float) -> dict[str, pd.DataFrame]:
        names, found = self._process.names, dict[str, Floats]()
        for i, term in self._equation_terms():
            if term.source is not None:
                found.setdefault(term.family, np.full((len(names),) * 2, absent))[i, term.source] = values[
                    term.coefficient
                ]
        if copula := self._problem.structure.copula:
            matrix = found["copula.rho"] = np.where(np.eye(len(names)), 1.0 + absent, 0.0)
            matrix[np.triu_indices(len(names), 1)] = matrix.T[np.triu_indices(len(names), 1)] = values[
                copula.correlations()
            ]
        labels = pd.Index(names, name="equation"), pd.Index(names, name="source")
        return {family: pd.DataFrame(matrix, *labels) for family, matrix in found.items()}

    @property
    def matrices(self) -> dict[str, pd.DataFrame]:
        """The coefficients as frames of equations by sources, under keys such as ``"contemp"``, ``"alpha.L1"`` and
        ``"copula.rho"``. A term that the model lacks is 0."""
        return self._matrices(self.params, 0.0)

    @property
    def matrices_bse(self) -> dict[str, pd.DataFrame]:
        """The standard errors of `matrices`; NaN for a term that the model lacks."""
        return self._matrices(self.bse, np.nan)

    @property
    def eigenvalues(self) -> Any:
        """Those of the companion matrix of the autoregression that link(mu) follows, the largest in modulus first."""
        return self._problem.linearized.eigenvalues(self._process.coefficients)

    @property
    def persistence(self) -> float:
        """The largest modulus among `eigenvalues`."""
        return self._problem.linearized.largest_root(self._process.coefficients)

    @property
    def is_stationary(self) -> bool:
        """Whether the system is stable: `persistence` is below 1."""
        return self.persistence < 1

    def impulse_responses(self, steps: int = 20, shock: Any = None) -> ImpulseResponses:
        """The effects of an error of ``1 + shock`` in the place of 1, in each series in turn.

        They keep the probabilities of zeros at their sample shares, and the other errors of the row as they are.

        Parameters
        ----------
        steps : int, default 20
            The last step.
        shock : float or one for each series, optional
            By default the standard deviation of that series' residuals.
        """
        return impulse_responses(self, steps, shock)

    def test_causality(
        self, caused: Any, causing: Any = None, *, contemporaneous: bool = False
    ) -> Diagnostic:
        """The Wald test that the past of some series is absent from the equations of others.

        It covers their news, zero dummies and past means, and their terms in the logits. An effect that passes
        through a third series is not tested.

        Parameters
        ----------
        caused, causing : str or list of str
            The series. By default `causing` is all the others.
        contemporaneous : bool, default False
            Whether to test their current values too.
        """
        names, now = self._process.names, checks.flag(contemporaneous, "contemporaneous")

        def located(given: Any, argument: str) -> list[int]:
            return [chosen(names, name, argument) for name in (given if np.ndim(given) else [given])]

        rows = located(caused, "caused")
        sources = (
            [j for j in range(len(names)) if j not in rows]
            if causing is None
            else located(causing, "causing")
        )
        if not rows or not sources or set(rows) & set(sources):
            raise ValueError(
                "caused and causing must each name a series, and none may be in both. Change them."
            )
        fixed = set(self.params.index[self._estimate.fixed])
        tested = [
            t.coefficient
            for i, t in self._equation_terms()
            if i in rows and t.source in sources and (t.lag or now)
        ]
        effect, cause = (", ".join(names[i] for i in dict.fromkeys(group)) for group in (rows, sources))
        if not (tested := [name for name in tested if name not in fixed]):
            raise ValueError(
                f"The model has no free effect of {cause} on {effect}. Build it with alpha='full'."
            )
        bound = [name for name in tested if self._estimate.on_bound[self._names.index(name)]]
        places = [self._names.index(name) for name in tested if name not in bound]
        statistic, df = self._inference()._wald(np.eye(len(self._names))[places]) if places else (0.0, 0)
        line, notes = chi_squared(statistic, df + len(bound)), [f"Tested: {', '.join(tested)}."]
        if any(p.lower == 0 for p in self._problem.table.parameters if p.name in tested):
            notes.append(
                "The null lies on a bound, so the test is conservative. enforce_stationarity=False lifts it."
            )
        null = f"{cause} {'has no effect on' if now else 'does not Granger-cause'} {effect}"
        return Diagnostic("Causality test", null, {"Wald": line}, notes)

    # What the shared methods ask

    def _owners(self) -> dict[str, str]:
        designs = self._problem.sample.designs.values()
        terms = {name: term for design in designs for term, names in design.terms.items() for name in names}
        names, owners = self._process.names, {}
        for i, term in self._equation_terms():
            family = (
                term.family.removesuffix(f".L{term.lag}") if term.lag else terms.get(term.family, term.family)
            )
            owners[term.coefficient] = f"{family}.{names[i]}"
        return owners

    def _measure(self) -> tuple[Any, Any]:
        return self._problem.densities, tuple(m.family._jacobian for m in self._problem.structure.margins)

    def _extra_notes(self) -> list[str]:
        return []

    def _law_label(self) -> str:
        return " and ".join(dict.fromkeys(margin.family._label for margin in self._problem.structure.margins))

    def _summary(self, yname: Any, xname: Any, title: Any, alpha: float) -> Summary:
        return summarize(self, yname, xname, title, alpha)
