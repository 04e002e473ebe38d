"""Records and reports as flat tables, one for each kind of element."""

import csv
import io
import pickle
import re
import tempfile
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import orjson

from ..._data.format.grammar import Element
from ..._data.format.scalars import spell
from ..._data.format.table import ARCS, NODES, all_elements
from ..._data.records import NAMING_KEYS, Record, children_of, element_of, is_header, is_report
from ..._errors import GaslibError, did_you_mean, listed, no_room, quoted
from .flat import Columns, Measure, Row, cells

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "\uff1d", "\uff0b", "\uff0d", "\uff20")
# Elements go by number, so that rows can come from a worker and wait in a file.
_ELEMENTS = all_elements()
_NUMBERS = {element: index for index, element in enumerate(_ELEMENTS)}
_LAST_COLUMNS = ("file", "line")


class Table(NamedTuple):
    doc: str | None
    kind: str
    #: False for headers, and for what is nested in a record.
    is_record: bool = True

    @property
    def name(self) -> str:
        """The kind; with its file type where the kind is more at home in another."""
        home = "net" if self.kind in (*NODES, *ARCS) else "scn" if self.kind == "node" else self.doc
        return self.kind if home == self.doc else f"{self.doc}-{self.kind}"


class _PendingCell(NamedTuple):
    """A `Measure` without its links to the table and the record."""

    item: Record
    element: int


class Piece(NamedTuple):
    """Some rows of a table."""

    table: Table
    #: A few rows that between them have every column and unit.
    samples: list[Row]
    rows: bytes


def rows_of(record: Record) -> Iterator[tuple[Table, Row]]:
    """What repeats in a record, such as a station's machines, goes to tables of its own."""
    if is_report(record):
        yield (
            Table(None, record["kind"]),
            dict(_report_cells({k: v for k, v in record.items() if k != "readAt"})),
        )
    elif element := element_of(record):
        owners = {"scenario": record["scenario"]} if "scenario" in record else {}
        yield from _rows(record, element, record, owners)


def _rows(
    node: Record, element: Element, record: Record, owners: Row
) -> Iterator[tuple[Table, Row]]:
    table = Table(record["doc"], element.name, node is record and not is_header(record))
    row = owners | dict(cells(node, element, record))
    yield table, row | {key: record[key] for key in _LAST_COLUMNS}
    name = next(
        (row[key] for key in (*NAMING_KEYS, "value") if key in element.attributes and key in row),
        None,
    )
    yield from _nested_rows(
        node, element, record, owners if name is None else owners | {element.name: name}
    )


def _nested_rows(
    node: Record, element: Element, record: Record, owners: Row
) -> Iterator[tuple[Table, Row]]:
    for path, item, child in children_of(node, element):
        if len(path) > 1 and not child.is_bound:
            yield from _rows(item, child, record, owners)
        elif child.children:
            group = {"in": child.name} if child.name.endswith("Measurements") else {}
            yield from _nested_rows(item, child, record, owners | group)


