"""States from a table, as to-csv writes it."""

import codecs
import csv
import io
import re
from collections.abc import Iterator

from .._errors import GaslibError, quoted
from .._records import Record

_QUANTITY = re.compile(r"(?i)(pressure|flow)(?: ?\[(.+)\])?")
_TEXTS = ("file", "scenario", "id", "of", "mode", "configuration")
#: What to-csv puts before text that a spreadsheet would run.
_GUARD = re.compile("^'(?=[=+@\t\r\n\uff1d\uff0b\uff0d\uff20-])")


def is_state_table(start: bytes) -> bool:
    return _separator(start.partition(b"\n")[0].decode(errors="replace")) is not None


def _separator(heading: str) -> str | None:
    """A spreadsheet may have saved the table with another one."""
    for separator in ",;\t":
        names = [name.strip('" \r').lower() for name in heading.split(separator)]
        if "id" in names and any(map(_QUANTITY.fullmatch, names)):
            return separator
    return None


def state_records(data: bytes, name: str) -> Iterator[Record]:
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise GaslibError("this table is not UTF-8", name, line) from None
    separator = _separator(text.lstrip().partition("\n")[0]) or ","
    rows = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True, strict=True
    )
    filled = filter(any, ([cell.strip() for cell in row] for row in rows))
    try:
        headings = next(filled)
        for row in filled:
            if len(row) != len(headings):
                raise ValueError(f"it has {len(row)} cells, but there are {len(headings)} columns")
            yield _record(dict(zip(headings, row, strict=True))) | {"readAt": [name, rows.line_num]}
    except (csv.Error, ValueError) as error:
        raise GaslibError(f"not a row of a state: {error}", name, rows.line_num) from None


def _record(cells: dict[str, str]) -> Record:
    record: Record = {"kind": "state"}
    for heading, cell in cells.items():
        if cell and heading.lower() in _TEXTS:
            record[heading.lower()] = _GUARD.sub("", cell)
        elif cell and (match := _QUANTITY.fullmatch(heading)):
            field, unit = match[1].lower(), match[2]
            if not re.fullmatch(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2}|[eE]-\d+)?", cell):
                raise ValueError(f"its {field} {quoted(cell)} is not a number")
            if not unit:
                raise ValueError(f"the column {field} needs its unit, as in 'pressure [bar]'")
            if field in record:
                raise ValueError(f"it has two values for its {field}")
            record[field] = {"value": float(cell), "unit": unit}
    return record
