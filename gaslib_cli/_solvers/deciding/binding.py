"""The limits that hold an objective back.

A limit is a suspect if the state reaches it, and a linear program has a shadow price there. Then
all suspects are moved a little. One binds if the gain is smaller without it. So limits that must
move together, as those of a node and of its pipe, are all named.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from ..._data.instance.effective_bounds import Bounds, Limit
from ..._data.instance.infrastructure import Infrastructure
from ..._data.instance.network import Pipe
from ..._data.instance.scenario import nomination_of
from ..._physics.algebra.linear import Condition, Range
from ..._physics.devices.machines import DIAGRAM_TOLERANCE
from ..._physics.devices.modes import ACTIVE, BYPASS, CLOSED, flow_range
from ..._physics.laws import ArcModel
from ..._physics.laws.law import ArcState, Tolerances
from ..._physics.problems.assumptions import CURTAILMENT, MAXIMIZED
from ..._physics.problems.free_supplies import demands, with_free_cuts, with_free_factor
from ..._physics.problems.problem import Problem
from ..._physics.problems.problem_builder import ProblemBuilder
from ..._physics.problems.propagation import Contradiction
from ..._physics.proofs.prover import Provers
from ..._physics.states.state import State
from ..condensing import Point
from ..deadline import Deadline
from ..enclosing import frozen
from ..programs.highs import priced_columns
from ..programs.program import Array, Terms
from ..programs.system import FACTOR_KEY, System
from ..search.local_search import linear_step
from ..search.objectives import Consumption, Optimum
from ..search.search import Found, Search
from .causes import Remedy, remedy_for

#: In bar, and as a share of a flow, how near to a limit counts as at it.
_AT_PRESSURE, _AT_FLOW = 5e-3, 1e-3
#: As a share of its range, how far the linear program may move each flow.
_RADIUS = 0.02
#: As a share of the highest squared pressure. A node further from a limit does not reach it.
_NEAR = 0.01
_STATIONS_TRIED = 3


#: As a share of its value, how far each suspect is moved.
_MOVE = 2e-3
#: In a larger net, two suspects are not worth the linear programs that would rank them.
_LARGE = 1000


class _Suspect(NamedTuple):
    #: The node or arc at which the limits are reached.
    place: str
    field: str
    limits: tuple[Limit, ...]


def binding_limits(problem: Problem, optimum: Optimum, deadline: Deadline) -> list[Limit]:
    """The strongest first. For any objective but the number of stations."""
    found = optimum.found
    name = optimum.name
    if found is None or (not optimum.value and name not in MAXIMIZED):
        return []
    if not problem.has_fixed_laws:
        problem = frozen(problem, found.state)
    point = found.point
    size = max(optimum.value, 1e-3)
    if name == CURTAILMENT:
        cut = {name: flow for name, flow in demands(problem).items() if name in optimum.supplies}
        size = sum(cut.values())
        problem = with_free_cuts(problem, exits=cut)
        point = point | {FACTOR_KEY: size - optimum.value}
    elif name in MAXIMIZED:
        problem = with_free_factor(problem)
        point = point | {FACTOR_KEY: optimum.value}
    if of_supplies := list(_at_supplies(problem, found.state)):
        return of_supplies
    step = partial(_Step.at, point=point, objective=name, size=size)
    if (first := step(problem)) is None:
        return []
    suspects = _suspects(problem, first, found.state)
    if len(suspects) > (2 if len(problem.pressures) > _LARGE else 1):
        suspects = _ranked(problem, suspects, first, step, deadline)
    limits = [limit for suspect in suspects for limit in suspect.limits]
    return list(dict.fromkeys([*limits, *_at_machines(problem, first)]))


class _Step(NamedTuple):
    """The optimum of the linear program near a state."""

    system: System
    values: Array
    #: By column, whether a limit holds it back.
    is_priced: Array
    cost: float

    @classmethod
    def at(cls, problem: Problem, point: Point, objective: str, size: float) -> "_Step | None":
        try:
            search = Search(problem)
            search.condense(problem.pressures, with_probing=False)
        except Contradiction:
            return None
        system = search.system
        values = search.values(point)
        if problem.factor:
            slopes: Terms = {system.columns[FACTOR_KEY]: -1.0}
        else:
            slopes = Consumption(search, objective).gradient(values)
        linear = linear_step(search, values, slopes, size, _RADIUS, damping=0)
        if (solved := priced_columns(linear, system.substitution)) is None:
            return None
        cost = sum(slope * (solved[0][column] - values[column]) for column, slope in slopes.items())
        return cls(system, *solved, cost)


def _suspects(problem: Problem, step: _Step, state: State) -> list[_Suspect]:
    """A state is a little short of its optimum, so the step's own state says what is reached."""
    system = step.system
    reached = system.state(step.values)
    nodes = {node for node, column in system.squared.items() if step.is_priced[column]}
    near = _NEAR * max(state.pressures.values()) ** 2
    close = {n for n in nodes if abs(reached.pressures[n] ** 2 - state.pressures[n] ** 2) < near}
    suspects = list(_at_nodes(problem, reached, close))
    for name, column in system.flows.items():
        model = problem.arcs[name]
        is_held = step.is_priced[column] or not nodes.isdisjoint((model.arc.tail, model.arc.head))
        arc_state = reached.of_arc(model.arc)
        # The linear program may let gas circle, which does not in the state.
        is_alike = abs(reached.flows[name] - state.flows[name]) <= 0.1 * abs(state.flows[name])
        if is_held and arc_state:
            for limit in _at_arc(model, arc_state):
                if is_alike or limit.field.startswith("pressure"):
                    suspects.append(_Suspect(name, limit.field, (limit,)))
    return suspects


