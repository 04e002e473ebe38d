"""Which of the files that a run comes across it leaves alone."""

import os
from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase
from typing import NamedTuple

from ..._errors import Notice
from .files import File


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
