"""The `state`, `machine` and `law` records, for solve, simulate and transient alike."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT, Arc, Node, Pipe
from ..._data.records import Record
from ..._data.records.results import STATE_QUANTITIES
from ..devices.load_sharing import LoadSharing
from ..devices.machines import ASSUMED_EFFICIENCY, DIAGRAM_TOLERANCE, Load
from ..devices.modes import ACTIVE, CLOSED, Compressor, Mode
from ..gases.gas import KILO, ModelGas
from ..laws.friction import mean_pressure
from ..laws.law import Tolerances
from ..laws.mode_law import ModeLaw
from ..laws.speed_limit import cross_section
from ..problems.problem import Problem
from .state import State, in_state

_PER_MINUTE = 60
_QUANTITIES = STATE_QUANTITIES["machine"]


class MachinePoint(NamedTuple):
    """In the units of a `machine` record. What cannot be known is NaN or None."""

    station: str
    id: str | None
    volumeFlow: float
    head: float
    speed: float
    power: float
    fuel: float
    ratio: float
    efficiency: float
    withinDiagram: bool | None

    def record(self, problem: Problem) -> Record:
        record = {"kind": "machine", "file": problem.scenario.file, "scenario": problem.scenario.id}
        fields: Record = self._asdict()
        for name, value in fields.items():
            if isinstance(value, float) and not math.isfinite(value):
                fields[name] = None
            elif name in _QUANTITIES:
                fields[name] = {"value": value, "unit": _QUANTITIES[name].usual_unit}
        return record | fields


def machine_point(
    station: str, compressor: Compressor, load: Load, gas: ModelGas, *, assumes_efficiency: bool
) -> MachinePoint:
    """With `assumes_efficiency`, a machine that need not stay in its diagram has a constant one."""
    diagram = compressor.diagram
    volume = load.volume(gas)
    speed = efficiency = math.nan
    is_within = None
    if diagram:
        speed, margins = diagram.best_speed(load)
        is_within = -min(margins.values()) <= DIAGRAM_TOLERANCE
        efficiency = diagram.efficiency(volume, speed)
        if not (is_within or (speed > 0 and 0 < efficiency <= 1)):  # far outside the fits
            speed = efficiency = math.nan
    if assumes_efficiency and not compressor.is_exact:
        efficiency = diagram.constant_efficiency if diagram else ASSUMED_EFFICIENCY
    power = max(load.useful_power(gas), 0) / efficiency if efficiency > 0 else math.nan
    fuel = max(diagram.drive.fuel(power), 0.0) if diagram else math.nan
    return MachinePoint(
        station,
        compressor.id if diagram else None,
        volume,
        load.head(gas) / KILO,
        speed * _PER_MINUTE,
        power / KILO,
        fuel / KILO,
        load.outlet / load.inlet,
        efficiency,
        is_within,
    )


def running_stations(problem: Problem, state: State) -> Iterator[tuple[str, ModeLaw, Mode]]:
    """Each station that the state calls active, with the mode that fits its flow best."""
    for name, mode in state.modes.items():
        model = problem.arcs.get(name)
        law = model.switching if model and mode == ACTIVE else None
        arc_state = state.of_arc(law.arc) if law else None
        if (
            law
            and arc_state
            and (modes := [each for each in law.stated_modes(arc_state) if each.stages])
        ):
            yield name, law, min(modes, key=lambda each: each.flow.excess(arc_state.flow))


def machine_points(
    problem: Problem, state: State, *, assumes_efficiency: bool = False
) -> list[MachinePoint]:
    points = []
    for name, law, mode in running_stations(problem, state):
        arc_state = state.of_arc(law.arc)
        assert arc_state is not None
        compressors = mode.compressors
        loads = arc_state.loads
        if not loads or not (assumes_efficiency or _are_within_diagrams(compressors, loads)):
            job = law.job(mode, arc_state)
            sharing = LoadSharing(*Tolerances()[:2], uses_diagrams=True).best(mode.stages, job)
            if sharing.shortfall <= 0 or not loads:
                loads = sharing.loads
        for each in compressors:
            if loads[each.id].inlet > 0:
                points.append(
                    machine_point(
                        name,
                        each,
                        loads[each.id],
                        problem.gas_in(name),
                        assumes_efficiency=assumes_efficiency,
                    )
                )
    return points


def _are_within_diagrams(compressors: list[Compressor], loads: Mapping[str, Load]) -> bool:
    return all(
        compressor.diagram.violation(loads[compressor.id]) <= DIAGRAM_TOLERANCE
        for compressor in compressors
        if compressor.diagram
    )


# The `state` and `machine` records of a state, for solve, simulate and runs over time.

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


# Each arc's coefficients, for those who write their own model. All is in bar and 1000 m3/h.


def law_records(problem: Problem) -> Iterator[Record]:
    common = {"kind": "law", "file": problem.scenario.file, "scenario": problem.scenario.id}
    for name, model in problem.arcs.items():
        arc = model.arc
        numbers = dict[str, float]()
        for law in model.laws:
            numbers |= law.record()
        for side, node in (("from", arc.tail), ("to", arc.head)):
            numbers[f"{side}PressureMin"], numbers[f"{side}PressureMax"] = problem.z_ranges[node]
        record: Record = {**common, "id": name, "of": arc.kind, "from": arc.tail, "to": arc.head}
        record |= {key: value for key, value in numbers.items() if math.isfinite(value)}
        if model.is_switched:
            modes = (":".join(filter(None, (m.name, m.configuration))) for m in model.modes)
            record["modes"] = list(dict.fromkeys(modes))
        yield record
