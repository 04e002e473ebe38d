"""Checks a state against the bounds, laws and decisions of a problem, in plain arithmetic.

Whatever the state says is checked. Where it is partial, its values are propagated through the
laws, and a contradiction is reported too.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from ..._data.instance.effective_bounds import ROUNDING
from ..._data.instance.graph import bridges
from ..._data.instance.infrastructure import DecisionGroup, Switch
from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT, Located
from ..._data.records import Record
from ..._data.records.rules import ERROR
from ..._errors import listed, quoted
from ..algebra.linear import ZERO, Range
from ..algebra.max_flow import balanced_flows
from ..devices.machines import Load
from ..devices.modes import CLOSED, EQUAL_PRESSURES, OPEN, Mode, allows
from ..gases.gas import ModelGas
from ..laws import ArcModel
from ..laws.drag import Drag
from ..laws.law import ArcState, Tolerances, Violation, opening_of, outside, sonic_flow
from ..problems.field_limits import broken_limits, require_stationary
from ..problems.problem import DecisionModel, GroupModel, Problem
from ..problems.propagation import Contradiction, propagate
from .records import (
    MachinePoint,
    machine_point,
    machine_points,
    running_stations,
    state_records,
    with_gases_of,
)
from .state import State, in_state
from .state_rules import (
    ARC_MODE,
    BROKEN_DECISION,
    FLOW_BALANCE,
    INCOMPLETE_STATE,
    MACHINE_RANGE,
    PRESSURE_BOUND,
)

# Keeps the small errors of a state from adding up.
#
# Each law and bound has a tolerance. Along a row of arcs, such errors could add up to a state that
# no exact one is near, for a problem that is proved infeasible. So two more things must exist
# within the tolerances of a state: flows that balance exactly within their bounds, and pressures
# that obey the equations exactly and pass no bound by more than `bound_tolerance`. Proofs allow for
# that much.

_VISITS_PER_ARC = 50
#: In bar, the errors of solvers and of floating-point numbers. They may add up.
_NOISE = 2e-6


class Drift(NamedTuple):
    """The element at which the errors have become too large."""

    element: Located
    #: "pressure" or "flow".
    quantity: str


class _Coupling(NamedTuple):
    """The change of the pressure at `head` is `factor` times that at `tail`, plus a `shift`."""

    tail: str
    head: str
    factor: float
    shift: Range


def drift(problem: Problem, state: State, tolerances: Tolerances) -> Drift | None:
    """For a whole state, in which each law and bound holds within the tolerances."""
    usual = problem.tolerances
    if tolerances.pressure > usual.pressure or tolerances.flow > usual.flow:
        return None  # the user asks for less than what feasible means
    return _of_flows(problem, state) or _of_pressures(problem, state)


def _of_flows(problem: Problem, state: State) -> Drift | None:
    network = problem.network
    tolerance = problem.tolerances.flow
    taken = network.outflows(state.flows)
    errors = dict[str, float]()
    rounding = ROUNDING * (1 + sum(supply for supply in taken.values() if supply > 0))
    for name, model in problem.arcs.items():
        errors[name] = max(model.flow.excess(state.flows[name]), 0)
    for name, supply in problem.supplies.items():
        errors[name] = max(supply.excess(taken[name]), 0)
    if sum(errors.values()) <= rounding:
        return None
    edges = []
    for name, model in problem.arcs.items():
        near = Range(state.flows[name], state.flows[name]).widened(tolerance + rounding)
        allowed = ZERO if state.modes.get(name) == CLOSED else model.flow
        edges.append((model.arc.tail, model.arc.head, near & allowed.widened(rounding)))
    edges += [("", name, supply) for name, supply in problem.supplies.items() if any(supply)]
    if balanced_flows(edges, rounding) is not None:
        return None
    worst = max(errors, key=errors.__getitem__)
    return Drift(network.nodes.get(worst) or network.arcs[worst], "flow")


def _of_pressures(problem: Problem, state: State) -> Drift | None:
    """Bound propagation over the changes that would make the pressures exact."""
    near = ZERO.widened(Tolerances().pressure)
    changes = {}
    for name, (low, high) in problem.pressures.items():
        pressure = state.pressures[name]
        lowest = low - problem.bound_tolerance(low) - 1e-9
        highest = high + problem.bound_tolerance(high) + 1e-9
        changes[name] = near & (lowest - pressure, highest - pressure)
        if changes[name].is_empty:
            return Drift(problem.network.nodes[name], "pressure")
    equations = list(_equations(problem, state))
    is_inside = all(change.excess(0) <= 0 for change in changes.values())
    if is_inside and all(each.shift.excess(0) <= 0 for each in equations):
        return None
    at_node = defaultdict[str, list[_Coupling]](list)
    for equation in equations:
        at_node[equation.tail].append(equation)
        at_node[equation.head].append(equation)
    waiting = deque(equations)
    for _ in range(_VISITS_PER_ARC * len(equations)):
        if not waiting:
            break
        tail, head, factor, (least, most) = waiting.popleft()
        before, after = changes[tail], changes[head]
        for name, implied in (
            (head, (factor * before.low + least, factor * before.high + most)),
            (tail, ((after.low - most) / factor, (after.high - least) / factor)),
        ):
            old = changes[name]
            changes[name] = new = old & implied
            if new.is_empty:
                return Drift(problem.network.nodes[name], "pressure")
            if new.high - new.low < old.high - old.low - _NOISE:
                waiting += at_node[name]
    return None


def _equations(problem: Problem, state: State) -> Iterator[_Coupling]:
    known_flows = _bridge_flows(problem, state)
    tolerances = problem.tolerances
    for name, model in problem.arcs.items():
        arc_state = state.of_arc(model.arc)
        ends = (model.arc.tail, model.arc.head)
        assert arc_state is not None
        if switch := model.switching:
            modes = switch.fitting_modes(arc_state, tolerances)
            if modes and all(EQUAL_PRESSURES in mode.conditions for mode in modes):
                gap = arc_state.p_from - arc_state.p_to
                yield _Coupling(*ends, 1.0, Range(gap, gap).widened(_NOISE))
            continue
        arc_state = arc_state._replace(flow=known_flows.get(name, arc_state.flow))
        for law in model.laws:
            if not law.is_equation or min(arc_state.p_from, arc_state.p_to) <= 0:
                continue
            point = arc_state.p_from**2, arc_state.p_to**2, arc_state.flow
            by_from, by_to, by_flow = law.derivative(*point)
            gap = -law.residual(*point) / (2 * arc_state.p_to * by_to)
            slack = 0 if name in known_flows else tolerances.flow
            room = abs(by_flow / (2 * arc_state.p_to * by_to)) * slack + _NOISE
            factor = -by_from * arc_state.p_from / (by_to * arc_state.p_to)
            yield _Coupling(*ends, factor, Range(gap, gap).widened(room))


def _bridge_flows(problem: Problem, state: State) -> dict[str, float]:
    """The flows that the nomination decides. Proofs take them as exact."""
    arcs = {
        name: (arc.tail, arc.head)
        for name, arc in problem.network.arcs.items()
        if state.modes.get(name) != CLOSED
    }
    forest = bridges(problem.pressures, arcs)
    return {
        bridge.name: min(max(state.flows[bridge.name], low), high)
        for bridge, low, high in zip(forest.arcs, *forest.flows(problem.supplies), strict=True)
    }


# Whether one decision of each group holds in a state.
#
# Groups that share an arc must agree on its mode, so this is a search with backtracking.

#: By arc, the modes that fit the state.
Fitting = Mapping[str, list[Mode]]


def broken_decisions(
    groups: Sequence[GroupModel], fitting: Fitting, flows: Mapping[str, float], tolerance: float
) -> Iterator[tuple[DecisionGroup, str]]:
    """Each group in which no decision holds, with the cause."""
    # An arc that fits no mode has been reported already.
    fitting = {name: modes for name, modes in fitting.items() if modes}

    def modes_under(switch: Switch, fitting: Fitting) -> list[Mode]:
        if flows.get(switch.id, 0) * switch.direction < -tolerance:
            return []
        return [m for m in fitting[switch.id] if allows(switch, m.name, m.configuration)]

    def obstacles(decision: DecisionModel, fitting: Fitting = fitting) -> list[str]:
        return [s.id for s in decision.switches if s.id in fitting and not modes_under(s, fitting)]

    possible = []
    for group, decisions in groups:
        if holding := tuple(decision for decision in decisions if not obstacles(decision)):
            possible.append(GroupModel(group, holding))
            continue
        nearest = min(decisions, key=lambda each: len(obstacles(each)))
        failing = listed(obstacles(nearest))
        yield group, f"none of its decisions holds; {nearest.decision.id} fails only at {failing}"
    if not possible:
        return
    possible.sort(key=lambda each: len(each.decisions))
    path = [(fitting, iter(possible[0].decisions))]
    deepest = 0
    while path:
        current, untried = path[-1]
        decision = next((each for each in untried if not obstacles(each, current)), None)
        deepest = max(deepest, len(path) - 1)
        if decision is None:
            path.pop()
        elif len(path) == len(possible):
            return
        else:
            left = {s.id: modes_under(s, current) for s in decision.switches if s.id in current}
            path.append(({**current, **left}, iter(possible[len(path)].decisions)))
    cause = "none of its decisions holds together with those of the other groups"
    yield possible[deepest].group, cause


# Checks a state against the bounds, laws and decisions of a problem, in plain arithmetic.

#: The values of a partial state count as so many tolerances uncertain, as errors add up.
_UNCERTAINTY = 3


class Breach(NamedTuple):
    """A violation, and the element at which it was found."""

    element: Located
    violation: Violation

    def finding(self, problem: Problem) -> Record:
        element, (code, cause, residual, unit) = self
        is_measured = residual is not None and math.isfinite(residual)
        return {
            "kind": "finding",
            "code": code,
            "severity": ERROR,
            "file": element.file,
            "line": element.line,
            "id": element.id,
            "message": f"{element.kind} {element.id}: {cause}",
            "scenario": problem.scenario.id,
            "scenarioFile": problem.scenario.file,
            "residual": {"value": residual, "unit": unit} if is_measured else None,
        }


def breaches(
    problem: Problem, state: State, tolerances: Tolerances | None = None, *, is_exact: bool = False
) -> list[Breach]:
    """`is_exact` promises that the state solves the equations, so that no errors can add up."""

    def usable(values: Mapping[str, float]) -> dict[str, float]:
        return {name: value for name, value in values.items() if abs(value) < 1e100}

    state = state._replace(pressures=usable(state.pressures), flows=usable(state.flows))
    problem = in_state(problem, state)
    tolerances = tolerances or problem.tolerances
    gaps = list(_gaps(problem, state))
    found = list(_at_nodes(problem, state, tolerances))
    fitting: dict[str, list[Mode]] = {}
    switched = {
        s.id for group in problem.groups for decision in group.decisions for s in decision.switches
    }
    for name, model in problem.arcs.items():
        arc_state = state.of_arc(model.arc)
        of_arc = tolerances.at(min(arc_state[:2])) if arc_state else tolerances
        violations = _at_arc(problem, model, state, arc_state, of_arc)
        found += [Breach(model.arc, violation) for violation in violations]
        if name in switched and (law := model.switching):
            stated = ArcState(0, 0, 0, state.modes.get(name), state.configurations.get(name))
            fitting[name] = (
                law.fitting_modes(arc_state, of_arc) if arc_state else law.stated_modes(stated)
            )
    for group, cause in broken_decisions(problem.groups, fitting, state.flows, tolerances.flow):
        found.append(Breach(group, Violation(BROKEN_DECISION.code, cause)))
    if gaps and not found and problem.assumptions.has_fixed_laws:
        found += _contradiction(problem, state, tolerances)
    is_clear = is_exact and _is_within_bounds(problem, state)
    if not (gaps or found or is_clear) and (error := drift(problem, state, tolerances)):
        cause = (
            f"each law and bound holds within the tolerance, but the errors in {error.quantity} "
            "add up here, so that no exact state is near this one"
        )
        rule = FLOW_BALANCE if error.quantity == "flow" else PRESSURE_BOUND
        found.append(Breach(error.element, Violation(rule.code, cause)))
    return gaps + found


def limit_breaches(
    problem: Problem, state: State, machines: Sequence[MachinePoint] | None = None
) -> list[Breach]:
    """Those of the user's limits, for a whole stationary state."""
    if not problem.limits:
        return []
    require_stationary(problem.limits)
    problem = with_gases_of(problem, state)
    machines = machine_points(problem, state) if machines is None else machines
    return breaches_in(problem, state_records(problem, state, machines))


