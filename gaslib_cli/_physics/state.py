"""A state of the net: pressures, flows and modes. It may be partial."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .._data.instance.elements import Arc, Pipe
from .._data.instance.network import FLOW_UNIT, PRESSURE_UNIT
from .._data.records import Record
from .laws.friction import mean_pressure
from .laws.law import ArcState
from .laws.speed_limit import cross_section
from .machines.diagram import Load
from .problem import Problem
from .ranges import Range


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

    def records(self, problem: Problem) -> Iterator[Record]:
        """The problem must be at this state."""
        common = {"kind": "state", "file": problem.scenario.file, "scenario": problem.scenario.id}
        blend = problem.blend
        for name, node in problem.network.nodes.items():
            pressure = {"value": self.pressures[name], "unit": PRESSURE_UNIT}
            gas = blend.record(name) if blend else {}
            yield {**common, "id": name, "of": node.kind, "pressure": pressure, **gas}
        for name, arc in problem.network.arcs.items():
            flow = {"value": self.flows[name], "unit": FLOW_UNIT}
            record: Record = {**common, "id": name, "of": arc.kind, "flow": flow}
            record["mode"] = self.modes.get(name)
            if name in self.configurations:
                record["configuration"] = self.configurations[name]
            if isinstance(arc, Pipe) and (own := self.of_arc(arc)):
                record |= _of_pipe(problem, arc, own)
            yield record


def _of_pipe(problem: Problem, pipe: Pipe, state: ArcState) -> Record:
    model, area = problem.arcs[pipe.id], cross_section(pipe)
    pressure = mean_pressure(state.p_from, state.p_to)
    stored = next(filter(None, (law.stored_gas(pressure) for law in model.laws)), 0.0)
    gas = (
        problem.blend.gas_in(pipe).near(round(min(state[:2]), 1)) if problem.blend else problem.gas
    )
    volume = max(gas.volume(abs(state.flow), max(each, 1e-9)) for each in state[:2])
    return {
        "speed": {"value": volume / area, "unit": "m_per_s"},
        "linepack": {"value": stored * area * pipe.length, "unit": "m_cube"},
    }


def tight_bounds(bounds: Mapping[str, Range], pressures: Mapping[str, float]) -> dict[str, str]:
    """By node, "lower" or "upper" if it is within 0.01 bar, and 1 % of its range, of that bound."""
    tight = {}
    for name, (low, high) in bounds.items():
        near = min(0.01, max(0.01 * (high - low), 1e-6))
        for side, bound in (("lower", low), ("upper", high)):
            if name in pressures and abs(pressures[name] - bound) <= near:
                tight[name] = side
    return tight
