"""What the tables of a net may give in short: defaults, loads and supplies, and data sheets."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ..._data.format.grammar import Element, tidy
from ..._data.format.table import CS, DRIVES, GAS_FIELDS, NODES, SCN
from ..._data.instance.infrastructure import PistonCompressor, Station
from ..._data.records import FORMAT, Record
from ..._data.typed.numbers import read_number
from ..._data.units.unit import UnitError
from ..._data.units.values import number, record_value, value_in
from ..._errors import quoted
from ..._tools.transforms.edits import exact_sum, flow_quantity
from .field_names import DEMAND, SUPPLY
from .rows import TableCell, TableRow

#: In 1000 m3/h. No real net comes near it.
_LARGEST_FLOW = 100_000
_GAS_FIELDS = [name for name in NODES["source"].children if name in GAS_FIELDS]
#: In the order and the usual units of those fields.
_GASES = {
    "natural": (10, 40.7, 0.781, 31.8, -0.0085, 7.4e-5, 17.45, 46.1, 199.0),
    "hydrogen": (10, 12.75, 0.0899, 27.1, 0.0093, -1.4e-5, 2.016, 13.15, 33.19),
    # 97 % methane, 2 % carbon dioxide and 1 % nitrogen.
    "biomethane": (10, 38.6, 0.748, 19.4, 0.0519, 1.06e-5, 16.72, 46.4, 192.2),
}
_DEFAULTS = {
    "height": 0,
    "flowMin": -_LARGEST_FLOW,
    "flowMax": _LARGEST_FLOW,
    "roughness": 0.05,
    "heatTransferCoefficient": 2,
}


def gas_called(name: str) -> tuple[float, ...]:
    """A blend is mixed by volume. Raises ValueError."""
    name = re.sub(r"\bh2\b", "hydrogen", name.strip().lower()).removesuffix(" gas")
    if name in _GASES:
        return _GASES[name]
    blend = re.fullmatch(r"(\d+(?:[.,]\d{1,2})?)\s*%\s*hydrogen", name)
    if blend is None or (share := read_number(blend[1]) / 100) > 1:
        raise ValueError(
            f"{quoted(name)} is not one of {', '.join(_GASES)}, or a blend such as '10% hydrogen'"
        )
    pairs = zip(_GASES["natural"], _GASES["hydrogen"], strict=True)
    return tuple(
        tidy(float(f"{(1 - share) * natural + share * hydrogen:.9g}"))
        for natural, hydrogen in pairs
    )


def gas_fields(name: str) -> Record:
    """Return the fields of a source that has this gas. Raises ValueError."""
    units = (NODES["source"].children[field].element.usual_unit for field in _GAS_FIELDS)
    columns = zip(_GAS_FIELDS, gas_called(name), units, strict=True)
    return {
        field: {"value": value} | ({"unit": unit} if unit else {}) for field, value, unit in columns
    }


def roughness_for(friction_factor: float, diameter: float) -> float:
    """With which the official law gives this factor, in the unit of the diameter. Raises
    ValueError.
    """
    if not 0.001 <= friction_factor <= 0.2:
        raise ValueError(
            f"{friction_factor:g} is no Darcy friction factor, which lies between 0.001 and 0.2"
        )
    return float(f"{diameter / 10 ** ((friction_factor**-0.5 - 1.138) / 2):.12g}")


def fill_in(record: Record, element: Element, gas: str | None) -> list[str]:
    """Works in place, and names each default that it has used."""
    defaults: dict[str, float] = _DEFAULTS | ({"flowMin": 0} if element.name in NODES else {})
    for side in ("In", "Out"):
        if f"dragFactor{side}" not in record and f"diameter{side}" not in record:
            defaults[f"pressureLoss{side}"] = 0
    of_gas = {name: item["value"] for name, item in gas_fields(gas).items()} if gas else {}
    used = []
    for name, value in (defaults | of_gas).items():
        if name in element.children and name not in record:
            unit = element.children[name].element.usual_unit
            record[name] = {"value": value, "unit": unit} if unit else {"value": value}
            used.append(
                f"{gas}".removesuffix(" gas") + " gas"
                if name in of_gas
                else f"{name} {value:g} {unit}"
            )
    return used


# Loads and supplies that tables give at their nodes, and the kinds of node that follow.

#: The columns of a node that belong into a scenario.
NOMINATED = ("flow", "power", "pressure", DEMAND, SUPPLY)
SIDES = {"source": "entry", "sink": "exit"}
_SUMMED = ("flow", "power", "flowMin", "flowMax")
_ENTRY = SCN.kinds["node"]


@dataclass
class Terminal:
    """All the loads, or all the supplies, at one node."""

    row: TableRow
    #: The fields of its node, and those of its entry in a scenario.
    fields: Record = field(default_factory=dict)
    nominated: Record = field(default_factory=dict)
    gas: str = ""

    def add(self, row: TableRow, kind: str) -> None:
        """Take all cells of the row."""
        cells = {name: row.cells.pop(name) for name in NOMINATED if name in row.cells}
        if other := cells.pop(SUPPLY if kind == "sink" else DEMAND, None):
            row.fault_in(other, f"a {kind} has no such field; leave the cell empty")
        cells = {"flow" if name in (DEMAND, SUPPLY) else name: cell for name, cell in cells.items()}
        nominated = TableRow(row.sheet, row.line, cells).fields(_ENTRY)
        self._merge(
            row, self.nominated, {name: bounds[0] for name, bounds in nominated.items()}, _ENTRY
        )
        self._merge(row, self.fields, row.fields(NODES[kind]), NODES[kind])
        if self.nominated.keys() >= {"flow", "power"}:
            row.fault("this node has both a flow and a power; give all in the same unit")

    def _merge(self, row: TableRow, known: Record, new: Record, element: Element) -> None:
        for name, value in new.items():
            if name not in known:
                known[name] = value
            elif name in _SUMMED:
                try:
                    more = value_in(value, element.children[name].element, known[name]["unit"])
                    known[name] = known[name] | {
                        "value": record_value(exact_sum([number(known[name]), more]))
                    }
                except UnitError:
                    row.fault("give all flows of one node in units of the same kind", name)
            elif known[name] != value:
                row.fault(f"line {self.row.line} gives this node another {name}", name)

    def entry(self, kind: str) -> Record:
        """Return its fields in a scenario. Without a flow, it may take any that the net allows."""
        fields = {name: [dict(bound)] for name, bound in self.nominated.items()}
        if "flow" not in fields and "power" not in fields:
            fields["flow"] = [{"bound": "lower"} | flow_quantity(0)]
        return {"type": SIDES[kind]} | fields


def kind_by_cells(row: TableRow) -> str | None:
    """Return the kind of a node whose demand, supply or pressure tells it."""
    for name in (DEMAND, SUPPLY):
        if name in row.cells and row.cells[name].is_zero:
            del row.cells[name]
    if SUPPLY in row.cells or ("pressure" in row.cells and DEMAND not in row.cells):
        return "source"
    return "sink" if DEMAND in row.cells else None


# A compressor station that is known only by its data sheet, as a record of a cs file.
#
# It gets one piston compressor, as only that kind has a fixed efficiency and a largest ratio. The
# machine is so large, and can be turned down so far, that neither its volume nor its speed binds.

POWER_MAX = DRIVES["steamTurbine"].children["powerMax"].element
DATA_SHEET = ("powerMax", "ratioMax", "efficiency", "fuelEfficiency")
_MACHINE, _DRIVE = "machine", "drive"
#: In kW for the power. Neither of the first two binds in any real station.
_OF_A_STATION = {"powerMax": 1e6, "ratioMax": 100, "efficiency": 0.8, "fuelEfficiency": 0.35}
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
    return [f"{name} {_OF_A_STATION[name]}" for name in DATA_SHEET[2:] if name not in values]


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
    values = _OF_A_STATION | dict(given)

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
