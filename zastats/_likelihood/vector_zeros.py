"""Reads from a sample which series are zero together, and which terms for the zeros it can identify."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import special

from zastats._basics.types import Floats, Integers, Mask
from zastats._data.sample import Design, Sample
from zastats._likelihood.identification import COLLINEAR, check_length, check_rank, check_zeros
from zastats._likelihood.separation import separating
from zastats._likelihood.specification import Specification
from zastats._likelihood.vector_options import Pattern, VectorOptions
from zastats.dynamics._coupling import Rule, decided
from zastats.dynamics._dynamics import Dynamics
from zastats.dynamics._equation import Regressor, key, longest_lag
from zastats.estimation._curvature import whiten

_BY_CHANCE = 1e-3  # the probability, under independence, below which an empty cell is taken as a rule


def _rules(i: int, sources: Integers, positive: Mask, augmented: bool) -> tuple[Rule, ...]:
    rules: list[Rule] = []
    own = positive[i]
    for j in sources.tolist():
        for when in (False, True):
            undecided = decided(rules, positive)[0]
            seen = own[undecided & (positive[j] == when)]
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
        self.ages, self.columns = sample.ages, sample.columns()
        self.columns["one"] = np.ones(len(sample.y))
        for j in range(len(sample.series)):
            y = self.columns[key("y", j)]
            self.columns |= {
                key("zero", j): 1 - self.columns[key("positive", j)],
                key("linked", j): self.columns[key("log_y", j)] if link == "log" else y,
                key("size", j): np.maximum(y / y.mean() - 1, 0),
            }

    def matrix(self, terms: Sequence[Regressor], rows: Mask) -> Floats:
        return np.array([np.roll(self.columns[t.reads], t.lag)[rows] for t in terms]).reshape(len(terms), -1)

    def redundant(self, terms: Sequence[Regressor], rows: Mask) -> list[Regressor]:
        """Those that the terms before them explain in these rows."""
        matrix = self.matrix(terms, rows)
        gram, kept = matrix @ matrix.T, list[int]()
        for i in range(len(terms)):
            chosen = [*kept, i]
            if not whiten(gram[np.ix_(chosen, chosen)], np.eye(len(chosen)), COLLINEAR)[1].any():
                kept = chosen
        return [term for i, term in enumerate(terms) if i not in kept]


def _is_optional(term: Regressor) -> bool:
    return term.source is not None and not term.coefficient.startswith("<")


def _preferred(terms: Sequence[Regressor], i: int) -> list[Regressor]:
    """Intercepts, covariates and a chain's own terms; then by lag, with the series' own terms first."""
    return sorted(terms, key=lambda term: (_is_optional(term), term.lag, term.source != i))


def _unidentified(member: Dynamics, data: _Regressors, positive: Mask) -> list[Regressor]:
    i, mean = member.place, member.states["state"]
    plain = _preferred([term for term in mean if term.source is None or term.series == "zero"], i)
    dropped = []
    if any(term.series == "zero" for term in plain):
        dropped = [
            t
            for t in data.redundant(plain, positive[i] & (data.ages >= longest_lag(mean)))
            if _is_optional(t)
        ]
    undecided, logit = decided(member.rules, positive)[0], member.states.get("logit", [])
    terms = _preferred([term for term in logit if term.reads in data.columns], i)
    for term in terms:
        if term.source is not None and not _is_optional(term):  # a chain's probability may be 0 or 1
            (after,) = data.matrix([term], np.ones(len(undecided), dtype=bool)) > 0
            if len(np.unique(positive[i, undecided & after & (data.ages > 0)])) < 2:
                undecided = undecided & ~after
    while optional := [term for term in terms if _is_optional(term)]:
        rows = undecided & (data.ages >= longest_lag([term for term in logit if term not in dropped]))
        spare = [term for term in data.redundant(terms, rows) if term in optional]
        if not spare:
            guilty = separating(data.matrix(terms, rows), positive[i, rows])
            if not guilty.any():
                break
            spare = [t for t, fault in zip(terms, guilty, strict=True) if fault and t in optional][
                -1:
            ] or optional
        dropped, terms = dropped + spare, [term for term in terms if term not in spare]
    return dropped


def find_pattern(options: VectorOptions, sample: Sample) -> Pattern:
    positive, size = sample.y.T > 0, len(sample.series)
    zeros = tuple(not column.all() for column in positive)
    rules = tuple(
        _rules(
            i, np.flatnonzero(options.contemporaneous[i] & zeros), positive, options.is_augmented(i, zeros)
        )
        for i in range(size)
    )
    certain = tuple(bool(positive[i, decided(rules[i], positive)[0]].all()) for i in range(size))
    pattern = Pattern(zeros, rules, certain, ())
    specification = options.specification(pattern)
    check_zeros(specification, sample.name, sample.y, sample.index)
    check_length(specification, sample)
    if not any(zeros):
        return pattern
    data, members = _Regressors(sample, options.mean.link), specification.members
    dropped = [term for member in members for term in _unidentified(member, data, positive)]
    return pattern._replace(dropped=tuple(term.coefficient for term in dropped))


def check_current_values(specification: Specification, sample: Sample) -> None:
    """Refuses a series that the current values of others, with the covariates, repeat."""
    data, constant = _Regressors(sample, specification.members[0].mean.link), sample.designs["mean"].intercept
    for member, name, rows in zip(specification.members, sample.series, sample.y.T > 0, strict=True):
        terms = [term for term in member.states["state"] if not term.lag and term.series != "one"]
        if current := sum(term.series == "linked" for term in terms):
            names = [t.family if t.source is None else sample.series[t.source] for t in terms]
            columns = data.matrix(terms, rows)
            if np.ptp(own := data.columns[member.key("linked")][rows]):
                names, columns = [*names, name], np.vstack([columns, own])
            if rows.sum() > len(names) + current:
                check_rank(Design(tuple(names), columns), "omega" if constant else None)
