"""States from a table with the columns id, pressure and flow, as to-csv writes it."""

import math
from collections.abc import Iterator, Sequence
from typing import cast

from ..._data.format.quantities import Quantity
from ..._data.records import Record
from ..._data.records.results import STATE_QUANTITIES
from ..._data.typed.numbers import read_seconds
from ..._data.typed.quantities import is_unit_of, name_and_unit, names_with_unit_endings
from ..._data.typed.sheets import Sheet, TextSheet, TypedRow, only_sheet
from ..._data.typed.table import Faults, TypedColumn, TypedTable
from ..._data.units.catalog import admitted
from ..._data.units.values import is_gauge
from ..._errors import GaslibError, quoted
from ..reading.read_options import ReadOptions

_ELEMENTS = {name: STATE_QUANTITIES["state"][name] for name in ("pressure", "flow")}
_TEXTS = ("file", "scenario", "id", "of", "mode", "configuration")


def _quantity_in(name: str, unit: str) -> tuple[str, str] | None:
    """The field and the unit of a column of pressures or flows."""
    if name.lower() in _ELEMENTS:
        return name.lower(), unit
    if name.lower().startswith(tuple(_ELEMENTS)):
        for start, ending in names_with_unit_endings(name):
            element = _ELEMENTS.get(start.lower())
            if element and element.quantity and is_unit_of(ending, element.quantity):
                return start.lower(), ending
    return None


def _is_heading(names: list[str]) -> bool:
    return "id" in map(str.lower, names) and any(_quantity_in(*name_and_unit(n)) for n in names)


def is_state_table(start: bytes) -> bool:
    return has_states(TextSheet(start.decode(errors="replace"), ""))


def has_states(sheet: Sheet) -> bool:
    return sheet.find_heading(_is_heading) is not None


def table_states(sheets: Sequence[Sheet], options: ReadOptions) -> Iterator[Record]:
    """Raises GaslibError, with all that is wrong, before it yields any."""
    sheet = only_sheet(sheets, _is_heading, "state")
    name = sheet.name
    heading = sheet.find_heading(_is_heading)
    if heading is None:
        raise GaslibError("a table of states needs the column id, and pressure or flow", name, 1)
    table = TypedTable(sheet, heading, options.table_style, Faults(options.tell))
    quantities = {column: _quantity_in(column.name, column.unit) for column in table.columns}
    table.number_columns = [column for column in table.columns if column.unit or quantities[column]]
    records = []
    for row in table.rows():
        record: Record = {"kind": "state"}
        for column, quantity in quantities.items():
            try:
                record |= _field(table, row, column, quantity, record, options)
            except ValueError as error:
                table.fault(str(error), row.line, column.name)
        pressure = record.get("pressure")
        # Only to-csv writes `of`, and with --pressure it repeats a reading as the gaugePressure.
        reading = next(
            (row.cells[c.place] for c in table.columns if c.name == "gaugePressure"), None
        )
        is_read = "of" not in record or any(
            row.cells[c.place] == reading for c in table.columns if c.name == "pressure"
        )
        if pressure and is_read and is_gauge(pressure["unit"]):  # the net has the height
            record["gaugePressure"] = pressure.copy()
        records.append(record | {"readAt": [name, row.line]})
    table.faults.raise_if_any()
    yield from records


def _field(
    table: TypedTable,
    row: TypedRow,
    column: TypedColumn,
    quantity: tuple[str, str] | None,
    record: Record,
    options: ReadOptions,
) -> Record:
    """What one cell adds to the `record`. Raises ValueError."""
    key = column.heading.lower()
    cell = table.text(row, column) if key in ("id", "scenario") else table.value(row, column)
    if not cell or key in ("kind", "doc", "readat"):
        return {}
    if key in _TEXTS:
        return {key: cell.lower() if key == "mode" else cell}
    if column.name.lower() == "time":
        return {
            "time": read_seconds(
                cell, column.unit or ("" if ":" in cell else "s"), table.decimal_mark
            )
        }
    if quantity is None:
        return {column.heading: cell}  # so that verify can name it as unchecked
    field, unit = quantity
    amount = table.amount(cell)
    if amount is None or math.isinf(amount.number):
        raise ValueError(f"{quoted(cell)} is not a number")
    unit = amount.unit or unit or options.default_unit(_ELEMENTS[field]) or ""
    if not unit:
        raise ValueError(f"it needs its unit, as in '{field} [{_ELEMENTS[field].usual_unit}]'")
    if field in record:
        raise ValueError(f"the row has two values for its {field}")
    admitted(unit, cast(Quantity, _ELEMENTS[field].quantity))
    return {field: {"value": amount.number, "unit": unit}}
