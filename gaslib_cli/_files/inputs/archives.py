"""The members of archives and compressed files, as streams. Nothing is unpacked to disk."""

import os
import stat
import struct
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from functools import partial
from importlib import import_module
from typing import IO, Any

from ..._errors import GaslibError, no_room, reason
from .source import Source
from .streams import Blocks, Stream, UnpackingLimit, damaged

#: A member's name, and its content or why there is none.
Member = tuple[str, Stream | str]

_DECOMPRESSORS = {"bz2": "BZ2Decompressor", "lzma": "LZMADecompressor"}
#: As a power of 2. It is what zstd --long=31 writes, and only the part in use takes memory.
_LARGEST_ZSTD_WINDOW = 31
_PACKED_BYTES = 1 << 16
_UTF8_FLAG = 0x800
_UNICODE_PATH = 0x7075
_LINK = "it is a link, which is not followed in an archive"


def zstd() -> Any:
    return import_module("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")


def decompressed(stream: Stream, name: str, compression: str, expansion: UnpackingLimit) -> Stream:
    if compression == "gzip":
        raw = import_module(compression).open(Blocks(stream, name), "rb")
    elif compression == "zstd":
        options = {zstd().DecompressionParameter.window_log_max: _LARGEST_ZSTD_WINDOW}
        raw = _Concatenation(stream, lambda: zstd().ZstdDecompressor(options=options))
    else:
        raw = _Concatenation(
            stream, getattr(import_module(compression), _DECOMPRESSORS[compression])
        )
    return Stream(raw, name, is_packed=True, expansion=expansion)


class _Concatenation:
    """One compressed stream after another, with zeros between.

    The standard library's own readers end in silence at the first thing that is no stream.
    """

    def __init__(self, stream: Stream, decompressor: Callable[[], Any]) -> None:
        self._stream = stream
        self._new = decompressor
        self._current = decompressor()

    def read(self, size: int) -> bytes:
        while True:
            packed = b""
            if self._current.eof:
                packed = self._current.unused_data.lstrip(b"\0")
                while not packed and (more := self._stream.read(_PACKED_BYTES)):
                    packed = more.lstrip(b"\0")
                if not packed:
                    return b""
                self._current = self._new()
            elif self._current.needs_input and not (packed := self._stream.read(_PACKED_BYTES)):
                raise EOFError("it ends before its compressed data does")
            chunk: bytes = self._current.decompress(packed, size)
            if chunk:
                return chunk


def tar_members(stream: Stream, name: str) -> Iterator[Member]:
    import tarfile

    blocks: Any = Blocks(stream, name)
    try:
        archive: Any = tarfile.TarFile(fileobj=blocks, encoding="utf-8", errors="backslashreplace")
        while (member := archive.next()) is not None:
            archive.members.clear()  # or it would remember every member
            if member.issym() or member.islnk():
                yield member.name, _LINK
            elif member.issparse():
                yield member.name, "it is a sparse file; unpack the archive first"
            elif member.isfile():
                content: Any = _Slice(stream, member.size)
                yield member.name, (part := Stream(content, name, is_packed=True))
                if part.has_failed:
                    return
    except (tarfile.TarError, ValueError, OverflowError, RecursionError) as error:
        raise damaged(name, error) from None
    # tarfile takes a header that is cut off or garbled for the end of the archive.
    if blocks.last_read != bytes(tarfile.BLOCKSIZE):
        raise damaged(name, "it does not end as a tar file must")
    blocks.drain()


class _Slice:
    """The next `size` bytes of a stream."""

    def __init__(self, stream: Stream, size: int) -> None:
        self._stream = stream
        self._left = size

    def read(self, size: int) -> bytes:
        if self._left <= 0:
            return b""
        chunk = self._stream.read(min(size, self._left))
        if not chunk:
            raise EOFError("it ends in the middle of a member")
        self._left -= len(chunk)
        return chunk


def zip_members(
    stream: Stream, name: str, expansion: UnpackingLimit, file: IO[bytes] | None
) -> Iterator[Member]:
    """A zip file has its index at the end, so one that is no `file` on disk is copied first."""
    with nullcontext(file) if file else stream.copy() as seekable:
        yield from _zip_members(seekable, name, expansion)


def _zip_members(file: IO[bytes], name: str, expansion: UnpackingLimit) -> Iterator[Member]:
    import zipfile

    try:
        archive = zipfile.ZipFile(file)
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise damaged(name, error) from None
    expansion.foresee(sum(member.file_size for member in archive.infolist()))
    for member in archive.infolist():
        path = _name_of(member)
        if path.endswith("/"):
            continue
        if stat.S_ISLNK(member.external_attr >> 16):
            yield path, _LINK
        elif member.flag_bits & 1:
            yield path, "it is encrypted"
        else:
            try:
                raw = archive.open(member)
            except NotImplementedError:
                method = getattr(zipfile, "compressor_names", {}).get(member.compress_type)
                yield path, f"it is packed with {method or 'an unknown method'}; unzip it first"
                continue
            except (zipfile.BadZipFile, OSError, ValueError, RuntimeError) as error:
                raise GaslibError(f"cannot unpack {path}: {reason(error)}", name) from None
            with raw:
                yield path, Stream(raw, f"{name}/{path}", is_packed=True, expansion=expansion)


def _name_of(member: Any) -> str:
    """Many programs write UTF-8 without setting its flag, or put it in an extra field."""
    if member.flag_bits & _UTF8_FLAG:
        return str(member.filename)
    raw = member.orig_filename.encode("cp437")
    extra = member.extra
    while len(extra) >= 4:
        kind, size = struct.unpack_from("<HH", extra)
        if kind == _UNICODE_PATH and extra[4:9] == struct.pack("<BL", 1, zlib.crc32(raw)):
            raw = extra[9 : 4 + size]
            break
        extra = extra[4 + size :]
    try:
        return str(raw.decode())
    except UnicodeDecodeError:
        return str(member.filename)


# Keeps what came out of archives and pipes, so that each is unpacked only once.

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