def breaches_in(problem: Problem, records: Iterable[Record]) -> list[Breach]:
    """Those of the user's limits in these records, whose quantities have their usual units."""
    network = problem.network
    return [
        Breach(network.nodes.get(name) or network.arcs[name], violation)
        for _, name, _, violation in broken_limits(problem.limits, records)
    ]


def pressure_violation(pressure: float, allowed: Range) -> Violation:
    cause = f"its pressure of {outside(pressure, allowed, PRESSURE_UNIT)}"
    return Violation(PRESSURE_BOUND.code, cause, allowed.excess(pressure), PRESSURE_UNIT)


def _is_within_bounds(problem: Problem, state: State) -> bool:
    """Apart from rounding."""
    pressures = (
        allowed.excess(state.pressures.get(n, math.inf)) for n, allowed in problem.pressures.items()
    )
    flows = (model.flow.excess(state.flows.get(n, math.inf)) for n, model in problem.arcs.items())
    return max(chain(pressures, flows), default=0) <= 1e-6


def _gaps(problem: Problem, state: State) -> Iterator[Breach]:
    network = problem.network
    for what, wanted, given in (
        ("pressure", network.nodes, state.pressures),
        ("flow", network.arcs, state.flows),
    ):
        if missing := [name for name in wanted if name not in given]:
            cause = f"the state has no {what} for it"
            if len(missing) > 1:
                cause += f", nor for {listed(missing[1:])}"
            yield Breach(wanted[missing[0]], Violation(INCOMPLETE_STATE.code, cause))
    stated = {**state.pressures, **state.flows, **state.modes, **state.configurations}
    if strangers := [n for n in stated if n not in network.nodes and n not in network.arcs]:
        cause = f"its state has {listed(strangers)}, which {network.file} does not have"
        yield Breach(problem.scenario, Violation(INCOMPLETE_STATE.code, cause))


