"""From one file to the sources in it: itself, or what it holds under layers of packing."""

import os
import re
import stat
import sys
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from typing import IO

from ..._errors import Excludable, GaslibError, NoInput, Notice, display_name, reason
from ..reading.read_options import ARCHIVE_DEPTH
from ..reading.xml_prolog import what_it_is
from . import sniff
from .files import File, Identity, Scope, common_directory, files_of, is_hidden, path_parts
from .sniff import has_ending, is_backup, without_ending
from .source import PORTABLE_BYTES, STDIN, Source, open_file
from .streams import Stream, UnpackingLimit

_PACKED_ENDINGS = (*sniff.ARCHIVE_ENDINGS, *sniff.COMPRESSED_ENDINGS)
_EXPECTED_ENDINGS = (*sniff.GASLIB_ENDINGS, *sniff.ARCHIVE_ENDINGS)


def sources_in(file: File, scope: Scope) -> Generator[Source, None, None]:
    """A file that cannot be read comes as a source with an error, so that a batch goes on."""
    if file.may_be_state:
        scope.note_state(file)
    try:
        if file.error:
            raise file.error
        with _opened(file) as raw:
            stream = Stream(raw, file.name)
            status = None if file.path == STDIN else os.fstat(raw.fileno())
            size = status.st_size if status and stat.S_ISREG(status.st_mode) else None
            expansion = UnpackingLimit(file.name, lambda: size or stream.position)
            on_disk = None if size is None else (raw, size)
            if file.is_named and file.path.lower().endswith(sniff.WORKBOOK_ENDINGS):
                yield _workbook(file, stream)
                return
            sources = _unpack(file, stream, scope, expansion, 0, on_disk)
            yield from _wanted_members(file, sources) if file.member else sources
    except GaslibError as error:
        yield Source(file.name, file.relative, error)
    except OSError as error:
        yield Source(file.name, file.relative, GaslibError(reason(error), file.name))


def _workbook(file: File, stream: Stream) -> Source:
    """Of all tables, only a state can be among the inputs."""
    source = Source(file.member or file.name, os.path.basename(file.path))
    source.state_syntax = sniff.STATE_TABLE
    source.stream = stream
    return source.kept()


def _wanted_members(archive: File, sources: Iterable[Source]) -> Iterator[Source]:
    is_found = False
    for source in sources:
        if _lies_in(source.name, archive.member):
            source.relative = archive.relative + source.name.removeprefix(archive.member)
        elif not source.error:
            continue
        is_found = True
        yield source
    if not is_found:
        raise GaslibError(f"{archive.name} holds no GasLib file of this name", archive.member)


def _lies_in(name: str, folder: str) -> bool:
    return f"{name}/".startswith(f"{folder}/")


def _opened(file: File) -> AbstractContextManager[IO[bytes]]:
    if file.path != STDIN:
        return open_file(file.path, file.name)
    if sys.stdin is None:
        raise GaslibError("no input: standard input is closed")
    return nullcontext(sys.stdin.buffer)


