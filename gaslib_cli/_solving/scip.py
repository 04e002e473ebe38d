"""A system as it is, for SCIP, which finds a state or proves that there is none."""

import math
import time
from typing import Any, NamedTuple

import pyscipopt

from .._physics.laws import Range
from .._physics.running import couplings, diagram_units, highest_pressure, unit_laws, unit_ranges
from .._physics.switching import mode_rows
from .system import System


class Search(NamedTuple):
    values: list[float] | None
    is_infeasible: bool


def search(system: System, deadline: float) -> Search:
    model = pyscipopt.Model()
    model.hideOutput()
    binaries = set(system.binaries.values())
    ranges = system.ranges
    columns = [
        low if low == high else _variable(model, Range(low, high), is_binary=index in binaries)
        for index, (low, high) in enumerate(ranges)
    ]
    for terms, low, high in system.rows:
        _constrain(
            model, sum(factor * columns[column] for column, factor in terms.items()), low, high
        )
    for _, x, y, c, _ in system.squares:
        low, high = ranges[x]
        size = columns[x] if low >= 0 else -columns[x] if high <= 0 else abs(columns[x])
        model.addCons(columns[y] - c * columns[x] * size == 0)
    _add_limits(model, system, columns)
    _add_diagrams(model, system, columns)
    model.setParams(
        {
            "limits/time": max(deadline - time.monotonic(), 0.01),
            "misc/catchctrlc": False,
        }
    )
    model.optimize()
    if not model.getNSols():
        return Search(None, model.getStatus() == "infeasible")
    return Search([c if isinstance(c, int | float) else model.getVal(c) for c in columns], False)


def _variable(model: Any, values: Range, *, is_binary: bool = False) -> Any:
    low, high = (end if math.isfinite(end) else None for end in values)
    return model.addVar(lb=low, ub=high, vtype="B" if is_binary else "C")


def _constrain(model: Any, expression: Any, low: float, high: float) -> None:
    if isinstance(expression, int | float):
        if not low - 1e-5 <= expression <= high + 1e-5:
            model.addCons(_variable(model, Range(0, 0)) >= 1)
    elif low == high:
        model.addCons(expression == low)
    else:
        for bound in [expression >= low] * math.isfinite(low) + [
            expression <= high
        ] * math.isfinite(high):
            model.addCons(bound)


def _add_limits(model: Any, system: System, columns: list[Any]) -> None:
    gas, capacities = system.problem.gas, {}
    for flow, squared, (least, most) in system.limits:
        if squared not in capacities:
            capacities[squared] = 1 / gas.volume(1, columns[squared] ** 0.5)
        low, high = system.ranges[flow]
        if math.isfinite(most) and (high > 0 or most < 0):
            _constrain(model, columns[flow] - most * capacities[squared], -math.inf, 0)
        if math.isfinite(least) and (low < 0 or least > 0):
            _constrain(model, columns[flow] - least * capacities[squared], 0, math.inf)


def _add_diagrams(model: Any, system: System, columns: list[Any]) -> None:
    for name, own in system.quantities.items():
        link = system.problem.links[name]
        units = diagram_units(link).values()
        if not units:
            continue
        variables = {quantity: columns[column] for quantity, column in own.items()}
        ranges = {quantity: system.ranges[column] for quantity, column in own.items()}
        for unit in units:
            inner = unit_ranges(unit, highest_pressure(link, system.problem.pressures))
            variables |= {quantity: _variable(model, values) for quantity, values in inner.items()}
            ranges |= inner
            for _, expression, is_equation in unit_laws(unit, variables.__getitem__):
                _constrain(model, expression, 0, 0 if is_equation else math.inf)
        for _, terms, low, high in mode_rows(
            [(mode, list(couplings(mode))) for mode in link.modes], ranges
        ):
            _constrain(
                model, sum(factor * variables[term] for term, factor in terms.items()), low, high
            )
