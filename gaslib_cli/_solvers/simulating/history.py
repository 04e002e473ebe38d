"""The figures that sum up all steps of a run, and the times at which devices lose control."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._data.instance.network import PRESSURE_UNIT
from ..._data.records import Record
from ..._data.typed.numbers import clock
from ..._errors import counted
from ..._physics.gases.gas import THOUSAND_PER_HOUR
from ..._physics.gases.real_gas import stacked_gases
from ..hydraulics.circuits import Circuit
from ..hydraulics.devices import HOLDING
from ..hydraulics.numbering import Array
from ..hydraulics.step_equations import Snapshot
from .observation import Observation, joules_per_volume, plain_time

_MOST_LOWEST = 5


#: The machines are looked at again when a flow or a pressure of theirs has moved by this share.
_SAME_WORK = 0.05
_JOULES_PER_MWH = 3.6e9
_ENERGIES = ("supplied", "delivered", "compression", "fuel")


class _Linepack(NamedTuple):
    #: In normal m3.
    amount: float
    time: float
    observation: Observation

    @classmethod
    def of(cls, observation: Observation) -> "_Linepack":
        return cls(observation.snapshot.stored.sum(), observation.time or 0, observation)

    def record(self) -> Record:
        volume = {"value": float(self.amount), "unit": "m_cube", "time": plain_time(self.time)}
        return volume | {"energy": _in_mwh(self.observation.stored_energy())}


def _in_mwh(joules: float) -> Record | None:
    """Return None where the files do not tell, as for the fuel of a station without machines."""
    if not math.isfinite(joules):
        return None
    return {"value": round(float(joules) / _JOULES_PER_MWH, 6), "unit": "MWh"}


class _StationWork:
    """The energy of compression and of fuel. Machines are slow to evaluate, so it interpolates."""

    def __init__(self, first: Observation) -> None:
        self._joules = np.zeros(2)
        self._sampled = self._last = first
        self._watts = first.station_powers()
        self._duties = first.station_duties()

    def add(self, observation: Observation) -> None:
        duties = observation.station_duties()
        if duties.keys() != self._duties.keys() or not all(
            math.isclose(now, before, rel_tol=_SAME_WORK, abs_tol=1e-3)
            for name, numbers in duties.items()
            for now, before in zip(numbers, self._duties[name], strict=True)
        ):
            self.joules()
            self._watts = observation.station_powers()
            self._joules += self._watts * _seconds_between(self._last, observation)
            self._sampled = observation
            self._duties = duties
        self._last = observation

    def joules(self) -> Array:
        if self._sampled is not self._last:
            watts = self._last.station_powers()
            self._joules += (self._watts + watts) / 2 * _seconds_between(self._sampled, self._last)
            self._sampled = self._last
            self._watts = watts
        return self._joules


def _seconds_between(earlier: Observation, later: Observation) -> float:
    return (later.time or 0) - (earlier.time or 0)


class History:
    def __init__(self, first: Observation) -> None:
        self.steps = 0
        self.time = first.time or 0
        self._start = self._least = self._most = self._end = _Linepack.of(first)
        self._entered = 0.0
        self._lowest = first.snapshot.pressures.copy()
        self._lowest_times = np.full(len(self._lowest), self.time, float)
        self._stations = _StationWork(first)
        feeds = stacked_gases(list(map(first.physics.feed_at, first.numbering.node_ids)))
        #: By node, the J in a normal m3 of what enters, and of what leaves.
        self._fed = joules_per_volume(feeds)
        self._taken = first.calorific_values()
        self._supplied = self._delivered = 0.0

    def add(self, observation: Observation) -> None:
        snapshot = observation.snapshot
        time = observation.time or 0
        volumes = snapshot.supplies * (THOUSAND_PER_HOUR * (time - self.time))
        self._entered += volumes.sum()
        if observation.has_moving_gases:
            self._taken = observation.calorific_values()
        entering = np.maximum(volumes, 0)
        self._supplied += entering @ self._fed
        self._delivered += (entering - volumes) @ self._taken
        self._stations.add(observation)
        self.steps += 1
        self.time = time
        self._end = _Linepack.of(observation)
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
        joules = self._supplied, self._delivered, *self._stations.joules()
        return {
            "time": plain_time(self.time),
            "steps": self.steps,
            "linepack": {name: linepack.record() for name, linepack in linepacks.items()},
            "energy": dict(zip(_ENERGIES, map(_in_mwh, joules), strict=True)),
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


# The times at which regulators and stations do not hold their set points, and why.

_MOST_SPANS = 4


class _ModeSpan(NamedTuple):
    begin: float
    #: Empty while the device holds its set point.
    why: str


class DeviceLog:
    def __init__(self) -> None:
        self._spans: dict[str, list[_ModeSpan]] = {}
        self._circuit: Circuit | None = None

    def add(self, snapshot: Snapshot, time: float = 0.0) -> None:
        if snapshot.circuit is self._circuit:
            return
        self._circuit = snapshot.circuit
        devices = snapshot.topology.devices
        reasons = dict.fromkeys(self._spans, "")
        is_off = devices.has_set_point & (snapshot.circuit.modes != HOLDING)
        for device in is_off.nonzero()[0].tolist():
            outlet = snapshot.pressures[devices.ends[1, device]]
            set_point = snapshot.values.targets[devices.places[device]]
            mode = snapshot.circuit.modes[device]
            reasons[devices.ids[device]] = devices.why_not_holding(device, mode, outlet, set_point)
        for name, why in reasons.items():
            spans = self._spans.setdefault(name, [])
            if not spans or spans[-1].why != why:
                spans.append(_ModeSpan(time, why))

    def stationary(self) -> dict[str, str]:
        """A sentence for each device that misses its set point."""
        return {
            name: f"{name} does not hold its set point: it {spans[0].why}."
            for name, spans in self._spans.items()
        }

    def over_time(self, end: float) -> dict[str, str]:
        sentences = {}
        for name, spans in self._spans.items():
            ends = [*(span.begin for span in spans[1:]), end]
            parts = [
                f"from {clock(span.begin)} to {clock(until)} it {span.why}"
                for span, until in zip(spans, ends, strict=True)
                if span.why
            ]
            if len(parts) > _MOST_SPANS:
                parts[_MOST_SPANS:] = [f"and so {counted(len(parts) - _MOST_SPANS, 'time')} more"]
            sentences[name] = f"{name} does not hold its set point: {'; '.join(parts)}."
        return sentences


def missed_set_points(sentences: Mapping[str, str]) -> Record:
    """That field of a verdict, if it has any."""
    missed = [{"id": name, "reason": sentence} for name, sentence in sentences.items()]
    return {"missedSetPoints": missed} if missed else {}
