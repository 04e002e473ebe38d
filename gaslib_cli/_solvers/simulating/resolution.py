"""How long a run is, and how finely it is computed and written."""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import count, takewhile
from typing import NamedTuple

from ..._data.format.quantities import LENGTH
from ..._data.instance.schedule import Schedule
from ..._data.records import Record
from ..._data.typed.typed_quantities import read_quantity
from ..._data.typed.typed_times import clock, seconds_of
from ..._errors import BadOptions, GaslibError

#: In seconds. A new mode acts on the whole step that ends at its row, so that step is short.
_BEFORE_A_SWITCH = 60


#: A run may have so many steps, and write so many states. A year has 525,600 minutes.
MOST_STEPS = 5_000_000


class Resolution(NamedTuple):
    #: In seconds.
    until: float | None = None
    step: float = 60.0
    every: float = 900.0
    #: In metres.
    cell_length: float = 5000.0
    #: In seconds. It comes from the schedule.
    begin: float = 0.0

    @classmethod
    def of(cls, **given: str | float | None) -> "Resolution":
        """Text has its unit, and a number is in SI units. Raises BadOptions."""
        values = {}
        for name, value in given.items():
            if value is None:
                continue
            try:
                is_length = name == "cell_length"
                values[name] = read_quantity(value, LENGTH, "m") if is_length else seconds_of(value)
            except ValueError as error:
                raise BadOptions(f"`{name}`: {error}") from None
            if not (1e-3 <= values[name] < 1e10 or (name == "until" and not values[name])):
                raise BadOptions(f"`{name}` must be positive, and of a realistic size")
        if "every" not in values:  # a whole number of steps
            step = values.get("step", cls().step)
            values["every"] = step * max(round(cls().every / step), 1)
        return cls(**values)

    def for_schedule(self, schedule: Schedule) -> "Resolution":
        """With its begin and its end. Raises GaslibError for a run that is too long."""
        until = schedule.end if self.until is None else self.until
        if self.until is None and until <= schedule.begin:
            cause = f"the schedule ends at time {until:g}; say how long to run with --until"
            raise GaslibError(cause, schedule.file)
        if until < schedule.begin:
            cause = f"--until is before {clock(schedule.begin)}, when the schedule begins"
            raise GaslibError(cause, schedule.file)
        for what, option, length in (("steps", "step", self.step), ("states", "every", self.every)):
            if (count := (until - schedule.begin) / length) > MOST_STEPS:
                raise GaslibError(
                    f"this run would have {count:.3g} {what}, and the limit is {MOST_STEPS:,}; "
                    f"give a longer --{option} or a shorter --until, or check the times' unit",
                    schedule.file,
                )
        return self._replace(begin=schedule.begin, until=until)

    @property
    def state_count(self) -> int:
        return math.ceil(((self.until or 0) - self.begin) / self.every) + 1

    def stops(self, switches: Sequence[float]) -> Iterator[tuple[float, bool]]:
        """The end of each step, and whether its state is written."""
        until = self.until or 0.0
        last = self.begin
        early = [time - _BEFORE_A_SWITCH for time in switches if self.step > _BEFORE_A_SWITCH]
        stops = heapq.merge(
            ((round(self.begin + n * self.every, 6), 0) for n in count(1)),
            ((round(self.begin + n * self.step, 6), 1) for n in count(1)),
            ((time, 1) for time in sorted([*switches, *early])),
        )
        for time, rank in takewhile(lambda stop: stop[0] < until, stops):
            if time > last:
                yield (last := time), rank == 0
        if until > self.begin:
            yield until, True

    def record(self) -> Record:
        return {
            "step": {"value": self.step, "unit": "s"},
            "cellLength": {"value": self.cell_length, "unit": "m"},
        }
