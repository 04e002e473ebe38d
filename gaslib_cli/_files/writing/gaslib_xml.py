"""Records as GasLib XML, with children in the schema's order."""

import os
import posixpath
import re
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

from ..._data.format.grammar import DocumentType, Element, spell, spell_all
from ..._data.format.quantities import POWER_FLOW, VOLUME_FLOW
from ..._data.format.table import (
    ARCS,
    DOCUMENTS,
    FLOW_BOUND,
    FRAMEWORK_NAMESPACE,
    NODES,
    POWER_BOUND,
    SCN,
    XSI_NAMESPACE,
)
from ..._data.records import (
    COMMENT,
    TEXT_KEY,
    Record,
    bookkeeping_keys,
    element_of,
    error_at,
    is_wrapper,
    unescaped,
)
from ..._data.records.blocks import Block, Form, Item, expanded, interleaved
from ..._data.records.documents import documents, is_stand_in
from ..._data.units.unit import UnitError
from ..._data.units.values import more_digits, unit_of
from ..._errors import quoted
from .sinks import Waiting

_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_IN_TEXT = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_IN_ATTRIBUTE = _IN_TEXT | str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})
DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>'


class Unwritable(ValueError):
    """Something that the output format cannot hold; the argument says what."""


def _checked(text: str) -> str:
    if not text.isprintable() and (found := _FORBIDDEN.search(text)):
        raise Unwritable(f"XML cannot hold the character {found.group()!a} in {quoted(text)}")
    return text


def escaped(text: str) -> str:
    return _checked(text).translate(_IN_TEXT)


def escaped_value(text: str) -> str:
    return _checked(text).translate(_IN_ATTRIBUTE)


def attribute(name: str, text: str) -> str:
    return f' {name}="{escaped_value(text)}"'


def comment(text: str) -> str:
    """Two hyphens would end a comment early, so they are kept apart."""
    return f"<!--{re.sub(r'-(?=-|$)(?!.)|-(?=-)', '- ', _checked(text), flags=re.DOTALL)}-->"


# Records as GasLib XML, with children in the schema's order.

INDENT = "  "
_XML_NAMESPACE = "http://www.w3.org/XML/1998/namespace"
_BOUNDS = {VOLUME_FLOW: FLOW_BOUND, POWER_FLOW: POWER_BOUND}


def writable_as(item: Record, element: Element) -> Element:
    """The element that can hold `item`: a nominated flow that is in kW becomes a <power>."""
    assert element.quantity is not None
    if item["unit"] in element.quantity.units or element.has_free_unit:
        return element
    try:
        unit = unit_of(item, element)
    except UnitError as error:
        raise Unwritable(f"{element.name}: {error}") from None
    holder = _BOUNDS.get(unit.dimension, element) if element.is_bound else element
    assert holder.quantity is not None
    if unit.name not in holder.quantity.units:
        raise Unwritable(
            f"{element.name}: GasLib XML has no unit {quoted(item['unit'])}, only "
            f"{', '.join(holder.quantity.units)}; convert to one of them, or keep JSON Lines"
        )
    return holder


def written_unit(item: Record, element: Element) -> str | None:
    """None where the attribute was absent and can stay so."""
    return None if item.get("implied") and item["unit"] == element.default_unit else item["unit"]


def section_of(record: Record) -> str:
    """The name of the element that holds it."""
    document = DOCUMENTS[record["doc"]]
    kind = record["kind"]
    if record.get("unknownIn") in (document.root.name, *document.sections):
        return str(record["unknownIn"])
    if document.doc == "net":
        return "nodes" if kind in NODES else "connections" if kind in ARCS else "network"
    return next(iter(document.sections))


def to_xml(records: Iterable[Item], warn: Callable[[str], None]) -> Iterator[bytes]:
    """The records of one file. A stream that has lost its header gets a minimal one."""
    file: _XmlFile | None = None
    for header, body in documents(records):
        file = file or _XmlFile(header)
        file.add(header, body, warn)
    return file.chunks() if file else iter(())


class _Section:
    """The texts of its elements, which wait until all records of the file have come."""

    def __init__(self) -> None:
        self._waiting = Waiting()
        self._texts = list[str]()

    def __bool__(self) -> bool:
        return bool(self._texts)

    def append(self, text: str) -> None:
        if len(self._texts) >= 1000:
            self._waiting.add(_encoded(self._texts))
            self._texts = []
        self._texts.append(text)

    def chunks(self) -> Iterator[bytes]:
        yield from self._waiting
        yield _encoded(self._texts)


def _encoded(texts: Iterable[str]) -> bytes:
    return "".join(f"{text}\n" for text in texts if text).encode()


