"""A problem with the coefficients that its laws have in one state."""

from ..._data.instance.elements import Pipe
from ..gases.blending import AT_REST
from ..gases.physics import DetailedPhysics, Physics
from ..gases.real_gas import RealGas, mixed
from ..laws import ArcModel
from ..laws.law import ArcState, Conditions, conditions_at
from ..problems.problem import Problem
from ..problems.supplies import with_volumes
from .state import State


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
