"""The order in which the methods look for a state, or for a proof. The fastest come first.

1. In a net with many loops or nothing to switch, a simulation with everything open.
2. Newton's method from the settings of similar scenarios.
3. A mixed-integer program over the linearised laws suggests a setting.
4. A piecewise linear relaxation is refined, and its bounds are tightened, until it has no solution
   or suggests a setting that works.
5. SCIP gets the nonlinear system.

After steps 3 and 5, a setting that nearly works may use the tolerance of the pressure bounds.
With the detailed physics, steps 2 and 3 have frozen laws, and steps 4 and 5 enclosing ones.
"""

from collections.abc import Sequence

from ..condensing import Point
from ..deadline import Deadline
from ..programs.program import Program
from ..programs.system import MARGIN
from . import exact_methods, heuristics
from .search import Candidates, Found, Search


def find(search: Search, deadline: Deadline, warm_starts: Sequence[Point] = ()) -> Found | None:
    """A state, or None if the search has failed. Raises Contradiction or Infeasible."""
    return (
        search.first_state(_guesses(search, deadline, warm_starts), deadline)
        or search.first_state(_guesses_with_new_laws(search, deadline), deadline)
        or _at_the_edge(search, deadline)
        or search.first_state(_exact(search, deadline), deadline)
        or _at_the_edge(search, deadline, is_last=True)
    )


def find_quickly(
    search: Search, deadline: Deadline, priced: Program, tries: int = 2
) -> Found | None:
    """With the heuristics alone. `priced` is the inner program, with a cost for the switches."""
    return search.first_state(heuristics.switch(search, priced, deadline, tries), deadline)


def _guesses(search: Search, deadline: Deadline, warm_starts: Sequence[Point]) -> Candidates:
    yield from heuristics.from_warm_starts(search, warm_starts, deadline)
    priced = heuristics.priced(search, with_stations=True)
    yield from heuristics.switch(search, priced, deadline, tries=int(search.closest is None))


def _guesses_with_new_laws(search: Search, deadline: Deadline) -> Candidates:
    """The first guess of laws that depend on the state may have been poor."""
    if search.closest and not (search.problem.has_fixed_laws or deadline.has_passed):
        search.refreeze(search.closest)
        yield from _guesses(search, deadline, [search.closest])


def _exact(search: Search, deadline: Deadline) -> Candidates:
    yield from exact_methods.by_relaxation(search, deadline)
    yield from exact_methods.by_global_solver(search, deadline)


def _at_the_edge(search: Search, deadline: Deadline, *, is_last: bool = False) -> Found | None:
    is_promising = is_last or search.closest is None or search.least_slack < 5 * MARGIN
    if deadline.has_passed or not is_promising:
        return None
    edge = search.at_the_edge()
    starts = [search.closest] if search.closest else []
    return edge.first_state(_guesses(edge, deadline, starts), deadline)
