"""Sorts a stream of JSON Lines back into the files that its records came from.

Streams may be joined or reordered, and a net may follow its scenarios, so an analysis cannot
start before the end. Until then the records wait in a temporary file, not in memory.
"""

import os
import tempfile
from collections.abc import Callable, Iterable, Iterator

import orjson

from .._defects import Defect
from .._errors import GaslibError
from .._reading.decoding import Utf8Reader
from .._reading.jsonl import is_report, stream_items
from .._records import HEADER_KINDS, Record, is_header
from .source import STDIN, Source, shared_prefix
from .streams import no_room

_BLOCK_BYTES = 1 << 18

#: Offset and length in the temporary file.
Extent = tuple[int, int]


class _Document:
    def __init__(self) -> None:
        self.header: list[Extent] = []
        self.body: list[Extent] = []


class _File:
    def __init__(self, name: str, doc: str | None) -> None:
        self.name = name
        self.doc = doc
        self.documents: list[_Document] = []
        self.latest: dict[str | None, _Document] = {}
        self.header_line = 0


class _Items:
    """A picklable way to read some extents."""

    def __init__(self, descriptor: int, extents: list[Extent]) -> None:
        self._descriptor = descriptor
        self._extents = extents

    def __call__(self) -> Iterator[Record]:
        for offset, length in self._extents:
            yield from map(orjson.loads, os.pread(self._descriptor, length, offset).splitlines())


class Spool:
    def __init__(self, on_progress: Callable[[], None], *, reports: bool = False) -> None:
        self._on_progress = on_progress
        self._takes_reports = reports
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (closed by `close`)
        self._offset = 0
        #: Of the streams themselves. They are reported with the next file that is handed out.
        self._defects: list[Defect] = []
        self._waiting: list[_File | Source] = []
        self._latest: dict[tuple[str, str | None], _File] = {}

    def close(self) -> None:
        try:
            self._file.close()
        except OSError:  # a full disk has been reported already
            return

    def add(self, source: Source) -> None:
        count = len(self._waiting), self._offset
        try:
            with source.open() as stream:
                text = Utf8Reader(stream, stream.peek(), source.name, self._defects.append)
                self.add_items(stream_items(text, source.name, reports=self._takes_reports))
            if count == (len(self._waiting), self._offset):
                raise GaslibError("no input: it holds no records", source.name)
        except GaslibError as error:
            self._spoil_unfinished(count[1], error)

    def _spoil_unfinished(self, start: int, error: GaslibError) -> None:
        """The file that the stream broke off in is incomplete, and would give wrong answers."""
        for entry in self._waiting if self._offset > start else ():
            if isinstance(entry, _File) and any(
                sum(extents[-1]) == self._offset
                for document in entry.documents
                for extents in (document.header, document.body)
                if extents
            ):
                self._waiting.remove(entry)
                del self._latest[entry.name, entry.doc]
                break
        self._waiting.append(Source(error.file or STDIN, error=error))

    def add_items(self, items: Iterable[Record | GaslibError]) -> None:
        for item in items:
            if isinstance(item, GaslibError):
                self._waiting.append(Source(item.file or STDIN, error=item))
                continue
            try:
                line = orjson.dumps(item, option=orjson.OPT_APPEND_NEWLINE)
                self._file.write(line)
            except orjson.JSONEncodeError as error:
                raise GaslibError(
                    f"a record is nested too deeply: {error}", item.get("file")
                ) from None
            except OSError as error:
                raise no_room(error) from None
            extents = self._extents_for(item)
            if extents and sum(extents[-1]) == self._offset and extents[-1][1] < _BLOCK_BYTES:
                extents[-1] = extents[-1][0], extents[-1][1] + len(line)
            else:
                extents.append((self._offset, len(line)))
                self._on_progress()
            self._offset += len(line)

    def _extents_for(self, record: Record) -> list[Extent]:
        key = (STDIN, None) if is_report(record) else (record["file"], record["doc"])
        opens = record["kind"] in HEADER_KINDS and is_header(record)
        scenario = record.get("id" if opens else "scenario") if key[1] == "scn" else None
        file = self._latest.get(key)
        if file is None or (opens and _is_another_copy(file, record, scenario)):
            file = self._latest[key] = _File(*key)
            self._waiting.append(file)
        document = file.latest.get(scenario)
        if document is None or (opens and document.header):
            document = file.latest[scenario] = _Document()
            file.documents.append(document)
        if opens:
            file.header_line = record["line"]
        return document.header if opens else document.body

    def take(self) -> list[Source]:
        """One source for each file met since the last call."""
        try:
            self._file.flush()
        except OSError as error:
            raise no_room(error) from None
        waiting, self._waiting, self._latest = self._waiting, [], {}
        names = [entry.name for entry in waiting if isinstance(entry, _File)]
        skipped = len(shared_prefix(names))
        return [
            self._source(entry, entry.name[skipped:]) if isinstance(entry, _File) else entry
            for entry in waiting
        ]

    def _source(self, file: _File, relative: str) -> Source:
        source = Source(file.name, "stdin" if file.name == STDIN else relative)
        extents = [extent for d in file.documents for extent in (*d.header, *d.body)]
        source.doc, source.size = file.doc, sum(length for _, length in extents)
        source.defects, self._defects = self._defects, []
        source.items = _Items(self._file.fileno(), extents)
        return source


def _is_another_copy(file: _File, header: Record, scenario: str | None) -> bool:
    """Whether a header opens a new file of the same name, and not a further scenario."""
    if file.doc != "scn" or scenario in file.latest or file.name == STDIN:
        return bool(file.header_line) and (file.doc != "scn" or header["line"] <= file.header_line)
    return False
