"""Settings from a table: its cells, and its rows of nodes and arcs."""

from collections.abc import Collection, Sequence

from ..._data.format.quantities import FLOW, PRESSURE
from ..._data.instance.network import Network
from ..._data.instance.spellings import Spellings
from ..._data.typed.numbers import Amount
from ..._data.typed.quantities import is_unit_of, name_and_unit, names_with_unit_endings
from ..._data.typed.sheets import HeadingLine, Sheet, TextSheet, TypedRow, only_sheet
from ..._data.typed.table import Faults, TypedColumn, TypedTable
from ..._errors import GaslibError, listed, quoted
from ..._solvers.hydraulics.settings import resolved_setting
from ..reading.read_options import ReadOptions

_VALUES = ("value", "setting", "set", "mode", "ratio", "pressure", "flow", "power")
ID_NAMES = ("id", "element", "name")


def is_value_column(name: str) -> bool:
    return name.lower() in _VALUES


def element_column(column: TypedColumn, spellings: Spellings) -> TypedColumn | None:
    """The column, if its heading names an element. That may have brackets, or end in its unit."""
    if column.heading != column.name and spellings.candidates(column.heading):
        is_in_heading = name_and_unit(column.heading)[1] == column.unit
        return column._replace(name=column.heading, unit="" if is_in_heading else column.unit)
    if spellings.candidates(column.name):
        return column
    for name, unit in names_with_unit_endings(column.name):
        if spellings.candidates(name) and is_unit_of(unit, PRESSURE, FLOW):
            return column._replace(name=name, unit=unit)
    return None


def cell_value(table: TypedTable, cell: str, unit: str) -> Amount | str:
    """A number with its own unit or else with `unit`, or a word. Raises ValueError."""
    amount = table.amount(cell)
    if amount is None:
        return cell
    return amount if amount.unit or unit in ("-", "1") else Amount(amount.number, unit)


class SettingColumns:
    """Of a table in which each row has an id, and a value in one of some columns."""

    def __init__(
        self, table: TypedTable, others: Collection[TypedColumn], options: ReadOptions
    ) -> None:
        """`others` are columns that the caller reads itself."""
        self._table = table
        self._default_units = options.default_units
        by_name = {column.name.lower(): column for column in table.columns}
        self.id = next(by_name[name] for name in ID_NAMES if name in by_name)
        self._unit = by_name.get("unit")
        self._values = [column for column in table.columns if is_value_column(column.name)]
        table.number_columns = [*others, *self._values]
        known = (self.id, self._unit, *table.number_columns)
        if unread := [column.heading for column in table.columns if column not in known]:
            cause = f"only the id and the value are read, and not the columns {listed(unread, 8)}"
            table.warn(cause, table.line, "note")

    def value(self, row: TypedRow) -> tuple[TypedColumn, Amount | str] | None:
        """None for a row without one, or with a fault."""
        table = self._table
        values = []
        for column in self._values:
            if not (cell := table.value(row, column)):
                continue
            name = column.name.lower()
            unit = column.unit or (table.value(row, self._unit) if self._unit else "")
            try:
                value = cell_value(table, cell, unit or self._default_units.get(name, ""))
                if (
                    name in ("pressure", "flow", "power")
                    and isinstance(value, Amount)
                    and not value.unit
                ):
                    raise ValueError("it needs its unit, as in 'pressure [bar]'")
                values.append((column, value))
            except ValueError as error:
                table.fault(str(error), row.line, column.name)
        if len(values) > 1:  # a ratio already says that it is active
            values = [value for value in values if str(value[1]).lower() != "active"]
        if len(values) > 1:
            cause = (
                f"{table.text(row, self.id)} has both {quoted(values[0][1])} and "
                f"{quoted(values[1][1])}; keep one"
            )
            table.fault(cause, row.line, values[1][0].name)
        elif values and not table.text(row, self.id):
            table.fault("it is empty", row.line, self.id.name)
        elif values:
            return values[0]
        return None


# Settings for a simulation from a table: one row for each node or arc.


def _is_heading(names: list[str]) -> bool:
    has_id = any(name.lower() in ID_NAMES for name in names)
    return has_id and any(is_value_column(name_and_unit(name)[0]) for name in names)


def settings_sheet(sheets: Sequence[Sheet]) -> Sheet:
    return only_sheet(sheets, _is_heading, "settings")


def _with_headings(sheet: Sheet) -> tuple[Sheet, HeadingLine]:
    """Two columns of text need no headings, and get them here."""
    if heading := sheet.find_heading(_is_heading):
        return sheet, heading
    if not isinstance(sheet, TextSheet):
        raise GaslibError("a table of settings needs the columns id and value", sheet.name, 1)
    start = next((line for line in sheet.text.splitlines() if line.strip() and line[0] != "#"), "")
    separator = next((each for each in ";\t=" if each in start), ",")
    return TextSheet(f"id{separator}value\n{sheet.text}", sheet.name, 0), HeadingLine(0, separator)


def table_settings(
    sheets: Sequence[Sheet], network: Network, options: ReadOptions
) -> dict[str, Amount | str]:
    """Return the settings by id. Raises GaslibError, with all that is wrong."""
    sheet, heading = _with_headings(settings_sheet(sheets))
    table = TypedTable(sheet, heading, options.table_style, Faults(options.tell))
    columns = SettingColumns(table, (), options)
    settings: dict[str, Amount | str] = {}
    for row in table.rows():
        if found := columns.value(row):
            column, value = found
            try:
                element, value = resolved_setting(
                    network, table.text(row, columns.id), value, options.default_units
                )
            except GaslibError as error:
                table.fault(error.cause, row.line, column.name)
                continue
            if settings.setdefault(element, value) != value:
                table.fault(
                    f"{quoted(element)} is set twice; keep one row", row.line, columns.id.name
                )
    table.faults.raise_if_any()
    return settings
