"""Scenarios by nodes in one table."""

import marshal
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import orjson

from ..._data.format.table import SCN
from ..._data.instance.columns import layout_of
from ..._data.instance.mixing import PROPERTY_NAMES
from ..._data.instance.nomination import Nomination, nominations
from ..._data.records import Record, element_of, error_at
from ..._data.records.blocks import Form, Item
from ..._data.records.results import STATE_QUANTITIES, state_quantities, time_of
from ..._data.units.unit import Unit
from ..._data.units.values import common_unit, number, unit_of
from .flat import Measure, cells
from .sinks import Waiting

FIELDS = tuple(
    name + side for name in ("flow", "power", "pressure") for side in ("", ".lower", ".upper")
)
FIELDS += tuple(name for name in STATE_QUANTITIES["state"] if name not in FIELDS)
_OWN_COLUMNS = ("scenario", "file")

#: A node's id, and for flows whether it is an entry or an exit.
_Key = tuple[str, str]


class MatrixRow(NamedTuple):
    scenario: str
    file: str
    #: The cells' keys and units as JSON, which is quick to pass on and to compare.
    layout: bytes
    values: list[float]
    #: By cell, the quantities that carry a gas, which changing their unit may need.
    carriers: dict[int, Record]
    time: float | None = None


def matrix_rows(items: Iterable[Item], field: str) -> Iterator[MatrixRow]:
    """A field without `.lower` or `.upper` must be fixed, as a range fits in no cell."""
    for nomination in nominations(items):
        nomination.require_sound_ids()
        place = nomination.header["id"], nomination.header["file"]
        block = nomination.only_block
        if block and field.startswith("flow") and (plain := block.form.plan(_plain_cells)):
            layout, slots = plain
            yield MatrixRow(*place, layout, list(map(block.values.__getitem__, slots)), {})
            continue
        found = dict(_cells(nomination, field))
        quantities = [cell.item for cell in found.values()]
        yield MatrixRow(
            *place,
            orjson.dumps([list(found), [cell.unit().name for cell in found.values()]]),
            list(map(number, quantities)),
            {
                i: item
                for i, item in enumerate(quantities)
                if not item.keys().isdisjoint(PROPERTY_NAMES)
            },
        )


def state_rows(records: Iterable[Record], field: str) -> Iterator[MatrixRow]:
    """One for each time. A run has flows at its sources and sinks too."""
    for time, at_time in groupby(
        (record for record in records if record["kind"] == "state"), time_of
    ):
        states = list(at_time)
        found = {
            str(record.get("id")): item
            for record in states
            for name, item, _ in state_quantities(record)
            if name == field
        }
        first = states[0]
        layout = [[(name, "") for name in found], [item["unit"] for item in found.values()]]
        place = first.get("scenario", ""), first.get("file") or first.get("solution", "")
        yield MatrixRow(*place, orjson.dumps(layout), list(map(number, found.values())), {}, time)


def _plain_cells(form: Form) -> tuple[bytes, list[int]] | None:
    """The layout and the slots, if each node has a fixed flow."""
    layout = form.plan(layout_of)
    if layout.loose:
        return None
    found = sorted(
        (slot, (name, column.type), column.unit)
        for column in layout.columns
        for slot, name in zip(column.slots, column.ids, strict=True)
    )
    slots, keys, units = zip(*found, strict=True)
    return orjson.dumps([keys, units]), list(slots)


def _unpacked(layout: bytes) -> tuple[list[_Key], list[str]]:
    keys, units = orjson.loads(layout)
    return [(name, side) for name, side in keys], units


def _cells(nomination: Nomination, field: str) -> Iterator[tuple[_Key, Measure]]:
    for record in nomination.records:
        element = element_of(record)
        if element and record["kind"] in ("node", "innode"):
            cell = _cell(record, dict(cells(record, element, record)), field)
            if cell is not None:
                yield (record["id"], "" if field.startswith("pressure") else record["type"]), cell


def _cell(record: Record, stated: dict[str, Measure], field: str) -> Measure | None:
    other = {"flow": "power", "power": "flow"}.get(field.partition(".")[0])
    if other and record.get(other):
        raise error_at(record, f"is nominated as {other}; use --field {other}, or convert-units")
    if "." in field:
        return stated.get(field)
    lower, upper = stated.get(f"{field}.lower"), stated.get(f"{field}.upper")
    if lower is None and upper is None:
        return None
    unit = (lower or upper).item["unit"]  # type: ignore[union-attr]
    if lower is None or upper is None or lower.value_in(unit) != upper.value_in(unit):
        raise error_at(
            record, f"its {field} is a range; use --field {field}.lower or {field}.upper"
        )
    return lower


class Matrix:
    """Rows wait in a temporary file until all columns and units are known."""

    def __init__(self, field: str) -> None:
        of_node = SCN.kinds["node"].children.get(field.partition(".")[0])
        self._element = of_node.element if of_node else STATE_QUANTITIES["state"][field]
        self._has_times = False
        self._rows = Waiting()
        self._layouts: dict[bytes, int] = {}
        self._units: dict[_Key, set[Unit]] = {}

    @property
    def has_cells(self) -> bool:
        return bool(self._units)

    def add(self, row: MatrixRow) -> None:
        if row.layout not in self._layouts:
            self._layouts[row.layout] = len(self._layouts)
            for key, unit in zip(*_unpacked(row.layout), strict=True):
                self._units.setdefault(key, set()).add(unit_of({"unit": unit}, self._element))
        layout = self._layouts[row.layout]
        self._has_times |= row.time is not None
        self._rows.add(marshal.dumps((row.scenario, row.file, layout, *row[3:])))

    def rows(self) -> Iterator[list[list[Any]]]:
        units = {key: common_unit(found, self._element).name for key, found in self._units.items()}
        timed = ["time [s]"] * self._has_times
        yield [["scenario", *timed, *map(self._heading, units.items()), "file"]]
        layouts = list(map(_unpacked, self._layouts))
        whole = (list(units), list(units.values()))
        is_whole = [layout == whole for layout in layouts]
        for scenario, file, layout, values, carriers, time in map(marshal.loads, self._rows):
            labels = [scenario, *[time] * self._has_times]
            if is_whole[layout] and values:
                yield [[*labels, *values, file]]
                continue
            row: dict[_Key, Any] = dict.fromkeys(units)
            for index, (key, unit) in enumerate(zip(*layouts[layout], strict=True)):
                item = carriers.get(index) or {"value": values[index], "unit": unit}
                place = {"kind": "node", "id": key[0], "file": file}
                row[key] = Measure(item, self._element, place).value_in(units[key])
            yield [[*labels, *row.values(), file]]

    def _heading(self, column: tuple[_Key, str]) -> str:
        """A node that is an entry here and an exit there gets a column for each."""
        (name, side), unit = column
        is_both = (name, "entry") in self._units and (name, "exit") in self._units
        name = f"@{name}" if name in _OWN_COLUMNS else name
        return f"{name}.{side} [{unit}]" if is_both else f"{name} [{unit}]"
