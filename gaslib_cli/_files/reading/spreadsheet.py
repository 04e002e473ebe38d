"""A table as a spreadsheet saves it: in any usual encoding and separator, below any title."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from ..._errors import GaslibError, counted, quoted
from .decoding import evident_encoding

#: The heading must be among so many first lines.
_MOST_TITLE_LINES = 12
_ABSENT = {"", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", "-"}
#: What to-csv puts before text that a spreadsheet would run.
_GUARD = re.compile("^'(?=[=+@\t\r\n\uff1d\uff0b\uff0d\uff20-])")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2}|[eE]-\d+)?", re.ASCII)
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
IsHeading = Callable[[list[str]], bool]


class Heading(NamedTuple):
    #: The number of lines before it.
    skipped: int
    separator: str


def find_heading(text: str, is_heading: IsHeading) -> Heading | None:
    for skipped, line in enumerate(
        re.split(r"\r\n|\r|\n", text, maxsplit=_MOST_TITLE_LINES)[:_MOST_TITLE_LINES]
    ):
        for separator in ",;\t|":
            if is_heading([name.strip('" \xa0') for name in line.split(separator)]):
                return Heading(skipped, separator)
    return None


def decoded(data: bytes, name: str) -> str:
    encoding, mark = evident_encoding(data)
    try:
        return data[mark:].decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise GaslibError("this table is not UTF-8; save it as CSV UTF-8", name, line) from None


class InputTable:
    def __init__(self, text: str, heading: Heading, name: str, first_line: int = 1) -> None:
        self.name, before = name, heading.skipped + first_line - 1
        lines = io.StringIO(text, newline="")
        for _ in range(heading.skipped):
            lines.readline()
        reader = csv.reader(lines, delimiter=heading.separator, skipinitialspace=True, strict=True)
        try:
            rows = [(before + reader.line_num, [c.strip() for c in row]) for row in reader]
        except csv.Error as error:
            raise GaslibError(
                f"not a row of a table: {error}", name, before + reader.line_num
            ) from None
        (_, self._headings), *self._rows = [row for row in rows if any(row[1])]
        # 1,234 is a decimal number only if another cell shows that the table writes them so.
        cells = (cell for _, row in self._rows for cell in row if "," in cell)
        self._has_decimal_commas = any(
            re.fullmatch(r"[+-]?\d*,\d+([eE][+-]?\d+)?\s*(\D.*)?", cell)
            and not _MAY_BE_THOUSANDS.fullmatch(cell)
            for cell in cells
        )

    def rows(self) -> Iterator[tuple[int, list[tuple[str, str]]]]:
        """Each with its line, and with the heading and text of each cell that says something."""
        count = len(self._headings)
        for line, row in self._rows:
            if any(row[count:]) or (len(row) < count and any(self._headings[len(row) :])):
                cause = f"this row has {counted(len(row), 'cell')}, but there are {count} columns"
                raise GaslibError(cause, self.name, line)
            cells = zip(self._headings, row, strict=False)
            yield (
                line,
                [
                    (heading, _GUARD.sub("", cell))
                    for heading, cell in cells
                    if cell
                    and (cell.lower() not in _ABSENT or heading.lower() in ("id", "scenario"))
                ],
            )

    def number(self, cell: str) -> float:
        """Raises ValueError."""
        text = cell.replace("\N{MINUS SIGN}", "-")
        if self._has_decimal_commas:
            if _MAY_BE_THOUSANDS.fullmatch(text.replace(".", ",")) and "." in text:
                raise ValueError(f"{quoted(cell)} is ambiguous in a table with decimal commas")
            text = text.replace(",", ".") if "." not in text else text
        elif _MAY_BE_THOUSANDS.fullmatch(text):
            raise ValueError(
                f"{quoted(cell)} is ambiguous; write it with a decimal point, or without the comma"
            )
        if not _NUMBER.fullmatch(text):
            raise ValueError(f"{quoted(cell)} is not a number")
        return float(text)
