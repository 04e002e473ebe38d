"""The changes of a text that turn its elements into others. Each touches only what differs."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from difflib import SequenceMatcher
from functools import cached_property
from itertools import zip_longest
from typing import Any, NamedTuple

import orjson

from ..._data.format.grammar import Element, spell
from ..._data.records import TEXT_KEY, Record, bookkeeping_keys, name_of, unescaped
from ..._data.units.values import more_digits
from ..._errors import quoted
from .gaslib_xml import (
    INDENT,
    Unwritable,
    comment,
    element_lines,
    escaped,
    escaped_value,
    require_xml_name,
    writable_as,
)
from .patch import OTHER_MARKUP, START_TAG, attributes_in, in_quotes, renamed, with_attribute

_TAG = re.compile(f"{OTHER_MARKUP}|({START_TAG})|(</[^>]*>)", re.DOTALL | re.ASCII)
_START_TAG = re.compile(f"{OTHER_MARKUP}|({START_TAG})", re.DOTALL | re.ASCII)
_NAME = re.compile(r"<([^\s/>:]+:)?([^\s/>]+)", re.ASCII)


class ElementSpan:
    """One element. Its fields are offsets in the text."""

    __slots__ = ("children", "content_end", "content_start", "end", "name", "prefix", "start")

    def __init__(self, text: str, start: int, content_start: int) -> None:
        names = _NAME.match(text, start)
        assert names is not None
        #: With its colon, if there is one.
        self.prefix: str = names[1] or ""
        self.name: str = names[2]
        self.start = start
        self.content_start = self.content_end = self.end = content_start
        self.children: list[ElementSpan] = []

    @property
    def has_end_tag(self) -> bool:
        return self.content_end < self.end

    def child(self, name: str) -> "ElementSpan | None":
        return next((child for child in self.children if child.name == name), None)


def tag_offsets(text: str) -> list[int]:
    """Of each start tag, so by the ordinals that the reader gives."""
    return [tag.start() for tag in _START_TAG.finditer(text) if tag.lastindex]


def span_at(text: str, offset: int) -> ElementSpan:
    open_spans: list[ElementSpan] = []
    for tag in _TAG.finditer(text, offset):
        if tag[1]:
            span = ElementSpan(text, *tag.span())
            if not tag[1].endswith("/>"):
                open_spans.append(span)
                continue
        elif tag[2]:
            span = open_spans.pop()
            span.content_end, span.end = tag.span()
        else:
            continue
        if not open_spans:
            return span
        open_spans[-1].children.append(span)
    raise AssertionError("the text is not well formed")


def space_before(text: str, offset: int) -> int:
    """Where the white space before the offset starts, but no earlier than its line break."""
    start = offset
    while start and text[start - 1] in " \t":
        start -= 1
    for mark in "\n\r":
        start -= bool(start) and text[start - 1] == mark
    return start


# How a file writes its elements, so that new ones look like the others.

_LINE = re.compile(rf"( *)({START_TAG})?(.*)", re.DOTALL)
_END_TAG = re.compile(r"</(?:framework:)?([^>:]+)>\Z")


class FileStyle:
    def __init__(self, text: str, offsets: list[int]) -> None:
        """`offsets` are those of its start tags."""
        self._text = text
        self._offsets = offsets

    def gap_before(self, offset: int) -> str:
        """The line break and the indent there."""
        return self._text[space_before(self._text, offset) : offset]

    def gap_within(self, parent: ElementSpan) -> str:
        if parent.children:
            return self.gap_before(parent.children[-1].start)
        gap = self.gap_before(parent.start)
        return gap + self._indent if _breaks_line(gap) else ""

    @cached_property
    def _indent(self) -> str:
        """Of one level."""
        gaps = [self.gap_before(offset) for offset in self._offsets[1:50]]
        indents = [gap.lstrip("\r\n") for gap in gaps if _breaks_line(gap)]
        return min(filter(None, indents), key=len, default="" if indents else "  ")

    def written(self, lines: list[str], parent: ElementSpan, like: ElementSpan | None) -> str:
        """The lines of the XML writer as a child of `parent`, each with the gap before it."""
        gap = self.gap_before(like.start) if like else self.gap_within(parent)
        is_one_line = not _breaks_line(gap) or bool(
            like and like.children and not _breaks_line(self.gap_before(like.children[0].start))
        )
        text = ""
        for line in lines:
            parts = _LINE.fullmatch(line)
            assert parts is not None
            indent, tag, rest = parts.groups()
            if not (text and is_one_line):
                text += gap + self._indent * (len(indent) // len(INDENT))
            prefix = parent.prefix if "framework:" in (tag or rest) else self._root_prefix
            if not rest.startswith("<!--"):
                rest = _END_TAG.sub(rf"</{prefix}\1>", rest)
            if tag:
                tag = self._styled(tag, prefix)
                if like and not indent:  # a file may declare the namespace on each element
                    tag = re.sub(r"(?=[\s/>])", lambda _: self._namespaces(like), tag, count=1)
            text += (tag or "") + rest
        return text

    def _namespaces(self, span: ElementSpan) -> str:
        tag = self._text[span.start : span.content_start]
        return "".join(re.findall(r"""\sxmlns(?::\w+)?=(?:"[^"]*"|'[^']*')""", tag))

    @cached_property
    def _root_prefix(self) -> str:
        return ElementSpan(self._text, self._offsets[0], 0).prefix

    def _styled(self, tag: str, prefix: str) -> str:
        span = ElementSpan(tag, 0, len(tag))
        attributes = attributes_in(tag)
        example = self._examples.get(span.name)
        for name in ("unit", "value", "from", "id"):
            example = example or (self._examples.get(f"@{name}") if name in attributes else None)
        known = attributes_in(example or "")
        quote = next((found[2] for found in known.values()), '"')
        in_order = (name for name in known if name in attributes)
        names = [next(in_order) if name in known else name for name in attributes]
        text = "".join(f" {name}={in_quotes(attributes[name][3], quote)}" for name in names)
        end = ">"
        if tag.endswith("/>"):
            end = " />" if self._examples.get("/>", "").endswith(" />") else "/>"
        return f"<{'other:' if span.prefix == 'other:' else prefix}{span.name}{text}{end}"

    @cached_property
    def _examples(self) -> dict[str, str]:
        """The first start tag of each name, the first with each attribute, and an empty one."""
        examples: dict[str, str] = {}
        pattern = re.compile(START_TAG)
        for offset in self._offsets:
            name = ElementSpan(self._text, offset, 0).name
            if name not in examples and (found := pattern.match(self._text, offset)):
                tag = found[0]
                for key in (name, tag[-2:], *(f"@{each}" for each in attributes_in(tag))):
                    examples.setdefault(key, tag)
        return examples


