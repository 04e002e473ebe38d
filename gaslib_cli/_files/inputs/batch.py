"""A command's inputs as a sequence of single files, for analyses that need each file whole."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from functools import cached_property
from typing import TYPE_CHECKING

from ..._data.records import Record
from ..reading.conforming.read_options import ReadOptions
from .source import Source

if TYPE_CHECKING:
    from .spool import Spool
    from .stash import Stash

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
        from .stash import Stash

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