def _at_nodes(problem: Problem, state: State, tolerances: Tolerances) -> Iterator[Breach]:
    #: What the arcs take away from each node. It is NaN where a flow is not known.
    carried = problem.network.outflows(state.flows, math.nan)
    # Whoever solves a nomination that balances only to rounding must put the gap somewhere.
    rounding = ROUNDING * sum(supply for supply in carried.values() if supply > 0)
    for name, node in problem.network.nodes.items():
        pressure = state.pressures.get(name, math.nan)
        allowed = problem.pressures[name]
        if allowed.excess(pressure) > tolerances.at(pressure).pressure:
            yield Breach(node, pressure_violation(pressure, allowed))
        supply = carried[name]
        allowed = problem.supplies[name]
        tolerance = tolerances.flow + (rounding if any(allowed) else 0)
        if (excess := allowed.excess(supply)) > tolerance or (allowed.is_empty and excess > 0):
            cause = f"the {outside(supply, allowed, f'{FLOW_UNIT} that its arcs take away')}"
            yield Breach(node, Violation(FLOW_BALANCE.code, cause, excess, FLOW_UNIT))
        elif name in state.flows:
            sign = 1 if node.kind == "source" else -1
            expected = allowed if math.isnan(supply) else Range(supply, supply)
            if (excess := expected.excess(sign * state.flows[name])) > tolerance:
                cause = (
                    f"the state gives it a flow of {state.flows[name]:.7g} {FLOW_UNIT}, which "
                    f"differs by {excess:.3g} from what is nominated or what its arcs carry"
                )
                yield Breach(node, Violation(FLOW_BALANCE.code, cause, excess, FLOW_UNIT))
        if name in state.modes or name in state.configurations:
            yield Breach(
                node, Violation(ARC_MODE.code, "the state gives it a mode, but it has none")
            )


