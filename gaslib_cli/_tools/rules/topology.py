"""The shape of a network."""

from collections import Counter
from collections.abc import Iterator

from ..._data.instance.graph import reachable
from ..._data.instance.network import Network
from ..._data.records.rules import WARNING, Defect, Rule
from ..._errors import counted
from .references import defect_of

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


def check_loops(network: Network) -> Iterator[Defect]:
    for arc in network.arcs.values():
        if arc.tail and arc.tail == arc.head:
            yield defect_of(SELF_LOOP, arc, f"starts and ends at {arc.tail}")


def _passages(network: Network) -> Iterator[tuple[str, str]]:
    for arc in network.arcs.values():
        is_unclear = arc.flow_min > arc.flow_max
        if is_unclear or arc.flow_max > 0:
            yield arc.tail, arc.head
        if is_unclear or arc.flow_min < 0:
            yield arc.head, arc.tail


def check_connections(network: Network) -> Iterator[Defect]:
    if not network.arcs:  # that is reported as such, or the stream was thinned on purpose
        return
    component = network.component
    sizes = Counter(component.values())
    largest = max(sizes, key=lambda number: sizes[number], default=0)
    ends = {end for arc in network.arcs.values() for end in (arc.tail, arc.head)}
    feeding = [
        name
        for name, node in network.boundary.items()
        if node.kind == "source" or (node.stated.flow_min or 0) < 0
    ]
    fed_parts = {component[name] for name in feeding}
    reached = reachable(feeding, _passages(network))
    told = {largest}
    for name, node in network.nodes.items():
        part = component[name]
        if name not in ends:
            yield defect_of(ISOLATED_NODE, node, "no arc starts or ends here")
            continue
        if part not in told:
            told.add(part)
            lack = "" if part in fed_parts else " and has no source"
            cause = f"is in a part of {counted(sizes[part], 'node')} that is cut off{lack}"
            yield defect_of(DISCONNECTED, node, cause)
        is_explained = part not in fed_parts and part != largest
        if node.kind == "sink" and name not in reached and not is_explained:
            yield defect_of(UNREACHABLE_SINK, node, "no source can reach it within the flow bounds")
