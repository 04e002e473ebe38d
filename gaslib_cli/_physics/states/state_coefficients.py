"""A problem with the coefficients that its laws have in one state."""

from ..._data.instance.elements import Pipe
from ..gases.gas import HIGHEST_PRESSURE
from ..gases.physics import DetailedPhysics
from ..gases.real_gas import RealGas, mixed
from ..laws import ArcModel
from ..laws.law import ArcState, Conditions
from ..problems.problem import Problem
from ..problems.supplies import with_volumes
from ..switching.modes import ACTIVE
from .state import State


def in_state(problem: Problem, state: State, *, all_stations: bool = False) -> Problem:
    """Without `all_stations`, only those that may run get the gas at their inlet."""
    if problem.assumptions.has_fixed_laws or problem.is_in_state:
        return problem
    physics = problem.physics.at(state.flows, state.closed_arcs)
    problem = problem._replace(physics=physics)
    arcs = dict(problem.arcs)
    for name, model in problem.arcs.items():
        if arc_state := state.of_arc(model.arc):
            may_run = all_stations or arc_state.mode in (None, ACTIVE)
            arcs[name] = model_at(problem, model, arc_state, may_run=may_run)
    if physics.has_local_gas and problem.amounts:
        problem = with_volumes(problem)
    return problem._replace(arcs=arcs, is_in_state=True)


def model_at(
    problem: Problem, model: ArcModel, state: ArcState, *, may_run: bool, digits: int = 5
) -> ArcModel:
    """The physics of the problem must know the gases of this state.

    Machines get their gas to so many `digits`, so that like states share their envelopes.
    """
    physics = problem.physics
    p_from, p_to = (min(max(pressure, 1e-6), 2 * HIGHEST_PRESSURE) for pressure in state[:2])
    conditions = Conditions(p_from, p_to, state.flow)
    if not isinstance(physics, DetailedPhysics):
        return model.under(conditions)
    gas = physics.gas_in(model.arc)
    if may_run and any(mode.machine_conditions for mode in model.modes):
        rounded = RealGas(*(float(f"{value:.{digits}g}") for value in gas))
        model = problem.station_with(model.arc, rounded.near(round(p_from)))
    if isinstance(model.arc, Pipe) and (possible := physics.possible_gases(model.arc)):
        gas = _gas_at_rest(model, conditions, *possible)
    return model.under(conditions._replace(gas=gas))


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
