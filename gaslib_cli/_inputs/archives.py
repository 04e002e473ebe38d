"""The members of archives and compressed files, as streams. Nothing is unpacked to disk."""

import stat
from collections.abc import Iterator
from contextlib import nullcontext
from importlib import import_module
from typing import IO, Any

from .._errors import GaslibError
from .streams import Blocks, Expansion, Stream, damaged, reason

#: A member's name, and its content or why there is none.
Member = tuple[str, Stream | str]

_LINK = "it is a link, which is not followed in an archive"


def decompressed(stream: Stream, name: str, compression: str, expansion: Expansion) -> Stream:
    raw = import_module(compression).open(Blocks(stream, name), "rb")
    return Stream(raw, name, is_packed=True, expansion=expansion)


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
    stream: Stream, name: str, expansion: Expansion, file: IO[bytes] | None
) -> Iterator[Member]:
    """A zip file has its index at the end, so one that is no `file` on disk is copied first."""
    with nullcontext(file) if file else stream.copy() as seekable:
        yield from _zip_members(seekable, name, expansion)


def _zip_members(file: IO[bytes], name: str, expansion: Expansion) -> Iterator[Member]:
    import zipfile

    try:
        archive = zipfile.ZipFile(file)
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError) as error:
        raise damaged(name, error) from None
    expansion.foresee(sum(member.file_size for member in archive.infolist()))
    for member in archive.infolist():
        if member.filename.endswith("/"):
            continue
        if stat.S_ISLNK(member.external_attr >> 16):
            yield member.filename, _LINK
        elif member.flag_bits & 1:
            yield member.filename, "it is encrypted"
        else:
            try:
                raw = archive.open(member)
            except (zipfile.BadZipFile, OSError, ValueError, RuntimeError) as error:
                raise GaslibError(
                    f"cannot unpack {member.filename}: {reason(error)}", name
                ) from None
            with raw:
                inner = f"{name}/{member.filename}"
                yield member.filename, Stream(raw, inner, is_packed=True, expansion=expansion)
