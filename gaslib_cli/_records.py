"""Records: how to tell what one is, and how to reach into it."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, groupby
from operator import methodcaller
from typing import Any, NamedTuple

from ._errors import GaslibError
from ._format.grammar import Element
from ._format.table import DOCUMENTS

Record = dict[str, Any]
#: Keys and array indices that lead from a record to something in it.
Path = tuple[str | int, ...]

#: The version of the record format that is written, and the newest that is read.
FORMAT = 1
#: Keys of a record that are not an attribute or child of its element.
RECORD_KEYS = frozenset(
    ("kind", "doc", "format", "scenario", "comments", "schemaLocation", "unknownIn", "file", "line")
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
)
#: The attributes that tell siblings apart.
NAMING_KEYS = ("id", "confId", "stageNr")
#: The kind of, and the key in, a stand-in for records that holds `FixedFlows`. No XML name.
COLUMNS = "#columns"


class FixedFlows(NamedTuple):
    """Consecutive nodes of a scenario that have a fixed flow and nothing else.

    Building a record for each would take most of the time of a command that only sums them.
    """

    type: str
    unit: str
    is_unit_implied: bool
    ids: Sequence[str]
    values: list[float]
    records: Callable[[], list[Record]]


def is_header(record: Record) -> bool:
    return HEADER_KINDS.get(record["kind"]) == record["doc"] and "unknownIn" not in record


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


def error_at(record: Record, cause: str) -> GaslibError:
    subject = " ".join(str(record[key]) for key in ("kind", "id") if key in record)
    return GaslibError(f"{subject}: {cause}", record.get("file"), record.get("line"))


def picked(record: Record, *keys: str) -> Record:
    return {key: record[key] for key in keys if key in record}


class _StandIn(Record):
    pass


def header_for(record: Record) -> Record:
    """A stand-in for the header that a thinned stream has lost."""
    doc = record["doc"]
    header = _StandIn(kind=DOCUMENTS[doc].header.name, doc=doc, format=FORMAT)
    if doc == "scn":
        header["id"] = record.get("scenario", "scenario")
    header.update(picked(record, "file", "line"))
    return header


def is_stand_in(header: Record) -> bool:
    return isinstance(header, _StandIn)


def documents(records: Iterable[Record]) -> Iterator[tuple[Record, Iterator[Record]]]:
    """Each document in the records of one file, as its header and its other records.

    Only a scn file can hold several.
    """
    records = iter(records)
    first = next(records, None)
    if first is None:
        return
    if first["doc"] != "scn":
        yield (first, records) if is_header(first) else (header_for(first), chain([first], records))
        return
    header = None
    for scenario, group in groupby(chain([first], records), methodcaller("get", "scenario")):
        if scenario is None:
            for following in filter(is_header, group):
                if header:
                    yield header, iter(())
                header = following
            continue
        if header and header["id"] != scenario:
            yield header, iter(())
            header = None
        body = chain([first := next(group)], group)  # noqa: B031 (only the first was taken)
        yield header or header_for(first), body
        header = None
    if header:
        yield header, iter(())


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
    element = element_of(record)
    if element is not None:
        for found in descendants(record, element):
            if found[2].is_number:
                yield found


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
