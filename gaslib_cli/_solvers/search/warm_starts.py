"""The settings that served earlier scenarios of a net, as starting points for later ones.

A state must not depend on which process finished first. So each scenario of a batch may use only a
fixed number of those before it, and waits for them.
"""

from typing import NamedTuple

import numpy as np

from ..condensing.condensed_net import Key, Point
from ..programs.program import Array
from .settling import setting_of

_KEPT, _OFFERED = 200, 5
#: So many scenarios start at once, without waiting for any other.
_FIRST_WAVE = 6


class WarmStart(NamedTuple):
    #: What enters at each source and sink.
    supplies: Array
    running_stations: int
    point: Point


class WarmStarts:
    def __init__(self) -> None:
        #: By the number of its scenario among those of the net.
        self._found: dict[int, tuple[WarmStart, frozenset[Key]]] = {}

    @staticmethod
    def usable(number: int) -> int:
        """How many of the net's first scenarios this one may use, and so has to wait for."""
        return min(max(number - _FIRST_WAVE, 0) // 2, _KEPT)

    def add(self, number: int, start: WarmStart) -> None:
        if number < _KEPT:
            self._found[number] = start, setting_of(start.point)

    def for_scenario(self, number: int, supplies: Array) -> list[Point]:
        """Different settings of the most similar scenarios, with the fewest stations first."""
        usable = [self._found[each] for each in range(self.usable(number)) if each in self._found]
        usable.sort(key=lambda each: float(np.abs(each[0].supplies - supplies).sum()))
        different: dict[frozenset[Key], WarmStart] = {}
        for start, setting in usable:
            different.setdefault(setting, start)
        nearest = list(different.values())[:_OFFERED]
        return [each.point for each in sorted(nearest, key=lambda each: each.running_stations)]
