"""A net from its records, with their numbers in SI."""

import dataclasses
import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from math import inf
from types import MappingProxyType
from typing import Any

from ..._errors import GaslibError
from ..format.grammar import Element
from ..format.quantities import Quantity
from ..format.table import ARCS, GAS_FIELDS, NET, NODES, PIPES
from ..records import Record, error_at, is_header, picked, position
from ..units.catalog import resolve
from ..units.unit import Unit, UnitError
from ..units.values import NoGasData, conversion, field_in, number, value_in
from .mixing import gas_of, mix
from .network import (
    FLOW_UNIT,
    TYPED_IN,
    Arc,
    CompressorStation,
    ControlValve,
    Gas,
    Network,
    Node,
    Pipe,
    Resistance,
    Resistor,
    Stated,
    Valve,
)

_HEAT_CAPACITY = [f"coefficient-{letter}-heatCapacity" for letter in "ABC"]


class Values:
    """What cannot be read counts as absent, and the first such value is remembered."""

    def __init__(self) -> None:
        self.flaw: GaslibError | None = None

    def note(self, record: Record, cause: str) -> None:
        self.flaw = self.flaw or error_at(record, cause)

    def of(self, record: Record, element: Element, gas: Record | None = None) -> "Fields":
        return Fields(self, record, record, element, gas)


class Fields:
    """The children of a record, or of something in it.

    Without a `gas`, a flow that is stated as mass or power raises NoGasData.
    """

    __slots__ = ("_children", "_gas", "_record", "_values", "node")

    def __init__(
        self, values: Values, record: Record, node: Record, element: Element, gas: Record | None
    ) -> None:
        self._values = values
        self._record = record
        self._gas = gas
        self._children = element.children
        self.node = node

    def __call__(self, field: str, absent: float = math.nan) -> float:
        item = self.node.get(field)
        if item is None or field not in self._children:
            return absent
        value = self.value(item, self._children[field].element)
        return absent if value is None else value

    def optional(self, field: str) -> float | None:
        item = self.node.get(field)
        if item is None or field not in self._children:
            return None
        return self.value(item, self._children[field].element)

    def value(self, item: Record, element: Element) -> float | None:
        quantity = element.quantity
        try:
            if quantity is None:
                return float(number(item))
            value = _in_si(number(item), item["unit"], quantity)
            if value is None:
                value = value_in(item, element, quantity.units[0], self._gas)
            return float(value)
        except UnitError as error:
            if isinstance(error, NoGasData):
                if self._gas is None:
                    raise
                self._values.note(self._record, f"{element.name} needs a {error} of a source")
            elif not element.has_free_unit:
                self._values.note(self._record, f"{element.name}: {error}")
            return None

    def each(self, *names: str) -> list["Fields"]:
        """All that these steps lead to."""
        name, *rest = names
        if name not in self._children or name not in self.node:
            return []
        child = self._children[name]
        found = self.node[name]
        children = [
            Fields(self._values, self._record, node, child.element, self._gas)
            for node in (found if child.repeats else [found])
        ]
        return [inner for one in children for inner in one.each(*rest)] if rest else children

    def value_of_part(self, name: str, part: "Fields") -> float | None:
        """Of a child that has both a value and children."""
        return self.value(part.node, self._children[name].element)

    def gas(self) -> Gas:
        a, b, c = map(self, _HEAT_CAPACITY)
        return Gas(
            self("gasTemperature"),
            self("calorificValue"),
            self("normDensity"),
            self("molarMass"),
            self("pseudocriticalPressure"),
            self("pseudocriticalTemperature"),
            (a, b, c),
        )


@lru_cache(maxsize=4096)
def _in_si(value: float, name: str, quantity: Quantity) -> float | None:
    """None where it takes gas data."""
    unit = resolve(name, quantity)
    if unit.dimension != quantity.dimension:
        return None
    return conversion(unit, Unit("SI", unit.dimension, "")).or_infinite(value)


