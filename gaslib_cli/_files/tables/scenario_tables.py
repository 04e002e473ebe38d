"""Scenarios from tables: one row for each scenario, or one for each of its entries."""

import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import orjson

from ..._data.format.quantities import POWER, PRESSURE
from ..._data.format.table import ARCS, SCN
from ..._data.instance.spellings import Spellings, ambiguous_name
from ..._data.records import FORMAT, Record, picked
from ..._data.typed.numbers import NumberCell
from ..._data.typed.quantities import is_unit_of
from ..._data.typed.table import TypedColumn
from ..._data.units.catalog import resolve
from ..._data.units.unit import UnitError
from ..._errors import did_you_mean, quoted
from ..._tools.transforms.edits import flow_quantity
from .field_names import fields_of
from .rows import WIDE_KEYS, SheetTable, TableCell, TableRow
from .settings import element_column
from .short_forms import SIDES, Terminal

_NODE = SCN.kinds["node"]
_CONTRACT = _NODE.children["activeContract"].element
_TYPES = SIDES
#: The id of the scenario that the loads and supplies of the net's own tables make.
_OF_TERMINALS = "base"
_LONGEST_FILE_NAME = 255


@dataclass
class _TableScenario:
    header: Record
    row: TableRow
    entries: dict[tuple[str, str], tuple[Record, TableRow]] = field(default_factory=dict)
    #: The tables that have a row for the whole of it, each with the line.
    tables: dict[SheetTable, int] = field(default_factory=dict)
    #: Its rows of wide tables, each with its packed cells. They become entries only at the end.
    wide_rows: list[tuple[TableRow, "list[_NodeColumn]", bytes]] = field(default_factory=list)
    contracts: list[tuple[str, TableRow]] = field(default_factory=list)
    #: The nodes that only the net makes entries or exits.
    assumed_types: set[str] = field(default_factory=set)


