"""Nets from tables: those that to-csv writes, and those that people type."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from ..._data.format.grammar import Element, is_id
from ..._data.format.table import ARCS, NET, NODES, PIPES
from ..._data.instance.spellings import Spellings, allowed_id, ambiguous_name
from ..._data.records import FORMAT, Record, picked
from ..._data.units.values import field_in
from ..._errors import Notice, counted, did_you_mean, listed, quoted
from ..._tools.transforms.edits import excluded_by
from .field_names import (
    DEMAND,
    FRICTION_FACTOR,
    PARTIAL_PIPE,
    POINT_OF_PATH,
    SUPPLY,
    fields_of,
    kind_called,
    kind_in_name,
)
from .rows import SheetTable, TableCell, TableRow
from .short_forms import (
    DATA_SHEET,
    NOMINATED,
    SIDES,
    Terminal,
    cs_file,
    defaults_for,
    fill_in,
    kind_by_cells,
    roughness_for,
    station_record,
    take_data_sheet,
)

_SPEED_LIMIT = NET.kinds["networkPipeSpeedLimit"]
_REFERENCES = ("from", "to", "fuelGasVertex")


class _TableElement(NamedTuple):
    record: Record
    row: TableRow
    is_node: bool
    #: The values of a station's data sheet.
    data_sheet: Mapping[str, float] = {}
    #: What its table nominates at a source or sink.
    terminal: Terminal | None = None


@dataclass
class TableNet:
    header: Record = field(default_factory=dict)
    #: By whether it is a node, and its id as it was typed.
    elements: dict[tuple[bool, str], _TableElement] = field(default_factory=dict)
    #: The arcs whose id an arc of another kind has, in a table that is numbered anew.
    namesakes: list[_TableElement] = field(default_factory=list)
    speed_limit: list[Record] = field(default_factory=list)

    def add(self, element: _TableElement) -> None:
        name = element.record["id"]
        # Nodes and arcs that are both numbered from 1 get different ids.
        keys = [(True, name), (False, name)] if is_id(name) else [(element.is_node, name)]
        first = next(filter(None, map(self.elements.get, keys)), None)
        rivals = (
            [first, *(each for each in self.namesakes if each.record["id"] == name)]
            if first
            else []
        )
        if rivals and all(_is_of_other_table(each, element) for each in rivals):
            self.namesakes.append(element)
        elif first:
            if element.is_node and not first.is_node:  # the node stays, as arcs may end there
                self.elements[True, name] = element
                first, element = element, first
            place = f"{first.row.sheet.table.name}:{first.row.line}"
            element.row.fault(f"{quoted(name)} is already used in {place}", "id")
        else:
            self.elements[element.is_node, name] = element


def _is_of_other_table(one: _TableElement, other: _TableElement) -> bool:
    are_arcs = not (one.is_node or other.is_node)
    is_other_kind = one.record.get("kind") != other.record.get("kind")
    return are_arcs and is_other_kind and one.row.sheet is not other.row.sheet


class NetTables:
    def __init__(self, gas: str | None, tell: Callable[[Notice], None]) -> None:
        self.gas = gas
        self._tell = tell
        #: By the name of their file, which is empty where no table gives one.
        self._nets = defaultdict[str, TableNet](TableNet)
        #: Rows that belong to a pipe: its path, or its partial pipes.
        self._parts: list[tuple[str, str, TableRow]] = []
        #: The rows of nodes wait, as their kinds may follow from tables that come later.
        self._node_rows: list[tuple[TableNet, TableRow]] = []
        self._terminal_rows: list[TableRow] = []
        #: By id, the aliases of the nodes and arcs that the net has apart from these tables.
        self._other_nodes: Mapping[str, str] = {}
        self._other_arcs: Collection[str] = ()
        self.defaults_used: dict[str, None] = {}
        #: Whether the ids of some table are not known, so that nothing can be said to be absent.
        self.is_incomplete = False
        #: The records whose gauge pressures are over the air at their height.
        self.typed: list[Record] = []
        #: By the id of a source or sink, its kind and what the tables of the net nominate there.
        self.terminals: dict[str, tuple[str, Terminal]] = {}
        #: The records of the cs file of the last net.
        self.stations: list[Record] = []

    def add(self, sheet: SheetTable) -> None:
        is_of_pipes = not sheet.keys.isdisjoint(("pipe", "splitPipe")) and "id" not in sheet.keys
        is_header = "id" not in sheet.keys and not sheet.keys.isdisjoint(("title", "value"))
        has_elements = not is_of_pipes and not is_header and sheet.keys != {"file", "line"}
        if has_elements:
            self._keep_known(sheet)
            if "id" not in sheet.keys:
                sheet.fault("it has no column id or scenario; name one with --column HEADING=id")
                self.is_incomplete = True
                return
        elif is_of_pipes:
            sheet.keep_known([POINT_OF_PATH, PARTIAL_PIPE], "pipe", "splitPipe")
        else:
            sheet.keep_known([NET.header], "value")
        for row in sheet.rows():
            file = self._file_of(row)
            row.take("line")
            net = self._nets[file]
            if has_elements and "id" not in row.cells and "node" not in row.cells:
                row.fault("it is empty", "id")
            elif has_elements:
                self._add_row(net, row)
            elif is_of_pipes:
                self._parts.append((file, row.take("pipe") or row.take("splitPipe"), row))
            elif cell := row.cells.get("value"):
                try:
                    limit = row.quantity(cell, _SPEED_LIMIT)
                    net.speed_limit = [
                        {"kind": _SPEED_LIMIT.name, "doc": "net", **limit, "line": row.line}
                    ]
                except ValueError as error:
                    row.fault_in(cell, str(error))
            else:
                self._set_header(net, row)

    def _file_of(self, row: TableRow) -> str:
        return row.take("file")

    def _keep_known(self, sheet: SheetTable) -> None:
        if _is_of_arcs(sheet.keys):
            sheet.keep_known(ARCS.values(), "id", "kind", "type", FRICTION_FACTOR, *DATA_SHEET)
        else:
            sheet.keep_known(NODES.values(), "id", "kind", "type", "gas", "node", *NOMINATED)

    def _set_header(self, net: TableNet, row: TableRow) -> None:
        net.header = row.checked(_header("network") | row.fields(NET.header))

    def _add_row(self, net: TableNet, row: TableRow) -> None:
        if _is_of_arcs(row.sheet.keys):
            self._add_arc(net, row)
        elif "node" in row.sheet.keys:
            self._terminal_rows.append(row)
        else:
            self._node_rows.append((net, row))

    def _add_arc(self, net: TableNet, row: TableRow) -> None:
        friction = row.cells.pop(FRICTION_FACTOR, None)
        sheet_cells = {name: row.cells.pop(name) for name in DATA_SHEET if name in row.cells}
        element = _element_of(row, ARCS, "compressorStation" if sheet_cells else None)
        if element is None:
            net.add(_TableElement({"id": row.take("id")}, row, is_node=False))
            return
        data_sheet = {}
        row.cells |= sheet_cells
        _fill(row, element)
        if element.name == "compressorStation" and (data_sheet := take_data_sheet(row)):
            self.defaults_used |= dict.fromkeys(defaults_for(data_sheet))
        record = {"kind": element.name, "doc": "net"} | row.fields(element)
        add_roughness(record, row, element, friction)
        self.defaults_used |= dict.fromkeys(fill_in(record, element, None))
        net.add(_TableElement(record, row, False, data_sheet))

    def _add_nodes(self) -> None:
        """Give each node its kind, and the loads and supplies that name it."""
        rows = self._without_terminal_rows()
        spellings = Spellings({row.cells["id"].text: _text(row, "alias") for _, row in rows})
        terminals = defaultdict[str, dict[str, Terminal]](dict)
        for row in self._terminal_rows:
            column = "node" if "node" in row.sheet.keys else "id"
            name = row.take(column)
            element = _element_of(row, NODES)
            row.cells = {k: cell for k, cell in row.cells.items() if k not in ("id", "alias")}
            found = spellings.candidates(name)
            if len(found) != 1:
                cause = ambiguous_name(name, found) if found else f"there is no node {quoted(name)}"
                row.fault(cause, column, partial(spellings.hint, name))
            elif element and element.name not in SIDES:
                row.fault("a row that names a node must be a load or a supply", "kind")
            elif element:
                terminal = terminals[found[0]].setdefault(element.name, Terminal(row))
                terminal.gas = row.take("gas") or terminal.gas
                terminal.add(row, element.name)
        for net, row in rows:
            self._add_node(net, row, terminals.get(row.cells["id"].text, {}))

    def _without_terminal_rows(self) -> list[tuple[TableNet, TableRow]]:
        """A table of loads or supplies may have the ids of the nodes as its own."""
        sided = {row.sheet for _, row in self._node_rows if kind_in_name(row.sheet.stem) in SIDES}
        ids = {row.cells["id"].text for _, row in self._node_rows if row.sheet not in sided}
        sided -= {row.sheet for _, row in self._node_rows if row.cells["id"].text not in ids}
        sided = {sheet for sheet in sided if sheet.is_typed}
        self._terminal_rows += [row for _, row in self._node_rows if row.sheet in sided]
        return [(net, row) for net, row in self._node_rows if row.sheet not in sided]

    def _add_node(self, net: TableNet, row: TableRow, terminals: dict[str, Terminal]) -> None:
        gas = row.take("gas")
        by_cells = kind_by_cells(row)
        has_sides = self._terminal_rows or not row.sheet.keys.isdisjoint((DEMAND, SUPPLY))
        likely = "source" if "source" in terminals else by_cells or next(iter(terminals), None)
        nominated = {name: row.cells.pop(name) for name in NOMINATED if name in row.cells}
        is_inner = has_sides and not nominated and row.fits(NODES["innode"])
        element = _element_of(row, NODES, likely or ("innode" if is_inner else None))
        if element is None:
            net.add(_TableElement({"id": row.take("id")}, row, is_node=True))
            return
        if element.name == "innode" and likely:  # a junction at which something enters or leaves
            element = NODES[likely]
        for name, cell in nominated.items():
            kind = {DEMAND: "sink", SUPPLY: "source"}.get(name, element.name)
            if kind in SIDES:
                terminals.setdefault(kind, Terminal(row)).add(
                    TableRow(row.sheet, row.line, {name: cell}), kind
                )
            elif not cell.is_zero:
                row.fault_in(cell, "an inner node has no flow; leave the cell empty")
        terminal = terminals.pop(element.name, None)
        if terminal and "pressure" in terminal.nominated:
            pressure = picked(terminal.nominated["pressure"], "value", "unit")
            for name in {"pressureMin", "pressureMax"} - row.cells.keys():
                terminal.fields.setdefault(name, dict(pressure))
        _fill(row, element)
        record = {"kind": element.name, "doc": "net"} | row.fields(element)
        self._finish_node(net, row, record, terminal, gas)
        for kind, other in terminals.items():
            self._add_twin(net, record, kind, other)

    def _finish_node(
        self, net: TableNet, row: TableRow, record: Record, terminal: Terminal | None, gas: str
    ) -> None:
        element = NODES[record["kind"]]
        record |= terminal.fields if terminal else {}
        if element.name == "source":
            gas = (terminal and terminal.gas) or gas
            gas = gas or (row.sheet.choices.filling("source", "gas") or ("",))[0] or self.gas or ""
        try:
            self.defaults_used |= dict.fromkeys(fill_in(record, element, gas.lower()))
        except ValueError as error:
            row.fault(str(error), "gas")
            fill_in(record, element, "natural")  # so that each of its fields is not missed too
        net.add(_TableElement(record, row, True, terminal=terminal))

    def _add_twin(self, net: TableNet, node: Record, kind: str, terminal: Terminal) -> None:
        """A node of GasLib is a source or a sink, so the other side gets a node of its own."""
        name = f"{allowed_id(node['id'], 'node')}_{'load' if kind == 'sink' else 'supply'}"
        twin = deepcopy({key: node[key] for key in node if key in fields_of(NODES["innode"])})
        twin = {"kind": kind, "doc": "net"} | twin | {"id": name}
        twin.pop("alias", None)
        self._finish_node(net, terminal.row, twin, terminal, "")
        link = {
            "kind": "shortPipe",
            "doc": "net",
            "id": f"{name}_link",
            "from": node["id"],
            "to": name,
        }
        fill_in(link, ARCS["shortPipe"], None)
        net.add(_TableElement(link, terminal.row, is_node=False))
        cause = f"node {quoted(node['id'])} has both a supply and a load, "
        cause += f"so a short pipe joins {name} to it"
        self._tell(Notice("both sides", cause, label="note"))

    def tell_defaults(self) -> None:
        if self.defaults_used:
            cause = f"where the tables say nothing, these hold: {', '.join(self.defaults_used)}"
            self._tell(Notice("defaults", cause, label="note"))

    def documents(self, name: str) -> dict[str, list[Record]]:
        """Return the records of the net and cs files. `name` is for a net without a title."""
        self._add_nodes()
        nets = dict(self._nets)
        if len(nets) == 2 and "" in nets:  # rows that somebody has added to an export
            added = nets.pop("")
            for element in (*added.elements.values(), *added.namesakes):
                next(iter(nets.values())).add(element)
        for file, pipe, row in self._parts:
            self._add_part(nets.get(file) or next(iter(nets.values())), pipe, row)
        files = {}
        for file, net in nets.items():
            file = file or f"{name}.net"
            files[file] = self._records(net, name)
            if self.stations:
                records = cs_file(file, self.stations)
                files[records[0]["file"]] = records
        return files

    def _add_part(self, net: TableNet, pipe: str, row: TableRow) -> None:
        record = net.elements[False, pipe].record if (False, pipe) in net.elements else {}
        if record.get("kind") not in PIPES:
            row.fault(f"there is no pipe {quoted(pipe)}", "pipe")
        else:
            add_part(record, row)

    def _records(self, net: TableNet, name: str) -> list[Record]:
        elements = [*net.elements.values(), *net.namesakes]
        self._give_allowed_ids(elements, {each.record["id"] for each in net.namesakes})
        aliases = {e.record["id"]: e.record.get("alias", "") for e in elements if e.is_node}
        nodes = Spellings({**self._other_nodes, **aliases})
        has_all_nodes = bool(aliases or self._other_nodes) and not self.is_incomplete
        self.stations = [
            station_record(e.record["id"], e.data_sheet) for e in elements if e.data_sheet
        ]
        self.terminals |= {
            e.record["id"]: (e.record["kind"], e.terminal) for e in elements if e.terminal
        }
        if {kind for kind, _ in self.terminals.values()} == {"sink"}:
            # Where only the loads are given, the sources supply what is needed.
            sources = (e for e in elements if e.record.get("kind") == "source")
            self.terminals |= {e.record["id"]: ("source", Terminal(e.row)) for e in sources}
        self.typed += [
            each.record for each in elements if each.row.sheet.is_typed and "kind" in each.record
        ]
        records = []
        for record, row, *_ in sorted(elements, key=lambda each: not each.is_node):
            for end in (end for end in _REFERENCES if end in record):
                found = nodes.candidates(record[end])
                if len(found) > 1:
                    row.fault(ambiguous_name(record[end], found), end)
                elif found:
                    record[end] = found[0]
                elif has_all_nodes and end != "fuelGasVertex":
                    row.fault(
                        f"there is no node {quoted(record[end])}",
                        end,
                        partial(nodes.hint, record[end]),
                    )
                elif not is_id(record[end]):
                    record[end] = allowed_id(record[end], "node")
            records.append(
                row.checked(record) if "kind" in record else {"kind": "", "doc": "net"} | record
            )
        title = re.sub(r"\W", "_", name, flags=re.ASCII)
        title = title if is_id(title) else "network"
        # The schema takes the title for an id too.
        while (True, title) in net.elements or any(each.get("id") == title for each in records):
            title += "_net"
        header = net.header or _header(title)
        return [header | {"line": 1}, *records, *net.speed_limit]

    def _give_allowed_ids(self, elements: list[_TableElement], shared: set[str]) -> None:
        """Number the ids that would be the same. Arcs with `shared` ids get their kind instead."""
        taken = {*(each.record["id"] for each in elements), *self._other_nodes, *self._other_arcs}
        numbers: Counter[str] = Counter()
        changes = []
        displaced = False
        forbidden = (e for e in elements if not is_id(e.record["id"]) or e.record["id"] in shared)
        for record, _, is_node, *_ in sorted(
            forbidden, key=lambda each: (not each.is_node, each.record["id"])
        ):
            typed = record["id"]
            prefix = "node" if is_node else record.get("kind", "arc") if shared else "arc"
            new = stem = allowed_id(f"{prefix}_{typed}" if typed in shared else typed, prefix)
            while new in taken:
                numbers[stem] += 1
                new = f"{stem}_{numbers[stem] + 1}"
            taken.add(new)
            if record.get("alias", typed) != typed:
                record["comments"] = [f" {record['alias']} "]
                displaced = True
            record |= {"id": new, "alias": typed}
            changes.append(f"{quoted(typed)} is now {new}")
        if changes:
            cause = (
                f"GasLib does not allow {counted(len(changes), 'id')}, so {listed(changes, 6)}. "
                "Each keeps your spelling as its alias, and that works in all tables and options"
            )
            cause += "; a name that it had is now a comment" * displaced
            self._tell(Notice("ids", cause, label="note"))


def add_part(pipe: Record, row: TableRow) -> None:
    """Add a point of its path, or a partial pipe."""
    if row.fits(POINT_OF_PATH):
        pipe.setdefault("path", {"node": []})["node"].append(row.fields(POINT_OF_PATH))
    else:
        pipe["kind"] = "splitPipe"
        pipe.setdefault("partialPipe", []).append(row.fields(PARTIAL_PIPE))


def _header(title: str) -> Record:
    return {"kind": "network", "doc": "net", "format": FORMAT, "title": title, "type": "gas"}


def _is_of_arcs(columns: Collection[str]) -> bool:
    return any(name in columns for name in ("from", "to", "length", "diameter"))


def _text(row: TableRow, name: str) -> str:
    return row.cells[name].text if name in row.cells else ""


def _element_of(
    row: TableRow, elements: dict[str, Element], likely: str | None = None
) -> Element | None:
    """Go by the column kind, else by the table's name, by `likely`, by --fill, or by the cells."""
    sheet = row.sheet
    column = "kind" if "kind" in row.cells else "type"
    if stated := row.take(column):
        kind = "innode" if stated.lower() == "node" else kind_called(stated)
        if kind not in elements:
            hint = did_you_mean(stated, elements) or f"; there are {', '.join(elements)}"
            row.fault(f"{quoted(stated)} is no kind of this table{hint}", column)
        return _without_zero_flows(row, elements.get(kind or ""))
    fitting = [element for element in elements.values() if row.fits(element)]
    named = kind_in_name(sheet.stem)
    names_node = "node" in sheet.keys or not row.cells.keys().isdisjoint(NOMINATED)
    if named in elements and (names_node or elements[named] in fitting):
        return elements[named]
    if names_node and (by_cells := kind_by_cells(row)):
        return elements[by_cells]
    if likely:
        return _without_zero_flows(row, elements[likely])
    if filled := sheet.choices.kind_among(elements):
        return _without_zero_flows(row, elements[filled])
    # A split pipe is known by its parts, and a table of to-csv has all that its kind needs.
    fitting = [each for each in fitting if each.name != "splitPipe"]
    if names_node:
        row.fault(
            "it is not clear if this is a load or a supply; "
            "add a column kind, or call the table loads or supplies"
        )
        return None
    if "line" in sheet.keys and fitting:
        return min(fitting, key=lambda element: len(element.children))
    if len(fitting) == 1:
        return fitting[0]
    kinds = listed((each.name for each in fitting or elements.values()), 8)
    row.fault(
        f"its kind is not clear; add a column kind, with one of {kinds}, or use --fill kind=KIND"
    )
    return None


