"""Nets from tables: those that to-csv writes, and those that people type."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from ..._data.format.grammar import Element
from ..._data.format.table import ARCS, GAS_FIELDS, NET, NODES, PIPES
from ..._data.records import FORMAT, Record, element_of
from ..._data.records.defects import Defect
from ..._data.records.rules import MISSING_ELEMENT
from ..._data.units.unit import UnitError
from ..._errors import did_you_mean, listed, quoted
from .conform import conform
from .read_options import ReadOptions
from .table_defaults import GASES, fill_in
from .table_rows import SheetTable, TableRow

_KINDS = {name.lower(): name for name in (*NODES, *ARCS)} | {"entry": "source", "exit": "sink"}
_POINT = ARCS["pipe"].children["path"].element.children["node"].element
_PARTIAL_PIPE = ARCS["splitPipe"].children["partialPipe"].element
_SPEED_LIMIT = NET.kinds["networkPipeSpeedLimit"]


def checked(record: Record, row: TableRow, options: ReadOptions) -> Record:
    """Raises GaslibError for anything that the schema would refuse."""

    def refuse(defect: Defect) -> None:
        column = str(defect.path[0]) if defect.path else ""
        cause = re.sub("[<>]|the attribute ", "", defect.cause)
        if defect.rule is MISSING_ELEMENT and cause.split()[0] in GAS_FIELDS:
            cause += f"; add that column, or use --gas {' or '.join(GASES)}"
        subject = " ".join(str(record[key]) for key in ("kind", "id") if key in record)
        raise row.error(f"{subject}: {cause}", column)

    conform(record, element_of(record), options, refuse, is_stored=True)
    return record


@dataclass
class _TableNet:
    header: Record = field(default_factory=dict)
    elements: dict[str, tuple[Record, TableRow]] = field(default_factory=dict)
    speed_limit: list[Record] = field(default_factory=list)


class NetTables:
    def __init__(self, options: ReadOptions, gas: str | None) -> None:
        self._options, self._gas = options, gas
        #: By the name of their file, which is empty where no table gives one.
        self._nets = defaultdict[str, _TableNet](_TableNet)
        #: Rows that belong to a pipe: its path, or its partial pipes.
        self._parts: list[tuple[str, str, TableRow]] = []
        self.defaults_used: dict[str, None] = {}

    def add(self, sheet: SheetTable) -> None:
        owner = next((key for key in ("pipe", "splitpipe") if key in sheet.keys), None)
        if "id" in sheet.keys:
            elements = ARCS if {"from", "to"} & sheet.keys else NODES
            sheet.require_known(elements.values(), "kind", "type", "gas")
        elif owner:
            sheet.require_known([_POINT, _PARTIAL_PIPE], "pipe", "splitpipe")
        else:
            sheet.require_known([NET.header], "value")
        for row in sheet.rows():
            file, _ = row.take("file"), row.take("line")
            if file.lower().endswith((".cs", ".cdf")):
                raise sheet.error(
                    "this is a table of a cs or cdf file, which from-csv does not read"
                )
            net = self._nets[file]
            if "id" in sheet.keys:
                self._add_element(net, sheet, row)
            elif owner:
                self._parts.append((file, row.take("pipe") or row.take("splitpipe"), row))
            elif cell := row.cells.get("value"):
                try:
                    limit = row.quantity(cell, _SPEED_LIMIT, self._options)
                except (ValueError, UnitError) as error:
                    raise row.error(str(error), cell.name) from None
                net.speed_limit = [
                    {"kind": _SPEED_LIMIT.name, "doc": "net", **limit, "line": row.line}
                ]
            else:
                net.header = checked(
                    _header("network") | row.fields(NET.header, self._options), row, self._options
                )

    def _add_element(self, net: _TableNet, sheet: SheetTable, row: TableRow) -> None:
        gas = row.take("gas").lower() or self._gas
        if gas not in (None, *GASES):
            raise row.error(f"{quoted(gas)} is not one of {', '.join(GASES)}", "gas")
        element = _element_of(row, sheet)
        record = {"kind": element.name, "doc": "net"} | row.fields(element, self._options)
        if "id" not in record:
            raise row.error("it is empty", "id")
        if first := net.elements.get(record["id"]):
            place = f"{first[1].table.name}:{first[1].line}"
            raise row.error(f"{quoted(record['id'])} is already used in {place}", "id")
        self.defaults_used |= dict.fromkeys(fill_in(record, element, gas))
        net.elements[record["id"]] = record, row

    def documents(self, name: str) -> dict[str, list[Record]]:
        """By file. `name` is for a net whose tables give none."""
        nets = dict(self._nets)
        if len(nets) == 2 and "" in nets:  # rows that somebody has added to an export
            added, (named,) = nets.pop(""), nets.values()
            for element, (_, row) in added.elements.items():
                if element in named.elements:
                    raise row.error(f"{quoted(element)} is already used in another table", "id")
            named.elements |= added.elements
        for file, pipe, row in self._parts:
            self._add_part(nets.get(file) or next(iter(nets.values())), pipe, row)
        return {file or f"{name}.net": self._records(net, name) for file, net in nets.items()}

    def _add_part(self, net: _TableNet, pipe: str, row: TableRow) -> None:
        record, _ = net.elements.get(pipe, ({}, row))
        if record.get("kind") not in PIPES:
            raise row.error(f"there is no pipe {quoted(pipe)}")
        if row.fits(_POINT):
            points = record.setdefault("path", {"node": []})["node"]
            points.append(row.fields(_POINT, self._options))
        else:
            record["kind"] = "splitPipe"
            record.setdefault("partialPipe", []).append(row.fields(_PARTIAL_PIPE, self._options))

    def _records(self, net: _TableNet, name: str) -> list[Record]:
        nodes = {
            name: None for name, (record, _) in net.elements.items() if record["kind"] in NODES
        }
        records = []
        for record, row in net.elements.values():
            records.append(checked(record, row, self._options) | {"line": row.line})
            for end in ("from", "to") if nodes and record["kind"] in ARCS else ():
                if record[end] not in nodes:
                    hint = did_you_mean(record[end], nodes)
                    raise row.error(f"there is no node {quoted(record[end])}{hint}", end)
        records.sort(key=lambda record: record["kind"] in ARCS)
        title = re.sub(r"\W", "_", name, flags=re.ASCII)
        header = net.header or _header(title if title[:1].isalpha() else "network")
        return [header | {"line": 1}, *records, *net.speed_limit]


def _header(title: str) -> Record:
    return {"kind": "network", "doc": "net", "format": FORMAT, "title": title, "type": "gas"}


def _element_of(row: TableRow, sheet: SheetTable) -> Element:
    """By the column kind, else by the name of the file, else by the cells."""
    elements = ARCS if "from" in sheet.keys else NODES
    if stated := row.take("kind") or row.take("type"):
        if _KINDS.get(stated.lower()) not in elements:
            hint = did_you_mean(stated, elements) or f"; there are {', '.join(elements)}"
            raise row.error(f"{quoted(stated)} is no kind of this table{hint}", "kind")
        return elements[_KINDS[stated.lower()]]
    fitting = [element for element in elements.values() if row.fits(element)]
    named = _KINDS.get(sheet.stem.lower().removesuffix("s"))
    # A split pipe is known by its parts, and a table of to-csv has all that its kind needs.
    fitting = [each for each in fitting if each.name == named] or [
        each for each in fitting if each.name != "splitPipe"
    ]
    if "line" in sheet.keys and fitting:
        return min(fitting, key=lambda element: len(element.children))
    if len(fitting) != 1:
        kinds = listed((each.name for each in fitting or elements.values()), 8)
        raise row.error(f"its kind is not clear; add a column kind, with one of {kinds}")
    return fitting[0]
