"""Solves a program with HiGHS."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import highspy
import numpy as np

from ..._errors import GaslibError
from ..deadline import Deadline
from .program import Array, Program, Substitution

#: On GasLib-582, what is switched off here costs more time than it saves.
_OPTIONS: dict[str, object] = {
    "output_flag": False,
    "threads": 1,
    "simplex_dual_edge_weight_strategy": 1,  # Devex, which starts faster from a given basis
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}

#: These only save time, and older releases of HiGHS lack them.
_OPTIONAL = "mip_heuristic_run_", "mip_allow_cut_separation_at_nodes"
#: Bounds that cross by less than this share were meant to be equal.
_CROSSING = 1e-6
_STATUS = highspy.HighsModelStatus
_PRIMAL_SIMPLEX = 4

_LEAST_PRICE = 1e-3


class Result(NamedTuple):
    #: Of all columns; None if no solution was found.
    values: Array | None
    is_infeasible: bool = False
    #: Of a linear program, for a warm start of one with the same shape.
    basis: Any = None


def optimise(
    program: Program,
    substitution: Substitution,
    deadline: Deadline,
    basis: Any = None,
    **options: object,
) -> Result:
    if deadline.has_passed:
        return Result(None)
    solver = _loaded(substitution.apply(program), {"time_limit": deadline.remaining} | options)
    if basis is not None:
        solver.setBasis(basis)
    _run(solver)
    if solver.getInfo().primal_solution_status != int(highspy.kSolutionStatusFeasible):
        return Result(None, solver.getModelStatus() == _STATUS.kInfeasible)
    values = substitution.expand(np.array(solver.getSolution().col_value))
    return Result(values, basis=None if program.is_integer.any() else solver.getBasis())


def least_cost(
    program: Program, substitution: Substitution, deadline: Deadline, **options: object
) -> tuple[float, Array | None]:
    """A proven lower bound on the cost, and the best solution that was found."""
    if deadline.has_passed:
        return -np.inf, None
    reduced = substitution.apply(program)
    solver = _loaded(reduced, {"time_limit": deadline.remaining} | options)
    _run(solver)
    status = solver.getModelStatus()
    if status == _STATUS.kInfeasible:
        return np.inf, None
    bound = -np.inf
    if reduced.is_integer.any() and status in (_STATUS.kOptimal, _STATUS.kTimeLimit):
        bound = solver.getInfo().mip_dual_bound
    elif status == _STATUS.kOptimal:
        bound = solver.getObjectiveValue()
    bound += program.cost @ substitution.expand(np.zeros(len(reduced.cost)))
    if solver.getInfo().primal_solution_status != int(highspy.kSolutionStatusFeasible):
        return bound, None
    return bound, substitution.expand(np.array(solver.getSolution().col_value))


def priced_columns(program: Program, substitution: Substitution) -> tuple[Array, Array] | None:
    """The optimum of a linear program, and which columns a bound or an inequality holds back."""
    reduced = substitution.apply(program)
    solver = _loaded(reduced, {})
    _run(solver)
    if solver.getModelStatus() != _STATUS.kOptimal:
        return None
    solution = solver.getSolution()
    rows = (np.abs(solution.row_dual) > _LEAST_PRICE) & (reduced.row_low < reduced.row_high)
    is_priced = np.abs(solution.col_dual) > _LEAST_PRICE
    is_priced[reduced.matrix[np.flatnonzero(rows)].indices] = True
    values = substitution.expand(np.array(solution.col_value))
    return values, is_priced[substitution.source] & (substitution.scale != 0)


def column_ranges(
    program: Program, columns: list[int], deadline: Deadline
) -> tuple[Array, Array] | None:
    """The least and most of each column, if integers may be fractions. None if it is infeasible.

    A column that some solution has at its bound needs no program of its own for that bound.
    """
    continuous = program._replace(is_integer=np.zeros_like(program.is_integer))
    solver = _loaded(continuous, {"presolve": "off"})
    _run(solver)
    if solver.getModelStatus() == _STATUS.kInfeasible:
        return None
    _set(solver, "simplex_strategy", _PRIMAL_SIMPLEX)
    bounds = {1: program.low[columns], -1: program.high[columns]}
    is_reached = {sign: np.zeros(len(columns), dtype=bool) for sign in bounds}
    for index, column in enumerate(columns):
        for sign in bounds:
            if is_reached[sign][index] or deadline.has_passed:
                continue
            solver.changeColCost(column, sign)
            _run(solver)
            if solver.getModelStatus() == _STATUS.kOptimal:
                values = np.array(solver.getSolution().col_value)[columns]
                bounds[sign][index] = values[index]
                for side in bounds:
                    is_reached[side] |= side * (values - bounds[side]) < 1e-2
            solver.changeColCost(column, 0)
    return bounds[1], bounds[-1]


class WarmProgram:
    """A linear program that is solved again and again with other bounds. No column is integer."""

    def __init__(self, program: Program) -> None:
        continuous = program._replace(is_integer=np.zeros_like(program.is_integer))
        self._solver = _loaded(continuous, {})

    def solve(self, columns: Array, low: Array, high: Array, cutoff: float = np.inf) -> float:
        """The least cost. It is infinite if there is no solution, and may be above `cutoff`."""
        solver = self._solver
        _set(solver, "objective_bound", float(cutoff))
        solver.changeColsBounds(len(columns), columns.astype(np.int32), low, high)
        _run(solver)
        return solver.getObjectiveValue() if solver.getModelStatus() == _STATUS.kOptimal else np.inf

    def values(self) -> Array:
        return np.array(self._solver.getSolution().col_value)

    def reduced_costs(self) -> Array:
        return np.array(self._solver.getSolution().col_dual)


@contextmanager
def fresh_threads() -> Iterator[None]:
    """HiGHS keeps the threads of its first run, and refuses any later run that asks for others."""
    highspy.Highs.resetGlobalScheduler(False)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(False)


def _set(solver: Any, option: str, value: object) -> None:
    is_refused = solver.setOptionValue(option, value) == highspy.HighsStatus.kError
    if is_refused and not option.startswith(_OPTIONAL):
        raise GaslibError(f"HiGHS {solver.version()} refuses its option {option}={value}")


def _run(solver: Any) -> None:
    """Numerical trouble is left to the caller, who sees that there is no solution."""
    has_failed = solver.run() == highspy.HighsStatus.kError
    if has_failed and solver.getModelStatus() == _STATUS.kNotset:
        # It may not even have started, since it has run with other threads in this process.
        highspy.Highs.resetGlobalScheduler(False)
        solver.run()


def _loaded(program: Program, options: Mapping[str, object]) -> Any:
    matrix, row_low, row_high, low, high, cost, is_integer = program
    high = np.where((high < low) & (low - high < _CROSSING * (1 + np.abs(low))), low, high)
    solver = highspy.Highs()
    for name, value in {**_OPTIONS, **options}.items():
        _set(solver, name, value)
    solver.passModel(
        matrix.shape[1], matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kRowwise), 1, 0.0,
        cost, low, high, row_low, row_high,
        matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data,
        is_integer.astype(np.int32),
    )  # fmt: skip
    return solver
