"""Records as flat rows in which each column has one unit, for tables, graphs and maps."""

import pickle
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache, cached_property, lru_cache
from typing import Any, NamedTuple

import orjson

from ..._data.format.grammar import INFINITIES, NUMERIC, Element
from ..._data.format.table import COORDINATES, all_elements
from ..._data.instance.mixing import PROPERTY_NAMES
from ..._data.instance.nomination import unconvertible
from ..._data.records import Record, bookkeeping_keys, picked
from ..._data.units.unit import Unit, UnitError
from ..._data.units.values import common_unit, unit_of, value_in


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


# Rows of plain values that share a description of their columns, and can wait in a file.
#
# A net repeats a few layouts thousands of times. So `flat_record` takes the long way, through
# `cells`, only for the first record of each layout, and copies the values of the others.

# Elements go by number, so that rows can come from a worker and wait in a file.
_ELEMENTS = all_elements()
_NUMBERS = {element: index for index, element in enumerate(_ELEMENTS)}
_MOST_LAYOUTS = 1000


class FlatColumn(NamedTuple):
    name: str
    type: type
    unit: str | None = None
    element: int = -1


Layout = tuple[FlatColumn, ...]


class FlatRow(NamedTuple):
    columns: Layout
    values: list[Any]
    #: Its kind, id, file and line, for messages.
    place: tuple[Any, ...] = ()
    #: By column, the gas that would convert it to another dimension.
    gases: Mapping[str, Record] = {}

    def followed_by(self, other: "FlatRow") -> "FlatRow":
        gases = {**self.gases, **other.gases} if other.gases else self.gases
        return FlatRow(
            _joined(self.columns, other.columns), self.values + other.values, self.place, gases
        )


@lru_cache(_MOST_LAYOUTS)
def _joined(one: Layout, other: Layout = ()) -> Layout:
    """Equal layouts become one object, which is pickled once."""
    return one + other


def _place(record: Record) -> tuple[Any, ...]:
    return record.get("kind"), record.get("id"), record.get("file"), record.get("line")


def flat_row(row: Row, record: Record | None = None) -> FlatRow:
    columns = []
    values = []
    gases = {}
    for name, cell in row.items():
        if isinstance(cell, Measure):
            unit = cell.unit()
            columns.append(FlatColumn(name, float, unit.name, _NUMBERS[cell.element]))
            values.append(cell.value_in(cell.item["unit"]))
            if gas := (cell.gas or {}) | picked(cell.item, *PROPERTY_NAMES):
                gases[name] = gas
        else:
            columns.append(FlatColumn(name, type(cell)))
            values.append(cell)
    return FlatRow(_joined(tuple(columns)), values, _place(record or {}), gases)


#: By the signature of a record: its columns, the places of its values, and the defaults after them.
_PLANS: dict[object, tuple[Layout, list[int], list[Any]] | None] = {}


def plain_row(record: Record, element: Element) -> FlatRow | None:
    """The row of a record that has nothing but attributes and single numbers; else None."""
    cells = list(record.values())
    forms = [
        (v.get("unit"), len(v), type(v.get("value"))) if type(v) is dict else type(v) for v in cells
    ]
    signature = element, tuple(record), tuple(forms)
    try:
        plan = _PLANS[signature]
    except TypeError:  # an unknown child with a list as its unit
        return None
    except KeyError:
        if len(_PLANS) > _MOST_LAYOUTS:
            _PLANS.clear()
        plan = _PLANS[signature] = _plan(record, element)
    if plan is None:
        return None
    columns, places, defaults = plan
    values = [v["value"] if type(v := cells[place]) is dict else v for place in places]
    return FlatRow(columns, values + defaults, _place(record))


def _plan(record: Record, element: Element) -> tuple[Layout, list[int], list[Any]] | None:
    skipped = bookkeeping_keys(element, is_record=True)
    keys = [key for key in record if key not in skipped]
    if element.quantity or not all(_is_plain(record[key], key, element) for key in keys):
        return None
    columns, values, *_ = flat_row(dict(cells(record, element, record)))
    if [column.name for column in columns[: len(keys)]] != keys:
        return None
    return columns, [list(record).index(key) for key in keys], values[len(keys) :]


def _is_plain(value: Any, key: str, element: Element) -> bool:
    if key in element.attributes:
        return not (isinstance(value, str) and element.attributes[key].type in NUMERIC)
    child = element.children.get(key)
    if child is None or not isinstance(value, dict) or not child.element.is_number:
        return False
    quantity = child.element.quantity
    is_known = value.get("unit") in quantity.units if quantity else len(value) == 1
    is_bare = value.keys() <= {"value", "unit"} or value.keys() == {"value", "unit", "implied"}
    return is_known and is_bare and isinstance(value.get("value"), int | float)


def flat_record(record: Record, element: Element) -> FlatRow:
    return plain_row(record, element) or flat_row(dict(cells(record, element, record)), record)


def packed_rows(rows: Iterable[FlatRow]) -> bytes:
    return pickle.dumps(list(map(tuple, rows)))


def unpacked_rows(pieces: Iterable[bytes]) -> Iterator[FlatRow]:
    return (FlatRow(*row) for piece in pieces for row in pickle.loads(piece))


class Columns:
    """The names that some rows have, in order, with the types and units met under each."""

    def __init__(self, layouts: Iterable[Layout] = ()) -> None:
        self.types: dict[str, set[type]] = {}
        self._units: dict[str, set[Unit]] = {}
        self._elements: dict[str, Element] = {}
        #: The last layout, with its names and the places of the values to convert.
        self._latest: tuple[Layout, list[str], list[int]] = (), [], []
        for layout in layouts:
            self.add(layout)

    def add(self, layout: Layout) -> None:
        for name, kind, unit, element in layout:
            self.types.setdefault(name, set()).add(kind)
            if unit:
                self._elements.setdefault(name, _ELEMENTS[element])
                self._units.setdefault(name, set()).add(unit_of({"unit": unit}, _ELEMENTS[element]))

    @cached_property
    def units(self) -> dict[str, str | None]:
        """No layout may be added from now on."""
        common = {
            name: common_unit(units, self._elements[name]) for name, units in self._units.items()
        }
        return {name: common[name].name if name in common else None for name in self.types}

    def named(self, row: FlatRow, gas_at: Callable[[str], Record] = lambda _id: {}) -> Row:
        """Its values by name, in the units of their columns."""
        columns, values, place, gases = row
        if columns is not self._latest[0]:
            places = [i for i, c in enumerate(columns) if c.unit and c.unit != self.units[c.name]]
            self._latest = columns, [column.name for column in columns], places
        _, names, places = self._latest
        for index in places:
            name, _, unit, element = columns[index]
            named = zip(("kind", "id", "file", "line"), place, strict=False)
            record = {key: value for key, value in named if value is not None}
            gas = gases.get(name) or gas_at(record.get("id", ""))
            cell = Measure({"value": values[index], "unit": unit}, _ELEMENTS[element], record, gas)
            values[index] = cell.value_in(self.units[name] or "")
        return dict(zip(names, values, strict=True))
