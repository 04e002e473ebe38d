"""Finds what makes a scenario infeasible. Each cause is tested: without it, there is a state."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain

from ..._data.instance.elements import Pipe
from ..._data.instance.graph import reachable
from ..._data.instance.infrastructure import Infrastructure
from ..._physics.bounding.big_m import binary
from ..._physics.bounding.propagation import Contradiction
from ..._physics.laws import ArcModel
from ..._physics.laws.law import Tolerances
from ..._physics.problems.problem import Problem
from ..._physics.problems.problem_builder import ProblemBuilder
from ..._physics.states.state_coefficients import in_state
from ..._physics.switching.modes import ACTIVE, modes_of
from ..condensing.condensed_net import Point
from ..deadline import Deadline
from ..meshes.mesh import MANY_LOOPS, Meshes
from ..programs.linearisation import SLACK_COST
from ..programs.narrowing import propagated_for_proofs
from ..search.elastic import Elastic
from ..search.heuristics import from_warm_starts, switch
from ..search.mesh_search import state_in_meshes
from ..search.search import Search
from ..search.strategy import find_quickly

_PIPES_TRIED = 2


def bottleneck(
    infrastructure: Infrastructure, problem: Problem, elastic: Elastic, deadline: Deadline
) -> Pipe | None:
    """A pipe such that there is a state once it has twice its diameter."""
    network = problem.network
    for pipe in _suspects(problem, elastic)[:_PIPES_TRIED]:
        arcs = {**network.arcs, pipe.id: replace(pipe, diameter=2 * pipe.diameter)}
        wider = replace(infrastructure, network=replace(network, arcs=arcs))
        builder = ProblemBuilder(wider, problem.assumptions, lambda _notice: None)
        if _has_state_nearby(builder.build(problem.scenario), elastic.point, deadline):
            return pipe
    return None


def _suspects(problem: Problem, elastic: Elastic) -> list[Pipe]:
    """The pipes on the way of the gas to or from the nodes at fault, by the pressure they lose."""
    state = elastic.state
    ways = {}
    for name, arc in problem.network.arcs.items():
        if abs(flow := state.flows[name]) > Tolerances().flow:
            ways[name] = (arc.tail, arc.head) if flow > 0 else (arc.head, arc.tail)
    too_high = {n for n in elastic.at_fault if state.pressures[n] > problem.pressures[n].high}
    after = reachable(too_high, ways.values())
    before = reachable(elastic.at_fault - too_high, (way[::-1] for way in ways.values()))
    losses = {
        arc: state.pressures[start] - state.pressures[end]
        for name, (start, end) in ways.items()
        if isinstance(arc := problem.network.arcs[name], Pipe) and (start in after or end in before)
    }
    return sorted(losses, key=losses.__getitem__, reverse=True)


def propagation_needs_assumed_speed(problem: Problem) -> bool:
    try:
        propagated_for_proofs(_without_assumed_speed(problem))
    except Contradiction:
        return False
    return True


def assumed_speed_is_in_the_way(problem: Problem, elastic: Elastic, deadline: Deadline) -> bool:
    """Whether there is a state without that limit."""
    for model in _with_assumed_speed(in_state(problem, elastic.state)):
        law = model.speed_limit
        arc_state = elastic.state.of_arc(model.arc)
        if (
            law
            and arc_state
            and law.violation(arc_state._replace(flow=1.02 * arc_state.flow), Tolerances())
        ):
            return _has_state_nearby(_without_assumed_speed(problem), elastic.point, deadline)
    return False


def _with_assumed_speed(problem: Problem) -> Iterator[ArcModel]:
    for model in problem.arcs.values():
        if isinstance(model.arc, Pipe) and model.arc.speed_limit is None:
            yield model


def _without_assumed_speed(problem: Problem) -> Problem:
    free = {model.arc.id: model.at_any_speed() for model in _with_assumed_speed(problem)}
    return problem._replace(arcs={**problem.arcs, **free})


def _has_state_nearby(problem: Problem, start: Point | None, deadline: Deadline) -> bool:
    meshes = Meshes(problem)
    if meshes.loops >= MANY_LOOPS and meshes.have_fixed_flows(problem):
        return state_in_meshes(meshes, problem, deadline) is not None
    try:
        search = Search(problem, near=start)
    except Contradiction:
        return False
    steps = from_warm_starts(search, [start] if start else [], deadline)
    flips = switch(search, search.inner, deadline, tries=int(len(problem.arcs) < 100))
    return search.first_state(chain(steps, flips), deadline) is not None


def stations_to_make_ideal(problem: Problem, start: Point | None, deadline: Deadline) -> list[str]:
    """Few stations such that there is a state once their machines are ideal; none if none is found.

    Each station gets one more mode, with ideal machines, and the heuristic pays for using it. It
    sees only the envelopes of the real ones, and so may cling to those; then they are taken away.
    """
    real = [
        name
        for name, model in problem.arcs.items()
        if model.arc.kind == "compressorStation"
        and dict(problem.assumptions.settings).get(name, ACTIVE) == ACTIVE
        and not any(mode.stages and not mode.machine_conditions for mode in model.modes)
    ]
    if not real:
        return []
    return _running_as_ideal(problem, real, start, deadline, keeps_machines=True) or (
        _running_as_ideal(problem, real, start, deadline, keeps_machines=False)
    )


def _running_as_ideal(
    problem: Problem,
    real: Sequence[str],
    start: Point | None,
    deadline: Deadline,
    *,
    keeps_machines: bool,
) -> list[str]:
    arcs = dict(problem.arcs)
    arcs |= {name: _with_ideal_mode(arcs[name], keeps_machines) for name in real}
    try:
        search = Search(problem._replace(arcs=arcs), near=start)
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


def _with_ideal_mode(model: ArcModel, keeps_machines: bool) -> ArcModel:
    kept = [mode for mode in model.modes if keeps_machines or not mode.stages]
    ideal = [mode for mode in modes_of(model.arc, has_bypass=False) if mode.stages]
    return model.with_modes((*kept, *ideal))
