"""Parts of a net with many loops and nothing to switch: their states and their proofs."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from .._data.instance.graph import Group, bridges, components, joined
from .._data.instance.network import Pipe
from .._physics.algebra.linear import EVERYTHING, ZERO, Range, hull, signed_root, signed_square
from .._physics.gases.physics import DetailedPhysics
from .._physics.laws import ArcModel
from .._physics.laws.law import Tolerances
from .._physics.laws.linear_laws import FlowBounds
from .._physics.problems.free_supplies import at_factor
from .._physics.problems.problem import Problem
from .._physics.problems.propagation import Contradiction, propagate
from .._physics.problems.supplies import has_known_volumes
from .._physics.states.state import State
from .condensing import PassiveArc, as_passive, with_forced_modes
from .enclosing import Enclosure, only_gas
from .hydraulics.numbering import Failure, IllPosed
from .hydraulics.settings import PRESSURE, Setting, Settings
from .programs.system import MARGIN
from .simulating.simulator import Simulator

# A mesh is a connected part of a net whose arcs have nothing to switch and obey monotone laws.
#
# Hold the pressure at one node, and let that node take up any imbalance. Then there is one state,
# and every pressure in it rises with the held one, and with what enters at any other node. So one
# simulation gives the highest pressures that a mesh can have, and another one the lowest.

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


# Makes trees of the meshes, so that a search has to find only the switches and the levels.
#
# The flows in a mesh hardly depend on its level. So an arc that closes a loop keeps the flow of a
# simulation, and loses its law. That is repeated at the level that was found, until all laws hold.
# That the trees have no state proves nothing.

_ROUNDS = 6
_EXACT = Tolerances(2e-5, 2e-5)


class WithState(Protocol):
    @property
    def state(self) -> State: ...


_Answer = TypeVar("_Answer", bound=WithState)


def with_frozen_flows(
    meshes: Meshes, problem: Problem, solve: Callable[[Problem, _Answer | None], _Answer | None]
) -> _Answer | None:
    """`solve` gets the problem with trees, and its own last answer."""
    supplied = [pair for pair in meshes.with_supplies(problem) if are_fixed(pair[1])]
    states = [_first_state(mesh, problem, supplies) for mesh, supplies in supplied]
    answer = None
    for _ in range(_ROUNDS if supplied else 0):
        chords: dict[str, ArcModel] = {}
        for (mesh, _), state in zip(supplied, states, strict=True):
            chords |= _chords(mesh, state) if state else {}
        answer = (
            solve(problem._replace(arcs={**problem.arcs, **chords}), answer) if chords else None
        )
        if answer is None or all(_holds(problem.arcs[name], answer.state) for name in chords):
            break
        states = []
        for mesh, supplies in supplied:
            held = max(mesh.nodes, key=lambda name: supplies[name].low)
            flows = {name: supply.low for name, supply in supplies.items()}
            states.append(mesh.state(held, answer.state.pressures[held], flows))
    return answer


def _first_state(mesh: Mesh, problem: Problem, supplies: Mapping[str, Range]) -> State | None:
    for side in (HIGHEST, LOWEST):
        states = [extreme.state for extreme in mesh.extremes(side, problem.pressures, supplies)]
        if states and min(states[-1].pressures.values()) > 0:
            return states[-1]
    return None


def _chords(mesh: Mesh, state: State) -> dict[str, ArcModel]:
    """The arcs that close the loops. They are the slowest, so their speed limits do not matter."""

    def needed_pressure(name: str) -> float:
        model = mesh.arcs[name]
        if model.equation is None:
            return math.inf
        return model.speed_limit.least_pressure(state.flows[name]) if model.speed_limit else 0.0

    groups = {name: Group(name) for name in mesh.nodes}
    chords = {}
    for name in sorted(mesh.arcs, key=needed_pressure, reverse=True):
        model = mesh.arcs[name]
        if groups[model.arc.tail] is not groups[model.arc.head]:
            joined(groups, model.arc.tail, model.arc.head)
        elif model.equation:
            flow = Range(state.flows[name], state.flows[name])
            chords[name] = ArcModel(model.arc, (FlowBounds(model.flow, flow),), flow, ())
    return chords


def _holds(model: ArcModel, state: State) -> bool:
    law = model.equation
    arc_state = state.of_arc(model.arc)
    return bool(law and arc_state and not law.violation(arc_state, _EXACT))


# Proves that there is no state, by carrying the bounds of pressure through the meshes.
#
# Invariant: as in propagation, every state stays within the narrowed ranges, with the same margin.

MONOTONICITY = "monotonicity"
#: As a share of the largest flow. It covers the root of the error of the pipe law.
_LEVEL_ROOM = 2e-3
Supplies = dict[str, Range]


class Clash(Exception):
    """While one node is at its bound, another one is still beyond its bound on the other side."""

    def __init__(self, extreme: Extreme, node: str, bounds: Mapping[str, Range]) -> None:
        super().__init__(extreme.held, node)
        self.extreme = extreme
        self.node = node
        #: With their margin, and with what has been carried in from other parts of the net.
        self.bounds = bounds


def refute(meshes: Meshes, problem: Problem) -> None:
    """Raises Clash or Contradiction if it proves that there is no state."""
    supplied = _cases(meshes, problem) if meshes.are_monotone else {}
    if not supplied:
        return
    enclosure = Enclosure(problem, MARGIN)

    def propagated(narrow: Problem) -> Problem:
        if problem.has_fixed_laws:
            return propagate(narrow, MARGIN, is_widened=True)
        enclosure.adopt(narrow, are_useful_flows=False)
        return enclosure.narrowed()

    narrow = enclosure.narrow
    if not meshes.are_everything:  # so that a clash has what the stations can give
        narrow = propagated(narrow)
    for _ in range(len(supplied) + 2):
        before = narrow.pressures
        for mesh, cases in supplied.items():
            narrow = _narrowed(narrow, mesh, cases)
        narrow = propagated(narrow)
        widths = ((before[name], after) for name, after in narrow.pressures.items())
        if all(old.high - new.high + new.low - old.low < MARGIN for old, new in widths):
            return


def _cases(meshes: Meshes, problem: Problem) -> dict[Mesh, list[Supplies]]:
    """By mesh, supplies whose states enclose all others.

    If all flows grow by one free factor and the heights drive no flow, each loss grows by the
    factor's square. Then the two ends of its range are enough.
    """
    cases = {mesh: [supplies] for mesh, supplies in meshes.with_supplies(problem)}
    factor = problem.factor
    if factor is None or factor.summed or factor.base or problem.assumptions.ids:
        return cases
    least, most = (dict(meshes.with_supplies(at_factor(problem, end))) for end in factor.range)
    unscaled = (supply for name, supply in problem.supplies.items() if name not in factor.nominated)
    if all(supply == ZERO for supply in unscaled):
        for mesh in least.keys() & most.keys():
            is_scaled = mesh.is_quadratic and are_fixed(least[mesh]) and are_fixed(most[mesh])
            if is_scaled and sum(_mismatches(mesh)[1].values()) < 1e-9:
                cases[mesh] = [least[mesh], most[mesh]]
    return cases


def _narrowed(problem: Problem, mesh: Mesh, cases: Sequence[Supplies]) -> Problem:
    pressures = dict(problem.pressures)
    states: list[State] = []
    collapsed = None
    for side in (HIGHEST, LOWEST):
        clash = None
        for extreme in mesh.extremes(side, problem.pressures, cases[0]):
            held = extreme.held, extreme.state.pressures[extreme.held]
            others = [mesh.state(*held, {n: s.low for n, s in case.items()}) for case in cases[1:]]
            if None in others:
                continue
            states = [extreme.state, *filter(None, others)]
            outermost = max if side == HIGHEST else min
            reached = {n: outermost(state.pressures[n] for state in states) for n in mesh.nodes}
            for name, pressure in reached.items():
                # The margin covers the errors of the simulation.
                reach = pressure + side * problem.margin_at(MARGIN, pressure)
                pressures[name] &= (-math.inf, reach) if side == HIGHEST else (reach, math.inf)
            enclosing = extreme._replace(state=extreme.state._replace(pressures=reached))
            clash = _clash(enclosing, problem) or clash
        if clash and min(clash.extreme.state.pressures.values()) > 0:
            raise clash
        collapsed = collapsed or clash  # the other side may have more to tell
    if collapsed:
        raise collapsed
    problem = problem._replace(pressures=pressures)
    if not (states and (mesh.is_quadratic or (mesh.has_only_pipes and mesh.is_level))):
        return problem
    arcs = dict(problem.arcs)
    flow_ranges = _flow_ranges if mesh.is_quadratic else _level_flow_ranges
    by_case = [flow_ranges(problem, mesh, *pair) for pair in zip(states, cases, strict=True)]
    for name in by_case[0]:
        flow = arcs[name].flow & hull(ranges[name] for ranges in by_case)
        if flow.is_empty:
            raise Contradiction("flow", name)
        arcs[name] = arcs[name]._replace(flow=flow)
    return problem._replace(arcs=arcs)


def _clash(extreme: Extreme, problem: Problem) -> Clash | None:
    bounds = problem.pressures
    gaps = {
        name: bounds[name].low - pressure
        if extreme.side == HIGHEST
        else pressure - bounds[name].high
        for name, pressure in extreme.state.pressures.items()
    }
    worst = max(gaps, key=gaps.__getitem__)
    margin = problem.margin_at(MARGIN, extreme.state.pressures[worst])
    return Clash(extreme, worst, bounds) if gaps[worst] > margin else None


def _level_flow_ranges(
    problem: Problem, mesh: Mesh, known: State, supplies: Supplies
) -> dict[str, Range]:
    """With one gas and no heights, the laws are exact in the integral of p / z over p.

    So the flows do not depend on the level, and a change of the supplies changes none by more.
    """
    if min(known.pressures.values()) < 0.1:
        return {}
    moved = math.fsum(high - low for low, high in supplies.values())
    largest = max(map(abs, known.flows.values()))
    room = moved + _LEVEL_ROOM * largest + MARGIN
    pipes = (name for name, model in mesh.arcs.items() if isinstance(model.arc, Pipe))
    return {name: Range(known.flows[name], known.flows[name]).widened(room) for name in pipes}


def _flow_ranges(
    problem: Problem, mesh: Mesh, known: State, supplies: Supplies
) -> dict[str, Range]:
    """How far the flows can be from those of one state, at any pressures and supplies.

    Divide each squared pressure by a weight, such that the heights drop out of the laws along a
    spanning tree. What is left of them in the other arcs acts like a pump. In a monotone net, a
    change of a pump changes no loss by more, and a change of the supplies no flow by more.
    """
    weights, mismatches = _mismatches(mesh)
    pumped = 0.0
    for name, arc in mesh.quadratic_arcs.items():
        squared = signed_square(known.pressures[arc.head])
        farthest = max(abs(end * end - squared) for end in problem.pressures[arc.head])
        pumped += mismatches[name] * farthest / weights[arc.head]
    moved = math.fsum(high - low for low, high in supplies.values()) + MARGIN
    ranges = {}
    for name, arc in mesh.quadratic_arcs.items():
        if arc.form.c:
            room = (pumped + 1e-5) * weights[arc.tail] / arc.form.c
            low, high = (signed_square(known.flows[name] + end) for end in (-moved, moved))
            ranges[name] = Range(signed_root(low - room), signed_root(high + room))
    return ranges


def _mismatches(mesh: Mesh) -> tuple[dict[str, float], dict[str, float]]:
    """The weight of each node, and by arc the share by which its law differs from the weights."""
    arcs = mesh.quadratic_arcs
    arcs_at: dict[str, list[PassiveArc]] = {name: [] for name in mesh.nodes}
    for arc in arcs.values():
        arcs_at[arc.tail].append(arc)
        arcs_at[arc.head].append(arc)
    weights = {mesh.nodes[0]: 1.0}
    reached = [mesh.nodes[0]]
    for node in reached:  # which grows meanwhile
        for arc in arcs_at[node]:
            other, _, form = arc.leaving(node)
            if other not in weights:
                weights[other] = weights[node] * form.factor
                reached.append(other)
    return weights, {
        name: abs(weights[arc.head] / (arc.form.factor * weights[arc.tail]) - 1)
        for name, arc in arcs.items()
    }
