"""Scenarios with other flows: scaled, or drawn at random round a given one."""

import math
import random
from collections.abc import Callable, Iterable, Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import NamedTuple

from ..._data.instance.effective_bounds import Bounds
from ..._data.instance.network import FLOW_UNIT, Network
from ..._data.instance.nomination import Nomination, hourly, nominations, stated_bounds
from ..._data.instance.spellings import allowed_id
from ..._data.records import CHECKSUM, Record, element_of, error_at, is_header, numbers, picked
from ..._data.records.blocks import Block, Form, Item, expanded
from ..._data.records.documents import remarked
from ..._data.units.unit import Unit
from ..._data.units.values import CONTEXT, decimal, number, plain
from ..._errors import GaslibError, did_you_mean, quoted
from ..reports.balance import UNBALANCED, Balance, Criteria

SIDES = {"entries": "entry", "exits": "exit"}


class Scaling(NamedTuple):
    factor: float | None = None
    #: The supply to reach, in place of a factor.
    total: tuple[float, Unit] | None = None
    #: The nodes to scale; all if there are none.
    ids: tuple[str, ...] = ()
    #: A key of `SIDES`.
    rebalance: str | None = None
    criteria: Criteria = Criteria()
    #: `{}` in it stands for the old id.
    new_id: str | None = None

    @property
    def needs_whole_scenarios(self) -> bool:
        return bool(self.total or self.ids or self.rebalance)


class Scaler:
    def __init__(self, scaling: Scaling, warn: Callable[[GaslibError], None]) -> None:
        self._scaling = scaling
        self._factor = decimal(1 if scaling.factor is None else scaling.factor)
        self._warn = warn

    def stream(self, items: Iterable[Item]) -> Iterator[Item]:
        """For a plain factor, which needs to see only one record at a time."""
        for item in items:
            if isinstance(item, Block) and (block := _scaled(item, self._factor)):
                yield block._replace(scenario=self._renamed(block.scenario))
                continue
            for record in expanded([item]):
                scale_flows([record], self._factor)
                yield self._rename(record)

    def with_net(
        self, items: Iterable[Item], network: Network | None, is_wanted: Callable[[str], bool]
    ) -> Iterator[Record]:
        """For scenarios, each of which is held whole. Unwanted ones stay as they are."""
        records = list(expanded(items))
        scaling = self._scaling
        renamed: list[Record] = []
        for nomination in nominations(records, network):
            if not is_wanted(nomination.header["id"]):
                continue
            before = _out_of_bounds(nomination)
            ids = tuple(_node_id(nomination, name) for name in scaling.ids)
            chosen = _chosen(nomination, ids)
            factor = (
                _factor_for(nomination, chosen, *scaling.total) if scaling.total else self._factor
            )
            scale_flows(chosen, factor)
            if scaling.rebalance:
                _rebalance(nomination.afresh(), scaling.rebalance, scaling.criteria, ids)
            for name, (excess, cause) in _out_of_bounds(nomination.afresh()).items():
                if excess > before.get(name, (0,))[0]:
                    cause = f"scaling takes it past the net's bounds: {cause}"
                    self._warn(error_at(nomination.by_id[name], cause))
            renamed += nomination.header, *nomination.records
        for record in renamed:
            self._rename(record)
        yield from records

    def _renamed(self, name: str) -> str:
        return name if self._scaling.new_id is None else self._scaling.new_id.replace("{}", name)

    def _rename(self, record: Record) -> Record:
        if self._scaling.new_id is not None and record["doc"] == "scn":
            key = "id" if is_header(record) else "scenario"
            if key in record:
                record[key] = self._renamed(record[key])
        return record


def _product(value: float, factor: Decimal) -> float:
    return plain(CONTEXT.multiply(decimal(value), factor)) if value else 0


def scale_flows(records: Iterable[Record], factor: Decimal) -> None:
    """Multiplies the flows and powers of a scenario's records, in place."""
    for record in records:
        if record["doc"] == "scn":
            for _, item, element in numbers(record):
                if element.quantity and element.quantity.is_gas_stream and factor != 1:
                    value = number(item)
                    if math.isfinite(value):
                        item["value"] = _product(value, factor)
                        item.pop("exact", None)
                        if math.isinf(item["value"]):
                            raise error_at(record, "the scaled flow is too large for a number")


def _flow_slots(form: Form) -> set[int]:
    quantities = (slot.element.quantity for slot in form.slots)
    return {
        index for index, quantity in enumerate(quantities) if quantity and quantity.is_gas_stream
    }


