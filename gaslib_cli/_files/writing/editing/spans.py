"""Where the elements of a well-formed XML text begin and end."""

import re

from ..tags import OTHER_MARKUP, START_TAG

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
