"""A deliberate edit of a net, carried through all the files that refer to its elements."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial, reduce
from typing import Any

from ..._data.format.grammar import Either, Element
from ..._data.format.table import NODES, SWITCHES
from ..._data.instance.network import FLOW_UNIT
from ..._data.records import RECORD_KEYS, Record, element_of, is_header, picked
from ..._data.records.documents import documents
from ..._data.units.unit import UnitError
from ..._data.units.values import number, plain, record_value, total, value_in


def without_arcs(records: Iterable[Record], is_gone: Callable[[str], bool]) -> Iterator[Record]:
    """Of a cs or cdf file."""
    for record in records:
        if not element_of(record) or is_header(record):
            yield record
        elif record["kind"] == "compressorStation":
            yield from [] if is_gone(record["id"]) else [record]
        else:
            decisions = [_decision(each, is_gone) for each in record.get("decision", ())]
            if decisions == record.get("decision", []):
                yield record
            # A decision that demands nothing always holds, and so does its group.
            elif all(any(kind in decision for kind in SWITCHES) for decision in decisions):
                yield record | {"decision": _distinct(decisions)}


def _decision(decision: Record, is_gone: Callable[[str], bool]) -> Record:
    left = {
        kind: [switch for switch in decision[kind] if not is_gone(switch["id"])]
        for kind in SWITCHES
        if kind in decision
    }
    return {key: value for key, value in (decision | left).items() if left.get(key, True)}


def _distinct(decisions: list[Record]) -> list[Record]:
    """Of those that now demand the same, the first."""
    distinct: list[Record] = []
    for decision in decisions:
        if all(picked(decision, *SWITCHES) != picked(other, *SWITCHES) for other in distinct):
            distinct.append(decision)
    return distinct


def exact_sum(values: list[float]) -> float:
    return plain(total(values)) if all(map(math.isfinite, values)) else sum(values)


def flow_quantity(value: float) -> Record:
    return {"value": record_value(value), "unit": FLOW_UNIT}


def flow_bounds(low: float, high: float) -> list[Record]:
    """As a scenario's node has them."""
    ends = {"both": low} if low == high else {"lower": low, "upper": high}
    return [{"bound": bound} | flow_quantity(value) for bound, value in ends.items()]


# A deliberate edit of a net, carried through all the files that refer to its elements.

_REFERENCES = ("id", "from", "to", "fuelGasVertex")
_SIDES = ("lower", "upper")
#: A spreadsheet keeps 15 digits, so a smaller difference is no change.
_SAME = 1e-13
#: In the change of an entry, the `type` that it gets if the scenario does not have it yet.
ASSUMED_TYPE = "assumedType"

#: The file and the id of a scenario. None stands for all.
ScenarioKey = tuple[str, str] | None


@dataclass
class Edit:
    """All its ids are those from before the renaming."""

    #: By id, or by kind for the header and the speed limit, the new records of the net.
    changed: dict[str, Record] = field(default_factory=dict)
    added: list[Record] = field(default_factory=list)
    removed: set[str] = field(default_factory=set)
    renamed: dict[str, str] = field(default_factory=dict)
    #: By id, the new kind of the elements that get another one.
    kinds: dict[str, str] = field(default_factory=dict)
    #: The fields to set in the header and the entries of scenarios.
    scenarios: dict[ScenarioKey, list[Record]] = field(default_factory=dict)
    #: By id, the new records of the cs file.
    stations: dict[str, Record] = field(default_factory=dict)
    #: The records of each file that the instance gains.
    new_files: list[list[Record]] = field(default_factory=list)

    @property
    def reaches_beyond_net(self) -> bool:
        return bool(self._moves_ids or self.scenarios or self.stations or self.new_files)

    @property
    def _moves_ids(self) -> bool:
        return bool(self.removed or self.renamed or self.kinds)

    def touches(self, doc: str | None, file: str) -> bool:
        of_file = {
            "net": self.changed or self.added,
            "cs": self.stations,
            "scn": any(key is None or key[0] == file for key in self.scenarios),
        }
        return doc is not None and bool(self._moves_ids or of_file.get(doc))

    def rewrite(self, doc: str, records: list[Record]) -> Iterator[Record]:
        """Yield the new records of one file. The old ones are not changed."""
        if doc == "net":
            new = self._net(records)
        elif doc == "scn":
            new = (r for header, body in documents(records) for r in self._scenario(header, body))
        else:
            new = without_arcs(records, lambda name: name in self.removed or name in self.kinds)
            new = self._with_stations(list(new)) if doc == "cs" else new
        return map(self._with_new_ids, new) if self.renamed else new

    def _net(self, records: list[Record]) -> Iterator[Record]:
        new = (self.changed.get(key_of(r), r) if element_of(r) else r for r in records)
        for record in _with_additions(list(new), self.added):
            if record.get("fuelGasVertex") in self.removed:
                record = {key: value for key, value in record.items() if key != "fuelGasVertex"}
            if record.get("id") not in self.removed or not element_of(record):
                yield record

    def _with_stations(self, records: list[Record]) -> Iterator[Record]:
        waiting = dict(self.stations)
        for record in records:
            station = waiting.pop(record.get("id", ""), None)
            yield (
                record if station is None else station | picked(record, "file", "line", "comments")
            )
        yield from (station | picked(records[0], "file", "line") for station in waiting.values())

    def _scenario(self, header: Record, body: Iterable[Record]) -> Iterator[Record]:
        changes = defaultdict[tuple[str, str], list[Record]](list)
        for key in (None, (header["file"], header["id"])):
            for change in self.scenarios.get(key, ()):
                changes[change["kind"], change.get("id", "")].append(change)

        def changed(record: Record, name: str) -> Record:
            return reduce(merged, changes.pop((record["kind"], name), ()), record)

        yield changed(header, "")
        entries = [changed(r, r.get("id", "")) if element_of(r) else r for r in body]
        place = {"doc": "scn", "scenario": header["id"]} | picked(header, "file", "line")
        added = []
        for (kind, name), fields in changes.items():
            side = {"type": fields[0][ASSUMED_TYPE]} if ASSUMED_TYPE in fields[0] else {}
            added.append(reduce(merged, fields, {"kind": kind, **place, "id": name, **side}))
        yield from filter(self._stays, _with_additions(entries, added))

    def _stays(self, entry: Record) -> bool:
        name = entry.get("id", "")
        if not element_of(entry) or name not in self.removed | self.kinds.keys():
            return True
        kind = self.kinds.get(name)
        return name not in self.removed and entry["kind"] == (
            "node" if kind in ("source", "sink") else kind
        )

    def _with_new_ids(self, record: Record) -> Record:
        def renamed(node: Record) -> Record:
            ids = {key: node[key] for key in _REFERENCES if node.get(key) in self.renamed}
            return node | {key: self.renamed[name] for key, name in ids.items()}

        if not element_of(record) or is_header(record):
            return record
        if record["kind"] != "decisionGroup":
            return renamed(record)
        decisions = [
            each | {kind: list(map(renamed, each[kind])) for kind in SWITCHES if kind in each}
            for each in record.get("decision", ())
        ]
        return record | {"decision": decisions} if decisions else record


