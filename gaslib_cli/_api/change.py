"""A change of records: an iterator for Python, and a plan from which a command writes files."""

from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from copy import deepcopy
from typing import NamedTuple

from .._data.records import Record
from .._data.records.blocks import Item, expanded
from .._data.records.results import without_place
from .._errors import GaslibError, Notice
from .._files.inputs.inputs import Inputs
from .._files.inputs.source import Source
from .work import Work, tell, work_on

#: Changes the records of a source in place, replaces its blocks, and keeps their order.
Transform = Callable[[Source, Iterable[Item]], Iterable[Item]]


class Plan(NamedTuple):
    sources: Iterable[Source]
    transform: Transform = lambda _source, items: items
    #: Where it says so, XML is patched. There only quantities and a scenario's id may change.
    keeps_layout: Callable[[Source], bool] = lambda _source: True
    #: Whether the transform can change a block without the header before it.
    in_blocks: bool = True
    #: Whether a net is left out of a single XML file, as only its scenarios change.
    is_about_scenarios: bool = False
    #: Raises GaslibError if changing the files in place would leave others that do not fit.
    check_in_place: Callable[[Inputs], None] = lambda _inputs: None
    summary: str = ""
    #: Whether its records have parts in common, which a caller must not see.
    shares_parts: bool = False


class Change(Iterator[Record]):
    def __init__(
        self,
        given: Iterable[Record],
        plan: Callable[[Work], Plan],
        report_kinds: Collection[str] = (),
    ) -> None:
        """`report_kinds` are the reports that it takes beside the records of files."""
        self.report_kinds = report_kinds
        self.plan = plan
        self._records = self._changed(given)

    def __next__(self) -> Record:
        return next(self._records)

    def close(self) -> None:
        self._records.close()

    def _changed(self, given: Iterable[Record]) -> Generator[Record, None, None]:
        with work_on(given, report_kinds=self.report_kinds) as work:
            work.inputs.tell = _tell_unless_idle
            plan = self.plan(work)
            for source in plan.sources:
                records = expanded(plan.transform(source, work.inputs.items(source)))
                yield from (
                    map(deepcopy, records) if plan.shares_parts else map(without_place, records)
                )


def _tell_unless_idle(message: Notice | GaslibError) -> None:
    """Notes are for the terminal, unless they say what was assumed of the gas."""
    if not isinstance(message, Notice) or message.label != "note" or message.topic == "gas":
        tell(message)
