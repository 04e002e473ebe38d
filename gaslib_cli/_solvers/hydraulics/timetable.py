"""What a schedule sets at each time. Between two switches only numbers change, and no mode."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import groupby, product
from typing import NamedTuple

import numpy as np

from ..._data.format.quantities import VOLUME_FLOW
from ..._data.instance.network import Network
from ..._data.instance.scenario import Schedule, Series
from ..._data.typed.numbers import Amount
from ..._errors import GaslibError, quoted
from .numbering import Array
from .settings import Setting

#: From an id and a value as --set takes it. Raises GaslibError.
Parse = Callable[[str, str | Amount], Setting]


class Stretch(NamedTuple):
    """Points in a row that set the same kind of thing.

    The last one holds until the next stretch.
    """

    #: Its value is 0, unless a mode stands for that value.
    setting: Setting
    times: Array
    #: By dimension, a value for each time. Between a volume and a power, one falls as the other
    #: rises.
    values: Mapping[str, Array]
    line: int | None


class Timetable:
    def __init__(self, schedule: Schedule, network: Network, parse: Parse) -> None:
        self.file = schedule.file
        self._stretches: dict[str, list[Stretch]] = {}
        self._starts: dict[str, list[float]] = {}
        series = [each for each in schedule.series if each.times]
        for each in schedule.series:
            if each.id not in network.nodes and each.id not in network.arcs:
                hint = network.spellings.hint(each.id)
                cause = f"{network.file} has no node or arc {quoted(each.id)}{hint}"
                raise GaslibError(cause, self.file, each.line)
        #: The time of the first row.
        self.first_time = min((each.times[0] for each in series), default=schedule.begin)
        in_first_row = [each.id for each in series if each.times[0] == self.first_time]
        #: The arcs that the first row sets, if it describes a start. Without a node it is an event.
        self.first_arcs = [name for name in in_first_row if name in network.arcs]
        if len(self.first_arcs) == len(in_first_row):
            self.first_arcs = []
        self._lines: dict[float, int | None] = {schedule.begin: None}
        for each in series:
            stretches = self._stretches[each.id] = list(self._stretches_of(each, parse))
            starts = self._starts[each.id] = [float(stretch.times[0]) for stretch in stretches]
            if each.id in network.nodes:  # a node has no default that it could switch from
                starts[0] = min(starts[0], schedule.begin)
            for start, stretch in zip(starts, stretches, strict=True):
                self._lines[max(start, schedule.begin)] = stretch.line
        #: The beginning, and the times at which something switches.
        self.switches = sorted(self._lines)

    def line_of(self, switch: float) -> int | None:
        return self._lines[switch]

    def stretches_at(self, time: float, leading: Collection[str] = ()) -> dict[str, Stretch]:
        """By id. The `leading` arcs have their first stretch before its time too."""
        places = {name: bisect_right(starts, time) - 1 for name, starts in self._starts.items()}
        places |= {name: max(places[name], 0) for name in leading}
        return {name: self._stretches[name][place] for name, place in places.items() if place >= 0}

    def all_stretches(self) -> Iterator[tuple[str, Stretch]]:
        return (
            (name, stretch) for name, stretches in self._stretches.items() for stretch in stretches
        )

    @property
    def closest_rows(self) -> float:
        """The shortest time in which a number changes."""
        gaps = (
            np.diff(stretch.times)[np.diff(values) != 0].min(initial=math.inf)
            for _, stretch in self.all_stretches()
            for values in stretch.values.values()
        )
        return min(gaps, default=math.inf)

    def _stretches_of(self, series: Series, parse: Parse) -> Iterator[Stretch]:
        times = np.array(series.times, float)
        numbers = np.array(series.numbers, float)
        words = np.array(series.words)
        is_mode = np.isnan(numbers)

        def parsed(place: int) -> Setting:
            word = series.words[place]
            value = word if is_mode[place] else Amount(float(numbers[place]), word)
            try:
                return parse(series.id, value)
            except GaslibError as error:
                raise GaslibError(error.cause, self.file, series.lines[place]) from None

        kinds: list[Setting] = []
        kind_of = np.zeros(len(times), int)
        values = defaultdict[str, Array](lambda: np.zeros(len(times)))
        for word, of_modes in product(dict.fromkeys(series.words), (True, False)):
            places = np.flatnonzero((words == word) & (is_mode == of_modes))
            if not len(places):
                continue
            # Each unit is a linear map, so two cells stand for all that have it.
            least, most = places[np.argsort(numbers[places], kind="stable")[[0, -1]]]
            low, high = parsed(least), parsed(most)
            values[low.dimension][places] = low.value
            if high.value != low.value:
                ends = numbers[[least, most]], (low.value, high.value)
                values[low.dimension][places] = np.interp(numbers[places], *ends)
            # `active` stands for a ratio, but switches like any other mode.
            kind = low if of_modes else low._replace(value=0.0, dimension=VOLUME_FLOW)
            if kind not in kinds:
                kinds.append(kind)
            kind_of[places] = kinds.index(kind)
        first = 0
        for number, run in groupby(kind_of.tolist()):
            rows = slice(first, first + len(list(run)))
            used = {dimension: each[rows] for dimension, each in values.items() if each[rows].any()}
            yield Stretch(kinds[number], times[rows], used, series.lines[first])
            first = rows.stop
