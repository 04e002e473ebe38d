"""Density and calorific value where gases from several sources meet."""

import math
from collections.abc import Iterable

from ..format.table import NODES
from ..records import Record
from ..units.values import GAS_PROPERTIES, value_in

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
