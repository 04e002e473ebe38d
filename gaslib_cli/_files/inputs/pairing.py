"""Which net a scn, cs or cdf file belongs to, judged by where the files lie."""

import os
from collections.abc import Iterable, Iterator

from ..._errors import display_name
from .files import File, files_of, identity
from .scope import Scope
from .sniff import COMPRESSED_ENDINGS, has_ending, is_backup, without_ending
from .source import STDIN, Source, open_file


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
