"""A problem with the coefficients that its laws have in one state."""

from .blending import Blend
from .gas import HIGHEST_PRESSURE
from .laws.law import Conditions
from .modes import ACTIVE
from .problem import Problem
from .real_gas import RealGas
from .state import State
from .supplies import with_nominated


def at_state(problem: Problem, state: State, *, all_stations: bool = False) -> Problem:
    """Without `all_stations`, only those that may run get the gas at their inlet."""
    if problem.assumptions.has_fixed_laws or problem.is_at_state:
        return problem
    feeds, network = problem.feeds, problem.network
    blend, arcs = feeds and Blend(network, feeds, state.flows), dict(problem.arcs)
    for name, model in problem.arcs.items():
        own = state.of_arc(model.arc)
        if own is None:
            continue
        p_from, p_to = (min(max(pressure, 1e-6), 2 * HIGHEST_PRESSURE) for pressure in own[:2])
        gas = blend.gas_in(model.arc) if blend else None
        may_run = all_stations or own.mode in (None, ACTIVE)
        if (
            gas
            and may_run
            and problem.station_with
            and any(m.machine_conditions for m in model.modes)
        ):
            # Rounded, so that states which are nearly the same share their envelopes.
            rounded = RealGas(*(float(f"{value:.5g}") for value in gas))
            model = problem.station_with(model.arc, rounded.near(round(p_from)))
        arcs[name] = model.under(Conditions(p_from, p_to, own.flow, gas))
    if feeds and blend and feeds.amounts:
        nominated = dict(problem.nominated)
        for name, (dimension, (low, high)) in feeds.amounts.items():
            nominated[name] = (
                blend.supply(name, dimension, low),
                blend.supply(name, dimension, high),
            )
        problem = with_nominated(problem, nominated)
    return problem._replace(arcs=arcs, is_at_state=True, blend=blend)
