"""The search for a state, or for a proof that there is none. The fastest methods come first.

1. Newton's method from the settings of similar scenarios.
2. A mixed-integer program over the linearised laws suggests a setting.
3. A piecewise linear relaxation is refined, and its bounds are tightened, until it has no solution
   or suggests a setting that works.
4. SCIP gets the nonlinear system.
"""

import math
from collections.abc import Container, Generator, Iterator, Mapping, Sequence
from typing import NamedTuple

from .._physics.big_m import binary
from .._physics.circulation import without_circulation
from .._physics.laws.law import Domain, Tolerances
from .._physics.problem import DIAGRAM, Problem
from .._physics.ranges import Range
from .._physics.state import State
from .._physics.supplies import at_factor
from .._rules.state_checks import breaches
from .deadline import Deadline
from .highs import optimise
from .linearisation import SLACK_COST, Iterate, Linearisation
from .narrowing import condensed_for_proofs, narrowed, tightened_by_optimisation
from .program import Array, Program, Terms
from .relaxation import Relaxation
from .scip import search_globally
from .system import FACTOR_KEY, MARGIN, System
from .warm_starts import Point

RELAXATION, GLOBAL_SOLVER = "relaxation", "global solver"
#: A running station costs as much as a violation of the laws by a tenth of a bar.
STATION_COST = 0.1 * SLACK_COST
#: A regulator that is active without a flow couples its two sides. Such settings tend to miss the
#: laws by so little that the search would never leave them.
_RAMP_COST = 0.3 * SLACK_COST
_CHANGE_COST = 1.0 * SLACK_COST
_TIGHTENINGS, _REFINEMENTS, _SPLITS_AT_ONCE = 4, 200, 6
#: In bar. A warm start that begins with more slack than this is given up at once.
_HOPELESS = 5.0
#: In bar. With less slack than this, a better setting is more likely than a proof.
_PROMISING = 3.0
_FLIP_ROUNDS = 3
#: In bar, how near to a limit counts as at it; and the refinements before more nodes come back.
_AT_LIMIT, _PATIENCE = 0.05, 4
_NO_HEURISTICS = {"mip_heuristic_effort": 0.0, "mip_heuristic_run_rens": False}
#: A program with fewer rows is solved once more, without presolve, before it counts as a proof.
_SMALL_PROGRAM = 300


class Infeasible(Exception):
    """The argument names the method that proved it."""


class Found(NamedTuple):
    """A state that verify's checks have accepted."""

    state: State
    point: Point

    @property
    def running_stations(self) -> int:
        return len(self.state.loads)

    @property
    def factor(self) -> float:
        return max(self.point.get(FACTOR_KEY, 1.0), 0.0)


