"""A rich console that shows text from files as text, in the characters that the locale has."""

import io
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, cast

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from .._errors import printable
from .encoding import text_encoding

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

    def _show(self, item: object, **how: Any) -> None:
        self._console.print(item, **how)
        lines = "".join(self._sink.parts).split("\n")
        self._sink.parts.clear()
        self._write("\n".join(line.rstrip(" ") for line in lines).encode(self._encoding, "replace"))

    def line(self, *parts: object) -> None:
        """Not broken, so that a path in it can be copied."""
        self._show(self.text(*parts), soft_wrap=True)

    def paragraph(self, *parts: object, indent: int = 0) -> None:
        self._show(Padding(self.text(*parts), (0, 0, 0, indent)))

    def table(
        self,
        headings: Sequence[str],
        rows: Iterable[Sequence[object]],
        alignment: str,
        indent: int = 0,
    ) -> None:
        """`alignment` has l or r for each column. Only l columns wrap, so no number is cut."""
        table = Table(box=None, show_header=any(headings), pad_edge=False, header_style="dim")
        for heading, side in zip(headings, alignment, strict=True):
            table.add_column(
                self.text(heading),
                justify="left" if side == "l" else "right",
                no_wrap=side == "r",
                overflow="fold",
            )
        for row in rows:
            table.add_row(*(cell if isinstance(cell, Text) else self.text(cell) for cell in row))
        self._show(Padding(table, (0, 0, 0, indent)))


def figure(value: float | None, digits: int = 6) -> str:
    """Short enough for a table; records have all the digits."""
    if value is None:
        return "-"
    return f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"
