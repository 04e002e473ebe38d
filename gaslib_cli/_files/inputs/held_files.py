"""Files that an instance keeps in memory, so that it depends on nothing on disk."""

import io
import os
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple, Protocol

import orjson

from ..._data.records import Record
from ..._data.records.blocks import Item
from ..._errors import GaslibError
from ..reading.json_reader import stream_items
from ..reading.read_options import ReadOptions
from ..writing.json_lines import json_lines
from .archives import zstd
from .inputs import Inputs
from .source import Source, checksum_of


class FileEdit(Protocol):
    def rewrite(self, doc: str, records: list[Record]) -> Iterator[Record]: ...


class HeldFile(NamedTuple):
    """One file, compressed. Its records are those of `lines` or else of `xml`, after the edits."""

    name: str
    #: Its place in the tree that `write` mirrors.
    relative: str
    doc: str
    size: int
    #: The bytes that were read, so that writing can keep their layout.
    xml: bytes | None = None
    #: Only a plain file on disk has one.
    checksum: str | None = None
    lines: bytes | None = None
    edits: tuple[FileEdit, ...] = ()

    @classmethod
    def of(cls, source: Source, inputs: Inputs) -> "HeldFile":
        assert source.doc is not None
        if not source.is_xml:
            return cls.of_items(source.name, source.relative, source.doc, inputs.items(source))
        data = source.read()
        checksum = checksum_of([data]) if source.path else source.checksum
        return cls(source.name, source.relative, source.doc, len(data), _packed(data), checksum)

    @classmethod
    def of_items(cls, name: str, relative: str, doc: str, items: Iterable[Item]) -> "HeldFile":
        data = b"".join(json_lines(items))
        return cls(name, relative, doc, len(data), lines=_packed(data))

    @classmethod
    def beside(cls, net: "HeldFile | Source", records: list[Record]) -> "HeldFile":
        """Return a new file of these records, for the directory of the net."""
        name = records[0]["file"]
        relative = os.path.join(os.path.dirname(net.relative), os.path.basename(name))
        return cls.of_items(name, relative, records[0]["doc"], records)

    def source(self, inputs: Inputs) -> Source:
        source = Source(self.name, self.relative)
        source.doc = self.doc
        source.size = self.size
        source.checksum = self.checksum
        if self.xml and not (self.lines or self.edits):
            source.is_xml = True
            source.stashed = partial(_opened, self.xml)
            return source
        if self.edits:
            source.items = partial(self._edited, inputs)
        else:
            source.items = partial(_items_in, self.lines, self.name)
        if self.xml:
            source.original = partial(zstd().decompress, self.xml)
        return source

    def _edited(self, inputs: Inputs) -> Iterator[Item]:
        records = list(inputs.records(self._replace(edits=()).source(inputs)))
        for edit in self.edits:
            records = list(edit.rewrite(self.doc, records))
        # Readers change records in place, and an edit shares its own with other instances.
        yield from orjson.loads(orjson.dumps(records))


#: Records name all their units, so one set of options, with the forms that it learns, serves all.
_FOR_LINES = ReadOptions()


def _items_in(lines: bytes | None, name: str) -> Iterator[Item]:
    assert lines is not None
    for item in stream_items(_opened(lines), name, _FOR_LINES):
        if isinstance(item, GaslibError):
            raise item
        yield item


def _packed(data: bytes) -> bytes:
    packed: bytes = zstd().compress(data, 1)
    return packed


def _opened(packed: bytes) -> io.BytesIO:
    return io.BytesIO(zstd().decompress(packed))
