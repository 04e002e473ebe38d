"""Finds a state that violates only limits which can be moved, and those as little as it can.

This is elastic programming: the pressure bounds of nodes, the pressure limits of active arcs and
the speed limits may be passed at a cost, while all other laws must hold.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

from ..._data.instance.network import ActiveArc
from ..._physics.algebra.linear import ZERO, Range, hull
from ..._physics.devices.modes import ACTIVE, Mode
from ..._physics.gases.gas import BAR
from ..._physics.laws.law import Tolerances
from ..._physics.laws.speed_limit import SpeedLimit
from ..._physics.problems.equations import binary
from ..._physics.problems.problem import Problem
from ..._physics.problems.propagation import Contradiction
from ..._physics.states.state import State
from ..condensing import Condensed, Point
from ..deadline import Deadline
from ..meshes import MANY_LOOPS, Meshes, with_frozen_flows
from ..programs.linearisation import SLACK_COST, Linearisation
from ..programs.narrowing import narrowed
from ..programs.program import Program, ProgramBuilder
from ..programs.system import System
from ..programs.tangents import PRESSURE_BOUNDS
from .search import settled

#: In bar. No pressure falls below the atmosphere, unless its bound does already.
_LOWEST = 1.02
#: No pressure rises above this many times its bound; as a last resort, the highest in the net.
_MODEST_RISE, _MOST_RISE = 1.3, 1.7
#: The settings that are tried, and how many of them are found by single flips.
_TRIES, _FLIP_TRIES = 6, 2
_REPRICINGS = 4
#: If more nodes are at fault, the start may have been poor, and a fresh one is tried too.
_FEW_FAULTS = 4
_ARC_LIMITS = ("pressureInMin", "pressureOutMax")


class Freedom(NamedTuple):
    """Which kinds of limit may be passed."""

    lower_bounds: bool = True
    upper_bounds: bool = True
    speeds: bool = True
    #: Those of arcs without modes. Round a loop, the laws may force a flow past them.
    flow_bounds: bool = False
    #: What it costs to pass a limit, as a share of the cost of violating a law. Round a loop with
    #: little resistance, a tiny violation moves much gas, and so needs a lower price.
    price: float = 0.02


class Elastic(NamedTuple):
    state: State
    point: Point
    #: The nodes at which it passes a limit.
    at_fault: set[str]
    #: The nodes that the condensed net had.
    priced_nodes: set[str]


def elastic_state(
    problem: Problem,
    upper_limits: Callable[[str], int],
    start: Point | None,
    deadline: Deadline,
    freedom: Freedom,
    *,
    keeps_setting: bool,
) -> Elastic | None:
    """`upper_limits` says for a node how many limits in the files would have to rise together."""

    def with_fixed_laws(fixed: Problem, last: Elastic | None) -> Elastic | None:
        near = last.point if last else start
        keeps = keeps_setting or bool(last)
        return _elastic_state(fixed, upper_limits, near, deadline, freedom, keeps_setting=keeps)

    return settled(problem, start, with_fixed_laws)


def _elastic_state(
    problem: Problem,
    upper_limits: Callable[[str], int],
    start: Point | None,
    deadline: Deadline,
    freedom: Freedom,
    *,
    keeps_setting: bool,
) -> Elastic | None:
    def solve(simpler: Problem, last: Elastic | None) -> Elastic | None:
        near = last.point if last else start
        for pressures in _tolerated_pressures(simpler, freedom):
            cheapest = partial(_cheapest, simpler, upper_limits, pressures, freedom, deadline)
            if best := _repriced(cheapest, near, keeps_setting=keeps_setting or bool(last)):
                return best
        return None

    meshes = Meshes(problem)
    if meshes.loops >= MANY_LOOPS and not freedom.flow_bounds and meshes.have_fixed_flows(problem):
        return with_frozen_flows(meshes, problem, solve)
    return solve(problem, None)


def _repriced(
    cheapest: Callable[..., Elastic | None], start: Point | None, *, keeps_setting: bool
) -> Elastic | None:
    """`cheapest` takes a start, and the nodes that the condensed net must keep."""
    best = cheapest(start, set(), keeps_setting=keeps_setting)
    if best is None:
        return None
    if start and not keeps_setting and len(best.at_fault) > _FEW_FAULTS:
        other = cheapest(None, set(), keeps_setting=False) or best
        best = min(best, other, key=lambda each: len(each.at_fault))
    # In the condensed net a whole tree pays only once. So the nodes at fault come back.
    kept = set[str]()
    for _ in range(_REPRICINGS):
        kept |= best.at_fault
        if kept <= best.priced_nodes:
            break
        if not (exact := cheapest(best.point, kept, keeps_setting=True)):
            break
        best = exact
    return best


def _tolerated_pressures(problem: Problem, freedom: Freedom) -> Iterator[dict[str, Range]]:
    stated = problem.pressures
    highest = max(map(max, stated.values()))
    for is_modest in (True, False) if freedom.upper_bounds else (True,):
        pressures = {}
        for name, bounds in stated.items():
            high = (
                max(_MODEST_RISE * max(bounds), max(bounds) + 10)
                if is_modest
                else _MOST_RISE * highest
            )
            pressures[name] = Range(
                min(*bounds, _LOWEST) if freedom.lower_bounds else bounds.low,
                high if freedom.upper_bounds else bounds.high,
            )
        yield pressures


def _nodes_at_fault(problem: Problem, state: State) -> Iterator[str]:
    tolerances = Tolerances()
    for name, pressure in state.pressures.items():
        if problem.pressures[name].excess(pressure) > problem.bound_tolerance(pressure):
            yield name
    for model in problem.arcs.values():
        law = model.speed_limit
        arc_state = state.of_arc(model.arc)
        if law and arc_state and law.violation(arc_state, tolerances):
            yield from (model.arc.tail, model.arc.head)


def _cheapest(
    problem: Problem,
    upper_limits: Callable[[str], int],
    pressures: Mapping[str, Range],
    freedom: Freedom,
    deadline: Deadline,
    start: Point | None,
    kept: set[str],
    *,
    keeps_setting: bool,
) -> Elastic | None:
    if deadline.has_passed:
        return None
    unlimited = _without_arc_limits(problem, start if keeps_setting else None, freedom)
    condensed = Condensed(unlimited, pressures, math.inf if freedom.speeds else 0, kept)
    try:
        if freedom.speeds:
            loose = _narrowed_at_any_speed(condensed.problem)
        else:
            loose = narrowed(condensed.problem, with_probing=False).problem
    except Contradiction:
        return None
    system = System(loose, loose.pressures)
    soft_laws = [PRESSURE_BOUNDS, SpeedLimit.name] if freedom.speeds else [PRESSURE_BOUNDS]
    linearisation = Linearisation(system, dict.fromkeys(soft_laws, freedom.price))
    program = _with_soft_bounds(condensed.stated, system, upper_limits, freedom.price)
    values = linearisation.start(system.inner, start)
    is_cold = start is None
    best = None
    least_cost = math.inf
    for attempt in range(1 if keeps_setting else _TRIES):
        if is_cold or attempt > _FLIP_TRIES:
            chosen = linearisation.choose_switches(program, values, deadline, is_cold=is_cold)
            if chosen is None:
                break
            values = chosen.values
        elif attempt:
            flipped = linearisation.flip_switches(program, values, deadline)
            if flipped is None and best is not None:
                break
            values = values if flipped is None else flipped
        step = linearisation.converge(program, values, deadline, is_cold=is_cold)
        is_cold = step is None
        if step is None:
            continue
        values = step.values
        if step.is_converged and (cost := program.cost @ values) < least_cost:
            best = values
            least_cost = cost
        if best is not None and attempt >= _FLIP_TRIES:
            break
    if best is None:
        return None
    state = condensed.whole_state(system.state(best))
    point = condensed.whole_point(system.named(best))
    return Elastic(state, point, set(_nodes_at_fault(problem, state)), set(loose.pressures))


def _without_arc_limits(problem: Problem, setting: Point | None, freedom: Freedom) -> Problem:
    """With a `setting`, only its modes are left."""
    arcs = dict(problem.arcs)
    for name, model in problem.arcs.items():
        if model.modes:
            modes = [m for m in model.modes if setting and setting.get((name, binary(m)), 0) > 0.5]
            arcs[name] = model._replace(modes=tuple(map(_unlimited, modes or model.modes)))
        elif freedom.flow_bounds:
            arcs[name] = model._replace(flow=hull([model.flow, ZERO.widened(problem.total_flow)]))
    return problem._replace(arcs=arcs)


def _narrowed_at_any_speed(problem: Problem) -> Problem:
    arcs = {name: model.at_any_speed() for name, model in problem.arcs.items()}
    narrow = narrowed(problem._replace(arcs=arcs), with_probing=False).problem
    arcs = {
        name: model._replace(laws=problem.arcs[name].laws) for name, model in narrow.arcs.items()
    }
    return narrow._replace(arcs=arcs)


def _unlimited(mode: Mode) -> Mode:
    """Machines keep their limits, as their envelopes are drawn only for those pressures."""
    if mode.machine_conditions:
        return mode
    return mode._replace(conditions=tuple(c for c in mode.conditions if c.name not in _ARC_LIMITS))


def _with_soft_bounds(
    stated: Mapping[str, Range], system: System, upper_limits: Callable[[str], int], price: float
) -> Program:
    builder = ProgramBuilder(system.inner)
    inner = system.inner

    def add(node: str, limit: float, sign: int, weight: float, switches: list[int]) -> None:
        """sign * (p^2 - limit^2) <= slack, while one of the switches is on, or there is none."""
        column = system.squared[node]
        level = sign * limit * abs(limit)
        room = (inner.high[column] if sign > 0 else -inner.low[column]) - level
        if room > 0 and math.isfinite(level):
            slack = builder.column(cost=weight * price * SLACK_COST / max(2 * limit, 1))
            terms = {column: sign, slack: -1.0} | dict.fromkeys(switches, room)
            builder.row(terms, high=level + (room if switches else 0))

    for name, (low, high) in stated.items():
        add(name, low, -1, 1, [])
        add(name, high, 1, math.sqrt(upper_limits(name)), [])
    for name, model in system.problem.arcs.items():
        active = [binary(mode) for mode in model.modes if mode.name == ACTIVE]
        arc = model.arc
        if active and isinstance(arc, ActiveArc):
            switches = [system.columns[name, each] for each in active if len(model.modes) > 1]
            add(arc.tail, arc.pressure_in_min / BAR, -1, 1, switches)
            add(arc.head, arc.pressure_out_max / BAR, 1, 1, switches)
    return builder.program()