def _at_arc(
    problem: Problem,
    model: ArcModel,
    state: State,
    arc_state: ArcState | None,
    tolerances: Tolerances,
) -> Iterator[Violation]:
    name = model.arc.id
    setting = state.configurations.get(name) or state.modes.get(name)
    if setting not in (None, OPEN) and not model.is_switched:
        yield Violation(ARC_MODE.code, f"it cannot be {quoted(setting)}, as it is always open")
    if name in state.pressures:
        yield Violation(
            INCOMPLETE_STATE.code, "the state gives it a pressure, but only nodes have one"
        )
    flow = state.flows.get(name, math.nan)
    partial = ArcState(
        math.nan, math.nan, flow, state.modes.get(name), state.configurations.get(name)
    )
    for law in model.laws:
        violation = law.partial_violation(partial, tolerances)
        if violation := violation or (arc_state and law.violation(arc_state, tolerances)):
            yield violation
    if arc_state and model.arc.kind == "resistor" and min(arc_state[:2]) > 0:
        gas = problem.gas_in(name)
        energy = gas.gas_constant * gas.temperature
        most = sonic_flow(opening_of(model.arc), min(arc_state[:2]), gas.density, energy)
        if abs(flow) > most:
            cause = f"a flow of {arc_state} would be faster than sound"
            yield Violation(Drag.code, cause, abs(flow) - most, FLOW_UNIT)


