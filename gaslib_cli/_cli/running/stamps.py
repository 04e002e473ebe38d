"""Lets a command know for certain that a file is what it wrote in an earlier run.

The content of a file cannot tell that. So each output gets a checksum of its size and of the run in
the digits of its modification time that lie below a millisecond. Any later change takes the stamp
away, and so does a file system with a coarser clock.
"""

import os
import zlib
from collections.abc import Iterable
from contextlib import suppress

_NANOSECONDS_PER_MILLISECOND = 1_000_000


class Stamp:
    def __init__(self, command: str, arguments: Iterable[str]) -> None:
        self._command = command
        self._inputs = sorted(map(os.path.realpath, arguments))

    def put_on(self, path: str) -> None:
        with suppress(OSError):
            status = os.stat(path)
            # A millisecond back, as make complains of times in the future.
            before = status.st_mtime_ns - _NANOSECONDS_PER_MILLISECOND
            os.utime(path, ns=(status.st_atime_ns, self._stamped(path, before)))

    def is_on(self, path: str) -> bool:
        try:
            modified = os.stat(path).st_mtime_ns
            return modified == self._stamped(path, modified)
        except OSError:
            return False

    def _stamped(self, path: str, nanoseconds: int) -> int:
        milliseconds = nanoseconds // _NANOSECONDS_PER_MILLISECOND
        target = os.path.realpath(path)
        # Relative, so that the stamp still holds when the whole tree is moved.
        inputs = [os.path.relpath(each, target) for each in self._inputs]
        run = ascii((self._command, inputs, os.path.getsize(path), milliseconds))
        checksum = 1 + zlib.crc32(run.encode()) % (_NANOSECONDS_PER_MILLISECOND - 1)
        return milliseconds * _NANOSECONDS_PER_MILLISECOND + checksum
