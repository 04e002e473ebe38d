"""With the detailed physics, each source's gas travels with the flow, as in EPANET.

A pipe holds a row of parcels, which do not mix. So a front stays sharp, and no gas is lost. Nodes
and all other arcs hold no gas, and mix what passes them. Amounts are normal m3.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._data.instance.network import Arc
from ..._data.records import Record
from ..._physics.gases.blending import STILL
from ..._physics.gases.gas import THOUSAND_PER_HOUR
from ..._physics.gases.physics import DetailedPhysics, fields_of_gas
from ..._physics.gases.real_gas import RealGas, gas_of_table
from ..hydraulics.grid import Grid
from ..hydraulics.newton import SIGNS, sparse_pattern
from ..hydraulics.numbering import Array, Numbering
from ..hydraulics.stationary import heavier_share
from ..hydraulics.step_equations import LinkGases, Snapshot

#: What enters a pipe joins the last parcel while that has less than this share of the linepack.
_SMALLEST_PARCEL = 1 / 64
#: Shares that differ by less are the same, and a smaller one is none.
_SAME = 1e-9
#: Shares that differ by less look the same in a picture.
_VISIBLE = 1e-3


class Parcels(NamedTuple):
    """Sorted by their pipe, and within it from its start to its end."""

    pipes: Array
    amounts: Array
    #: A row for each parcel, with a column for each origin.
    shares: Array


class Moves(NamedTuple):
    """The amounts of one step. The first three have a row for the start and the end of a pipe."""

    #: By pipe: what enters; and what leaves that has entered at the other end within this step.
    entering: Array
    passing: Array
    #: By parcel, what leaves.
    lost: Array
    #: By pipe, before the step.
    linepacks: Array


@dataclass(frozen=True, eq=False)
class TravellingGases(DetailedPhysics):
    """The detailed physics at one time of a run."""

    transport: "GasTransport" = field(kw_only=True)
    parcels: Parcels = field(kw_only=True)
    #: By node, the share of each origin; and whether any gas has reached it yet.
    shares: Array = field(kw_only=True)
    is_reached: Array = field(kw_only=True)
    link_gases: LinkGases = field(kw_only=True)

    def gas_at(self, node: str) -> RealGas:
        row = self.shares[self.transport.numbering.node[node]] @ self.transport.table
        return RealGas._make([*row.tolist(), self.mean.temperature])

    def gases_at(self, nodes: Sequence[str]) -> RealGas:
        shares = self.shares[self.transport.numbering.of_nodes(nodes)]
        return gas_of_table(shares @ self.transport.table, self.mean.temperature)

    def gas_in(self, arc: Arc) -> RealGas:
        row = self.link_gases.of_arcs[self.transport.numbering.arc[arc.id]]
        return RealGas._make([*row.tolist(), self.mean.temperature])

    def origin_at(self, node: str) -> Mapping[str, float] | None:
        place = self.transport.numbering.node[node]
        if not self.is_reached[place]:
            return None
        pairs = zip(self.transport.origins, self.shares[place].tolist(), strict=True)
        return {name: min(share, 1.0) for name, share in pairs if share > _SAME}

    def unlike_outflows(self, snapshot: Snapshot) -> dict[str, Record]:
        """Return by pipe the gas that leaves it, where that is not the gas that enters it."""
        if self.has_one_gas:
            return {}
        transport = self.transport
        numbers = np.arange(len(transport.pipes))
        first = np.searchsorted(self.parcels.pipes, numbers)
        last = np.searchsorted(self.parcels.pipes, numbers, "right") - 1
        is_forward = snapshot.flows[0, transport.pipes] >= 0
        leaving = self.parcels.shares[np.where(is_forward, last, first)]
        entering = self.shares[np.where(is_forward, *transport.pipe_ends)]
        gaps = np.abs(entering - leaving).max(axis=1, initial=0)
        gases = {}
        for number in np.flatnonzero(gaps > _VISIBLE).tolist():
            row = leaving[number] @ transport.table
            gas = RealGas._make([*row.tolist(), self.mean.temperature])
            pairs = zip(transport.origins, leaving[number].tolist(), strict=True)
            origin = {name: min(share, 1.0) for name, share in pairs if share > _SAME}
            gases[transport.numbering.arc_ids[transport.pipes[number]]] = fields_of_gas(gas, origin)
        return gases


class GasTransport:
    def __init__(
        self, numbering: Numbering, grid: Grid, physics: DetailedPhysics, feeding: Iterable[str]
    ) -> None:
        """`physics` has the gases at the start. At the `feeding` nodes, gas may enter later."""
        self.numbering = numbering
        self._grid = grid
        self._physics = physics
        self._known = {each.name: getattr(physics, each.name) for each in fields(DetailedPhysics)}
        at_start = (name for node in numbering.node_ids for name in physics.origin_at(node) or ())
        #: The nodes at which gas enters, and the fields of that gas as rows.
        self.origins = list(dict.fromkeys([*physics.by_source, *at_start, *feeding]))
        self.table = np.array([physics.feed_at(name)[:-1] for name in self.origins])
        self._origin_nodes = numbering.of_nodes(self.origins)
        is_pipe = grid.is_cell[grid.first]
        #: The places of the pipes among the arcs.
        self.pipes = grid.places[is_pipe]
        self.pipe_ends = numbering.ends[:, self.pipes]
        self._mixing, self._entry_of = _mixing_pattern(numbering)
        #: By cell, its pipe.
        self._pipe_of_cell = (np.cumsum(np.diff(grid.owners[grid.is_cell], prepend=-1) != 0)) - 1

    def start(self, snapshot: Snapshot) -> TravellingGases:
        """From the stationary state."""
        physics = self._physics
        numbering = self.numbering
        gases = snapshot.gases
        assert physics.blend is not None and gases is not None
        shares = np.array([self._first_shares(name) for name in numbering.node_ids])
        in_pipes = np.zeros((len(self.pipes), len(self.origins)))
        for row, place in zip(in_pipes, self.pipes.tolist(), strict=True):
            arc = numbering.network.arcs[numbering.arc_ids[place]]
            lighter, heavier = shares[numbering.of_nodes(physics.blend.feeding_nodes(arc))]
            possible = physics.possible_gases(arc)
            share = heavier_share(*possible, gases.of_arcs[place, 0]) if possible else 1.0
            row[:] = (1 - share) * lighter + share * heavier
        linepacks = np.bincount(self._pipe_of_cell, self._in_cells(snapshot))
        parcels = Parcels(np.arange(len(self.pipes)), linepacks, in_pipes)
        is_reached = np.array([physics.origin_at(name) is not None for name in numbering.node_ids])
        return self._gases(parcels, shares, is_reached, replace(gases, settled_flows=None))

    def _first_shares(self, node: str) -> list[float]:
        physics = self._physics
        assert physics.blend is not None
        donor = physics.blend.donor_of(node)
        origin = physics.origin_at(donor) or ({donor: 1.0} if donor in physics.by_source else None)
        return [(origin or physics.weights).get(name, 0.0) for name in self.origins]

    def _in_cells(self, snapshot: Snapshot) -> Array:
        return (snapshot.stored[0] + snapshot.stored[1])[self._grid.is_cell]

    def _gases(
        self, parcels: Parcels, shares: Array, is_reached: Array, link_gases: LinkGases
    ) -> TravellingGases:
        return TravellingGases(
            **self._known,
            transport=self,
            parcels=parcels,
            shares=shares,
            is_reached=is_reached,
            link_gases=link_gases,
        )

    def expected(
        self, before: TravellingGases, snapshot: Snapshot, seconds: float
    ) -> TravellingGases:
        """As `advanced`, but only for the nodes, which takes half the time."""
        per_flow = seconds * THOUSAND_PER_HOUR
        moves = _moves(before.parcels, snapshot.flows[:, self.pipes] * per_flow)
        shares, _ = self._mixed_at_nodes(before, snapshot, per_flow, moves)
        return self._gases(before.parcels, shares, before.is_reached, before.link_gases)

    def advanced(
        self, before: TravellingGases, snapshot: Snapshot, seconds: float
    ) -> TravellingGases:
        """The gases after a step with the flows of this snapshot."""
        per_flow = seconds * THOUSAND_PER_HOUR
        parcels = before.parcels
        moves = _moves(parcels, snapshot.flows[:, self.pipes] * per_flow)
        entering, passing, lost, linepacks = moves
        shares, inflows = self._mixed_at_nodes(before, snapshot, per_flow, moves)
        staying = parcels._replace(amounts=np.maximum(parcels.amounts - lost[0] - lost[1], 0))
        added = np.maximum(entering - passing[::-1], 0)
        parcels = _with_new_parcels(staying, added, shares[self.pipe_ends], linepacks)
        is_reached = before.is_reached | (inflows > STILL * per_flow)
        link_gases = before.link_gases
        if not self._physics.has_one_gas:
            link_gases = self._link_gases(parcels, shares, snapshot)
        return self._gases(parcels, shares, is_reached, link_gases)

    def _mixed_at_nodes(
        self, before: TravellingGases, snapshot: Snapshot, per_flow: float, moves: Moves
    ) -> tuple[Array, Array]:
        """By node, its shares and all that enters it. It is one sparse linear system."""
        parcels = before.parcels
        lost = moves.lost
        count = len(before.shares)
        # A node that nothing enters keeps its gas.
        known = 1e-3 * STILL * per_flow * before.shares
        feeds = np.maximum(snapshot.supplies[self._origin_nodes], 0) * per_flow
        known[self._origin_nodes, np.arange(len(feeds))] += feeds
        for side in (0, 1):
            (arriving,) = lost[side].nonzero()
            nodes = self.pipe_ends[side, parcels.pipes[arriving]]
            np.add.at(known, nodes, lost[side, arriving, None] * parcels.shares[arriving])
        # By arc, what comes from its other end to its start, and to its end.
        through = np.maximum(-SIGNS * snapshot.flows[0] * per_flow, 0)
        through[:, self.pipes] = moves.passing
        ends = self.numbering.ends
        inflows = known.sum(axis=1) + np.bincount(ends.ravel(), through.ravel(), count)
        entries = np.concatenate([np.ones(count), -(through / inflows[ends]).ravel()])
        self._mixing.data = np.bincount(self._entry_of, entries)
        factors = splu(self._mixing, relax=1, panel_size=1)
        shares = np.maximum(factors.solve(known / inflows[:, None]), 0)
        return shares / shares.sum(axis=1, keepdims=True), inflows

    def _link_gases(self, parcels: Parcels, shares: Array, snapshot: Snapshot) -> LinkGases:
        """A cell has the mean of the parcels in it, and any other link the gas from upstream."""
        grid = self._grid
        ends = self.numbering.ends
        of_arcs = (shares @ self.table)[np.where(snapshot.flows[0] < 0, ends[1], ends[0])]
        of_links = of_arcs[grid.owners]
        if len(self.pipes):
            # Each pipe is one unit long, so that large and small pipes are equally exact.
            widths = _as_shares(parcels.amounts, parcels.pipes)
            cell_widths = _as_shares(self._in_cells(snapshot), self._pipe_of_cell)
            edges = _running_sum(widths)
            cell_edges = _running_sum(cell_widths)
            sums = _running_sum(widths[:, None] * (parcels.shares @ self.table))
            at_edges = np.array([np.interp(cell_edges, edges, column) for column in sums.T])
            of_links[grid.is_cell] = (np.diff(at_edges) / cell_widths).T
        return LinkGases(of_arcs, of_links, self._physics.mean.temperature)


def _mixing_pattern(numbering: Numbering) -> tuple[sparse.csc_matrix, Array]:
    """A matrix by node and node; and the place in its data of each node, and of each arc's ends."""
    count = len(numbering.node_ids)
    rows = np.concatenate([np.arange(count), numbering.ends.ravel()])
    columns = np.concatenate([np.arange(count), numbering.ends[::-1].ravel()])
    return sparse_pattern(rows, columns, count)


