"""A scenario from its nomination."""

from types import MappingProxyType

import orjson

from ...format.table import GAS_FIELDS, SCN
from ...records import CHECKSUM, Record, error_at
from ..network import Network
from ..nomination import Nomination
from ..scenario import Scenario, nomination_of
from .si_values import Values


def build_scenario(nomination: Nomination) -> Scenario:
    """Raises GaslibError for a value that cannot be read, and for a node that the net lacks."""
    nomination.require_sound_ids()
    header = nomination.header
    values = Values()
    gases = {}
    set_pressures = dict[str, float]()
    temperatures = dict[str, float]()
    for record in nomination.unusual_entries:
        kind = record["kind"]
        name = record["id"]
        si = values.of(record, SCN.kinds[kind])
        if kind == "node" and not GAS_FIELDS.isdisjoint(record):
            gases[name] = si.gas()
        elif (pressure := si.optional("pressureSet")) is not None:
            _set_once(set_pressures, record, "pressureSet", pressure)
        elif (temperature := si.optional("ambientTemperature")) is not None:
            _set_once(temperatures, record, "ambientTemperature", temperature)
    si = values.of(header, SCN.header)
    day = (header.get("dataDate") or header.get("contractDate") or {}).get("value")
    scenario = Scenario(
        header["id"],
        "scenario",
        header["file"],
        header["line"],
        si.optional("scenarioProbability"),
        si.optional("scenarioTemperature"),
        si.optional("ambientTemperature"),
        si.optional("soilTemperature"),
        day and day[:10],
        MappingProxyType(gases),
        MappingProxyType(set_pressures),
        MappingProxyType(temperatures),
        nomination,
        si.optional("temperatureMin"),
        si.optional("temperatureMax"),
    )
    if values.flaw:
        raise values.flaw
    return scenario


def _set_once(values: dict[str, float], record: Record, field: str, value: float) -> None:
    if values.setdefault(record["id"], value) != value:
        raise error_at(record, f"is listed twice, with another {field}; keep only one entry")


def free_scenario(network: Network) -> Scenario:
    """One that nominates nothing, so that only the net's bounds hold."""
    header = {"kind": "scenario", "doc": "scn", "id": "free", "file": network.file}
    return build_scenario(Nomination(header | {"line": network.line}, (), network))


def packed_records(scenario: Scenario) -> bytes:
    """Return the header and the entries as JSON. Equal scenarios give equal bytes."""
    nomination = nomination_of(scenario)
    header = {key: value for key, value in nomination.header.items() if key != CHECKSUM}
    return orjson.dumps([header, *nomination.records], option=orjson.OPT_SORT_KEYS)


def unpacked_scenario(records: bytes, network: Network) -> Scenario:
    header, *entries = orjson.loads(records)
    return build_scenario(Nomination(header, entries, network))
