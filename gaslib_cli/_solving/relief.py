"""Which limits would have to give way for a scenario to be transported, and by how much.

The pressure bounds of nodes and the limits on speed become soft. The result is a state that
breaks nothing else, so these changes are enough, though smaller ones may be too.
"""

import math
from decimal import ROUND_UP, Context

import numpy as np

from .._instance.bounds import Bounds, Limit
from .._instance.elements import Pipe
from .._instance.network import PRESSURE_UNIT
from .._instance.scenario import nomination_of
from .._physics.laws import Range
from .._physics.problem import Problem
from .._physics.state import State
from .._physics.tightening import Contradiction, tightened
from .._records import Record, picked
from .._rules.states import PRESSURE_BOUND, SPEED_LIMIT
from .._rules.verifying import Breach, Tolerances, breaches
from .highs import Program
from .linearisation import GIVING_WAY, SLACK_COST, Linearisation
from .system import System

_ATTEMPTS = 2
#: In bar.
_LOWEST = 0.5
_MOST_RISE = 1.3


def limits_to_give(problem: Problem, deadline: float) -> list[Record]:
    """The largest first; none if no such state was found."""
    try:
        system = System(_loosened(problem))
    except Contradiction:
        return []
    linearisation = Linearisation(
        system, _with_soft_bounds(problem, system), deadline, is_elastic=True
    )
    values = linearisation.start()
    for attempt in range(_ATTEMPTS):
        step = linearisation.switch(values, is_cold=not attempt)
        step = step and linearisation.settle(step.values, is_cold=not attempt)
        if step is None:
            break
        state, values = system.state(step.values), step.values
        found = breaches(problem, state, Tolerances())
        if step.is_converged and all(each.rule in (PRESSURE_BOUND, SPEED_LIMIT) for each in found):
            found.sort(key=lambda each: (each.rule is SPEED_LIMIT, -(each.residual or 0)))
            limits = (_limit(problem, state, each) for each in found)
            return list({(r["id"], r["field"]): r for r in reversed(list(limits))}.values())[::-1]
    return []


def _loosened(problem: Problem) -> Problem:
    pressures = {
        name: Range(min(*ends, _LOWEST), _MOST_RISE * max(ends))
        for name, ends in problem.pressures.items()
    }
    links = {name: link._replace(volume=None) for name, link in problem.links.items()}
    tight = tightened(problem._replace(pressures=pressures, links=links))
    return tight._replace(
        links={n: link._replace(volume=problem.links[n].volume) for n, link in tight.links.items()}
    )


def _with_soft_bounds(problem: Problem, system: System) -> Program:
    bounds: dict[int, Range] = {}
    for name, own in problem.pressures.items():
        bounds[system.squared[name]] = bounds.get(system.squared[name], own) & own
    program, columns = Program.of(system), np.array(list(bounds))
    for sign, limits in zip((-1, 1), np.array(list(bounds.values())).T, strict=True):
        excess = len(program.low) + np.arange(len(columns))
        program = program.with_columns(GIVING_WAY * SLACK_COST / np.maximum(2 * limits, 1))
        program = program.with_rows([(columns, sign), (excess, -1)], -math.inf, sign * limits**2)
    return program


def _limit(problem: Problem, state: State, breach: Breach) -> Record:
    element, by = breach.element, breach.residual or 0
    if breach.rule is PRESSURE_BOUND:
        is_upper = state.pressures[element.id] > problem.pressures[element.id].high
        bounds = Bounds(problem.network, nomination_of(problem.scenario))
        limit = bounds.pressure(element.id)[is_upper]
        assert limit is not None
        side = ("Min", "Max")[is_upper] if limit.field == "pressure" else ""
        return limit_record(limit._replace(field=limit.field + side), by, PRESSURE_UNIT)
    if isinstance(element, Pipe):
        speed = by / (math.pi / 4 * element.diameter**2)
        return limit_record(Limit.set_by(element, "speedLimit", 0), speed, "m_per_s")
    return limit_record(Limit.set_by(element, "operatingVolumeFlow", 0), by, "m_cube_per_s")


def limit_record(limit: Limit, by: float, unit: str) -> Record:
    """The amount is rounded up, so that it is still enough."""
    rounded = float(Context(prec=4, rounding=ROUND_UP).create_decimal(f"{by:.10g}"))
    place = picked(limit._asdict(), "file", "line", "of", "id", "field")
    return place | {"by": {"value": rounded, "unit": unit}}
