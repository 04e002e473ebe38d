"""What all methods share while they work on one problem. `strategy` says which comes when."""

import math
from collections.abc import Callable, Container, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from ..._physics.algebra.linear import Range
from ..._physics.devices.modes import CLOSED, allows
from ..._physics.laws import ArcModel
from ..._physics.laws.law import Domain
from ..._physics.problems.assumptions import DIAGRAM
from ..._physics.problems.equations import binary
from ..._physics.problems.free_supplies import at_factor
from ..._physics.problems.problem import DecisionModel, GroupModel, Problem
from ..._physics.problems.propagation import (
    Contradiction,
    with_useful_flow_bounds,
    without_circulation,
)
from ..._physics.states.checks import breaches
from ..._physics.states.state import State, in_state
from ..condensing import Condensed, Key, Point
from ..deadline import Deadline
from ..enclosing import Enclosure, frozen, guessed, with_own_envelopes
from ..meshes import WithState
from ..programs.linearisation import SLACK_COST, Iterate, Linearisation
from ..programs.narrowing import condensed_for_proofs, narrowed
from ..programs.program import Array, ProgramBuilder, Terms
from ..programs.system import FACTOR_KEY, MARGIN, System

# Helps to find states for laws whose coefficients depend on the state.
#
# The laws are frozen at a state, the next state is found for them, and so on until it stays.

MOST_ROUNDS = 25
#: As a share of verify's tolerance for one law. Its errors add up along a path.
_SETTLED = 0.3

_Answer = TypeVar("_Answer", bound=WithState)


def settled(
    problem: Problem,
    start: Point | None,
    solve: Callable[[Problem, _Answer | None], _Answer | None],
) -> _Answer | None:
    """`solve` gets a problem with fixed laws, and its own last answer."""
    if problem.has_fixed_laws:
        return solve(problem, None)
    answer = solve(guessed(problem, state_at(start or {})), None)
    for _ in range(MOST_ROUNDS):
        if answer is None:
            break
        fixed = frozen(problem, answer.state)
        if is_settled(fixed, answer.state, 0.03):
            break
        answer = solve(fixed, answer)
    return answer


def is_settled(fixed: Problem, state: State, share: float = 1) -> bool:
    """Whether the state meets the equations and the supplies that have been frozen at it."""
    tolerances = fixed.tolerances
    pressures = state.pressures
    for name, (arc, laws, _, _) in fixed.arcs.items():
        p_from, p_to = pressures[arc.tail], pressures[arc.head]
        for law in laws:
            if law.is_equation:
                error = abs(law.residual(p_from * p_from, p_to * p_to, state.flows[name]))
                allowed = share * _SETTLED * tolerances.at(min(p_from, p_to)).pressure
                if error > allowed * (p_from + p_to):
                    return False
    taken = fixed.network.outflows(state.flows) if fixed.amounts else {}
    excesses = (fixed.supplies[name].excess(taken[name]) for name in fixed.amounts)
    return all(excess <= share * _SETTLED * tolerances.flow for excess in excesses)


def state_at(point: Point) -> State:
    """As much of it as the laws need."""
    modes = {}
    pressures = {}
    flows = {}
    for (name, quantity), value in point.items():
        if quantity == "squared":
            pressures[name] = math.sqrt(max(value, 0.0))
        elif quantity == "flow":
            flows[name] = value
        elif quantity.startswith(f"mode:{CLOSED}") and value > 0.5:
            modes[name] = CLOSED
    return State(pressures, flows, modes, {})


def setting_of(point: Point) -> frozenset[Key]:
    """The modes and the decisions that it has chosen."""
    return frozenset(
        key for key, is_on in point.items() if is_on and key[1].startswith(("mode:", "decision:"))
    )


def with_setting(problem: Problem, state: State, point: Point) -> Problem:
    """Only the modes of this point are left, and of each group a decision that they meet."""
    arcs = dict(problem.arcs)
    for name, model in problem.arcs.items():
        if modes := tuple(mode for mode in model.modes if point.get((name, binary(mode)), 0) > 0.5):
            law = model.switching
            laws = tuple(each.with_modes(modes) if each is law else each for each in model.laws)
            arcs[name] = ArcModel(model.arc, laws, model.flow & modes[0].flow, modes)
    groups = []
    for group, decisions in problem.groups:
        holding = [each for each in decisions if _holds(each, arcs, state)]
        chosen = [each for each in holding if point.get((group.id, f"decision:{each.decision.id}"))]
        groups.append(GroupModel(group, tuple((chosen or holding)[:1] or decisions)))
    return problem._replace(arcs=arcs, groups=tuple(groups))


