"""Every source that a command's arguments stand for, in order, and each file once."""

import os
from collections.abc import Iterator, Sequence

from ..._errors import GaslibError, display_name
from .files import File, Identity, common_directory, files_of
from .scope import Scope
from .sniff import is_backup
from .source import STDIN, Source
from .unpack import sources_in


class Walk:
    """The files are all listed at once, so nothing that the run writes can get among them.

    Only a file that is named again in the very same words is read again, as by cat.
    """

    def __init__(self, paths: Sequence[str], scope: Scope, *, takes_states: bool = False) -> None:
        """With `takes_states`, an argument that holds no GasLib files is searched for states."""
        self._scope = scope
        self._takes_states = takes_states
        self.files: list[File] = []
        self._places: dict[tuple[Identity | None, str], int] = {}
        base = common_directory(paths)
        #: For each argument, the indices of its files.
        self._arguments = [(path, self._list(path, base)) for path in paths]

    def _list(self, argument: str, base: str) -> list[int] | None:
        """None for an argument that is excluded as a whole."""
        scope = self._scope
        if argument not in (STDIN, "") and scope.excludes(argument):
            return None
        return [
            self._add(file)
            for file in files_of(argument, base, scope.excludes)
            if file.is_named
            or not (scope.excludes(file.path) or scope.is_own_output(file, argument))
        ]

    def _add(self, file: File) -> int:
        is_shared = file.identity is not None and file.path != STDIN
        key = file.identity, file.member
        place = self._places.setdefault(key, len(self.files)) if is_shared else -1
        if place in (-1, len(self.files)):
            self.files.append(file)
            return len(self.files) - 1
        known = self.files[place]
        best, other = sorted((known, file), key=_unfitness)
        self.files[place] = best._replace(
            is_named=known.is_named or file.is_named, aliases=(*known.aliases, other.path)
        )
        return place

    def __iter__(self) -> Iterator[Source]:
        """JSON Lines come as they flow in, and one such source may hold many files' records."""
        has_sources: dict[int, bool] = {}
        is_all_excluded = all(places is None for _, places in self._arguments)
        named: set[str] = set()
        for argument, places in self._arguments:
            is_repeat = argument in named and not os.path.isdir(argument)
            named.add(argument)
            for place in places or ():
                if place not in has_sources or is_repeat:
                    has_sources[place] = False
                    for source in sources_in(self.files[place], self._scope):
                        has_sources[place] = True
                        yield source
            if self._takes_states and places and not any(map(has_sources.get, places)):
                for place in places:
                    for source in sources_in(
                        self.files[place]._replace(may_be_state=True), self._scope
                    ):
                        has_sources[place] = True
                        yield source
            if is_all_excluded or (places is not None and not any(map(has_sources.get, places))):
                name = display_name(argument)
                lack = "holds no GasLib files"
                if self._scope.excluded:
                    lack += " that are not excluded"
                yield Source(name, error=GaslibError(lack, name))


def _unfitness(file: File) -> tuple[bool, bool]:
    """Of the paths to one file, its own name serves better than a link or a backup's name."""
    return not file.is_named and is_backup(os.path.basename(file.path)), os.path.islink(file.path)