class Search:
    def __init__(self, problem: Problem, most_stations: int | None = None) -> None:
        """Raises Contradiction."""
        self.problem, self._most_stations = problem, most_stations
        self.with_diagrams = problem.assumptions.compressors == DIAGRAM
        self._condense((), with_probing=False)
        #: Of all points so far, the one that violates the laws least, and by how much.
        self.closest: Point | None = None
        self.least_slack = math.inf

    def _condense(self, kept: Container[str], *, with_probing: bool = True) -> None:
        self._condensed = condensed_for_proofs(self.problem, kept)
        narrow, self.doubt = narrowed(self._condensed.problem, with_probing=with_probing)
        self._use(narrow)

    def keep_all_nodes(self) -> None:
        self._condense(self.problem.pressures)

    def _use(self, narrow: Problem) -> None:
        self.system = system = System(narrow, self._condensed.stated)
        self.linearisation = Linearisation(system)
        self.inner, self._outer = system.inner, system.outer
        if self._most_stations is not None:
            terms, always = system.running_stations()
            most = self._most_stations - always
            self.inner = self.inner.with_row(terms, -math.inf, most)
            self._outer = self._outer.with_row(terms, -math.inf, most)

    def find(self, deadline: Deadline, warm_starts: Sequence[Point] = ()) -> Found | None:
        """A state, or None if the search has failed. Raises Infeasible."""
        return self._first_state(self._candidates(deadline, warm_starts), deadline)

    def find_quickly(self, deadline: Deadline, program: Program, tries: int = 2) -> Found | None:
        """With the heuristic alone. `program` is the inner one, with a cost for the switches."""
        return self._first_state(self._switch(program, deadline, tries), deadline)

    def accepted(self, step: Iterate | None) -> Found | None:
        """The point as a state in which no gas circles, if verify's checks accept it."""
        if step is None or not step.is_converged:
            return None
        state = self.system.state(step.values)
        domains = self._domains(state, step.values)
        flows = without_circulation(self.system.problem, domains, state.flows)
        state = self._condensed.whole_state(state._replace(flows=flows))
        found = Found(state, self._point(step.values))
        problem = at_factor(self.problem, found.factor) if self.problem.factor else self.problem
        return None if breaches(problem, state, Tolerances()) else found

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

    def _priced(self, *, with_stations: bool) -> Program:
        ramps = {
            self.system.columns[name, binary(mode)]: _RAMP_COST
            for name, model in self.system.problem.arcs.items()
            for mode in model.modes
            if mode.name and mode.piece and len(model.modes) > 1
        }
        priced = self.inner.with_cost(ramps)
        return priced.with_cost(self.station_costs()) if with_stations else priced

    def _domains(self, state: State, values: Array) -> Mapping[str, Domain]:
        domains = {}
        for name, model in self.system.problem.arcs.items():
            own = state.of_arc(model.arc)
            assert own is not None
            label = self.system.mode(name, values).label if model.modes else None
            modes = tuple(mode for mode in model.modes if mode.label == label)
            p_from, p_to, flow = (Range(value, value) for value in own[:3])
            domains[name] = Domain(p_from, p_to, flow, modes)
        return domains

    def _first_state(self, steps: Iterator[Iterate | None], deadline: Deadline) -> Found | None:
        for step in steps:
            if step and step.slack < self.least_slack:
                self.closest, self.least_slack = self._point(step.values), step.slack
            if found := self.accepted(step):
                return found
            if deadline.has_passed:
                break
        return None

    def _candidates(
        self, deadline: Deadline, warm_starts: Sequence[Point]
    ) -> Iterator[Iterate | None]:
        for point in warm_starts:
            yield self.converge(self.values(point), deadline, give_up=_HOPELESS)
        if self.closest:
            yield self.converge(self.values(self.closest), deadline)
        elif warm_starts:
            yield self._mended(warm_starts[0], deadline)
        had_start = self.closest is not None
        yield from self._switch(self._priced(with_stations=True), deadline, 1 - had_start)
        # The relaxation knows no limits within a series. So the nodes that matter come back.
        kept, patience = self._nodes_at_limits(self.values(self.closest)), _PATIENCE
        while True:
            self._condense(kept)
            relaxation = yield from self._tighten(deadline)
            missing = yield from self._refine(relaxation, deadline, patience)
            if not missing:
                break
            kept, patience = kept | missing, 2 * patience
        self.keep_all_nodes()
        yield from self._search_globally(deadline)

    def _nodes_at_limits(self, values: Array) -> set[str]:
        nodes = self.linearisation.series_limits.nodes_at_limits(values, _AT_LIMIT)
        return nodes - self.system.squared.keys()

    def _tighten(self, deadline: Deadline) -> Generator[Iterate | None, None, Relaxation]:
        """Narrower bounds also make the heuristic better, so it gets further tries meanwhile."""
        relaxation = self._relaxation()
        for tightenings in range(_TIGHTENINGS):
            is_promising = self.least_slack < _PROMISING / 4**tightenings
            if is_promising or tightenings == _TIGHTENINGS - 1:
                yield from self._choose(self._priced(with_stations=False), deadline)
            relaxed = relaxation.program(self._outer)
            narrow = tightened_by_optimisation(self.system, relaxed, deadline)
            if narrow is None:
                if len(relaxed.row_low) >= _SMALL_PROGRAM:  # a small one is proved once more
                    self._prove(RELAXATION)
                break
            self._use(narrow)
            relaxation = self._relaxation()
        return relaxation

    def _mended(self, point: Point, deadline: Deadline) -> Iterate | None:
        """For a setting that cannot route these flows: one that differs little from it."""
        values = self.values(point)
        staying = {c: -_CHANGE_COST for choice in self.system.choices for c in choice if values[c]}
        priced = self._priced(with_stations=True).with_cost(staying)
        chosen = self.linearisation.choose_switches(priced, values, deadline)
        return chosen and self.converge(chosen.values, deadline)

    def _prove(self, method: str) -> None:
        if not self.doubt:
            raise Infeasible(method)

    def _switch(self, priced: Program, deadline: Deadline, tries: int) -> Iterator[Iterate | None]:
        """Single flips come first, and after each of `tries` mixed-integer programs."""
        if self.closest:
            yield from self._flip(priced, self.values(self.closest), deadline)
        for _ in range(tries):
            yield from self._choose(priced, deadline)

    def _choose(self, priced: Program, deadline: Deadline) -> Iterator[Iterate | None]:
        values, is_cold = self.values(self.closest), self.closest is None
        chosen = self.linearisation.choose_switches(priced, values, deadline, is_cold=is_cold)
        step = chosen and self.converge(chosen.values[: len(values)], deadline, is_cold=is_cold)
        if step:
            yield step
            yield from self._flip(priced, step.values, deadline, step.slack)

    def _flip(
        self, priced: Program, values: Array, deadline: Deadline, slack: float = math.inf
    ) -> Iterator[Iterate]:
        for _ in range(_FLIP_ROUNDS):
            flipped = self.linearisation.flip_switches(priced, values, deadline)
            step = None if flipped is None else self.converge(flipped[: len(values)], deadline)
            if step is None:
                return
            yield step
            if step.slack >= slack:
                return
            values, slack = step.values, step.slack

    def _relaxation(self) -> Relaxation:
        relaxation = Relaxation(self.system)
        if self.closest:
            values = self.values(self.closest)
            relaxation.add_tangents(values)
            relaxation.refine_diagrams(values)
        return relaxation

    def _refine(
        self, relaxation: Relaxation, deadline: Deadline, patience: int
    ) -> Generator[Iterate | None, None, set[str]]:
        """Each solution of the relaxation suggests a setting, and shows where to refine it.

        If limits within a series were in the way, it gives their nodes after `patience` rounds.
        """
        size, missing = len(self.inner.low), set[str]()
        for rounds in range(1, _REFINEMENTS + 1):
            program = relaxation.program(self._outer)
            solution = self._solve_relaxation(program, deadline)
            if solution is None:
                return set()
            step = self.converge(solution[:size], deadline)
            yield step
            # The solver stops at any vertex. The one nearest to the laws shows what matters.
            fixed, point = program.with_integers_fixed(solution), step.values if step else solution
            for _ in range(2):
                nearest = self.linearisation.nearest(
                    fixed, point, deadline, with_diagrams=self.with_diagrams
                )
                point = solution if nearest is None else nearest
            missing |= self._nodes_at_limits(point)
            if not relaxation.refine(point, _SPLITS_AT_ONCE):
                yield self.converge(point[:size], deadline)
                break
            if missing and rounds >= patience:
                break
        return missing

    def _solve_relaxation(self, program: Program, deadline: Deadline) -> Array | None:
        substitution = self.system.substitution
        result = optimise(program, substitution, deadline, **_NO_HEURISTICS)
        if result.is_infeasible and len(program.row_low) < _SMALL_PROGRAM:
            result = optimise(program, substitution, deadline, presolve="off", **_NO_HEURISTICS)
        if result.is_infeasible:
            self._prove(RELAXATION)
        return result.values

    def _search_globally(self, deadline: Deadline) -> Iterator[Iterate | None]:
        for program, margin in ((self._outer, MARGIN), (self.inner, 0)):
            values, is_infeasible, _ = search_globally(self.system, program, deadline, margin)
            if is_infeasible:  # SCIP's presolve loses states of nets with very tight bounds
                values, is_infeasible, _ = search_globally(
                    self.system, program, deadline, margin, presolves=False
                )
            if is_infeasible and margin:
                self._prove(GLOBAL_SOLVER)
            elif is_infeasible:
                self.doubt = self.doubt or (
                    f"it misses its bounds by less than {2 * MARGIN:g} bar or 1000 m3/h, which "
                    "is too little for a proof"
                )
            if values is None:
                return
            yield self.converge(values, deadline)
            yield Iterate(values, math.inf, 0)
