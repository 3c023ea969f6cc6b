"""What the summary of several series says about their model."""

from __future__ import annotations

from typing import Any

import numpy as np

from zastats.results._fit import Fit
from zastats.results.summary._content import Description, sample_facts
from zastats.results.summary._rendering import Cells
from zastats.results.summary._wording import divisors, kink_notes, model_label, news_in_words, news_label

_SIDES = {False: "zero", True: "positive"}


def describe(fit: Fit, yname: Any, more: list[str]) -> Description:
    title = f"{'Stochastic' if fit.problem.specification.factor else 'Vector'} Multiplicative Error Model"
    notes = kink_notes(fit.problem.members[0].mean) + _zero_notes(fit) + more
    return Description(title, _facts(fit, yname), _in_words(fit), notes)


def _facts(fit: Fit, yname: Any) -> Cells:
    problem, sample, copula = fit.problem, fit.sample, fit.problem.specification.copula
    names = sample.series if yname is None else [str(name) for name in np.ravel(yname)]
    if len(names) != len(sample.series):
        raise ValueError(f"yname has {len(names)} names for {len(sample.series)} series. Give one for each.")
    rows = [["Model:", model_label(fit)], ["Link, news:", news_label(problem.members[0].mean)]]
    if len(names) > 1:
        triangular = "triangular" if any(m.coupling and m.coupling.now for m in problem.members) else "none"
        rows.append(["Same-row effects:", f"{copula.label} copula" if copula else triangular])
    if occurrence := next((member.occurrence for member in problem.members if member.occurrence), None):
        rows.append(["Occurrence:", occurrence.label])
    for name, margin, share in zip(names, problem.margins, (sample.y == 0).mean(axis=0), strict=True):
        rows.append([f"{name}:", f"{margin.label}, {share:.1%} zeros" if share else margin.label])
    return rows + sample_facts(sample)


def _in_words(fit: Fit) -> str:
    members, mean = fit.problem.members, fit.problem.members[0].mean
    state, level = ("ln(mu)", "ln(y)") if mean.link == "log" else ("mu", "y")
    present = {
        (t.series, t.lag > 0) if t.source is not None else t.series == "one"
        for m in members
        for t in m.states["state"]
    }
    parts: dict[Any, str] = {
        True: "omega",
        False: "covariates",
        ("linked", False): f"contemp * current {level}",
        ("zero", False): "contemp0 * current zeros",
        **{(t.series, True): news_in_words(t, state) for t in mean.active_terms()},
        ("bad_news", True): "gamma * that news where the sign was negative",
        ("zero", True): "alpha0 * past zeros",
        ("state", True): f"beta * past {state}",
    }
    subject = "scale" if fit.problem.specification.factor else "mean"
    subject += (
        " of a series' positive values" if any(m.occurrence or m.rules for m in members) else " of a series"
    )
    terms = " + ".join(text for kind, text in parts.items() if kind in present)
    return f"mu is the {subject}{divisors(fit)}, and {state} = {terms}. Names end in the equation, then the source."


def _zero_notes(fit: Fit) -> list[str]:
    problem, names, notes = fit.problem, fit.sample.series, []
    positive = problem.sample.y > 0
    for i, (member, margin) in enumerate(zip(problem.members, problem.margins, strict=True)):
        for source, when, then in member.rules:
            if np.array_equal(positive[:, i], positive[:, source]):
                notes.append(
                    f"{member.name} and {names[source]} are zero together, so one equation decides both."
                )
            else:
                notes.append(
                    f"{member.name} is certainly {_SIDES[then]} where {names[source]} is {_SIDES[when]}."
                )
        if problem.densities[i]:
            which = "Its other zeros" if member.rules else f"The zeros of {member.name}"
            notes.append(
                f"{which} count as densities, so the likelihood does not compare with one that has a logit."
            )
        if margin.jacobian == 0.5:
            notes.append(f"The likelihood is that of the return whose square is {member.name}.")
    if (coupling := problem.members[0].coupling) and (dropped := coupling.dropped):
        notes.append(f"Left out, since the data do not identify them: {', '.join(dropped)}.")
    return notes
