"""From a problem to its verdict."""

import math
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from .._data.instance.effective_bounds import Limit
from .._data.instance.elements import Located
from .._data.instance.instance import Instance
from .._data.records import Record
from .._data.records.results import FEASIBLE, INFEASIBLE, UNDECIDED
from .._physics.machines.machine_equations import fuel_is_unknown
from .._physics.machines.operating_points import MachinePoint, machine_points
from .._physics.problem import FACTOR, FUEL, POWER, STATIONS, Problem
from .._physics.proofs.proof import CUT, PRESSURE_CHAIN, SWITCHES, Proof
from .._physics.proofs.prover import Provers
from .._physics.propagation import Contradiction
from .._tools.transforms.moves import Move
from .deadline import Deadline
from .explaining import sentences
from .explaining.causes import (
    assumed_speed_is_in_the_way,
    bottleneck,
    propagation_needs_assumed_speed,
    stations_to_make_ideal,
)
from .explaining.remedies import remedy_for
from .programs.system import MARGIN
from .search.exact_methods import Infeasible
from .search.objectives import Optimum, fewest_stations, largest_factor, least_consumption
from .search.open_state import open_state
from .search.polishing import with_fewer_stations, within_diagrams
from .search.search import Found, Search
from .search.strategy import find
from .search.warm_starts import Point

_PROPAGATION = "propagation"

#: These proofs name their own causes, and hold for ideal machines and any speed.
_OF_VALIDATE = CUT, PRESSURE_CHAIN, SWITCHES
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
    rests_on_speed: bool = False
    #: The sentences on what to change.
    advice: str = ""
    #: Where propagation stopped. It is named only if no cause can be found.
    region: Located | None = None

    def record(self, problem: Problem, seconds: float, objective: str | None = None) -> Record:
        scenario = problem.scenario
        outside = [f"{m.station}/{m.id}" for m in self.machines if m.withinDiagram is False]
        parts = [self.reason]
        if self.rests_on_speed:
            parts.append(sentences.of_assumed_speed(problem.assumptions.speed_limit))
        if self.advice:
            parts.append(self.advice)
        if self.optimum:
            parts.append(sentences.of_optimum(self.optimum))
        if outside:
            parts.append(sentences.of_diagrams(outside))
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
            "reason": " ".join(parts),
            "proof": self.proof,
            "cause": [
                dict(zip(("file", "line", "of", "id"), each, strict=True)) for each in places
            ],
            "limits": [move.record() for move in self.moves],
            "outsideDiagram": outside,
            "model": problem.assumptions.as_record(),
            "gas": problem.gas.record(),
            "notes": problem.notes_for(self._stations(problem)),
            "seconds": round(seconds, 3),
        }
        if objective:
            unknown = Optimum(objective, None, 0, math.inf)
            record["objective"] = (self.optimum or unknown).record()
        return record

    def _stations(self, problem: Problem) -> Collection[str]:
        """Those whose machines the verdict rests on."""
        if self.found:
            return (
                problem.arcs if self.optimum and self.found.state.loads else self.found.state.loads
            )
        return () if self.proof in _OF_VALIDATE else problem.arcs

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
        if verdict.proof == _PROPAGATION and propagation_needs_assumed_speed(problem):
            yield (verdict := verdict._replace(rests_on_speed=True))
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
        if not self.objective and (simulated := open_state(problem)):
            return self._with_state(problem, Verdict(FEASIBLE, _HAS_STATE), simulated), None
        search = None
        try:
            search = Search(problem)
            found = find(search, deadline, warm_starts)
        except Contradiction as contradiction:
            if contradiction.quantity != "supply" and (
                proof := self.provers.disprove_exactly(problem)
            ):
                return _by_proof(problem, proof), search
            reason, cause = sentences.of_contradiction(problem, contradiction)
            network, name = problem.network, contradiction.name
            region = network.nodes.get(name) or network.arcs.get(name)
            return Verdict(INFEASIBLE, reason, _PROPAGATION, tuple(cause), region=region), search
        except Infeasible as method:
            return Verdict(INFEASIBLE, sentences.NO_SETTING, str(method)), search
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
        is_located = verdict.proof in _OF_VALIDATE
        is_located |= any(supply.is_empty for supply in problem.supplies.values())
        if not is_located and (
            stations := stations_to_make_ideal(problem, closest, deadline.share(0.5))
        ):
            cause, is_located = tuple(problem.network.arcs[name] for name in stations), True
            yield (verdict := verdict._replace(reason=sentences.of_machines(stations), cause=cause))
        remedy = remedy_for(self.instance, self.provers, problem, closest, deadline)
        if remedy.moves:
            verdict = verdict._replace(advice=sentences.of_remedy(remedy), moves=remedy.moves)
        elif not (deadline.has_passed or verdict.proof == CUT):
            verdict = verdict._replace(advice=sentences.NO_REMEDY)
        if not (remedy.moves or verdict.cause) and (region := verdict.region):
            verdict = verdict._replace(reason=sentences.of_region(region.id), cause=(region,))
        if remedy.moves and not is_located:
            limits = tuple(move.limit for move in remedy.moves)
            verdict = verdict._replace(reason=sentences.of_limits(remedy.moves), cause=limits)
        yield verdict
        may_rest = verdict.proof not in _OF_VALIDATE and not verdict.rests_on_speed
        if (
            may_rest
            and remedy.elastic
            and assumed_speed_is_in_the_way(problem, remedy.elastic, deadline)
        ):
            yield (verdict := verdict._replace(rests_on_speed=True))
        if remedy.elastic and not is_located:
            pipe = bottleneck(self.instance, problem, remedy.elastic, deadline)
            if pipe:
                yield verdict._replace(reason=sentences.of_bottleneck(pipe.id), cause=(pipe,))


def _by_proof(problem: Problem, proof: Proof) -> Verdict:
    network = problem.network
    reason = " ".join([sentences.sentence(proof.cause), *proof.remarks[:2]])
    cause: tuple[Located | Limit, ...] = tuple(limit for limit, _ in proof.chain)
    if not cause:
        groups = {each.group.id: each.group for each in problem.groups}
        suspect = network.nodes.get(proof.suspect) or network.arcs.get(proof.suspect)
        cause = tuple(filter(None, [suspect or groups.get(proof.suspect)]))
        if proof.method == CUT:
            reason += " If that is unintended, gaslib scale --rebalance mends it."
    return Verdict(INFEASIBLE, reason, proof.method, cause)
