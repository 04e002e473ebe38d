"""The times of a table's rows, from dates and clocks to seconds since time 0."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ..._errors import Notice, quoted
from .numbers import DAY, DAY_FIRST, HOUR, MONTH_FIRST, clock_seconds, is_time_of_day, read_seconds
from .sheets import TypedRow
from .table import TypedColumn, TypedTable

# Dates with their time of day and zone.
#
# The libraries for this guess at the order of day and month, and take 06:00-07:00 for a zone.

_MONTH_NAMES = (
    "january januar", "february februar", "march m\xe4rz mrz", "april", "may mai", "june juni",
    "july juli", "august", "september sept", "october oktober", "november", "december dezember",
)  # fmt: skip
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for spelling in (name, name[:3])
}
_WEEKDAY = r"(?:(?:mon?|tue|wed|thu|fri?|sat?|sun|di|mi|do|so)[a-z]*\.?,?\s+)?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_MONTH = r"(?P<name>[a-z\xe4]{3,9})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)(?![\d:])"
_FORMS = [
    re.compile(rf"(?i){_WEEKDAY}{form}(?:(?:T|,?\s+|,|_)(?P<rest>.*))?")
    for form in (
        r"(?P<year>\d{4})(?P<mark>[-/.])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)(?=T)",
        rf"(?P<first>\d\d?)(?P<mark>[/.])(?P<second>\d\d?)(?P=mark){_YEAR}",
        # With a short year, 26-12-24 might as well start with it.
        r"(?P<first>\d\d?)(?P<mark>-)(?P<second>\d\d?)-(?P<year>\d{4})",
        rf"{_DAY}\.?[-/ ]?{_MONTH},?[-/ ]?{_YEAR}",
        rf"{_MONTH} {_DAY},? {_YEAR}",
    )
]
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_ZONE = re.compile(
    rf"(?i)\s*\(?({'|'.join(_ZONE_HOURS)})?\s*(?:([+-])(\d\d?)(?::?([0-5]\d))?)?\)?$"
)
_RANGE = re.compile(r"(.*\d:\d\d)\s*[-\u2013]\s*(\d\d?:\d\d)")


class DateText(NamedTuple):
    """A date whose day and month may still have to be swapped."""

    year: int
    month: int
    day: int
    #: The time of day, and the zone.
    rest: str
    #: For a date that starts with its day or its month, the mark between them. Else it is empty.
    mark: str

    @property
    def evident_order(self) -> str | None:
        if not self.mark or (self.day > 12) == (self.month > 12):
            return None
        return DAY_FIRST if self.day > 12 else MONTH_FIRST

    @property
    def is_ambiguous(self) -> bool:
        return bool(self.mark) and self.day != self.month and max(self.day, self.month) <= 12

    def in_order(self, order: str | None) -> datetime:
        """Raises ValueError."""
        month, day = (
            (self.day, self.month) if self.mark and order == MONTH_FIRST else (self.month, self.day)
        )
        seconds, zone = _time_and_zone(self.rest)
        try:
            return datetime(self.year, month, day, tzinfo=zone) + timedelta(seconds=seconds)
        except (ValueError, OverflowError):
            raise ValueError(
                f"there is no date {self.year:04}-{month:02}-{day:02} {self.rest}".strip()
            ) from None


def date_text(text: str) -> DateText | None:
    found = next(filter(None, (form.fullmatch(text) for form in _FORMS)), None)
    if found is None:
        return None
    parts = found.groupdict()
    year = int(parts["year"])
    if len(parts["year"]) == 2:
        year += 2000 if year < 69 else 1900  # as POSIX has it
    rest = (parts["rest"] or "").strip()
    if "first" in parts:
        return DateText(year, int(parts["second"]), int(parts["first"]), rest, parts["mark"])
    month = _MONTHS.get(parts["name"].lower()) if "name" in parts else int(parts["month"])
    return None if month is None else DateText(year, month, int(parts["day"]), rest, "")


@lru_cache(maxsize=4096)  # each day has the same ones
def _time_and_zone(text: str) -> tuple[float, timezone | None]:
    found = _ZONE.search(text)
    assert found is not None
    name, sign, hours, minutes = found.groups()
    offset = timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
    of_day = re.sub(
        r"^(\d\d)(\d\d)(\d\d)?$",
        lambda m: ":".join(filter(None, m.groups())),
        text[: found.start()],
    )
    seconds = clock_seconds(of_day or "0:00")
    if seconds is None or offset > timedelta(hours=14):
        raise ValueError(f"{quoted(text)} is no time of day")
    if not (name or sign):
        return seconds, None
    offset = timedelta(hours=_ZONE_HOURS[(name or "z").lower()]) + (
        -offset if sign == "-" else offset
    )
    return seconds, timezone(offset)


def starts_of_ranges(cells: Sequence[str]) -> list[str] | None:
    """If the cells are like 06:00-07:00, and that is no zone, each without its end."""
    if not (cells and _RANGE.fullmatch(cells[0])):
        return None
    ranges = [found for cell in cells if (found := _RANGE.fullmatch(cell))]
    if len(ranges) < len(cells):
        return None
    ends = [clock_seconds(found[2]) or 0 for found in ranges]
    follow_each_other = len(ranges) > 1 and all(
        later[1].endswith(earlier[2]) for earlier, later in pairwise(ranges)
    )
    # A zone goes with a date, and changes by at most an hour.
    may_be_zone = (
        date_text(ranges[0][1]) and max(ends) - min(ends) <= HOUR and max(ends) <= 14 * HOUR
    )
    return None if may_be_zone and not follow_each_other else [found[1] for found in ranges]


def doubtful_night(moments: Sequence[datetime]) -> date | None:
    """Return the first night between these times on which the clocks may have changed.

    Those are the nights of Europe and North America. If the rows go evenly through the hours that
    such a clock would skip or repeat, theirs does not change.
    """
    ordered = sorted(set(moments))
    for year in range(ordered[0].year, ordered[-1].year + 1):
        # Each is the first Sunday from this day on.
        for month, day in ((3, 8), (3, 25), (10, 25), (11, 1)):
            night = datetime(year, month, day, 1)
            night += timedelta(days=6 - night.weekday())
            hours = {each.hour for each in ordered if each.date() == night.date()}
            is_passed = ordered[0] < night + timedelta(hours=2) and night <= ordered[-1]
            if is_passed and not hours >= {1, 2, 3}:
                return night.date()
    return None


# The times of a table's rows, as seconds since time 0.

#: In seconds since 1970. A run that starts so late can only be meant as a date.
_UNIX_TIMES = 5e8, 5e9
#: Spreadsheets count days from 1900.
_SERIAL_DATE = re.compile(r"[45]\d{4}[.,]\d+")
_CLOCK_HINT = "; if the clocks were put back, give --time-zone"
#: A date without marks, from 2026122406 to 20261224060000.
_STAMP = re.compile(
    r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-2]\d|3[01])(?:([01]\d|2[0-4])([0-5]\d)?([0-5]\d)?)?"
)


_Moment = tuple[TypedRow, str, datetime]


def _nights_with_a_step_back(
    moments: list[_Moment], counts: Counter[datetime], usual: int
) -> set[date]:
    """Return the days on which the rows show both passes of the double hour."""
    steps = pairwise(moment for _, _, moment in moments)
    back = {
        later.date()
        for earlier, later in steps
        if timedelta() < earlier - later <= timedelta(hours=1)
    }
    return back | {moment.date() for moment, count in counts.items() if count > usual}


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
        self.rows = list(table.rows())
        cells = ([table.text(row, column) for column in columns] for row in self.rows)
        texts = [" ".join(filter(None, each)) if each[1:] else each[0] for each in cells]
        stamps = list(map(_STAMP.fullmatch, texts))
        if not self._unit and texts and all(stamps):
            texts = ["{}-{}-{} {}:{}:{}".format(*each.groups("00")) for each in stamps if each]
            table.warn(f"the times are read as dates, from {texts[0]}", table.line, "note")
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
        for row, text in zip(self.rows, texts, strict=True):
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
        rows = self.rows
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
        if moments[0][2].tzinfo is None:
            moments = self._in_real_time(moments)
        self.start = start = min(moment for _, _, moment in moments)
        return [
            RowTime(row, text, (moment - start).total_seconds()) for row, text, moment in moments
        ]

    def _in_real_time(self, moments: list[_Moment]) -> list[_Moment]:
        """Give times without a zone that of the user. They need one if the clocks may change."""
        name = self._table.style.time_zone
        if not name:
            if night := doubtful_night([moment for _, _, moment in moments]):
                cause = (
                    f"in some countries the clocks change on {night}, so these times are "
                    "ambiguous; say which hold with --time-zone, as in Europe/Berlin, or UTC for "
                    "clocks that never change"
                )
                self._table.fault(cause, self._table.line, self._name)
            return moments
        zone = ZoneInfo(name)
        counts = Counter(moment for _, _, moment in moments)
        # In a long table each time comes once for each id, and twice as often in the double hour.
        usual = min(counts.values())
        seen = Counter[datetime]()
        is_after_change: dict[date, bool] = {}
        zoned: list[_Moment] = []
        for (row, text, moment), before in zip(moments, [None, *moments], strict=False):
            early, late = (
                zone.utcoffset(moment.replace(fold=fold)) or timedelta() for fold in (0, 1)
            )
            if early < late:
                self._fault(
                    f"there is no time {quoted(text)} in {name}, as the clocks skip it", row
                )
            elif early > late:
                seen[moment] += 1
                has_stepped_back = bool(before and timedelta() < before[2] - moment <= early - late)
                if has_stepped_back or seen[moment] > usual:
                    is_after_change[moment.date()] = True
                if moment.date() not in _nights_with_a_step_back(moments, counts, usual):
                    cause = f"{quoted(text)} comes twice in {name}; add its zone, as in +01:00"
                    self._fault(cause, row)
            is_late = early > late and is_after_change.get(moment.date(), False)
            zoned.append((row, text, moment.replace(tzinfo=timezone(late if is_late else early))))
        return zoned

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
        if len(times) > 1 and is_falling and not times[0].is_of_day:
            return times[::-1]
        if len(times) > 2 and is_falling:
            cause = (
                "these times of day fall, so the rows may be newest first or may pass midnight; "
                "sort the rows, or add the date, or count the hours on as in 30:00"
            )
            self._fault(cause, times[1].row)
            return times[:1]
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
