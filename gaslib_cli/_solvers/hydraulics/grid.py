"""The arcs with resistance as links, each of which has one flow and obeys one law.

In a stationary state each such arc is one link. Over time a pipe is a row of cells, which also have
inertia and store gas, half of it at each end. So the pressures are at the ends and the flow is in
the middle, and a stationary state stays as it is.
"""

import numpy as np

from ..._data.instance.elements import Pipe
from ..._errors import GaslibError
from ..._physics.gases.gas import BAR, THOUSAND_PER_HOUR
from ..._physics.gases.real_gas import RealGas
from ..._physics.laws.choking import opening_of, sonic_flow
from ..._physics.laws.speed_limit import cross_section
from ..._physics.problems.problem import Problem
from .equations import stacked
from .numbering import Array, Numbering

#: So many take about 1 GB.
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
