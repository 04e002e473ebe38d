"""The cells of a table, from text, from a workbook or from a DataFrame."""

import csv
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import islice, product
from typing import Any, NamedTuple

from ..._errors import GaslibError, listed, quoted
from .numbers import NumberCell
from .quantities import folded, heading_texts, stripped

#: The headings must be among so many first lines.
_MOST_TITLE_LINES = 30
_SEPARATORS = ",;\t|"
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_LONGEST_CELL = 1 << 30
#: A spreadsheet shows a time of 24:00 or later as one of the days after this.
_DAY_ZERO = datetime(1899, 12, 31)

IsHeading = Callable[[list[str]], bool]


class HeadingLine(NamedTuple):
    #: The number of lines before it.
    skipped: int
    #: It is empty where the cells are apart already.
    separator: str = ""


class TypedRow(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool = False


class Sheet(ABC):
    """A table that can be read any number of times."""

    #: Whether it is one of the sheets of a workbook, and was not asked for by its name.
    is_one_of_many = False

    def __init__(self, name: str, stem: str) -> None:
        #: As messages call it.
        self.name = name
        #: The name that may say what its rows are.
        self.stem = stem

    @abstractmethod
    def rows(self, heading: HeadingLine) -> Iterator[TypedRow]:
        """Yield the rows from the headings on. Raises GaslibError."""

    @abstractmethod
    def _first_rows(self) -> Iterator[tuple[HeadingLine, list[str]]]: ...

    def cell_name(self, place: int, line: int) -> str:
        """Return how a message names this cell, beyond its line and its column."""
        return ""

    def find_heading(self, is_heading: IsHeading) -> HeadingLine | None:
        """A title may look like headings too, as in `Date,24.12.2026`, but then it is narrower."""
        best = None
        best_rank = 0, False
        for heading, texts in self._first_rows():
            cells = heading_texts(texts)
            width = max((n for n, cell in enumerate(cells, 1) if cell), default=0)
            rank = width, not any(cell[:1].isdigit() for cell in cells)
            if rank > best_rank and is_heading(cells):
                best = heading
                best_rank = rank
        return best


class TextSheet(Sheet):
    def __init__(self, text: str, name: str, first_line: int = 1) -> None:
        super().__init__(name, os.path.basename(name).partition(".")[0])
        self.text = text
        self._first_line = first_line
        csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))

    def _lines(self) -> Iterator[str]:
        return (found[0] for found in _LINE.finditer(self.text))

    def _first_rows(self) -> Iterator[tuple[HeadingLine, list[str]]]:
        lines = list(islice(self._lines(), _MOST_TITLE_LINES))
        for skipped, separator in product(range(len(lines)), _SEPARATORS):
            with suppress(csv.Error):
                reader = csv.reader(lines[skipped:], delimiter=separator, skipinitialspace=True)
                yield HeadingLine(skipped, separator), next(reader, [])

    def rows(self, heading: HeadingLine) -> Iterator[TypedRow]:
        def noted(lines: Iterable[str]) -> Iterator[str]:
            for text in lines:
                of_row.append(text)
                yield text

        of_row: list[str] = []
        lines = noted(islice(self._lines(), heading.skipped, None))
        reader = csv.reader(lines, delimiter=heading.separator, skipinitialspace=True, strict=True)
        line = heading.skipped + self._first_line
        try:
            for cells in reader:
                # An id may start with # too, but then it has quotes, or no space follows.
                has_mark = of_row[0].lstrip(" ").startswith("#")
                is_comment = has_mark and (len(cells) == 1 or cells[0][1:2] in " ")
                yield TypedRow(line, list(map(stripped, cells)), is_comment)
                line += len(of_row)
                of_row.clear()
        except csv.Error as error:
            cause = "a quote is not closed" if "end of data" in str(error) else str(error)
            raise GaslibError(f"not a row of a table: {cause}", self.name, line) from None


class CellSheet(Sheet):
    """A table whose cells have types. `values` gives its rows, from the first line on."""

    def __init__(self, name: str, stem: str, values: Callable[[], Iterable[Sequence[Any]]]) -> None:
        super().__init__(name, stem)
        self._values = values

    def _first_rows(self) -> Iterator[tuple[HeadingLine, list[str]]]:
        for row in islice(self.rows(HeadingLine(0)), _MOST_TITLE_LINES):
            yield HeadingLine(row.line - 1), row.cells

    def rows(self, heading: HeadingLine) -> Iterator[TypedRow]:
        for line, values in islice(enumerate(self._values(), 1), heading.skipped, None):
            cells = list(map(_cell_text, values))
            is_comment = bool(cells) and cells[0].startswith("# ") and not any(cells[1:])
            yield TypedRow(line, cells, is_comment)


def _cell_text(value: Any) -> str:
    """Return a text that can be read in only one way."""
    if isinstance(value, str):
        return stripped(value)
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, float | int):
        return NumberCell(repr(value).removesuffix(".0"))
    if isinstance(value, date) and not isinstance(value, datetime):
        value = datetime.combine(value, time()) if value.year <= 1900 else value.isoformat()
    if isinstance(value, time):
        value = datetime.combine(_DAY_ZERO, value)
    if isinstance(value, datetime) and value.year <= 1900:
        value -= _DAY_ZERO
    if isinstance(value, timedelta) and value >= timedelta():
        minutes, seconds = divmod(round(value.total_seconds(), 2), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:05.2f}".removesuffix(".00")
    if isinstance(value, datetime):  # a sum of fractions of a day may be a millisecond short
        value += timedelta(milliseconds=5)
        return str(value.replace(microsecond=value.microsecond // 10_000 * 10_000))
    return "" if value is None else str(value)


def frame_sheet(frame: Any, stem: str) -> CellSheet:
    """Return a pandas DataFrame as a sheet. An index that is no plain count becomes columns."""
    name = f"<{stem}>"
    if not hasattr(frame, "itertuples"):
        raise TypeError(f"{stem} must be a path or a DataFrame, and not a {type(frame).__name__}")
    is_count = frame.index.names == [None] and frame.index.dtype.kind in "iu"
    if not is_count and not set(frame.index.names) <= set(frame.columns):
        usual = "time" if stem == "schedule" else "scenario" if stem == "flows" else "id"
        if frame.index.names == [None] and usual not in frame.columns:
            frame = frame.rename_axis(usual)
        frame = frame.reset_index(drop=frame.index.names == [None])
    plain = frame.astype(object).where(frame.notna(), None)
    rows = [[str(heading) for heading in frame.columns]]
    for row in plain.itertuples(index=False, name=None):
        rows.append([cell.item() if hasattr(cell, "item") else cell for cell in row])
    return CellSheet(name, stem, rows.__iter__)


def only_sheet(sheets: Sequence[Sheet], is_heading: IsHeading, what: str) -> Sheet:
    """Return the sheet of a workbook that holds `what`. Raises GaslibError unless one does."""
    if len(sheets) == 1:
        return sheets[0]
    fitting = [sheet for sheet in sheets if sheet.find_heading(is_heading)]
    named = [sheet for sheet in sheets if folded(sheet.stem).rstrip("s") == what.rstrip("s")]
    if len(chosen := named or fitting) == 1:
        return chosen[0]
    choice = listed((quoted(sheet.stem) for sheet in fitting or sheets), 8)
    cause = f"it is not clear which of the sheets {choice} has the {what}"
    first = (fitting or sheets)[0]
    file = first.name.removesuffix(f"/{first.stem}")
    raise GaslibError(f"{cause}; name one as in {quoted(first.name)}", file)
