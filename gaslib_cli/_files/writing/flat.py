"""Records as flat rows in which each column has one unit, for tables, graphs and maps."""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import orjson

from ..._data.format.grammar import Element
from ..._data.format.scalars import INFINITIES, NUMERIC
from ..._data.format.table import COORDINATES
from ..._data.instance.nomination import unconvertible
from ..._data.records import Record, bookkeeping_keys
from ..._data.units.unit import Unit, UnitError
from ..._data.units.values import unit_of, value_in


class Measure(NamedTuple):
    """A cell whose unit is not settled yet."""

    item: Record
    element: Element
    #: For messages.
    record: Record
    gas: Record | None = None

    def unit(self) -> Unit:
        try:
            return unit_of(self.item, self.element)
        except UnitError as error:
            raise unconvertible(self.record, error, self.element.name) from None

    def value_in(self, unit: str) -> float:
        try:
            return value_in(self.item, self.element, unit, self.gas)
        except UnitError as error:
            raise unconvertible(self.record, error, self.element.name) from None


Row = dict[str, Any]


def cells(
    node: Record, element: Element, record: Record, prefix: str = ""
) -> Iterator[tuple[str, Any]]:
    """Everything in `node` that occurs once. A bound gives `.lower` and `.upper`."""
    skipped = bookkeeping_keys(element, is_record=node is record)
    absent = [pair for pair in _defaults(element) if pair[0] not in node]
    for key, value in (*node.items(), *absent):
        child = element.children.get(key)
        if key in element.attributes:
            if element.quantity and key == "value":
                yield prefix.rstrip(".") or key, Measure(node, element, record)
            elif key == "value":
                yield prefix.rstrip(".") or key, INFINITIES.get(value, value)
            elif not (element.quantity and key in ("unit", "bound")):
                is_number = element.attributes[key].type in NUMERIC
                yield prefix + key, INFINITIES.get(value, value) if is_number else value
        elif child is None:
            if key not in skipped:
                is_nested = isinstance(value, dict | list)

                yield prefix + key, orjson.dumps(value).decode() if is_nested else value
        elif child.element.text:
            yield prefix + key, "; ".join(value) if child.repeats else value
        elif child.element.is_bound:
            yield from _bound_cells(
                value if child.repeats else [value], child.element, record, prefix
            )
        elif not child.repeats:
            yield from cells(value, child.element, record, f"{prefix}{key}.")


@cache
def _defaults(element: Element) -> list[tuple[str, Any]]:
    """A reader would take an empty cell for false. But 0, 0 is no position, so none is made up."""
    places = {key for keys in COORDINATES.values() for key in keys}
    attributes = element.attributes.items()
    return [
        (k, a.default) for k, a in attributes if a.default not in (None, "") and k not in places
    ]


def _bound_cells(
    items: list[Record], element: Element, record: Record, prefix: str
) -> Iterator[tuple[str, Measure]]:
    for side, tightest in (("lower", max), ("upper", min)):
        bounds = [Measure(i, element, record) for i in items if i["bound"] in (side, "both")]
        if len(bounds) > 1:
            bounds = [tightest(bounds, key=lambda bound: bound.value_in(items[0]["unit"]))]
        for bound in bounds:
            yield f"{prefix}{element.name}.{side}", bound
