"""Moves the limits that an infeasible verdict names: in records, and in an instance in memory."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from typing import Any, NamedTuple

from ..._data.format.grammar import Element
from ..._data.format.quantities import VOLUME_FLOW
from ..._data.format.table import NET, SCN
from ..._data.instance.effective_bounds import Limit
from ..._data.instance.infrastructure import Infrastructure
from ..._data.instance.instance_builder import build_scenario
from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT, Arc, Network, Node
from ..._data.instance.nomination import Nomination, stated_bounds
from ..._data.instance.scenario import Scenario, nomination_of
from ..._data.records import Record, element_of, error_at
from ..._data.units.unit import UnitError
from ..._data.units.values import number, unit_of, value_in
from ..._errors import GaslibError
from ..._physics.gases.gas import BAR, THOUSAND_PER_HOUR

SPEED_UNIT = "m_per_s"
#: By field of a net, the attribute of its node or arc.
_ATTRIBUTES = {
    "pressureMin": "pressure_min",
    "pressureMax": "pressure_max",
    "pressureInMin": "pressure_in_min",
    "pressureOutMax": "pressure_out_max",
    "flowMin": "flow_min",
    "flowMax": "flow_max",
    "speedLimit": "speed_limit",
    "operatingVolumeFlowMin": "operating_flow_min",
    "operatingVolumeFlowMax": "operating_flow_max",
}
_IN_SI = {PRESSURE_UNIT: BAR, FLOW_UNIT: THOUSAND_PER_HOUR}


class Move(NamedTuple):
    """A limit with its old value, and the value that it is to get."""

    limit: Limit
    new: float
    unit: str
    #: Whether the old value is in no file, but is the model's assumption.
    is_assumed: bool = False
    #: The old and the new value with their unit, if the file uses another one.
    in_file: tuple[float, float, str] | None = None

    @property
    def size(self) -> float:
        return abs(self.new - self.limit.value)

    @property
    def is_upper(self) -> bool:
        return self.new > self.limit.value

    @property
    def field(self) -> str:
        """A scenario's `pressure` is called by its side."""
        if self.limit.field != "pressure":
            return self.limit.field
        return "pressureMax" if self.is_upper else "pressureMin"

    def record(self) -> Record:
        limit = self.limit
        record: Record = {"file": limit.file, "line": limit.line, "of": limit.of, "id": limit.id}
        record["field"] = self.field
        for name, value in (("by", self.size), ("old", limit.value), ("new", self.new)):
            record[name] = {"value": float(f"{value:.12g}"), "unit": self.unit}
        if self.in_file:
            old, new, unit = self.in_file
            record["inFile"] = {
                "old": {"value": old, "unit": unit},
                "new": {"value": new, "unit": unit},
            }
        return record | {"assumed": self.is_assumed}

    @classmethod
    def of(cls, record: Record) -> "Move":
        """From an entry of `limits`. Anything else raises LookupError, TypeError or ValueError."""
        old, new = record["old"], record["new"]
        if old["unit"] != new["unit"]:
            raise ValueError("old and new have different units")
        place = str(record["file"]), int(record["line"]), str(record["of"]), str(record["id"])
        limit = Limit(float(old["value"]), *place, str(record["field"]))
        return cls(limit, float(new["value"]), str(new["unit"]), record.get("assumed") is True)


def with_file_unit(move: Move, network: Network, scenario: Scenario) -> Move:
    """So that whoever copies the new value into the file gets it right."""
    limit = move.limit
    if limit.field in _ATTRIBUTES:
        element = NET.kinds[limit.of].children[limit.field].element
        units = [network.limit_units.get((limit.id, limit.field), move.unit)]
    else:
        element = SCN.kinds[limit.of].children[limit.field].element
        records = (r for r in nomination_of(scenario).records if r["line"] == limit.line)
        stated = [r[limit.field] for r in records if r["id"] == limit.id and limit.field in r]
        units = [
            item["unit"]
            for given in stated
            for item in (given if isinstance(given, list) else [given])
            if math.isclose(value_in(item, element, move.unit), limit.value, abs_tol=1e-9)
        ]
    if not units or units[0] == move.unit:
        return move
    old, new = (
        float(f"{value_in({'value': value, 'unit': move.unit}, element, units[0]):.10g}")
        for value in (limit.value, move.new)
    )
    return move._replace(in_file=(old, new, units[0]))


