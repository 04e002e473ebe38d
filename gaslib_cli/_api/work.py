"""The runner: what maps an operation over its inputs, for Python and for the commands.

An operation is a plain function of records. It ends in `reported` or in `changed`, which give it a
`Work`. A command passes its `Run` as the records, and that adds files, processes and messages.
"""

import os
import sys
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from copy import deepcopy
from itertools import takewhile
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar, cast

from .._data.records import Record
from .._data.records.blocks import Item, expanded
from .._data.records.results import is_among, without_place
from .._data.typed.numbers import TableStyle
from .._errors import BadOptions, GaslibError, GaslibWarning, Notice
from .._files.inputs.batch import Batch
from .._files.inputs.files import Glob, Scope
from .._files.inputs.inputs import Inputs
from .._files.inputs.source import Source, with_checksum
from .._files.reading.decoding import checked_encoding
from .._files.reading.json_reader import enveloped
from .._files.reading.read_options import ReadOptions

if TYPE_CHECKING:
    from .instance import Instance
    from .loading.library import Library

_Item = TypeVar("_Item")
Names = str | Iterable[str]
#: Changes the records of a source in place, replaces its blocks, and keeps their order.
Transform = Callable[[Source, Iterable[Item]], Iterable[Item]]
#: How XML is written: with new numbers and units as it streams past, by editing its whole text, or
#: anew. When it is patched, only quantities and a scenario's id may change.
PATCHED, EDITED, ANEW = "patched", "edited", "anew"


class Plan(NamedTuple):
    """A change of records, file by file."""

    sources: Iterable[Source]
    transform: Transform = lambda _source, items: items
    writing: Callable[[Source], str] = lambda _source: PATCHED
    #: Whether the transform can change a block without the header before it.
    in_blocks: bool = True
    #: Whether a net is left out of a single XML file, as only its scenarios change.
    is_about_scenarios: bool = False
    #: Raises GaslibError if changing the files in place would leave others that do not fit.
    check_in_place: Callable[[Inputs], None] = lambda _inputs: None
    #: Whether a change in place is refused if validate would find new errors.
    is_validated: bool = False
    summary: str = ""
    #: Whether its records have parts in common, which a caller must not see.
    shares_parts: bool = False


class Repeatable(Generic[_Item]):
    """A lazy sequence. Each loop starts at its beginning, unless `next` has taken some of it."""

    def __init__(self, start: Callable[[], Iterator[_Item]], what: str = "records") -> None:
        self._start = start
        self._what = what
        self._begun: Iterator[_Item] | None = None

    def __iter__(self) -> Iterator[_Item]:
        if self._begun is None:
            return self._start()
        return self._rest(self._begun)

    def _rest(self, begun: Iterator[_Item]) -> Iterator[_Item]:
        for item in begun:  # noqa: UP028 (a loop that stops early must not close it)
            yield item
        self._begun = None

    def __next__(self) -> _Item:
        self._begun = self._begun or self._start()
        return next(self._begun)

    def __repr__(self) -> str:
        return f"<{self._what}, read when they are needed>"


def only_once(start: Callable[[], Iterator[_Item]], origin: str) -> Callable[[], Iterator[_Item]]:
    """Wrap the start of records that cannot be repeated, so that a second try is an error."""
    starts = [start]

    def first_time() -> Iterator[_Item]:
        if not starts:
            raise GaslibError(f"these records come from {origin}, and are used up; keep a list")
        return starts.pop()()

    return first_time


class Work:
    """The runner for Python: it has one process, raises errors, and gives notices as warnings."""

    #: Whether the user has named a net, so that it counts even where one could do without it.
    names_net = False

    def __init__(self, inputs: Inputs, batch: Batch | None = None) -> None:
        self.inputs = inputs
        self._batch = batch

    def __iter__(self) -> Iterator[Record]:
        for source in self.batch():
            yield from with_checksum(source, self.inputs.records(source))

    @property
    def has_failed(self) -> bool:
        """Whether some input could not be read. In Python, that raises an error at once."""
        return False

    def tell(self, message: Notice | GaslibError) -> None:
        self.inputs.tell(message)

    def expect(self, count: int, noun: str = "file") -> None:
        """Announce how many there are to do, for a progress bar."""

    def advance(self) -> None:
        """Announce that one more is done."""

    def batch(self, *, reports: bool = False) -> Batch:
        return self.inputs.batch(reports=reports) if self._batch is None else self._batch

    def sources(self) -> Iterable[Source]:
        """Return the inputs for an operation that can take each record as it comes."""
        return self.batch()

    def library(self, batch: Batch | None = None, *, quietly: bool = False) -> "Library":
        from .loading.library import Library

        return Library(self.inputs, self.batch() if batch is None else batch, is_quiet=quietly)

    def each(
        self, job: Callable[[Source], Iterable[_Item]], sources: Iterable[Source]
    ) -> Iterator[_Item]:
        """Map the job over the sources, and yield its results in their order."""
        return (raised(item) for source in sources for item in job(source))

    def report(self, reports: Iterable[Record]) -> list[Record]:
        """Deliver the reports of an operation. A command shows them instead, as they come."""
        return list(reports)

    def change(self, plan: Plan) -> Iterator[Record]:
        """Deliver the records of a change. A command writes them instead."""
        for source in plan.sources:
            records = expanded(plan.transform(source, self.inputs.items(source)))
            yield from map(deepcopy if plan.shares_parts else without_place, records)


