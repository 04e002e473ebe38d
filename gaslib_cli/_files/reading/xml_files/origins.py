"""The way back from a record to the XML elements that it was made of."""

from collections.abc import Container
from functools import cached_property

from ...._data.format.grammar import Element
from ...._data.format.table import NET
from ...._data.records import Path, Record, element_of, is_header, numbers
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
        #: Records of one shape, each with the ordinal of the first one and the shape's children.
        self.runs: list[tuple[list[Record], int, list[str]]] = []

    @cached_property
    def _in_runs(self) -> dict[int, tuple[int, list[str]]]:
        return {
            id(record): (first + index * (1 + len(children)), children)
            for records, first, children in self.runs
            if len(set(children)) == len(children)
            for index, record in enumerate(records)
        }

    def quantities(self, record: Record) -> list[tuple[int, Record, Element]]:
        """Each quantity with a unit, with the ordinal of its element."""
        element = element_of(record)
        if element and (found := self._in_runs.get(id(record))):
            children = (
                (n, record[name], element.children[name])
                for n, name in enumerate(found[1], found[0] + 1)
            )
            return [
                (n, item if c.most == 1 else item[0], c.element)
                for n, item, c in children
                if c.element.quantity
            ]
        located = (
            (self.find(record, path), item, e) for path, item, e in numbers(record) if e.quantity
        )
        return [
            (place[1], item, stated_element) for place, item, stated_element in located if place
        ]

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
