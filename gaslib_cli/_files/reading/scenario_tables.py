"""Scenarios from tables: one row for each scenario, or one for each of its entries."""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field

from ..._data.format.quantities import POWER, PRESSURE
from ..._data.format.table import SCN
from ..._data.records import FORMAT, Record
from ..._data.units.catalog import resolve
from ..._data.units.unit import UnitError
from ..._errors import did_you_mean, quoted
from .net_tables import checked
from .read_options import ReadOptions
from .spreadsheet import InputTable
from .table_rows import WIDE_KEYS, SheetTable, TableRow, fields_of

_NODE = SCN.kinds["node"]
_CONTRACT = _NODE.children["activeContract"].element
_TYPES = {"source": "entry", "sink": "exit"}


@dataclass
class _TableScenario:
    header: Record
    row: TableRow
    entries: dict[tuple[str, str], tuple[Record, TableRow]] = field(default_factory=dict)
    #: The tables that have a row for the whole of it.
    tables: dict[InputTable, int] = field(default_factory=dict)


def is_about_scenarios(sheet: SheetTable) -> bool:
    own = sheet.keys - {"id", "file", "line"}
    is_header = "id" in sheet.keys and own and own <= fields_of(SCN.header).keys()
    return bool(sheet.is_wide or "scenario" in sheet.keys or is_header)


class ScenarioTables:
    def __init__(self, options: ReadOptions, kinds: Mapping[str, str]) -> None:
        """`kinds` are those of the net's nodes and arcs, by id. It is empty without a net."""
        self._options, self._kinds = options, kinds
        self._by_lower_case = Counter(name.lower() for name in kinds), {n.lower(): n for n in kinds}
        #: By file and id.
        self._scenarios: dict[tuple[str, str], _TableScenario] = {}
        self._contracts: list[tuple[_TableScenario, str, TableRow]] = []
        self._columns: dict[tuple[str, str], tuple[str, str, str]] = {}

    def add(self, sheet: SheetTable) -> None:
        has_entries = "scenario" in sheet.keys and not sheet.is_wide
        if not sheet.is_wide:
            sheet.require_known([*SCN.kinds.values(), SCN.header], "scenario", "node", "kind")
        for row in sheet.rows():
            key = next(key for key in (*WIDE_KEYS, "id") if key in sheet.keys)
            scenario = self._scenario(row.take("file"), row.take(key), row, key)
            row.take("line")
            if (
                not has_entries
                and (first := scenario.tables.setdefault(row.table, row.line)) != row.line
            ):
                raise row.error(
                    f"{quoted(scenario.header['id'])} is already used on line {first}", key
                )
            if sheet.is_wide:
                self._add_wide(scenario, row)
            elif not has_entries:
                scenario.header |= row.fields(SCN.header, self._options)
            elif node := row.take("node"):
                self._contracts.append((scenario, node, row))
            else:
                self._add_entry(scenario, row, sheet.stem.removeprefix("scn-"))

    def _scenario(self, file: str, name: str, row: TableRow, column: str) -> _TableScenario:
        if not name:
            raise row.error("it is empty", column)
        key = file or re.sub(r"[^\w.-]", "_", name).lstrip(".") + ".scn", name
        header = {"kind": "scenario", "doc": "scn", "format": FORMAT, "id": name}
        return self._scenarios.setdefault(key, _TableScenario(header, row))

    def _add_entry(self, scenario: _TableScenario, row: TableRow, stem: str) -> None:
        named, name = row.take("kind") or stem, row.cells["id"].text if "id" in row.cells else ""
        of_net = "node" if self._kinds.get(name) in _TYPES else self._kinds.get(name)
        fitting = [kind for kind, element in SCN.kinds.items() if row.fits(element)]
        kind = next((k for k in (named, of_net) if k in fitting), None)
        if "type" not in row.cells and not kind and len(fitting) > 1:
            fitting = [each for each in fitting if each != "node"]
        kind = kind or next(iter(fitting), "node")
        record = row.fields(SCN.kinds[kind], self._options)
        if kind == "node" and "type" not in record:
            record["type"] = self._type_of(name, row, "id")
        elif self._kinds and name not in self._kinds:
            raise row.error(f"the net has no {quoted(name)}{did_you_mean(name, self._kinds)}", "id")
        if first := scenario.entries.get((kind, name)):
            raise row.error(f"{quoted(name)} is already used on line {first[1].line}", "id")
        scenario.entries[kind, name] = record, row

    def _type_of(self, name: str, row: TableRow, column: str) -> str:
        if not self._kinds:
            raise row.error(
                "only the net tells entries from exits; give its tables, or --net", column
            )
        if self._kinds.get(name) not in _TYPES:
            hint = did_you_mean(name, [n for n, kind in self._kinds.items() if kind in _TYPES])
            raise row.error(f"the net has no source or sink {quoted(name)}{hint}", column)
        return _TYPES[self._kinds[name]]

    def _add_wide(self, scenario: _TableScenario, row: TableRow) -> None:
        for cell in row.cells.values():
            try:
                unit = (row.table.amount(cell.text) or (0, ""))[1] or cell.unit
                if (cell.name, unit) not in self._columns:
                    self._columns[cell.name, unit] = self._column(cell.name, unit, row)
                name, side, field_name = self._columns[cell.name, unit]
                item = row.quantity(cell, _NODE.children[field_name].element, self._options)
            except (ValueError, UnitError) as error:
                raise row.error(str(error), cell.name) from None
            blank = {"id": name, "type": side} if side else {"id": name}
            record, _ = scenario.entries.setdefault(
                ("node" if side else "innode", name), (blank, row)
            )
            if field_name in record:
                raise row.error(f"{name} has a {field_name} already", cell.name)
            record[field_name] = [{"bound": "both"} | item]

    def _column(self, heading: str, unit: str, row: TableRow) -> tuple[str, str, str]:
        """Its node, whether that is an entry or an exit, and its field."""
        name, side = heading.removeprefix("@"), ""
        if name not in self._kinds and name.lower().endswith((".entry", ".exit")):
            name, side = name.rpartition(".")[0], name.rpartition(".")[2].lower()
        counts, spellings = self._by_lower_case
        if name not in self._kinds and counts[name.lower()] == 1:
            name = spellings[name.lower()]
        field_name = "flow"
        for other, quantity in (("pressure", PRESSURE), ("power", POWER)):
            with suppress(UnitError):
                field_name = other if unit and resolve(unit, quantity) else field_name
        is_inner = field_name == "pressure" and self._kinds.get(name) == "innode"
        return name, "" if is_inner else side or self._type_of(name, row, heading), field_name

    def documents(self) -> dict[str, list[Record]]:
        """By file."""
        for scenario, node, row in self._contracts:
            if ("node", node) not in scenario.entries:
                raise row.error(f"the scenario has no node {quoted(node)}", "node")
            contracts = scenario.entries["node", node][0].setdefault("activeContract", [])
            contracts.append(row.fields(_CONTRACT, self._options))
        files: dict[str, list[Record]] = {}
        for (file, name), scenario in self._scenarios.items():
            header, first, entries = scenario.header, scenario.row, scenario.entries
            if file in files:
                raise first.error(f"{quoted(name)} and another scenario would both be {file}")
            files[file] = [checked(header, first, self._options) | {"line": first.line}]
            for (kind, _), (fields, row) in entries.items():
                record = {"kind": kind, "doc": "scn", "scenario": name} | fields
                files[file].append(checked(record, row, self._options) | {"line": row.line})
        return files
