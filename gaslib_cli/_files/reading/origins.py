"""The way back from a record to the XML elements that it was made of."""

from collections.abc import Container

from ..._data.format.table import NET
from ..._data.records import Path, Record, is_header
from .builder import Builder, is_element
from .tree import Node


def size(node: Node) -> int:
    """How many start tags `node` spans."""
    return sum(1 for _ in node.iter("*")) if is_element(node) else 0


class Origins:
    """For one batch of records. It works only on demand, because that is rare."""

    def __init__(
        self,
        builder: Builder,
        records: list[Record],
        nodes: list[Node],
        first_ordinal: int,
        skipped: Container[Node] = (),
    ) -> None:
        self._builder = builder
        self._batch = records, nodes, first_ordinal, skipped
        self._by_record: dict[int, tuple[Node, int]] | None = None
        self._offsets: dict[Node, dict[Node, int]] = {}

    def find(self, record: Record, path: Path) -> tuple[Node, int] | None:
        """The element at `path` and its ordinal; None for a record from another batch."""
        if self._by_record is None:
            records, nodes, ordinal, skipped = self._batch
            places = []
            for node in nodes:
                if is_element(node) and node not in skipped:
                    places.append((node, ordinal))
                ordinal += size(node) if len(nodes) > 1 else 0
            self._by_record = dict(zip(map(id, records), places, strict=False))
        place = self._by_record.get(id(record))
        return place and self.find_from(*place, record, path)

    def find_from(self, node: Node, ordinal: int, record: Record, path: Path) -> tuple[Node, int]:
        if path and path[0] not in node.attrib and record["doc"] == "net" and is_header(record):
            path = (next(iter(NET.root.children)), *path)
        target = self._builder.follow(node, path)
        return target, ordinal + self.offset(node, target)

    def offset(self, node: Node, descendant: Node) -> int:
        if descendant is node:
            return 0
        if node not in self._offsets:
            self._offsets = {node: {each: index for index, each in enumerate(node.iter("*"))}}
        return self._offsets[node][descendant]
