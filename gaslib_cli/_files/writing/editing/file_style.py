"""How a file writes its elements, so that new ones look like the others."""

import re
from functools import cached_property

from ..gaslib_xml import INDENT
from ..tags import START_TAG, attributes_in, in_quotes
from .spans import ElementSpan, space_before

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