def _without_zero_flows(row: TableRow, element: Element | None) -> Element | None:
    """An inner node has no flow bounds, and a 0 there says the same."""
    if element is NODES["innode"]:
        for name in ("flowMin", "flowMax"):
            if name in row.cells and row.cells[name].is_zero:
                del row.cells[name]
    return element


def _fill(row: TableRow, element: Element) -> None:
    for name, is_for_kind in row.sheet.choices.fields_for(element.name).items():
        is_field = name in fields_of(element) or (
            element.name == "compressorStation" and name in DATA_SHEET
        )
        if (
            name in row.cells
            or not is_field
            or not excluded_by(element, name).isdisjoint(row.cells)
        ):
            continue
        # The pressureMax that nodes need must not become a further limit on each pipe.
        is_only_optional = name in NODES["innode"].children and not element.children[name].required
        if is_for_kind or not is_only_optional or name in row.sheet.keys:
            text, unit = row.sheet.choices.filling(element.name, name) or ("", "")
            row.cells[name] = TableCell(name, unit, text, "--fill")


def add_roughness(
    record: Record, row: TableRow, element: Element, friction: TableCell | None
) -> None:
    if "roughness" not in element.children:
        if friction:
            row.fault_in(
                friction, f"the kind {element.name} has no such field; leave the cell empty"
            )
        return
    roughness = row.cells.get("roughness")
    if (
        friction is None
        and roughness is None
        and (given := row.sheet.choices.filling(element.name, FRICTION_FACTOR))
    ):
        friction = TableCell(FRICTION_FACTOR, "", given[0], "--fill")
    if friction is None:
        return
    try:
        if roughness and roughness.option != "--fill":
            raise ValueError(
                "the row has a roughness too; keep one, or drop a column with --column"
            )
        factor = row.number(friction)
        if diameter := field_in(record, element, "diameter", "mm"):
            record["roughness"] = {"value": roughness_for(factor, diameter), "unit": "mm"}
    except ValueError as error:
        row.fault_in(friction, str(error))
