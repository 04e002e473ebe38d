"""A verdict, and its records."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

from ..._data.format.quantities import POWER_FLOW
from ..._data.instance.effective_bounds import Limit
from ..._data.instance.elements import Located
from ..._data.instance.network import FLOW_UNIT
from ..._data.instance.scenario import nomination_of
from ..._data.records import Record
from ..._data.records.results import FEASIBLE, INFEASIBLE, UNDECIDED
from ..._physics.algebra.ranges import ZERO
from ..._physics.problems.assumptions import CAPACITY, CURTAILMENT, FUEL, OF_SUPPLIES, POWER
from ..._physics.problems.free_supplies import demands
from ..._physics.problems.problem import Problem
from ..._physics.proofs.proof import CUT, PRESSURE_CHAIN, SWITCHES, Proof
from ..._physics.states.operating_points import MachinePoint, machine_points
from ..._physics.states.range_of_validity import validity_warnings, verdict_notes
from ..._physics.states.state_records import power_quantity, records_of_solution
from ..._tools.transforms.moves import Move
from ..explaining import sentences
from ..programs.system import MARGIN
from ..search.optimum import Optimum
from ..search.search import Found

PROPAGATION = "propagation"
#: These proofs name their own causes, and hold for ideal machines and any speed.
OF_VALIDATE = CUT, PRESSURE_CHAIN, SWITCHES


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
    #: Whether what enters a part of the net differs from what leaves it.
    is_unbalanced: bool = False

    @classmethod
    def by_proof(cls, problem: Problem, proof: Proof) -> "Verdict":
        network = problem.network
        reason = " ".join([sentences.sentence(proof.cause), *proof.remarks[:2]])
        cause: tuple[Located | Limit, ...] = tuple(limit for limit, _ in proof.chain)
        is_unbalanced = proof.method == CUT and not cause
        if not cause:
            groups = {group.group.id: group.group for group in problem.groups}
            suspect = network.nodes.get(proof.suspect) or network.arcs.get(proof.suspect)
            cause = tuple(filter(None, [suspect or groups.get(proof.suspect)]))
        if is_unbalanced:
            reason += " If that is unintended, gaslib scale --rebalance mends it."
        return cls(INFEASIBLE, reason, proof.method, cause, is_unbalanced=is_unbalanced)

    @classmethod
    def by_state(cls, problem: Problem, found: Found, objective: str | None) -> "Verdict":
        return cls(FEASIBLE, "A state meets all laws and bounds.").with_state(
            problem, found, objective
        )

    @classmethod
    def out_of_time(cls, seconds: float, least_slack: float = math.inf) -> "Verdict":
        """`least_slack` is by how many bar the closest point has missed the laws."""
        advice = "; try a longer --time-limit."
        if MARGIN / 10 < least_slack < 5 * MARGIN:
            advice = (
                f". One setting misses the laws by only {least_slack:.2g} bar, which may be too "
                "little for a proof."
            )
        return cls(UNDECIDED, f"Neither a state nor a proof was found within {seconds:g} s{advice}")

    def with_state(self, problem: Problem, found: Found | None, objective: str | None) -> "Verdict":
        if found is None or found is self.found:
            return self
        problem_in_state = found.problem_at_state(problem)
        is_priced = objective in (POWER, FUEL)
        points = machine_points(problem_in_state, found.state, assumes_efficiency=is_priced)
        return self._replace(found=found, machines=tuple(points))

    def with_optimum(self, problem: Problem, optimum: Optimum) -> "Verdict":
        return self.with_state(problem, optimum.found, optimum.name)._replace(optimum=optimum)

    def record(self, problem: Problem, seconds: float, objective: str | None = None) -> Record:
        scenario = problem.scenario
        assumptions = problem.assumptions
        outside = [f"{m.station}/{m.id}" for m in self.machines if m.withinDiagram is False]
        cuts, less_supply = _cuts(problem, self.optimum.supplies if self.optimum else {})
        parts = [self.reason]
        if self.status == INFEASIBLE and assumptions.margin and self.proof not in OF_VALIDATE:
            parts.append(f"That is with the margin of {assumptions.margin:g} bar.")
        if self.rests_on_speed:
            parts.append(sentences.of_assumed_speed(assumptions.speed_limit))
        if self.advice:
            parts.append(self.advice)
        optimum = self.optimum
        if objective in OF_SUPPLIES and optimum is None:
            optimum = Optimum(objective, None, 0, math.inf)
        power = _power_of(problem, optimum) if optimum else None
        if optimum:
            is_in_power = any(each[0] == POWER_FLOW for each in problem.amounts.values())
            ids = assumptions.ids or [cut.limit.id for cut in cuts]
            parts.append(sentences.of_optimum(optimum, ids, power if is_in_power else None))
        followers = _followers(problem, optimum.found) if optimum and assumptions.ids else []
        if followers:
            parts.append(sentences.of_followers(followers, is_in_power=is_in_power))
        if outside:
            parts.append(sentences.of_diagrams(outside))
        places = {
            (each.file, each.line, each.of if isinstance(each, Limit) else each.kind, each.id): None
            for each in self.cause
        }
        state = self.found.state if self.found else None
        with_gases = self.found.problem_at_state(problem) if self.found else problem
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
            "limits": [move.record() for move in cuts or self.moves],
            "outsideDiagram": outside,
            "model": assumptions.as_record(),
            "gas": with_gases.gas.record(),
            **verdict_notes(self._notes(problem), validity_warnings(with_gases, state)),
            "seconds": round(seconds, 3),
        }
        if objective:
            record["objective"] = (self.optimum or Optimum(objective, None, 0, math.inf)).record(
                assumptions.ids or assumptions.cuttable
            )
        if objective == CAPACITY:
            record["objective"]["followers"] = followers
        if assumptions.balance_with:
            record["objective"]["balanceWith"] = list(assumptions.balance_with)
        if objective in (CAPACITY, CURTAILMENT):
            record["objective"]["power"] = power
        if cuts:
            record["lessSupply"] = [move.record() for move in less_supply]
        return record

    def _notes(self, problem: Problem) -> list[str]:
        notes = problem.notes_for(self._stations(problem))
        if self.found and problem.physics.has_local_gas and problem.physics.has_unlike_gases:
            notes.append(
                "The shares of the gases depend on the modes and flows that solve chose. With your "
                "own set points they may differ; gaslib simulate shows those."
            )
        return notes

    def _stations(self, problem: Problem) -> Collection[str]:
        """Those whose machines the verdict rests on."""
        if self.found:
            running = self.found.state.loads
            return problem.arcs if self.optimum and running else running
        return () if self.proof in OF_VALIDATE else problem.arcs

    def state_records(self, problem: Problem) -> list[Record]:
        if self.found is None:
            return []
        at_state = self.found.problem_at_state(problem)
        return records_of_solution(at_state, self.found.state, self.machines)


def _power_of(problem: Problem, optimum: Optimum) -> Record | None:
    """Of a capacity or a curtailment, by the gross calorific value."""
    if optimum.found is None or optimum.name not in (CAPACITY, CURTAILMENT):
        return None
    state = optimum.found.state
    physics = problem.physics.at(state.flows, state.closed_arcs)
    if optimum.name == CAPACITY:
        supplies = problem.network.outflows(state.flows)
        ids = problem.assumptions.ids
        return power_quantity(sum(abs(physics.power(name, supplies[name])) for name in ids))
    cut = 0.0
    for name, demand in demands(problem).items():
        if name not in optimum.supplies:
            continue
        share = 1 + optimum.supplies[name] / demand
        dimension, amounts = problem.amounts.get(name, (None, ZERO))
        if dimension == POWER_FLOW:
            cut -= amounts.high * share
        elif dimension and physics.has_local_gas:
            cut -= physics.power(name, physics.volume(name, dimension, amounts.high) * share)
        else:
            cut -= physics.power(name, -demand * share)
    return power_quantity(cut)


def _followers(problem: Problem, found: Found | None) -> list[Record]:
    """The other nodes whose flow a capacity changes or decides, the largest change first."""
    if found is None:
        return []
    network = problem.network
    physics = problem.physics.at(found.state.flows, found.state.closed_arcs)
    supplies = network.outflows(found.state.flows)
    followers = {}
    for name, node in network.boundary.items():
        low, high = problem.supplies[name]
        old = low if low == high else None
        supply = supplies[name]
        if name in problem.amounts and old is not None and physics.has_local_gas:
            dimension, amounts = problem.amounts[name]  # which it now has in another gas
            old = physics.volume(name, dimension, amounts.low)
        change = abs(supply - (old or 0))
        if name not in problem.assumptions.ids and change > 2 * problem.tolerances.flow:
            sign = 1 if node.kind == "source" else -1
            by = None if old is None else round(sign * (supply - old), 6)
            followers[change, name] = {
                "id": name,
                "flow": {"value": round(sign * supply, 6) + 0.0, "unit": FLOW_UNIT},
                "power": power_quantity(sign * physics.power(name, supply)),
                "by": by and {"value": by, "unit": FLOW_UNIT},
            }
    return [followers[key] for key in sorted(followers, reverse=True)]


def _cuts(problem: Problem, supplies: Mapping[str, float]) -> tuple[list[Move], list[Move]]:
    """Those of the exits and those of the entries, each with the largest first."""
    nomination = nomination_of(problem.scenario)
    exits = list[Move]()
    entries = list[Move]()
    for name, supply in supplies.items():
        record = nomination.by_id[name]
        old = min(problem.nominated[name], key=abs)
        sign = 1 if record["type"] == "entry" else -1
        limit = Limit(sign * old, record["file"], record["line"], "node", name, "flow")
        (exits if old < 0 else entries).append(Move(limit, sign * supply + 0.0, FLOW_UNIT))
    for moves in (exits, entries):
        moves.sort(key=lambda move: -move.size)
    return exits, entries