def _ranked(
    problem: Problem,
    suspects: list[_Suspect],
    first: _Step,
    step: Callable[[Problem], _Step | None],
    deadline: Deadline,
) -> list[_Suspect]:
    """Those whose moving helps. If the time runs out, the rest stay as they are."""

    def gain(moved: list[_Suspect]) -> float:
        result = step(reduce(_loosened, moved, problem))
        return first.cost - result.cost if result else 0.0

    whole = gain(suspects)
    if whole <= 1e-9:
        return [] if any(_at_machines(problem, first)) else suspects
    strengths = {}
    for suspect in suspects:
        others = [each for each in suspects if each is not suspect]
        strengths[suspect] = 0.02 if deadline.has_passed else 1 - gain(others) / whole
    helpful = [suspect for suspect in suspects if strengths[suspect] > 0.01]
    return sorted(helpful or suspects, key=lambda suspect: -round(strengths[suspect], 3))


def _loosened(problem: Problem, suspect: _Suspect) -> Problem:
    place, field, _ = suspect
    if place in problem.pressures:
        low, high = problem.pressures[place]
        wider = (
            Range(low * (1 - _MOVE), high) if field == "lower" else Range(low, high * (1 + _MOVE))
        )
        return problem._replace(pressures={**problem.pressures, place: wider})
    model = problem.arcs[place]
    speed = model.speed_limit
    if field.startswith("pressure"):
        modes = tuple(
            mode._replace(
                conditions=tuple(_wider(condition, field) for condition in mode.conditions)
            )
            for mode in model.modes
        )
        model = model.with_modes(modes)
    elif field.startswith("flow"):
        modes = tuple(mode._replace(flow=_larger(mode.flow)) for mode in model.modes)
        model = model._replace(flow=_larger(model.flow), modes=modes)
    elif speed:
        faster = replace(speed, volume=_larger(speed.volume))
        model = model._replace(laws=tuple(faster if law is speed else law for law in model.laws))
    return problem._replace(arcs={**problem.arcs, place: model})


def _larger(values: Range) -> Range:
    low, high = values
    return Range(low - _MOVE * abs(low), high + _MOVE * abs(high))


def _wider(condition: Condition, name: str) -> Condition:
    low, high = _larger(Range(condition.low, condition.high))
    return condition._replace(low=low, high=high) if condition.name == name else condition


def _at_machines(problem: Problem, step: _Step) -> Iterator[Limit]:
    for machine in step.system.machines:
        sides = machine.compressor.envelope.sides if machine.compressor.envelope else ()
        load = machine.load(step.values)
        is_at_edge = any(np.dot(side, load) > -_AT_PRESSURE for side in sides)
        if machine.compressor.is_exact and machine.compressor.diagram:
            is_at_edge |= machine.compressor.diagram.violation(load) > -DIAGRAM_TOLERANCE
        is_held = is_at_edge and step.is_priced[step.system.flows[machine.station]]
        if is_held and machine.is_on(step.values) and machine.compressor.diagram:
            yield Limit.set_by(problem.network.arcs[machine.station], "compressors", 0)


