"""A command's inputs as a sequence of single files, for analyses that need each file whole."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING

from .._records import Record
from .files import File, Identity
from .source import Source
from .unpack import rereadable, sources_in
from .walk import walk

if TYPE_CHECKING:
    from .spool import Spool


class Batch:
    def __init__(
        self,
        paths: Sequence[str],
        excluded: Collection[Identity | None] = (),
        *,
        reports: bool = False,
    ) -> None:
        self._paths = paths
        self._excluded = excluded
        self._takes_reports = reports
        self._cleanup = ExitStack()
        self._spool: Spool | None = None
        self._plan: list[Source | File] | None = None
        #: Called now and then while the inputs are looked through.
        self.on_progress: Callable[[], None] = lambda: None
        #: After `survey`: the nets and cs files, which can be read any number of times.
        self.contexts: list[Source] = []
        #: After `survey`: the name and type of every file.
        self.listing: list[tuple[str, str | None]] = []

    def add(self, records: Iterable[Record]) -> None:
        """Takes records from Python, as if they had come down a pipe."""
        self._open_spool().add_items(records)

    def close(self) -> None:
        self._cleanup.close()

    def _open_spool(self) -> "Spool":
        if self._spool is None:
            from .spool import Spool

            self._spool = Spool(self.on_progress, reports=self._takes_reports)
            self._cleanup.callback(self._spool.close)
        return self._spool

    def _spooled(self) -> list[Source]:
        return self._spool.take() if self._spool else []

    def _by_file(self, sources: Iterable[Source]) -> Iterator[Source]:
        for source in sources:
            if source.is_xml or source.error:
                yield from self._spooled()
                yield source
            else:
                self._open_spool().add(source)
        yield from self._spooled()

    def __iter__(self) -> Iterator[Source]:
        if self._plan is None:
            yield from self._by_file(walk(self._paths, self._excluded))
            return
        for entry in self._plan:
            if isinstance(entry, Source):
                yield entry
            else:
                yield from (s for s in sources_in(entry) if s.is_xml or s.error)

    def survey(self) -> None:
        """Looks through everything once, since a net may come after the files that need it.

        XML in an archive is only listed, and unpacked again when its turn comes.
        """
        if self._plan is not None:
            return
        plan: list[Source | File] = []
        packed_in: dict[Source, File] = {}

        def unpack(file: File) -> Iterator[Source]:
            file = rereadable(file, self._cleanup)
            for source in sources_in(file):
                if source.path is None and (source.is_xml or source.error):
                    packed_in[source] = file
                yield source

        latest = None
        for source in self._by_file(walk(self._paths, self._excluded, unpack)):
            self.on_progress()
            self.listing.append((source.name, source.doc))
            if source.doc in ("net", "cs"):
                self.contexts.append(source.kept())
            file = packed_in.pop(source, None)
            if file is None:
                plan.append(source)
            elif file is not latest:
                plan.append(latest := file)
        self._plan = plan
