"""The question whether a scenario can be transported, with all its numbers."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from ..._data.instance.infrastructure import Decision, DecisionGroup, Switch
from ..._data.instance.network import Network, Pipe
from ..._data.instance.scenario import Scenario
from ..algebra.linear import Range, hull
from ..devices.modes import Compressor
from ..gases.blending import usable_pressures
from ..gases.gas import BAR, Leeway, ModelGas
from ..gases.physics import DetailedPhysics, Physics
from ..laws import ArcModel
from ..laws.friction import pipe_z
from ..laws.law import Domain, Tolerances, gauge_share
from .assumptions import LOCAL, Assumptions
from .field_limits import FieldLimit


class DecisionModel(NamedTuple):
    decision: Decision
    #: Those of its switches whose arc the net has.
    switches: tuple[Switch, ...]


class GroupModel(NamedTuple):
    group: DecisionGroup
    decisions: tuple[DecisionModel, ...]


class FreeFactor(NamedTuple):
    """Some supplies depend on one more unknown, the factor."""

    range: Range
    #: By node, what enters in addition to its base at the factor 1.
    nominated: Mapping[str, Range]
    base: Mapping[str, float] = {}
    #: Or else the nodes whose withdrawals add up to the factor, beyond their base.
    summed: Collection[str] = ()

    @property
    def nodes(self) -> Collection[str]:
        return self.summed or self.nominated


#: By node, the least and the most that enters.
Nominated = Mapping[str, tuple[float, float]]


def net_tolerance(network: Network) -> float:
    """In bar, the largest `bound_tolerance` of any node in any physics."""
    return Tolerances().pressure * float(gauge_share(network.highest_pressure / BAR))


class Problem(NamedTuple):
    network: Network
    scenario: Scenario
    assumptions: Assumptions
    physics: Physics
    #: By node. A range may be empty, and then there is no state.
    pressures: Mapping[str, Range]
    supplies: Mapping[str, Range]
    arcs: Mapping[str, ArcModel]
    groups: tuple[GroupModel, ...]
    #: The pressure ranges that z is taken from.
    z_ranges: Mapping[str, Range]
    #: Sentences on what the model had to assume about this data, or does not use.
    notes: tuple[str, ...]
    #: Further such sentences, each with the stations that have to run for it to matter.
    station_notes: Mapping[str, Sequence[str]]
    #: What the scenario lets enter at the nodes that it names, whatever the net allows.
    nominated: Nominated
    #: By node, the nominations in kg/s or W: the dimension, and what enters.
    amounts: Mapping[str, tuple[str, Range]]
    limits: tuple[FieldLimit, ...] = ()
    factor: FreeFactor | None = None
    #: If an objective has changed the nomination, this does so again with new volumes of `amounts`.
    renominate: "Callable[[Problem, Nominated], Problem] | None" = None
    #: Whether its laws are those of one state, or enclose those of all states.
    is_in_state: bool = False

    @property
    def has_fixed_laws(self) -> bool:
        """Whether the shortcuts of its laws hold, so that solvers can take it as it is."""
        return self.is_in_state or self.assumptions.has_fixed_laws

    @property
    def tolerances(self) -> Tolerances:
        """The default ones. That of the flow is less in a net with less than 1000 m3/h."""
        flow = Tolerances().flow * min(max(self.total_flow, 1e-3), 1)
        return Tolerances(flow=flow, follows_gauge=self.physics.has_local_gas)

    def bound_tolerance(self, bound: Any) -> Any:
        """In bar, by how much an exact state may pass this bound on a pressure, or these bounds."""
        if self.physics.has_local_gas:
            return Tolerances().pressure * gauge_share(bound)
        return net_tolerance(self.network)

    def margin_at(self, margin: float, pressure: float) -> float:
        """What is left of a proof's margin at this pressure."""
        return Tolerances(margin, follows_gauge=self.physics.has_local_gas).at(pressure).pressure

    @property
    def gas(self) -> ModelGas:
        return self.physics.model_gas

    def z_in(self, pipe: Pipe, pressure: float | None = None) -> float:
        """That of the official physics. A local z needs the mean `pressure` of the pipe."""
        assumptions = self.assumptions
        if pressure and assumptions.compressibility == LOCAL and not assumptions.sound_speed:
            return self.gas.z(pressure)
        ranges = self.z_ranges[pipe.tail], self.z_ranges[pipe.head]
        return pipe_z(self.gas, *ranges, assumptions.sound_speed)

    def notes_for(self, stations: Collection[str]) -> list[str]:
        """Those that matter for an answer that rests on the machines of these stations."""
        notes = self.station_notes.items()
        return [*self.notes, *(note for note, about in notes if any(n in stations for n in about))]

    def gas_in(self, station: str) -> ModelGas:
        """That of its machines."""
        modes = self.arcs[station].modes
        diagrams = (compressor.diagram for mode in modes for compressor in mode.compressors)
        if diagram := next(filter(None, diagrams), None):
            return diagram.gas
        arc = self.arcs[station].arc
        return self.physics.model_gas_in(arc, min(self.pressures[arc.tail].high, 70))

    def leeway_in(self, station: str, compressor: Compressor) -> Leeway:
        """How far the true gas in this machine may be from `gas_in`, in any of its modes."""
        if not isinstance(self.physics, DetailedPhysics):
            return Leeway()
        model = self.arcs[station]
        if compressor.diagram is None:
            pressures = usable_pressures(Range(0.0, self.pressures[model.arc.tail].high))
            outlet = 1.05 * self.pressures[model.arc.head].high
            return self.physics.any_gas.leeway(self.gas_in(station), pressures, 1e-3, outlet)
        alike = (
            each for mode in model.modes for each in mode.compressors if each.id == compressor.id
        )
        leeways = [each.diagram.leeway for each in alike if each.diagram]
        return Leeway._make(map(hull, zip(*leeways, strict=True)))

    def with_wider_pressures(self, margin: float) -> "Problem":
        at = partial(self.margin_at, margin)
        wide = {
            name: Range(max(low - at(low), 0.0), high + at(high))
            for name, (low, high) in self.pressures.items()
        }
        return self._replace(pressures=wide)

    def domain(self, model: ArcModel) -> Domain:
        pressures = self.pressures
        arc = model.arc
        return Domain(pressures[arc.tail], pressures[arc.head], model.flow, model.modes)

    @property
    def total_flow(self) -> float:
        """The most that may enter the net, or the most that may leave it if that is less."""
        entering = math.fsum(max(0, supply.high) for supply in self.supplies.values())
        return min(entering, math.fsum(max(0, -supply.low) for supply in self.supplies.values()))
