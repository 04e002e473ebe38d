"""A snapshot as the checks and the records take it: with ids, modes, machines and gases."""

import math
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

import numpy as np

from ..._data.format.quantities import POWER_FLOW
from ..._data.instance.network import Pipe
from ..._data.records import Record
from ..._physics.devices.load_sharing import LoadSharing
from ..._physics.devices.modes import ACTIVE, Mode
from ..._physics.gases.blending import STILL
from ..._physics.gases.gas import KILO, THOUSAND_PER_HOUR
from ..._physics.gases.physics import Physics, per_volume
from ..._physics.gases.real_gas import RealGas
from ..._physics.laws import ArcModel
from ..._physics.laws.law import ArcState, Tolerances
from ..._physics.laws.mode_law import ModeLaw
from ..._physics.laws.speed_limit import cross_section
from ..._physics.problems.problem import Problem
from ..._physics.states.records import (
    MachinePoint,
    PipeContent,
    machine_points,
    state_records,
    station_power,
)
from ..._physics.states.state import State, model_at
from ..hydraulics.core import Hydraulics
from ..hydraulics.devices import BACKWARDS
from ..hydraulics.numbering import Array
from ..hydraulics.step_equations import Snapshot
from .gas_transport import TravellingGases

_TOLERANCES = Tolerances()


class Observation:
    def __init__(
        self,
        hydraulics: Hydraulics,
        snapshot: Snapshot,
        physics: Physics,
        time: float | None = None,
    ) -> None:
        """`physics` has the gases of this snapshot. A stationary state has no `time`."""
        self._hydraulics = hydraulics
        self.numbering = hydraulics.numbering
        self.snapshot = snapshot
        self.physics = physics
        self.time = time
        self._arcs: dict[str, tuple[ArcModel, ArcState]] = {}

    @cached_property
    def _with_gases(self) -> Problem:
        return self._hydraulics.problem._replace(physics=self.physics)

    def arc(self, name: str) -> tuple[ArcModel, ArcState]:
        """Its laws at this state; and its state, with the configuration that suits it best."""
        if name not in self._arcs:
            snapshot = self.snapshot
            place = self.numbering.arc[name]
            p_from, p_to = snapshot.pressures[self.numbering.ends[:, place]].tolist()
            mode = snapshot.circuit.mode_names.get(name)
            state = ArcState(p_from, p_to, round(snapshot.flows.item(0, place), 9) + 0.0, mode)
            model = self._hydraulics.problem.arcs[name]
            if not self._hydraulics.problem.assumptions.has_fixed_laws:
                model = model_at(self.physics, model, state)
            if mode == ACTIVE and model.switching:
                modes = _running_modes(model, snapshot.topology.settings[name].configuration)
                if len(modes) == 1:  # the check of most steps ends before it needs the loads
                    state = state._replace(configuration=modes[0].configuration)
                else:
                    state = _with_machines(model.switching, state, modes)
            self._arcs[name] = model, state
        return self._arcs[name]

    def _with_loads(self, station: str) -> ArcState:
        model, state = self.arc(station)
        if state.loads or not model.switching:
            return state
        return _with_machines(model.switching, state, _running_modes(model, state.configuration))

    def operating_flows(self) -> Array:
        """In m3/s, at both ends of each arc."""
        snapshot = self.snapshot
        ends = self.numbering.ends
        if snapshot.gases is None:
            return snapshot.flows * self.physics.model_gas.volumes(snapshot.pressures)[ends]
        stored = self.gases_at_ends().stored(snapshot.pressures[ends])
        return snapshot.flows * THOUSAND_PER_HOUR / stored

    def gases_at_ends(self) -> RealGas:
        """With the detailed physics, those at the start and at the end of each arc."""
        gases = self.snapshot.gases
        grid = self._hydraulics.grid
        assert gases is not None
        table = np.array([gases.of_arcs] * 2)
        table[:, grid.places] = gases.of_links[[grid.first, grid.last]]
        return gases.gas(table)

    @cached_property
    def _stations(self) -> list[str]:
        """Those that run."""
        arcs = self.numbering.network.arcs
        modes = self.snapshot.circuit.mode_names
        active = (name for name, mode in modes.items() if mode == ACTIVE)
        return [name for name in active if arcs[name].kind == "compressorStation"]

    @cached_property
    def problem(self) -> Problem:
        """With its gases and its running stations at this state."""
        problem = self._with_gases
        if problem.assumptions.has_fixed_laws or not self._stations:
            return problem
        stations = {name: self.arc(name)[0] for name in self._stations}
        return problem._replace(arcs={**problem.arcs, **stations})

    @cached_property
    def state(self) -> State:
        snapshot = self.snapshot
        numbering = self.numbering
        arc_flows = snapshot.flows[0].round(9) + 0.0
        # A device does not shut for a backward flow that is only rounding.
        devices = snapshot.topology.devices.places
        arc_flows[devices[(arc_flows[devices] < 0) & (arc_flows[devices] >= BACKWARDS)]] = 0
        flows = dict(zip(numbering.arc_ids, arc_flows.tolist(), strict=True))
        node_flows = (numbering.signs * snapshot.supplies).round(9) + 0.0
        for node, flow in zip(numbering.network.nodes.values(), node_flows.tolist(), strict=True):
            if node.kind != "innode" or abs(flow) > STILL:
                flows[node.id] = flow
        running = {name: self._with_loads(name) for name in self._stations}
        return State(
            dict(zip(numbering.node_ids, snapshot.pressures.tolist(), strict=True)),
            flows,
            snapshot.circuit.mode_names,
            {name: each.configuration for name, each in running.items() if each.configuration},
            {name: each.loads for name, each in running.items() if each.loads},
        )

    @cached_property
    def _machines(self) -> list[MachinePoint]:
        return machine_points(self.problem, self.state)

    def station_duties(self) -> dict[str, tuple[float, ...]]:
        """Return by running station the numbers that its power follows: flow, inlet and rise."""
        snapshot = self.snapshot
        duties: dict[str, tuple[float, ...]] = {}
        for name in self._stations:
            place = self.numbering.arc[name]
            inlet, outlet = snapshot.pressures[self.numbering.ends[:, place]].tolist()
            duties[name] = snapshot.flows.item(0, place), inlet, outlet - inlet
        return duties

    def station_powers(self) -> Array:
        """Return the power of all stations and that of their fuel, in W."""
        watts = np.zeros(2)
        for name in self._stations:
            machines = [each for each in self._machines if each.station == name]
            arc = self.numbering.network.arcs[name]
            watts[0] += station_power(self.problem, self.state, arc, machines)
            watts[1] += sum(KILO * each.fuel for each in machines)
        return watts

    @property
    def has_moving_gases(self) -> bool:
        return isinstance(self.physics, TravellingGases) and not self.physics.has_one_gas

    def calorific_values(self) -> Array:
        """Return by node the J in a normal m3 of its gas."""
        return joules_per_volume(self.physics.gases_at(self.numbering.node_ids))

    def stored_energy(self) -> float:
        """Return the J in all pipes."""
        snapshot = self.snapshot
        if snapshot.gases:
            values = joules_per_volume(snapshot.gases.in_links)
        else:
            values = self.calorific_values()[self.numbering.ends[0, self._hydraulics.grid.owners]]
        return float(snapshot.stored.sum(axis=0) @ values)

    @cached_property
    def _pipes(self) -> dict[str, PipeContent]:
        snapshot = self.snapshot
        grid = self._hydraulics.grid
        linepacks = np.bincount(grid.owners, snapshot.stored.sum(axis=0), len(self.numbering.arc))
        volumes = np.abs(self.operating_flows()).max(axis=0).round(12)
        columns = np.array([volumes, linepacks, snapshot.flows[1].round(9) + 0.0])[:, grid.places]
        physics = self.physics
        gases = physics.unlike_outflows(snapshot) if isinstance(physics, TravellingGases) else {}
        return {
            arc.id: PipeContent(volume / cross_section(arc), linepack, flow_out, gases.get(arc.id))
            for arc, (volume, linepack, flow_out) in zip(grid.arcs, columns.T.tolist(), strict=True)
            if isinstance(arc, Pipe)
        }

    def records(self, ids: Collection[str] | None = None) -> Iterator[Record]:
        """The `state` and `machine` records; or only the states of these ids."""
        has_arcs = ids is None or not self.numbering.arc.keys().isdisjoint(ids)
        return state_records(
            self.problem,
            self.state,
            self._machines if has_arcs else (),
            pipes=self._pipes if has_arcs and self.time is not None else None,
            time=None if self.time is None else plain_time(self.time),
            ids=ids,
        )