def moved_records(records: Iterable[Record], moves: Sequence[Move]) -> Iterator[Record]:
    """The records of one document, changed in place. Raises GaslibError if a move does not fit.

    Of several moves of one limit, the largest counts.
    """
    largest: dict[tuple[str, str], dict[tuple[str, float], Move]] = {}
    for move in sorted(moves, key=lambda each: each.size):
        by_field = largest.setdefault((move.limit.of, move.limit.id), {})
        by_field[move.field, move.limit.value] = move
    for record in records:
        element = element_of(record)
        by_field = largest.get((record["kind"], record.get("id", "")), {})
        if element:
            for key, move in list(by_field.items()):
                try:
                    if _apply(record, element, move):
                        del by_field[key]
                except UnitError as error:
                    raise error_at(record, f"{move.field}: {error}") from None
        yield record
    for move in (move for by_field in largest.values() for move in by_field.values()):
        limit = move.limit
        raise GaslibError(
            f"{limit.of} {limit.id}: the verdict expects a {move.field} of {limit.value:.7g} "
            f"{move.unit}, which is not there; the file has changed, so solve it again",
            limit.file,
            limit.line,
        )


def _apply(record: Record, element: Element, move: Move) -> bool:
    """False if the record does not have that limit with its old value."""
    if move.field == "flow":
        return _cut(record, move)
    is_bound = move.field not in element.children and "pressure" in element.children
    field = "pressure" if is_bound else move.field
    if field not in element.children:
        return False
    child = element.children[field].element
    if field == "speedLimit" and field not in record:  # the net's own, or the assumed one
        record[field] = {"value": move.new, "unit": move.unit}
        return True
    moved_side, other_side = ("upper", "lower") if move.is_upper else ("lower", "upper")
    for item in record.get(field, []) if is_bound else filter(None, [record.get(field)]):
        is_old = math.isclose(value_in(item, child, move.unit), move.limit.value, abs_tol=1e-9)
        if not is_old or item.get("bound") == other_side:
            continue
        if item.get("bound") == "both":
            record[field].append(item | {"bound": other_side})
            item["bound"] = moved_side
        item["value"] = value_in({"value": move.new, "unit": move.unit}, child, item["unit"])
        item.pop("exact", None)
        return True
    return False


def _cut(record: Record, move: Move) -> bool:
    """A nominated flow. Of a range, the end that is nearer to 0 moves."""
    bounds = stated_bounds(record)
    old = move.limit.value
    nearest = min((abs(number(item)) for item, _ in bounds), default=None)
    for item, element in (pair for pair in bounds if abs(number(pair[0])) == nearest):
        is_volume = unit_of(item, element).dimension == VOLUME_FLOW
        if is_volume and not math.isclose(value_in(item, element, move.unit), old, abs_tol=1e-9):
            return False
        item["value"] = move.new if item["unit"] == move.unit else number(item) * move.new / old
        item.pop("exact", None)
    return bool(bounds)


def moved_infrastructure(
    infrastructure: Infrastructure, scenario: Scenario, moves: Sequence[Move]
) -> tuple[Infrastructure, Scenario]:
    """Copies that are like those which `gaslib relax` would write."""
    network = infrastructure.network
    nomination = nomination_of(scenario)
    nodes = dict(network.nodes)
    arcs = dict(network.arcs)
    of_scenario = []
    for move in moves:
        name = move.limit.id
        if move.limit.field not in _ATTRIBUTES:
            of_scenario.append(move)
        elif name in nodes:
            nodes[name] = _moved_element(nodes[name], move)
        else:
            arcs[name] = _moved_element(arcs[name], move)
    network = dataclasses.replace(network, nodes=nodes, arcs=arcs)
    names = {move.limit.id for move in of_scenario}
    records = [
        deepcopy(record) if record.get("id") in names else record for record in nomination.records
    ]
    moved = Nomination(nomination.header, moved_records(records, of_scenario), network)
    return dataclasses.replace(infrastructure, network=network), build_scenario(moved)


def _moved_element(element: Node | Arc, move: Move) -> Any:
    attribute = _ATTRIBUTES[move.field]
    changes: dict[str, Any] = {attribute: move.new * _IN_SI.get(move.unit, 1)}
    if isinstance(element, Node):
        changes["stated"] = element.stated._replace(**{attribute: move.new})
    elif attribute == "pressure_max":
        changes["stated_pressure_max"] = move.new
    return dataclasses.replace(element, **changes)
