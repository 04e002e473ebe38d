"""The output of one run. No file is replaced until it ends, and all have been checked."""

import enum
import filecmp
import os
import time
import zlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import click

from ..._data.format.table import DOCUMENTS
from ..._data.records import Record
from ..._errors import GaslibError, Notice, counted, display_name
from ..._files.inputs import sniff
from ..._files.inputs.files import File, Identity, identity
from ..._files.inputs.opening import Tell
from ..._files.inputs.unpack import content_type
from ..._files.writing.json_lines import json_line
from ..._files.writing.sinks import (
    StagedFile,
    StreamSink,
    Waiting,
    WriteError,
    clear_litter,
    is_stream,
    naming,
    path_below,
    require_writable,
    temporary_path,
)
from .command import Shared
from .jobs import Done
from .messages import Messages, Outcome

if TYPE_CHECKING:
    from ..._showing.terminal.screen import Screen


# Lets a command know for certain that a file is what it wrote in an earlier run.
#
# The content of a file cannot tell that. So each output gets a checksum of its size and of the run
# in the digits of its modification time that lie below a millisecond. Any later change takes the
# stamp away, and so does a file system with a coarser clock.

_NANOSECONDS_PER_MILLISECOND = 1_000_000


class Stamp:
    def __init__(self, command: str, arguments: Iterable[str]) -> None:
        self._command = command
        self._inputs = sorted(map(os.path.realpath, arguments))

    def put_on(self, path: str) -> None:
        with suppress(OSError):
            status = os.stat(path)
            # A millisecond back, as make complains of times in the future.
            before = status.st_mtime_ns - _NANOSECONDS_PER_MILLISECOND
            os.utime(path, ns=(status.st_atime_ns, self._stamped(path, before)))

    def is_on(self, path: str) -> bool:
        try:
            modified = os.stat(path).st_mtime_ns
            return modified == self._stamped(path, modified)
        except OSError:
            return False

    def _stamped(self, path: str, nanoseconds: int) -> int:
        milliseconds = nanoseconds // _NANOSECONDS_PER_MILLISECOND
        target = os.path.realpath(path)
        # Relative, so that the stamp still holds when the whole tree is moved.
        inputs = [os.path.relpath(each, target) for each in self._inputs]
        run = ascii((self._command, inputs, os.path.getsize(path), milliseconds))
        checksum = 1 + zlib.crc32(run.encode()) % (_NANOSECONDS_PER_MILLISECOND - 1)
        return milliseconds * _NANOSECONDS_PER_MILLISECOND + checksum


# The one rule for writing: no input is written over, except under --in-place.
#
# A command may find what it wrote the last time in a directory that it reads. Such a file is no
# input, provided that it has the command's stamp. One that only looks like its output is not read
# either, but may be replaced by nothing other than the same bytes.
#
# A GasLib file or a state that is no input is replaced only by a file of the same type.

_NAMES = {sniff.OTHER: "an archive with GasLib files"}


class Product(enum.Enum):
    """What a run writes."""

    RECORDS = enum.auto()
    #: Reports as JSON Lines.
    REPORTS = enum.auto()
    XML = enum.auto()
    OTHER = enum.auto()

    @property
    def is_json(self) -> bool:
        return self in (Product.RECORDS, Product.REPORTS)