def _scaled(block: Block, factor: Decimal) -> Block | None:
    """None if a flow gets too large, which the records then say."""
    if factor == 1:
        return block
    slots = block.form.plan(_flow_slots)
    values = block.values.copy()
    for slot in slots:
        values[slot] = _product(values[slot], factor)
    exact = {slot: digits for slot, digits in block.exact.items() if slot not in slots}
    return None if any(map(math.isinf, values)) else block._replace(values=values, exact=exact)


def _node_id(nomination: Nomination, spelling: str) -> str:
    """Without the net and its aliases, it is the id that from-csv makes of the spelling."""
    if nomination.network:
        return nomination.network.node_spellings.find(spelling)
    made = allowed_id(spelling, "node")
    return made if spelling not in nomination.by_id and made in nomination.by_id else spelling


def _chosen(nomination: Nomination, ids: tuple[str, ...]) -> list[Record]:
    for name in ids:
        if name not in nomination.by_id:
            hint = did_you_mean(name, nomination.by_id)
            raise error_at(nomination.header, f"does not list the node {quoted(name)}{hint}")
    return [nomination.by_id[name] for name in dict.fromkeys(ids)] or nomination.records


def _factor_for(nomination: Nomination, chosen: list[Record], total: float, unit: Unit) -> Decimal:
    """The total is that of the chosen entries; if only exits are chosen, of those."""
    nodes = [record for record in chosen if record["kind"] == "node" and "type" in record]
    nodes = [record for record in nodes if record["type"] == "entry"] or nodes
    now = _fixed_sum(nomination, nodes, unit.dimension)
    if now <= 0:
        raise error_at(nomination.header, "has no flow that a factor could take to that total")
    return CONTEXT.divide(hourly(decimal(total), unit), now)


def _fixed_sum(nomination: Nomination, nodes: Iterable[Record], dimension: str) -> Decimal:
    total = decimal(0)
    for record in nodes:
        least, most = nomination.stated_range(nomination.flow_of(record), dimension)
        if least != most:
            raise error_at(record, "its flow is a range, so there is no one total")
        total = CONTEXT.add(total, least)
    return total


def _rebalance(
    nomination: Nomination, side: str, criteria: Criteria, kept: tuple[str, ...]
) -> None:
    """Scales one side of each unbalanced component, in place, but for the nodes that are `kept`.

    A negative flow, as of a storage that is being filled, is kept too.
    """
    kept += tuple(record["id"] for record in nomination.nodes if _is_negative(record))
    balance = Balance(nomination, criteria)
    verdicts = [verdict for verdict in balance.verdicts if verdict.status == UNBALANCED]
    for verdict in verdicts:
        following = verdict.supply
        other = verdict.demand
        following, other = (following, other) if side == "entries" else (other, following)
        nodes = [
            record
            for record in nomination.nodes
            if record["type"] == SIDES[side]
            and nomination.component_of(record["id"]) == verdict.component
        ]
        fixed = _fixed_sum(
            nomination, (r for r in nodes if r["id"] in kept), balance.unit.dimension
        )
        following = CONTEXT.subtract(following, fixed)
        other = CONTEXT.subtract(other, fixed)
        if not following or CONTEXT.divide(other, following) < 0:
            raise _hopeless(nomination, side, "no factor makes their sum meet the other side's")
        scale_flows((r for r in nodes if r["id"] not in kept), CONTEXT.divide(other, following))
    rounding = criteria._replace(rel_tol=max(criteria.rel_tol, 1e-12))
    if verdicts and Balance(nomination.afresh(), rounding).status == UNBALANCED:
        raise _hopeless(nomination, side, "the net's bounds or contradictory ones are in the way")


def _is_negative(node: Record) -> bool:
    bounds = stated_bounds(node)
    return bool(bounds) and all(item["bound"] == "both" and number(item) < 0 for item, _ in bounds)


def _hopeless(nomination: Nomination, side: str, cause: str) -> GaslibError:
    return error_at(nomination.header, f"cannot be balanced by scaling its {side}: {cause}")


def _out_of_bounds(nomination: Nomination) -> dict[str, tuple[float, str]]:
    """The nodes whose flow the net does not allow: by how much, and the bounds that cross."""
    if nomination.network is None:
        return {}
    nomination.require_sound_ids()
    bounds = Bounds(nomination.network, nomination)
    found = {}
    for name in nomination.by_id:
        lower, upper = interval = bounds.flow(name)
        if interval.is_empty and lower and upper:
            cause = f"{lower.describe(FLOW_UNIT)} is above {upper.describe(FLOW_UNIT)}"
            found[name] = lower.value - upper.value, cause
    return found


# Balanced nominations drawn around a given one.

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
