"""Sorts a stream of JSON Lines back into the files that its records came from.

Streams may be joined or reordered, and a net may follow its scenarios, so an analysis cannot
start before the end. Until then the records wait in a temporary file, not in memory.
"""

import marshal
import os
import tempfile
from collections.abc import Iterable, Iterator
from functools import lru_cache, partial
from itertools import count
from typing import NamedTuple
from weakref import WeakKeyDictionary

import orjson

from ..._data.records import HEADER_KINDS, Record, is_header, is_report, rules
from ..._data.records.blocks import Block, Form, Item
from ..._data.records.results import STATE_KINDS
from ..._data.records.rules import Defect, file_defect
from ..._errors import GaslibError, NoInput, no_room, quoted, shared_prefix
from ..reading.decoding import Utf8Reader
from ..reading.json_reader import stream_items
from ..reading.read_options import ReadOptions
from .opening import state_records
from .source import STDIN, Source

_EXTENT_BYTES = 1 << 18
#: About what a number of a block takes as text, with its record.
_BYTES_PER_VALUE = 130
_FORMS_IN_MEMORY = 16


class _Extent(NamedTuple):
    """A stretch of the temporary file: JSON Lines, or the numbers of a block."""

    offset: int
    length: int
    #: For a block, where its form is.
    form: "_Extent | None" = None

    def read(self, descriptor: int) -> bytes:
        return os.pread(descriptor, self.length, self.offset)


_StateOf = tuple[str | None, str | None]


class _Document:
    def __init__(self) -> None:
        self.header: list[_Extent] = []
        self.body: list[_Extent] = []


class _SpooledFile:
    def __init__(self, name: str, doc: str | None, state_of: _StateOf | None = None) -> None:
        self.state_of = state_of
        self.name = name
        self.doc = doc
        self.documents: list[_Document] = []
        self.latest: dict[str | None, _Document] = {}
        self.header_line = 0
        #: What its blocks stand for, in bytes.
        self.size = 0


def _items(descriptor: int, spool: int, extents: list[_Extent]) -> Iterator[Item]:
    for extent in extents:
        if extent.form:
            yield Block(
                _form(descriptor, spool, extent.form), *marshal.loads(extent.read(descriptor))
            )
        else:
            yield from map(orjson.loads, extent.read(descriptor).splitlines())


@lru_cache(_FORMS_IN_MEMORY)
def _form(descriptor: int, _spool: int, extent: _Extent) -> Form:
    return Form(orjson.loads(extent.read(descriptor)))


