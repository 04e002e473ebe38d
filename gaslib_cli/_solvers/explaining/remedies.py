"""Which limits in the files have to move, and how far, for a scenario to become feasible.

Moving a pressure bound also changes z, and with it the laws. So the limits are moved in a copy of
the instance, and the search is repeated there until a state passes verify's checks. The result is
enough to make the scenario feasible, though smaller changes may be enough too.
"""

import math
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from functools import partial
from typing import NamedTuple

from ..._data.instance.effective_bounds import Bounds, Limit
from ..._data.instance.elements import ActiveArc, Pipe
from ..._data.instance.infrastructure import Infrastructure
from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT
from ..._data.instance.scenario import nomination_of
from ..._physics.checks.state_checks import breaches
from ..._physics.gases.gas import BAR, NORMAL_PRESSURE
from ..._physics.laws.law import Tolerances
from ..._physics.laws.speed_limit import VOLUME_UNIT
from ..._physics.problems.problem import Problem
from ..._physics.problems.problem_builder import ProblemBuilder
from ..._physics.proofs.prover import Provers
from ..._physics.states.state import State
from ..._physics.states.state_coefficients import in_state
from ..._physics.switching.modes import ACTIVE
from ..._tools.transforms.moves import SPEED_UNIT, Move, moved_infrastructure, with_file_unit
from ..condensing.condensed_net import Point
from ..deadline import Deadline
from ..search.elastic import Elastic, Freedom, elastic_state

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
