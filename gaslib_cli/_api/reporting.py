"""Reports on records. Each gives a list in Python, and a stream to a command.

What only one of them needs is imported there, so that the others start quickly.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import update_wrapper
from typing import Concatenate, Generic, ParamSpec

from .._data.records import Record
from .._errors import Notice, counted, require_choice
from .._files.inputs.source import Source
from .work import Names, Work, names, work_on

_Options = ParamSpec("_Options")


class Report(Generic[_Options]):
    def __init__(self, stream: Callable[Concatenate[Work, _Options], Iterable[Record]]) -> None:
        self.stream = stream
        update_wrapper(self, stream)

    def __call__(
        self, records: Iterable[Record], *args: _Options.args, **kwargs: _Options.kwargs
    ) -> list[Record]:
        with work_on(records, takes_states=self is stats) as work:
            return list(self.stream(work, *args, **kwargs))


@Report
def info(records: Work) -> Iterator[Record]:
    """The `info` records of `gaslib info`."""
    from .._tools.reports.file_info import describe

    return records.each(lambda source: describe(records.inputs.items(source)), records.batch())


@Report
def balance(
    records: Work,
    *,
    basis: str | None = None,
    unit: str | None = None,
    rel_tol: float = 1e-6,
    abs_tol: float = 0,
    norm_density: float | None = None,
    calorific_value: float | None = None,
) -> Iterator[Record]:
    """The `balance` records of `gaslib balance-check`. A net among the records is used."""
    from .._data.instance.mixing import stated_gas
    from .._tools.reports.balance import BASES, Criteria, balances

    require_choice("basis", basis, BASES)
    criteria, library = Criteria(basis, unit, rel_tol, abs_tol).checked(), records.library()
    gas = stated_gas(normDensity=norm_density, calorificValue=calorific_value)

    def job(source: Source) -> Iterator[Record]:
        if source.doc in ("scn", None):
            without = "only the listed nodes count"
            network = library.optional_network(source.name, without) if source.doc else None
            yield from balances(records.inputs.items(source), network, criteria, gas)

    return records.each(job, library.sources)


@Report
def stats(
    records: Work,
    *,
    by_id: bool = False,
    by: str = "kind",
    kinds: Names = (),
    fields: Names = (),
    sort: str | None = None,
    reverse: bool = False,
    top: int | None = None,
) -> Iterator[Record]:
    """The `topology` and `stat` records of `gaslib stats`. `by_id` is short for by="id"."""
    from .._tools.reports.distributions import Samples
    from .._tools.reports.ranking import FIGURES, Ranking, chosen

    require_choice("by", by, ("kind", "id"))
    require_choice("sort", sort, FIGURES)
    ranking, samples = Ranking(sort, top, reverse), Samples()

    def job(source: Source) -> Iterator[Record | Samples]:
        own = Samples(by_id=by_id or by == "id")
        yield from own.add_file(records.inputs.items(source))
        yield own

    for item in records.each(job, records.batch()):
        if isinstance(item, Samples):
            samples.merge(item)
        elif not (kinds or fields or ranking.is_set):
            yield item
    yield from chosen(samples.reports(), names(kinds), names(fields), ranking)
    if samples.unbounded:
        records.tell(Notice("infinite", f"{counted(samples.unbounded, 'infinite bound')} left out"))
    if error := samples.omission:
        records.tell(
            Notice("totals", f"left out of the totals: {error.cause}", error.file, error.line)
        )
