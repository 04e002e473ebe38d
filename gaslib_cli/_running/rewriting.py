"""The output side of commands that change records: JSON Lines or XML, to any destination."""

import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import click

from .._errors import GaslibError, Notice
from .._inputs.sniff import GASLIB_ENDINGS, JSON_ENDINGS, without_ending
from .._inputs.source import Source, xml_name
from .._records.blocks import Item
from .._writing.json_lines import json_lines
from .guard import Product
from .output import NewFile, Part
from .run import Run
from .shared import Shared

#: Changes the records of a source in place, replaces its blocks, and keeps their order.
Transform = Callable[[Source, Iterable[Item]], Iterable[Item]]


def records_name(source: Source) -> str:
    """a.net becomes a.net.jsonl, as a.scn may lie beside it."""
    return without_ending(source.relative, JSON_ENDINGS) + ".jsonl"


def as_json_lines(source: Source, items: Iterable[Item]) -> Iterator[bytes]:
    return json_lines(items, promptly=source.stream is not None and not source.is_xml)


def _ending(shared: Shared) -> str:
    return os.path.splitext(shared.output or "")[1].lower()


def rewriting_run(shared: Shared) -> Run:
    if shared.in_place and shared.format_name:
        raise click.UsageError("--in-place keeps each file's format; leave out --format")
    is_implied = bool(shared.out_dir) or _ending(shared) in GASLIB_ENDINGS
    makes_xml = shared.format_name == "xml" if shared.format_name else is_implied
    run = Run(shared, Product.XML if makes_xml else Product.RECORDS)
    if _ending(shared) == ".xml" and not shared.format_name:
        run.tell(Notice("format", "gets JSON Lines; for XML add --format xml", shared.output))
    return run


class Rewriter:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._makes_xml = run.product is Product.XML

    def sources(self) -> Iterable[Source]:
        """XML needs the records of each file together; records can flow through."""
        return self._run.inputs.batch() if self._makes_xml else self._run.inputs.stream()

    def scenarios_if_one_file(self, sources: Iterable[Source]) -> Iterable[Source]:
        """A single XML file has no room for the net that came with its scenario."""
        if not self._makes_xml or self._run.shared.out_dir:
            return sources
        return (source for source in sources if source.doc in ("scn", None))

    def write(
        self,
        transform: Transform,
        sources: Iterable[Source],
        *,
        keeps_layout: bool = True,
        in_blocks: bool = True,
    ) -> None:
        """With `keeps_layout`, XML is patched, so the transform may change only quantities and
        the id of a scenario.

        `in_blocks` says that it can change a block without the header before it.
        """

        def job(source: Source) -> Iterator[Part]:
            in_place = self._run.shared.in_place
            if in_place and source.path is None and source.error is None:
                cause = "--in-place needs a plain file, and XML if gas data or the net is used"
                raise GaslibError(f"{cause}; use --out-dir", source.name)
            if not (self._makes_xml or (in_place and source.is_xml)):
                return self._as_records(source, transform)
            self._check_ending(source)
            if keeps_layout and source.is_xml:
                data = self._patched(source, transform, in_blocks) or self._patched(
                    source, transform, False
                )
            else:
                data = self._written_anew(source, transform)
            return iter((NewFile(xml_name(source), source.path), data or b""))

        results = self._run.jobs.results(job, sources)
        self._run.output.write_files(results, may_join=not self._makes_xml)

    def _as_records(self, source: Source, transform: Transform) -> Iterator[Part]:
        with self._run.inputs.reading(source) as reader:
            yield NewFile(records_name(source), source.path)
            yield from as_json_lines(source, transform(source, reader.items()))

    def _check_ending(self, source: Source) -> None:
        ending = _ending(self._run.shared)
        if source.doc and ending in GASLIB_ENDINGS and ending != f".{source.doc}":
            cause = f"is a {source.doc} file, but -o names a {ending[1:]} file"
            raise GaslibError(f"{cause}; for several files use --out-dir", source.name)

    def _patched(self, source: Source, transform: Transform, in_blocks: bool) -> bytes | None:
        from .._writing.patch import patched

        original = source.read()
        with self._run.inputs.reading(source, in_blocks=in_blocks) as reader:
            return patched(original, reader, partial(transform, source))

    def _written_anew(self, source: Source, transform: Transform) -> bytes:
        from .._writing.gaslib_xml import to_xml

        def warn(cause: str) -> None:
            self._run.tell(Notice("incomplete", cause, source.name))

        with self._run.inputs.reading(source) as reader:
            return to_xml(transform(source, reader.items()), warn)
