"""The one rule for writing: no input is written over, except under --in-place.

A GasLib file that is no input is replaced only by a file of the same type.

A command may find what it wrote the last time in a directory that it reads. Such a file is no
input, provided that it has the type of the output.
"""

import enum
import os
from collections.abc import Iterable

from .._errors import GaslibError, Notice, display_name
from .._format.table import DOCUMENTS
from .._inputs import sniff
from .._inputs.files import File, Identity, identity
from .._inputs.opening import Tell
from .._inputs.unpack import content_type
from .._writing.sinks import WriteError
from .shared import Shared

_REPLACEMENTS = {sniff.OTHER: "an archive with GasLib files"}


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
        #: What was taken for earlier output, with its type.
        self._earlier: dict[Identity | None, str | None] = {}

    def is_own_output(self, file: File, argument: str) -> bool:
        """For a file that was found below `argument`."""
        is_target = file.identity is not None and file.identity == self._single
        if not is_target and not self._lies_in_out_dir(file, argument):
            return False
        found = content_type(file)
        if found is not None and found not in self._types:
            return False
        self._earlier[file.identity] = found
        if found and not is_target:
            cause = (
                f"what is in {self._shared.out_dir} is taken for earlier output, and is not read"
            )
            self._tell(Notice("earlier output", cause, label="note"))
        return True

    def _lies_in_out_dir(self, file: File, argument: str) -> bool:
        directory = self._directory
        if not directory or file.error or not os.path.realpath(file.path).startswith(directory):
            return False
        if not (os.path.realpath(argument) + os.sep).startswith(directory):
            return True
        # The directory is to be read, so only a.net.jsonl beside a.net is known to be output.
        stem = sniff.without_ending(file.path, sniff.JSON_ENDINGS)
        return stem != file.path and os.path.isfile(stem)

    def check(
        self, targets: Iterable[tuple[str | int, str | None]], inputs: Iterable[File]
    ) -> None:
        """Each target comes with the path of its new content, where that is known."""
        read = {file.identity: file for file in inputs if file.identity}
        for target, content in targets:
            own = identity(target)
            file = read.get(own) if own else None
            if file and (file.is_named or content_type(file)):
                raise self._refusal(target, f"the input {file.name}")
            was = self._earlier.get(own) if own else None
            if not was and own and content and isinstance(target, str):
                was = content_type(File(target, target, "", False))
                was = None if was == sniff.JSON else was  # records may be anybody's output
            if was and content and was != content_type(File(content, "", "", True)):
                raise self._refusal(
                    target, _REPLACEMENTS.get(was, f"a {was} file with one of another type")
                )

    def _refusal(self, target: str | int, what: str) -> GaslibError:
        name = display_name(target) if isinstance(target, str) else "standard output"
        return WriteError(f"writing here would overwrite {what}; nothing was written", name)
