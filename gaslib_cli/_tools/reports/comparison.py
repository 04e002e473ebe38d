"""What differs in meaning between two inputs: documents, states or verdicts."""

import io
import math
import posixpath
import re
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import chain, filterfalse, islice, zip_longest
from typing import Any, NamedTuple

import orjson

from ..._data.format.grammar import Attribute, Child, Element, Members
from ..._data.format.table import ARCS, DOCUMENTS, NODES
from ..._data.records import (
    COMMENT,
    NAMING_KEYS,
    QUANTITY_KEYS,
    RECORD_KEYS,
    Record,
    element_of,
    is_header,
    is_report,
    name_of,
    picked,
)
from ..._data.records.documents import documents, is_stand_in
from ..._data.records.results import (
    MACHINE_NUMBERS,
    STATE_KINDS,
    STATE_QUANTITIES,
    state_quantities,
    time_of,
)
from ..._data.typed.numbers import clock
from ..._data.units.unit import UnitError
from ..._data.units.values import decimal, from_si, number, plain, unit_of, value_in

REL_TOL = 1e-9
ADDED, REMOVED, CHANGED = "added", "removed", "changed"
_ZERO = decimal(0)
_DIRECTIONS = {"0": "forward", "1": "backward"}
_OPPOSITE_BOUNDS = (("flowMin", "flowMax"), ("operatingVolumeFlowMin", "operatingVolumeFlowMax"))

#: A field, and its old and new value; None where it is absent.
Difference = tuple[str, Any, Any]
#: Something to be matched, with the table's entry for it.
Item = tuple[Any, Element | None]


class _Kind(NamedTuple):
    """One side of a change of kind, with the fields that only it has."""

    name: str
    fields: Record


class DiffTolerances(NamedTuple):
    rel_tol: float = REL_TOL
    #: In the usual unit of each field.
    abs_tol: float = 0
    #: Patterns for a field's name, a step on its path, the whole path, or a kind of element.
    ignored: Sequence[str] = ()


