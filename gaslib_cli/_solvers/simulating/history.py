"""The figures that sum up all steps of a run."""

from typing import NamedTuple

import numpy as np

from ..._data.instance.network import PRESSURE_UNIT
from ..._data.records import Record
from ..._physics.gases.gas import THOUSAND_PER_HOUR
from ..hydraulics.snapshot import Snapshot
from .observation import plain_time

_MOST_LOWEST = 5


class _Linepack(NamedTuple):
    #: In normal m3.
    amount: float
    time: float


class History:
    def __init__(self, first: Snapshot, time: float) -> None:
        self.steps = 0
        self.time = time
        self._start = self._least = self._most = self._end = _Linepack(first.stored.sum(), time)
        self._entered = 0.0
        self._lowest = first.pressures.copy()
        self._lowest_times = np.full(len(first.pressures), time)

    def add(self, snapshot: Snapshot, time: float) -> None:
        self._entered += snapshot.supplies.sum() * THOUSAND_PER_HOUR * (time - self.time)
        self.steps += 1
        self.time = time
        self._end = _Linepack(snapshot.stored.sum(), time)
        if self._end.amount < self._least.amount * (1 - 1e-9):
            self._least = self._end
        if self._end.amount > self._most.amount * (1 + 1e-9):
            self._most = self._end
        is_lower = snapshot.pressures < self._lowest - 1e-6
        np.copyto(self._lowest, snapshot.pressures, where=is_lower)
        self._lowest_times[is_lower] = time

    def summary(self, nodes: list[str]) -> Record:
        linepacks = {
            "start": self._start,
            "least": self._least,
            "most": self._most,
            "end": self._end,
        }
        error = abs(self._end.amount - self._start.amount - self._entered) / (
            self._most.amount or 1
        )
        return {
            "time": plain_time(self.time),
            "steps": self.steps,
            "linepack": {
                name: {"value": float(amount), "unit": "m_cube", "time": plain_time(time)}
                for name, (amount, time) in linepacks.items()
            },
            "lowestPressures": [
                {
                    "id": nodes[place],
                    "pressure": {"value": self._lowest.item(place), "unit": PRESSURE_UNIT},
                    "time": plain_time(self._lowest_times.item(place)),
                }
                for place in np.argsort(self._lowest, kind="stable")[:_MOST_LOWEST]
            ],
            "massError": float(f"{error:.2g}"),
        }
