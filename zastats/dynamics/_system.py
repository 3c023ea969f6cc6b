"""Joins the equations of a model into one graph for the engine. A model of one series has one member."""

from __future__ import annotations

from functools import cached_property

from zastats._engine import functions
from zastats._engine.graph import ONE, Call, Coefficient, Data, Equation, Node, Term
from zastats.distributions._varying import DispersedGamma, LogFamily
from zastats.dynamics._daily import DAY, DailyLevel
from zastats.dynamics._dynamics import Dynamics, Members, at_first_lag
from zastats.dynamics._equation import KINK_WIDTH, SIZE_UNIT, longest_lag, start_of
from zastats.dynamics._feedback import Feedback
from zastats.dynamics._mean import POWER
from zastats.dynamics._variance import IN_MEAN


class Member:
    """The series that belong to one column of the data, each made when first asked for.

    The data columns ``y``, ``log_y`` (0 at a zero) and ``positive`` are free of the exposure. The attributes
    ``y`` and ``log_y`` are free of the estimated seasonal factor and of the daily level too.
    """

    one: Node = ONE

    def __init__(self, system: System, dynamics: Dynamics) -> None:
        self.system, self.dynamics = system, dynamics
        self.width = Coefficient(dynamics.key(KINK_WIDTH), active=False)
        self.states = {state: self._equation(state) for state in dynamics.states}
        self.state, self.log_pattern = self.states["state"], Equation()
        self._named: dict[str, Node] = dict(self.states)
        self.log_season: Node = self.log_pattern
        if dynamics.daily:
            start = Coefficient(dynamics.key(start_of("level")), "level" in dynamics.moving_starts)
            self._days = DailyLevel(dynamics.daily, system.column(DAY), start, self.parameter)
            self.log_season = Call(functions.log, self._days.level) + self.log_pattern

    def _equation(self, state: str) -> Equation:
        dynamics, held = self.dynamics, longest_lag(self.dynamics.states[state])
        moves = state in dynamics.moving_starts or (state, dynamics.mean.link) == ("state", "power")
        return Equation(held, Coefficient(dynamics.key(start_of(state)), moves) if held else None)

    def fill(self) -> None:
        """Gives the states their terms, once all the members exist."""
        bands = self.dynamics.mean.switched
        for name in self.dynamics.seasonal:
            self.log_pattern.add(self.parameter(name), self.series(f"x:{name}"))
        if self.dynamics.daily:
            self._days.fill(self.eps)
        for state, equation in self.states.items():
            for regressor in self.dynamics.states[state]:
                coefficient = Coefficient(regressor.coefficient)
                if regressor in bands and regressor.series != (band := f"band:{bands[regressor]}"):
                    factors = self.series(at_first_lag(regressor)), self.series(band)
                    equation.terms.append(Term(1.0, coefficient, factors, 1))
                else:
                    equation.add(coefficient, self.system.series(regressor.reads), regressor.lag)

    def parameter(self, name: str) -> Coefficient:
        return Coefficient(self.dynamics.named(name))

    def column(self, name: str) -> Node:
        return self.system.column(self.dynamics.key(name))

    def series(self, name: str) -> Node:
        """A state, an attribute, or one of many of a kind: ``x:``, ``news:``, ``band:``, ``daily:``, ``delayed:``."""
        kind, colon, which = name.partition(":")
        if kind == "x" and colon:
            return self.system.column(name)
        if name not in self._named:
            self._named[name] = getattr(self, f"_{kind}")(which) if colon else getattr(self, name)
        return self._named[name]

    def _news(self, which: str) -> Node:
        return next(t.news for t in self.dynamics.mean.terms() if t.series == f"news:{which}").build(self)

    def _daily(self, which: str) -> Node:
        return self._days.carried[which]

    def _band(self, which: str) -> Node:
        """1 where y lies in the band. As in `size`, y keeps the seasonal factor: else the likelihood would jump."""
        k, thresholds = int(which), self.dynamics.mean.thresholds
        above = [ONE, *(Call(functions.below, ONE * b, self.observed) for b in thresholds)]
        return above[k] - above[k + 1] if k < len(thresholds) else above[k]

    def _delayed(self, which: str) -> Node:
        rows, _, name = which.partition(":")
        delayed = Equation(int(rows))
        delayed.terms.append(Term(1.0, None, (self.series(name),), int(rows)))
        return delayed

    # The observations

    @cached_property
    def observed(self) -> Node:
        return self.column("y")

    @cached_property
    def log_observed(self) -> Node:
        return self.column("log_y")

    @cached_property
    def positive(self) -> Node:
        return self.column("positive")

    @cached_property
    def negative(self) -> Node:
        """1 where the sign that the asymmetry reads is."""
        return self.column("negative")

    @cached_property
    def recorded(self) -> Node:
        """y with its exposure."""
        return self.observed * self.column("unit")

    # What the equations read

    @cached_property
    def zero(self) -> Node:
        return ONE - self.positive

    @cached_property
    def y(self) -> Node:
        return (
            Call(functions.deflate, self.observed, self.log_season)
            if self.dynamics.is_deflated
            else self.observed
        )

    @cached_property
    def log_y(self) -> Node:
        """Meaningless at a zero."""
        return self.log_observed - self.log_season if self.dynamics.is_deflated else self.log_observed

    @cached_property
    def positive_log_y(self) -> Node:
        return self.positive * self.log_y if self.dynamics.is_deflated else self.log_y

    @property
    def linked(self) -> Node:
        """y on the scale of the link, as another member reads it in the same row."""
        return self.positive_log_y if self.dynamics.mean.link == "log" else self.y

    @cached_property
    def mu(self) -> Node:
        if self.dynamics.mean.link == "power":
            return Call(functions.inverse_power, self.state, Coefficient(POWER.name))
        return Call(functions.exp, self.log_mu) if self.dynamics.mean.link == "log" else self.state

    @cached_property
    def log_mu(self) -> Node:
        variance = self.dynamics.variance
        if variance and isinstance(variance.family, LogFamily):
            return self.location + variance.family.log_mean(self.dispersion, self.deviation)
        return self.state if self.dynamics.mean.link == "log" else Call(functions.log, self.mu)

    @cached_property
    def eps(self) -> Node:
        if self.dynamics.mean.link == "log":
            return Call(functions.deflate, self.y, self.log_mu)
        return Call(functions.divide, self.y, self.mu)

    @cached_property
    def news(self) -> Node:
        return self.dynamics.mean.terms()[0].news.build(self)

    @cached_property
    def bad_news(self) -> Node:
        return self.news * self.negative

    @cached_property
    def log_pi(self) -> Node:
        return Call(functions.log_expit, self.states["logit"])

    @cached_property
    def pi(self) -> Node:
        return Call(functions.exp, self.log_pi)

    @cached_property
    def _decided(self) -> tuple[Node, list[Node]]:
        """Indicators: of the rows that no rule decides, and of those that each rule makes positive."""
        undecided: Node = ONE
        forced = []
        for source, when, then in self.dynamics.rules:
            other = self.system.members[source]
            hit = undecided * (other.positive if when else other.zero)
            undecided = undecided - hit
            if then:
                forced.append(hit)
        return undecided, forced

    def _if_undecided(self, node: Node) -> Node:
        return self._decided[0] * node if self.dynamics.rules else node

    @cached_property
    def surprise(self) -> Node:
        return self._if_undecided(Call(functions.surprise, self.states["logit"], self.positive))

    @cached_property
    def size(self) -> Node:
        """It keeps the estimated seasonal factor: removing it would put kinks into the likelihood."""
        return Call(functions.excess, self.observed, Coefficient(self.dynamics.key(SIZE_UNIT), active=False))

    # The variance, and what its equation reads. A shock is 0 at a zero.

    @property
    def _logged(self) -> bool:
        return bool(self.dynamics.variance and self.dynamics.variance.logged)

    @cached_property
    def dispersion(self) -> Node:
        return Call(functions.exp, self.states["spread"]) if self._logged else self.states["spread"]

    @cached_property
    def log_dispersion(self) -> Node:
        return self.states["spread"] if self._logged else Call(functions.log, self.states["spread"])

    @cached_property
    def precision(self) -> Node:
        return Call(functions.divide, ONE, self.dispersion)

    @cached_property
    def deviation(self) -> Node:
        return Call(functions.root, self.dispersion)

    @cached_property
    def location(self) -> Node:
        """The mean of ln y."""
        kind = self.dynamics.variance and self.dynamics.variance.in_mean
        return self.state + self.series(IN_MEAN[kind]) * Coefficient("delta") if kind else self.state

    @cached_property
    def log_centre(self) -> Node:
        """The same with the seasonal factor."""
        return self.location + self.log_season

    @property
    def _shock(self) -> tuple[Node, Node]:
        """What the variance is that of, and its mean."""
        return (self.log_y, self.location) if self.dynamics.in_logs else (self.error, ONE)

    @cached_property
    def standardized(self) -> Node:
        function = functions.standardize_log if self._logged else functions.standardize
        return Call(function, *self._shock, self.states["spread"], self.positive)

    @cached_property
    def squared_shock(self) -> Node:
        return Call(functions.square, *self._shock, self.positive)

    @cached_property
    def magnitude(self) -> Node:
        return Call(functions.magnitude, self.standardized, self.width)

    @cached_property
    def surplus(self) -> Node:
        return self.error - self.positive

    # What a likelihood reads

    @property
    def _inflated(self) -> bool:
        """Whether positive values have the mean mu / pi."""
        return self.dynamics.occurrence is not None and self.dynamics.unit_mean

    @cached_property
    def log_scale(self) -> Node:
        """The logarithm of what multiplies a draw from the error law to give the observed value."""
        node = self.log_mu - self.log_pi if self._inflated else self.log_mu
        return node + self.log_season if self.dynamics.is_deflated else node

    @cached_property
    def error(self) -> Node:
        """That draw; 0 at a zero."""
        return self.eps * self.pi if self._inflated else self.eps

    @property
    def counted(self) -> Node:
        """1 in the rows in which the error law has a part in the likelihood."""
        return self.positive if self.dynamics.occurrence else self.chance

    @cached_property
    def occurrence_loglike(self) -> Node:
        return self._if_undecided(self.log_pi - self.zero * self.states["logit"])

    # What a forecast reads

    @cached_property
    def chance(self) -> Node:
        """The probability of a positive value."""
        undecided, forced = self._decided
        return sum(forced, self._if_undecided(self.pi) if self.dynamics.occurrence else undecided)

    @cached_property
    def level(self) -> Node:
        """mu times the seasonal factor."""
        return self.mu * Call(functions.exp, self.log_season) if self.dynamics.is_deflated else self.mu

    @cached_property
    def scale(self) -> Node:
        """The mean of a positive value."""
        return Call(functions.divide, self.level, self.pi) if self._inflated else self.level

    @cached_property
    def expected(self) -> Node:
        """The mean of the observed value."""
        return self.level if self._inflated or self.chance is ONE else self.level * self.chance


