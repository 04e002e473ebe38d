"""The physics, official or detailed. It knows the gas at each place of the net.

Nothing else in the model turns volume, mass and power into each other. Volumes are in 1000 m3/h,
mass flows in kg/s, and powers in W, by the gross calorific value.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, ClassVar

from ..._data.format.quantities import MASS_FLOW, POWER_FLOW
from ..._data.instance.elements import Arc, Pipe
from ..._data.instance.network import Network
from ..._data.records import Record
from .blending import STILL, Blend
from .gas import BAR, THOUSAND_PER_HOUR, ModelGas, SourceGases
from .real_gas import RealGas, mixed, stacked_gases


def per_volume(gas: RealGas, dimension: str) -> Any:
    """The mass flow or the power of 1000 m3/h."""
    per_cubic_metre = gas.density if dimension == MASS_FLOW else gas.calorific_value * 1e6
    return per_cubic_metre * THOUSAND_PER_HOUR


@dataclass(frozen=True, eq=False)
class Physics:
    """Until `at` has given it the flows, the mean gas is everywhere."""

    #: Whether the gas differs from place to place, so that the laws of the arcs depend on it.
    has_local_gas: ClassVar[bool]

    network: Network
    by_source: Mapping[str, RealGas]
    #: By source, its share of the mean gas.
    weights: Mapping[str, float]
    mean: RealGas
    #: The mean gas as bounds, proofs and machines take it.
    model_gas: ModelGas
    #: The lightest and the heaviest source that supply gas, if they differ much.
    unlike_sources: Sequence[str]
    #: Whether the mean gas depends on what the sources supply.
    follows_supplies: bool

    def at(self, flows: Mapping[str, float], closed: Collection[str] = ()) -> "Physics":
        """The same physics, with the gases that these flows of the arcs bring to each place."""
        raise NotImplementedError

    def gas_at(self, node: str) -> RealGas:
        """The gas that leaves the node."""
        raise NotImplementedError

    def gas_in(self, arc: Arc) -> RealGas:
        return self.gas_at(arc.tail)

    def model_gas_in(self, arc: Arc, pressure: float) -> ModelGas:
        """As machines and speed limits take it, near this pressure."""
        return self.model_gas

    def stored_gas(self, pipe: Pipe, pressure: float, z: float) -> float:
        """The normal m3 in one m3 of the pipe. `z` is the pipe's in the official physics."""
        raise NotImplementedError

    def gas_fields(self, node: str) -> Record:
        """What the node's `state` record says about its gas."""
        return {}

    def gases_at(self, nodes: Sequence[str]) -> RealGas:
        """As one gas whose numbers are arrays."""
        return stacked_gases([self.gas_at(node) for node in nodes])

    def feed_at(self, node: str) -> RealGas:
        """The gas that enters the net at this node."""
        return self.by_source.get(node, self.mean)

    def volume(self, node: str, dimension: str, supply: float) -> float:
        """The volume of a mass flow or a power that enters at the node, or leaves if negative."""
        return float(supply / per_volume(self._exchanged(node, supply), dimension))

    def power(self, node: str, supply: float) -> float:
        """The power of a volume that enters at the node, or leaves if it is negative."""
        return float(supply * per_volume(self._exchanged(node, supply), POWER_FLOW))

    def _exchanged(self, node: str, supply: float) -> RealGas:
        return self.feed_at(node) if supply > 0 else self.gas_at(node)


@dataclass(frozen=True, eq=False)
class OfficialPhysics(Physics):
    """One mean gas flows in all arcs. It has the energy of what enters its part of the net."""

    has_local_gas = False

    #: By connected part of the net, its gas.
    mixes: Mapping[int, RealGas] = field(default_factory=dict)

    @classmethod
    def of(cls, sources: SourceGases, weights: Sequence[float], density: str) -> "Physics":
        model_gas = sources.mean(weights, density)
        gases = _source_gases(sources, model_gas.temperature, needs_energy=False)
        for name, gas in gases.items():
            share = 1 if sources.are_alike else gas.molar_mass / model_gas.molar_mass
            gases[name] = gas._replace(stated_density=share * model_gas.density)
        return _physics(cls, sources, weights, gases, model_gas)

    def at(self, flows: Mapping[str, float], closed: Collection[str] = ()) -> "Physics":
        supplied = defaultdict[int, list[tuple[RealGas, float]]](list)
        for name, gas in self.by_source.items():
            arcs = self.network.balances[name].items()
            supply = sum(sign * flows.get(arc, 0.0) for arc, sign in arcs)
            if supply > STILL:
                supplied[self.network.component[name]].append((gas, supply))
        return replace(self, mixes={part: mixed(gases) for part, gases in supplied.items()})

    def gas_at(self, node: str) -> RealGas:
        return self.mixes.get(self.network.component[node], self.mean)

    def stored_gas(self, pipe: Pipe, pressure: float, z: float) -> float:
        return float(self.model_gas.stored(pressure, z))


