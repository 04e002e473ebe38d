"""The states among the inputs by their scenario, and the other reports that came with them."""

import math
import numbers
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from ..._data.format.grammar import Element
from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT, Network
from ..._data.instance.spellings import is_called
from ..._data.records import Record, is_report
from ..._data.records.results import (
    STATE_KINDS,
    STATE_QUANTITIES,
    is_result,
    state_quantities,
    time_of,
)
from ..._data.typed.numbers import clock
from ..._data.units.catalog import admitted
from ..._data.units.unit import UnitError
from ..._data.units.values import NoGasData, air_pressure, value_in
from ..._errors import GaslibError, did_you_mean, listed, quoted
from ..._files.inputs.inputs import Inputs
from ..._files.inputs.source import Source
from ..._physics.gases.physics import gases_of_state

#: The `file` and `scenario` of a state; either may be absent.
StateKey = tuple[str | None, str | None]
_LARGEST = 1e50
#: The fields that verify checks, and those that only follow from them.
_KNOWN = {"kind", "file", "scenario", "solution", "id", "of", "mode", "configuration", "origin"}
_KNOWN |= {"ratio", "gasOut"}
_KNOWN |= {"time", *STATE_QUANTITIES["state"]}


class StateRecords(NamedTuple):
    """Those of one scenario, with their quantities in the units that solve writes."""

    by_id: dict[str, Record]
    machines: list[Record]

    def unchecked_fields(self) -> list[str]:
        fields = dict.fromkeys(key for record in self.by_id.values() for key in record)
        return [key for key in fields if re.split(r"[ .]", key)[0] not in _KNOWN]


class States:
    """Each state is read again when it is asked for, as there may be thousands."""

    def __init__(
        self, inputs: Inputs, sources: Iterable[Source], also: Collection[str] = ()
    ) -> None:
        """Reports of other kinds than results and those in `also` are refused."""
        self._inputs = inputs
        self._sources: dict[StateKey, list[Source]] = {}
        #: The reports that are no part of a state, such as verdicts.
        self.reports: list[Record] = []
        for source in sources:
            if source.state_of is not None:
                self._sources.setdefault(source.state_of, []).append(source)
            elif source.doc is None and source.items:
                self.reports += inputs.records(source)
                if others := {r["kind"] for r in self.reports if not is_result(r)} - set(also):
                    cause = (
                        f"this is a report ({listed(sorted(others))}), and not the records of a "
                        "file"
                    )
                    raise GaslibError(cause, source.name)

    def __iter__(self) -> Iterator[StateKey]:
        return iter(self._sources)

    def __contains__(self, key: object) -> bool:
        return key in self._sources

    def read(self, key: StateKey, network: Network | None) -> StateRecords:
        return checked_state(self.records(key), network, self._inputs.options.time)

    def records(self, key: StateKey) -> Iterator[Record]:
        return (r for source in self._sources[key] for r in self._inputs.records(source))

    def machines(self, key: StateKey) -> list[Record]:
        records = self.records(key)
        return checked_state(
            (record for record in records if record["kind"] == "machine"), None
        ).machines

    def first_record(self, key: StateKey) -> Record:
        return next(iter(list(self._inputs.records(self._sources[key][0]))))

    def first_sources(self, wanted: Sequence[str]) -> list[Source]:
        """One for each state, to be handed to jobs."""
        return [self._sources[key][0] for key in self.called_any(wanted)]

    def called_any(self, wanted: Sequence[str]) -> list[StateKey]:
        if not wanted:
            return list(self)
        return list(dict.fromkeys(key for name in wanted for key in self.called(name)))

    def called(self, wanted: str | None) -> list[StateKey]:
        """Those of the scenario with this file name or id; all if none is wanted."""
        keys = list(self)
        if not (wanted and keys):
            return keys
        found = [key for key in keys if key[0] and is_called(key[0], wanted)]
        found = found or [key for key in keys if key[1] == wanted or key == (None, None)]
        if not found and not self.verdict_of(wanted, wanted):
            hint = did_you_mean(wanted, [name or "" for key in keys[:5000] for name in key])
            raise GaslibError(f"there is no state of the scenario {quoted(wanted)}{hint}")
        return found

    def of_scenario(self, file: str, scenario: str, *, is_only: bool = False) -> StateKey | None:
        """Files move, so a directory counts only where it is needed to tell states apart.

        A state that names no scenario belongs to the only one.
        """
        named = [
            key
            for key in self
            if key[1] == scenario or (not key[0] and is_called(file, key[1] or ""))
        ]
        for simplified in (os.path.abspath, os.path.basename):
            found = [key for key in named if simplified(key[0] or file) == simplified(file)]
            if len(found) == 1:
                return found[0]
        if is_only and len(named) == 1:
            return named[0]
        return (None, None) if is_only and (None, None) in self else None

    def only(self, wanted: str | None) -> StateKey | None:
        keys = self.called(wanted)
        if len(keys) > 1:
            names = listed(str(file or scenario) for file, scenario in keys)
            raise GaslibError(f"there are states of {names}; pick one with --scenario")
        return keys[0] if keys else None

    @property
    def verdicts(self) -> list[Record]:
        return [report for report in self.reports if report["kind"] == "verdict"]

    def verdict_of(self, file: str | None, scenario: str | None) -> Record | None:
        """That with this file name, else that with this id."""
        by_file = [v for v in self.verdicts if file and is_called(str(v.get("file")), file)]
        by_id = [v for v in by_file or self.verdicts if v.get("scenario") == scenario]
        return next(iter(by_id or by_file), None)


