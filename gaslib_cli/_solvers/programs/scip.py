"""A system with its nonlinear laws as they are, for SCIP's spatial branch and bound."""

import faulthandler
import math
import os
import pickle
import select
import signal
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pyscipopt

from ..._physics.algebra.linear import SQUARED, Range
from ..._physics.problems.equations import binary, machine_models, mode_rows
from ..deadline import Deadline
from .program import Array, Program
from .system import System


class GlobalResult(NamedTuple):
    #: Of the system's columns; None if no solution was found.
    values: Array | None
    is_infeasible: bool = False
    #: No state has a smaller objective.
    bound: float = -math.inf


def search_globally(
    system: System,
    program: Program,
    deadline: Deadline,
    margin: float,
    objective: str | None = None,
    cutoff: float = math.inf,
    gap: float = 0,
    *,
    presolves: bool = True,
) -> GlobalResult:
    """Inequalities may be violated by `margin`. `objective` is POWER or FUEL, and then only
    solutions whose value is below `cutoff` count."""
    if deadline.has_passed:
        return GlobalResult(None)
    model = pyscipopt.Model()
    model.hideOutput()
    # Otherwise the LP solver floods standard error with tolerances that it cannot set.
    model.setParam("constraints/nonlinear/tightenlpfeastol", False)
    if not presolves:
        model.setPresolve(pyscipopt.SCIP_PARAMSETTING.OFF)
    try:
        kept, costs = _build(model, system, program, margin, objective)
        if objective:
            model.setObjective(pyscipopt.quicksum(costs))
            model.setObjlimit(min(cutoff, 1e19))
        seconds = min(deadline.remaining, 1e19)
        model.setParams({"limits/time": seconds, "limits/gap": gap, "misc/catchctrlc": False})
        model.optimize()
    except Exception:  # PySCIPOpt has no class of its own for numerical trouble
        return GlobalResult(None)
    is_infeasible = model.getStatus() == "infeasible"
    bound = cutoff if is_infeasible else min(model.getDualbound(), cutoff)
    if is_infeasible or not model.getNSols():
        return GlobalResult(None, is_infeasible, bound)
    values = system.substitution.expand(np.array([model.getVal(each) for each in kept]))
    return GlobalResult(values, False, bound)


def search_without_presolve(
    system: System, program: Program, deadline: Deadline, margin: float
) -> GlobalResult:
    """In a process of its own, as SCIP then crashes or hangs on some nets with tight bounds."""
    reading, writing = os.pipe()
    child = os.fork()
    if not child:
        try:
            faulthandler.disable()
            result = search_globally(system, program, deadline, margin, presolves=False)
            with open(writing, "wb") as pipe:
                pickle.dump(result, pipe)
        finally:
            os._exit(0)
    os.close(writing)
    try:
        with open(reading, "rb") as pipe:
            # SCIP gets one more second to end by its own time limit.
            is_ready, _, _ = select.select([pipe], [], [], min(deadline.remaining + 1, 1e8))
            answer = pipe.read() if is_ready else b""
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
    found: GlobalResult = pickle.loads(answer) if answer else GlobalResult(None)
    return found


def _build(
    model: Any, system: System, program: Program, margin: float, objective: str | None
) -> tuple[list[Any], list[Any]]:
    """Gives the variables of the kept columns, and those of the objective."""
    reduced = system.substitution.apply(program)
    _, source, scale, offset = system.substitution
    bounds = zip(reduced.low, reduced.high, reduced.is_integer, strict=True)
    kept = [
        _variable(model, Range(low, high), is_binary=is_integer) for low, high, is_integer in bounds
    ]
    matrix = reduced.matrix
    for row, (low, high) in enumerate(zip(reduced.row_low, reduced.row_high, strict=True)):
        span = slice(*matrix.indptr[row : row + 2])
        terms = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
        _constrain(model, sum(factor * kept[column] for column, factor in terms), low, high)
    columns = [
        float(a) * kept[place] + float(b) if a else float(b)
        for place, a, b in zip(source, scale, offset, strict=True)
    ]
    assert not system.series, "the limits within a series have no form for SCIP"
    for x, y, curve, _, _, band in system.squares:
        size = columns[x] if program.low[x] >= 0 else abs(columns[x])
        if not (band and margin):
            _constrain(model, columns[y] - curve.c * columns[x] * size, 0, 0)
            continue
        ((_, least, most),) = band.upper.terms
        middle = (least + most) / 2 * columns[x] * size
        half_width = (most - least) / 2 * columns[x] * columns[x]
        _constrain(model, columns[y] - middle + half_width, band.slack.low, math.inf)
        _constrain(model, columns[y] - middle - half_width, -math.inf, band.slack.high)
    for inequality in system.nonlinear:
        value = inequality.at([columns[column] for column in inequality.columns])
        _constrain(model, value, -math.inf, margin)
    costs = []
    for name, quantities in system.quantities.items():
        variables = {quantity: columns[column] for quantity, column in quantities.items()}
        ranges = {
            q: Range(program.low[c], program.high[c]) for q, c in quantities.items() if ":" not in q
        }
        for quantity in (
            quantity.removeprefix(SQUARED)
            for quantity in quantities
            if quantity.startswith(SQUARED)
        ):
            ranges.setdefault(
                quantity, Range(*map(math.sqrt, system.ranges[quantities[SQUARED + quantity]]))
            )
        costs += _add_machines(model, system, name, variables, ranges, objective, bool(margin))
    return kept, costs


def _add_machines(
    model: Any,
    system: System,
    station: str,
    variables: dict[str, Any],
    of_station: Mapping[str, Range],
    objective: str | None,
    is_proof: bool,
) -> list[Any]:
    arc, _, _, modes = system.problem.arcs[station]
    costs = []
    ranges = dict(of_station)
    for machine in machine_models(arc, modes, system.problem.gas_in(station), objective):
        if is_proof:
            machine = machine._replace(leeway=system.problem.leeway_in(station, machine.compressor))
        for name, values in machine.ranges(of_station).items():
            variables[name] = _variable(model, values)
            ranges[name] = values
        running = sum(variables.get(binary(mode), 1) for mode in machine.modes)
        for _, expression, allowed in machine.equations(variables, running):
            _constrain(model, expression, *allowed)
        couplings = {binary(mode): list(machine.couplings(mode)) for mode in modes}
        for _, terms, low, high in mode_rows(couplings, ranges):
            _constrain(model, sum(a * variables[name] for name, a in terms.items()), low, high)
        if objective:
            costs.append(variables[machine.name(objective)])
    return costs


def _variable(model: Any, values: Range, *, is_binary: bool = False) -> Any:
    low, high = (float(end) if abs(end) < 1e19 else None for end in values)
    if values.is_empty:
        variable = model.addVar(lb=low, ub=None)
        model.addCons(variable <= high)
        return variable
    return model.addVar(lb=low, ub=high, vtype="B" if is_binary else "C")


def _constrain(model: Any, expression: Any, low: float, high: float) -> None:
    if isinstance(expression, int | float):
        expression += model.addVar(lb=0, ub=0)
    if low == high:
        model.addCons(expression == float(low))
        return
    if low > -math.inf:
        model.addCons(expression >= float(low))
    if high < math.inf:
        model.addCons(expression <= float(high))
