"""Changed quantities written into the original XML, so that every other byte stays."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from .._analysis.convert import more_digits
from .._format.grammar import Element
from .._format.scalars import spell
from .._reading.decoding import evident_encoding
from .._reading.xml import XmlReader
from .._records import Record, error_at, numbers
from .._units.exact import decimal
from .gaslib_xml import writable_as, written_unit
from .markup import Unwritable

Transform = Callable[[Iterable[Record]], Iterable[Record]]
#: The new name, value and unit of an element; None for each that stays.
_Edit = tuple[str | None, str | None, str | None]

# The reader has found the file well formed, so these few patterns cover it.
_MARKUP = re.compile(
    r"""<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>|<(?P<name>[^\s<>/!?]+)[^<>"']*(?:(?:"[^"]*"|'[^']*')[^<>"']*)*>""",
    re.DOTALL | re.ASCII,
)
_ATTRIBUTE = re.compile(r"""\s([^\s=]+)\s*=\s*(["'])(.*?)\2""", re.DOTALL | re.ASCII)
_END_TAG = re.compile(r"<!--.*?-->|</(?P<name>[^\s>]+)", re.DOTALL | re.ASCII)
_PLAIN_NUMBER = r"-?[\d.]+([eE][+-]?\d{1,3})?"
_LONGEST_DOUBLE = 17


class _Spot(NamedTuple):
    """A quantity, with what the file says for it."""

    ordinal: int
    record: Record
    item: Record
    element: Element
    value: object
    unit: str | None


def patched(original: bytes, reader: XmlReader, transform: Transform) -> bytes:
    """`transform` changes quantities in place, and yields the records in their order."""
    spots: deque[_Spot] = deque()
    edits: dict[int, _Edit] = {}
    for record in transform(_noting_spots(reader, spots)):
        while spots and spots[0].record is record:
            spot = spots.popleft()
            if any(edit := _edit(spot)):
                edits[spot.ordinal] = edit
    if not edits:
        return original
    # Latin-1 maps every byte to itself, which suits all encodings that extend ASCII.
    evident = evident_encoding(original)[0]
    encoding = evident if evident and evident != "utf-8" else "latin-1"
    return "".join(_pieces(original.decode(encoding), edits)).encode(encoding)


def _noting_spots(reader: XmlReader, spots: deque[_Spot]) -> Iterator[Record]:
    for record in reader.records():
        for path, item, element in numbers(record):
            found = reader.locate(record, path) if element.quantity else None
            if found is not None:
                node, ordinal = found
                _keep_long_digits(item, node.get("value"))
                spots.append(_Spot(ordinal, record, item, element, item["value"], node.get("unit")))
        yield record


def _keep_long_digits(item: Record, text: str) -> None:
    """A conversion writes more digits than a double has where the way back needs them."""
    is_long = len(text) >= _LONGEST_DOUBLE and re.fullmatch(_PLAIN_NUMBER, text, re.ASCII)
    if is_long and decimal(text) != decimal(item["value"]):
        item["exact"] = text


def _edit(spot: _Spot) -> _Edit:
    item = spot.item
    try:
        element = writable_as(item, spot.element)
    except Unwritable as error:
        raise error_at(spot.record, str(error)) from None
    unit = written_unit(item, element)
    return (
        None if element is spot.element else element.name,
        None if item["value"] == spot.value else more_digits(item) or spell(item["value"]),
        None if unit == spot.unit else unit,
    )


def _pieces(text: str, edits: dict[int, _Edit]) -> Iterator[str]:
    copied = 0
    for ordinal, tag in enumerate(match for match in _MARKUP.finditer(text) if match["name"]):
        if ordinal not in edits:
            continue
        name, value, unit = edits[ordinal]
        changes = _attribute_changes(text, tag, value, unit)
        if name:
            closers = (m for m in _END_TAG.finditer(text, tag.end()) if m["name"] == tag["name"])
            for each in (tag,) if tag.group().endswith("/>") else (tag, next(closers)):
                changes.append(
                    (
                        each.end("name") - len(each["name"].rpartition(":")[2]),
                        each.end("name"),
                        name,
                    )
                )
        for start, end, replacement in sorted(changes):
            yield text[copied:start]
            yield replacement
            copied = end
    yield text[copied:]


def _attribute_changes(
    text: str, tag: re.Match[str], value: str | None, unit: str | None
) -> list[tuple[int, int, str]]:
    found = {match[1]: match for match in _ATTRIBUTE.finditer(text, *tag.span())}
    changes = [(*found["value"].span(3), value)] if value else []
    if unit and "unit" in found:
        changes.append((*found["unit"].span(3), unit))
    elif unit:
        end, quote = found["value"].end(), found["value"][2]
        changes.append((end, end, f" unit={quote}{unit}{quote}"))
    return changes
