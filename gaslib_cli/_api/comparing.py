"""Comparing two sets of records."""

from collections.abc import Iterable, Iterator

from .._data.records import Record
from .._data.records.results import RESULT_KINDS
from .._files.inputs.source import Source
from .._tools.reports.comparison import (
    Comparison,
    DiffTolerances,
    Packed,
    compare,
    match,
    pack,
    summarise,
)
from .work import Names, Work, names, work_on


def diff(
    old: Iterable[Record],
    new: Iterable[Record],
    *,
    rel_tol: float = 1e-9,
    abs_tol: float = 0,
    ignore: Names = (),
    summary: bool = False,
) -> list[Record]:
    """The `change` records of `gaslib diff`."""
    sides = []
    for records in (old, new):
        with work_on(records, report_kinds=RESULT_KINDS) as work:
            sides.append(packed(work, work.batch()))
    found = changes(sides[0], sides[1], Comparison(DiffTolerances(rel_tol, abs_tol, names(ignore))))
    return list(summarise(found) if summary else found)


def packed(work: Work, sources: Iterable[Source]) -> list[Packed]:
    return list(work.each(lambda each: pack(work.inputs.records(each), each.relative), sources))


def changes(old: list[Packed], new: list[Packed], comparison: Comparison) -> Iterator[Record]:
    return (change for pair in match(old, new) for change in compare(*pair, comparison))
