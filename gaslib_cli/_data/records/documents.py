"""The records of one file as documents: each a header and its body."""

from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from typing import Any, TypeVar

from ..format.table import DOCUMENTS
from . import FORMAT, Record, is_header, picked
from .blocks import Block, Item

_Body = TypeVar("_Body", bound=Item)


class _MissingHeader(Record):
    pass


def header_for(record: Record) -> Record:
    """A stand-in for the header that a thinned stream has lost."""
    doc = record["doc"]
    header = _MissingHeader(kind=DOCUMENTS[doc].header.name, doc=doc, format=FORMAT)
    if doc == "scn":
        header["id"] = record.get("scenario", "scenario")
    header.update(picked(record, "file", "line"))
    return header


def is_stand_in(header: Record) -> bool:
    return isinstance(header, _MissingHeader)


def documents(items: Iterable[_Body]) -> Iterator[tuple[Record, Iterator[_Body]]]:
    """Only a scn file can hold several. A block never comes without its header."""
    rest: Iterator[Any] = iter(items)
    first = next(rest, None)
    if first is None:
        return
    if first["doc"] != "scn":
        yield (first, rest) if is_header(first) else (header_for(first), chain([first], rest))
        return
    header = None
    for scenario, group in groupby(chain([first], rest), _scenario_of):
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


def _scenario_of(item: Item) -> str | None:
    return item.scenario if isinstance(item, Block) else item.get("scenario")


# Comments that say what was changed, and where a new element came from.


def remarked(record: Record, command: str, remark: str) -> Record:
    # Two hyphens in a row cannot stand in an XML comment.
    text = f"gaslib {command}: {remark}".replace("--", "- -").replace("--", "- -")
    return record | {"comments": [*record.get("comments", ()), f" {text} "]}


def remarks_by(record: Record, command: str) -> int:
    return sum(text.startswith(f" gaslib {command}: ") for text in record.get("comments", ()))