@dataclass(frozen=True, eq=False)
class DetailedPhysics(Physics):
    """Each node has the mixture of all that enters it, and each arc the gas from upstream."""

    has_local_gas = True

    blend: Blend | None = None

    @classmethod
    def of(
        cls, sources: SourceGases, weights: Sequence[float], density: str, pressure: float
    ) -> "Physics":
        """`pressure` is a usual one in the net."""
        gases = _source_gases(sources, sources.mean(weights).temperature, needs_energy=True)
        if density == "file":
            for name, stated in zip(sources.names, sources.column("norm_density"), strict=True):
                gases[name] = gases[name]._replace(stated_density=stated)
        mean = mixed(list(zip(gases.values(), weights, strict=True)))
        return _physics(cls, sources, weights, gases, mean.near(pressure))

    def at(self, flows: Mapping[str, float], closed: Collection[str] = ()) -> "DetailedPhysics":
        return replace(self, blend=Blend(self.network, self.by_source, self.mean, flows, closed))

    def gas_at(self, node: str) -> RealGas:
        return self.blend.gases[node] if self.blend else self.mean

    def gas_in(self, arc: Arc) -> RealGas:
        return self.blend.gas_in(arc) if self.blend else self.mean

    def possible_gases(self, arc: Arc) -> tuple[RealGas, RealGas] | None:
        """For an arc at rest, the lightest and the heaviest gas that may stand in it."""
        return self.blend.possible_gases(arc) if self.blend else None

    def origin_at(self, node: str) -> Mapping[str, float] | None:
        """The share of each node at which its gas has entered; None if no gas reaches it."""
        return self.blend.origins.get(node) if self.blend else None

    def model_gas_in(self, arc: Arc, pressure: float) -> ModelGas:
        return self.gas_in(arc).near(pressure)

    def stored_gas(self, pipe: Pipe, pressure: float, z: float) -> float:
        return float(self.gas_in(pipe).stored(pressure))

    def gas_fields(self, node: str) -> Record:
        origin = self.origin_at(node)
        if origin is None:
            return dict.fromkeys(GAS_QUANTITIES) | {"origin": {}}
        quantities = zip(GAS_QUANTITIES.items(), _quality(self.gas_at(node)), strict=True)
        fields: Record = {
            name: {"value": value, "unit": unit} for (name, unit), value in quantities
        }
        return fields | {"origin": dict(origin)}


#: The fields of a node's state that describe its gas, with their units.
GAS_QUANTITIES = {
    "calorificValue": "MJ_per_m_cube",
    "molarMass": "kg_per_kmol",
    "wobbeIndex": "MJ_per_m_cube",
    "normDensity": "kg_per_m_cube",
}
#: The share of a source is named by this and the source's id, as in to-csv.
ORIGIN = "origin."


def is_gas_field(name: str) -> bool:
    return name in GAS_QUANTITIES or name.startswith(ORIGIN)


@lru_cache(maxsize=1024)
def _quality(gas: RealGas) -> tuple[float, ...]:
    return gas.calorific_value, gas.molar_mass, gas.wobbe_index, gas.density


def _source_gases(
    sources: SourceGases, temperature: float, *, needs_energy: bool
) -> dict[str, RealGas]:
    columns = zip(
        sources.names,
        sources.column("molar_mass"),
        sources.column("pseudocritical_pressure"),
        sources.column("pseudocritical_temperature"),
        sources.column("calorific_value", may_lack=not needs_energy),
        strict=True,
    )
    return {
        name: RealGas(1000 * mass, pressure / BAR, critical, energy / 1e6, 0.0, temperature)
        for name, mass, pressure, critical, energy in columns
    }


def _physics(
    kind: type[Physics],
    sources: SourceGases,
    weights: Sequence[float],
    gases: Mapping[str, RealGas],
    model_gas: ModelGas,
) -> Physics:
    total = sum(weights)
    return kind(
        network=sources.network,
        by_source=gases,
        weights={name: weight / total for name, weight in zip(gases, weights, strict=True)},
        mean=mixed(list(zip(gases.values(), weights, strict=True))),
        model_gas=model_gas,
        unlike_sources=sources.unlike(weights),
        follows_supplies=not sources.are_alike,
    )
