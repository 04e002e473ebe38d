"""A rich console that shows text from files as text, in the characters that the locale has."""

import io
import sys
from collections.abc import Callable, Iterable, Sequence
from typing import Any, cast

from rich.console import Console
from rich.text import Text

from ..._errors import inert, printable
from .encoding import text_encoding
from .text_layout import tabulated, wrapped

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
