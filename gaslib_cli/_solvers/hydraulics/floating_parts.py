"""Parts of the net that have no pressure of their own. They have a state only while idle."""

from collections import defaultdict

import numpy as np

from ..._data.instance.elements import Arc
from ..._data.instance.network import Network
from ..._errors import listed
from ..._physics.algebra.ranges import Range
from ..._physics.problems.problem import Problem
from ..._physics.switching.modes import CLOSED
from .circuits import Circuit, FloatingPart
from .devices import HOLDING, SHUT
from .failures import Failure, IllPosed
from .numbering import Array, Numbering
from .snapshot import Snapshot

#: In 1000 m3/h. Less than this is no flow.
_STILL = 1e-6
#: In bar, for a pressure that would rise without end.
_UNBOUNDED = 1e4


def drifting_pressures(snapshot: Snapshot, *, is_stationary: bool) -> Array:
    """By node, where its pressure is heading, so that the devices round such a part can react.

    In a stationary state, an idle part has only what a device lets in, so it counts as empty.
    """
    pressures = snapshot.pressures
    floating = snapshot.circuit.floating
    if not floating:
        return pressures
    pressures = pressures.copy()
    inlets, outlets = snapshot.topology.devices.ends[:, snapshot.circuit.modes == SHUT]
    fed = outlets[~np.isin(inlets, np.concatenate([part.nodes for part in floating]))]
    for part in floating:
        lacking = snapshot.supplies[part.held] - snapshot.values.supplies[part.held]
        if abs(lacking) > _STILL:
            pressures[part.nodes] = 0.0 if lacking > 0 else _UNBOUNDED
        elif is_stationary and np.isin(fed, part.nodes).any():
            pressures[part.nodes] = 0.0
    return pressures


def idle_pressures(
    problem: Problem, numbering: Numbering, circuit: Circuit, pressures: Array | None
) -> Array:
    """For the held node of each floating part, in a stationary state.

    Behind a closed valve, regulator or station it is the pressure before that arc, as far as the
    bounds allow; so it needs the `pressures` of the nodes. Elsewhere it is the middle of the
    bounds.
    """
    part_of = {node: index for index, part in enumerate(circuit.floating) for node in part.nodes}
    allowed = [_common_bounds(problem, numbering, part) for part in circuit.floating]
    levels = [(low + min(high, max(low, 100))) / 2 for low, high in allowed]
    closed = (name for name, mode in circuit.mode_names.items() if mode == CLOSED)
    switches = numbering.of_arcs(name for name in closed if problem.arcs[name].is_switched)
    ways = [way for ends in numbering.ends[:, switches].T.tolist() for way in (ends, ends[::-1])]
    waiting = set(part_of.values()) if pressures is not None else set()
    while waiting:
        reached = defaultdict[int, list[float]](list)
        for outer, inner in ways:
            if part_of.get(inner) in waiting and part_of.get(outer) not in waiting:
                before = levels[part_of[outer]] if outer in part_of else pressures[outer]  # type: ignore[index]
                reached[part_of[inner]].append(before)
        if not reached:
            break
        for index, before_it in reached.items():
            levels[index] = min(max(max(before_it), allowed[index].low), allowed[index].high)
        waiting -= reached.keys()
    return np.maximum(levels, 1e-2)


def _common_bounds(problem: Problem, numbering: Numbering, part: FloatingPart) -> Range:
    lows, highs = zip(*(problem.pressures[numbering.node_ids[n]] for n in part.nodes), strict=True)
    return Range(min(max(lows), min(highs)), min(highs))


def require_idle(numbering: Numbering, snapshot: Snapshot, *, is_stationary: bool) -> None:
    """Raises Failure if closed arcs cut off a flow, and IllPosed if a pressure should be set."""
    topology = snapshot.topology
    circuit = snapshot.circuit
    values = snapshot.values
    if not circuit.floating:
        return
    network = numbering.network
    # Devices and set flows bring and take gas as the nomination does.
    flows = values.flows.copy()
    flows[topology.devices.places] = snapshot.flows[0, topology.devices.places]
    supplies = values.supplies - numbering.outflows(flows * _is_between_parts(numbering, circuit))
    for part in circuit.floating:
        lacking = snapshot.supplies[part.held] - values.supplies[part.held]
        flowing = part.nodes[np.abs(supplies[part.nodes]) > _STILL]
        is_idle = not len(flowing) and len(topology.references)
        if is_idle if is_stationary else abs(lacking) <= _STILL:
            continue
        names = [numbering.node_ids[node] for node in part.nodes]
        is_inside = np.isin(numbering.ends, part.nodes)
        around = [numbering.arc_ids[arc] for arc in np.flatnonzero(is_inside[0] != is_inside[1])]
        closed = [name for name in around if circuit.mode_names.get(name) == CLOSED]
        if not is_stationary:
            name = numbering.node_ids[max(part.nodes, key=lambda node: abs(supplies[node]))]
            reason = f"the part with {name} has a flow, but no pipe whose gas it could live on"
            reason += f", as {listed(closed)} is closed" if closed else ""
            raise Failure(reason, [*closed, name])
        holding = np.flatnonzero(
            (circuit.modes == HOLDING) & np.isin(topology.devices.ends[0], part.nodes)
        )
        if len(holding):
            raise _open_inlet(network.arcs[topology.devices.ids[holding[0]]])
        if not (closed and len(topology.references)):
            raise _no_pressure(network, names)
        raise _cut_off(
            numbering, snapshot, closed, flowing[np.argsort(-np.abs(supplies[flowing]))], supplies
        )


def _is_between_parts(numbering: Numbering, circuit: Circuit) -> Array:
    part_of = np.full(len(numbering.node_ids), -1)
    for index, part in enumerate(circuit.floating):
        part_of[part.nodes] = index
    return part_of[numbering.ends[0]] != part_of[numbering.ends[1]]


def _cut_off(
    numbering: Numbering, snapshot: Snapshot, closed: list[str], nodes: Array, supplies: Array
) -> Failure:
    names = [numbering.node_ids[node] for node in nodes]
    what = "demand" if supplies[nodes[0]] < 0 else "supply"
    reason = (
        f"Closing {listed(closed)} cuts off the {what} of {listed(names)}, and that part has no "
        "pressure. Open a way to it, or set a pressure there."
    )
    if shut := [name for name in closed if name in snapshot.topology.devices.ids]:
        reason += f" Gas would have to pass {listed(shut)} backwards, or against a set point."
    return Failure(reason, [*closed, *names[:8]])


def _open_inlet(arc: Arc) -> IllPosed:
    return IllPosed(
        f"{arc.id} has a set outlet pressure, but the part before it, with {arc.tail}, has no "
        "pressure of its own; set one there, or give it a ratio instead",
        arc.file,
        arc.line,
    )


def _no_pressure(network: Network, nodes: list[str]) -> IllPosed:
    nodes = sorted(nodes, key=lambda name: network.nodes[name].kind != "source")
    usual = round(min(network.nodes[nodes[0]].stated.pressure_max or 70, 70) - 0.5)
    return IllPosed(
        f"the part of the net with {listed(nodes, 3)} has no pressure; set one, as in "
        f"--set {nodes[0]}={usual:g}bar",
        network.file,
    )


def idle_notes(numbering: Numbering, circuit: Circuit) -> list[str]:
    names = [numbering.node_ids[node] for part in circuit.floating for node in part.nodes]
    if not names:
        return []
    return [
        f"No gas reaches {listed(names, 8)}. The pressure there is that before a closed valve, "
        "regulator or station, kept within the bounds; or else the middle of the bounds."
    ]
