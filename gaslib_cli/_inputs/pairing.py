"""Which net a scn, cs or cdf file belongs to, judged by where the files lie."""

import os
from collections.abc import Iterable, Iterator

from .files import File, files_of
from .sniff import has_ending, without_ending
from .source import STDIN, display_name


class Pairing:
    def __init__(self, nets: Iterable[str]) -> None:
        self._beside: dict[str, list[str]] = {}
        self._below: dict[str, list[str]] = {}
        self._all = list({os.path.abspath(net): net for net in reversed(list(nets))}.values())[::-1]
        for net in self._all:
            for depth, directory in enumerate(_directories(net)):
                self._below.setdefault(directory, []).append(net)
                if not depth:
                    self._beside.setdefault(directory, []).append(net)

    def candidates(self, file: str) -> list[str]:
        """The nearest nets; of several, the one whose name the file shares, if there is one."""
        nearest = self._all
        for directory in _directories(file) if len(nearest) > 1 else ():
            if directory in self._below:
                nearest = self._beside.get(directory) or self._below[directory]
                break
        if len(nearest) <= 1:
            return nearest
        own = _stem(file)
        namesakes = [net for net in nearest if _starts_with_word(own, _stem(net))]
        longest = max((len(_stem(net)) for net in namesakes), default=0)
        return [net for net in namesakes if len(_stem(net)) == longest] or nearest


def _directories(file: str) -> Iterator[str]:
    """From the innermost outwards; an archive counts as a directory."""
    path = os.path.abspath(file)
    while path != (path := os.path.dirname(path)):
        yield path


def _stem(file: str) -> str:
    name = without_ending(os.path.basename(file), (".gz", ".bz2", ".xz"))
    return os.path.splitext(name)[0].lower()


def _starts_with_word(name: str, start: str) -> bool:
    return name.startswith(start) and not name[len(start) : len(start) + 1].isalnum()


def nets_near(files: Iterable[str]) -> list[File]:
    """The *.net files on disk that are nearest to each file, within the working directory."""
    top, found, searched = os.getcwd(), {}, set()
    for file in files:
        for directory in _directories(file) if file != STDIN else ():
            if directory in searched:
                break
            searched.add(directory)
            nets = [f for f in files_of(directory, top) if has_ending(f.name, (".net",))]
            for net in nets if os.path.isdir(directory) else ():
                path = os.path.relpath(net.path)
                found[path] = File(path, display_name(path), path, True)
            if nets or not directory.startswith(top + os.sep):
                break
    return list(found.values())
