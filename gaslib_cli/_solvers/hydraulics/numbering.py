"""The places of the nodes and arcs in all arrays of the hydraulics: the order of the net."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..._data.instance.network import Network
from ..._errors import GaslibError

Array = Any


class Numbering:
    def __init__(self, network: Network) -> None:
        self.network = network
        self.node_ids = list(network.nodes)
        self.arc_ids = list(network.arcs)
        self.node = {name: place for place, name in enumerate(self.node_ids)}
        self.arc = {name: place for place, name in enumerate(self.arc_ids)}
        tails = [self.node[arc.tail] for arc in network.arcs.values()]
        heads = [self.node[arc.head] for arc in network.arcs.values()]
        #: By arc, the node at its start and the node at its end, as two rows.
        self.ends = np.array([tails, heads], dtype=int)
        #: By node, what turns its `flow` into what enters there.
        self.signs = np.array([1.0 if n.kind == "source" else -1.0 for n in network.nodes.values()])

    def of_nodes(self, names: Iterable[str]) -> Array:
        return np.array([self.node[name] for name in names], dtype=int)

    def of_arcs(self, names: Iterable[str]) -> Array:
        return np.array([self.arc[name] for name in names], dtype=int)

    def outflows(self, flows: Array) -> Array:
        """What the arcs take away from each node."""
        count = len(self.node_ids)
        return np.bincount(self.ends[0], flows, count) - np.bincount(self.ends[1], flows, count)


# The ways in which a simulation ends without a state.


class IllPosed(GaslibError):
    """The settings fix too little or too much."""


class Failure(Exception):
    """The settings are in order, but no state meets them."""

    def __init__(self, reason: str, ids: Sequence[str]) -> None:
        """`ids` are those of the nodes and arcs at fault."""
        super().__init__(reason)
        self.reason = reason
        self.ids = ids


def fixed_twice(network: Network, one: str, other: str) -> IllPosed:
    return IllPosed(
        f"the settings of {one} and {other} fix the same pressure, as no resistance lies between "
        "them; leave one of them out",
        network.file,
    )
