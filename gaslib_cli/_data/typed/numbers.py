"""Numbers and lengths of time as people type them. Every command loads this."""

import math
import re
from collections.abc import Callable, Mapping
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


# A number with a decimal point or comma, its thousands grouped or not, and the unit after it.

_SPACES = " \xa0\u2009\u202f"
_GROUP_MARKS = f"'\u2019{_SPACES}"
_EXPONENT = r"(?:[eE][+-]?\d{1,3})?"
_SIGNS = str.maketrans("\u2212\u2013", "--")
#: What needs no further look: nearly all cells of a large table.
_PLAIN = re.compile(r"-?(?:\d{1,15}(?:\.(?:\d{1,2}|\d{4,}))?|0\.\d{3})", re.ASCII)
_NUMBER_FIRST = re.compile(
    rf"([+-]?(?:(?i:inf(?:inity)?)\b|[\d.,]+(?:[{_GROUP_MARKS}]\d{{3}}(?!\d)[\d.,]*)*{_EXPONENT}))(.*)",
    re.ASCII | re.DOTALL,
)


def _grammar(mark: str, other: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{other}{_GROUP_MARKS}])\d{{3}}(?:\1\d{{3}})*(?:[{mark}]\d*)?"
    plain = rf"(?:\d+(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}"
    return re.compile(rf"[+-]?(?:{grouped}|{plain})", re.ASCII)


_GRAMMARS = {POINT: _grammar(".", ","), COMMA: _grammar(",", ".")}
_TO_PYTHON = {
    POINT: str.maketrans("", "", f",{_GROUP_MARKS}"),
    COMMA: str.maketrans(",", ".", f".{_GROUP_MARKS}"),
}


class NumberCell(str):
    """A cell that a workbook or a DataFrame has as a number, so that its point is no riddle."""

    __slots__ = ()


class Amount(NamedTuple):
    number: float
    #: As it was typed. It may be empty.
    unit: str = ""

    def __str__(self) -> str:
        return f"{self.number:.15g} {self.unit}".rstrip()


class AmbiguousNumber(ValueError):
    def __init__(self, text: str, values: Mapping[str, float]) -> None:
        super().__init__(
            f"{quoted(text)} is ambiguous: it is {values[POINT]:.15g} with a decimal point, and "
            f"{values[COMMA]:.15g} with a decimal comma"
        )


#: From the text of an ambiguous number and its two values to its decimal mark. Raises ValueError.
MarkOf = Callable[[str, Mapping[str, float]], str]


def mark_in_options(text: str, values: Mapping[str, float]) -> str:
    """Outside a table, a point is always a decimal point."""
    if "," in text:
        raise ValueError(f"{AmbiguousNumber(text, values)}; write one of these")
    return POINT


def _values(text: str) -> dict[str, float]:
    """By decimal mark, for those with which the text is a number."""
    marks = [mark for mark, grammar in _GRAMMARS.items() if grammar.fullmatch(text)]
    return {mark: float(text.translate(_TO_PYTHON[mark])) for mark in marks}


def evident_mark(cell: str) -> str | None:
    """The decimal mark, if the number that the cell starts with can have only one of them."""
    found = _NUMBER_FIRST.fullmatch(cell.translate(_SIGNS))
    values = _values(found[1]) if found and not found[1].endswith((".", ",")) else {}
    return next(iter(values)) if len(values) == 1 else None


def read_amount(text: str, mark_of: MarkOf = mark_in_options) -> Amount | None:
    """None for a text that does not start with a number. Raises ValueError."""
    if type(text) is NumberCell or _PLAIN.fullmatch(text):
        return Amount(float(text))
    found = _NUMBER_FIRST.fullmatch(text.strip().translate(_SIGNS))
    if found is None:
        return None
    digits, unit = found.groups()
    is_glued = re.search(".1000$", digits) and unit.startswith("m_cube_per_h")
    if is_glued or (digits.endswith(" 100") and unit.startswith(("m", "Nm"))):
        raise ValueError(
            f"{quoted(text)} is ambiguous; put a space between the number and its unit"
        )
    if digits[-1].isalpha():
        return Amount(float(digits), unit.strip())
    values = _values(digits)
    if not values or re.fullmatch(r"[\d\s.,'+-]+", unit.strip()):
        raise ValueError(f"{quoted(text)} is not a number")
    is_ambiguous = len(set(values.values())) > 1
    number = values[mark_of(digits, values)] if is_ambiguous else next(iter(values.values()))
    if math.isinf(number):
        raise ValueError(f"{quoted(text)} is too large for a number")
    return Amount(number, unit.strip())


def read_number(text: str, mark_of: MarkOf = mark_in_options) -> float:
    """A finite one without a unit. Raises ValueError."""
    amount = read_amount(text, mark_of)
    if amount is None or amount.unit or math.isinf(amount.number):
        raise ValueError(f"{quoted(text)} is not a number")
    return amount.number


# Lengths of time, and times of day. They are no quantity of the GasLib format.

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
_MINUTES_AND_SECONDS = r"(?i)\[?(m|mm|min)\]?:(s|ss|sec)(\.0+)?"
_HOURS_AND_MINUTES = r"(?i)\[?(h|hh)\]?:(m|mm|min)(:(s|ss))?"
_CLOCK = r"(?i)(\d{1,9})(?::([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?)?(?:\s*(?:([ap])\.?m\.?|(uhr)|h))?"
_DAYS_FIRST = r"(?i)(\d{1,9})\s*(?:days?|d),?\s+(\d.*:.*)"
_ISO_DURATION = r"P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?"
_PART = r"(\d{1,9})\s*(d|h|min|s)\s*"


def is_time_unit(unit: str) -> bool:
    is_clock = re.fullmatch(_MINUTES_AND_SECONDS, unit) or re.fullmatch(_HOURS_AND_MINUTES, unit)
    return bool(is_clock) or unit.lower() in _SECONDS


def seconds_per(unit: str) -> float:
    """Raises ValueError."""
    if unit.lower() not in _SECONDS:
        raise ValueError(f"{quoted(unit)} is no unit of time; there are s, min, h and d")
    return _SECONDS[unit.lower()]


def clock_seconds(text: str) -> float | None:
    """Of 6:30, 30:00:15 or 6 PM. None for any other text. Raises ValueError."""
    found = re.fullmatch(_CLOCK, text) if text[:1].isascii() else None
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
    return not re.fullmatch(_MINUTES_AND_SECONDS, unit) and clock_seconds(text) is not None


def read_seconds(text: str, unit: str = "", mark_of: MarkOf = mark_in_options) -> float:
    """Of 90min, 1h30min, 1:30, PT90M or 1 days 06:00. `unit` is that of its column.

    Raises ValueError.
    """
    text = text if type(text) is NumberCell else text.strip()
    if re.fullmatch(_MINUTES_AND_SECONDS, unit) and (
        found := re.fullmatch(r"(\d{1,9}):([0-5]\d([.,]\d+)?)", text)
    ):
        return MINUTE * int(found[1]) + float(found[2].replace(",", "."))
    days = re.fullmatch(_DAYS_FIRST, text)
    if (seconds := clock_seconds(days[2] if days else text)) is not None:
        if _SECONDS.get(unit.lower(), HOUR) < HOUR and text.count(":") == 1:
            raise ValueError(
                f"{quoted(text)} may be hours and minutes, or minutes and seconds; write "
                "[hh:mm] or [mm:ss] in the heading"
            )
        return seconds + (DAY * int(days[1]) if days else 0)
    if (iso := re.fullmatch(_ISO_DURATION, text)) and any(iso.groups()):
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
