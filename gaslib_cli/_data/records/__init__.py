"""Records: how to tell what one is, and how to reach into it.

Start at `documents`.
"""

from collections.abc import Callable, Iterator
from typing import Any

from ..._errors import GaslibError
from ..format.grammar import Element
from ..format.table import COORDINATES, DOCUMENTS
from .results import state_quantities

Record = dict[str, Any]
#: Keys and array indices that lead from a record to something in it.
Path = tuple[str | int, ...]
#: The line of something in a record.
LineOf = Callable[[Record, Path], int]

#: The version of the record format that is written, and the newest that is read.
FORMAT = 1
#: In a header, that of its file when it was read. In any record, that a table has made it.
CHECKSUM, FROM_TABLE = "fileChecksum", "fromTable"
#: Keys that say where a record comes from, and nothing about its element.
PLACE_KEYS = ("file", "line", CHECKSUM, FROM_TABLE)
#: Keys of a record that are not an attribute or child of its element.
RECORD_KEYS = frozenset(
    ("kind", "doc", "format", "scenario", "comments", "schemaLocation", "unknownIn", *PLACE_KEYS)
)
#: The same for a quantity.
QUANTITY_KEYS = frozenset(("implied", "exact", "normDensity", "calorificValue"))
TEXT_KEY = "#text"
#: The kind of the record that holds comments which no element follows.
COMMENT = "comment"
HEADER_KINDS = {document.header.name: doc for doc, document in DOCUMENTS.items()}
_WRAPPERS = {"net": ("information", "nodes", "connections"), "scn": ("boundaryValue",)}
REPORT_KINDS = (
    "info",
    "topology",
    "stat",
    "balance",
    "finding",
    "change",
    "changes",
    "bounds",
    "rule",
    "law",
    "verdict",
    "state",
    "machine",
)
#: The attributes that tell siblings apart.
NAMING_KEYS = ("id", "confId", "stageNr")


def is_header(record: Record) -> bool:
    return HEADER_KINDS.get(record["kind"]) == record["doc"] and "unknownIn" not in record


def is_report(record: Record) -> bool:
    return record["kind"] in REPORT_KINDS and "unknownIn" not in record


def is_wrapper(record: Record) -> bool:
    """Whether it holds the unknown attributes of an element that only groups others."""
    return record["kind"] in _WRAPPERS.get(record["doc"], ()) and "unknownIn" not in record


def element_of(record: Record) -> Element | None:
    """The table's entry for `record`; None for what GasLib does not define."""
    if "unknownIn" in record:
        return None
    document = DOCUMENTS[record["doc"]]
    kind = record["kind"]
    return document.header if kind == document.header.name else document.kinds.get(kind)


def kinds_of(record: Record) -> tuple[str, ...]:
    """What options may call it: a scenario's node is also an entry or an exit."""
    is_nominated = record["kind"] == "node" and record.get("type") in ("entry", "exit")
    return (record["kind"], record["type"]) if is_nominated else (record["kind"],)


def bookkeeping_keys(element: Element | None, *, is_record: bool) -> frozenset[str]:
    """The keys that records use for themselves, and an unknown name must not take."""
    of_quantity = QUANTITY_KEYS if element and element.quantity else frozenset()
    return RECORD_KEYS | of_quantity if is_record else of_quantity


def error_at(record: Record, cause: str) -> GaslibError:
    subject = " ".join(str(record[key]) for key in ("kind", "id") if key in record)
    return GaslibError(f"{subject}: {cause}", record.get("file"), record.get("line"))


def lost_fields(old: Record, new: Record) -> list[str]:
    """Those of the element that the new record of it does not have."""
    kept = new.keys() | ({"flow", "power"} if new.keys() & {"flow", "power"} else set())
    return [key for key in old if key not in kept and key not in RECORD_KEYS]


def picked(record: Record, *keys: str) -> Record:
    return {key: record[key] for key in keys if key in record}


def children_of(node: Record, element: Element) -> Iterator[tuple[Path, Record, Element]]:
    """The known children of `node` that are objects."""
    children = element.children
    for key, value in node.items():
        child = children.get(key)
        if child is None or child.element.text:
            continue
        if child.most == 1:
            yield (key,), value, child.element
        else:
            for index, item in enumerate(value):
                yield (key, index), item, child.element


def descendants(
    node: Record, element: Element, path: Path = ()
) -> Iterator[tuple[Path, Record, Element]]:
    """`node` and every known object in it, parents first."""
    yield path, node, element
    for step, child, child_element in children_of(node, element):
        if child_element.children:
            yield from descendants(child, child_element, path + step)
        else:
            yield path + step, child, child_element


def numbers(record: Record) -> Iterator[tuple[Path, Record, Element]]:
    """Every quantity in `record`, with a unit or without."""
    if is_report(record):
        yield from (((field,), item, of) for field, item, of in state_quantities(record))
        return
    element = element_of(record)
    if element is None:
        return
    if element.is_number:
        yield (), record, element
    for path, item, child in children_of(record, element):
        if child.children:
            yield from (found for found in descendants(item, child, path) if found[2].is_number)
        elif child.is_number:
            yield path, item, child


def name_of(node: object) -> str | None:
    if isinstance(node, dict):
        for key in NAMING_KEYS:
            if key in node:
                return str(node[key])
    return None


def _along(record: Record, path: Path) -> Iterator[tuple[str | int, Any]]:
    node: Any = record
    for step in path:
        try:
            node = node[step]
        except (LookupError, TypeError):
            node = None
        yield step, node


def field_name(record: Record, path: Path) -> str:
    """`path` as people read it: `drives.gasTurbine[drive_1].power_fun_coeff_2`."""
    name = ""
    for step, node in _along(record, path):
        if isinstance(step, str):
            name += f".{step}" if name else step
        elif not (isinstance(node, dict) and "bound" in node):
            name += f"[{name_of(node) or step}]"
    return name


def innermost_id(record: Record, path: Path) -> str | None:
    nodes = [record, *(node for _, node in _along(record, path))]
    ids = [str(node["id"]) for node in nodes if isinstance(node, dict) and "id" in node]
    return ids[-1] if ids else None


def unescaped(key: str) -> str:
    """The XML name behind the key of an unknown attribute (`@name`) or element (`<name>`)."""
    if key.startswith("<") and key.endswith(">"):
        return key[1:-1]
    return key.removeprefix("@")


def position(node: Record, system: str) -> tuple[float, float] | None:
    """Absent coordinates default to 0, so a geographic 0, 0 is no position either."""
    across, up = COORDINATES[system]
    east, north = node.get(across), node.get(up)
    if type(east) is str or type(north) is str:
        return None
    if system == "schematic":
        return None if east is None and north is None else (east or 0, north or 0)
    return (east, north) if east is not None and north is not None and (east or north) else None
