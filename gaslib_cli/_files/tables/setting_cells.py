"""The cells of a table that set something, whether once or over time."""

from collections.abc import Collection

from ..._data.format.quantities import FLOW, PRESSURE
from ..._data.instance.spellings import Spellings
from ..._data.typed.headings import name_and_unit, names_with_unit_endings
from ..._data.typed.sheets import TypedRow
from ..._data.typed.typed_numbers import Amount
from ..._data.typed.typed_quantities import is_unit_of
from ..._data.typed.typed_table import TypedColumn, TypedTable
from ..._errors import listed, quoted
from ..reading.conforming.read_options import ReadOptions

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
