"""States that a simulation finds: with everything open, and in nets with meshes."""

import math
from collections.abc import Container, Iterator
from contextlib import suppress
from functools import partial

from ..._physics.devices.modes import CLOSED
from ..._physics.problems.free_supplies import as_nominated, at_factor, with_free_factor
from ..._physics.problems.problem import GroupModel, Problem
from ..._physics.problems.propagation import Contradiction
from ..._physics.states.state import State
from ..deadline import Deadline
from ..hydraulics.numbering import Failure, IllPosed
from ..hydraulics.settings import MODE, PRESSURE, Setting, Settings
from ..meshes import HIGHEST, Clash, Meshes, are_fixed, refute, with_frozen_flows
from ..programs.system import MARGIN
from ..simulating.simulator import Simulator
from .exact_methods import Infeasible
from .local_search import with_fewer_stations, within_diagrams
from .objectives import Optimum
from .search import Found, Search, settled
from .strategy import find

# The state in which every valve is open and no station runs, found by simulation.
#
# Linear programs are slow on a net with many loops, and Newton's method is not.

_MANY_LOOPS = 200
_TRIES = 6


def open_state(problem: Problem) -> Found | None:
    """None unless it is worth a try, and some level of pressure fits all bounds."""
    network = problem.network
    loops = len(network.arcs) - len(network.nodes) + len(set(network.component.values()))
    is_switched = any(model.is_switched and len(model.modes) > 1 for model in problem.arcs.values())
    if loops < (_MANY_LOOPS if is_switched else int(problem.has_fixed_laws)):
        return None
    by_supply = sorted(network.nodes, key=lambda name: problem.supplies[name].high)
    references = {network.component[name]: name for name in by_supply}
    levels = {name: problem.pressures[name].high for name in references.values()}
    closed = {
        n: Setting(MODE, mode=CLOSED) for n, mode in problem.assumptions.settings if mode == CLOSED
    }
    if any(_closes_a_valve(group, closed) for group in problem.groups):
        return None
    for _ in range(_TRIES):
        nodes = {name: Setting(PRESSURE, level) for name, level in levels.items()}
        try:
            state = Simulator(network, Settings(nodes, closed, State({}, {}, {}, {}))).state(
                problem
            )
        except (Failure, IllPosed):
            return None
        if found := Found.checked(problem, *Found.of(state)[:2], is_exact=True):
            return found
        # All squared pressures of a part fall by about as much as that of its reference.
        excess = dict.fromkeys(references, 0.0)
        for name, pressure in state.pressures.items():
            part = network.component[name]
            excess[part] = max(excess[part], pressure**2 - problem.pressures[name].high ** 2)
        squared = {name: levels[name] ** 2 - 1.001 * excess[p] for p, name in references.items()}
        if not any(excess.values()) or min(squared.values()) <= 0:
            return None
        levels = {name: math.sqrt(value) for name, value in squared.items()}
    return None


def _closes_a_valve(group: GroupModel, closed: Container[str]) -> bool:
    """Whether each of its decisions closes one that is not closed anyway."""
    return all(
        any(s.kind == "valve" and not s.is_open and s.id not in closed for s in decision.switches)
        for decision in group.decisions
    )


# States and largest flows for nets with meshes, on whose many loops linear programs are slow.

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
