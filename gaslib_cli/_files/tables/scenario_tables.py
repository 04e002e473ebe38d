"""Scenarios from tables: one row for each scenario, or one for each of its entries."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from ..._data.format.quantities import POWER, PRESSURE
from ..._data.format.table import ARCS, SCN
from ..._data.instance.spellings import Spellings, ambiguous_name
from ..._data.records import FORMAT, Record
from ..._data.typed.typed_quantities import is_unit_of
from ..._data.typed.typed_table import TypedColumn
from ..._data.units.catalog import resolve
from ..._data.units.unit import UnitError
from ..._errors import did_you_mean, quoted
from .field_names import fields_of
from .setting_cells import element_column
from .table_rows import WIDE_KEYS, SheetTable, TableCell, TableRow

_NODE = SCN.kinds["node"]
_CONTRACT = _NODE.children["activeContract"].element
_TYPES = {"source": "entry", "sink": "exit"}
_LONGEST_FILE_NAME = 255


@dataclass
class _TableScenario:
    header: Record
    row: TableRow
    entries: dict[tuple[str, str], tuple[Record, TableRow]] = field(default_factory=dict)
    #: The tables that have a row for the whole of it, each with the line.
    tables: dict[SheetTable, int] = field(default_factory=dict)


class _NodeColumn(NamedTuple):
    """Of a wide table."""

    column: TypedColumn
    node: str
    #: "entry" or "exit", if the heading says so.
    side: str


def is_about_scenarios(sheet: SheetTable) -> bool:
    fields = sheet.keys - {"id", "file", "line"}
    is_header = "id" in sheet.keys and fields and fields <= fields_of(SCN.header).keys()
    return bool(sheet.is_wide or "scenario" in sheet.keys or is_header)


class ScenarioTables:
    def __init__(self, elements: Iterable[Record], *, is_complete: bool) -> None:
        """`elements` are the net's nodes and arcs; none without a net. Unless it `is_complete`,
        a fault has been reported that may hide some of them.
        """
        by_id = {record["id"]: record for record in elements}
        self._kinds = {name: record["kind"] for name, record in by_id.items()}
        aliases = {name: record.get("alias", "") for name, record in by_id.items()}
        self._nodes = Spellings(
            {name: alias for name, alias in aliases.items() if self._kinds[name] not in ARCS}
        )
        self._arcs = Spellings(
            {name: alias for name, alias in aliases.items() if self._kinds[name] in ARCS}
        )
        self._is_complete = is_complete
        #: By file, which is empty where no table gives one, and id.
        self._scenarios: dict[tuple[str, str], _TableScenario] = {}
        self._contracts: list[tuple[_TableScenario, str, TableRow]] = []

    def add(self, sheet: SheetTable) -> None:
        if sheet.is_wide:
            self._add_wide(sheet)
            return
        has_entries = "scenario" in sheet.keys
        sheet.keep_known([*SCN.kinds.values(), SCN.header], "scenario", "node", "kind")
        for row in sheet.rows():
            row.take("line")
            scenario = self._scenario(
                row, "scenario" if has_entries else "id", is_whole=not has_entries
            )
            if scenario is None:
                continue
            if not has_entries:
                scenario.header |= row.fields(SCN.header)
            elif node := row.take("node"):
                self._contracts.append((scenario, node, row))
            else:
                self._add_entry(scenario, row)

    def _scenario(self, row: TableRow, column: str, *, is_whole: bool) -> _TableScenario | None:
        file = row.take("file")
        name = row.take(column)
        if not name:
            row.fault("it is empty", column)
            return None
        header = {"kind": "scenario", "doc": "scn", "format": FORMAT, "id": name}
        scenario = self._scenarios.setdefault((file, name), _TableScenario(header, row))
        if is_whole and (first := scenario.tables.setdefault(row.sheet, row.line)) != row.line:
            row.fault(f"{quoted(name)} is already used on line {first}", column)
            return None
        return scenario

    def _add_entry(self, scenario: _TableScenario, row: TableRow) -> None:
        named = row.take("kind") or row.sheet.stem.removeprefix("scn-")
        if "id" not in row.cells:
            row.fault("it is empty", "id")
            return
        typed = row.cells["id"].text
        fitting = [kind for kind, element in SCN.kinds.items() if row.fits(element)]
        found = [
            name
            for name in (*self._nodes.candidates(typed), *self._arcs.candidates(typed))
            if not fitting or (self._kinds[name] in ARCS) in {kind in ARCS for kind in fitting}
        ]
        name = found[0] if found else typed
        of_net = "node" if self._kinds.get(name) in _TYPES else self._kinds.get(name)
        kind = next((each for each in (named, of_net) if each in fitting), None)
        if "type" not in row.cells and not kind and len(fitting) > 1:
            fitting = [each for each in fitting if each != "node"]
        kind = kind or next(iter(fitting), "node")
        record = row.fields(SCN.kinds[kind]) | {"id": name}
        if len(found) > 1:
            row.fault(ambiguous_name(typed, found), "id")
        elif kind == "node" and "type" not in record:
            record["type"] = self._type_of(name, partial(row.fault, field="id"))
        elif self._kinds and not found and self._is_complete:
            row.fault(
                f"the net has no {quoted(name)}", "id", partial(did_you_mean, name, self._kinds)
            )
        if first := scenario.entries.get((kind, name)):
            row.fault(f"{quoted(typed)} is already used on line {first[1].line}", "id")
        scenario.entries[kind, name] = record, row

    def _type_of(self, name: str, fault: Callable[..., None]) -> str:
        if self._kinds.get(name) in _TYPES:
            return _TYPES[self._kinds[name]]
        if self._is_complete and not self._kinds:
            fault("only the net tells entries from exits; give its tables, or --net")
        elif self._is_complete and self._kinds.get(name) != "":  # whose kind is at fault
            terminals = (each for each, kind in self._kinds.items() if kind in _TYPES)
            fault(
                f"the net has no source or sink {quoted(name)}",
                hint=lambda: did_you_mean(name, terminals),
            )
        return "exit"

    def _add_wide(self, sheet: SheetTable) -> None:
        table = sheet.table
        by_name = {column.name.lower(): column for column in reversed(sheet.columns)}
        key = next(by_name[name] for name in WIDE_KEYS if name in by_name)
        labels = [c for c in sheet.columns if c.name.lower() in (*WIDE_KEYS, "file")]
        columns = self._node_columns(sheet, [c for c in sheet.columns if c not in labels])
        table.number_columns = [column.column for column in columns]
        fields: dict[tuple[_NodeColumn, str], tuple[str, str]] = {}
        for typed_row in table.rows:
            cells = {
                column.name.lower(): TableCell(column.name, "", table.text(typed_row, column))
                for column in labels
            }
            row = TableRow(sheet, typed_row.line, cells)
            scenario = self._scenario(row, key.name.lower(), is_whole=True)
            texts = [table.value(typed_row, column.column) for column in columns]
            if scenario and columns and not any(texts):
                table.warn(
                    f"the scenario {quoted(scenario.header['id'])} has no value at all", row.line
                )
            for each, text in zip(columns, texts, strict=True):
                cell = (
                    TableCell(each.column.name, each.column.unit, text)
                    if text
                    else _filling(sheet, each.column)
                )
                if scenario is None or cell is None:
                    continue
                try:
                    unit = row.amount(cell).unit
                    if (each, unit) not in fields:
                        fields[each, unit] = self._side_and_field(each, unit, row)
                    self._add_value(scenario, row, each.node, *fields[each, unit], cell)
                except ValueError as error:
                    row.fault_in(cell, str(error))

    def _node_columns(self, sheet: SheetTable, columns: list[TypedColumn]) -> list[_NodeColumn]:
        known = []
        unknown = []
        for column in columns:
            name = column.name.removeprefix("@")
            side = ""
            if not self._nodes.candidates(name) and name.lower().endswith((".entry", ".exit")):
                name, _, side = name.rpartition(".")
            found = element_column(column._replace(name=name), self._nodes)
            nodes = self._nodes.candidates(found.name) if found else [name]
            if len(nodes) > 1:
                sheet.fault(ambiguous_name(name, nodes), column.name)
            elif found or side:
                known.append(
                    _NodeColumn(
                        column._replace(unit=(found or column).unit), nodes[0], side.lower()
                    )
                )
            else:
                unknown.append(column)
        for column in sheet.drop(unknown) if self._kinds else unknown[:1]:
            self._type_of(
                column.name, partial(sheet.table.fault, line=sheet.table.line, column=column.name)
            )
        return known

    def _side_and_field(self, column: _NodeColumn, unit: str, row: TableRow) -> tuple[str, str]:
        """The side is empty for an inner node."""
        defaults = row.sheet.options.default_units
        if not unit and "flow" not in defaults:
            unit = defaults.get("power") or defaults.get("pressure") or ""
        field_name = "flow"
        for other, quantity in (("pressure", PRESSURE), ("power", POWER)):
            with suppress(UnitError):
                field_name = other if unit and resolve(unit, quantity) else field_name
        if field_name == "pressure" and self._kinds.get(column.node) == "innode":
            return "", field_name
        fault = partial(row.sheet.table.fault, line=row.line, column=column.column.name)
        return column.side or self._type_of(column.node, fault), field_name

    @staticmethod
    def _add_value(
        scenario: _TableScenario,
        row: TableRow,
        node: str,
        side: str,
        field_name: str,
        cell: TableCell,
    ) -> None:
        item = row.quantity(cell, _NODE.children[field_name].element)
        blank = {"id": node, "type": side} if side else {"id": node}
        record, _ = scenario.entries.setdefault(("node" if side else "innode", node), (blank, row))
        if field_name in record:
            raise ValueError(f"{node} has a {field_name} already")
        record[field_name] = [{"bound": "both"} | item]

    def documents(self) -> dict[str, list[Record]]:
        """By file."""
        for scenario, node, row in self._contracts:
            node = next(iter(self._nodes.candidates(node)), node)
            if ("node", node) in scenario.entries:
                contracts = scenario.entries["node", node][0].setdefault("activeContract", [])
                contracts.append(row.fields(_CONTRACT))
            else:
                row.fault(f"the scenario has no node {quoted(node)}", "node")
        files: dict[str, list[Record]] = {}
        for file, scenario in self._by_file():
            name = scenario.header["id"]
            if file in files:
                scenario.row.fault(f"{quoted(name)} and another scenario would both be {file}")
            if len(os.path.basename(file).encode()) > _LONGEST_FILE_NAME:
                scenario.row.fault(f"{quoted(name)} is too long for the name of a file", "scenario")
            files[file] = [scenario.row.checked(scenario.header)]
            for (kind, _), (fields, row) in scenario.entries.items():
                files[file].append(
                    row.checked({"kind": kind, "doc": "scn", "scenario": name} | fields)
                )
        return files

    def _by_file(self) -> Iterator[tuple[str, _TableScenario]]:
        """Names that would give the same file are numbered."""
        counts: Counter[str] = Counter()
        for (file, name), scenario in self._scenarios.items():
            stem = re.sub(r"[^\w.-]", "_", name).lstrip(".") or "_"
            counts[stem] += not file
            yield file or f"{stem}{f'~{counts[stem]}' * (counts[stem] > 1)}.scn", scenario


def _filling(sheet: SheetTable, column: TypedColumn) -> TableCell | None:
    """What --fill gives an empty cell of a wide table."""
    is_pressure = bool(column.unit) and is_unit_of(column.unit, PRESSURE)
    name = "pressure" if is_pressure else "flow"
    given = sheet.choices.filling("", name) if name in sheet.choices.fields_for("") else None
    return given and TableCell(name, given[1] or column.unit, given[0], is_filled=True)
