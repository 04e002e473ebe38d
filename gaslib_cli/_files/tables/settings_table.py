"""Settings for a simulation from a table: one row for each node or arc."""

from collections.abc import Sequence

from ..._data.instance.network import Network
from ..._data.typed.headings import name_and_unit
from ..._data.typed.sheets import HeadingLine, Sheet, TextSheet, only_sheet
from ..._data.typed.table_faults import Faults
from ..._data.typed.typed_numbers import Amount
from ..._data.typed.typed_table import TypedTable
from ..._errors import GaslibError, quoted
from ..._solvers.hydraulics.settings import resolved_setting
from ..reading.conforming.read_options import ReadOptions
from .setting_cells import ID_NAMES, SettingColumns, is_value_column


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
