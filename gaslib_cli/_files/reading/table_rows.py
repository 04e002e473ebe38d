"""The rows of a table of nodes, arcs or scenarios, and their cells as the fields of a record."""

import math
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from ..._data.format.grammar import Attribute, Element
from ..._data.format.scalars import BOOLEAN, NUMERIC, tidy
from ..._data.records import Record
from ..._data.units.catalog import admitted
from ..._data.units.unit import UnitError
from ..._data.units.values import value_in
from ..._errors import GaslibError, did_you_mean, quoted
from .read_options import ReadOptions
from .spreadsheet import InputTable, decoded, find_heading, name_and_unit

WIDE_KEYS = ("scenario", "date", "day")
_KEYS = (*WIDE_KEYS, "id", "title", "pipe", "splitpipe", "file")
#: Columns that only the tables of cs and cdf files have, and the names that to-csv gives those.
_OF_PARTS = {"compressorstation", "decisiongroup", "decision", "buildingcost", "sourcecomment"}
_PART_TABLES = ("compressorStations", "combinedDecisions", "decisionGroup")
_SIDES = ("lower", "upper")


class TableCell(NamedTuple):
    #: The name of its column, without the unit.
    name: str
    unit: str
    text: str


@dataclass
class TableRow:
    table: InputTable
    line: int
    #: By the lower-case name of their column, those that nobody has taken yet.
    cells: dict[str, TableCell]

    def error(self, cause: str, column: str = "") -> GaslibError:
        where = f"column {quoted(column)}: " if column else ""
        return GaslibError(f"{where}{cause}", self.table.name, self.line)

    def take(self, name: str) -> str:
        cell = self.cells.pop(name.lower(), None)
        return cell.text if cell else ""

    def fits(self, element: Element) -> bool:
        return self.cells.keys() <= fields_of(element).keys()

    def fields(self, element: Element, options: ReadOptions) -> Record:
        """All its cells. Raises GaslibError for one that the element has no field for."""
        record: Record = {}
        for key, cell in self.cells.items():
            if key not in fields_of(element):
                raise self.error(f"a {element.name} has no such field", cell.name)
            name, side = fields_of(element)[key]
            try:
                value = self._value(cell, name, element, options)
            except (ValueError, UnitError) as error:
                raise self.error(str(error), cell.name) from None
            if side:
                _add_bound(record.setdefault(name, []), {"bound": side} | value)
            else:
                record[name] = value
        if element.name == "activeContract":  # whose flow is no list
            record |= {name: record[name][0] for name in ("flow", "power") if name in record}
        return record

    def _value(self, cell: TableCell, name: str, parent: Element, options: ReadOptions) -> Any:
        child = parent.children.get(name)
        if child is None:
            return self._scalar(cell, parent.attributes[name])
        if child.element.text:
            return cell.text.split("; ") if child.repeats else cell.text
        if child.element.quantity:
            return self.quantity(cell, child.element, options)
        return {"value": self._scalar(cell, child.element.attributes["value"])}

    def _scalar(self, cell: TableCell, attribute: Attribute) -> Any:
        if cell.unit not in ("", "-", "1"):
            raise ValueError("it takes no unit")
        if attribute.type in NUMERIC:
            return tidy(self.table.number(cell.text))
        return cell.text.lower() if attribute.choices or attribute.type == BOOLEAN else cell.text

    def quantity(self, cell: TableCell, element: Element, options: ReadOptions) -> Record:
        """In a unit that GasLib has, unless that takes gas data. Raises ValueError or UnitError."""
        assert element.quantity is not None
        amount = self.table.amount(cell.text)
        if amount is None:
            raise ValueError(f"{quoted(cell.text)} is not a number")
        name = amount[1] or cell.unit or options.default_unit(element)
        if not name:
            raise ValueError(f"it has no unit; write it as in '{cell.name} [{element.usual_unit}]'")
        value, unit = amount[0], admitted(name, element.quantity)
        item: Record = {"value": tidy(value), "unit": unit.name}
        if unit.name not in element.quantity.units and unit.dimension == element.quantity.dimension:
            item = {"value": value_in(item, element), "unit": element.usual_unit}
        return item | ({"value": "INF" if value > 0 else "-INF"} if math.isinf(value) else {})


def _add_bound(bounds: list[Record], bound: Record) -> None:
    if len(bounds) == 1 and bounds[0] | {"bound": ""} == bound | {"bound": ""}:
        bounds[0]["bound"] = "both"
    else:
        bounds.append(bound)


@cache
def fields_of(element: Element) -> dict[str, tuple[str, str]]:
    """By the lower-case name of a column, the field and the side of a bound."""
    fields = {name.lower(): (name, "") for name in element.attributes}
    for name, child in element.children.items():
        if child.element.is_bound:
            fields[name.lower()] = name, "both"
            fields |= {f"{name.lower()}.{side}": (name, side) for side in _SIDES}
        elif child.element.text or not child.element.children:
            fields[name.lower()] = name, ""
    return fields


class SheetTable:
    """One file."""

    def __init__(self, data: bytes, name: str) -> None:
        text = decoded(data, name)
        heading = find_heading(text, _is_heading)
        if heading is None:
            cause = "this is no table of nodes, arcs or flows: it has no column id or scenario"
            raise GaslibError(cause, name, 1)
        self.table = InputTable(text, heading, name)
        self.stem = os.path.basename(name).partition(".")[0]
        self.names = [name_and_unit(each)[0] for each in self.table.headings if each]
        self.keys = {each.lower() for each in self.names}
        self.is_wide = (
            "id" not in self.keys
            and not self.keys.isdisjoint(WIDE_KEYS)
            and "title" not in self.keys
        )
        # The ids of nodes may differ only in their case, and a node may have a flow and a pressure.
        own = (
            [each for each in self.table.headings if each]
            if self.is_wide
            else map(str.lower, self.names)
        )
        for twice, _ in (pair for pair in Counter(own).items() if pair[1] > 1):
            raise self.error(f"the column {quoted(twice)} is there twice")
        if self.stem in _PART_TABLES or (not self.is_wide and self.keys & _OF_PARTS):
            raise self.error("this is a table of a cs or cdf file, which from-csv does not read")

    def error(self, cause: str) -> GaslibError:
        return GaslibError(cause, self.table.name, self.table.heading_line)

    def require_known(self, elements: Iterable[Element], *more: str) -> None:
        known = {
            key: field + f".{side}" * (side in _SIDES)
            for e in elements
            for key, (field, side) in fields_of(e).items()
        }
        for name in self.names:
            if name.lower() not in (*known, *more, "file", "line"):
                hint = did_you_mean(name, known.values())
                raise self.error(f"column {quoted(name)}: there is no such field{hint}")

    def rows(self) -> Iterator[TableRow]:
        for line, cells in self.table.rows():
            row = TableRow(self.table, line, {})
            for heading, text in cells:
                if not heading:
                    raise row.error(f"{quoted(text)} stands in a column without a heading")
                name, unit = name_and_unit(heading)
                is_node = self.is_wide and name.lower() not in (*WIDE_KEYS, "file")
                row.cells[heading if is_node else name.lower()] = TableCell(name, unit, text)
            yield row


def _is_heading(names: list[str]) -> bool:
    return sum(map(bool, names)) > 1 and any(name.lower() in _KEYS for name in names)
