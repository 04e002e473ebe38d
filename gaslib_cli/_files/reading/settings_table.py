"""Settings for a simulation from a table: one row for each node or arc."""

import re
from collections.abc import Iterator

from ..._errors import GaslibError, quoted
from .spreadsheet import Heading, InputTable, decoded, find_heading

_COLUMN = re.compile(r"(?i)(value|setting|set|mode|ratio|pressure|flow)\s*(?:[\[(](.+)[\])])?")
_IDS = ("id", "element", "name")


def _is_heading(names: list[str]) -> bool:
    return any(name.lower() in _IDS for name in names) and any(map(_COLUMN.fullmatch, names))


def table_settings(data: bytes, name: str) -> Iterator[tuple[int, str, str]]:
    """Each with its line, its id, and its value as --set takes it. Two columns need no heading."""
    text, added = decoded(data, name), 0
    heading = find_heading(text, _is_heading)
    if heading is None:
        separator = next((each for each in ";\t=" if each in text.strip().partition("\n")[0]), ",")
        text, heading, added = f"id{separator}value\n{text}", Heading(0, separator), 1
    table = InputTable(text, heading, name, first_line=1 - added)
    for line, cells in table.rows():
        try:
            element, value = _setting(table, cells)
        except ValueError as error:
            raise GaslibError(f"not a setting: {error}", name, line) from None
        if value:
            yield line, element, value


def _setting(table: InputTable, cells: list[tuple[str, str]]) -> tuple[str, str]:
    by_heading = {heading.lower(): cell for heading, cell in cells}
    element = next((by_heading[each] for each in _IDS if each in by_heading), None)
    if element is None:
        raise ValueError("its id is missing")
    values = []
    for heading, cell in cells:
        if not (column := _COLUMN.fullmatch(heading)):
            continue
        if amount := table.amount(cell):
            unit = amount[1] or column[2] or by_heading.get("unit", "")
            if column[1].lower() in ("pressure", "flow") and not unit:
                raise ValueError(f"the column {column[1]} needs its unit, as in 'pressure [bar]'")
            cell = f"{amount[0]!r} {unit}"
        values.append(cell.strip())
    if len(values) > 1:  # a ratio already says that it is active
        values = [value for value in values if value.lower() != "active"]
    if len(values) > 1:
        raise ValueError(
            f"{element} has both {quoted(values[0])} and {quoted(values[1])}; keep one"
        )
    return element, values[0] if values else ""
