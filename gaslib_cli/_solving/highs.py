"""The linear part of a system as arrays, and HiGHS to solve it with further rows and columns."""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from .system import Row, System

Array = Any
_STATUS = highspy.HighsModelStatus
#: On GasLib-582, what is switched off here costs more time than it saves.
_OPTIONS: dict[str, object] = {
    "output_flag": False,
    "threads": 1,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


class Program(NamedTuple):
    matrix: Any
    row_low: Array
    row_high: Array
    low: Array
    high: Array
    cost: Array

    @classmethod
    def of(cls, system: System) -> "Program":
        low, high = np.array(system.ranges, dtype=float).reshape(-1, 2).T
        matrix, row_low, row_high = _arrays(system.rows, len(low))
        # Rows of known quantities hold already, as tightening has seen.
        is_open = abs(matrix) @ (low < high) > 0
        return cls(
            matrix[np.flatnonzero(is_open)],
            row_low[is_open],
            row_high[is_open],
            low,
            high,
            np.zeros(len(low)),
        )

    def with_columns(self, cost: Array) -> "Program":
        """More that are not negative."""
        count, matrix = len(cost), self.matrix
        wider = sparse.csr_array(
            (matrix.data, matrix.indices, matrix.indptr), (matrix.shape[0], matrix.shape[1] + count)
        )
        low, high = (
            np.append(self.low, np.zeros(count)),
            np.append(self.high, np.full(count, np.inf)),
        )
        return Program(wider, self.row_low, self.row_high, low, high, np.append(self.cost, cost))

    def with_rows(
        self, terms: list[tuple[Array, Array | float]], low: Array | float, high: Array | float
    ) -> "Program":
        """Each term has a column and a factor for every new row."""
        count = len(terms[0][0])
        columns = np.column_stack([columns for columns, _ in terms]).ravel().astype(int)
        factors = np.column_stack([np.broadcast_to(factor, count) for _, factor in terms]).ravel()
        starts = np.arange(count + 1) * len(terms)
        rows = sparse.csr_array((factors.astype(float), columns, starts), (count, len(self.low)))
        return self._replace(
            matrix=sparse.vstack([self.matrix, rows], format="csr"),
            row_low=np.append(self.row_low, np.broadcast_to(low, count)),
            row_high=np.append(self.row_high, np.broadcast_to(high, count)),
        )

    def fixing(self, columns: Array, values: Array) -> "Program":
        low, high = self.low.copy(), self.high.copy()
        low[columns] = high[columns] = values
        return self._replace(low=low, high=high)


class Growth:
    """Adds single rows and columns to a program."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._ranges: list[tuple[float, float]] = []
        self._rows: list[Row] = []

    def column(self, low: float, high: float) -> int:
        self._ranges.append((low, high))
        return len(self._program.low) + len(self._ranges) - 1

    def row(self, terms: Mapping[int, float], low: float, high: float) -> None:
        self._rows.append(Row(terms, low, high))

    def program(self) -> Program:
        old, (low, high) = self._program, np.array(self._ranges, dtype=float).reshape(-1, 2).T
        wider = old.with_columns(np.zeros(len(low)))
        matrix, row_low, row_high = _arrays(self._rows, len(wider.low))
        return Program(
            sparse.vstack([wider.matrix, matrix], format="csr"),
            np.append(old.row_low, row_low),
            np.append(old.row_high, row_high),
            np.append(old.low, low),
            np.append(old.high, high),
            wider.cost,
        )


def _arrays(rows: list[Row], width: int) -> tuple[Any, Array, Array]:
    starts = np.cumsum([0, *(len(row.terms) for row in rows)])
    columns = np.array([column for row in rows for column in row.terms], dtype=int)
    factors = np.array([factor for row in rows for factor in row.terms.values()], dtype=float)
    low, high = (np.array([row[end] for row in rows], dtype=float) for end in (1, 2))
    return sparse.csr_array((factors, columns, starts), (len(rows), width)), low, high


class Outcome(NamedTuple):
    #: None if no solution was found.
    values: Array | None
    is_infeasible: bool
    basis: Any = None


def optimise(
    program: Program, deadline: float, integers: Array = (), basis: Any = None, **options: object
) -> Outcome:
    solver = highspy.Highs()
    remaining = max(deadline - time.monotonic(), 1e-3)
    for name, value in (_OPTIONS | {"time_limit": remaining} | options).items():
        solver.setOptionValue(name, value)
    matrix, kinds = program.matrix, np.zeros(len(program.low), dtype=np.int32)
    kinds[np.asarray(integers, dtype=int)] = 1
    solver.passModel(
        matrix.shape[1], matrix.shape[0], matrix.nnz, int(highspy.MatrixFormat.kRowwise), 1, 0.0,
        program.cost, program.low, program.high, program.row_low, program.row_high,
        matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data, kinds,
    )  # fmt: skip
    if basis is not None:
        solver.setBasis(basis)
    solver.run()
    if solver.getInfo().primal_solution_status != int(highspy.kSolutionStatusFeasible):
        return Outcome(None, solver.getModelStatus() == _STATUS.kInfeasible)
    return Outcome(
        np.array(solver.getSolution().col_value), False, None if kinds.any() else solver.getBasis()
    )
