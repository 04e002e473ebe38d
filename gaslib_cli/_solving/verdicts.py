"""From a problem to its verdict."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._instance.bounds import Limit
from .._instance.elements import Located
from .._instance.instance import Instance
from .._physics.machine_equations import fuel_is_unknown
from .._physics.operating_points import MachinePoint, machine_points
from .._physics.problem import FACTOR, FUEL, POWER, STATIONS, Problem
from .._physics.propagation import Contradiction
from .._proofs.proof import CUT, PRESSURE_CHAIN, Proof
from .._proofs.prover import Provers
from .._records import Record
from .._records.verdicts import FEASIBLE, INFEASIBLE, UNDECIDED
from .._transforms.relax import Move
from . import explanations
from .causes import stations_to_make_ideal
from .deadline import Deadline
from .exact_methods import Infeasible
from .limits import remedy_for
from .objectives import Optimum, fewest_stations, largest_factor, least_consumption
from .polishing import with_fewer_stations, within_diagrams
from .search import Found, Search
from .strategy import find
from .system import MARGIN
from .warm_starts import Point

_PROPAGATION = "propagation"
_HAS_STATE = "A state meets all laws and bounds."


class Verdict(NamedTuple):
    status: str
    reason: str
    #: How it was proved infeasible.
    proof: str | None = None
    #: The elements that make it infeasible.
    cause: tuple[Located | Limit, ...] = ()
    moves: tuple[Move, ...] = ()
    found: Found | None = None
    machines: tuple[MachinePoint, ...] = ()
    optimum: Optimum | None = None

    def record(self, problem: Problem, seconds: float, objective: str | None = None) -> Record:
        scenario = problem.scenario
        outside = [f"{m.station}/{m.id}" for m in self.machines if m.withinDiagram is False]
        sentences = [self.reason]
        if self.optimum:
            sentences.append(explanations.of_optimum(self.optimum))
        if outside:
            sentences.append(explanations.of_diagrams(outside))
        places = {
            (each.file, each.line, each.of if isinstance(each, Limit) else each.kind, each.id): None
            for each in self.cause
        }
        record = {
            "kind": "verdict",
            "file": scenario.file,
            "line": scenario.line,
            "scenario": scenario.id,
            "status": self.status,
            "reason": " ".join(sentences),
            "proof": self.proof,
            "cause": [
                dict(zip(("file", "line", "of", "id"), each, strict=True)) for each in places
            ],
            "limits": [move.record() for move in self.moves],
            "outsideDiagram": outside,
            "model": problem.assumptions.as_record(),
            "notes": list(problem.notes),
            "seconds": round(seconds, 3),
        }
        if objective:
            unknown = Optimum(objective, None, 0, math.inf)
            record["objective"] = (self.optimum or unknown).record()
        return record

    def state_records(self, problem: Problem) -> list[Record]:
        if self.found is None:
            return []
        machines = (point.record(problem) for point in self.machines)
        return [*self.found.state.records(problem), *machines]


def out_of_time(seconds: float, least_slack: float = math.inf) -> Verdict:
    """`least_slack` is by how many bar the closest point has missed the laws."""
    advice = "; try a longer --time-limit."
    if MARGIN / 10 < least_slack < 5 * MARGIN:
        advice = (
            f". One setting misses the laws by only {least_slack:.2g} bar, which may be too little "
            "for a proof."
        )
    return Verdict(UNDECIDED, f"Neither a state nor a proof was found within {seconds:g} s{advice}")


class Solver(NamedTuple):
    """Decides the scenarios of one instance."""

    instance: Instance
    provers: Provers
    objective: str | None = None
    #: Whether to stop at the first verdict, without a better state or an explanation.
    is_status_only: bool = False

    def verdicts(
        self, problem: Problem, deadline: Deadline, warm_starts: Sequence[Point] = ()
    ) -> Iterator[Verdict]:
        """Each is better than the one before. So if the process is stopped, the last one counts."""
        for model in problem.arcs.values() if self.objective == FUEL else ():
            if any(mode.stages and not mode.machine_conditions for mode in model.modes):
                raise fuel_is_unknown(model.arc)
        first = deadline.share(0.5) if self.objective == FACTOR else deadline
        verdict, search = self._decide(problem, first, warm_starts)
        yield verdict
        if self.is_status_only:
            return
        if search and verdict.found:
            found = with_fewer_stations(search, verdict.found, deadline)
            if self.objective not in (POWER, FUEL):
                found = within_diagrams(search, found, deadline)
            yield (verdict := self._with_state(problem, verdict, found))
        if self.objective == FACTOR:
            optima = largest_factor(problem, verdict.found, deadline)
        elif not (self.objective and search and verdict.found):
            optima = iter(())
        elif self.objective == STATIONS:
            optima = fewest_stations(search, verdict.found, deadline)
        else:
            optima = least_consumption(search, verdict.found, self.objective, deadline)
        for optimum in optima:
            yield (
                verdict := self._with_state(problem, verdict, optimum.found)._replace(
                    optimum=optimum
                )
            )
        if verdict.status == INFEASIBLE:
            yield from self._explained(
                problem, verdict, search.closest if search else None, deadline
            )

    def _decide(
        self, problem: Problem, deadline: Deadline, warm_starts: Sequence[Point]
    ) -> tuple[Verdict, Search | None]:
        if proof := self.provers.disprove(problem.scenario):
            sharper = (
                self.provers.disprove_exactly(problem) if proof.method == PRESSURE_CHAIN else None
            )
            return _by_proof(problem, sharper or proof), None
        search = None
        try:
            search = Search(problem)
            found = find(search, deadline, warm_starts)
        except Contradiction as contradiction:
            if contradiction.quantity != "supply" and (
                proof := self.provers.disprove_exactly(problem)
            ):
                return _by_proof(problem, proof), search
            reason, element = explanations.of_contradiction(problem, contradiction)
            return Verdict(INFEASIBLE, reason, _PROPAGATION, (element,)), search
        except Infeasible as method:
            assert search is not None
            name = search.worst_arc
            cause = (problem.network.arcs[name],) if name else ()
            return Verdict(
                INFEASIBLE, explanations.of_closest_arc(name), str(method), cause
            ), search
        if found:
            return self._with_state(problem, Verdict(FEASIBLE, _HAS_STATE), found), search
        if deadline.has_passed:
            return out_of_time(deadline.seconds, search.least_slack), search
        doubt = search.doubt or "the solvers ran into numerical trouble"
        return Verdict(UNDECIDED, f"No state was found, but {doubt}."), search

    def _with_state(self, problem: Problem, verdict: Verdict, found: Found | None) -> Verdict:
        if found is None or found is verdict.found:
            return verdict
        is_priced = self.objective in (POWER, FUEL)
        points = machine_points(problem, found.state, assumes_efficiency=is_priced)
        return verdict._replace(found=found, machines=tuple(points))

    def _explained(
        self, problem: Problem, verdict: Verdict, closest: Point | None, deadline: Deadline
    ) -> Iterator[Verdict]:
        is_located = verdict.proof in (CUT, PRESSURE_CHAIN, _PROPAGATION, "switches")
        stations = []
        # validate's proofs hold for ideal machines too.
        if verdict.proof == _PROPAGATION or not is_located:
            stations = stations_to_make_ideal(problem, closest, deadline.share(0.5))
        if stations:
            cause = tuple(problem.network.arcs[name] for name in stations)
            yield (
                verdict := verdict._replace(reason=explanations.of_machines(stations), cause=cause)
            )
        remedy = remedy_for(self.instance, self.provers, problem, closest, deadline)
        if not remedy.moves:
            return
        if not stations and not is_located:
            cause_limits = tuple(move.limit for move in remedy.moves)
            verdict = verdict._replace(
                reason=explanations.of_limits(remedy.moves), cause=cause_limits
            )
        reason = f"{verdict.reason} {explanations.of_remedy(remedy)}"
        yield verdict._replace(reason=reason, moves=remedy.moves)


def _by_proof(problem: Problem, proof: Proof) -> Verdict:
    network = problem.network
    reason = " ".join([explanations.sentence(proof.cause), *proof.remarks[:2]])
    cause: tuple[Located | Limit, ...] = tuple(limit for limit, _ in proof.chain)
    if not cause:
        groups = {each.group.id: each.group for each in problem.groups}
        suspect = network.nodes.get(proof.suspect) or network.arcs.get(proof.suspect)
        cause = tuple(filter(None, [suspect or groups.get(proof.suspect)]))
        if proof.method == CUT:
            reason += " If that is unintended, gaslib scale --rebalance mends it."
    return Verdict(INFEASIBLE, reason, proof.method, cause)