class Guard:
    def __init__(self, shared: Shared, product: Product, tell: Tell) -> None:
        self._shared = shared
        self._tell = tell
        self._types = {Product.RECORDS: {sniff.JSON}, Product.XML: set(DOCUMENTS)}.get(
            product, set()
        )
        self._single = None if shared.out_dir or shared.in_place else identity(shared.output or 1)
        self._directory = os.path.realpath(shared.out_dir) + os.sep if shared.out_dir else None
        context = click.get_current_context(silent=True)
        self.stamp = Stamp(str(context and context.command.name), shared.inputs)
        #: The files that were not read as they look like earlier output, but have no stamp.
        self._doubtful: dict[Identity | None, File] = {}
        self._states_read: set[Identity | None] = set()

    def is_own_output(self, file: File, argument: str) -> bool:
        """For a file that was found below `argument`."""
        is_target = file.identity is not None and file.identity == self._single
        if not is_target and not self._lies_in_out_dir(file):
            return False
        if is_target and not os.path.getsize(file.path):  # as the shell leaves it for `>`
            return True
        if self.stamp.is_on(file.path):
            return True
        if content_type(file) not in self._types or not (is_target or self._fits(file, argument)):
            return False
        self._doubtful[file.identity] = file
        if not is_target:
            cause = (
                f"what is in {self._shared.out_dir} is taken for earlier output, and is not read"
            )
            self._tell(Notice("earlier output", cause, label="note"))
        return True

    def note_state(self, file: File) -> None:
        """For a file in a directory that is read, as it may hold a state."""
        self._states_read.add(file.identity)
        if file.identity == self._single and _holds_state(file):
            raise self._refusal(self._shared.output or 1, f"the input {file.name}")

    def _lies_in_out_dir(self, file: File) -> bool:
        directory = self._directory
        return bool(
            directory and not file.error and os.path.realpath(file.path).startswith(directory)
        )

    def _fits(self, file: File, argument: str) -> bool:
        """Whether a file in the output directory has a name that an output may have."""
        if not (os.path.realpath(argument) + os.sep).startswith(str(self._directory)):
            return True
        # The directory is to be read, so only a.net.jsonl beside a.net may be output.
        stem = sniff.without_ending(file.path, sniff.JSON_ENDINGS)
        return stem != file.path and os.path.isfile(stem)

    def check(
        self, targets: Iterable[tuple[str | int, str | None]], inputs: Iterable[File]
    ) -> None:
        """Each target comes with the path of its new content, where that is known."""
        listed = {file.identity: file for file in inputs if file.identity}
        for target, content in targets:
            if target_identity := identity(target):
                self._require_no_input(target, content, listed.get(target_identity))
                if content and isinstance(target, str):
                    self._require_same_type(target, content, is_listed=target_identity in listed)

    def _require_no_input(self, target: str | int, content: str | None, file: File | None) -> None:
        if file and (
            file.is_named
            or content_type(file)
            or (file.identity in self._states_read and _holds_state(file))
        ):
            raise self._refusal(target, f"the input {file.name}")
        doubtful = self._doubtful.get(identity(target))
        if doubtful and (
            isinstance(target, int) or (content and not filecmp.cmp(content, target, shallow=False))
        ):
            raise self._refusal(
                target, "a file that may be an input", "; if it is earlier output, delete it first"
            )

    def _require_same_type(self, target: str, content: str, *, is_listed: bool) -> None:
        old, new = File(target, target, "", False), File(content, "", "", True)
        was = content_type(old)
        if was not in (None, sniff.JSON) and was != content_type(new):  # anybody writes records
            raise self._refusal(target, _NAMES.get(was, f"a {was} file with one of another type"))
        if is_listed and _holds_state(old) and not _holds_state(new):
            raise self._refusal(target, "a state with a file of another type")

    def _refusal(self, target: str | int, what: str, advice: str = "") -> GaslibError:
        name = display_name(target) if isinstance(target, str) else "standard output"
        return WriteError(f"writing here would overwrite {what}; nothing was written{advice}", name)


def _holds_state(file: File) -> bool:
    unnamed = file._replace(is_named=False)
    return not content_type(unnamed) and bool(content_type(unnamed._replace(may_be_state=True)))


# The output of one run. No file is replaced until it ends, and all have been checked.

_MOST_LISTED = 10


class NewFile(NamedTuple):
    """From a job: the bytes that follow are a file of their own."""

    #: Below `--out-dir`.
    relative: str
    #: The input file on disk, if there is one.
    origin: str | None = None
    #: What has changed in it, for the summary.
    detail: str = ""


class Companion(NamedTuple):
    """From a job: a further file that goes with the one that `-o` names."""

    path: str
    data: bytes


#: What jobs that make files yield: bytes, with a `NewFile` before those of each file.
Part = bytes | NewFile | Companion


