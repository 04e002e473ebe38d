"""Mass flows and powers of tables as volumes, wherever GasLib XML cannot hold them."""

from collections.abc import Iterator

from ..._data.format.grammar import Element
from ..._data.instance.building.net_builder import build_network
from ..._data.instance.network import FLOW_UNIT
from ..._data.instance.nomination import LacksGas, Nomination, unconvertible
from ..._data.records import Record, numbers
from ..._data.typed.table_faults import Faults
from ..._data.units.unit import UnitError
from ..._data.units.values import unit_of, value_in
from ..._errors import GaslibError, Notice
from ..._tools.transforms.remaining_parts import flow_quantity

_IN_ENERGY = "give its flow in MW or in m3/h, or set it with simulate --set, which takes kg/s"


def with_volumes(files: dict[str, list[Record]], net: list[Record], faults: Faults) -> None:
    """In place. `net` has the records of the net that the scenarios belong to."""
    foreign = {file: list(_foreign_flows(records)) for file, records in files.items()}
    if not any(foreign.values()):
        return
    network = build_network(net)
    for file, flows in foreign.items():
        header, *body = files[file]
        nomination = Nomination(header, body, network) if flows and header["doc"] == "scn" else None
        try:
            for record, item, element in flows if nomination else ():
                assert nomination is not None
                nomination.require_known_gas(record, [unit_of(item, element).dimension], _IN_ENERGY)
        except GaslibError as error:
            faults.add(error.cause, file, None)
            continue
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
            faults.add(f"{fault}; give the tables of the net too, or --net", file, None)
    cause = (
        "mass flows, and bounds in units of power, are written as volumes, by the gas of the "
        "sources"
    )
    faults.tell(Notice("volumes", cause, label="note"))


def _foreign_flows(records: list[Record]) -> Iterator[tuple[Record, Record, Element]]:
    for record in records:
        for _, item, element in numbers(record):
            if element.quantity and item["unit"] not in element.quantity.units:
                yield record, item, element
