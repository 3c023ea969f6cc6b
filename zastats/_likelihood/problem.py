"""A specification bound to a sample: the parameter table, the likelihood, and the limits of the parameters."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property, lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from zastats._basics import checks
from zastats._basics.parameters import Derived, Restriction
from zastats._basics.types import Floats, Mask
from zastats._data.sample import Sample, by_series
from zastats._engine.graph import Node
from zastats._engine.holding import only_in
from zastats._engine.program import Program
from zastats._likelihood.presample import (
    START_MEAN,
    START_MU,
    StartUp,
    raised_to_power,
    start_up_rules,
    start_ups,
)
from zastats._likelihood.separation import separating
from zastats._likelihood.specification import Specification, loglike_program
from zastats.distributions._rounding import Ties
from zastats.dynamics._coupling import decided
from zastats.dynamics._dynamics import Dynamics, Members
from zastats.dynamics._equation import (
    KINK_WIDTH,
    MAX_PERSISTENCE,
    Autoregression,
    Regressor,
    longest_lag,
    start_of,
)
from zastats.dynamics._mean import POWER
from zastats.dynamics._programs import slopes_program, values_program
from zastats.dynamics._system import System
from zastats.estimation._equalities import Equalities
from zastats.estimation._estimate import Fault
from zastats.estimation._likelihood import Binding, Likelihood
from zastats.estimation._table import ParameterTable
from zastats.estimation._units import Units
from zastats.forecasting._process import Process


@lru_cache(maxsize=256)
def _information_program(members: Members, place: int, weight: float) -> Program:
    member = System(members).members[place]
    return Program.derivatives(member.counted * member.log_scale * weight**0.5)


@lru_cache(maxsize=256)
def _memory_program(members: Members, state: str) -> Program:
    """The sum of the members' states of one name, with its derivatives in their start-up values alone."""
    states: list[Node] = [
        member.states[state] for member in System(members).members if state in member.states
    ]
    starts = {member.key(start_of(state)) for member in members}
    return Program.derivatives(only_in(reduce(Node.__add__, states), starts))


def _columns(members: Members, sample: Sample) -> dict[str, Floats]:
    """The sample's, and the cells of each rounded series, over its exposure."""
    data = sample.columns()
    for member, y in zip(members, by_series(sample.y), strict=True):
        if member.rounding:
            data |= {member.key(name): column for name, column in member.rounding.columns(y).items()}
            data[member.key("cell_top")] -= data.get(member.key("log_exposure"), 0.0)
    return data


FedLags = Sequence[Sequence[Regressor]]  # for each member, the lags of the responses that its formula adds


class Persistence(NamedTuple):
    label: str  # of the equation
    value: float
    is_stationary: bool


