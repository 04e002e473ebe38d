"""Records and reports as flat tables, one for each kind of element."""

import codecs
import csv
import io
import marshal
import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from itertools import chain, groupby, starmap
from typing import Any, NamedTuple

import orjson

from ..._data.format.grammar import Element, spell, spell_all
from ..._data.format.table import ARCS, NODES, SCN
from ..._data.instance.mixing import PROPERTY_NAMES
from ..._data.instance.nomination import Nomination, layout_of, nominations
from ..._data.records import (
    NAMING_KEYS,
    Record,
    children_of,
    element_of,
    error_at,
    is_header,
    is_report,
)
from ..._data.records.blocks import Form, Item
from ..._data.records.results import STATE_QUANTITIES, state_quantities, time_of
from ..._data.typed.numbers import COMMA
from ..._data.units.unit import Unit
from ..._data.units.values import common_unit, number, unit_of
from ..._errors import GaslibError, did_you_mean, listed, quoted
from .flat import (
    Columns,
    FlatColumn,
    FlatRow,
    Layout,
    Measure,
    Row,
    cells,
    flat_row,
    packed_rows,
    plain_row,
    unpacked_rows,
)
from .sinks import Waiting

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "\uff1d", "\uff0b", "\uff0d", "\uff20")

_LONGEST_SHEET_NAME = 31
_WIDE = 20
LAST_COLUMNS = ("file", "line")

_PLACE = FlatColumn("file", str), FlatColumn("line", int)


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


class Piece(NamedTuple):
    """Some rows of a table."""

    table: Table
    layouts: list[Layout]
    rows: bytes


def rows_of(record: Record) -> Iterator[tuple[Table, FlatRow]]:
    """What repeats in a record, such as a station's machines, goes to tables of its own."""
    if is_report(record):
        yield (
            Table(None, record["kind"]),
            flat_row(dict(_report_cells({k: v for k, v in record.items() if k != "readAt"}))),
        )
    elif element := element_of(record):
        owners = {"scenario": record["scenario"]} if "scenario" in record else {}
        if not owners and not is_header(record) and (row := plain_row(record, element)):
            place = FlatRow(_PLACE, [record["file"], record["line"]])
            yield Table(record["doc"], element.name), row.followed_by(place)
        else:
            yield from _rows(record, element, record, owners)


def _rows(
    node: Record, element: Element, record: Record, owners: Row
) -> Iterator[tuple[Table, FlatRow]]:
    table = Table(record["doc"], element.name, node is record and not is_header(record))
    row = owners | dict(cells(node, element, record))
    yield table, flat_row(row | {key: record[key] for key in LAST_COLUMNS}, record)
    name = next(
        (row[key] for key in (*NAMING_KEYS, "value") if key in element.attributes and key in row),
        None,
    )
    yield from _nested_rows(
        node, element, record, owners if name is None else owners | {element.name: name}
    )


def _nested_rows(
    node: Record, element: Element, record: Record, owners: Row
) -> Iterator[tuple[Table, FlatRow]]:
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


def pieces(rows: Iterable[tuple[Table, FlatRow]], size: int = 2000) -> Iterator[Piece]:
    def piece(table: Table, rows: list[FlatRow]) -> Piece:
        return Piece(table, list(dict.fromkeys(row.columns for row in rows)), packed_rows(rows))

    batches: dict[Table, list[FlatRow]] = {}
    for table, row in rows:
        batches.setdefault(table, []).append(row)
        if len(batches[table]) >= size:
            yield piece(table, batches.pop(table))
    yield from starmap(piece, batches.items())


class Tables:
    """Rows wait in a temporary file until all columns and units are known."""

    def __init__(self) -> None:
        self._columns: dict[Table, Columns] = {}
        self._rows = defaultdict[Table, Waiting](Waiting)

    def __iter__(self) -> Iterator[Table]:
        return iter(self._columns)

    def add(self, piece: Piece) -> None:
        columns = self._columns.setdefault(piece.table, Columns())
        for layout in piece.layouts:
            columns.add(layout)
        self._rows[piece.table].add(piece.rows)

    def chosen(self, kinds: list[str], *, just_one: bool) -> list[Table]:
        """Those called one of `kinds`, or all. With `just_one`, records beat other rows."""
        tables = list(self)
        names = [table.name for table in tables]
        if tables:
            for kind in kinds:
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

    def rows(self, table: Table) -> Iterator[list[list[Any]]]:
        """Yield the headings and then the rows, many at a time."""
        columns = self._columns[table]
        units = columns.units
        names = sorted(units, key=lambda name: table.doc is not None and name in LAST_COLUMNS)
        yield [[f"{name} [{units[name]}]" if units[name] else name for name in names]]
        for piece in self._rows[table]:
            rows = unpacked_rows([piece])
            yield [list(map(columns.named(row).get, names)) for row in rows]


#: The rows of a table, many at a time, with its headings first.
Rows = Iterable[Sequence[Sequence[Any]]]


