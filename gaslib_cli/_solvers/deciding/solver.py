"""From a problem to its verdict."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..._data.instance.effective_bounds import Limit
from ..._data.instance.infrastructure import Infrastructure
from ..._data.records.results import FEASIBLE, INFEASIBLE, UNDECIDED
from ..._physics.problems.assumptions import (
    CURTAILMENT,
    FUEL,
    MAXIMIZED,
    OF_SUPPLIES,
    POWER,
    STATIONS,
)
from ..._physics.problems.free_supplies import as_nominated, at_factor
from ..._physics.problems.problem import Problem
from ..._physics.problems.propagation import Contradiction
from ..._physics.problems.supplies import has_known_volumes, with_any_gas
from ..._physics.proofs.proof import PRESSURE_CHAIN, Proof
from ..._physics.proofs.prover import Provers, disprove_settings
from ..._physics.states.checks import Breach, limit_breaches
from ..._physics.states.records import records_of_solution
from ..._physics.states.state import State
from ..condensing import Point
from ..deadline import Deadline
from ..enclosing import Enclosure
from ..meshes import MANY_LOOPS, MONOTONICITY, Clash, Meshes, refute
from ..programs.system import MARGIN
from ..search.curtailment import least_curtailment
from ..search.exact_methods import Infeasible
from ..search.largest_flow import largest_factor
from ..search.local_search import with_fewer_stations, within_diagrams
from ..search.mesh_search import open_state, state_in_meshes
from ..search.objectives import Optimum, fewest_stations, least_consumption, state_from
from ..search.search import Found, Search
from ..search.strategy import find
from .binding import binding_limits, limits_against_fewer_stations
from .causes import (
    assumed_speed_is_in_the_way,
    bottleneck,
    propagation_needs_assumed_speed,
    remedy_for,
    stations_to_make_ideal,
)
from .verdict import (
    NO_REMEDY,
    NO_SETTING,
    OF_VALIDATE,
    PROPAGATION,
    Verdict,
    of_bottleneck,
    of_clash,
    of_contradiction,
    of_limits,
    of_machines,
    of_miss,
    of_region,
    of_remedy,
)

#: The bisection ends at this share of the value, or after so many steps.
_NARROW, _MOST_HALVINGS = 5e-4, 40
#: As a share of a value, how near to a limit counts as at it.
_REACHED = 0.01


def within_gas_limits(
    problem: Problem, verdicts: Iterable[Verdict], deadline: Deadline
) -> Iterator[Verdict]:
    """For the verdicts of a search without the limits. A proof or a bound holds with them too."""
    status = last = None
    for last in verdicts:
        if last.optimum is None and (
            status is None or status.status != FEASIBLE or _keeps(problem, last)
        ):
            status = _with_limits(problem, last)
            yield status
    if status is None or last is None or (optimum := last.optimum) is None:
        return
    if last.status == INFEASIBLE:
        status = last._replace(found=None, machines=())
    if optimum.found and limit_breaches(problem, optimum.found.state):
        optimum = _within_limits(problem, optimum, status.found, deadline)
    yield status.with_optimum(problem, optimum)


def _keeps(problem: Problem, verdict: Verdict) -> bool:
    return not (verdict.found and limit_breaches(problem, verdict.found.state))


def _with_limits(problem: Problem, verdict: Verdict) -> Verdict:
    """Another state may keep the limits on the gas that this one breaks."""
    broken = limit_breaches(problem, verdict.found.state) if verdict.found else []
    if not broken:
        return verdict
    cause = tuple(breach.element for breach in broken)
    if _has_one_flow(problem):
        reason = f"The nomination alone decides how the gases mix, and {_told(broken[0])}."
        return Verdict(INFEASIBLE, reason, PROPAGATION, cause)
    reason = (
        f"A state meets all laws and bounds, but {_told(broken[0])}. Other modes or flows may keep "
        "that limit; gaslib simulate tries yours."
    )
    return Verdict(UNDECIDED, reason, cause=cause)


def _within_limits(
    problem: Problem, beyond: Optimum, as_is: Found | None, deadline: Deadline
) -> Optimum:
    """By bisection, from an optimum that breaks a limit on the gas.

    `as_is` is a state of the nomination itself that keeps the limits, if there is one.
    """
    assert beyond.found is not None
    broken = limit_breaches(problem, beyond.found.state)
    best = None
    if beyond.name in MAXIMIZED:
        best = _at_value(problem, beyond, 0.0, deadline) if as_is is None else None
        best = best or (as_is and beyond._replace(found=as_is, value=as_nominated(problem)))
    if not (best and best.found) or limit_breaches(problem, best.found.state):
        obstacle = f"in the states that were found, {_told(broken[0])}"
        return Optimum(beyond.name, None, 0.0, beyond.bound, obstacle)
    high = beyond.value
    for _ in range(_MOST_HALVINGS):
        if high - best.value <= _NARROW * high or deadline.has_passed:
            break
        middle = (best.value + high) / 2
        tried = _at_value(problem, best, middle, deadline)
        breaks = limit_breaches(problem, tried.found.state) if tried and tried.found else []
        if tried and not breaks:
            best = tried
        else:
            high = middle
            broken = breaks or broken
    assert best.found is not None
    return best._replace(
        obstacle="the proofs do not know the limits on the gas",
        binding=_nearest_limits(problem, best.found.state, broken),
    )


def _at_value(problem: Problem, near: Optimum, value: float, deadline: Deadline) -> Optimum | None:
    assert near.found is not None
    value = float(f"{value:.6g}")
    found = state_from(at_factor(problem, value), near.found, deadline.share(0.3))
    return found and near._replace(found=found, value=value)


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
        if rooms and max(rooms)[0] > -_REACHED:
            _, field, value = max(rooms)
            limits.append(Limit.set_by(node, field, value))
    return list(dict.fromkeys(limits))


# From a problem to its verdict.


class Solver(NamedTuple):
    """Decides the scenarios of one instance."""

    infrastructure: Infrastructure
    provers: Provers
    objective: str | None = None
    #: Whether to stop at the first verdict, without a better state or an explanation.
    is_status_only: bool = False
    #: Whether a search goes on until the deadline, even if it no longer improves.
    uses_all_time: bool = True

    def verdicts(
        self, problem: Problem, deadline: Deadline, warm_starts: Sequence[Point] = ()
    ) -> Iterator[Verdict]:
        """Each is better than the one before. So if the process is stopped, the last one counts."""
        objective = self.objective
        first = deadline.share(0.5) if objective in OF_SUPPLIES else deadline
        verdict, search = self.decide(problem, first, warm_starts)
        yield verdict
        if verdict.proof == PROPAGATION and propagation_needs_assumed_speed(problem):
            verdict = verdict._replace(rests_on_speed=True)
            yield verdict
        if self.is_status_only:
            return
        if search and verdict.found:
            verdict = verdict.with_state(
                problem, self.polished(search, verdict.found, deadline), objective
            )
            yield verdict
        closest = search.closest if search else None
        optimum = None
        # Some time is kept for the limits that bind.
        for optimum in self.optima(problem, search, verdict.found, deadline.share(0.92)):
            verdict = verdict.with_optimum(problem, optimum)
            yield verdict
        if verdict.status == UNDECIDED and first is not deadline and first.has_passed:
            # The objective has had its turn, and the status may use what time is left.
            later, _ = self.decide(problem, deadline, [closest] if closest else [])
            if optimum and optimum.found:
                later = later.with_optimum(problem, optimum)
            verdict = later
            yield verdict
        if optimum:
            verdict = verdict._replace(optimum=self.with_binding(problem, optimum, deadline))
            yield verdict
        if verdict.status == INFEASIBLE and objective != CURTAILMENT:
            yield from self._explained(problem, verdict, closest, deadline)

    def polished(self, search: Search, found: Found, deadline: Deadline) -> Found:
        found = with_fewer_stations(search, found, deadline)
        return (
            found if self.objective in (POWER, FUEL) else within_diagrams(search, found, deadline)
        )

    def optima(
        self, problem: Problem, search: Search | None, found: Found | None, deadline: Deadline
    ) -> Iterator[Optimum]:
        """`found` is a state of the nomination as it is, if there is one."""
        if self.objective in MAXIMIZED:
            yield from largest_factor(problem, found, deadline)
        elif self.objective == CURTAILMENT and found:
            yield Optimum(CURTAILMENT, found, 0.0, 0.0)
        elif self.objective == CURTAILMENT:
            closest = search.closest if search else None
            yield from least_curtailment(
                problem, closest, deadline, uses_all_time=self.uses_all_time
            )
        elif self.objective == STATIONS and search and found:
            yield from fewest_stations(search, found, deadline)
        elif self.objective and search and found:
            yield from least_consumption(search, found, self.objective, deadline)

    def with_binding(self, problem: Problem, optimum: Optimum, deadline: Deadline) -> Optimum:
        if optimum.name == STATIONS and optimum.found:
            limits = limits_against_fewer_stations(
                self.infrastructure, problem, optimum.found, deadline
            )
            return optimum._replace(binding=limits)
        return optimum._replace(binding=binding_limits(problem, optimum, deadline))

    def decide(
        self, problem: Problem, deadline: Deadline, warm_starts: Sequence[Point] = ()
    ) -> tuple[Verdict, Search | None]:
        of_settings = disprove_settings(with_any_gas(problem), with_flows=True)
        if proof := of_settings or self.provers.disprove(problem.scenario):
            is_chain = proof.method == PRESSURE_CHAIN
            sharper = self._exact_chain(problem) if is_chain else None
            return Verdict.by_proof(problem, sharper or proof), None
        if verdict := self._by_simulation(problem, deadline):
            return verdict, None
        search = None
        try:
            search = Search(problem, near=next(iter(warm_starts), None))
            found = find(search, deadline, warm_starts)
        except Contradiction as contradiction:
            if contradiction.quantity != "supply" and (proof := self._exact_chain(problem)):
                return Verdict.by_proof(problem, proof), search
            return _by_contradiction(problem, contradiction), search
        except Infeasible as method:
            return Verdict(INFEASIBLE, NO_SETTING, str(method)), search
        if found:
            return Verdict.by_state(problem, found, self.objective), search
        return _undecided(search, deadline), search

    def _exact_chain(self, problem: Problem) -> Proof | None:
        """A chain of pressures with the problem's own laws, which names its cause."""
        if not has_known_volumes(problem):
            return None
        if not problem.has_fixed_laws:
            problem = Enclosure(problem, MARGIN).with_bridge_flows()
        return self.provers.disprove_exactly(problem)

    def _by_simulation(self, problem: Problem, deadline: Deadline) -> Verdict | None:
        # The other objectives go on from the search that has found the state.
        wants_state = self.objective in (None, *OF_SUPPLIES)
        meshes = Meshes(problem)
        found = None
        if wants_state and meshes.have_fixed_flows(problem):
            found = state_in_meshes(meshes, problem, deadline.share(0.5))
        if found is None:
            try:
                refute(meshes, problem)
            except Clash as clash:
                cause = tuple(problem.network.nodes[name] for name in clash.args)
                return Verdict(INFEASIBLE, of_clash(problem, clash), MONOTONICITY, cause)
            except Contradiction as contradiction:
                if meshes.loops >= MANY_LOOPS:  # in a small net, the other proofs say more
                    return _by_contradiction(problem, contradiction)._replace(proof=MONOTONICITY)
        found = found or (open_state(problem) if wants_state else None)
        return found and Verdict.by_state(problem, found, self.objective)

    def _explained(
        self, problem: Problem, verdict: Verdict, closest: Point | None, deadline: Deadline
    ) -> Iterator[Verdict]:
        is_clash = verdict.proof == MONOTONICITY and verdict.region is None
        is_located = verdict.proof in OF_VALIDATE or is_clash
        is_located |= any(supply.is_empty for supply in problem.supplies.values())
        if not is_located and (
            stations := stations_to_make_ideal(problem, closest, deadline.share(0.5))
        ):
            cause = tuple(problem.network.arcs[name] for name in stations)
            is_located = True
            verdict = verdict._replace(reason=of_machines(stations), cause=cause)
            yield verdict
        remedy = remedy_for(self.infrastructure, self.provers, problem, closest, deadline)
        if remedy.moves:
            verdict = verdict._replace(advice=of_remedy(remedy), moves=remedy.moves)
        elif not (deadline.has_passed or verdict.is_unbalanced):
            verdict = verdict._replace(advice=NO_REMEDY)
        if not (remedy.moves or verdict.cause) and (region := verdict.region):
            verdict = verdict._replace(reason=of_region(region.id), cause=(region,))
        if remedy.moves and not is_located:
            limits = tuple(move.limit for move in remedy.moves)
            verdict = verdict._replace(reason=of_limits(remedy.moves), cause=limits)
        yield verdict
        if remedy.elastic is None:
            return
        may_rest = verdict.proof not in OF_VALIDATE and not verdict.rests_on_speed
        if may_rest and assumed_speed_is_in_the_way(problem, remedy.elastic, deadline):
            verdict = verdict._replace(rests_on_speed=True)
            yield verdict
        if not is_located and (
            pipe := bottleneck(self.infrastructure, problem, remedy.elastic, deadline)
        ):
            yield verdict._replace(reason=of_bottleneck(pipe.id), cause=(pipe,))


def _undecided(search: Search, deadline: Deadline) -> Verdict:
    if deadline.has_passed:
        verdict = Verdict.out_of_time(deadline.seconds, search.least_slack)
    else:
        doubt = "the solvers ran into numerical trouble"
        if not search.problem.has_fixed_laws:
            doubt = "a proof must hold for every mixture and every z, and that leaves too much room"
        verdict = Verdict(UNDECIDED, f"No state was found, but {search.doubt or doubt}.")
    if search.closest_state is None:
        return verdict
    miss, elements = of_miss(search.problem, search.closest_state)
    return verdict._replace(reason=f"{verdict.reason} {miss}".strip(), cause=elements)


def _by_contradiction(problem: Problem, contradiction: Contradiction) -> Verdict:
    reason, cause = of_contradiction(problem, contradiction)
    network = problem.network
    region = network.nodes.get(contradiction.name) or network.arcs.get(contradiction.name)
    return Verdict(INFEASIBLE, reason, PROPAGATION, tuple(cause), region=region)
