"""One file to be read, wherever it lies, with its checksum and single lines of it."""

import io
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from ..._data.records import CHECKSUM, is_header
from ..._data.records.blocks import Block, Item
from ..._data.records.rules import RECORDS_AS_XML, Defect, file_defect
from ..._errors import GaslibError, reason, shared_prefix
from ..reading.decoding import Utf8Reader
from .sniff import GASLIB_ENDINGS, JSON_ENDINGS, has_ending, without_ending
from .streams import Stream

#: The most bytes that are held in memory to hand a file to a worker.
PORTABLE_BYTES = 4 << 20
STDIN = "-"


class Source:
    """It has one of `path`, `data`, `stream`, `stashed` and `items`, or else an `error`."""

    def __init__(self, name: str, relative: str = "", error: GaslibError | None = None) -> None:
        #: As records and messages call it.
        self.name = name
        #: Its place in the tree that `--out-dir` mirrors.
        self.relative = relative
        self.error = error
        self.is_xml = False
        #: For a state that is not JSON Lines, one of `sniff.STATE_SYNTAXES`.
        self.state_syntax: str | None = None
        #: The file type, where it is known without reading.
        self.doc: str | None = None
        self.size = 0
        #: Set only for a plain file on disk.
        self.path: str | None = None
        self.data: bytes | None = None
        #: Can be read once, and only until the next source is asked for.
        self.stream: Stream | None = None
        #: For the member of an archive that waits in a temporary file.
        self.stashed: Callable[[], Any] | None = None
        #: For the `state` records of one scenario, its file and id as they give them.
        self.state_of: tuple[str | None, str | None] | None = None
        #: Other names under which the same file was reached.
        self.aliases: Sequence[str] = ()
        #: Yields the records of one file, for JSON Lines that were sorted by file.
        self.items: Callable[[], Iterator[Item]] | None = None
        #: For records that an instance has changed, gives the XML that they were read from.
        self.original: Callable[[], bytes] | None = None
        #: For a file that an instance holds, the checksum that it had on disk.
        self.checksum: str | None = None
        #: What was wrong with the stream that `items` came in.
        self.defects: Sequence[Defect] = ()

    @property
    def is_portable(self) -> bool:
        """Whether a worker can read it, and its output is small enough to pass back whole."""
        return self.stream is None and self.size <= PORTABLE_BYTES

    def defects_of_name(self) -> list[Defect]:
        """For a file that holds JSON Lines."""
        if not has_ending(self.name, GASLIB_ENDINGS):
            return []
        cause = "it holds JSON Lines, but its name promises GasLib XML; convert it with from-json"
        return [file_defect(RECORDS_AS_XML, self.name, 1, cause)]

    @contextmanager
    def open(self) -> Iterator[Stream]:
        if self.stream is not None:
            yield self.stream
        elif self.data is not None:
            yield Stream(io.BytesIO(self.data), self.name)
        elif self.stashed is not None:
            yield Stream(self.stashed(), self.name)
        else:
            assert self.path is not None
            with open_file(self.path, self.name) as file:
                yield Stream(file, self.name)

    def read(self) -> bytes:
        """All its bytes. From then on it can be read any number of times."""
        if self.data is not None:
            return self.data
        with self.open() as stream:
            data = b"".join(stream.chunks())
        if self.stream is not None:
            self.data = data
            self.stream = None
            self.size = len(data)
        return data

    def kept(self) -> "Source":
        """Itself, made to outlast the walk that found it."""
        if self.stream is not None:
            try:
                self.read()
            except GaslibError as error:
                self.error = error
                self.stream = None
        return self


def open_file(path: str, name: str) -> io.BufferedReader:
    try:
        return open(path, "rb")
    except OSError as error:
        raise GaslibError(f"cannot read: {reason(error)}", name) from None
    except ValueError:
        raise GaslibError("cannot read: not a possible file name", name) from None


def rebased(sources: list[Source]) -> list[Source]:
    """With their own common directory as the top of the outputs, wherever other inputs lie."""
    prefix = shared_prefix(source.relative for source in sources)
    for source in sources:
        source.relative = source.relative.removeprefix(prefix)
    return sources


def xml_name(source: Source) -> str:
    name = without_ending(source.relative, JSON_ENDINGS)
    return name if name.lower().endswith((f".{source.doc}", ".xml")) else f"{name}.{source.doc}"


# Tells whether a file is still as it was when its records were written.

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


# Single lines of the inputs, to show beside findings.

_CHUNK_BYTES = 1 << 16
_LONGEST_LINE = 400


def excerpts(sources: Iterable[Source], wanted: dict[str, set[int]]) -> dict[tuple[str, int], str]:
    """Only from XML that was given as input: a file that a record merely names is not opened."""
    found: dict[tuple[str, int], str] = {}
    left = dict(wanted)
    if left:
        for source in sources:
            numbers = left.pop(source.name, None) if source.is_xml else None
            if numbers:
                try:
                    found |= {(source.name, n): line for n, line in _lines(source, numbers)}
                except GaslibError:
                    continue
            if not left:
                break
    return found


def _lines(source: Source, numbers: set[int]) -> Iterable[tuple[int, str]]:
    with source.open() as stream:
        text = Utf8Reader(stream, stream.peek(), source.name, lambda _defect: None)
        first = 1
        rest = b""
        last = max(numbers)
        while first <= last:
            chunk = text.read(_CHUNK_BYTES)
            *lines, rest = (rest[:_LONGEST_LINE] + (chunk or b"\n")).split(b"\n")
            for number in numbers.intersection(range(first, first + len(lines))):
                yield number, lines[number - first][:_LONGEST_LINE].decode(errors="replace").strip()
            first = first + len(lines) if chunk else last + 1
