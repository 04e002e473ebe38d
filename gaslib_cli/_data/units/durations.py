"""Times of a run. They are no quantity of the GasLib format."""

import re

from ..._errors import quoted

_NAMES = {1: "s sec second seconds", 60: "min minute minutes", 3600: "h hr hour hours"}
_NAMES[86400] = "d day days"
_SECONDS = {name: seconds for seconds, names in _NAMES.items() for name in names.split()}
_AMOUNT = re.compile(r"((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,2})?)\s*(.*)", re.ASCII)
_CLOCK = re.compile(r"(?i)(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*([ap]m)?", re.ASCII)


def seconds_per(unit: str) -> int:
    """Raises ValueError."""
    if unit.lower() not in _SECONDS:
        raise ValueError(f"{quoted(unit)} is no unit of time; there are s, min, h and d")
    return _SECONDS[unit.lower()]


def clock_seconds(text: str) -> float | None:
    """Of 6:30, 30:00:15 or 6:30 PM. None for any other text."""
    found = _CLOCK.fullmatch(text)
    if found is None:
        return None
    hours = int(found[1])
    if found[4]:
        hours = hours % 12 + (12 if found[4].lower() == "pm" else 0)
    return 3600 * hours + 60 * int(found[2]) + float(found[3] or 0)


def seconds_of(given: str | float) -> float:
    """Of 90min or 1:30. A number is in seconds, but text needs its unit. Raises ValueError."""
    if not isinstance(given, str):
        return float(given)
    if (seconds := clock_seconds(given.strip())) is not None:
        return seconds
    found = _AMOUNT.fullmatch(given.strip())
    if not found or not (found[2] or float(found[1]) == 0):
        raise ValueError(f"{quoted(given)} is no time; write it like 90s, 15min, 6h or 6:30")
    return float(found[1]) * seconds_per(found[2] or "s")


def clock(seconds: float) -> str:
    """As hours and minutes since the start, with seconds only if there are any."""
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}" + (f":{rest:02}" if rest else "")
