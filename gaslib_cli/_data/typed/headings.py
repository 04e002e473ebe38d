"""The line of a table that has its headings, and the name and the unit in a heading."""

import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

#: The headings must be among so many first lines.
_MOST_TITLE_LINES = 30
_SEPARATORS = ",;\t|"
_INVISIBLE = str.maketrans("", "", "\u200b\u200e\u200f\u2060\ufeff")
_BRACKETS = re.compile(r"(?s)(.*?)\s*(?:\[(.*)\]|\((.*)\))")
_WORD = re.compile(r"[^\s_/,]+")
IsHeading = Callable[[list[str]], bool]


class HeadingLine(NamedTuple):
    #: The number of lines before it.
    skipped: int
    separator: str


def stripped(cell: str) -> str:
    return cell.strip() if cell.isascii() else cell.translate(_INVISIBLE).strip()


def heading_texts(cells: Iterable[str]) -> list[str]:
    """NumPy writes a # before them."""
    texts = [" ".join(stripped(cell).split()) for cell in cells]
    return [re.sub(r"^# +|^#(?=\w\w)", "", texts[0]), *texts[1:]] if texts else []


def find_heading(text: str, is_heading: IsHeading) -> HeadingLine | None:
    """A title may look like headings too, as in `Date,24.12.2026`, but then it is narrower."""
    lines = list(islice(io.StringIO(text, newline=""), _MOST_TITLE_LINES))
    best = None
    best_rank = 0, False
    for skipped in range(len(lines)):
        for separator in _SEPARATORS:
            try:
                cells = heading_texts(
                    next(csv.reader(lines[skipped:], delimiter=separator, skipinitialspace=True))
                )
            except (csv.Error, StopIteration):
                continue
            width = max((n for n, cell in enumerate(cells, 1) if cell), default=0)
            rank = width, not any(cell[:1].isdigit() for cell in cells)
            if rank > best_rank and is_heading(cells):
                best = HeadingLine(skipped, separator)
                best_rank = rank
    return best


def name_and_unit(heading: str) -> tuple[str, str]:
    """Of `length [km]` or `length (km)`."""
    found = _BRACKETS.fullmatch(heading)
    if found is None or not found[1]:
        return heading, ""
    return re.sub(" in$", "", found[1]), (found[2] or found[3] or "").strip().removeprefix("in ")


def names_with_unit_endings(heading: str) -> Iterator[tuple[str, str]]:
    """The ways to read `flow_m3_h` or `length in km` as a name and a unit, long units first."""
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z][A-Za-z]{0,3}$)", "\0", heading)
    for gap in list(re.finditer(r"\s+in\s+|\s*[_/,]\s*|\s+|\0", spaced))[-5:]:
        name = spaced[: gap.start()].replace("\0", "")
        unit = spaced[gap.end() :].replace("\0", "")
        words = [word for word in _WORD.findall(unit) if word != "per"]
        for spelling in dict.fromkeys(
            (unit, "/".join(words), re.sub("(?<=m3)(?=[hsd]$)", "/", unit))
        ):
            yield name, spelling


def folded(name: str) -> str:
    """Without case, spaces and marks."""
    return re.sub(r"[\W_]", "", name).lower()
