"""Which gas arrives where: each node has the mean of all that enters it, by normal volume."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from .._data.format.quantities import MASS_FLOW, VOLUME_FLOW
from .._data.instance.elements import Arc
from .._data.instance.graph import components, reachable
from .._data.instance.network import FLOW_UNIT, Network
from .._data.instance.scenario import Scenario, nomination_of
from .._data.records import Record
from .._data.units.values import unit_of
from .gas import BAR, THOUSAND_PER_HOUR, SourceGases
from .ranges import Range
from .real_gas import RealGas, mixed

#: In 1000 m3/h, less than this is no flow.
STILL = 1e-6
#: In 1000 m3/h. What an inner node lacks below this is an error of the state, and no supply.
_LEAK = 2e-3
Shares = dict[str, float]


class Feeds(NamedTuple):
    """The gases that may enter a net."""

    by_source: Mapping[str, RealGas]
    #: What enters anywhere else.
    mean: RealGas
    #: By node, the nominations in kg/s or W: the dimension, and what enters.
    amounts: Mapping[str, tuple[str, Range]]

    @classmethod
    def of(
        cls, sources: SourceGases, weights: Sequence[float], density: str, scenario: Scenario
    ) -> "Feeds":
        fields = "molar_mass pseudocritical_pressure pseudocritical_temperature calorific_value"
        columns = [*map(sources.column, fields.split())]
        columns.append(sources.column("norm_density") if density == "file" else [0] * len(weights))
        temperature = sources.mean(weights).temperature
        gases = [
            RealGas(1000 * mass, pressure / BAR, critical, calorific / 1e6, stated, temperature)
            for mass, pressure, critical, calorific, stated in zip(*columns, strict=True)
        ]
        mean = mixed([(gas, w / sum(weights)) for gas, w in zip(gases, weights, strict=True)])
        return cls(dict(zip(sources.names, gases, strict=True)), mean, dict(_amounts(scenario)))


def _amounts(scenario: Scenario) -> Iterator[tuple[str, tuple[str, Range]]]:
    nomination = nomination_of(scenario)
    others = [r for each in nomination.columns if each.unit != FLOW_UNIT for r in each.records()]
    for flow in map(nomination.flow_of, [*nomination.single_nodes, *others]):
        dimensions = {unit_of(*bound).dimension for bound in flow.bounds}
        if len(dimensions) == 1 and (dimension := dimensions.pop()) != VOLUME_FLOW:
            low, high = (float(each) / 3600 for each in nomination.stated_range(flow, dimension))
            yield flow.id, (dimension, Range(low, high) if flow.is_entry else Range(-high, -low))


def as_volume(amount: float, dimension: str, gas: RealGas) -> float:
    """From kg/s or W to 1000 m3/h."""
    per_volume = gas.density if dimension == MASS_FLOW else gas.calorific_value * 1e6
    return float(amount / per_volume / THOUSAND_PER_HOUR)


class Blend:
    def __init__(self, network: Network, feeds: Feeds, flows: Mapping[str, float]) -> None:
        self._feeds, self._flows = feeds, flows
        #: By node that gas reaches, the share of each node at which that has entered.
        self.origins = _origins(network, flows)
        #: By node. One that no gas reaches has that of a neighbour.
        self.gases: dict[str, RealGas] = {}
        known: dict[int, RealGas] = {}
        for name, shares in self.origins.items():
            if id(shares) not in known:
                known[id(shares)] = self._mixture(shares)
            self.gases[name] = known[id(shares)]
        self._fill_still_parts(network)

    def _mixture(self, shares: Shares) -> RealGas:
        by_source, mean, _ = self._feeds
        return mixed([(by_source.get(name, mean), share) for name, share in shares.items()])

    def _fill_still_parts(self, network: Network) -> None:
        """Each gets one gas, as different ones would drive each other round its loops."""
        gases, ends = self.gases, [(arc.tail, arc.head) for arc in network.arcs.values()]
        still = [name for name in network.nodes if name not in gases]
        part = components(
            still, (pair for pair in ends if pair[0] not in gases and pair[1] not in gases)
        )
        borders = (
            (a, b) for pair in ends for a, b in (pair, pair[::-1]) if a in part and b in gases
        )
        of_part = {part[name]: gas for name, gas in self._feeds.by_source.items() if name in part}
        of_part |= {part[inner]: gases[outer] for inner, outer in borders}
        gases |= {name: of_part.get(part[name], self._feeds.mean) for name in still}

    def gas_in(self, arc: Arc) -> RealGas:
        flow = self._flows.get(arc.id, 0.0)
        is_backward = flow < -STILL if abs(flow) > STILL else arc.head not in self.origins
        return self.gases[arc.head if is_backward else arc.tail]

    def supply(self, node: str, dimension: str, amount: float) -> float:
        """The volume that meets a mass flow or a power. What enters has the gas of its source."""
        entering = self._feeds.by_source.get(node, self._feeds.mean)
        return as_volume(amount, dimension, entering if amount > 0 else self.gases[node])

    def record(self, node: str) -> Record:
        if node not in self.origins:
            return {"calorificValue": None, "molarMass": None, "wobbeIndex": None, "origin": {}}
        gas = self.gases[node]
        return {
            "calorificValue": {"value": gas.calorific_value, "unit": "MJ_per_m_cube"},
            "molarMass": {"value": gas.molar_mass, "unit": "kg_per_kmol"},
            "wobbeIndex": {"value": _wobbe_index(gas), "unit": "MJ_per_m_cube"},
            "origin": dict(self.origins[node]),
        }


_wobbe_index = lru_cache(1024)(lambda gas: gas.wobbe_index)


def _origins(network: Network, flows: Mapping[str, float]) -> dict[str, Shares]:
    """The linear system of mixing, by Gaussian elimination in the order of the flow.

    Where gas circles, one node of the circle is first taken as an unknown origin.
    """
    fed = {
        name: supply
        for name, supply in network.outflows(flows).items()
        if supply > (_LEAK if network.nodes[name].kind == "innode" else STILL)
    }
    ways = [
        (arc.tail, arc.head, flow) if flow > 0 else (arc.head, arc.tail, -flow)
        for name, arc in network.arcs.items()
        if abs(flow := flows.get(name, 0.0)) > STILL and arc.tail != arc.head
    ]
    reached = reachable(fed, (way[:2] for way in ways))
    inflows: dict[str, list[tuple[str, float]]] = {n: [] for n in network.nodes if n in reached}
    later = defaultdict[str, list[str]](list)
    for start, end, flow in (way for way in ways if way[0] in reached):
        inflows[end].append((start, flow))
        later[start].append(end)
    origins: dict[str, Shares] = {}

    def mix_at(node: str) -> Shares:
        parts = [(origins[start], flow) for start, flow in inflows[node]]
        parts += [({node: 1.0}, fed[node])] if node in fed else []
        if all(shares is parts[0][0] for shares, _ in parts):
            return parts[0][0]
        total, own = sum(flow for _, flow in parts), defaultdict[str, float](float)
        for shares, flow in parts:
            for name, share in shares.items():
                own[name] += share * flow / total
        return dict(own)

    waiting, unknown = {name: len(own) for name, own in inflows.items()}, []
    ready = [name for name, count in waiting.items() if not count]
    while len(origins) < len(inflows):
        if ready:
            node = ready.pop()
            origins[node] = mix_at(node)
        else:
            node = next(
                n
                for n in inflows
                if n not in origins and (n in fed or waiting[n] < len(inflows[n]))
            )
            origins[node] = {f"\0{node}": 1.0}
            unknown.append(node)
        for end in later[node]:
            waiting[end] -= 1
            if not waiting[end] and end not in origins:
                ready.append(end)
    for node in unknown:
        key, solved = f"\0{node}", dict(mix_at(node))
        solved.pop(key, None)
        total = sum(solved.values())
        for shares in {id(each): each for each in origins.values() if key in each}.values():
            weight = shares.pop(key) / total
            for name, share in solved.items():
                shares[name] = shares.get(name, 0.0) + weight * share
    return origins
