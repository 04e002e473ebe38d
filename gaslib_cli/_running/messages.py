"""Everything that goes to stderr: errors, warnings, summaries and progress."""

import os
import sys
import time
from collections import Counter
from contextlib import suppress
from typing import Any

from .._errors import GaslibError, counted, printable
from .._reading.reader import Notice

_NOTICES_PER_TOPIC = 3
_SECONDS_BEFORE_PROGRESS = 0.7
_SECONDS_BETWEEN_FRAMES = 0.1


def text_encoding(stream: object) -> str:
    """Python takes LC_ALL=C for UTF-8, but a terminal that is set so may show only ASCII."""
    if os.environ.get("LC_ALL") in ("C", "POSIX") and "PYTHONIOENCODING" not in os.environ:
        return "ascii"
    return getattr(stream, "encoding", None) or "utf-8"


class Messages:
    def __init__(self, *, is_quiet: bool) -> None:
        self._is_quiet = is_quiet
        self._shown: set[str] = set()
        self._topics: Counter[str] = Counter()
        self._shows_progress = not is_quiet and sys.stderr is not None and sys.stderr.isatty()
        self._next_frame = time.monotonic() + _SECONDS_BEFORE_PROGRESS
        self._bar: Any = None
        self.files_done = 0
        self.files_in_all: int | None = None

    def line(self, text: str) -> None:
        self.write(f"{printable(text)}\n".encode(text_encoding(sys.stderr), "backslashreplace"))

    def write(self, data: bytes) -> None:
        self.clear_progress()
        if sys.stderr is not None:
            with suppress(OSError):  # results must not depend on who listens here
                sys.stderr.buffer.write(data)
                sys.stderr.buffer.flush()

    def error(self, error: GaslibError) -> bool:
        """Whether it was new: a broken net fails each of its scenarios, but is one cause."""
        text = str(error) if error.file else f"gaslib: {error}"
        is_new = text not in self._shown
        if is_new:
            self._shown.add(text)
            self.line(text)
        return is_new

    def notice(self, notice: Notice) -> None:
        text = str(notice) if notice.file else f"gaslib: {notice}"
        if self._is_quiet or text in self._shown:
            return
        self._topics[notice.topic] += 1
        if self._topics[notice.topic] <= _NOTICES_PER_TOPIC:
            self._shown.add(text)
            self.line(text)

    def summary(self, text: str) -> None:
        self.count_the_rest()
        if not self._is_quiet:
            self.line(text)

    def count_the_rest(self) -> None:
        for topic, count in self._topics.items():
            if count > _NOTICES_PER_TOPIC:
                more = counted(count - _NOTICES_PER_TOPIC, "more warning")
                self.line(f"gaslib: {more} of the same kind ({topic})")
        self._topics.clear()

    def progress(self) -> None:
        if self._shows_progress and time.monotonic() >= self._next_frame:
            if self._bar is None:
                from .._terminal.progress import ProgressBar

                self._bar = ProgressBar()
            self._bar.draw(self.files_done, self.files_in_all)
            self._next_frame = time.monotonic() + _SECONDS_BETWEEN_FRAMES

    def clear_progress(self) -> None:
        if self._bar is not None:
            self._bar.clear()
