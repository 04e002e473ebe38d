"""The output of one run. No file is replaced until it ends, and all have been checked."""

import filecmp
import os
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

from ..._data.records import Record
from ..._errors import GaslibError, counted, display_name
from ..._files.inputs.files import File, Identity, identity
from ..._files.writing.json_lines import json_line
from ..._files.writing.sinks import (
    StagedFile,
    StreamSink,
    Waiting,
    WriteError,
    is_stream,
    naming,
    path_below,
    require_writable,
)
from ..._files.writing.temporary_files import clear_litter, temporary_path
from .guard import Guard
from .jobs import Done
from .messages import Messages
from .outcome import Outcome
from .shared import Shared
from .stamps import Stamp

if TYPE_CHECKING:
    from ..._files.terminal.screen import Screen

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
        from ..._files.terminal.screen import Screen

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
        from ..._files.writing.replacing import replacing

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
