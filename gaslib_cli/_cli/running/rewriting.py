"""The output side of commands that change records: JSON Lines or XML, to any destination."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from ..._api.parts_of_files import unless_part_of
from ..._api.work import ANEW, EDITED, PATCHED, Plan, Transform
from ..._data.records.blocks import Item
from ..._errors import GaslibError, Notice
from ..._files.inputs.sniff import GASLIB_ENDINGS, JSON_ENDINGS, without_ending
from ..._files.inputs.source import Source, with_checksum, xml_name
from ..._files.reading.xml_reader import XmlReader
from ..._files.writing.json_lines import json_lines
from .command import Shared
from .jobs import Done
from .options import ending_of, format_by_ending
from .output import NewFile, Part, Product
from .run import Run

if TYPE_CHECKING:
    from ..._files.writing.edited_file import EditReport


def records_name(source: Source) -> str:
    """a.net becomes a.net.jsonl, as a.scn may lie beside it."""
    return without_ending(source.relative, JSON_ENDINGS) + ".jsonl"


def as_json_lines(source: Source, items: Iterable[Item]) -> Iterator[bytes]:
    return json_lines(items, promptly=source.stream is not None and not source.is_xml)


def rewriting_run(shared: Shared) -> Run:
    if shared.in_place and shared.format_name:
        raise click.UsageError("--in-place keeps each file's format; leave out --format")
    implied = "xml" if shared.out_dir else format_by_ending(shared.output, ["xml"])
    makes_xml = (shared.format_name or implied) == "xml"
    return Run(shared, Product.XML if makes_xml else Product.RECORDS)


def rewrite(
    shared: Shared,
    operation: Callable[..., object],
    options: Mapping[str, Any],
    needs: Sequence[str] = (),
) -> None:
    """Run a command that changes records. It `needs` a file of one of these types."""

    def write(plan: Plan) -> None:
        Rewriter(run).write(plan)
        if needs:
            run.jobs.require(*needs)
        if plan.summary and not run.outcome.failures:
            run.messages.summary(plan.summary)

    with rewriting_run(shared) as run:
        run.on_plan = write
        operation(run, **options)


class _Edited(NamedTuple):
    """From a job: what it has changed in the text of a file."""

    file: str
    report: "EditReport"


class Rewriter:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._makes_xml = run.product is Product.XML
        #: By file whose text has been edited, what has changed in it.
        self.reports: dict[str, EditReport] = {}

    def write(self, plan: Plan) -> None:
        sources, transform, writing, in_blocks = plan[:4]
        if self._run.shared.in_place:
            plan.check_in_place(self._run.inputs)
        if plan.is_about_scenarios and self._makes_xml and not self._run.shared.out_dir:
            sources = (source for source in sources if source.doc in ("scn", None))

        def job(source: Source) -> Iterator[Part | _Edited]:
            in_place = self._run.shared.in_place
            is_state = source.state_syntax or (source.items and not source.doc)
            if (self._makes_xml and is_state) or (in_place and source.state_syntax):
                cause = (
                    "a state or a report can be written only as records; use --format jsonl "
                    "with -o or --out-dir"
                )
                raise GaslibError(cause, source.name)
            if in_place and source.path is None and source.error is None:
                cause = "--in-place needs a plain file, and XML if gas data or the net is used"
                raise GaslibError(f"{cause}; use --out-dir", source.name)
            if not (self._makes_xml or (in_place and source.is_xml)):
                return self._as_records(source, transform)
            self._check_ending(source)
            how = writing(source) if source.is_xml else ANEW
            if how == EDITED:
                return self._edited(source, transform)
            if how == PATCHED:
                chunks = self._patched(source, transform, in_blocks)
            else:
                chunks = self._written_anew(source, transform)
            return chain([NewFile(xml_name(source), source.path)], chunks)

        def parts() -> Iterator[Part | Done]:
            for result in self._run.jobs.results(job, sources):
                if isinstance(result, _Edited):
                    self.reports[result.file] = result.report
                else:
                    yield result

        self._run.output.write_files(parts(), may_join=not self._makes_xml)
        if plan.is_validated and self._run.shared.in_place:
            self._validate(list(plan.sources))

    def _validate(self, sources: list[Source]) -> None:
        from ..._api.checking.edit_check import require_no_worse

        run = self._run
        edited = {s.name: (s, self.reports[s.name]) for s in sources if s.name in self.reports}
        if run.has_failed:
            run.output.withhold_all()
        elif edited:
            staged = run.output.contents()
            contents = {name: staged[str(source.path)] for name, (source, _) in edited.items()}
            require_no_worse(run, edited, contents, sources)

    def _edited(self, source: Source, transform: Transform) -> Iterator[Part | _Edited]:
        from ..._api.editing import in_own_layout

        data, report = in_own_layout(source, self._run.inputs, transform)
        yield NewFile(xml_name(source), source.path, str(report))
        yield data
        if report.counts:
            yield _Edited(source.name, report)

    def _as_records(self, source: Source, transform: Transform) -> Iterator[Part]:
        with self._run.inputs.reading(source) as reader:
            yield NewFile(records_name(source), source.path)
            yield from as_json_lines(
                source, transform(source, with_checksum(source, reader.items()))
            )

    def _check_ending(self, source: Source) -> None:
        ending = ending_of(self._run.shared.output)
        if source.doc and ending in GASLIB_ENDINGS and ending != f".{source.doc}":
            cause = f"is a {source.doc} file, but -o names a {ending[1:]} file"
            raise GaslibError(f"{cause}; for several files use --out-dir", source.name)

    def _patched(self, source: Source, transform: Transform, in_blocks: bool) -> Iterator[bytes]:
        from ..._files.writing.patch import patched, patched_block

        transform_file = partial(transform, source)
        if source.stream is not None:
            source.read()  # as it is read twice
        with self._run.inputs.reading(source, in_blocks=in_blocks) as reader:
            if isinstance(reader, XmlReader):
                with source.open() as original:
                    yield from patched(original.chunks(), reader, transform_file)
                return
            data = patched_block(reader, transform_file)
        yield from [data] if data else self._patched(source, transform, False)

    def _written_anew(self, source: Source, transform: Transform) -> Iterator[bytes]:
        from ..._files.writing.gaslib_xml import to_xml

        def warn(cause: str) -> None:
            self._run.tell(Notice("incomplete", cause, source.name))

        with self._run.inputs.reading(source) as reader:
            items = transform(source, reader.items())
            if target := self._target(source):
                is_foreign = not self._run.stamp.is_on(target)
                items = unless_part_of(
                    target, source, items, self._run.tell, may_be_stdin=is_foreign
                )
            return to_xml(items, warn)

    def _target(self, source: Source) -> str | None:
        shared = self._run.shared
        return os.path.join(shared.out_dir, xml_name(source)) if shared.out_dir else shared.output
