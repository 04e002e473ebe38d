"""From one file to the sources in it: itself, or what it holds under layers of packing."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext
from typing import IO

from .. import _limits
from .._errors import GaslibError
from . import sniff
from .files import File, is_hidden
from .sniff import has_ending, without_ending
from .source import PORTABLE_BYTES, STDIN, Source, open_file
from .streams import Expansion, Stream, reason

_PACKED_ENDINGS = (*sniff.ARCHIVE_ENDINGS, *sniff.COMPRESSED_ENDINGS)
_EXPECTED_ENDINGS = (*sniff.GASLIB_ENDINGS, *sniff.ARCHIVE_ENDINGS)


def sources_in(file: File) -> Iterator[Source]:
    """A file that cannot be read comes as a source with an error, so that a batch goes on."""
    try:
        if file.error:
            raise file.error
        with _opened(file) as raw:
            stream = Stream(raw, file.name)
            status = None if file.path == STDIN or file.reopen else os.fstat(raw.fileno())
            size = status.st_size if status and stat.S_ISREG(status.st_mode) else None
            expansion = Expansion(file.name, lambda: size or stream.position)
            on_disk = None if size is None else (raw, size)
            yield from _unpack(file, stream, expansion, 0, on_disk)
    except GaslibError as error:
        yield Source(file.name, file.relative, error)
    except OSError as error:
        yield Source(file.name, file.relative, GaslibError(reason(error), file.name))


def _opened(file: File) -> AbstractContextManager[IO[bytes]]:
    if file.reopen:
        return nullcontext(file.reopen())
    if file.path != STDIN:
        return open_file(file.path, file.name)
    if sys.stdin is None:
        raise GaslibError("no input: standard input is closed")
    return nullcontext(sys.stdin.buffer)


def rereadable(file: File, cleanup: ExitStack) -> File:
    """`file`, with a temporary copy behind it if it is a pipe."""
    if file.error or (file.path != STDIN and os.path.isfile(file.path)):
        return file
    try:
        stream = Stream(cleanup.enter_context(_opened(file)), file.name)
        if stream.peek().startswith(b"{"):  # records are spooled anyway, and so read only once
            return file._replace(reopen=lambda: stream)
        copy = cleanup.enter_context(stream.copy())
    except GaslibError as error:
        return file._replace(error=error)

    def from_start() -> IO[bytes]:
        copy.seek(0)
        return copy

    return file._replace(reopen=from_start)


def _unpack(
    file: File,
    stream: Stream,
    expansion: Expansion,
    depth: int,
    on_disk: tuple[IO[bytes], int] | None = None,
) -> Iterator[Source]:
    content = sniff.sniff(stream)
    is_expected = file.is_named or has_ending(file.name, _EXPECTED_ENDINGS)
    if content.syntax in (sniff.TAR, sniff.ZIP, *sniff.COMPRESSIONS):
        # Office documents and wheels are zip files too.
        if is_expected or file.name.lower().endswith(_PACKED_ENDINGS):
            yield from _unpack_layer(file, stream, content.syntax, expansion, depth, on_disk)
        return
    is_gaslib = content.doc or content.has_records
    if not (is_expected or is_gaslib or has_ending(file.name, (".jsonl",))):
        return
    if content.syntax == sniff.JSON and not (is_expected or is_gaslib):
        return  # somebody else's data
    if content.syntax == sniff.OTHER:
        raise GaslibError("neither XML, JSON Lines nor a known archive", file.name, 1)
    if content.syntax == sniff.EMPTY and not has_ending(file.name, sniff.GASLIB_ENDINGS):
        raise GaslibError("no input" if file.name == STDIN else "the file is empty", file.name)
    source = Source(file.name, file.relative)
    source.is_xml, source.doc = content.syntax != sniff.JSON, content.doc
    if source.doc is None and has_ending(file.name, (".net",)) and source.is_xml:
        source.doc = "net"  # so that its scenarios learn that their net is broken, not absent
    if on_disk:
        source.path, source.size = file.path, on_disk[1]
    elif (depth or source.is_xml) and len(data := stream.peek(PORTABLE_BYTES)) < PORTABLE_BYTES:
        source.data, source.size = data, len(data)
    else:
        source.stream = stream
    yield source


def _unpack_layer(
    file: File,
    stream: Stream,
    syntax: str,
    expansion: Expansion,
    depth: int,
    on_disk: tuple[IO[bytes], int] | None,
) -> Iterator[Source]:
    from . import archives

    if depth >= _limits.ARCHIVE_DEPTH:
        cause = f"packed in more than the limit of {_limits.ARCHIVE_DEPTH} layers"
        raise GaslibError(cause, file.name)
    if syntax in sniff.COMPRESSIONS:
        inner = archives.decompressed(stream, file.name, syntax, expansion)
        relative = without_ending(file.relative, sniff.COMPRESSED_ENDINGS)
        yield from _unpack(file._replace(relative=relative), inner, expansion, depth + 1)
        return
    if syntax == sniff.TAR:
        members = archives.tar_members(stream, file.name)
    else:
        members = archives.zip_members(stream, file.name, expansion, on_disk and on_disk[0])
    folder = without_ending(file.relative, sniff.ARCHIVE_ENDINGS)
    for name, content in members:
        parts = [part for part in name.replace("\\", "/").split("/") if part not in ("", ".")]
        if any(map(is_hidden, parts)):
            continue
        # An archive that packs a folder of its own name should not repeat that name.
        inside = parts[1:] if parts[1:] and parts[0] == os.path.basename(folder) else parts
        member = File("", "/".join([file.name, *parts]), "/".join([folder, *inside]), False)
        try:
            if isinstance(content, Stream):
                yield from _unpack(member, content, expansion, depth + 1)
            elif has_ending(member.name, _EXPECTED_ENDINGS):
                raise GaslibError(f"cannot read: {content}", member.name)
        except GaslibError as error:
            yield Source(member.name, member.relative, error)
