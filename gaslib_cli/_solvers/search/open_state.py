"""The state in which every valve is open and no station runs, found by simulation.

Linear programs are slow on a net with many loops, and Newton's method is not.
"""

import math
from collections.abc import Container

from ..._physics.problems.problem import GroupModel, Problem
from ..._physics.states.state import State
from ..._physics.switching.modes import CLOSED
from ..hydraulics.failures import Failure, IllPosed
from ..hydraulics.settings import MODE, PRESSURE, Setting, Settings
from ..simulating.simulator import Simulator
from .search import Found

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
