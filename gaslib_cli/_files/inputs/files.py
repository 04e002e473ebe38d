"""The files on disk that a list of arguments stands for."""

import os
import stat
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from ..._errors import GaslibError, Notice, did_you_mean, display_name, reason
from .sniff import GASLIB_ENDINGS, has_ending
from .source import STDIN

#: A file, whichever path leads to it.
Identity = tuple[int, int]


class File(NamedTuple):
    path: str
    name: str
    relative: str
    #: Named as an argument, so it must be GasLib. One found in a directory may be anything.
    is_named: bool
    error: GaslibError | None = None
    #: Set for a plain file on disk.
    identity: Identity | None = None
    #: The other paths by which it was reached.
    aliases: tuple[str, ...] = ()
    #: Whether the compression that its name ends in has been taken off.
    is_unpacked: bool = False
    #: Whether it is read if it holds a state, though it is not named.
    may_be_state: bool = False
    #: For an archive, the full name of the only member or folder that is wanted of it.
    member: str = ""


def identity(file: str | int) -> Identity | None:
    """None for a pipe, a device, and what does not exist."""
    try:
        status = os.stat(file)
    except (OSError, ValueError):
        return None
    is_stored = stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode)
    return (status.st_dev, status.st_ino) if is_stored else None


def is_hidden(name: str) -> bool:
    return (name.startswith(".") and name not in (".", "..")) or name == "__MACOSX"


def common_directory(paths: Sequence[str]) -> str:
    places = [
        os.path.abspath(path if os.path.isdir(path) else os.path.dirname(path))
        for path in paths
        if path != STDIN
    ]
    return os.path.commonpath(places) if places else ""


def files_of(
    argument: str, base: str, is_closed: Callable[[str], bool] = lambda _directory: False
) -> Iterator[File]:
    """The argument itself, or the files below it by name, without hidden ones."""
    name = display_name(argument)
    if argument == STDIN:
        yield File(STDIN, STDIN, "stdin", True, identity=identity(0))
        return
    relative = os.path.relpath(argument or ".", base)
    if archive := _archive_in(argument):
        member = "/".join([display_name(archive), *path_parts(name[len(display_name(archive)) :])])
        yield File(
            archive, display_name(archive), relative, True, None, identity(archive), member=member
        )
        return
    if not os.path.isdir(argument):
        yield File(argument, name, relative, True, _absence(argument, name), identity(argument))
        return
    visited = {identity(argument)}
    waiting = [(argument, "" if relative == "." else relative, _entries(argument))]
    while waiting:
        directory, place, entries = waiting[-1]
        entry = next(entries, None)
        if entry is None:
            waiting.pop()
        elif isinstance(entry, GaslibError):
            yield File(directory, display_name(directory), place, False, entry)
        else:
            path = os.path.join(directory, entry)
            relative = os.path.join(place, entry)
            try:
                status = os.stat(path)
            except OSError:
                if has_ending(entry, GASLIB_ENDINGS):  # opening it will say what is wrong
                    yield File(path, display_name(path), relative, False)
                continue
            file_id = status.st_dev, status.st_ino
            if stat.S_ISDIR(status.st_mode) and file_id not in visited and not is_closed(path):
                visited.add(file_id)
                waiting.append((path, relative, _entries(path)))
            elif stat.S_ISREG(status.st_mode):
                yield File(path, display_name(path), relative, False, identity=file_id)


def path_parts(path: str) -> list[str]:
    return [part for part in path.replace("\\", "/").split("/") if part not in ("", ".")]


def _archive_in(path: str) -> str | None:
    """The file that the path leads through, as in nominations.zip/cold/day.scn."""
    start = path.rstrip("/")
    while start and not os.path.lexists(start):
        start = os.path.dirname(start)
    return start if start != path and os.path.isfile(start) else None


def _entries(directory: str) -> Iterator[str | GaslibError]:
    try:
        return iter(sorted(name for name in os.listdir(directory) if not is_hidden(name)))
    except OSError as error:
        return iter([GaslibError(f"cannot read: {reason(error)}", display_name(directory))])


def _absence(path: str, name: str) -> GaslibError | None:
    try:
        os.stat(path)
    except FileNotFoundError:
        directory, wanted = os.path.split(path)
        siblings = [entry for entry in _entries(directory or ".") if isinstance(entry, str)]
        return GaslibError(f"no such file{did_you_mean(wanted, siblings[:2000])}", name)
    except (OSError, ValueError):
        pass  # opening it will say what is wrong
    return None


# Which of the files that a run comes across it leaves alone.


class Glob(NamedTuple):
    pattern: str
    #: The directory that the pattern is relative to.
    base: str = "."

    def matches(self, file: str) -> bool:
        """A directory or archive covers what is in it, and a bare name matches at any depth."""
        pattern = os.path.normpath(self.pattern)
        path = os.path.abspath(file) if os.path.isabs(pattern) else os.path.relpath(file, self.base)
        patterns = [pattern] if "/" in pattern else [pattern, f"*/{pattern}"]
        patterns += [each.replace("**/", "") for each in patterns]
        return any(fnmatchcase(path, each) or fnmatchcase(path, f"{each}/*") for each in patterns)


class Scope(NamedTuple):
    excluded: Sequence[Glob] = ()
    #: Whether a file that was found below an argument is what this command wrote the last time.
    is_own_output: Callable[[File, str], bool] = lambda _file, _argument: False
    note: Callable[[Notice], None] = lambda _notice: None
    #: Is told of each file that is searched for a state, though it was not named.
    note_state: Callable[[File], None] = lambda _file: None
    is_excluded_by_config: Callable[[str], bool] = lambda _name: False

    def excludes(self, name: str) -> bool:
        return any(glob.matches(name) for glob in self.excluded) or self.is_excluded_by_config(name)
