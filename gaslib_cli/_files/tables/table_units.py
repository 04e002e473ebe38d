"""What people type into tables, but GasLib XML cannot hold: gauge pressures, and mass flows."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from ..._data.format.grammar import Element, tidy
from ..._data.format.quantities import FLOW, NAMED, PRESSURE
from ..._data.format.table import NODES
from ..._data.instance.net_builder import build_network
from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT, TYPED_IN, Network
from ..._data.instance.nomination import PLAIN_KEYS, LacksGas, Nomination, unconvertible
from ..._data.records import Record, numbers
from ..._data.typed.table import Faults
from ..._data.units.unit import UnitError
from ..._data.units.values import field_in, is_gauge, typed_pressure, unit_of, value_in
from ..._errors import GaslibError, Notice, counted
from ..._tools.transforms.edits import flow_quantity

_IN_ENERGY = "give its flow in MW or in m3/h, or set it with simulate --set, which takes kg/s"


class TableUnits:
    """Turns gauge pressures and powers into absolute pressures and volumes, in place."""

    def __init__(self, net: Sequence[Record], faults: Faults) -> None:
        self._net = net
        self._faults = faults
        self._by_id = {record["id"]: record for record in net if "id" in record}
        self._gauges: Counter[str] = Counter()
        self._on_hills = 0
        self._has_volumes = False

    @cached_property
    def _network(self) -> Network:
        return build_network(self._net)

    def make_absolute(self, typed: Iterable[Record]) -> None:
        for record in typed:
            if record["doc"] == "scn" and record.keys() <= PLAIN_KEYS:
                continue
            for path, item, element in numbers(record):
                if element.quantity is not PRESSURE or not is_gauge(item["unit"]):
                    continue
                height = self._height(self._by_id.get(record.get("id"), {}), str(path[0]))
                if not height and item["unit"] in PRESSURE.units:
                    continue
                self._gauges[item["unit"]] += 1
                self._on_hills += bool(height)
                if not isinstance(item["value"], str):  # which is INF
                    item["value"] = tidy(typed_pressure(item["value"], item["unit"], height))
                item["unit"] = PRESSURE_UNIT

    def _height(self, element: Record, field: str) -> float:
        """Return the height of the gauge. A pipe has one limit, and its lower end gives it."""
        if element.get("kind") in NODES:
            return field_in(element, NODES[element["kind"]], "height", "m") or 0
        ends = (self._by_id.get(element.get(end), {}) for end in ("from", "to"))
        inlet, outlet = (self._height(end, "") if end.get("kind") in NODES else 0 for end in ends)
        if field == "pressureInMin":
            return inlet
        return outlet if field in ("pressureOutMax", "pressureSet") else min(inlet, outlet)

    def make_volumes(self, file: str, records: list[Record]) -> None:
        flows = list(_foreign_flows(records))
        if not flows:
            return
        self._has_volumes = True
        network = self._network
        header, *body = records
        nomination = Nomination(header, body, network) if header["doc"] == "scn" else None
        try:
            for record, item, element in flows if nomination else ():
                assert nomination is not None
                nomination.require_known_gas(record, [unit_of(item, element).dimension], _IN_ENERGY)
        except GaslibError as error:
            self._faults.add(error.cause, file, None)
            return
        try:
            # The mix at the exits must come from the flows as they were, so all gases come first.
            gases = [
                nomination.gas_at(nomination.flow_of(record))
                if nomination
                else network.gas_at(record["id"])
                for record, _, _ in flows
            ]
            for (record, item, element), gas in zip(flows, gases, strict=True):
                try:
                    volume = value_in(item, element, FLOW_UNIT, gas)
                except UnitError as error:
                    raise unconvertible(record, error) from None
                item |= flow_quantity(volume)
        except GaslibError as error:
            fault = error.fault if isinstance(error, LacksGas) else error.cause
            self._faults.add(f"{fault}; give the tables of the net too, or --net", file, None)

    def tell_changes(self) -> None:
        if self._on_hills:
            pressures = counted(self._on_hills, "gauge pressure is", "gauge pressures are")
            cause = (
                "a gauge shows the pressure over the air at its height, "
                f"but GasLib's barg does not; so {pressures} written in bar"
            )
            self._faults.tell(Notice("gauges", cause, label="note"))
        if self._has_volumes:
            cause = (
                "mass flows, and bounds in units of power, are written as volumes, by the gas of "
                "the sources"
            )
            self._faults.tell(Notice("volumes", cause, label="note"))

    def note_units(self, header: Record, typed: Counter[tuple[str, str]]) -> None:
        """Name in a net's documentation the typed units that XML loses, for the answers."""
        for name, opening in TYPED_IN.items():
            units = [unit for (quantity, unit), _ in typed.most_common() if quantity == name]
            lost = [unit for unit in units[:1] if unit not in NAMED[name].units]
            if name == "pressure" and self._gauges:
                gauge = self._gauges.most_common(1)[0][0]
                lost = [f"{gauge}, over the air at the height of each node"]
            earlier = header.get("documentation", "")
            if lost and opening not in earlier:
                header["documentation"] = f"{earlier} {opening}{lost[0]}.".lstrip()


def _foreign_flows(records: list[Record]) -> Iterator[tuple[Record, Record, Element]]:
    for record in records:
        is_plain = record["doc"] == "scn" and record.keys() <= PLAIN_KEYS
        if is_plain and all(item["unit"] in FLOW.units for item in record.get("flow", ())):
            continue
        for _, item, element in numbers(record):
            if element.quantity and item["unit"] not in element.quantity.units:
                yield record, item, element
