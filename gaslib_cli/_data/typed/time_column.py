"""The times of a table's rows, as seconds since time 0."""

import math
import re
from collections.abc import Sequence
from datetime import datetime, timezone
from itertools import pairwise
from typing import NamedTuple

from ..._errors import Notice, quoted
from .table_style import DAY_FIRST
from .typed_dates import DateText, clock_change_between, date_text, starts_of_ranges
from .typed_table import TypedColumn, TypedRow, TypedTable
from .typed_times import DAY, HOUR, is_time_of_day, read_seconds

#: In seconds since 1970. A run that starts so late can only be meant as a date.
_UNIX_TIMES = 5e8, 5e9
#: Spreadsheets count days from 1900.
_SERIAL_DATE = re.compile(r"[45]\d{4}[.,]\d+")
_CLOCK_HINT = "; if the clocks were put back, add the zone to each time, as in +01:00"


class RowTime(NamedTuple):
    row: TypedRow
    text: str
    seconds: float
    #: Whether it is a reading of a clock, which starts again at midnight.
    is_of_day: bool = False


class TimeColumn:
    """What is wrong goes to the table's faults, and those rows are left out."""

    def __init__(self, table: TypedTable, columns: Sequence[TypedColumn]) -> None:
        """A date and a time of day may have a column each."""
        self._table = table
        self._name = columns[-1].name
        self._unit = columns[-1].unit
        #: The date and time of time 0, if the rows have dates.
        self.start: datetime | None = None
        texts = [
            " ".join(filter(None, (table.text(row, column) for column in columns)))
            for row in table.rows
        ]
        if starts := starts_of_ranges(texts):
            table.warn(
                "each row is taken to be at the start of its range of times", table.line, "note"
            )
            texts = starts
        dates = list(map(date_text, texts))
        self.times = list(self._of_dates(texts, dates) if any(dates) else self._of_durations(texts))

    def _fault(self, cause: str, row: TypedRow) -> None:
        self._table.fault(cause, row.line, self._name)

    def _of_durations(self, texts: list[str]) -> list[RowTime]:
        times = []
        for row, text in zip(self._table.rows, texts, strict=True):
            try:
                if not text:
                    raise ValueError("this row has no time")
                if not self._unit and _SERIAL_DATE.fullmatch(text):
                    raise ValueError(
                        f"{quoted(text)} has no unit; if it is a date of a spreadsheet, format "
                        "that column as dates before you save it, and else write time [s]"
                    )
                is_unix = (
                    text.isdecimal()
                    and not self._unit
                    and _UNIX_TIMES[0] < float(text) < _UNIX_TIMES[1]
                )
                seconds = read_seconds(
                    text, "s" if is_unix else self._unit, self._table.decimal_mark
                )
                times.append(RowTime(row, text, seconds, is_time_of_day(text, self._unit)))
            except ValueError as error:
                self._fault(str(error), row)
        first = min((time.seconds for time in times), default=0)
        if _UNIX_TIMES[0] < first < _UNIX_TIMES[1] and self._unit.lower() in ("", "s", "ms"):
            self.start = datetime.fromtimestamp(first, timezone.utc)
            cause = f"the times are read as Unix times, from {self.start:%Y-%m-%d %H:%M} UTC"
            self._table.warn(cause, self._table.line, "note")
            return [time._replace(seconds=time.seconds - first) for time in times]
        return times

    def _of_dates(self, texts: list[str], dates: list[DateText | None]) -> list[RowTime]:
        rows = self._table.rows
        order = self._order(
            [(row, text, each) for row, text, each in zip(rows, texts, dates, strict=True) if each]
        )
        moments: list[tuple[TypedRow, str, datetime]] = []
        if order:
            for row, text, each in zip(rows, texts, dates, strict=True):
                try:
                    if each is None:
                        raise ValueError(f"{quoted(text)} is no date, but other rows have one")
                    moment = each.in_order(order)
                    if moments and (moment.tzinfo is None) != (moments[0][2].tzinfo is None):
                        raise ValueError("some rows have a time zone and some have none")
                    moments.append((row, text, moment))
                except ValueError as error:
                    self._fault(str(error), row)
        if not moments:
            return []
        self.start = start = min(moment for _, _, moment in moments)
        end = max(moment for _, _, moment in moments)
        if start.tzinfo is None and (night := clock_change_between(start, end)):
            cause = (
                f"in some countries the clocks change on {night}, but times without a zone are "
                "taken as written; to count real hours, add the zone, as in +01:00"
            )
            self._table.warn(cause, self._table.line)
        return [
            RowTime(row, text, (moment - start).total_seconds()) for row, text, moment in moments
        ]

    def _order(self, dates: list[tuple[TypedRow, str, DateText]]) -> str | None:
        """Of day and month. None if nothing settles it."""
        chosen = self._table.style.dates
        for row, text, each in dates:
            if order := each.evident_order:
                if chosen not in (None, order):
                    self._table.warn(
                        f"{quoted(text)} is {order}, so --dates {chosen} does not hold in "
                        "this table",
                        row.line,
                    )
                return order
        if not chosen:
            for row, text, each in dates:
                if each.is_ambiguous and each.mark != ".":  # with points, the day comes first
                    one = datetime(2000, each.month or 1, each.day or 1)
                    other = datetime(2000, one.day, one.month)
                    self._fault(
                        f"{quoted(text)} may be {one.day} {one:%B} or {other.day} {other:%B}; say "
                        "which with --dates day-first or --dates month-first",
                        row,
                    )
                    return None
        return chosen or DAY_FIRST

    def in_order(self, times: list[RowTime]) -> list[RowTime]:
        """Some of its times, rising. They may have been newest first, or have passed midnight."""
        is_falling = all(later.seconds < earlier.seconds for earlier, later in pairwise(times))
        if len(times) > 1 and is_falling and (len(times) > 2 or not times[0].is_of_day):
            return times[::-1]
        rising: list[RowTime] = []
        days = 0
        for time in times:
            back = rising[-1].seconds - time.seconds - days * DAY if rising else -math.inf
            closes_day = time.seconds == times[0].seconds and not days
            if time.is_of_day and back > 0 and (back >= DAY / 2 or closes_day):
                days += 1
                back -= DAY
                self._table.faults.tell(
                    Notice(
                        "midnight",
                        f"{quoted(time.text)} is taken to be on the next day",
                        self._table.name,
                        time.row.line,
                        "note",
                    )
                )
            if back < 0:
                rising.append(
                    time._replace(seconds=time.seconds + days * DAY) if time.is_of_day else time
                )
                continue
            may_be_clock_change = self.start is not None and not self.start.tzinfo and back <= HOUR
            cause = (
                f"{quoted(time.text)} is not later than {quoted(rising[-1].text)} on line "
                f"{rising[-1].row.line}"
            )
            self._fault(cause + _CLOCK_HINT * may_be_clock_change, time.row)
        return rising
