"""The output side of commands that change records: JSON Lines or XML, to any destination."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import Any

import click

from ..._api.change import Change, Plan, Transform
from ..._data.records.blocks import Item
from ..._errors import GaslibError, Notice
from ..._files.inputs.sniff import GASLIB_ENDINGS, JSON_ENDINGS, without_ending
from ..._files.inputs.source import Source, xml_name
from ..._files.reading.xml import XmlReader
from ..._files.writing.json_lines import json_lines
from .guard import Product
from .output import NewFile, Part
from .run import Run
from .shared import Shared


def records_name(source: Source) -> str:
    """a.net becomes a.net.jsonl, as a.scn may lie beside it."""
    return without_ending(source.relative, JSON_ENDINGS) + ".jsonl"


def as_json_lines(source: Source, items: Iterable[Item]) -> Iterator[bytes]:
    return json_lines(items, promptly=source.stream is not None and not source.is_xml)


def _ending(shared: Shared) -> str:
    return os.path.splitext(shared.output or "")[1].lower()


def _rewriting_run(shared: Shared, *, takes_states: bool = False) -> Run:
    if shared.in_place and shared.format_name:
        raise click.UsageError("--in-place keeps each file's format; leave out --format")
    is_implied = bool(shared.out_dir) or _ending(shared) in GASLIB_ENDINGS
    makes_xml = shared.format_name == "xml" if shared.format_name else is_implied
    run = Run(shared, Product.XML if makes_xml else Product.RECORDS, takes_states=takes_states)
    if _ending(shared) == ".xml" and not shared.format_name:
        run.tell(Notice("format", "gets JSON Lines; for XML add --format xml", shared.output))
    return run


def rewrite(
    shared: Shared,
    operation: Callable[..., Change],
    options: Mapping[str, Any],
    needs: Sequence[str] = (),
    *,
    takes_states: bool = False,
) -> None:
    """The whole of a command that changes records. It `needs` a file of one of these types."""
    change = operation((), **options)  # which checks the options; the run brings the records
    with _rewriting_run(shared, takes_states=takes_states) as run:
        plan = change.plan(run)
        Rewriter(run).write(plan)
        if needs:
            run.jobs.require(*needs)
        if plan.summary and not run.outcome.failures:
            run.messages.summary(plan.summary)


class Rewriter:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._makes_xml = run.product is Product.XML

    def write(self, plan: Plan) -> None:
        sources, transform, keeps_layout, in_blocks = plan[:4]
        if self._run.shared.in_place:
            plan.check_in_place(self._run.inputs)
        if plan.is_about_scenarios and self._makes_xml and not self._run.shared.out_dir:
            sources = (source for source in sources if source.doc in ("scn", None))

        def job(source: Source) -> Iterator[Part]:
            in_place = self._run.shared.in_place
            is_state = source.state_syntax or (source.items and not source.doc)
            if (self._makes_xml and is_state) or (in_place and source.state_syntax):
                cause = (
                    "a state can be written only as records; use --format jsonl with -o or "
                    "--out-dir"
                )
                raise GaslibError(cause, source.name)
            if in_place and source.path is None and source.error is None:
                cause = "--in-place needs a plain file, and XML if gas data or the net is used"
                raise GaslibError(f"{cause}; use --out-dir", source.name)
            if not (self._makes_xml or (in_place and source.is_xml)):
                return self._as_records(source, transform)
            self._check_ending(source)
            if source.is_xml and keeps_layout(source):
                chunks = self._patched(source, transform, in_blocks)
            else:
                chunks = self._written_anew(source, transform)
            return chain([NewFile(xml_name(source), source.path)], chunks)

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

    def _patched(self, source: Source, transform: Transform, in_blocks: bool) -> Iterator[bytes]:
        from ..._files.writing.patch import patched, patched_block

        own = partial(transform, source)
        if source.stream is not None:
            source.read()  # as it is read twice
        with self._run.inputs.reading(source, in_blocks=in_blocks) as reader:
            if isinstance(reader, XmlReader):
                with source.open() as original:
                    yield from patched(original.chunks(), reader, own)
                return
            data = patched_block(reader, own)
        yield from [data] if data else self._patched(source, transform, False)

    def _written_anew(self, source: Source, transform: Transform) -> Iterator[bytes]:
        from ..._files.writing.gaslib_xml import to_xml

        def warn(cause: str) -> None:
            self._run.tell(Notice("incomplete", cause, source.name))

        with self._run.inputs.reading(source) as reader:
            return to_xml(transform(source, reader.items()), warn)
