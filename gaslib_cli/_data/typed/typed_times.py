"""Lengths of time, and times of day. They are no quantity of the GasLib format."""

import math
import re

from ..._errors import quoted
from .typed_numbers import MarkOf, NumberCell, mark_in_options, read_amount

MINUTE, HOUR, DAY = 60, 3600, 86400
_UNIT_NAMES = {
    0.001: "ms millisecond milliseconds",
    1: "s sec secs second seconds",
    MINUTE: "min mins minute minutes",
    HOUR: "h hr hrs hour hours",
    DAY: "d day days",
    7 * DAY: "week weeks",
}
_SECONDS = {name: seconds for seconds, names in _UNIT_NAMES.items() for name in names.split()}
_MINUTES_AND_SECONDS = re.compile(r"(?i)\[?(m|mm|min)\]?:(s|ss|sec)(\.0+)?")
_HOURS_AND_MINUTES = re.compile(r"(?i)\[?(h|hh)\]?:(m|mm|min)(:(s|ss))?")
_CLOCK = re.compile(
    r"(?i)(\d{1,9})(?::([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)?(?:\s*(?:([ap])\.?m\.?|(uhr)|h))?"
)
_DAYS_FIRST = re.compile(r"(?i)(\d{1,9})\s*(?:days?|d),?\s+(\d.*:.*)")
_ISO_DURATION = re.compile(r"P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?")
_PART = r"(\d{1,9})\s*(d|h|min|s)\s*"


def is_time_unit(unit: str) -> bool:
    is_clock = _MINUTES_AND_SECONDS.fullmatch(unit) or _HOURS_AND_MINUTES.fullmatch(unit)
    return bool(is_clock) or unit.lower() in _SECONDS


def seconds_per(unit: str) -> float:
    """Raises ValueError."""
    if unit.lower() not in _SECONDS:
        raise ValueError(f"{quoted(unit)} is no unit of time; there are s, min, h and d")
    return _SECONDS[unit.lower()]


def clock_seconds(text: str) -> float | None:
    """Of 6:30, 30:00:15 or 6 PM. None for any other text. Raises ValueError."""
    found = _CLOCK.fullmatch(text) if text[:1].isascii() else None
    if found is None or not (found[2] or found[4] or found[5]):
        return None
    hours = int(found[1])
    if found[4]:
        if hours > 12:
            raise ValueError(f"{quoted(text)} is no time, as AM and PM go with the hours 1 to 12")
        hours = hours % 12 + (12 if found[4].lower() == "p" else 0)
    return HOUR * hours + MINUTE * int(found[2] or 0) + float((found[3] or "0").replace(",", "."))


def is_time_of_day(text: str, unit: str) -> bool:
    """Whether it is a reading of a clock, which starts again at midnight."""
    return not _MINUTES_AND_SECONDS.fullmatch(unit) and clock_seconds(text) is not None


def read_seconds(text: str, unit: str = "", mark_of: MarkOf = mark_in_options) -> float:
    """Of 90min, 1h30min, 1:30, PT90M or 1 days 06:00. `unit` is that of its column.

    Raises ValueError.
    """
    text = text if type(text) is NumberCell else text.strip()
    if _MINUTES_AND_SECONDS.fullmatch(unit) and (
        found := re.fullmatch(r"(\d{1,9}):([0-5]\d([.,]\d+)?)", text)
    ):
        return MINUTE * int(found[1]) + float(found[2].replace(",", "."))
    days = _DAYS_FIRST.fullmatch(text)
    if (seconds := clock_seconds(days[2] if days else text)) is not None:
        if _SECONDS.get(unit.lower(), HOUR) < HOUR and text.count(":") == 1:
            raise ValueError(
                f"{quoted(text)} may be hours and minutes, or minutes and seconds; write "
                "[hh:mm] or [mm:ss] in the heading"
            )
        return seconds + (DAY * int(days[1]) if days else 0)
    if (iso := _ISO_DURATION.fullmatch(text)) and any(iso.groups()):
        return sum(
            float(n or 0) * s for n, s in zip(iso.groups(), (DAY, HOUR, MINUTE, 1), strict=True)
        )
    if re.fullmatch(f"(?:{_PART}){{2,4}}", text):
        return sum(int(number) * _SECONDS[name] for number, name in re.findall(_PART, text))
    amount = None if re.search("[/:]", text) else read_amount(text, mark_of)
    if amount is None or not 0 <= amount.number < math.inf:
        raise ValueError(f"{quoted(text)} is no time; write it like 90s, 15min, 6h or 6:30")
    if not amount.number:
        return 0.0
    if not (amount.unit or unit):
        raise ValueError(
            f"{quoted(text)} has no unit; write it like {text}h, or in a heading like time [h]"
        )
    return round(amount.number * seconds_per(amount.unit or unit), 6)


def seconds_of(given: str | float) -> float:
    """A number from Python is in seconds, but a text needs its unit. Raises ValueError."""
    return read_seconds(given) if isinstance(given, str) else float(given)


def clock(seconds: float) -> str:
    """As hours and minutes since the start, with seconds only if there are any."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")
