"""Ways to guess a setting of the switches. They find most states, and prove nothing."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._physics.problems.equations import binary
from ..condensing import Key, Point
from ..deadline import Deadline
from ..programs.linearisation import SLACK_COST, Iterate
from ..programs.program import Array, Program
from .search import Candidates, Search, setting_of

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


# The settings that served earlier scenarios of a net, as starting points for later ones.
#
# A state must not depend on which process finished first. So each scenario of a batch may use only
# a fixed number of those before it, and waits for them.

_KEPT, _OFFERED = 200, 5
#: So many scenarios start at once, without waiting for any other.
_FIRST_WAVE = 6


class WarmStart(NamedTuple):
    #: What enters at each source and sink.
    supplies: Array
    running_stations: int
    point: Point


class WarmStarts:
    def __init__(self) -> None:
        #: By the number of its scenario among those of the net.
        self._found: dict[int, tuple[WarmStart, frozenset[Key]]] = {}

    @staticmethod
    def usable(number: int) -> int:
        """How many of the net's first scenarios this one may use, and so has to wait for."""
        return min(max(number - _FIRST_WAVE, 0) // 2, _KEPT)

    def add(self, number: int, start: WarmStart) -> None:
        if number < _KEPT:
            self._found[number] = start, setting_of(start.point)

    def for_scenario(self, number: int, supplies: Array) -> list[Point]:
        """Different settings of the most similar scenarios, with the fewest stations first."""
        usable = [self._found[each] for each in range(self.usable(number)) if each in self._found]
        usable.sort(key=lambda each: float(np.abs(each[0].supplies - supplies).sum()))
        different: dict[frozenset[Key], WarmStart] = {}
        for start, setting in usable:
            different.setdefault(setting, start)
        nearest = list(different.values())[:_OFFERED]
        return [each.point for each in sorted(nearest, key=lambda each: each.running_stations)]
