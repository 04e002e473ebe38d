"""One run of a command: puts its inputs, jobs, output and outcome together, and ends it."""

import os
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from types import TracebackType
from typing import TYPE_CHECKING, Any, TypeVar

import click

from ..._api.config import Config, Configs
from ..._api.work import Plan, Work
from ..._data.records import Record
from ..._data.typed.numbers import TableStyle
from ..._errors import BadOptions, GaslibError, Notice, listed
from ..._files.inputs.batch import Batch
from ..._files.inputs.files import Glob, Scope
from ..._files.inputs.inputs import Inputs
from ..._files.inputs.sniff import COMPRESSED_ENDINGS
from ..._files.inputs.source import STDIN, Source
from ..._files.reading.read_options import ReadOptions
from ..._files.writing.json_lines import json_line
from ..._files.writing.sinks import WriteError
from .command import Shared
from .jobs import Jobs
from .messages import Messages, Outcome
from .options import CI_FORMATS, format_by_ending, misleading_ending
from .output import Guard, Output, Product

if TYPE_CHECKING:
    from ..._api.loading.library import Library

_Item = TypeVar("_Item")

_REPORT_FORMATS = ("text", "jsonl", *CI_FORMATS)


def report_format(shared: Shared, *more_formats: str) -> str:
    preferred = os.environ.get("GASLIB_FORMAT") or None
    formats = ("text", "jsonl", *more_formats)
    if chosen := shared.format_name or format_by_ending(shared.output, formats):
        return chosen
    if preferred and preferred not in _REPORT_FORMATS:
        raise click.UsageError(f"GASLIB_FORMAT must be one of {', '.join(_REPORT_FORMATS)}")
    if preferred and preferred in formats:
        return preferred
    return "text" if not shared.output and sys.stdout and sys.stdout.isatty() else "jsonl"


def configs_of(shared: Shared) -> Configs:
    if shared.no_config or shared.config:
        return Configs(Config(None if shared.no_config else shared.config))
    return Configs()


def config_of(shared: Shared) -> Config:
    return configs_of(shared).of_all(shared.inputs)