class Comparison:
    def __init__(self, tolerances: DiffTolerances) -> None:
        self._tolerances = tolerances

    def changes(self, old: Iterable[Record], new: Iterable[Record], file: str) -> Iterator[Record]:
        """Each side is one document, and `file` names the new one."""
        olds, news = (filterfalse(_is_comment, side) for side in (old, new))
        for before, after in _pair_by(olds, news, _identity):
            if before is None or after is None:
                differences: Iterable[Difference] = [("", _content(before), _content(after))]
            else:
                differences = self._records(before, after)
            for field, was, now in differences:
                if not self.is_ignored((after or before or {})["kind"], field):
                    report = change(before, after, field, was, now)
                    yield report if after else report | {"file": file, "line": None}

    def is_ignored(self, kind: str, field: str) -> bool:
        steps = [step.partition("[")[0] for step in field.split(".")]
        names = (field, kind, f"{kind}.{field}", *steps)
        ignored = self._tolerances.ignored
        return any(name == each or fnmatchcase(name, each) for each in ignored for name in names)

    def _records(self, old: Record, new: Record) -> Iterator[Difference]:
        before, after = _content(old) or {}, _content(new) or {}
        if before == after and old["kind"] == new["kind"]:
            return
        was = element_of(old)
        element = element_of(new)
        is_arc = was in ARCS.values() and element in ARCS.values()
        if is_arc and old["from"] == new["to"] != new["from"] == old["to"]:
            yield "direction", _ends(old), _ends(new)
            after = self._turned_back(before, after, ARCS[new["kind"]])
        compare = self._items if element and element.is_number else self._objects
        yield from compare("", (before, was), (after, element))

    def _turned_back(self, old: Record, new: Record, element: Element) -> Record:
        """`new` with what a reversal explains set back, so that it shows as one change."""
        turned = new | {"from": old["from"], "to": old["to"]}
        for low, high in _OPPOSITE_BOUNDS:
            if all(key in arc for key in (low, high) for arc in (old, new)):
                bound = element.children[low].element
                pairs = (old[low], new[high]), (old[high], new[low])
                if all(self.is_same(a, b | {"value": -number(b)}, bound) for a, b in pairs):
                    turned |= {low: old[low], high: old[high]}
        if "path" in old and new.get("path", {}).get("node", [])[::-1] == old["path"].get("node"):
            turned["path"] = old["path"]
        return turned

    def _items(self, path: str, old: Item, new: Item) -> Iterator[Difference]:
        before, element = old
        after, _ = new
        if before == after and element is new[1]:
            return
        if before is None or after is None or element is None or element.text:
            yield path, before, after
            return
        if element.is_number:
            if not self.is_same(before, after, element):
                yield path or "value", _quantity(before), _quantity(after)
            known_keys = {"value", "unit", "bound", *(QUANTITY_KEYS if element.quantity else ())}
            old, new = (
                ({k: v for k, v in n.items() if k not in known_keys}, e) for n, e in (old, new)
            )
        yield from self._objects(path, old, new)

    def _objects(self, path: str, old: Item, new: Item) -> Iterator[Difference]:
        before, was = old
        after, element = new
        prefix = f"{path}." if path else ""
        keys = list(before | after)
        if was and element and was is not element:
            lost = _apart(before, after)
            gained = _apart(after, before)
            yield f"{prefix}kind", _Kind(was.name, lost), _Kind(element.name, gained)
            keys = [key for key in keys if key in before and key in after]
        slots = [slot for slot in element.content if isinstance(slot, Members)] if element else []
        for slot in slots:
            keys = [k for k in keys if all(k != child.element.name for child in slot.children)]
            yield from self._named(prefix, before, after, slot.children)
        for key in keys:
            one, other = before.get(key), after.get(key)
            if one == other:
                continue
            if element and key in element.attributes:
                if not self._is_same_scalar(key, one, other, element.attributes[key]):
                    yield prefix + key, one, other
            elif was and element and key in element.children and key in was.children:
                yield from self._children(prefix, before, after, element.children[key])
            else:
                yield prefix + key, one, other

    def _children(
        self, prefix: str, old: Record, new: Record, child: Child
    ) -> Iterator[Difference]:
        element = child.element
        path = prefix + element.name
        before = old.get(element.name)
        after = new.get(element.name)
        if not child.repeats:
            yield from self._items(path, (before, element), (after, element))
        elif element.is_bound:
            yield from self._bounds(path, before or [], after or [], element)
        elif any(key in element.attributes for key in NAMING_KEYS):
            yield from self._named(prefix, old, new, [child])
        else:
            for index, one, other in self._unnamed(before or [], after or [], element):
                yield from self._items(f"{path}[{index}]", (one, element), (other, element))

    def _named(
        self, prefix: str, old: Record, new: Record, children: list[Child]
    ) -> Iterator[Difference]:
        olds, news = (
            [(item, c.element) for c in children for item in node.get(c.element.name, ())]
            for node in (old, new)
        )
        for one, other in _pair_by(olds, news, lambda item: name_of(item[0])):
            item, element = other or one
            path = f"{prefix}{element.name}[{name_of(item)}]"
            yield from self._items(path, one or (None, element), other or (None, element))

    def _unnamed(
        self, old: list[Any], new: list[Any], element: Element
    ) -> Iterator[tuple[int, Any, Any]]:
        """Pairs what is left once equal items are taken out. Only a pipe's path has an order."""
        olds = dict(enumerate(old))
        news = dict(enumerate(new))
        if element.name != "node":
            for index, item in list(news.items()):
                for other in (index, *olds):
                    pair = (olds.get(other), element), (item, element)
                    if other in olds and next(self._items("", *pair), None) is None:
                        del olds[other], news[index]
                        break
        left = list(olds.items())
        for position, (index, item) in enumerate(news.items()):
            yield index, left[position][1] if position < len(left) else None, item
        for index, item in left[len(news) :]:
            yield index, item, None

    def _bounds(
        self, path: str, old: list[Record], new: list[Record], element: Element
    ) -> Iterator[Difference]:
        ends = {
            side: [
                [item for item in items if item["bound"] in (side, "both")] for items in (old, new)
            ]
            for side in ("lower", "upper")
        }
        is_fixed = all(
            len(lower) == len(upper) <= 1
            and (not lower or self.is_same(lower[0], upper[0], element))
            for lower, upper in zip(ends["lower"], ends["upper"], strict=True)
        )
        fields = {path: ends["lower"]} if is_fixed else {f"{path}.{s}": e for s, e in ends.items()}
        for field, (before, after) in fields.items():
            for _, one, other in self._unnamed(before, after, element):
                yield from self._items(field, (one, element), (other, element))

    def is_same(self, old: Record, new: Record, element: Element) -> bool:
        if old["value"] == new["value"] and old.get("unit") == new.get("unit"):
            return True
        for unit in (element.usual_unit, old.get("unit", "")):
            try:
                if element.quantity and value_in(new, element, old["unit"]) == number(old):
                    return True
                before, after = value_in(old, element, unit), value_in(new, element, unit)
                # A share of 0 degrees Celsius would mean nothing, so measure from absolute zero.
                zero = plain(from_si(_ZERO, unit_of({"unit": unit}, element))) if unit else 0
            except UnitError:
                continue
            return self.is_close(before - zero, after - zero)
        return False

    def _is_same_scalar(self, key: str, old: Any, new: Any, attribute: Attribute) -> bool:
        old, new = (attribute.default if value is None else value for value in (old, new))
        if key == "flowDirection":
            return _DIRECTIONS.get(old, old) == _DIRECTIONS.get(new, new)
        are_numbers = {type(old), type(new)} <= {int, float}
        return bool(old == new or (are_numbers and self.is_close(old, new)))

    def is_close(self, one: float, other: float) -> bool:
        relative, absolute, _ = self._tolerances
        return math.isclose(one, other, rel_tol=relative, abs_tol=absolute)


