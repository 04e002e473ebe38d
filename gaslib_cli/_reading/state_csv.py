"""States from a table, as to-csv writes it."""

import csv
import io
import re
from collections.abc import Iterator

from .._errors import GaslibError, quoted
from .._records import Record

_QUANTITY = re.compile(r"(pressure|flow)(?: ?\[(.+)\])?")
_TEXTS = ("file", "scenario", "id", "of", "mode", "configuration")
#: What to-csv puts before text that a spreadsheet would run.
_GUARD = re.compile("^'(?=[=+@\t\r\n\uff1d\uff0b\uff0d\uff20-])")


def is_state_table(start: bytes) -> bool:
    line = start.partition(b"\n")[0].decode(errors="replace")
    names = [name.strip('" \r') for name in line.split(",")]
    return "id" in names and any(map(_QUANTITY.fullmatch, names))


def state_records(data: bytes, name: str) -> Iterator[Record]:
    try:
        rows = csv.reader(io.StringIO(data.decode("utf-8-sig"), newline=""), strict=True)
    except UnicodeDecodeError as error:
        raise GaslibError(
            "this table is not UTF-8", name, data.count(b"\n", 0, error.start) + 1
        ) from None
    try:
        headings = [heading.strip() for heading in next(rows)]
        for row in filter(any, rows):
            if len(row) != len(headings):
                raise ValueError(f"it has {len(row)} cells, but there are {len(headings)} columns")
            yield _record(dict(zip(headings, row, strict=True))) | {"readAt": [name, rows.line_num]}
    except (csv.Error, ValueError) as error:
        raise GaslibError(f"not a row of a state: {error}", name, rows.line_num) from None


def _record(cells: dict[str, str]) -> Record:
    record: Record = {"kind": "state"}
    for heading, cell in cells.items():
        if cell and heading in _TEXTS:
            record[heading] = _GUARD.sub("", cell)
        elif cell.strip() and (match := _QUANTITY.fullmatch(heading)):
            field, unit = match.groups()
            if not re.fullmatch(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2}|[eE]-\d+)?\s*", cell):
                raise ValueError(f"its {field} {quoted(cell)} is not a number")
            if not unit:
                raise ValueError(f"the column {field} needs its unit, as in 'pressure [bar]'")
            if field in record:
                raise ValueError(f"it has two values for its {field}")
            record[field] = {"value": float(cell), "unit": unit}
    return record
