"""The arcs with resistance as links, each of which has one flow and obeys one law.

In a stationary state each such arc is one link. Over time a pipe is a row of cells, which also have
inertia and store gas, half of it at each end. So the pressures are at the ends and the flow is in
the middle, and a stationary state stays as it is.
"""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._data.instance.network import Arc, Pipe, Resistor
from ..._errors import GaslibError
from ..._physics.algebra.linear import EVERYTHING
from ..._physics.devices.modes import loss_pieces
from ..._physics.gases.gas import BAR, THOUSAND_PER_HOUR
from ..._physics.gases.real_gas import RealGas
from ..._physics.laws import ArcModel
from ..._physics.laws.law import Law, opening_of, sonic_flow
from ..._physics.laws.speed_limit import cross_section
from ..._physics.problems.problem import Problem
from .numbering import Array, Numbering

#: Makes a residual in bar about as large as those in bar squared.
_BAR_SQUARED_PER_BAR = 100


class PiecewiseLoss(Law):
    """Resistors with a fixed loss: p_from - p_to = level + slope * Q on each piece."""

    def __init__(self, resistors: Iterable[Resistor]) -> None:
        pieces = [loss_pieces(resistor, EVERYTHING) for resistor in resistors]
        conditions = [[piece.conditions[0] for piece in row] for row in pieces]
        self._levels = np.array([[each.low for each in row] for row in conditions])
        self._slopes = np.array(
            [[-each.terms.get("flow", 0) for each in row] for row in conditions]
        )
        self.edges = np.array(pieces[0][1].flow)

    def _piece(self, flow: Array) -> tuple[Array, Array]:
        place = np.arange(len(flow)), np.searchsorted(self.edges, flow)
        return self._levels[place], self._slopes[place]

    def residual(self, squared_from: Any, squared_to: Any, flow: Any) -> Any:
        level, slope = self._piece(flow)
        return _BAR_SQUARED_PER_BAR * (
            _root(squared_to) - _root(squared_from) + level + slope * flow
        )

    def derivative(self, squared_from: Any, squared_to: Any, flow: Any) -> tuple[Any, Any, Any]:
        by_from, by_to = (
            0.5 / np.sqrt(np.maximum(each, 1e-2)) for each in (squared_from, squared_to)
        )
        scale = _BAR_SQUARED_PER_BAR
        return -scale * by_from, scale * by_to, scale * self._piece(flow)[1]


def _root(squared: Array) -> Array:
    """Below a tenth of a bar it goes on as a line, so that a collapse has a solution to show."""
    return np.where(squared > 1e-2, np.sqrt(np.abs(squared)), 0.05 + 5 * squared)


class LawArray(NamedTuple):
    """Links that follow each other in the arrays, and obey one kind of law."""

    links: slice
    law: Law
    #: For a law that is made of pieces, the flows between them.
    edges: Array = None


def has_resistance(model: ArcModel) -> bool:
    """Whether its flow follows from the pressures at its ends."""
    return isinstance(model.arc, Pipe) or has_fixed_loss(model) or model.equation is not None


def has_fixed_loss(model: ArcModel) -> bool:
    return (
        isinstance(model.arc, Resistor)
        and not model.is_switched
        and bool(model.arc.resistance.pressure_loss)
    )


def stacked(
    models: Iterable[ArcModel], cell_length: float | None
) -> tuple[list[Arc], list[LawArray]]:
    """The arc of each link, sorted by the kind of its law; and one block for each kind.

    With a `cell_length` in metres, a pipe is a row of links, none of which is longer.
    """
    by_kind: dict[type[Law] | None, list[tuple[Arc, Any]]] = {}
    for model in models:
        if has_fixed_loss(model):
            by_kind.setdefault(None, []).append((model.arc, model.arc))
        elif law := model.equation:
            laws: Sequence[Law] = [law]
            if cell_length and isinstance(model.arc, Pipe):
                laws = law.cells(max(math.ceil(model.arc.length / cell_length - 1e-9), 1))
            by_kind.setdefault(type(laws[0]), []).extend((model.arc, law) for law in laws)
    owners: list[Arc] = []
    blocks = []
    for kind, pairs in by_kind.items():
        arcs, members = zip(*pairs, strict=True)
        links = slice(len(owners), len(owners) + len(arcs))
        if kind:
            blocks.append(LawArray(links, kind.stacked(members)))
        else:
            losses = PiecewiseLoss(members)
            blocks.append(LawArray(links, losses, losses.edges))
        owners += arcs
    return owners, blocks


def stopped_at_ramps(blocks: Sequence[LawArray], old: Array, new: Array, iteration: int) -> Array:
    """A flow through a fixed loss may not jump over its ramp, or it could go back and forth.

    After many iterations only one flow leaves its piece at a time, which breaks the other cycles.
    """
    for links, _, edges in blocks:
        if edges is None:
            continue
        before = np.searchsorted(edges, old[links])
        after = np.searchsorted(edges, new[links])
        new[links] = np.where(np.abs(after - before) == 2, 0.0, new[links])
        changing = np.flatnonzero(before != after)
        if iteration > 15 and len(changing):
            waiting = np.delete(changing, iteration % len(changing))
            new[links][waiting] = old[links][waiting]
    return new


