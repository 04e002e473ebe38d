"""A state of the net."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .._instance.network import FLOW_UNIT, PRESSURE_UNIT
from .._records import Record
from .problem import Problem


class State(NamedTuple):
    pressures: Mapping[str, float]
    flows: Mapping[str, float]
    #: For those arcs for which they are known.
    modes: Mapping[str, str]
    configurations: Mapping[str, str]

    @classmethod
    def of(cls, records: Mapping[str, Record]) -> "State":
        """From `state` records by id, whose quantities are in bar and 1000 m3/h."""
        pressures, flows, modes, configurations = (
            {name: record[field] for name, record in records.items() if record.get(field)}
            for field in ("pressure", "flow", "mode", "configuration")
        )
        return cls(
            {name: quantity["value"] for name, quantity in pressures.items()},
            {name: quantity["value"] for name, quantity in flows.items()},
            {name: str(mode) for name, mode in modes.items()},
            {name: str(configuration) for name, configuration in configurations.items()},
        )

    def records(self, problem: Problem) -> Iterator[Record]:
        head = {"kind": "state", "file": problem.scenario.file, "scenario": problem.scenario.id}
        for name, node in problem.network.nodes.items():
            pressure = {"value": self.pressures[name], "unit": PRESSURE_UNIT}
            yield {**head, "id": name, "of": node.kind, "pressure": pressure}
        for name, arc in problem.network.arcs.items():
            flow = {"value": self.flows[name], "unit": FLOW_UNIT}
            record = {
                **head,
                "id": name,
                "of": arc.kind,
                "flow": flow,
                "mode": self.modes.get(name),
            }
            yield (
                record | {"configuration": self.configurations[name]}
                if name in self.configurations
                else record
            )
