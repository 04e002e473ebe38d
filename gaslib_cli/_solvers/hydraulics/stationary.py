"""The stationary state. The flows decide the gases and the gases the flows, in turns."""

from typing import NamedTuple

import numpy as np

from ..._errors import counted, listed
from ..._physics.gases.physics import DetailedPhysics, Physics
from ..._physics.gases.real_gas import RealGas, mixed
from ..._physics.laws.law import Tolerances
from ..._physics.states.state import State
from ..._physics.states.state_coefficients import in_state
from ..._physics.switching.modes import CLOSED
from .boundary_conditions import Phase
from .core import Hydraulics
from .failures import Failure
from .floating_parts import require_idle
from .gas_exchange import GasExchange
from .grid import Grid
from .numbering import Array
from .snapshot import LinkGases, Snapshot

_MOST_ROUNDS = 150
#: A share of the molar mass, and of the total flow.
_SETTLED = 1e-9
#: A gas that comes this near and then makes no progress is left to the tolerance of the laws.
_NEARLY_SETTLED = 2e-4
#: Much less than verify allows for one law, as the errors add up.
_NEARLY_EXACT = Tolerances(pressure=5e-5)
#: In bar. A lower pressure has collapsed.
_COLLAPSED = 1e-3


class StationaryState(NamedTuple):
    snapshot: Snapshot
    #: With the gases of this state.
    physics: Physics
    #: The arc whose gas does not settle, if there is one.
    unsettled: str | None = None


def stationary_state(
    hydraulics: Hydraulics,
    phase: Phase,
    time: float = 0.0,
    guess: Snapshot | None = None,
    *,
    keeps_gases: bool = False,
) -> StationaryState:
    """Its pressures may have collapsed; `require_state` says so. Raises Failure and IllPosed.

    With `keeps_gases`, the gases start as in the `guess`, which is a state of the same scenario.
    """
    problem = hydraulics.problem
    numbering = hydraulics.numbering
    topology = hydraulics.topology(phase)
    physics = problem.physics
    row = phase.rows([time])[0]
    values = phase.values(row, physics)
    table = np.tile(physics.mean[:-1], (len(numbering.arc_ids), 1))
    if keeps_gases and guess and guess.gases:
        table = guess.gases.of_arcs

    def hydraulics_with(table: Array) -> Snapshot:
        gases = None
        if physics.has_local_gas:
            gases = LinkGases(table, table[hydraulics.grid.owners], physics.mean.temperature)
        return hydraulics.step(topology, values, gases, guess, keeps_modes=is_near)

    def mixing_in(snapshot: Snapshot, is_flowing: Array = True) -> Physics:
        flows = dict(zip(numbering.arc_ids, (snapshot.flows[0] * is_flowing).tolist(), strict=True))
        closed = {name for name, mode in snapshot.circuit.mode_names.items() if mode == CLOSED}
        return problem.physics.at(flows, closed)

    def response(table: Array, is_flowing: Array) -> tuple[Array, Array]:
        snapshot = hydraulics_with(table)
        return snapshot.flows[0], _gases_of_arcs(mixing_in(snapshot, is_flowing), table)

    exchange = GasExchange(problem, response)
    is_near = keeps_gases
    is_restless = False
    largest_errors: list[float] = []
    for number in range(_MOST_ROUNDS):
        snapshot = hydraulics_with(table)
        if not snapshot.is_converged:
            return StationaryState(snapshot, physics)
        guess = snapshot
        is_near = True
        physics = mixing_in(snapshot)
        new_values = phase.values(row, physics) if phase.has_amounts else values
        moved = np.abs(
            np.concatenate([new_values.supplies - values.supplies, new_values.flows - values.flows])
        )
        is_balanced = moved.max() <= _SETTLED * np.abs(values.supplies).sum()
        arriving = _gases_of_arcs(physics, table)
        errors = np.abs(arriving[:, 0] / table[:, 0] - 1)
        largest_errors.append(errors.max(initial=0))
        if is_balanced and largest_errors[-1] <= _SETTLED * (1e3 if is_restless else 1):
            return StationaryState(snapshot, physics)
        if largest_errors[-1] <= min(largest_errors):
            nearest = StationaryState(snapshot, physics, numbering.arc_ids[int(errors.argmax())])
        if number > 30 and min(largest_errors[:-15]) < min(
            2 * min(largest_errors), _NEARLY_SETTLED
        ):
            break
        is_restless |= number > 5 and largest_errors[-1] > max(largest_errors[-5] / 2, _SETTLED)
        table = exchange.step(table, snapshot.flows[0], arriving) if is_restless else arriving
        values = new_values
    return nearest


