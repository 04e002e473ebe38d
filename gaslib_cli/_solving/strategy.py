"""The order in which the methods look for a state, or for a proof. The fastest come first.

1. Newton's method from the settings of similar scenarios.
2. A mixed-integer program over the linearised laws suggests a setting.
3. A piecewise linear relaxation is refined, and its bounds are tightened, until it has no solution
   or suggests a setting that works.
4. SCIP gets the nonlinear system.
"""

from collections.abc import Sequence

from . import exact_methods, heuristics
from .deadline import Deadline
from .program import Program
from .search import Candidates, Found, Search
from .warm_starts import Point


def find(search: Search, deadline: Deadline, warm_starts: Sequence[Point] = ()) -> Found | None:
    """A state, or None if the search has failed. Raises Contradiction or Infeasible."""
    return search.first_state(_candidates(search, deadline, warm_starts), deadline)


def find_quickly(
    search: Search, deadline: Deadline, priced: Program, tries: int = 2
) -> Found | None:
    """With the heuristics alone. `priced` is the inner program, with a cost for the switches."""
    return search.first_state(heuristics.switch(search, priced, deadline, tries), deadline)


def _candidates(search: Search, deadline: Deadline, warm_starts: Sequence[Point]) -> Candidates:
    yield from heuristics.from_warm_starts(search, warm_starts, deadline)
    priced = heuristics.priced(search, with_stations=True)
    yield from heuristics.switch(search, priced, deadline, tries=int(search.closest is None))
    yield from exact_methods.by_relaxation(search, deadline)
    yield from exact_methods.by_global_solver(search, deadline)
