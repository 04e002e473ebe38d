"""States and largest flows for nets with meshes, on whose many loops linear programs are slow."""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from ..._physics.bounding.propagation import Contradiction
from ..._physics.problems.free_supplies import as_nominated, at_factor, with_free_factor
from ..._physics.problems.problem import Problem
from ..._physics.states.state import State
from ..deadline import Deadline
from ..meshes.frozen_flows import with_frozen_flows
from ..meshes.mesh import HIGHEST, Meshes, are_fixed
from ..meshes.mesh_proof import Clash, refute
from ..programs.system import MARGIN
from .exact_methods import Infeasible
from .optimum import Optimum
from .polishing import with_fewer_stations, within_diagrams
from .search import Found, Search
from .settling import settled
from .strategy import find

#: The most ranges of the factor that are refuted one by one, for a bound.
_MOST_RANGES = 150


def state_in_meshes(meshes: Meshes, problem: Problem, deadline: Deadline) -> Found | None:
    def with_fixed_laws(fixed: Problem, last: Found | None) -> Found | None:
        of_fixed = meshes if fixed is problem else Meshes(fixed)
        return with_frozen_flows(of_fixed, fixed, partial(_state_of_trees, deadline, last))

    if meshes.are_everything:
        found = _highest_state(meshes, problem)
    else:
        found = settled(problem, None, with_fixed_laws)
    return found and Found.checked(
        problem, found.state, found.point, is_exact=meshes.are_everything
    )


def _highest_state(meshes: Meshes, problem: Problem) -> Found | None:
    """Higher pressures make the gas slower too, so no other level is worth a try."""
    supplied = meshes.with_supplies(problem)
    if len(supplied) < len(meshes.parts) or not all(are_fixed(each) for _, each in supplied):
        return None
    pressures: dict[str, float] = {}
    flows = dict.fromkeys(problem.arcs, 0.0)
    modes = dict(meshes.shut_modes)
    for mesh, supplies in supplied:
        extremes = list(mesh.extremes(HIGHEST, problem.pressures, supplies))
        if not extremes:
            return None
        state = extremes[-1].state
        if any(problem.pressures[name].excess(p) > MARGIN for name, p in state.pressures.items()):
            return None
        pressures |= state.pressures
        flows |= state.flows
        modes |= state.modes
    return Found.of(State(pressures, flows, modes, {}))


def _state_of_trees(
    deadline: Deadline, start: Found | None, trees: Problem, last: Found | None
) -> Found | None:
    last = last or start
    with suppress(Contradiction, Infeasible):
        search = Search(trees)
        if found := find(search, deadline, [last.point] if last else []):
            return within_diagrams(search, with_fewer_stations(search, found, deadline), deadline)
    return None


def factor_in_meshes(
    meshes: Meshes, problem: Problem, best: Optimum, deadline: Deadline
) -> Iterator[Optimum]:
    """By bisection. `best` has the state of the nomination as it is, if there is one."""
    free = with_free_factor(problem).factor
    assert free is not None
    highest = free.range.high
    too_high = highest if best.found else min(max(as_nominated(problem), 1.0), highest)
    while (
        too_high - best.value > 0.1 * best.tolerance * too_high + 1e-4 and not deadline.has_passed
    ):
        factor = float(f"{min((best.value + too_high) / 2, 2 * best.value or math.inf):.6g}")
        if found := state_in_meshes(meshes, at_factor(problem, factor), deadline):
            best = best._replace(found=found, value=factor)
            yield best
        else:
            too_high = factor
    if best.found and _refuted_above(meshes, problem, best.just_above, highest, deadline):
        yield best._replace(bound=best.just_above)


def _refuted_above(
    meshes: Meshes, problem: Problem, lowest: float, highest: float, deadline: Deadline
) -> bool:
    """The feasible factors need not form an interval. Further up, wider ranges can be refuted."""
    least_width = 2e-5 * lowest + 1e-7
    width = lowest + 1e-3
    for _ in range(_MOST_RANGES):
        if lowest >= highest:
            return True
        if width < least_width or deadline.has_passed:
            break
        try:
            refute(meshes, with_free_factor(problem, lowest, lowest + width))
            width /= 8 if width < 0.01 * lowest else 100
        except (Clash, Contradiction):
            lowest += width
            width *= 1.6 if width < lowest / 4 else 8
    return False