def _gases_of_arcs(physics: Physics, table: Array) -> Array:
    """An arc at rest keeps the gas of the `table`, as far as its neighbours can have left it."""
    gases = physics.by_source.values()
    if not isinstance(physics, DetailedPhysics) or np.allclose([*gases], physics.mean, 1e-12, 0):
        return table
    rows = []
    for arc, molar_mass in zip(physics.network.arcs.values(), table[:, 0].tolist(), strict=True):
        gas = physics.gas_in(arc)
        if possible := physics.possible_gases(arc):
            share = heavier_share(*possible, molar_mass)
            gas = mixed([(possible[0], 1 - share), (possible[1], share)])
        rows.append(gas[:-1])
    return np.array(rows).reshape(table.shape)


def heavier_share(lighter: RealGas, heavier: RealGas, molar_mass: float) -> float:
    """That in the mixture of the two which is nearest to this molar mass."""
    share = (molar_mass - lighter.molar_mass) / (heavier.molar_mass - lighter.molar_mass)
    return float(min(max(share, 0), 1))


def require_state(hydraulics: Hydraulics, state: StationaryState) -> None:
    """Raises Failure or IllPosed, which say where and why there is none."""
    numbering = hydraulics.numbering
    grid = hydraulics.grid
    snapshot = state.snapshot
    if snapshot.is_converged:
        require_idle(numbering, snapshot, is_stationary=True)
    pressures = np.nan_to_num(snapshot.pressures, nan=1.0)
    lowest = numbering.node_ids[pressures.argmin()]
    has_collapsed = pressures <= _COLLAPSED
    if has_collapsed.any() and np.isfinite(snapshot.pressures).all():
        at_ends = has_collapsed[numbering.ends]
        is_edge = (at_ends[0] != at_ends[1]) & ~snapshot.topology.is_closed
        edge = [numbering.arc_ids[arc] for arc in np.flatnonzero(is_edge)]
        count = counted(int(has_collapsed.sum()), "node")
        raise Failure(
            f"The pressure collapses in {listed(edge)}, so {count} would have no pressure. The "
            f"worst is {lowest}. {REMEDY}",
            [*edge[:8], lowest],
        )
    if not snapshot.is_converged:
        raise Failure(
            "Newton's method found no solution. A fixed loss of pressure may contradict the "
            f"settings. The pressure is lowest at {lowest}.",
            [lowest],
        )
    if len(choked := choked_links(grid, snapshot)):
        names = list(dict.fromkeys(numbering.arc_ids[arc] for arc in grid.owners[choked]))
        raise Failure(
            f"The flow chokes in {listed(names)}: the gas would be faster than sound. {REMEDY}",
            names[:8],
        )
    if state.unsettled and _breaks_a_law(hydraulics, snapshot):
        raise Failure(
            f"The gas in {state.unsettled} does not settle: the lighter gas rises against the flow "
            "of the heavier one, so there may be no stationary state.",
            [state.unsettled],
        )


REMEDY = "Set a higher pressure or ratio upstream, or reduce the flow."


def choked_links(grid: Grid, snapshot: Snapshot) -> Array:
    gas = snapshot.gases.in_links if snapshot.gases else None
    flows = snapshot.link_flows[: grid.size]
    return grid.is_choked(snapshot.link_pressures, snapshot.stored, flows, gas).nonzero()[0]


def _breaks_a_law(hydraulics: Hydraulics, snapshot: Snapshot) -> bool:
    """Where a flow turns round no gas fits, but hardly any flows. So the laws decide."""
    numbering = hydraulics.numbering
    state = State(
        dict(zip(numbering.node_ids, snapshot.pressures.tolist(), strict=True)),
        dict(zip(numbering.arc_ids, snapshot.flows[0].tolist(), strict=True)),
        snapshot.circuit.mode_names,
        {},
    )
    problem = in_state(hydraulics.problem, state)
    for name, model in problem.arcs.items():
        law = model.equation
        arc_state = state.of_arc(model.arc)
        is_open = state.modes.get(name) != CLOSED
        if law and arc_state and is_open and law.violation(arc_state, _NEARLY_EXACT):
            return True
    return False