class SimulatedMember(Member):
    """The same equations, on observations that it makes from random draws.

    It reads ``draw`` or ``log_draw``, whichever suits the link, and ``uniform``: a value is positive if that is
    below its probability. Without an occurrence equation, only a member with `zeros` reads the latter. A rounded
    one reads its ``step``, over the exposure, and an asymmetric one draws of ``negative``.
    """

    def __init__(self, system: System, dynamics: Dynamics, zeros: bool) -> None:
        self._drawn = zeros or dynamics.occurrence is not None
        super().__init__(system, dynamics)

    @property
    def _reads_logs(self) -> bool:
        return self.dynamics.mean.link == "log" or self.dynamics.variance is not None

    @cached_property
    def _draw(self) -> Node:
        return Call(functions.exp, self._log_draw) if self._reads_logs else self.column("draw")

    @cached_property
    def _log_draw(self) -> Node:
        family = self.dynamics.variance and self.dynamics.variance.family
        if isinstance(family, DispersedGamma):
            return family.log_error(self.column("log_draw"), self.dispersion)
        return self.column("log_draw") if self._reads_logs else Call(functions.log, self._draw)

    @cached_property
    def _log_value(self) -> Node:
        if self.dynamics.in_logs:
            return self.log_centre + self.deviation * self._log_draw
        return self.log_scale + self._log_draw

    @cached_property
    def _occurs(self) -> Node:
        """1 where the value is positive before any rounding."""
        return Call(functions.below, self.column("uniform"), self.chance) if self._drawn else self.chance

    def _if_occurs(self, node: Node) -> Node:
        return node if self._occurs is ONE else Call(functions.mask, node, self._occurs)

    @cached_property
    def _unrounded(self) -> Node:
        return Call(functions.exp, self._log_value) if self.dynamics.in_logs else self.scale * self._draw

    @cached_property
    def observed(self) -> Node:
        if rounding := self.dynamics.rounding:
            return self._if_occurs(
                Call(functions.nearest, self._unrounded, self.column("step"), ONE * rounding.first)
            )
        return self._if_occurs(self._unrounded)

    @cached_property
    def rounding_error(self) -> Node:
        return self.observed - self._if_occurs(self._unrounded) if self.dynamics.rounding else ONE * 0.0

    @cached_property
    def positive(self) -> Node:
        return Call(functions.below, ONE * 0.0, self.observed) if self.dynamics.zero_cell else self._occurs

    @property
    def recorded_chance(self) -> Node:
        """Over paths, it averages to the probability of a positive value."""
        return self.positive if self.dynamics.zero_cell else self.chance

    @cached_property
    def log_observed(self) -> Node:
        if self.dynamics.rounding:
            return Call(functions.log, self.observed + self.zero)
        return self._if_occurs(self._log_value)

    @cached_property
    def eps(self) -> Node:
        """From the draw if it can be, since y / mu is lost once a path overflows."""
        if self.dynamics.rounding:
            return super().eps
        return self._if_occurs(Call(functions.divide, self._draw, self.pi) if self._inflated else self._draw)


