"""Ways to guess a setting of the switches. They find most states, and prove nothing."""

import math
from collections.abc import Sequence

from ..._physics.bounding.big_m import binary
from ..condensing.condensed_net import Point
from ..deadline import Deadline
from ..programs.linearisation import SLACK_COST, Iterate
from ..programs.program import Array, Program
from .search import Candidates, Search

#: A regulator that is active without a flow couples its two sides. Such settings tend to miss the
#: laws by so little that the search would never leave them.
_RAMP_COST = 0.3 * SLACK_COST
#: For each switch in which a mended setting differs from its warm start.
_CHANGE_COST = 1.0 * SLACK_COST
#: In bar. A warm start that begins with more slack than this is given up at once.
_HOPELESS = 5.0
_FLIP_ROUNDS = 3


def priced(search: Search, *, with_stations: bool) -> Program:
    """The inner program, with costs for the modes that a setting should avoid."""
    ramps = {
        search.system.columns[name, binary(mode)]: _RAMP_COST
        for name, model in search.system.problem.arcs.items()
        for mode in model.modes
        if mode.name and mode.piece == "ramp" and len(model.modes) > 1
    }
    program = search.inner.with_cost(ramps)
    return program.with_cost(search.station_costs()) if with_stations else program


def from_warm_starts(search: Search, points: Sequence[Point], deadline: Deadline) -> Candidates:
    for point in points:
        yield search.converge(search.values(point), deadline, give_up=_HOPELESS)
    if search.closest:
        yield search.converge(search.values(search.closest), deadline)
    elif points:
        yield _mended(search, points[0], deadline)


def _mended(search: Search, point: Point, deadline: Deadline) -> Iterate | None:
    """For a setting that cannot route these flows: one that differs little from it."""
    values = search.values(point)
    staying = {c: -_CHANGE_COST for choice in search.system.choices for c in choice if values[c]}
    program = priced(search, with_stations=True).with_cost(staying)
    chosen = search.linearisation.choose_switches(program, values, deadline)
    return chosen and search.converge(chosen.values, deadline)


def switch(search: Search, program: Program, deadline: Deadline, tries: int) -> Candidates:
    """Single flips come first, and after each of `tries` mixed-integer programs."""
    if search.closest:
        yield from _flip(search, program, search.values(search.closest), deadline)
    for _ in range(tries):
        yield from choose(search, program, search.closest, deadline)


def choose(search: Search, program: Program, start: Point | None, deadline: Deadline) -> Candidates:
    """By one mixed-integer program over the laws as they are at the start."""
    values = search.values(start)
    is_cold = start is None
    chosen = search.linearisation.choose_switches(program, values, deadline, is_cold=is_cold)
    step = chosen and search.converge(chosen.values[: len(values)], deadline, is_cold=is_cold)
    if step:
        yield step
        yield from _flip(search, program, step.values, deadline, step.slack)


def _flip(
    search: Search, program: Program, values: Array, deadline: Deadline, slack: float = math.inf
) -> Candidates:
    for _ in range(_FLIP_ROUNDS):
        flipped = search.linearisation.flip_switches(program, values, deadline)
        step = None if flipped is None else search.converge(flipped[: len(values)], deadline)
        if step is None:
            return
        yield step
        if step.slack >= slack:
            return
        values = step.values
        slack = step.slack
