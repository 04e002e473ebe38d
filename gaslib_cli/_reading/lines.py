"""The line on which each start tag begins.

libxml2 knows only where a tag ends, and loses count after line 65,535.
"""

import re
from itertools import accumulate

_NOT_A_TAG = re.compile(rb"<[!?]")
_CLOSERS = ((b"<!--", b"-->"), (b"<![CDATA[", b"]]>"), (b"<?", b"?>"), (b"<!", b">"))
_ALL_BUT_TAGS_AND_BREAKS = bytes(set(range(256)) - set(b"<\n"))


class TagLines:
    """Lines by ordinal: the number of start tags before the one in question."""

    def __init__(self) -> None:
        self.lines: list[int] = []
        #: The ordinal that `lines` starts with.
        self.first = 0
        self.current_line = 1
        self._held = b""

    def __getitem__(self, ordinal: int) -> int:
        index = ordinal - self.first
        return self.lines[index] if index < len(self.lines) else self.current_line

    def forget_before(self, ordinal: int) -> None:
        del self.lines[: ordinal - self.first]
        self.first = ordinal

    def feed(self, chunk: bytes) -> None:
        # In well-formed XML every other < opens a tag, so only these need skipping.
        text, self._held = self._held + chunk, b""
        pieces, position = [], 0
        last_mark = max(text.rfind(b"!"), text.rfind(b"?")) + 1
        while opening := _NOT_A_TAG.search(text, position, last_mark):
            start = opening.start()
            pieces.append(text[position:start])
            opener, closer = next(pair for pair in _CLOSERS if text.startswith(pair[0], start))
            position = text.find(closer, start + len(opener))
            if position < 0:
                self._held, position = text[start:], len(text)
                break
            pieces.append(b"\n" * text.count(b"\n", start, position))
        rest = text[position:]
        if rest.endswith(b"<"):
            rest, self._held = rest[:-1], b"<"
        pieces.append(rest)
        skeleton = b"".join(pieces).replace(b"</", b"  ").translate(None, _ALL_BUT_TAGS_AND_BREAKS)
        _, *lines, self.current_line = accumulate(
            map(len, skeleton.split(b"<")), initial=self.current_line
        )
        self.lines += lines
