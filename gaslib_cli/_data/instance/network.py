"""A net: its nodes and arcs, and what follows from them alone."""

import math
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any

from ..._errors import GaslibError, did_you_mean, quoted
from ..format.table import FLOW_BOUND
from ..records import Record
from ..units.gauges import air_pressure
from .elements import Arc, Node, Pipe
from .graph import Bridges, bridges, components, node_balances
from .mixing import mix
from .spellings import Spellings

#: The units of reports, of exact sums and of the model.
FLOW_UNIT = FLOW_BOUND.usual_unit
PRESSURE_UNIT = "bar"
#: How from-csv says in a net's documentation which units its tables had. The unit follows.
TYPED_IN = {"pressure": "Pressures are shown in ", "flow": "Flows are shown in "}


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Of elements that share an id, the first counts."""

    file: str
    line: int
    title: str
    #: Those before the root, which hold the licence.
    comments: tuple[str, ...]
    nodes: Mapping[str, Node]
    arcs: Mapping[str, Arc]
    #: By source, what converts its flows, with the file's own digits.
    gases: Mapping[str, Record]
    #: The first bound or gas that could not be read.
    fault: GaslibError | None
    #: The first of any value that could not be read, or of any id that is used twice.
    flaw: GaslibError | None
    #: By id and field, the unit of each limit that the file does not give in bar or 1000 m3/h.
    limit_units: Mapping[tuple[str, str], str]
    #: By id, with all their gas data as it was written.
    source_records: Mapping[str, Record]
    #: For pressure and flow, the unit in which its author thinks, if that is not the usual one.
    typed_units: Mapping[str, str]
    #: Tells it from other nets, and is the same in its copies.
    token: bytes = field(default_factory=lambda: os.urandom(8))

    @cached_property
    def node_spellings(self) -> Spellings:
        return Spellings({name: node.alias for name, node in self.nodes.items()})

    @cached_property
    def arc_spellings(self) -> Spellings:
        return Spellings({name: arc.alias for name, arc in self.arcs.items()})

    @cached_property
    def spellings(self) -> Spellings:
        """Of nodes and arcs together."""
        elements: dict[str, Node | Arc] = {**self.nodes, **self.arcs}
        return Spellings({name: element.alias for name, element in elements.items()})

    @cached_property
    def mean_gas(self) -> Record:
        return mix((gas, 1) for gas in self.gases.values())

    def gas_at(self, name: str | None) -> Record:
        """Without a scenario, the mix is not known: all but sources get the sources' mean."""
        return self.mean_gas | self.gases.get(name or "", {})

    @cached_property
    def balances(self) -> dict[str, dict[str, int]]:
        return node_balances(self.nodes, self.arcs.values())

    def outflows(self, flows: Mapping[str, Any], unknown: float = 0.0) -> dict[str, Any]:
        """What the arcs take away from each node. In a state, that is the node's supply."""
        taken = {}
        for node, signs in self.balances.items():
            total = 0.0
            for arc, sign in signs.items():
                total += sign * flows.get(arc, unknown)
            taken[node] = total
        return taken

    @cached_property
    def component(self) -> dict[str, int]:
        ends = [(a.tail, a.head) for a in self.arcs.values() if a.tail and a.head]
        return components(self.nodes, ends)

    @cached_property
    def bridges(self) -> Bridges:
        return bridges(self.nodes, {name: (arc.tail, arc.head) for name, arc in self.arcs.items()})

    def components_without(self, arcs: Collection[str]) -> dict[str, int]:
        """By node, its connected part once these arcs are gone."""
        if not arcs:
            return self.component
        left = (arc for arc in self.arcs.values() if arc.id not in arcs)
        return components(self.nodes, ((arc.tail, arc.head) for arc in left))

    @cached_property
    def has_loose_ends(self) -> bool:
        return any(a.tail not in self.nodes or a.head not in self.nodes for a in self.arcs.values())

    def require_all_ends(self) -> None:
        if self.has_loose_ends:
            for arc in self.arcs.values():
                for end in (end for end in (arc.tail, arc.head) if end not in self.nodes):
                    raise arc.error(
                        f"there is no node {quoted(end)}{did_you_mean(end, self.nodes)}"
                    )

    @cached_property
    def highest_pressure(self) -> float:
        """The largest pressureMax of its nodes, in Pa."""
        return max((node.pressure_max for node in self.nodes.values()), default=0)

    def height_at(self, name: str) -> float:
        """In m, of a node or of the outlet of an arc. It is 0 where the net does not tell."""
        node = self.nodes.get(self.arcs[name].head if name in self.arcs else name)
        return node.height if node and math.isfinite(node.height) else 0.0

    @cached_property
    def air_pressures(self) -> dict[str, float]:
        """By node, in bar."""
        return {name: air_pressure(self.height_at(name)) for name in self.nodes}

    @cached_property
    def is_connected(self) -> bool:
        return not any(self.component.values())

    @cached_property
    def boundary(self) -> dict[str, Node]:
        return {name: node for name, node in self.nodes.items() if node.kind != "innode"}

    @cached_property
    def pipes(self) -> Mapping[str, Pipe]:
        return MappingProxyType({n: arc for n, arc in self.arcs.items() if isinstance(arc, Pipe)})

    @cached_property
    def pipes_at(self) -> dict[str, list[Pipe]]:
        incident: dict[str, list[Pipe]] = {}
        for arc in self.arcs.values():
            if isinstance(arc, Pipe):
                for end in {arc.tail, arc.head}:
                    incident.setdefault(end, []).append(arc)
        return incident

    @cached_property
    def supply_ranges(self) -> dict[str, tuple[float, float]]:
        """What may enter at each node, in 1000 m3/h; at a sink that is negative."""
        ranges = {}
        shared = dict[tuple[float, float], tuple[float, float]]()
        for name, node in self.nodes.items():
            _, _, least, most = node.stated
            least, most = -math.inf if least is None else least, math.inf if most is None else most
            supply = (least, most) if node.kind == "source" else (-most, -least)
            ranges[name] = shared.setdefault(supply, supply)
        return ranges