def _breaks_line(gap: str) -> bool:
    return gap.startswith(("\r", "\n"))


# The changes of a text that turn its elements into others. Each touches only what differs.

#: A comment after an element, on the same line, stays with that element.
_TRAILING_COMMENT = re.compile(r"[ \t]*<!--(?:(?!-->)[^\r\n])*-->(?=[ \t]*[\r\n])")
_Children = dict[str, list[tuple[Any, Element | None]]]


class Replacement(NamedTuple):
    start: int
    end: int
    #: Orders the insertions at one place.
    rank: float
    text: str


class NewElement(NamedTuple):
    name: str
    #: As the XML writer gives them.
    lines: list[str]


class ElementEdits:
    """Its methods raise Unwritable for what cannot be placed with certainty."""

    def __init__(self, text: str, style: FileStyle) -> None:
        self._text = text
        self._style = style
        self.replacements: list[Replacement] = []
        #: Whether more has changed than the numbers and units of quantities.
        self.are_structural = False
        self._removed_comments: set[int] = set()

    def _replace(self, start: int, end: int, text: str, rank: float = 0) -> None:
        self.replacements.append(Replacement(start, end, rank, text))

    def change(
        self,
        span: ElementSpan,
        old: Record,
        new: Record,
        element: Element | None,
        *,
        is_record: bool = False,
    ) -> None:
        self.change_tag(span, old, new, element, is_record=is_record)
        self.change_children(span, old, new, element, is_record=is_record)
        if old.get(TEXT_KEY) != new.get(TEXT_KEY):
            self._change_text(span, new.get(TEXT_KEY, ""))

    def change_tag(
        self,
        span: ElementSpan,
        old: Record,
        new: Record,
        element: Element | None,
        *,
        is_record: bool,
    ) -> None:
        tag = before = self._text[span.start : span.content_start]
        is_quantity = bool(element and element.quantity)
        for key in _differing(old, new, element, is_record):
            if _is_child(key, old, new, element) or (is_quantity and key == "unit"):
                continue
            if key.startswith("{"):
                raise Unwritable(f"the attribute {quoted(key)} is of another namespace")
            tag = with_attribute(tag, unescaped(key), _attribute_text(tag, new, key, element))
            self.are_structural |= not (is_quantity and key == "value" and key in new)
        if element and is_quantity:
            writable_as(new, element)
            if new.get("implied") and not old.get("implied") and old["unit"] != new["unit"]:
                raise Unwritable(
                    f"its {element.name} has no unit, but the file has {old['unit']}; give the "
                    f"unit too, or set only .{element.name}.value"
                )
            if old["unit"] != new["unit"] or (old.get("implied") and not new.get("implied")):
                tag = with_attribute(tag, "unit", escaped_value(new["unit"]))
        if is_record and old["kind"] != new["kind"]:
            tag = renamed(tag, new["kind"])
            self._replace(
                span.content_end,
                span.end,
                renamed(self._text[span.content_end : span.end], new["kind"]),
            )
            self.are_structural = True
        if tag != before:  # its last characters may be needed to give it children
            self._replace(span.start, span.content_start - _closer(before), tag[: -_closer(tag)])

    def change_children(
        self,
        span: ElementSpan,
        old: Record,
        new: Record,
        element: Element | None,
        *,
        is_record: bool,
        adds: bool = True,
    ) -> list[NewElement]:
        """Gives the children of new names, which the caller must add unless it `adds` them."""
        keys = [
            key
            for key in _differing(old, new, element, is_record)
            if _is_child(key, old, new, element)
        ]
        if not keys:
            return []
        keys += [
            name for name in ("flow", "power") if {"flow", "power"} & {*keys} and name not in keys
        ]
        before = _children(old, keys, element)
        after = _children(new, keys, element)
        added = []
        for key in {**before, **after}:
            name = unescaped(key).rpartition("}")[2]
            spans = [child for child in span.children if child.name == name]
            if len(spans) != len(before.get(key, ())):
                raise Unwritable(
                    f"<{name}> occurs more than once, so it is not clear which to change"
                )
            if spans:
                self._change_list(span, spans, key, before[key], after.get(key, []))
            else:
                added += [_new_element(key, *item) for item in after[key]]
        if adds:
            self.add(
                span,
                element,
                added,
                new["kind"] if is_record and old["kind"] != new["kind"] else "",
            )
        return added

    def _change_list(
        self,
        parent: ElementSpan,
        spans: list[ElementSpan],
        key: str,
        old: list[tuple[Any, Element | None]],
        new: list[tuple[Any, Element | None]],
    ) -> None:
        """Of the children that have one name."""
        runs: Sequence[tuple[str, int, int, int, int]] = [("replace", 0, len(old), 0, len(new))]
        if len(old) > 1 or len(new) > 1:
            identities = [[_identity(item) for item, _ in side] for side in (old, new)]
            runs = SequenceMatcher(None, identities[0], identities[1], autojunk=False).get_opcodes()
        for _, old_start, old_end, new_start, new_end in runs:
            for was, becomes in zip_longest(range(old_start, old_end), range(new_start, new_end)):
                if becomes is None:
                    self.delete(spans[was])
                elif was is None:
                    like = spans[max(old_end - 1, 0)]
                    place = self._after(like) if old_end else space_before(self._text, like.start)
                    self._insert(place, _new_element(key, *new[becomes]), parent, like, -1)
                elif isinstance(new[becomes][0], dict):
                    self.change(spans[was], old[was][0], *new[becomes])
                elif old[was][0] != new[becomes][0]:
                    self._change_text(spans[was], new[becomes][0])

    def _change_text(self, span: ElementSpan, value: object) -> None:
        if "<" in self._text[span.content_start : span.content_end]:
            raise Unwritable(f"the text of <{span.name}> is mixed with comments or elements")
        self.are_structural = True
        self._fill(span, escaped(spell(value)))

    def _fill(self, span: ElementSpan, content: str, name: str = "") -> None:
        if span.has_end_tag:
            self._replace(span.content_start, span.content_end, content)
        else:
            start = span.end - _closer(self._text[span.start : span.end])
            self._replace(start, span.end, f">{content}</{span.prefix}{name or span.name}>")

    def add(
        self, parent: ElementSpan, layout: Element | None, added: list[NewElement], name: str = ""
    ) -> None:
        """Each goes after the last of its name, or else where the schema wants it.

        `name` is the new one of the parent.
        """
        ranks = layout.rank if layout else {}
        added = sorted(added, key=lambda new: ranks.get(new.name, math.inf))
        if added and not parent.children:
            self.are_structural = True
            content = self._text[parent.content_start : parent.content_end].rstrip()
            content += "".join(self._style.written(new.lines, parent, None) for new in added)
            closing = self._style.gap_before(parent.start) if self._style.gap_within(parent) else ""
            self._fill(parent, content + closing, name)
            return
        last = {child.name: child for child in parent.children}
        for new in added:
            rank = ranks.get(new.name, math.inf)
            earlier = [child for child in last.values() if ranks.get(child.name, math.inf) <= rank]
            like = last.get(new.name) or max(earlier, key=lambda child: child.start, default=None)
            place = self._after(like) if like else parent.content_start
            self._insert(place, new, parent, like, rank)

    def _insert(
        self,
        place: int,
        new: NewElement,
        parent: ElementSpan,
        like: ElementSpan | None,
        rank: float,
    ) -> None:
        self.are_structural = True
        self._replace(place, place, self._style.written(new.lines, parent, like), rank)

    def _after(self, span: ElementSpan) -> int:
        trailing = _TRAILING_COMMENT.match(self._text, span.end)
        return trailing.end() if trailing else span.end

    def delete(self, span: ElementSpan) -> None:
        self.are_structural = True
        self._replace(space_before(self._text, span.start), span.end, "")

    def change_comments(self, span: ElementSpan, old: list[str], new: list[str]) -> None:
        """Those before the element, or in it."""
        for text in (Counter(old) - Counter(new)).elements():
            start, end = self._last_comment(text, span.end)
            self._replace(space_before(self._text, start), end, "")
        gap = self._style.gap_before(span.start)
        for text in (Counter(new) - Counter(old)).elements():
            self.are_structural = True
            self._replace(span.start, span.start, comment(text) + gap, math.inf)

    def _last_comment(self, text: str, before: int) -> tuple[int, int]:
        """Where it starts and ends. It is mostly near, so the search goes backwards."""
        pattern = re.compile("\r?\n".join(map(re.escape, f"<!--{text}-->".split("\n"))))
        first_line = f"<!--{text}".partition("\n")[0]
        start = before
        while (start := self._text.rfind(first_line, 0, start)) >= 0:
            found = pattern.match(self._text, start, before)
            if found and start not in self._removed_comments:
                self._removed_comments.add(start)
                return found.span()
        raise Unwritable(f"the comment {quoted(text)} cannot be found in the file")

    def result(self, encodable: Callable[[str], str]) -> str:
        pieces: list[str] = []
        position = 0
        for start, end, _, text in sorted(self.replacements, key=lambda each: each[:3]):
            if start < position:
                raise Unwritable("two of the changes are at the same place")
            pieces += self._text[position:start], encodable(text)
            position = end
        return "".join(pieces) + self._text[position:]


