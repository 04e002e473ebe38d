"""A mesh is a connected part of a net whose arcs have nothing to switch and obey monotone laws.

Hold the pressure at one node, and let that node take up any imbalance. Then there is one state, and
every pressure in it rises with the held one, and with what enters at any other node. So one
simulation gives the highest pressures that a mesh can have, and another one the lowest.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._data.instance.elements import Pipe
from ..._data.instance.graph import bridges, components
from ..._physics.algebra.ranges import EVERYTHING, ZERO, Range, signed_square
from ..._physics.gases.physics import DetailedPhysics
from ..._physics.laws import ArcModel
from ..._physics.problems.problem import Problem
from ..._physics.problems.supplies import has_known_volumes
from ..._physics.states.state import State
from ..condensing.passive_arcs import PassiveArc, as_passive, with_forced_modes
from ..enclosing.possible_gases import only_gas
from ..hydraulics.failures import Failure, IllPosed
from ..hydraulics.settings import PRESSURE, Setting, Settings
from ..simulating.simulator import Simulator

HIGHEST, LOWEST = 1, -1
#: With fewer loops, the general methods are as fast.
MANY_LOOPS = 12
#: How often the held pressure moves to the node that passes its bound furthest.
_MOST_MOVES = 4
#: In 1000 m3/h. A narrower range of supplies is one value.
_ROUNDING = 1e-7


class Extreme(NamedTuple):
    """No state within the bounds has a higher pressure anywhere; or, on the other side, a lower."""

    side: int
    #: The node that is held at its bound.
    held: str
    #: Where the pressure collapses, it is negative.
    state: State


class Mesh:
    def __init__(self, problem: Problem, nodes: list[str], arcs: dict[str, ArcModel]) -> None:
        self.nodes = nodes
        self.arcs = arcs
        self.loops = len(arcs) - len(nodes) + 1
        network = replace(
            problem.network,
            nodes={name: problem.network.nodes[name] for name in nodes},
            arcs={name: model.arc for name, model in arcs.items()},
        )
        pressures = dict.fromkeys(nodes, EVERYTHING)
        # A mass flow or a power may need the gas that arrives, unless the mesh is only a part.
        is_whole = not problem.has_fixed_laws and len(nodes) == len(problem.pressures)
        amounts = problem.amounts if is_whole and not has_known_volumes(problem) else {}
        self._problem = problem._replace(
            network=network, pressures=pressures, arcs=arcs, nominated={}, amounts=amounts
        )
        self._simulator = Simulator(network, Settings({}, {}, State({}, {}, {}, {})))

    @cached_property
    def quadratic_arcs(self) -> dict[str, PassiveArc]:
        arcs = (as_passive(model.at_any_speed()) for model in self.arcs.values())
        return {arc.name: arc for arc in arcs if arc}

    @property
    def is_quadratic(self) -> bool:
        return len(self.quadratic_arcs) == len(self.arcs)

    @cached_property
    def has_only_pipes(self) -> bool:
        """Whether no other arc resists the flow. A pipe's law stays monotone in a collapse."""
        resisting = (model.arc for model in self.arcs.values() if model.equation)
        return self.is_quadratic or all(isinstance(arc, Pipe) for arc in resisting)

    @property
    def is_level(self) -> bool:
        return len({node.height for node in self._problem.network.nodes.values()}) == 1

    def state(self, held: str, pressure: float, supplies: Mapping[str, float]) -> State | None:
        simulator = self._simulator
        simulator.settings = simulator.settings._replace(nodes={held: Setting(PRESSURE, pressure)})
        ranges = {name: Range(supplies[name], supplies[name]) for name in self.nodes}
        try:
            snapshot = simulator.solve(self._problem._replace(supplies=ranges)).state.snapshot
        except (Failure, IllPosed):
            return None
        if not snapshot.is_converged or not np.isfinite(snapshot.pressures).all():
            return None
        return State(
            dict(zip(self.nodes, snapshot.pressures.tolist(), strict=True)),
            dict(zip(self.arcs, snapshot.flows[0].tolist(), strict=True)),
            {name: model.modes[0].name for name, model in self.arcs.items() if model.is_switched},
            {},
        )

    def extremes(
        self, side: int, bounds: Mapping[str, Range], supplies: Mapping[str, Range]
    ) -> Iterator[Extreme]:
        """Each is valid. The last is the tightest, and passes no bound on its side."""
        end = 1 if side == HIGHEST else 0
        flows = {name: supplies[name][end] for name in self.nodes}
        limits = {name: max(bounds[name][end], 0.0) for name in self.nodes}
        held = max(self.nodes, key=lambda name: (side * flows[name], -side * limits[name]))
        for _ in range(_MOST_MOVES):
            state = self.state(held, limits[held], flows) if limits[held] else None
            if state is None:
                return
            if min(state.pressures.values()) > 0.1 or self.has_only_pipes:
                yield Extreme(side, held, state)
            beyond = {
                name: side * (signed_square(pressure) - limits[name] ** 2)
                for name, pressure in state.pressures.items()
            }
            held = max(beyond, key=beyond.__getitem__)
            if beyond[held] <= 1e-6:
                return


