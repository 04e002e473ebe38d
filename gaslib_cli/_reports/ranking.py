"""Reports sorted, and the first few of them."""

import heapq
from collections.abc import Callable, Iterable
from itertools import islice
from typing import NamedTuple

from .._records import Record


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
        by, sign = self.by, 1 if self.is_reversed else -1
        if by is None:
            rest = iter(reports)
            first = list(islice(rest, self.top)) if self.top else rest
            for _ in rest if self.top else ():
                pass
            return first

        def key(report: Record) -> float:
            return sign * figure(report, by)

        return heapq.nsmallest(self.top, reports, key) if self.top else sorted(reports, key=key)
