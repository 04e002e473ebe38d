"""A state of the net, and the coefficients that the laws have in it."""

from collections.abc import Mapping
from typing import NamedTuple

from ..._data.instance.network import Arc, Pipe
from ..._data.records import Record
from ..algebra.linear import Range
from ..devices.machines import Load
from ..devices.modes import CLOSED
from ..gases.blending import AT_REST
from ..gases.physics import DetailedPhysics, Physics
from ..gases.real_gas import RealGas, mixed
from ..laws import ArcModel
from ..laws.law import ArcState, Conditions, conditions_at
from ..problems.problem import Problem
from ..problems.supplies import with_volumes


class State(NamedTuple):
    pressures: Mapping[str, float]
    #: By arc. A state may also give what enters at a source, or leaves at a sink.
    flows: Mapping[str, float]
    modes: Mapping[str, str]
    configurations: Mapping[str, str]
    #: By station and machine, where it is known how the machines share the work.
    loads: Mapping[str, Mapping[str, Load]] = {}

    @classmethod
    def of(cls, records: Mapping[str, Record]) -> "State":
        """From `state` records by id, whose quantities are in bar and 1000 m3/h."""

        def given(field: str) -> Record:
            return {name: record[field] for name, record in records.items() if record.get(field)}

        return cls(
            {name: quantity["value"] for name, quantity in given("pressure").items()},
            {name: quantity["value"] for name, quantity in given("flow").items()},
            {name: str(mode) for name, mode in given("mode").items()},
            {name: str(configuration) for name, configuration in given("configuration").items()},
        )

    @property
    def closed_arcs(self) -> set[str]:
        return {name for name, mode in self.modes.items() if mode == CLOSED}

    def of_arc(self, arc: Arc) -> ArcState | None:
        """None unless its flow and both its pressures are known."""
        try:
            values = self.pressures[arc.tail], self.pressures[arc.head], self.flows[arc.id]
        except KeyError:
            return None
        name = arc.id
        return ArcState(
            *values, self.modes.get(name), self.configurations.get(name), self.loads.get(name)
        )


def tight_bounds(bounds: Mapping[str, Range], pressures: Mapping[str, float]) -> dict[str, str]:
    """By node, "lower" or "upper" if it is within 0.01 bar, and 1 % of its range, of that bound."""
    tight = {}
    for name, (low, high) in bounds.items():
        near = min(0.01, max(0.01 * (high - low), 1e-6))
        for side, bound in (("lower", low), ("upper", high)):
            if name in pressures and abs(pressures[name] - bound) <= near:
                tight[name] = side
    return tight


# A problem with the coefficients that its laws have in one state.


def in_state(problem: Problem, state: State) -> Problem:
    if problem.has_fixed_laws:
        return problem
    physics = problem.physics.at(state.flows, state.closed_arcs)
    problem = problem._replace(physics=physics)
    arcs = dict(problem.arcs)
    for name, model in problem.arcs.items():
        if arc_state := state.of_arc(model.arc):
            arcs[name] = model_at(physics, model, arc_state)
    if physics.has_local_gas and problem.amounts:
        problem = with_volumes(problem)
    return problem._replace(arcs=arcs, is_in_state=True)


def model_at(physics: Physics, model: ArcModel, state: ArcState) -> ArcModel:
    """The physics must know the gases of this state."""
    return model.under(conditions_in(physics, model, state))


def conditions_in(physics: Physics, model: ArcModel, state: ArcState) -> Conditions:
    if not isinstance(physics, DetailedPhysics):
        return conditions_at(state, None)
    arc = model.arc
    conditions = conditions_at(state, physics.gas_in(arc))
    nodes = physics.network.nodes
    may_rest = abs(state.flow) <= AT_REST and isinstance(arc, Pipe)
    is_sloping = may_rest and nodes[arc.tail].height != nodes[arc.head].height
    if is_sloping and (possible := physics.possible_gases(arc)):
        return conditions._replace(gas=_gas_at_rest(model, conditions, *possible))
    return conditions


def _gas_at_rest(
    model: ArcModel, conditions: Conditions, lightest: RealGas, heaviest: RealGas
) -> RealGas:
    """On a hill, the two gases meet at the height at which their weight holds the pipe at rest."""
    law = model.equation

    def blend(share: float) -> RealGas:
        return mixed([(lightest, 1 - share), (heaviest, share)])

    def residual(share: float) -> float:
        assert law is not None
        squares = conditions.p_from**2, conditions.p_to**2
        under = law.under(conditions._replace(gas=blend(share)))
        return float(under.residual(*squares, conditions.flow))

    if law is None:
        return heaviest
    low, high = 0.0, 1.0
    for _ in range(30):  # by false position; the residual is nearly linear
        at_low, at_high = residual(low), residual(high)
        if at_low * at_high >= 0:
            return blend(low if abs(at_low) < abs(at_high) else high)
        share = low + (high - low) * at_low / (at_low - at_high)
        miss = residual(share)
        if abs(miss) < 1e-8:
            break
        low, high = (share, high) if miss * at_low > 0 else (low, share)
    return blend(share)
