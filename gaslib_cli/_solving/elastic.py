"""Finds a state that violates only limits which can be moved, and those as little as it can.

This is elastic programming: the pressure bounds of nodes, the pressure limits of active arcs and
the speed limits may be passed at a cost, while all other laws must hold.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

from .._instance.elements import ActiveArc
from .._physics.big_m import binary
from .._physics.gas import BAR
from .._physics.laws.law import Tolerances
from .._physics.laws.speed_limit import SpeedLimit
from .._physics.modes import ACTIVE, Mode
from .._physics.problem import Problem
from .._physics.propagation import Contradiction
from .._physics.ranges import Range
from .._physics.state import State
from .condensing import Condensed
from .deadline import Deadline
from .linearisation import SLACK_COST, Linearisation
from .narrowing import narrowed
from .program import Program, ProgramBuilder
from .series_limits import PRESSURE_BOUNDS
from .system import System
from .warm_starts import Point

#: What it costs to pass a limit, as a share of the cost of violating a law.
_PASSING = 0.02
#: No pressure falls below this many bar.
_LOWEST = 0.5
#: No pressure rises above this many times its bound. The second one is a last resort.
_MOST_RISES = 1.3, 4
#: The settings that are tried, and how many of them are found by single flips.
_TRIES, _FLIP_TRIES = 6, 2
_REPRICINGS = 4
#: If more nodes are at fault, the start may have been poor, and a fresh one is tried too.
_FEW_FAULTS = 4
_ARC_LIMITS = ("pressureInMin", "pressureOutMax")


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
    *,
    keeps_setting: bool,
) -> Elastic | None:
    """`upper_limits` says for a node how many limits in the files would have to rise together."""
    for most_rise in _MOST_RISES:
        cheapest = partial(_cheapest, problem, upper_limits, most_rise, deadline)
        best, kept = cheapest(start, set(), keeps_setting=keeps_setting), set[str]()
        if best is None:
            continue
        if start and not keeps_setting and len(best.at_fault) > _FEW_FAULTS:
            other = cheapest(None, set(), keeps_setting=False) or best
            best = min(best, other, key=lambda each: len(each.at_fault))
        # In the condensed net a whole tree pays only once. So the nodes at fault come back.
        for _ in range(_REPRICINGS):
            kept |= best.at_fault
            if kept <= best.priced_nodes:
                break
            if not (exact := cheapest(best.point, kept, keeps_setting=True)):
                break
            best = exact
        return best
    return None


def _nodes_at_fault(problem: Problem, state: State) -> Iterator[str]:
    tolerances = Tolerances()
    for name, pressure in state.pressures.items():
        if problem.pressures[name].excess(pressure) > tolerances.pressure:
            yield name
    for model in problem.arcs.values():
        law, own = model.law(SpeedLimit), state.of_arc(model.arc)
        if law and own and law.violation(own, tolerances):
            yield from (model.arc.tail, model.arc.head)


def _cheapest(
    problem: Problem,
    upper_limits: Callable[[str], int],
    most_rise: float,
    deadline: Deadline,
    start: Point | None,
    kept: set[str],
    *,
    keeps_setting: bool,
) -> Elastic | None:
    if deadline.has_passed:
        return None
    condensed = _loosened(problem, start if keeps_setting else None, most_rise, kept)
    try:
        loose = _narrowed_at_any_speed(condensed.problem)
    except Contradiction:
        return None
    system = System(loose, loose.pressures)
    linearisation = Linearisation(system, {SpeedLimit.name: _PASSING, PRESSURE_BOUNDS: _PASSING})
    program = _with_soft_bounds(condensed.stated, system, upper_limits)
    values, is_cold = linearisation.start(system.inner, start), start is None
    best, least_cost = None, math.inf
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
            best, least_cost = values, cost
        if best is not None and attempt >= _FLIP_TRIES:
            break
    if best is None:
        return None
    state = condensed.whole_state(system.state(best))
    point = condensed.whole_point(system.named(best))
    return Elastic(state, point, set(_nodes_at_fault(problem, state)), set(loose.pressures))


def _loosened(
    problem: Problem, setting: Point | None, most_rise: float, kept: set[str]
) -> Condensed:
    """Without the limits on pressure. With a `setting`, only its modes are left."""
    pressures = {}
    for name, own in problem.pressures.items():
        pressures[name] = Range(min(*own, _LOWEST), max(most_rise * max(own), max(own) + 10))
    arcs = dict(problem.arcs)
    for name, model in problem.arcs.items():
        if model.modes:
            modes = [m for m in model.modes if setting and setting.get((name, binary(m)), 0) > 0.5]
            arcs[name] = model._replace(modes=tuple(map(_unlimited, modes or model.modes)))
    return Condensed(problem._replace(arcs=arcs), pressures, math.inf, kept)


def _narrowed_at_any_speed(problem: Problem) -> Problem:
    arcs = {
        name: model._replace(laws=tuple(w for w in model.laws if not isinstance(w, SpeedLimit)))
        for name, model in problem.arcs.items()
    }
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
    stated: Mapping[str, Range], system: System, upper_limits: Callable[[str], int]
) -> Program:
    builder, inner = ProgramBuilder(system.inner), system.inner

    def add(node: str, limit: float, sign: int, weight: float, switches: list[int]) -> None:
        """sign * (p^2 - limit^2) <= slack, while one of the switches is on, or there is none."""
        column, level = system.squared[node], sign * limit * abs(limit)
        room = (inner.high[column] if sign > 0 else -inner.low[column]) - level
        if room > 0 and math.isfinite(level):
            slack = builder.column(cost=weight * _PASSING * SLACK_COST / max(2 * limit, 1))
            terms = {column: sign, slack: -1.0} | dict.fromkeys(switches, room)
            builder.row(terms, high=level + (room if switches else 0))

    for name, (low, high) in stated.items():
        add(name, low, -1, 1, [])
        add(name, high, 1, math.sqrt(upper_limits(name)), [])
    for name, model in system.problem.arcs.items():
        active, arc = [binary(mode) for mode in model.modes if mode.name == ACTIVE], model.arc
        if active and isinstance(arc, ActiveArc):
            switches = [system.columns[name, each] for each in active if len(model.modes) > 1]
            add(arc.tail, arc.pressure_in_min / BAR, -1, 1, switches)
            add(arc.head, arc.pressure_out_max / BAR, 1, 1, switches)
    return builder.program()
