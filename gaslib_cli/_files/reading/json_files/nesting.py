"""The records of one file as a single nested object, and back."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

from ...._data.format.table import ARCS, DOCUMENTS, NODES, SCN
from ...._data.records import Record, element_of, is_header, kinds_of
from ...._data.records.documents import documents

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
