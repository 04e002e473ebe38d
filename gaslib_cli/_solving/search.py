"""The search for a state, or for the proof that there is none, from cheap ways to dear ones."""

import time
from collections.abc import Iterator

import numpy as np

from .._physics.problem import DIAGRAM, Problem
from .._physics.state import State
from .._rules.verifying import Tolerances, breaches
from . import scip
from .diagram_cuts import with_diagram_cuts
from .highs import Array, Program, optimise
from .linearisation import Guess, Linearisation, Step
from .relaxation import Relaxation
from .system import System

RELAXATION, GLOBAL_SOLVER = "relaxation", "global solver"
_SWITCHINGS, _REFINEMENTS, _CUTS_AT_ONCE, _DIAGRAM_ROUNDS = 2, 60, 6, 12
#: In bar. A setting that starts with more slack than this is not worth going on with.
_PATIENCE = 5.0
_NO_HEURISTICS = {"mip_heuristic_effort": 0.0, "mip_heuristic_run_rens": False}


class Infeasible(Exception):
    """The argument names what proved it."""


class Search:
    def __init__(
        self, problem: Problem, tight: Problem, deadline: float, guesses: list[Guess]
    ) -> None:
        self._problem, self._deadline, self._guesses = problem, deadline, guesses
        self._system = System(tight)
        self._program = Program.of(self._system)
        self._linearisation = Linearisation(self._system, self._program, deadline)
        self._best: Step | None = None
        self._has_met_envelope = False

    def state(self) -> tuple[State, Guess] | None:
        """One that verify's checks accept; None at the deadline. Raises Infeasible."""
        for values in self._candidates():
            if values is not None:
                state = self._system.state(values)
                if not breaches(self._problem, state, Tolerances()):
                    return state, self._linearisation.guess(values)
            if time.monotonic() > self._deadline:
                break
        return None

    def _candidates(self) -> Iterator[Array | None]:
        for way in (self._reuse, self._switch, self._refine):
            for step in way():
                if step and (self._best is None or step.slack < self._best.slack):
                    self._best = step
                yield step.values if step and step.is_converged else None
                if step and step.is_converged and self._problem.assumptions.compressors == DIAGRAM:
                    self._has_met_envelope = True
                    yield from self._meet_diagrams(step)
        yield from self._search_globally()

    def _reuse(self) -> Iterator[Step | None]:
        settle, start = self._linearisation.settle, self._linearisation.start
        for guess in self._guesses:
            yield settle(start(guess), patience=_PATIENCE)

    def _switch(self) -> Iterator[Step | None]:
        linearisation = self._linearisation
        for _ in range(_SWITCHINGS):
            best = self._best
            step = linearisation.switch(
                best.values if best else linearisation.start(), is_cold=not best
            )
            if step is None:
                return
            yield linearisation.settle(step.values, is_cold=not best)
            if best and step.slack > 1e-3:  # no setting mends it, near this point
                return

    def _refine(self) -> Iterator[Step | None]:
        """Each solution of the relaxation suggests a setting, and shows where to refine it."""
        linearisation, relaxation = self._linearisation, Relaxation(self._system, self._program)
        if self._best:
            relaxation.touch(self._best.values)
        for _ in range(_REFINEMENTS):
            if self._has_met_envelope:  # then this relaxation has solutions, however fine it gets
                return
            program, pieces = relaxation.program()
            integers = np.array([*linearisation.binaries, *pieces], dtype=int)
            solution, is_infeasible, _ = optimise(
                program, self._deadline, integers, **_NO_HEURISTICS
            )
            if is_infeasible:
                raise Infeasible(RELAXATION)
            if solution is None:
                return
            step = linearisation.settle(solution[: len(self._program.low)])
            yield step
            fixed, point = (
                program.fixing(integers, np.round(solution[integers])),
                step.values if step else solution,
            )
            for _ in range(2):
                nearest = linearisation.nearest(fixed, point)
                point = solution if nearest is None else nearest
            if not relaxation.refine(point, _CUTS_AT_ONCE):
                yield linearisation.settle(point[: len(self._program.low)])
                return

    def _meet_diagrams(self, step: Step | None) -> Iterator[Array | None]:
        program = self._program
        for _ in range(_DIAGRAM_ROUNDS):
            narrower = step and with_diagram_cuts(self._system, program, step.values)
            if not step or not narrower:
                return
            program, values = narrower, step.values
            linearisation = Linearisation(self._system, program, self._deadline)
            step = linearisation.settle(values)
            if not step or not step.is_converged:
                step = linearisation.switch(step.values if step else values)
                step = step and linearisation.settle(step.values)
            yield step.values if step and step.is_converged else None

    def _search_globally(self) -> Iterator[Array | None]:
        values, is_infeasible = scip.search(self._system, self._deadline)
        if is_infeasible:
            raise Infeasible(GLOBAL_SOLVER)
        if values is not None:
            yield np.array(values)
            step = self._linearisation.settle(np.array(values))
            yield step and step.values
