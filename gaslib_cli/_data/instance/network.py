"""A net in SI: its nodes and arcs, and what follows from them alone."""

import math
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType
from typing import Any, NamedTuple

from ..._errors import GaslibError, did_you_mean, quoted
from ..format.table import FLOW_BOUND
from ..records import Record
from ..units.values import air_pressure
from .graph import Bridges, bridges, components, node_balances
from .mixing import mix
from .spellings import Spellings

# Nodes and arcs, in SI. Flows are m3/s at normal conditions, and pressures are absolute.
#
# A bound that the file lacks is infinite, and any other number that it should have is NaN.

Point = tuple[float, float]


class Gas(NamedTuple):
    temperature: float
    #: J per normal m3.
    calorific_value: float
    norm_density: float
    #: kg/mol.
    molar_mass: float
    pseudocritical_pressure: float
    pseudocritical_temperature: float
    #: The coefficients A, B and C, as written.
    heat_capacity: tuple[float, float, float]


class Stated(NamedTuple):
    """A node's bounds in bar and 1000 m3/h with the file's own digits, for reports and sums."""

    pressure_min: float | None
    pressure_max: float | None
    flow_min: float | None
    flow_max: float | None


@dataclass(frozen=True, slots=True, eq=False)
class Located:
    id: str
    #: The name of its XML element.
    kind: str
    file: str
    line: int

    def error(self, cause: str) -> GaslibError:
        return GaslibError(f"{self.kind} {self.id}: {cause}", self.file, self.line)


@dataclass(frozen=True, slots=True, eq=False)
class Node(Located):
    alias: str
    height: float
    pressure_min: float
    pressure_max: float
    #: Into the net at a source, and out of it at a sink. Both are 0 at an inner node.
    flow_min: float
    flow_max: float
    #: The schematic x and y.
    position: Point | None
    #: WGS84 longitude and latitude.
    geographic: Point | None
    #: Only a source has one.
    gas: Gas | None
    stated: Stated = field(repr=False)


@dataclass(frozen=True, slots=True, eq=False)
class Arc(Located):
    """As such, a short pipe or an any-pressure arc."""

    alias: str
    #: The ids of the nodes `from` and `to`. Flow from tail to head is positive.
    tail: str
    head: str
    flow_min: float
    flow_max: float
    #: In m3/s at the pressure and temperature of the gas.
    operating_flow_min: float
    operating_flow_max: float


@dataclass(frozen=True, slots=True, eq=False)
class Pipe(Arc):
    """A pipe, or a split pipe with the diameter that it states for itself."""

    length: float
    diameter: float
    roughness: float
    pressure_max: float
    heat_transfer_coefficient: float
    #: Its own, else the net's, else None.
    speed_limit: float | None
    #: The WGS84 points between its ends.
    path: tuple[Point, ...]
    #: In bar, as for `Stated`.
    stated_pressure_max: float | None = field(repr=False)


class Resistance(NamedTuple):
    """Either a fixed loss of pressure, or a drag factor and a diameter."""

    pressure_loss: float | None
    drag_factor: float | None
    diameter: float | None


@dataclass(frozen=True, slots=True, eq=False)
class Resistor(Arc):
    resistance: Resistance


@dataclass(frozen=True, slots=True, eq=False)
class Valve(Arc):
    pressure_differential_max: float


@dataclass(frozen=True, slots=True, eq=False)
class ActiveArc(Arc):
    """What control valves and compressor stations share."""

    pressure_in_min: float
    pressure_out_max: float
    inlet: Resistance
    outlet: Resistance
    has_bypass: bool


@dataclass(frozen=True, slots=True, eq=False)
class ControlValve(ActiveArc):
    pressure_differential_min: float
    pressure_differential_max: float
    pressure_set: float | None


@dataclass(frozen=True, slots=True, eq=False)
class CompressorStation(ActiveArc):
    """`Instance.stations` has its machines."""

    fuel_gas_node: str | None


# Places on the globe.

_EARTH_RADIUS = 6_371_000


def distance(one: Point, other: Point) -> float:
    """In metres, on a sphere."""
    north = math.radians(one[1])
    other_north = math.radians(other[1])
    east = math.radians(other[0] - one[0])
    across = math.cos(north) * math.cos(other_north) * math.sin(east / 2) ** 2
    haversine = math.sin((other_north - north) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS * math.asin(math.sqrt(min(max(haversine, 0), 1)))


# A net: its nodes and arcs, and what follows from them alone.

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