def _unpack(
    file: File,
    stream: Stream,
    scope: Scope,
    expansion: UnpackingLimit,
    depth: int,
    on_disk: tuple[IO[bytes], int] | None = None,
) -> Iterator[Source]:
    content = sniff.sniff(stream)
    is_expected = file.is_named or has_ending(file.name, _EXPECTED_ENDINGS)
    is_packed = content.syntax in (sniff.TAR, sniff.ZIP, *sniff.COMPRESSIONS)
    if not file.is_named and sniff.is_backup(os.path.basename(file.name)):
        if content.doc or content.has_records or is_packed:
            cause = "looks like a backup, and is passed over; name it to have it read"
            scope.note(Notice("backup", cause, file.name, label="note"))
        return
    is_state = content.syntax in sniff.STATE_SYNTAXES or content.has_results
    is_expected |= is_state and file.may_be_state
    if content.syntax in sniff.STATE_SYNTAXES and not (file.is_named or file.may_be_state):
        content = sniff.Content(sniff.OTHER)
    if content.syntax == sniff.OTHER:
        _refuse_unreadable_packing(file)
    if is_packed:
        # Office documents and wheels are zip files too.
        if (
            is_expected
            or file.name.lower().endswith(_PACKED_ENDINGS)
            or sniff.may_be_gaslib(file.name)
        ):
            yield from _unpack_layer(file, stream, content.syntax, scope, expansion, depth, on_disk)
        return
    is_gaslib = content.doc or content.has_records
    if not (is_expected or is_gaslib or has_ending(file.name, (".jsonl",))):
        return
    if content.syntax == sniff.JSON and not (is_expected or is_gaslib):
        return  # somebody else's data
    if content.syntax == sniff.OTHER:
        cause = what_it_is(stream.peek()) or "neither XML, JSON Lines nor a known archive"
        raise (GaslibError if file.is_named else Excludable)(cause, file.name, 1)
    if content.syntax == sniff.EMPTY and not has_ending(file.name, sniff.GASLIB_ENDINGS):
        raise NoInput("no input" if file.name == STDIN else "the file is empty", file.name)
    source = Source(file.name, file.relative)
    source.aliases = [display_name(path) for path in file.aliases]
    source.state_syntax = content.syntax if content.syntax in sniff.STATE_SYNTAXES else None
    source.is_xml = content.syntax not in (sniff.JSON, *sniff.STATE_SYNTAXES)
    source.doc = content.doc
    if source.doc is None and has_ending(file.name, (".net",)) and source.is_xml:
        source.doc = "net"  # so that its scenarios learn that their net is broken, not absent
    if on_disk:
        source.path = file.path
        source.size = on_disk[1]
    elif (depth or source.is_xml) and len(data := stream.peek(PORTABLE_BYTES)) < PORTABLE_BYTES:
        source.data = data
        source.size = len(data)
    else:
        source.stream = stream
    yield source


def _refuse_unreadable_packing(file: File) -> None:
    inner, ending = os.path.splitext(os.path.basename(file.name))
    # paper.pdf.br says what it holds, but GasLib-v1.2.7z does not.
    says_other = re.search(r"\.[a-zA-Z]\w{0,4}$", inner) and not sniff.may_be_gaslib(inner)
    is_packing = ending.lower() in (*sniff.UNREADABLE_ENDINGS, *sniff.COMPRESSED_ENDINGS)
    if is_packing and (file.is_named or not says_other) and not file.is_unpacked:
        cause = f"cannot read this {ending} file; unpack it"
        raise (GaslibError if file.is_named else Excludable)(cause, file.name)


def _unpack_layer(
    file: File,
    stream: Stream,
    syntax: str,
    scope: Scope,
    expansion: UnpackingLimit,
    depth: int,
    on_disk: tuple[IO[bytes], int] | None,
) -> Iterator[Source]:
    from . import archives

    if depth >= ARCHIVE_DEPTH:
        cause = f"packed in more than the limit of {ARCHIVE_DEPTH} layers"
        raise GaslibError(cause, file.name)
    if syntax in sniff.COMPRESSIONS:
        inner = archives.decompressed(stream, file.name, syntax, expansion)
        relative = without_ending(file.relative, sniff.COMPRESSED_ENDINGS)
        yield from _unpack(
            file._replace(relative=relative, is_unpacked=True), inner, scope, expansion, depth + 1
        )
        return
    if syntax == sniff.TAR:
        members = archives.tar_members(stream, file.name)
    else:
        members = archives.zip_members(stream, file.name, expansion, on_disk and on_disk[0])
    folder = without_ending(file.relative, sniff.ARCHIVE_ENDINGS)
    for name, content in members:
        parts = path_parts(name)
        full_name = "/".join([file.name, *parts])
        if any(map(is_hidden, parts)) or scope.excludes(full_name):
            continue
        if file.member and not (
            _lies_in(full_name, file.member) or _lies_in(file.member, full_name)
        ):
            continue
        # An archive that packs a folder of its own name should not repeat that name.
        inside = parts[1:] if parts[1:] and parts[0] == os.path.basename(folder) else parts
        member = File("", full_name, "/".join([folder, *inside]), full_name == file.member)
        member = member._replace(may_be_state=file.may_be_state, member=file.member)
        try:
            if isinstance(content, Stream):
                yield from _unpack(member, content, scope, expansion, depth + 1)
            elif sniff.may_be_gaslib(member.name):
                raise Excludable(f"cannot read: {content}", member.name)
        except GaslibError as error:
            yield Source(member.name, member.relative, error)


