"""All that is wrong in the tables of one run, so that one run can report it."""

from collections import Counter
from collections.abc import Callable

from ..._errors import GaslibError, Notice, SeveralErrors, counted, quoted

_MOST_ERRORS = 50
_MOST_OF_A_COLUMN = 5


class Faults:
    def __init__(self, tell: Callable[[Notice], None]) -> None:
        #: For warnings and notes.
        self.tell = tell
        self._errors: dict[tuple[str, str, str], GaslibError] = {}
        self._by_column: Counter[tuple[str, str]] = Counter()
        self._count = 0
        #: The tables whose errors come first, in this order.
        self.files: list[str | None] = []

    def __bool__(self) -> bool:
        return bool(self._count)

    def add(
        self,
        cause: str,
        file: str,
        line: int | None,
        column: str = "",
        hint: Callable[[], str] = str,
        cell: str = "",
    ) -> None:
        """A `hint` may take long to find, so it is asked for only if the error is shown."""
        self._count += 1
        is_repeat = (file, column, cause) in self._errors
        is_crowded = bool(column) and self._by_column[file, column] >= _MOST_OF_A_COLUMN
        if is_repeat or is_crowded or len(self._errors) >= _MOST_ERRORS:
            return
        self._by_column[file, column] += 1
        where = f"column {quoted(column)}: " if column else ""
        where = f"cell {cell}{', ' if where else ': '}{where}" if cell else where
        self._errors[file, column, cause] = GaslibError(where + cause + hint(), file or None, line)

    def add_error(self, error: GaslibError) -> None:
        self.add(error.cause, error.file or "", error.line)

    def raise_if_any(self) -> None:
        files = [*self.files, *(error.file for error in self._errors.values())]
        errors = sorted(
            self._errors.values(), key=lambda error: (files.index(error.file), error.line or 0)
        )
        if hidden := self._count - len(errors):
            errors.append(
                GaslibError(f"{counted(hidden, 'more error is', 'more errors are')} not shown")
            )
        if errors:
            raise SeveralErrors(errors) if errors[1:] else errors[0]
