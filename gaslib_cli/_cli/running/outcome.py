"""What went wrong in a run, and the exit code that follows."""

from collections.abc import Callable

import click

from ..._errors import GaslibError, Notice, SeveralErrors
from ..._files.writing.sinks import WriteError
from .command import CHECK_FAILED, DEBUG, FAILED
from .messages import Messages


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
