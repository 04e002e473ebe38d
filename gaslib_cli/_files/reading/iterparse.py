"""The streaming core: the XML tree as lxml's iterparse grows it, with only its unread end kept."""

import re
from collections import deque
from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from lxml import etree

from ..._data.format.table import DOCUMENTS
from ..._data.records import rules
from ..._data.records.rules import Report, file_defect
from ..._errors import GaslibError
from .decoding import Readable
from .read_options import ELEMENT_DEPTH, MIB, PROLOG_BYTES, XML_RECORD_BYTES
from .xml_prolog import find_root, plain_cause, prepare

# The line on which each start tag begins.
#
# libxml2 knows only where a tag ends, and loses count after line 65,535.

_START_BYTES = 4096
_NOT_A_TAG = re.compile(rb"<[!?]")
_CLOSERS = ((b"<!--", b"-->"), (b"<![CDATA[", b"]]>"), (b"<?", b"?>"), (b"<!", b">"))
_ALL_BUT_TAGS_AND_BREAKS = bytes(set(range(256)) - set(b"<\n\1"))
# In the text that is scanned, \0 stands for a comment and \1 for each line break in it.
_PADDED_COMMENTS = rb"<(?!/)[^<]*(?<!/)>(?=[\0\1]*\s)(?=\s*\0)[\s\0\1]*</"


class TagLines:
    """Lines by ordinal: the number of start tags before the one in question."""

    def __init__(self) -> None:
        self._lines: list[int] = []
        #: The ordinal that `_lines` starts with.
        self._first = 0
        self._last_line = 1
        # Text is looked at only when a line in it is asked for, which may be never.
        self._waiting: deque[bytes] = deque()
        self._held = b""
        self._padded: set[int] = set()

    def __getitem__(self, ordinal: int) -> int:
        """Past the last tag, the last line so far."""
        found = self.every(1, ordinal, 1)
        return found[0] if found else self._last_line

    def every(self, step: int, ordinal: int, count: int) -> list[int]:
        start = ordinal - self._first
        self._reach(start + step * (count - 1))
        return self._lines[start : start + step * count : step]

    def is_padded(self, ordinal: int) -> bool:
        """Whether the element holds just comments, with white space beside them."""
        self._reach(ordinal - self._first + 1)
        return ordinal in self._padded

    def forget_before(self, ordinal: int) -> None:
        self._reach(ordinal - self._first - 1)
        del self._lines[: ordinal - self._first]
        self._first = ordinal

    def feed(self, chunk: bytes) -> None:
        self._waiting += (chunk[:_START_BYTES], chunk[_START_BYTES:])

    def _reach(self, index: int) -> None:
        while index >= len(self._lines) and self._waiting:
            self._scan(self._waiting.popleft())

    def _scan(self, chunk: bytes) -> None:
        # In well-formed XML every other < opens a tag, so only these need skipping.
        text = self._held + chunk
        self._held = b""
        pieces = []
        position = 0
        last_mark = max(text.rfind(b"!"), text.rfind(b"?")) + 1
        while opening := _NOT_A_TAG.search(text, position, last_mark):
            start = opening.start()
            pieces.append(text[position:start])
            opener, closer = next(pair for pair in _CLOSERS if text.startswith(pair[0], start))
            position = text.find(closer, start + len(opener))
            if position < 0:
                self._held = text[start:]
                position = len(text)
                break
            pieces.append(b"\0" + b"\1" * text.count(b"\n", start, position))
            position += len(closer)
        rest = text[position:]
        if rest.endswith(b"<"):
            rest = rest[:-1]
            self._held = b"<"
        pieces.append(rest)
        tags = b"".join(pieces)
        ordinal = self._first + len(self._lines)
        counted = 0
        if len(pieces) > 1:
            for padded in re.finditer(_PADDED_COMMENTS, tags):
                span = counted, (counted := padded.start())
                ordinal += tags.count(b"<", *span) - tags.count(b"</", *span)
                self._padded.add(ordinal)
        skeleton = tags.replace(b"</", b"  ").translate(None, _ALL_BUT_TAGS_AND_BREAKS)
        _, *lines, self._last_line = accumulate(
            map(len, skeleton.split(b"<")), initial=self._last_line
        )
        self._lines += lines


# The XML tree as iterparse grows it, with only its unread end in memory.

#: An lxml element or comment.
Node = Any

_CHUNK_BYTES = 1 << 15
_CHUNKS_KEPT = 4
_GROWTH_BYTES = 1 << 17
_HEARTBEAT_TAGS = sorted(
    {f"{{*}}{name}" for d in DOCUMENTS.values() for name in (d.root.name, *d.sections, *d.kinds)}
)


class Malformed(Exception):
    """The XML is not well formed. That has been reported, and reading cannot go on."""


