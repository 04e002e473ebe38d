"""Makes a state better: by its objective, and as an operator would want it."""

from collections.abc import Callable

import numpy as np

from ..._physics.devices.machines import DIAGRAM_TOLERANCE
from ..._physics.devices.modes import BYPASS, CLOSED
from ..._physics.problems.equations import binary
from ..deadline import Deadline
from ..programs.highs import optimise
from ..programs.linearisation import SLACK_COST
from ..programs.program import Array, Program, Terms
from .search import Found, Search

# Improves the objective of a state while its switches stay, by a trust-region method.
#
# Each round solves the linearised program with the objective, within a box round the point.
# Newton's method then brings the point back to the laws. The box shrinks whenever that is no
# improvement.

_ROUNDS = 40
#: As shares of the range of each flow and pressure.
_FIRST_RADIUS, _LAST_RADIUS = 0.1, 2e-5


def improved(
    search: Search,
    found: Found,
    value_of: Callable[[Found], float],
    gradient: Callable[[Array], Terms],
    deadline: Deadline,
) -> Found:
    """`value_of` is to be minimised. `gradient` is that of a multiple of it, at some values."""
    system = search.system
    values = search.values(found.point)
    radius = _FIRST_RADIUS
    best = value_of(found)
    for _ in range(_ROUNDS):
        slopes = gradient(values)
        linear = linear_step(search, values, slopes, best, radius)
        solution = optimise(linear, system.substitution, deadline).values
        if solution is None:
            break
        gain = sum(slope * (values[column] - solution[column]) for column, slope in slopes.items())
        if gain <= 1e-6 * abs(best):
            break
        step = search.converge(solution[: len(values)], deadline)
        candidate = search.accepted(step, deadline)
        if step and candidate and value_of(candidate) < best - 0.1 * gain:
            found = candidate
            best = value_of(candidate)
            values = step.values
            radius = min(2 * radius, 1)
        else:
            radius /= 4
        if radius < _LAST_RADIUS or deadline.has_passed:
            break
    return found


def linear_step(
    search: Search, values: Array, slopes: Terms, size: float, radius: float, damping: float = 1
) -> Program:
    """The program of one round. `size` is about that of the objective."""
    system = search.system
    fixed = search.inner.with_integers_fixed(values)
    columns = np.array([square.x for square in system.squares], dtype=int)
    widths = (fixed.high - fixed.low)[columns].clip(max=max(system.problem.total_flow, 100))
    low, high = fixed.low.copy(), fixed.high.copy()
    low[columns] = np.maximum(low[columns], values[columns] - radius * widths - 1e-4)
    high[columns] = np.minimum(high[columns], values[columns] + radius * widths + 1e-4)
    # The objective must matter more than moving, and much less than the laws.
    scale = SLACK_COST / max(abs(size), 1e-9)
    priced = fixed._replace(low=low, high=high).with_cost({c: scale * a for c, a in slopes.items()})
    return search.linearisation.linearised(
        priced, values, 1e-3, damping=damping, with_diagrams=search.with_diagrams
    )


# Makes a state one that an operator would accept, as far as that takes only small changes.

#: In bar. With more slack than this at its first step, a change is given up.
_HOPELESS = 30.0


def with_fewer_stations(search: Search, found: Found, deadline: Deadline) -> Found:
    """Stops each station that can simply be bypassed or closed."""
    for station in list(found.state.loads):
        found = _with_station_off(search, found, station, deadline) or found
    # Where decisions tie a station to its valves, only the whole group can stop it.
    system = search.system
    tied = {s.id for group in system.problem.groups for d in group.decisions for s in d.switches}
    priced = search.inner.with_cost(search.station_costs())
    while any(name in tied and _idle_modes(search, name) for name in found.state.loads):
        flipped = search.linearisation.flip_switches(priced, search.values(found.point), deadline)
        better = None if flipped is None else search.state_from(flipped, deadline)
        if better is None or better.running_stations >= found.running_stations:
            break
        found = better
    return found


def _idle_modes(search: Search, station: str) -> list[str]:
    modes = search.system.problem.arcs[station].modes
    return [binary(mode) for name in (BYPASS, CLOSED) for mode in modes if mode.name == name]


def _with_station_off(
    search: Search, found: Found, station: str, deadline: Deadline
) -> Found | None:
    for idle in _idle_modes(search, station):
        point = {key: value for key, value in found.point.items() if key[0] != station}
        values = search.values(point | {(station, idle): 1.0})
        if better := search.state_from(values, deadline, give_up=_HOPELESS):
            return better
    return None


def within_diagrams(search: Search, found: Found, deadline: Deadline) -> Found:
    """Moves the machines from their envelopes into their diagrams, if the same setting can."""
    if search.with_diagrams:
        return found
    is_outside = False
    for machine in search.system.machines:
        load = found.state.loads.get(machine.station, {}).get(machine.compressor.id)
        diagram = machine.compressor.diagram
        is_outside |= bool(load and diagram and diagram.violation(load) > DIAGRAM_TOLERANCE)
    if not is_outside:
        return found
    values = search.values(found.point)
    step = search.linearisation.converge(search.inner, values, deadline, with_diagrams=True)
    return search.accepted(step, deadline) or found