class _XmlFile:
    def __init__(self, header: Record) -> None:
        self._header = header
        self._document: DocumentType = DOCUMENTS[header["doc"]]
        self._children: list[str | _Section] = []
        #: Unknown attributes of elements that only group others.
        self._wrapper_attributes: dict[str, Record] = {}
        self._closing_comments: list[str] = []

    def add(self, header: Record, body: Iterable[Item], warn: Callable[[str], None]) -> None:
        document = self._document
        sections = {name: _Section() for name in (document.root.name, *document.sections)}
        ranked: list[tuple[int, str]] = []
        for record in _with_writable_blocks(body):
            if isinstance(record, Block):
                ranked += _block_texts(record)
            elif is_wrapper(record):
                self._wrapper_attributes[record["kind"]] = record
            elif record["kind"] == COMMENT and "unknownIn" not in record:
                self._closing_comments += record.get("comments", ())
            else:
                section = section_of(record)
                depth = 1 if section == document.root.name else 2
                text = _guarded(record, lambda r=record, d=depth: record_lines(r, d))
                if section == "scenario":
                    rank = document.sections[section].rank.get(record["kind"])
                    ranked.append((rank or (ranked[-1][0] if ranked else 0), text))
                else:
                    sections[section].append(text)
        if document.doc == "scn":
            entries = [text for _, text in sorted(ranked, key=lambda pair: pair[0])]
            self._children.append(_guarded(header, lambda: _scenario_lines(header, entries)))
        elif document.doc == "net":
            self._children.append(_guarded(header, lambda: self._information_lines(header)))
            for name in document.sections:
                if not sections[name]:
                    warn(f"the net has no {name}, which the schema demands")
                self._children += self._wrapped(name, [sections[name]])
        else:
            self._children.append(_guarded(header, lambda: _parts(header, document.header, 0)[1]))
        self._children.append(sections[document.root.name])

    def _information_lines(self, header: Record) -> list[str]:
        stem = re.sub(r"\W", "_", posixpath.basename(header["file"]).split(".")[0], flags=re.ASCII)
        if is_stand_in(header):
            header = {"title": stem if stem[:1].isalpha() else "network", "type": "gas"} | header
        return self._wrapped("information", _parts(header, self._document.header, 1)[1])

    def _wrapped(self, name: str, lines: list[Any]) -> list[Any]:
        tag = f"framework:{name}"
        return [f"{INDENT}<{tag}{self._attributes_of(name)}>", *lines, f"{INDENT}</{tag}>"]

    def _attributes_of(self, wrapper: str) -> str:
        record = self._wrapper_attributes.get(wrapper)
        return _guarded(record, lambda: [_parts(record, None, 0)[0]]) if record else ""

    def chunks(self) -> Iterator[bytes]:
        header = self._header
        document = self._document
        root = document.root.name

        def opening() -> list[str]:
            declarations = f' xmlns="{document.namespace}" xmlns:framework="{FRAMEWORK_NAMESPACE}"'
            if "schemaLocation" in header:
                declarations += f' xmlns:xsi="{XSI_NAMESPACE}"'
                declarations += attribute("xsi:schemaLocation", header["schemaLocation"])
            is_scenario = document.doc == "scn"
            declarations += (
                self._attributes_of(root) if is_scenario else _parts(header, document.header, 0)[0]
            )
            return [
                DECLARATION,
                *map(comment, header.get("comments", ())),
                f"<{root}{declarations}>",
            ]

        closing = _guarded(header, lambda: [INDENT + comment(c) for c in self._closing_comments])
        lines = [_guarded(header, opening), *self._children, closing, f"</{root}>"]
        for part in lines:
            yield from part.chunks() if isinstance(part, _Section) else [_encoded([part])]


class _Template(NamedTuple):
    """Consecutive entries of one kind: the text round their numbers, and the slots of those."""

    rank: int
    pieces: list[str]
    slots: list[int]


def _templates(form: Form) -> list[_Template] | None:
    """The long way, with marks for the numbers. None if the form cannot be written."""
    marked = form.copy()
    mark = os.urandom(8).hex()
    for index, slot in enumerate(marked.slots):
        slot.item["value"] = f"{mark}{index}{mark}"
    templates = []
    for kind, records in groupby(marked.records, itemgetter("kind")):
        try:
            lines = [line for record in records for line in record_lines(record, 2)]
        except Unwritable:
            return None
        parts = "\n".join(lines).split(mark)
        rank = SCN.sections["scenario"].rank[kind]
        templates.append(_Template(rank, parts[::2], list(map(int, parts[1::2]))))
    return templates


def _with_writable_blocks(items: Iterable[Item]) -> Iterator[Item]:
    for item in items:
        is_unwritable = isinstance(item, Block) and not item.form.plan(_templates)
        yield from expanded([item]) if is_unwritable else (item,)


def _block_texts(block: Block) -> Iterator[tuple[int, str]]:
    texts = b",".join(spell_all(block.values)).decode().split(",")
    for slot in block.exact:
        texts[slot] = block.digits(slot) or texts[slot]
    for rank, pieces, slots in block.form.plan(_templates) or ():
        yield rank, "".join(interleaved(pieces, map(texts.__getitem__, slots)))


def _guarded(record: Record, lines: Callable[..., list[str]]) -> str:
    try:
        return "\n".join(lines())
    except Unwritable as error:
        raise error_at(record, str(error)) from None


