"""The unknowns and the equations that one set of settings gives.

The links are those of the grid, and then the devices. The zones are those of the nodes, and then
one for each point within a pipe.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..._data.instance.graph import bridges, components
from ..._data.instance.network import Valve
from ..._errors import listed
from ..._physics.algebra.linear import Range, hull
from ..._physics.algebra.max_flow import balanced_flows
from ..._physics.devices.modes import BYPASS, CLOSED, OPEN
from ..._physics.laws import ArcModel
from ..._physics.problems.problem import Problem
from .boundary_conditions import Phase
from .devices import HOLDING, SHUT, WIDE_OPEN, Devices
from .grid import Grid
from .newton import Newton
from .numbering import Array, IllPosed, Numbering, fixed_twice
from .settings import FLOW, RATIO, Setting

# Arcs without resistance, and arcs with a set ratio, join nodes into zones.
#
# The pressures of a zone are multiples of one number, its level, which is one unknown.

#: Ratios round a loop that agree to this share are the same.
_SAME_RATIO = 5e-6


class _TreeArc(NamedTuple):
    """An arc of a zone's spanning tree, which leads from a known node to a new one."""

    known: int
    new: int
    arc: int
    #: 1 along the arc, and -1 against it.
    way: int


class Zones:
    def __init__(self, numbering: Numbering, joining: Array, with_ratio: Array) -> None:
        """Both are places of arcs, and `joining` has all that are `with_ratio`."""
        self._numbering = numbering
        self._with_ratio = with_ratio
        tails, heads = numbering.ends[:, joining].tolist()
        neighbours = defaultdict[int, list[_TreeArc]](list)
        for tail, head, arc in zip(tails, heads, joining.tolist(), strict=True):
            neighbours[tail].append(_TreeArc(tail, head, arc, 1))
            neighbours[head].append(_TreeArc(head, tail, arc, -1))
        zone = [-1] * len(numbering.node_ids)
        self._came_by: dict[int, _TreeArc] = {}
        self.count = 0
        for root in (node for node in range(len(zone)) if zone[node] < 0):
            zone[root] = self.count
            waiting = [root]
            for node in waiting:
                for branch in neighbours.get(node, ()):
                    if zone[branch.new] < 0:
                        zone[branch.new] = self.count
                        self._came_by[branch.new] = branch
                        waiting.append(branch.new)
            self.count += 1
        #: By node.
        self.zone = np.array(zone, dtype=int)
        scaled = set(self.zone[numbering.ends[0, with_ratio]].tolist())
        self._tree = [branch for branch in self._came_by.values() if zone[branch.new] in scaled]
        self._joining = joining
        self._known: tuple[bytes | None, Array] = None, None

    def scales(self, targets: Array) -> Array:
        """By node, its pressure as a multiple of its level. `targets` has the ratios by arc.

        Raises IllPosed if the ratios round a loop do not agree.
        """
        key = targets[self._with_ratio].tobytes()
        if key != self._known[0]:
            ratios = np.ones(len(targets))
            ratios[self._with_ratio] = targets[self._with_ratio]
            scales = np.ones(len(self.zone))
            for known, new, arc, way in self._tree:
                scales[new] = scales[known] * ratios[arc] ** way
            at_tails, at_heads = scales[self._numbering.ends[:, self._joining]]
            errors = np.abs(at_tails * ratios[self._joining] / at_heads - 1)
            if errors.max(initial=0) > _SAME_RATIO:
                raise self._contradicting_loop(int(self._joining[errors.argmax()]), ratios)
            self._known = key, scales
        return self._known[1]

    def _path_to_root(self, node: int) -> set[int]:
        arcs = set()
        while branch := self._came_by.get(node):
            arcs.add(branch.arc)
            node = branch.known
        return arcs

    def _contradicting_loop(self, closing: int, ratios: Array) -> IllPosed:
        numbering = self._numbering
        tail, head = numbering.ends[:, closing].tolist()
        loop = {closing} | (self._path_to_root(tail) ^ self._path_to_root(head))
        arcs = numbering.network.arcs
        ranked = sorted(
            (ratios[place] == 1, arcs[name].kind == "shortPipe", name)
            for place in loop
            for name in [numbering.arc_ids[place]]
        )
        return IllPosed(
            f"{listed([name for *_, name in ranked], 6)} form a loop without resistance, and their "
            "settings fix the same pressure in two ways; close one of them, or give them ratios "
            "that agree",
            numbering.network.file,
        )


# The flows of the arcs without resistance, which follow from the balances of the nodes.


