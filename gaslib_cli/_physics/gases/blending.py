"""Which gas arrives where: each node has the mean of all that enters it, by normal volume."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from ..._data.instance.elements import Arc
from ..._data.instance.graph import components, reachable
from ..._data.instance.network import Network
from .real_gas import RealGas, mixed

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
