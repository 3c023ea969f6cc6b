"""The test of whether some series of a system move others."""

from __future__ import annotations

from typing import Any

import numpy as np

from zastats.diagnostics import Diagnostic
from zastats.diagnostics._outcome import chi_squared
from zastats.forecasting._vector import place_of
from zastats.results._fit import Fit


def causality_test(fit: Fit, caused: Any, causing: Any, now: bool) -> Diagnostic:
    names = fit.sample.series

    def located(given: Any, argument: str) -> list[int]:
        return [place_of(names, name, argument) for name in (given if np.ndim(given) else [given])]

    rows = located(caused, "caused")
    sources = (
        [j for j in range(len(names)) if j not in rows] if causing is None else located(causing, "causing")
    )
    if not rows or not sources or set(rows) & set(sources):
        raise ValueError("caused and causing must each name a series, and none may be in both. Change them.")
    terms = [term for member in fit.problem.members if member.place in rows for term in member.regressors()]
    tested = [t.coefficient for t in terms if t.source in sources and (t.lag or now)]
    effect, cause = (", ".join(names[i] for i in dict.fromkeys(group)) for group in (rows, sources))
    if not (tested := [name for name in tested if name not in fit.fixed]):
        raise ValueError(f"The model has no free effect of {cause} on {effect}. Build it with alpha='full'.")
    chosen, bound = np.isin(fit.names, tested), fit.estimate.on_bound
    statistic, df = (
        fit.inference.wald(np.eye(len(chosen))[chosen & ~bound]) if (chosen & ~bound).any() else (0.0, 0)
    )
    line, notes = chi_squared(statistic, df + int((chosen & bound).sum())), [f"Tested: {', '.join(tested)}."]
    if any(p.lower == 0 for p in fit.problem.table.parameters if p.name in tested):
        notes.append(
            "The null lies on a bound, so the test is conservative. enforce_stationarity=False lifts it."
        )
    null = f"{cause} {'has no effect on' if now else 'does not Granger-cause'} {effect}"
    return Diagnostic("Causality test", null, {"Wald": line}, notes)
