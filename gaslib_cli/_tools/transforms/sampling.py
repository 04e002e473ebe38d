"""Balanced nominations drawn around a given one."""

import math
import random
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import NamedTuple

from ..._data.instance.network import FLOW_UNIT
from ..._data.instance.nomination import Nomination
from ..._data.records import CHECKSUM, Record, element_of, error_at, picked
from ..._data.units.exact import decimal, plain
from .provenance import remarked

#: Flows are drawn in whole millionths of 1000 m3/h, so that they balance exactly.
_PLACES = 6


class Sampling(NamedTuple):
    #: The most by which a fixed flow moves, as a share of it.
    spread: float = 0.1
    seed: int = 0


class Sampler:
    def __init__(self, nomination: Nomination, sampling: Sampling) -> None:
        network = nomination.network
        assert network is not None
        nomination.require_sound_ids()
        self._nomination = nomination
        self._sampling = sampling
        self._nodes = network.nodes
        stated = nomination.supplies()
        #: By component and node, the least and most that may enter.
        self._ranges: dict[int, dict[str, tuple[int, int]]] = {}
        for name, allowed in network.supply_ranges.items():
            if name in stated or name in network.boundary:
                flow_range = self._range(name, stated.get(name, allowed), allowed)
                self._ranges.setdefault(network.component[name], {})[name] = flow_range
        for ranges in self._ranges.values():
            if (
                not sum(low for low, _ in ranges.values())
                <= 0
                <= sum(high for _, high in ranges.values())
            ):
                cause = "cannot be balanced within that spread and the net's bounds"
                raise error_at(nomination.header, f"{cause}; try scale --rebalance first")

    def _range(
        self, name: str, stated: tuple[float, float], allowed: tuple[float, float]
    ) -> tuple[int, int]:
        low, high = stated
        least, most = allowed
        margin = self._sampling.spread * abs(low) if low == high else 0
        low, high = (min(max(end, least), most) for end in (low - margin, high + margin))
        if not (math.isfinite(low) and math.isfinite(high) and low <= high):
            raise self._nodes[name].error("sampling needs a finite range for its flow")
        floor = _steps(least, ROUND_CEILING) if math.isfinite(least) else -math.inf
        ceiling = _steps(most, ROUND_FLOOR) if math.isfinite(most) else math.inf
        ends = _steps(low, ROUND_FLOOR), _steps(high, ROUND_CEILING)
        first, last = (int(min(max(end, floor), ceiling)) for end in ends)
        return first, last

    def records(self, number: int, file: str) -> Iterator[Record]:
        """It depends on the seed and its `number`, and not on how many are drawn."""
        header = {key: value for key, value in self._nomination.header.items() if key != CHECKSUM}
        sampling = self._sampling
        draw = random.Random(f"{sampling.seed} {header['id']} {number}")
        flows: dict[str, int] = {}
        for ranges in self._ranges.values():
            flows |= _balanced(
                {n: round(low + draw.random() * (high - low)) for n, (low, high) in ranges.items()},
                ranges,
            )
        place = {"scenario": f"{header['id']}_{number}", "file": file}
        remark = f"from {header['id']}, with spread {sampling.spread:g} and seed {sampling.seed}"
        yield remarked(header | {"id": place["scenario"], "file": file}, "sample", remark)
        head = {"kind": "node", "doc": "scn"} | place | picked(header, "line")
        for name in (n for n in flows if n not in self._nomination.ids):
            side = "entry" if self._nodes[name].kind == "source" else "exit"
            yield _with_flow(head | {"id": name, "type": side}, flows[name])
        for record in self._nomination.records:
            is_node = record["kind"] == "node" and element_of(record) and record["id"] in flows
            yield _with_flow(record | place, flows[record["id"]]) if is_node else record | place


def _steps(flow: float, rounding: str) -> int:
    return int(decimal(flow).scaleb(_PLACES).to_integral_value(rounding))


def _balanced(flows: dict[str, int], ranges: dict[str, tuple[int, int]]) -> dict[str, int]:
    """Each node takes a part of the gap, in proportion to the room that it has left."""
    gap = sum(flows.values())
    rooms = {name: abs(flow - ranges[name][gap < 0]) for name, flow in flows.items()}
    left = abs(gap)
    room = sum(rooms.values())
    for name, node_room in rooms.items():
        part = left * node_room // room if room else 0
        flows[name] -= part if gap > 0 else -part
        left -= part
        room -= node_room
    return flows


def _with_flow(node: Record, supply: int) -> Record:
    value = plain(decimal(supply if node["type"] == "entry" else -supply).scaleb(-_PLACES))
    node.pop("power", None)
    return node | {"flow": [{"bound": "both", "value": value, "unit": FLOW_UNIT}]}
