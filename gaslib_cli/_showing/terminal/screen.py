"""A rich console that shows text from files as text, with its tables and its progress bar."""

import io
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import Any, cast

from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn
from rich.text import Text

from ..._errors import counted, inert, printable
from . import text_encoding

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


# A rich console that shows text from files as text, in the characters that the locale has.

_PIPE_WIDTH = 80


class _Sink(io.TextIOBase):
    """Collects what rich writes, which would otherwise answer a closed pipe with exit code 1."""

    def __init__(self) -> None:
        self.parts: list[str] = []

    def write(self, text: str) -> int:
        self.parts.append(text)
        return len(text)


class Screen:
    def __init__(self, write: Callable[[bytes], None], is_terminal: bool) -> None:
        self._write = write
        self.is_terminal = is_terminal
        self._encoding = text_encoding(sys.stdout)
        self.has_unicode = self._encoding.lower().startswith("utf")
        self._sink = _Sink()
        self._console = Console(
            file=cast(Any, self._sink),
            force_terminal=is_terminal or None,
            width=None if is_terminal else _PIPE_WIDTH,
            markup=False,
            highlight=False,
            emoji=False,
        )
        self.width = self._console.width

    def text(self, *parts: object | tuple[object, str]) -> Text:
        """Each part is a value, or a value and its style."""
        result = Text()
        for part in parts:
            value, style = part if isinstance(part, tuple) else (part, "")
            shown = printable(str(value)).encode(self._encoding, "backslashreplace")
            result.append(shown.decode(self._encoding), style)
        return result

    def _show(self, lines: Iterable[Text]) -> None:
        for line in lines:
            line.rstrip()
            self._console.print(line, soft_wrap=True)
        text = inert("".join(self._sink.parts))
        self._sink.parts.clear()
        self._write(text.encode(self._encoding, "replace"))

    def line(self, *parts: object, is_whole: bool = False) -> None:
        """With `is_whole` it is not broken, so that a path in it can be copied."""
        text = self.text(*parts)
        self._show([text] if is_whole else wrapped(text, self.width, hanging=2))

    def heading(self, path: str, about: str) -> None:
        if self.text(path, "  ", about).cell_len <= self.width:
            self.line((path, "bold"), "  ", (about, "cyan"))
        else:
            self.line((path, "bold"))
            self.paragraph((about, "cyan"), indent=2)

    def paragraph(self, *parts: object, indent: int = 0) -> None:
        self._show(
            Text(" " * indent) + line for line in wrapped(self.text(*parts), self.width - indent)
        )

    def table(
        self,
        headings: Sequence[str],
        rows: Iterable[Sequence[object]],
        alignment: str,
        indent: int = 0,
    ) -> None:
        """`alignment` has l or r for each column. Only l columns wrap, so no number is cut."""
        head = [[self.text((heading, "dim")) for heading in headings]] if any(headings) else []
        cells = [
            [cell if isinstance(cell, Text) else self.text(cell) for cell in row] for row in rows
        ]
        self._show(tabulated([*head, *cells], alignment, self.width, indent))


def figure(value: float | None, digits: int = 6) -> str:
    """Short enough for a table; records have all the digits."""
    if value is None:
        return "-"
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"


# A progress bar on stderr. It has no thread, as the process may fork.


class _Terminal:
    """stderr, with the encoding that tells rich whether to keep to ASCII."""

    encoding = text_encoding(sys.stderr)

    def __getattr__(self, name: str) -> object:
        return getattr(sys.stderr, name)


class ProgressBar:
    def __init__(self) -> None:
        self._console = Console(file=_Terminal())  # type: ignore[arg-type]
        columns = BarColumn(30), TextColumn("{task.description}"), TimeRemainingColumn()
        self._progress = Progress(*columns, console=self._console)
        self._task = self._progress.add_task("", total=None)
        self._is_drawn = False

    def draw(self, done: int, total: int | None, noun: str) -> None:
        if self._console.is_dumb_terminal:
            return
        label = f"{done:,} of {counted(total, noun)}" if total else counted(done, noun)
        self._progress.update(
            self._task, completed=done, total=total, description=label if done else "reading"
        )
        with self._console.capture() as frame:
            self._console.print(self._progress.get_renderable())
        self._put(frame.get().rstrip("\n"))
        self._is_drawn = True

    def clear(self) -> None:
        if self._is_drawn:
            self._put("")
            self._is_drawn = False

    @staticmethod
    def _put(line: str) -> None:
        sys.stderr.write(f"\r\x1b[K{line}")
        sys.stderr.flush()
