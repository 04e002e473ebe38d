"""Where bytes go: a stream, or a hidden file that takes its target's place when all is done."""

import fcntl
import os
import re
import stat
import sys
import time
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import lru_cache
from itertools import islice
from typing import IO

from ..._errors import GaslibError, display_name, no_room, reason

_NAME = r"\.gaslib-(?:([0-9a-f]{8})-(\d{1,9})-)?[0-9a-f]{12}\.tmp"
#: Whether a process on another computer still runs cannot be known, so its files get this long.
_SECONDS_UNTIL_STALE = 7 * 86400


def temporary_path(directory: str) -> str:
    """Its name says which process on which computer has made it."""
    clear_litter(os.path.realpath(directory))
    return os.path.join(directory, f".gaslib-{_computer()}-{os.getpid()}-{os.urandom(6).hex()}.tmp")


@lru_cache(maxsize=1024)  # once for each directory, and not for each file in it
def clear_litter(directory: str) -> None:
    with suppress(OSError):
        for name in os.listdir(directory):
            if name.startswith(".gaslib-") and (found := re.fullmatch(_NAME, name)):
                path = os.path.join(directory, name)
                with suppress(OSError):
                    is_old = time.time() - os.lstat(path).st_mtime > _SECONDS_UNTIL_STALE
                    if _has_ended(int(found[2])) if found[1] == _computer() else is_old:
                        os.unlink(path)


def _computer() -> str:
    return f"{zlib.crc32(os.fsencode(os.uname().nodename)):08x}"


def _has_ended(process: int) -> bool:
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return True
    except PermissionError:  # it is another user's
        pass
    return False


# Where bytes go: a stream, or a hidden file that takes its target's place when all is done.

# What a terminal would act on, in UTF-8: controls, and the marks that reorder text.
_TERMINAL_CONTROLS = (
    rb"[\x00-\x08\x0b-\x1f\x7f]|\xc2[\x80-\x9f]|\xe2\x80[\xaa-\xae]|\xe2\x81[\xa6-\xa9]"
)


class WriteError(GaslibError):
    """Unlike bad input, this ends a batch: the next file would fail the same way."""


