"""A mixed-integer linear program as arrays, and a builder that adds rows and columns to one."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

Array = Any
#: By column, its factor.
Terms = Mapping[int, float]


class Program(NamedTuple):
    """Minimise cost x, with row_low <= matrix x <= row_high and low <= x <= high."""

    matrix: Any
    row_low: Array
    row_high: Array
    low: Array
    high: Array
    cost: Array
    is_integer: Array

    @classmethod
    def empty(cls) -> "Program":
        none = np.zeros(0)
        return cls(sparse.csr_array((0, 0)), none, none, none, none, none, none.astype(bool))

    def fixing(self, columns: Array, values: Array) -> "Program":
        low, high = self.low.copy(), self.high.copy()
        low[columns] = high[columns] = values
        return self._replace(low=low, high=high)

    def with_integers_fixed(self, values: Array) -> "Program":
        columns = np.flatnonzero(self.is_integer)
        fixed = self.fixing(columns, np.round(values[columns]))
        return fixed._replace(is_integer=np.zeros_like(self.is_integer))

    def with_cost(self, terms: Terms) -> "Program":
        cost = self.cost.copy()
        cost[list(terms)] += list(terms.values())
        return self._replace(cost=cost)

    def with_row(self, terms: Terms, low: float, high: float) -> "Program":
        builder = ProgramBuilder(self)
        builder.row(terms, low, high)
        return builder.program()


class ProgramBuilder:
    def __init__(self, base: Program) -> None:
        self._base = base
        self._columns: list[tuple[float, float, float, bool]] = []
        self._counts: list[int] = []
        self._indices: list[int] = []
        self._factors: list[float] = []
        self._row_low: list[float] = []
        self._row_high: list[float] = []

    def column(
        self, low: float = 0, high: float = math.inf, cost: float = 0, *, is_integer: bool = False
    ) -> int:
        self._columns.append((low, high, cost, is_integer))
        return len(self._base.low) + len(self._columns) - 1

    def slacks(self, costs: Array) -> Array:
        """New columns that are not negative, one for each cost."""
        first = len(self._base.low) + len(self._columns)
        self._columns += [(0, math.inf, cost, False) for cost in costs.tolist()]
        return first + np.arange(len(costs))

    def row(self, terms: Terms, low: float = -math.inf, high: float = math.inf) -> None:
        self._counts.append(len(terms))
        self._indices += terms.keys()
        self._factors += terms.values()
        self._row_low.append(low)
        self._row_high.append(high)

    def rows(self, terms: Sequence[tuple[Array, Array]], low: Array, high: Array) -> None:
        """Many rows of the same shape. Each term has a column and a factor for every row."""
        count = len(terms[0][0])
        self._counts += [len(terms)] * count
        self._indices += np.column_stack([columns for columns, _ in terms]).ravel().tolist()
        factors = [np.broadcast_to(factor, count) for _, factor in terms]
        self._factors += np.column_stack(factors).ravel().tolist()
        self._row_low += np.broadcast_to(low, count).tolist()
        self._row_high += np.broadcast_to(high, count).tolist()

    def program(self) -> Program:
        base = self._base
        old = self._base.matrix
        low, high, cost, is_integer = np.array(self._columns, dtype=float).reshape(-1, 4).T
        matrix = sparse.csr_array(
            (
                np.append(old.data, self._factors),
                np.append(old.indices, np.array(self._indices, dtype=int)),
                np.append(old.indptr, old.indptr[-1] + np.cumsum(self._counts, dtype=int)),
            ),
            (old.shape[0] + len(self._counts), len(base.low) + len(low)),
        )
        return Program(
            matrix,
            np.append(base.row_low, self._row_low),
            np.append(base.row_high, self._row_high),
            np.append(base.low, low),
            np.append(base.high, high),
            np.append(base.cost, cost),
            np.append(base.is_integer, is_integer > 0),
        )