# A net from its records.

_SPEED_LIMIT = "networkPipeSpeedLimit"
_LIMIT_UNITS = {
    **dict.fromkeys(("pressureMin", "pressureMax", "pressureInMin", "pressureOutMax"), "bar"),
    **dict.fromkeys(("flowMin", "flowMax"), FLOW_UNIT),
}


#: Most nodes of a large net have the same bounds, and then they share one object.
_shared_stated = lru_cache(maxsize=256, typed=True)(Stated)


def build_network(records: Iterable[Record], known: Mapping[str, Node | Arc] = {}) -> Network:
    """Return the net. The `known` nodes and arcs are not built again from their records."""
    builder = NetBuilder(known)
    for record in records:
        builder.add(record)
    return builder.finish()


class NetBuilder:
    """Takes one record at a time, so that none has to be kept."""

    def __init__(self, known: Mapping[str, Node | Arc] = {}) -> None:
        self._known = known
        #: None stands for one that waits for the sources' gas.
        self.nodes: dict[str, Any] = {}
        self._arcs: dict[str, Any] = {}
        self._waiting: list[Record] = []
        self._gases: dict[str, Record] = {}
        self._limit_units: dict[tuple[str, str], str] = {}
        self._sources: dict[str, Record] = {}
        self._header: Record = {}
        self._speed_limit: float | None = None
        self._values = Values()
        self._fault: GaslibError | None = None

    def add(self, record: Record) -> None:
        kind = record["kind"]
        name = record.get("id")
        if not self._header or is_header(record):
            self._header = record if is_header(record) else {"file": record["file"]}
        if "unknownIn" in record:
            return
        if kind == _SPEED_LIMIT:
            self._speed_limit = self._values.of(record, NET.root).value(record, NET.kinds[kind])
        if name is None or not (kind in NODES or kind in ARCS):
            return
        if name in self.nodes or name in self._arcs:
            self._values.note(record, "its id is already used")
        by_id = self.nodes if kind in NODES else self._arcs
        if name in by_id:
            return
        for field, usual in _LIMIT_UNITS.items():
            item = record.get(field)  # an element that does not belong here is a list
            if isinstance(item, dict) and (unit := item.get("unit", usual)) != usual:
                self._limit_units[name, field] = unit
        if kind == "source":
            self._add_gas(record)
        try:
            by_id[name] = self._known.get(name) or self._element(record, None)
        except NoGasData:
            by_id[name] = None
            self._waiting.append(record)

    def finish(self) -> Network:
        mean = mix((gas, 1) for gas in self._gases.values())
        for record in self._waiting:
            by_id = self.nodes if record["kind"] in NODES else self._arcs
            by_id[record["id"]] = self._element(record, mean | self._gases.get(record["id"], {}))
        if self._speed_limit is not None:
            for name, arc in self._arcs.items():
                if isinstance(arc, Pipe) and arc.speed_limit is None:
                    self._arcs[name] = dataclasses.replace(arc, speed_limit=self._speed_limit)
        header = self._header
        return Network(
            header.get("file", ""),
            header.get("line", 1),
            str(header.get("title", "")),
            tuple(header.get("comments", ())),
            MappingProxyType(self.nodes),
            MappingProxyType(self._arcs),
            self._gases,
            self._fault,
            self._fault or self._values.flaw,
            self._limit_units,
            self._sources,
            self._typed_units(),
        )

    def _typed_units(self) -> dict[str, str]:
        units = {"pressure": "barg"} if "barg" in self._limit_units.values() else {}
        for name, opening in TYPED_IN.items():
            text = str(self._header.get("documentation", ""))
            if found := re.search(rf"{opening}(.+?)(?:, over|\.(?:\s|$))", text):
                units[name] = found[1]
        return units

    def _add_gas(self, record: Record) -> None:
        self._sources[record["id"]] = picked(record, *GAS_FIELDS)
        try:
            self._gases[record["id"]] = gas_of(record)
        except UnitError as error:
            self._note_fault(record, f"gas data: {error}")

    def _note_fault(self, record: Record, cause: str) -> None:
        self._fault = self._fault or error_at(record, cause)

    def _stated(
        self, record: Record, element: Element, field: str, gas: Record | None = None
    ) -> float | None:
        value = field_in(record, element, field)
        if value is not None or field not in record:
            return value
        try:
            return value_in(record[field], element.children[field].element, gas=gas)
        except NoGasData as lack:
            if gas is None:
                raise
            self._note_fault(record, f"its flow bounds need a {lack}, but no source has one")
        except UnitError as error:
            self._note_fault(record, f"{field}: {error}")
        return None

    def _element(self, record: Record, gas: Record | None) -> Node | Arc:
        return self._node(record, gas) if record["kind"] in NODES else self._arc(record, gas)

    def _node(self, record: Record, gas: Record | None) -> Node:
        element = NODES[record["kind"]]
        stated = self._stated
        si = self._values.of(record, element, gas)
        is_inner = element.name == "innode"
        return Node(
            record["id"],
            element.name,
            record["file"],
            record["line"],
            record.get("alias", ""),
            si("height"),
            si("pressureMin", -inf),
            si("pressureMax", inf),
            0.0 if is_inner else si("flowMin", -inf),
            0.0 if is_inner else si("flowMax", inf),
            position(record, "schematic"),
            position(record, "wgs84"),
            si.gas() if element.name == "source" else None,
            _shared_stated(
                stated(record, element, "pressureMin"),
                stated(record, element, "pressureMax"),
                0 if is_inner else stated(record, element, "flowMin", gas),
                0 if is_inner else stated(record, element, "flowMax", gas),
            ),
        )

    def _node_id(self, name: str) -> str:
        """The node's own text, so that a large net does not hold each id several times."""
        node = self.nodes.get(name)
        return node.id if node else name

    def _arc(self, record: Record, gas: Record | None) -> Arc:
        element = ARCS[record["kind"]]
        kind = element.name
        si = self._values.of(record, element, gas)
        arc = (
            record["id"],
            kind,
            record["file"],
            record["line"],
            record.get("alias", ""),
            self._node_id(record.get("from", "")),
            self._node_id(record.get("to", "")),
            si("flowMin", -inf),
            si("flowMax", inf),
            si("operatingVolumeFlowMin", -inf),
            si("operatingVolumeFlowMax", inf),
        )
        if kind in PIPES:
            path = (position(point.node, "wgs84") for point in si.each("path", "node"))
            return Pipe(
                *arc,
                si("length"),
                si("diameter"),
                si("roughness"),
                si("pressureMax", inf),
                si("heatTransferCoefficient"),
                si.optional("speedLimit"),
                tuple(filter(None, path)),
                self._stated(record, element, "pressureMax"),
            )
        if kind == "resistor":
            return Resistor(*arc, _resistance(si))
        if kind == "valve":
            return Valve(*arc, si("pressureDifferentialMax", inf))
        if kind not in ("controlValve", "compressorStation"):
            return Arc(*arc)
        active = (
            *arc,
            si("pressureInMin", -inf),
            si("pressureOutMax", inf),
            _resistance(si, "In"),
            _resistance(si, "Out"),
            record.get("internalBypassRequired") is not False,
        )
        if kind == "compressorStation":
            return CompressorStation(*active, record.get("fuelGasVertex"))
        return ControlValve(
            *active,
            si("pressureDifferentialMin", 0.0),
            si("pressureDifferentialMax", inf),
            si.optional("pressureSet"),
        )


def _resistance(si: Fields, side: str = "") -> Resistance:
    return Resistance(
        *(si.optional(name + side) for name in ("pressureLoss", "dragFactor", "diameter"))
    )
