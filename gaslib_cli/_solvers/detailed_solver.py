"""Verdicts for the detailed physics: a state that verify accepts, or a proof without pipe laws."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from .._data.instance.scenario import Scenario
from .._data.records.results import INFEASIBLE, UNDECIDED
from .._errors import GaslibError
from .._physics.at_state import at_state
from .._physics.free_supplies import at_factor, curtailed
from .._physics.machines.operating_points import machine_points
from .._physics.problem import MAXIMIZED, OF_SUPPLIES, STATIONS, Problem
from .._physics.proofs.settings_proofs import disprove_settings
from .._physics.propagation import Contradiction
from .deadline import Deadline
from .explaining import sentences
from .search.curtailment import eased_supplies, total_cut
from .search.open_state import open_state
from .search.optimum import Optimum
from .search.search import Found, Search
from .search.settling import first_guess, frozen, settled
from .search.warm_starts import Point
from .solver import Solver
from .verdict import PROPAGATION, Verdict

#: As shares of the value, how far an optimum of the frozen laws is left, until it has a state.
_ROOMS = 3e-4, 3e-3, 3e-2
_ROUNDS = 3
#: In nodes.
_LARGE = 500


class DetailedSolver(NamedTuple):
    solver: Solver
    #: For the hint that an undecided verdict gives.
    official: Callable[[Scenario], Problem]

    def verdicts(
        self, problem: Problem, deadline: Deadline, warm_starts: Sequence[Point] = ()
    ) -> Iterator[Verdict]:
        solver, own = self.solver, first_guess(problem)
        first = deadline.share(0.4 if solver.objective else 0.8)
        verdict, search = self._by_proof(problem), None
        # On a large net the mixing takes long, so the frozen laws must show that it is worth it.
        is_open = not (verdict or solver.objective)
        is_open = is_open and (len(problem.pressures) < _LARGE or bool(open_state(own)))
        if is_open and (found := open_state(problem)):
            verdict = Verdict.by_state(problem, found, None)
        elif verdict is None and (result := settled(problem, own, first, warm_starts)):
            search, found = result
            yield (verdict := Verdict.by_state(problem, found, solver.objective))
            own, better = (
                search.problem,
                found if solver.is_status_only else solver.polished(search, found, first),
            )
            if better is not found and (again := self._settled(problem, better, first)):
                verdict = verdict.with_state(problem, again, solver.objective)
        yield (
            verdict := verdict
            or self._undecided(problem, deadline.share(0.5 if solver.objective else 1))
        )
        if solver.objective and (
            optimum := self._optimum(problem, own, search, verdict.found, deadline)
        ):
            yield verdict.with_optimum(problem, optimum)

    def _by_proof(self, problem: Problem) -> Verdict | None:
        # A mass or a power has no known volume before the gases are known.
        has_volumes = not (problem.feeds and problem.feeds.amounts)
        proof = disprove_settings(problem, with_flows=has_volumes)
        if has_volumes:
            proof = proof or self.solver.provers.disprove_for_any_pipe_law(problem.scenario)
        if proof:
            return Verdict.by_proof(problem, proof)
        for name, (low, high) in problem.supplies.items() if has_volumes else ():
            if low > high:
                reason, cause = sentences.of_contradiction(
                    problem, Contradiction("supply", name, low - high)
                )
                return Verdict(INFEASIBLE, reason, PROPAGATION, tuple(cause))
        return None

    def _undecided(self, problem: Problem, deadline: Deadline) -> Verdict:
        reason = "No state was found, and no proof holds for the detailed physics."
        try:
            hint, _ = self.solver._replace(objective=None).decide(
                self.official(problem.scenario), deadline
            )
        except GaslibError:  # the official physics cannot use this net
            return Verdict(UNDECIDED, reason)
        why = f" {hint.reason}" if hint.status == INFEASIBLE else ""
        return Verdict(
            UNDECIDED, f"{reason} As a hint, with the official physics it is {hint.status}.{why}"
        )

    def _settled(self, problem: Problem, near: Found, deadline: Deadline) -> Found | None:
        result = settled(problem, frozen(problem, near.state), deadline, [near.point])
        return result[1] if result else None

    def _optimum(
        self,
        problem: Problem,
        own: Problem,
        search: Search | None,
        found: Found | None,
        deadline: Deadline,
    ) -> Optimum | None:
        """That of the frozen laws, which is then made a state of the real ones. It has no bound."""
        solver, best = self.solver, None
        changes_flows = solver.objective in OF_SUPPLIES
        for _ in range(_ROUNDS if changes_flows else 1):
            for optimum in solver.optima(own, search, found, deadline.share(0.25)):
                best = optimum if optimum.found else best
            if best is None or best.found is None:
                return best
            own, search = frozen(problem, best.found.state), None
            if not best.value:
                break
            found = found if not changes_flows else None
        assert best is not None and best.found is not None
        near, unknown = best.found, math.inf if best.name in MAXIMIZED else 0.0
        if best.name != STATIONS:
            best = solver.with_binding(own, best, deadline)
        for room in _ROOMS if changes_flows and best.value else (0,):
            value, supplies, target = best.value, best.supplies, problem
            if best.name in MAXIMIZED:
                value = float(f"{value * (1 - room):.6g}")
                target = at_factor(problem, value)
            elif supplies:
                supplies = eased_supplies(own, near.state, 10 * room)
                value, target = total_cut(own, supplies), curtailed(problem, supplies)
            if state := self._settled(target, near, deadline):
                value = value if changes_flows else _cost(problem, state, best.name)
                obstacle = "no proof holds for the detailed physics"
                return best._replace(
                    found=state, value=value, bound=unknown, obstacle=obstacle, supplies=supplies
                )
        return None


def _cost(problem: Problem, found: Found, name: str) -> float:
    if name == STATIONS:
        return found.running_stations
    points = machine_points(at_state(problem, found.state), found.state, assumes_efficiency=True)
    return float(sum(getattr(point, name) for point in points))
