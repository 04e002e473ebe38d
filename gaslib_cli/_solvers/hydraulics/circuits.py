"""The unknowns and the equations that one set of settings gives.

The links are those of the grid, and then the devices. The zones are those of the nodes, and then
one for each point within a pipe.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._data.instance.elements import Valve
from ..._physics.algebra.ranges import Range, hull
from ..._physics.laws import ArcModel
from ..._physics.problems.problem import Problem
from ..._physics.switching.modes import BYPASS, CLOSED, OPEN
from .boundary_conditions import Phase
from .devices import HOLDING, SHUT, WIDE_OPEN, Devices
from .failures import fixed_twice
from .free_arcs import FreeArcs
from .grid import Grid
from .newton import Newton
from .numbering import Array, Numbering
from .settings import FLOW, RATIO, Setting
from .zones import Zones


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