def _closer(tag: str) -> int:
    """The length of the > or /> that ends it, with any space before that."""
    return len(tag) - len(tag.rstrip("/> \t\r\n"))


def _differing(old: Record, new: Record, element: Element | None, is_record: bool) -> list[str]:
    keys = [key for key in {**old, **new} if old.get(key) != new.get(key) and key != TEXT_KEY]
    reserved = bookkeeping_keys(element, is_record=is_record)
    return [key for key in keys if key not in reserved]


def _is_child(key: str, old: Record, new: Record, element: Element | None) -> bool:
    if element and (key in element.children or key in element.attributes):
        return key in element.children
    are_nested = {
        isinstance(side[key], dict | list) for side in (old, new) if side.get(key) is not None
    }
    if len(are_nested) > 1:
        raise Unwritable(f"{quoted(key)} would turn from an attribute into an element, or back")
    return True in are_nested


def _attribute_text(tag: str, node: Record, key: str, element: Element | None) -> str | None:
    value = node.get(key)
    if value is None:
        return None
    attribute = element.attributes.get(key) if element else None
    if not attribute:
        require_xml_name(unescaped(key))
    old = attributes_in(tag).get(key) if isinstance(value, bool) else None
    if old and old[3] in ("true", "false"):
        attribute = None  # which spells it as a word too
    digits = more_digits(node) if element and element.quantity and key == "value" else None
    return digits or escaped_value(spell(value, attribute))


def _children(node: Record, keys: list[str], element: Element | None) -> _Children:
    """By the name that they have in XML, where a flow in kW is a power."""
    children: _Children = {}
    for key in keys:
        value = node.get(key)
        child = element.children.get(key) if element else None
        for item in value if isinstance(value, list) else [] if value is None else [value]:
            holder = child.element if child else None
            if holder and holder.is_bound:
                holder = writable_as(item, holder)
            children.setdefault(holder.name if holder else key, []).append((item, holder))
    return children


def _identity(item: object) -> object:
    """What tells it from its siblings."""
    if isinstance(item, dict):
        return name_of(item) or item.get("bound") or orjson.dumps(item, option=orjson.OPT_SORT_KEYS)
    return str(item)


def _new_element(key: str, item: object, element: Element | None) -> NewElement:
    return NewElement(key, element_lines(unescaped(key), item, element, 0))