class FreeArcs:
    def __init__(self, numbering: Numbering, places: Array, near: Array) -> None:
        """Where loops without resistance leave flows open, they stay `near` these flows by arc."""
        self._numbering = numbering
        self._places = places
        self._near = near[places]
        self._ends = numbering.ends[:, places]
        arcs = (numbering.network.arcs[numbering.arc_ids[place]] for place in places)
        ends = {arc.id: (arc.tail, arc.head) for arc in arcs}
        alone = {bridge.name for bridge in bridges(dict.fromkeys(chain(*ends.values())), ends).arcs}
        #: The arcs that lie on loops without resistance.
        self.looping = [name for name in ends if name not in alone]
        self._looping_places = numbering.of_arcs(self.looping)
        self._factors: dict[bytes, tuple[Array, Any]] = {}

    def _factor(self, grounded: Array) -> tuple[Array, Any]:
        """The flows are the smallest change that balances each node: a Laplace equation."""
        count = len(self._numbering.node_ids)
        signs = np.repeat([1.0, -1.0], len(self._places))
        places = self._ends.ravel(), np.tile(np.arange(len(self._places)), 2)
        inner = np.delete(np.arange(count), grounded)
        incidence = sparse.csr_matrix((signs, places), (count, len(self._places)))[inner]
        return inner, splu((incidence @ incidence.T).tocsc())

    def fill(self, flows: Array, supplies: Array, grounded: Array) -> None:
        """Puts their flows beside the others.

        One `grounded` node of each zone takes what is left.
        """
        flows[self._places] = self._near
        if len(grounded) == len(supplies):
            return
        key = grounded.tobytes()
        if key not in self._factors:
            self._factors[key] = self._factor(grounded)
        inner, factors = self._factors[key]
        potentials = np.zeros(len(supplies))
        potentials[inner] = factors.solve((supplies - self._numbering.outflows(flows))[inner])
        flows[self._places] += potentials[self._ends[0]] - potentials[self._ends[1]]

    def keep_within(self, flows: Array, allowed: Array) -> None:
        """Round a loop without resistance, the laws leave the flows open. So the bounds decide.

        `allowed` has the least and the most for each of the `looping` arcs, as two rows.
        """
        places = self._looping_places
        rooms = allowed - flows[places]
        is_outside = (rooms[0] > 0) | (rooms[1] < 0)
        if not is_outside.any():
            return
        arcs = [self._numbering.network.arcs[name] for name in self.looping]
        rows = zip(arcs, rooms.T.tolist(), strict=True)
        edges = [(arc.tail, arc.head, Range(*room)) for arc, room in rows]
        part = components((), (edge[:2] for edge in edges))
        for number in {part[arcs[index].tail] for index in np.flatnonzero(is_outside)}:
            in_part = [index for index, arc in enumerate(arcs) if part[arc.tail] == number]
            if changes := balanced_flows([edges[index] for index in in_part], 1e-9):
                flows[places[in_part]] += changes


# The unknowns and the equations that one set of settings gives.


class FloatingPart(NamedTuple):
    """Nodes whose gas has no way to a pressure that is held, or to any storage."""

    nodes: Array
    #: The one that keeps its pressure, so that the equations have a solution.
    held: int


class Circuit(NamedTuple):
    """A topology with each device in one mode."""

    modes: Array
    #: By link, 1 if it is open and 0 if not.
    is_open: Array
    #: By zone, whether its level is given.
    is_fixed: Array
    floating: list[FloatingPart]
    #: The references, and then the held node of each floating part.
    held: Array
    #: One node of each zone, which is the held one if there is one.
    grounded: Array
    #: By arc that has a mode in a state.
    mode_names: dict[str, str]


