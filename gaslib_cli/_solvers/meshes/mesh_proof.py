"""Proves that there is no state, by carrying the bounds of pressure through the meshes.

Invariant: as in propagation, every state stays within the narrowed ranges, with the same margin.
"""

import math
from collections.abc import Mapping, Sequence

from ..._data.instance.elements import Pipe
from ..._physics.algebra.ranges import ZERO, Range, hull, signed_root, signed_square
from ..._physics.bounding.propagation import Contradiction, propagate
from ..._physics.problems.free_supplies import at_factor
from ..._physics.problems.problem import Problem
from ..._physics.states.state import State
from ..condensing.passive_arcs import PassiveArc
from ..enclosing.enclosure import Enclosure
from ..programs.system import MARGIN
from .mesh import HIGHEST, LOWEST, Extreme, Mesh, Meshes, are_fixed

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