class ScenarioFile(NamedTuple):
    name: str
    #: Whether a table gives that name.
    is_named: bool
    records: list[Record]
    #: The records whose gauge pressures are over the air at their height.
    typed: list[Record]
    assumed_types: set[str]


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
        #: By source, a pressure that holds in each scenario that gives it none.
        self._pressures: dict[str, Terminal] = {}
        #: By a wide column and a unit in it: the side of the node, and the field.
        self._fields: dict[tuple[_NodeColumn, str], tuple[str, str]] = {}

    def add_terminals(self, terminals: Mapping[str, tuple[str, Terminal]]) -> None:
        """Make a scenario of their flows. Call it after `add`."""
        self._pressures = {
            n: each for n, (_, each) in terminals.items() if "pressure" in each.nominated
        }
        has_flows = any(each.nominated.keys() - {"pressure"} for _, each in terminals.values())
        if has_flows or (self._pressures and not self._scenarios):
            header = {"kind": "scenario", "doc": "scn", "format": FORMAT, "id": _OF_TERMINALS}
            first = next(iter(terminals.values()))[1].row
            scenario = self._scenarios.setdefault(
                ("", _OF_TERMINALS), _TableScenario(header, first)
            )
            for name, (kind, each) in terminals.items():
                scenario.entries.setdefault(
                    ("node", name), ({"id": name} | each.entry(kind), each.row)
                )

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
                scenario.contracts.append((node, row))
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
            scenario.assumed_types.add(name)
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
        for typed_row in table.rows():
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
            if scenario:
                cells_as_json = orjson.dumps(
                    [float(t) if type(t) is NumberCell else t for t in texts]
                )
                scenario.wide_rows.append((row, columns, cells_as_json))

    def _wide_entries(self, scenario: _TableScenario) -> Iterator[tuple[Record, TableRow]]:
        """Yield the entries that only wide tables give. They need no further check."""
        known = dict(scenario.entries)
        for row, columns, packed in scenario.wide_rows:
            for each, value in zip(columns, orjson.loads(packed), strict=True):
                text = value if isinstance(value, str) else NumberCell(value)
                column = each.column
                cell = (
                    TableCell(column.name, column.unit, text)
                    if text
                    else _filling(row.sheet, column)
                )
                if cell is None:
                    continue
                try:
                    form = each, row.amount(cell).unit
                    if form not in self._fields:
                        self._fields[form] = self._side_and_field(*form, row)
                    self._add_value(known, row, each.node, *self._fields[form], cell)
                except ValueError as error:
                    row.fault_in(cell, str(error))
                if not each.side:
                    scenario.assumed_types.add(each.node)
        for key, (fields, row) in known.items():
            if key not in scenario.entries:
                yield (
                    {"kind": key[0], "doc": "scn", "scenario": scenario.header["id"]} | fields,
                    row,
                )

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
        entries: dict[tuple[str, str], tuple[Record, TableRow]],
        row: TableRow,
        node: str,
        side: str,
        field_name: str,
        cell: TableCell,
    ) -> None:
        item = row.quantity(cell, _NODE.children[field_name].element)
        blank = {"id": node, "type": side} if side else {"id": node}
        record, _ = entries.setdefault(("node" if side else "innode", node), (blank, row))
        for name in ("pressure",) if field_name == "pressure" else ("flow", "power"):
            if name in record:
                raise ValueError(f"{node} has a {name} already")
        record[field_name] = [{"bound": "both"} | item]

    def files(self) -> Iterator[ScenarioFile]:
        """Yield one at a time, as the records of a wide table do not fit into memory."""
        names = set()
        for file, is_named, scenario in self._by_file():
            name = scenario.header["id"]
            if file in names:
                scenario.row.fault(f"{quoted(name)} and another scenario would both be {file}")
            if len(os.path.basename(file).encode()) > _LONGEST_FILE_NAME:
                scenario.row.fault(f"{quoted(name)} is too long for the name of a file", "scenario")
            names.add(file)
            self._add_contracts(scenario)
            wide = [(r | {"line": row.line}, row) for r, row in self._wide_entries(scenario)]
            entries = [
                (row.checked({"kind": kind, "doc": "scn", "scenario": name} | fields), row)
                for (kind, _), (fields, row) in scenario.entries.items()
            ]
            entries = self._with_pressures([*entries, *wide], name)
            records = [scenario.row.checked(scenario.header), *(record for record, _ in entries)]
            typed = [record for record, row in entries if row.sheet.is_typed]
            yield ScenarioFile(file, is_named, records, typed, scenario.assumed_types)
            scenario.assumed_types = set()

    def _add_contracts(self, scenario: _TableScenario) -> None:
        for node, row in scenario.contracts:
            node = next(iter(self._nodes.candidates(node)), node)
            if ("node", node) in scenario.entries:
                contracts = scenario.entries["node", node][0].setdefault("activeContract", [])
                contracts.append(row.fields(_CONTRACT))
            else:
                row.fault(f"the scenario has no node {quoted(node)}", "node")

    def _with_pressures(
        self, entries: list[tuple[Record, TableRow]], scenario: str
    ) -> list[tuple[Record, TableRow]]:
        waiting = dict(self._pressures)
        for record, _ in entries if waiting else ():
            if terminal := waiting.pop(record["id"], None):
                record.setdefault("pressure", [dict(terminal.nominated["pressure"])])
        for name, terminal in waiting.items():
            entry = terminal.entry(self._kinds[name])
            open_flow = {"flow": [{"bound": "lower"} | flow_quantity(0)]}
            fields = deepcopy(picked(entry, "type", "pressure")) | open_flow
            record = {"kind": "node", "doc": "scn", "scenario": scenario, "id": name} | fields
            entries.append((terminal.row.checked(record), terminal.row))
        return entries

    def _by_file(self) -> Iterator[tuple[str, bool, _TableScenario]]:
        """Names that would give the same file are numbered."""
        counts: Counter[str] = Counter()
        for (file, name), scenario in self._scenarios.items():
            stem = re.sub(r"[^\w.-]", "_", name).lstrip(".") or "_"
            counts[stem] += not file
            yield (
                file or f"{stem}{f'~{counts[stem]}' * (counts[stem] > 1)}.scn",
                bool(file),
                scenario,
            )


def _filling(sheet: SheetTable, column: TypedColumn) -> TableCell | None:
    """What --fill gives an empty cell of a wide table."""
    is_pressure = bool(column.unit) and is_unit_of(column.unit, PRESSURE)
    name = "pressure" if is_pressure else "flow"
    given = sheet.choices.filling("", name) if name in sheet.choices.fields_for("") else None
    return given and TableCell(name, given[1] or column.unit, given[0], "--fill")
