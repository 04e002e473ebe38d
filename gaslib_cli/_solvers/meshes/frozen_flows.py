"""Makes trees of the meshes, so that a search has to find only the switches and the levels.

The flows in a mesh hardly depend on its level. So an arc that closes a loop keeps the flow of a
simulation, and loses its law. That is repeated at the level that was found, until all laws hold.
That the trees have no state proves nothing.
"""

import math
from collections.abc import Callable, Mapping
from typing import Protocol, TypeVar

from ..._data.instance.graph import Group, joined
from ..._physics.algebra.ranges import Range
from ..._physics.laws import ArcModel
from ..._physics.laws.flow_bounds import FlowBounds
from ..._physics.laws.law import Tolerances
from ..._physics.problems.problem import Problem
from ..._physics.states.state import State
from .mesh import HIGHEST, LOWEST, Mesh, Meshes, are_fixed

_ROUNDS = 6
_EXACT = Tolerances(2e-5, 2e-5)


class WithState(Protocol):
    @property
    def state(self) -> State: ...


_Answer = TypeVar("_Answer", bound=WithState)


def with_frozen_flows(
    meshes: Meshes, problem: Problem, solve: Callable[[Problem, _Answer | None], _Answer | None]
) -> _Answer | None:
    """`solve` gets the problem with trees, and its own last answer."""
    supplied = [pair for pair in meshes.with_supplies(problem) if are_fixed(pair[1])]
    states = [_first_state(mesh, problem, supplies) for mesh, supplies in supplied]
    answer = None
    for _ in range(_ROUNDS if supplied else 0):
        chords: dict[str, ArcModel] = {}
        for (mesh, _), state in zip(supplied, states, strict=True):
            chords |= _chords(mesh, state) if state else {}
        answer = (
            solve(problem._replace(arcs={**problem.arcs, **chords}), answer) if chords else None
        )
        if answer is None or all(_holds(problem.arcs[name], answer.state) for name in chords):
            break
        states = []
        for mesh, supplies in supplied:
            held = max(mesh.nodes, key=lambda name: supplies[name].low)
            flows = {name: supply.low for name, supply in supplies.items()}
            states.append(mesh.state(held, answer.state.pressures[held], flows))
    return answer


def _first_state(mesh: Mesh, problem: Problem, supplies: Mapping[str, Range]) -> State | None:
    for side in (HIGHEST, LOWEST):
        states = [extreme.state for extreme in mesh.extremes(side, problem.pressures, supplies)]
        if states and min(states[-1].pressures.values()) > 0:
            return states[-1]
    return None


def _chords(mesh: Mesh, state: State) -> dict[str, ArcModel]:
    """The arcs that close the loops. They are the slowest, so their speed limits do not matter."""

    def needed_pressure(name: str) -> float:
        model = mesh.arcs[name]
        if model.equation is None:
            return math.inf
        return model.speed_limit.least_pressure(state.flows[name]) if model.speed_limit else 0.0

    groups = {name: Group(name) for name in mesh.nodes}
    chords = {}
    for name in sorted(mesh.arcs, key=needed_pressure, reverse=True):
        model = mesh.arcs[name]
        if groups[model.arc.tail] is not groups[model.arc.head]:
            joined(groups, model.arc.tail, model.arc.head)
        elif model.equation:
            flow = Range(state.flows[name], state.flows[name])
            chords[name] = ArcModel(model.arc, (FlowBounds(model.flow, flow),), flow, ())
    return chords


def _holds(model: ArcModel, state: State) -> bool:
    law = model.equation
    arc_state = state.of_arc(model.arc)
    return bool(law and arc_state and not law.violation(arc_state, _EXACT))
