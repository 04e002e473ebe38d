"""Stations, decision groups and scenarios from the records of cs, cdf and scn files."""

import math
from collections.abc import Iterable, Iterator
from types import MappingProxyType
from typing import TypeVar

import orjson

from ..format.table import CDF, CS, GAS_FIELDS, SCN, SWITCHES
from ..records import CHECKSUM, LineOf, Path, Record, error_at
from .infrastructure import (
    Configuration,
    Decision,
    DecisionGroup,
    Drive,
    Fit,
    OperatingPoint,
    PistonCompressor,
    PowerPoint,
    Station,
    Switch,
    Threshold,
    TurboCompressor,
)
from .net_builder import Fields, Values
from .network import Located, Network
from .nomination import Nomination
from .scenario import Scenario, nomination_of

_Part = TypeVar("_Part", bound=Located)
_STATION = CS.kinds["compressorStation"]
_DIRECTIONS = {"0": 1, "forward": 1, "1": -1, "backward": -1}


def parts_of(station: Record, group: str) -> Iterator[tuple[Path, Record, str]]:
    """The machines, drives or configurations of a station, each with its path and kind."""
    for kind in _STATION.children[group].element.children:
        for index, part in enumerate(station.get(group, {}).get(kind, ())):
            yield (group, kind, index), part, kind