def key_of(record: Record) -> str:
    """Return the key of a net's record in `Edit.changed`."""
    return str(record.get("id", f"<{record['kind']}>"))


def _with_additions(records: list[Record], added: list[Record]) -> Iterator[Record]:
    """Put each new record after the last one of its kind, or else of its group."""

    def groups(record: Record) -> tuple[object, ...]:
        return record["kind"], record["kind"] in NODES and record["doc"] == "net"

    last = {group: place for place, r in enumerate(records) if "id" in r for group in groups(r)}
    after = defaultdict[int, list[Record]](list)
    for record in added:
        places = (last[group] for group in groups(record) if group in last)
        after[next(places, len(records) - 1)].append(record)
    yield from after[-1]
    for place, record in enumerate(records):
        yield record
        yield from after.get(place, ())


def merged(old: Record, fields: Record) -> Record:
    """Return the record with those of the fields that differ in meaning. None removes a field."""
    element = element_of(old)
    assert element is not None
    new = dict(old)
    for name, value in fields.items():
        child = element.children.get(name)
        if name in RECORD_KEYS or not (child or name in element.attributes):
            continue
        if value is None:
            new.pop(name, None)
        elif child is None:
            if not is_same(old.get(name, element.attributes[name].default), value):
                new[name] = value
        elif child.element.is_bound and child.repeats:
            new[name] = _merged_bounds(old.get(name, []), value, child.element)
        elif not is_same(old.get(name), value, child.element):
            new[name] = value
        for other in excluded_by(element, name) if value is not None else ():
            if other not in fields:
                new.pop(other, None)
    return new


def excluded_by(element: Element, name: str) -> set[str]:
    """Return the fields of the other variants, such as a resistor's pressureLoss for dragFactor."""
    for slot in element.content:
        if isinstance(slot, Either):
            variants = [{child.element.name for child in each} for each in slot.variants]
            if any(name in each for each in variants):
                return set().union(*(each for each in variants if name not in each))
    return set()


def _merged_bounds(old: list[Record], new: list[Record], element: Element) -> list[Record]:
    def by_side(bounds: list[Record]) -> dict[str, Record]:
        return {side: each for each in bounds for side in _SIDES if each["bound"] in (side, "both")}

    was = by_side(old)
    differing = {
        s: each for s, each in by_side(new).items() if not is_same(was.get(s), each, element)
    }
    if not differing:
        return old
    sides = was | differing
    if len(sides) == 2 and is_same(sides["lower"], sides["upper"], element):
        return [next(iter(differing.values())) | {"bound": "both"}]
    return [sides[side] | {"bound": side} for side in _SIDES if side in sides]


def is_same(old: Any, new: Any, element: Element | None = None) -> bool:
    """Return whether two values of this element mean the same, whatever their units."""
    if isinstance(old, list) and isinstance(new, list):
        return len(old) == len(new) and all(map(partial(is_same, element=element), old, new))
    if isinstance(old, dict) and isinstance(new, dict) and element:
        if element.quantity:
            try:
                return is_same(number(old), value_in(new, element, old["unit"]))
            except UnitError:
                return False
        known = (old.keys() | new.keys()) & (element.attributes.keys() | element.children.keys())
        parts = {name: child.element for name, child in element.children.items()}
        return all(is_same(old.get(name), new.get(name), parts.get(name)) for name in known)
    if type(old) in (int, float) and type(new) in (int, float):
        return math.isclose(old, new, rel_tol=_SAME)
    return bool(old == new)
