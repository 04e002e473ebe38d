"""The reports that solve and simulate write, and the quantities in them."""

from collections.abc import Collection, Iterator
from typing import Any

from ..format.grammar import Element
from ..format.table import FLOW_BOUND, NODES, POWER_BOUND, SCN, all_elements

#: The reports that make up the state of one scenario.
STATE_KINDS = ("state", "machine")
RESULT_KINDS = (*STATE_KINDS, "verdict", "finding")
#: The reports that convert-units takes.
CONVERTIBLE_KINDS = (*RESULT_KINDS, "balance", "bounds")
_BY_NAME = {element.name: element for element in all_elements()}
#: By kind and field, the element of the format whose units it has.
STATE_QUANTITIES = {
    "state": {
        "pressure": SCN.kinds["node"].children["pressure"].element,
        "gaugePressure": _BY_NAME["pressureLoss"],
        "flow": FLOW_BOUND,
        "flowOut": FLOW_BOUND,
        "power": _BY_NAME["compressorPower"],
        "speed": _BY_NAME["speedLimit"],
        "linepack": _BY_NAME["operatingVolume"],
        "calorificValue": _BY_NAME["calorificValue"],
        "molarMass": _BY_NAME["molarMass"],
        "wobbeIndex": _BY_NAME["calorificValue"],
        "normDensity": _BY_NAME["normDensity"],
    },
    "machine": {
        "volumeFlow": _BY_NAME["volumetricFlowrate"],
        "head": _BY_NAME["adiabaticHead"],
        "speed": _BY_NAME["speed"],
        "power": _BY_NAME["compressorPower"],
        "fuel": _BY_NAME["fuelConsumption"],
    },
}
_QUANTITIES = {
    "balance": dict.fromkeys(("supply", "demand", "imbalance"), FLOW_BOUND),
    "bounds": {
        name: NODES["source"].children[name].element
        for name in ("pressureMin", "pressureMax", "flowMin", "flowMax")
    },
}
#: The plain numbers of a machine.
MACHINE_NUMBERS = ("ratio", "efficiency")


def is_result(record: dict[str, Any]) -> bool:
    """Whether it is one of the records that solve or simulate write."""
    return is_among(record, RESULT_KINDS)


def is_among(record: dict[str, Any], kinds: Collection[str]) -> bool:
    """Of the findings, only those about a state count."""
    kind = record.get("kind")
    return kind in kinds and (kind != "finding" or "scenarioFile" in record)


def report_quantities(record: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], Element]]:
    """Those of a balance or of a node's bounds, each with its field."""
    for part in (record, *record.get("components", ())):
        for field, element in _QUANTITIES[record["kind"]].items():
            if isinstance(part.get(field), dict) and "unit" in part[field]:
                yield (
                    field,
                    part[field],
                    POWER_BOUND if record.get("basis") == "energy" else element,
                )


def state_quantities(record: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any], Element]]:
    """Each with its field. A bare number is in the usual unit, and becomes a quantity."""
    for field, element in STATE_QUANTITIES.get(record["kind"], {}).items():
        if record.get(field) is not None:
            if not isinstance(record[field], dict):
                record[field] = {"value": record[field], "unit": element.usual_unit}
            record[field].setdefault("unit", "")
            yield field, record[field], element


def time_of(record: dict[str, Any], field: str = "time") -> float | None:
    """In seconds, for a record of a run over time."""
    time = record.get(field)
    return time if isinstance(time, int | float) and time == time else None


def without_place(record: dict[str, Any]) -> dict[str, Any]:
    """Readers note where a state was read, for messages. That is no part of the record."""
    if record["kind"] in STATE_KINDS:
        record.pop("readAt", None)
    return record


FEASIBLE, INFEASIBLE, UNDECIDED = STATUSES = ("feasible", "infeasible", "undecided")
#: Those that only simulate gives.
VIOLATED, FAILED = "violated", "failed"
