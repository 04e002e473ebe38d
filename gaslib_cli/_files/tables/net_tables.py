"""Nets from tables: those that to-csv writes, and those that people type."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from ..._data.format.grammar import Either, Element
from ..._data.format.scalars import is_id
from ..._data.format.table import ARCS, NET, NODES, PIPES
from ..._data.instance.spellings import Spellings, allowed_id, ambiguous_name
from ..._data.records import FORMAT, Record
from ..._data.units.values import field_in
from ..._errors import Notice, counted, did_you_mean, listed, quoted
from .field_names import FRICTION_FACTOR, PARTIAL_PIPE, POINT_OF_PATH, fields_of, kind_called
from .table_defaults import fill_in, roughness_for
from .table_rows import SheetTable, TableCell, TableRow

_SPEED_LIMIT = NET.kinds["networkPipeSpeedLimit"]
_REFERENCES = ("from", "to", "fuelGasVertex")


class _TableElement(NamedTuple):
    record: Record
    row: TableRow
    is_node: bool


@dataclass
class _TableNet:
    header: Record = field(default_factory=dict)
    #: By whether it is a node, and its id as it was typed.
    elements: dict[tuple[bool, str], _TableElement] = field(default_factory=dict)
    speed_limit: list[Record] = field(default_factory=list)

    def add(self, element: _TableElement) -> None:
        name = element.record["id"]
        # Nodes and arcs that are both numbered from 1 get different ids.
        keys = [(True, name), (False, name)] if is_id(name) else [(element.is_node, name)]
        if first := next(filter(None, map(self.elements.get, keys)), None):
            place = f"{first.row.sheet.table.name}:{first.row.line}"
            element.row.fault(f"{quoted(name)} is already used in {place}", "id")
        else:
            self.elements[element.is_node, name] = element


class NetTables:
    def __init__(self, gas: str | None, tell: Callable[[Notice], None]) -> None:
        self._gas = gas
        self._tell = tell
        #: By the name of their file, which is empty where no table gives one.
        self._nets = defaultdict[str, _TableNet](_TableNet)
        #: Rows that belong to a pipe: its path, or its partial pipes.
        self._parts: list[tuple[str, str, TableRow]] = []
        self.defaults_used: dict[str, None] = {}
        #: Whether the ids of some table are not known, so that nothing can be said to be absent.
        self.is_incomplete = False

    def add(self, sheet: SheetTable) -> None:
        is_of_pipes = not sheet.keys.isdisjoint(("pipe", "splitPipe")) and "id" not in sheet.keys
        is_header = "id" not in sheet.keys and not sheet.keys.isdisjoint(("title", "value"))
        has_elements = not is_of_pipes and not is_header and sheet.keys != {"file", "line"}
        if has_elements:
            is_of_arcs = not sheet.keys.isdisjoint(("from", "to", "length", "diameter"))
            elements = ARCS if is_of_arcs else NODES
            sheet.keep_known(
                elements.values(), "id", "kind", "type", FRICTION_FACTOR if is_of_arcs else "gas"
            )
            if "id" not in sheet.keys:
                sheet.fault("it has no column id or scenario; name one with --column HEADING=id")
                self.is_incomplete = True
                return
        elif is_of_pipes:
            sheet.keep_known([POINT_OF_PATH, PARTIAL_PIPE], "pipe", "splitPipe")
        else:
            sheet.keep_known([NET.header], "value")
        for row in sheet.rows():
            file = row.take("file")
            row.take("line")
            net = self._nets[file]
            if has_elements:
                self._add_element(net, row, elements)
            elif is_of_pipes:
                self._parts.append((file, row.take("pipe") or row.take("splitPipe"), row))
            elif cell := row.cells.get("value"):
                try:
                    net.speed_limit = [
                        {
                            "kind": _SPEED_LIMIT.name,
                            "doc": "net",
                            **row.quantity(cell, _SPEED_LIMIT),
                            "line": row.line,
                        }
                    ]
                except ValueError as error:
                    row.fault_in(cell, str(error))
            else:
                net.header = row.checked(_header("network") | row.fields(NET.header))

    def _add_element(self, net: _TableNet, row: TableRow, elements: dict[str, Element]) -> None:
        if "id" not in row.cells:
            row.fault("it is empty", "id")
            return
        gas = row.take("gas")
        friction = row.cells.pop(FRICTION_FACTOR, None)
        element = _element_of(row, elements)
        if element is None:
            net.add(_TableElement({"id": row.take("id")}, row, elements is NODES))
            return
        _fill(row, element)
        record = {"kind": element.name, "doc": "net"} | row.fields(element)
        if "roughness" in element.children:
            _add_roughness(record, row, element, friction)
        elif friction:
            row.fault_in(
                friction, f"the kind {element.name} has no such field; leave the cell empty"
            )
        if element.name == "source":
            gas = gas or (row.sheet.choices.filling("source", "gas") or ("",))[0] or self._gas or ""
        try:
            self.defaults_used |= dict.fromkeys(fill_in(record, element, gas.lower()))
        except ValueError as error:
            row.fault(str(error), "gas")
            fill_in(record, element, "natural")  # so that each of its fields is not missed too
        net.add(_TableElement(record, row, elements is NODES))

    def documents(self, name: str) -> dict[str, list[Record]]:
        """By file. `name` is for a net whose tables give none."""
        nets = dict(self._nets)
        if len(nets) == 2 and "" in nets:  # rows that somebody has added to an export
            added = nets.pop("")
            for element in added.elements.values():
                next(iter(nets.values())).add(element)
        for file, pipe, row in self._parts:
            self._add_part(nets.get(file) or next(iter(nets.values())), pipe, row)
        return {file or f"{name}.net": self._records(net, name) for file, net in nets.items()}

    def _add_part(self, net: _TableNet, pipe: str, row: TableRow) -> None:
        record = net.elements[False, pipe].record if (False, pipe) in net.elements else {}
        if record.get("kind") not in PIPES:
            row.fault(f"there is no pipe {quoted(pipe)}", "pipe")
        elif row.fits(POINT_OF_PATH):
            record.setdefault("path", {"node": []})["node"].append(row.fields(POINT_OF_PATH))
        else:
            record["kind"] = "splitPipe"
            record.setdefault("partialPipe", []).append(row.fields(PARTIAL_PIPE))

    def _records(self, net: _TableNet, name: str) -> list[Record]:
        elements = list(net.elements.values())
        self._give_allowed_ids(elements)
        nodes = Spellings(
            {
                element.record["id"]: element.record.get("alias", "")
                for element in elements
                if element.is_node
            }
        )
        has_all_nodes = any(element.is_node for element in elements) and not self.is_incomplete
        records = []
        for record, row, _ in sorted(elements, key=lambda each: not each.is_node):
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
        header = net.header or _header(title if title[:1].isalpha() else "network")
        return [header | {"line": 1}, *records, *net.speed_limit]

    def _give_allowed_ids(self, elements: list[_TableElement]) -> None:
        """Ids that would become the same are numbered, in the order of the alphabet."""
        taken = {element.record["id"] for element in elements}
        numbers: Counter[str] = Counter()
        changes = []
        displaced = False
        forbidden = (element for element in elements if not is_id(element.record["id"]))
        for record, _, is_node in sorted(
            forbidden, key=lambda each: (not each.is_node, each.record["id"])
        ):
            typed = record["id"]
            new = stem = allowed_id(typed, "node" if is_node else "arc")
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


def _header(title: str) -> Record:
    return {"kind": "network", "doc": "net", "format": FORMAT, "title": title, "type": "gas"}


def _element_of(row: TableRow, elements: dict[str, Element]) -> Element | None:
    """By the column kind, else by the name of the file, by --fill, or by the cells."""
    sheet = row.sheet
    column = "kind" if "kind" in row.cells else "type"
    if stated := row.take(column):
        kind = "innode" if stated.lower() == "node" else kind_called(stated)
        if kind not in elements:
            hint = did_you_mean(stated, elements) or f"; there are {', '.join(elements)}"
            row.fault(f"{quoted(stated)} is no kind of this table{hint}", column)
        return _without_zero_flows(row, elements.get(kind or ""))
    fitting = [element for element in elements.values() if row.fits(element)]
    if named := [each for each in fitting if each.name == kind_called(sheet.stem)]:
        return named[0]
    if filled := sheet.choices.kind_among(elements):
        return _without_zero_flows(row, elements[filled])
    # A split pipe is known by its parts, and a table of to-csv has all that its kind needs.
    fitting = [each for each in fitting if each.name != "splitPipe"]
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
            if name in row.cells and re.fullmatch("0([.,]0*)?", row.cells[name].text):
                del row.cells[name]
    return element


def _fill(row: TableRow, element: Element) -> None:
    for name, is_for_kind in row.sheet.choices.fields_for(element.name).items():
        if (
            name in row.cells
            or name not in fields_of(element)
            or _excludes(element, row.cells, name)
        ):
            continue
        # The pressureMax that nodes need must not become a further limit on each pipe.
        is_only_optional = name in NODES["innode"].children and not element.children[name].required
        if is_for_kind or not is_only_optional or name in row.sheet.keys:
            text, unit = row.sheet.choices.filling(element.name, name) or ("", "")
            row.cells[name] = TableCell(name, unit, text, is_filled=True)


def _excludes(element: Element, present: Collection[str], name: str) -> bool:
    """Whether the field belongs to another variant than one that is present."""
    for slot in element.content:
        variants = (
            [{c.element.name for c in each} for each in slot.variants]
            if isinstance(slot, Either)
            else []
        )
        if any(name in each for each in variants):
            return any(name not in each and not each.isdisjoint(present) for each in variants)
    return False


def _add_roughness(
    record: Record, row: TableRow, element: Element, friction: TableCell | None
) -> None:
    roughness = row.cells.get("roughness")
    if (
        friction is None
        and roughness is None
        and (given := row.sheet.choices.filling(element.name, FRICTION_FACTOR))
    ):
        friction = TableCell(FRICTION_FACTOR, "", given[0], is_filled=True)
    if friction is None:
        return
    try:
        if roughness and not roughness.is_filled:
            raise ValueError(
                "the row has a roughness too; keep one, or drop a column with --column"
            )
        factor = row.number(friction)
        if diameter := field_in(record, element, "diameter", "mm"):
            record["roughness"] = {"value": roughness_for(factor, diameter), "unit": "mm"}
    except ValueError as error:
        row.fault_in(friction, str(error))
