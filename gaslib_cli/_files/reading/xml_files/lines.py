"""The line on which each start tag begins.

libxml2 knows only where a tag ends, and loses count after line 65,535.
"""

import re
from collections import deque
from itertools import accumulate

_START_BYTES = 4096
_NOT_A_TAG = re.compile(rb"<[!?]")
_CLOSERS = ((b"<!--", b"-->"), (b"<![CDATA[", b"]]>"), (b"<?", b"?>"), (b"<!", b">"))
_ALL_BUT_TAGS_AND_BREAKS = bytes(set(range(256)) - set(b"<\n\1"))
# In the text that is scanned, \0 stands for a comment and \1 for each line break in it.
_PADDED_COMMENTS = rb"<(?!/)[^<]*(?<!/)>(?=[\0\1]*\s)(?=\s*\0)[\s\0\1]*</"


class TagLines:
    """Lines by ordinal: the number of start tags before the one in question."""

    def __init__(self) -> None:
        self._lines: list[int] = []
        #: The ordinal that `_lines` starts with.
        self._first = 0
        self._last_line = 1
        # Text is looked at only when a line in it is asked for, which may be never.
        self._waiting: deque[bytes] = deque()
        self._held = b""
        self._padded: set[int] = set()

    def __getitem__(self, ordinal: int) -> int:
        """Past the last tag, the last line so far."""
        found = self.every(1, ordinal, 1)
        return found[0] if found else self._last_line

    def every(self, step: int, ordinal: int, count: int) -> list[int]:
        start = ordinal - self._first
        self._reach(start + step * (count - 1))
        return self._lines[start : start + step * count : step]

    def is_padded(self, ordinal: int) -> bool:
        """Whether the element holds just comments, with white space beside them."""
        self._reach(ordinal - self._first + 1)
        return ordinal in self._padded

    def forget_before(self, ordinal: int) -> None:
        self._reach(ordinal - self._first - 1)
        del self._lines[: ordinal - self._first]
        self._first = ordinal

    def feed(self, chunk: bytes) -> None:
        self._waiting += (chunk[:_START_BYTES], chunk[_START_BYTES:])

    def _reach(self, index: int) -> None:
        while index >= len(self._lines) and self._waiting:
            self._scan(self._waiting.popleft())

    def _scan(self, chunk: bytes) -> None:
        # In well-formed XML every other < opens a tag, so only these need skipping.
        text = self._held + chunk
        self._held = b""
        pieces = []
        position = 0
        last_mark = max(text.rfind(b"!"), text.rfind(b"?")) + 1
        while opening := _NOT_A_TAG.search(text, position, last_mark):
            start = opening.start()
            pieces.append(text[position:start])
            opener, closer = next(pair for pair in _CLOSERS if text.startswith(pair[0], start))
            position = text.find(closer, start + len(opener))
            if position < 0:
                self._held = text[start:]
                position = len(text)
                break
            pieces.append(b"\0" + b"\1" * text.count(b"\n", start, position))
            position += len(closer)
        rest = text[position:]
        if rest.endswith(b"<"):
            rest = rest[:-1]
            self._held = b"<"
        pieces.append(rest)
        tags = b"".join(pieces)
        ordinal = self._first + len(self._lines)
        counted = 0
        if len(pieces) > 1:
            for padded in re.finditer(_PADDED_COMMENTS, tags):
                span = counted, (counted := padded.start())
                ordinal += tags.count(b"<", *span) - tags.count(b"</", *span)
                self._padded.add(ordinal)
        skeleton = tags.replace(b"</", b"  ").translate(None, _ALL_BUT_TAGS_AND_BREAKS)
        _, *lines, self._last_line = accumulate(
            map(len, skeleton.split(b"<")), initial=self._last_line
        )
        self._lines += lines
