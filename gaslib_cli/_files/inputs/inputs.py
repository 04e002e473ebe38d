"""What one run reads, and how."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, closing

from ..._data.records import Record
from ..._data.records.blocks import Item
from ..reading.read_options import ReadOptions
from .batch import Batch, belongs, dependent_files, files_near
from .files import File, Identity, Scope, identity
from .opening import Reader, Tell, reading
from .source import Source
from .unpack import Walk, sources_in


class Inputs:
    def __init__(
        self,
        paths: Sequence[str],
        options: ReadOptions,
        scope: Scope,
        tell: Tell,
        on_listing: Callable[[], None] = lambda: None,
    ) -> None:
        self.options = options
        self._paths = paths
        self._scope = scope
        self.tell = options.tell = tell
        self._on_listing = on_listing
        self._cleanup = ExitStack()
        self._batches: list[Batch] = []
        self._dependents: set[Identity | None] = set()
        #: Every file on disk that has been listed for reading.
        self.files: list[File] = []

    @property
    def has_reports(self) -> bool:
        """Whether any state or other report has been read."""
        return any(batch.has_reports for batch in self._batches)

    def close(self) -> None:
        self._cleanup.close()

    @property
    def has_only_files(self) -> bool:
        """Whether all its paths can be read a second time, which a pipe cannot."""
        are_on_disk = (os.path.isfile(path) or os.path.isdir(path) for path in self._paths)
        return bool(self._paths) and all(are_on_disk)

    def stream(self, paths: Sequence[str] | None = None, *, reports: bool = False) -> Walk:
        """For filters, which take JSON Lines as they come."""
        paths = self._paths if paths is None else paths
        walk = Walk(paths, self._scope, takes_states=reports or self.options.takes_states)
        self.files += walk.files
        self._on_listing()
        return walk

    def batch(self, paths: Sequence[str] | None = None, *, reports: bool = False) -> Batch:
        batch = Batch(self.stream(paths, reports=reports), self.options, reports=reports)
        return self._kept(batch)

    def batch_of(self, sources: Iterable[Source]) -> Batch:
        return self._kept(Batch(sources, self.options))

    def _kept(self, batch: Batch) -> Batch:
        self._batches.append(batch)
        return self._cleanup.enter_context(closing(batch))

    def states_passed_over(self) -> list[Source]:
        """The states that lie beside GasLib files in the directories among the inputs."""
        found = [file._replace(may_be_state=True) for file in self.files if not file.is_named]
        sources = (source for file in found for source in sources_in(file, self._scope))
        batch = Batch((s for s in sources if not s.is_xml), self.options, reports=True)
        return [s for s in self._kept(batch).survey() if not s.doc]

    def excludes(self, path: str) -> bool:
        return self._scope.excludes(path)

    def protect(self, path: str | None) -> None:
        """For a file that is read in some other way, such as a config."""
        if path:
            self.files.append(File(path, path, path, True, identity=identity(path)))

    def near(self, names: Sequence[str], *docs: str) -> list[Source]:
        """The files of these types on disk that are nearest to each of the named."""
        files = files_near(names, tuple(f".{doc}" for doc in docs), self._scope)
        self.files += files
        self._on_listing()
        found = (source for file in files for source in sources_in(file, self._scope))
        return [source.kept() for source in found if source.doc in docs]

    def dependents(self, sources: Sequence[Source]) -> list[Source]:
        """The other files on disk whose net is among `sources`, or has a cs or cdf file there."""
        names = [
            s.name for s in sources if s.doc in ("net", "cs", "cdf") and os.path.exists(s.name)
        ]
        known = {file.identity for file in self.files} - self._dependents
        files = [f for f in dependent_files(names, self._scope) if f.identity not in known]
        self._dependents |= {file.identity for file in files}
        self.files += files
        self._on_listing()
        return [source.kept() for file in files for source in sources_in(file, self._scope)]

    def belongs(self, file: str, net: str) -> bool:
        return belongs(file, net, self._scope)

    def reading(
        self, source: Source, *, keeps_going: bool = False, in_blocks: bool = True
    ) -> AbstractContextManager[Reader]:
        return reading(
            source, self.options, self.tell, keeps_going=keeps_going, in_blocks=in_blocks
        )

    def records(self, source: Source) -> Iterator[Record]:
        with self.reading(source) as reader:
            yield from reader.records()

    def items(self, source: Source) -> Iterator[Item]:
        with self.reading(source) as reader:
            yield from reader.items()
