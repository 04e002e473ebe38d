"""Verdicts that also keep the user's limits on the gas. The search itself does not know those."""

from collections.abc import Iterable, Iterator, Sequence

from ..._data.instance.effective_bounds import Limit
from ..._data.records.results import FEASIBLE, INFEASIBLE, UNDECIDED
from ..._physics.checks.state_checks import Breach, limit_breaches
from ..._physics.problems.assumptions import MAXIMIZED
from ..._physics.problems.free_supplies import as_nominated, at_factor
from ..._physics.problems.problem import Problem
from ..._physics.states.state import State
from ..._physics.states.state_records import records_of_solution
from ..deadline import Deadline
from ..search.optimum import Optimum, state_from
from ..search.search import Found
from .verdict import PROPAGATION, Verdict

#: The bisection ends at this share of the value, or after so many steps.
_NARROW, _MOST_HALVINGS = 5e-4, 40
#: As a share of a value, how near to a limit counts as at it.
_REACHED = 0.01


def within_gas_limits(
    problem: Problem, verdicts: Iterable[Verdict], deadline: Deadline
) -> Iterator[Verdict]:
    """For the verdicts of a search without the limits. A proof or a bound holds with them too."""
    status = last = None
    for last in verdicts:
        if last.optimum is None and (
            status is None or status.status != FEASIBLE or _keeps(problem, last)
        ):
            status = _with_limits(problem, last)
            yield status
    if status is None or last is None or (optimum := last.optimum) is None:
        return
    if last.status == INFEASIBLE:
        status = last._replace(found=None, machines=())
    if optimum.found and limit_breaches(problem, optimum.found.state):
        optimum = _within_limits(problem, optimum, status.found, deadline)
    yield status.with_optimum(problem, optimum)


def _keeps(problem: Problem, verdict: Verdict) -> bool:
    return not (verdict.found and limit_breaches(problem, verdict.found.state))


def _with_limits(problem: Problem, verdict: Verdict) -> Verdict:
    """Another state may keep the limits on the gas that this one breaks."""
    broken = limit_breaches(problem, verdict.found.state) if verdict.found else []
    if not broken:
        return verdict
    cause = tuple(breach.element for breach in broken)
    if _has_one_flow(problem):
        reason = f"The nomination alone decides how the gases mix, and {_told(broken[0])}."
        return Verdict(INFEASIBLE, reason, PROPAGATION, cause)
    reason = (
        f"A state meets all laws and bounds, but {_told(broken[0])}. Other modes or flows may keep "
        "that limit; gaslib simulate tries yours."
    )
    return Verdict(UNDECIDED, reason, cause=cause)


def _within_limits(
    problem: Problem, beyond: Optimum, as_is: Found | None, deadline: Deadline
) -> Optimum:
    """By bisection, from an optimum that breaks a limit on the gas.

    `as_is` is a state of the nomination itself that keeps the limits, if there is one.
    """
    assert beyond.found is not None
    broken = limit_breaches(problem, beyond.found.state)
    best = None
    if beyond.name in MAXIMIZED:
        best = _at_value(problem, beyond, 0.0, deadline) if as_is is None else None
        best = best or (as_is and beyond._replace(found=as_is, value=as_nominated(problem)))
    if not (best and best.found) or limit_breaches(problem, best.found.state):
        obstacle = f"in the states that were found, {_told(broken[0])}"
        return Optimum(beyond.name, None, 0.0, beyond.bound, obstacle)
    high = beyond.value
    for _ in range(_MOST_HALVINGS):
        if high - best.value <= _NARROW * high or deadline.has_passed:
            break
        middle = (best.value + high) / 2
        tried = _at_value(problem, best, middle, deadline)
        breaks = limit_breaches(problem, tried.found.state) if tried and tried.found else []
        if tried and not breaks:
            best = tried
        else:
            high = middle
            broken = breaks or broken
    assert best.found is not None
    return best._replace(
        obstacle="the proofs do not know the limits on the gas",
        binding=_nearest_limits(problem, best.found.state, broken),
    )


def _at_value(problem: Problem, near: Optimum, value: float, deadline: Deadline) -> Optimum | None:
    assert near.found is not None
    value = float(f"{value:.6g}")
    found = state_from(at_factor(problem, value), near.found, deadline.share(0.3))
    return found and near._replace(found=found, value=value)


def _has_one_flow(problem: Problem) -> bool:
    """Whether the net has no loop, and the nomination fixes what enters at every node."""
    network = problem.network
    has_loops = len(network.arcs) + len(set(network.component.values())) > len(network.nodes)
    return not has_loops and all(low == high for low, high in problem.supplies.values())


def _told(breach: Breach) -> str:
    return f"at {breach.element.id} {breach.violation.cause}"


def _nearest_limits(problem: Problem, state: State, broken: Sequence[Breach]) -> list[Limit]:
    """Of the limits at the nodes that break one just beyond this state, the nearest at each."""
    by_id = {record["id"]: record for record in records_of_solution(problem, state)}
    limits = []
    for node in (breach.element for breach in broken):
        rooms = [
            (limit.allowed.excess(value) / max(abs(value), 1e-9), limit.field, value)
            for limit in problem.limits
            if node.id in limit.ids and (value := limit.value_in(by_id[node.id])) is not None
        ]
        if rooms and max(rooms)[0] > -_REACHED:
            _, field, value = max(rooms)
            limits.append(Limit.set_by(node, field, value))
    return list(dict.fromkeys(limits))
