"""Changed quantities written into the original XML, so that every other byte stays."""

import codecs
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import chain, compress, count
from operator import eq
from typing import NamedTuple

from ..._data.format.grammar import Element, spell_all
from ..._data.records import Record, error_at, is_header
from ..._data.records.blocks import Block, Form, Item, expanded, interleaved
from ..._data.units.values import decimal, more_digits
from ..reading.blocks import VALUE, BlockReader, Cut
from ..reading.decoding import encoding_of, is_wide
from ..reading.xml_reader import XmlReader
from .gaslib_xml import Unwritable, escaped_value, writable_as, written_unit

#: What looks like a tag, but is none.
OTHER_MARKUP = r"<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>"
START_TAG = r"""<[^\s<>/!?][^<>"']*(?:(?:"[^"]*"|'[^']*')[^<>"']*)*>"""
_MARKUP = re.compile(f"({OTHER_MARKUP}|{START_TAG})", re.DOTALL | re.ASCII)
_ATTRIBUTE = re.compile(r"""\s+([^\s=]+)\s*=\s*(["'])(.*?)\2""", re.DOTALL | re.ASCII)
_NAME = re.compile(r"\A(</?(?:[^\s/>:]+:)?)[^\s/>]+", re.ASCII)
_OPEN_MARKUP = re.compile(r"<(!--|!\[CDATA\[|\?)")


def attributes_in(tag: str) -> dict[str, re.Match[str]]:
    """By name. The groups of a match are the name, the quote and the value."""
    return {match[1]: match for match in _ATTRIBUTE.finditer(tag)}


def renamed(tag: str, name: str) -> str:
    """It keeps its prefix."""
    return _NAME.sub(lambda match: match[1] + name, tag)


def with_attribute(tag: str, name: str, value: str | None) -> str:
    """`value` must be escaped for double quotes. None removes the attribute."""
    found = attributes_in(tag)
    if old := found.get(name):
        start, end = old.span() if value is None else old.span(3)
        return tag[:start] + in_quotes(value or "", old[2])[1:-1] + tag[end:]
    if value is None:
        return tag
    last = list(found.values())[-1] if found else None
    end = last.end() if last else len(tag.rstrip("/> \t\r\n"))
    quote = last[2] if last else '"'
    return f"{tag[:end]} {name}={in_quotes(value, quote)}{tag[end:]}"


def in_quotes(value: str, quote: str) -> str:
    return quote + (value.replace("'", "&apos;") if quote == "'" else value) + quote


class Tags:
    def __init__(self, texts: Iterator[str]) -> None:
        self._texts = texts
        self._rest = ""
        #: Texts and start tags in turn, from the text before the tag with the ordinal `_first`.
        self._pieces = [""]
        self._first = 0

    def __getitem__(self, ordinal: int) -> str:
        index = 2 * (ordinal - self._first) + 1
        while index + 2 >= len(self._pieces) and self._read_more():
            pass
        return self._pieces[index]

    def __setitem__(self, ordinal: int, tag: str) -> None:
        """It must have been looked at."""
        self._pieces[2 * (ordinal - self._first) + 1] = tag

    def rename_end(self, ordinal: int, name: str) -> None:
        """For an element without children."""
        index = 2 * (ordinal - self._first) + 2
        pattern = r"(?s)\A((?:<!--.*?-->|[^<])*</(?:[^\s>:]+:)?)[^\s>]+"
        self._pieces[index] = re.sub(pattern, rf"\g<1>{name}", self._pieces[index])

    def take_before(self, ordinal: int, at_least: int) -> str:
        """Nothing, unless there are so many tags before that one."""
        count = ordinal - self._first
        if count < at_least:
            return ""
        text = "".join(self._pieces[: 2 * count])
        del self._pieces[: 2 * count]
        self._first = ordinal
        return text

    def take_rest(self) -> Iterator[str]:
        yield "".join(self._pieces) + self._rest
        yield from self._texts

    def _read_more(self) -> bool:
        more = next(self._texts, None)
        text = self._rest + (more or "")
        cut = len(text) if more is None else max(text.rfind("<"), 0)
        pieces = _MARKUP.split(text[:cut])
        if more is not None and any(map(_OPEN_MARKUP.search, pieces[::2])):
            self._rest = text  # a comment goes on
            return True
        self._rest = text[cut:]
        self._pieces[-1] += pieces[0]
        if not _OPEN_MARKUP.search(text):
            self._pieces += pieces[1:]
            return more is not None
        for markup, after in zip(pieces[1::2], pieces[2::2], strict=True):
            if markup[1] in "!?":
                self._pieces[-1] += markup + after
            else:
                self._pieces += markup, after
        return more is not None


# Changed quantities written into the original XML, so that every other byte stays.

_Transform = Callable[[Iterable[Item]], Iterable[Item]]


_PLAIN_NUMBER = r"-?[\d.]+([eE][+-]?\d{1,3})?"
_LONGEST_DOUBLE = 17

_LONG_NUMBER = re.compile(rf"[-+.\deE]{{{_LONGEST_DOUBLE}}}", re.ASCII)


