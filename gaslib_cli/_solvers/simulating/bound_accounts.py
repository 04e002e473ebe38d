"""For many bounds at once: when each was first broken, for how long, and how badly."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..hydraulics.numbering import Array

#: Any later periods are joined to the last one.
_MOST_PERIODS = 1000


class Excursion(NamedTuple):
    """Of one number beyond one of its two bounds."""

    place: int
    begin: float
    duration: float
    worst_time: float
    worst: float
    #: For an arc, 0 if the worst value was at its start, and 1 at its end.
    end: int
    periods: "Periods"


class Periods:
    """The spans of time in which a limit is broken, each from its first step to its last."""

    def __init__(self) -> None:
        self.spans: list[list[float]] = []
        self._next_step = -math.inf

    def add(self, time: float, duration: float) -> None:
        if time > self._next_step + 1e-6 and len(self.spans) < _MOST_PERIODS:
            self.spans.append([time, time])
        self.spans[-1][1] = time
        self._next_step = time + duration


class BoundAccounts:
    def __init__(self, count: int) -> None:
        # Each has a row for the lower bounds, and one for the upper bounds.
        self._begins, self._durations, self._worst_times = np.zeros((3, 2, count))
        self._excesses, self._worst, self._ends = np.zeros((3, 2, count))
        self._periods = defaultdict[tuple[int, int], Periods](Periods)

    def add(
        self, values: Array, bounds: Array, tolerances: Array, times: Array, durations: Array
    ) -> None:
        """`values` are by time, end and place. `bounds` has the two rows; `tolerances` may too."""
        for side, sign in enumerate((-1, 1)):
            tolerance = tolerances[side] if np.ndim(tolerances) == 2 else tolerances
            extremes = values.max(axis=(0, 1)) if side else values.min(axis=(0, 1))
            (places,) = (sign * (extremes - bounds[side]) > tolerance).nonzero()
            if not len(places):
                continue
            by_end = sign * (values[:, :, places] - bounds[side, places])
            excesses = by_end.max(axis=1)
            is_broken = excesses > np.broadcast_to(tolerance, extremes.shape)[places]
            before = self._excesses[side, places]
            is_new = before == 0
            self._begins[side, places[is_new]] = times[is_broken.argmax(axis=0)][is_new]
            self._durations[side, places] += durations @ is_broken
            edges = np.diff(is_broken.astype(int), axis=0, prepend=0, append=0).T
            firsts = np.argwhere(edges > 0).tolist()
            for (column, first), last in zip(firsts, (edges < 0).nonzero()[1] - 1, strict=True):
                periods = self._periods[side, places.item(column)]
                periods.add(times.item(first), times.item(last) - times.item(first))
                periods.add(times.item(last), durations.item(last))
            # Of nearly equal values the first is the worst, so that rounding picks no time.
            most = excesses.max(axis=0)
            (worse,) = (most > before * (1 + 1e-6)).nonzero()
            when = (excesses * (1 + 1e-6) >= most).argmax(axis=0)[worse]
            ends = by_end[when, :, worse].argmax(axis=1)
            self._excesses[side, places[worse]] = excesses[when, worse]
            self._worst[side, places[worse]] = values[when, ends, places[worse]]
            self._worst_times[side, places[worse]] = times[when]
            self._ends[side, places[worse]] = ends

    def excursions(self) -> Iterator[Excursion]:
        columns = self._begins, self._durations, self._worst_times, self._worst
        for place, side in zip(*self._excesses.T.nonzero(), strict=True):
            begin, duration, worst_time, worst = (column.item(side, place) for column in columns)
            yield Excursion(
                int(place),
                begin,
                duration,
                worst_time,
                worst,
                int(self._ends[side, place]),
                self._periods[side, place],
            )
