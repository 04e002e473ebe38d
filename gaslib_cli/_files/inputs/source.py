"""One file to be read, wherever it lies."""

import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ..._data.records.blocks import Item
from ..._data.records.defects import Defect, file_defect
from ..._data.records.rules import RECORDS_AS_XML
from ..._errors import GaslibError, reason, shared_prefix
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
