"""A table as people save it: with any usual separator, title, row of units and decimal mark."""

import math
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import chain, product
from typing import NamedTuple

from ..._errors import GaslibError, Notice, SeveralErrors, counted, quoted
from .numbers import (
    DECIMAL_MARKS,
    POINT,
    AmbiguousNumber,
    Amount,
    NumberCell,
    TableStyle,
    evident_mark,
    read_amount,
    read_number,
)
from .quantities import folded, heading_texts, is_any_unit, name_and_unit
from .sheets import HeadingLine, Sheet, TypedRow

_MOST_ERRORS = 50
_MOST_OF_A_COLUMN = 5


class Faults:
    def __init__(self, tell: Callable[[Notice], None]) -> None:
        #: For warnings and notes.
        self.tell = tell
        self._errors: dict[tuple[str, str, str], GaslibError] = {}
        self._by_column: Counter[tuple[str, str]] = Counter()
        self._count = 0
        #: The tables whose errors come first, in this order.
        self.files: list[str | None] = []

    def __bool__(self) -> bool:
        return bool(self._count)

    def add(
        self,
        cause: str,
        file: str,
        line: int | None,
        column: str = "",
        hint: Callable[[], str] = str,
        cell: str = "",
    ) -> None:
        """A `hint` may take long to find, so it is asked for only if the error is shown."""
        self._count += 1
        is_repeat = (file, column, cause) in self._errors
        is_crowded = bool(column) and self._by_column[file, column] >= _MOST_OF_A_COLUMN
        if is_repeat or is_crowded or len(self._errors) >= _MOST_ERRORS:
            return
        self._by_column[file, column] += 1
        where = f"column {quoted(column)}: " if column else ""
        where = f"cell {cell}{', ' if where else ': '}{where}" if cell else where
        self._errors[file, column, cause] = GaslibError(where + cause + hint(), file or None, line)

    def add_error(self, error: GaslibError) -> None:
        self.add(error.cause, error.file or "", error.line)

    def raise_if_any(self) -> None:
        files = [*self.files, *(error.file for error in self._errors.values())]
        errors = sorted(
            self._errors.values(), key=lambda error: (files.index(error.file), error.line or 0)
        )
        if hidden := self._count - len(errors):
            errors.append(
                GaslibError(f"{counted(hidden, 'more error is', 'more errors are')} not shown")
            )
        if errors:
            raise SeveralErrors(errors) if errors[1:] else errors[0]


# A table as people save it: with any usual separator, title, row of units and decimal mark.