def _running_sum(values: Array) -> Array:
    """It starts with 0."""
    return np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)])


def _as_shares(amounts: Array, pipes: Array) -> Array:
    return amounts / np.bincount(pipes, amounts)[pipes]


def _moves(parcels: Parcels, forwards: Array) -> Moves:
    """`forwards` is by pipe what passes its start and its end, in the direction of the pipe."""
    pipes, amounts, _ = parcels
    entering = np.maximum(SIGNS * forwards, 0)
    leaving = np.maximum(-SIGNS * forwards, 0)
    linepacks = np.bincount(pipes, amounts, leaving.shape[1])
    widths = _as_shares(amounts, pipes)
    # The gas between the parcel and each end of its pipe.
    up_to_its_end = np.cumsum(widths) - pipes
    between = np.array([up_to_its_end - widths, 1 - up_to_its_end]).clip(0) * linepacks[pipes]
    lost = (leaving[:, pipes] - between).clip(0, amounts)
    return Moves(entering, np.maximum(leaving - linepacks, 0), lost, linepacks)


def _with_new_parcels(parcels: Parcels, added: Array, shares: Array, linepacks: Array) -> Parcels:
    """`added` and `shares` are what enters each pipe at its start and at its end."""
    pipes = parcels.pipes
    amounts = parcels.amounts.copy()
    mixtures = parcels.shares.copy()
    numbers = np.arange(len(linepacks))
    outermost = np.searchsorted(pipes, numbers), np.searchsorted(pipes, numbers, "right") - 1
    new = []
    for last, amount, share in zip(outermost, added, shares, strict=True):
        is_like = np.abs(mixtures[last] - share).max(axis=1, initial=0) < _SAME
        joins = (amount > 0) & (is_like | (amounts[last] < _SMALLEST_PARCEL * linepacks))
        joined = last[joins]
        amounts[joined] += amount[joins]
        weights = (amount[joins] / amounts[joined])[:, None]
        mixtures[joined] += weights * (share[joins] - mixtures[joined])
        new.append(Parcels(numbers[~joins], amount[~joins], share[~joins]))
    old = Parcels(pipes, amounts, mixtures)
    pipes, amounts, mixtures = map(np.concatenate, zip(new[0], old, new[1], strict=True))
    (kept,) = (amounts > 1e-13 * linepacks[pipes]).nonzero()
    order = kept[np.argsort(pipes[kept], kind="stable")]
    return Parcels(pipes[order], amounts[order], mixtures[order])
