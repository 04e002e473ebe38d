"""What the user can say about all tables. It stands apart, so that commands start quickly."""

from typing import NamedTuple

from ..._errors import BadOptions, did_you_mean, quoted, require_choice

POINT, COMMA = DECIMAL_MARKS = ("point", "comma")
DAY_FIRST, MONTH_FIRST = DATE_ORDERS = ("day-first", "month-first")


class TableStyle(NamedTuple):
    """It counts only where a table cannot settle it."""

    decimal: str | None = None
    dates: str | None = None
    #: As in Europe/Berlin.
    time_zone: str | None = None

    def checked(self) -> "TableStyle":
        require_choice("decimal", self.decimal, DECIMAL_MARKS)
        require_choice("dates", self.dates, DATE_ORDERS)
        if self.time_zone:
            from zoneinfo import ZoneInfo, available_timezones

            try:
                ZoneInfo(self.time_zone)
            except (LookupError, ValueError, OSError):
                hint = did_you_mean(self.time_zone, available_timezones())
                hint = hint or "; write it like Europe/Berlin, or UTC"
                raise BadOptions(
                    f"`time_zone`: there is no zone {quoted(self.time_zone)}{hint}"
                ) from None
        return self
