"""The numbers of the net at one time, in bar and 1000 m3/h."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..._physics.gases.real_gas import RealGas, gas_of_table
from .boundary_conditions import SetValues
from .circuits import Circuit, Topology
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
