"""Keeps what came out of archives and pipes, so that each is unpacked only once."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import IO

from ..._errors import GaslibError, no_room
from .archives import zstd
from .source import Source

#: Offset and length in a temporary file.
Extent = tuple[int, int]


class Stash:
    """A temporary file in a packing so light that it costs next to no time."""

    def __init__(self) -> None:
        self._file: IO[bytes] = tempfile.TemporaryFile()  # noqa: SIM115 (closed by `close`)

    def close(self) -> None:
        with suppress(OSError):  # a full disk has been reported already
            self._file.close()

    def keep(self, source: Source) -> None:
        extents = []
        size = 0
        try:
            with source.open() as stream:
                for chunk in stream.chunks():
                    extents.append(self._write(zstd().compress(chunk, -1)))
                    size += len(chunk)
        except GaslibError as error:
            source.error = error
        source.data = source.stream = None
        source.stashed = partial(_StashedBytes, self._file.fileno(), extents)
        source.size = size

    def _write(self, data: bytes) -> Extent:
        try:
            offset = self._file.tell()
            self._file.write(data)
            self._file.flush()
        except OSError as error:
            raise no_room(error) from None
        return offset, len(data)


class _StashedBytes:
    def __init__(self, descriptor: int, extents: list[Extent]) -> None:
        self._chunks: Iterator[bytes] = (
            zstd().decompress(os.pread(descriptor, length, offset)) for offset, length in extents
        )
        self._rest = b""

    def read(self, size: int) -> bytes:
        rest = self._rest or next(self._chunks, b"")
        chunk = rest[:size]
        self._rest = rest[size:]
        return chunk
