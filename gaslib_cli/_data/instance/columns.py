"""The fixed flows of a block as columns, for whoever only sums or compares them."""

from collections.abc import Sequence
from typing import NamedTuple

from ..records import Record
from ..records.blocks import Block, Form

PLAIN_KEYS = frozenset(("kind", "doc", "scenario", "id", "type", "flow", "file", "line"))


class Column(NamedTuple):
    """The nodes of a form that have the same type, and a fixed flow in the same unit."""

    type: str
    unit: str
    ids: list[str]
    entries: list[int]
    slots: list[int]


class Layout(NamedTuple):
    columns: list[Column]
    #: The entries that are in no column.
    loose: list[int]
    #: Those, and the entries that say more than their column does.
    unusual: list[int]
    #: The entry of each node.
    nodes: dict[str, int]


class FixedFlows(NamedTuple):
    block: Block
    type: str
    unit: str
    ids: Sequence[str]
    entries: Sequence[int]
    values: list[float]

    def records(self) -> list[Record]:
        return list(map(self.block.record, self.entries))


def is_fixed(record: Record) -> bool:
    """Whether a node's flow is one plain number. Nearly all are."""
    flows = record.get("flow")
    if not flows or len(flows) != 1 or "power" in record:
        return False
    flow = flows[0]
    is_plain = len(flow) == 3 or (len(flow) == 4 and "implied" in flow)
    return is_plain and flow["bound"] == "both" and type(flow["value"]) is not str


def layout_of(form: Form) -> Layout:
    columns: dict[tuple[str, str], Column] = {}
    for slot, (entry, path, item, _) in enumerate(form.slots):
        record = form.records[entry]
        if path == ("flow", 0) and is_fixed(record):
            key = record["type"], item["unit"]
            column = columns.setdefault(key, Column(*key, [], [], []))
            column.ids.append(record["id"])
            column.entries.append(entry)
            column.slots.append(slot)
    records = list(enumerate(form.records))
    return Layout(
        list(columns.values()),
        [entry for entry, record in records if not is_fixed(record)],
        [entry for entry, record in records if not is_fixed(record) or record.keys() - PLAIN_KEYS],
        {record["id"]: entry for entry, record in records if record["kind"] == "node"},
    )


def fixed_flows(block: Block) -> list[FixedFlows]:
    return [
        FixedFlows(block, side, unit, ids, entries, list(map(block.values.__getitem__, slots)))
        for side, unit, ids, entries, slots in block.form.plan(layout_of).columns
    ]
