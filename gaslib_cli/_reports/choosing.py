"""Some of the `stat` records: by kind, by field, and the largest."""

from collections.abc import Iterable, Sequence

from .._errors import GaslibError, did_you_mean, listed, quoted
from .._records import Record
from .ranking import Ranking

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
            hint = did_you_mean(name, known) or f"; there are {listed(known, 12)}"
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
