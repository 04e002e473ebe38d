"""A state of the net: pressures, flows and modes. It may be partial."""

from collections.abc import Mapping
from typing import NamedTuple

from ..._data.instance.elements import Arc
from ..._data.records import Record
from ..algebra.ranges import Range
from ..laws.law import ArcState
from ..machines.diagram import Load
from ..switching.modes import CLOSED


class State(NamedTuple):
    pressures: Mapping[str, float]
    #: By arc. A state may also give what enters at a source, or leaves at a sink.
    flows: Mapping[str, float]
    modes: Mapping[str, str]
    configurations: Mapping[str, str]
    #: By station and machine, where it is known how the machines share the work.
    loads: Mapping[str, Mapping[str, Load]] = {}

    @classmethod
    def of(cls, records: Mapping[str, Record]) -> "State":
        """From `state` records by id, whose quantities are in bar and 1000 m3/h."""

        def given(field: str) -> Record:
            return {name: record[field] for name, record in records.items() if record.get(field)}

        return cls(
            {name: quantity["value"] for name, quantity in given("pressure").items()},
            {name: quantity["value"] for name, quantity in given("flow").items()},
            {name: str(mode) for name, mode in given("mode").items()},
            {name: str(configuration) for name, configuration in given("configuration").items()},
        )

    @property
    def closed_arcs(self) -> set[str]:
        return {name for name, mode in self.modes.items() if mode == CLOSED}

    def of_arc(self, arc: Arc) -> ArcState | None:
        """None unless its flow and both its pressures are known."""
        try:
            values = self.pressures[arc.tail], self.pressures[arc.head], self.flows[arc.id]
        except KeyError:
            return None
        name = arc.id
        return ArcState(
            *values, self.modes.get(name), self.configurations.get(name), self.loads.get(name)
        )


def tight_bounds(bounds: Mapping[str, Range], pressures: Mapping[str, float]) -> dict[str, str]:
    """By node, "lower" or "upper" if it is within 0.01 bar, and 1 % of its range, of that bound."""
    tight = {}
    for name, (low, high) in bounds.items():
        near = min(0.01, max(0.01 * (high - low), 1e-6))
        for side, bound in (("lower", low), ("upper", high)):
            if name in pressures and abs(pressures[name] - bound) <= near:
                tight[name] = side
    return tight
