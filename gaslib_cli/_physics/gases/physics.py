"""The physics, official or detailed. It knows the gas at each place of the net.

Nothing else in the model turns volume, mass and power into each other. Volumes are in 1000 m3/h,
mass flows in kg/s, and powers in W, by the gross calorific value.
"""

from collections import defaultdict
from collections.abc import Collection, Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar

from ..._data.format.quantities import MASS_FLOW, POWER_FLOW
from ..._data.format.table import FLOW_BOUND
from ..._data.instance.mixing import mix
from ..._data.instance.network import Arc, Network, Pipe
from ..._data.records import Record
from ..._data.units.unit import UnitError
from ..._data.units.values import value_in
from ..algebra.linear import Range
from .blending import STILL, Blend, GasRange
from .gas import BAR, FILE, NORMAL_TEMPERATURE, THOUSAND_PER_HOUR, ModelGas, SourceGases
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
    #: Whether the molar masses of the sources differ much.
    has_unlike_gases: bool

    @property
    def needs_supplies(self) -> bool:
        """Whether a problem must be built anew once it is known what the sources supply."""
        return self.has_unlike_gases and not self.has_local_gas

    def supplied(self, flows: Mapping[str, float]) -> dict[str, float]:
        """What enters at each source that supplies gas, with these flows of the arcs."""
        balances = self.network.balances
        supplies = {
            name: sum(sign * flows.get(arc, 0.0) for arc, sign in balances[name].items())
            for name in self.by_source
        }
        return {name: supply for name, supply in supplies.items() if supply > STILL}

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
        shares = _shares(dict(zip(gases, weights, strict=True)))
        mean = _mean(gases, shares)
        return cls(sources.network, gases, shares, mean, model_gas, not sources.are_alike)

    def at(self, flows: Mapping[str, float], closed: Collection[str] = ()) -> "Physics":
        supplied = defaultdict[int, list[tuple[RealGas, float]]](list)
        for name, supply in self.supplied(flows).items():
            supplied[self.network.component[name]].append((self.by_source[name], supply))
        return replace(self, mixes={part: mixed(gases) for part, gases in supplied.items()})

    def gas_at(self, node: str) -> RealGas:
        return self.mixes.get(self.network.component[node], self.mean)

    def stored_gas(self, pipe: Pipe, pressure: float, z: float) -> float:
        return float(self.model_gas.stored(pressure, z))


@dataclass(frozen=True, eq=False)
class DetailedPhysics(Physics):
    """Each node has the mixture of all that enters it, and each arc the gas from upstream."""

    has_local_gas = True

    #: By source, the temperature of its gas. All gas has the mean of what is supplied.
    temperatures: Mapping[str, float]
    #: A usual one in the net, at which the model gas is exact.
    pressure: float
    #: The flows of the arcs and the closed arcs, once they are known.
    flows: tuple[Mapping[str, float], Collection[str]] | None = None

    @classmethod
    def of(
        cls, sources: SourceGases, weights: Sequence[float], density: str, pressure: float
    ) -> "DetailedPhysics":
        temperatures = dict(zip(sources.names, sources.column("temperature"), strict=True))
        gases = _source_gases(sources, NORMAL_TEMPERATURE, needs_energy=True)
        if density == FILE:
            for name, stated in zip(sources.names, sources.column("norm_density"), strict=True):
                gases[name] = gases[name]._replace(stated_density=stated)
        any_gas = gases[sources.names[0]]
        unmixed = cls(
            sources.network,
            gases,
            {},
            any_gas,
            any_gas.near(pressure),
            not sources.are_alike,
            temperatures,
            pressure,
        )
        return unmixed.with_supplies(dict(zip(gases, weights, strict=True)))

    def with_supplies(self, supplies: Mapping[str, float]) -> "DetailedPhysics":
        """With the temperature and the mean gas of what these sources supply."""
        shares = _shares(supplies)
        mean_temperature = sum(self.temperatures[name] * share for name, share in shares.items())
        kelvin = round(mean_temperature, 9)
        gases = {name: gas._replace(temperature=kelvin) for name, gas in self.by_source.items()}
        mean = _mean(gases, shares)
        model_gas = mean.near(self.pressure)
        return replace(self, by_source=gases, weights=shares, mean=mean, model_gas=model_gas)

    def at(self, flows: Mapping[str, float], closed: Collection[str] = ()) -> "DetailedPhysics":
        supplies = self.supplied(flows)
        return replace(self.with_supplies(supplies) if supplies else self, flows=(flows, closed))

    def with_one_gas(self, gas: RealGas) -> "DetailedPhysics":
        """For a part of the net in which no other gas can be."""
        names = self.by_source
        temperatures = dict.fromkeys(names, gas.temperature)
        same = replace(self, by_source=dict.fromkeys(names, gas), temperatures=temperatures)
        return same.with_supplies(self.weights)

    @cached_property
    def has_one_gas(self) -> bool:
        return len(set(self.by_source.values())) == 1

    @cached_property
    def any_gas(self) -> GasRange:
        """The range of all gases, whatever the sources supply."""
        return self.any_gas_but(())

    def any_gas_but(self, sources: Container[str]) -> GasRange:
        kelvins = self.temperatures.values()
        gases = {gas for name, gas in self.by_source.items() if name not in sources}
        return GasRange.of(gases or set(self.by_source.values()), Range(min(kelvins), max(kelvins)))

    @cached_property
    def blend(self) -> Blend | None:
        return self.flows and Blend(self.network, self.by_source, self.mean, *self.flows)

    def gas_at(self, node: str) -> RealGas:
        return self.mean if self.has_one_gas or not self.blend else self.blend.gases[node]

    def gas_in(self, arc: Arc) -> RealGas:
        return self.mean if self.has_one_gas or not self.blend else self.blend.gas_in(arc)

    def possible_gases(self, arc: Arc) -> tuple[RealGas, RealGas] | None:
        """For an arc at rest, the lightest and the heaviest gas that may stand in it."""
        return None if self.has_one_gas or not self.blend else self.blend.possible_gases(arc)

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
        return fields_of_gas(self.gas_at(node), origin)


