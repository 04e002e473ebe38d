"""The shape of a network."""

from collections import Counter
from collections.abc import Iterator

from .._analysis.graph import reachable
from .._analysis.network import Network
from .._defects import WARNING, Defect, Rule
from .._errors import counted
from .._format.table import ARCS
from .._records import Record
from .._units.values import field_in

ISOLATED_NODE = Rule(
    "isolated-node",
    WARNING,
    "No arc starts or ends at a node.",
    "No gas can reach or leave it. An arc is missing, or the node is left over.",
)
SELF_LOOP = Rule(
    "self-loop",
    WARNING,
    "An arc starts and ends at the same node.",
    "It carries gas nowhere. One of its ends is probably mistyped.",
)
DISCONNECTED = Rule(
    "disconnected",
    WARNING,
    "A part of the network has no connection to the largest part.",
    "Each part is reported once, at its first node. Each must balance by itself.",
)
UNREACHABLE_SINK = Rule(
    "unreachable-sink",
    WARNING,
    "No source can send gas to a sink.",
    "An arc passes gas forward if its flowMax is positive, and backward if its flowMin is "
    "negative. A sink whose flowMin is negative can feed gas in, and counts as a source.",
)


class Topology:
    def __init__(self) -> None:
        self._passages: list[tuple[str, str]] = []

    def add(self, record: Record) -> list[Defect]:
        element = ARCS.get(record["kind"])
        tail, head = record.get("from"), record.get("to")
        if element is None or tail is None or head is None:
            return []
        if tail == head:
            return [Defect(SELF_LOOP, record, (), f"starts and ends at {tail}")]
        least, most = field_in(record, element, "flowMin"), field_in(record, element, "flowMax")
        is_unclear = least is None or most is None or least > most
        if is_unclear or (most or 0) > 0:
            self._passages.append((tail, head))
        if is_unclear or (least or 0) < 0:
            self._passages.append((head, tail))
        return []

    def finish(self, network: Network) -> Iterator[Defect]:
        def at(rule: Rule, name: str, cause: str) -> Defect:
            node = network.nodes[name]
            record: Record = {
                "kind": node.kind,
                "id": name,
                "file": network.file,
                "line": node.line,
            }
            return Defect(rule, record, (), cause)

        if not network.arcs:  # that is reported as such, or the stream was thinned on purpose
            return
        component = network.component
        sizes = Counter(component.values())
        largest = max(sizes, key=lambda number: sizes[number], default=0)
        ends = {end for arc in network.arcs.values() for end in (arc.tail, arc.head)}
        sources = [name for name, node in network.nodes.items() if node.kind == "source"]
        feeding = [name for name, node in network.boundary.items() if (node.flow_min or 0) < 0]
        fed_parts = {component[name] for name in (*sources, *feeding)}
        reached, told = reachable([*sources, *feeding], self._passages), {largest}
        for name, node in network.nodes.items():
            part = component[name]
            if name not in ends:
                yield at(ISOLATED_NODE, name, "no arc starts or ends here")
                continue
            if part not in told:
                told.add(part)
                lack = "" if part in fed_parts else " and has no source"
                cause = f"is in a part of {counted(sizes[part], 'node')} that is cut off{lack}"
                yield at(DISCONNECTED, name, cause)
            is_explained = part not in fed_parts and part != largest
            if node.kind == "sink" and name not in reached and not is_explained:
                yield at(UNREACHABLE_SINK, name, "no source can reach it within the flow bounds")
