"""The limits that hold an objective back: those at which a linear program has a shadow price."""

from collections.abc import Iterator

import numpy as np

from ..._data.instance.effective_bounds import Bounds, Limit
from ..._data.instance.elements import Pipe
from ..._data.instance.instance import Instance
from ..._data.instance.scenario import nomination_of
from ..._physics.free_supplies import demands, with_free_cuts, with_free_factor
from ..._physics.laws import ArcModel
from ..._physics.laws.law import ArcState, Tolerances
from ..._physics.modes import ACTIVE, BYPASS, CLOSED, flow_range
from ..._physics.problem import CURTAILMENT, MAXIMIZED, Problem
from ..._physics.problem_builder import ProblemBuilder
from ..._physics.proofs.prover import Provers
from ..._physics.propagation import Contradiction
from ..._physics.state import State
from ..deadline import Deadline
from ..programs.highs import priced_columns
from ..programs.system import FACTOR_KEY
from ..search.local_search import linear_step
from ..search.objectives import Consumption
from ..search.optimum import Optimum
from ..search.search import Found, Search
from .remedies import Remedy, remedy_for

#: In bar, and as a share of a flow, how near to a limit counts as at it.
_AT_PRESSURE, _AT_FLOW = 5e-3, 1e-3
#: As a share of its range, how far the linear program may move each flow.
_RADIUS = 0.02
_STATIONS_TRIED = 3


def binding_limits(problem: Problem, optimum: Optimum) -> list[Limit]:
    """For any objective but the number of stations."""
    found, name = optimum.found, optimum.name
    if found is None or (not optimum.value and name not in MAXIMIZED):
        return []
    point, size = found.point, max(optimum.value, 1e-3)
    if name == CURTAILMENT:
        cut = {name: flow for name, flow in demands(problem).items() if name in optimum.supplies}
        size = sum(cut.values())
        problem, point = (
            with_free_cuts(problem, exits=cut),
            point | {FACTOR_KEY: size - optimum.value},
        )
    elif name in MAXIMIZED:
        problem, point = with_free_factor(problem), point | {FACTOR_KEY: optimum.value}
    try:
        search = Search(problem)
        search.condense(problem.pressures, with_probing=False)
    except Contradiction:
        return []
    system, values = search.system, search.values(point)
    slopes = (
        {system.columns[FACTOR_KEY]: -1.0}
        if problem.factor
        else Consumption(search, name).gradient(values)
    )
    linear = linear_step(search, values, slopes, size, _RADIUS, damping=0)
    if (solved := priced_columns(linear, system.substitution)) is None:
        return []
    state, is_priced = system.state(solved[0]), solved[1]
    nodes = {node for node, column in system.squared.items() if is_priced[column]}
    arcs = {arc for arc, column in system.flows.items() if is_priced[column]}
    limits = [*_at_nodes(problem, state, nodes), *_at_supplies(problem, state)]
    for arc, model in system.problem.arcs.items():
        if own := state.of_arc(model.arc):
            is_held = arc in arcs or not nodes.isdisjoint((model.arc.tail, model.arc.head))
            limits += _at_arc(problem, problem.arcs[arc], own, is_held)
    for machine in system.machines:
        sides = machine.compressor.envelope.sides if machine.compressor.envelope else ()
        load = machine.load(solved[0])
        is_at_edge = any(np.dot(side, load) > -_AT_PRESSURE for side in sides)
        station = problem.network.arcs[machine.station]
        is_held = is_at_edge and station.id in arcs
        if is_held and machine.is_on(solved[0]) and machine.compressor.diagram:
            limits.append(Limit.set_by(station, "compressors", 0))
    return list(dict.fromkeys(limits))


def _at_nodes(problem: Problem, state: State, nodes: set[str]) -> Iterator[Limit]:
    bounds = Bounds(problem.network, nomination_of(problem.scenario))
    for name in filter(nodes.__contains__, problem.pressures):
        for sign, end, limits in zip(
            (1, -1), problem.pressures[name], bounds.pressure_limits(name), strict=True
        ):
            if limits and abs(state.pressures[name] - end) < _AT_PRESSURE:
                tightest = max(sign * limit.value for limit in limits)
                for limit in (
                    each for each in limits if sign * each.value > tightest - _AT_PRESSURE
                ):
                    side = "pressureMin" if sign > 0 else "pressureMax"
                    yield limit._replace(field=side) if limit.field == "pressure" else limit


def _is_at(flow: float, limit: float) -> bool:
    return bool(limit) and abs(flow - limit) <= _AT_FLOW * abs(flow)


def _at_supplies(problem: Problem, state: State) -> Iterator[Limit]:
    taken = problem.network.outflows(state.flows)
    for name in problem.factor.nominated if problem.factor else ():
        node = problem.network.nodes[name]
        if node.stated.flow_max is not None and _is_at(abs(taken[name]), node.stated.flow_max):
            yield Limit.set_by(node, "flowMax", node.stated.flow_max)


def _at_arc(problem: Problem, model: ArcModel, state: ArcState, is_held: bool) -> Iterator[Limit]:
    arc, speed = model.arc, model.speed_limit
    for field, limit in zip(("flowMin", "flowMax"), flow_range(arc), strict=True):
        if is_held and _is_at(state.flow, limit):
            yield Limit.set_by(arc, field, limit)
    if is_held and speed and speed.violation(state._replace(flow=state.flow * 1.005), Tolerances()):
        is_own = isinstance(arc, Pipe) and arc.operating_flow_max > speed.volume.high
        yield Limit.set_by(arc, "speedLimit" if is_own else "operatingVolumeFlowMax", 0)
    law = model.switching
    for mode in law.stated_modes(state)[:1] if law and is_held and model.is_switched else ():
        assert law is not None
        for condition in (each for each in mode.conditions if each.name.startswith("pressure")):
            is_at = condition.excess(law.quantities(mode, state)) > -_AT_PRESSURE
            if is_at and (condition.low or condition.name != "pressureDifferentialMin"):
                yield Limit.set_by(arc, condition.name, 0)


def limits_against_fewer_stations(
    instance: Instance, problem: Problem, found: Found, deadline: Deadline
) -> list[Limit]:
    """Those that would have to move for one more station to stop."""
    remedies = []
    for name in sorted(found.state.loads, key=lambda n: found.state.flows[n])[:_STATIONS_TRIED]:
        modes = {mode.name for mode in problem.arcs[name].modes}
        if not (idle := next((mode for mode in (BYPASS, CLOSED) if mode in modes), None)):
            continue
        stopped = dict(problem.assumptions.settings) | {name: idle}
        stopped |= {
            n: own
            for n, own in found.state.modes.items()
            if n != name and own != ACTIVE and problem.arcs[n].arc.kind == "compressorStation"
        }
        assumptions = problem.assumptions._replace(settings=tuple(stopped.items()))
        own = ProblemBuilder(instance, assumptions, lambda _notice: None).build(problem.scenario)
        provers = Provers.under(instance, assumptions)
        remedies.append(remedy_for(instance, provers, own, found.point, deadline.share(0.5)))
    best = min(remedies, key=lambda each: each.cost, default=Remedy())
    return [move.limit._replace(field=move.field) for move in best.moves]