def _report_cells(node: Record, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in node.items():
        name = prefix + key
        is_change = name in ("old", "new")  # their unit differs from row to row
        if isinstance(value, dict) and "value" in value and (not is_change or len(value) <= 2):
            unit = "" if is_change or "unit" not in value else f" [{value['unit']}]"
            yield name + unit, value["value"]
            rest = {k: v for k, v in value.items() if k != "value" and (k != "unit" or is_change)}
            for inner, cell in _report_cells(rest, f"{name}."):
                yield inner + (unit if inner.endswith((".min", ".max")) else ""), cell
        elif isinstance(value, dict) and not is_change:
            yield from _report_cells(value, f"{name}.")
        elif isinstance(value, list) and all(isinstance(item, str) for item in value):
            yield name, "; ".join(value)
        elif name != "kind" and value is not None:
            yield name, orjson.dumps(value).decode() if isinstance(value, dict | list) else value


def pieces(rows: Iterable[tuple[Table, Row]], size: int = 2000) -> Iterator[Piece]:
    batches: dict[Table, list[Row]] = {}
    for table, row in rows:
        batches.setdefault(table, []).append(row)
        if len(batches[table]) >= size:
            yield _piece(table, batches.pop(table))
    for table, batch in batches.items():
        yield _piece(table, batch)


def _piece(table: Table, rows: list[Row]) -> Piece:
    samples: dict[object, Row] = {}
    for row in rows:
        units = []
        for name, cell in row.items():
            if isinstance(cell, Measure):
                units.append(cell.unit())
                row[name] = _PendingCell(cell.item, _NUMBERS[cell.element])
        samples.setdefault((*row, *units), row)
    return Piece(table, list(samples.values()), pickle.dumps(rows))


class Tables:
    """Rows wait in a temporary file until all columns and units are known."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(8 << 20)  # noqa: SIM115 (closed by `close`)
        self._columns: dict[Table, Columns] = {}
        self._offsets: dict[Table, list[int]] = {}

    def close(self) -> None:
        self._file.close()

    def __iter__(self) -> Iterator[Table]:
        return iter(self._columns)

    def add(self, piece: Piece) -> None:
        columns = self._columns.setdefault(piece.table, Columns())
        for row in piece.samples:
            columns.add({name: _measure(cell, row) for name, cell in row.items()})
        try:
            self._offsets.setdefault(piece.table, []).append(self._file.tell())
            self._file.write(piece.rows)
        except OSError as error:
            raise no_room(error) from None

    def chosen(self, kinds: list[str], *, just_one: bool) -> list[Table]:
        """Those called one of `kinds`, or all. With `just_one`, records beat other rows."""
        tables = list(self)
        names = [table.name for table in tables]
        for kind in kinds if tables else ():
            if kind not in (*names, *(table.kind for table in tables)):
                hint = did_you_mean(kind, names) or f"; it has {listed(names, 20)}"
                raise GaslibError(f"the input has no kind {quoted(kind)}{hint}")
        if kinds:
            tables = [
                t for t in tables if t.name in kinds or (t.kind in kinds and t.kind not in names)
            ]
        elif just_one:
            tables = [table for table in tables if table.is_record] or tables
        if just_one and len(tables) > 1:
            choice = listed((table.name for table in tables), 20)
            raise GaslibError(
                f"a table holds one kind; use --out-dir, or --kind with one of {choice}"
            )
        return tables

    def csv(self, table: Table) -> Iterator[bytes]:
        units = self._columns[table].units()
        names = sorted(units, key=lambda name: table.doc is not None and name in _LAST_COLUMNS)
        yield csv_lines([[f"{name} [{units[name]}]" if units[name] else name for name in names]])
        for offset in self._offsets[table]:
            self._file.seek(offset)
            rows = pickle.load(self._file)
            yield csv_lines([_value(row.get(n), units[n], row) for n in names] for row in rows)


def _measure(cell: Any, row: Row) -> Any:
    return (
        Measure(cell.item, _ELEMENTS[cell.element], row) if isinstance(cell, _PendingCell) else cell
    )


def _value(cell: Any, unit: str | None, row: Row) -> Any:
    return _measure(cell, row).value_in(unit) if isinstance(cell, _PendingCell) else cell


def csv_lines(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    # With the usual CRLF, the writer quotes a field for either character.
    writer = csv.writer(_WithUnixLineEnds(text))
    writer.writerows([_field(cell) for cell in row] for row in rows)
    return text.getvalue().encode()


class _WithUnixLineEnds:
    def __init__(self, text: io.StringIO) -> None:
        self._text = text

    def write(self, line: str) -> int:
        return self._text.write(line[:-2] + "\n")


def _field(cell: Any) -> str:
    if isinstance(cell, str):
        if not cell.isprintable():  # no XML has these, and cat would pass them to a terminal
            cell = re.sub(r"[\0-\x08\x0b\x0c\x0e-\x1f]", lambda c: f"\\u{ord(c[0]):04x}", cell)
        # A spreadsheet would run this; the apostrophe makes it text.
        is_formula = cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS)
        return f"'{cell}" if is_formula else cell
    return "" if cell is None else spell(cell)