# The arcs with resistance as links, each of which has one flow and obeys one law.

#: So many take less than 1 GB.
_MOST_CELLS = 500_000


class Grid:
    def __init__(self, problem: Problem, numbering: Numbering, cell_length: float | None) -> None:
        """`cell_length` is in metres. Without it, the grid serves only stationary states."""
        pipes = [arc for arc in problem.network.arcs.values() if isinstance(arc, Pipe)]
        if cell_length and sum(pipe.length for pipe in pipes) > _MOST_CELLS * cell_length:
            raise GaslibError(
                f"these would be over {_MOST_CELLS:,} cells; give a longer --cell-length"
            )
        self._numbering = numbering
        self._gas = problem.gas
        arcs, self.blocks = stacked(problem.arcs.values(), cell_length)
        #: By link, the place of its arc in the net.
        self.owners = numbering.of_arcs(arc.id for arc in arcs)
        self.size = len(arcs)
        #: By arc that has links: its first and its last link, and its place in the net.
        self.first = np.flatnonzero(np.diff(self.owners, prepend=-1))
        self.last = np.flatnonzero(np.diff(self.owners, append=-1))
        self.places = self.owners[self.first]
        self.arcs = [arcs[link] for link in self.first]
        self.has_ramps = any(block.edges is not None for block in self.blocks)
        self._counts = self.last - self.first + 1
        areas, lengths, z = np.ones((3, len(self.arcs)))
        for place, arc in enumerate(self.arcs):
            if isinstance(arc, Pipe):
                areas[place] = cross_section(arc)
                lengths[place] = arc.length
                z[place] = problem.z_in(arc)
            else:
                lengths[place] = 0
        #: By link. The length of one that is no pipe is 0.
        self._areas = np.repeat(areas, self._counts)
        self._lengths = np.repeat(lengths / self._counts, self._counts)
        self.half_volumes = self._lengths * self._areas / 2
        self.is_cell = self._lengths > 0
        self._stored_per_bar = self.half_volumes * self._gas.stored(1, np.repeat(z, self._counts))
        self._inertia = self._lengths / self._areas * THOUSAND_PER_HOUR / BAR
        self._sonic = (THOUSAND_PER_HOUR / self._areas) ** 2 * self.half_volumes / BAR
        #: By link, the opening of a resistor that has one.
        self._openings = np.repeat(np.fromiter(map(opening_of, self.arcs), float), self._counts)
        self._openings[self.is_cell] = np.inf
        self._has_openings = bool(np.isfinite(self._openings).any())

    def stored(self, ends: Array, gas: RealGas | None) -> Array:
        """The normal m3 at both ends of each link. `gas` is that of the detailed physics."""
        return self.half_volumes * gas.stored(ends) if gas else self._stored_per_bar * ends

    def stored_near(self, ends: Array, gas: RealGas | None) -> tuple[Array, Array]:
        """Return `stored`, and its slopes by the pressures."""
        if gas is None:
            return self._stored_per_bar * ends, self._stored_per_bar
        stored, slopes = gas.stored_near(ends)
        return self.half_volumes * stored, self.half_volumes * slopes

    def inertia(self, gas: RealGas | None) -> Array:
        """By link, the bar that it takes to raise its flow by 1000 m3/h in a second."""
        return self._inertia * (gas or self._gas).density

    def is_choked(self, ends: Array, stored: Array, flows: Array, gas: RealGas | None) -> Array:
        """By link, whether gas moves faster than sound, where the equations no longer hold.

        That is where the squared mass flow per area exceeds the pressure times the density.
        """
        is_fast = self._sonic * (gas or self._gas).density * flows**2 > ends * stored
        if self._has_openings:
            energy = gas.energy if gas else self._gas.gas_constant * self._gas.temperature
            most = sonic_flow(self._openings, abs(ends), (gas or self._gas).density, energy)
            is_fast |= abs(flows) > most
        return is_fast[0] | is_fast[1]

    def points(self, is_closed: Array) -> Array:
        """The numbers of each link's two ends, as two rows. The nodes come first.

        A closed pipe keeps its gas between two points of its own. `is_closed` is by link.
        """
        points = np.full((2, self.size), -1)
        points[0, self.first], points[1, self.last] = self._numbering.ends[:, self.places]
        points[:, is_closed & self.is_cell] = -1
        is_first = np.zeros(self.size, bool)
        is_first[self.first] = True
        is_new = np.array([(points[0] < 0) & is_first, points[1] < 0])
        points[is_new] = len(self._numbering.node_ids) + np.arange(is_new.sum())
        points[0, ~is_first] = points[1, np.flatnonzero(~is_first) - 1]
        return points
