"""The times at which regulators and stations do not hold their set points, and why."""

from collections.abc import Mapping
from typing import NamedTuple

from ..._data.records import Record
from ..._data.typed.typed_times import clock
from ..._errors import counted
from ..hydraulics.circuits import Circuit
from ..hydraulics.devices import HOLDING
from ..hydraulics.snapshot import Snapshot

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