def _holds(decision: DecisionModel, arcs: Mapping[str, ArcModel], state: State) -> bool:
    return all(
        state.flows[switch.id] * switch.direction > -1e-6
        and any(allows(switch, mode.name, mode.configuration) for mode in arcs[switch.id].modes)
        for switch in decision.switches
    )


def at_edge(problem: Problem) -> Problem:
    """With most of the tolerance of each pressure bound added to it."""
    pressures = {
        name: Range(
            max(low - 0.9 * problem.bound_tolerance(low), 0.0),
            high + 0.9 * problem.bound_tolerance(high),
        )
        for name, (low, high) in problem.pressures.items()
    }
    return problem._replace(pressures=pressures)


# What all methods share while they work on one problem. `strategy` says which comes when.

#: A running station costs as much as a violation of the laws by a tenth of a bar.
STATION_COST = 0.1 * SLACK_COST
#: In bar. A setting that misses frozen laws by less may fit the true ones.
_NEAR_MISS = 0.5
#: A setting is given up once it has missed the laws of so many states.
_MOST_FAILURES = 2
#: In a net with fewer arcs, so many rounds may go into a state that is more exact than needed.
_FEW_ARCS, _FINE_ROUNDS = 300, 5
#: The cost of moving an open flow by 1000 m3/h. It is far below that of missing a law.
_STAYING = 1e-5
#: The points that a method suggests. None stands for a try that gave no point.
Candidates = Iterator[Iterate | None]


class Found(NamedTuple):
    """A state that verify's checks have accepted."""

    state: State
    point: Point
    #: If the laws depend on the state, the problem with those of this one.
    problem: Problem | None = None

    def problem_at_state(self, problem: Problem) -> Problem:
        """It has the gases and the machines of this state. Its nomination may be another."""
        return self.problem or in_state(problem, self.state)

    @classmethod
    def checked(
        cls, problem: Problem, state: State, point: Point, *, is_exact: bool
    ) -> "Found | None":
        """None unless verify's checks accept the state."""
        if problem.factor and not problem.factor.summed:
            problem = at_factor(problem, cls(state, point).factor)
        at_state = in_state(problem, state)
        if breaches(at_state, state, is_exact=is_exact):
            return None
        return cls(state, point, None if at_state is problem else at_state)

    @classmethod
    def of(cls, state: State) -> "Found":
        """For a state that a simulation has found."""
        squares = {(name, "squared"): value**2 for name, value in state.pressures.items()}
        flows = {(name, "flow"): flow for name, flow in state.flows.items()}
        modes = {(name, f"mode:{mode}"): 1.0 for name, mode in state.modes.items()}
        return cls(state, squares | flows | modes)

    @property
    def running_stations(self) -> int:
        return len(self.state.loads)

    @property
    def factor(self) -> float:
        return max(self.point.get(FACTOR_KEY, 1.0), 0.0)


