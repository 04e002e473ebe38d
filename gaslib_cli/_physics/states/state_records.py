"""The `state` and `machine` records of a state, for solve, simulate and runs over time."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..._data.instance.elements import Arc, Node, Pipe
from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT
from ..._data.records import Record
from ..gases.gas import KILO
from ..laws.friction import mean_pressure
from ..laws.speed_limit import cross_section
from ..machines.diagram import ASSUMED_EFFICIENCY
from ..problems.problem import Problem
from ..switching.modes import ACTIVE, CLOSED
from .operating_points import MachinePoint
from .state import State
from .state_coefficients import in_state

#: The unit of the `power` in a state, and its size in W.
POWER_UNIT, MEGAWATT = "MW", 1e6


class PipeContent(NamedTuple):
    #: In m/s, at the end where the gas is faster.
    speed: float
    #: In normal m3.
    linepack: float
    #: What leaves at its end, if that may differ from what enters.
    flow_out: float | None = None
    #: The gas that leaves it, if that is not the gas that enters it.
    gas_out: Record | None = None


def state_records(
    problem: Problem,
    state: State,
    machines: Sequence[MachinePoint],
    *,
    pipes: Mapping[str, PipeContent] | None = None,
    time: float | None = None,
    ids: Collection[str] | None = None,
) -> Iterator[Record]:
    """The physics and the running stations of the problem must be at this state.

    A run over time gives its `pipes` and its `time`. With `ids`, only their states are written.
    """
    network = problem.network
    common: Record = {"kind": "state", "file": problem.scenario.file}
    common["scenario"] = problem.scenario.id
    if time is not None:
        common["time"] = time
    for name in [*network.nodes, *network.arcs] if ids is None else ids:
        if node := network.nodes.get(name):
            yield {**common, "id": name, "of": node.kind, **_node_fields(problem, state, node)}
            continue
        arc = network.arcs[name]
        record = {**common, "id": name, "of": arc.kind}
        record["flow"] = {"value": state.flows[name], "unit": FLOW_UNIT}
        record["mode"] = state.modes.get(name)
        if name in state.configurations:
            record["configuration"] = state.configurations[name]
        if isinstance(arc, Pipe):
            content = _content(problem, state, arc) if pipes is None else pipes[name]
            if content.flow_out is not None:
                record["flowOut"] = {"value": content.flow_out, "unit": FLOW_UNIT}
            record["speed"] = {"value": content.speed, "unit": "m_per_s"}
            record["linepack"] = {"value": content.linepack, "unit": "m_cube"}
            if content.gas_out:
                record["gasOut"] = content.gas_out
        elif arc.kind == "compressorStation" and record["mode"] == ACTIVE:
            record |= _station_fields(problem, state, arc, machines)
        yield record
    if ids is None:
        for machine in machines:
            yield {**common, **machine.record(problem)}


def records_of_solution(
    problem: Problem, state: State, machines: Sequence[MachinePoint] = ()
) -> list[Record]:
    """For a problem that is not yet at this state."""
    return list(state_records(with_gases_of(problem, state), state, machines))


def with_gases_of(problem: Problem, state: State) -> Problem:
    """The problem at the state, with the energy of the gas even if no law depends on that."""
    if problem.assumptions.has_fixed_laws:
        return problem._replace(physics=problem.physics.at(state.flows))
    return in_state(problem, state)


def power_quantity(watts: float) -> Record | None:
    """None for a source without a calorific value."""
    if not math.isfinite(watts):
        return None
    return {"value": round(watts / MEGAWATT, 9) + 0.0, "unit": POWER_UNIT}


def _node_fields(problem: Problem, state: State, node: Node) -> Record:
    physics = problem.physics
    fields: Record = {"pressure": {"value": state.pressures[node.id], "unit": PRESSURE_UNIT}}
    over_air = round(state.pressures[node.id] - problem.network.air_pressures[node.id], 9)
    fields["gaugePressure"] = {"value": over_air, "unit": PRESSURE_UNIT}
    sign = 1 if node.kind == "source" else -1
    flow = state.flows.get(node.id)
    if flow is None and node.kind != "innode":
        arcs = problem.network.balances[node.id].items()
        flow = round(sign * sum(way * state.flows[arc] for arc, way in arcs), 9) + 0.0
    if flow is not None:
        fields["flow"] = {"value": flow, "unit": FLOW_UNIT}
        fields["power"] = power_quantity(sign * physics.power(node.id, sign * flow))
    return fields | physics.gas_fields(node.id)


def _content(problem: Problem, state: State, pipe: Pipe) -> PipeContent:
    if state.modes.get(pipe.id) == CLOSED:
        return PipeContent(0.0, 0.0)
    ends = state.pressures[pipe.tail], state.pressures[pipe.head]
    area = cross_section(pipe)
    pressure = mean_pressure(*ends)
    stored = problem.physics.stored_gas(pipe, pressure, problem.z_in(pipe, pressure))
    gas = problem.physics.model_gas_in(pipe, round(min(ends), 1))
    volume = max(gas.volume(abs(state.flows[pipe.id]), max(end, 1e-9)) for end in ends)
    return PipeContent(volume / area, stored * area * pipe.length)


def _station_fields(
    problem: Problem, state: State, station: Arc, machines: Sequence[MachinePoint]
) -> Record:
    arc_state = state.of_arc(station)
    if arc_state is None or problem.arcs[station.id].switching is None or arc_state.p_from <= 0:
        return {}
    power = station_power(problem, state, station, machines)
    return {"ratio": arc_state.p_to / arc_state.p_from, "power": power_quantity(power)}


def station_power(
    problem: Problem, state: State, station: Arc, machines: Sequence[MachinePoint]
) -> float:
    """Return its power in W. Where no diagram gives the efficiency, the usual one is assumed."""
    arc_state = state.of_arc(station)
    law = problem.arcs[station.id].switching
    if arc_state is None or law is None:
        return math.nan
    powers = [KILO * machine.power for machine in machines if machine.station == station.id]
    power = sum(powers) if powers else math.nan
    modes = [mode for mode in law.modes if mode.stages]
    if math.isnan(power) and modes:
        job = law.job(min(modes, key=lambda mode: mode.flow.excess(arc_state.flow)), arc_state)
        if job.inlet > 0:
            power = max(job.useful_power(problem.gas_in(station.id)), 0) / ASSUMED_EFFICIENCY
    return power
