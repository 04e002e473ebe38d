"""The largest factor of a nomination, or the largest flow of some of its nodes."""

import math
from collections.abc import Iterator
from contextlib import suppress

from ..._data.instance.infrastructure import PistonCompressor
from ..._physics.algebra.linear import Range
from ..._physics.devices.machines import DIAGRAM_TOLERANCE
from ..._physics.problems.assumptions import CAPACITY, FACTOR
from ..._physics.problems.free_supplies import (
    as_nominated,
    at_factor,
    largest_searched,
    with_free_factor,
)
from ..._physics.problems.problem import Problem
from ..._physics.problems.propagation import Contradiction
from ..condensing import Point
from ..deadline import Deadline
from ..meshes import MANY_LOOPS, Meshes
from ..programs.linearisation import SLACK_COST
from ..programs.narrowing import propagated_for_proofs
from ..programs.system import FACTOR_KEY
from .exact_methods import Infeasible
from .local_search import improved
from .mesh_search import factor_in_meshes
from .objectives import Optimum, state_near, state_or_proof
from .search import Found, Search
from .strategy import find, find_quickly

#: As a share of the value. It lets the value be given to `gaslib scale`, and solved again.
ROOM = 6e-5


#: A smaller value is only what the tolerances of the solvers let through.
_NOTHING = 1e-5


def largest_factor(problem: Problem, found: Found | None, deadline: Deadline) -> Iterator[Optimum]:
    """`found` is a state of the nomination as it is, if there is one.

    The feasible factors need not form an interval. So each round searches all factors above the
    best one at once, and only a proof that none of them works ends it.
    """
    name = CAPACITY if problem.assumptions.ids else FACTOR
    best = Optimum(name, found, as_nominated(problem) if found else 0.0, math.inf)
    meshes = Meshes(problem)
    if meshes.loops >= MANY_LOOPS and meshes.with_supplies(problem):
        for better in factor_in_meshes(meshes, problem, best, deadline.share(0.7)):
            best = better
            yield best
        if best.is_optimal:
            return
    highest = _highest_factor(problem)
    bound = highest if highest < largest_searched(problem) else math.inf
    best = best._replace(bound=max(bound, best.value))
    yield best
    start = best.found
    while not best.is_optimal and not deadline.has_passed:
        lowest = max(best.just_above, _NOTHING) if best.found else 0.0
        if lowest > highest:
            yield best._replace(obstacle="the bounds of the net allow no larger flows")
            return
        try:
            search = Search(with_free_factor(problem, lowest, highest), near=start and start.point)
            usual = max(lowest, problem.total_flow / 10) if name == CAPACITY else lowest
            higher = with_larger_factor(search, start, max(usual, 1), 0, deadline)
        except (Contradiction, Infeasible):
            proved = lowest if best.value else 0.0
            obstacle = None if best.found else "there is none, not even 0"
            yield best._replace(bound=proved if bound < math.inf else bound, obstacle=obstacle)
            return
        if higher is None:
            yield from _with_lower_bound(problem, best, lowest, search.doubt, deadline)
            return
        if higher.factor < 1.01 * lowest < 0.9 * highest:
            higher = _far_above(problem, Range(lowest, highest), deadline) or higher
        start = higher
        best = _rounded_down(problem, best, higher, deadline)
        best = best._replace(is_at_full_power=_is_at_full_power(problem, higher))
        yield best


def _is_at_full_power(problem: Problem, found: Found) -> bool:
    at_state = found.problem_at_state(problem)
    return any(
        each.diagram.best_speed(loads[each.id])[1].get("power", math.inf) < DIAGRAM_TOLERANCE
        for name, loads in found.state.loads.items()
        for mode in at_state.arcs[name].modes
        for each in mode.compressors
        if each.is_exact and each.diagram and each.id in loads
        if isinstance(each.diagram.machine, PistonCompressor)
    )


def _far_above(problem: Problem, factors: Range, deadline: Deadline) -> Found | None:
    """A setting may creep on within the tolerances, while another one would allow much more."""
    lowest = min(2 * factors.low + 1e-3 * factors.high, sum(factors) / 2)
    with suppress(Contradiction, Infeasible):
        search = Search(with_free_factor(problem, lowest, factors.high))
        return with_larger_factor(search, None, lowest, 0, deadline.share(0.2))
    return None


def with_larger_factor(
    search: Search,
    start: Found | Point | None,
    usual: float,
    aim: float,
    deadline: Deadline,
    *,
    is_quick: bool = False,
) -> Found | None:
    """A per cent of the `usual` factor is worth a fifth of a bar. Gains count against `aim`."""
    point = start.point if isinstance(start, Found) else start
    search.closest = point
    priced = search.inner.with_cost({search.system.columns[FACTOR_KEY]: -20 * SLACK_COST / usual})
    found = find_quickly(search, deadline, priced)
    if found is None and not is_quick:
        found = find(search, deadline, [point] if point else [])
    if found is None:
        return None
    column = search.system.columns[FACTOR_KEY]
    return improved(
        search, found, lambda each: aim - each.factor, lambda _: {column: -1.0}, deadline
    )


def _with_lower_bound(
    problem: Problem, best: Optimum, low: float, doubt: str | None, deadline: Deadline
) -> Iterator[Optimum]:
    """Just above the best factor there is neither a state nor a proof. Further up there may be."""
    if deadline.has_passed:
        return
    best = best._replace(obstacle=doubt or "the solvers ran into numerical trouble")
    yield best
    while low * (1 + best.tolerance) + 1e-6 < best.bound < math.inf and not deadline.has_passed:
        middle = (low + best.bound) / 2
        if state_or_proof(with_free_factor(problem, middle, best.bound), deadline) is True:
            best = best._replace(bound=middle)
            yield best
        else:
            low = middle


def _highest_factor(problem: Problem) -> float:
    """An upper bound from propagation alone, by bisection."""
    free = with_free_factor(problem).factor
    assert free is not None
    low, high = 0.0, free.range.high
    while high > 1.1 * low and high > 1e-3:
        middle = (low + high) / 2 if low else min(high / 2, 2 * max(as_nominated(problem), 1))
        try:
            propagated_for_proofs(with_free_factor(problem, middle, high))
            low = middle
        except Contradiction:
            high = middle
    return max(high, 0.0)


def _rounded_down(problem: Problem, best: Optimum, found: Found, deadline: Deadline) -> Optimum:
    rounded = float(f"{found.factor * (1 - ROOM):.6g}") if found.factor >= _NOTHING / 2 else 0.0
    for factor in (rounded, found.factor):
        if near := state_near(at_factor(problem, factor), found, deadline):
            return best._replace(found=near, value=factor)
    return best._replace(found=found, value=found.factor)
