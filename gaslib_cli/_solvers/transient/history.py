"""The records of a run: the state at one time, and the figures that sum up all steps."""

from collections.abc import Iterator, Mapping

import numpy as np

from ..._data.instance.elements import Pipe
from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT
from ..._data.records import Record
from ..._physics.gas import THOUSAND_PER_HOUR
from ..._physics.laws.speed_limit import cross_section
from ..._physics.problem import Problem
from ..simulating.equations import Array
from .cells import Cells
from .regime import Snapshot

_MOST_LOWEST = 5


def state_records(
    problem: Problem,
    cells: Cells,
    time: float,
    snapshot: Snapshot,
    volumes: Array,
    modes: Mapping[str, str],
) -> Iterator[Record]:
    network, moment = problem.network, snapshot.moment
    common = {"kind": "state", "file": problem.scenario.file, "scenario": problem.scenario.id}
    common["time"] = _plain(time)  # type: ignore[assignment]
    pairs = zip(moment.nodes.tolist(), snapshot.supplies.round(9).tolist(), strict=True)
    for node, (pressure, supply) in zip(network.nodes.values(), pairs, strict=True):
        record: Record = {**common, "id": node.id, "of": node.kind}
        record["pressure"] = {"value": pressure, "unit": PRESSURE_UNIT}
        if node.kind != "innode" or supply:
            flow = supply + 0.0 if node.kind == "source" else 0.0 - supply
            record["flow"] = {"value": flow, "unit": FLOW_UNIT}
        yield record
    linepacks = np.bincount(cells.owners, moment.stored.sum(axis=0), len(network.arcs))
    columns = *(snapshot.flows.round(9) + 0.0), np.abs(volumes).max(axis=0).round(12), linepacks
    rows = zip(network.arcs.values(), *(each.tolist() for each in columns), strict=True)
    for arc, flow, flow_out, volume, linepack in rows:
        record = {**common, "id": arc.id, "of": arc.kind}
        record["flow"], record["mode"] = {"value": flow, "unit": FLOW_UNIT}, modes.get(arc.id)
        if isinstance(arc, Pipe):
            record["flowOut"] = {"value": flow_out, "unit": FLOW_UNIT}
            record["speed"] = {"value": volume / cross_section(arc), "unit": "m_per_s"}
            record["linepack"] = {"value": linepack, "unit": "m_cube"}
        yield record


def _plain(time: float) -> float:
    return int(time) if time == int(time) else time


class History:
    def __init__(self, first: Snapshot) -> None:
        self.steps, self.time = 0, 0.0
        #: Each a linepack in normal m3, and its time.
        self._start = self._least = self._most = self._end = float(first.moment.stored.sum()), 0.0
        self._entered = 0.0
        self._lowest, self._lowest_times = first.moment.nodes.copy(), np.zeros(len(first.supplies))

    def add(self, snapshot: Snapshot, time: float) -> None:
        self._entered += snapshot.supplies.sum() * THOUSAND_PER_HOUR * (time - self.time)
        self.steps, self.time = self.steps + 1, time
        self._end = linepack, _ = float(snapshot.moment.stored.sum()), time
        if linepack < self._least[0] * (1 - 1e-9):
            self._least = self._end
        if linepack > self._most[0] * (1 + 1e-9):
            self._most = self._end
        is_lower = snapshot.moment.nodes < self._lowest - 1e-6
        np.copyto(self._lowest, snapshot.moment.nodes, where=is_lower)
        self._lowest_times[is_lower] = time

    def summary(self, nodes: list[str]) -> Record:
        own = {"start": self._start, "least": self._least, "most": self._most, "end": self._end}
        error = abs(self._end[0] - self._start[0] - self._entered) / (self._most[0] or 1)
        return {
            "time": _plain(self.time),
            "steps": self.steps,
            "linepack": {
                name: {"value": value, "unit": "m_cube", "time": _plain(time)}
                for name, (value, time) in own.items()
            },
            "lowestPressures": [
                {
                    "id": nodes[place],
                    "pressure": {"value": self._lowest.item(place), "unit": PRESSURE_UNIT},
                    "time": _plain(self._lowest_times.item(place)),
                }
                for place in np.argsort(self._lowest, kind="stable")[:_MOST_LOWEST]
            ],
            "massError": float(f"{error:.2g}"),
        }