class Problem:
    """Of one series or several. With `frozen`, the start-up values are an earlier fit's, and `initial` is only
    remembered."""

    def __init__(
        self,
        specification: Specification,
        sample: Sample,
        initial: Any,
        constrained: bool,
        frozen: tuple[StartUp, ...] | None = None,
        equalities: Equalities | None = None,
    ) -> None:
        self.specification = specification.with_moving_starts(False) if frozen else specification
        self.members, self.margins = self.specification.members, specification.margins
        self.sample, self.data = sample, _columns(self.members, sample)
        self.initial, self.constrained, self.frozen = initial, constrained, frozen
        self.start_ups = frozen or start_ups(self.members, self.each(self.data, "y"), initial)
        self.smooth = all(m.mean.smooth and (m.variance is None or m.variance.smooth) for m in self.members)
        mean = self.members[0].mean
        self.slight_kinks = bool(mean.news_names & {"abs", "knots"})
        self.units = None
        if mean.link == "power" and not mean.anchored:
            self.units = Units(mean.in_units_of_state(), POWER.name, math.log(self.start_ups[0].averages.mu))

        self.outcomes: dict[str, tuple[float, float]] = {}  # of the parameters that are probabilities
        parameters, derived, constants = [], self._start_up_rules(), dict[str, float]()
        for member, margin, start_up in zip(self.members, self.margins, self.start_ups, strict=True):
            outcomes = self._outcomes(member)
            self.outcomes |= {member.named(name): counts for name, counts in outcomes.items()}
            parameters += member.size_parameters(constrained, margin.parameters())
            parameters += member.occurrence_parameters(outcomes)
            derived += margin.derived() + member.derived()
            derived += member.anchor([own.averages.errors() for own in self.start_ups])
            constants |= start_up.constants(member)
        if part := specification.copula or specification.factor:
            parameters += part.parameters()

        self.autoregressions = self._autoregressions()
        # Equalities may put a root on the unit circle, which rounding misses on either side.
        self._root_limit = 1 + 1e-9 if equalities else 1.0
        restrictions, complete = self._restrictions() if constrained else ([], True)
        restrictions += [one for member in self.members if constrained for one in member.sign_restrictions()]
        self.table = ParameterTable(
            parameters, restrictions, self._resolve, None if complete else self.is_stable, equalities
        )
        for name in set(self.table.names) & {alias for margin in self.margins for alias in margin.aliases}:
            raise ValueError(f"The covariate {name!r} is named like a parameter of the error law. Rename it.")
        self.binding = Binding(self.table.names, derived, constants, self.data, sample.starts)
        self.likelihood = self._likelihood_on(self.binding)

    def __reduce__(self) -> tuple[Any, ...]:
        """Compiled programs are rebuilt, not copied."""
        options = self.initial, self.constrained, self.frozen, self.table.equalities
        return type(self), (self.specification, self.sample, *options)

    def each(self, found: Mapping[str, Floats], name: str) -> list[Floats]:
        """One kind of column or series, for each member."""
        return [found[member.key(name)] for member in self.members]

    @property
    def positive(self) -> Mask:
        """Series by rows."""
        return by_series(self.sample.y) > 0

    @property
    def steps(self) -> list[float | None]:
        """To which each series is rounded."""
        return [member.rounding.step if member.rounding else None for member in self.members]

    def _outcomes(self, member: Dynamics) -> dict[str, tuple[float, float]]:
        if not (member.occurrence and member.occurrence.probabilities):
            return {}
        follows = np.ones(len(self.sample.y), dtype=bool)
        follows[self.sample.starts] = False
        undecided = decided(member.rules, self.positive)[0]
        return member.occurrence.outcomes(self.data[member.key("positive")], undecided, follows)

    def _start_up_rules(self) -> list[Derived]:
        rules = []
        for member, margin, (averages, values) in zip(
            self.members, self.margins, self.start_ups, strict=True
        ):
            rules += start_up_rules(
                member, margin, None if self.frozen else self.initial, averages, self.data
            )
            if member.mean.link == "power" and (self.frozen or self.initial != "unconditional"):
                rules = raised_to_power(rules, values["state"])
        return rules

    def _resolve(self, given: dict[str, float]) -> dict[str, float]:
        return reduce(lambda values, margin: margin.resolve(values), self.margins, given)

    def _likelihood_on(self, binding: Binding) -> Likelihood:
        return Likelihood(loglike_program(self.specification), binding)

    # Stationarity

    def _autoregressions(self) -> list[Autoregression]:
        """The first is that of the mean."""
        (member,), averages = self.members, self.start_ups[0].averages
        found = [member.mean.autoregression(averages.errors())]
        found += [member.variance.autoregression(averages.share)] if member.variance else []
        found += [member.occurrence_autoregression()] if member.occurrence else []
        return (
            found
            + member.mean.other_autoregressions(averages.errors())
            + member.daily_autoregressions(averages.errors())
        )

    def _restrictions(self) -> tuple[list[Restriction], bool]:
        """Linear conditions for stationarity, and whether they suffice."""
        restrictions = [
            restriction for equation in self.autoregressions for restriction in equation.restrictions()
        ]
        return restrictions, all(equation.order <= 2 for equation in self.autoregressions)

    def is_stable(self, values: Mapping[str, float]) -> bool:
        """As far as the restrictions do not say."""
        long = (equation for equation in self.autoregressions if equation.order > 2)
        return all(equation.largest_root(values) < self._root_limit for equation in long)

    def largest_root(self, values: Mapping[str, float]) -> float:
        """The rate at which the slowest part forgets."""
        return max((equation.largest_root(values) for equation in self.autoregressions), default=0.0)

    def persistence(self, params: Floats, fed: FedLags = ()) -> list[Persistence]:
        """For each equation that has any."""
        values = self.table.by_name(params)
        return [
            Persistence(equation.label, equation.persistence(values), equation.is_stationary(values))
            for equation in self.autoregressions_at(params, fed)
            if equation.order
        ]

    def autoregressions_at(self, params: Floats, fed: FedLags) -> list[Autoregression]:
        mean = self.members[0].mean.autoregression(
            self.start_ups[0].averages.errors(), fed[0] if fed else (), **self._multiples(params)
        )
        return [mean, *self.autoregressions[1:]]

    def _multiples(self, params: Floats) -> dict[str, float]:
        """A news term that is a multiple of its state counts with the sample's average multiple."""
        states = {
            member.key(term.series): member.key("state")
            for member in self.members
            for term in member.mean.active_terms()
            if term.news.scaled and member.shapes
        }
        series = self.series(params, *states, *states.values()) if states else {}
        found = {news: float(np.mean(series[news] / series[state])) for news, state in states.items()}
        return found | {
            m.key("bad_news"): found[m.key("news")] / 2 for m in self.members if m.key("news") in found
        }

    def is_invertible(self, params: Floats) -> bool:
        """Whether the effect of each start-up value on its state dies out over this sample."""
        first = self.members[0]
        plain = (
            first.mean.is_basic and first.mean.news == "y" and first.mean.order[1] == 1 and not first.daily
        )
        if plain and len(first.states) == 1 and abs(self.table.by_name(params).get("beta.L1", 2.0)) <= 1:
            return True  # no row is needed to tell
        members = self.specification.with_moving_starts(True).members
        with np.errstate(all="ignore"):
            coefficients = self.binding.coefficients(params)[0]
        mus = np.array([start_up.averages.mu_in(members[0]) for start_up in self.start_ups])
        for state in dict.fromkeys(state for member in members for state in member.states):
            program = _memory_program(members, state)
            starts = [member.key(start_of(state)) for member in members]
            if set(starts).isdisjoint(program.columns):
                continue
            gram = np.zeros((len(program.columns),) * 2)
            program.totals(coefficients, self.data, self.sample.starts, gram)
            effects = dict(zip(program.columns, gram.diagonal(), strict=True))
            units = mus if state == "state" and members[0].mean.link != "log" else np.ones(len(members))
            for start, unit in zip(starts, units, strict=True):
                if not effects.get(start, 0.0) < 2 * len(self.sample.y) * (units.sum() / unit) ** 2:
                    return False
        return True

    # What estimation needs

    @property
    def quasi(self) -> list[bool]:
        """For each series, whether the likelihood claims nothing of its errors but their mean."""
        joined = self.specification.copula or self.specification.factor
        pairs = zip(self.members, self.margins, strict=True)
        return [margin.quasi and not (joined or member.occurrence) for member, margin in pairs]

    @property
    def is_quasi(self) -> bool:
        return all(self.quasi)

    @cached_property
    def densities(self) -> tuple[bool, ...]:
        """For each series, whether any of its zeros count as densities."""
        positive = self.positive
        return tuple(
            not member.rounding and bool((member.counted(positive) & ~positive[member.place]).any())
            for member in self.members
        )

    def implied_fixed(self) -> dict[str, float]:
        """With spillovers both ways only one intercept is identified (Hautsch, Malec and Schienle 2011)."""
        member = self.members[0]
        both = member.occurrence and member.occurrence.spillover and member.mean.spillover
        return ({"occ.omega": 0.0} if both and "occ.omega" in self.table.names else {}) | self.table.constants

    def expected_information(self, params: Floats) -> Floats:
        """Of a quasi-likelihood, whatever the true law of the errors."""
        programs = (
            _information_program(self.members, i, margin.jacobian) for i, margin in enumerate(self.margins)
        )
        return np.sum([Likelihood(program, self.binding)(params, True).outer for program in programs], 0)

    @cached_property
    def guide(self) -> Likelihood | None:
        """Its outer product is the expected information of a quasi-likelihood, whose scores may vary far more.

        With few parameters it does not repay its own pass.
        """
        member = self.members[0]
        if not (self.is_quasi and self.likelihood.has_cheap_gradient) or member.rounding or member.variance:
            return None
        return Likelihood(_information_program(self.members, 0, self.margins[0].jacobian), self.binding)

    def smoothed(self, sharpness: float) -> Likelihood:
        """The likelihood with its kinks smoothed. Sharpness 1 gives a width that shrinks as rows grow."""
        widths = {
            member.key(KINK_WIDTH): (len(self.sample.y) * start_up.averages.share) ** (-1 / 3) / sharpness
            for member, start_up in zip(self.members, self.start_ups, strict=True)
        }
        return self._likelihood_on(self.binding._replace(constants={**self.binding.constants, **widths}))

    def surrogate(self, params: Floats) -> Likelihood:
        """What an M step maximises. With nothing unobserved, it is the likelihood."""
        return self.likelihood

    def collapsed(self, params: Floats, fixed: Collection[str]) -> bool:
        """Whether a part of the model has degenerated, so that the likelihood is unbounded."""
        return any(self._collapses(params, fixed))

    def _collapsed_parts(self, params: Floats, member: Dynamics) -> list[bool]:
        errors = self.margins[member.place].at(self.table.by_name(params)).given(self.data)
        return errors.collapsed(self.data[member.key("log_y")][self.data[member.key("y")] > 0])

    @cached_property
    def ties(self) -> list[Ties]:
        return [Ties.of(y) for y in by_series(self.sample.y)]

    def _collapses(self, params: Floats, fixed: Collection[str]) -> Iterator[Fault]:
        values = self.table.by_name(params)
        for member, margin in zip(self.members, self.margins, strict=True):
            try:
                errors, whose = margin.at(values), member.whose
            except ValueError:  # the shapes make no law
                continue
            capped = [
                p.name for p in margin.parameters() if p.name not in fixed and p.is_capped(values[p.name])
            ]
            edge = errors.has_edge and not any(name in fixed for name in margin.names)
            if (capped or edge) and not member.rounding and self.ties[member.place].heavy:
                ties = self.ties[member.place].in_words()
                yield Fault(
                    self.table.names, f"The error law{whose} has collapsed onto the ties in the data: {ties}"
                )
            elif margin.multimodal and any(self._collapsed_parts(params, member)):
                yield Fault(
                    margin.names,
                    f"A part of the error law{whose} has collapsed onto a few rows or one value, where the "
                    "likelihood has no upper bound. Use a law that is no mixture, or other start_params.",
                )
            elif capped:
                yield Fault(
                    margin.names,
                    f"The search ended on the numerical cap of {', '.join(capped)}: the likelihood rises towards a "
                    "degenerate law, which this family only approaches. Choose a simpler law, or fix that shape.",
                )

    def faults(self, params: Floats, fixed: Collection[str]) -> Iterator[Fault]:
        """Estimates that are on their way to infinity, which no gradient shows."""
        yield from self._collapses(params, fixed)
        member, values = self.members[0], self.table.by_name(params)
        pinned = [
            n for n, counts in self.outcomes.items() if all(counts) and abs(values[n] - 0.5) > 0.5 - 1e-9
        ]
        if pinned and (member.coupling or self.sample.designs["occurrence"].names):
            yield Fault(
                pinned, f"The covariates push {', '.join(pinned)} to 0 or 1 where they are zero. Center them."
            )
        if not (member.coupling or self.outcomes) and (names := self._separating_lags(params)):
            yield Fault(
                names,
                f"The past separates the zeros from the positive values, so {', '.join(names)} would be infinite. "
                "Use fewer lags, or occurrence=Markov(), whose probabilities may be 0 or 1.",
            )

    def _separating_lags(self, params: Floats) -> list[str]:
        """Of a lone series. A model of several has left such terms out."""
        regressors = self.members[0].states.get("logit", [])
        plain = [r for r in regressors if r.series in ("one", "size", "positive") or r.series in self.data]
        if not any(r.lag for r in plain) or np.abs(self.series(params, "logit")["logit"]).max() < 10:
            return []
        live = self.sample.ages >= longest_lag(regressors)
        series = self.data | self.series(params, "one", "size")
        columns = np.array([np.roll(series[r.series], r.lag)[live] for r in plain])
        culprits = separating(columns, self.data["y"][live] > 0)
        return [r.coefficient for r, guilty in zip(plain, culprits, strict=True) if guilty]

    # At given parameters

    def series(self, params: Floats, *names: str) -> dict[str, Floats]:
        """Series of `System` by key, row by row."""
        with np.errstate(all="ignore"):
            return self.binding.series(values_program(self.members, *names), params)

    def slopes(self, name: str, params: Floats) -> tuple[Floats, Floats]:
        """One of them, and its derivatives: rows by parameters."""
        return Likelihood(slopes_program(self.members, name), self.binding).rows(params)

    def start_ups_at(self, params: Floats) -> tuple[StartUp, ...]:
        values, first = self.binding.coefficients(params)[0], self.members[0].mean
        if first.link == "power":
            values[START_MEAN] = values.get(START_MU, first.mu_at(values[START_MEAN], values))
        return tuple(
            start_up._replace(
                values={state: float(values[member.key(start_of(state))]) for state in start_up.values}
            )
            for member, start_up in zip(self.members, self.start_ups, strict=True)
        )

    def process(self, params: Floats) -> Process:
        values = self.binding.coefficients(params)[0]
        errors = tuple(margin.at(values) for margin in self.margins)
        return Process(self.members, errors, values, self.largest_root(values), self.densities)

    # Parameters from a user

    def check_domain(self, values: Mapping[str, float], argument: str) -> None:
        """Refuses any of the parameters that no likelihood exists for."""
        for name, value in values.items():
            if not math.isfinite(value):
                raise ValueError(f"{argument} gives {name} = {value}. Every parameter must be finite.")
        self.check_powers(values, argument)
        for name in self.outcomes.keys() & values.keys():
            if not self._is_possible(name, values[name]):
                raise ValueError(
                    f"{argument} gives {name} = {values[name]:g}, under which the data are impossible. "
                    "Give a probability strictly between 0 and 1."
                )
        for margin in self.margins:
            if all(name in values for name in margin.names):
                margin.at(values)

    def check_powers(self, values: Mapping[str, float], argument: str) -> None:
        for shape in (m.named(shape.name) for m in self.members for shape in m.shapes if shape.lower > 0):
            if values.get(shape, 1.0) <= 0:
                raise ValueError(
                    f"{argument} gives {shape} = {values[shape]:g}. It must be positive; the limit at 0 is a logarithm."
                )

    def _is_possible(self, name: str, probability: float) -> bool:
        hits, misses = self.outcomes[name]
        return 0 < probability < 1 or (probability == 0 and not hits) or (probability == 1 and not misses)

    def are_possible(self, params: Floats) -> bool:
        """Whether the shapes make a law, and no probability contradicts the data."""
        try:
            self.check_domain(self.table.by_name(params), "params")
        except ValueError:
            return False
        return True

    def checked(self, params: Any) -> tuple[Floats, float]:
        """Parameters that have a likelihood, and its value."""
        vector = self.table.vector(self.implied_fixed() | self.table.some(params, "params"))
        self.check_domain(self.table.by_name(vector), "params")
        value = self.likelihood(vector).value
        if not np.isfinite(value):
            checks.refuse_rows(
                ~np.isfinite(self.likelihood.rows(vector)[0]),
                self.sample.index,
                "The likelihood",
                "does not exist",
                "Under these parameters the mean is not positive there, or a recursion explodes. Change them.",
            )
        return vector, value

    def check_constraints(self, values: Mapping[str, float], argument: str) -> None:
        """Refuses values, for any of the parameters, that a fit may not visit."""
        self.check_domain(values, argument)
        for name, level in self.table.constants.items():
            if values.get(name, level) != level:
                raise ValueError(
                    f"{argument} gives {name} = {values[name]:g}, but a constraint sets it to {level:g}. Leave it "
                    "out, or use the model without the constraint."
                )
        lift = "Change it, or build the model with enforce_stationarity=False."
        for parameter in self.table.parameters:
            value = values.get(parameter.name)
            if value is None:
                continue
            nearest = min(max(value, parameter.lower), parameter.upper)
            if not math.isclose(value, nearest, rel_tol=2e-6):  # a search stops that far short of c = 1
                signed = re.search(r"omega|contemp|\.L1", parameter.name)
                raise ValueError(
                    f"{argument} gives {parameter.name} = {value:g}, outside its range from "
                    f"{parameter.lower:g} to {parameter.upper:g}. {lift if signed else 'Change it.'}"
                )
        for weights, limit, meaning in self.table.restrictions:
            lowest = {
                p.name: (p.lower, p.upper)[weights[p.name] < 0]
                for p in self.table.parameters
                if p.name in weights
            }
            total = sum(weight * values.get(name, lowest[name]) for name, weight in weights.items())
            if total > limit + (1 - MAX_PERSISTENCE) / 2:
                named = ", ".join(f"{name} = {values[name]:g}" for name in weights if name in values)
                cause = f"{argument} gives {named}, which rules" if named else "A constraint rules"
                lost = meaning or "the range of a parameter that follows from the constraints"
                raise ValueError(f"{cause} out {lost}. {lift}")
