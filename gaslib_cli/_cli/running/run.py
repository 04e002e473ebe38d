"""One run of a command: puts its inputs, jobs, output and outcome together, and ends it."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from types import TracebackType
from typing import TYPE_CHECKING, TypeVar

import click

from ..._api.work import Work
from ..._errors import BadOptions, GaslibError, Notice
from ..._files.inputs.batch import Batch
from ..._files.inputs.inputs import Inputs
from ..._files.inputs.scope import Glob, Scope
from ..._files.inputs.sniff import COMPRESSED_ENDINGS
from ..._files.inputs.source import STDIN, Source
from ..._files.reading.read_options import ReadOptions
from ..._files.writing.json_lines import json_line
from .guard import Guard, Product
from .jobs import Jobs
from .messages import Messages
from .options import CI_FORMATS
from .outcome import Outcome
from .output import Output
from .shared import Shared

if TYPE_CHECKING:
    from ..._api.loading.library import Library

_Item = TypeVar("_Item")

_REPORT_FORMATS = ("text", "jsonl", *CI_FORMATS)
_TABLE_ENDINGS = (".csv", ".tsv", ".xls", ".xlsx", ".ods")


def report_format(shared: Shared, *more_formats: str) -> str:
    preferred = os.environ.get("GASLIB_FORMAT") or None
    if shared.format_name:
        return shared.format_name
    if preferred and preferred not in _REPORT_FORMATS:
        raise click.UsageError(f"GASLIB_FORMAT must be one of {', '.join(_REPORT_FORMATS)}")
    if preferred and preferred in ("text", "jsonl", *more_formats):
        return preferred
    return "text" if not shared.output and sys.stdout and sys.stdout.isatty() else "jsonl"


class Run(Work):
    """A context manager."""

    is_command = True

    def __init__(
        self,
        shared: Shared,
        product: Product,
        excluded: Sequence[Glob] = (),
        *,
        takes_states: bool = False,
    ) -> None:
        """With `takes_states`, the output of solve counts as input too."""
        shared.check()
        if shared.output and shared.output.lower().endswith(COMPRESSED_ENDINGS):
            raise click.UsageError("-o does not compress; pipe the output through gzip or xz")
        self.shared = shared
        self.product = product
        self.messages = Messages(is_quiet=shared.quiet)
        self.outcome = Outcome(self.messages, self.warn_next_stage)
        self.jobs = Jobs(shared.jobs, self.outcome, self.messages)
        self.names_net = shared.names_net
        self._guard = Guard(shared, product, self.outcome.tell)
        globs = [*excluded, *map(Glob, shared.exclude)]
        scope = Scope(globs, self._guard.is_own_output, self.outcome.tell, self._guard.note_state)
        options = ReadOptions(shared.default_units, self.messages.progress)
        options.takes_states, options.time = takes_states, shared.time
        paths = list(dict.fromkeys(shared.inputs)) if shared.in_place else shared.inputs
        super().__init__(
            Inputs(paths or [STDIN], options, scope, self.jobs.tell, self._check_single)
        )
        self.output = Output(shared, self.messages, self.outcome)
        if product.is_json and (shared.output or "").lower().endswith(_TABLE_ENDINGS):
            cause = "gets JSON Lines; for a table, pipe the output to gaslib to-csv"
            self.tell(Notice("format", cause, shared.output))

    @classmethod
    def reporting(cls, shared: Shared, *, takes_states: bool = False) -> "Run":
        """For a command whose report is text or JSON Lines; `is_text` says which."""
        product = Product.OTHER if report_format(shared) == "text" else Product.REPORTS
        return cls(shared, product, takes_states=takes_states)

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
        try:
            self.jobs.close()
            self.inputs.close()
            self.messages.clear_progress()
            if error is None:
                self._commit()
            elif isinstance(error, GaslibError):
                self.outcome.tell(error)
            elif isinstance(error, Exception) and not isinstance(
                error, OSError | click.UsageError | BadOptions
            ):
                self.warn_next_stage(GaslibError(f"gaslib stopped: {type(error).__name__}"))
        finally:
            self.output.discard()
        if error is None or isinstance(error, GaslibError):
            self.messages.count_the_rest()
            if self.outcome.exit_code:
                raise SystemExit(self.outcome.exit_code)

    def _commit(self) -> None:
        if self.outcome.failures:
            self.output.withhold()
        try:
            self.output.commit(self._guard, self.inputs.files)
        except GaslibError as error:
            self.outcome.tell(error)