class Meshes:
    """Those of one problem. They also serve the same problem with other flows or bounds."""

    def __init__(self, problem: Problem) -> None:
        forced = with_forced_modes(problem)
        #: Whether the laws are the same in all states. If not, the meshes can only find states.
        self.are_monotone = problem.has_fixed_laws
        if not self.are_monotone and (gas := only_gas(problem)):
            assert isinstance(problem.physics, DetailedPhysics)
            forced = forced._replace(physics=problem.physics.with_one_gas(gas))
            self.are_monotone = True
        self._open = {name: model for name, model in forced.arcs.items() if model.flow != ZERO}
        passive = {name: model for name, model in self._open.items() if _is_monotone(model)}
        #: The modes of the arcs that are always shut.
        self.shut_modes = {
            name: model.modes[0].name
            for name, model in forced.arcs.items()
            if name not in self._open and model.is_switched
        }
        #: Whether the net has nothing to switch at all.
        self.are_everything = not forced.groups and all(
            name in passive or (name not in self._open and len(model.modes) == 1)
            for name, model in forced.arcs.items()
        )
        self._passive = passive
        #: The supplies that were last asked for, and what enters at each node with them.
        self._last: tuple[object, dict[str, Range]] = None, {}
        self.parts = [
            Mesh(forced, nodes, arcs)
            for nodes, arcs in _connected_parts(problem, passive)
            if self.are_everything or len(arcs) - len(nodes) + 1 >= MANY_LOOPS
        ]
        self.loops = sum(mesh.loops for mesh in self.parts)

    def with_supplies(self, problem: Problem) -> list[tuple[Mesh, dict[str, Range]]]:
        """Those for which the nomination limits what enters at each node, from anywhere."""
        if not self.loops:
            return []
        if self._last[0] is not problem.supplies:
            self._last = problem.supplies, self._entering(problem)
        entering = self._last[1]
        balanced = ((mesh, _balanced({n: entering[n] for n in mesh.nodes})) for mesh in self.parts)
        return [(mesh, supplies) for mesh, supplies in balanced if supplies]

    def have_fixed_flows(self, problem: Problem) -> bool:
        """Whether the nomination decides the flows of at least one of them."""
        return any(are_fixed(supplies) for _, supplies in self.with_supplies(problem))

    def _entering(self, problem: Problem) -> dict[str, Range]:
        """Arcs in parallel count as one, so that a station and its bypass are a bridge."""
        entering = dict(problem.supplies)
        if self.are_everything:
            return entering
        by_ends = {frozenset((m.arc.tail, m.arc.head)): m.arc for m in self._open.values()}
        passive = {frozenset((m.arc.tail, m.arc.head)) for m in self._passive.values()}
        forest = bridges(entering, {arc.id: (arc.tail, arc.head) for arc in by_ends.values()})
        flows = {
            bridge.name: Range(low, high)
            for bridge, low, high in zip(forest.arcs, *forest.flows(entering), strict=True)
        }
        for ends in {
            frozenset((model.arc.tail, model.arc.head))
            for name, model in self._open.items()
            if name not in self._passive
        }:
            arc = by_ends[ends]
            low, high = EVERYTHING if ends in passive else flows.get(arc.id, EVERYTHING)
            entering[arc.tail] = Range(entering[arc.tail].low - high, entering[arc.tail].high - low)
            entering[arc.head] = Range(entering[arc.head].low + low, entering[arc.head].high + high)
        return entering


def are_fixed(supplies: Mapping[str, Range]) -> bool:
    return all(high - low <= _ROUNDING for low, high in supplies.values())


def _is_monotone(model: ArcModel) -> bool:
    if model.modes:
        return as_passive(model.at_any_speed()) is not None
    equations = [law for law in model.laws if law.is_equation]
    return len(equations) == 1 and equations[0].is_monotone and model.arc.tail != model.arc.head


def _connected_parts(
    problem: Problem, arcs: Mapping[str, ArcModel]
) -> list[tuple[list[str], dict[str, ArcModel]]]:
    part = components(problem.pressures, ((m.arc.tail, m.arc.head) for m in arcs.values()))
    members = defaultdict[int, tuple[list[str], dict[str, ArcModel]]](lambda: ([], {}))
    for name in problem.pressures:
        members[part[name]][0].append(name)
    for name, model in arcs.items():
        members[part[model.arc.tail]][1][name] = model
    return list(members.values())


def _balanced(supplies: dict[str, Range]) -> dict[str, Range] | None:
    """The widest range is narrowed to what the others leave. None if one stays without limit."""
    widest = max(supplies, key=lambda name: supplies[name].high - supplies[name].low)
    others = [supply for name, supply in supplies.items() if name != widest]
    if any(supply.largest > 1e9 or supply.is_empty for supply in others):
        return None
    left = Range(-math.fsum(high for _, high in others), -math.fsum(low for low, _ in others))
    low, high = left & supplies[widest].widened(1e-6)
    return supplies | {widest: Range(low, high)} if low <= high else None
