"""Reads from a sample which series are zero together, and which terms for the zeros it can identify."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from zastats._basics import checks
from zastats._basics.types import Floats, Integers, Mask
from zastats._data.sample import Design, Sample
from zastats._likelihood import identification
from zastats._likelihood.separation import separating
from zastats._likelihood.vector_options import Layout, Pattern, Structure
from zastats.dynamics._vector import Equations, Rule, Term, decided, held, key
from zastats.estimation._curvature import whiten
from zastats.forecasting._process import ages_of

_BY_CHANCE = 1e-3  # the probability, under independence, below which an empty cell is taken as a rule


def _rules(i: int, sources: Integers, positive: Mask, augmented: bool) -> tuple[Rule, ...]:
    rules: list[Rule] = []
    own = positive[:, i]
    for j in sources.tolist():
        for when in (False, True):
            undecided = decided(rules, positive)[0]
            seen = own[undecided & (positive[:, j] == when)]
            if (
                own[undecided].all()
                or not len(seen)
                or seen.any() != seen.all()
                or (seen[0] and not augmented)
            ):
                continue
            alike, rows = np.count_nonzero(own[undecided] == seen[0]), np.count_nonzero(undecided)
            log_chance = special.betaln(rows - len(seen) + 1, len(seen)) - special.betaln(
                alike - len(seen) + 1, len(seen)
            )
            if alike == len(seen) or log_chance < np.log(_BY_CHANCE):
                rules.append(Rule(j, when, bool(seen[0])))
    return tuple(rules)


class _Regressors:
    """The terms whose values the data alone give."""

    def __init__(self, sample: Sample, link: str) -> None:
        self.ages, self.columns = ages_of(sample.starts, len(sample.y)), sample.columns()
        self.columns["one"] = np.ones(len(sample.y))
        for j in range(len(sample.series)):
            y = self.columns[key("y", j)]
            self.columns |= {
                key("zero", j): 1 - self.columns[key("positive", j)],
                key("level", j): self.columns[key("log_y", j)] if link == "log" else y,
                key("size", j): np.maximum(y / y.mean() - 1, 0),
            }

    def matrix(self, terms: Sequence[Term], rows: Mask) -> Floats:
        return np.array([np.roll(self.columns[t.reads], t.lag)[rows] for t in terms]).reshape(len(terms), -1)

    def redundant(self, terms: Sequence[Term], rows: Mask) -> list[Term]:
        """Those that the terms before them explain in these rows."""
        matrix = self.matrix(terms, rows)
        gram, kept = matrix @ matrix.T, list[int]()
        for i in range(len(terms)):
            chosen = [*kept, i]
            if not whiten(gram[np.ix_(chosen, chosen)], np.eye(len(chosen)), 1e-11)[1].any():
                kept = chosen
        return [term for i, term in enumerate(terms) if i not in kept]


def _preferred(terms: Sequence[Term], i: int) -> list[Term]:
    """Intercepts and covariates, then by lag with the series' own terms first."""
    return sorted(terms, key=lambda term: (term.source is not None, term.lag, term.source != i))


def _unidentified(i: int, member: Equations, data: _Regressors, positive: Mask) -> list[Term]:
    plain = _preferred([term for term in member.mean if term.source is None or term.series == "zero"], i)
    dropped = []
    if any(term.series == "zero" for term in plain):
        dropped = data.redundant(plain, positive[:, i] & (data.ages >= held(member.mean)))
    undecided, terms = decided(member.rules, positive)[0], _preferred(member.logit, i)
    while any(term.source is not None for term in terms):
        rows = undecided & (data.ages >= held(tuple(terms)))
        spare = [term for term in data.redundant(terms, rows) if term.source is not None]
        if not spare:
            guilty = separating(data.matrix(terms, rows), positive[rows, i])
            if not guilty.any():
                break
            culprits = [t for t, fault in zip(terms, guilty, strict=True) if fault and t.source is not None]
            spare = culprits[-1:] or [term for term in terms if term.source is not None]
        dropped, terms = dropped + spare, [term for term in terms if term not in spare]
    return [term for term in dropped if term.source is not None]


