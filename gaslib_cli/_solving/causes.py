"""Finds the compressor stations whose machines make a scenario infeasible."""

from dataclasses import replace

from .._physics.big_m import binary
from .._physics.laws.flow_bounds import FlowBounds
from .._physics.laws.mode_law import ModeLaw
from .._physics.modes import modes_of
from .._physics.problem import ArcModel, Problem
from .._physics.propagation import Contradiction
from .._physics.ranges import hull
from .deadline import Deadline
from .linearisation import SLACK_COST
from .search import Search
from .strategy import find_quickly
from .warm_starts import Point


def stations_to_make_ideal(problem: Problem, start: Point | None, deadline: Deadline) -> list[str]:
    """Few stations such that there is a state once their machines are ideal; none if none is found.

    Each station gets one more mode, with ideal machines, and the heuristic pays for using it.
    """
    real = [
        name
        for name, model in problem.arcs.items()
        if model.arc.kind == "compressorStation"
        and not any(mode.stages and not mode.machine_conditions for mode in model.modes)
    ]
    if not real:
        return []
    arcs = {**problem.arcs, **{name: _with_ideal_mode(problem.arcs[name]) for name in real}}
    try:
        search = Search(problem._replace(arcs=arcs))
    except Contradiction:
        return []
    costs = dict[int, float]()
    for name in real:
        for mode in search.system.problem.arcs[name].modes:
            column = search.system.columns.get((name, binary(mode)))
            if column is not None and mode.stages and not mode.machine_conditions:
                costs[column] = 0.3 * SLACK_COST
    search.closest = start
    found = find_quickly(search, deadline, search.inner.with_cost(costs), tries=1 if start else 2)
    if found is None:
        return []
    return [name for name in real if name in found.state.loads.get(name, ())]


def _with_ideal_mode(model: ArcModel) -> ArcModel:
    modes = (*model.modes, *(m for m in modes_of(model.arc, has_bypass=False) if m.stages))
    flow, laws = hull(mode.flow for mode in modes), []
    for law in model.laws:
        if isinstance(law, ModeLaw):
            law = replace(law, modes=modes)
        elif isinstance(law, FlowBounds):
            law = replace(law, allowed=flow)
        laws.append(law)
    return ArcModel(model.arc, tuple(laws), flow, modes)
