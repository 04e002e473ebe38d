"""The equations of one step: the laws of the links, and the balances of the zones.

Over time it is an implicit Euler step. The levels are then pressures, as the stored gas is nearly
linear in them. Without storage the levels are squared pressures, in which a pipe's law is linear.
Those may become negative, and such a solution shows where the pressure collapses.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._physics.gases.gas import THOUSAND_PER_HOUR
from ..._physics.gases.real_gas import RealGas, gas_of_table
from ..._physics.laws.law import Conditions
from .boundary_conditions import SetValues
from .circuits import Circuit, Topology
from .devices import RESISTANCE
from .grid import Grid, stopped_at_ramps
from .newton import SIGNS, Jacobian
from .numbering import Array


@dataclass(frozen=True, eq=False)
class LinkGases:
    """With the detailed physics, the gases as arrays whose last axis has the fields of a gas."""

    #: By arc, what enters it; and by link of the grid, what it holds.
    of_arcs: Array
    of_links: Array
    temperature: float
    #: By link of the grid, flows that have been settled together with these gases.
    settled_flows: Array = None

    @cached_property
    def in_links(self) -> RealGas:
        return self.gas(self.of_links)

    def gas(self, table: Array) -> RealGas:
        gas = gas_of_table(table, self.temperature)
        # Every law asks for the density, so it is worked out once.
        return gas._replace(stated_density=gas.density)


class Snapshot(NamedTuple):
    topology: Topology
    circuit: Circuit
    #: By node. Where a pressure has collapsed, it is negative.
    pressures: Array
    #: By node, what enters.
    supplies: Array
    #: By arc, at its start and at its end.
    flows: Array
    #: By link of the grid, at its start and at its end: the pressure, and the normal m3 stored.
    link_pressures: Array
    stored: Array
    #: By link of the topology, in its middle.
    link_flows: Array
    #: By zone: its level, which is squared in a stationary state.
    levels: Array
    values: SetValues
    gases: LinkGases | None
    is_converged: bool


# The equations of one step: the laws of the links, and the balances of the zones.

#: Q|Q| has no slope at 0, so smaller flows get the slope of this one, and no slope is below that.
_LEAST_FLOW, _LEAST_SLOPE = 1e-5, 1e-8
#: Without storage: in bar squared, and in 1000 m3/h.
_STATIONARY_TOLERANCE = 1e-7
#: Over time: as shares of the squared pressure, and of the largest flow.
_LAW_TOLERANCE, _BALANCE_TOLERANCE = 2e-8, 1e-10


#: As a share of the pressure. Within it, z changes by less than 0.00002.
_NEAR = 1e-4
#: In bar squared for 1000 m3/h. It keeps a pipe at its settled flow, which the least error in its
#: gas would change much.
HOLDING_RESISTANCE = 1e3


class Storage(NamedTuple):
    """What a step over time adds: its length, and the links as they were before it."""

    seconds: float
    stored: Array
    flows: Array


class StepEquations:
    def __init__(
        self,
        grid: Grid,
        topology: Topology,
        circuit: Circuit,
        values: SetValues,
        supplies: Array,
        scales: Array,
        gases: LinkGases | None,
        storage: Storage | None,
        device_flows: Array,
    ) -> None:
        """`supplies` are by zone, and `scales` by link. The devices resist leaving their flows."""
        self._grid = grid
        self._topology = topology
        self._circuit = circuit
        self._set_points = values.targets[topology.devices.places]
        self._supplies = supplies
        self._scales = scales
        self._storage = storage
        self._device_flows = device_flows
        self.is_fixed = circuit.is_fixed
        self.key: object = storage and (storage.seconds, circuit.modes.tobytes())
        #: Far from the solution, the slopes of larger flows make better steps.
        self.least_flow = _LEAST_FLOW
        #: The pressures at which the coefficients were taken.
        self._taken_at: Array = None
        self.gas = self.device_gas = None
        self._block_gases: Sequence[RealGas | None] = [None] * len(grid.blocks)
        if gases:
            self.gas = gases.in_links
            self._block_gases = [self.gas.part(block.links) for block in grid.blocks]
            if topology.devices.ids:
                self.device_gas = gases.gas(gases.of_arcs[topology.devices.places])
        self._settled_flows = gases.settled_flows if gases and not storage else None
        self._holding = HOLDING_RESISTANCE * grid.is_cell
        if storage:
            self._per_step = 1 / (storage.seconds * THOUSAND_PER_HOUR)
            self._inertia = grid.inertia(self.gas) / storage.seconds
            # The balances are differences of large numbers, and cannot be more exact than this.
            self._rounding = 1e-14 * self._per_step * storage.stored.max(initial=0) + 1e-13

    def residuals(self, levels: Array, flows: Array) -> tuple[Array, Array, float]:
        grid = self._grid
        topology = self._topology
        storage = self._storage
        if storage:
            pressures = self._scales * levels[topology.ends]
            squared = pressures * pressures
        else:
            squared = self._scales**2 * levels[topology.ends]
            pressures = np.sqrt(squared.clip(1e-2, 1e5))
        self._pressures = pressures
        self._squared = squared
        self._flows = flows
        residual = np.empty(len(flows))
        moved = None if self._taken_at is None else pressures[:, : grid.size] - self._taken_at
        if moved is None or (self.gas and np.abs(moved / self._taken_at).max(initial=0) > _NEAR):
            self._take_coefficients(pressures, flows)
            moved = 0.0
        for (links, _, _), law in zip(grid.blocks, self._laws, strict=True):
            residual[links] = law.residual(squared[0, links], squared[1, links], flows[links])
        cells = slice(grid.size)
        devices = slice(grid.size, None)
        if self._settled_flows is not None:
            residual[cells] += self._holding * (flows[cells] - self._settled_flows)
        if topology.devices.ids:
            residual[devices], *self._device_slopes = topology.devices.equations(
                self._circuit.modes,
                squared[:, devices],
                flows[devices],
                self._set_points,
                self.device_gas,
            )
            residual[devices] += RESISTANCE * (flows[devices] - self._device_flows)
        #: By link, what it takes from its start and from its end.
        self.taken = SIGNS * flows
        if storage:
            self._by_acceleration = (pressures[0, cells] + pressures[1, cells]) * self._inertia
            residual[cells] += self._by_acceleration * (flows[cells] - storage.flows)
            self.stored = self._stored + self._stored_per_bar * moved
            self.taken[:, cells] += self._per_step * (self.stored - storage.stored)
        residual *= self._circuit.is_open
        imbalance = self._supplies - topology.newton.outflows(self.taken)
        imbalance[self.is_fixed] = 0
        return residual, imbalance, self._error(levels, residual, imbalance)

    def _take_coefficients(self, pressures: Array, flows: Array) -> None:
        """Over time they serve while the pressures stay near, as they cost most of a step."""
        self._laws = [
            law.under(Conditions(pressures[0, links], pressures[1, links], flows[links], gas))
            for (links, law, _), gas in zip(self._grid.blocks, self._block_gases, strict=True)
        ]
        if self._storage:
            self._taken_at = pressures[:, : self._grid.size]
            self._stored, self._stored_per_bar = self._grid.stored_near(self._taken_at, self.gas)

    def _error(self, levels: Array, residual: Array, imbalance: Array) -> float:
        if self._storage:
            if not levels.min() > 0:
                return math.inf
            error = np.abs(residual / self._squared[0]).max(initial=0) / _LAW_TOLERANCE
        else:
            error = np.abs(residual).max(initial=0) / (
                _STATIONARY_TOLERANCE * max(1, -levels.min())
            )
        if not error < 1:
            return float(error)
        largest = np.abs(self._flows).max(initial=0)
        if self._storage:
            return float(np.abs(imbalance).max() / (_BALANCE_TOLERANCE * largest + self._rounding))
        return float(np.abs(imbalance).max() / (_STATIONARY_TOLERANCE * (1 + largest / 100)))

    def jacobian(self, iteration: int) -> Jacobian:
        grid = self._grid
        squared = self._squared
        flows = self._flows
        by_squared = np.ones(squared.shape)
        by_flow = np.zeros(len(flows))
        least_flow = max(self.least_flow / 30.0**iteration, _LEAST_FLOW)
        for (links, _, edges), law in zip(grid.blocks, self._laws, strict=True):
            at = np.maximum(np.abs(flows[links]), least_flow) if edges is None else flows[links]
            slopes = law.derivative(squared[0, links], squared[1, links], at)
            by_squared[0, links], by_squared[1, links], by_flow[links] = slopes
        cells = slice(grid.size)
        devices = slice(grid.size, None)
        if self._topology.devices.ids:
            by_squared[0, devices], by_flow[devices] = self._device_slopes
            by_flow[devices] += RESISTANCE
        if self._settled_flows is not None:
            by_flow[cells] += self._holding
        storage_by_levels = np.zeros(squared.shape)
        if self._storage:
            by_flow[cells] += self._by_acceleration
            by_levels = by_squared * 2 * self._pressures * self._scales
            by_pressure = self._per_step * self._stored_per_bar
            storage_by_levels[:, cells] = by_pressure * self._scales[:, cells]
        else:
            by_levels = by_squared * self._scales**2
        slope = np.copysign(np.maximum(np.abs(by_flow), _LEAST_SLOPE), by_flow)
        return Jacobian(by_levels, self._circuit.is_open / slope, storage_by_levels)

    def damped(self, old_flows: Array, new_flows: Array, iteration: int) -> Array:
        if not self._grid.has_ramps:
            return new_flows
        return stopped_at_ramps(self._grid.blocks, old_flows, new_flows, iteration)
