"""For many bounds at once: when each was first broken, for how long, and how badly."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .numbering import Array


class Excursion(NamedTuple):
    """Of one number beyond one of its two bounds."""

    place: int
    begin: float
    duration: float
    worst_time: float
    worst: float
    #: For an arc, 0 if the worst value was at its start, and 1 at its end.
    end: int


class BoundAccounts:
    def __init__(self, count: int) -> None:
        # Each has a row for the lower bounds, and one for the upper bounds.
        self._begins, self._durations, self._worst_times = np.zeros((3, 2, count))
        self._excesses, self._worst, self._ends = np.zeros((3, 2, count))

    def add(
        self, values: Array, bounds: Array, tolerance: Array, times: Array, durations: Array
    ) -> None:
        """`values` are by time, end and place. `bounds` has the two rows."""
        for side, sign in enumerate((-1, 1)):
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
            # The first of nearly equal values is the worst, so that rounding does not pick the
            # time.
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
                int(place), begin, duration, worst_time, worst, int(self._ends[side, place])
            )
