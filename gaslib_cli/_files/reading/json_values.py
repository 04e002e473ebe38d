"""The objects of a JSON stream: one a line, pretty-printed, or wrapped in arrays."""

import re
from collections.abc import Collection, Iterable, Iterator
from itertools import chain
from typing import Any

import orjson

from ..._data.format.table import ARCS, DOCUMENTS, NODES, SCN
from ..._data.records import Record, element_of, is_header, kinds_of
from ..._data.records.documents import documents
from ..._errors import GaslibError, quoted
from .decoding import Readable
from .read_options import JSON_RECORD_BYTES, MIB

_CHUNK_BYTES = 1 << 16
# The group is empty where the text so far, or the line, does not finish the string.
_REST_OF_STRING = rb'[^"\\\n]*(?:\\.[^"\\\n]*)*("?)'
_TOKEN = rb'[{}]|"' + _REST_OF_STRING
_BETWEEN_OBJECTS = rb"[\s,\[\]\x1e]*(?:\xef\xbb\xbf[\s,\[\]]*)*"


class JsonText:
    """Between two objects, the caller may look at the lines that follow, and take them itself."""

    def __init__(self, text: Readable, name: str) -> None:
        self._chunks = iter(lambda: text.read(_CHUNK_BYTES), b"")
        self._name = name
        self._buffer = b""
        self._start = 0
        self._line = 1

    def objects(self) -> Iterator[tuple[int, dict[str, Any]]]:
        while True:
            end = self._buffer.find(b"\n", self._start)
            if end < 0:
                if self._read_more():
                    continue
                break
            row = self._buffer[self._start : end]
            try:
                value = orjson.loads(row)
            except orjson.JSONDecodeError:
                value = None
            if type(value) is not dict and row.strip():
                break
            self._start = end + 1
            self._line += 1
            if value is not None:
                yield self._line - 1, value
        chunks = chain([self._buffer[self._start :]], self._chunks)
        self._chunks = iter(())
        self._buffer = b""
        self._start = 0
        yield from _free_form(chunks, self._line, self._name)

    def _read_more(self) -> bytes:
        chunk = next(self._chunks, b"") if len(self._buffer) - self._start <= MIB else b""
        if chunk:
            self._buffer = self._buffer[self._start :] + chunk
            self._start = 0
        return chunk

    def lines_before(self, opening: bytes, expected: int) -> bytes:
        """The whole lines up to one that starts with `opening`. It waits for `expected` of them."""
        stop = b"\n" + opening
        end = self._buffer.find(stop, self._start)
        count = self._buffer.count(b"\n", self._start) if end < 0 else 0
        while end < 0 and count < expected and (chunk := self._read_more()):
            count += chunk.count(b"\n")
            end = self._buffer.find(stop, max(0, len(self._buffer) - len(chunk) - len(stop)))
        return self._buffer[self._start : (end if end >= 0 else self._buffer.rfind(b"\n")) + 1]

    def skip(self, size: int, lines: int) -> None:
        self._start += size
        self._line += lines


