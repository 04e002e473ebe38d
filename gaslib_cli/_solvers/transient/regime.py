"""The net with the modes of one phase: from the numbers of the schedule to a whole state."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._data.instance.elements import Pipe
from ..._errors import listed
from ..._physics.modes import CLOSED
from ..._physics.problem import Problem
from ..simulating.equations import Array
from ..simulating.free_arcs import FreeArcs, flows_as_set
from ..simulating.reduction import Reduction
from ..simulating.settings import FLOW, PRESSURE, RATIO, Settings
from ..simulating.simulator import Failure
from ..simulating.unset_arcs import bypassed_outside
from .cells import Cells, Moment
from .scheme import Scheme
from .timetable import Phase

#: In 1000 m3/h. Less than this is no flow.
_STILL = 1e-6


class Snapshot(NamedTuple):
    """The state at one time, in the order of the net."""

    moment: Moment
    #: By arc, at its start and at its end.
    flows: Array
    #: By node, what enters.
    supplies: Array


def reduced(problem: Problem, cells: Cells, settings: Settings) -> tuple[Reduction, Settings]:
    """Also the settings, with those of the arcs that close by default. Raises IllPosed."""
    closed = {name for name, own in settings.arcs.items() if own.mode == CLOSED}
    models = [model for model in cells.models if model.arc.id not in closed]
    arcs = [model.arc for model in models]
    storing = {end for arc in arcs if isinstance(arc, Pipe) for end in (arc.tail, arc.head)}
    own = settings._replace(arcs=settings.arcs | bypassed_outside(problem, settings.arcs, models))
    return Reduction(problem.network, own, arcs, storing), own


class Regime:
    def __init__(
        self,
        problem: Problem,
        cells: Cells,
        phase: Phase,
        settings: Settings,
        supplies: Array,
        flows: Array,
    ) -> None:
        """`supplies` hold where the phase says nothing. Open loops stay near the `flows`."""
        network, self._problem, self._cells = problem.network, problem, cells
        self._reduction, self.settings = reduction, settings = reduced(problem, cells, settings)
        closed = {name for name, own in settings.arcs.items() if own.mode == CLOSED}
        self._scheme = Scheme(network, cells, reduction, closed)
        self._free = FreeArcs(network, reduction, flows)
        node = {name: index for index, name in enumerate(network.nodes)}
        place = {name: index for index, name in enumerate(network.arcs)}
        setter = {name: index for index, name in enumerate(reduction.fixed_at.values())}
        self._supplies, self._set_flows = supplies.copy(), np.zeros(len(place))
        self._set_flows[[place[n] for n in reduction.set_flows]] = [*reduction.set_flows.values()]
        set_pressures = reduction.references | reduction.set_outlets
        self._pressures = np.array([set_pressures[name] for name in setter], dtype=float)

        def columns(kind: str, places: Mapping[str, int]) -> tuple[Array, Array]:
            """Those of the phase that set this, and the places that their numbers go to."""
            pairs = [
                (column, places[name])
                for column, (name, own) in enumerate(phase.stretches.items())
                if own.setting.kind == kind and name in places
            ]
            own = np.array(pairs, dtype=int).reshape(-1, 2)
            return own[:, 0], own[:, 1]

        self._of_nodes, self._of_arcs = columns(FLOW, node), columns(FLOW, place)
        self._of_pressures = columns(PRESSURE, setter)
        self._of_ratios, self._ratios = columns(RATIO, place), list[float]()
        kinds = np.array([each.kind for each in network.nodes.values()])
        self._signs = np.where(kinds[self._of_nodes[1]] == "source", 1.0, -1.0)
        self._has_set_flows = bool(self._set_flows.any() or len(self._of_arcs[0]))
        #: The nodes that only keep their last pressure, as no pipe is left in their part.
        self._held = np.array(
            [node[n] for n in reduction.references if n not in settings.nodes], int
        )
        models = list(problem.arcs.values())
        looping = [models[index] for index in self._free.looping]
        ranges = [flows_as_set(each, settings.arcs.get(each.arc.id)) for each in looping]
        self._loop_bounds = np.array(ranges).reshape(-1, 2).T
        self._closed = [place[name] for name in closed]

    def step(self, before: Moment, seconds: float, values: Array) -> Snapshot:
        """`values` are the numbers of the phase at the end of the step. Raises NoStep, Failure."""
        cells, free = self._cells, self._free
        self._supplies[self._of_nodes[1]] = self._signs * values[self._of_nodes[0]]
        self._pressures[self._of_pressures[1]] = values[self._of_pressures[0]]
        if (ratios := values[self._of_ratios[0]].tolist()) != self._ratios:
            names, self._ratios = list(self._problem.arcs), ratios
            own = zip(self._of_ratios[1].tolist(), ratios, strict=True)
            self._reduction.joining |= {names[place]: ratio for place, ratio in own}
            self._scheme.set_scales(self._reduction.zones()[1])
        supplies = self._supplies
        if self._has_set_flows:
            self._set_flows[self._of_arcs[1]] = values[self._of_arcs[0]]
            supplies = supplies - free.outflows(self._set_flows)
        moment = self._scheme.step(before, seconds, supplies, self._pressures)
        flows = self._set_flows.copy()
        flows[cells.places] = entering = moment.taken[0][cells.first]
        packed = entering + moment.taken[1][cells.last]
        left = self._supplies - np.bincount(cells.arc_ends[1], packed, cells.node_count)
        added = free.fill(flows, left)
        if len(self._held) and np.abs(added[self._held]).max() > _STILL:
            raise self._cut_off(int(self._held[np.abs(added[self._held]).argmax()]))
        if len(free.looping):
            own = flows[free.looping]
            if ((own < self._loop_bounds[0]) | (own > self._loop_bounds[1])).any():
                flows = free.within_bounds(self._problem, self.settings.arcs, flows)
        both = np.array([flows, flows])
        both[1][cells.places] -= packed
        return Snapshot(moment, both, self._supplies + added)

    def _cut_off(self, node: int) -> Failure:
        network, zone = self._problem.network, self._reduction.zone
        own = {name for name in zone if zone[name] == zone[self._cells.nodes[node]]}
        closed = [
            name
            for name, setting in self.settings.arcs.items()
            if setting.mode == CLOSED and {network.arcs[name].tail, network.arcs[name].head} & own
        ]
        name = self._cells.nodes[node]
        reason = f"the part with {name} has a flow, but no pipe whose gas it could live on"
        return Failure(
            reason + (f", as {listed(closed)} is closed" if closed else ""), [*closed, name]
        )
