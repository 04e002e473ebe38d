"""Mixtures: which gas arrives where, and bounds on all gases that the sources can give."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import reduce
from typing import Any, NamedTuple

from ..._data.instance.graph import components, reachable
from ..._data.instance.network import Arc, Network
from ..algebra.linear import Range, inverse_of, numbers_of, product_of
from .gas import BAR, HIGHEST_PRESSURE, NORMAL_PRESSURE, NORMAL_TEMPERATURE, Leeway, ModelGas, R
from .real_gas import (
    RealGas,
    attraction_of,
    b_of_least_z,
    covolume_of,
    densities_at,
    means_along_pipe,
    mixed,
    z_at,
)

#: In 1000 m3/h, less than this is no flow.
STILL = 1e-5
#: In 1000 m3/h. A pipe with less flow may hold any mixture of the gases at its ends.
AT_REST = STILL
#: In 1000 m3/h. What an inner node lacks below this is an error of the state, and no supply.
LEAK = 2e-3
Shares = dict[str, float]


class Blend:
    """The gases of one stationary state."""

    def __init__(
        self,
        network: Network,
        by_source: Mapping[str, RealGas],
        mean: RealGas,
        flows: Mapping[str, float],
        closed: Collection[str],
    ) -> None:
        """`mean` is the gas that enters anywhere but at a source."""
        self._flows = flows
        #: By node that gas reaches, the share of each node at which that has entered.
        self.origins = _origins(network, flows)
        #: By node. One that no gas reaches has that of a neighbour.
        self.gases: dict[str, RealGas] = {}
        known: dict[int, RealGas] = {}
        for name, shares in self.origins.items():
            if id(shares) not in known:
                parts = [(by_source.get(origin, mean), share) for origin, share in shares.items()]
                known[id(shares)] = mixed(parts)
            self.gases[name] = known[id(shares)]
        #: By node that no gas reaches, its neighbours with the lightest and the heaviest gas.
        self._borders = self._still_borders(network, closed, by_source)
        for name in network.nodes.keys() - self.origins.keys():
            # One gas for each still part, as different ones would drive each other round its loops.
            donor = self.donor_of(name)
            is_reached = donor in self.origins
            self.gases[name] = self.gases[donor] if is_reached else by_source.get(donor, mean)

    def donor_of(self, node: str) -> str:
        """The node whose gas stands at this one: itself, unless no gas reaches it."""
        return self._borders.get(node, (node, node))[1]

    def _still_borders(
        self, network: Network, closed: Collection[str], by_source: Mapping[str, RealGas]
    ) -> dict[str, tuple[str, str]]:
        """A part that touches no flowing gas has that of a source of its own, if it has one."""
        still = [name for name in network.nodes if name not in self.origins]
        if not still:
            return {}
        ends = [(arc.tail, arc.head) for arc in network.arcs.values() if arc.id not in closed]
        part = components(still, (pair for pair in ends if self.origins.keys().isdisjoint(pair)))
        neighbours = defaultdict[int, list[tuple[float, str]]](list)
        for tail, head in ends:
            for inner, outer in ((tail, head), (head, tail)):
                if inner in part and outer in self.origins:
                    neighbours[part[inner]].append((self.gases[outer].molar_mass, outer))
        for name in sorted(by_source.keys() & part.keys()):
            neighbours.setdefault(part[name], [(0.0, name)])
        borders = {number: (min(found)[1], max(found)[1]) for number, found in neighbours.items()}
        return {name: borders[part[name]] for name in still if part[name] in borders}

    def feeding_nodes(self, arc: Arc) -> tuple[str, str]:
        """The nodes with the lightest and the heaviest gas that the arc may hold.

        While gas flows, both are its upstream end. At rest, either gas may have come last.
        """
        flow = self._flows.get(arc.id, 0.0)
        if abs(flow) > STILL:
            upstream = arc.tail if flow > 0 else arc.head
            return upstream, upstream
        for end in (arc.tail, arc.head):
            if end not in self.origins:
                return self._borders.get(end, (end, end))
        lightest, heaviest = sorted((arc.tail, arc.head), key=lambda end: self.gases[end])
        return lightest, heaviest

    def gas_in(self, arc: Arc) -> RealGas:
        return self.gases[self.feeding_nodes(arc)[1]]

    def possible_gases(self, arc: Arc) -> tuple[RealGas, RealGas] | None:
        """The lightest and the heaviest, if they differ."""
        lightest, heaviest = self.feeding_nodes(arc)
        gases = self.gases[lightest], self.gases[heaviest]
        return gases if gases[0].molar_mass < gases[1].molar_mass * (1 - 1e-12) else None


def _origins(network: Network, flows: Mapping[str, float]) -> dict[str, Shares]:
    """The linear system of mixing, by Gaussian elimination in the order of the flow.

    Where gas circles, one node of the circle is first taken as an unknown origin.
    """
    fed = {
        name: supply
        for name, supply in network.outflows(flows).items()
        if supply > (LEAK if network.nodes[name].kind == "innode" else STILL)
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
        total = sum(flow for _, flow in parts)
        mixture = defaultdict[str, float](float)
        for shares, flow in parts:
            for name, share in shares.items():
                mixture[name] += share * flow / total
        return dict(mixture)

    waiting = {name: len(ways_in) for name, ways_in in inflows.items()}
    unknown = []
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
        key = f"\0{node}"
        solved = dict(mix_at(node))
        solved.pop(key, None)
        total = sum(solved.values())
        for shares in {id(each): each for each in origins.values() if key in each}.values():
            weight = shares.pop(key) / total
            for name, share in solved.items():
                shares[name] = shares.get(name, 0.0) + weight * share
    return origins


# Bounds on the properties of all gases that can be mixed from some given ones.
#
# Proofs for the detailed physics take their numbers from here. The ends of a range may be arrays.

#: A ratio to a model gas is sampled at so many pressures.
_SAMPLES = 9
#: In bar. Beyond these pressures, no coefficient changes any more.
USABLE = 1e-6, 2.0 * HIGHEST_PRESSURE


class GasRange(NamedTuple):
    #: R T / M, in J/kg.
    energy: Range
    #: In kg per normal m3.
    density: Range
    #: Their product, which varies much less than either.
    normal_energy: Range
    viscosity: Range
    kappa: Range
    #: As the equation of state takes them.
    covolume: Range
    attraction: Range

    @classmethod
    def of(cls, gases: Collection[RealGas], temperatures: Range) -> "GasRange":
        """All fields mix by volume, so each of them, and a quotient of two, is extreme unmixed."""

        def span(values: Iterable[float]) -> Range:
            ordered = sorted(values)
            return Range(ordered[0], ordered[-1])

        mass = span(gas.molar_mass for gas in gases)
        critical = span(gas.critical_temperature for gas in gases)
        for_one_kelvin = span(
            covolume_of(gas.critical_pressure, 1 / gas.critical_temperature) for gas in gases
        )

        def reduced(kelvin: Range) -> tuple[Range, Range]:
            coldest, warmest = product_of(kelvin, inverse_of(critical))
            attraction = Range(attraction_of(warmest), attraction_of(coldest))
            return product_of(for_one_kelvin, inverse_of(kelvin)), attraction

        if all(gas.stated_density for gas in gases):
            per_mass = span(gas.density / gas.molar_mass for gas in gases)
            density = span(gas.density for gas in gases)
        else:
            normal = Range(NORMAL_PRESSURE / BAR, NORMAL_PRESSURE / BAR)
            z = _z_range(*reduced(Range(NORMAL_TEMPERATURE, NORMAL_TEMPERATURE)), normal)
            ideal = NORMAL_PRESSURE / (R * NORMAL_TEMPERATURE)
            per_mass = Range(ideal / z.high, ideal / z.low)
            density = product_of(per_mass, mass)
        molar_energy = Range(R * temperatures.low, R * temperatures.high)
        return cls(
            product_of(molar_energy, inverse_of(mass)),
            density,
            product_of(molar_energy, per_mass),
            span(gas.viscosity for gas in gases),
            span(gas.kappa for gas in gases),
            *reduced(temperatures),
        )

    @classmethod
    def stacked(cls, ranges: Sequence["GasRange"]) -> "GasRange":
        """One whose ends are arrays, with a place for each of these."""
        import numpy

        distinct = {id(each): each for each in ranges}
        place = {key: number for number, key in enumerate(distinct)}
        table = numpy.array(list(distinct.values()))[[place[id(each)] for each in ranges]]
        return cls._make(Range(*ends) for ends in table.transpose(1, 2, 0))

    def z(self, pressures: Range) -> Range:
        return _z_range(self.covolume, self.attraction, pressures)

    def mean_z(self, p_from: Range, p_to: Range) -> Range:
        """The mean over a level pipe. Where z is monotone, so is its mean in both pressures."""
        library = numbers_of(p_from.low)
        b_from, b_to = (product_of(self.covolume, end) for end in (p_from, p_to))
        pressures = between(p_from, p_to)
        b = product_of(self.covolume, pressures)
        ends = []
        for attraction, outermost, at_a_point in zip(
            reversed(self.attraction),
            (library.minimum, library.maximum),
            self.z(pressures),
            strict=True,
        ):
            means = [
                _level_mean(start, end, attraction) for start, end in zip(b_from, b_to, strict=True)
            ]
            turn = b_of_least_z(attraction)
            is_monotone = (turn <= b.low) | (turn >= b.high)
            ends.append(library.where(is_monotone, outermost(*means), at_a_point))
        return Range(*ends)

    def z_ratio(self, gas: ModelGas, pressures: Range) -> Range:
        """Its z over that of a model gas, at any one of these pressures."""
        library = numbers_of(pressures.low)
        lows = []
        highs = []
        for step in range(_SAMPLES):
            p = pressures.low + (pressures.high - pressures.low) * step / (_SAMPLES - 1)
            low, high = self.z(Range(p, p))
            lows.append(low / gas.z(p))
            highs.append(high / gas.z(p))
        # Between two samples, a parabola passes its chord by an eighth of the second difference.
        bends = (
            abs(ratios[step - 1] - 2 * ratios[step] + ratios[step + 1])
            for ratios in (lows, highs)
            for step in range(1, _SAMPLES - 1)
        )
        room = reduce(library.maximum, bends) / 2
        least = library.maximum(reduce(library.minimum, lows) - room, 1e-3)
        return Range(least, reduce(library.maximum, highs) + room)

    def volume_ratio(self, gas: ModelGas, pressures: Range) -> Range:
        """Its operating volume over that of a model gas, for the same normal volume."""
        scale = 1 / (gas.gas_constant * gas.temperature * gas.density)
        return product_of(self.normal_energy, self.z_ratio(gas, pressures), Range(scale, scale))

    def leeway(self, gas: ModelGas, pressures: Range, room: float, outlet: float) -> Leeway:
        """Return how far it is from a model gas, in a machine whose outlet has at most `outlet`.

        `room` is a share that is added on both sides.
        """
        # Two exponents give the same head at a ratio of 1, and differ more as the ratio grows.
        ratio = max(min(outlet, USABLE[1]) / pressures.low, 1.001)
        low, high = (gas._replace(kappa=k).head(1, ratio) / gas.head(1, ratio) for k in self.kappa)
        heads = Range(min(low, 1), max(high, 1))
        scale = 1 / (gas.gas_constant * gas.temperature)
        z = self.z_ratio(gas, pressures)
        return Leeway(
            product_of(self.energy, z, Range(scale * (1 - room), scale * (1 + room)), heads),
            Range(self.density.low / gas.density, self.density.high / gas.density),
            product_of(self.volume_ratio(gas, pressures), Range(1 - room, 1 + room)),
        )


def usable_pressures(pressures: Range) -> Range:
    """Those at which coefficients are taken. The ends may be arrays."""
    return Range(*(numbers_of(end).clip(end, *USABLE) for end in pressures))


def between(one: Range, other: Range) -> Range:
    """The hull of two ranges whose ends may be arrays."""
    library = numbers_of(one.low)
    return Range(library.minimum(one.low, other.low), library.maximum(one.high, other.high))


def _level_mean(b_from: Any, b_to: Any, attraction: Any) -> Any:
    y_from, y_to = densities_at(b_from, b_to, attraction)
    return means_along_pipe(y_from, y_to, attraction)[0]


def _z_range(covolume: Range, attraction: Range, pressures: Range) -> Range:
    """z falls with the attraction, and has at most one minimum over the pressure."""
    low, high = product_of(covolume, pressures)
    library = numbers_of(low)
    least = z_at(library.clip(b_of_least_z(attraction.high), low, high), attraction.high)
    return Range(least, library.maximum(z_at(low, attraction.low), z_at(high, attraction.low)))