def content_type(file: File) -> str | None:
    """A file type for XML, `sniff.JSON` for records, `sniff.OTHER` for the rest of what is read.

    None for a file that is passed over.
    """
    with closing(sources_in(file, Scope())) as sources:
        source = next(sources, None)
    if source is None or (source.error and not os.path.getsize(file.path)):
        return None
    if source.path is None:
        return sniff.OTHER
    return (source.doc or sniff.OTHER) if source.is_xml else sniff.JSON


# Every source that a command's arguments stand for, in order, and each file once.


class Walk:
    """The files are all listed at once, so nothing that the run writes can get among them.

    Only a file that is named again in the very same words is read again, as by cat.
    """

    def __init__(self, paths: Sequence[str], scope: Scope, *, takes_states: bool = False) -> None:
        """With `takes_states`, an argument that holds no GasLib files is searched for states."""
        self._scope = scope
        self._takes_states = takes_states
        self.files: list[File] = []
        self._places: dict[tuple[Identity | None, str], int] = {}
        base = common_directory(paths)
        #: For each argument, the indices of its files.
        self._arguments = [(path, self._list(path, base)) for path in paths]

    def _list(self, argument: str, base: str) -> list[int] | None:
        """None for an argument that is excluded as a whole."""
        scope = self._scope
        if argument not in (STDIN, "") and scope.excludes(argument):
            return None
        return [
            self._add(file)
            for file in files_of(argument, base, scope.excludes)
            if file.is_named
            or not (scope.excludes(file.path) or scope.is_own_output(file, argument))
        ]

    def _add(self, file: File) -> int:
        is_shared = file.identity is not None and file.path != STDIN
        key = file.identity, file.member
        place = self._places.setdefault(key, len(self.files)) if is_shared else -1
        if place in (-1, len(self.files)):
            self.files.append(file)
            return len(self.files) - 1
        known = self.files[place]
        best, other = sorted((known, file), key=_unfitness)
        self.files[place] = best._replace(
            is_named=known.is_named or file.is_named, aliases=(*known.aliases, other.path)
        )
        return place

    def __iter__(self) -> Iterator[Source]:
        """JSON Lines come as they flow in, and one such source may hold many files' records."""
        has_sources: dict[int, bool] = {}
        is_all_excluded = all(places is None for _, places in self._arguments)
        named: set[str] = set()
        for argument, places in self._arguments:
            is_repeat = argument in named and not os.path.isdir(argument)
            named.add(argument)
            for place in places or ():
                if place not in has_sources or is_repeat:
                    has_sources[place] = False
                    for source in sources_in(self.files[place], self._scope):
                        has_sources[place] = True
                        yield source
            if self._takes_states and places and not any(map(has_sources.get, places)):
                for place in places:
                    for source in sources_in(
                        self.files[place]._replace(may_be_state=True), self._scope
                    ):
                        has_sources[place] = True
                        yield source
            if is_all_excluded or (places is not None and not any(map(has_sources.get, places))):
                name = display_name(argument)
                lack = "holds no GasLib files"
                if self._scope.excluded:
                    lack += " that are not excluded"
                yield Source(name, error=GaslibError(lack, name))


def _unfitness(file: File) -> tuple[bool, bool]:
    """Of the paths to one file, its own name serves better than a link or a backup's name."""
    return not file.is_named and is_backup(os.path.basename(file.path)), os.path.islink(file.path)