class Laws:
    """A condensed problem as the linear programs take it."""

    def __init__(self, condensed: Condensed, narrow: Problem | None = None) -> None:
        """`narrow` is its problem with narrower ranges."""
        self._condensed = condensed
        self.system = System(narrow or with_useful_flow_bounds(condensed.problem), condensed.stated)
        self.linearisation = Linearisation(self.system)

    def nearest(self, point: Point, deadline: Deadline, *, with_diagrams: bool) -> Iterate | None:
        """Flows that the laws leave open stay as they are, since they decide how the gases mix."""
        system = self.system
        values = self.linearisation.start(system.inner, point)
        flows = np.fromiter(system.flows.values(), int)
        free = np.setdiff1d(flows, [square.x for square in system.squares])
        free = free[system.substitution.scale[free] != 0]
        builder = ProgramBuilder(system.inner)
        up, down = (builder.slacks(np.full(len(free), _STAYING)) for _ in range(2))
        builder.rows([(free, 1), (up, -1), (down, 1)], values[free], values[free])
        values = np.concatenate([values, np.zeros(2 * len(free))])
        return self.linearisation.converge(
            builder.program(), values, deadline, with_diagrams=with_diagrams
        )

    def point(self, values: Array) -> Point:
        return self._condensed.whole_point(self.system.named(values))

    def read(self, values: Array) -> tuple[State, Point]:
        """The whole state, in which no gas circles, and its point."""
        state = self.system.state(values)
        flows = without_circulation(self.system.problem, self._domains(state, values), state.flows)
        return self._condensed.whole_state(state._replace(flows=flows)), self.point(values)

    def _domains(self, state: State, values: Array) -> Mapping[str, Domain]:
        domains = {}
        for name, model in self.system.problem.arcs.items():
            arc_state = state.of_arc(model.arc)
            assert arc_state is not None
            label = self.system.mode(name, values).label if model.modes else None
            modes = tuple(mode for mode in model.modes if mode.label == label)
            p_from, p_to, flow = (Range(value, value) for value in arc_state[:3])
            domains[name] = Domain(p_from, p_to, flow, modes)
        return domains


