"""Where results go: standard output, or files that appear whole or not at all."""

import os
import re
import stat
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from typing import IO, NamedTuple

import orjson

from .._errors import GaslibError
from .._inputs.source import display_name
from .._inputs.streams import reason
from .._records import Record

_LINES_AT_ONCE = 512
_TERMINAL_CONTROLS = rb"[\x00-\x08\x0b-\x1f\x7f]|\xc2[\x80-\x9f]"


class NewFile(NamedTuple):
    """From a job: the bytes that follow are a file of their own."""

    #: Below `--out-dir`.
    relative: str
    #: The input file on disk, if there is one.
    origin: str | None = None


def json_line(record: Record) -> bytes:
    return orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE)


def json_lines(records: Iterable[Record], *, promptly: bool = False) -> Iterator[bytes]:
    """In blocks, or `promptly` line by line for a stream that may be slow to come."""
    lines = map(orjson.dumps, records)
    while block := list(islice(lines, 1 if promptly else _LINES_AT_ONCE)):
        block.append(b"")
        yield b"\n".join(block)


@contextmanager
def _naming(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise WriteError(f"cannot write: {reason(error)}", display_name(name)) from None
    except ValueError:
        raise WriteError("cannot write: not a possible file name", display_name(name)) from None


class WriteError(GaslibError):
    """Unlike bad input, this ends a batch: the next file would fail the same way."""


class Standard:
    def __init__(self) -> None:
        if sys.stdout is None:
            raise WriteError("cannot write: it is closed", "standard output")
        self.is_terminal = sys.stdout.isatty()

    def write(self, data: bytes, *, is_styled: bool = False) -> None:
        if self.is_terminal and not is_styled:
            data = re.sub(_TERMINAL_CONTROLS, lambda found: b"\\u%04x" % found.group()[-1], data)
        with _naming("standard output"):
            rest = memoryview(data)
            while rest:  # unbuffered, a write may be short
                rest = rest[sys.stdout.buffer.write(rest) :]
            sys.stdout.buffer.flush()

    def close(self, *, keep: bool) -> None:
        """What was written is out."""


class AtomicFile:
    is_terminal = False

    def __init__(self, path: str) -> None:
        self._name = path
        self._file: IO[bytes] | None = None
        self._temporary: str | None = None
        self._target = path

    def _opened(self) -> IO[bytes]:
        if self._file is None:
            mode = os.stat(self._name).st_mode if os.path.exists(self._name) else None
            if mode is not None and not stat.S_ISREG(mode):  # a device or pipe is not replaced
                self._file = open(self._name, "wb", buffering=0)  # noqa: SIM115
                return self._file
            self._target = os.path.realpath(self._name)
            name = f".gaslib-{os.urandom(6).hex()}.tmp"
            self._temporary = os.path.join(os.path.dirname(self._target), name)
            self._file = open(self._temporary, "xb", buffering=0)  # noqa: SIM115
            if mode is not None:
                os.chmod(self._temporary, stat.S_IMODE(mode))
        return self._file

    def write(self, data: bytes, *, is_styled: bool = False) -> None:
        with _naming(self._name):
            file, rest = self._opened(), memoryview(data)
            while rest:
                rest = rest[file.write(rest) :]

    def close(self, *, keep: bool) -> None:
        try:
            with _naming(self._name):
                if keep or self._file:
                    self._opened().close()
                if keep and self._temporary:
                    os.replace(self._temporary, self._target)
        finally:
            if self._temporary:
                with suppress(OSError, ValueError):
                    os.unlink(self._temporary)
            self._file = self._temporary = None


class Directory:
    """Hands out files below one directory, and none outside it, whatever their names say."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._taken: set[str] = set()

    def file(self, new: NewFile) -> AtomicFile:
        parts = [p for p in re.split(r"[/\\]", new.relative.replace("\0", "_")) if p.strip(".")]
        path = os.path.join(self._path, *parts)
        root, real = os.path.realpath(self._path), os.path.realpath(path)
        name = display_name(path)
        if os.path.commonpath([root, real]) != root:
            raise GaslibError("a link there leads out of the output directory", name)
        if real in self._taken:
            raise GaslibError("two inputs would both be written here", name)
        if new.origin and real == os.path.realpath(new.origin):
            raise GaslibError("is the input itself; choose another directory", name)
        self._taken.add(real)
        with _naming(os.path.dirname(path)):
            os.makedirs(os.path.dirname(path), exist_ok=True)
        return AtomicFile(path)
