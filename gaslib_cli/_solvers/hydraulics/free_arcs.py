"""The flows of the arcs without resistance, which follow from the balances of the nodes."""

from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..._data.instance.graph import bridges, components
from ..._physics.algebra.max_flow import balanced_flows
from ..._physics.algebra.ranges import Range
from .numbering import Array, Numbering


class FreeArcs:
    def __init__(self, numbering: Numbering, places: Array, near: Array) -> None:
        """Where loops without resistance leave flows open, they stay `near` these flows by arc."""
        self._numbering = numbering
        self._places = places
        self._near = near[places]
        self._ends = numbering.ends[:, places]
        arcs = (numbering.network.arcs[numbering.arc_ids[place]] for place in places)
        ends = {arc.id: (arc.tail, arc.head) for arc in arcs}
        alone = {bridge.name for bridge in bridges(dict.fromkeys(chain(*ends.values())), ends).arcs}
        #: The arcs that lie on loops without resistance.
        self.looping = [name for name in ends if name not in alone]
        self._looping_places = numbering.of_arcs(self.looping)
        self._factors: dict[bytes, tuple[Array, Any]] = {}

    def _factor(self, grounded: Array) -> tuple[Array, Any]:
        """The flows are the smallest change that balances each node: a Laplace equation."""
        count = len(self._numbering.node_ids)
        signs = np.repeat([1.0, -1.0], len(self._places))
        places = self._ends.ravel(), np.tile(np.arange(len(self._places)), 2)
        inner = np.delete(np.arange(count), grounded)
        incidence = sparse.csr_matrix((signs, places), (count, len(self._places)))[inner]
        return inner, splu((incidence @ incidence.T).tocsc())

    def fill(self, flows: Array, supplies: Array, grounded: Array) -> None:
        """Puts their flows beside the others.

        One `grounded` node of each zone takes what is left.
        """
        flows[self._places] = self._near
        if len(grounded) == len(supplies):
            return
        key = grounded.tobytes()
        if key not in self._factors:
            self._factors[key] = self._factor(grounded)
        inner, factors = self._factors[key]
        potentials = np.zeros(len(supplies))
        potentials[inner] = factors.solve((supplies - self._numbering.outflows(flows))[inner])
        flows[self._places] += potentials[self._ends[0]] - potentials[self._ends[1]]

    def keep_within(self, flows: Array, allowed: Array) -> None:
        """Round a loop without resistance, the laws leave the flows open. So the bounds decide.

        `allowed` has the least and the most for each of the `looping` arcs, as two rows.
        """
        places = self._looping_places
        rooms = allowed - flows[places]
        is_outside = (rooms[0] > 0) | (rooms[1] < 0)
        if not is_outside.any():
            return
        arcs = [self._numbering.network.arcs[name] for name in self.looping]
        rows = zip(arcs, rooms.T.tolist(), strict=True)
        edges = [(arc.tail, arc.head, Range(*room)) for arc, room in rows]
        part = components((), (edge[:2] for edge in edges))
        for number in {part[arcs[index].tail] for index in np.flatnonzero(is_outside)}:
            in_part = [index for index, arc in enumerate(arcs) if part[arc.tail] == number]
            if changes := balanced_flows([edges[index] for index in in_part], 1e-9):
                flows[places[in_part]] += changes
