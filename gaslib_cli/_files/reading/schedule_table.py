"""A schedule from a table: a column `time`, and one column for each node or arc."""

import math
import re
from collections.abc import Collection
from datetime import datetime, timedelta, timezone

from ..._data.instance.schedule import Schedule, Series
from ..._data.units.durations import clock, clock_seconds, seconds_per
from ..._errors import GaslibError, quoted
from .spreadsheet import InputTable, decoded, find_heading, name_and_unit

_DAY = 86400
_TIME_NAMES = ("time", "timestamp", "datetime", "date")
#: What to-csv --wide writes beside the values.
_LABELS = ("scenario", "file")
_DATE_FORMS = (
    re.compile(r"(?P<year>\d{4})[-/](?P<month>\d\d?)[-/](?P<day>\d\d?)"),
    re.compile(r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})"),
)
_ZONE = re.compile(r"\s*(?:Z|([+-])(\d\d):?(\d\d))$")


def _is_time(heading: str) -> bool:
    return name_and_unit(heading)[0].lower() in _TIME_NAMES


def table_schedule(data: bytes, name: str, ids: Collection[str]) -> Schedule:
    """`ids` are those of the net, as one of them may look like a name with a unit."""
    text = decoded(data, name)
    heading = find_heading(text, lambda names: len(names) > 1 and any(map(_is_time, names)))
    if heading is None:
        raise GaslibError("a schedule needs a column `time`, and a column for each id", name)
    table = InputTable(text, heading, name)
    # A date and a time of day may have a column each.
    of_time = sorted((h for h in table.headings if _is_time(h) and h not in ids), key=str.lower)
    columns: dict[str, tuple[str, str]] = {}
    for each in filter(None, table.headings):
        own = (each, "") if each in ids else name_and_unit(each)
        if table.headings.count(each) > 1 or any(own[0] == other for other, _ in columns.values()):
            raise GaslibError(f"{quoted(own[0])} has two columns", name, table.heading_line)
        if each not in of_time and (each in ids or each.lower() not in _LABELS):
            columns[each] = own
    points: dict[str, list[tuple[int, float, float, str]]] = {each: [] for each in columns}
    times = _Times(table, name_and_unit(of_time[-1])[1] if of_time else "")
    for line, cells in table.rows():
        column, by_heading = "time", dict(cells)
        try:
            if "" in by_heading:
                raise ValueError(f"{quoted(by_heading[''])} is in a column without a heading")
            time = times.next(" ".join(filter(None, map(by_heading.get, of_time))))
            for column in (each for each in by_heading if each in columns):
                cell = by_heading[column]
                number, word = table.amount(cell) or (math.nan, cell)
                points[column].append((line, time, number, word or columns[column][1]))
        except ValueError as error:
            raise GaslibError(f"column {column}: {error}", name, line) from None
    if times.last is None:
        raise GaslibError("the schedule has no rows", name, table.heading_line)
    series = [
        Series(columns[each][0], table.heading_line, *(zip(*own, strict=True) if own else [()] * 4))
        for each, own in points.items()
    ]
    return Schedule(
        name, series, times.last, None, times.start.isoformat() if times.start else None
    )


class _Times:
    """Reads the times of the rows in turn. Its methods raise ValueError."""

    def __init__(self, table: InputTable, unit: str) -> None:
        self._table, self._unit, self._days = table, unit, 0
        self.last: float | None = None
        self.start: datetime | None = None

    def next(self, cell: str) -> float:
        if not cell:
            raise ValueError("this row has no time")
        date = _date(cell)
        if self.last is not None and (date is None) != (self.start is None):
            raise ValueError("some rows have a date and some have none")
        if date:
            self.start = self.start or date
            if (date.tzinfo is None) != (self.start.tzinfo is None):
                raise ValueError("some rows have a time zone and some have none")
            time = (date - self.start).total_seconds()
        elif (of_day := clock_seconds(cell)) is not None:
            if self.last is not None and of_day + self._days * _DAY < self.last - _DAY / 2:
                self._days += 1  # past midnight
            time = of_day + self._days * _DAY
        else:
            time = self._number(cell)
        if self.last is not None and time <= self.last:
            raise ValueError(
                f"{quoted(cell)} is not later than the row before, which is at {clock(self.last)}"
            )
        self.last = time
        return time

    def _number(self, cell: str) -> float:
        amount = None if re.search("[/:]", cell) else self._table.amount(cell)
        if amount is None or not 0 <= amount[0] < math.inf:
            raise ValueError(
                f"{quoted(cell)} is no time; write it like 6h, 06:00 or 2030-01-31 06:00"
            )
        unit = amount[1] or self._unit
        if amount[0] and not unit:
            raise ValueError(f"{quoted(cell)} has no unit; name it in the heading, as in time [h]")
        return round(amount[0] * seconds_per(unit or "s"), 6)


def _date(cell: str) -> datetime | None:
    found = next(filter(None, (form.match(cell) for form in _DATE_FORMS)), None)
    if found is None:
        return None
    rest, zone = cell[found.end() :].lstrip("T ,"), None
    if offset := _ZONE.search(rest):
        minutes = 60 * int(offset[2] or 0) + int(offset[3] or 0)
        zone = timezone(timedelta(minutes=-minutes if offset[1] == "-" else minutes))
        rest = rest[: offset.start()]
    seconds = clock_seconds(rest or "0:00")
    if seconds is None:
        raise ValueError(f"{quoted(rest)} is no time of day")
    day = datetime(int(found["year"]), int(found["month"]), int(found["day"]), tzinfo=zone)
    return day + timedelta(seconds=seconds)
