"""Graph walks, none of which recurses."""

import math
from collections.abc import Container, Iterable, Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple, TypeVar

_HUGE = 1e7


class Group:
    """Nodes that have been joined."""

    __slots__ = ("names",)

    def __init__(self, name: str) -> None:
        self.names = [name]

    def absorb(self, other: Any) -> None:
        self.names += other.names


_Group = TypeVar("_Group", bound=Group)

_Name = TypeVar("_Name", str, int)


def joined(groups: dict[str, _Group], tail: str, head: str) -> _Group:
    """The union-find: the larger of the two nodes' groups absorbs the smaller."""
    small = groups[tail]
    large = groups[head]
    if small is not large:
        if len(small.names) > len(large.names):
            small, large = large, small
        large.absorb(small)
        for name in small.names:
            groups[name] = large
    return large


def components(nodes: Iterable[str], arcs: Iterable[tuple[str, str]]) -> dict[str, int]:
    """Each node's component, numbered in the order of `nodes`. Unlisted arc ends count too."""
    groups = {node: Group(node) for node in nodes}
    for ends in arcs:
        for end in ends:
            if end not in groups:
                groups[end] = Group(end)
        joined(groups, *ends)
    numbers: dict[Group, int] = {}
    return {node: numbers.setdefault(group, len(numbers)) for node, group in groups.items()}


def node_balances(nodes: Iterable[str], arcs: Iterable[Any]) -> dict[str, dict[str, int]]:
    """The node balance: these arcs' flows, times these signs, add up to what enters at a node."""
    signs: dict[str, dict[str, int]] = {name: {} for name in nodes}
    for arc in arcs:
        if arc.tail != arc.head:
            signs[arc.tail][arc.id] = 1
            signs[arc.head][arc.id] = -1
    return signs


def reachable(starts: Iterable[_Name], arcs: Iterable[tuple[_Name, _Name]]) -> set[_Name]:
    successors: dict[_Name, list[_Name]] = {}
    for tail, head in arcs:
        successors.setdefault(tail, []).append(head)
    reached = set(starts)
    waiting = list(reached)
    while waiting:
        for head in successors.get(waiting.pop(), ()):
            if head not in reached:
                reached.add(head)
                waiting.append(head)
    return reached


class Bridge(NamedTuple):
    """An arc that lies on no cycle. Its spans are those of nodes in `Bridges.order`."""

    name: str
    #: The span of the nodes behind it.
    start: int
    end: int
    #: The span of its whole component.
    first: int
    last: int
    #: 1 if it points away from the nodes behind it, else -1.
    sign: int


class Bridges(NamedTuple):
    #: The nodes, such that all those behind one bridge follow each other.
    order: list[str]
    #: Each comes after all bridges behind it.
    arcs: list[Bridge]

    def only_counting(self, nodes: Container[str]) -> "Bridges":
        """The same for supplies that are 0 at all other nodes, which makes `flows` faster."""
        places = [0, *accumulate(name in nodes for name in self.order)]
        return Bridges(
            [name for name in self.order if name in nodes],
            [
                Bridge(name, places[start], places[end], places[first], places[last], sign)
                for name, start, end, first, last, sign in self.arcs
            ],
        )

    def flows(self, supplies: Mapping[str, tuple[float, float]]) -> tuple[list[float], list[float]]:
        """The least and most that each carries, given the least and most that enters at nodes."""
        lows, highs = zip((0.0, 0.0), *map(supplies.__getitem__, self.order), strict=True)
        if lows == highs:
            sums = list(accumulate(lows))
            flows = [sign * (sums[end] - sums[start]) for _, start, end, _, _, sign in self.arcs]
            return flows, flows
        least, most = _Sums(lows[1:], -math.inf), _Sums(highs[1:], math.inf)
        ranges: tuple[list[float], list[float]] = [], []
        for _, start, end, first, last, sign in self.arcs:
            low = max(least(start, end), -most(first, start) - most(end, last))
            high = min(most(start, end), -least(first, start) - least(end, last))
            ranges[0].append(low if sign > 0 else -high)
            ranges[1].append(high if sign > 0 else -low)
        return ranges


class _Sums:
    """The sum of any stretch of values, as the difference of two running totals.

    A huge value would wipe out the digits of all that follow it. So it counts as the `infinity`
    that makes the bound weaker.
    """

    def __init__(self, values: Sequence[float], infinity: float) -> None:
        self._infinity = infinity
        self._sums = [0.0, *accumulate(value if abs(value) < _HUGE else 0 for value in values)]
        self._counts = [0, *accumulate(abs(value) >= _HUGE for value in values)]

    def __call__(self, start: int, end: int) -> float:
        is_finite = self._counts[end] == self._counts[start]
        return self._sums[end] - self._sums[start] if is_finite else self._infinity


def bridges(nodes: Iterable[str], arcs: Mapping[str, tuple[str, str]]) -> Bridges:
    """The arcs that lie on no cycle, by Tarjan's depth-first search."""
    incident: dict[str, list[str]] = {name: [] for name in nodes}
    for name, (tail, head) in arcs.items():
        incident[tail].append(name)
        incident[head].append(name)
    place: dict[str, int] = {}
    found = []
    for root in incident:
        if root in place:
            continue
        first = len(place)
        of_component = []
        place[root] = first
        # Each with the arc that led to it, its other arcs, and the earliest node that it reaches.
        path: list[list[Any]] = [[root, None, iter(incident[root]), first]]
        while path:
            top = path[-1]
            node, entry, rest, _ = top
            for arc in rest:
                tail, head = arcs[arc]
                other = head if tail == node else tail
                if other not in place:
                    place[other] = len(place)
                    path.append([other, arc, iter(incident[other]), place[other]])
                    break
                if arc != entry and place[other] < top[3]:
                    top[3] = place[other]
            else:
                path.pop()
                if path and top[3] == place[node]:
                    of_component.append(
                        (entry, place[node], len(place), 1 if arcs[entry][0] == node else -1)
                    )
                elif path:
                    path[-1][3] = min(path[-1][3], top[3])
        found += [
            Bridge(arc, start, end, first, len(place), sign)
            for arc, start, end, sign in of_component
        ]
    return Bridges(list(place), found)
