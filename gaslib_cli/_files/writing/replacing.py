"""Replacing files that were read: all are checked before any is, and one process at a time."""

import fcntl
import os
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress

from ..._errors import display_name
from .sinks import StagedFile, WriteError, naming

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
