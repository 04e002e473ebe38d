"""The number in a quantity, in the unit that the caller wants."""

import math
from collections.abc import Collection
from decimal import Decimal
from functools import lru_cache

from ..format import quantities
from ..format.grammar import Element
from ..format.quantities import MASS_FLOW, POWER_FLOW, VOLUME_FLOW, Quantity
from ..format.scalars import INFINITIES
from ..records import Record
from .catalog import resolve
from .exact import ONE, conversion, decimal, to_si
from .unit import Unit, UnitError

#: The gas property that turns a normal volume into each other dimension.
GAS_PROPERTIES = {
    MASS_FLOW: ("normDensity", quantities.DENSITY),
    POWER_FLOW: ("calorificValue", quantities.CALORIFIC_VALUE),
}


class NoGasData(UnitError):
    """A conversion between volume, mass and power lacks the gas property in its argument."""


def number(item: Record) -> float:
    """The value of a quantity in its own unit."""
    value = item.get("value")
    if isinstance(value, int | float):
        return value
    if value in INFINITIES:
        return INFINITIES[value]
    raise UnitError("its value is not a number")


def unit_of(item: Record, element: Element) -> Unit:
    assert element.quantity is not None
    return resolve(item["unit"], element.quantity)


def gas_factor(dimension: str, *gases: Record | None) -> Decimal:
    """How much of `dimension`, in SI, a normal cubic metre is; the first gas that says counts."""
    if dimension == VOLUME_FLOW:
        return ONE
    name, quantity = GAS_PROPERTIES[dimension]
    for gas in gases:
        if gas and name in gas:
            return _factor(number(gas[name]), gas[name]["unit"], name, quantity)
    raise NoGasData(name)


@lru_cache(maxsize=256)
def _factor(value: float, unit: str, name: str, quantity: Quantity) -> Decimal:
    if not 0 < value < math.inf:
        raise UnitError(f"a {name} of {value} cannot convert a flow")
    return to_si(decimal(value), resolve(unit, quantity))


def bridge(item: Record, source: Unit, target: Unit, gas: Record | None) -> tuple[Decimal, Decimal]:
    """The ratio between two dimensions. A converted flow carries the gas it was made with."""
    if source.dimension == target.dimension:
        return ONE, ONE
    return gas_factor(target.dimension, item, gas), gas_factor(source.dimension, item, gas)


def value_in(item: Record, element: Element, unit: str = "", gas: Record | None = None) -> float:
    """The value of `item` in `unit`, or else in the unit that is usual for `element`."""
    value = number(item)
    unit = unit or element.usual_unit
    if element.quantity is None or item["unit"] == unit or math.isinf(value):
        return value
    source = unit_of(item, element)
    target = resolve(unit, element.quantity)
    if source == target:
        return value
    return converted(value, source, target, *bridge(item, source, target, gas))


@lru_cache(maxsize=4096)
def converted(value: float, source: Unit, target: Unit, times: Decimal, over: Decimal) -> float:
    return conversion(source, target, times, over)(value)


def field_in(
    node: Record, element: Element, field: str, unit: str = "", gas: Record | None = None
) -> float | None:
    """The value of a child of `node`; None where it is absent or cannot be read."""
    try:
        item = node[field]
        child = element.children[field].element
        if not unit and item.get("unit") == child.usual_unit and type(item["value"]) is not str:
            value: float = item["value"]
            return value
        return value_in(item, child, unit, gas)
    except (KeyError, UnitError):
        return None


def common_unit(units: Collection[Unit], element: Element) -> Unit:
    """The one unit for a column of values: theirs if they agree, else the usual one."""
    assert element.quantity is not None
    if len(units) == 1:
        return next(iter(units))
    dimensions = {unit.dimension for unit in units}
    if len(dimensions) == 1 and element.quantity.dimension not in dimensions:
        return min(units)
    return resolve(element.usual_unit, element.quantity)


def show(value: float, unit: str = "") -> str:
    """A number for a message."""
    return f"{value:.10g} {unit}".rstrip()


def more_digits(item: Record) -> str | None:
    """The quantity's `exact`, unless its value was edited since."""
    digits = item.get("exact")
    return digits if digits and float(digits) == item["value"] else None
