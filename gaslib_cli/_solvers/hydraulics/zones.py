"""Arcs without resistance, and arcs with a set ratio, join nodes into zones.

The pressures of a zone are multiples of one number, its level, which is one unknown.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..._errors import listed
from .failures import IllPosed
from .numbering import Array, Numbering

#: Ratios round a loop that agree to this share are the same.
_SAME_RATIO = 5e-6


class _TreeArc(NamedTuple):
    """An arc of a zone's spanning tree, which leads from a known node to a new one."""

    known: int
    new: int
    arc: int
    #: 1 along the arc, and -1 against it.
    way: int


class Zones:
    def __init__(self, numbering: Numbering, joining: Array, with_ratio: Array) -> None:
        """Both are places of arcs, and `joining` has all that are `with_ratio`."""
        self._numbering = numbering
        self._with_ratio = with_ratio
        tails, heads = numbering.ends[:, joining].tolist()
        neighbours = defaultdict[int, list[_TreeArc]](list)
        for tail, head, arc in zip(tails, heads, joining.tolist(), strict=True):
            neighbours[tail].append(_TreeArc(tail, head, arc, 1))
            neighbours[head].append(_TreeArc(head, tail, arc, -1))
        zone = [-1] * len(numbering.node_ids)
        self._came_by: dict[int, _TreeArc] = {}
        self.count = 0
        for root in (node for node in range(len(zone)) if zone[node] < 0):
            zone[root] = self.count
            waiting = [root]
            for node in waiting:
                for branch in neighbours.get(node, ()):
                    if zone[branch.new] < 0:
                        zone[branch.new] = self.count
                        self._came_by[branch.new] = branch
                        waiting.append(branch.new)
            self.count += 1
        #: By node.
        self.zone = np.array(zone, dtype=int)
        scaled = set(self.zone[numbering.ends[0, with_ratio]].tolist())
        self._tree = [branch for branch in self._came_by.values() if zone[branch.new] in scaled]
        self._joining = joining
        self._known: tuple[bytes | None, Array] = None, None

    def scales(self, targets: Array) -> Array:
        """By node, its pressure as a multiple of its level. `targets` has the ratios by arc.

        Raises IllPosed if the ratios round a loop do not agree.
        """
        key = targets[self._with_ratio].tobytes()
        if key != self._known[0]:
            ratios = np.ones(len(targets))
            ratios[self._with_ratio] = targets[self._with_ratio]
            scales = np.ones(len(self.zone))
            for known, new, arc, way in self._tree:
                scales[new] = scales[known] * ratios[arc] ** way
            at_tails, at_heads = scales[self._numbering.ends[:, self._joining]]
            errors = np.abs(at_tails * ratios[self._joining] / at_heads - 1)
            if errors.max(initial=0) > _SAME_RATIO:
                raise self._contradicting_loop(int(self._joining[errors.argmax()]), ratios)
            self._known = key, scales
        return self._known[1]

    def _path_to_root(self, node: int) -> set[int]:
        arcs = set()
        while branch := self._came_by.get(node):
            arcs.add(branch.arc)
            node = branch.known
        return arcs

    def _contradicting_loop(self, closing: int, ratios: Array) -> IllPosed:
        numbering = self._numbering
        tail, head = numbering.ends[:, closing].tolist()
        loop = {closing} | (self._path_to_root(tail) ^ self._path_to_root(head))
        arcs = numbering.network.arcs
        ranked = sorted(
            (ratios[place] == 1, arcs[name].kind == "shortPipe", name)
            for place in loop
            for name in [numbering.arc_ids[place]]
        )
        return IllPosed(
            f"{listed([name for *_, name in ranked], 6)} form a loop without resistance, and their "
            "settings fix the same pressure in two ways; close one of them, or give them ratios "
            "that agree",
            numbering.network.file,
        )