def find_pattern(layout: Layout, sample: Sample) -> Pattern:
    positive, size = sample.y > 0, len(sample.series)
    zeros = tuple(not column.all() for column in positive.T)
    rules = tuple(
        _rules(i, np.flatnonzero(layout.contemporaneous[i] & zeros), positive, layout.is_augmented(i, zeros))
        for i in range(size)
    )
    certain = tuple(bool(positive[decided(rules[i], positive)[0], i].all()) for i in range(size))
    pattern = Pattern(zeros, rules, certain, ())
    structure = layout.structure(pattern)
    check_zeros(structure, sample.y, sample.index, layout.occurrence is None, fitted=False)
    _check_length(structure, sample)
    if not any(zeros):
        return pattern
    data, members = _Regressors(sample, layout.link), structure.dynamics.members
    dropped = [term for i, member in enumerate(members) for term in _unidentified(i, member, data, positive)]
    return pattern._replace(dropped=tuple(term.coefficient for term in dropped))


def check_zeros(structure: Structure, y: Floats, index: object, densities: bool, fitted: bool) -> None:
    """Refuses the zeros, and the positive values, to which the model gives no chance."""
    positive = y > 0
    for i, (member, margin) in enumerate(zip(structure.dynamics.members, structure.margins, strict=True)):
        name, (undecided, forced) = repr(member.name), decided(member.rules, positive)
        if structure.copula:
            remedy = (
                "A copula joins continuous laws only. Use copula=None, whose triangular form allows zeros."
            )
            checks.refuse_rows(~positive[:, i], index, name, "is zero", remedy)
        remedy = "The fit saw no such row, and gave it probability 0. Fit again with these rows (refit=True)."
        checks.refuse_rows(
            ~undecided & (positive[:, i] != forced), index, name, "breaks a rule for its zeros", remedy
        )
        is_density = margin.family._quasi and (densities or margin.family._jacobian != 1)
        if not (member.logit or is_density):
            lacking = (
                f"The {margin.family._label} law has no zeros: keep an occurrence, which gives them a logit."
            )
            checks.refuse_rows(
                undecided & ~positive[:, i], index, name, "is zero", remedy if fitted else lacking
            )


def _check_length(structure: Structure, sample: Sample) -> None:
    for member, margin in zip(structure.dynamics.members, structure.margins, strict=True):
        size = len(member.mean) + len(member.logit) + len(margin.names())
        if sample.live_rows(structure.dynamics.history) <= size:
            raise ValueError(
                f"{member.name!r} has too few rows: {len(sample.y):,}, from {sample.index[0]} on. Its equations need "
                f"more than their {size} parameters, besides the start-up. Use more data or a simpler model."
            )


def check_identified(structure: Structure, sample: Sample, fixed: Mapping[str, float] | None = None) -> None:
    """What estimation needs of a sample. With `fixed`, only what depends on the parameters that are left."""
    positive, design, logit = sample.y > 0, sample.designs["mean"], sample.designs["occurrence"]
    data = _Regressors(sample, structure.dynamics.link)
    for i, (member, margin) in enumerate(zip(structure.dynamics.members, structure.margins, strict=True)):
        rows = positive[:, i]
        if fixed is not None:
            free = {*(term.coefficient for term in member.mean), *margin.names()} - fixed.keys()
            if rows.sum() <= len(free) or (free & set(margin.names()) and not np.ptp(sample.y[rows, i])):
                raise ValueError(
                    f"{member.name!r} has {rows.sum()} positive values, too few or too alike for the {len(free)} "
                    "parameters that describe their size. Use more data or a simpler model."
                )
            continue
        constant = "omega" if design.intercept else None
        identification.check_rank(design, constant, rows)
        if current := [term for term in member.mean if term.series == "level"]:
            terms = [term for term in member.mean if not term.lag and term.series != "one"]
            names = [t.family if t.source is None else sample.series[t.source] for t in terms]
            columns = data.matrix(terms, rows)
            if np.ptp(own := data.columns[key("level", i)][rows]):
                names, columns = [*names, member.name], np.vstack([columns, own])
            if rows.sum() > len(names) + len(current):
                identification.check_rank(Design(tuple(names), columns), constant)
        if member.logit and logit.names:
            undecided = decided(member.rules, positive)[0]
            reached = replace(logit, columns=logit.columns[:, undecided])
            identification.check_rank(reached, "occ.omega" if logit.intercept else None)
            identification.check_separation(reached, bool(logit.intercept), rows[undecided])
