"""What a file is."""

from collections import Counter
from collections.abc import Iterable, Iterator

from ..._data.format.grammar import Element
from ..._data.format.table import COORDINATES, NODES, SCN
from ..._data.records import (
    COMMENT,
    NAMING_KEYS,
    Record,
    children_of,
    element_of,
    is_header,
    is_wrapper,
    position,
)
from ..._data.records.blocks import Block, Form, Item

_FACTS = ("title", "date", "author", "documentation")


class _Tally:
    def __init__(self) -> None:
        self.counts: Counter[str] = Counter()
        self.units: set[tuple[Element, str, bool]] = set()

    def add(self, node: Record, element: Element) -> None:
        if element.quantity:
            self.units.add((element, node["unit"], "implied" in node))
        for _, child, child_element in children_of(node, element):
            if not child_element.content and child_element.quantity:
                self.units.add((child_element, child["unit"], "implied" in child))
                continue
            is_named = any(key in child_element.attributes for key in NAMING_KEYS)
            if is_named or child_element.name in ("measurement", "partialPipe"):
                self.counts[child_element.name] += 1
            self.add(child, child_element)

    def units_by_quantity(self, *, only_implied: bool = False) -> dict[str, list[str]]:
        found = {
            (element.quantity.name, unit)
            for element, unit, is_implied in self.units
            if element.quantity and (is_implied or not only_implied)
        }
        units: dict[str, list[str]] = {}
        for quantity, unit in sorted(found):
            units.setdefault(quantity, []).append(unit)
        return units


def _tally_of(form: Form) -> tuple[_Tally, Counter[str]]:
    tally = _Tally()
    for record in form.records:
        tally.counts[record["kind"]] += 1
        tally.add(record, SCN.kinds[record["kind"]])
    return tally, Counter(record.get("type", "") for record in form.records)


def describe(records: Iterable[Item]) -> Iterator[Record]:
    """The info report on the records of one file."""
    report: Record | None = None
    tally = _Tally()
    unknown = Counter[str]()
    located = Counter[str]()
    types = Counter[str]()
    scenarios = dict[str, None]()
    for record in records:
        if isinstance(record, Block):
            tally_of_form, sides = record.form.plan(_tally_of)
            tally.counts.update(tally_of_form.counts)
            tally.units |= tally_of_form.units
            types.update(sides)
            continue
        kind = record["kind"]
        element = element_of(record)
        if report is None:
            report = {"kind": "info", "file": record["file"], "doc": record["doc"]}
        if element is None:
            if not is_wrapper(record) and (kind != COMMENT or "unknownIn" in record):
                unknown[kind] += 1
            continue
        if element is SCN.header or not is_header(record):
            tally.counts[kind] += 1
        elif record["doc"] == "net":
            report |= {key: record[key] for key in _FACTS if key in record}
        if record["doc"] == "scn":
            scenarios[record.get("scenario") or record.get("id", "")] = None
            types[record["type"] if kind == "node" else ""] += 1
        elif kind in NODES:
            located.update(system for system in COORDINATES if position(record, system))
        tally.add(record, element)
    if report is None:
        return
    report |= {"counts": dict(tally.counts), "units": tally.units_by_quantity()}
    report["impliedUnits"] = tally.units_by_quantity(only_implied=True)
    if report["doc"] == "net":
        report["coordinates"] = {system: located[system] for system in COORDINATES}
    if report["doc"] == "scn":
        report |= {"scenarios": list(scenarios), "entries": types["entry"], "exits": types["exit"]}
    yield report | {"unknown": dict(unknown)} if unknown else report