def operating_flows(observations: Sequence[Observation], pressures: Array, flows: Array) -> Array:
    """Those of many observations, whose pressures and flows are given as one array each."""
    first = observations[0]
    gases = first.snapshot.gases
    if gases and any(each.snapshot.gases is not gases for each in observations):
        return np.array([observation.operating_flows() for observation in observations])
    if gases:
        stored = first.gases_at_ends().stored(pressures[:, first.numbering.ends])
        return flows * THOUSAND_PER_HOUR / stored
    return flows * first.physics.model_gas.volumes(pressures)[:, first.numbering.ends]


def joules_per_volume(gas: RealGas) -> Array:
    return per_volume(gas, POWER_FLOW) / THOUSAND_PER_HOUR


def plain_time(time: float) -> float:
    return int(time) if time == int(time) else time


def _running_modes(model: ArcModel, configuration: str | None) -> list[Mode]:
    modes = [mode for mode in model.modes if mode.stages]
    return [mode for mode in modes if mode.configuration == configuration] or modes


def _with_machines(law: ModeLaw, state: ArcState, modes: Sequence[Mode]) -> ArcState:
    """The first of these modes that can do the job, or else the one that comes closest."""
    if not modes:
        return state
    least = max(min(mode.flow.excess(state.flow) for mode in modes), 0)
    best = state
    least_shortfall = math.inf
    for mode in modes:
        if mode.piece and mode.flow.excess(state.flow) > least:
            continue
        sharing = LoadSharing(*_TOLERANCES[:2]).best(mode.stages, law.job(mode, state))
        if best is state or sharing.shortfall < least_shortfall:
            best = state._replace(configuration=mode.configuration, loads=sharing.loads)
            least_shortfall = sharing.shortfall
        if least_shortfall <= 0:
            break
    return best
