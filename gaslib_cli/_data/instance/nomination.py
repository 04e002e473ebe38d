"""A scenario's flows as ranges, in volume, mass or power, with what its net adds to them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from operator import neg
from typing import Any, NamedTuple

from ..._errors import GaslibError
from ..format.grammar import Element
from ..format.quantities import VOLUME_FLOW
from ..format.table import FLOW_BOUND, POWER_BOUND
from ..records import Record, element_of, error_at
from ..records.blocks import Block, Form, Item, expanded
from ..records.documents import documents
from ..units.unit import UNITS, Unit, UnitError
from ..units.values import (
    CONTEXT,
    GAS_PROPERTIES,
    ONE,
    NoGasData,
    decimal,
    gas_factor,
    number,
    plain,
    to_si,
    unit_of,
)
from .mixing import carries_gas, differ, follow_mix, gas_of, mix
from .network import FLOW_UNIT, Network

PLAIN_KEYS = frozenset(("kind", "doc", "scenario", "id", "type", "flow", "file", "line"))


class Column(NamedTuple):
    """The nodes of a form that have the same type, and a fixed flow in the same unit."""

    type: str
    unit: str
    ids: list[str]
    entries: list[int]
    slots: list[int]


class Layout(NamedTuple):
    columns: list[Column]
    #: The entries that are in no column.
    loose: list[int]
    #: Those, and the entries that say more than their column does.
    unusual: list[int]
    #: The entry of each node.
    nodes: dict[str, int]


class FixedFlows(NamedTuple):
    block: Block
    type: str
    unit: str
    ids: Sequence[str]
    entries: Sequence[int]
    values: list[float]

    def records(self) -> list[Record]:
        return list(map(self.block.record, self.entries))


def is_fixed(record: Record) -> bool:
    """Whether a node's flow is one plain number. Nearly all are."""
    flows = record.get("flow")
    if not flows or len(flows) != 1 or "power" in record:
        return False
    flow = flows[0]
    is_plain = len(flow) == 3 or (len(flow) == 4 and "implied" in flow)
    return is_plain and flow["bound"] == "both" and type(flow["value"]) is not str


def layout_of(form: Form) -> Layout:
    columns: dict[tuple[str, str], Column] = {}
    for slot, (entry, path, item, _) in enumerate(form.slots):
        record = form.records[entry]
        if path == ("flow", 0) and is_fixed(record):
            key = record["type"], item["unit"]
            column = columns.setdefault(key, Column(*key, [], [], []))
            column.ids.append(record["id"])
            column.entries.append(entry)
            column.slots.append(slot)
    records = list(enumerate(form.records))
    return Layout(
        list(columns.values()),
        [entry for entry, record in records if not is_fixed(record)],
        [entry for entry, record in records if not is_fixed(record) or record.keys() - PLAIN_KEYS],
        {record["id"]: entry for entry, record in records if record["kind"] == "node"},
    )


def fixed_flows(block: Block) -> list[FixedFlows]:
    return [
        FixedFlows(block, side, unit, ids, entries, list(map(block.values.__getitem__, slots)))
        for side, unit, ids, entries, slots in block.form.plan(layout_of).columns
    ]


# A scenario's flows as ranges, in volume, mass or power, with what its net adds to them.

LOW, HIGH = 0, 1
INFINITY = Decimal("Infinity")
_SECONDS_PER_HOUR = 3600
_FEW = 30
#: Up to these ratios, as among natural gases of one net, the perfect mix stands for an exit's gas.
_ALIKE = {"normDensity": 1.08, "calorificValue": 1.15}
_ZERO_BOUND = {"bound": "both", "value": 0, "unit": FLOW_UNIT}
_OPTIONS = {"normDensity": "--norm-density", "calorificValue": "--calorific-value"}


class Flow(NamedTuple):
    """What enters or leaves at one node, counted positive in the direction of `is_entry`."""

    id: str
    is_entry: bool
    #: None for a source or sink that the scenario leaves out.
    record: Record | None
    bounds: list[tuple[Record, Element]]


def stated_bounds(record: Record) -> list[tuple[Record, Element]]:
    return [(item, e) for e in (FLOW_BOUND, POWER_BOUND) for item in record.get(e.name, ())]


class LacksGas(GaslibError):
    """A flow that cannot be converted, as no gas data is known."""

    #: The cause without the advice, which does not suit every command.
    fault = ""