class PartBuilder:
    def __init__(self, record: Record, line_of: LineOf, values: Values) -> None:
        self._record = record
        self._line_of = line_of
        self._values = values

    def _place(self, path: Path, kind: str, name: object) -> tuple[str, str, str, int]:
        record = self._record
        line = self._line_of(record, path) if path else record["line"]
        return str(name or ""), kind, record["file"], line

    def _by_id(self, parts: Iterable[_Part]) -> MappingProxyType[str, _Part]:
        found: dict[str, _Part] = {}
        for part in parts:
            if found.setdefault(part.id, part) is not part:
                self._values.flaw = self._values.flaw or part.error("its id is already used")
        return MappingProxyType(found)

    def _parts(self, group: str) -> Iterator[tuple[Path, Fields, str]]:
        whole = self._values.of(self._record, _STATION)
        for kind in _STATION.children[group].element.children:
            for index, si in enumerate(whole.each(group, kind)):
                yield (group, kind, index), si, kind

    def station(self) -> Station:
        record = self._record
        drives = self._by_id(self._drive(*part) for part in self._parts("drives"))
        machines = (
            self._machine(path, si, kind, drives.get(si.node.get("drive", "")))
            for path, si, kind in self._parts("compressors")
        )
        costs = (record.get(name, 0) for name in ("buildingCost", "upgradeCost"))
        return Station(
            *self._place((), record["kind"], record.get("id")),
            self._by_id(machines),
            drives,
            self._by_id(self._configuration(*part) for part in parts_of(record, "configurations")),
            *(math.nan if isinstance(cost, str) else float(cost) for cost in costs),
        )

    def _drive(self, path: Path, si: Fields, kind: str) -> Drive:
        is_steam = kind == "steamTurbine"
        is_long = kind == "gasTurbine" or (
            kind == "electricMotor" and "power_fun_coeff_4" in si.node
        )
        points = []
        for block in si.each("maximalPowerMeasurements"):
            series = [
                (each, block.value_of_part("ambientTemperature", each))
                for each in block.each("ambientTemperature")
            ]
            for part, temperature in [(block, None), *series]:
                points += [
                    PowerPoint(speed, power, temperature)
                    for speed, power in _rows(part, "speed", "maximalPower")
                ]
        fuels = (
            (power, fuel)
            for block in si.each("specificEnergyConsumptionMeasurements")
            for power, fuel in _rows(block, "compressorPower", "fuelConsumption")
        )
        return Drive(
            *self._place(path, kind, si.node.get("id")),
            _fit(si, "energy_rate_fun", 3),
            _fit(si, "power_fun", 0 if is_steam else 9 if is_long else 3),
            si("powerMin", 0.0),
            si("powerMax", math.nan if is_steam else math.inf),
            si.node.get("explicit") is not False,
            tuple(points),
            tuple(fuels),
            path,
        )

    def _machine(
        self, path: Path, si: Fields, kind: str, drive: Drive | None
    ) -> TurboCompressor | PistonCompressor:
        machine = (
            *self._place(path, kind, si.node.get("id")),
            drive,
            si("speedMin"),
            si("speedMax"),
            path,
        )
        if kind == "pistonCompressor":
            return PistonCompressor(
                *machine,
                si("operatingVolume"),
                si("maximalTorque", 0) or math.inf,
                si("maximalCompressionRatio"),
                si("adiabaticEfficiency"),
                si("additionalReductionVolFlow", 0) or 1.0,
            )
        series: list[tuple[Fields, float | None]] = [
            (each, None) for each in si.each("surgelineMeasurements")
        ]
        for block in si.each("characteristicDiagramMeasurements"):
            series += [
                (each, block.value_of_part("adiabaticEfficiency", each))
                for each in block.each("adiabaticEfficiency")
            ]
        return TurboCompressor(
            *machine,
            _fit(si, "n_isoline", 9),
            _fit(si, "eta_ad_isoline", 9),
            _fit(si, "surgeline", 3),
            _fit(si, "chokeline", 3),
            si.node.get("surgelineMode", "surgeline"),
            si.node.get("chokelineMode", "chokeline"),
            tuple(
                OperatingPoint(flow, head, speed, efficiency)
                for part, efficiency in series
                for flow, head, speed in _rows(part, "volumetricFlowrate", "adiabaticHead", "speed")
            ),
        )

    def _configuration(self, path: Path, configuration: Record, kind: str) -> Configuration:
        stages = configuration.get("stage", ())
        if all(type(stage.get("stageNr")) is int for stage in stages):
            stages = sorted(stages, key=lambda stage: stage["stageNr"])
        return Configuration(
            *self._place(path, kind, configuration.get("confId")),
            tuple(
                tuple(unit.get("id", "") for unit in stage.get("compressor", ()))
                for stage in stages
            ),
        )

    def decision_group(self) -> DecisionGroup:
        record = self._record
        si = self._values.of(record, CDF.kinds[record["kind"]])
        return DecisionGroup(
            *self._place((), record["kind"], record.get("id")),
            tuple(
                self._decision(("decision", index), each)
                for index, each in enumerate(record.get("decision", ()))
            ),
            tuple(tuple(_thresholds(span)) for span in si.each("validity")),
        )

    def _decision(self, path: Path, decision: Record) -> Decision:
        switches = (
            Switch(
                *self._place((*path, kind, index), kind, switch.get("id")),
                switch.get("value") is True,
                _DIRECTIONS.get(switch.get("flowDirection"), 0),
                switch.get("mode") if kind != "valve" else None,
                switch.get("config") if kind == "compressorStation" else None,
            )
            for kind in SWITCHES
            for index, switch in enumerate(decision.get(kind, ()))
        )
        return Decision(
            *self._place(path, "decision", decision.get("id")),
            tuple(self._by_id(switches).values()),
        )


def _fit(si: Fields, name: str, count: int) -> Fit:
    return tuple(si(f"{name}_coeff_{index}") for index in range(1, count + 1))


def _rows(block: Fields, *columns: str) -> Iterator[tuple[float, ...]]:
    """The measurements that can be read whole."""
    rows = (tuple(map(measurement, columns)) for measurement in block.each("measurement"))
    return (row for row in rows if not any(map(math.isnan, row)))


def _thresholds(span: Fields) -> Iterator[Threshold]:
    for side in ("min", "minEx", "max", "maxEx"):
        for end in span.each(side):
            day = end.node.get("date", {}).get("day")
            yield Threshold(side, end.optional("referenceTemperature"), day and day[:10])


# A scenario from its nomination.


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
