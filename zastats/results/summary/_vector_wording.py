"""What the summary of several series says about their model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from zastats.dynamics._news import NEWS
from zastats.results.summary._content import Description, FittedLaw, sample_facts, summary_of
from zastats.results.summary._rendering import Rows, Summary

if TYPE_CHECKING:
    from zastats.results._vmem import VMEMResults

_SIDES = {False: "zero", True: "positive"}


def summarize(results: VMEMResults, yname: Any, xname: Any, title: Any, alpha: float) -> Summary:
    structure, process = results._problem.structure, results._process
    laws = [
        FittedLaw(law, m.names(), m.series) for law, m in zip(process.laws, structure.margins, strict=True)
    ]
    memory = [("Largest eigenvalue", "system", results.persistence, results.is_stationary)]
    description = Description(
        f"{'Stochastic' if structure.factor else 'Vector'} Multiplicative Error Model",
        _facts(results, yname),
        _in_words(results),
        memory if process.linearized.order else [],
        laws,
        _zero_notes(results) + results._extra_notes(),
    )
    return summary_of(results, description, xname, title, alpha)


def _facts(results: VMEMResults, yname: Any) -> Rows:
    structure, sample, dynamics = (
        results._problem.structure,
        results._problem.sample,
        results._problem.dynamics,
    )
    names = sample.series if yname is None else [str(name) for name in np.ravel(yname)]
    if len(names) != len(sample.series):
        raise ValueError(f"yname has {len(names)} names for {len(sample.series)} series. Give one for each.")
    order = tuple(map(int, results.model._options["order"]))
    rows = [
        ["Model:", f"{'SMEM' if structure.factor else 'VMEM'}{order}"],
        ["Link, news:", f"{dynamics.link}, {dynamics.news if order[0] else 'none'}"],
    ]
    if len(names) > 1:
        triangular = "triangular" if structure.contemporaneous else "none"
        rows.append(
            ["Same-row effects:", f"{structure.copula.label} copula" if structure.copula else triangular]
        )
    for name, margin, share in zip(names, structure.margins, (sample.y == 0).mean(axis=0), strict=True):
        rows.append([f"{name}:", margin.family._label + f", {share:.1%} zeros" * bool(share)])
    return rows + sample_facts(sample)


def _in_words(results: VMEMResults) -> str:
    dynamics, sample = results._problem.dynamics, results._problem.sample
    state, level = ("ln(mu)", "ln(y)") if dynamics.link == "log" else ("mu", "y")
    present = {
        (t.series, t.lag > 0) if t.source is not None else t.series == "one"
        for m in dynamics.members
        for t in m.mean
    }
    parts = {
        True: "omega",
        False: "covariates",
        ("level", False): f"contemp * current {level}",
        ("zero", False): "contemp0 * current zeros",
        ("news", True): f"alpha * past {NEWS[dynamics.news].formula}",
        ("zero", True): "alpha0 * past zeros",
        ("state", True): f"beta * past {state}",
    }
    subject = "scale" if results._problem.structure.factor else "mean"
    subject += (
        " of a series' positive values" if any(m.augmented for m in dynamics.members) else " of a series"
    )
    after = " after division by the exposure" * (sample.exposure is not None)
    terms = " + ".join(text for kind, text in parts.items() if kind in present)
    return f"mu is the {subject}{after}, and {state} = {terms}. Names end in the equation, then the source."


def _zero_notes(results: VMEMResults) -> list[str]:
    problem, names, notes = results._problem, results._process.names, []
    positive = problem.sample.y > 0
    for i, (member, margin) in enumerate(
        zip(problem.dynamics.members, problem.structure.margins, strict=True)
    ):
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
        if margin.family._jacobian != 1:
            notes.append(f"The likelihood is that of the return whose square is {member.name}.")
    if dropped := problem.structure.pattern.dropped:
        notes.append(f"Left out, since the data do not identify them: {', '.join(dropped)}.")
    return notes