def unconvertible(record: Record, error: UnitError, field: str = "its flow") -> GaslibError:
    if isinstance(error, NoGasData):
        fault = error_at(record, f"{field} cannot be converted without a {error}")
        remedy = f"give the net (--net) or {_OPTIONS[str(error)]}"
        lack = LacksGas(f"{fault.cause}; {remedy}", fault.file, fault.line)
        lack.fault = fault.cause
        return lack
    return error_at(record, f"{field}: {error}")


def hourly(value: Decimal, unit: Unit) -> Decimal:
    """In m3, kg or J per hour, which all of GasLib's units reach without a recurring decimal."""
    return to_si(CONTEXT.multiply(value, _SECONDS_PER_HOUR), unit)


def in_unit(per_hour: Decimal, unit: Unit) -> float:
    return plain(CONTEXT.divide(per_hour, hourly(ONE, unit)))


def amount(item: Record, element: Element, dimension: str, gas: Record | None) -> Decimal:
    """A flow or power as an `hourly` amount of `dimension`."""
    unit = unit_of(item, element)
    value = hourly(decimal(number(item)), unit)
    if unit.dimension == dimension or not value:
        return value
    volume = CONTEXT.divide(value, gas_factor(unit.dimension, item, gas))
    return CONTEXT.multiply(volume, gas_factor(dimension, item, gas))


def _nodes_of(records: list[Record]) -> list[Record]:
    return [r for r in records if r["kind"] == "node" and "unknownIn" not in r]