def _free_form(
    chunks: Iterator[bytes], line: int, name: str
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Finds objects by their braces, wherever the lines break, and scans each byte once."""
    next_token = re.compile(_TOKEN).search
    rest_of_string = re.compile(_REST_OF_STRING).match
    between = re.compile(_BETWEEN_OBJECTS)
    buffer = bytearray()
    start = scanned = depth = open_arrays = 0
    in_string = False
    for chunk in chunks:
        del buffer[:start]
        buffer += chunk
        scanned -= start
        start = 0
        while True:
            if not depth:
                gap = between.match(buffer, start)
                assert gap is not None
                open_arrays += gap.group().count(b"[") - gap.group().count(b"]")
                line += gap.group().count(b"\n")
                start = scanned = gap.end()
                if start == len(buffer):
                    break
                if not buffer.startswith(b"{", start):
                    shown = quoted(buffer[start:].split(b"\n")[0].decode(errors="replace"))
                    raise GaslibError(f"not a JSON object: {shown}", name, line)
            while token := (rest_of_string if in_string else next_token)(buffer, scanned):
                scanned = token.end()
                in_string = token.group(1) == b""
                if in_string:
                    if b"\n" in buffer[scanned:]:
                        _parse(buffer[start:], line, name)  # fails, and says where
                    break
                depth += (token.group() == b"{") - (token.group() == b"}")
                if not depth:
                    break
            else:
                scanned = len(buffer)
            if depth:
                break
            yield line, _parse(buffer[start:scanned], line, name)
            line += buffer.count(b"\n", start, scanned)
            start = scanned
        if len(buffer) - start > JSON_RECORD_BYTES:
            _parse(buffer[start:], line, name, is_cut=True)
            limit = JSON_RECORD_BYTES // MIB
            raise GaslibError(f"a record is larger than the limit of {limit} MiB", name, line)
    if depth:
        _parse(buffer[start:], line, name, is_cut=True)
    if depth or open_arrays:
        raise GaslibError("the JSON is cut off: a bracket is not closed", name, line)


def _parse(text: bytearray, line: int, name: str, *, is_cut: bool = False) -> Any:
    """With `is_cut`, only looks for a fault near the start, and not at the end."""
    text = text[:MIB] if is_cut else text
    try:
        return orjson.loads(text.decode(errors="ignore") if is_cut else text)
    except orjson.JSONDecodeError as error:
        if is_cut and error.lineno > text.rstrip().count(b"\n"):
            return None
        rest = error.doc[error.pos :].partition("\n")[0][:20]
        cause = f"not valid JSON: {error.msg}" + (f", at {quoted(rest)}" if rest else "")
        raise GaslibError(cause, name, line + error.lineno - 1) from None


# The records of one file as a single nested object, and back.

_OTHER = "other"
_GROUPS = {
    "net": ("nodes", "connections"),
    **{doc: tuple(DOCUMENTS[doc].kinds) for doc in ("scn", "cs", "cdf")},
}


def nest(records: Iterable[Record]) -> list[Record]:
    """A net, cs or cdf file is its header with arrays of records; a scn file holds scenarios."""
    nested = []
    for header, body in documents(records):
        groups: dict[str, list[Record]] = {name: [] for name in _GROUPS[header["doc"]]}
        for record in body:
            groups.setdefault(_group_of(record), []).append(record)
        # Unknown children of the header may bear the name of a group.
        escaped = {
            f"<{k}>" if k in (*groups, _OTHER, "nested") else k: v for k, v in header.items()
        }
        nested.append(escaped | groups)
    if not nested or nested[0]["doc"] != "scn":
        return [{"nested": True} | document for document in nested]
    first = nested[0]
    root = {"nested": True, "kind": SCN.root.name, "doc": "scn", "format": first.get("format")}
    return [root | {"scenario": nested, "file": first["file"]}]


def _group_of(record: Record) -> str:
    kind = str(record["kind"])
    if element_of(record) is None:
        return _OTHER
    if record["doc"] != "net":
        return kind
    return "nodes" if kind in NODES else "connections" if kind in ARCS else _OTHER


def flatten(nested: Record) -> Iterator[Record]:
    del nested["nested"]
    names = (*_GROUPS.get(str(nested.get("doc")), ()), _OTHER)
    for header in _objects(nested.get("scenario")) if nested.get("doc") == "scn" else [nested]:
        body = [record for name in names for record in _objects(header.pop(name, None))]
        yield {k[1:-1] if k[1:-1] in (*names, "nested") else k: v for k, v in header.items()}
        if all(type(record.get("line")) is int for record in body):
            body.sort(key=lambda record: record["line"])
        yield from body


def _objects(value: Any) -> list[Record]:
    items = value if isinstance(value, list) else [] if value is None else [value]
    # An empty object has no kind, so it is refused like any other non-record.
    return [item if isinstance(item, dict) else {} for item in items]


def chosen_records(
    records: Iterable[Record], kinds: Collection[str], ids: Collection[str], nested: bool
) -> Iterable[Record]:
    if kinds:
        wanted = set(kinds)
        records = (
            record
            for record in records
            if not wanted.isdisjoint(kinds_of(record)) or (nested and is_header(record))
        )
    if ids:
        names = set(ids)
        records = (
            record
            for record in records
            if not names.isdisjoint(names_of(record)) or (nested and is_header(record))
        )
    return nest(records) if nested else records


def names_of(record: Record) -> list[str]:
    return [record[key] for key in ("id", "alias") if isinstance(record.get(key), str)]