@contextmanager
def naming(name: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise WriteError(f"cannot write: {reason(error)}", display_name(name)) from None
    except ValueError:
        raise WriteError("cannot write: not a possible file name", display_name(name)) from None


def _write_all(file: IO[bytes], data: bytes) -> None:
    rest = memoryview(data)
    while rest:  # unbuffered, a write may be short
        rest = rest[file.write(rest) :]
    file.flush()


def is_stream(path: str) -> bool:
    """Whether it is a device or a pipe, which is written to and not replaced."""
    with naming(path):
        return os.path.exists(path) and not stat.S_ISREG(os.stat(path).st_mode)


def path_below(directory: str, relative: str) -> str:
    """Never outside the directory, whatever the name says."""
    parts = [part for part in re.split(r"[/\\]", relative.replace("\0", "_")) if part.strip(".")]
    path = os.path.join(directory, *parts)
    root = os.path.realpath(directory)
    if os.path.commonpath([root, os.path.realpath(path)]) != root:
        raise GaslibError("a link there leads out of the output directory", display_name(path))
    if is_stream(path):
        raise WriteError("cannot write: it is no plain file", display_name(path))
    return path


class StreamSink:
    """Standard output, or the device or pipe at `path`."""

    def __init__(self, path: str | None = None) -> None:
        self._name = path or "standard output"
        if path is None and sys.stdout is None:
            raise WriteError("cannot write: it is closed", self._name)
        with naming(self._name):
            self._file: IO[bytes] = open(path, "wb", buffering=0) if path else sys.stdout.buffer  # noqa: SIM115
        self.is_terminal = self._file.isatty()

    def write(self, data: bytes, *, is_styled: bool = False) -> None:
        if self.is_terminal and not is_styled:
            data = re.sub(_TERMINAL_CONTROLS, lambda c: b"\\u%04x" % ord(c.group().decode()), data)
        with naming(self._name):
            _write_all(self._file, data)


class StagedFile:
    is_terminal = False

    def __init__(
        self, path: str, directory: str | None = None, *, makes_directories: bool = False
    ) -> None:
        """It waits in `directory`, or else beside its target."""
        self.path = path
        with naming(path):
            self.target = os.path.realpath(path)
        self._directory = directory or os.path.dirname(self.target)
        self._makes_directories = makes_directories
        #: The directories that it has made, the innermost first.
        self._made: list[str] = []
        self._file: IO[bytes] | None = None
        self._temporary: str | None = None

    def _opened(self) -> IO[bytes]:
        if self._file is None:
            missing = self._directory
            while self._makes_directories and not os.path.exists(missing):
                self._made.append(missing)
                missing = os.path.dirname(missing)
            if self._made:
                os.makedirs(self._directory, exist_ok=True)
            self._temporary = temporary_path(self._directory)
            self._file = open(self._temporary, "xb", buffering=0)  # noqa: SIM115
            with suppress(FileNotFoundError):
                old = os.stat(self.target)
                with suppress(PermissionError):
                    os.chown(self._temporary, old.st_uid, old.st_gid)
                os.chmod(self._temporary, stat.S_IMODE(old.st_mode))
        return self._file

    def why_not_writable(self) -> str | None:
        """Replacing a file needs only the rights of its directory, but its own shall count."""
        try:
            has_write_bit = os.stat(self.target).st_mode & 0o222
        except OSError:
            return None
        is_writable = has_write_bit and os.access(self.target, os.W_OK)
        return None if is_writable else "it is protected against writing"

    def write(self, data: bytes, *, is_styled: bool = False) -> None:
        with naming(self.path):
            _write_all(self._opened(), data)

    def close(self) -> str:
        """Gives the path at which its content waits."""
        with naming(self.path):
            self._opened().close()
        return str(self._temporary)

    def commit(self) -> None:
        with naming(self.path):
            os.replace(self.close(), self.target)
        self._temporary = None

    def discard(self) -> None:
        with suppress(OSError, ValueError):
            if self._file:
                self._file.close()
        with suppress(OSError, ValueError):
            if self._temporary:
                os.unlink(self._temporary)
        with suppress(OSError):  # unless they hold other files
            for directory in self._made:
                os.rmdir(directory)
        self._temporary = None


@contextmanager
def staging() -> Iterator[list[StagedFile]]:
    """A list for files, which are discarded at the end unless they have been committed."""
    files: list[StagedFile] = []
    try:
        yield files
    finally:
        for file in reversed(files):
            file.discard()


def require_writable(files: Iterable[StagedFile]) -> None:
    for file in files:
        if cause := file.why_not_writable():
            raise WriteError(f"{cause}; no file was changed", display_name(file.path))


def write_all(files: Iterable[tuple[str, Iterable[bytes]]]) -> list[str]:
    """Writes all the files or none, and gives their paths."""
    targets = set()
    with staging() as staged:
        for target, chunks in files:
            file = StagedFile(target, makes_directories=True)
            if file.target in targets:
                raise GaslibError("the records of two files would both be written here", target)
            targets.add(file.target)
            staged.append(file)
            for chunk in chunks:
                file.write(chunk)
            file.close()
        require_writable(staged)
        for file in staged:
            file.commit()
    return [file.path for file in staged]


class Waiting:
    """Bytes that wait for what must come before them: in memory at first, and then on disk."""

    def __init__(self) -> None:
        from tempfile import SpooledTemporaryFile

        self._file = SpooledTemporaryFile(2 << 20)  # noqa: SIM115 (closed with this object)
        self._sizes: list[int] = []

    def __del__(self) -> None:
        with suppress(OSError):
            self._file.close()

    def add(self, data: bytes) -> None:
        try:
            self._sizes.append(self._file.write(data))
        except OSError as error:
            raise no_room(error) from None

    def __iter__(self) -> Iterator[bytes]:
        """The pieces as they were added. Nothing may be added from now on."""
        self._file.seek(0)
        return map(self._file.read, self._sizes)


def in_chunks(texts: Iterable[str], count: int = 1000) -> Iterator[bytes]:
    rest = iter(texts)
    while some := list(islice(rest, count)):
        yield "".join(some).encode()


# Replacing files that were read: all are checked before any is, and one process at a time.

#: Each takes a file descriptor.
_MOST_LOCKS = 100


@contextmanager
def replacing(
    files: Sequence[StagedFile], since: int, links: Mapping[str, int] = {}
) -> Iterator[None]:
    """Within it, the caller commits them. They were read after `since`, in nanoseconds.

    `links` says by target how many of its hard links the caller will make again.
    """
    with ExitStack() as stack:
        for directory in sorted({os.path.dirname(file.target) for file in files})[:_MOST_LOCKS]:
            with suppress(OSError):  # not every file system has locks
                descriptor = os.open(directory, os.O_RDONLY)
                stack.callback(os.close, descriptor)
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        for file in files:
            if obstacle := _obstacle(file, since, links.get(file.target, 0)):
                raise WriteError(f"{obstacle}; no file was changed", display_name(file.path))
        yield


def _obstacle(file: StagedFile, since: int, links: int) -> str | None:
    with naming(file.path):
        old, new = os.stat(file.target), os.stat(file.close())
    # A time in the future comes from the clock of another computer.
    if since < old.st_ctime_ns <= time.time_ns():
        return "it has changed since it was read"
    if old.st_nlink > 1 + links:
        return "it has other hard links, which would keep the old content; use --out-dir or -o"
    if (old.st_uid, old.st_gid) != (new.st_uid, new.st_gid):
        return "it would get another owner or group; use --out-dir or -o"
    return file.why_not_writable()
