"""The text of a well-formed XML file, in which single start tags can be replaced as it passes."""

import re
from collections.abc import Iterator

_MARKUP = re.compile(
    r"""(<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>|<[^\s<>/!?][^<>"']*(?:(?:"[^"]*"|'[^']*')[^<>"']*)*>)""",
    re.DOTALL | re.ASCII,
)
_OPEN_MARKUP = re.compile(r"<(!--|!\[CDATA\[|\?)")


class Tags:
    def __init__(self, texts: Iterator[str]) -> None:
        self._texts, self._rest = texts, ""
        #: Texts and start tags in turn, from the text before the tag with the ordinal `_first`.
        self._pieces, self._first = [""], 0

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
