"""What a schedule says, as it was read: for each id, numbers with their units or words."""

from collections.abc import Sequence
from typing import NamedTuple


class Series(NamedTuple):
    """The points of one node or arc, in the order of time."""

    id: str
    #: The line that names it, and that of each point. JSON has none.
    line: int | None
    lines: Sequence[int | None]
    #: In seconds.
    times: Sequence[float]
    numbers: Sequence[float]
    #: The unit of each number, which is empty for a ratio; or a mode, and then the number is NaN.
    words: Sequence[str]


class Schedule(NamedTuple):
    file: str
    series: Sequence[Series]
    #: In seconds.
    end: float
    #: In m/s.
    sound_speed: float | None = None
    #: The date and time at which it starts, if it has dates.
    start: str | None = None
    #: In seconds, when the run begins.
    begin: float = 0.0
    #: Whether its format has no settings for regulators and stations, as its models bypass them.
    assumes_bypasses: bool = False
