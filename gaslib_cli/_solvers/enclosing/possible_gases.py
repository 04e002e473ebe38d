"""Which gases can be at each place of the net, in any state within the ranges of a problem."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, partial
from graphlib import TopologicalSorter
from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..._data.instance.elements import Arc, Pipe
from ..._data.instance.graph import components
from ..._physics.algebra.ranges import Range
from ..._physics.gases.blending import AT_REST, LEAK, STILL
from ..._physics.gases.gas_range import GasRange
from ..._physics.gases.physics import DetailedPhysics
from ..._physics.gases.real_gas import RealGas, mixed
from ..._physics.problems.problem import Problem
from ..._physics.problems.supplies import has_known_volumes, supplied_gases
from ..._physics.switching.modes import CLOSED

#: Each set stands for all mixtures of its gases.
Gases = frozenset[RealGas]
#: Where more mixtures would be needed, the gases that are mixed stand for them.
_MOST_MIXTURES = 16


def possible_temperatures(problem: Problem) -> Range:
    """Of the one temperature, which is the mean of what the sources supply."""
    physics = problem.physics
    assert isinstance(physics, DetailedPhysics)
    kelvins = physics.temperatures
    supplies = {name: problem.supplies[name] for name in kelvins}
    supplying = [name for name, supply in supplies.items() if supply.high > STILL]
    # Where no source supplies gas, the temperature stays that of the problem.
    temperatures = [kelvins[name] for name in supplying] + [physics.mean.temperature]
    factor = problem.factor
    if factor and not factor.base and set(supplying) <= factor.nominated.keys():
        supplies = {name: factor.nominated[name] for name in supplying}
    if not any(supplies[name].low > STILL for name in supplying):
        return Range(min(temperatures), max(temperatures))
    by_warmth = sorted(supplying, key=kelvins.__getitem__)
    least = [supplies[name].low if supplies[name].low > STILL else 0.0 for name in by_warmth]
    most = [min(supplies[name].high, 1e30) for name in by_warmth]
    # An extreme mean has the most of all sources on one side of it, and the least of the others.
    means = [
        round(float(np.average([kelvins[name] for name in by_warmth], weights=weights)), 9)
        for count in range(len(by_warmth) + 1)
        for weights in (most[:count] + least[count:], least[:count] + most[count:])
    ]
    return Range(min(means), max(means))


def standing_gases(problem: Problem) -> Gases:
    """All gas is a mixture of these. An idle source counts if it can be cut off from all flow."""
    by_source = problem.physics.by_source
    supplied = supplied_gases(problem)
    if len(supplied) == len(set(by_source.values())):
        return frozenset(supplied)
    never_closed = (m.arc for m in problem.arcs.values() if all(x.name != CLOSED for x in m.modes))
    part = components(problem.supplies, ((arc.tail, arc.head) for arc in never_closed))
    flowing = {part[name] for name, supply in problem.supplies.items() if supply.smallest > STILL}
    idle = {gas for name, gas in by_source.items() if part[name] not in flowing}
    return frozenset(supplied | idle)


def only_gas(problem: Problem) -> RealGas | None:
    """The gas that is everywhere in every state, if there is one."""
    low, high = possible_temperatures(problem)
    gas, *others = standing_gases(problem)
    if others or high - low > 1e-6 or not has_known_volumes(problem):
        return None
    return gas._replace(temperature=low)


class PossibleGases:
    def __init__(self, problem: Problem) -> None:
        """The ranges of its flows must hold in every state, also in one in which gas circles."""
        self._problem = problem
        self._standing = standing_gases(problem)
        self._supplied = frozenset(supplied_gases(problem))
        self._range = cache(partial(GasRange.of, temperatures=possible_temperatures(problem)))
        #: By node, what can flow on from it. It is empty if no gas can reach the node.
        self.at_nodes = dict.fromkeys(problem.supplies, self._standing)
        if len(self._standing) > 1:
            self._mix()

    def in_arc(self, name: str) -> GasRange:
        arc, _, flow, _ = self._problem.arcs[name]
        nodes = self._problem.network.nodes
        gases: Gases = frozenset()
        if flow.high > 0:
            gases |= self.at_nodes[arc.tail]
        if flow.low < 0:
            gases |= self.at_nodes[arc.head]
        # At rest, only the weight of the gas matters.
        may_rest = flow.smallest <= AT_REST and isinstance(arc, Pipe)
        is_sloping = may_rest and nodes[arc.tail].height != nodes[arc.head].height
        return self._range(self._standing if is_sloping or not gases else gases)

    def _mix(self) -> None:
        """Takes the parts in which gas can circle in the order of the flow."""
        problem = self._problem
        inflows = defaultdict[str, list[tuple[str, Range]]](list)
        for arc, _, (low, high), _ in problem.arcs.values():
            if high > 0:
                inflows[arc.head].append((arc.tail, Range(max(low, 0.0), high)))
            if low < 0:
                inflows[arc.tail].append((arc.head, Range(max(-high, 0.0), -low)))
        # A station can keep gas circling that no source feeds, and that has come from anywhere.
        driven = {m.arc.head for m in problem.arcs.values() if _can_raise_pressure(m.arc)}
        for part in _in_flow_order(list(problem.supplies), inflows):
            members = set(part)
            parts = [
                (self.at_nodes[start], flows)
                for node in part
                for start, flows in inflows[node]
                if start not in members
            ]
            parts += [self._feed(node) for node in part if problem.supplies[node].high > 0]
            if len(part) == 1:
                gases = _mixtures(parts)
            elif members & driven:
                gases = self._standing
            else:
                gases = frozenset().union(*(each for each, _ in parts))
            self.at_nodes |= dict.fromkeys(part, gases)

    def _feed(self, node: str) -> tuple[Gases, Range]:
        gas = self._problem.physics.by_source.get(node)
        low, high = self._problem.supplies[node]
        return frozenset([gas]) if gas else self._supplied, Range(max(low, 0.0), high)


def _can_raise_pressure(arc: Arc) -> bool:
    return arc.kind in ("compressorStation", "anyPressureArc")


def _mixtures(parts: Sequence[tuple[Gases, Range]]) -> Gases:
    """Of flows into one node, each with its gases. Any mixture lies between the extreme ones."""
    unmixed: Gases = frozenset().union(*(gases for gases, _ in parts))
    is_certain = all(gases and flows.high < 1e9 for gases, flows in parts)
    if len(parts) < 2 or len(unmixed) < 2 or not is_certain:
        return unmixed
    # Mixing leaves out what is too small to be a flow.
    choices = [
        list(product(gases, {low if low > LEAK else 0.0, high})) for gases, (low, high) in parts
    ]
    if math.prod(map(len, choices)) > _MOST_MIXTURES:
        return unmixed
    flowing = (choice for choice in product(*choices) if any(flow for _, flow in choice))
    return frozenset(map(mixed, flowing))


def _in_flow_order(
    nodes: list[str], inflows: Mapping[str, list[tuple[str, Range]]]
) -> Iterator[list[str]]:
    """The strongly connected parts, each after all that can feed it."""
    place = {name: number for number, name in enumerate(nodes)}
    ways = [(place[start], place[end]) for end, found in inflows.items() for start, _ in found]
    starts, ends = np.array(ways, dtype=int).reshape(-1, 2).T
    graph = sparse.coo_matrix((np.ones(len(ways)), (starts, ends)), (len(nodes), len(nodes)))
    labels = connected_components(graph, connection="strong")[1].tolist()
    members = defaultdict[int, list[str]](list)
    for name, label in zip(nodes, labels, strict=True):
        members[label].append(name)
    feeders: dict[int, set[int]] = {label: set() for label in members}
    for start, end in ways:
        if labels[start] != labels[end]:
            feeders[labels[end]].add(labels[start])
    return map(members.__getitem__, TopologicalSorter(feeders).static_order())
