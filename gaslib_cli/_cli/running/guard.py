"""The one rule for writing: no input is written over, except under --in-place.

A command may find what it wrote the last time in a directory that it reads. Such a file is no
input, provided that it has the command's stamp. One that only looks like its output is not read
either, but may be replaced by nothing other than the same bytes.

A GasLib file or a state that is no input is replaced only by a file of the same type.
"""

import enum
import filecmp
import os
from collections.abc import Iterable

import click

from ..._data.format.table import DOCUMENTS
from ..._errors import GaslibError, Notice, display_name
from ..._files.inputs import sniff
from ..._files.inputs.files import File, Identity, identity
from ..._files.inputs.opening import Tell
from ..._files.inputs.unpack import content_type
from ..._files.writing.sinks import WriteError
from .shared import Shared
from .stamps import Stamp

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
