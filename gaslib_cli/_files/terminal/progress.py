"""A progress bar on stderr. It has no thread, as the process may fork."""

import sys

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

from ..._errors import counted
from .encoding import text_encoding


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
