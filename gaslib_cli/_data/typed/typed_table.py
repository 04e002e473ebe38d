"""A table as people save it: with any usual separator, title, row of units and decimal mark."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple

from ..._errors import GaslibError, Notice, counted, quoted
from .headings import HeadingLine, folded, heading_texts, name_and_unit, stripped
from .table_faults import Faults
from .table_style import DECIMAL_MARKS, POINT, TableStyle
from .typed_numbers import AmbiguousNumber, Amount, evident_mark, read_amount, read_number
from .typed_quantities import is_any_unit

#: What programs and people put into a cell that has no value.
_NO_VALUE = {
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "#nv",
    "nan",
    "nat",
    "null",
    "none",
    "<na>",
    "-",
    "--",
    "\u2013",
    "\u2014",
}
_REMARKS = set("comment comments remark remarks note notes description bemerkung kommentar".split())
_INDEX = re.compile(r"(?i)|#|index|row|unnamed: ?0")
_SUM = re.compile(r"(?i)(grand )?(totals?|sum|summe|gesamt|gesamtergebnis):?")
_KEYS = ("id", "scenario", "from", "to", "element", "name")
#: What keeps a spreadsheet from running or rounding a text: our apostrophe, and Excel's ="007".
_GUARD = re.compile('(?s)\'([=+@\t\r\n\uff1d\uff0b\uff0d\uff20-].*)|="(.*)"')


class TypedColumn(NamedTuple):
    place: int
    heading: str
    #: The heading without its unit.
    name: str
    unit: str


class TypedRow(NamedTuple):
    line: int
    cells: list[str]


class TypedTable:
    """Its reader says which columns hold numbers, before it asks for any."""

    def __init__(
        self,
        text: str,
        name: str,
        heading: HeadingLine,
        style: TableStyle,
        faults: Faults,
        first_line: int = 1,
    ) -> None:
        """Raises GaslibError if it cannot be split into rows."""
        self.name = name
        self.style = style
        self.faults = faults
        self.number_columns: Sequence[TypedColumn] = ()
        self._separator = heading.separator
        self._warned: set[object] = set()
        (self.line, cells), *rows = self._split(text, heading, first_line)
        self._headings = heading_texts(cells)
        rows = [row for row in rows if any(row.cells) and row.cells not in (cells, self._headings)]
        units = rows.pop(0).cells if rows and self._is_unit_row(rows[0].cells) else []
        self.rows = [row for row in self._without_footer(rows) if self._is_whole(row)]
        self.columns = list(self._columns(units))

    def _split(self, text: str, heading: HeadingLine, first_line: int) -> Iterator[TypedRow]:
        lines = io.StringIO(text, newline="")
        for _ in range(heading.skipped):
            lines.readline()
        reader = csv.reader(lines, delimiter=heading.separator, skipinitialspace=True, strict=True)
        first = line = heading.skipped + first_line
        try:
            for cells in reader:
                if line == first or not _is_comment(cells):
                    yield TypedRow(line, list(map(stripped, cells)))
                line = first + reader.line_num
        except csv.Error as error:
            cause = "a quote is not closed" if "end of data" in str(error) else str(error)
            raise GaslibError(f"not a row of a table: {cause}", self.name, line) from None

    def _is_unit_row(self, cells: list[str]) -> bool:
        texts = [_bare_unit(cell) for cell in cells]
        is_keyed = any(
            text and folded(heading) in _KEYS
            for heading, text in zip(self._headings, texts, strict=False)
        )
        has_number = any(
            re.match(r"[-+.,]?\d", text) and not re.match(r"(10+|1e\d+|10\^\d+) ?N?m", text)
            for text in texts
        )
        return not is_keyed and not has_number and any(map(is_any_unit, filter(None, texts)))

    def _without_footer(self, rows: list[TypedRow]) -> list[TypedRow]:
        """A footer has one cell in each line, and an empty line before it."""
        start = len(rows)
        while start > 1 and sum(map(bool, rows[start - 1].cells)) == 1:
            start -= 1
        for index in range(start, len(rows)):
            if rows[index].line > rows[index - 1].line + 1 and any(self._headings[1:]):
                self.warn(
                    "the lines from here on are taken for a footer, and not read",
                    rows[index].line,
                    "note",
                )
                rows = rows[:index]
                break
        label = next(filter(None, rows[-1].cells)) if rows[1:] else ""
        if not _SUM.fullmatch(label):
            return rows
        is_sum = _is_sum(rows[-1], rows[:-1])
        fate = (
            "is the sum of the others, and is left out"
            if is_sum
            else "looks like a sum, but is read like any other"
        )
        self.warn(f"the row {quoted(label)} {fate}", rows[-1].line)
        return rows[:-1] if is_sum else rows

    def _is_whole(self, row: TypedRow) -> bool:
        count = len(self._headings)
        if len(row.cells) == count:
            return True
        if any(row.cells[count:]) or any(self._headings[len(row.cells) :]):
            cause = f"this row has {counted(len(row.cells), 'cell')}, but there are {count} columns"
            is_split = self._separator == "," and len(row.cells) > count
            self.fault(cause + "; a number with a comma needs quotes" * is_split, row.line)
            return False
        row.cells.extend([""] * (count - len(row.cells)))
        return True

    def _columns(self, units: list[str]) -> Iterator[TypedColumn]:
        for place, heading in enumerate(self._headings):
            filled = (row for row in self.rows if row.cells[place])
            if (
                not place
                and _INDEX.fullmatch(heading)
                and all(row.cells[0].isdecimal() for row in filled)
            ):
                continue
            name, unit = name_and_unit(heading)
            below = _bare_unit(units[place]) if place < len(units) else ""
            if unit and below and unit != below:
                self.fault(
                    f"its heading says {quoted(unit)}, but the row below says {quoted(below)}",
                    self.line,
                    name,
                )
            if heading:
                yield TypedColumn(place, heading, name, unit or below)
            elif row := next((row for row in self.rows if row.cells[place]), None):
                self.fault(
                    f"{quoted(row.cells[place])} stands in a column without a heading", row.line
                )

    def fault(self, cause: str, line: int, column: str = "", hint: Callable[[], str] = str) -> None:
        self.faults.add(cause, self.name, line, column, hint)

    def warn(self, cause: str, line: int, label: str = "warning") -> None:
        self.faults.tell(Notice(f"table {self.name} {line}", cause, self.name, line, label))

    def skips_remarks(self, column: TypedColumn) -> bool:
        """For a column that the reader has no use for: whether it holds only remarks."""
        if is_remark := folded(column.name) in _REMARKS:
            self.warn(
                f"the column {quoted(column.heading)} is taken for remarks, and not read",
                self.line,
                "note",
            )
        return is_remark

    def text(self, row: TypedRow, column: TypedColumn) -> str:
        """As a name, which may be NA."""
        cell = row.cells[column.place]
        guarded = _GUARD.fullmatch(cell) if cell.startswith(("'", "=")) else None
        return cell if guarded is None else guarded[1] or guarded[2]

    def value(self, row: TypedRow, column: TypedColumn) -> str:
        """The text of a cell, but empty for one that says that it has no value."""
        cell = self.text(row, column)
        if cell[:1].isdigit() or cell.lower() not in _NO_VALUE:
            return cell
        if (column, cell) not in self._warned:
            self._warned.add((column, cell))
            count = sum(row.cells[column.place] == cell for row in self.rows)
            others = f", as are {count - 1:,} more of them" if count > 1 else ""
            cause = f"column {quoted(column.name)}: {quoted(cell)} is read as an empty cell{others}"
            self.faults.tell(Notice("no value", cause, self.name, row.line))
        return ""

    def amount(self, cell: str) -> Amount | None:
        """None for a word. Raises ValueError."""
        return read_amount(cell, self.decimal_mark)

    def number(self, cell: str) -> float:
        """Raises ValueError."""
        return read_number(cell, self.decimal_mark)

    @cached_property
    def _evidence(self) -> dict[str, tuple[int, str]]:
        """By decimal mark, the line and the text of a number that can have only that one."""
        evidence: dict[str, tuple[int, str]] = {}
        for row in self.rows:
            for cell in (row.cells[column.place] for column in self.number_columns):
                if ("." in cell or "," in cell) and (mark := evident_mark(cell)):
                    evidence.setdefault(mark, (row.line, cell))
        return evidence

    def decimal_mark(self, text: str, values: Mapping[str, float]) -> str:
        """For an ambiguous number. Another number settles it, and else the user."""
        chosen = self.style.decimal
        if len(self._evidence) == 1:
            ((mark, (line, cell)),) = self._evidence.items()
            if chosen not in (None, mark):
                self._warn_once(
                    f"{quoted(cell)} has a decimal {mark}, so --decimal {chosen} does not "
                    "hold in this table",
                    line,
                )
            return mark
        if chosen:
            return chosen
        # Programs that write decimal commas do not also put commas between the cells.
        if self._separator == "," and "." in text and not self._evidence:
            if text.endswith("0"):
                self._warn_once(
                    f"numbers such as {quoted(text)} are read with a decimal point; if they "
                    "have thousands, give --decimal comma",
                    self.line,
                )
            return POINT
        raise ValueError(
            f"{AmbiguousNumber(text, values)}; say which with --decimal point or --decimal comma"
        )

    def _warn_once(self, cause: str, line: int) -> None:
        if "decimal" not in self._warned:
            self._warned.add("decimal")
            self.warn(cause, line)


def _is_comment(cells: list[str]) -> bool:
    """An id may start with # too, but then no space follows, and its row has more cells."""
    return bool(cells) and cells[0].startswith("#") and (len(cells) == 1 or cells[0][1:2] in " ")


def _bare_unit(cell: str) -> str:
    unit = re.sub(r"^\[(.*)\]$|^\((.*)\)$", lambda found: found[1] or found[2] or "", cell).strip()
    return "" if unit.lower().rstrip(":") in ("-", "unit", "units", "einheit") else unit


def _always(mark: str, _text: str, _values: Mapping[str, float]) -> str:
    return mark


def _is_sum(last: TypedRow, rows: list[TypedRow]) -> bool:
    """Whether some cell of it is the sum of its column, with either decimal mark."""
    for place, cell in enumerate(last.cells):
        if cell:
            for mark in DECIMAL_MARKS:
                with suppress(ValueError, IndexError):
                    cells = (row.cells[place] for row in (last, *rows))
                    whole, *parts = (
                        read_number(cell or "0", partial(_always, mark)) for cell in cells
                    )
                    if whole and math.isclose(whole, math.fsum(parts), rel_tol=1e-3):
                        return True
    return False