def _contradiction(problem: Problem, state: State, tolerances: Tolerances) -> list[Breach]:
    """Whether the laws leave no values for what a partial state lacks."""
    pressures = dict(problem.pressures)
    arcs = {}
    for name in pressures.keys() & state.pressures.keys():
        pressures[name] = Range(state.pressures[name], state.pressures[name])
    for name, model in problem.arcs.items():
        flow = state.flows.get(name)
        mode = state.modes.get(name)
        if flow is not None:
            model = model._replace(flow=Range(flow, flow).widened(_UNCERTAINTY * tolerances.flow))
        if mode and model.is_switched:
            model = model._replace(modes=tuple(each for each in model.modes if each.name == mode))
        arcs[name] = model
    supplies = {name: supply.widened(tolerances.flow) for name, supply in problem.supplies.items()}
    known = problem._replace(pressures=pressures, arcs=arcs, supplies=supplies, groups=())
    try:
        propagate(known, _UNCERTAINTY * tolerances.pressure)
    except Contradiction as contradiction:
        name = contradiction.name
        code = FLOW_BALANCE.code
        if contradiction.found_by:
            name, law = contradiction.found_by
            code = law.code
        cause = (
            f"the values that the state gives leave no possible {contradiction.quantity} for "
            f"{contradiction.name}"
        )
        element = problem.network.arcs.get(name) or problem.network.nodes[name]
        return [Breach(element, Violation(code, cause))]
    return []


# Checks the `machine` records that come with a state.

#: The share by which a stated number may differ from the one that follows from the state.
_TOLERANCE = 2e-3
_NUMBERS = ("head", "speed", "power", "fuel", "efficiency")


