"""A part of a net: its nodes and arcs, and the arcs that were cut to take it out."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

from ..._data.instance.effective_bounds import Bounds
from ..._data.instance.elements import ActiveArc, Arc, Valve
from ..._data.instance.graph import components
from ..._data.instance.network import Network
from ..._errors import GaslibError, did_you_mean, quoted
from ..._physics.switching.modes import flow_range
from .remaining_parts import exact_sum


class CutEnd(NamedTuple):
    """The end of a cut arc that lies in the part."""

    arc: Arc
    #: 1 if the arc's flow enters the part here, and -1 if it leaves.
    sign: int

    @property
    def far_end(self) -> str:
        return self.arc.tail if self.sign > 0 else self.arc.head

    @property
    def supply_range(self) -> tuple[float, float]:
        """What the arc may bring, in 1000 m3/h."""
        low, high = flow_range(self.arc)
        if isinstance(self.arc, Valve | ActiveArc):  # it may be closed
            low, high = min(low, 0), max(high, 0)
        low, high = (float(f"{end:.15g}") for end in (low, high))  # they have been through SI
        return (low, high) if self.sign > 0 else (-high, -low)


class NetPart:
    def __init__(
        self, network: Network, ids: Sequence[str], hops: int | None, cut: Sequence[str]
    ) -> None:
        """Without `hops`, it reaches as far as the cut allows. Raises GaslibError."""
        for names, known, noun in ((ids, network.nodes, "node"), (cut, network.arcs, "arc")):
            for name in (name for name in names if name not in known):
                raise GaslibError(
                    f"there is no {noun} {quoted(name)}{did_you_mean(name, known)}", network.file
                )
        self.network = network
        uncut = {name: arc for name, arc in network.arcs.items() if name not in cut}
        reached = _within(ids, uncut.values(), hops)
        #: In the order of the file.
        self.nodes = {name: node for name, node in network.nodes.items() if name in reached}
        self.arcs = {
            name: arc for name, arc in uncut.items() if arc.tail in reached and arc.head in reached
        }
        if not self.arcs:
            cause = "the part would have no arc; name more nodes, or give --hops"
            raise GaslibError(cause, network.file)
        #: By node, the arcs that were cut there.
        self.cut_ends: dict[str, list[CutEnd]] = {}
        for name, arc in network.arcs.items():
            for end, sign in ((arc.tail, -1), (arc.head, 1)):
                if end in reached and name not in self.arcs:
                    self.cut_ends.setdefault(end, []).append(CutEnd(arc, sign))

    def cut_names(self, node: str) -> str:
        return ", ".join(
            dict.fromkeys(f"{end.arc.kind} {end.arc.id}" for end in self.cut_ends[node])
        )

    def with_cut_arcs(self, node: str, supply: tuple[float, float]) -> tuple[float, float]:
        """The least and most that enters at the node, if it has this `supply` itself."""
        lows, highs = zip(supply, *(end.supply_range for end in self.cut_ends[node]), strict=True)
        return exact_sum(list(lows)), exact_sum(list(highs))

    @cached_property
    def component(self) -> dict[str, int]:
        return components(self.nodes, ((arc.tail, arc.head) for arc in self.arcs.values()))

    def carried_pressures(self, bounds: Bounds) -> dict[str, tuple[float, float]]:
        """By node, the range in bar that cut pipes and short pipes have held it to.

        The model takes z from these ranges, so the part would else get other coefficients.
        """
        ranges = {}
        for node, joined_nodes in self._joined_across_cuts.items():
            intervals = [bounds.pressure(name) for name in joined_nodes]
            low = max((each.lower.value for each in intervals if each.lower), default=0)
            high = min((each.upper.value for each in intervals if each.upper), default=math.inf)
            if low <= high:
                ranges[node] = low, high
        return ranges

    @cached_property
    def _joined_across_cuts(self) -> dict[str, list[str]]:
        """Of each group that short pipes join at a cut, one node with all that the whole joins."""

        def groups(nodes: Iterable[str], arcs: Iterable[Arc]) -> dict[str, int]:
            return components(nodes, ((a.tail, a.head) for a in arcs if a.kind == "shortPipe"))

        whole = groups(self.network.nodes, self.network.arcs.values())
        inside = groups(self.nodes, self.arcs.values())
        members: dict[int, list[str]] = {}
        for name, group in whole.items():
            members.setdefault(group, []).append(name)
        # The ends of stations and control valves keep their stated bounds for z.
        active = [arc for arc in self.network.arcs.values() if isinstance(arc, ActiveArc)]
        unfit = {end for arc in active for end in (arc.tail, arc.head)}
        at_cut = {inside[name] for name in self.cut_ends}
        carriers: dict[int, str] = {}
        for name in (*self.cut_ends, *self.nodes):
            if inside[name] in at_cut and name not in unfit:
                carriers.setdefault(inside[name], name)
        return {name: members[whole[name]] for name in carriers.values()}


def _within(starts: Iterable[str], arcs: Iterable[Arc], hops: int | None) -> set[str]:
    neighbours: dict[str, list[str]] = {}
    for arc in arcs:
        neighbours.setdefault(arc.tail, []).append(arc.head)
        neighbours.setdefault(arc.head, []).append(arc.tail)
    reached = set(starts)
    frontier = set(starts)
    distance = 0
    while frontier and distance != hops:
        frontier = {other for node in frontier for other in neighbours.get(node, ())} - reached
        reached |= frontier
        distance += 1
    return reached
