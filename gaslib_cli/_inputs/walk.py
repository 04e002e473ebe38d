"""Every source that a command's arguments stand for, in order."""

from collections.abc import Callable, Collection, Iterator, Sequence

from .._errors import GaslibError
from .files import File, Identity, common_directory, files_of
from .source import Source, display_name
from .unpack import sources_in


def walk(
    paths: Sequence[str],
    excluded: Collection[Identity | None] = (),
    unpack: Callable[[File], Iterator[Source]] = sources_in,
) -> Iterator[Source]:
    """JSON Lines come as they flow in, and one such source may hold the records of many files."""
    base = common_directory(paths)
    for argument in paths:
        is_empty = True
        for file in files_of(argument, base, excluded):
            for source in unpack(file):
                is_empty = False
                yield source
        if is_empty:
            name = display_name(argument)
            yield Source(name, error=GaslibError("holds no GasLib files", name))
