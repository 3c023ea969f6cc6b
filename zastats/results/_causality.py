"""The test of whether some series of a system move others."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from zastats.diagnostics import Diagnostic
from zastats.diagnostics._outcome import chi_squared
from zastats.forecasting._vector import place_of
from zastats.results._fit import Fit


def _current(fit: Fit, rows: list[int]) -> list[int]:
    """The other series whose current values these equations read."""
    members, fixed = [fit.problem.members[i] for i in rows], fit.fixed
    read = {t.source for m in members for t in m.regressors() if not t.lag and fixed.get(t.coefficient) != 0}
    read |= {rule.source for member in members for rule in member.rules}
    return sorted(j for j in read if j is not None and j not in rows)


def _reduced(fit: Fit) -> Fit:
    if fit.problem.table.equalities:
        raise ValueError(
            "The constraints belong to this form. Fit the model with contemporaneous=False, and test that."
        )
    model = fit.view.variant(contemporaneous=False).model
    fixed = {name: value for name, value in fit.fixed.items() if name in model.param_names}
    return replace(Fit.of(model.fit(fixed=fixed)), rule=fit.rule)


def causality_test(fit: Fit, caused: Any, causing: Any, now: bool, granger: bool) -> Diagnostic:
    if now and granger:
        raise ValueError("Granger's null is about the past alone. Pass contemporaneous or granger, not both.")
    names = fit.sample.series

    def located(given: Any, argument: str) -> list[int]:
        return [place_of(names, name, argument) for name in (given if np.ndim(given) else [given])]

    rows = located(caused, "caused")
    sources = (
        [j for j in range(len(names)) if j not in rows] if causing is None else located(causing, "causing")
    )
    if not rows or not sources or set(rows) & set(sources):
        raise ValueError("caused and causing must each name a series, and none may be in both. Change them.")
    notes = []
    if granger and _current(fit, rows):
        fit = _reduced(fit)
        notes.append("The model was fitted again without current values.")
    terms = [term for i in rows for term in fit.problem.members[i].regressors()]
    tested = [t.coefficient for t in terms if t.source in sources and (t.lag or now)]
    effect, cause = (", ".join(names[i] for i in dict.fromkeys(group)) for group in (rows, sources))
    if not (tested := [name for name in tested if name not in fit.fixed]):
        raise ValueError(f"The model has no free effect of {cause} on {effect}. Build it with alpha='full'.")
    chosen, bound = np.isin(fit.names, tested), fit.estimate.on_bound
    statistic, df = (
        fit.inference.wald(np.eye(len(chosen))[chosen & ~bound]) if (chosen & ~bound).any() else (0.0, 0)
    )
    line = chi_squared(statistic, df + int((chosen & bound).sum()))
    notes.insert(0, f"Tested: {', '.join(tested)}.")
    if any(p.lower == 0 for p in fit.problem.table.parameters if p.name in tested):
        notes.append(
            "The null lies on a bound, so the test is conservative. enforce_stationarity=False lifts it."
        )
    null = f"{cause} {'has no effect on' if now else 'does not Granger-cause'} {effect}"
    if given := [names[j] for j in _current(fit, rows) if not (now and j in sources)]:
        subject = cause if now else f"the past of {cause}"
        null = f"{subject} has no effect on {effect}, given the current {', '.join(given)}"
        notes.append(
            "The past may also act through those current values. granger=True tests all that it predicts."
        )
    return Diagnostic("Causality test", null, {"Wald": line}, notes)
