"""The text of a well-formed XML file, in which single start tags can be replaced as it passes."""

import re
from collections.abc import Iterator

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
