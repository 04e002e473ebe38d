"""What is set at each time. Within a phase only numbers change, and no mode."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..._data.instance.network import Network
from ..._data.instance.schedule import Schedule, Series
from ..._data.typed.typed_numbers import Amount
from ..._errors import GaslibError, did_you_mean, quoted
from ..simulating.equations import Array
from ..simulating.settings import Setting

#: From an id and a value as --set takes it. Raises GaslibError.
Parse = Callable[[str, str | Amount], Setting]


class Stretch(NamedTuple):
    """Points in a row that set the same thing. The last one holds until the next stretch."""

    setting: Setting
    times: Array
    values: Array
    line: int | None

    def at(self, time: float) -> Setting:
        return self.setting._replace(value=float(np.interp(time, self.times, self.values)))


class Phase(NamedTuple):
    start: float
    #: By id, for those about which the schedule says something by then.
    stretches: Mapping[str, Stretch]
    #: The row that starts it.
    line: int | None

    def settings(self, time: float) -> dict[str, Setting]:
        return {name: own.at(time) for name, own in self.stretches.items()}

    def values(self, times: Sequence[float]) -> Array:
        """A row for each time, and a column for each stretch."""
        at = np.array(times)
        columns = [np.interp(at, own.times, own.values) for own in self.stretches.values()]
        return np.array(columns).reshape(len(columns), len(at)).T.copy()


class Timetable:
    def __init__(self, schedule: Schedule, network: Network, parse: Parse) -> None:
        self.file, self._stretches = schedule.file, dict[str, list[Stretch]]()
        self._starts: dict[str, list[float]] = {}
        lines: dict[float, int | None] = {}
        for series in schedule.series:
            name = series.id
            if name not in network.nodes and name not in network.arcs:
                hint = did_you_mean(name, [*network.nodes, *network.arcs])
                cause = f"{network.file} has no node or arc {quoted(name)}{hint}"
                raise GaslibError(cause, self.file, series.line)
            if series.times:
                own = self._stretches[name] = list(self._stretches_of(series, parse))
                starts = self._starts[name] = [float(each.times[0]) for each in own]
                if name in network.nodes:  # a node has no default that it could switch from
                    starts[0] = 0.0
                lines |= {start: each.line for start, each in zip(starts, own, strict=True)}
        self._lines = {0.0: None} | {max(time, 0.0): line for time, line in lines.items()}
        #: The times at which a phase starts.
        self.switches = sorted(self._lines)

    def phase_at(self, time: float) -> Phase:
        start = self.switches[bisect_right(self.switches, time) - 1]
        places = {name: bisect_right(own, start) - 1 for name, own in self._starts.items()}
        current = {name: self._stretches[name][i] for name, i in places.items() if i >= 0}
        return Phase(start, current, self._lines[start])

    @property
    def closest_rows(self) -> float:
        """The shortest time in which a number changes."""
        every = (each for own in self._stretches.values() for each in own)
        gaps = (np.diff(each.times)[np.diff(each.values) != 0] for each in every)
        return min((own.min(initial=math.inf) for own in gaps), default=math.inf)

    def _stretches_of(self, series: Series, parse: Parse) -> Iterator[Stretch]:
        times, numbers = np.array(series.times, float), np.array(series.numbers, float)
        values, words, is_mode = np.zeros(len(times)), np.array(series.words), np.isnan(numbers)

        def parsed(place: int) -> Setting:
            word = series.words[place]
            try:
                return parse(
                    series.id, word if is_mode[place] else Amount(float(numbers[place]), word)
                )
            except GaslibError as error:
                raise GaslibError(error.cause, self.file, series.lines[place]) from None

        kinds: list[Setting] = []
        kind_of = np.zeros(len(times), int)
        for word in dict.fromkeys(series.words):
            for places in (np.flatnonzero((words == word) & own) for own in (is_mode, ~is_mode)):
                if not len(places):
                    continue
                # Each unit is a linear map, so two cells stand for all that have it.
                least, most = places[np.argsort(numbers[places], kind="stable")[[0, -1]]]
                low, high = parsed(least), parsed(most)
                values[places] = low.value
                if high.value != low.value:
                    ends = numbers[[least, most]], (low.value, high.value)
                    values[places] = np.interp(numbers[places], *ends)
                # `active` stands for a ratio, but switches like any other mode.
                kind = low if is_mode[least] else low._replace(value=0.0)
                kinds += [] if kind in kinds else [kind]
                kind_of[places] = kinds.index(kind)
        first = 0
        for number, run in groupby(kind_of.tolist()):
            own = slice(first, first + len(list(run)))
            yield Stretch(kinds[number], times[own], values[own], series.lines[first])
            first = own.stop
