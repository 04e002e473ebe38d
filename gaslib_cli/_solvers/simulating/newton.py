"""Newton's method on the squared pressures of the zones and the flows of the resisting arcs.

Each step eliminates the flows, which leaves a sparse system with the shape of the graph (the global
gradient algorithm of Todini and Pilati). Its pattern and ordering are computed once. Squared
pressures may become negative: such a solution shows where the pressure collapses.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._data.instance.network import Network
from ..._physics.laws.law import Conditions
from .equations import Array, LawArray
from .free_arcs import FreeArcs
from .reduction import Reduction

#: In bar squared and in 1000 m3/h.
_PRESSURE_TOLERANCE, _FLOW_TOLERANCE = 1e-7, 1e-7
_MOST_STEPS = 100
#: Q|Q| has no slope at 0, so smaller flows get the slope of this one, and no slope is below that.
LEAST_FLOW, LEAST_SLOPE = 1e-5, 1e-8


class Hydraulics(NamedTuple):
    #: By node, in the order of the net.
    squared_pressures: Array
    #: By arc, in the order of the net.
    flows: Array
    #: By node, what enters in addition to its supply. Only a reference node has any.
    imbalances: Array
    is_converged: bool


class Newton:
    def __init__(self, network: Network, reduction: Reduction, reference_flows: Array) -> None:
        """Where loops without resistance leave flows open, they stay near `reference_flows`."""
        place = {name: index for index, name in enumerate(network.arcs)}
        self.free_arcs = FreeArcs(network, reduction, reference_flows)
        self._zone = np.array([reduction.zone[name] for name in network.nodes])
        self._scale = np.array([reduction.scale[name] for name in network.nodes])
        self._resisting = np.array([place[arc.id] for arc in reduction.resisting], dtype=int)
        self._known_flows = np.zeros(len(place))
        self._known_flows[[place[name] for name in reduction.set_flows]] = list(
            reduction.set_flows.values()
        )
        self._known_outflows = self.free_arcs.outflows(self._known_flows)
        self._fixed = reduction.fixed
        self._number_unknowns(reduction)
        #: The last solution, from which the next scenario starts.
        self._last: tuple[Array, Array] | None = None

    def _number_unknowns(self, reduction: Reduction) -> None:
        """Fixed zones share the last number, whose row and column are dropped."""
        zones = np.array(
            [z for z in range(len(reduction.balance_of)) if z not in reduction.fixed], dtype=int
        )
        self._size = size = len(zones)
        tails, heads = self.free_arcs.tails[self._resisting], self.free_arcs.heads[self._resisting]
        self._from_zone, self._to_zone = self._zone[tails], self._zone[heads]
        self._from_scale, self._to_scale = self._scale[tails], self._scale[heads]
        order = np.arange(size)
        for is_final in (False, True):
            self._column_of = np.full(len(reduction.balance_of), size)
            self._column_of[zones] = order
            self._row_of_node = self._column_of[np.array(reduction.balance_of)][self._zone]
            self._from_row, self._to_row = self._row_of_node[tails], self._row_of_node[heads]
            self._from_column, self._to_column = (
                self._column_of[self._from_zone],
                self._column_of[self._to_zone],
            )
            rows = np.concatenate([self._from_row, self._from_row, self._to_row, self._to_row])
            columns = np.tile(np.concatenate([self._from_column, self._to_column]), 2)
            keys = np.where((rows < size) & (columns < size), columns * size + rows, size * size)
            entries, self._entry_of = np.unique(np.append(keys, size * size), return_inverse=True)
            self._entry_of, entries = self._entry_of[:-1], entries[:-1]
            starts = np.searchsorted(entries, np.arange(size + 1) * size)
            pattern = (
                np.ones(len(entries)),
                (entries % max(size, 1)).astype(np.int32),
                starts.astype(np.int32),
            )
            self._matrix = sparse.csc_matrix(pattern, (size, size))
            if is_final or size < 2:
                return
            dominant = (self._matrix + 2 * len(entries) * sparse.identity(size)).tocsc()
            order = splu(dominant, permc_spec="MMD_AT_PLUS_A").perm_c

    def forget(self) -> None:
        self._last = None

    def solve(self, blocks: list[LawArray], supplies: Array) -> Hydraulics:
        """`supplies` is what enters at each node."""
        supplies = supplies - self._known_outflows
        with np.errstate(all="ignore"):
            is_converged = False
            if self._last:
                numbers, flows, is_converged = self._iterate(blocks, supplies, self._last)
            if not is_converged:
                numbers, flows, is_converged = self._iterate(blocks, supplies, None)
        if is_converged and numbers.min(initial=1) > 0:
            self._last = numbers, flows
        every = np.zeros(len(self._known_flows))
        every[self._resisting] = flows
        imbalances = self.free_arcs.fill(every, supplies)
        squared = self._scale * numbers[self._zone]
        return Hydraulics(squared, every + self._known_flows, imbalances, is_converged)

    def _iterate(
        self, blocks: list[LawArray], supplies: Array, start: tuple[Array, Array] | None
    ) -> tuple[Array, Array, bool]:
        size, least_flow = self._size, LEAST_FLOW
        if start:
            numbers, flows = start
        else:
            numbers = np.full(len(self._column_of), max(self._fixed.values()))
            numbers[list(self._fixed)] = list(self._fixed.values())
            flows, least_flow = np.zeros(len(self._resisting)), np.abs(supplies).sum() / 20 + 1e-3
        demanded = np.bincount(self._row_of_node, supplies, size + 1)
        residual, by_from, by_to, by_flow = np.zeros((4, len(flows)))
        for step in range(_MOST_STEPS):
            squared_from, squared_to = (
                self._from_scale * numbers[self._from_zone],
                self._to_scale * numbers[self._to_zone],
            )
            p_from, p_to = (np.sqrt(each.clip(1e-2, 1e5)) for each in (squared_from, squared_to))
            for arcs, law, edges, gas in blocks:
                ends, own = (squared_from[arcs], squared_to[arcs]), flows[arcs]
                law = law.under(Conditions(p_from[arcs], p_to[arcs], own, gas))
                residual[arcs] = law.residual(*ends, own)
                at = np.maximum(np.abs(own), least_flow) if edges is None else own
                by_from[arcs], by_to[arcs], by_flow[arcs] = law.derivative(*ends, at)
            worst = np.abs(residual).max(initial=0)
            if not np.isfinite(worst):
                break
            if step and worst < _PRESSURE_TOLERANCE * max(1, -numbers.min()):
                imbalance = np.abs(self._lacking(flows, demanded)).max(initial=0)
                if imbalance < _FLOW_TOLERANCE * (1 + np.abs(flows).max(initial=0) / 100):
                    return numbers, flows, True
            conductance = -1 / np.copysign(np.maximum(np.abs(by_flow), LEAST_SLOPE), by_flow)
            # Each flow changes by `own`, and by its two factors times the changes of its zones.
            own = conductance * residual
            from_factor, to_factor = (
                conductance * by_from * self._from_scale,
                conductance * by_to * self._to_scale,
            )
            change = self._linear_step(from_factor, to_factor, self._lacking(flows + own, demanded))
            if change is None:
                break
            moved = (
                flows
                + own
                + from_factor * change[self._from_column]
                + to_factor * change[self._to_column]
            )
            numbers, flows = (
                numbers + change[self._column_of],
                stopped_at_ramps(blocks, flows, moved, step),
            )
            least_flow = max(least_flow / 30, LEAST_FLOW)
        return numbers, flows, False

    def _lacking(self, flows: Array, demanded: Array) -> Array:
        count = self._size + 1
        outflows = np.bincount(self._from_row, flows, count) - np.bincount(
            self._to_row, flows, count
        )
        return (demanded - outflows)[:-1]

    def _linear_step(self, from_factor: Array, to_factor: Array, lacking: Array) -> Array | None:
        """The change of each unknown, and a 0 for the fixed zones."""
        if not self._size:
            return np.zeros(1)
        entries = np.concatenate([from_factor, to_factor, -from_factor, -to_factor])
        self._matrix.data = np.bincount(self._entry_of, entries, self._matrix.nnz + 1)[:-1]
        try:
            factors = splu(self._matrix, permc_spec="NATURAL", relax=1, panel_size=1)
        except RuntimeError:  # singular
            return None
        return np.append(factors.solve(lacking), 0)


def stopped_at_ramps(blocks: list[LawArray], old: Array, new: Array, step: int) -> Array:
    """A flow through a fixed loss may not jump over its ramp, or the steps could go back and forth.

    After many steps only one flow leaves its piece at a time, which breaks the remaining cycles.
    """
    for arcs, _, edges, _ in blocks:
        if edges is not None:
            before, after = (np.searchsorted(edges, old[arcs]), np.searchsorted(edges, new[arcs]))
            new[arcs] = np.where(np.abs(after - before) == 2, 0.0, new[arcs])
            if step > 15:
                changing = np.flatnonzero(before != after)
                waiting = np.delete(changing, step % len(changing)) if len(changing) else changing
                new[arcs][waiting] = old[arcs][waiting]
    return new
