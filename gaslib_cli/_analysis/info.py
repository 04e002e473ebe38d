"""What a file is."""

from collections import Counter
from collections.abc import Iterable, Iterator

from .._format.grammar import Element
from .._format.table import FLOW_BOUND, NODES, SCN
from .._records import (
    COLUMNS,
    COMMENT,
    NAMING_KEYS,
    Record,
    children_of,
    element_of,
    is_header,
    is_wrapper,
)

_FACTS = ("title", "date", "author", "documentation")
COORDINATES = {
    "schematic": ("x", "y"),
    "wgs84": ("geoWGS84Long", "geoWGS84Lat"),
    "gaussKrueger": ("geoGKRight", "geoGKUp"),
}


def position(node: Record, system: str) -> tuple[float, float] | None:
    """Absent coordinates default to 0, so a geographic 0, 0 is no position either."""
    east, north = (node.get(key) for key in COORDINATES[system])
    if system == "schematic":
        return None if east is None and north is None else (east or 0, north or 0)
    return (east, north) if east is not None and north is not None and (east or north) else None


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


def describe(records: Iterable[Record]) -> Iterator[Record]:
    """The info report on the records of one file."""
    report: Record | None = None
    tally, unknown = _Tally(), Counter[str]()
    located, types, scenarios = Counter[str](), Counter[str](), dict[str, None]()
    for record in records:
        kind, element = record["kind"], element_of(record)
        if report is None:
            report = {"kind": "info", "file": record["file"], "doc": record["doc"]}
        if kind == COLUMNS:
            columns = record[COLUMNS]
            tally.counts["node"] += len(columns.ids)
            types[columns.type] += len(columns.ids)
            tally.units.add((FLOW_BOUND, columns.unit, columns.is_unit_implied))
            continue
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