class Spool:
    _numbers = count()

    def __init__(self, options: ReadOptions, *, reports: bool = False) -> None:
        self._options = options
        self._takes_reports = reports
        #: Tells it from earlier spools, whose descriptor it may have got.
        self._number = next(self._numbers)
        self._file = tempfile.TemporaryFile()  # noqa: SIM115 (closed by `close`)
        self._offset = 0
        self._forms: WeakKeyDictionary[Form, _Extent] = WeakKeyDictionary()
        #: Of the streams themselves. They are reported with the next file that is handed out.
        self._defects: list[Defect] = []
        self._waiting: list[_SpooledFile | Source] = []
        self._latest: dict[tuple[str, str | None], _SpooledFile] = {}
        self._reports: dict[_StateOf | None, _SpooledFile] = {}

    def close(self) -> None:
        try:
            self._file.close()
        except OSError:  # a full disk has been reported already
            return

    def add(self, source: Source) -> None:
        before = len(self._waiting), self._offset
        try:
            self.add_items(self._items_in(source))
            if before == (len(self._waiting), self._offset):
                raise NoInput("no input: it holds no records", source.name)
        except GaslibError as error:
            self._spoil_unfinished(before[1], error)

    def _items_in(self, source: Source) -> Iterator[Item | GaslibError]:
        if source.state_syntax:
            is_wanted = self._takes_reports or self._options.takes_states
            yield from state_records(source, self._options, is_wanted=is_wanted)
            return
        self._defects += source.defects_of_name()
        with source.open() as stream:
            chosen = self._options.encoding
            text = Utf8Reader(stream, stream.peek(), source.name, self._defects.append, chosen)
            yield from stream_items(text, source.name, self._options, reports=self._takes_reports)

    def _spoil_unfinished(self, start: int, error: GaslibError) -> None:
        """The file that the stream broke off in is incomplete, and would give wrong answers."""
        if self._offset > start:
            for entry in self._waiting:
                if isinstance(entry, _SpooledFile) and any(
                    extents[-1].offset + extents[-1].length == self._offset
                    for document in entry.documents
                    for extents in (document.header, document.body)
                    if extents
                ):
                    self._waiting.remove(entry)
                    self._latest.pop((entry.name, entry.doc), None)
                    break
        self._waiting.append(Source(error.file or STDIN, error=error))

    def add_items(self, items: Iterable[Item | GaslibError]) -> None:
        for item in items:
            if isinstance(item, GaslibError):
                self._waiting.append(Source(item.file or STDIN, error=item))
            elif isinstance(item, Block):
                self._add_block(item)
            else:
                self._add_record(item)

    def _write(self, data: bytes) -> int:
        """Gives the offset that it was written at."""
        try:
            self._file.write(data)
        except OSError as error:
            raise no_room(error) from None
        self._offset += len(data)
        return self._offset - len(data)

    def _add_record(self, record: Record) -> None:
        try:
            line = orjson.dumps(
                record, option=orjson.OPT_APPEND_NEWLINE | orjson.OPT_SERIALIZE_NUMPY
            )
        except orjson.JSONEncodeError as error:
            cause = f"a record is nested too deeply: {error}"
            raise GaslibError(cause, record.get("file")) from None
        offset = self._write(line)
        extents = self._extents_for(record)
        start, length, form = extents[-1] if extents else (-1, 0, None)
        if start + length == offset and length < _EXTENT_BYTES and not form:
            extents[-1] = _Extent(start, length + len(line))
        else:
            extents.append(_Extent(offset, len(line)))
            self._options.on_progress()

    def _add_block(self, block: Block) -> None:
        if block.form not in self._forms:
            data = orjson.dumps(block.form.records)
            self._forms[block.form] = _Extent(self._write(data), len(data))
        data = marshal.dumps(tuple(block[1:]))
        place = {"kind": "node", "doc": "scn", "scenario": block.scenario, "file": block.file}
        extent = _Extent(self._write(data), len(data), self._forms[block.form])
        self._extents_for(place).append(extent)
        self._latest[block.file, "scn"].size += _BYTES_PER_VALUE * len(block.values)

    def _extents_for(self, record: Record) -> list[_Extent]:
        if is_report(record):
            return self._extents_for_report(record)
        key = record["file"], record["doc"]
        opens = record["kind"] in HEADER_KINDS and is_header(record)
        scenario = record.get("id" if opens else "scenario") if key[1] == "scn" else None
        file = self._latest.get(key)
        if file is None or (opens and _is_another_copy(file, record, scenario)):
            file = self._latest[key] = _SpooledFile(*key)
            self._waiting.append(file)
        document = file.latest.get(scenario)
        if document is None or (opens and document.header):
            document = file.latest[scenario] = _Document()
            file.documents.append(document)
        if opens:
            file.header_line = record["line"]
        return document.header if opens else document.body

    def _extents_for_report(self, record: Record) -> list[_Extent]:
        """Each scenario's state counts as a file, and all other reports together as one."""
        file, scenario = (
            None if record.get(k) is None else str(record[k]) for k in ("file", "scenario")
        )
        state_of = (file, scenario) if record["kind"] in STATE_KINDS else None
        if state_of not in self._reports:
            reports = self._reports[state_of] = _SpooledFile(STDIN, None, state_of)
            reports.documents.append(_Document())
            self._waiting.append(reports)
        return self._reports[state_of].documents[0].body

    def take(self) -> list[Source]:
        """One source for each file met since the last call."""
        try:
            self._file.flush()
        except OSError as error:
            raise no_room(error) from None
        waiting = self._waiting
        self._waiting = []
        self._latest = {}
        self._reports = {}
        names = [entry.name for entry in waiting if isinstance(entry, _SpooledFile) and entry.doc]
        skipped = len(shared_prefix(names))
        return [
            self._source(entry, entry.name[skipped:] if entry.doc else STDIN)
            if isinstance(entry, _SpooledFile)
            else entry
            for entry in waiting
        ]

    def _source(self, file: _SpooledFile, relative: str) -> Source:
        source = Source(file.name, "stdin" if file.name == STDIN else relative)
        extents = [extent for d in file.documents for extent in (*d.header, *d.body)]
        source.doc = file.doc
        source.size = file.size + sum(extent.length for extent in extents)
        source.state_of = file.state_of
        source.defects = [*self._defects, *_renamings(file)]
        self._defects = []
        source.items = partial(_items, self._file.fileno(), self._number, extents)
        return source


def _renamings(file: _SpooledFile) -> list[Defect]:
    """A header with no entries, beside entries with no header, was probably renamed alone."""
    empty = [name for name, document in file.latest.items() if not document.body]
    headless = [name for name, document in file.latest.items() if not document.header]
    if not (empty and headless):
        return []
    cause = (
        f"scenario {quoted(empty[0])} has no entries, and those of {quoted(headless[0])} have no "
        'header; to rename a scenario, change "scenario" in its entries too, or use scale --new-id'
    )
    return [file_defect(rules.BAD_RECORD.milder(), file.name, file.header_line, cause)]


def _is_another_copy(file: _SpooledFile, header: Record, scenario: str | None) -> bool:
    """Whether a header opens a new file of the same name, and not a further scenario."""
    if file.doc != "scn" or scenario in file.latest or file.name == STDIN:
        return bool(file.header_line) and (file.doc != "scn" or header["line"] <= file.header_line)
    return False