class HoldsFiles(ABC):
    """What keeps whole files: an `Instance`. The runner knows it without importing it."""

    @abstractmethod
    def _work(self) -> Work: ...

    @abstractmethod
    def _changed_by(self, work: Work, plan: Plan) -> "Instance": ...


@contextmanager
def work_on(
    given: Iterable[Record],
    *,
    report_kinds: Collection[str] = (),
    default_units: Mapping[str, str] | None = None,
) -> Iterator[Work]:
    """Give the runner for these records. It reads copies, so the caller's never change."""
    if isinstance(given, Work):
        given.inputs.options.report_kinds = report_kinds
        yield given
    elif isinstance(given, HoldsFiles):
        yield given._work()
    else:
        with closing(inputs_of((), default_units)) as inputs:
            batch = inputs.batch()
            add_records(batch, given, report_kinds)
            yield Work(inputs, batch)


def reported(
    records: Iterable[Record],
    reports: Callable[[Work], Iterable[Record]],
    report_kinds: Collection[str] = (),
) -> list[Record]:
    """Run a report. `report_kinds` are the reports that it takes beside the records of files."""
    with work_on(records, report_kinds=report_kinds) as work:
        return work.report(reports(work))


#: An instance gives an instance, and other records give records.
Records = TypeVar("Records", "Instance", Iterable[Record])


def changed(
    records: Records,
    plan: Callable[[Work], Plan],
    report_kinds: Collection[str] = (),
    reports: Iterable[Record] = (),
) -> Records:
    """Run a change. `reports` are further records that it takes, such as verdicts."""

    @contextmanager
    def planned() -> Iterator[tuple[Work, Plan]]:
        with work_on(records, report_kinds=report_kinds) as work:
            if not isinstance(records, Work):
                work.inputs.tell = _tell_unless_idle
                add_records(work.batch(), reports, report_kinds)
            yield work, plan(work)

    def start() -> Iterator[Record]:
        with planned() as (work, its_plan):
            yield from work.change(its_plan)

    result: Any
    if isinstance(records, HoldsFiles):
        with planned() as (work, its_plan):
            result = records._changed_by(work, its_plan)
    elif isinstance(records, Work):
        result = list(start())
    else:
        reports = list(reports)
        is_used_up = isinstance(records, Iterator) and not isinstance(records, Repeatable)
        result = Repeatable(only_once(start, "an iterator") if is_used_up else start)
    return cast(Records, result)


def _tell_unless_idle(message: Notice | GaslibError) -> None:
    """Notes are for the terminal, unless they say what was assumed of the gas."""
    if not isinstance(message, Notice) or message.label != "note" or message.topic == "gas":
        tell(message)


def names(given: Names) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def raised(item: _Item | GaslibError) -> _Item:
    if isinstance(item, GaslibError):
        raise item
    return item


def tell(message: Notice | GaslibError) -> None:
    """Warn at the line of the user's program that has caused it."""
    from traceback import walk_stack

    package = __name__.partition(".")[0]
    modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_stack(sys._getframe()))
    own = takewhile(lambda name: name.partition(".")[0] in (package, "contextlib"), modules)
    warnings.warn(str(raised(message)), GaslibWarning, stacklevel=len(list(own)) + 1)


def inputs_of(
    paths: Iterable[str | os.PathLike[str]] = (),
    default_units: Mapping[str, str] | None = None,
    exclude: Names = (),
) -> Inputs:
    scope = Scope([Glob(pattern) for pattern in names(exclude)], note=tell)
    return Inputs([os.fspath(path) for path in paths], ReadOptions(default_units), scope, tell)


def add_records(
    batch: Batch,
    records: Iterable[Record],
    report_kinds: Collection[str] = (),
    *,
    takes_all_findings: bool = False,
) -> None:
    if isinstance(records, str | os.PathLike | dict) or not isinstance(records, Iterable):
        raise TypeError(
            f"expected an instance of load() or records of read(), not a {type(records).__name__}"
        )
    batch.add(
        enveloped(
            dict(record), "<records>", number, takes_all_findings or is_among(record, report_kinds)
        )
        for number, record in enumerate(records, 1)
    )


def table_options(
    default_units: Mapping[str, str] | None, style: TableStyle, encoding: str | None
) -> ReadOptions:
    options = ReadOptions(default_units)
    options.table_style = style.checked()
    options.tell = tell
    try:
        options.encoding = encoding and checked_encoding(encoding)
    except ValueError as error:
        raise BadOptions(f"`encoding`: {error}") from None
    return options
