"""A table as a spreadsheet saves it: in any usual encoding and separator, below any title."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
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

_NUMBER_FIRST = re.compile(
    r"(?i)([+\N{MINUS SIGN}-]?(?:inf(?:inity)?\b|[\d.,]+(?:e[+-]?\d+)?))(.*)"
)
#: In these columns, a cell such as NA is a name.
_NAMES = ("id", "scenario", "from", "to", "alias", "title", "fuelgasvertex")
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
    """What is no Unicode is Windows-1252, as spreadsheets save it."""
    encoding, mark = evident_encoding(data)
    try:
        return data[mark:].decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        # A file that has any UTF-8 in it is damaged, and not in another encoding.
        if not encoding and data.decode(errors="ignore").isascii():
            with suppress(UnicodeDecodeError):
                return data.decode("cp1252")
        line = data.count(b"\n", 0, error.start) + 1
        raise GaslibError("this table is not UTF-8; save it as CSV UTF-8", name, line) from None


def name_and_unit(heading: str) -> tuple[str, str]:
    """Of `length [km]` or `length (km)`."""
    match = re.fullmatch(r"(?s)(.*?)\s*[\[(](.+)[\])]", heading)
    return (match[1], match[2].strip()) if match else (heading, "")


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
        (self.heading_line, self.headings), *self._rows = [row for row in rows if any(row[1])]
        # 1,234 is a decimal number only if another cell shows that the table writes them so.
        cells = (cell for _, row in self._rows for cell in row if "," in cell)
        self._has_decimal_commas = any(
            re.fullmatch(r"[+-]?\d*,\d+([eE][+-]?\d+)?\s*(\D.*)?", cell)
            and not _MAY_BE_THOUSANDS.fullmatch(cell)
            for cell in cells
        )

    def rows(self) -> Iterator[tuple[int, list[tuple[str, str]]]]:
        """Each with its line, and with the heading and text of each cell that says something."""
        count = len(self.headings)
        for line, row in self._rows:
            if any(row[count:]) or (len(row) < count and any(self.headings[len(row) :])):
                cause = f"this row has {counted(len(row), 'cell')}, but there are {count} columns"
                raise GaslibError(cause, self.name, line)
            cells = zip(self.headings, row, strict=False)
            yield (
                line,
                [
                    (heading, _GUARD.sub("", cell))
                    for heading, cell in cells
                    if cell and (cell.lower() not in _ABSENT or heading.lower() in _NAMES)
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

    def amount(self, cell: str) -> tuple[float, str] | None:
        """A number, and the unit after it if there is one. None for a word. Raises ValueError."""
        match = _NUMBER_FIRST.fullmatch(cell)
        if match is None:
            return None
        number, unit = match[1], match[2]
        if number.endswith("1000") and unit.startswith(("m_cube", "m3")):
            raise ValueError(f"{quoted(cell)} is ambiguous; put a space between number and unit")
        is_infinite = number.lower().endswith(("inf", "infinity"))
        value = float(number.replace("\N{MINUS SIGN}", "-")) if is_infinite else self.number(number)
        return value, unit.strip()
