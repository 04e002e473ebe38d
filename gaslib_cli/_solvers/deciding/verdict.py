"""A verdict, with its sentences and its records."""

import math
import os
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from ..._data.format.quantities import POWER_FLOW
from ..._data.instance.effective_bounds import Limit
from ..._data.instance.network import FLOW_UNIT, Located
from ..._data.instance.scenario import nomination_of
from ..._data.records import Record
from ..._data.records.results import FEASIBLE, INFEASIBLE, UNDECIDED
from ..._errors import counted, listed
from ..._physics.algebra.linear import ZERO, signed_root, signed_square
from ..._physics.laws.mode_law import MACHINE_RANGE
from ..._physics.problems.assumptions import (
    CAPACITY,
    CURTAILMENT,
    FUEL,
    MAXIMIZED,
    OF_SUPPLIES,
    POWER,
    STATIONS,
)
from ..._physics.problems.free_supplies import demands
from ..._physics.problems.problem import Problem
from ..._physics.problems.propagation import Contradiction
from ..._physics.proofs.proof import CUT, PRESSURE_CHAIN, SWITCHES, Proof
from ..._physics.states.checks import Breach, breaches
from ..._physics.states.range_of_validity import validity_warnings, verdict_notes
from ..._physics.states.records import (
    MachinePoint,
    machine_points,
    power_quantity,
    records_of_solution,
)
from ..._physics.states.state import State
from ..._tools.transforms.moves import Move
from ..meshes import LOWEST, Clash
from ..programs.system import MARGIN
from ..search.objectives import Optimum
from ..search.search import Found
from .causes import MANY, Remedy

_MOVES_NAMED = 3

NO_SETTING = "No setting can carry these flows within the limits."
_CURTAIL = "--minimize curtailment says how much demand has to be cut."
_NO_BOUND = ", and more may: a state was found for this value, but no bound was proved."
NO_REMEDY = f"No sensible change of limits was found that helps; {_CURTAIL}"


def sentence(text: str) -> str:
    """Ids are case-sensitive, so the first letter stays as it is."""
    return text.removesuffix(".") + "."


def of_contradiction(problem: Problem, contradiction: Contradiction) -> tuple[str, list[Located]]:
    """What propagation has found. The place where it happened to stop is no cause."""
    name = contradiction.name
    network = problem.network
    element = network.nodes.get(name) or network.arcs.get(name)
    if element and contradiction.quantity == "supply":
        gap = f"{contradiction.gap:.7g} {FLOW_UNIT}"
        return f"The flow of {element.kind} {name} is outside its bounds by {gap}.", [element]
    if contradiction.quantity == "decision":
        group = next(group.group for group in problem.groups if group.group.id == name)
        return f"No decision of group {name} can carry these flows.", [group]
    if element and contradiction.quantity == "mode":
        subject = f"{element.kind} {name}"
        return f"No mode of {subject} fits the flow and the pressures that it must have.", [element]
    return NO_SETTING, []


def of_clash(problem: Problem, clash: Clash) -> str:
    """The numbers are without the margins of the proof."""
    side, held, state = clash.extreme
    margin = partial(problem.margin_at, MARGIN)
    bound = state.pressures[held] - side * margin(state.pressures[held])
    at_held = f"{bound:.6g} bar"
    node = clash.node
    by_margin = state.pressures[held] ** 2 - bound**2
    pressure = signed_root(signed_square(state.pressures[node]) - by_margin)
    if side == LOWEST:
        allowed = clash.bounds[node].high - margin(clash.bounds[node].high)
        return (
            f"To keep {held} at {at_held}, which is the least that it may have, {node} would need "
            f"{pressure:.4g} bar. That is {pressure - allowed:.3g} bar more than it can have."
        )
    needed = clash.bounds[node].low + margin(clash.bounds[node].low)
    start = f"With {held} at {at_held}, which is the most that it can have,"
    if pressure <= 0:
        return f"{start} the pressure collapses before the gas reaches {node}."
    return (
        f"{start} {node} gets only {pressure:.4g} bar. That is {needed - pressure:.3g} bar less "
        "than it needs."
    )


def of_miss(problem: Problem, state: State) -> tuple[str, tuple[Located, ...]]:
    """Where the closest state breaks the model most, and the elements at which it does."""

    def size(breach: Breach) -> tuple[bool, float]:
        is_machine = breach.violation.code == MACHINE_RANGE
        return is_machine, breach.violation.residual or 0.0

    found = sorted(breaches(problem, state), key=size, reverse=True)
    if not found:
        return "", ()
    element, violation = found[0]
    more = f" It has {counted(len(found) - 1, 'smaller miss', 'smaller misses')}." * (
        len(found) > 1
    )
    return f"The closest state fails at {element.kind} {element.id}: {violation.cause}.{more}", (
        element,
    )


def of_region(name: str) -> str:
    return f"{NO_SETTING} The laws and bounds round {name} contradict each other."


def of_machines(stations: Sequence[str]) -> str:
    return (
        f"The machines of {listed(stations)} cannot do what this nomination needs. "
        "With ideal machines there, it is feasible."
    )


def of_limits(moves: Sequence[Move]) -> str:
    names = listed(dict.fromkeys(move.limit.id for move in moves))
    return f"No setting can carry these flows and keep {names} within the limits."


def of_bottleneck(pipe: str) -> str:
    return f"The bottleneck is {pipe}: with twice its diameter, this nomination is feasible."


