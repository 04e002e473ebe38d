"""A compressor station that is known only by its data sheet, as a record of a cs file.

It gets one piston compressor, as only that kind has a fixed efficiency and a largest ratio. The
machine is so large, and can be turned down so far, that neither its volume nor its speed binds.
"""

import math
import os
from collections.abc import Iterable, Mapping

from ..._data.format.scalars import tidy
from ..._data.format.table import CS, DRIVES
from ..._data.instance.machines import PistonCompressor, Station
from ..._data.records import FORMAT, Record
from ..._data.units.values import value_in
from .table_rows import TableCell, TableRow

POWER_MAX = DRIVES["steamTurbine"].children["powerMax"].element
DATA_SHEET = ("powerMax", "ratioMax", "efficiency", "fuelEfficiency")
_MACHINE, _DRIVE = "machine", "drive"
#: In kW for the power. Neither of the first two binds in any real station.
_DEFAULTS = {"powerMax": 1e6, "ratioMax": 100, "efficiency": 0.8, "fuelEfficiency": 0.35}
#: Per minute, and in m3. Together they allow from 1 ml to 100 m3 a second at the inlet.
_SPEEDS, _VOLUME, _TURN_DOWN = (6, 6000), 1, 1e-5


def take_data_sheet(row: TableRow) -> dict[str, float]:
    """Take the cells of a data sheet out of the row, and return their values."""
    values: dict[str, float] = {}
    for name in DATA_SHEET:
        if cell := row.cells.pop(name, None):
            try:
                values[name] = _value(row, name, cell)
            except ValueError as error:
                row.fault_in(cell, str(error))
    return values


def _value(row: TableRow, name: str, cell: TableCell) -> float:
    if name == "powerMax":
        value = value_in(row.quantity(cell, POWER_MAX), POWER_MAX)
        if not 0 < value < math.inf:
            raise ValueError("it must be a positive power")
        return value
    value, unit = row.amount(cell)
    if unit not in ("", "-", "1", *["%"] * (name != "ratioMax")):
        raise ValueError("it takes no unit")
    value = round(value / 100, 12) if unit == "%" else value
    if name == "ratioMax" and not 1 < value < math.inf:
        raise ValueError("it must be above 1, as it is the outlet's pressure over the inlet's")
    if name != "ratioMax" and not 0 < value <= 1:
        raise ValueError("it must be above 0 and at most 1; write it like 0.8 or 80%")
    return value


def defaults_for(values: Mapping[str, float]) -> list[str]:
    """Name the defaults that a station with these values gets, but for those that never bind."""
    return [f"{name} {_DEFAULTS[name]}" for name in DATA_SHEET[2:] if name not in values]


def data_sheet_of(station: Station) -> dict[str, float] | None:
    """Return the values of a station that was made here, and None for any other."""
    machine = station.machines.get(_MACHINE)
    if not isinstance(machine, PistonCompressor) or len(station.machines) > 1 or not machine.drive:
        return None
    if (machine.operating_volume, machine.flow_reduction) != (_VOLUME, _TURN_DOWN):
        return None
    return {
        "powerMax": tidy(machine.drive.power_fit[0]),
        "ratioMax": tidy(machine.compression_ratio_max),
        "efficiency": machine.adiabatic_efficiency,
        "fuelEfficiency": round(1 / machine.drive.energy_rate_fit[1], 12),
    }


def station_record(name: str, given: Mapping[str, float]) -> Record:
    values = _DEFAULTS | dict(given)

    def fit(prefix: str, *coefficients: float) -> Record:
        return {
            f"{prefix}_coeff_{n}": {"value": tidy(each)} for n, each in enumerate(coefficients, 1)
        }

    machine = {
        "id": _MACHINE,
        "drive": _DRIVE,
        "speedMin": {"value": _SPEEDS[0], "unit": "per_min"},
        "speedMax": {"value": _SPEEDS[1], "unit": "per_min"},
        "operatingVolume": {"value": _VOLUME, "unit": "m_cube"},
        "maximalTorque": {"value": 0, "unit": "kNm"},  # which means no limit
        "maximalCompressionRatio": {"value": tidy(values["ratioMax"])},
        "adiabaticEfficiency": {"value": values["efficiency"]},
        "additionalReductionVolFlow": {"value": _TURN_DOWN},
    }
    drive = {"id": _DRIVE} | fit("energy_rate_fun", 0, 1 / values["fuelEfficiency"], 0)
    drive |= fit("power_fun", values["powerMax"], 0, 0)
    unit = {"id": _MACHINE, "nominalSpeed": _SPEEDS[1]}
    stage = {"stageNr": 1, "nrOfParallelUnits": 1, "compressor": [unit]}
    configuration = {"confId": "running", "nrOfSerialStages": 1, "stage": [stage]}
    return {
        "kind": "compressorStation",
        "doc": "cs",
        "id": name,
        "compressors": {"pistonCompressor": [machine]},
        "drives": {"gasDrivenMotor": [drive]},
        "configurations": {"configuration": [configuration]},
        "line": 1,
    }


def cs_file(net: str, stations: Iterable[Record]) -> list[Record]:
    """Return the records of a cs file for the net of this name."""
    remark = " These machines stand for data sheets. Their volumes and speeds mean nothing. "
    header = {"kind": CS.root.name, "doc": "cs", "format": FORMAT, "comments": [remark], "line": 1}
    return [record | {"file": f"{os.path.splitext(net)[0]}.cs"} for record in (header, *stations)]
