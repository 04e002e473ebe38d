"""Keeps the small errors of a state from adding up.

Each law and bound has a tolerance. Along a row of arcs, such errors could add up to a state that
no exact one is near, for a problem that is proved infeasible. So two more things must exist within
the tolerances of a state: flows that balance exactly within their bounds, and pressures that obey
the equations exactly and pass no bound by more than `bound_tolerance`. Proofs allow for that much.
"""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import NamedTuple

from ..._data.instance.effective_bounds import ROUNDING
from ..._data.instance.elements import Located
from ..._data.instance.graph import bridges
from ..algebra.max_flow import balanced_flows
from ..algebra.ranges import ZERO, Range
from ..laws.law import Tolerances
from ..problems.problem import Problem
from ..states.state import State
from ..switching.modes import CLOSED, EQUAL_PRESSURES

_VISITS_PER_ARC = 50
#: In bar, the errors of solvers and of floating-point numbers. They may add up.
_NOISE = 2e-6


class Drift(NamedTuple):
    """The element at which the errors have become too large."""

    element: Located
    #: "pressure" or "flow".
    quantity: str


class _Coupling(NamedTuple):
    """The change of the pressure at `head` is `factor` times that at `tail`, plus a `shift`."""

    tail: str
    head: str
    factor: float
    shift: Range


def drift(problem: Problem, state: State, tolerances: Tolerances) -> Drift | None:
    """For a whole state, in which each law and bound holds within the tolerances."""
    usual = problem.tolerances
    if tolerances.pressure > usual.pressure or tolerances.flow > usual.flow:
        return None  # the user asks for less than what feasible means
    return _of_flows(problem, state) or _of_pressures(problem, state)


def _of_flows(problem: Problem, state: State) -> Drift | None:
    network = problem.network
    tolerance = problem.tolerances.flow
    taken = network.outflows(state.flows)
    errors = dict[str, float]()
    rounding = ROUNDING * (1 + sum(supply for supply in taken.values() if supply > 0))
    for name, model in problem.arcs.items():
        errors[name] = max(model.flow.excess(state.flows[name]), 0)
    for name, supply in problem.supplies.items():
        errors[name] = max(supply.excess(taken[name]), 0)
    if sum(errors.values()) <= rounding:
        return None
    edges = []
    for name, model in problem.arcs.items():
        near = Range(state.flows[name], state.flows[name]).widened(tolerance + rounding)
        allowed = ZERO if state.modes.get(name) == CLOSED else model.flow
        edges.append((model.arc.tail, model.arc.head, near & allowed.widened(rounding)))
    edges += [("", name, supply) for name, supply in problem.supplies.items() if any(supply)]
    if balanced_flows(edges, rounding) is not None:
        return None
    worst = max(errors, key=errors.__getitem__)
    return Drift(network.nodes.get(worst) or network.arcs[worst], "flow")


def _of_pressures(problem: Problem, state: State) -> Drift | None:
    """Bound propagation over the changes that would make the pressures exact."""
    near = ZERO.widened(Tolerances().pressure)
    changes = {}
    for name, (low, high) in problem.pressures.items():
        pressure = state.pressures[name]
        lowest = low - problem.bound_tolerance(low) - 1e-9
        highest = high + problem.bound_tolerance(high) + 1e-9
        changes[name] = near & (lowest - pressure, highest - pressure)
        if changes[name].is_empty:
            return Drift(problem.network.nodes[name], "pressure")
    equations = list(_equations(problem, state))
    is_inside = all(change.excess(0) <= 0 for change in changes.values())
    if is_inside and all(each.shift.excess(0) <= 0 for each in equations):
        return None
    at_node = defaultdict[str, list[_Coupling]](list)
    for equation in equations:
        at_node[equation.tail].append(equation)
        at_node[equation.head].append(equation)
    waiting = deque(equations)
    for _ in range(_VISITS_PER_ARC * len(equations)):
        if not waiting:
            break
        tail, head, factor, (least, most) = waiting.popleft()
        before, after = changes[tail], changes[head]
        for name, implied in (
            (head, (factor * before.low + least, factor * before.high + most)),
            (tail, ((after.low - most) / factor, (after.high - least) / factor)),
        ):
            old = changes[name]
            changes[name] = new = old & implied
            if new.is_empty:
                return Drift(problem.network.nodes[name], "pressure")
            if new.high - new.low < old.high - old.low - _NOISE:
                waiting += at_node[name]
    return None


def _equations(problem: Problem, state: State) -> Iterator[_Coupling]:
    known_flows = _bridge_flows(problem, state)
    tolerances = problem.tolerances
    for name, model in problem.arcs.items():
        arc_state = state.of_arc(model.arc)
        ends = (model.arc.tail, model.arc.head)
        assert arc_state is not None
        if switch := model.switching:
            modes = switch.fitting_modes(arc_state, tolerances)
            if modes and all(EQUAL_PRESSURES in mode.conditions for mode in modes):
                gap = arc_state.p_from - arc_state.p_to
                yield _Coupling(*ends, 1.0, Range(gap, gap).widened(_NOISE))
            continue
        arc_state = arc_state._replace(flow=known_flows.get(name, arc_state.flow))
        for law in model.laws:
            if not law.is_equation or min(arc_state.p_from, arc_state.p_to) <= 0:
                continue
            point = arc_state.p_from**2, arc_state.p_to**2, arc_state.flow
            by_from, by_to, by_flow = law.derivative(*point)
            gap = -law.residual(*point) / (2 * arc_state.p_to * by_to)
            slack = 0 if name in known_flows else tolerances.flow
            room = abs(by_flow / (2 * arc_state.p_to * by_to)) * slack + _NOISE
            factor = -by_from * arc_state.p_from / (by_to * arc_state.p_to)
            yield _Coupling(*ends, factor, Range(gap, gap).widened(room))


def _bridge_flows(problem: Problem, state: State) -> dict[str, float]:
    """The flows that the nomination decides. Proofs take them as exact."""
    arcs = {
        name: (arc.tail, arc.head)
        for name, arc in problem.network.arcs.items()
        if state.modes.get(name) != CLOSED
    }
    forest = bridges(problem.pressures, arcs)
    return {
        bridge.name: min(max(state.flows[bridge.name], low), high)
        for bridge, low, high in zip(forest.arcs, *forest.flows(problem.supplies), strict=True)
    }