class Nomination:
    def __init__(
        self,
        header: Record,
        records: Iterable[Item],
        network: Network | None = None,
        override: Record | None = None,
    ) -> None:
        self.header = header
        self.network = network
        self._items = list(records)
        self._blocks = [item for item in self._items if isinstance(item, Block)]
        self._records = [item for item in self._items if not isinstance(item, Block)]
        self.only_block = self._blocks[0] if len(self._items) == len(self._blocks) == 1 else None
        #: The nodes that came in blocks with a fixed flow, and the records of all others.
        self.columns = [column for block in self._blocks for column in fixed_flows(block)]
        loose = [b.record(entry) for b in self._blocks for entry in b.form.plan(layout_of).loose]
        self.single_nodes = _nodes_of(loose + self._records)
        if any(map(carries_gas, self.single_nodes[:1] + self.single_nodes[-1:])):
            self._follow_mix()
        self._override = override or {}
        self._lookups = 0
        self._mixtures: dict[tuple[int, int], Record] = {}
        #: Whether the mixed gas has been asked for, so that a result may rest on it.
        self.has_mixed = False

    def __reduce__(self) -> tuple[Any, ...]:
        return Nomination, (self.header, self.records, self.network, self._override)

    def _follow_mix(self) -> None:
        parts: dict[int, list[Record]] = {}
        for node in self.single_nodes:
            if "id" not in node or node.get("type") not in ("entry", "exit"):
                return
            parts.setdefault(self.component_of(node["id"]), []).append(node)
        for nodes in parts.values():
            follow_mix(nodes)

    def afresh(self) -> "Nomination":
        """The same, with nothing remembered from before its records were changed."""
        return Nomination(self.header, self.records, self.network, self._override)

    @cached_property
    def records(self) -> list[Record]:
        return list(expanded(self._items))

    @cached_property
    def nodes(self) -> list[Record]:
        return _nodes_of(self.records) if self._blocks else self.single_nodes

    def node(self, name: str) -> Record | None:
        """In a block, a few records are made more quickly than all of them."""
        self._lookups += 1
        if self.only_block and self._lookups <= _FEW:
            entry = self.only_block.form.plan(layout_of).nodes.get(name)
            return None if entry is None else self.only_block.record(entry)
        return self.by_id.get(name)

    @cached_property
    def unusual_entries(self) -> list[Record]:
        """Those that say anything but a node's flow."""
        in_blocks = any(block.form.plan(layout_of).unusual for block in self._blocks)
        return [
            record
            for record in (self.records if in_blocks else self._records)
            if not record.keys() <= PLAIN_KEYS or record["kind"] != "node"
            if "id" in record and element_of(record)
        ]

    def supplies(self) -> dict[str, tuple[float, float]]:
        """What it lets enter at each node that it nominates, in 1000 m3/h; exits are negative."""
        supplies: dict[str, tuple[float, float]] = {}
        records = list(self.single_nodes)
        for column in self.columns:
            if column.unit == FLOW_UNIT:
                values = column.values if column.type == "entry" else list(map(neg, column.values))
                supplies.update(zip(column.ids, zip(values, values, strict=True), strict=True))
            else:
                records += column.records()
        flows = list(self.left_out)
        for record in records:
            if is_fixed(record) and record["flow"][0]["unit"] == FLOW_UNIT:
                value = record["flow"][0]["value"] * (1 if record["type"] == "entry" else -1)
                supplies[record["id"]] = value, value
            else:
                flows.append(self.flow_of(record))
        for flow in filter(lambda flow: flow.bounds, flows):
            low, high = (
                in_unit(end, UNITS[FLOW_UNIT]) for end in self.stated_range(flow, VOLUME_FLOW)
            )
            supplies[flow.id] = (low, high) if flow.is_entry else (-high, -low)
        return supplies

    @cached_property
    def node_count(self) -> int:
        return len(self.single_nodes) + sum(len(columns.ids) for columns in self.columns)

    @cached_property
    def ids(self) -> set[str]:
        return {record["id"] for record in self.single_nodes}.union(*(c.ids for c in self.columns))

    @cached_property
    def by_id(self) -> dict[str, Record]:
        return {record["id"]: record for record in self.nodes}

    def require_sound_ids(self) -> None:
        """Sums mean nothing if a node is listed twice, or belongs to another net."""
        if len(self.ids) < self.node_count:
            first = next(r for r in self.nodes if self.by_id[r["id"]] is not r)
            cause = f"is listed twice, first on line {first['line']}"
            raise error_at(self.by_id[first["id"]], cause)
        network = self.network
        if network and not self.ids <= network.nodes.keys():
            stranger = next(r for r in self.nodes if r["id"] not in network.nodes)
            raise error_at(stranger, f"is not a node of {network.file}")

    def flow_of(self, record: Record) -> Flow:
        bounds = stated_bounds(record) or self._default_bounds()
        return Flow(record["id"], record["type"] == "entry", record, bounds)

    def _default_bounds(self) -> list[tuple[Record, Element]]:
        return [(_ZERO_BOUND, FLOW_BOUND)] if self.header.get("defaultPowerAndFlowZero") else []

    @cached_property
    def left_out(self) -> list[Flow]:
        boundary = self.network.boundary if self.network else {}
        if self.ids.issuperset(boundary):
            return []
        return [
            Flow(name, node.kind == "source", None, self._default_bounds())
            for name, node in boundary.items()
            if name not in self.ids
        ]

    def forgotten(self) -> list[str]:
        """The nodes that a scenario of fixed flows leaves free, which is seldom meant."""
        boundary = self.network.boundary if self.network else {}
        free = [flow.id for flow in self.left_out if not flow.bounds]
        free = [name for name in free if boundary[name].flow_min < boundary[name].flow_max]
        if not free:
            return []
        ranges = map(self.flow_of, self.single_nodes)
        is_ranged = any(len(set(self.stated_range(flow, VOLUME_FLOW))) > 1 for flow in ranges)
        return [] if is_ranged else free

    def component_of(self, name: str) -> int:
        return self.network.component.get(name, 0) if self.network else 0

    def stated_range(
        self, flow: Flow, dimension: str, gas: Record | None = None
    ) -> tuple[Decimal, Decimal]:
        """What the scenario alone allows."""
        lower, upper = -INFINITY, INFINITY
        for item, element in flow.bounds:
            value = self.amount_at(flow, item, element, dimension, gas)
            if item["bound"] != "upper":
                lower = max(lower, value)
            if item["bound"] != "lower":
                upper = min(upper, value)
        return lower, upper

    def range(
        self, flow: Flow, dimension: str, gas: Record | None = None
    ) -> tuple[Decimal, Decimal]:
        """The net narrows a range, but moves no flow that the scenario puts outside its bounds."""
        lower, upper = self.stated_range(flow, dimension, gas)
        node = self.network.nodes.get(flow.id) if self.network else None
        if node is None or lower >= upper or (node.kind == "innode" and flow.bounds):
            return lower, upper
        least, most = (
            unbounded
            if value is None
            else self.amount_at(
                flow, {"value": value, "unit": FLOW_UNIT}, FLOW_BOUND, dimension, gas
            )
            for value, unbounded in (
                (node.stated.flow_min, -INFINITY),
                (node.stated.flow_max, INFINITY),
            )
        )
        if flow.is_entry != (node.kind == "source"):
            least, most = most.copy_negate(), least.copy_negate()
        return min(max(lower, least), upper), max(min(upper, most), lower)

    def amount_at(
        self, flow: Flow, item: Record, element: Element, dimension: str, gas: Record | None
    ) -> Decimal:
        try:
            try:
                return amount(item, element, dimension, gas)
            except NoGasData:
                if gas is not None:
                    raise
            return amount(item, element, dimension, self.gas_at(flow))
        except UnitError as error:
            raise unconvertible(flow.record or self.header, error) from None

    def _stated_gas(self, flow: Flow) -> Record:
        if not flow.is_entry:
            return self._override
        of_net = self.network.gases.get(flow.id, {}) if self.network else {}
        return of_net | gas_of(flow.record or {}) | self._override

    def gas_at(self, flow: Flow, end: int = HIGH) -> Record:
        """An entry's own gas; elsewhere the mix of what enters the node's component."""
        stated_gas = self._stated_gas(flow)
        if len(stated_gas) == len(GAS_PROPERTIES) or (flow.is_entry and not self.network):
            return stated_gas
        return self.mixture(self.component_of(flow.id), end) | stated_gas

    @cached_property
    def _entries(self) -> list[tuple[Flow, Record]]:
        listed = [self.flow_of(record) for record in self.nodes if record["type"] == "entry"]
        entries = [*listed, *(flow for flow in self.left_out if flow.is_entry)]
        return [(flow, self._stated_gas(flow)) for flow in entries]

    def mixture(self, component: int, end: int = HIGH) -> Record:
        """With every entry at the `end` of its range."""
        self.has_mixed = True
        if (component, end) not in self._mixtures:
            parts = [
                (gas, self._volume(flow, gas, end))
                for flow, gas in self._entries
                if self.component_of(flow.id) == component
            ]
            fallback = self.network.mean_gas if self.network else {}
            self._mixtures[component, end] = fallback | mix(parts) | self._override
        return self._mixtures[component, end]

    def _volume(self, flow: Flow, gas: Record, end: int) -> float:
        try:
            return float(self.range(flow, VOLUME_FLOW, gas)[end])
        except GaslibError:  # an entry with no gas of its own carries the mix, and adds nothing
            return 0

    def require_known_gas(self, node: Record, dimensions: Iterable[str], remedy: str) -> None:
        """Raises GaslibError for an exit whose gas may be far from the perfect mix."""
        flow = self.flow_of(node)
        if flow.is_entry or not any(number(item) for item, _ in flow.bounds):
            return
        for name in (GAS_PROPERTIES[each][0] for each in dimensions if each != VOLUME_FLOW):
            least, most = self._spans.get((self.component_of(flow.id), name), (1, 1))
            if 0 < _ALIKE[name] * least < most < math.inf:  # an impossible gas has its own error
                raise error_at(
                    node,
                    f"its flow cannot be converted, as it is not known which gas it gets: the "
                    f"{name} of the entries is from {least:.4g} to {most:.4g}; {remedy}",
                )

    @cached_property
    def _spans(self) -> dict[tuple[int, str], tuple[float, float]]:
        """By component with several exits, and by property, the extremes of what may enter."""
        exits = [self.flow_of(node) for node in self.nodes if node["type"] == "exit"]
        exits += [flow for flow in self.left_out if not flow.is_entry]
        takers = Counter(
            self.component_of(flow.id)
            for flow in exits
            if not flow.bounds or any(number(item) for item, _ in flow.bounds)
        )
        values = defaultdict(list)
        for flow, gas in self._entries:
            part = self.component_of(flow.id)
            if takers[part] > 1 and self._volume(flow, gas, HIGH) > 0:
                for name, item in gas.items():
                    values[part, name].append(item["value"])
        return {key: (min(found), max(found)) for key, found in values.items()}

    def assumption(self, dimensions: Iterable[str]) -> str | None:
        """What a result in `dimensions` rests on, if it rests on the mix of different gases."""
        names = [GAS_PROPERTIES[d][0] for d in dict.fromkeys(dimensions) if d != VOLUME_FLOW]
        gases = [gas for _, gas in self._entries] if self.has_mixed else []
        varying = [name for name in names if differ(gases, name)]
        if not varying:
            return None
        return (
            f"the entries differ in {' and '.join(varying)}; exits are assumed to get "
            "their perfect mix, weighted by normal volume"
        )


def nominations(
    records: Iterable[Item], network: Network | None = None, gas: Record | None = None
) -> Iterator[Nomination]:
    for header, body in documents(records):
        if header["doc"] == "scn":
            yield Nomination(header, body, network, gas)
