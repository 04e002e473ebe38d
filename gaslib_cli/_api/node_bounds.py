"""The effective bounds of the nodes, for each scenario or else for the net alone."""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import chain

from .._data.instance.nomination import nominations
from .._data.records import Record
from .._errors import require_choice
from .._files.inputs.source import Source
from .._tools.reports.bounds_report import FIGURES, BoundsReporter, figure_of
from .._tools.reports.distributions import Ranking
from .loading.library import ScenarioChoice
from .work import Names, Work, names, reported


class NodeBoundsReport:
    def __init__(
        self,
        work: Work,
        ids: Names,
        contracts: bool,
        pipes: bool,
        only_empty: bool,
        scenario: Names,
    ) -> None:
        self._work = work
        self._only_empty = only_empty
        self.library = work.library()
        self._choice = ScenarioChoice(work.inputs, self.library.sources, names(scenario))
        self.sources = self._choice.among(self.library.sources)
        self._has_scenarios = any(source.doc == "scn" for source in self.library.sources)
        self._reporter = lru_cache(2)(
            lambda network: BoundsReporter(network, names(ids), contracts=contracts, pipes=pipes)
        )

    def of(self, source: Source) -> Iterator[list[Record]]:
        """One list for each scenario."""
        inputs = self._work.inputs
        if source.doc is None:
            list(inputs.records(source))  # says what is wrong with it
        if source.doc == ("scn" if self._has_scenarios else "net"):
            network = self.library.sound_network(source.name)
            items = self._choice.wanted_items(source, inputs.items(source))
            for each in nominations(items, network) if self._has_scenarios else [None]:
                yield list(self._reporter(network).reports(each, only_empty=self._only_empty))


def bounds(
    records: Iterable[Record],
    *,
    ids: Names = (),
    contracts: bool = True,
    pipes: bool = True,
    only_empty: bool = False,
    sort: str | None = None,
    reverse: bool = False,
    top: int | None = None,
    scenario: Names = (),
) -> list[Record]:
    """The `bounds` records of `gaslib bounds`."""
    require_choice("sort", sort, FIGURES)

    def reports(work: Work) -> Iterable[Record]:
        report = NodeBoundsReport(work, ids, contracts, pipes, only_empty, scenario)
        reports = chain.from_iterable(work.each(report.of, report.sources))
        return Ranking(sort, top, reverse).of(reports, figure_of)

    return reported(records, reports)
