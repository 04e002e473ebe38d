"""The reports info, balance and stats."""

from collections.abc import Iterable, Iterator

from .._data.instance.spellings import is_called
from .._data.records import Record
from .._data.records.results import RESULT_KINDS
from .._errors import Notice, counted, require_choice
from .._files.inputs.source import Source
from .work import Names, Work, names, reported

# The reports info, balance and stats.
#
# What only one of them needs is imported there, so that the others start quickly.


def info(records: Iterable[Record]) -> list[Record]:
    """The `info` records of `gaslib info`."""
    from .._tools.reports.file_info import describe

    def reports(work: Work) -> Iterable[Record]:
        return work.each(lambda source: describe(work.inputs.items(source)), work.batch())

    return reported(records, reports)


def balance(
    records: Iterable[Record],
    *,
    basis: str | None = None,
    unit: str | None = None,
    rel_tol: float = 1e-6,
    abs_tol: float = 0,
    norm_density: float | None = None,
    calorific_value: float | None = None,
    scenario: Names = (),
) -> list[Record]:
    """The `balance` records of `gaslib balance-check`. A net among the records is used."""
    from .._data.instance.mixing import stated_gas
    from .._tools.reports.balance import BASES, Criteria, balances
    from .loading.library import ScenarioChoice

    require_choice("basis", basis, BASES)
    criteria = Criteria(basis, unit, rel_tol, abs_tol).checked()

    def reports(work: Work) -> Iterable[Record]:
        library = work.library()
        gas = stated_gas(normDensity=norm_density, calorificValue=calorific_value)
        choice = ScenarioChoice(work.inputs, library.sources, names(scenario))

        def job(source: Source) -> Iterator[Record]:
            if source.doc in ("scn", None):
                without = "only the listed nodes count"
                network = library.optional_network(source.name, without) if source.doc else None
                items = choice.wanted_items(source, work.inputs.items(source))
                yield from balances(items, network, criteria, gas)

        return work.each(job, choice.among(library.sources))

    return reported(records, reports)


def stats(
    records: Iterable[Record],
    *,
    by_id: bool = False,
    by: str = "kind",
    kinds: Names = (),
    fields: Names = (),
    sort: str | None = None,
    reverse: bool = False,
    top: int | None = None,
    scenario: Names = (),
) -> list[Record]:
    """The `topology` and `stat` records of `gaslib stats`. `by_id` is short for by="id"."""
    from .._files.inputs.batch import Pairing
    from .._tools.reports.distributions import FIGURES, Ranking, Samples, chosen, reports_of
    from .loading.library import ScenarioChoice

    require_choice("by", by, ("kind", "id", "file"))
    require_choice("sort", sort, FIGURES)
    ranking = Ranking(sort, top, reverse)
    by_id = by_id or by == "id"

    def reports(work: Work) -> Iterable[Record]:
        batch = work.batch()
        has_states = bool(scenario) and any(each.state_of for each in batch.survey())
        has_nominations = bool(scenario) and any(each.doc == "scn" for each in batch.survey())
        wanted = names(scenario) if has_nominations or not has_states else []
        choice = ScenarioChoice(work.inputs, batch.survey() if wanted else (), wanted)
        sources = choice.among(batch) if scenario else batch
        # Beside scenarios or states, the many rows of a net come only on request.
        has_cases = by_id and any(each.doc == "scn" or each.state_of for each in batch.survey())
        elements_by_id = by_id and (bool(kinds) or not has_cases)

        nets = [each for each in batch.survey() if each.doc == "net"] if by_id else []
        pairing = Pairing(nets)

        def file_of(source: Source) -> str | None:
            """Ids mean something only within their net."""
            name = (source.state_of and source.state_of[0]) or source.name
            if by == "file" or (len(nets) > 1 and source.doc == "net"):
                return name
            candidates = pairing.candidates(name) if len(nets) > 1 else []
            return candidates[0] if len(candidates) == 1 else None

        def job(source: Source) -> Iterator[Record | Samples]:
            if scenario and source.state_of and not _is_state_of(source.state_of, names(scenario)):
                return
            is_by_id = elements_by_id if source.doc in ("net", "cs") else by_id
            of_file = Samples(by_id=is_by_id, file=file_of(source))
            yield from of_file.add_file(choice.wanted_items(source, work.inputs.items(source)))
            yield of_file

        samples: dict[str | None, Samples] = {}
        for item in work.each(job, sources):
            if isinstance(item, Samples):
                samples.setdefault(item.file, Samples(file=item.file)).merge(item)
            elif not (kinds or fields or ranking.is_set):
                yield item
        figures = list(reports_of(samples.values()))
        if figures or not work.has_failed:
            yield from chosen(figures, names(kinds), names(fields), ranking)
        if unbounded := sum(each.unbounded for each in samples.values()):
            work.tell(Notice("infinite", f"{counted(unbounded, 'infinite bound')} left out"))
        if error := next((each.omission for each in samples.values() if each.omission), None):
            work.tell(
                Notice("totals", f"left out of the totals: {error.cause}", error.file, error.line)
            )

    return reported(records, reports, RESULT_KINDS)


def _is_state_of(key: tuple[str | None, str | None], wanted: list[str]) -> bool:
    file, scenario = key
    return any(name == scenario or is_called(file or "", name) for name in wanted)
