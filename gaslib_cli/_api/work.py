"""What an operation needs from its caller. A command's run is one kind of `Work`."""

import os
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, TypeVar

from .._data.records import Record
from .._data.records.results import is_among
from .._errors import GaslibError, GaslibWarning, Notice
from .._files.inputs.batch import Batch
from .._files.inputs.inputs import Inputs
from .._files.inputs.scope import Glob, Scope
from .._files.inputs.source import Source
from .._files.reading.conforming.read_options import ReadOptions
from .._files.reading.json_files.jsonl import enveloped

if TYPE_CHECKING:
    from .loading.library import Library

_Item = TypeVar("_Item")
Names = str | Iterable[str]


class Work:
    """As such, it serves Python: one process, errors are raised, and notices are warnings."""

    #: Whether the user has named a net, so that it counts even where one could do without it.
    names_net = False
    is_command = False

    def __init__(self, inputs: Inputs, batch: Batch | None = None) -> None:
        self.inputs = inputs
        self._batch = batch

    @property
    def has_failed(self) -> bool:
        """Whether some input could not be read. In Python, that raises an error at once."""
        return False

    def tell(self, message: Notice | GaslibError) -> None:
        self.inputs.tell(message)

    def expect(self, count: int, noun: str = "file") -> None:
        """How many there are to do, for a progress bar."""

    def advance(self) -> None:
        """One more is done."""

    def batch(self, *, reports: bool = False) -> Batch:
        return self.inputs.batch(reports=reports) if self._batch is None else self._batch

    def sources(self) -> Iterable[Source]:
        """For an operation that can take each record as it comes."""
        return self.batch()

    def library(self, batch: Batch | None = None, *, quietly: bool = False) -> "Library":
        from .loading.library import Library

        return Library(self.inputs, self.batch() if batch is None else batch, is_quiet=quietly)

    def each(
        self, job: Callable[[Source], Iterable[_Item]], sources: Iterable[Source]
    ) -> Iterator[_Item]:
        return (raised(item) for source in sources for item in job(source))


@contextmanager
def work_on(
    given: Iterable[Record],
    *,
    report_kinds: Collection[str] = (),
    default_units: Mapping[str, str] | None = None,
) -> Iterator[Work]:
    """Whatever reads the records gets copies, so the caller's never change."""

    with closing(inputs_of((), default_units)) as inputs:
        batch = inputs.batch()
        add_records(batch, given, report_kinds)
        yield Work(inputs, batch)


def names(given: Names) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def raised(item: _Item | GaslibError) -> _Item:
    if isinstance(item, GaslibError):
        raise item
    return item


def tell(message: Notice | GaslibError) -> None:
    warnings.warn(str(raised(message)), GaslibWarning, stacklevel=2)


def inputs_of(
    paths: Iterable[str | os.PathLike[str]] = (),
    default_units: Mapping[str, str] | None = None,
    exclude: Names = (),
) -> Inputs:
    scope = Scope([Glob(pattern) for pattern in names(exclude)], note=tell)
    return Inputs([os.fspath(path) for path in paths], ReadOptions(default_units), scope, tell)


def add_records(
    batch: Batch, records: Iterable[Record], report_kinds: Collection[str] = ()
) -> None:
    if isinstance(records, str | os.PathLike | dict) or not isinstance(records, Iterable):
        raise TypeError(f"expected records, as read() gives them, not a {type(records).__name__}")
    batch.add(
        enveloped(dict(record), "<records>", number, is_among(record, report_kinds))
        for number, record in enumerate(records, 1)
    )
