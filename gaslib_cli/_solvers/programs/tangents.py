"""Tangents of the nonlinear limits of a system: inequalities, machines and series."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..._physics.devices.machines import Load
from ..._physics.laws.law import QuadraticForm
from ..._physics.laws.speed_limit import SpeedLimit
from .program import Array, ProgramBuilder
from .system import Affine, Nonlinear, RunningMachine, System

#: A diagram's margins are shares. This makes them about as large as pressures in bar.
BAR_PER_SHARE = 30
_STEP = 1e-6


class Tangent(NamedTuple):
    """Near the point where it was taken, the function is `value` plus the change of the terms."""

    terms: dict[int, float]
    value: float

    def level(self, values: Array) -> float:
        """The sum of the terms at which the function is 0."""
        return sum(a * float(values[column]) for column, a in self.terms.items()) - self.value


def arguments_of(inequality: Nonlinear, values: Sequence[float]) -> list[float]:
    pairs = zip(inequality.columns, inequality.is_squared, strict=True)
    return [
        max(values[column], 1e-6) if is_squared else values[column] for column, is_squared in pairs
    ]


def tangent_of(inequality: Nonlinear, point: list[float]) -> Tangent:
    """`point` has the values of its own columns."""
    terms: dict[int, float] = {}
    for index, column in enumerate(inequality.columns):
        step = _STEP * max(abs(point[index]), 1e-6 if inequality.is_squared[index] else 1)
        above = point.copy()
        below = point.copy()
        above[index] += step
        below[index] -= step
        slope = (inequality.at(above) - inequality.at(below)) / (2 * step)
        terms[column] = terms.get(column, 0.0) + slope
    return Tangent(terms, inequality.at(point))


def machine_tangents(
    machine: RunningMachine, values: Array, functions: Callable[[Load], dict[str, float]]
) -> Iterator[Tangent]:
    """One for each of the functions of its load that is finite here."""
    load = machine.load(values)
    steps = [_STEP * max(abs(value), 1) for value in load]
    moved = [
        functions(load._replace(**{field: value + step}))
        for field, value, step in zip(Load._fields, load, steps, strict=True)
    ]
    for name, value in functions(load).items():
        slopes = [
            (each.get(name, math.nan) - value) / step
            for each, step in zip(moved, steps, strict=True)
        ]
        if all(map(math.isfinite, slopes)):
            yield Tangent(_combined(machine.arguments, slopes), value)


def diagram_excesses(machine: RunningMachine, load: Load) -> dict[str, float]:
    """By limit of its diagram, about how many bar the load is beyond it."""
    assert machine.compressor.diagram is not None
    _, margins = machine.compressor.diagram.best_speed(load)
    return {name: -BAR_PER_SHARE * margin for name, margin in margins.items()}


def _combined(expressions: Sequence[Affine], factors: Sequence[float]) -> dict[int, float]:
    terms: dict[int, float] = {}
    for expression, factor in zip(expressions, factors, strict=True):
        for column, coefficient in expression.terms.items():
            terms[column] = terms.get(column, 0.0) + factor * coefficient
    return terms


# The pressure bounds and speed limits within all series of a system, computed as arrays.
#
# There are thousands, and few of them matter. So a limit gets a row in the linear programs only
# once a point has violated it, or has come nearer to it than to any other of its kind in that
# series.

#: The name by which the pressure bounds can be made soft, as a law can.
PRESSURE_BOUNDS = "pressure bounds"
#: Each segment has four limits: least and most pressure at its end, and speed at its start and end.
_LAWS = PRESSURE_BOUNDS, PRESSURE_BOUNDS, SpeedLimit.name, SpeedLimit.name
_SIGNS = np.array([[1.0], [-1.0], [1.0], [1.0]])
#: In bar.
_NEAR = np.array([[2.0], [0.3], [2.0], [2.0]])
_NO_BOUND = 1e12


class _Excess(NamedTuple):
    """For each limit, about how many bar it is passed by, and the derivatives of that."""

    value: Array
    by_squared_pressure: Array
    by_flow: Array


class SeriesLimits:
    def __init__(self, system: System, soft_laws: Mapping[str, float]) -> None:
        self._system = system
        self._prices = np.array([[soft_laws.get(law, 1.0)] for law in _LAWS])
        self._is_hard = np.array([law not in soft_laws for law in _LAWS])
        self._segments = segments = [s for each in system.series for s in each.law.segments]
        self._counts = counts = np.array([len(each.law.segments) for each in system.series], int)
        self._firsts = np.cumsum(counts) - counts
        self._start = np.repeat([each.start for each in system.series], counts).astype(int)
        self._flow = np.repeat([each.flow for each in system.series], counts).astype(int)
        numbers = [
            (segment.shift, segment.c, segment.gain, *segment.volume, *segment.stated)
            for segment in segments
        ]
        self._shift, self._c, gain, *self._volume, low, high = np.array(numbers).reshape(-1, 7).T
        lasts = self._firsts + counts - 1
        # The end of a series has a column, with bounds of its own.
        low[lasts] = -_NO_BOUND
        high[lasts] = _NO_BOUND
        self._bounds = np.array([low, high.clip(max=_NO_BOUND)])
        gain_before = np.roll(gain, 1)
        gain_before[self._firsts] = 1
        self._gain = np.array([gain, gain, gain_before, gain])
        self._earlier = _earlier_in_series(np.repeat(self._firsts, counts))
        self._watched = np.zeros((len(_LAWS), len(segments)), dtype=bool)

    def violations(self, values: Array) -> list[float]:
        """Those of the limits that must hold, in bar. What is near is watched from now on."""
        if not self._segments:
            return []
        excess = self._excess(values).value
        self._watch(excess)
        hard = excess[self._is_hard]
        return list(hard[hard > 0])

    def add_tangents(
        self, builder: ProgramBuilder, values: Array, least_flows: Array, cost: float
    ) -> None:
        """`least_flows` are by column, as for the tangents of the squares."""
        if not self._segments:
            return
        excess = self._excess(values)
        self._watch(excess.value)
        flow = values[self._flow]
        start = values[self._start]
        slopes = 2 * self._c * np.maximum(np.abs(flow - self._shift), least_flows[self._flow])
        by_start = excess.by_squared_pressure * self._gain
        by_flow = excess.by_flow - by_start * self._summed(slopes)
        level = by_start * start + by_flow * flow - excess.value
        watched = self._watched
        kinds, places = np.nonzero(watched)
        slacks = builder.slacks(cost * self._prices[kinds, 0])
        terms = (self._start[places], by_start[watched]), (self._flow[places], by_flow[watched])
        builder.rows([*terms, (slacks, -1)], -np.inf, level[watched])

    def nodes_at_limits(self, values: Array, room: float) -> set[str]:
        """Those round the limits that this point passes, or comes within `room` bar of."""
        if not self._segments:
            return set()
        is_tight = self._excess(values).value > -room
        is_needed = is_tight.any(axis=0)
        is_needed[:-1] |= is_tight[2:, 1:].any(axis=0)  # the start of a pipe at its speed limit
        return {self._segments[place].end for place in np.flatnonzero(is_needed)}

    def _summed(self, by_segment: Array) -> Array:
        """For each limit, the sum from the start of its series to its place."""
        before = self._earlier @ by_segment
        return np.array([before + by_segment, before + by_segment, before, before + by_segment])

    def _excess(self, values: Array) -> _Excess:
        flow = values[self._flow] - self._shift
        squared = self._gain * (
            values[self._start] - self._summed(QuadraticForm(1, self._c).loss(flow))
        )
        pressure = np.sqrt(squared.clip(1e-6))
        volume = np.where(flow > 0, self._volume[1], -self._volume[0])

        def needed(pressure: Array) -> Array:
            """The squared pressure at which a flow of 1 is at the speed limit, with z as here."""
            return (self._system.problem.gas.volume(1.0, pressure) * pressure / volume) ** 2

        for_unit_flow = needed(pressure[2:])
        zeros = np.zeros_like(self._bounds)
        growth = (needed(np.sqrt(pressure[2:] ** 2 + 1e-3)) - for_unit_flow) / 1e-3
        limit = np.vstack([self._bounds, for_unit_flow * flow**2])
        per_square = _SIGNS / np.maximum(np.sqrt(limit.clip(0)) + pressure, 1.0)
        return _Excess(
            per_square * (limit - squared),
            per_square * (np.vstack([zeros, growth * flow**2]) - 1),
            per_square * np.vstack([zeros, 2 * for_unit_flow * flow]),
        )

    def _watch(self, excess: Array) -> None:
        worst = np.maximum.reduceat(excess, self._firsts, axis=1)
        worst[2:] = worst[2:].max(axis=0)
        is_worst = excess == np.repeat(worst, self._counts, axis=1)
        self._watched |= (excess > 0) | (is_worst & (excess > -_NEAR))


def _earlier_in_series(firsts: Array) -> Array:
    """A matrix whose row for a segment has a 1 for each segment from `firsts` up to it."""
    counts = np.arange(len(firsts)) - firsts
    starts = np.append(0, np.cumsum(counts))
    columns = np.arange(starts[-1]) - np.repeat(starts[:-1] - firsts, counts)
    return sparse.csr_array((np.ones(len(columns)), columns, starts), (len(firsts),) * 2)
