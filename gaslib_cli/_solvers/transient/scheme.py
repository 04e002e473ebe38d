"""One implicit Euler step, for the modes of one phase.

As in a stationary simulation, the flows are eliminated, and one pressure for each zone is left. The
LU factors are kept from step to step for as long as Newton's method contracts with them.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._data.instance.network import Network
from ..._physics.gas import THOUSAND_PER_HOUR
from ..._physics.laws.law import Conditions, Law
from ..simulating.equations import Array
from ..simulating.newton import LEAST_FLOW, LEAST_SLOPE, stopped_at_ramps
from ..simulating.reduction import Reduction
from .cells import Cells, Moment

_MOST_ITERATIONS = 40
#: A residual may be this share of the squared pressure, and an imbalance this share of the flow.
_PRESSURE_TOLERANCE, _FLOW_TOLERANCE = 2e-8, 1e-10
#: The factors are renewed if an iteration leaves more than this share of the error.
_SLOW = 0.1
_SIGNS = np.array([[1.0], [-1.0]])


class NoStep(Exception):
    """The argument has the pressures at the ends of the links, if one of them collapsed."""


class Scheme:
    def __init__(
        self, network: Network, cells: Cells, reduction: Reduction, closed: Collection[str]
    ) -> None:
        self._cells = cells
        self._points, is_open = cells.points(closed)
        self._is_open = is_open.astype(float)
        self._has_closed = not is_open.all()
        # A point within a pipe is a zone of its own.
        zones, inner = len(reduction.balance_of), self._points.max(initial=0) + 1 - cells.node_count
        own = zones + np.arange(max(inner, 0))
        self._zone_of_node = np.array([reduction.zone[name] for name in network.nodes])
        self._zone = np.concatenate([self._zone_of_node, own])[self._points]
        place = {name: index for index, name in enumerate(network.nodes)}
        self._fixed_nodes = np.array([place[name] for name in reduction.fixed_at], dtype=int)
        self._fixed = self._zone_of_node[self._fixed_nodes]
        self._unknown = np.setdiff1d(np.arange(zones + len(own)), self._fixed)
        self._size = size = len(self._unknown)
        # Fixed zones share the last number, whose row and column are dropped.
        self._column_of = np.full(zones + len(own), size)
        self._column_of[self._unknown] = np.arange(size)
        row_of = self._column_of[np.concatenate([reduction.balance_of, own]).astype(int)]
        self._row_of_node, self._rows = row_of[self._zone_of_node], row_of[self._zone].ravel()
        self._columns = self._column_of[self._zone]
        self._has_ramps = any(block.edges is not None for block in cells.blocks)
        self._change = np.zeros(size + 1)
        self.set_scales(reduction.scale)
        #: The length of the step for which the factors were made.
        self._factored_for: float | None = None
        #: The result of the last step, its numbers, and their change and that of the flows in 1 s.
        self._last: tuple[Moment, Array, Array, Array] | None = None

    def set_scales(self, squared: Mapping[str, float]) -> None:
        """They follow from the ratios that are set."""
        self._scale_of_node = np.sqrt([squared[name] for name in self._cells.nodes])
        inner = np.ones(len(self._column_of))
        self._scale = np.concatenate([self._scale_of_node, inner])[self._points]

    def step(self, before: Moment, seconds: float, supplies: Array, pressures: Array) -> Moment:
        """`supplies` enter at the nodes, and `pressures` are in the order of `fixed_at`."""
        if self._last and self._last[0] is before:
            _, old, trend, flow_trend = self._last
            numbers, flows = old + seconds * trend, before.flows + seconds * flow_trend
        else:
            old = np.ones(len(self._column_of))
            old[self._zone_of_node] = before.nodes / self._scale_of_node
            old[self._zone] = before.ends / self._scale
            numbers, flows = old.copy(), before.flows * self._is_open
        numbers[self._fixed] = pressures / self._scale_of_node[self._fixed_nodes]
        demanded = np.bincount(self._row_of_node, supplies, self._size + 1)
        try:
            numbers, moment = self._iterate(before, seconds, demanded, numbers, flows)
        except NoStep:
            self._last = self._factored_for = None
            raise
        is_smooth = self._last is not None  # the first step of a phase has a jump in it
        rate = is_smooth / seconds
        self._last = moment, numbers, (numbers - old) * rate, (moment.flows - before.flows) * rate
        return moment

    def _iterate(
        self, before: Moment, seconds: float, demanded: Array, numbers: Array, flows: Array
    ) -> tuple[Array, Moment]:
        cells, size = self._cells, self._size + 1
        per_step, inertia = 1 / (seconds * THOUSAND_PER_HOUR), cells.inertia / seconds
        residual, error = np.zeros(len(flows)), np.inf
        for iteration in range(_MOST_ITERATIONS):
            ends = self._scale * numbers[self._zone]
            if not numbers.min(initial=1) > 0:
                raise NoStep(ends if np.isfinite(ends).all() else None)
            squared, laws = ends * ends, []
            for links, law, _, _ in cells.blocks:
                if cells.gas:
                    law = law.under(
                        Conditions(ends[0, links], ends[1, links], flows[links], cells.gas)
                    )
                residual[links] = law.residual(squared[0, links], squared[1, links], flows[links])
                laws.append(law)
            by_change = (ends[0] + ends[1]) * inertia
            residual += by_change * (flows - before.flows)
            if self._has_closed:
                residual *= self._is_open
            stored = cells.stored(ends)
            taken = _SIGNS * flows + per_step * (stored - before.stored)
            lacking = demanded - np.bincount(self._rows, taken.ravel(), size)
            last, error = error, np.abs(residual / squared[0]).max(initial=0) / _PRESSURE_TOLERANCE
            if iteration and error < 1:
                allowed = _FLOW_TOLERANCE * np.abs(flows).max(initial=0) + self._rounding
                error = np.abs(lacking[:-1]).max(initial=0) / allowed
                if error < 1:
                    nodes = self._scale_of_node * numbers[self._zone_of_node]
                    return numbers, Moment(nodes, ends, stored, flows, taken)
            if seconds != self._factored_for or (iteration > 1 and error > _SLOW * last):
                self._factor(laws, ends, flows, by_change, per_step)
                self._factored_for = seconds
            # Each flow changes by `own`, and by its two factors times the changes of its zones.
            own = self._conductance * residual
            lacking -= np.bincount(self._rows, (_SIGNS * own).ravel(), size)
            if self._size:
                self._change[:-1] = self._factors.solve(lacking[:-1])
            by_ends = self._by_ends * self._change[self._columns]
            moved = flows + own + by_ends[0] + by_ends[1]
            if self._has_ramps:
                moved = stopped_at_ramps(cells.blocks, flows, moved, iteration)
            numbers, flows = numbers + self._change[self._column_of], moved
        raise NoStep(None)

    def _factor(
        self, laws: list[Law], ends: Array, flows: Array, by_change: Array, per_step: float
    ) -> None:
        cells, size = self._cells, self._size
        by_squared, by_flow = np.zeros(ends.shape), np.zeros(len(flows))
        for (links, _, edges, _), law in zip(cells.blocks, laws, strict=True):
            at = np.maximum(np.abs(flows[links]), LEAST_FLOW) if edges is None else flows[links]
            slopes = law.derivative(ends[0, links] ** 2, ends[1, links] ** 2, at)
            by_squared[0, links], by_squared[1, links], by_flow[links] = slopes
        by_flow += by_change
        slope = np.copysign(np.maximum(np.abs(by_flow), LEAST_SLOPE), by_flow)
        self._conductance = -self._is_open / slope
        self._by_ends = self._conductance * by_squared * 2 * ends * self._scale
        stored = cells.stored(ends)
        by_storage = (cells.stored(ends * (1 + 1e-6)) - stored) / (1e-6 * ends) * self._scale
        #: What the balances cannot be better than, as they are differences of large numbers.
        self._rounding = 1e-14 * per_step * stored.max(initial=0) + 1e-13
        # By the end whose balance it is, and by the end whose pressure changes.
        entries = _SIGNS[:, None] * self._by_ends + np.eye(2)[:, :, None] * per_step * by_storage
        rows, columns = np.broadcast_arrays(self._rows.reshape(2, 1, -1), self._columns)
        is_kept = (rows < size) & (columns < size)
        matrix = sparse.csc_matrix(
            (entries[is_kept], (rows[is_kept], columns[is_kept])), (size, size)
        )
        try:
            self._factors: Any = size and splu(matrix, "MMD_AT_PLUS_A", relax=1, panel_size=1)
        except RuntimeError:  # singular
            raise NoStep(None) from None