def csv_text(rows: Rows, decimal: str | None) -> Iterator[bytes]:
    """With a decimal comma, Excel needs semicolons between the cells, and a mark for UTF-8."""
    has_comma = decimal == COMMA
    if has_comma:
        yield codecs.BOM_UTF8
    for some in rows:
        if not has_comma and len(some) == 1 and (line := _line_of_numbers(some[0])):
            yield line
            continue
        text = io.StringIO()
        # With the usual CRLF, the writer quotes a field for either character.
        writer = csv.writer(_WithUnixLineEnds(text), delimiter=";" if has_comma else ",")
        writer.writerows([_field(cell, has_comma) for cell in row] for row in some)
        yield text.getvalue().encode()


def _line_of_numbers(row: Sequence[Any]) -> bytes | None:
    """Return a row of a wide table, which has a text at each end. This is several times quicker."""
    numbers = row[1:-1]
    if len(numbers) < _WIDE or not set(map(type, numbers)) <= {int, float}:
        return None
    first, last = (b"".join(csv_text([[[cell, ""]]], None))[:-2] for cell in (row[0], row[-1]))
    return b"%s,%s,%s\n" % (first, b",".join(spell_all(numbers)), last)


def workbook(tables: Iterable[tuple[str, Rows]]) -> bytes:
    """Return an xlsx file with a sheet for each table. Raises GaslibError."""
    import xlsxwriter

    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        book.set_properties(
            {"created": datetime(2000, 1, 1)}
        )  # so that each run gives the same bytes
        bold = book.add_format({"bold": True})
        for name, rows in tables:
            sheet = book.add_worksheet(name[:_LONGEST_SHEET_NAME])
            sheet.freeze_panes(1, 0)
            for line, row in enumerate(chain.from_iterable(rows)):
                for column, cell in enumerate(row):
                    if not line:
                        sheet.set_column(column, column, max(len(cell) + 2, 12))
                    if cell is not None and _write_cell(
                        sheet, line, column, cell, None if line else bold
                    ):
                        raise GaslibError(
                            f"the table {name} is too large for a workbook; write it as CSV"
                        )
    return file.getvalue()


def _write_cell(sheet: Any, row: int, column: int, cell: Any, style: Any) -> int:
    """Return 0 if it fits. A text is never taken for a formula, a number or a link."""
    if isinstance(cell, bool):
        return int(sheet.write_boolean(row, column, cell))
    if isinstance(cell, int | float) and math.isfinite(cell):
        return int(sheet.write_number(row, column, cell))
    return int(sheet.write_string(row, column, str(cell), style))


class _WithUnixLineEnds:
    def __init__(self, text: io.StringIO) -> None:
        self._text = text

    def write(self, line: str) -> int:
        return self._text.write(line[:-2] + "\n")


def _field(cell: Any, has_comma: bool) -> str:
    if type(cell) is float or type(cell) is int:
        text = str(cell)
        if has_comma and text[-4:-3] == "." and "e" not in text:
            text += "0"  # or a reader could take 1,234 for a number with its thousands
        return text.replace(".", ",") if has_comma else text
    if isinstance(cell, str):
        if not cell.isprintable():  # no XML has these, and cat would pass them to a terminal
            cell = re.sub(r"[\0-\x08\x0b\x0c\x0e-\x1f]", lambda c: f"\\u{ord(c[0]):04x}", cell)
        # A spreadsheet would run this; the apostrophe makes it text.
        is_formula = cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS)
        return f"'{cell}" if is_formula else cell
    return "" if cell is None else spell(cell)


# Scenarios by nodes in one table.

FIELDS = tuple(
    name + side for name in ("flow", "power", "pressure") for side in ("", ".lower", ".upper")
)
FIELDS += tuple(name for name in STATE_QUANTITIES["state"] if name not in FIELDS)
_OWN_COLUMNS = ("scenario", "file")

#: A node's id, and for flows whether it is an entry or an exit.
_Key = tuple[str, str]


class MatrixRow(NamedTuple):
    scenario: str
    file: str
    #: The cells' keys and units as JSON, which is quick to pass on and to compare.
    layout: bytes
    values: list[float]
    #: By cell, the quantities that carry a gas, which changing their unit may need.
    carriers: dict[int, Record]
    time: float | None = None


def matrix_rows(items: Iterable[Item], field: str) -> Iterator[MatrixRow]:
    """A field without `.lower` or `.upper` must be fixed, as a range fits in no cell."""
    for nomination in nominations(items):
        nomination.require_sound_ids()
        place = nomination.header["id"], nomination.header["file"]
        block = nomination.only_block
        if block and field.startswith("flow") and (plain := block.form.plan(_plain_cells)):
            layout, slots = plain
            yield MatrixRow(*place, layout, list(map(block.values.__getitem__, slots)), {})
            continue
        found = dict(_cells(nomination, field))
        quantities = [cell.item for cell in found.values()]
        yield MatrixRow(
            *place,
            orjson.dumps([list(found), [cell.unit().name for cell in found.values()]]),
            list(map(number, quantities)),
            {
                i: item
                for i, item in enumerate(quantities)
                if not item.keys().isdisjoint(PROPERTY_NAMES)
            },
        )


