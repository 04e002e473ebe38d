"""Checks a state against the bounds, laws and decisions of a problem, in plain arithmetic.

Whatever the state says is checked. Where it is partial, its values are propagated through the
laws, and a contradiction is reported too.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from ..._data.instance.effective_bounds import ROUNDING
from ..._data.instance.elements import Located
from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT
from ..._data.records import Record
from ..._data.records.defects import ERROR
from ..._errors import listed, quoted
from ..algebra.ranges import Range
from ..bounding.propagation import Contradiction, propagate
from ..laws import ArcModel
from ..laws.choking import opening_of, sonic_flow
from ..laws.drag import Drag
from ..laws.law import ArcState, Tolerances, Violation, outside
from ..problems.field_limits import broken_limits, require_stationary
from ..problems.problem import Problem
from ..states.operating_points import MachinePoint, machine_points
from ..states.state import State
from ..states.state_coefficients import in_state
from ..states.state_records import state_records, with_gases_of
from ..switching.modes import OPEN, Mode
from .decision_checks import broken_decisions
from .drift import drift
from .state_rules import ARC_MODE, BROKEN_DECISION, FLOW_BALANCE, INCOMPLETE_STATE, PRESSURE_BOUND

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
