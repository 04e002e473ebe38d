"""Settings for a simulation from a table: one row for each node or arc."""

from ..._data.instance.network import Network
from ..._data.typed.headings import HeadingLine, find_heading, name_and_unit
from ..._data.typed.table_faults import Faults
from ..._data.typed.typed_numbers import Amount
from ..._data.typed.typed_table import TypedTable
from ..._errors import GaslibError, quoted
from ..._solvers.hydraulics.settings import resolved_setting
from ..reading.conforming.read_options import ReadOptions
from .setting_cells import ID_NAMES, SettingColumns, is_value_column
from .table_text import decoded


def _is_heading(names: list[str]) -> bool:
    has_id = any(name.lower() in ID_NAMES for name in names)
    return has_id and any(is_value_column(name_and_unit(name)[0]) for name in names)


def table_settings(
    data: bytes, name: str, network: Network, options: ReadOptions
) -> dict[str, Amount | str]:
    """By id. Two columns need no headings. Raises GaslibError, with all that is wrong."""
    text = decoded(data, name)
    heading = find_heading(text, _is_heading)
    first_line = 1
    if heading is None:
        start = next((line for line in text.splitlines() if line.strip() and line[0] != "#"), "")
        separator = next((each for each in ";\t=" if each in start), ",")
        text = f"id{separator}value\n{text}"
        heading = HeadingLine(0, separator)
        first_line = 0
    table = TypedTable(text, name, heading, options.table_style, Faults(options.tell), first_line)
    columns = SettingColumns(table, (), options)
    settings: dict[str, Amount | str] = {}
    for row in table.rows:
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