class Output:
    def __init__(self, shared: Shared, messages: Messages, outcome: Outcome, stamp: Stamp) -> None:
        self._shared = shared
        self._messages = messages
        self._outcome = outcome
        self._stamp = stamp
        self._started = time.time_ns()
        self._staged: dict[str, StagedFile] = {}
        #: The targets in `--out-dir` that did not exist, and have been written already.
        self._created: set[str] = set()
        #: By path, what has changed in a file.
        self._details: dict[str, str] = {}
        clear_litter.cache_clear()
        path = shared.output
        self._main: StreamSink | StagedFile = (
            self.stage(path) if path and not is_stream(path) else StreamSink(path)
        )
        self.is_terminal = self._main.is_terminal

    def stage(self, path: str, *, makes_directories: bool = False) -> StagedFile:
        directory = None
        if self._shared.dry_run:
            from tempfile import gettempdir

            directory = gettempdir()
        file = StagedFile(path, directory, makes_directories=makes_directories)
        if self._staged.setdefault(file.target, file) is not file:
            raise GaslibError("two inputs would both be written here", display_name(path))
        return file

    def write(self, data: bytes, *, is_styled: bool = False) -> None:
        if self.is_terminal:
            self._messages.clear_progress()
        self._main.write(data, is_styled=is_styled)

    def write_records(self, records: Iterable[Record]) -> None:
        for record in records:
            self.write(json_line(record))

    def screen(self) -> "Screen":
        from ..._showing.terminal.screen import Screen

        return Screen(lambda data: self.write(data, is_styled=True), self.is_terminal)

    def write_files(self, parts: Iterable[Part | Done], *, may_join: bool) -> None:
        """Without `--out-dir` or `--in-place` they are joined, or else there must be just one."""
        if self._shared.out_dir or self._shared.in_place:
            self._write_each(parts)
            return
        held: Waiting | None = None
        for part in parts:
            if isinstance(part, NewFile) and not may_join:
                if held is not None:
                    cause = "the input makes more than one file; write them with --out-dir"
                    raise GaslibError(cause)
                held = Waiting()
            elif isinstance(part, Companion) and not self._outcome.failures:
                self.stage(part.path).write(part.data)
            elif isinstance(part, bytes):
                self.write(part) if held is None else held.add(part)
        if held and not self._outcome.failures:
            for data in held:
                self.write(data)

    def _write_each(self, parts: Iterable[Part | Done]) -> None:
        file: StagedFile | None = None
        for part in parts:
            if isinstance(part, bytes):
                if file:
                    file.write(part)
                continue
            if file and isinstance(part, Done) and not part.is_sound:
                self._staged.pop(file.target).discard()
            elif file:
                self._finish(file)
            file = self._new_file(part) if isinstance(part, NewFile) else None

    def _finish(self, file: StagedFile) -> None:
        """A new file harms none, so it appears at once, and outlasts a run that is killed."""
        file.close()
        if self._shared.out_dir and not self._shared.dry_run and not os.path.lexists(file.target):
            file.commit()
            self._stamp.put_on(file.target)
            self._created.add(file.target)

    def _new_file(self, new: NewFile) -> StagedFile | None:
        top = self._shared.out_dir
        try:
            if not top:
                self._details[str(new.origin)] = new.detail
                return self.stage(str(new.origin))
            return self.stage(path_below(top, new.relative), makes_directories=True)
        except WriteError:
            raise
        except GaslibError as error:
            self._outcome.tell(error)
            return None

    def contents(self) -> dict[str, str]:
        """By the path of each file that waits, the path of its new content."""
        return {file.path: file.close() for file in self._staged.values()}

    def withhold(self) -> None:
        """Leaves the `-o` file as it was."""
        if isinstance(self._main, StagedFile):
            self._staged.pop(self._main.target, None)
            self._main.discard()

    def withhold_all(self) -> None:
        """Also takes back the files that have been created."""
        while self._created:
            with suppress(OSError):
                os.unlink(self._created.pop())
        self.discard()
        self._staged.clear()

    def commit(self, guard: Guard, inputs: Sequence[File]) -> None:
        shared = self._shared
        created = [file for file in self._staged.values() if file.target in self._created]
        files = [file for file in self._staged.values() if file.target not in self._created]
        if not shared.in_place:
            try:
                guard.check([(file.path, file.close()) for file in files], inputs)
                require_writable(files)
            except GaslibError:
                self.withhold_all()
                raise
        changed = [file for file in files if not _is_unchanged(file)]
        verbs = [_verb(file, shared.dry_run) for file in changed]
        aliases = {file.identity: file.aliases for file in inputs if file.aliases}
        if shared.in_place:
            self._replace_inputs(changed, aliases)
        # Outputs are written even if they are the same, as make goes by their time.
        for file in () if shared.dry_run or shared.in_place else files:
            file.commit()
            self._stamp.put_on(file.target)
        if shared.dry_run or shared.in_place or (shared.out_dir and self._staged):
            verbs += ["created"] * len(created)
            self._tell_changes([*changed, *created], verbs, len(files) - len(changed))

    def _replace_inputs(
        self, files: list[StagedFile], aliases: Mapping[Identity | None, Sequence[str]]
    ) -> None:
        from ..._files.writing.sinks import replacing

        links = {}
        for file in files:
            old = identity(file.target)
            names = (
                os.path.realpath(name) for name in aliases.get(old, ()) if identity(name) == old
            )
            links[file.target] = set(names) - {file.target}
        with replacing(files, self._started, {path: len(names) for path, names in links.items()}):
            for file in () if self._shared.dry_run else files:
                file.commit()
                for name in links[file.target]:
                    _link_again(file.target, name)

    def _tell_changes(self, changed: list[StagedFile], verbs: list[str], unchanged: int) -> None:
        shared = self._shared
        is_long = len(changed) > _MOST_LISTED and not (shared.dry_run or shared.in_place)
        for file, verb in zip(changed, verbs, strict=True):
            # Files that are new can be seen in the directory, but not which ones were replaced.
            if not is_long or verb != "created":
                detail = self._details.get(file.path)
                self._messages.summary(
                    f"{verb} {display_name(file.path)}" + f": {detail}" * bool(detail)
                )
        done = "would change" if shared.dry_run else "changed"
        rest = f", {unchanged:,} unchanged" if unchanged else ""
        self._messages.summary(f"{counted(len(changed), 'file')} {done}{rest}")

    def discard(self) -> None:
        for file in reversed(self._staged.values()):  # the first have made the directories
            file.discard()


def _is_unchanged(file: StagedFile) -> bool:
    with naming(file.path):
        return os.path.isfile(file.target) and filecmp.cmp(file.close(), file.target, shallow=False)


def _verb(file: StagedFile, is_dry: bool) -> str:
    verb = "replace" if os.path.exists(file.target) else "create"
    return f"would {verb}" if is_dry else f"{verb}d"


def _link_again(target: str, alias: str) -> None:
    """Replacing a file parts it from its hard links."""
    path = os.path.realpath(alias)
    temporary = temporary_path(os.path.dirname(path))
    with naming(alias):
        os.link(target, temporary)
        os.replace(temporary, path)
