"""The files of an instance with its short pipes contracted."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from ..._data.format.grammar import Element
from ..._data.format.table import ARCS, COORDINATES, NODES, SCN, SWITCHES
from ..._data.instance.effective_bounds import Bounds, exceeds
from ..._data.instance.graph import Group, bridges, joined
from ..._data.instance.network import ActiveArc, Arc, Network, Node
from ..._data.instance.nomination import PLAIN_KEYS, Nomination, nominations
from ..._data.records import Record, element_of, is_header, picked
from ..._data.records.documents import remarked
from ..._data.units.values import value_in
from ..._errors import GaslibError, Notice, counted
from ..._physics.algebra.linear import EVERYTHING, Range
from ..._physics.devices.modes import flow_range
from .edits import exact_sum, flow_bounds, flow_quantity, without_arcs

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


# The files of an instance with its short pipes contracted.

_COMMAND = "simplify"
_SHORT_PIPE_KEYS = (
    "doc",
    *ARCS["shortPipe"].attributes,
    *ARCS["shortPipe"].children,
    "comments",
    "file",
    "line",
)


def kinds_to_open(valves: bool, stations: bool, control_valves: bool) -> list[str]:
    return ["valve"] * valves + ["compressorStation"] * stations + ["controlValve"] * control_valves


class Simplifier:
    def __init__(
        self,
        network: Network,
        scenarios: Iterable[Nomination],
        kinds_to_open: Iterable[str],
        tell: Callable[[Notice], None],
    ) -> None:
        def warn(error: GaslibError) -> None:
            tell(Notice("not opened", error.cause, error.file, error.line))

        self._network = network
        kinds = set(kinds_to_open)
        to_open = [arc for arc in network.arcs.values() if arc.kind in kinds]
        plan = Contraction(network, Demands.of(network, scenarios), to_open, warn)
        self._opened = plan.opened
        self._clusters = plan.clusters
        clusters = dict.fromkeys(plan.clusters.values())
        self._survivors = {n.id: c.survivor.id for c in clusters for n in c.nodes}
        self._contracted = {arc.id for cluster in clusters for arc in cluster.joints}
        self._summary = f"{counted(len(self._contracted), 'short pipe')} contracted"
        if self._opened:
            self._summary = f"{counted(len(self._opened), 'arc')} made short pipes, {self._summary}"
        tell(Notice(network.file, self._summary, network.file, label="note"))
        for reason, count in Counter(plan.kept.values()).most_common():
            first = next(name for name, why_kept in plan.kept.items() if why_kept == reason)
            others = f" (so too {counted(count - 1, 'other')})" if count > 1 else ""
            cause = f"short pipe {first} stays, as {reason}{others}"
            tell(Notice(reason, cause, network.file, network.arcs[first].line, "note"))

    def rewrite(self, doc: str, records: list[Record]) -> Iterator[Record]:
        if doc == "net":
            yield from self._net(records)
        elif doc == "scn":
            for nomination in nominations(records, self._network):
                yield nomination.header
                yield from self._entries(nomination)
        else:
            yield from without_arcs(records, self._opened.__contains__)

    def _net(self, records: list[Record]) -> Iterator[Record]:
        nodes = {r["id"]: r for r in records if r["kind"] in NODES and element_of(r)}
        for record in records:
            kind = record["kind"] if element_of(record) else None
            name = record.get("id")
            if is_header(record) and (self._contracted or self._opened):
                yield remarked(record, _COMMAND, self._summary)
            elif kind in NODES:
                if self._survivors[record["id"]] == name:
                    yield _merged_node(self._clusters[record["id"]], nodes, self._network)
            elif kind not in ARCS:
                yield record
            elif name not in self._contracted:
                ends = picked(record, "from", "to", "fuelGasVertex")
                record = record | {key: self._survivors.get(end, end) for key, end in ends.items()}
                if name in self._opened:
                    short = {"kind": "shortPipe"} | picked(record, *_SHORT_PIPE_KEYS)
                    if kind != "valve":
                        low, high = flow_range(self._opened[name])
                        short |= {"flowMin": flow_quantity(low), "flowMax": flow_quantity(high)}
                    record = remarked(short, _COMMAND, f"from {kind} {name}")
                yield record

    def _entries(self, nomination: Nomination) -> Iterator[Record]:
        merged: dict[Cluster, list[Record]] = {}
        order: list[Record | Cluster] = []
        for record in nomination.records:
            kind = record["kind"] if element_of(record) else None
            cluster = self._clusters.get(record["id"]) if kind in ("node", "innode") else None
            if cluster and cluster.joints:
                order += [] if cluster in merged else [cluster]
                merged.setdefault(cluster, []).append(record)
            elif not (kind in SWITCHES and record["id"] in self._opened):
                order.append(record)
        supplies = nomination.supplies()
        for item in order:
            if isinstance(item, Cluster):
                yield from self._merged_entry(item, merged[item], supplies)
            else:
                yield item

    def _merged_entry(
        self, cluster: Cluster, entries: list[Record], supplies: dict[str, tuple[float, float]]
    ) -> Iterator[Record]:
        survivor = cluster.survivor
        terminals = [node.id for node in cluster.terminals]
        of_terminal = next(
            (r for r in entries if r["id"] in terminals and r["kind"] == "node"), None
        )
        if [entry["id"] for entry in entries] == [survivor.id] and not terminals[1:]:
            yield entries[0]
            return
        for entry in entries:
            if entry["id"] not in terminals and not _admits_zero(supplies.get(entry["id"])):
                raise self._network.nodes[entry["id"]].error(f"has a flow in {entry['file']}")
        head = picked(entries[0], "doc", "scenario", "file", "line")
        record = (of_terminal or {"kind": "innode"} | head) | {"id": survivor.id}
        if of_terminal and terminals[1:]:
            record["type"] = "entry" if survivor.kind == "source" else "exit"
            record["flow"] = self._summed(
                terminals, supplies, 1 if survivor.kind == "source" else -1
            )
        pressure = SCN.kinds["node"].children["pressure"].element
        limits: list[list[Record]] = [[], []]
        for entry in entries:
            for item in entry.get("pressure", ()):
                for end in (e for e in (0, 1) if item["bound"] != ("upper", "lower")[e]):
                    limits[end].append(item)
        for end, field in enumerate(("contractPressureMin", "contractPressureMax")):
            contracts = [entry[field] for entry in entries if field in entry]
            if of_terminal and contracts:
                record[field] = _tightest(contracts, pressure, end)
            else:  # an innode has no contracts
                limits[end] += contracts
        if any(limits):
            record["pressure"] = [
                {"bound": ""} | _tightest(items, pressure, end) | {"bound": ("lower", "upper")[end]}
                for end, items in enumerate(limits)
                if items
            ]
        if of_terminal or any(limits):
            yield remarked(record, _COMMAND, f"from {', '.join(entry['id'] for entry in entries)}")

    def _summed(
        self, names: list[str], supplies: dict[str, tuple[float, float]], sign: int
    ) -> list[Record]:
        """Each is first held to its own bounds, which the merged node no longer knows."""
        ranges = []
        for name in names:
            least, most = self._network.supply_ranges[name]
            low, high = supplies.get(name, (least, most))
            ranges.append((low, high) if low == high else (max(low, least), min(high, most)))
        low, high = (exact_sum([sign * each[end] for each in ranges]) for end in (0, 1)[::sign])
        return flow_bounds(low, high)


def _admits_zero(supply: tuple[float, float] | None) -> bool:
    return supply is None or supply[0] <= 0 <= supply[1]


def _tightest(items: list[Record], element: Element, end: int) -> Record:
    return dict((max, min)[end](items, key=lambda item: value_in(item, element, "bar")))


def _merged_node(cluster: Cluster, records: dict[str, Record], network: Network) -> Record:
    record = records[cluster.survivor.id]
    if not cluster.joints:
        return record
    record = dict(record)
    nodes = sorted(cluster.nodes, key=lambda node: node.line)
    members = [records[node.id] for node in nodes]
    for end, field in enumerate(("pressureMin", "pressureMax")):
        if items := [member[field] for member in members if field in member]:
            record[field] = _tightest(items, NODES["innode"].children[field].element, end)
    # It lies where its shortest pipe ends, as that one has the least room for a move.
    ends = [(pipe.length, node.id) for node in nodes for pipe in network.pipes_at.get(node.id, ())]
    site = records[min(ends)[1]] if ends else record
    record |= picked(site, "height", *(key for keys in COORDINATES.values() for key in keys))
    if cluster.terminals[1:]:
        stated = [node.stated for node in cluster.terminals]
        record["flowMin"] = flow_quantity(
            exact_sum([-math.inf if s.flow_min is None else s.flow_min for s in stated])
        )
        record["flowMax"] = flow_quantity(
            exact_sum([math.inf if s.flow_max is None else s.flow_max for s in stated])
        )
    names, joints = (", ".join(each.id for each in group) for group in (nodes, cluster.joints))
    return remarked(record, _COMMAND, f"from {names}; over {joints}")
