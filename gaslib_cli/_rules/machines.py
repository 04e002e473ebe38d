"""Compressors and drives against their own data."""

import math
from collections.abc import Iterable, Iterator

from .._analysis.bounds import exceeds
from .._analysis.fits import biquadratic, coefficients, measurements, quadratic
from .._defects import WARNING, Defect, Rule
from .._format.table import DRIVES, MACHINES
from .._records import Path, Record
from .._units.values import field_in, show
from .references import parts_of, stages_of

SPEED_OUT_OF_RANGE = Rule(
    "speed-out-of-range",
    WARNING,
    "A configuration runs a machine at a nominalSpeed outside its speed range.",
    "The characteristic diagram holds only between speedMin and speedMax.",
)
POOR_FIT = Rule(
    "poor-fit",
    WARNING,
    "A fitted curve is far from the measurements beside it.",
    "Speed isolines and a drive's power and energy rate must meet each measurement within 15 %, "
    "and efficiency isolines within 0.1. The coefficients presume m3/s, per_min, kJ/kg, kW and "
    "Celsius, so a fit made in other units fails. Measured values of 0 are left out.",
)

_RELATIVE_MISS, _EFFICIENCY_MISS = 0.15, 0.1


def check_machines(station: Record) -> Iterator[Defect]:
    yield from _check_speeds(station)
    for path, machine, kind in parts_of(station, "compressors"):
        if kind == "turboCompressor":
            yield from _check_isolines(station, path, machine)
    for path, drive, kind in parts_of(station, "drives"):
        yield from _check_drive(station, path, drive, kind)


def _check_speeds(station: Record) -> Iterator[Defect]:
    ranges = {
        machine.get("id"): [
            field_in(machine, MACHINES[kind], key) for key in ("speedMin", "speedMax")
        ]
        for _, machine, kind in parts_of(station, "compressors")
    }
    for path, configuration, _ in parts_of(station, "configurations"):
        for stage_path, stage in stages_of(path, configuration):
            for index, unit in enumerate(stage.get("compressor", ())):
                speed, (low, high) = (
                    unit.get("nominalSpeed"),
                    ranges.get(unit.get("id"), (None, None)),
                )
                if not isinstance(speed, int | float) or low is None or high is None or low > high:
                    continue
                if exceeds(low, speed) or exceeds(speed, high):
                    span = f"{show(low)} to {show(high, 'per_min')}"
                    cause = f"nominalSpeed {show(speed)} is not within {span}"
                    yield Defect(
                        SPEED_OUT_OF_RANGE, station, (*stage_path, "compressor", index), cause
                    )


def _check_isolines(station: Record, path: Path, machine: Record) -> Iterator[Defect]:
    element = MACHINES["turboCompressor"]
    groups = ("surgelineMeasurements", "characteristicDiagramMeasurements")
    points = [point for group in groups for point in measurements(machine, element, group)]
    points = [point for point in points if point["adiabaticHead"]]
    for name, measured in (
        ("n_isoline", "adiabaticHead"),
        ("eta_ad_isoline", "adiabaticEfficiency"),
    ):
        fit = coefficients(machine, element, name)
        if fit and len(fit) == 9:
            pairs = [
                (biquadratic(fit, point["volumetricFlowrate"], point["speed"]), point[measured])
                for point in points
                if measured in point
            ]
            yield from _worst_miss(station, path, name, measured, pairs)


def _check_drive(station: Record, path: Path, drive: Record, kind: str) -> Iterator[Defect]:
    element = DRIVES[kind]
    power, rate = (coefficients(drive, element, name) for name in ("power_fun", "energy_rate_fun"))
    if power:
        pairs = [
            (
                quadratic(power, point["speed"])
                if len(power) == 3
                else biquadratic(power, point["ambientTemperature"], point["speed"]),
                point["maximalPower"],
            )
            for point in measurements(drive, element, "maximalPowerMeasurements")
            if len(power) == 3 or "ambientTemperature" in point
        ]
        yield from _worst_miss(station, path, "power_fun", "maximalPower", pairs)
    if rate:
        pairs = [
            (quadratic(rate, point["compressorPower"]), point["fuelConsumption"])
            for point in measurements(drive, element, "specificEnergyConsumptionMeasurements")
        ]
        yield from _worst_miss(station, path, "energy_rate_fun", "fuelConsumption", pairs)


def _worst_miss(
    station: Record, path: Path, fit: str, measured: str, pairs: Iterable[tuple[float, float]]
) -> Iterator[Defect]:
    def excess(pair: tuple[float, float]) -> float:
        is_share = measured == "adiabaticEfficiency"
        return abs(pair[0] - pair[1]) / (
            _EFFICIENCY_MISS if is_share else _RELATIVE_MISS * abs(pair[1])
        )

    usable = [pair for pair in pairs if abs(pair[1]) > 1e-9 and math.isfinite(pair[1])]
    misses = [pair for pair in usable if excess(pair) > 1]
    if misses:
        fitted, actual = max(misses, key=excess)
        cause = (
            f"the {fit} fit misses {len(misses)} of {len(usable)} measurements; "
            f"at worst it gives {fitted:.4g} where {measured} is {actual:.4g}"
        )
        yield Defect(POOR_FIT, station, path, cause)
