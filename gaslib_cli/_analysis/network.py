"""What the analyses of other files need to know of a net, and no more."""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from .._errors import GaslibError
from .._format.grammar import Element
from .._format.table import ARCS, FLOW_BOUND, NODES, PIPES
from .._records import Record, error_at
from .._units.unit import UnitError
from .._units.values import Gas, NoGasData, field_in, value_in
from .gas import gas_of, mix
from .graph import components

#: The units of all numbers here.
FLOW_UNIT = FLOW_BOUND.usual_unit
PRESSURE_UNIT = "bar"


class Node(NamedTuple):
    kind: str
    line: int
    pressure_min: float | None
    pressure_max: float | None
    flow_min: float | None
    flow_max: float | None


class Arc(NamedTuple):
    kind: str
    line: int
    tail: str | None
    head: str | None
    pressure_max: float | None


class Network:
    """Of elements that share an id, the first counts. Call `finish` after the last `add`."""

    def __init__(self) -> None:
        self.file = ""
        self.nodes: dict[str, Node] = {}
        self.arcs: dict[str, Arc] = {}
        #: By source.
        self.gases: dict[str, Gas] = {}
        #: The first value that could not be read, and is None here.
        self.fault: GaslibError | None = None
        self._need_gas: list[Record] = []

    @classmethod
    def of(cls, records: Iterable[Record]) -> "Network":
        network = cls()
        for record in records:
            network.add(record)
        network.finish()
        return network

    def add(self, record: Record) -> None:
        kind, name = record["kind"], record.get("id")
        self.file = record["file"]
        if name is None or "unknownIn" in record:
            return
        if kind in NODES and name not in self.nodes:
            if kind == "source":
                self._add_gas(record)
            try:
                self.nodes[name] = self._node(record, None)
            except NoGasData:
                self.nodes[name] = Node(kind, record["line"], None, None, None, None)
                self._need_gas.append(record)
        elif kind in ARCS and name not in self.arcs:
            limit = self._value(record, ARCS[kind], "pressureMax") if kind in PIPES else None
            self.arcs[name] = Arc(kind, record["line"], record.get("from"), record.get("to"), limit)

    def finish(self) -> None:
        for record in self._need_gas:
            try:
                self.nodes[record["id"]] = self._node(record, self.gas_at(record["id"]))
            except NoGasData as lack:
                self._note_fault(record, f"its flow bounds need a {lack}, but no source has one")
        self._need_gas.clear()

    def _add_gas(self, record: Record) -> None:
        try:
            self.gases[record["id"]] = gas_of(record)
        except UnitError as error:
            self._note_fault(record, f"gas data: {error}")

    def _node(self, record: Record, gas: Gas | None) -> Node:
        element, value = NODES[record["kind"]], self._value
        is_boundary = record["kind"] != "innode"
        return Node(
            element.name,
            record["line"],
            value(record, element, "pressureMin"),
            value(record, element, "pressureMax"),
            value(record, element, "flowMin", gas) if is_boundary else 0,
            value(record, element, "flowMax", gas) if is_boundary else 0,
        )

    def _value(
        self, record: Record, element: Element, field: str, gas: Gas | None = None
    ) -> float | None:
        value = field_in(record, element, field)
        if value is not None or field not in record:
            return value
        try:
            return value_in(record[field], element.children[field].element, gas=gas)
        except NoGasData:
            raise
        except UnitError as error:
            self._note_fault(record, f"{field}: {error}")
            return None

    def _note_fault(self, record: Record, cause: str) -> None:
        self.fault = self.fault or error_at(record, cause)

    @cached_property
    def mean_gas(self) -> Gas:
        return mix((gas, 1) for gas in self.gases.values())

    def gas_at(self, name: str | None) -> Gas:
        """Without a scenario, the mix is not known: all but sources get the sources' mean."""
        return self.mean_gas | self.gases.get(name or "", {})

    @cached_property
    def component(self) -> dict[str, int]:
        ends = [(a.tail, a.head) for a in self.arcs.values() if a.tail and a.head]
        return components(self.nodes, ends)

    @cached_property
    def has_loose_ends(self) -> bool:
        return any(a.tail not in self.nodes or a.head not in self.nodes for a in self.arcs.values())

    @cached_property
    def is_connected(self) -> bool:
        return not any(self.component.values())

    @cached_property
    def boundary(self) -> dict[str, Node]:
        return {name: node for name, node in self.nodes.items() if node.kind != "innode"}

    @cached_property
    def pipes_at(self) -> dict[str, list[str]]:
        incident: dict[str, list[str]] = {}
        for name, arc in self.arcs.items():
            for end in {arc.tail, arc.head} if arc.kind in PIPES else ():
                incident.setdefault(end or "", []).append(name)
        return incident