#: The fields of a node's state that describe its gas, with their units.
GAS_QUANTITIES = {
    "calorificValue": "MJ_per_m_cube",
    "molarMass": "kg_per_kmol",
    "wobbeIndex": "MJ_per_m_cube",
    "normDensity": "kg_per_m_cube",
}
#: The share of a source is named by this and the source's id, as in to-csv.
ORIGIN = "origin."


def fields_of_gas(gas: RealGas, origin: Mapping[str, float]) -> Record:
    quantities = zip(GAS_QUANTITIES.items(), _quality(gas), strict=True)
    fields: Record = {name: {"value": value, "unit": unit} for (name, unit), value in quantities}
    return fields | {"origin": dict(origin)}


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


def _shares(volumes: Mapping[str, float]) -> dict[str, float]:
    total = sum(volumes.values())
    return {name: volume / total for name, volume in volumes.items()}


def _mean(gases: Mapping[str, RealGas], shares: Mapping[str, float]) -> RealGas:
    return mixed([(gases[name], share) for name, share in shares.items()])


# The gas at each node and in each arc of a stored state, by which its flows are converted.

_GAS_FIELDS = ("calorificValue", "normDensity")


def gases_of_state(network: Network | None, records: Sequence[Record]) -> dict[str, Record]:
    """By id, its calorificValue and normDensity, as far as they are known.

    A detailed state has the gas of each node, and an arc carries that of its upstream end. In any
    other, each part of the net has the mix of what its sources supply, so that all flows balance.
    """
    states = {str(record.get("id")): record for record in records if record["kind"] == "state"}
    if network is None:
        return {name: _stated(record) for name, record in states.items()}
    if records and "solution" in records[0]:  # its writer takes all masses by the first source
        return dict.fromkeys(states, network.gas_at(next(iter(network.gases), None)))
    if any(record.get("origin") for record in states.values()):
        gas_at = {name: _local_gas(network, states.get(name, {})) for name in network.nodes}
    else:
        gas_at = _mixes(network, states)
    gases = {}
    for name, record in states.items():
        flow = _number(record.get("flow"))
        if arc := network.arcs.get(name):
            gases[name] = gas_at.get(arc.head if flow < 0 else arc.tail, network.mean_gas)
        elif name in network.gases and flow > 0:
            # A detailed state has the density that the model used, unless other gas joins here.
            is_pure = record.get("origin", {}).keys() == {name}
            gases[name] = gas_at[name] if is_pure else network.gas_at(name)
        else:
            gases[name] = gas_at.get(name, network.mean_gas)
    return gases


def _number(item: object) -> float:
    value = item.get("value") if isinstance(item, dict) else item
    return value if isinstance(value, int | float) else 0.0


def _stated(record: Record) -> Record:
    return {field: record[field] for field in _GAS_FIELDS if isinstance(record.get(field), dict)}


def _local_gas(network: Network, record: Record) -> Record:
    """Older states have no normDensity, and it follows from their origin."""
    origin = record.get("origin")
    shares = origin.items() if isinstance(origin, dict) else ()
    by_origin = mix((network.gas_at(name), _number(share)) for name, share in shares)
    return network.mean_gas | by_origin | _stated(record)


def _mixes(network: Network, states: Mapping[str, Record]) -> dict[str, Record]:
    flows = {name: states[name].get("flow") for name in network.arcs if name in states}
    volumes = {name: _volume(item, network.mean_gas) for name, item in flows.items()}
    supplied = defaultdict[int, list[tuple[Record, float]]](list)
    for name, gas in network.gases.items():
        supply = sum(way * volumes.get(arc, 0.0) for arc, way in network.balances[name].items())
        if supply > 0:
            supplied[network.component[name]].append((gas, supply))
    mixes = {part: network.mean_gas | mix(gases) for part, gases in supplied.items()}
    return {name: mixes.get(part, network.mean_gas) for name, part in network.component.items()}


def _volume(item: object, gas: Record) -> float:
    """Only the proportions matter here. Whoever converts a flow says what is wrong with it."""
    try:
        return value_in(item, FLOW_BOUND, gas=gas) if isinstance(item, dict) else _number(item)
    except (UnitError, LookupError, TypeError):
        return 0.0