def _at_nodes(problem: Problem, state: State, nodes: set[str]) -> Iterator[_Suspect]:
    bounds = Bounds(problem.network, nomination_of(problem.scenario))
    for name in filter(nodes.__contains__, problem.pressures):
        for sign, end, limits in zip(
            (1, -1), problem.pressures[name], bounds.pressure_limits(name), strict=True
        ):
            if limits and abs(state.pressures[name] - end) < _AT_PRESSURE:
                tightest = max(sign * limit.value for limit in limits)
                field = "pressureMin" if sign > 0 else "pressureMax"
                tight = tuple(
                    limit._replace(field=field) if limit.field == "pressure" else limit
                    for limit in limits
                    if sign * limit.value > tightest - _AT_PRESSURE
                )
                yield _Suspect(name, "lower" if sign > 0 else "upper", tight)


def _is_at(flow: float, limit: float) -> bool:
    return bool(limit) and abs(flow - limit) <= _AT_FLOW * abs(flow)


def _at_supplies(problem: Problem, state: State) -> Iterator[Limit]:
    taken = problem.network.outflows(state.flows)
    if problem.factor:
        for name in problem.factor.nominated:
            node = problem.network.nodes[name]
            if node.stated.flow_max is not None and _is_at(abs(taken[name]), node.stated.flow_max):
                yield Limit.set_by(node, "flowMax", node.stated.flow_max)


def _at_arc(model: ArcModel, state: ArcState) -> Iterator[Limit]:
    arc = model.arc
    speed = model.speed_limit
    for field, limit in zip(("flowMin", "flowMax"), flow_range(arc), strict=True):
        if _is_at(state.flow, limit):
            yield Limit.set_by(arc, field, limit)
    if speed and speed.violation(state._replace(flow=state.flow * 1.005), Tolerances()):
        is_by_speed = isinstance(arc, Pipe) and arc.operating_flow_max > speed.volume.high
        yield Limit.set_by(arc, "speedLimit" if is_by_speed else "operatingVolumeFlowMax", 0)
    law = model.switching
    if law and model.is_switched:
        fitting = law.fitting_modes(state, Tolerances(_AT_PRESSURE)) if law.set_pressure else []
        for mode in (fitting or law.stated_modes(state))[:1]:
            for condition in (
                condition for condition in mode.conditions if condition.name.startswith("pressure")
            ):
                is_at = condition.excess(law.quantities(mode, state)) > -_AT_PRESSURE
                if is_at and (condition.low or condition.name != "pressureDifferentialMin"):
                    yield Limit.set_by(arc, condition.name, 0)


def limits_against_fewer_stations(
    infrastructure: Infrastructure, problem: Problem, found: Found, deadline: Deadline
) -> list[Limit]:
    """Those that would have to move for one more station to stop."""
    remedies = []
    for name in sorted(found.state.loads, key=lambda n: found.state.flows[n])[:_STATIONS_TRIED]:
        modes = {mode.name for mode in problem.arcs[name].modes}
        if not (idle := next((mode for mode in (BYPASS, CLOSED) if mode in modes), None)):
            continue
        stopped = dict(problem.assumptions.settings) | {name: idle}
        stopped |= {
            n: mode
            for n, mode in found.state.modes.items()
            if n != name and mode != ACTIVE and problem.arcs[n].arc.kind == "compressorStation"
        }
        assumptions = problem.assumptions._replace(settings=tuple(stopped.items()))
        with_fewer = ProblemBuilder(infrastructure, assumptions, lambda _notice: None).build(
            problem.scenario
        )
        provers = Provers.under(infrastructure, assumptions)
        remedies.append(
            remedy_for(infrastructure, provers, with_fewer, found.point, deadline.share(0.5))
        )
    best = min(remedies, key=lambda each: each.cost, default=Remedy())
    return [move.limit._replace(field=move.field) for move in best.moves]
