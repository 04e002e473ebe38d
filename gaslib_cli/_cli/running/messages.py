"""What a run tells its user: errors, warnings and progress on stderr, and the exit code."""

import os
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

import click

from ..._errors import (
    ONCE,
    BadOptions,
    GaslibError,
    Notice,
    SeveralErrors,
    counted,
    inert,
    printable,
)
from ..._files.writing.sinks import WriteError
from ..._showing.terminal import text_encoding
from .command import CHECK_FAILED, DEBUG, FAILED

_NOTICES_PER_TOPIC = 3
_SECONDS_BEFORE_PROGRESS = 0.7
_SECONDS_BETWEEN_FRAMES = 0.1


class Messages:
    def __init__(self, *, is_quiet: bool) -> None:
        self._is_quiet = is_quiet
        self._shown: set[str] = set()
        self._topics: Counter[tuple[str, str]] = Counter()
        self._shows_progress = not is_quiet and sys.stderr is not None and sys.stderr.isatty()
        self._next_frame = time.monotonic() + _SECONDS_BEFORE_PROGRESS
        self._bar: Any = None
        self._process = os.getpid()
        self._done = 0
        self._total: int | None = None
        self._noun = "file"

    def line(self, text: str) -> None:
        self.write(
            f"{inert(printable(text))}\n".encode(text_encoding(sys.stderr), "backslashreplace")
        )

    def write(self, data: bytes) -> None:
        self.clear_progress()
        if sys.stderr is not None:
            with suppress(OSError):  # results must not depend on who listens here
                sys.stderr.buffer.write(data)
                sys.stderr.buffer.flush()

    def error(self, error: GaslibError) -> bool:
        """Whether it was new: a broken net fails each of its scenarios, but is one cause."""
        text = (
            str(error)
            if error.file
            else f"gaslib: {error.for_command() if isinstance(error, BadOptions) else error.cause}"
        )
        is_new = text not in self._shown
        if is_new:
            self._shown.add(text)
            self.line(text)
        return is_new

    def notice(self, notice: Notice) -> None:
        text = str(notice) if notice.file else f"gaslib: {notice}"
        is_repeat = notice.topic == ONCE and self._topics[ONCE, notice.label]
        if self._is_quiet or text in self._shown or is_repeat:
            return
        self._topics[notice.topic, notice.label] += 1
        if self._topics[notice.topic, notice.label] <= _NOTICES_PER_TOPIC:
            self._shown.add(text)
            self.line(text)

    def summary(self, text: str) -> None:
        self.count_the_rest()
        if not self._is_quiet:
            self.line(text)

    def tally(self, counts: Counter[str], order: Iterable[str], noun: str) -> None:
        if counts:
            parts = ", ".join(f"{counts[name]:,} {name}" for name in order if counts[name])
            self.summary(f"{counted(counts.total(), noun)}: {parts}")

    def count_the_rest(self) -> None:
        for (topic, label), count in self._topics.items():
            if count > _NOTICES_PER_TOPIC:
                more = counted(count - _NOTICES_PER_TOPIC, f"more {label}")
                self.line(f"gaslib: {more} of the same kind ({topic})")
        self._topics.clear()

    def expect(self, total: int, noun: str = "file") -> None:
        self._total = total
        self._noun = noun

    def advance(self) -> None:
        self._done += 1
        self.progress()

    def progress(self) -> None:
        is_due = self._shows_progress and time.monotonic() >= self._next_frame
        if is_due and os.getpid() == self._process:
            if self._bar is None:
                from ..._showing.terminal.screen import ProgressBar

                self._bar = ProgressBar()
            self._bar.draw(self._done, self._total, self._noun)
            self._next_frame = time.monotonic() + _SECONDS_BETWEEN_FRAMES

    def clear_progress(self) -> None:
        if self._bar is not None:
            self._bar.clear()


# What went wrong in a run, and the exit code that follows.


class Outcome:
    def __init__(self, messages: Messages, on_failure: Callable[[GaslibError], None]) -> None:
        self._messages = messages
        self._on_failure = on_failure
        self._has_check_failed = False
        self.failures: list[GaslibError] = []

    def tell(self, message: Notice | GaslibError) -> None:
        if isinstance(message, Notice):
            self._messages.notice(message)
        elif isinstance(message, SeveralErrors):
            for error in message.errors:
                self.tell(error)
        elif self._messages.error(message):
            self._show_traceback(message)
            self.failures.append(message.with_traceback(None))
            if not isinstance(message, WriteError):
                self._on_failure(message)

    def _show_traceback(self, error: GaslibError) -> None:
        context = click.get_current_context(silent=True)
        if context and context.meta.get(DEBUG) and error.__traceback__:
            import traceback

            self._messages.write(
                "".join(traceback.format_exception(error)).encode(errors="replace")
            )

    def check(self, has_passed: bool) -> None:
        self._has_check_failed |= not has_passed

    @property
    def exit_code(self) -> int:
        return FAILED if self.failures else CHECK_FAILED if self._has_check_failed else 0
