"""The sentences of a verdict."""

import math
import os
from collections.abc import Sequence
from functools import partial

from ..._data.instance.elements import Located
from ..._data.instance.network import FLOW_UNIT
from ..._data.records import Record
from ..._errors import counted, listed
from ..._physics.algebra.ranges import signed_root, signed_square
from ..._physics.bounding.propagation import Contradiction
from ..._physics.checks.state_checks import Breach, breaches
from ..._physics.laws.mode_law import MACHINE_RANGE
from ..._physics.problems.assumptions import CAPACITY, CURTAILMENT, MAXIMIZED, STATIONS
from ..._physics.problems.problem import Problem
from ..._physics.states.state import State
from ..._tools.transforms.moves import Move
from ..meshes.mesh import LOWEST
from ..meshes.mesh_proof import Clash
from ..programs.system import MARGIN
from ..search.optimum import Optimum
from .remedies import MANY, Remedy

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
            text += f" ({abs(by):.6g} {'more' if by > 0 else 'less'})"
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
            beyond = f"{bound:.6g}"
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