def of_assumed_speed(limit: float) -> str:
    return f"This rests on the assumed speed limit of {limit:g} m/s; the files give none."


def of_remedy(remedy: Remedy) -> str:
    """Each kind of limit that moves is named, with its largest move."""
    by_kind: dict[tuple[str, bool], list[Move]] = {}
    for move in remedy.moves:
        by_kind.setdefault((move.field, move.is_upper), []).append(move)
    named = list(map(_of_move, remedy.moves))
    if len(named) > _MOVES_NAMED:
        named = [
            _of_move(first) + (f" and {counted(len(rest), 'more such limit')}" if rest else "")
            for first, *rest in by_kind.values()
        ]
    steps = ", and ".join(named) if len(named) < 3 else f"{', '.join(named[:-1])}, and {named[-1]}"
    text = f"As a first step, {steps}; that alone may not be enough."
    if remedy.is_confirmed:
        text = f"To make it feasible, {steps}."
    if len(remedy.moves) > MANY:
        count = len(remedy.moves)
        return f"No sensible change of limits was found: it takes {count}. {text} But {_CURTAIL}"
    return text


def _of_move(move: Move) -> str:
    limit = move.limit
    verb = "raise" if move.new > move.limit.value else "lower"
    field = f"the assumed {move.field}" if move.is_assumed else move.field
    place = f"{os.path.basename(limit.file)}:{limit.line}"
    old, new, unit = move.in_file or (limit.value, move.new, move.unit)
    return f"{verb} {field} of {limit.id} from {old:.7g} to {new:.9g} {unit} ({place})"


def of_diagrams(machines: Sequence[str]) -> str:
    verb = "runs outside its diagram" if len(machines) == 1 else "run outside their diagrams"
    return f"But {listed(machines)} {verb}; use --compressors diagram to rule that out."


def of_followers(followers: Sequence[Record], *, is_in_power: bool) -> str:
    def told(follower: Record) -> str:
        flow = follower["flow"]
        new = (is_in_power and follower["power"]) or flow
        text = f"{follower['id']} has {new['value']:.6g} {new['unit']}"
        if follower["by"] and flow["value"]:
            by = follower["by"]["value"] * new["value"] / flow["value"]
            text += f" ({abs(by):.6g} {new['unit']} {'more' if by > 0 else 'less'})"
        return text

    return f"For that, {listed(map(told, followers))}."


def of_optimum(optimum: Optimum, ids: Sequence[str], power: Record | None = None) -> str:
    """`ids` are the nodes whose flow is maximised or cut. `power` is named beside the flow."""
    name, found, value, bound, obstacle, _, binding, has_stalled = optimum[:8]
    open_as = f"as {obstacle or 'the --time-limit ended the search'}"
    flow = f"{value:.6g} {FLOW_UNIT}"
    if power:
        flow = f"{power['value']:.6g} {power['unit']} ({flow})"
    if found is None:
        what = "cut" if name == CURTAILMENT else name
        return f"No {what} was found with which it is feasible, {open_as}."
    if name in MAXIMIZED:
        text = f"{100 * value:.5g} % of this nomination fits"
        beyond = f"{100 * bound:.5g} %"
        if name == CAPACITY:
            text = f"At {listed(ids)}, {flow} fits"
            beyond = f"{bound:.6g} {FLOW_UNIT}"
        text += f", and more than {beyond} does not." if bound < math.inf else _NO_BOUND
        text += (
            ""
            if optimum.is_optimal or bound == math.inf
            else f" Between them it is open, {open_as}."
        )
    else:
        text = f"The {name} is {value:.6g} kW"
        if name == STATIONS:
            text = counted(int(value), "station runs", "stations run")
        elif name == CURTAILMENT:
            text = f"It is feasible with a cut of {flow}"
            text += f" at {listed(ids)}" if ids else ""
        if optimum.is_optimal:
            within = (
                f" to within {100 * optimum.tolerance:g} %" if optimum.tolerance and value else ""
            )
            text += f", which is optimal{within}."
        elif bound <= 1e-6 * value:
            text += ". Less may be possible, as no useful bound was proved."
        else:
            text += f", and the optimum is at least {bound:.6g}."
    if has_stalled:
        text += " The search stopped as it no longer improved; with --time-limit it goes on."
    limits = (
        f"{each.field} of {each.id} ({os.path.basename(each.file)}:{each.line})" for each in binding
    )
    return f"{text} It is held back by {listed(limits, 3)}." if binding else text


# A verdict, and its records.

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
        reason = " ".join([sentence(proof.cause), *proof.remarks[:2]])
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
            parts.append(of_assumed_speed(assumptions.speed_limit))
        if self.advice:
            parts.append(self.advice)
        optimum = self.optimum
        if objective in OF_SUPPLIES and optimum is None:
            optimum = Optimum(objective, None, 0, math.inf)
        power = _power_of(problem, optimum) if optimum else None
        if optimum:
            is_in_power = any(each[0] == POWER_FLOW for each in problem.amounts.values())
            ids = assumptions.ids or [cut.limit.id for cut in cuts]
            parts.append(of_optimum(optimum, ids, power if is_in_power else None))
        followers = _followers(problem, optimum.found) if optimum and assumptions.ids else []
        if followers:
            parts.append(of_followers(followers, is_in_power=is_in_power))
        if outside:
            parts.append(of_diagrams(outside))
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
