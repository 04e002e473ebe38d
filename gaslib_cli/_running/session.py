"""One run of a command: its inputs, its workers, its output and its exit code."""

import gc
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, closing, suppress
from types import TracebackType
from typing import TYPE_CHECKING, Any, NamedTuple

import click

from .._errors import GaslibError, quoted
from .._inputs.batch import Batch
from .._inputs.files import identity
from .._inputs.sniff import COMPRESSED_ENDINGS
from .._inputs.source import STDIN, Source
from .._inputs.walk import walk
from .._reading.options import ReadOptions
from .._reading.reader import Notice, read_quietly, reading
from .._records import Record
from .command import CHECK_FAILED, DEBUG, FAILED
from .messages import Messages
from .output import AtomicFile, Directory, NewFile, Standard, WriteError, json_line
from .workers import Job, run_in_order

if TYPE_CHECKING:
    from .._analysis.instances import Instances
    from .._analysis.network import Network
    from .._terminal.screen import Screen

_REPORT_FORMATS = ("text", "jsonl", "github", "junit", "sarif")


class Done(NamedTuple):
    """Follows the results of each source."""

    doc: str | None
    is_sound: bool


class Session:
    """A context manager. The arguments are the shared options."""

    def __init__(
        self,
        inputs: Sequence[str] = (),
        *,
        default_units: Mapping[str, str] | None = None,
        jobs: int = 0,
        quiet: bool = False,
        format_name: str | None = None,
        output: str | None = None,
        out_dir: str | None = None,
        in_place: bool = False,
        net: str | None = None,
        find_net: bool = False,
    ) -> None:
        self.inputs = list(inputs) or [STDIN]
        self.output = None if output == STDIN else output
        self.out_dir, self.in_place, self.net = out_dir, in_place, net
        self.format_name = format_name
        self._jobs, self._finds_net = jobs, find_net
        self._check_usage(has_inputs=bool(inputs))
        self.options = ReadOptions(default_units)
        self.messages = Messages(is_quiet=quiet)
        self.options.on_progress = self._progress
        self.failures: list[GaslibError] = []
        #: Set by a command whose check has failed.
        self.has_check_failed = False
        #: Set where a failed check must not leave its `-o` file behind.
        self.discards_output = False
        self._file_types: set[str | None] = set()
        #: Whether the output is JSON Lines, in which a failure must show for the next stage.
        self.writes_records = False
        self._out = AtomicFile(self.output) if self.output else Standard()
        self._directory = Directory(out_dir) if out_dir else None
        self._told: list[Notice | GaslibError] | None = None
        self._process = os.getpid()
        self._before_fork: Callable[[], None] = lambda: None
        self._cleanup = ExitStack()
        # A directory that is read may hold this run's own output.
        self._own_files = {identity(place) for place in (1, output, out_dir) if place}

    def _check_usage(self, *, has_inputs: bool) -> None:
        if sum(map(bool, (self.output, self.out_dir, self.in_place))) > 1:
            raise click.UsageError("give only one of -o, --out-dir and --in-place")
        if [*self.inputs, self.net].count(STDIN) > 1:
            raise click.UsageError("standard input can be read only once")
        if not has_inputs and (sys.stdin is None or sys.stdin.isatty()):
            raise click.UsageError("no input: name files, directories or archives, or pipe one in")
        if self.output and self.output.lower().endswith(COMPRESSED_ENDINGS):
            raise click.UsageError("-o does not compress; pipe the output through gzip or xz")

    def __enter__(self) -> "Session":
        return self

    def __exit__(
        self, _type: object, error: BaseException | None, _traceback: TracebackType | None
    ) -> None:
        try:
            self._told = None
            self._cleanup.close()
            self.messages.clear_progress()
            if isinstance(error, GaslibError):
                self._fail(error, may_write=not isinstance(error, WriteError))
            elif isinstance(error, Exception) and not isinstance(error, OSError | click.UsageError):
                self.warn_next_stage(GaslibError(f"gaslib stopped: {type(error).__name__}"))
        finally:
            self._out.close(keep=not (error or self.failures or self.discards_output))
        if error is None or isinstance(error, GaslibError):
            self.messages.count_the_rest()
            if self.failures or self.has_check_failed:
                raise SystemExit(FAILED if self.failures else CHECK_FAILED)

    # Inputs

    def stream(self) -> Iterator[Source]:
        """For filters, which take JSON Lines as they come."""
        return walk(self.inputs, self._own_files)

    def batch(self, paths: Sequence[str] | None = None, *, reports: bool = False) -> Batch:
        batch = Batch(paths or self.inputs, self._own_files, reports=reports)
        batch.on_progress = self._progress
        return self._cleanup.enter_context(closing(batch))

    def instances(self, batch: Batch, *, quietly: bool = False) -> "Instances":
        from .._analysis.instances import Instances

        read = (lambda source: read_quietly(source, self.options)) if quietly else self.records
        named = self.batch([self.net]) if self.net else None
        instances = Instances(batch, read, named, searches_disk=self._finds_net)
        self._before_fork = instances.preload
        self.messages.files_in_all = len(batch.listing)
        return instances

    @property
    def names_net(self) -> bool:
        return bool(self.net or self._finds_net)

    def optional_network(self, instances: "Instances", file: str, without: str) -> "Network | None":
        """The net of `file`; else None, and a message that says what happens `without` it."""
        from .._analysis.instances import Unpaired

        try:
            return instances.sound_network(file)
        except Unpaired as lack:
            label = "warning" if lack.is_ambiguous else "note"
            message = f"{lack.cause}, so {without}; name one with --net"
            self.tell(Notice("no net", message, label=label))
            return None

    def reading(self, source: Source, *, keeps_going: bool = False) -> AbstractContextManager[Any]:
        return reading(source, self.options, self.tell, keeps_going=keeps_going)

    def records(self, source: Source) -> Iterator[Record]:
        with self.reading(source) as reader:
            yield from reader.records()

    # Running

    def tell(self, message: Notice | GaslibError) -> None:
        """Within a job, the message travels with its results, and so keeps its place."""
        if self._told is not None:
            self._told.append(message)
        elif isinstance(message, Notice):
            self.messages.notice(message)
        else:
            self._fail(message)

    def _fail(self, error: GaslibError, *, may_write: bool = True) -> None:
        if self.messages.error(error):
            context = click.get_current_context(silent=True)
            if context and context.meta.get(DEBUG) and error.__traceback__:
                import traceback

                self.messages.write(
                    "".join(traceback.format_exception(error)).encode(errors="replace")
                )
            self.failures.append(error.with_traceback(None))
            if may_write:
                self.warn_next_stage(error)

    def warn_next_stage(self, error: GaslibError) -> None:
        if self.writes_records and not (self.output or self.out_dir or self.in_place):
            record = {"kind": "error", "file": error.file or STDIN, "message": error.cause}
            if not self._out.is_terminal:
                self.write(json_line(record | {"line": error.line} if error.line else record))

    def _progress(self) -> None:
        if os.getpid() == self._process:
            self.messages.progress()

    def _guarded(self, job: Job, source: Source) -> Iterator[Any]:
        told: list[Notice | GaslibError] = []
        self._told = told
        try:
            for item in job(source):
                self._told = None
                yield item
                self._told = told
        except GaslibError as error:
            told.append(error)
        except MemoryError:
            told.append(GaslibError("out of memory", source.name))
        self._told = None
        gc.collect(1)  # lxml's parsers are in cycles, and hold memory that Python does not see
        yield from told
        yield Done(source.doc, not any(isinstance(each, GaslibError) for each in told))

    def results(self, job: Job, sources: Iterable[Source]) -> Iterator[Any]:
        """What `job` yields for each source, and then a `Done`. One bad file stops no batch."""
        items = run_in_order(
            lambda source: self._guarded(job, source), sources, self._jobs, self._before_fork
        )
        self._cleanup.callback(items.close)
        for item in items:
            if isinstance(item, Notice | GaslibError):
                self.tell(item)
                continue
            if isinstance(item, Done):
                self._file_types.add(item.doc)
                self.messages.files_done += 1
                self.messages.progress()
            yield item

    def run(self, job: Job, sources: Iterable[Source]) -> Iterator[Any]:
        return (item for item in self.results(job, sources) if not isinstance(item, Done))

    def require(self, *docs: str) -> None:
        """After a run: a check that found nothing to check has not passed."""
        if not self.failures and self._file_types.isdisjoint((*docs, None)):
            raise GaslibError(f"the input has no {' or '.join(docs)} file")

    # Output

    @property
    def is_terminal(self) -> bool:
        return self._out.is_terminal

    def write(self, data: bytes, *, is_styled: bool = False) -> None:
        if self._out.is_terminal:
            self.messages.clear_progress()
        self._out.write(data, is_styled=is_styled)

    def protect_inputs(self) -> None:
        """For commands whose output is of another kind than their input."""
        target = identity(self.output) if self.output and os.path.isfile(self.output) else None
        if target and target in map(identity, filter(None, [*self.inputs, self.net])):
            raise click.UsageError(f"-o would overwrite the input {quoted(self.output)}")

    def report_format(self, *more_formats: str) -> str:
        self.protect_inputs()
        preferred = os.environ.get("GASLIB_FORMAT") or None
        if preferred and preferred not in _REPORT_FORMATS and not self.format_name:
            raise click.UsageError(f"GASLIB_FORMAT must be one of {', '.join(_REPORT_FORMATS)}")
        usual = "text" if self.is_terminal else "jsonl"
        name = self.format_name or (
            preferred if preferred in ("text", "jsonl", *more_formats) else usual
        )
        self.writes_records = name == "jsonl"
        return name or usual

    def screen(self) -> "Screen":
        from .._terminal.screen import Screen

        return Screen(lambda data: self.write(data, is_styled=True), self.is_terminal)

    def write_records(self, records: Iterable[Record]) -> None:
        for record in records:
            self.write(json_line(record))

    def write_files(self, results: Iterable[Any], *, may_join: bool) -> None:
        """`results` are bytes, with a `NewFile` before those of each file and a `Done` after.

        Without `--out-dir` or `--in-place` they are joined, or else there must be just one.
        """
        if self._directory or self.in_place:
            self._write_each(results)
            return
        held: list[bytes] | None = None
        for item in results:
            if isinstance(item, NewFile) and not may_join:
                if held is not None:
                    raise GaslibError(
                        "the input makes more than one file; write them with --out-dir"
                    )
                held = []
            elif isinstance(item, bytes):
                self.write(item) if held is None else held.append(item)
        if held and not self.failures:
            self.write(b"".join(held))

    def _write_each(self, results: Iterable[Any]) -> None:
        file: AtomicFile | None = None
        try:
            for item in results:
                if isinstance(item, bytes):
                    if file:
                        file.write(item)
                    continue
                if file:
                    file.close(keep=isinstance(item, NewFile) or item.is_sound)
                file = self._new_file(item) if isinstance(item, NewFile) else None
            if file:
                file.close(keep=True)
        finally:
            if file:
                with suppress(WriteError):
                    file.close(keep=False)

    def _new_file(self, new: NewFile) -> AtomicFile | None:
        try:
            return self._directory.file(new) if self._directory else AtomicFile(str(new.origin))
        except WriteError:
            raise
        except GaslibError as error:
            self._fail(error)
            return None
