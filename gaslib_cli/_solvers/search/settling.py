"""States for laws whose coefficients depend on the state, as those of the detailed physics do.

The coefficients are frozen, a state is found for them, and they are updated, until verify's checks
accept the state. That a frozen problem has no state proves nothing.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from ..._data.instance.elements import Pipe
from ..._physics.algebra.ranges import Range
from ..._physics.bounding.propagation import Contradiction
from ..._physics.checks.state_checks import breaches
from ..._physics.gases.gas import HIGHEST_PRESSURE, THOUSAND_PER_HOUR
from ..._physics.laws.law import Tolerances
from ..._physics.laws.speed_limit import cross_section
from ..._physics.problems.problem import Problem
from ..._physics.problems.supplies import surplus_of, with_nominated
from ..._physics.states.state import State
from ..._physics.states.state_coefficients import in_state
from ..condensing.condensed_net import Point
from ..deadline import Deadline
from .elastic import Freedom, elastic_state
from .exact_methods import Infeasible
from .search import Found, Search
from .strategy import find

_MOST_ROUNDS = 25
#: After so many frozen problems without a state, the search gives up.
_MOST_FAILURES = 3

#: In m/s.
_FAST = 10


def frozen(problem: Problem, state: State) -> Problem:
    """An official problem, as far as the solvers can tell, that is exact at this state."""
    exact = in_state(problem, state, all_stations=True)
    arcs = {
        name: model._replace(laws=tuple(law.near_flow(state.flows[name]) for law in model.laws))
        for name, model in exact.arcs.items()
    }
    return with_nominated(exact._replace(arcs=arcs), _balanced(exact))


def _balanced(problem: Problem) -> Mapping[str, tuple[float, float]]:
    """Until the gases have settled, the volumes of masses and powers do not add up."""
    supplies = dict(problem.supplies)
    part = problem.network.component
    names = [n for n in problem.amounts if supplies[n].high < 0]
    for number in {part[name] for name in names}:
        gap = surplus_of(supply for n, supply in supplies.items() if part[n] == number)
        exits = [n for n in names if part[n] == number]
        factor = 1 - gap / sum(supplies[name].high for name in exits)
        supplies |= {n: Range(factor * supplies[n].low, factor * supplies[n].high) for n in exits}
    return {**problem.nominated, **{name: supplies[name] for name in names}}


def first_guess(problem: Problem) -> Problem:
    """With the mean gas, at high pressures and fast flows, where the friction is least."""
    arcs = {}
    for name, model in problem.arcs.items():
        pressure = min(0.8 * problem.pressures[model.arc.tail].high, HIGHEST_PRESSURE)
        area = cross_section(model.arc) if isinstance(model.arc, Pipe) else 0
        flow = _FAST * area * pressure / THOUSAND_PER_HOUR
        arcs[name] = model._replace(laws=tuple(law.near_flow(flow) for law in model.laws))
    return with_nominated(problem._replace(arcs=arcs, is_in_state=True), _balanced(problem))


def settled(
    problem: Problem, first: Problem, deadline: Deadline, starts: Sequence[Point] = ()
) -> tuple[Search, Found] | None:
    """A state of the problem, and the search of the frozen problem in which it was found."""
    frozen_problem = first
    failures = 0
    for _ in range(_MOST_ROUNDS):
        search = found = None
        with suppress(Contradiction, Infeasible):
            search = Search(frozen_problem)
            found = find(search, deadline.share(0.5), starts)
        if search and found:
            if not breaches(problem, found.state, Tolerances()):
                return search, found
            state = found.state
            starts = [found.point]
        else:  # the coefficients may have been poor, so take them from a state that comes close
            failures += 1
            start = starts[0] if starts else search.closest if search else None
            if failures >= _MOST_FAILURES or deadline.has_passed:
                return None
            close = elastic_state(
                frozen_problem, lambda _: 1, start, deadline, Freedom(), keeps_setting=False
            )
            if close is None:
                return None
            state = close.state
            starts = [close.point]
        frozen_problem = frozen(problem, state)
    return None
