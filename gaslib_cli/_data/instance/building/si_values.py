"""The numbers of records in SI."""

import math
from functools import lru_cache

from ...._errors import GaslibError
from ...format.grammar import Element
from ...format.quantities import Quantity
from ...records import Record, error_at
from ...units.catalog import resolve
from ...units.exact import conversion
from ...units.unit import Unit, UnitError
from ...units.values import NoGasData, number, value_in
from ..elements import Gas

_HEAT_CAPACITY = [f"coefficient-{letter}-heatCapacity" for letter in "ABC"]


class Values:
    """What cannot be read counts as absent, and the first such value is remembered."""

    def __init__(self) -> None:
        self.flaw: GaslibError | None = None

    def note(self, record: Record, cause: str) -> None:
        self.flaw = self.flaw or error_at(record, cause)

    def of(self, record: Record, element: Element, gas: Record | None = None) -> "Fields":
        return Fields(self, record, record, element, gas)


class Fields:
    """The children of a record, or of something in it.

    Without a `gas`, a flow that is stated as mass or power raises NoGasData.
    """

    __slots__ = ("_children", "_gas", "_record", "_values", "node")

    def __init__(
        self, values: Values, record: Record, node: Record, element: Element, gas: Record | None
    ) -> None:
        self._values = values
        self._record = record
        self._gas = gas
        self._children = element.children
        self.node = node

    def __call__(self, field: str, absent: float = math.nan) -> float:
        item = self.node.get(field)
        if item is None or field not in self._children:
            return absent
        value = self.value(item, self._children[field].element)
        return absent if value is None else value

    def optional(self, field: str) -> float | None:
        item = self.node.get(field)
        if item is None or field not in self._children:
            return None
        return self.value(item, self._children[field].element)

    def value(self, item: Record, element: Element) -> float | None:
        quantity = element.quantity
        try:
            if quantity is None:
                return float(number(item))
            value = _in_si(number(item), item["unit"], quantity)
            if value is None:
                value = value_in(item, element, quantity.units[0], self._gas)
            return float(value)
        except UnitError as error:
            if isinstance(error, NoGasData):
                if self._gas is None:
                    raise
                self._values.note(self._record, f"{element.name} needs a {error} of a source")
            elif not element.has_free_unit:
                self._values.note(self._record, f"{element.name}: {error}")
            return None

    def each(self, *names: str) -> list["Fields"]:
        """All that these steps lead to."""
        name, *rest = names
        if name not in self._children or name not in self.node:
            return []
        child = self._children[name]
        found = self.node[name]
        children = [
            Fields(self._values, self._record, node, child.element, self._gas)
            for node in (found if child.repeats else [found])
        ]
        return [inner for one in children for inner in one.each(*rest)] if rest else children

    def value_of_part(self, name: str, part: "Fields") -> float | None:
        """Of a child that has both a value and children."""
        return self.value(part.node, self._children[name].element)

    def gas(self) -> Gas:
        a, b, c = map(self, _HEAT_CAPACITY)
        return Gas(
            self("gasTemperature"),
            self("calorificValue"),
            self("normDensity"),
            self("molarMass"),
            self("pseudocriticalPressure"),
            self("pseudocriticalTemperature"),
            (a, b, c),
        )


@lru_cache(maxsize=4096)
def _in_si(value: float, name: str, quantity: Quantity) -> float | None:
    """None where it takes gas data."""
    unit = resolve(name, quantity)
    if unit.dimension != quantity.dimension:
        return None
    return conversion(unit, Unit("SI", unit.dimension, "")).or_infinite(value)
