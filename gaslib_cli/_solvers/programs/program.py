"""A mixed-integer linear program as arrays, with its builder and its presolve."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._physics.algebra.curves import Band, Curve
from ..._physics.algebra.linear import Range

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


# Takes simple equations out of a system before a solver sees it.
#
# An equation with two unknowns gives one of them as a linear function of the other. That covers the
# balance between two arcs, a short pipe, and every pipe whose flow is known. Such equations are
# found once. The other modules keep all columns, and `Substitution.apply` removes them from each
# program just before it is solved.

#: A range that is narrower than this is one value.
_POINT = 1e-9
#: An equation whose factors differ more than this is left to the solver.
_LARGEST_RATIO = 1e7
#: HiGHS would drop smaller factors in silence.
_SMALLEST_FACTOR = 1e-8
_FIXED = -1


class Row(NamedTuple):
    terms: Terms
    low: float
    high: float
    #: How much wider its bounds are in a proof.
    margin: float = 0


class Square(NamedTuple):
    """y = curve(x), for the columns x and y."""

    x: int
    y: int
    curve: Curve
    #: What an error in y is in bar, roughly.
    weight: float
    #: Whether x is a pressure, and y its square.
    is_root: bool = False
    #: If the curve is only near the true law, where y may lie in a proof.
    band: Band | None = None


class Substitution(NamedTuple):
    """Each column is scale * kept[source] + offset. The scale of a fixed column is 0."""

    kept: Array
    source: Array
    scale: Array
    offset: Array

    def _extended(self, count: int) -> "Substitution":
        """For a program with further columns, which are all kept."""
        more = np.arange(count - len(self.source))
        return Substitution(
            np.append(self.kept, len(self.source) + more),
            np.append(self.source, len(self.kept) + more),
            np.append(self.scale, np.ones(len(more))),
            np.append(self.offset, np.zeros(len(more))),
        )

    def expand(self, values: Array) -> Array:
        """The values of all columns, from those of the kept ones."""
        _, source, scale, offset = self._extended(len(self.source) + len(values) - len(self.kept))
        return scale * values[source] + offset

    def apply(self, program: Program) -> Program:
        """The program over the kept columns, with its rows scaled. Its bounds may cross."""
        kept, source, scale, offset = self._extended(len(program.low))
        is_free = scale != 0
        ends = [
            (end[is_free] - offset[is_free]) / scale[is_free] for end in (program.low, program.high)
        ]
        is_reversed = scale[is_free] < 0
        low, high = np.full(len(kept), -np.inf), np.full(len(kept), np.inf)
        np.maximum.at(low, source[is_free], np.where(is_reversed, ends[1], ends[0]))
        np.minimum.at(high, source[is_free], np.where(is_reversed, ends[0], ends[1]))
        old = program.matrix
        shift = program.matrix @ offset
        entries = old.data * scale[old.indices], source[old.indices], old.indptr.copy()
        matrix = sparse.csr_array(entries, (old.shape[0], len(kept)))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        cost = np.bincount(source, program.cost * scale, len(kept))
        row_low, row_high = program.row_low - shift, program.row_high - shift
        return _scaled(
            Program(matrix, row_low, row_high, low, high, cost, program.is_integer[kept])
        )


def _scaled(program: Program) -> Program:
    """Each row gets 1 as the largest factor of its continuous columns, and loses tiny factors.

    What those could have added to the row is added to its bounds, so no solution is lost.
    """
    matrix = program.matrix
    count = program.matrix.shape[0]
    rows = np.repeat(np.arange(count), np.diff(matrix.indptr))
    largest = np.zeros(count)
    np.maximum.at(largest, rows, np.abs(matrix.data) * ~program.is_integer[matrix.indices])
    largest = np.where(largest > 0, np.maximum(largest, 1e-4), 1.0)
    matrix.data /= largest[rows]
    reach = np.maximum(-program.low, program.high)[matrix.indices]
    is_tiny = np.abs(matrix.data) < _SMALLEST_FACTOR
    room = np.bincount(rows[is_tiny], np.abs(matrix.data[is_tiny]) * reach[is_tiny], count)
    matrix.data[is_tiny] = 0
    matrix.eliminate_zeros()
    return program._replace(
        row_low=program.row_low / largest - room, row_high=program.row_high / largest + room
    )


class Presolve:
    """A union-find structure in which each column is a linear function of its parent."""

    def __init__(self, ranges: Sequence[Range], integers: set[int]) -> None:
        self._integers = integers
        #: By column that has been eliminated: its parent or _FIXED, a scale and an offset.
        self._parents: dict[int, tuple[int, float, float]] = {
            column: (_FIXED, 0.0, low)
            for column, (low, high) in enumerate(ranges)
            if high - low < _POINT and column not in integers
        }
        self._count = len(ranges)

    def reduce(self, rows: list[Row], squares: list[Square]) -> tuple[list[Row], list[Square]]:
        """Those that are left. Whatever is eliminated holds exactly in every solution."""
        while True:
            before = len(self._parents)
            rows = [row for row in rows if not self._eliminate(row)]
            roots: dict[tuple[int, float, float], int] = {}
            squares = [square for square in squares if not self._eliminate_square(square, roots)]
            if len(self._parents) == before:
                return rows, squares

    def substitution(self) -> Substitution:
        resolved = [self._resolve(column) for column in range(self._count)]
        roots, scale, offset = np.array(resolved).T
        kept = np.flatnonzero(roots == np.arange(self._count))
        return Substitution(kept, np.searchsorted(kept, roots), scale, offset)

    def _resolve(self, column: int) -> tuple[int, float, float]:
        path = []
        while column in self._parents:
            path.append(column)
            column = self._parents[column][0]
        scale = float(column != _FIXED)
        offset = 0.0
        for step in reversed(path):
            _, step_scale, step_offset = self._parents[step]
            scale = step_scale * scale
            offset = step_scale * offset + step_offset
            self._parents[step] = column, scale, offset
        return column, scale, offset

    def _eliminate(self, row: Row) -> bool:
        if row.low != row.high:
            return False
        terms = dict[int, float]()
        rest = row.low
        for column, factor in row.terms.items():
            root, scale, offset = self._resolve(column)
            rest -= factor * offset
            if root != _FIXED:
                terms[root] = terms.get(root, 0.0) + factor * scale
        if not terms:
            return abs(rest) <= 1e-6
        if len(terms) > 2 or not self._integers.isdisjoint(terms):
            return False
        (column, factor), *other = sorted(terms.items(), key=lambda term: -abs(term[1]))
        if not other:
            # A squared pressure must keep its margin, so only rows without one fix a column.
            if row.margin or abs(factor) < 1e-6:
                return not factor and abs(rest) <= 1e-9
            self._parents[column] = _FIXED, 0.0, rest / factor
            return True
        ((parent, parent_factor),) = other
        largest_ratio = 10 if row.margin else _LARGEST_RATIO
        if abs(factor) < 1e-6 or abs(factor) > largest_ratio * abs(parent_factor):
            return False
        self._parents[column] = parent, -parent_factor / factor, rest / factor
        return True

    def _eliminate_square(self, square: Square, roots: dict[tuple[int, float, float], int]) -> bool:
        """A square of a known value is known, and one pressure needs only one root."""
        root, _, value = self._resolve(square.x)
        if root == _FIXED and not square.band:
            y = square.curve.at(value)
            return self._eliminate(Row({square.y: 1.0}, y, y))
        if square.is_root:
            first = roots.setdefault(self._resolve(square.y), square.x)
            return first != square.x and self._eliminate(Row({first: 1.0, square.x: -1.0}, 0, 0))
        return False
