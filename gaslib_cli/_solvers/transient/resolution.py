"""How long a run is, and how finely it is computed and written."""

import heapq
import math
from collections.abc import Iterator, Sequence
from itertools import count, takewhile
from typing import NamedTuple

from ..._data.format.quantities import LENGTH, VELOCITY
from ..._data.records import Record
from ..._data.typed.typed_quantities import read_quantity
from ..._data.typed.typed_times import seconds_of
from ..._errors import BadOptions

#: In seconds. A new mode acts on the whole step that ends at its row, so that step is short.
_BEFORE_A_SWITCH = 60


class Resolution(NamedTuple):
    #: In seconds.
    until: float | None = None
    step: float = 60.0
    every: float = 900.0
    #: In metres, and in m/s.
    cell_length: float = 5000.0
    sound_speed: float | None = None

    @classmethod
    def of(cls, **given: str | float | None) -> "Resolution":
        """Text has its unit, and a number is in SI units. Raises BadOptions."""
        values = {}
        for name, value in given.items():
            if value is None:
                continue
            try:
                quantity = {"cell_length": LENGTH, "sound_speed": VELOCITY}.get(name)
                values[name] = (
                    read_quantity(value, quantity, quantity.units[0])
                    if quantity
                    else seconds_of(value)
                )
            except ValueError as error:
                raise BadOptions(f"`{name}`: {error}") from None
            if not (1e-3 <= values[name] < 1e10 or (name == "until" and not values[name])):
                raise BadOptions(f"`{name}` must be positive, and of a realistic size")
        if "every" not in values:  # a whole number of steps
            step = values.get("step", cls().step)
            values["every"] = step * max(round(cls().every / step), 1)
        return cls(**values)

    @property
    def state_count(self) -> int:
        return math.ceil((self.until or 0) / self.every) + 1

    def stops(self, switches: Sequence[float]) -> Iterator[tuple[float, bool]]:
        """The end of each step, and whether its state is written."""
        until, last = self.until or 0.0, 0.0
        early = [t - _BEFORE_A_SWITCH for t in switches if self.step > _BEFORE_A_SWITCH]
        stops = heapq.merge(
            ((round(n * self.every, 6), 0) for n in count(1)),
            ((round(n * self.step, 6), 1) for n in count(1)),
            ((time, 1) for time in sorted([*switches, *early])),
        )
        for time, rank in takewhile(lambda stop: stop[0] < until, stops):
            if time > last:
                yield (last := time), rank == 0
        if until:
            yield until, True

    def record(self) -> Record:
        units = {"step": "s", "cellLength": "m", "soundSpeed": "m_per_s"}
        values = zip(units.items(), (self.step, self.cell_length, self.sound_speed), strict=True)
        return {name: {"value": value, "unit": unit} for (name, unit), value in values if value}
