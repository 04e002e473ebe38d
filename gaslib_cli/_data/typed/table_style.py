"""What the user can say about all tables. It stands apart, so that commands start quickly."""

from typing import NamedTuple

from ..._errors import require_choice

POINT, COMMA = DECIMAL_MARKS = ("point", "comma")
DAY_FIRST, MONTH_FIRST = DATE_ORDERS = ("day-first", "month-first")


class TableStyle(NamedTuple):
    """It counts only where a table cannot settle it."""

    decimal: str | None = None
    dates: str | None = None

    def checked(self) -> "TableStyle":
        require_choice("decimal", self.decimal, DECIMAL_MARKS)
        require_choice("dates", self.dates, DATE_ORDERS)
        return self
