"""One file to be read, wherever it lies."""

import io
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import takewhile

from .._defects import Defect
from .._errors import GaslibError
from .._records import Record
from .streams import Stream, reason

#: The most bytes that are held in memory to hand a file to a worker.
PORTABLE_BYTES = 4 << 20
STDIN = "-"


class Source:
    """Its content is in one of `path`, `data`, `stream` and `items`, unless it has an `error`."""

    def __init__(self, name: str, relative: str = "", error: GaslibError | None = None) -> None:
        #: As records and messages call it.
        self.name = name
        #: Its place in the tree that `--out-dir` mirrors.
        self.relative = relative
        self.error = error
        self.is_xml = False
        #: The file type, where it is known without reading.
        self.doc: str | None = None
        self.size = 0
        #: Set only for a plain file on disk.
        self.path: str | None = None
        self.data: bytes | None = None
        #: Can be read once, and only until the next source is asked for.
        self.stream: Stream | None = None
        #: Yields the records of one file, for JSON Lines that were sorted by file.
        self.items: Callable[[], Iterator[Record]] | None = None
        #: What was wrong with the stream that `items` came in.
        self.defects: Sequence[Defect] = ()

    @property
    def is_portable(self) -> bool:
        """Whether a worker can read it, and its output is small enough to pass back whole."""
        return self.stream is None and self.size <= PORTABLE_BYTES

    @contextmanager
    def open(self) -> Iterator[Stream]:
        if self.stream is not None:
            yield self.stream
        elif self.data is not None:
            yield Stream(io.BytesIO(self.data), self.name)
        else:
            assert self.path is not None
            with open_file(self.path, self.name) as file:
                yield Stream(file, self.name)

    def load(self) -> bytes:
        """All its bytes. From then on it can be read any number of times."""
        if self.data is None:
            with self.open() as stream:
                self.data = b"".join(stream.chunks())
            self.stream, self.size = None, len(self.data)
        return self.data

    def kept(self) -> "Source":
        """Itself, made to outlast the walk that found it."""
        if self.stream is not None:
            try:
                self.load()
            except GaslibError as error:
                self.error, self.stream = error, None
        return self


def open_file(path: str, name: str) -> io.BufferedReader:
    try:
        return open(path, "rb")
    except OSError as error:
        raise GaslibError(f"cannot read: {reason(error)}", name) from None
    except ValueError:
        raise GaslibError("cannot read: not a possible file name", name) from None


def shared_prefix(names: Iterable[str]) -> str:
    """The directories that all `names` start with, as they are written."""
    levels = zip(*(name.split("/")[:-1] for name in set(names)), strict=False)
    return "".join(
        f"{level[0]}/" for level in takewhile(lambda level: len(set(level)) == 1, levels)
    )


def display_name(path: str) -> str:
    """`path` as valid Unicode, which JSON demands and file names need not be."""
    if path.isascii():
        return path
    raw = path.encode(sys.getfilesystemencoding(), "surrogateescape")
    return raw.decode("utf-8", "backslashreplace")
