"""Which document of one input stands for which of another."""

import io
import posixpath
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import NamedTuple

import orjson

from ..._data.format.table import DOCUMENTS
from ..._data.records import Record, is_report, picked
from ..._data.records.documents import documents, is_stand_in
from ..._data.records.results import STATE_KINDS
from .comparison import Comparison, change
from .state_diff import result_changes


class Packed(NamedTuple):
    """A document, compressed so that a whole library fits in memory."""

    header: Record
    #: The path below the argument that led to it.
    relative: str
    data: bytes
    #: False where the stream had lost its header.
    has_header: bool

    def records(self) -> Iterator[Record]:
        return map(orjson.loads, io.BytesIO(zlib.decompress(self.data)))


def pack(records: Iterable[Record], relative: str) -> Iterator[Packed]:
    records = iter(records)
    first = list(islice(records, 1))
    is_result = bool(first) and is_report(first[0])
    if is_result:
        relative = (
            posixpath.basename(str(first[0].get("file") or ""))
            if first[0]["kind"] in STATE_KINDS
            else ""
        )
    everything = chain(first, records)
    for header, body in (
        [(_result_header(first[0]), everything)] if is_result else documents(everything)
    ):
        has_header = not (is_result or is_stand_in(header))
        packer = zlib.compressobj(1)
        data = bytearray()
        for record in chain([header], body) if has_header else body:
            data += packer.compress(orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE))
        brief = picked(header, "kind", "doc", "id", "file", "line")
        yield Packed(brief, relative.strip("/"), bytes(data + packer.flush()), has_header)


def _result_header(record: Record) -> Record:
    """Each state counts as a document, and so do all verdicts together."""
    doc = "state" if record["kind"] in STATE_KINDS else "verdict"
    file, line = record.get("readAt") or (record.get("file"), None)
    name = record.get("scenario") if doc == "state" else None
    return {"kind": doc, "doc": doc, "id": name, "file": file, "line": line}


# From the surest sign to the weakest. One counts only where it is unique on both sides.
_SIGNS: tuple[Callable[[Packed], object], ...] = (
    lambda document: document.relative,
    lambda document: (document.relative, document.header.get("id")),
    lambda document: posixpath.dirname(document.relative),
    lambda document: posixpath.basename(document.relative),
    lambda document: document.header.get("id"),
    lambda _document: None,
)


def match(old: list[Packed], new: list[Packed]) -> list[tuple[Packed | None, Packed | None]]:
    partners: dict[int, int] = {}
    taken: set[int] = set()
    for sign in _SIGNS:
        olds = _by_sign(old, sign)
        news = _by_sign(new, sign)
        for key, indices in olds.items():
            others = news.get(key, [])
            is_sure = len(indices) == len(others) and (len(indices) == 1 or sign is _SIGNS[1])
            if is_sure:
                for index, other in zip(indices, others, strict=True):
                    if index not in partners and other not in taken:
                        partners[index] = other
                        taken.add(other)
    pairs = [(d, new[partners[i]] if i in partners else None) for i, d in enumerate(old)]
    return [*pairs, *((None, d) for i, d in enumerate(new) if i not in taken)]


def _by_sign(side: list[Packed], sign: Callable[[Packed], object]) -> dict[object, list[int]]:
    indices: dict[object, list[int]] = {}
    for index, document in enumerate(side):
        indices.setdefault((document.header["doc"], sign(document)), []).append(index)
    return indices


def compare(old: Packed | None, new: Packed | None, comparison: Comparison) -> Iterator[Record]:
    """A document without a partner is one change, not one for each of its records."""
    doc = (old or new or Packed({}, "", b"", False)).header["doc"]
    if old and new and doc not in DOCUMENTS:
        yield from result_changes(old.records(), new.records(), comparison)
        return
    if doc == "verdict":  # a table of a state has none
        return
    if old and new:
        # Headers are compared only if both have theirs.
        skipped = [
            int(one.has_header and not other.has_header) for one, other in ((old, new), (new, old))
        ]
        olds = islice(old.records(), skipped[0], None)
        news = islice(new.records(), skipped[1], None)
        yield from comparison.changes(olds, news, new.header["file"])
        return
    was, now = (side and side.header for side in (old, new))
    if not comparison.is_ignored((was or now or {})["kind"], ""):
        yield change(was, now, "", was and was["file"], now and now["file"])


def summarise(changes: Iterable[Record]) -> Iterator[Record]:
    counts = Counter(
        (c["doc"], c["of"], c["field"] and re.sub(r"\[[^]]*\]", "", c["field"]), c["op"])
        for c in changes
    )
    for (doc, kind, field, op), count in counts.items():
        yield {"kind": "changes", "op": op, "doc": doc, "of": kind, "field": field, "count": count}
