"""Cheap tests that show where a physics is used outside the range in which it holds."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ..._data.instance.elements import Pipe
from ..._data.instance.network import FLOW_UNIT
from ..._data.records import Record
from ..._errors import ONCE, Notice, listed
from ..gases.gas import BAR, HIGHEST_PRESSURE, NORMAL_PRESSURE
from ..gases.real_gas import RealGas, darcy_factor
from ..laws import ArcModel
from ..laws.law import QuadraticForm
from ..problems.problem import Problem
from .state import State

#: In bar. Above it, z is off by several per cent, and the viscosity by more.
_HIGHEST_PRESSURE = 150
#: The temperature over the critical one. A colder gas may condense, unless its pressure is below
#: that share of the critical pressure.
_COLDEST, _THIN = 1.2, 0.3
#: In kg/kmol. A lighter gas is mostly hydrogen.
_LIGHT = 12


def validity_warnings(problem: Problem, state: State | None) -> dict[str, str]:
    """Sentences for the verdict, by what they are about. The problem must be at the state."""
    warnings = {"gas": _outside_gas_model(problem, state)}
    if not problem.physics.has_local_gas:
        warnings["physics"] = _official_is_far_off(problem, state)
    elif state:
        warnings["machines"] = _light_gas_in_machines(problem, state)
    return {topic: warning for topic, warning in warnings.items() if warning}


def verdict_notes(notes: Iterable[str], by_topic: Mapping[str, str]) -> Record:
    """The two fields of a verdict. Its warnings are among its notes too."""
    warnings = list(by_topic.values())
    return {"notes": [*notes, *warnings], **({"warnings": warnings} if warnings else {})}


def notices_of(verdict: Record) -> list[Notice]:
    return [
        Notice(ONCE, warning[0].lower() + warning[1:-1], verdict["file"])
        for warning in verdict.get("warnings", ())
    ]


def _outside_gas_model(problem: Problem, state: State | None) -> str:
    """Without a state, the lower bounds say which pressures are certain."""
    pressures = state.pressures if state else {n: low for n, (low, _) in problem.pressures.items()}
    start = "The gas model is outside its range"
    highest = max(pressures, key=pressures.__getitem__)
    if pressures[highest] > _HIGHEST_PRESSURE:
        return (
            f"{start}: {highest} has over {_HIGHEST_PRESSURE} bar, where z is off by several per "
            "cent and the viscosity is too low."
        )
    if not any(map(_is_cold, problem.physics.by_source.values())):
        return ""
    for name, pressure in pressures.items():
        gas = problem.physics.gas_at(name)
        if _is_cold(gas) and pressure > _THIN * gas.critical_pressure:
            return (
                f"{start}: the gas at {name} is near or below its critical temperature of "
                f"{gas.critical_temperature:.0f} K, so at this pressure it may be a liquid."
            )
    return ""


def _is_cold(gas: RealGas) -> bool:
    return bool(gas.temperature < _COLDEST * gas.critical_temperature)


def _official_is_far_off(problem: Problem, state: State | None) -> str:
    if unlike := problem.physics.unlike_sources:
        cause = f"the gases of {' and '.join(unlike)} differ much, so one mean gas is a rough model"
    elif problem.gas.molar_mass < _LIGHT:
        cause = "its z and its friction do not suit a gas as light as hydrogen"
    else:
        cause = (state and _slow_flow(problem, state)) or _driven_loop(problem)
    return cause and f"The official physics is far off here: {cause}; use --physics detailed."


def _light_gas_in_machines(problem: Problem, state: State) -> str:
    # The one machine of an ideal station has the id of that station.
    real = (name for name, loads in state.loads.items() if name not in loads)
    names = [name for name in real if problem.gas_in(name).molar_mass < _LIGHT]
    if not names:
        return ""
    return (
        f"The gas in {listed(names)} is much lighter than the natural gas with which the diagrams "
        "of the machines were measured."
    )


def _slow_flow(problem: Problem, state: State) -> str:
    """Whether the loss that is left out is over 2 % of the room that the pressure has."""
    pressures = state.pressures
    viscosity = 1.1e-5
    per_flow = 4 * problem.gas.mass(1) / (math.pi * viscosity)
    for name, pipe in problem.network.arcs.items():
        if not isinstance(pipe, Pipe) or (flow := abs(state.flows[name])) < 1e-9:
            continue
        reynolds = per_flow * flow / pipe.diameter
        roughness = pipe.roughness / pipe.diameter
        form = _form_of(problem.arcs[name]) if reynolds < 1e6 else None
        if form is None:
            continue
        ratio = darcy_factor(reynolds, roughness) * (2 * math.log10(1 / roughness) + 1.138) ** 2
        low, high = problem.pressures[pipe.head]
        room = min(high - low or math.inf, max(pressures[pipe.head] - NORMAL_PRESSURE / BAR, 1e-3))
        loss = form.loss(flow) / (pressures[pipe.tail] + pressures[pipe.head] + 1e-9)
        if ratio > 1.2 and (ratio - 1) * loss > 0.02 * room:
            return (
                f"{name} has a Reynolds number of only {reynolds:,.0f}, so its loss of pressure is "
                f"{ratio:.2g} times as large"
            )
    return ""


def _form_of(model: ArcModel) -> QuadraticForm | None:
    for law in model.laws:
        if form := law.quadratic_form(model.modes):
            return form
    return None


class _Level(NamedTuple):
    """A node in a spanning tree of the pipes."""

    parent: str
    depth: int
    #: ln p^2 of gas at rest, less that at the root; and the sum of c from there.
    level: float
    c: float


#: The last answer, as the scenarios of a net mostly share their laws.
_LAST: list[Any] = [None, None]


def _driven_loop(problem: Problem) -> str:
    if _LAST[0] is not problem.arcs:
        _LAST[:] = problem.arcs, _largest_circulation(problem)
    flow, name = _LAST[1]
    if flow <= max(0.1 * problem.total_flow, 1e-3):
        return ""
    return (
        f"its pipes take z from different bounds, so the heights drive about {flow:.2g} "
        f"{FLOW_UNIT} round the loop with {name}"
    )


def _largest_circulation(problem: Problem) -> tuple[float, str]:
    forms = {name: form for name, model in problem.arcs.items() if (form := _form_of(model))}
    if all(form.factor == 1 for form in forms.values()):
        return 0.0, ""
    network = problem.network
    tree = dict[str, _Level]()
    largest = (0.0, "")
    for root in (name for name in network.nodes if name not in tree):
        tree[root] = _Level(root, 0, 0.0, 0.0)
        waiting = [root]
        for node in waiting:
            for name, sign in network.balances[node].items():
                if name not in forms:
                    continue
                arc = network.arcs[name]
                branch = tree[node]
                factor, c = forms[name]
                other = arc.head if sign > 0 else arc.tail
                level = branch.level + sign * math.log(factor)
                if other not in tree:
                    tree[other] = _Level(node, branch.depth + 1, level, branch.c + c)
                    waiting.append(other)
                elif (gap := abs(level - tree[other].level)) > 1e-9:
                    loop = c + branch.c + tree[other].c - 2 * tree[_fork(tree, node, other)].c
                    pressure = min(sum(problem.pressures[node]) / 2, HIGHEST_PRESSURE)
                    largest = max(largest, (pressure * math.sqrt(gap / (loop or math.inf)), name))
    return largest


def _fork(tree: Mapping[str, _Level], one: str, other: str) -> str:
    while one != other:
        one, other = sorted((one, other), key=lambda name: tree[name].depth)
        other = tree[other].parent
    return one
