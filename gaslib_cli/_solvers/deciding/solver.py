"""From a problem to its verdict."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..._data.instance.infrastructure import Infrastructure
from ..._data.records.results import INFEASIBLE, UNDECIDED
from ..._physics.bounding.propagation import Contradiction
from ..._physics.problems.assumptions import (
    CURTAILMENT,
    FUEL,
    MAXIMIZED,
    OF_SUPPLIES,
    POWER,
    STATIONS,
)
from ..._physics.problems.problem import Problem
from ..._physics.problems.supplies import has_known_volumes, with_any_gas
from ..._physics.proofs.proof import PRESSURE_CHAIN, Proof
from ..._physics.proofs.prover import Provers
from ..._physics.proofs.settings_proofs import disprove_settings
from ..condensing.condensed_net import Point
from ..deadline import Deadline
from ..enclosing.enclosure import Enclosure
from ..explaining import sentences
from ..explaining.binding import binding_limits, limits_against_fewer_stations
from ..explaining.causes import (
    assumed_speed_is_in_the_way,
    bottleneck,
    propagation_needs_assumed_speed,
    stations_to_make_ideal,
)
from ..explaining.remedies import remedy_for
from ..meshes.mesh import MANY_LOOPS, Meshes
from ..meshes.mesh_proof import MONOTONICITY, Clash, refute
from ..programs.system import MARGIN
from ..search.curtailment import least_curtailment
from ..search.exact_methods import Infeasible
from ..search.largest_flow import largest_factor
from ..search.mesh_search import state_in_meshes
from ..search.objectives import fewest_stations, least_consumption
from ..search.open_state import open_state
from ..search.optimum import Optimum
from ..search.polishing import with_fewer_stations, within_diagrams
from ..search.search import Found, Search
from ..search.strategy import find
from .verdict import OF_VALIDATE, PROPAGATION, Verdict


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
            return Verdict(INFEASIBLE, sentences.NO_SETTING, str(method)), search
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
                return Verdict(INFEASIBLE, sentences.of_clash(problem, clash), MONOTONICITY, cause)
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
            verdict = verdict._replace(reason=sentences.of_machines(stations), cause=cause)
            yield verdict
        remedy = remedy_for(self.infrastructure, self.provers, problem, closest, deadline)
        if remedy.moves:
            verdict = verdict._replace(advice=sentences.of_remedy(remedy), moves=remedy.moves)
        elif not (deadline.has_passed or verdict.is_unbalanced):
            verdict = verdict._replace(advice=sentences.NO_REMEDY)
        if not (remedy.moves or verdict.cause) and (region := verdict.region):
            verdict = verdict._replace(reason=sentences.of_region(region.id), cause=(region,))
        if remedy.moves and not is_located:
            limits = tuple(move.limit for move in remedy.moves)
            verdict = verdict._replace(reason=sentences.of_limits(remedy.moves), cause=limits)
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
            yield verdict._replace(reason=sentences.of_bottleneck(pipe.id), cause=(pipe,))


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
    miss, elements = sentences.of_miss(search.problem, search.closest_state)
    return verdict._replace(reason=f"{verdict.reason} {miss}".strip(), cause=elements)


def _by_contradiction(problem: Problem, contradiction: Contradiction) -> Verdict:
    reason, cause = sentences.of_contradiction(problem, contradiction)
    network = problem.network
    region = network.nodes.get(contradiction.name) or network.arcs.get(contradiction.name)
    return Verdict(INFEASIBLE, reason, PROPAGATION, tuple(cause), region=region)
