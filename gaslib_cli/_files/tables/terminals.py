"""Loads and supplies that tables give at their nodes, and the kinds of node that follow."""

import math
import re
from dataclasses import dataclass, field

from ..._data.format.grammar import Element
from ..._data.format.table import NODES, SCN
from ..._data.records import Record
from ..._data.units.unit import UnitError
from ..._data.units.values import number, value_in
from ..._tools.transforms.remaining_parts import exact_sum, flow_quantity
from .field_names import DEMAND, SUPPLY
from .table_rows import TableRow

#: The columns of a node that belong into a scenario.
NOMINATED = ("flow", "power", "pressure", DEMAND, SUPPLY)
SIDES = {"source": "entry", "sink": "exit"}
_SUMMED = ("flow", "power", "flowMin", "flowMax")
_ENTRY = SCN.kinds["node"]


@dataclass
class Terminal:
    """All the loads, or all the supplies, at one node."""

    row: TableRow
    #: The fields of its node, and those of its entry in a scenario.
    fields: Record = field(default_factory=dict)
    nominated: Record = field(default_factory=dict)
    gas: str = ""

    def add(self, row: TableRow, kind: str) -> None:
        """Take all cells of the row."""
        cells = {name: row.cells.pop(name) for name in NOMINATED if name in row.cells}
        if other := cells.pop(SUPPLY if kind == "sink" else DEMAND, None):
            row.fault_in(other, f"a {kind} has no such field; leave the cell empty")
        cells = {"flow" if name in (DEMAND, SUPPLY) else name: cell for name, cell in cells.items()}
        nominated = TableRow(row.sheet, row.line, cells).fields(_ENTRY)
        self._merge(
            row, self.nominated, {name: bounds[0] for name, bounds in nominated.items()}, _ENTRY
        )
        self._merge(row, self.fields, row.fields(NODES[kind]), NODES[kind])
        if self.nominated.keys() >= {"flow", "power"}:
            row.fault("this node has both a flow and a power; give all in the same unit")

    def _merge(self, row: TableRow, known: Record, new: Record, element: Element) -> None:
        for name, value in new.items():
            if name not in known:
                known[name] = value
            elif name in _SUMMED:
                try:
                    more = value_in(value, element.children[name].element, known[name]["unit"])
                    known[name] = known[name] | {
                        "value": spelt(exact_sum([number(known[name]), more]))
                    }
                except UnitError:
                    row.fault("give all flows of one node in units of the same kind", name)
            elif known[name] != value:
                row.fault(f"line {self.row.line} gives this node another {name}", name)

    def entry(self, kind: str) -> Record:
        """Return its fields in a scenario. Without a flow, it may take any that the net allows."""
        fields = {name: [dict(bound)] for name, bound in self.nominated.items()}
        if "flow" not in fields and "power" not in fields:
            fields["flow"] = [{"bound": "lower"} | flow_quantity(0)]
        return {"type": SIDES[kind]} | fields


def spelt(value: float) -> float | str:
    return value if math.isfinite(value) else "INF" if value > 0 else "-INF"


def kind_by_cells(row: TableRow) -> str | None:
    """Return the kind of a node whose demand, supply or pressure tells it."""
    for name in (DEMAND, SUPPLY):
        if name in row.cells and re.fullmatch("0([.,]0*)?", row.cells[name].text):
            del row.cells[name]
    if SUPPLY in row.cells or ("pressure" in row.cells and DEMAND not in row.cells):
        return "source"
    return "sink" if DEMAND in row.cells else None
