"""The stationary state. The flows decide the gases and the gases the flows, in turns."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._errors import counted, listed
from ..._physics.devices.modes import CLOSED
from ..._physics.gases.physics import DetailedPhysics, Physics
from ..._physics.gases.real_gas import RealGas, mixed
from ..._physics.laws.law import Tolerances, gauge_share
from ..._physics.states.range_of_validity import require_gas
from .boundary_conditions import Phase, SetValues
from .buoyancy import Buoyancy
from .core import Hydraulics, require_idle
from .grid import Grid
from .numbering import Array, Failure, Numbering
from .step_equations import LinkGases, Snapshot

#: Of taking turns, and of those in which flows and gases are solved together.
_MOST_ROUNDS, _MOST_JOINT_ROUNDS = 150, 25
#: A share of the molar mass, and of the total flow.
_SETTLED = 1e-9
#: As a share of verify's tolerance for one law. It is much less, as the errors add up.
_EXACT, _NEARLY_EXACT = 1e-3, 5e-2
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

    owners = hydraulics.grid.owners
    is_near = keeps_gases
    buoyancy = settled_flows = None
    errors_so_far: list[float] = []
    joint_errors: list[float] = []
    while len(errors_so_far) < _MOST_ROUNDS and len(joint_errors) < _MOST_JOINT_ROUNDS:
        gases = None
        if physics.has_local_gas and not problem.is_in_state:
            gases = LinkGases(table, table[owners], physics.mean.temperature, settled_flows)
        snapshot = hydraulics.step(topology, values, gases, guess, keeps_modes=is_near)
        if not snapshot.is_converged:
            return StationaryState(snapshot, physics)
        guess = snapshot
        is_near = True
        physics = _mixing_in(hydraulics, snapshot)
        old_values = values
        values = phase.values(row, physics) if phase.has_amounts else values
        is_balanced = _are_alike(old_values, values, 1e3 if buoyancy else 1)
        is_balanced &= not gases or abs(physics.mean.temperature - gases.temperature) < 1e-6
        arriving = _gases_of_arcs(physics, table) if gases else table
        errors = np.abs(arriving[:, 0] / table[:, 0] - 1)
        if buoyancy:  # a pipe at rest, or nearly so, has no one gas, so the laws decide
            errors = _law_errors(buoyancy, snapshot, arriving, numbering)
            joint_errors.append(errors.max())
        errors_so_far.append(errors.max(initial=0))
        if is_balanced and errors_so_far[-1] <= (_EXACT if buoyancy else _SETTLED):
            return StationaryState(snapshot, physics)
        if errors_so_far[-1] <= min(joint_errors or errors_so_far):
            is_close = buoyancy is not None and is_balanced and errors_so_far[-1] <= _NEARLY_EXACT
            unsettled = None if is_close else numbering.arc_ids[int(errors.argmax())]
            nearest = StationaryState(snapshot, physics, unsettled)
        if not buoyancy and _is_restless(errors_so_far) and snapshot.pressures.min() > _COLLAPSED:
            buoyancy = Buoyancy(hydraulics, snapshot)
        table = arriving
        if buoyancy:
            table, flows = buoyancy.settled(snapshot, physics, values)
            settled_flows = flows[owners]
    return nearest


def _mixing_in(hydraulics: Hydraulics, snapshot: Snapshot) -> Physics:
    flows = dict(zip(hydraulics.numbering.arc_ids, snapshot.flows[0].tolist(), strict=True))
    closed = {name for name, mode in snapshot.circuit.mode_names.items() if mode == CLOSED}
    return hydraulics.problem.physics.at(flows, closed)


def _are_alike(old: SetValues, new: SetValues, times: float) -> bool:
    moved = np.abs(np.concatenate([new.supplies - old.supplies, new.flows - old.flows]))
    return bool(moved.max() <= times * _SETTLED * np.abs(old.supplies).sum())


def _is_restless(errors: Sequence[float]) -> bool:
    """Whether taking turns makes too little progress."""
    return len(errors) > 3 and errors[-1] > max(errors[-3] / 3, 1e3 * _SETTLED)


def _law_errors(
    buoyancy: Buoyancy, snapshot: Snapshot, table: Array, numbering: Numbering
) -> Array:
    """By arc, as shares of verify's tolerance."""
    ends = snapshot.pressures[numbering.ends]
    tolerance = Tolerances().pressure * gauge_share(ends.min(axis=0)).clip(0.01)
    return np.abs(buoyancy.residuals(snapshot, table)) / (ends.sum(axis=0) * tolerance)


def _gases_of_arcs(physics: Physics, table: Array) -> Array:
    """An arc at rest keeps the gas of the `table`, as far as its neighbours can have left it."""
    if not isinstance(physics, DetailedPhysics) or physics.has_one_gas:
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
    held = snapshot.values.pressures
    highest = np.maximum(held, np.nan_to_num(snapshot.pressures)) if snapshot.is_converged else held
    require_gas(
        hydraulics.problem._replace(physics=state.physics),
        lambda: dict(zip(numbering.node_ids, highest.tolist(), strict=True)),
        "these settings give it more",
    )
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
    if state.unsettled:
        raise Failure(
            f"The gas in {state.unsettled} does not settle: the lighter gas rises against the flow "
            "of the heavier one, and no stationary state was found.",
            [state.unsettled],
        )


REMEDY = "Set a higher pressure or ratio upstream, or reduce the flow."


def choked_links(grid: Grid, snapshot: Snapshot) -> Array:
    gas = snapshot.gases.in_links if snapshot.gases else None
    flows = np.tile(snapshot.link_flows[: grid.size], (2, 1))
    flows[0, grid.first], flows[1, grid.last] = snapshot.flows[:, grid.places]
    return grid.is_choked(snapshot.link_pressures, snapshot.stored, flows, gas).nonzero()[0]
