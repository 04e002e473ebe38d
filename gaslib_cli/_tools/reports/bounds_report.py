"""The effective bounds of nodes, with what sets each."""

import math
from collections.abc import Iterator, Sequence

from ..._data.instance.effective_bounds import Bounds, Interval, Limit
from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT, Network
from ..._data.instance.nomination import Nomination
from ..._data.records import Record
from ..._errors import GaslibError, did_you_mean, quoted

#: The two fields of a report, and whether the range between them is empty.
_Ends = tuple[Record, bool]
FIGURES = ("pressureMin", "pressureMax", "pressureRange", "flowMin", "flowMax", "flowRange")


def figure_of(report: Record, name: str) -> float:
    if name.endswith("Range"):
        return figure_of(report, f"{name[:-5]}Max") - figure_of(report, f"{name[:-5]}Min")
    bound = report[name]
    return float(bound["value"]) if bound else math.inf if name.endswith("Max") else -math.inf


class BoundsReporter:
    """For the scenarios of one net, most of whose bounds are the net's own each time."""

    def __init__(
        self, network: Network, ids: Sequence[str], *, contracts: bool, pipes: bool
    ) -> None:
        ids = list(map(network.node_spellings.find, ids))
        for name in ids:
            if name not in network.nodes:
                hint = did_you_mean(name, network.nodes)
                raise GaslibError(f"there is no node {quoted(name)}{hint}", network.file)
        self._network = network
        self._contracts = contracts
        self._pipes = pipes
        alone = self._bounds(None)
        self._of_net = {
            name: (_pressures(alone.pressure(name)), _flows(alone.flow(name)))
            for name in ids or network.nodes
        }
        self._empty = {name for name, ends in self._of_net.items() if ends[0][1] or ends[1][1]}

    def _bounds(self, nomination: Nomination | None) -> Bounds:
        return Bounds(self._network, nomination, contracts=self._contracts, pipes=self._pipes)

    def reports(self, nomination: Nomination | None, *, only_empty: bool) -> Iterator[Record]:
        nodes = self._network.nodes
        bounds = self._bounds(nomination)
        header = nomination.header if nomination else {}
        head = {
            "kind": "bounds",
            "file": header.get("file", self._network.file),
            "scenario": header.get("id"),
        }
        pressed = set(bounds.nodes_with_pressures())
        nominated = set()
        if nomination:
            nomination.require_sound_ids()
            nominated = nomination.ids.union(flow.id for flow in nomination.left_out)
            if only_empty:
                nominated -= self._within_bounds(nomination) - pressed - self._empty
        wanted = pressed | nominated | self._empty
        for name, (pressure, flow) in self._of_net.items():
            if only_empty and name not in wanted:
                continue
            if name in pressed:
                pressure = _pressures(bounds.pressure(name))
            if name in nominated:
                flow = _flows(bounds.flow(name))
            empty = ["pressure"] * pressure[1] + ["flow"] * flow[1]
            if empty or not only_empty:
                yield {
                    **head,
                    "id": name,
                    "of": nodes[name].kind,
                    **pressure[0],
                    **flow[0],
                    "empty": empty,
                }

    def _within_bounds(self, nomination: Nomination) -> set[str]:
        ranges = self._network.supply_ranges
        return {
            name
            for name, (least, most) in nomination.supplies().items()
            if ranges[name][0] <= least <= most <= ranges[name][1]
        }


def _pressures(interval: Interval) -> _Ends:
    lower, upper = (_quantity(limit, PRESSURE_UNIT) for limit in interval)
    return {"pressureMin": lower, "pressureMax": upper}, interval.is_empty


def _flows(interval: Interval) -> _Ends:
    lower, upper = interval
    ends = {"flowMin": _quantity(lower, FLOW_UNIT), "flowMax": _quantity(upper, FLOW_UNIT)}
    return ends, interval.is_empty


def _quantity(limit: Limit | None, unit: str) -> Record | None:
    if limit is None or math.isinf(limit.value):
        return None
    value, file, line, of, name, field = limit
    origin = {"file": file, "line": line, "of": of, "id": name, "field": field}
    return {"value": value, "unit": unit, "setBy": origin}