def record_lines(record: Record, depth: int) -> list[str]:
    comments = [INDENT * depth + comment(text) for text in record.get("comments", ())]
    return comments + element_lines(
        record["kind"], record, element_of(record), depth, is_record=True
    )


def _scenario_lines(header: Record, entries: list[str]) -> list[str]:
    attributes, facts = _parts(header, element_of(header), 1)
    return [f"{INDENT}<scenario{attributes}>", *facts, *entries, f"{INDENT}</scenario>"]


def element_lines(
    name: str, node: Any, element: Element | None, depth: int, *, is_record: bool = False
) -> list[str]:
    if element and element.quantity:
        element = writable_as(node, element)
        name = element.name
    namespace, tag = _split(name)
    tag = f"framework:{tag}" if element and element.in_framework else tag
    # A prefix, as a default namespace would draw the children in too.
    declaration = attribute("xmlns:other", namespace) if namespace else ""
    tag = f"other:{tag}" if namespace else tag
    indent = INDENT * depth
    if not isinstance(node, dict):
        return [f"{indent}<{tag}{declaration}>{escaped(spell(node))}</{tag}>"]
    attributes, children = _parts(node, element, depth, is_record=is_record)
    text = escaped(_plain(node[TEXT_KEY])) if TEXT_KEY in node else ""
    opening = f"{indent}<{tag}{declaration}{attributes}"
    if children:
        return [f"{opening}>{text}", *children, f"{indent}</{tag}>"]
    return [f"{opening}>{text}</{tag}>" if text else f"{opening}/>"]


def _parts(
    node: Record, element: Element | None, depth: int, *, is_record: bool = True
) -> tuple[str, list[str]]:
    """The attributes of `node` as text, and the lines of its children."""
    attributes = ""
    known = []
    unknown = []
    skipped = bookkeeping_keys(element, is_record=is_record)
    names: set[str] = set()
    for key, value in node.items():
        if key == TEXT_KEY or value is None:
            continue
        if element and key in element.children:
            known.append(key)
        elif element and key in element.attributes:
            attributes += _known_attribute(node, element, key)
            names.add(key)
        elif key in skipped:
            continue
        elif isinstance(value, dict | list):
            for item in _flattened(value):
                unknown += element_lines(unescaped(key), item, None, depth + 1)
        else:
            attributes += _unknown_attribute(unescaped(key), spell(value), names)
    children = []
    if element:
        for key in sorted(known, key=element.rank.__getitem__):
            child = element.children[key]
            item = node[key]
            is_plain = (
                type(item) is dict
                and len(item) == 2
                and type(item.get("value")) in (int, float)
                and type(item.get("unit")) is str
            )
            if is_plain and (
                ends := _round_number(child.element, tuple(item), item.get("unit"), depth)
            ):
                children.append(f"{ends[0]}{item['value']}{ends[1]}")
                continue
            for each in item if child.repeats else [item]:
                children += element_lines(key, each, child.element, depth + 1)
    return attributes, children + unknown


@lru_cache(maxsize=1024)
def _round_number(element: Element, keys: tuple[str, ...], unit: Any, depth: int) -> list[str]:
    """The text before and after the value of a plain quantity. It is empty for any other."""
    if not (element.quantity and unit in element.quantity.units):
        return []
    example = {key: unit if key == "unit" else 123456789 for key in keys}
    return element_lines(element.name, example, element, depth + 1)[0].split("123456789")


def _known_attribute(node: Record, element: Element, key: str) -> str:
    text: str | None = spell(node[key], element.attributes[key])
    if element.quantity and key == "unit":
        text = written_unit(node, element)
    elif element.quantity and key == "value":
        text = more_digits(node) or text
    return "" if text is None else attribute(key, text)


def _unknown_attribute(name: str, text: str, taken: set[str]) -> str:
    namespace, local = _split(name)
    if name in taken or name == "xmlns":
        raise Unwritable(f"the attribute {quoted(name)} cannot be written a second time")
    taken.add(name)
    if namespace == _XML_NAMESPACE:
        return attribute(f"xml:{local}", text)
    prefix = f"ns{len(taken)}"
    declaration = attribute(f"xmlns:{prefix}", namespace) if namespace else ""
    return declaration + attribute(f"{prefix}:{local}" if namespace else local, text)


def _flattened(value: Any) -> Iterator[Any]:
    if isinstance(value, list):
        for item in value:
            yield from _flattened(item)
    elif value is not None:
        yield value


def _plain(value: Any) -> str:
    if isinstance(value, dict | list):
        raise Unwritable(f'"{TEXT_KEY}" must be a string')
    return spell(value)


def require_xml_name(name: str) -> None:
    _split(name)


@lru_cache(maxsize=1024)
def _split(name: str) -> tuple[str, str]:
    from lxml import etree

    try:
        qualified = etree.QName(etree.Element(name))
    except ValueError:
        raise Unwritable(f"{quoted(name)} is not a possible XML name") from None
    return qualified.namespace or "", qualified.localname
