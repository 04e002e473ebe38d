"""The sentences of a verdict."""

import os
from collections.abc import Sequence

from .._errors import counted, listed
from .._instance.elements import Located
from .._instance.network import FLOW_UNIT, PRESSURE_UNIT
from .._physics.problem import FACTOR, STATIONS, Problem
from .._physics.propagation import Contradiction
from .._transforms.relax import Move
from .limits import Remedy
from .objectives import Optimum

_MOVES_NAMED = 3


def sentence(text: str) -> str:
    """Ids are case-sensitive, so the first letter stays as it is."""
    return text.removesuffix(".") + "."


def of_contradiction(problem: Problem, contradiction: Contradiction) -> tuple[str, Located]:
    """What propagation has found, and where."""
    quantity, name, gap = contradiction.quantity, contradiction.name, contradiction.gap
    network = problem.network
    if quantity == "decision":
        group = next(each.group for each in problem.groups if each.group.id == name)
        return f"No decision of group {name} can carry these flows.", group
    element = network.nodes.get(name) or network.arcs.get(name)
    if element is None:  # a whole part of the net
        element = next(iter(network.nodes.values()))
    subject = f"{element.kind} {element.id}"
    if quantity == "supply":
        return f"The flow of {subject} is outside its bounds by {gap:.7g} {FLOW_UNIT}.", element
    if quantity == "mode":
        return f"No mode of {subject} fits the flow and the pressures that it must have.", element
    unit = PRESSURE_UNIT if quantity == "pressure" else FLOW_UNIT
    return (
        f"The laws and bounds round {subject} contradict each other: the least {quantity} that "
        f"it needs is {gap:.3g} {unit} more than the most that it can get."
    ), element


def of_machines(stations: Sequence[str]) -> str:
    return (
        f"The machines of {listed(stations)} cannot do what this nomination needs. "
        "With ideal machines there, it is feasible."
    )


def of_limits(moves: Sequence[Move]) -> str:
    names = listed(dict.fromkeys(move.limit.id for move in moves))
    return f"No setting of the valves, regulators and stations keeps {names} within the limits."


def of_closest_arc(name: str | None) -> str:
    text = "No setting of the valves, regulators and stations can carry these flows."
    return f"{text} The setting that comes closest fails at {name}." if name else text


def of_remedy(remedy: Remedy) -> str:
    named = [_of_move(move) for move in remedy.moves[:_MOVES_NAMED]]
    if rest := len(remedy.moves) - len(named):
        named.append(f"move {counted(rest, 'more limit')}")
    steps = ", and ".join(named) if len(named) < 3 else f"{', '.join(named[:-1])}, and {named[-1]}"
    if remedy.is_confirmed:
        return f"To make it feasible, {steps}."
    return f"As a first step, {steps}; that alone may not be enough."


def _of_move(move: Move) -> str:
    limit, verb = move.limit, "raise" if move.new > move.limit.value else "lower"
    field = f"the assumed {move.field}" if move.is_assumed else move.field
    place = f"{os.path.basename(limit.file)}:{limit.line}"
    return (
        f"{verb} {field} of {limit.id} from {limit.value:.7g} to {move.new:.9g} {move.unit} "
        f"({place})"
    )


def of_diagrams(machines: Sequence[str]) -> str:
    verb = "runs outside its diagram" if len(machines) == 1 else "run outside their diagrams"
    return f"But {listed(machines)} {verb}; use --compressors diagram to rule that out."


def of_optimum(optimum: Optimum) -> str:
    name, found, value, bound = optimum
    if found is None:
        return "No factor of the nominated flows was found that fits."
    if name == FACTOR:
        text = f"{100 * value:.5g} % of this nomination fits"
        rest = f"more than {100 * bound:.5g} % does not" if bound < float("inf") else "more may"
        return f"{text}, and {rest}."
    amount = f"The {name} is {value:.6g} kW"
    if name == STATIONS:
        amount = f"{counted(int(value), 'station runs', 'stations run')}"
    if optimum.is_optimal:
        within = f" to within {100 * optimum.gap:g} %" if optimum.gap and value else ""
        return f"{amount}, which is optimal{within}."
    return f"{amount}, and the optimum is at least {bound:.6g}."