def why_no_state(verdict: Record) -> str:
    name = verdict.get("scenario")
    status = verdict.get("status")
    if status == "feasible":
        return f"there is no state of scenario {name}, as solve ran without --states"
    return f"there is no state of scenario {name}, as it is {status}: {verdict.get('reason')}"


def _at_time(records: Iterable[Record], wanted: float | None) -> Iterator[Record]:
    """Raises GaslibError unless that leaves one state."""
    times: set[float] = set()
    for record in records:
        if is_report(record) and record["kind"] in STATE_KINDS:
            if (time := time_of(record)) is not None:
                times.add(time)
            if time is None or (len(times) == 1 if wanted is None else abs(time - wanted) < 1e-3):
                yield record
    if wanted is None and len(times) > 1:
        raise GaslibError(
            f"this is a run over time, with {len(times):,} states from {clock(min(times))} to "
            f"{clock(max(times))}; pick one with --time"
        )
    if wanted is not None and all(abs(time - wanted) >= 1e-3 for time in times):
        near = sorted(sorted(times, key=lambda time: abs(time - wanted))[:2])
        hint = f"the nearest are at {' and '.join(map(clock, near))}" if near else "it has no times"
        raise GaslibError(f"there is no state at {clock(wanted)}; {hint}")


def checked_state(
    records: Iterable[Record], network: Network | None, time: float | None = None
) -> StateRecords:
    """Mass flows and powers are converted with the gas that the state has in each place."""
    state = StateRecords({}, [])
    chosen = list(_at_time(records, time))
    gases = gases_of_state(network, chosen) if any(map(has_other_flow, chosen)) else {}
    for record in chosen:
        key = "id" if record["kind"] == "state" else "station"
        name = record.get(key)
        file, line = record.pop("readAt", None) or (None, None)
        if not isinstance(name, str):
            raise GaslibError(f'a {record["kind"]} record needs an "{key}"', file, line)
        gas = gases.get(name, network.mean_gas if network else None)
        if network and key == "id" and name not in network.nodes and name not in network.arcs:
            spellings = network.node_spellings if record.get("pressure") else network.arc_spellings
            name = record["id"] = spellings.find(name)
        if key == "station":
            state.machines.append(record)
        elif state.by_id.setdefault(name, record) is not record:
            cause = f"the state has {quoted(name)} twice; give only one state of each scenario"
            raise GaslibError(cause, file, line)
        for field in ("mode", "configuration"):
            if isinstance(record.get(field), float):  # pandas has NaN for an empty cell
                record[field] = None if math.isnan(record[field]) else f"{record[field]:g}"
        if isinstance(record.get("mode"), str):
            record["mode"] = record["mode"].strip().lower()
        is_reading = "gaugePressure" in record and record["gaugePressure"] == record.get("pressure")
        for field, item, element in list(state_quantities(record)):
            try:
                record[field] = {"value": _value(item, element, gas), "unit": element.usual_unit}
            except NoGasData as lack:
                cause = (
                    f"state of {name}: its {field} needs a {lack}, but no source of the net has one"
                )
                raise GaslibError(cause, file, line) from None
            except UnitError as error:
                raise GaslibError(f"state of {name}: {field}: {error}", file, line) from None
        if network and record.get("gaugePressure") and (is_reading or not record.get("pressure")):
            pressure = record["gaugePressure"]["value"] + air_pressure(network.height_at(name))
            record["pressure"] = {"value": pressure, "unit": PRESSURE_UNIT}
    return state


def has_other_flow(record: Record) -> bool:
    flow = record.get("flow")
    return isinstance(flow, dict) and flow.get("unit") != FLOW_UNIT


def _value(item: Record, element: Element, gas: Record | None) -> float:
    value = item.get("value")
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise UnitError("its value is not a number")
    if not item["unit"] or not isinstance(item["unit"], str):
        raise UnitError("it has no unit")
    assert element.quantity is not None
    admitted(item["unit"], element.quantity)
    converted = value_in(item | {"value": float(value)}, element, gas=gas)
    if abs(converted) > _LARGEST:
        raise UnitError(f"{value:g} is too large to compute with")
    return converted
