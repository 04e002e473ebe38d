"""Which nodes of a net can become one without changing what it can transport."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from ..._data.instance.columns import PLAIN_KEYS
from ..._data.instance.effective_bounds import Bounds, exceeds
from ..._data.instance.elements import ActiveArc, Arc, Node
from ..._data.instance.graph import Group, bridges, joined
from ..._data.instance.network import Network
from ..._data.instance.nomination import Nomination
from ..._errors import GaslibError
from ..._physics.algebra.ranges import EVERYTHING, Range
from ..._physics.switching.modes import flow_range

#: What the entries of merged nodes can have between them.
MERGEABLE_KEYS = PLAIN_KEYS | {"pressure", "contractPressureMin", "contractPressureMax", "comments"}


class Demands(NamedTuple):
    """What the scenarios at hand ask of a net."""

    #: The most that enters it in any of them, in 1000 m3/h.
    total: float
    #: Nodes whose entries a sum would not do justice to: those outside their bounds, or with
    #: powers, contracts or a gas.
    particular: frozenset[str]

    @classmethod
    def of(cls, network: Network, nominations: Iterable[Nomination]) -> "Demands":
        total = 0.0
        particular = set()
        allowed = network.supply_ranges
        for nomination in nominations:
            nomination.require_sound_ids()
            stated = nomination.supplies()
            entering = leaving = 0.0
            for name in stated.keys() | network.boundary.keys():
                least, most = allowed[name]
                low, high = stated.get(name, EVERYTHING)
                if exceeds(low, most) or exceeds(least, high):
                    particular.add(name)
                entering += max(low, min(high, most), 0)
                leaving += max(-high, min(-low, -least), 0)
            total = max(total, min(entering, leaving))
            entries = (r for r in nomination.unusual_entries if r["kind"] in ("node", "innode"))
            particular.update(r["id"] for r in entries if not r.keys() <= MERGEABLE_KEYS)
        return cls(total, frozenset(particular))


class Cluster(Group):
    def __init__(self, node: Node, pressure: Range, *, has_pipes: bool) -> None:
        super().__init__(node.id)
        self.nodes = [node]
        #: The contracted arcs within it.
        self.joints: list[Arc] = []
        self.pressure = pressure
        #: That of its nodes with pipes, whose slopes must stay.
        self.height = node.height if has_pipes else None
        #: The arcs at its nodes that will remain, whatever else is contracted.
        self.lasting: set[str] = set()

    @property
    def terminals(self) -> list[Node]:
        return [node for node in self.nodes if node.kind != "innode"]

    @property
    def survivor(self) -> Node:
        return min(self.terminals or self.nodes, key=lambda node: node.line)

    def absorb(self, other: "Cluster") -> None:
        super().absorb(other)
        self.nodes += other.nodes
        self.joints += other.joints
        self.pressure &= other.pressure
        self.height = other.height if self.height is None else self.height
        self.lasting |= other.lasting


class Contraction:
    def __init__(
        self,
        network: Network,
        demands: Demands,
        to_open: Iterable[Arc],
        warn: Callable[[GaslibError], None],
    ) -> None:
        self._network = network
        self._demands = demands
        short_pipes = [arc for arc in network.arcs.values() if arc.kind == "shortPipe"]
        #: The valves, control valves and stations that become short pipes.
        self.opened = self._openable(short_pipes, to_open, warn)
        joints = [*short_pipes, *self.opened.values()]
        #: By short pipe, why it stays.
        self.kept = dict.fromkeys(self._limiting(joints), "its flow bounds matter")
        self.clusters = self._single_nodes()
        free = {arc.id: arc for arc in joints if arc.id not in self.kept}
        # Beside a short pipe without limits, one that may carry nothing limits nothing.
        spare = {arc.id: arc for arc in joints if arc.id in self.kept and _may_idle(arc)}
        for arc in (
            arc for arc in network.arcs.values() if arc.id not in free and arc.id not in spare
        ):
            for end in (arc.tail, arc.head):
                self.clusters[end].lasting.add(arc.id)
        for arc in free.values():
            one, other = self.clusters[arc.tail], self.clusters[arc.head]
            if one is not other and (obstacle := self._obstacle(one, other)):
                self.kept[arc.id] = obstacle
            else:
                joined(self.clusters, arc.tail, arc.head).joints.append(arc)
        for arc in spare.values():
            if self.clusters[arc.tail] is self.clusters[arc.head]:
                self.clusters[arc.tail].joints.append(arc)
                del self.kept[arc.id]

    def _single_nodes(self) -> dict[str, Cluster]:
        network = self._network
        bounds = Bounds(self._network)
        clusters = {}
        for name, node in network.nodes.items():
            lower, upper = bounds.pressure(name)
            pressure = Range(lower.value if lower else 0, upper.value if upper else math.inf)
            clusters[name] = Cluster(node, pressure, has_pipes=name in network.pipes_at)
        return clusters

    def _openable(
        self, short_pipes: list[Arc], wanted: Iterable[Arc], warn: Callable[[GaslibError], None]
    ) -> dict[str, Arc]:
        levels = self._single_nodes()
        opened = {}
        for arc in short_pipes:
            joined(levels, arc.tail, arc.head)
        for arc in wanted:
            if (levels[arc.tail].pressure & levels[arc.head].pressure).is_empty:
                warn(arc.error("stays as it is, since no one pressure would fit both its sides"))
            else:
                opened[arc.id] = _two_way(arc) if isinstance(arc, ActiveArc) else arc
                joined(levels, arc.tail, arc.head)
        return opened

    def _limiting(self, joints: list[Arc]) -> list[str]:
        """Those with a flow bound that the net's other bounds do not imply.

        The largest bound in a net stands for "no limit", unless a scenario reaches it.
        """
        network = self._network
        forest = bridges(
            network.nodes, {n: (arc.tail, arc.head) for n, arc in network.arcs.items()}
        )
        ranges = map(Range, *forest.flows(network.supply_ranges))
        possible = {
            name: flow_range for (name, *_), flow_range in zip(forest.arcs, ranges, strict=True)
        }
        ends = (abs(end) for arc in network.arcs.values() for end in flow_range(arc))
        largest = max(filter(math.isfinite, ends), default=0)
        most = largest if self._demands.total <= largest else math.inf
        limiting = []
        for arc in joints:
            flows = possible.get(arc.id, EVERYTHING) & (-most, most)
            allowed = flow_range(arc)
            is_free = (arc.operating_flow_min, arc.operating_flow_max) == EVERYTHING
            if exceeds(allowed.low, flows.low) or exceeds(flows.high, allowed.high) or not is_free:
                limiting.append(arc.id)
        return limiting

    def _obstacle(self, one: Cluster, other: Cluster) -> str | None:
        if (one.pressure & other.pressure).is_empty:
            return "no pressure fits both its ends"
        if None not in (one.height, other.height) and one.height != other.height:
            return "pipes start from its ends at different heights"
        if not one.lasting.isdisjoint(other.lasting):
            return "another arc joins the same nodes"
        if not (one.terminals and other.terminals):
            return None
        terminals = [*one.terminals, *other.terminals]
        if len({node.kind for node in terminals}) > 1:
            return "it joins a source and a sink"
        if len({node.gas for node in terminals}) > 1:
            return "it joins sources of different gases"
        if any(node.id in self._demands.particular for node in terminals):
            return "the nominations at its ends cannot be summed"
        return None


def _two_way(arc: Arc) -> Arc:
    """A bypass has no direction."""
    most = max(arc.flow_max, -arc.flow_min)
    return replace(arc, flow_min=-most, flow_max=most)


def _may_idle(arc: Arc) -> bool:
    return (
        arc.flow_min <= 0 <= arc.flow_max and arc.operating_flow_min <= 0 <= arc.operating_flow_max
    )
