"""Tells whether a file is still as it was when its records were written."""

import zlib
from collections.abc import Iterable, Iterator
from typing import TypeVar

from ..._data.records import CHECKSUM, is_header
from ..._data.records.blocks import Block, Item
from .source import Source

_Item = TypeVar("_Item", bound=Item)


def checksum_of(chunks: Iterable[bytes]) -> str:
    value = 0
    for chunk in chunks:
        value = zlib.crc32(chunk, value)
    return f"crc32:{value:08x}"


def with_checksum(source: Source, items: Iterable[_Item]) -> Iterable[_Item]:
    """The headers get it, if the file is one that could be edited in place."""
    if source.checksum:
        return _in_headers(items, source.checksum)
    if not source.is_xml or source.path is None:
        return items
    with source.open() as stream:
        return _in_headers(items, checksum_of(stream.chunks()))


def _in_headers(items: Iterable[_Item], checksum: str) -> Iterator[_Item]:
    for item in items:
        if not isinstance(item, Block) and "format" in item and is_header(item):
            item[CHECKSUM] = checksum
        yield item
