"""The hidden files in which output waits, and clearing away those of runs that were killed."""

import os
import re
import time
import zlib
from contextlib import suppress
from functools import lru_cache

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
