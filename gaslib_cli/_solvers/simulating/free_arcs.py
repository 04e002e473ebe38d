"""The flows of the arcs without resistance, which follow from the balances of the nodes."""

from collections.abc import Mapping
from itertools import chain

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from ..._data.instance.graph import bridges, components
from ..._data.instance.network import Network
from ..._physics.laws import ArcModel
from ..._physics.modes import BYPASS, OPEN
from ..._physics.problem import Problem
from ..._physics.proofs.max_flow import balanced_flows
from ..._physics.ranges import Range, hull
from .equations import Array
from .reduction import Reduction
from .settings import Setting


class FreeArcs:
    def __init__(self, network: Network, reduction: Reduction, reference_flows: Array) -> None:
        """Where loops without resistance leave flows open, they stay near `reference_flows`."""
        node = {name: index for index, name in enumerate(network.nodes)}
        place = {name: index for index, name in enumerate(network.arcs)}
        self.tails = np.array([node[arc.tail] for arc in network.arcs.values()], dtype=int)
        self.heads = np.array([node[arc.head] for arc in network.arcs.values()], dtype=int)
        self._count = len(node)
        self._free = np.array(
            [place[n] for n in (*reduction.joining, *reduction.set_outlets)], dtype=int
        )
        self._reference_flows = reference_flows[self._free]
        shut = {name for part in reduction.cut_off for name in part.closed}
        free = {
            n: (network.arcs[n].tail, network.arcs[n].head)
            for n in reduction.joining
            if n not in shut
        }
        alone = {bridge.name for bridge in bridges(dict.fromkeys(chain(*free.values())), free).arcs}
        #: The places of the arcs that lie on loops without resistance.
        self.looping = np.array([place[name] for name in free if name not in alone], dtype=int)
        self._factor(np.array([node[name] for name in reduction.references], dtype=int))

    def outflows(self, flows: Array) -> Array:
        count = self._count
        return np.bincount(self.tails, flows, count) - np.bincount(self.heads, flows, count)

    def _factor(self, references: Array) -> None:
        """The flows are the smallest change that balances each node: a Laplace equation."""
        count, arcs = self._count, np.arange(len(self._free))
        self._ends = self.tails[self._free], self.heads[self._free]
        signs = np.repeat([1.0, -1.0], len(arcs))
        places = np.concatenate(self._ends), np.tile(arcs, 2)
        incidence = sparse.csr_matrix((signs, places), (count, len(arcs)))
        laplacian = (incidence @ incidence.T).tocsr()
        _, cluster = connected_components(abs(laplacian), directed=False)
        grounded = np.unique(cluster, return_index=True)[1]
        grounded[cluster[references]] = references
        self._inner_nodes = np.setdiff1d(np.arange(count), grounded)
        if len(self._inner_nodes):
            self._laplace = splu(laplacian[self._inner_nodes][:, self._inner_nodes].tocsc())

    def fill(self, flows: Array, supplies: Array) -> Array:
        """Puts their flows beside the others. Returns what enters in addition to the supplies."""
        flows[self._free] = self._reference_flows
        if len(self._inner_nodes):
            potentials = np.zeros(self._count)
            lacking = (supplies - self.outflows(flows))[self._inner_nodes]
            potentials[self._inner_nodes] = self._laplace.solve(lacking)
            flows[self._free] += potentials[self._ends[0]] - potentials[self._ends[1]]
        return self.outflows(flows) - supplies

    def within_bounds(
        self, problem: Problem, settings: Mapping[str, Setting], flows: Array
    ) -> Array:
        """Round a loop without resistance, the laws leave the flows open. So the bounds decide."""
        places = self.looping
        models, edges = list(problem.arcs.values()) if len(places) else [], []
        for place, flow in zip(places.tolist(), flows[places].tolist(), strict=True):
            low, high = flows_as_set(models[place], settings.get(models[place].arc.id))
            arc = models[place].arc
            edges.append((arc.tail, arc.head, Range(low - flow, high - flow)))
        if all(room.excess(0) <= 0 for _, _, room in edges):
            return flows
        flows, part = flows.copy(), components((), (edge[:2] for edge in edges))
        for number in {part[tail] for tail, _, room in edges if room.excess(0) > 0}:
            own = [index for index, edge in enumerate(edges) if part[edge[0]] == number]
            if changes := balanced_flows([edges[index] for index in own], 1e-9):
                flows[places[own]] += changes
        return flows


def flows_as_set(model: ArcModel, setting: Setting | None) -> Range:
    names = (setting.mode,) if setting else (OPEN, BYPASS)
    return hull([mode.flow for mode in model.modes if mode.name in names] or [model.flow])