def patched_block(reader: object, transform: _Transform) -> bytes | None:
    """None if the transform made records of a block; read the file without blocks then."""
    assert isinstance(reader, BlockReader)
    cut = reader.cut
    block = reader.block
    exact = {
        slot: text.decode()
        for slot, text in enumerate(cut.numbers)
        if len(text) >= _LONGEST_DOUBLE and _has_more_digits(text.decode(), block.values[slot])
    }
    changed, *others = transform([block._replace(exact=exact)])
    body = None if others or not isinstance(changed, Block) else _body(cut, block, changed)
    if body is None:
        return None
    rest = b"".join(patched(iter([cut.head + cut.tail]), reader.rest, transform))
    return rest[: -len(cut.tail)] + body + cut.tail


def _body(cut: Cut, old: Block, new: Block) -> bytes | None:
    pieces = new.form.plan(_with_units, tuple(cut.pieces))
    if pieces is None:
        return None
    texts = spell_all(new.values)
    for slot in compress(count(), map(eq, old.values, new.values)):
        texts[slot] = cut.numbers[slot]
    for slot in new.exact:
        if new.values[slot] != old.values[slot] and (digits := new.digits(slot)):
            texts[slot] = digits.encode()
    return b"".join(interleaved(pieces, texts))


def _with_units(new: Form, pieces: tuple[bytes, ...]) -> list[bytes] | None:
    """The text round the numbers of a block, with the names and units of `new`."""
    tags = Tags(iter([(VALUE % b"\0").join(pieces).decode()]))
    ordinals = (ordinal for ordinal in count() if "\0" in tags[ordinal])
    for after, ordinal in zip(new.slots, ordinals, strict=False):
        if after.element.quantity:
            try:
                _edit(tags, ordinal, after.item, after.element, after.item["value"])
            except Unwritable:
                return None
    return "".join(tags.take_rest()).encode().split(b"\0")


class _Pending(NamedTuple):
    """A record that has been read, and that the transform has not given back yet."""

    record: Record
    #: Each with its ordinal, its element, and the value that the file has.
    quantities: list[tuple[int, Record, Element, object]]
    #: For a scenario, its ordinal and its id.
    header: tuple[int, str] | None


def patched(original: Iterator[bytes], reader: XmlReader, transform: _Transform) -> Iterator[bytes]:
    """`original` has the bytes that the reader reads."""
    first = next(original, b"")
    # Latin-1 maps every byte to itself, which suits all encodings that extend ASCII.
    encoding = encoding_of(first).codec if is_wide(first) else "latin-1"
    tags = Tags(codecs.iterdecode(chain([first], original), encoding, "replace"))
    pending = deque[_Pending]()
    for record in expanded(transform(_noted(reader, tags, pending))):
        if not pending or pending[0].record is not record:
            continue
        _, quantities, header = pending.popleft()
        if header and header[1] != record["id"]:
            tags[header[0]] = _with_id(tags[header[0]], record["id"])
        try:
            for ordinal, item, element, value in quantities:
                _edit(tags, ordinal, item, element, value)
        except Unwritable as error:
            raise error_at(record, str(error)) from None
        if (
            quantities
            and not is_header(record)
            and (text := tags.take_before(quantities[0][0], 5000))
        ):
            yield text.encode(encoding)
    yield from (text.encode(encoding) for text in tags.take_rest())


def _noted(reader: XmlReader, tags: Tags, pending: deque[_Pending]) -> Iterator[Record]:
    for record in reader.records():
        found = record["kind"] == "scenario" and is_header(record) and reader.locate(record, ())
        quantities = []
        for ordinal, item, element in reader.quantities(record):
            text = _long_value(tags[ordinal])
            if text and _has_more_digits(text, item["value"]):
                item["exact"] = text
            quantities.append((ordinal, item, element, item["value"]))
        if found or quantities:
            pending.append(
                _Pending(record, quantities, (found[1], record["id"]) if found else None)
            )
        yield record


@lru_cache(maxsize=4096)
def _long_value(tag: str) -> str | None:
    return attributes_in(tag)["value"][3] if _LONG_NUMBER.search(tag) else None


def _with_id(tag: str, name: str) -> str:
    text = escaped_value(name).encode("ascii", "xmlcharrefreplace").decode()
    return with_attribute(tag, "id", text)


def _edit(tags: Tags, ordinal: int, item: Record, element: Element, value: object) -> None:
    """`value` is what the file has."""
    tag = tags[ordinal]
    holder = writable_as(item, element)
    text = None if item["value"] == value else more_digits(item) or str(item["value"])
    tags[ordinal] = _with_values(tag, text, written_unit(item, holder))
    if holder is not element:
        tags[ordinal] = renamed(tags[ordinal], holder.name)
        if not tag.endswith("/>"):
            tags.rename_end(ordinal, holder.name)


@lru_cache(maxsize=4096)
def _with_values(tag: str, value: str | None, unit: str | None) -> str:
    tag = with_attribute(tag, "value", value) if value else tag
    return with_attribute(tag, "unit", unit) if unit else tag


def _has_more_digits(text: str, value: float) -> bool:
    """A conversion writes more digits than a double has where the way back needs them."""
    is_long = len(text) >= _LONGEST_DOUBLE and re.fullmatch(_PLAIN_NUMBER, text, re.ASCII)
    return bool(is_long) and decimal(text) != decimal(value)
