"""Helps to find states for laws whose coefficients depend on the state.

The laws are frozen at a state, the next state is found for them, and so on until it stays.
"""

import math
from collections.abc import Callable, Mapping
from typing import TypeVar

from ..._physics.algebra.ranges import Range
from ..._physics.bounding.big_m import binary
from ..._physics.laws import ArcModel
from ..._physics.problems.problem import DecisionModel, GroupModel, Problem
from ..._physics.states.state import State
from ..._physics.switching.modes import CLOSED, allows
from ..condensing.condensed_net import Key, Point
from ..enclosing.frozen_laws import frozen, guessed
from ..meshes.frozen_flows import WithState

MOST_ROUNDS = 25
#: As a share of verify's tolerance for one law. Its errors add up along a path.
_SETTLED = 0.3

_Answer = TypeVar("_Answer", bound=WithState)


def settled(
    problem: Problem,
    start: Point | None,
    solve: Callable[[Problem, _Answer | None], _Answer | None],
) -> _Answer | None:
    """`solve` gets a problem with fixed laws, and its own last answer."""
    if problem.has_fixed_laws:
        return solve(problem, None)
    answer = solve(guessed(problem, state_at(start or {})), None)
    for _ in range(MOST_ROUNDS):
        if answer is None:
            break
        fixed = frozen(problem, answer.state)
        if is_settled(fixed, answer.state, 0.03):
            break
        answer = solve(fixed, answer)
    return answer


def is_settled(fixed: Problem, state: State, share: float = 1) -> bool:
    """Whether the state meets the equations and the supplies that have been frozen at it."""
    tolerances = fixed.tolerances
    pressures = state.pressures
    for name, (arc, laws, _, _) in fixed.arcs.items():
        p_from, p_to = pressures[arc.tail], pressures[arc.head]
        for law in laws:
            if law.is_equation:
                error = abs(law.residual(p_from * p_from, p_to * p_to, state.flows[name]))
                allowed = share * _SETTLED * tolerances.at(min(p_from, p_to)).pressure
                if error > allowed * (p_from + p_to):
                    return False
    taken = fixed.network.outflows(state.flows) if fixed.amounts else {}
    excesses = (fixed.supplies[name].excess(taken[name]) for name in fixed.amounts)
    return all(excess <= share * _SETTLED * tolerances.flow for excess in excesses)


def state_at(point: Point) -> State:
    """As much of it as the laws need."""
    modes = {}
    pressures = {}
    flows = {}
    for (name, quantity), value in point.items():
        if quantity == "squared":
            pressures[name] = math.sqrt(max(value, 0.0))
        elif quantity == "flow":
            flows[name] = value
        elif quantity.startswith(f"mode:{CLOSED}") and value > 0.5:
            modes[name] = CLOSED
    return State(pressures, flows, modes, {})


def setting_of(point: Point) -> frozenset[Key]:
    """The modes and the decisions that it has chosen."""
    return frozenset(
        key for key, is_on in point.items() if is_on and key[1].startswith(("mode:", "decision:"))
    )


def with_setting(problem: Problem, state: State, point: Point) -> Problem:
    """Only the modes of this point are left, and of each group a decision that they meet."""
    arcs = dict(problem.arcs)
    for name, model in problem.arcs.items():
        if modes := tuple(mode for mode in model.modes if point.get((name, binary(mode)), 0) > 0.5):
            law = model.switching
            laws = tuple(each.with_modes(modes) if each is law else each for each in model.laws)
            arcs[name] = ArcModel(model.arc, laws, model.flow & modes[0].flow, modes)
    groups = []
    for group, decisions in problem.groups:
        holding = [each for each in decisions if _holds(each, arcs, state)]
        chosen = [each for each in holding if point.get((group.id, f"decision:{each.decision.id}"))]
        groups.append(GroupModel(group, tuple((chosen or holding)[:1] or decisions)))
    return problem._replace(arcs=arcs, groups=tuple(groups))


def _holds(decision: DecisionModel, arcs: Mapping[str, ArcModel], state: State) -> bool:
    return all(
        state.flows[switch.id] * switch.direction > -1e-6
        and any(allows(switch, mode.name, mode.configuration) for mode in arcs[switch.id].modes)
        for switch in decision.switches
    )


def at_edge(problem: Problem) -> Problem:
    """With most of the tolerance of each pressure bound added to it."""
    pressures = {
        name: Range(
            max(low - 0.9 * problem.bound_tolerance(low), 0.0),
            high + 0.9 * problem.bound_tolerance(high),
        )
        for name, (low, high) in problem.pressures.items()
    }
    return problem._replace(pressures=pressures)