class GrowingTree:
    def __init__(self, text: Readable, name: str, report: Report) -> None:
        self._text = text
        self._name = name
        self._report = report
        self.tag_lines = TagLines()
        self.is_finished = False
        self._bytes_fed = self._bytes_at_release = self._released = 0
        #: The latest chunks, for the text of a faulty line; and the line that they start in.
        self._latest_chunks: deque[bytes] = deque()
        self._first_line = 1
        head = self._read_head()
        self._is_small = len(head) < PROLOG_BYTES
        self._unfed = self._in_chunks(prepare(head, name, report))
        # Events only hand control back to the caller, who then walks the tree and frees it.
        # A small file is parsed in one go, without any.
        iterparse: Any = etree.iterparse
        self._events = iterparse(
            self,
            events=() if self._is_small else ("start",),
            tag=None if self._is_small else _HEARTBEAT_TAGS,
            remove_blank_text=True,
            remove_pis=True,
            collect_ids=False,
            resolve_entities=False,
            load_dtd=False,
            no_network=True,
        )
        self.root: Node = None
        while self.root is None:
            self.grow()

    def _read_head(self) -> bytes:
        pieces = []
        size = 0
        while size < PROLOG_BYTES and (piece := self._text.read(PROLOG_BYTES)):
            pieces.append(piece)
            size += len(piece)
        head = b"".join(pieces)
        if size >= PROLOG_BYTES and find_root(head) is None:
            limit = PROLOG_BYTES // MIB
            raise GaslibError(f"no root element within the limit of {limit} MiB", self._name)
        # Old Macs end lines with CR alone.
        return head if b"\n" in head else head.replace(b"\r", b"\n")

    def _in_chunks(self, head: bytes) -> Iterator[bytes]:
        if self._is_small:
            yield head
            return
        for start in range(0, len(head), _CHUNK_BYTES):
            yield head[start : start + _CHUNK_BYTES]
        while chunk := self._text.read(_CHUNK_BYTES):
            yield chunk

    def read(self, _size: int) -> bytes:
        """Called by iterparse."""
        chunk = next(self._unfed, b"")
        self._bytes_fed += len(chunk)
        if self._bytes_fed - self._bytes_at_release > XML_RECORD_BYTES:
            limit = XML_RECORD_BYTES // MIB
            line = self.tag_lines[self._released]
            raise GaslibError(f"a record is larger than the limit of {limit} MiB", self._name, line)
        self.tag_lines.feed(chunk)
        self._latest_chunks.append(chunk)
        if len(self._latest_chunks) > _CHUNKS_KEPT:
            self._first_line += self._latest_chunks.popleft().count(b"\n")
        return chunk

    def grow(self) -> None:
        """Parses some more."""
        goal = self._bytes_fed + _GROWTH_BYTES
        try:
            for _, element in self._events:
                if self.root is None:
                    self.root = element.getroottree().getroot()
                if self._bytes_fed >= goal:
                    return
        except etree.XMLSyntaxError as error:
            raise self._refusal(error) from None
        self.root = self._events.root
        self.is_finished = True
        self._unfed = iter(())

    def _refusal(self, error: Any) -> Exception:
        first = next(iter(self._events.error_log.filter_from_errors()), None)
        cause, line = (first.message, first.line) if first else (error.msg, error.lineno)
        cause = re.sub(r", line \d+, column \d+$", "", " ".join(str(cause).split()))
        if "depth" in cause.lower():
            return too_deep(self._name, line)
        if "memory" in cause.lower():
            return MemoryError()
        lines = b"".join(self._latest_chunks).split(b"\n")
        index = (line or 1) - self._first_line
        text = lines[index][:1000].decode(errors="replace") if 0 <= index < len(lines) else ""
        cause = plain_cause(first.type_name if first else "", cause, text)
        cause = f"not well-formed XML: {cause if self._bytes_fed else 'the file is empty'}"
        self._report(file_defect(rules.XML_SYNTAX, self._name, line or 1, cause))
        return Malformed()

    def is_closed(self, node: Node) -> bool:
        """Whether the parser is past the end of `node`."""
        return self.is_finished or any(
            each.getnext() is not None for each in (node, *node.iterancestors())
        )

    def close(self, node: Node) -> None:
        while not self.is_closed(node):
            self.grow()

    def children(self, parent: Node) -> Iterator[Node]:
        """Each child as soon as it starts. The caller reads it to its end, and then it is freed."""
        while not len(parent) and not self.is_closed(parent):
            self.grow()
        child = parent[0] if len(parent) else None
        while child is not None:
            yield child
            following = child.getnext()
            if not self.is_finished:
                parent.remove(child)
            child = following

    def batches(self, parent: Node) -> Iterator[list[Node]]:
        """The children in runs that are complete. Each run is freed when the next is asked for."""
        while True:
            is_last = self.is_closed(parent)
            batch = parent[:] if is_last else parent[:-1]
            count = len(batch)
            if count:
                yield batch
                batch.clear()  # lxml frees a node at once only if Python does not refer to it
                del parent[:count]
            if is_last:
                return
            self.grow()

    def release(self, ordinal: int) -> None:
        """Notes that all elements before `ordinal` have become records."""
        self._bytes_at_release = self._bytes_fed
        self._released = ordinal
        if not self.is_finished:
            self.tag_lines.forget_before(ordinal)


def too_deep(name: str, line: int) -> GaslibError:
    return GaslibError(f"nested deeper than the limit of {ELEMENT_DEPTH}", name, line)