#: What programs and people put into a cell that has no value.
_NO_VALUE = {
    "na",
    "n/a",
    "n.a.",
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
#: What a spreadsheet shows for a formula that fails, in any language, or for a narrow column.
_ERROR_VALUE = re.compile(r"(?i)#(N/[AD]|NV|N/B|Н/Д|SAKNAS|[^\W\d][\w/. ]*[!?]|#{2,})|Err:\d{3}")  # noqa: RUF001
#: What the reader of workbooks puts into a cell whose formula has no stored result.
NO_RESULT = "#NO RESULT!"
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


class _Outline(NamedTuple):
    """All that is kept of a row, as a table may have millions of cells."""

    line: int
    #: How many of its cells are not empty.
    filled: int
    #: Why it does not fit the headings, if it does not.
    misfit: str


class TypedTable:
    """The rows of a sheet that hold data. Its reader first says which columns hold numbers."""

    def __init__(
        self, sheet: Sheet, heading: HeadingLine, style: TableStyle, faults: Faults
    ) -> None:
        """Raises GaslibError if the sheet cannot be split into rows."""
        self.name = sheet.name
        self.style = style
        self.faults = faults
        self.number_columns: Sequence[TypedColumn] = ()
        self.columns: list[TypedColumn] = []
        self._sheet = sheet
        self._heading = heading
        self._warned: set[object] = set()
        rows = sheet.rows(heading)
        self.line, cells, _ = next(rows)
        self._headings = heading_texts(cells)
        units: list[str] = []
        outlines: list[_Outline] = []
        for row in rows:
            filled = sum(map(bool, row.cells))
            if row.is_comment and filled > 1 and len(row.cells) == len(cells):
                self._note("comment", "this line starts with #, so it is not read", row.line)
            if row.is_comment or not filled or row.cells in (cells, self._headings):
                continue
            if not (outlines or units) and self._is_unit_row(row.cells):
                units = row.cells
            else:
                outlines.append(_Outline(row.line, filled, self._misfit(row)))
        outlines = self._without_footer(outlines)
        #: The lines of the rows that hold data.
        self.lines = {each.line for each in outlines if not each.misfit}
        outlines = self._without_sum(outlines)
        for each in (each for each in outlines if each.misfit):
            self.fault(each.misfit, each.line)
        self.columns = list(self._columns(units))

    def rows(self) -> Iterator[TypedRow]:
        return self._rows_on(self.lines)

    def _rows_on(self, lines: Collection[int]) -> Iterator[TypedRow]:
        for row in self._sheet.rows(self._heading):
            if row.line in lines:
                row.cells.extend([""] * (len(self._headings) - len(row.cells)))
                yield row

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

    def _without_footer(self, rows: list[_Outline]) -> list[_Outline]:
        """A footer has one cell in each line, and an empty line before it."""
        start = len(rows)
        while start > 1 and rows[start - 1].filled == 1:
            start -= 1
        for index in range(start, len(rows)):
            if rows[index].line > rows[index - 1].line + 1 and any(self._headings[1:]):
                self.warn(
                    "the lines from here on are taken for a footer, and not read",
                    rows[index].line,
                    "note",
                )
                return rows[:index]
        return rows

    def _without_sum(self, rows: list[_Outline]) -> list[_Outline]:
        last = next(self._rows_on([rows[-1].line])) if rows[1:] else None
        label = next(filter(None, last.cells)) if last else ""
        if not (last and _SUM.fullmatch(label)):
            return rows
        is_sum = _is_sum(last, self._rows_on(self.lines - {last.line}))
        self.lines -= {last.line} if is_sum else set()
        fate = (
            "is the sum of the others, and is left out"
            if is_sum
            else "looks like a sum, but is read like any other"
        )
        self.warn(f"the row {quoted(label)} {fate}", rows[-1].line)
        return rows[:-1] if is_sum else rows

    def _misfit(self, row: TypedRow) -> str:
        count = len(self._headings)
        if not (any(row.cells[count:]) or any(self._headings[len(row.cells) :])):
            return ""
        cause = f"this row has {counted(len(row.cells), 'cell')}, but there are {count} columns"
        is_split = self._heading.separator == "," and len(row.cells) > count
        return cause + "; a number with a comma needs quotes" * is_split

    def _columns(self, units: list[str]) -> Iterator[TypedColumn]:
        unnamed = [place for place, heading in enumerate(self._headings) if not heading]
        strays: dict[int, TypedRow] = {}
        for row in self.rows() if unnamed else ():
            strays = {place: row for place in unnamed if row.cells[place]} | strays
        for place, heading in enumerate(self._headings):
            filled = (row for row in self.rows() if row.cells[place])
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
            elif stray := strays.get(place):
                cell = self._sheet.cell_name(place, stray.line)
                cause = f"{quoted(stray.cells[place])} stands in a column without a heading"
                self.faults.add(cause, self.name, stray.line, cell=cell)

    def fault(self, cause: str, line: int, column: str = "", hint: Callable[[], str] = str) -> None:
        places = (each.place for each in self.columns if each.heading.startswith(column))
        exact = (each.place for each in self.columns if column in (each.name, each.heading))
        place = next(chain(exact, places), None) if column else None
        cell = "" if place is None else self._sheet.cell_name(place, line)
        self.faults.add(cause, self.name, line, column, hint, cell)

    def _note(self, topic: str, cause: str, line: int) -> None:
        self.faults.tell(Notice(topic, cause, self.name, line, "note"))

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
        """Return a cell as a name, which may be NA. An error value is a fault."""
        cell = row.cells[column.place]
        if is_error_value(cell):
            cause = f"{quoted(cell)} is an error value; mend its formula, or leave the cell empty"
            if cell == NO_RESULT:
                cause = (
                    "its formula has no stored result; open the workbook, calculate it, and save it"
                )
            self.fault(cause, row.line, column.name)
            return ""
        guarded = _GUARD.fullmatch(cell) if cell.startswith(("'", "=")) else None
        return cell if guarded is None else guarded[1] or guarded[2]

    def value(self, row: TypedRow, column: TypedColumn) -> str:
        """The text of a cell, but empty for one that says that it has no value."""
        cell = self.text(row, column)
        if cell[:1].isdigit() or cell.lower() not in _NO_VALUE:
            return cell
        if (column, cell) not in self._warned:
            self._warned.add((column, cell))
            count = self._no_values[column.place, cell]
            others = f", as are {count - 1:,} more of them" if count > 1 else ""
            cause = f"column {quoted(column.name)}: {quoted(cell)} is read as an empty cell{others}"
            self.faults.tell(Notice("no value", cause, self.name, row.line))
        return ""

    @cached_property
    def _no_values(self) -> Counter[tuple[int, str]]:
        cells = (pair for row in self.rows() for pair in enumerate(row.cells))
        return Counter(pair for pair in cells if pair[1].lower() in _NO_VALUE)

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
        for row in self.rows():
            cells = (row.cells[column.place] for column in self.number_columns)
            # A sheet with thousands of equal cells needs only one look at each.
            for cell in dict.fromkeys(cell for cell in cells if type(cell) is not NumberCell):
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
        if self._heading.separator == "," and "." in text and not self._evidence:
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


def is_error_value(cell: str) -> bool:
    return cell.startswith(("#", "Err:")) and bool(_ERROR_VALUE.fullmatch(cell))


def _bare_unit(cell: str) -> str:
    unit = re.sub(r"^\[(.*)\]$|^\((.*)\)$", lambda found: found[1] or found[2] or "", cell).strip()
    return "" if unit.lower().rstrip(":") in ("-", "unit", "units", "einheit") else unit


def _always(mark: str, _text: str, _values: Mapping[str, float]) -> str:
    return mark


def _is_sum(last: TypedRow, rows: Iterable[TypedRow]) -> bool:
    """Return whether some cell of `last` is the sum of its column, with either decimal mark."""

    def number(row: TypedRow, place: int, mark: str) -> float:
        try:
            return read_number(row.cells[place] or "0", partial(_always, mark))
        except ValueError:
            return math.nan

    sums = dict.fromkeys(product(range(len(last.cells)), DECIMAL_MARKS), 0.0)
    for row in rows:
        sums = {key: total + number(row, *key) for key, total in sums.items() if total == total}
    return any(
        total and math.isclose(number(last, *key), total, rel_tol=1e-3)
        for key, total in sums.items()
    )
