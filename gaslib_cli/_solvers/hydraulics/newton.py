"""Newton's method on the levels of the zones and the flows of the links.

Each iteration eliminates the flows, which leaves a sparse system with the shape of the graph (the
global gradient algorithm of Todini and Pilati). Its pattern and its ordering are computed once.
"""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .numbering import Array

_MOST_ITERATIONS = 100
#: Old LU factors are renewed if an iteration leaves more than this share of the error.
_SLOW = 0.1
#: Slopes stay nearly the same while each flow changes by less than this share, or hardly at all.
_SAME_FLOW, _NO_FLOW = 0.03, 1e-7
#: A link's flow leaves its start and reaches its end.
SIGNS = np.array([[1.0], [-1.0]])


class Jacobian(NamedTuple):
    """By link. Those that have two rows are by the level at its start and at its end."""

    law_by_levels: Array
    #: The inverse of the law's slope by the flow. It is 0 for a closed link.
    conductance: Array
    storage_by_levels: Array


class Equations(Protocol):
    """One law for each link, and one balance of flows for each zone whose level is not fixed."""

    #: By zone.
    is_fixed: Array
    #: The LU factors of an earlier step may serve while this stays the same, unless it is None.
    key: object

    def residuals(self, levels: Array, flows: Array) -> tuple[Array, Array, float]:
        """Of the laws and the balances; and the largest, as a multiple of its tolerance."""

    def jacobian(self, iteration: int) -> Jacobian:
        """Where the last residuals were taken."""

    def damped(self, old_flows: Array, new_flows: Array, iteration: int) -> Array: ...


def sparse_pattern(rows: Array, columns: Array, size: int) -> tuple[sparse.csc_matrix, Array]:
    """A square matrix with these entries, which may repeat; and the place of each in its data."""
    entries, entry_of = np.unique(columns * size + rows, return_inverse=True)
    starts = np.searchsorted(entries, np.arange(size + 1) * size).astype(np.int32)
    pattern = np.ones(len(entries)), (entries % size).astype(np.int32), starts
    return sparse.csc_matrix(pattern, (size, size)), entry_of


def _are_near(flows: Array, others: Array) -> bool:
    return bool((np.abs(flows - others) <= _SAME_FLOW * np.abs(others) + _NO_FLOW).all())


class SparseSystem:
    """Linear systems in which each link couples its own unknowns. They share their ordering."""

    def __init__(self, unknowns: Array, size: int) -> None:
        """`unknowns` has a column for each link."""
        # The entries: by the unknown whose equation it is and the one that changes; the diagonal.
        of_equation, of_change = np.broadcast_arrays(unknowns[:, None], unknowns[None, :])
        rows = np.concatenate([of_equation.ravel(), np.arange(size)])
        columns = np.concatenate([of_change.ravel(), np.arange(size)])
        dominant = np.concatenate(
            [np.ones(of_change.size), np.full(size, 2.0 * of_change.size + 1)]
        )
        graph = sparse.csc_matrix((dominant, (rows, columns)), (size, size))
        #: By unknown, its place in an order that keeps the factors sparse.
        self._place = splu(graph, permc_spec="MMD_AT_PLUS_A").perm_c.astype(int)
        self._order = np.argsort(self._place)
        self._matrix, self._entry_of = sparse_pattern(self._place[rows], self._place[columns], size)

    def factor(self, of_links: Array, diagonal: Array, pivoting: float | None = None) -> bool:
        """False if the matrix is singular. With `pivoting` below 1, the factors stay sparser."""
        entries = np.concatenate([of_links.ravel(), diagonal])
        self._matrix.data = np.bincount(self._entry_of, entries, self._matrix.nnz)
        try:
            self._factors = splu(self._matrix, "NATURAL", pivoting, relax=1, panel_size=1)
        except RuntimeError:
            return False
        return True

    def solve(self, known: Array) -> Array:
        return self._factors.solve(known[self._order])[self._place]


class Newton:
    def __init__(self, ends: Array, size: int) -> None:
        """`ends` are the zones at the start and at the end of each link, of `size` zones."""
        self._ends = ends
        self._size = size
        self._system = SparseSystem(ends, size)
        self._factored_for: object = None

    def outflows(self, taken: Array) -> Array:
        """By zone, the sum of what the links take from their two ends."""
        return np.bincount(self._ends.ravel(), taken.ravel(), self._size)

    def solve(self, equations: Equations, levels: Array, flows: Array) -> tuple[Array, Array, bool]:
        """The last levels and flows, and whether they solve the equations."""
        error = np.inf
        factored_at: Array = None
        for iteration in range(_MOST_ITERATIONS):
            last_error = error
            residual, imbalance, error = equations.residuals(levels, flows)
            if iteration and error < 1:
                return levels, flows, True
            if not error < np.inf:
                break
            is_quick = error < _SLOW * last_error
            if equations.key is None:
                is_fresh = is_quick and factored_at is not None and _are_near(flows, factored_at)
            else:
                is_fresh = equations.key == self._factored_for and (is_quick or iteration < 2)
            if not is_fresh:
                if not self._factor(equations, iteration):
                    break
                factored_at = flows
            # A link's flow changes by `correction`, and by its response to its two levels.
            correction = -self._conductance * residual
            imbalance -= self.outflows(SIGNS * correction)
            imbalance[equations.is_fixed] = 0
            change = self._system.solve(imbalance)
            response = self._response * change[self._ends]
            levels = levels + change
            flows = equations.damped(
                flows, flows + correction + response[0] + response[1], iteration
            )
        self._factored_for = None
        return levels, flows, False

    def _factor(self, equations: Equations, iteration: int) -> bool:
        """False if the matrix is singular."""
        law_by_levels, self._conductance, storage_by_levels = equations.jacobian(iteration)
        self._response = -self._conductance * law_by_levels
        taken = SIGNS[:, None] * self._response
        taken[0, 0] += storage_by_levels[0]
        taken[1, 1] += storage_by_levels[1]
        # The row and the column of a fixed level say only that it does not change.
        is_free = ~equations.is_fixed[self._ends]
        taken *= is_free[:, None] & is_free[None, :]
        if not self._system.factor(taken, equations.is_fixed):
            return False
        self._factored_for = equations.key
        return True
