"""Tangents of the inequalities and machines of a system, by finite differences."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from ..._physics.machines.diagram import Load
from .program import Array
from .system import Affine, Nonlinear, RunningMachine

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