def state_rows(records: Iterable[Record], field: str) -> Iterator[MatrixRow]:
    """One for each time. A run has flows at its sources and sinks too."""
    for time, at_time in groupby(
        (record for record in records if record["kind"] == "state"), time_of
    ):
        states = list(at_time)
        found = {
            str(record.get("id")): item
            for record in states
            for name, item, _ in state_quantities(record)
            if name == field
        }
        first = states[0]
        layout = [[(name, "") for name in found], [item["unit"] for item in found.values()]]
        place = first.get("scenario", ""), first.get("file") or first.get("solution", "")
        yield MatrixRow(*place, orjson.dumps(layout), list(map(number, found.values())), {}, time)


def _plain_cells(form: Form) -> tuple[bytes, list[int]] | None:
    """The layout and the slots, if each node has a fixed flow."""
    layout = form.plan(layout_of)
    if layout.loose:
        return None
    found = sorted(
        (slot, (name, column.type), column.unit)
        for column in layout.columns
        for slot, name in zip(column.slots, column.ids, strict=True)
    )
    slots, keys, units = zip(*found, strict=True)
    return orjson.dumps([keys, units]), list(slots)


def _unpacked(layout: bytes) -> tuple[list[_Key], list[str]]:
    keys, units = orjson.loads(layout)
    return [(name, side) for name, side in keys], units


def _cells(nomination: Nomination, field: str) -> Iterator[tuple[_Key, Measure]]:
    for record in nomination.records:
        element = element_of(record)
        if element and record["kind"] in ("node", "innode"):
            cell = _cell(record, dict(cells(record, element, record)), field)
            if cell is not None:
                yield (record["id"], "" if field.startswith("pressure") else record["type"]), cell


def _cell(record: Record, stated: dict[str, Measure], field: str) -> Measure | None:
    other = {"flow": "power", "power": "flow"}.get(field.partition(".")[0])
    if other and record.get(other):
        raise error_at(record, f"is nominated as {other}; use --field {other}, or convert-units")
    if "." in field:
        return stated.get(field)
    lower, upper = stated.get(f"{field}.lower"), stated.get(f"{field}.upper")
    if lower is None and upper is None:
        return None
    unit = (lower or upper).item["unit"]  # type: ignore[union-attr]
    if lower is None or upper is None or lower.value_in(unit) != upper.value_in(unit):
        raise error_at(
            record, f"its {field} is a range; use --field {field}.lower or {field}.upper"
        )
    return lower


class Matrix:
    """Rows wait in a temporary file until all columns and units are known."""

    def __init__(self, field: str) -> None:
        of_node = SCN.kinds["node"].children.get(field.partition(".")[0])
        self._element = of_node.element if of_node else STATE_QUANTITIES["state"][field]
        self._has_times = False
        self._rows = Waiting()
        self._layouts: dict[bytes, int] = {}
        self._units: dict[_Key, set[Unit]] = {}

    @property
    def has_cells(self) -> bool:
        return bool(self._units)

    def add(self, row: MatrixRow) -> None:
        if row.layout not in self._layouts:
            self._layouts[row.layout] = len(self._layouts)
            for key, unit in zip(*_unpacked(row.layout), strict=True):
                self._units.setdefault(key, set()).add(unit_of({"unit": unit}, self._element))
        layout = self._layouts[row.layout]
        self._has_times |= row.time is not None
        self._rows.add(marshal.dumps((row.scenario, row.file, layout, *row[3:])))

    def rows(self) -> Iterator[list[list[Any]]]:
        units = {key: common_unit(found, self._element).name for key, found in self._units.items()}
        timed = ["time [s]"] * self._has_times
        yield [["scenario", *timed, *map(self._heading, units.items()), "file"]]
        layouts = list(map(_unpacked, self._layouts))
        whole = (list(units), list(units.values()))
        is_whole = [layout == whole for layout in layouts]
        for scenario, file, layout, values, carriers, time in map(marshal.loads, self._rows):
            labels = [scenario, *[time] * self._has_times]
            if is_whole[layout] and values:
                yield [[*labels, *values, file]]
                continue
            row: dict[_Key, Any] = dict.fromkeys(units)
            for index, (key, unit) in enumerate(zip(*layouts[layout], strict=True)):
                item = carriers.get(index) or {"value": values[index], "unit": unit}
                place = {"kind": "node", "id": key[0], "file": file}
                row[key] = Measure(item, self._element, place).value_in(units[key])
            yield [[*labels, *row.values(), file]]

    def _heading(self, column: tuple[_Key, str]) -> str:
        """A node that is an entry here and an exit there gets a column for each."""
        (name, side), unit = column
        is_both = (name, "entry") in self._units and (name, "exit") in self._units
        name = f"@{name}" if name in _OWN_COLUMNS else name
        return f"{name}.{side} [{unit}]" if is_both else f"{name} [{unit}]"
