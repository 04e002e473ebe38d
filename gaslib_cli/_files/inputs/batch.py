"""A command's inputs as single files, and the net to which each of them belongs."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import cached_property
from typing import TYPE_CHECKING

from ..._data.records import Record
from ..._errors import display_name
from ..reading.read_options import ReadOptions
from .files import File, Scope, files_of, identity
from .sniff import COMPRESSED_ENDINGS, has_ending, is_backup, without_ending
from .source import STDIN, Source, open_file

if TYPE_CHECKING:
    from .archives import Stash
    from .spool import Spool


class Pairing:
    def __init__(self, nets: Iterable[Source]) -> None:
        self._beside: dict[str, list[str]] = {}
        self._below: dict[str, list[str]] = {}
        #: A net that links put in several places is at home in each of them.
        self._net_at: dict[str, str] = {}
        seen = set()
        for net in nets:
            for place in (net.name, *net.aliases):
                if os.path.abspath(place) not in seen:
                    seen.add(os.path.abspath(place))
                    self._add(place, net.name)

    def _add(self, place: str, net: str) -> None:
        self._net_at[place] = net
        for depth, directory in enumerate(_directories(place)):
            self._below.setdefault(directory, []).append(place)
            if not depth:
                self._beside.setdefault(directory, []).append(place)

    def candidates(self, file: str) -> list[str]:
        """The nearest nets; of several, the one whose name the file shares, if there is one."""
        return list(dict.fromkeys(map(self._net_at.__getitem__, self._nearest(file))))

    def _nearest(self, file: str) -> list[str]:
        nearest = list(self._net_at)
        if len(nearest) > 1:
            for directory in _directories(file):
                if directory in self._below:
                    nearest = self._beside.get(directory) or self._below[directory]
                    break
        if len(nearest) <= 1:
            return nearest
        stem = _stem(file)
        namesakes = [net for net in nearest if _starts_with_word(stem, _stem(net))]
        longest = max((len(_stem(net)) for net in namesakes), default=0)
        return [net for net in namesakes if len(_stem(net)) == longest] or nearest


def _directories(file: str) -> Iterator[str]:
    """From the innermost outwards; an archive counts as a directory."""
    path = os.path.abspath(file)
    while path != (path := os.path.dirname(path)):
        yield path


def _stem(file: str) -> str:
    name = without_ending(os.path.basename(file), COMPRESSED_ENDINGS)
    return os.path.splitext(name)[0].lower()


def _starts_with_word(name: str, start: str) -> bool:
    return name.startswith(start) and not name[len(start) : len(start) + 1].isalnum()


def files_near(files: Iterable[str], endings: tuple[str, ...], scope: Scope) -> list[File]:
    """The nearest files on disk with these endings, within the working directory."""
    top = os.getcwd()
    found = {}
    searched = set()
    for file in files:
        if file != STDIN:
            for directory in _directories(file):
                if directory in searched:
                    break
                searched.add(directory)
                below = files_of(directory, top) if os.path.isdir(directory) else ()
                paths = [os.path.relpath(f.path) for f in below if has_ending(f.name, endings)]
                paths = [
                    p for p in paths if not scope.excludes(p) and not is_backup(os.path.basename(p))
                ]
                for path in paths:
                    found[path] = File(
                        path, display_name(path), path, True, identity=identity(path)
                    )
                if paths or not directory.startswith(top + os.sep):
                    break
    return list(found.values())


def belongs(file: str, net: str, scope: Scope) -> bool:
    """Whether a search on disk from `file` leads to `net`, and to no other."""
    nets = Pairing(Source(found.name) for found in files_near([file], (".net",), scope))
    return list(map(os.path.abspath, nets.candidates(file))) == [os.path.abspath(net)]


def is_of_another_program(path: str) -> bool:
    """A hook of git goes by endings, but .cs is also C#, and .cdf is also NetCDF."""
    if not (path.lower().endswith((".cs", ".cdf")) and os.path.isfile(path)):
        return False
    with open_file(path, path) as file:
        start = file.read(4096)
    visible = start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    return visible[:1] not in (b"", b"<", b"{") and b"gaslib.zib.de" not in start


def dependent_files(names: list[str], scope: Scope) -> list[File]:
    """The scn, cs and cdf files that a search on disk pairs with the nets of these files."""
    top = os.getcwd()
    found = {}
    searches: dict[str, Pairing] = {}

    def nets_of(file: str) -> list[str]:
        directory = os.path.dirname(os.path.abspath(file))
        if directory not in searches:
            searches[directory] = Pairing(
                Source(f.name) for f in files_near([file], (".net",), scope)
            )
        return list(map(os.path.abspath, searches[directory].candidates(file)))

    nets = {
        net
        for name in names
        for net in ([os.path.abspath(name)] if has_ending(name, (".net",)) else nets_of(name))
    }
    for net in sorted(nets):
        # Upwards for as long as it is the only net, as with nets/ beside scenarios/.
        home = os.path.dirname(net)
        while home.startswith(top + os.sep) and nets_of(home) == [net]:
            home = os.path.dirname(home)
        for file in files_of(home, top, scope.excludes):
            path = os.path.relpath(file.path)
            is_data = not (scope.excludes(path) or is_backup(os.path.basename(path)))
            is_data = is_data and has_ending(path, (".scn", ".cs", ".cdf"))
            if is_data and nets_of(path) == [net] and not is_of_another_program(path):
                found[path] = File(path, display_name(path), path, False, identity=identity(path))
    return list(found.values())


# A command's inputs as a sequence of single files, for analyses that need each file whole.

_BYTES_IN_MEMORY = 4 << 20


class Batch:
    def __init__(
        self, sources: Iterable[Source], options: ReadOptions, *, reports: bool = False
    ) -> None:
        self._sources = sources
        self._options = options
        self._takes_reports = reports
        self._cleanup = ExitStack()
        self._has_spooled = False
        self._surveyed: list[Source] | None = None

    def add(self, records: Iterable[Record]) -> None:
        """Takes records from Python, as if they had come down a pipe."""
        self._spool.add_items(records)

    @property
    def has_reports(self) -> bool:
        return any(source.items and not source.doc for source in self._surveyed or ())

    def close(self) -> None:
        self._cleanup.close()

    @cached_property
    def _spool(self) -> "Spool":
        from .spool import Spool

        spool = Spool(self._options, reports=self._takes_reports)
        self._has_spooled = True
        self._cleanup.callback(spool.close)
        return spool

    @cached_property
    def _stash(self) -> "Stash":
        from .archives import Stash

        stash = Stash()
        self._cleanup.callback(stash.close)
        return stash

    def _by_file(self) -> Iterator[Source]:
        for source in self._sources:
            if source.is_xml or source.error or source.items:
                yield from self._spool.take() if self._has_spooled else ()
                yield source
            else:
                self._spool.add(source)
        yield from self._spool.take() if self._has_spooled else ()

    def __iter__(self) -> Iterator[Source]:
        return self._by_file() if self._surveyed is None else iter(self._surveyed)

    def extend(self, sources: Iterable[Source]) -> None:
        self.survey().extend(sources)

    def survey(self) -> list[Source]:
        """All files at once, since a net may come after those that need it.

        From then on, each can be read any number of times.
        """
        if self._surveyed is None:
            sources = []
            room = _BYTES_IN_MEMORY
            for source in self._by_file():
                self._options.on_progress()
                room -= len(source.data or b"")
                if source.stream or (source.data and room < 0):
                    self._stash.keep(source)
                sources.append(source)
            self._surveyed = sources
        return self._surveyed
