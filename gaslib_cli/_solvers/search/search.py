"""What all methods share while they work on one problem. `strategy` says which comes when."""

import math
from collections.abc import Container, Iterator, Mapping
from typing import NamedTuple

from ..._physics.algebra.ranges import Range
from ..._physics.bounding.circulation import without_circulation
from ..._physics.checks.drift import bound_tolerance
from ..._physics.checks.state_checks import breaches
from ..._physics.laws.law import Domain, Tolerances
from ..._physics.problems.free_supplies import at_factor
from ..._physics.problems.problem import DIAGRAM, Problem
from ..._physics.states.state import State
from ..condensing.condensed_net import Point
from ..deadline import Deadline
from ..programs.linearisation import SLACK_COST, Iterate, Linearisation
from ..programs.narrowing import condensed_for_proofs, narrowed
from ..programs.program import Array, Terms
from ..programs.system import FACTOR_KEY, System

#: A running station costs as much as a violation of the laws by a tenth of a bar.
STATION_COST = 0.1 * SLACK_COST
#: The points that a method suggests. None stands for a try that gave no point.
Candidates = Iterator[Iterate | None]


class Found(NamedTuple):
    """A state that verify's checks have accepted."""

    state: State
    point: Point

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


class Search:
    def __init__(
        self, problem: Problem, most_stations: int | None = None, beyond: float = 0.0
    ) -> None:
        """States may pass the pressure bounds by `beyond` bar. Raises Contradiction."""
        self.problem = problem
        self._most_stations = most_stations
        self._beyond = beyond
        self.with_diagrams = problem.assumptions.compressors == DIAGRAM
        self.condense((), with_probing=False)
        #: Of all points so far, the one that violates the laws least, and by how much.
        self.closest: Point | None = None
        self.least_slack = math.inf

    def condense(self, kept: Container[str], *, with_probing: bool = True) -> None:
        """Starts anew from the problem, with these nodes left in it. Raises Contradiction."""
        problem = self.problem.with_wider_pressures(self._beyond) if self._beyond else self.problem
        self._condensed = condensed_for_proofs(problem, kept)
        narrow, self.doubt = narrowed(self._condensed.problem, with_probing=with_probing)
        self.use(narrow)

    def at_the_edge(self) -> "Search":
        """A search that also uses the tolerance of the pressure bounds. Raises Contradiction."""
        beyond = 0.9 * bound_tolerance(self.problem.network)
        search = Search(self.problem, self._most_stations, beyond)
        search.closest = self.closest
        return search

    def keep_all_nodes(self) -> None:
        self.condense(self.problem.pressures)

    def use(self, narrow: Problem) -> None:
        """Goes on with narrower bounds on the same condensed problem."""
        self.system = system = System(narrow, self._condensed.stated)
        self.linearisation = Linearisation(system)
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
                self.closest = self._point(step.values)
                self.least_slack = step.slack

            if found := self.accepted(step):
                return found
            if deadline.has_passed:
                break
        return None

    def accepted(self, step: Iterate | None) -> Found | None:
        """The point as a state in which no gas circles, if verify's checks accept it."""
        if step is None or not step.is_converged:
            return None
        state = self.system.state(step.values)
        domains = self._domains(state, step.values)
        flows = without_circulation(self.system.problem, domains, state.flows)
        state = self._condensed.whole_state(state._replace(flows=flows))
        found = Found(state, self._point(step.values))
        is_scaled = self.problem.factor and not self.problem.factor.summed
        problem = at_factor(self.problem, found.factor) if is_scaled else self.problem
        return None if breaches(problem, state, Tolerances(), is_exact=step.is_exact) else found

    def _point(self, values: Array) -> Point:
        return self._condensed.whole_point(self.system.named(values))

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