class ExpectedMember(Member):
    """The same equations, with each observation at its expectation. Where they are linear, that gives the means.

    Each is a node of its own, because its past is not that of the expectation.
    """

    @cached_property
    def observed(self) -> Node:
        return self.expected * 1.0

    @cached_property
    def positive(self) -> Node:
        return self.chance * 1.0

    @cached_property
    def log_observed(self) -> Node:
        return ONE * 0.0

    @cached_property
    def eps(self) -> Node:
        return ONE * 1.0 if self._inflated else self.chance * 1.0

    @cached_property
    def negative(self) -> Node:
        return ONE * 0.5


# Where a system gets its observations: from "data", as "means", or by simulation. The last is a tuple that says
# whether each member's resampled errors hold zeros.
Source = str | tuple[bool, ...]


class System:
    """The members. One that makes its own observations computes the columns in `feedback` from them."""

    def __init__(self, members: Members, source: Source = "data", feedback: Feedback = ()) -> None:
        self._columns: dict[str, Node] = {}
        self._feedback = dict(feedback)
        self.members = [
            SimulatedMember(self, dynamics, source[i])
            if isinstance(source, tuple)
            else {"data": Member, "means": ExpectedMember}[source](self, dynamics)
            for i, dynamics in enumerate(members)
        ]
        for member in self.members:
            member.fill()

    def column(self, name: str) -> Node:
        if name in self._feedback and name not in self._columns:
            self._columns[name] = self._feedback[name].node(
                lambda place: self.members[place].recorded, self.column
            )
        return self._columns.setdefault(name, Data(name))

    def series(self, name: str) -> Node:
        """By its `key`."""
        place, _, own = name.partition(":")
        return self.members[int(place)].series(own) if place.isdigit() else self.members[0].series(name)
