"""What differs between two states, or between two sets of verdicts."""

from collections.abc import Iterable, Iterator
from typing import Any

from ..._data.records import Record, picked
from ..._data.records.results import MACHINE_NUMBERS, STATE_QUANTITIES, state_quantities, time_of
from ..._data.typed.typed_times import clock
from .comparison import Comparison, change

_FIELDS = {
    "state": ("pressure", "flow", "mode", "configuration"),
    "machine": (*STATE_QUANTITIES["machine"], *MACHINE_NUMBERS, "withinDiagram"),
    "verdict": ("status",),
}


def result_changes(
    old: Iterable[Record], new: Iterable[Record], comparison: Comparison
) -> Iterator[Record]:
    """Machines are compared only if both sides have some, as a table of a state has none."""
    olds = _by_identity(old)
    news = _by_identity(new)
    kinds = {kind for kind, _ in olds} & {kind for kind, _ in news}
    for key in olds | news:
        before, after = olds.get(key), news.get(key)
        if key[0] not in kinds:
            continue
        kind = (after or before or {})["kind"]
        if before is None or after is None:
            differences: list[tuple[str, Any, Any]] = [("", _content(before), _content(after))]
        else:
            differences = list(_differences(key[0], before, after, comparison))
        for field, was, now in differences:
            if not comparison.is_ignored(kind, field):
                yield change(before, after, field, was, now)


def _by_identity(records: Iterable[Record]) -> dict[tuple[str, str], Record]:
    """The records in the shape that `change` takes: with the kind of their element, and a place."""
    records = [record for record in records if record["kind"] in _FIELDS]
    found = {}
    for record in records:
        kind = record["kind"]
        name = str(record.get("id"))
        list(state_quantities(record))
        if kind == "machine":
            name = f"{record.get('station')}/{name}"
        elif kind == "state" and (time := time_of(record)) is not None:
            name = f"{name}/{clock(time)}" if time == round(time) else f"{name}/{time}s"
        elif kind == "verdict":
            name = str(record.get("scenario")) if len(records) > 1 else "verdict"
            name = str(record.get("file")) if (kind, name) in found else name
        file, line = record.get("readAt") or (record.get("file"), record.get("line"))
        place = {
            "doc": "state",
            "kind": record.get("of") or kind,
            "id": name,
            "file": file,
            "line": line,
        }
        found[kind, name] = picked(record, "scenario", *_FIELDS[kind]) | place
    return found


def _content(record: Record | None) -> Record | None:
    return record and picked(record, *(field for fields in _FIELDS.values() for field in fields))


def _differences(
    kind: str, old: Record, new: Record, comparison: Comparison
) -> Iterator[tuple[str, Any, Any]]:
    for field in _FIELDS[kind]:
        was = old.get(field)
        now = new.get(field)
        element = STATE_QUANTITIES.get(kind, {}).get(field)
        if element and was and now:
            if not comparison.is_same(was, now, element):
                yield field, picked(was, "value", "unit"), picked(now, "value", "unit")
        elif isinstance(was, float) and isinstance(now, float):
            if not comparison.is_close(was, now):
                yield field, was, now
        elif was != now:
            yield field, was, now
