"""One step of the hydraulics: Newton's method, and round it the switching of the devices."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._data.instance.network import Arc, ControlValve, Network
from ..._errors import listed
from ..._physics.algebra.linear import Range
from ..._physics.devices.modes import CLOSED
from ..._physics.problems.problem import Problem
from .boundary_conditions import Phase, SetValues
from .circuits import Circuit, FloatingPart, Topology
from .devices import HOLDING, SHUT, modes_to_try, signed_roots
from .grid import Grid
from .numbering import Array, Failure, IllPosed, Numbering, fixed_twice
from .step_equations import LinkGases, Snapshot, StepEquations, Storage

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


# One step of the hydraulics: Newton's method, and round it the switching of the devices.

_MOST_TOPOLOGIES = 32
#: In 1000 m3/h. A device whose flow changes by more is solved for once more, from its new flow.
_JUMP = 100


class Trend(NamedTuple):
    """How fast the levels and the flows changed in the step that led to a snapshot, per second."""

    snapshot: Snapshot
    of_levels: Array
    of_flows: Array


class Hydraulics:
    """For one net. It keeps what the scenarios and the steps of a run can share."""

    def __init__(
        self, network: Network, near: Mapping[str, float], cell_length: float | None = None
    ) -> None:
        """Where the laws leave a split of the flow open, it stays `near` these flows."""
        self.numbering = Numbering(network)
        self._near = np.array([near.get(name, 0.0) for name in network.arcs])
        self._cell_length = cell_length
        self._arcs: object = None
        self._topologies: dict[object, Topology] = {}
        self._trend: Trend | None = None

    def use(self, problem: Problem) -> None:
        """The following steps obey its laws."""
        self.problem = problem
        if problem.arcs is not self._arcs:
            self._arcs = problem.arcs
            self.grid = Grid(problem, self.numbering, self._cell_length)
            # A topology holds only the drags of the regulators, of all that depends on the problem.
            laws = (m.switching for m in problem.arcs.values() if isinstance(m.arc, ControlValve))
            self._drags = tuple((law.inlet, law.outlet) for law in laws if law)

    def stay_near(self, flows: Array) -> None:
        """From now on, open splits of the flow stay near these flows by arc."""
        self._near = flows

    def topology(self, phase: Phase) -> Topology:
        """Raises IllPosed."""
        key = phase.key, self._drags
        if key not in self._topologies:
            if len(self._topologies) >= _MOST_TOPOLOGIES:
                self._topologies.clear()
            self._topologies[key] = Topology(
                self.problem, self.numbering, self.grid, phase, self._near
            )
        return self._topologies[key]

    def step(
        self,
        topology: Topology,
        values: SetValues,
        gases: LinkGases | None,
        before: Snapshot | None,
        seconds: float | None = None,
        *,
        keeps_modes: bool = False,
    ) -> Snapshot:
        """The net so many `seconds` after `before`. Raises Failure and IllPosed.

        Without `seconds` it is the stationary state, for which `before` is only a first guess.
        Its devices start afresh then, unless it `keeps_modes`.
        """
        devices = topology.devices
        modes = devices.first_modes()
        flows = self._near[devices.places].clip(0)
        if before and (seconds or keeps_modes):
            modes = _modes_in(topology, before)
            flows = before.flows[0, devices.places]
        tried = set()
        for _ in range(20 + 10 * len(modes)):
            circuit = topology.circuit(modes, has_storage=bool(seconds))
            modes = circuit.modes
            solve = partial(self._solve, topology, circuit, values, gases, seconds)
            snapshot = solve(before, flows)
            wanted = self._wanted_modes(snapshot, is_stationary=not seconds)
            if wanted is modes:
                break
            tried.add(modes.tobytes())
            untried = (each for each in modes_to_try(modes, wanted) if each.tobytes() not in tried)
            if (next_modes := next(untried, None)) is None:
                break
            modes = next_modes
        if wanted is not circuit.modes:
            names = [devices.ids[device] for device in np.flatnonzero(wanted != circuit.modes)]
            reason = f"no mode of {listed(names)} agrees with its pressures and its flow"
            raise Failure(reason if seconds else f"There is no state, as {reason}.", names)
        if snapshot.is_converged and len(modes):
            snapshot = self._without_resistance(snapshot, flows, solve, before if seconds else None)
        if snapshot.is_converged and circuit.floating and not seconds:
            snapshot = solve(snapshot, snapshot.flows[0, devices.places])
        if seconds and snapshot.is_converged and before:
            self._note_trend(before, snapshot, seconds)
        return snapshot

    def _wanted_modes(self, snapshot: Snapshot, *, is_stationary: bool) -> Array:
        """The snapshot's own array if they agree with its state. It need not have converged."""
        devices = snapshot.topology.devices
        modes = snapshot.circuit.modes
        gases = snapshot.gases
        if not len(modes):
            return modes
        wanted = devices.next_modes(
            modes,
            drifting_pressures(snapshot, is_stationary=is_stationary)[devices.ends],
            snapshot.link_flows[self.grid.size :],
            snapshot.values.targets[devices.places],
            gases.gas(gases.of_arcs[devices.places]) if gases else None,
        )
        return modes if (wanted == modes).all() else wanted

    def _without_resistance(
        self,
        snapshot: Snapshot,
        flows: Array,
        solve: Callable[[Snapshot | None, Array], Snapshot],
        before: Snapshot | None,
    ) -> Snapshot:
        """Solves again with the flows that the devices have now, which they then hardly leave."""
        for _ in range(2):
            new_flows = snapshot.link_flows[self.grid.size :]
            jumps = np.abs(new_flows - flows) * (snapshot.circuit.modes != SHUT)
            if jumps.max() <= (_JUMP if before else 1e-3):
                return snapshot
            flows = new_flows
            snapshot = solve(before or snapshot, flows)
        jumps = np.abs(snapshot.link_flows[self.grid.size :] - flows)
        if snapshot.is_converged and jumps.max() > _JUMP:
            raise self._contradicted(snapshot, int(jumps.argmax()))
        return snapshot

    def _contradicted(self, snapshot: Snapshot, device: int) -> IllPosed:
        topology = snapshot.topology
        network = self.numbering.network
        name = topology.devices.ids[device]
        inlet, outlet = topology.zones.zone[topology.devices.ends[:, device]]
        for node in topology.references[topology.zones.zone[topology.references] == outlet]:
            return fixed_twice(network, self.numbering.node_ids[node], name)
        other = "its inlet; close its bypass" if inlet == outlet else "another pressure that is set"
        cause = f"{name} cannot have its setting, as no resistance lies between its outlet and "
        return IllPosed(cause + other, network.file)

    def _note_trend(self, before: Snapshot, after: Snapshot, seconds: float) -> None:
        # The first step in a circuit has a jump in it.
        self._trend = None
        if before.circuit is after.circuit:
            of_levels = (after.levels - before.levels) / seconds
            self._trend = Trend(after, of_levels, (after.link_flows - before.link_flows) / seconds)

    def _solve(
        self,
        topology: Topology,
        circuit: Circuit,
        values: SetValues,
        gases: LinkGases | None,
        seconds: float | None,
        before: Snapshot | None,
        device_flows: Array,
    ) -> Snapshot:
        """With each device in one mode."""
        grid = self.grid
        zone = topology.zones.zone
        scales = topology.zones.scales(values.targets)
        link_scales = topology.link_scales(scales)
        supplies = values.supplies
        if len(topology.set_flows):
            supplies = supplies - self.numbering.outflows(values.flows)
        storage = None
        if seconds and before:
            storage = Storage(seconds, before.stored, before.link_flows[: grid.size])
        by_zone = np.bincount(zone, supplies, topology.size)
        equations = StepEquations(
            grid, topology, circuit, values, by_zone, link_scales, gases, storage, device_flows
        )
        held = (
            self._held_pressures(topology, circuit, values, before, seconds) / scales[circuit.held]
        )
        held = held if seconds else held**2
        is_converged = False
        if before:
            levels, flows = self._first_guess(topology, circuit, scales, before, seconds)
            levels[zone[circuit.held]] = held
            levels, flows, is_converged = topology.newton.solve(equations, levels, flows)
        if not (is_converged or seconds):
            levels = np.full(topology.size, held.max())
            levels[zone[circuit.held]] = held
            equations.least_flow = np.abs(supplies).sum() / 20 + 1e-3
            flows = np.zeros(len(topology.owners))
            levels, flows, is_converged = topology.newton.solve(equations, levels, flows)
        roots = levels if seconds else signed_roots(levels)
        pressures = scales * roots[zone]
        link_pressures = (link_scales * roots[topology.ends])[:, : grid.size]
        if not seconds:
            is_closed = circuit.is_open[: grid.size] == 0
            link_pressures[:, is_closed] = pressures[self.numbering.ends[0, grid.owners[is_closed]]]
        stored = equations.stored if seconds else grid.stored(link_pressures, equations.gas)
        arc_flows, entering = self._arc_flows(topology, circuit, values, equations.taken)
        return Snapshot(
            topology,
            circuit,
            pressures,
            entering,
            arc_flows,
            link_pressures,
            stored,
            flows,
            levels,
            values,
            gases,
            is_converged,
        )

    def _held_pressures(
        self,
        topology: Topology,
        circuit: Circuit,
        values: SetValues,
        before: Snapshot | None,
        seconds: float | None,
    ) -> Array:
        pressures = values.pressures[circuit.held]
        if circuit.floating:
            floating = slice(len(topology.references), None)
            if seconds and before:
                pressures[floating] = before.pressures[circuit.held[floating]]
            else:
                known = before.pressures if before and before.circuit is circuit else None
                pressures[floating] = idle_pressures(self.problem, self.numbering, circuit, known)
        return pressures

    def _first_guess(
        self,
        topology: Topology,
        circuit: Circuit,
        scales: Array,
        before: Snapshot,
        seconds: float | None,
    ) -> tuple[Array, Array]:
        trend = self._trend
        if seconds and trend and trend.snapshot is before and before.circuit is circuit:
            levels = before.levels + seconds * trend.of_levels
            return levels, before.link_flows + seconds * trend.of_flows
        size = self.grid.size
        levels = np.ones(topology.size)
        levels[topology.ends[:, :size]] = before.link_pressures
        levels[topology.zones.zone] = before.pressures / scales
        flows = np.concatenate([before.link_flows[:size], before.flows[0, topology.devices.places]])
        return levels if seconds else levels * np.abs(levels), flows * circuit.is_open

    def _arc_flows(
        self, topology: Topology, circuit: Circuit, values: SetValues, taken: Array
    ) -> tuple[Array, Array]:
        """The flows at both ends of each arc, and what enters at each node."""
        grid = self.grid
        numbering = self.numbering
        flows = values.flows.copy()
        flows[grid.places] = taken[0][grid.first]
        flows[topology.devices.places] = taken[0][grid.size :]
        packed = np.zeros(len(flows))
        packed[grid.places] = taken[0][grid.first] + taken[1][grid.last]
        if topology.closed:
            flows[topology.is_closed] = packed[topology.is_closed] = 0
        supplies = values.supplies
        left = supplies - np.bincount(numbering.ends[1], packed, len(supplies))
        topology.free_arcs.fill(flows, left, circuit.grounded)
        if topology.free_arcs.looping:
            topology.free_arcs.keep_within(flows, topology.loop_bounds)
        supplies = supplies.copy()
        supplies[circuit.held] += (numbering.outflows(flows) - left)[circuit.held]
        return np.array([flows, flows - packed]), supplies


def _modes_in(topology: Topology, before: Snapshot) -> Array:
    """The devices go on as they were. One that has a new setting starts afresh."""
    if before.topology is topology:
        return before.circuit.modes
    modes = topology.devices.first_modes()
    old = before.topology
    known = dict(zip(old.devices.ids, before.circuit.modes.tolist(), strict=True))
    for device, name in enumerate(topology.devices.ids):
        if name in known and old.settings[name].kind == topology.settings[name].kind:
            modes[device] = known[name]
    return modes
