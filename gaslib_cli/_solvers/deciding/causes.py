"""What makes a scenario infeasible, and which limits have to move for it. Both are tested."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import partial
from itertools import chain
from typing import NamedTuple

from ..._data.instance.effective_bounds import Bounds, Limit
from ..._data.instance.graph import reachable
from ..._data.instance.infrastructure import Infrastructure
from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT, ActiveArc, Pipe
from ..._data.instance.scenario import nomination_of
from ..._physics.devices.modes import ACTIVE, modes_of
from ..._physics.gases.gas import BAR, NORMAL_PRESSURE
from ..._physics.laws import ArcModel
from ..._physics.laws.law import Tolerances
from ..._physics.laws.speed_limit import VOLUME_UNIT
from ..._physics.problems.equations import binary
from ..._physics.problems.problem import Problem
from ..._physics.problems.problem_builder import ProblemBuilder
from ..._physics.problems.propagation import Contradiction
from ..._physics.proofs.prover import Provers
from ..._physics.states.checks import breaches
from ..._physics.states.state import State, in_state
from ..._tools.transforms.moves import SPEED_UNIT, Move, moved_infrastructure, with_file_unit
from ..condensing import Point
from ..deadline import Deadline
from ..meshes import MANY_LOOPS, Meshes
from ..programs.linearisation import SLACK_COST
from ..programs.narrowing import propagated_for_proofs
from ..search.elastic import Elastic, Freedom, elastic_state
from ..search.heuristics import from_warm_starts, switch
from ..search.mesh_search import state_in_meshes
from ..search.search import Search
from ..search.strategy import find_quickly

# Which limits in the files have to move, and how far, for a scenario to become feasible.
#
# Moving a pressure bound also changes z, and with it the laws. So the limits are moved in a copy of
# the instance, and the search is repeated there until a state passes verify's checks. The result is
# enough to make the scenario feasible, though smaller changes may be enough too.

_ROUNDS = 10

#: In tolerances, how much further than needed a limit moves: in any net, and in one with
#: switches, where the setting has to be found again.
_ROOM, _ROOM_WITH_SWITCHES = 3, 100
_SPEED_ROOM = 1.005
#: As a share of the tolerance, by how much a state may pass a limit that then need not move.
_NEGLIGIBLE = 0.02
#: Far less than verify allows, as a search would not find a state that needs those tolerances.
_AT_SPEED_LIMIT = Tolerances(2e-5, 1e-6)
#: In m/s. No remedy lets the gas move faster.
_FASTEST = 100
#: A remedy with more moves is compared with one-sided ones, and one with many is not sensible.
_FEW, MANY = 3, 12
#: Each is tried if those before it gave no state.
_FREEDOMS = Freedom(), Freedom(price=2e-5), Freedom(price=2e-5, flow_bounds=True)


class Remedy(NamedTuple):
    moves: tuple[Move, ...] = ()
    #: Whether a state was found for the instance with these moves.
    is_confirmed: bool = False
    #: The first state that passed limits of pressure or speed.
    elastic: Elastic | None = None

    @property
    def is_physical(self) -> bool:
        return all(_is_physical(move) for move in self.moves)

    @property
    def cost(self) -> tuple[bool, bool, float]:
        """Few and small changes are best. A change by a tenth counts as one more change."""
        shares = (move.size / max(abs(move.limit.value), abs(move.new)) for move in self.moves)
        return not self.moves, not self.is_confirmed, sum(1 + 10 * share for share in shares)


def _is_physical(move: Move) -> bool:
    if move.unit == PRESSURE_UNIT:
        return move.is_upper or move.new >= min(NORMAL_PRESSURE / BAR, move.limit.value)
    return move.unit != SPEED_UNIT or move.new <= _FASTEST


def remedy_for(
    infrastructure: Infrastructure,
    provers: Provers,
    problem: Problem,
    start: Point | None,
    deadline: Deadline,
) -> Remedy:
    """`start` is the point that came closest in the search, if there is one."""
    first = Remedy()
    remedies = []
    for freedom in _FREEDOMS:
        remedies.append(_remedy(infrastructure, provers, problem, start, deadline, freedom))
        first = min(remedies, key=lambda each: each.cost)
        if first.is_confirmed:
            break
    if first.elastic and not (first.is_physical and len(first.moves) <= _FEW):
        only_up = freedom._replace(lower_bounds=False, speeds=False)
        for sides in (only_up, freedom._replace(upper_bounds=False)):
            until = deadline.share(0.5)
            remedies.append(
                _remedy(infrastructure, provers, problem, first.elastic.point, until, sides)
            )
    best = min((r for r in remedies if r.is_physical), key=lambda r: r.cost, default=Remedy())
    moves = tuple(with_file_unit(move, problem.network, problem.scenario) for move in best.moves)
    return Remedy(moves, best.is_confirmed, first.elastic)


def _remedy(
    infrastructure: Infrastructure,
    provers: Provers,
    problem: Problem,
    start: Point | None,
    deadline: Deadline,
    freedom: Freedom,
) -> Remedy:
    moves: dict[tuple[str, int, str, str, float], Move] = {}
    original = infrastructure
    scenario = problem.scenario
    has_setting = False
    first = None
    for _ in range(_ROUNDS):
        new = _flow_moves(provers, problem) if not has_setting else []
        if new is None:
            break
        if not new:
            bounds = Bounds(problem.network, nomination_of(problem.scenario))
            counts = partial(_tight_upper_limits, bounds)
            elastic = None
            for keeps_setting in (True, False) if has_setting else (False,):
                elastic = elastic or elastic_state(
                    problem, counts, start, deadline, freedom, keeps_setting=keeps_setting
                )
            if elastic is None:
                break
            start = elastic.point
            has_setting = True
            first = first or elastic
            new = [
                *_pressure_moves(problem, bounds, elastic.state),
                *_speed_moves(in_state(problem, elastic.state), elastic.state),
                *_arc_flow_moves(problem, elastic.state),
            ]
            if not new:
                # Where all flows are tiny, the usual tolerance would confirm almost anything.
                flow = min(Tolerances().flow, max(1e-4 * problem.total_flow, 1e-7))
                tolerances = problem.tolerances._replace(flow=flow)
                is_confirmed = not breaches(problem, elastic.state, tolerances)
                return Remedy(_largest_first(moves), is_confirmed, first)
        _merge(moves, new)
        infrastructure, moved = moved_infrastructure(original, scenario, list(moves.values()))
        problem = ProblemBuilder(infrastructure, problem.assumptions, lambda _notice: None).build(
            moved
        )
        provers = Provers.under(infrastructure, problem.assumptions)
    return Remedy(_largest_first(moves), False, first)


def _merge(moves: dict[tuple[str, int, str, str, float], Move], new: list[Move]) -> None:
    """A limit that moves again keeps its first old value."""
    by_current = {(*key[:4], move.new): key for key, move in moves.items()}
    for move in sorted(new, key=lambda each: each.size):
        key = (move.limit.file, move.limit.line, move.limit.id, move.field, move.limit.value)
        key = next(
            (k for c, k in by_current.items() if c[:4] == key[:4] and math.isclose(c[4], key[4])),
            key,
        )
        moves[key] = moves.get(key, move)._replace(new=move.new)


def _largest_first(moves: dict[tuple[str, int, str, str, float], Move]) -> tuple[Move, ...]:
    return tuple(
        sorted(
            moves.values(),
            key=lambda move: (move.unit != FLOW_UNIT, move.unit != PRESSURE_UNIT, -move.size),
        )
    )


def _move(limit: Limit, needed: float, unit: str, digits: int = 5) -> Move:
    """The new value is rounded away from the old one, so that it is still enough."""
    rounding = ROUND_CEILING if needed > limit.value else ROUND_FLOOR
    new = Context(prec=digits, rounding=rounding).create_decimal(f"{needed:.12g}")
    return Move(limit, float(new), unit)


def _flow_moves(provers: Provers, problem: Problem) -> list[Move] | None:
    """Those that get past a flow bound or a cut. None means that no bound can."""
    network = problem.network
    moves = []
    stated = problem.nominated
    for name in (name for name, supply in problem.supplies.items() if supply.is_empty):
        node = network.nodes[name]
        low, high = stated.get(name, (1, 0))
        if low > high or node.kind == "innode":
            return None
        if node.kind != "source":
            low, high = -high, -low
        least, most = node.stated.flow_min, node.stated.flow_max
        if most is not None and low > most:
            moves.append(_move(Limit.set_by(node, "flowMax", most), low, FLOW_UNIT, 9))
        elif least is not None:
            moves.append(_move(Limit.set_by(node, "flowMin", least), high, FLOW_UNIT, 9))
    if moves:
        return moves
    cut = provers.cut(problem.scenario)
    if cut is None:
        return []
    for limit, _ in cut.chain:
        if limit.field in ("flowMin", "flowMax"):
            sign = 1 if limit.field == "flowMax" else -1
            return [_move(limit, limit.value + sign * cut.excess_flow, FLOW_UNIT, 9)]
    return None


def _tight_upper_limits(bounds: Bounds, node: str) -> int:
    _, uppers = bounds.pressure_limits(node)
    tightest = min(limit.value for limit in uppers)
    return sum(limit.value < tightest + 1 for limit in uppers)


def _pressure_moves(problem: Problem, bounds: Bounds, state: State) -> Iterator[Move]:
    """Every limit that the state passes, also those that a tighter one hides."""
    has_switches = any(model.is_switched for model in problem.arcs.values())

    def move(limit: Limit, pressure: float, sign: int) -> Iterator[Move]:
        """`sign` is 1 for an upper limit, and -1 for a lower one."""
        tolerance = problem.bound_tolerance(limit.value)
        if sign * (pressure - limit.value) > _NEGLIGIBLE * tolerance:
            room = (_ROOM_WITH_SWITCHES if has_switches else _ROOM) * tolerance
            floor = min(pressure, NORMAL_PRESSURE / BAR + 1e-3)
            needed = max(pressure + sign * room, floor)
            yield _move(limit, needed, PRESSURE_UNIT, 5 if room > 1e-3 else 7)

    limits = {
        name: bounds.pressure_limits(name)
        for name, pressure in state.pressures.items()
        if problem.pressures[name].excess(pressure) > 0
    }
    for name, arc in problem.network.arcs.items():
        if isinstance(arc, ActiveArc) and state.modes[name] == ACTIVE:
            least = Limit.set_by(arc, "pressureInMin", arc.pressure_in_min / BAR)
            most = Limit.set_by(arc, "pressureOutMax", arc.pressure_out_max / BAR)
            limits.setdefault(arc.tail, ([], []))[0].append(least)
            limits.setdefault(arc.head, ([], []))[1].append(most)
    for name, (lowers, uppers) in limits.items():
        for limit in lowers:
            yield from move(limit, state.pressures[name] - problem.assumptions.margin, -1)
        for limit in uppers:
            yield from move(limit, state.pressures[name] + problem.assumptions.margin, 1)


def _arc_flow_moves(problem: Problem, state: State) -> Iterator[Move]:
    for name, (arc, _, (least, most), modes) in problem.arcs.items():
        flow = state.flows[name]
        room = 0.003 + 1e-3 * abs(flow)
        if not modes and flow > most + 1e-6:
            yield _move(Limit.set_by(arc, "flowMax", most), flow + room, FLOW_UNIT, 7)
        if not modes and flow < least - 1e-6:
            yield _move(Limit.set_by(arc, "flowMin", least), flow - room, FLOW_UNIT, 7)


def _speed_moves(problem: Problem, state: State) -> Iterator[Move]:
    for model in problem.arcs.values():
        law = model.speed_limit
        arc_state = state.of_arc(model.arc)
        arc = model.arc
        if not (law and arc_state and law.violation(arc_state, _AT_SPEED_LIMIT)):
            continue
        volumes = [
            arc_state.flow / law.capacity(pressure)
            for pressure in (arc_state.p_from, arc_state.p_to)
        ]
        if max(volumes) > arc.operating_flow_max:
            limit = Limit.set_by(arc, "operatingVolumeFlowMax", arc.operating_flow_max)
            yield _move(limit, max(volumes) + abs(max(volumes)) * (_SPEED_ROOM - 1), VOLUME_UNIT, 4)
        if min(volumes) < arc.operating_flow_min:
            limit = Limit.set_by(arc, "operatingVolumeFlowMin", arc.operating_flow_min)
            yield _move(limit, min(volumes) - abs(min(volumes)) * (_SPEED_ROOM - 1), VOLUME_UNIT, 4)
        if isinstance(arc, Pipe) and law.area:
            speed = max(map(abs, volumes)) / law.area
            assumed = problem.assumptions.speed_limit
            allowed = assumed if arc.speed_limit is None else arc.speed_limit
            if speed > allowed:
                move = _move(
                    Limit.set_by(arc, "speedLimit", allowed), speed * _SPEED_ROOM, SPEED_UNIT, 4
                )
                yield move._replace(is_assumed=arc.speed_limit is None)


# Finds what makes a scenario infeasible. Each cause is tested: without it, there is a state.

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