class Search:
    """Where the laws depend on the state, it starts with frozen ones, which prove nothing.

    `condense` changes to laws that enclose the true ones. With both, a state counts only once it
    has settled under the true laws.
    """

    def __init__(
        self,
        problem: Problem,
        most_stations: int | None = None,
        *,
        is_at_edge: bool = False,
        near: Point | None = None,
    ) -> None:
        """`near` is a point at which the laws may be frozen. Raises Contradiction."""
        self.problem = problem
        self._most_stations = most_stations
        self._is_at_edge = is_at_edge
        self.with_diagrams = problem.assumptions.compressors == DIAGRAM
        #: Of all points so far, the one that violates the laws least, and by how much.
        self.closest: Point | None = None
        self.least_slack = math.inf
        #: As a state. With frozen laws, it is the closest of those that have settled.
        self.closest_state: State | None = None
        self._least_true_slack = math.inf
        self._enclosure: Enclosure | None = None
        self._settings_tried: set[frozenset[Key]] = set()
        self._kept: Container[str] = ()
        if problem.has_fixed_laws:
            self.condense((), with_probing=False)
        else:
            self._start_from(guessed(self._stated, state_at(near or {})))

    @cached_property
    def _stated(self) -> Problem:
        return at_edge(self.problem) if self._is_at_edge else self.problem

    def _start_from(self, near: Problem) -> None:
        self._near = near
        try:
            self._condensed = condensed_for_proofs(with_own_envelopes(near))
            narrow, _ = narrowed(self._condensed.problem, with_probing=False)
        except Contradiction:
            self._enclose(with_probing=False)
            return
        self.doubt: str | None = "the laws were frozen"
        self.use(narrow)

    def refreeze(self, point: Point) -> None:
        """Starts anew with the laws as they are at this point. Raises Contradiction."""
        if not self.problem.has_fixed_laws:
            self._start_from(guessed(self._stated, state_at(point), has_its_gases=True))
            self.least_slack = math.inf

    def condense(self, kept: Container[str], *, with_probing: bool = True) -> None:
        """Starts anew from the problem, with these nodes left in it. Raises Contradiction."""
        self._kept = kept
        if not self.problem.has_fixed_laws:
            if self.closest:
                self._near = guessed(self._stated, state_at(self.closest), has_its_gases=True)
            self._enclose(with_probing=with_probing)
            return
        self._condensed = condensed_for_proofs(self._stated, kept)
        narrow, self.doubt = narrowed(self._condensed.problem, with_probing=with_probing)
        self.use(narrow)

    def _enclose(self, *, with_probing: bool) -> None:
        self._enclosure = self._enclosure or Enclosure(self.problem, MARGIN)
        wide = self._enclosure.narrowed(self._near)
        stated = wide._replace(pressures=self._stated.pressures)
        self._condensed = Condensed(stated, wide.pressures, MARGIN, self._kept)
        narrow, self.doubt = narrowed(self._condensed.problem, with_probing=with_probing)
        self.use(narrow)

    def tighten(self, narrow: Problem) -> None:
        """Goes on with narrower bounds, which also narrow enclosing laws. Raises Contradiction."""
        if self._enclosure is None or self.doubt:
            self.use(narrow)
        else:
            self._enclosure.adopt(narrow)
            self._enclose(with_probing=False)

    def at_the_edge(self) -> "Search":
        """A search that also uses the tolerance of the pressure bounds. Raises Contradiction."""
        search = Search(self.problem, self._most_stations, is_at_edge=True, near=self.closest)
        search.closest = self.closest
        return search

    def keep_all_nodes(self) -> None:
        self.condense(self.problem.pressures)

    def use(self, narrow: Problem) -> None:
        """Goes on with narrower bounds on the same condensed problem."""
        self._laws = Laws(self._condensed, narrow)
        self.system = system = self._laws.system
        self.linearisation = self._laws.linearisation
        self.inner = system.inner
        self.outer = system.outer
        if self._most_stations is not None:
            terms, always = system.running_stations()
            most = self._most_stations - always
            self.inner = self.inner.with_row(terms, -math.inf, most)
            self.outer = self.outer.with_row(terms, -math.inf, most)

    def first_state(self, steps: Candidates, deadline: Deadline) -> Found | None:
        for step in steps:
            if step and step.slack < self.least_slack:
                self.closest = self._laws.point(step.values)
                self.least_slack = step.slack
                if self._least_true_slack == math.inf:
                    self.closest_state = self._condensed.whole_state(self.system.state(step.values))

            if found := self.accepted(step, deadline):
                return found
            if deadline.has_passed:
                break
        return None

    def accepted(self, step: Iterate | None, deadline: Deadline) -> Found | None:
        """The point as a state in which no gas circles, if verify's checks accept it."""
        if step is None:
            return None
        if not self.problem.has_fixed_laws:
            return self._settled(step, deadline)
        if not step.is_converged:
            return None
        return Found.checked(self.problem, *self._laws.read(step.values), is_exact=step.is_exact)

    def state_from(
        self, values: Array, deadline: Deadline, give_up: float = math.inf
    ) -> Found | None:
        """The state with the setting of these values, if Newton's method finds one near them."""
        return self.accepted(self.converge(values, deadline, give_up=give_up), deadline)

    def _settled(self, step: Iterate, deadline: Deadline) -> Found | None:
        """With the same setting, the laws are frozen at each state to find the next one."""
        if not (step.is_converged or step.slack < _NEAR_MISS):
            return None
        state, point = self._laws.read(step.values)
        setting = setting_of(point)
        if not step.is_converged and setting in self._settings_tried:
            return None
        self._settings_tried.add(setting)
        problem = with_setting(self._stated, state, point)
        choices = dict.fromkeys(setting, 1.0)
        slack = step.slack
        failures = 0
        for number in range(MOST_ROUNDS):
            fixed = frozen(problem, state)
            is_cheap = len(problem.arcs) < _FEW_ARCS and number < _FINE_ROUNDS
            is_ready = step.is_converged and is_settled(fixed, state, 0.001 if is_cheap else 1)
            if is_ready and (found := Found.checked(self.problem, state, point, is_exact=False)):
                return found
            laws = Laws(condensed_for_proofs(fixed))
            following = laws.nearest(point, deadline, with_diagrams=self.with_diagrams)
            if following is None:
                return None
            step = following
            state, point = laws.read(step.values)
            point |= choices
            if not step.is_converged:
                if step.slack < self._least_true_slack:
                    self._least_true_slack = step.slack
                    self.closest_state = state
                failures += 1
                if failures >= _MOST_FAILURES or step.slack > max(slack, _NEAR_MISS / 10):
                    return None
            slack = step.slack
        return None

    def values(self, point: Point | None) -> Array:
        return self.linearisation.start(self.inner, point)

    def converge(
        self, values: Array, deadline: Deadline, *, is_cold: bool = False, give_up: float = math.inf
    ) -> Iterate | None:
        """Diagrams join in once the other laws hold, since their tangents are poor far away."""
        converge = self.linearisation.converge
        step = converge(self.inner, values, deadline, is_cold=is_cold, give_up=give_up)
        if step and step.is_converged and self.with_diagrams:
            return converge(self.inner, step.values, deadline, with_diagrams=True)
        return step

    def station_costs(self) -> Terms:
        return dict.fromkeys(self.system.running_stations().terms, STATION_COST)