class Run(Work):
    """The runner for a command. It is a context manager."""

    def __init__(
        self,
        shared: Shared,
        product: Product,
        form: str = "",
        *,
        report_kinds: Collection[str] = (),
        is_check: bool = False,
    ) -> None:
        """`form` names the format of any other product than records and XML.

        Reports of `report_kinds` count as input too. A check leaves out what the config excludes.
        """
        shared.check()
        if shared.output and shared.output.lower().endswith(COMPRESSED_ENDINGS):
            raise click.UsageError("-o does not compress; pipe the output through gzip or xz")
        self.shared = shared
        self.product = product
        self.messages = Messages(is_quiet=shared.quiet)
        self.outcome = Outcome(self.messages, self.warn_next_stage)
        self.jobs = Jobs(shared.jobs, self.outcome, self.messages)
        self.names_net = shared.names_net
        #: What becomes of the reports of an operation, and of the plan of a change.
        self.on_reports: Callable[[Iterable[Record]], None] = self._write_reports
        self.on_plan: Callable[[Plan], None] | None = None
        self._guard = Guard(shared, product, self.outcome.tell)
        self.stamp = self._guard.stamp
        configs = configs_of(shared)
        config = configs.of_all(shared.inputs)
        globs = list(map(Glob, shared.exclude))
        scope = Scope(globs, self._guard.is_own_output, self.outcome.tell, self._guard.note_state)
        if is_check:
            scope = scope._replace(is_excluded_by_config=configs.excludes)
        given_units = ReadOptions(shared.default_units).default_units
        options = ReadOptions(config.default_units | given_units, self.messages.progress)
        options.units_of_file = lambda name: configs.of(name).default_units | given_units
        options.report_kinds = report_kinds
        options.time = shared.time
        options.table_style = TableStyle(shared.decimal, shared.dates, shared.time_zone).checked()
        options.encoding = shared.encoding
        paths = list(dict.fromkeys(shared.inputs) if shared.in_place else shared.inputs) or [STDIN]
        #: Whether only files were named that the config excludes, as a hook of git may do.
        self.is_idle = is_check and all(os.path.isfile(p) and configs.excludes(p) for p in paths)
        super().__init__(
            Inputs(
                [] if self.is_idle else paths, options, scope, self.jobs.tell, self._check_single
            )
        )
        self.inputs.protect(config.path)
        self.output = Output(shared, self.messages, self.outcome, self.stamp)
        written = "jsonl" if product.is_json else "xml" if product is Product.XML else form
        if written and (notice := misleading_ending(shared.output, written)):
            self.tell(notice)
        if self.is_idle:
            self.messages.summary(
                f"nothing to check: {configs.of(paths[0]).path} excludes {listed(paths)}"
            )

    @classmethod
    def reporting(cls, shared: Shared, form: str = "", **details: Any) -> "Run":
        """For a command whose report is JSON Lines or, if `is_text`, something else."""
        form = form or report_format(shared)
        return cls(shared, Product.REPORTS if form == "jsonl" else Product.OTHER, form, **details)

    @property
    def has_failed(self) -> bool:
        return bool(self.outcome.failures)

    @property
    def is_text(self) -> bool:
        return self.product is Product.OTHER

    def _check_single(self) -> None:
        """As soon as the inputs are listed, since a stream cannot wait for the end."""
        if not (self.shared.out_dir or self.shared.in_place):
            self._guard.check([(self.shared.output or 1, None)], self.inputs.files)

    def expect(self, count: int, noun: str = "file") -> None:
        self.messages.expect(count, noun)

    def advance(self) -> None:
        self.messages.advance()

    def sources(self) -> Iterable[Source]:
        """XML needs the records of each file together; records can flow through."""
        return self.batch() if self.product is Product.XML else self.inputs.stream()

    def each(
        self, job: Callable[[Source], Iterable[_Item]], sources: Iterable[Source]
    ) -> Iterator[_Item]:
        return self.jobs.run(job, sources)

    def _write_reports(self, reports: Iterable[Record]) -> None:
        self.output.write_records(reports)

    def report(self, reports: Iterable[Record]) -> list[Record]:
        self.on_reports(reports)
        return []

    def change(self, plan: Plan) -> Iterator[Record]:
        assert self.on_plan is not None
        self.on_plan(plan)
        return iter(())

    def library(self, batch: Batch | None = None, *, quietly: bool = False) -> "Library":
        from ..._api.loading.library import Library

        batch = self.batch() if batch is None else batch
        library = Library(self.inputs, batch, self.shared.net, self.shared.find_net, quietly)
        self.jobs.before_fork(library.preload)
        self.expect(len(library.sources))
        return library

    def warn_next_stage(self, error: GaslibError) -> None:
        """In JSON Lines, a failure must show for whoever reads them."""
        if self.product.is_json and not self.shared.writes_files and not self.output.is_terminal:
            record = {"kind": "error", "file": error.file or STDIN, "message": error.cause}
            self.output.write(json_line(record | {"line": error.line} if error.line else record))

    def __enter__(self) -> "Run":
        return self

    def __exit__(
        self, _type: object, error: BaseException | None, _traceback: TracebackType | None
    ) -> None:
        is_reported = isinstance(error, GaslibError) and not isinstance(error, BadOptions)
        try:
            self.jobs.close()
            self.inputs.close()
            self.messages.clear_progress()
            if error is None:
                self._tell_idle_time()
                self._commit()
            elif isinstance(error, GaslibError) and is_reported:
                self.outcome.tell(error)
                self.output.withhold_all()
            elif isinstance(error, Exception) and not isinstance(
                error, OSError | click.UsageError | BadOptions
            ):
                self.warn_next_stage(GaslibError(f"gaslib stopped: {type(error).__name__}"))
        finally:
            self.output.discard()
        if error is None or is_reported:
            self.messages.count_the_rest()
            if self.outcome.exit_code:
                raise SystemExit(self.outcome.exit_code)

    def _tell_idle_time(self) -> None:
        if self.shared.time is not None and not (self.inputs.has_reports or self.has_failed):
            self.tell(Notice("idle", "--time has no effect, as the input has no run over time"))

    def _commit(self) -> None:
        if any(isinstance(failure, WriteError) for failure in self.outcome.failures):
            self.output.withhold_all()
        elif self.outcome.failures:
            self.output.withhold()
        try:
            self.output.commit(self._guard, self.inputs.files)
        except GaslibError as error:
            self.outcome.tell(error)
