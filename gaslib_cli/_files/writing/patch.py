"""Changed quantities written into the original XML, so that every other byte stays."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import compress, count
from operator import eq
from typing import NamedTuple

from ..._data.format.grammar import Element
from ..._data.format.scalars import spell, spell_all
from ..._data.records import Record, error_at, is_header, numbers
from ..._data.records.blocks import Block, Form, Item, expanded, interleaved
from ..._data.units.exact import decimal
from ..._data.units.values import more_digits
from ..reading.decoding import evident_encoding
from ..reading.xml import XmlReader
from ..reading.xml_blocks import VALUE, BlockReader, Cut
from .gaslib_xml import writable_as, written_unit
from .markup import Unwritable, attribute

#: Changes the quantities of records in place, replaces blocks, and keeps the order.
Transform = Callable[[Iterable[Item]], Iterable[Item]]


class _Edit(NamedTuple):
    """What is new about an element; None for each that stays."""

    name: str | None = None
    value: str | None = None
    unit: str | None = None
    #: That of a scenario, as an attribute with the space before it.
    id: str | None = None


# The reader has found the file well formed, so these few patterns cover it.
_MARKUP = re.compile(
    r"""<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>|<(?P<name>[^\s<>/!?]+)[^<>"']*(?:(?:"[^"]*"|'[^']*')[^<>"']*)*>""",
    re.DOTALL | re.ASCII,
)
_ATTRIBUTE = re.compile(r"""\s([^\s=]+)\s*=\s*(["'])(.*?)\2""", re.DOTALL | re.ASCII)
_END_TAG = re.compile(r"<!--.*?-->|</(?P<name>[^\s>]+)", re.DOTALL | re.ASCII)
_PLAIN_NUMBER = r"-?[\d.]+([eE][+-]?\d{1,3})?"
_LONGEST_DOUBLE = 17


class _QuantityInXml(NamedTuple):
    """A quantity, with what the file says for it."""

    ordinal: int
    record: Record
    item: Record
    element: Element
    value: object
    unit: str | None


def patched(original: bytes, reader: object, transform: Transform) -> bytes | None:
    """None if the transform made records of a block; read the file without blocks then."""
    if isinstance(reader, XmlReader):
        return _patched(original, reader, transform)
    assert isinstance(reader, BlockReader)
    cut, block = reader.cut, reader.block
    exact = {
        slot: text.decode()
        for slot, text in enumerate(cut.numbers)
        if len(text) >= _LONGEST_DOUBLE and _has_more_digits(text.decode(), block.values[slot])
    }
    changed, *others = transform([block._replace(exact=exact)])
    body = None if others or not isinstance(changed, Block) else _body(cut, block, changed)
    if body is None:
        return None
    rest = _patched(cut.head + cut.tail, reader.rest, transform)
    return rest[: -len(cut.tail)] + body + cut.tail


def _body(cut: Cut, old: Block, new: Block) -> bytes | None:
    pieces = new.form.plan(_with_units, old.form, tuple(cut.pieces))
    if pieces is None:
        return None
    texts = spell_all(new.values)
    for slot in compress(count(), map(eq, old.values, new.values)):
        texts[slot] = cut.numbers[slot]
    for slot in new.exact:
        if new.values[slot] != old.values[slot] and (digits := new.digits(slot)):
            texts[slot] = digits.encode()
    return b"".join(interleaved(pieces, texts))


def _with_units(new: Form, old: Form, pieces: tuple[bytes, ...]) -> list[bytes] | None:
    """The text round the numbers of `old`, with the names and units of `new`."""
    text = (VALUE % b"\0").join(pieces).decode()
    tags = [match for match in _MARKUP.finditer(text) if match["name"]]
    ordinals = [ordinal for ordinal, tag in enumerate(tags) if "\0" in tag.group()]
    edits = {}
    for ordinal, before, after in zip(ordinals, old.slots, new.slots, strict=True):
        if after.element.quantity:
            written = None if before.item.get("implied") else before.item["unit"]
            try:
                edits[ordinal] = _edit(after.item, after.element, after.item["value"], written)
            except Unwritable:
                return None
    return "".join(_pieces(text, edits)).encode().split(b"\0")


def _patched(original: bytes, reader: XmlReader, transform: Transform) -> bytes:
    spots: deque[_QuantityInXml] = deque()
    edits: dict[int, _Edit] = {}
    headers: dict[int, tuple[int, str]] = {}
    for record in expanded(transform(_noting_spots(reader, spots, headers))):
        ordinal, name = headers.pop(id(record), (0, None))
        if name not in (None, record.get("id")):
            edits[ordinal] = _Edit(
                id=attribute("id", record["id"]).encode("ascii", "xmlcharrefreplace").decode()
            )
        while spots and spots[0].record is record:
            spot = spots.popleft()
            try:
                edit = _edit(spot.item, spot.element, spot.value, spot.unit)
            except Unwritable as error:
                raise error_at(spot.record, str(error)) from None
            if any(edit):
                edits[spot.ordinal] = edit
    if not edits:
        return original
    # Latin-1 maps every byte to itself, which suits all encodings that extend ASCII.
    evident = evident_encoding(original)[0]
    encoding = evident if evident and evident != "utf-8" else "latin-1"
    return "".join(_pieces(original.decode(encoding), edits)).encode(encoding)


def _noting_spots(
    reader: XmlReader, spots: deque[_QuantityInXml], headers: dict[int, tuple[int, str]]
) -> Iterator[Record]:
    for record in reader.records():
        if (
            record["kind"] == "scenario"
            and is_header(record)
            and (found := reader.locate(record, ()))
        ):
            headers[id(record)] = found[1], record["id"]
        for path, item, element in numbers(record):
            found = reader.locate(record, path) if element.quantity else None
            if found is not None:
                node, ordinal = found
                if _has_more_digits(node.get("value"), item["value"]):
                    item["exact"] = node.get("value")
                spots.append(
                    _QuantityInXml(ordinal, record, item, element, item["value"], node.get("unit"))
                )
        yield record


def _has_more_digits(text: str, value: float) -> bool:
    """A conversion writes more digits than a double has where the way back needs them."""
    is_long = len(text) >= _LONGEST_DOUBLE and re.fullmatch(_PLAIN_NUMBER, text, re.ASCII)
    return bool(is_long) and decimal(text) != decimal(value)


def _edit(item: Record, element: Element, value: object, unit: str | None) -> _Edit:
    """`value` and `unit` are what the file has."""
    holder = writable_as(item, element)
    new_unit = written_unit(item, holder)
    return _Edit(
        None if holder is element else holder.name,
        None if item["value"] == value else more_digits(item) or spell(item["value"]),
        None if new_unit == unit else new_unit,
    )


def _pieces(text: str, edits: dict[int, _Edit]) -> Iterator[str]:
    copied = 0
    for ordinal, tag in enumerate(match for match in _MARKUP.finditer(text) if match["name"]):
        if ordinal not in edits:
            continue
        name = edits[ordinal].name
        changes = _attribute_changes(text, tag, edits[ordinal])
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


def _attribute_changes(text: str, tag: re.Match[str], edit: _Edit) -> list[tuple[int, int, str]]:
    _, value, unit, name = edit
    found = {match[1]: match for match in _ATTRIBUTE.finditer(text, *tag.span())}
    changes = [(*found["value"].span(3), value)] if value else []
    if name:
        start, end = found["id"].span() if "id" in found else (tag.end("name"),) * 2
        changes.append((start, end, name))
    if unit and "unit" in found:
        changes.append((*found["unit"].span(3), unit))
    elif unit:
        end, quote = found["value"].end(), found["value"][2]
        changes.append((end, end, f" unit={quote}{unit}{quote}"))
    return changes
