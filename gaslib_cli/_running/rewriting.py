"""The output side of commands that change records: JSON Lines or XML, to any destination."""

import os
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import click

from .._errors import GaslibError
from .._inputs.sniff import GASLIB_ENDINGS, JSON_ENDINGS, without_ending
from .._inputs.source import Source
from .._reading.reader import Notice
from .._records import Record
from .output import NewFile, json_lines
from .session import Session

#: Changes the records of a source in place, and yields them in their order.
Transform = Callable[[Source, Iterable[Record]], Iterable[Record]]


def records_name(source: Source) -> str:
    """a.net becomes a.net.jsonl, as a.scn may lie beside it."""
    return without_ending(source.relative, JSON_ENDINGS) + ".jsonl"


def as_json_lines(source: Source, records: Iterable[Record]) -> Iterator[bytes]:
    return json_lines(records, promptly=source.stream is not None and not source.is_xml)


class Rewriter:
    def __init__(self, session: Session, *, makes_xml: bool | None = None) -> None:
        self._session = session
        self._ending = os.path.splitext(session.output or "")[1].lower()
        if session.in_place and session.format_name:
            raise click.UsageError("--in-place keeps each file's format; leave out --format")
        is_implied = bool(session.out_dir) or self._ending in GASLIB_ENDINGS
        chosen = session.format_name == "xml" if session.format_name else is_implied
        self.makes_xml = chosen if makes_xml is None else makes_xml
        session.writes_records = not self.makes_xml
        if not self.makes_xml and self._ending not in JSON_ENDINGS:
            session.protect_inputs()

    def sources(self) -> Iterable[Source]:
        """XML needs the records of each file together; records can flow through."""
        return self._session.batch() if self.makes_xml else self._session.stream()

    def scenarios_if_one_file(self, sources: Iterable[Source]) -> Iterable[Source]:
        """A single XML file has no room for the net that came with its scenario."""
        if not self.makes_xml or self._session.out_dir:
            return sources
        return (source for source in sources if source.doc in ("scn", None))

    def write(
        self, transform: Transform, sources: Iterable[Source], *, keeps_layout: bool = True
    ) -> None:
        def job(source: Source) -> Iterator[Any]:
            in_place = self._session.in_place
            if in_place and source.path is None and source.error is None:
                cause = "--in-place needs a plain file, and XML if gas data or the net is used"
                raise GaslibError(f"{cause}; use --out-dir", source.name)
            if self.makes_xml or (in_place and source.is_xml):
                return self._as_xml(source, transform, keeps_layout)
            return self._as_records(source, transform)

        results = self._session.results(job, sources)
        self._session.write_files(results, may_join=not self.makes_xml)

    def _as_records(self, source: Source, transform: Transform) -> Iterator[Any]:
        with self._session.reading(source) as reader:
            yield NewFile(records_name(source), source.path)
            yield from as_json_lines(source, transform(source, reader.records()))

    def _as_xml(self, source: Source, transform: Transform, keeps_layout: bool) -> Iterator[Any]:
        from .._writing.gaslib_xml import to_xml
        from .._writing.patch import patched

        session, doc = self._session, source.doc
        if doc and self._ending in GASLIB_ENDINGS and self._ending != f".{doc}":
            cause = f"is a {doc} file, but -o names a {self._ending[1:]} file"
            raise GaslibError(f"{cause}; for several files use --out-dir", source.name)
        original = source.load() if source.is_xml and keeps_layout else None
        with session.reading(source) as reader:
            if original is not None:
                data = patched(original, reader, lambda records: transform(source, records))
            else:
                data = to_xml(
                    transform(source, reader.records()),
                    lambda cause: session.tell(Notice("incomplete", cause, source.name)),
                )
        name = without_ending(source.relative, JSON_ENDINGS)
        has_ending = name.lower().endswith((f".{doc}", ".xml"))
        if not (session.in_place and data == original):
            yield from (NewFile(name if has_ending else f"{name}.{doc}", source.path), data)
