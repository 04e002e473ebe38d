"""A problem whose laws keep the coefficients of one state. That it has no state proves nothing."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..._data.instance.elements import Pipe
from ..._physics.algebra.ranges import Range
from ..._physics.gases.gas import HIGHEST_PRESSURE, THOUSAND_PER_HOUR
from ..._physics.gases.real_gas import RealGas
from ..._physics.laws import ArcModel
from ..._physics.laws.law import ArcState, Law, conditions_at
from ..._physics.laws.speed_limit import cross_section
from ..._physics.problems.free_supplies import with_free_factor
from ..._physics.problems.problem import Problem
from ..._physics.problems.supplies import (
    has_known_volumes,
    surplus_of,
    with_nominated,
    with_volumes,
)
from ..._physics.states.state import State
from ..._physics.states.state_coefficients import conditions_in
from ..._physics.switching.modes import with_envelopes_of

#: In m/s. A guess takes no friction of a slower flow, unless the nomination decides that flow.
_LEAST_SPEED = 2

_Change = Callable[[type[Law], list[str], list[int]], Sequence[Law | None]]


def frozen(problem: Problem, state: State) -> Problem:
    """It is exact at this state, which has all pressures and flows."""
    physics = problem.physics.at(state.flows, state.closed_arcs)
    return _frozen(problem._replace(physics=physics), state)


def guessed(problem: Problem, near: State | None = None, *, has_its_gases: bool = False) -> Problem:
    """For a search with any setting. The state may be one of another scenario."""
    near = near or State({}, {}, {}, {})
    if has_its_gases:
        problem = problem._replace(physics=problem.physics.at(near.flows, near.closed_arcs))
    pressures = {
        name: min(near.pressures.get(name, 0.3 * low + 0.7 * high), high, HIGHEST_PRESSURE)
        for name, (low, high) in problem.pressures.items()
    }
    flows = {}
    for name, (arc, _, _, _) in problem.arcs.items():
        area = cross_section(arc) if isinstance(arc, Pipe) else 0
        least = _LEAST_SPEED * area * pressures[arc.tail] / THOUSAND_PER_HOUR
        flows[name] = max(abs(near.flows.get(name, 2 * least)), least)
    forest = problem.network.bridges
    for bridge, low, high in zip(forest.arcs, *forest.flows(problem.supplies), strict=True):
        if low <= high:
            flows[bridge.name] = min(
                max(flows[bridge.name], Range(low, high).smallest), max(-low, high)
            )
    return _frozen(problem, State(pressures, flows, {}, {}), has_true_flows=False)


def _frozen(problem: Problem, state: State, *, has_true_flows: bool = True) -> Problem:
    physics = problem.physics
    pressures = state.pressures
    conditions = {}
    for name, model in problem.arcs.items():
        arc_state = ArcState(
            pressures[model.arc.tail], pressures[model.arc.head], state.flows[name]
        )
        if has_true_flows:
            conditions[name] = conditions_in(physics, model, arc_state)
        else:
            conditions[name] = conditions_at(arc_state, physics.gas_in(model.arc))

    def change(kind: type[Law], names: list[str], places: list[int]) -> Sequence[Law]:
        laws = laws_at(problem, names, places)
        return kind.frozen(laws, [conditions[name] for name in names], problem.gas)

    arcs = changed_laws(problem, problem.arcs, change)
    return _with_balanced_volumes(problem)._replace(arcs=arcs, is_in_state=True)


def laws_at(problem: Problem, names: Sequence[str], places: Sequence[int]) -> list[Law]:
    return [problem.arcs[name].laws[place] for name, place in zip(names, places, strict=True)]


def changed_laws(
    problem: Problem, models: Mapping[str, ArcModel], change: _Change
) -> dict[str, ArcModel]:
    """The `models`, with new laws in place of those of the problem that depend on the state.

    `change` gets all laws of one class at once, by their arcs and their places there.
    """
    by_kind: dict[type[Law], tuple[list[str], list[int]]] = {}
    laws: dict[str, list[Law | None]] = {}
    for name, model in problem.arcs.items():
        for place, law in enumerate(model.laws):
            if law.has_conditions:
                names, places = by_kind.setdefault(type(law), ([], []))
                names.append(name)
                places.append(place)
                if name not in laws:
                    laws[name] = list(model.laws)
    for kind, (names, places) in by_kind.items():
        with np.errstate(all="ignore"):
            changed = change(kind, names, places)
        for name, place, new in zip(names, places, changed, strict=True):
            laws[name][place] = new
    return {**models, **{name: models[name].with_laws(new) for name, new in laws.items()}}


def _with_balanced_volumes(problem: Problem) -> Problem:
    """Until the gases have settled, the volumes of masses and powers do not add up."""
    factor = problem.factor
    if has_known_volumes(problem) or (factor and factor.summed):
        return problem
    problem = with_volumes(problem)
    supplies = dict(problem.supplies)
    part = problem.network.component
    names = [name for name in problem.amounts if supplies[name].high < 0]
    for number in {part[name] for name in names}:
        gap = surplus_of(supply for name, supply in supplies.items() if part[name] == number)
        exits = [name for name in names if part[name] == number]
        share = 1 - gap / sum(supplies[name].high for name in exits)
        supplies |= {n: Range(share * supplies[n].low, share * supplies[n].high) for n in exits}
    problem = with_nominated(problem, {**problem.nominated, **{n: supplies[n] for n in names}})
    return with_free_factor(problem, *factor.range) if factor else problem


def with_own_envelopes(problem: Problem) -> Problem:
    """Machines that keep to their diagrams get the tighter envelopes of their own gas.

    The gas is rounded, so that many scenarios share each envelope.
    """
    arcs = dict(problem.arcs)
    for name, model in problem.arcs.items():
        if any(each.is_exact for mode in model.modes for each in mode.compressors):
            gas = problem.physics.gas_in(model.arc)
            rounded = RealGas(*(_rounded(value) for value in gas))
            model_gas = rounded.near(min(problem.pressures[model.arc.tail].high, 100) * 0.7)
            modes = (with_envelopes_of(mode, model_gas) for mode in model.modes)
            if left := tuple(mode for mode in modes if not mode.flow.is_empty):
                arcs[name] = model._replace(modes=left)
    return problem._replace(arcs=arcs)


def _rounded(value: float) -> float:
    """To steps of one per cent."""
    return value and math.exp(round(math.log(value), 2))
