"""Compressors and drives against their own data."""

import math
from collections.abc import Iterable, Iterator

from ..._data.instance.effective_bounds import exceeds
from ..._data.instance.infrastructure import (
    Drive,
    Machine,
    PistonCompressor,
    Station,
    TurboCompressor,
)
from ..._data.instance.instance_builder import parts_of
from ..._data.records import Path, Record
from ..._data.records.rules import WARNING, Defect, Rule
from ..._data.units.values import show
from .references import stages_of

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
NO_OPERATING_RANGE = Rule(
    "no-operating-range",
    WARNING,
    "A machine cannot run at any speed, or a drive gives no power.",
    "No flow has a positive head and efficiency between the surge line and the choke line, or the"
    " power function is nowhere positive. Fits that were left at 0 do this.",
)

_SPEEDS_TRIED = 8
#: In kelvin.
_TEMPERATURES_TRIED = (253.15, 288.15, 313.15)
_PER_MINUTE, _KILO = 60, 1000
_RELATIVE_MISS, _EFFICIENCY_MISS = 0.15, 0.1


def check_machines(record: Record, station: Station) -> Iterator[Defect]:
    """`station` was built from `record`."""
    yield from _check_speeds(record, station)
    for machine in station.machines.values():
        misfits = (
            list(_check_isolines(record, machine)) if isinstance(machine, TurboCompressor) else []
        )
        yield from misfits or _check_range(record, machine)
    for drive in station.drives.values():
        speeds = [s for m in station.machines.values() if m.drive is drive for s in _speeds(m)]
        yield from list(_check_drive(record, drive)) or _check_power(record, drive, speeds)


def _speeds(machine: Machine) -> list[float]:
    """None if its range of speeds is faulty, which has a finding of its own."""
    low, high = machine.speed_min, machine.speed_max
    steps = range(_SPEEDS_TRIED + 1) if 0 <= low <= high < math.inf else ()
    return [low + (high - low) * step / _SPEEDS_TRIED for step in steps]


def _check_range(record: Record, machine: TurboCompressor | PistonCompressor) -> Iterator[Defect]:
    speeds = _speeds(machine)
    cause = None
    if isinstance(machine, PistonCompressor):
        if machine.speed_max == 0 or 0 <= machine.compression_ratio_max <= 1:
            cause = "its speedMax or its maximalCompressionRatio lets it compress nothing"
        elif machine.adiabatic_efficiency == 0:
            cause = "its adiabaticEfficiency is 0"
    elif speeds and math.isfinite(sum((*machine.head_fit, *machine.surge_fit, *machine.choke_fit))):
        spans = [(speed, span) for speed in speeds if (span := machine.flow_range(speed))]
        if not spans:
            cause = "at no speed does any flow lie between its surge line and its choke line"
        elif all(machine.efficiency(q, speed) <= 0 for speed, s in spans for q in (*s, sum(s) / 2)):
            cause = "its efficiency is not positive anywhere in its range"
    if cause:
        yield Defect(NO_OPERATING_RANGE, record, machine.place, cause)


def _check_power(record: Record, drive: Drive, speeds: list[float]) -> Iterator[Defect]:
    powers = [drive.available_power(n, t) for n in speeds for t in _TEMPERATURES_TRIED]
    is_blank = bool(drive.power_fit) and not any(drive.power_fit)
    if is_blank or (powers and all(power <= 0 for power in powers)):
        yield Defect(NO_OPERATING_RANGE, record, drive.place, "it gives no power at any speed")


def _check_speeds(record: Record, station: Station) -> Iterator[Defect]:
    for path, configuration, _ in parts_of(record, "configurations"):
        for stage_path, stage in stages_of(path, configuration):
            for index, unit in enumerate(stage.get("compressor", ())):
                speed = unit.get("nominalSpeed")
                machine = station.machines.get(unit.get("id"))
                if not isinstance(speed, int | float) or machine is None:
                    continue
                low, high = machine.speed_min * _PER_MINUTE, machine.speed_max * _PER_MINUTE
                if low <= high and (exceeds(low, speed) or exceeds(speed, high)):
                    span = f"{show(low)} to {show(high, 'per_min')}"
                    cause = f"nominalSpeed {show(speed)} is not within {span}"
                    yield Defect(
                        SPEED_OUT_OF_RANGE, record, (*stage_path, "compressor", index), cause
                    )


def _check_isolines(record: Record, machine: TurboCompressor) -> Iterator[Defect]:
    points = [point for point in machine.measurements if point.head]
    heads = [(machine.head(p.flow, p.speed) / _KILO, p.head / _KILO) for p in points]
    yield from _worst_miss(record, machine.place, "n_isoline", "adiabaticHead", heads)
    shares = [(machine.efficiency(p.flow, p.speed), p.efficiency) for p in points if p.efficiency]
    yield from _worst_miss(record, machine.place, "eta_ad_isoline", "adiabaticEfficiency", shares)


def _check_drive(record: Record, drive: Drive) -> Iterator[Defect]:
    powers = [
        (drive.available_power(speed, temperature or math.nan) / _KILO, power / _KILO)
        for speed, power, temperature in drive.power_measurements
    ]
    yield from _worst_miss(record, drive.place, "power_fun", "maximalPower", powers)
    fuels = [(drive.fuel(power) / _KILO, fuel / _KILO) for power, fuel in drive.fuel_measurements]
    yield from _worst_miss(record, drive.place, "energy_rate_fun", "fuelConsumption", fuels)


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
