"""Verdicts for the detailed physics: a state that verify accepts, or a proof without pipe laws."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ..._data.instance.effective_bounds import Limit
from ..._data.instance.scenario import Scenario
from ..._data.records.results import INFEASIBLE, UNDECIDED
from ..._errors import GaslibError
from ..._physics.bounding.propagation import Contradiction
from ..._physics.checks.state_checks import Breach, limit_breaches
from ..._physics.problems.free_supplies import (
    as_nominated,
    at_factor,
    curtailed,
    with_following_entries,
)
from ..._physics.problems.problem import MAXIMIZED, OF_SUPPLIES, STATIONS, Problem
from ..._physics.problems.supplies import with_any_gas
from ..._physics.proofs.settings_proofs import disprove_settings
from ..._physics.states.operating_points import machine_points
from ..._physics.states.state import State
from ..._physics.states.state_coefficients import in_state
from ..._physics.states.state_records import records_of_solution
from ..condensing.condensed_net import Point
from ..deadline import Deadline
from ..explaining import sentences
from ..search.curtailment import eased_supplies, total_cut, with_entries_cut_alike
from ..search.open_state import open_state
from ..search.optimum import Optimum
from ..search.search import Found, Search
from ..search.settling import first_guess, frozen, settled
from .solver import Solver
from .verdict import PROPAGATION, Verdict

#: As shares of the value, how far an optimum of the frozen laws is left, until it has a state.
_ROOMS = 3e-4, 3e-3, 3e-2
_ROUNDS = 3
#: The bisection for a limit on the gas ends at this share of the value, or after so many steps.
_NARROW, _MOST_HALVINGS = 5e-4, 40
_NO_PROOF = "no proof holds for the detailed physics"
#: In nodes.
_LARGE = 500


class DetailedSolver(NamedTuple):
    solver: Solver
    #: For the hint that an undecided verdict gives.
    official: Callable[[Scenario], Problem]

    def verdicts(
        self, problem: Problem, deadline: Deadline, warm_starts: Sequence[Point] = ()
    ) -> Iterator[Verdict]:
        solver = self.solver
        guess = first_guess(problem)
        first = deadline.share(0.4 if solver.objective else 0.8)
        verdict = self._by_proof(problem)
        search = None
        # On a large net the mixing takes long, so the frozen laws must show that it is worth it.
        is_open = not (verdict or solver.objective)
        is_open = is_open and (len(problem.pressures) < _LARGE or bool(open_state(guess)))
        found = open_state(problem) if is_open else None
        if found:
            verdict = _by_state(problem, found, None)
        elif verdict is None and (result := settled(problem, guess, first, warm_starts)):
            search, found = result
            guess = search.problem
            verdict = _by_state(problem, found, solver.objective)
            yield verdict
            better = found if solver.is_status_only else solver.polished(search, found, first)
            again = self._settled(problem, better, first) if better is not found else None
            if again and not limit_breaches(problem, again.state):
                verdict = _by_state(problem, found := again, solver.objective)
        verdict = verdict or self._undecided(
            problem, deadline.share(0.5 if solver.objective else 1)
        )
        yield verdict
        if not solver.objective:
            return
        optimum = self._optimum(problem, guess, search, found, deadline)
        if optimum and optimum.found and limit_breaches(problem, optimum.found.state):
            optimum = self._within_limits(problem, optimum, verdict.found, deadline)
        if optimum:
            yield verdict.with_optimum(problem, optimum)

    def _by_proof(self, problem: Problem) -> Verdict | None:
        # A mass or a power has no known volume before the gases are known.
        has_volumes = not problem.amounts
        proof = disprove_settings(with_any_gas(problem), with_flows=True)
        if has_volumes:
            proof = proof or self.solver.provers.disprove_for_any_pipe_law(problem.scenario)
        if proof:
            return Verdict.by_proof(problem, proof)
        if has_volumes:
            for name, (low, high) in problem.supplies.items():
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
        guess: Problem,
        search: Search | None,
        found: Found | None,
        deadline: Deadline,
    ) -> Optimum | None:
        """That of the frozen laws, which is then made a state of the real ones. It has no bound."""
        solver = self.solver
        best = None
        changes_flows = solver.objective in OF_SUPPLIES
        for _ in range(_ROUNDS if changes_flows else 1):
            value = best and best.value
            for optimum in solver.optima(guess, search, found, deadline.share(0.25)):
                best = optimum if optimum.found else best
            if best is None or best.found is None:
                return best
            # The frozen laws do not care which entry supplies less, but the blend does.
            cut = best.supplies and self._with_cuts(problem, guess, best, _ROOMS[1], deadline)
            last_guess = guess
            guess = frozen(problem, ((cut and cut.found) or best.found).state)
            search = None
            if not best.value or (value and abs(best.value - value) < 1e-4 * value):
                break
            found = found if not changes_flows else None
        assert best is not None and best.found is not None
        near = best.found
        if best.name != STATIONS:
            best = solver.with_binding(guess, best, deadline)
        best = best._replace(bound=math.inf if best.name in MAXIMIZED else 0.0, obstacle=_NO_PROOF)
        rooms = _ROOMS if best.name in MAXIMIZED else (0, *_ROOMS)
        for room in rooms if changes_flows and best.value else (0,):
            if best.name in MAXIMIZED:
                real = self._at_value(problem, best, best.value * (1 - room), deadline)
            elif best.supplies:
                real = self._with_cuts(problem, last_guess, best, 10 * room, deadline)
            else:
                state = self._settled(problem, near, deadline)
                value = _cost(problem, state, best.name) if state and not changes_flows else 0.0
                real = state and best._replace(found=state, value=value)
            if real:
                return real
        obstacle = "the best state of the simplified laws does not hold in the detailed physics"
        return Optimum(best.name, None, 0.0, best.bound, obstacle)

    def _at_value(
        self, problem: Problem, near: Optimum, value: float, deadline: Deadline
    ) -> Optimum | None:
        assert near.found is not None
        value = float(f"{value:.6g}")
        state = self._settled(at_factor(problem, value), near.found, deadline)
        return state and near._replace(found=state, value=value)

    def _with_cuts(
        self, problem: Problem, guess: Problem, near: Optimum, room: float, deadline: Deadline
    ) -> Optimum | None:
        assert near.found is not None
        eased = eased_supplies(guess, near.found.state, room, 0.02 * near.value)
        for supplies in (with_entries_cut_alike(guess, eased), eased):
            target = curtailed(problem, supplies)
            entries = [name for name in supplies if problem.nominated[name][0] > 0]
            if target.amounts:
                target = with_following_entries(target, entries)
            if found := self._settled(target, near.found, deadline):
                nominated = in_state(target, found.state).nominated
                supplies |= {name: nominated[name][0] for name in entries}
                value = total_cut(guess, supplies)
                return near._replace(found=found, value=value, supplies=supplies)
        return None

    def _within_limits(
        self, problem: Problem, beyond: Optimum, as_is: Found | None, deadline: Deadline
    ) -> Optimum:
        """By bisection, from an optimum that breaks a limit on the gas.

        `as_is` is a state of the nomination itself that keeps the limits, if there is one.
        """
        assert beyond.found is not None
        broken = limit_breaches(problem, beyond.found.state)
        best = None
        if beyond.name in MAXIMIZED:
            best = self._at_value(problem, beyond, 0.0, deadline) if as_is is None else None
            best = best or (as_is and beyond._replace(found=as_is, value=as_nominated(problem)))
        if not (best and best.found) or limit_breaches(problem, best.found.state):
            obstacle = f"in the states that were found, {_told(broken[0])}"
            return Optimum(beyond.name, None, 0.0, beyond.bound, obstacle)
        high = beyond.value
        for _ in range(_MOST_HALVINGS):
            if high - best.value <= _NARROW * high or deadline.has_passed:
                break
            middle = (best.value + high) / 2
            tried = self._at_value(problem, best, middle, deadline)
            breaks = limit_breaches(problem, tried.found.state) if tried and tried.found else []
            if tried and not breaks:
                best = tried
            else:
                high = middle
                broken = breaks or broken
        assert best.found is not None
        return best._replace(binding=_nearest_limits(problem, best.found.state, broken))


def _by_state(problem: Problem, found: Found, objective: str | None) -> Verdict:
    """Another state may keep the limits on the gas that this one breaks."""
    broken = limit_breaches(problem, found.state)
    if not broken:
        return Verdict.by_state(problem, found, objective)
    cause = tuple(breach.element for breach in broken)
    if _has_one_flow(problem):
        reason = f"The nomination alone decides how the gases mix, and {_told(broken[0])}."
        return Verdict(INFEASIBLE, reason, PROPAGATION, cause)
    reason = (
        f"A state meets all laws and bounds, but {_told(broken[0])}. Other modes or flows may keep "
        "that limit; gaslib simulate tries yours."
    )
    return Verdict(UNDECIDED, reason, cause=cause)


def _has_one_flow(problem: Problem) -> bool:
    """Whether the net has no loop, and the nomination fixes what enters at every node."""
    network = problem.network
    has_loops = len(network.arcs) + len(set(network.component.values())) > len(network.nodes)
    return not has_loops and all(low == high for low, high in problem.supplies.values())


def _told(breach: Breach) -> str:
    return f"at {breach.element.id} {breach.violation.cause}"


def _nearest_limits(problem: Problem, state: State, broken: Sequence[Breach]) -> list[Limit]:
    """Of the limits at the nodes that break one just beyond this state, the nearest at each."""
    by_id = {record["id"]: record for record in records_of_solution(problem, state)}
    limits = []
    for node in (breach.element for breach in broken):
        rooms = [
            (limit.allowed.excess(value) / max(abs(value), 1e-9), limit.field, value)
            for limit in problem.limits
            if node.id in limit.ids and (value := limit.value_in(by_id[node.id])) is not None
        ]
        if rooms:
            _, field, value = max(rooms)
            limits.append(Limit.set_by(node, field, value))
    return list(dict.fromkeys(limits))


def _cost(problem: Problem, found: Found, name: str) -> float:
    if name == STATIONS:
        return found.running_stations
    points = machine_points(in_state(problem, found.state), found.state, assumes_efficiency=True)
    return float(sum(getattr(point, name) for point in points))
