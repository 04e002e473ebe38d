"""The gas that a flow carries, where the gases of several sources mix."""

import math
from collections.abc import Iterable, Sequence

from ..format.table import FLOW_BOUND, NODES, POWER_BOUND
from ..records import Record
from ..units.unit import UnitError
from ..units.values import GAS_PROPERTIES, gas_factor, number, unit_of, value_in

PROPERTY_NAMES = tuple(name for name, _ in GAS_PROPERTIES.values())
_ELEMENTS = {name: NODES["source"].children[name].element for name in PROPERTY_NAMES}


def gas_of(record: Record) -> Record:
    """The gas data that a source or a scenario's node states, in GasLib's units."""
    return stated_gas(**{n: value_in(record[n], e) for n, e in _ELEMENTS.items() if n in record})


def stated_gas(**values: float | None) -> Record:
    return {
        name: {"value": value, "unit": _ELEMENTS[name].usual_unit}
        for name, value in values.items()
        if value is not None
    }


def mix(parts: Iterable[tuple[Record, float]]) -> Record:
    """The mean of the gases by normal volume; their plain mean if no volume is usable."""
    parts = list(parts)
    mixed = {}
    for name in PROPERTY_NAMES:
        known = [(gas[name]["value"], volume) for gas, volume in parts if name in gas]
        flowing = [(value, volume) for value, volume in known if volume > 0]
        if not flowing or not math.isfinite(sum(volume for _, volume in flowing)):
            flowing = [(value, 1.0) for value, _ in flowing or known]
        # An impossible value must not vanish in a mean; whoever uses it will refuse it.
        flowing = [part for part in flowing if not 0 < part[0] < math.inf][:1] or flowing
        if len({value for value, _ in flowing}) == 1:
            mixed[name] = flowing[0][0]
        elif flowing:
            whole = sum(volume for _, volume in flowing)
            mixed[name] = math.fsum(value * (volume / whole) for value, volume in flowing)
    return stated_gas(**mixed)


def differ(gases: Iterable[Record], name: str) -> bool:
    return len({gas[name]["value"] for gas in gases if name in gas}) > 1


# The gas that converted flows carry with them.
#
# At an exit that gas is an assumption: the mix of the entries when the flow was converted. If the
# entries have changed since, and the scenario balances again, the exits get the new mix.

_BALANCE_TOLERANCE = 1e-6


def _flows(node: Record) -> list[Record]:
    return [item for name in (FLOW_BOUND.name, POWER_BOUND.name) for item in node.get(name, ())]


def carries_gas(record: Record) -> bool:
    flows = record.get("flow") or record.get("power")
    is_node = bool(flows) and record["kind"] == "node" and "unknownIn" not in record
    return is_node and any(name in item for item in _flows(record) for name in PROPERTY_NAMES)


def follow_mix(nodes: Sequence[Record]) -> None:
    """In place, for all the nodes of a connected part."""
    try:
        mixed = _mix_if_balanced(nodes)
    except UnitError:  # whoever needs those values says what is wrong with them
        return
    exits = [item for node in nodes if node["type"] == "exit" for item in _flows(node)]
    for name, quantity in mixed.items():
        carried = {gas_of(item)[name]["value"] for item in exits if name in item}
        # Exits with different gases are in different parts, of which nothing is known here.
        if len(carried) == 1 and not math.isclose(carried.pop(), quantity["value"], rel_tol=1e-9):
            for item in exits:
                if name in item:
                    item[name] = dict(quantity)


def _mix_if_balanced(nodes: Sequence[Record]) -> Record:
    sums = {"entry": 0.0, "exit": 0.0}
    dimensions = set()
    parts = []
    for node in nodes:
        items = _flows(node)
        if len({(item["value"], item["unit"]) for item in items}) != 1:
            return {}
        unit = unit_of(items[0], FLOW_BOUND)
        amount = unit.to_si(number(items[0]))
        dimensions.add(unit.dimension)
        sums[node["type"]] += amount
        if node["type"] == "entry" and amount and unit.dimension in GAS_PROPERTIES:
            parts.append((gas_of(items[0]), amount / float(gas_factor(unit.dimension, items[0]))))
    is_balanced = math.isclose(sums["entry"], sums["exit"], rel_tol=_BALANCE_TOLERANCE)
    return mix(parts) if len(dimensions) == 1 and is_balanced else {}
