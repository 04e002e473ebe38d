"""Dates with their time of day and zone.

The libraries for this guess at the order of day and month, and take 06:00-07:00 for a zone.
"""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta, timezone
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from ..._errors import quoted
from .table_style import DAY_FIRST, MONTH_FIRST
from .typed_times import HOUR, clock_seconds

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