def change(old: Record | None, new: Record | None, field: str, was: Any, now: Any) -> Record:
    record = new or old or {}
    fields = {}
    if isinstance(was, _Kind):
        fields = {"removedFields": was.fields, "addedFields": now.fields}
        was, now = was.name, now.name
    report = {
        "kind": "change",
        "op": ADDED if was is None else REMOVED if now is None else CHANGED,
        "doc": record["doc"],
        "of": record["kind"],
        "id": record.get("id"),
        "field": field or None,
        "old": was,
        "new": now,
        **fields,
    }
    if "scenario" in record:
        report["scenario"] = record["scenario"]
    report |= {"file": record["file"], "line": record["line"]}
    return report | {"oldFile": old["file"], "oldLine": old["line"]} if old else report


def _pair_by(
    old: Iterable[Any], new: Iterable[Any], key: Callable[[Any], object]
) -> Iterator[tuple[Any, Any]]:
    """Items that share a key are paired in their order; the unpaired come last, with None.

    Both sides are read in step, so little has to wait if they are in much the same order.
    """
    waiting: tuple[dict[object, list[Any]], ...] = {}, {}
    for items in zip_longest(old, new):
        for side, item in enumerate(items):
            if item is None:
                continue
            name = key(item)
            others = waiting[1 - side]
            if name not in others:
                waiting[side].setdefault(name, []).append(item)
                continue
            partner = others[name].pop(0)
            if not others[name]:
                del others[name]
            yield (partner, item) if side else (item, partner)
    yield from ((item, None) for items in waiting[0].values() for item in items)
    yield from ((None, item) for items in waiting[1].values() for item in items)


def _identity(record: Record) -> tuple[object, ...]:
    kind = record["kind"]
    name = record.get("id")
    if is_header(record):
        return ("header",)
    if record["doc"] == "net" and element_of(record) and (kind in NODES or kind in ARCS):
        return kind in NODES, name
    return kind, str(name), "unknownIn" in record


def _apart(node: Record, other: Record) -> Record:
    return {key: value for key, value in node.items() if key not in other}


def _is_comment(record: Record) -> bool:
    return record["kind"] == COMMENT and "unknownIn" not in record


def _content(record: Record | None) -> Record | None:
    return record and {key: value for key, value in record.items() if key not in RECORD_KEYS}


def _ends(arc: Record) -> Record:
    return {"from": arc["from"], "to": arc["to"]}


def _quantity(item: Record) -> Record:
    return picked(item, "value", "unit")


# What differs between two states, or between two sets of verdicts.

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
            differences: list[tuple[str, Any, Any]] = [
                ("", _state_content(before), _state_content(after))
            ]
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


def _state_content(record: Record | None) -> Record | None:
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


# Which document of one input stands for which of another.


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