def breaches_with_machines(
    problem: Problem, state: State, records: Sequence[Record], tolerances: Tolerances
) -> list[Breach]:
    """The machines' quantities must be in the units that solve writes."""
    by_station: dict[str, dict[str, Record]] = {}
    for record in records:
        by_station.setdefault(record["station"], {})[record.get("id") or record["station"]] = record
    problem = in_state(problem, state)
    found = []
    loads = {}
    for name, law, mode in running_stations(problem, state):
        stated = by_station.pop(name, None)
        arc_state = state.of_arc(law.arc)
        # Without diagrams, the machines of a configuration are not known.
        if not (stated and arc_state) or (name not in stated) != bool(mode.machine_conditions):
            continue
        try:
            loads[name] = _stated_loads(
                problem.gas_in(name), mode, law.job(mode, arc_state), stated
            )
            causes = list(_wrong_numbers(problem, name, mode, loads[name], stated))
        except ValueError as error:
            causes = [str(error)]
        found += [Breach(law.arc, Violation(MACHINE_RANGE.code, cause)) for cause in causes]
    for name in by_station:
        arc = problem.network.arcs.get(name)
        if arc is None or (name in state.modes and state.of_arc(arc)):
            cause = f"the state has a running machine in {name}, which is not a running station"
            found.append(Breach(arc or problem.scenario, Violation(MACHINE_RANGE.code, cause)))
    return breaches(problem, state._replace(loads=loads), tolerances) + found


def _number(record: Record, field: str) -> float:
    value = record.get(field)
    value = value["value"] if isinstance(value, dict) else value
    return value if isinstance(value, int | float) else math.nan


def _differ(one: float, other: float) -> bool:
    return not math.isclose(one, other, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)


def _stated_loads(
    gas: ModelGas, mode: Mode, job: Load, stated: Mapping[str, Record]
) -> dict[str, Load]:
    """Raises ValueError unless the machines together do the job of their station."""
    if stated.keys() != {compressor.id for compressor in mode.compressors}:
        raise ValueError("its machine records are not those of the configuration that runs")
    loads: dict[str, Load] = {}
    inlet = job.inlet
    for stage in mode.stages:
        records = {compressor.id: stated[compressor.id] for compressor in stage.compressors}
        ratios = [_number(record, "ratio") for record in records.values()]
        per_flow = gas.volume(1, inlet) if inlet > 0 else math.nan
        flows = {name: _number(record, "volumeFlow") / per_flow for name, record in records.items()}
        if _differ(min(ratios), max(ratios)) or _differ(sum(flows.values()), job.flow):
            raise ValueError("the ratio and volumeFlow of its machines do not fit its own flow")
        outlet = inlet * ratios[0]
        if stage is mode.stages[-1]:
            if _differ(outlet, job.outlet):
                raise ValueError("the ratios of its machines do not give its outlet pressure")
            outlet = job.outlet
        share = job.flow / sum(flows.values()) if any(flows.values()) else 0
        loads |= {name: Load(share * flow, inlet, outlet) for name, flow in flows.items()}
        inlet = outlet
    return loads


def _wrong_numbers(
    problem: Problem,
    station: str,
    mode: Mode,
    loads: Mapping[str, Load],
    stated: Mapping[str, Record],
) -> Iterator[str]:
    for compressor in mode.compressors:
        record = stated[compressor.id]
        load = loads[compressor.id]
        points = [
            machine_point(
                station, compressor, load, problem.gas_in(station), assumes_efficiency=each
            )
            for each in (False, True)
        ]
        for field in _NUMBERS:
            value = _number(record, field)
            expected = [getattr(point, field) for point in points]
            if not math.isnan(value) and all(_differ(value, each) for each in expected):
                yield f"{compressor.id} has the {field} {expected[0]:.6g}, and not {value:.6g}"
        if record.get("withinDiagram") not in (None, points[0].withinDiagram):
            yield f"withinDiagram of {compressor.id} is wrong"