class Topology:
    def __init__(
        self, problem: Problem, numbering: Numbering, grid: Grid, phase: Phase, near: Array
    ) -> None:
        """Open splits of the flow stay `near` these flows by arc. Raises IllPosed."""
        self._numbering = numbering
        self._grid = grid
        self.settings = phase.arcs
        self.automatic = phase.automatic
        self.devices = Devices(problem, numbering, phase)
        self.closed = [name for name, setting in phase.arcs.items() if setting.mode == CLOSED]
        self.is_closed = np.zeros(len(numbering.arc_ids), bool)
        self.is_closed[numbering.of_arcs(self.closed)] = True
        is_joining = ~self.is_closed
        is_joining[grid.places] = is_joining[self.devices.places] = False
        #: The arcs whose flow is set.
        self.set_flows = self._with_kind(FLOW, is_joining)
        is_joining[self.set_flows] = False
        joining = np.flatnonzero(is_joining)
        self.zones = Zones(numbering, joining, self._with_kind(RATIO, is_joining))
        self.free_arcs = FreeArcs(numbering, joining, near)
        looping = [
            _flows_as_set(problem.arcs[n], phase.arcs.get(n)) for n in self.free_arcs.looping
        ]
        #: The least and the most flow of the arcs on loops without resistance.
        self.loop_bounds = np.array(looping).reshape(-1, 2).T
        self.references = numbering.of_nodes(phase.references)
        self._require_distinct(phase.references)
        self._is_closed_link = self.is_closed[grid.owners]
        #: By link, the points at its ends; and its arc.
        self.points = np.hstack([grid.points(self._is_closed_link), self.devices.ends])
        self.owners = np.concatenate([grid.owners, self.devices.places])
        #: The number of points within pipes.
        self.inner_count = max(self.points.max(initial=0) + 1 - len(numbering.node_ids), 0)
        self.size = self.zones.count + self.inner_count
        zone_of_point = np.concatenate([self.zones.zone, np.arange(self.zones.count, self.size)])
        #: By link, the zones at its ends.
        self.ends = zone_of_point[self.points]
        self.newton = Newton(self.ends, self.size)
        self._mode_names = dict(_mode_names(problem, phase.arcs))
        self._scales: tuple[Array, Array] = None, None
        self._circuits: dict[tuple[bytes, bool], Circuit] = {}

    def link_scales(self, scales: Array) -> Array:
        """The scales of the nodes, as those at the ends of the links."""
        if scales is not self._scales[0]:
            self._scales = scales, np.concatenate([scales, np.ones(self.inner_count)])[self.points]
        return self._scales[1]

    def _with_kind(self, kind: str, is_candidate: Array) -> Array:
        places = self._numbering.of_arcs(
            n for n, each in self.settings.items() if each.kind == kind
        )
        return places[is_candidate[places]]

    def _require_distinct(self, references: Sequence[str]) -> None:
        setters: dict[int, str] = {}
        for name, zone in zip(references, self.zones.zone[self.references].tolist(), strict=True):
            if setters.setdefault(zone, name) != name:
                raise fixed_twice(self._numbering.network, setters[zone], name)

    def circuit(self, modes: Array, *, has_storage: bool) -> Circuit:
        key = modes.tobytes(), has_storage
        if key not in self._circuits:
            if len(self._circuits) > 256:
                self._circuits.clear()
            self._circuits[key] = self._circuit(modes, has_storage)
        return self._circuits[key]

    def _circuit(self, modes: Array, has_storage: bool) -> Circuit:
        grid = self._grid
        zone = self.zones.zone
        # Over time, gas still moves within a closed pipe.
        is_open = ~self._is_closed_link | (grid.is_cell & has_storage)
        is_open = np.concatenate([is_open, modes != SHUT])
        is_coupling = is_open.copy()
        is_coupling[grid.size :] = modes == WIDE_OPEN
        starts, ends = self.ends[:, is_coupling]
        graph = sparse.coo_matrix((np.ones(len(starts)), (starts, ends)), (self.size, self.size))
        _, part = connected_components(graph, directed=False)
        anchors = zone[self.references]
        if has_storage:
            anchors = np.concatenate([anchors, self.ends[0, : grid.size][grid.is_cell]])
        floating = list(self._floating(part[zone], set(part[anchors].tolist()), modes))
        held = np.concatenate([self.references, [each.held for each in floating]]).astype(int)
        is_fixed = np.zeros(self.size, bool)
        is_fixed[zone[held]] = True
        if not has_storage:
            is_fixed |= ~np.isin(part, part[zone])  # the points of closed pipes
        grounded = np.unique(zone, return_index=True)[1]
        grounded[zone[held]] = held
        names = self.devices.mode_names(modes)
        names = self._mode_names | {name: names[name] for name in names.keys() & self._mode_names}
        return Circuit(modes, is_open.astype(float), is_fixed, floating, held, grounded, names)

    def _floating(self, part: Array, drained: set[int], modes: Array) -> Iterator[FloatingPart]:
        """`part` is by node. A device that holds its outlet hands any surplus to its inlet."""
        inlets, outlets = self.devices.ends[:, modes == HOLDING]
        feeds = list(zip(part[inlets].tolist(), part[outlets].tolist(), strict=True))
        while True:
            while fed := {after for before, after in feeds if before in drained} - drained:
                drained |= fed
            left = set(part.tolist()) - drained
            if not left:
                return
            roots = left - {after for before, after in feeds if before != after}
            for number in sorted(roots) or [min(before for before, _ in feeds if before in left)]:
                nodes = np.flatnonzero(part == number)
                candidates = [*inlets[part[inlets] == number], *nodes[:1]]
                drained.add(number)
                yield FloatingPart(nodes, int(candidates[0]))


def _flows_as_set(model: ArcModel, setting: Setting | None) -> Range:
    names = (setting.mode,) if setting else (OPEN, BYPASS)
    return hull([mode.flow for mode in model.modes if mode.name in names] or [model.flow])


def _mode_names(problem: Problem, settings: Mapping[str, Setting]) -> Iterator[tuple[str, str]]:
    for name, model in problem.arcs.items():
        setting = settings.get(name)
        if setting and (model.is_switched or setting.mode == CLOSED):
            yield name, setting.mode
        elif model.is_switched:
            yield name, OPEN if isinstance(model.arc, Valve) else BYPASS
