"""Records as JSON Lines."""

from collections.abc import Iterable, Iterator

import orjson

from ..._data.records import Record
from ..._data.records.blocks import Block, Item
from ..._data.records.results import without_place
from ..._errors import GaslibError

_LINES_AT_ONCE = 512
_OPTIONS = orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY


def json_line(record: Record) -> bytes:
    return orjson.dumps(without_place(record) if "readAt" in record else record, option=_OPTIONS)


def json_lines(items: Iterable[Item], *, promptly: bool = False) -> Iterator[bytes]:
    """Many at a time, or `promptly` one by one for a stream that may be slow to come."""
    lines: list[bytes] = []
    try:
        for item in items:
            lines.append(item.json_lines() if isinstance(item, Block) else json_line(item))
            if promptly or isinstance(item, Block) or len(lines) >= _LINES_AT_ONCE:
                yield b"".join(lines)
                lines = []
    except GaslibError:
        if lines:  # what came before a fault is passed on, however much of it there is
            yield b"".join(lines)
        raise
    if lines:
        yield b"".join(lines)
