"""Reports sorted, the first few of them, and `stat` records by kind and field."""

import heapq
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from ..._data.records import Record
from ..._errors import GaslibError, did_you_mean, listed, quoted


class Ranking(NamedTuple):
    #: The name of the figure to sort by, the largest first.
    by: str | None = None
    top: int | None = None
    is_reversed: bool = False

    @property
    def is_set(self) -> bool:
        return bool(self.by or self.top)

    def of(
        self, reports: Iterable[Record], figure: Callable[[Record, str], float]
    ) -> Iterable[Record]:
        """Reads all the reports, even if it keeps few."""
        by = self.by
        sign = 1 if self.is_reversed else -1
        if by is None:
            rest = iter(reports)
            first = list(islice(rest, self.top)) if self.top else rest
            if self.top:
                for _ in rest:
                    pass
            return first

        def key(report: Record) -> float:
            return sign * figure(report, by)

        return heapq.nsmallest(self.top, reports, key) if self.top else sorted(reports, key=key)


FIGURES = ("stdev", "range", "min", "median", "mean", "max", "sum")


def figure_of(stat: Record, name: str) -> float:
    return float(stat["max"] - stat["min"] if name == "range" else stat[name])


def chosen(
    stats: Iterable[Record], kinds: Sequence[str], fields: Sequence[str], ranking: Ranking
) -> list[Record]:
    """Only like is ranked with like: the same field in the same unit."""
    stats = list(stats)
    for wanted, what, names_of in ((kinds, "kind", _kinds), (fields, "field", _fields)):
        known = dict.fromkeys(name for stat in stats for name in names_of(stat))
        for name in (name for name in wanted if name not in known):
            others = f"; there are {listed(known, 12)}" if known else ", nor of any other"
            hint = did_you_mean(name, known) or others
            raise GaslibError(f"there are no figures of the {what} {quoted(name)}{hint}")
        stats = [stat for stat in stats if not wanted or any(n in wanted for n in names_of(stat))]
    if not ranking.is_set:
        return stats
    return [stat for group in by_field(stats) for stat in ranking.of(group, figure_of)]


def by_field(stats: Iterable[Record]) -> list[list[Record]]:
    """Flows first."""
    groups: dict[tuple[object, ...], list[Record]] = {}
    for stat in stats:
        groups.setdefault((stat["doc"], "id" in stat, stat["field"], stat["unit"]), []).append(stat)
    return sorted(
        groups.values(), key=lambda group: not group[0]["field"].startswith(("flow", "power"))
    )


def _kinds(stat: Record) -> list[str]:
    return [stat["of"], *([stat["type"]] if "type" in stat else [])]


def _fields(stat: Record) -> list[str]:
    return [stat["field"], stat["field"].partition(".")[0]]
