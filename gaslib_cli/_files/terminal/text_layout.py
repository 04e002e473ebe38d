"""Lines and tables that break between words and after slashes. rich would break within a name."""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from rich.cells import cell_len
from rich.text import Text

_GAP = 2
_NARROWEST = 12


def _pieces(text: str, width: int) -> Iterator[str]:
    """Words with the spaces after them; those that are too long in parts, as large as will fit."""
    for word in re.findall(r"\s+|\S+\s*", text):
        for part in (
            [word] if cell_len(word.rstrip()) <= width else re.findall(r"[^/]*/|[^/]+", word)
        ):
            while cell_len(part.rstrip()) > width:
                size = next(n for n in range(width, 0, -1) if cell_len(part[:n]) <= width or n == 1)
                yield part[:size]
                part = part[size:]
            yield part


def wrapped(text: Text, width: int, hanging: int = 0) -> list[Text]:
    """Lines after the first are indented by `hanging`."""
    width = max(width, _NARROWEST)
    if text.cell_len <= width:
        return [text]
    breaks = []
    offset = 0
    used = 0
    for piece in _pieces(text.plain, width - hanging):
        if used and used + cell_len(piece.rstrip()) > width:
            breaks.append(offset)
            used = hanging
        offset += len(piece)
        used += cell_len(piece)
    first, *others = lines = list(text.divide(breaks))
    for line in lines:
        line.rstrip()
    return [first, *(Text(" " * hanging) + line for line in others)]


def tabulated(
    rows: Sequence[Sequence[Text]], alignment: str, width: int, indent: int
) -> Iterator[Text]:
    """A first cell that does not fit, or that is alone in its row, gets lines of its own."""
    full = [row for row in rows if row[1:]]
    widths = [max((row[i].cell_len for row in full), default=0) for i in range(len(alignment))]
    excess = indent + sum(widths) + _GAP * (len(widths) - 1) - width
    for index in sorted(
        (i for i, side in enumerate(alignment) if side == "l"), key=lambda i: -widths[i]
    ):
        cut = max(min(excess, widths[index] - (_NARROWEST if index else 0)), 0)
        widths[index] -= cut
        excess -= cut
    margin = Text(" " * indent)
    for first, *others in rows:
        if not others or first.cell_len > widths[0]:
            yield from (margin + line for line in wrapped(first, width - indent))
            first = Text()
        columns = [
            wrapped(cell, width) for cell, width in zip((first, *others), widths, strict=False)
        ]
        if others:
            for cells in zip_longest(*columns, fillvalue=Text()):
                line = margin.copy()
                for cell, cell_width, side in zip(cells, widths, alignment, strict=True):
                    padding = Text(" " * (cell_width - cell.cell_len))
                    line += (cell + padding if side == "l" else padding + cell) + " " * _GAP
                yield line
