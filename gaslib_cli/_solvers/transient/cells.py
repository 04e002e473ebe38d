"""The pipes in cells. Each cell obeys the stationary law of a short pipe, and also has inertia.

Its gas is stored at its two ends, half at each. So it is a staggered grid with the pressures at the
ends and the flow in the middle, and a stationary state stays as it is.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ..._data.instance.elements import Pipe
from ..._errors import GaslibError
from ..._physics.gas import BAR, THOUSAND_PER_HOUR
from ..._physics.laws import ArcModel
from ..._physics.laws.speed_limit import cross_section
from ..._physics.problem import Problem
from ..simulating.equations import Array, equation_of, stacked

_MOST_CELLS = 5_000_000


class Moment(NamedTuple):
    """The unknowns at one time, in bar and 1000 m3/h. A link is a cell or a resistor."""

    nodes: Array
    #: By link, at its start and at its end: the pressures, and the normal m3 that are stored.
    ends: Array
    stored: Array
    #: By link, the flow in its middle; and what it takes from its start and from its end.
    flows: Array
    taken: Array


class Cells:
    def __init__(self, problem: Problem, longest: float) -> None:
        """`longest` is the length in metres that no cell exceeds."""
        network, self.gas = problem.network, problem.feeds and problem.feeds.mean
        pipes = [arc for arc in network.arcs.values() if isinstance(arc, Pipe)]
        if sum(pipe.length for pipe in pipes) > _MOST_CELLS * longest:
            raise GaslibError(f"these would be over {_MOST_CELLS:,} cells; make them longer")
        pieces = (piece for model in problem.arcs.values() for piece in _pieces(model, longest))
        links, self.blocks = stacked(pieces)
        place = {name: index for index, name in enumerate(network.arcs)}
        node = {name: index for index, name in enumerate(network.nodes)}
        #: By link, the place of its arc in the net.
        self.owners = np.array([place[link.arc.id] for link in links], dtype=int)
        #: By arc that has links: its model, its place in the net, and its first and last link.
        self.first = np.flatnonzero(np.diff(self.owners, prepend=-1))
        self.last = np.flatnonzero(np.diff(self.owners, append=-1))
        self.models = [links[index] for index in self.first]
        self.places = self.owners[self.first]
        self.counts = self.last - self.first + 1
        arcs = [model.arc for model in self.models]
        ends = [[node[arc.tail] for arc in arcs], [node[arc.head] for arc in arcs]]
        self.arc_ends = np.array(ends, dtype=int)
        self.nodes, self.node_count = list(node), len(node)
        lengths = np.array([arc.length if isinstance(arc, Pipe) else 0 for arc in arcs], float)
        areas = np.array([cross_section(arc) if isinstance(arc, Pipe) else 1 for arc in arcs])
        density = self.gas.density if self.gas else problem.gas.density
        #: By link, the bar that it takes to raise its flow by 1000 m3/h in a second.
        self.inertia = self._spread(lengths / areas * density * THOUSAND_PER_HOUR / BAR)
        self._half_volumes = self._spread(lengths * areas / 2)
        self.is_cell = self._half_volumes > 0
        # The gas is as fast as sound where (mass flow / area)^2 = pressure * density.
        per_area = np.repeat(THOUSAND_PER_HOUR / areas, self.counts)
        self._sonic = per_area**2 * density * self._half_volumes / BAR
        self._per_bar = None if self.gas else self._stored_by_law(np.ones((2, len(links))))

    def _spread(self, totals: Array) -> Array:
        return np.repeat(totals / self.counts, self.counts)

    def stored(self, ends: Array) -> Array:
        """The normal m3 at both ends of each link. The official physics is linear."""
        return self._stored_by_law(ends) if self._per_bar is None else self._per_bar * ends

    def _stored_by_law(self, ends: Array) -> Array:
        stored = np.zeros(ends.shape)
        for links, law, _, _ in self.blocks:
            if (density := law.stored_gas(ends[:, links])) is not None:
                stored[:, links] = self._half_volumes[links] * density
        return stored

    def is_choked(self, moment: Moment) -> bool:
        """Whether gas moves faster than sound, where the equations no longer hold."""
        return bool((self._sonic * moment.flows**2 > moment.ends * moment.stored).any())

    def _are_closed(self, closed: Collection[str]) -> Array:
        return np.array([each.arc.id in closed for each in self.models], bool)

    def points(self, closed: Collection[str]) -> tuple[Array, Array]:
        """The numbers of each link's two ends, where the nodes come first; and the open links.

        A closed pipe keeps its gas between two points of its own.
        """
        is_closed = np.repeat(self._are_closed(closed), self.counts)
        points = np.full((2, len(self.owners)), -1)
        points[0, self.first], points[1, self.last] = self.arc_ends
        points[:, is_closed & self.is_cell] = -1
        is_first = np.zeros(len(self.owners), bool)
        is_first[self.first] = True
        is_new = np.array([(points[0] < 0) & is_first, points[1] < 0])
        points[is_new] = self.node_count + np.arange(is_new.sum())
        points[0, ~is_first] = points[1, np.flatnonzero(~is_first) - 1]
        return points, ~is_closed | self.is_cell

    def moment(self, nodes: Array, flows: Array, closed: Collection[str]) -> Moment:
        """Near a stationary state with these pressures of the nodes and flows of the arcs."""
        squared = nodes[self.arc_ends] ** 2
        is_closed = self._are_closed(closed)
        squared[1, is_closed] = squared[0, is_closed]
        before = np.arange(len(self.owners)) - np.repeat(self.first, self.counts)
        share = np.array([before, before + 1]) / np.repeat(self.counts, self.counts)
        start, end = np.repeat(squared, self.counts, axis=1)
        ends, own = np.sqrt(start + share * (end - start)), flows[self.owners]
        return Moment(nodes, ends, self.stored(ends), own, np.array([own, -own]))


def _pieces(model: ArcModel, longest: float) -> list[ArcModel]:
    if not isinstance(model.arc, Pipe) or (law := equation_of(model)) is None:
        return [model]
    count = max(math.ceil(model.arc.length / longest - 1e-9), 1)
    return [model._replace(laws=(law.part(1 / count),))] * count
