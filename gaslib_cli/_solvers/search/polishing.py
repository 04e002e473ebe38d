"""Makes a state one that an operator would accept, as far as that takes only small changes."""

from ..._physics.bounding.big_m import binary
from ..._physics.machines.diagram import DIAGRAM_TOLERANCE
from ..._physics.switching.modes import BYPASS, CLOSED
from ..deadline import Deadline
from .search import Found, Search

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
