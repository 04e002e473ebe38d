"""States from a table with the columns id, pressure and flow, as to-csv writes it."""

import re
from collections.abc import Iterator

from ..._data.records import Record
from ..._errors import GaslibError
from .spreadsheet import InputTable, decoded, find_heading

_QUANTITY = re.compile(r"(?i)(pressure|flow)\s*(?:[\[(](.+)[\])])?")
_TEXTS = ("file", "scenario", "id", "of", "mode", "configuration")


def is_state_heading(names: list[str]) -> bool:
    return "id" in map(str.lower, names) and any(map(_QUANTITY.fullmatch, names))


def is_state_table(start: bytes) -> bool:
    return find_heading(start.decode(errors="replace"), is_state_heading) is not None


def table_states(data: bytes, name: str) -> Iterator[Record]:
    text = decoded(data, name)
    heading = find_heading(text, is_state_heading)
    if heading is None:
        raise GaslibError("a table of states needs the column id, and pressure or flow", name, 1)
    table = InputTable(text, heading, name)
    for line, cells in table.rows():
        try:
            yield _record(table, cells) | {"readAt": [name, line]}
        except ValueError as error:
            raise GaslibError(f"not a row of a state: {error}", name, line) from None


def _record(table: InputTable, cells: list[tuple[str, str]]) -> Record:
    record: Record = {"kind": "state"}
    for heading, cell in cells:
        field, match = heading.lower(), _QUANTITY.fullmatch(heading)
        if field in _TEXTS:
            record[field] = cell.lower() if field == "mode" else cell
        elif match:
            field, unit = match[1].lower(), match[2]
            if not unit:
                raise ValueError(f"the column {field} needs its unit, as in 'pressure [bar]'")
            if field in record:
                raise ValueError(f"it has two values for its {field}")
            record[field] = {"value": table.number(cell), "unit": unit}
        elif field in ("time", "time [s]"):
            record["time"] = table.number(cell)
        elif heading and field not in ("kind", "doc", "readat"):
            record[heading] = cell  # so that verify can name it as unchecked
    return record
