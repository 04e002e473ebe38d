"""Moves excess along shortest augmenting paths, and finds the sets in which the rest is caught.

The graph may be as large as the net, so it is kept in arrays. Each edge is two steps: the number
2 * edge goes along it, and the next number goes against it.
"""

from array import array
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, chain, islice

from .linear import Range

#: Behind a full arc, every exit has a set of its own, and each is as large as the net.
_MOST_SETS = 8

#: Beside a larger flow, the digits of the others would be lost.
_LARGEST = 1e6


class Graph:
    def __init__(self, size: int, edges: Iterable[tuple[int, int]]) -> None:
        self.size = size
        #: By step, the vertex that it starts at.
        self.starts = starts = array("i", chain.from_iterable(edges))
        degrees = array("i", [0]) * size
        for vertex in starts:
            degrees[vertex] += 1
        self._firsts = array("i", accumulate(degrees, initial=0))
        self._steps = array("i", starts)
        free = array("i", self._firsts)
        for step, vertex in enumerate(starts):
            self._steps[free[vertex]] = step
            free[vertex] += 1

    def steps_from(self, vertex: int) -> Sequence[int]:
        return self._steps[self._firsts[vertex] : self._firsts[vertex + 1]]

    def end(self, step: int) -> int:
        return self.starts[back(step)]


def back(step: int) -> int:
    return step ^ 1


def capacity(flows: Range, step: int) -> float:
    """The most that can flow in the direction of this step of an edge with these flows."""
    return -flows.low if step % 2 else flows.high


class MaxFlow:
    """Flows within their ranges, and what that leaves in excess at each vertex."""

    def __init__(self, graph: Graph, ranges: Sequence[Range]) -> None:
        self._graph = graph
        self._excess = array("d", [0]) * graph.size
        #: By step, how much more can flow that way.
        self._room = array("d", [0]) * len(graph.starts)
        for edge, (low, high) in enumerate(ranges):
            flow = low if low > 0 else min(high, 0)
            self._room[2 * edge] = high - flow
            self._room[2 * edge + 1] = flow - low
            self._excess[graph.starts[2 * edge]] -= flow
            self._excess[graph.starts[2 * edge + 1]] += flow

    def pass_on(self, steps: Iterable[int]) -> None:
        """Over each step goes as much of the excess or lack at its start as can."""
        starts = self._graph.starts
        room = self._room
        excess = self._excess
        for step in steps:
            against = back(step)
            amount = max(min(excess[starts[step]], room[step]), -room[against])
            room[step] -= amount
            room[against] += amount
            excess[starts[step]] -= amount
            excess[starts[against]] += amount

    @property
    def unmoved(self) -> float:
        return sum(excess for excess in self._excess if excess > 0)

    def room(self, step: int) -> float:
        return self._room[step]

    def stuck(self, negligible: float) -> list[Sequence[int]]:
        """Moves the excess that can be moved, and gives some sets that the rest is caught in."""
        caught = chain(
            *(islice(self._closed_sets(direction, negligible), _MOST_SETS) for direction in (-1, 1))
        )
        return sorted(caught, key=len)

    def _closed_sets(self, direction: int, negligible: float) -> Iterator[Sequence[int]]:
        for vertex in range(self._graph.size):
            while direction * self._excess[vertex] > negligible:
                if reached := self._augment(vertex, direction, negligible / self._graph.size):
                    yield reached
                    break

    def _augment(self, start: int, direction: int, negligible: float) -> Sequence[int] | None:
        """Along a shortest path to the opposite excess; if there is none, all that it reaches."""
        graph = self._graph
        excess = self._excess
        room = self._room
        came_by = {start: -1}
        waiting = deque([start])
        while waiting:
            end = waiting.popleft()
            if direction * excess[end] < -negligible:
                self._push(came_by, start, end, direction)
                return None
            for step in graph.steps_from(end):
                other = graph.end(step)
                # A lack draws gas against the direction of the search.
                if (
                    other not in came_by
                    and room[step if direction > 0 else back(step)] > negligible
                ):
                    came_by[other] = step
                    waiting.append(other)
        return array("i", came_by)

    def _push(self, came_by: dict[int, int], start: int, end: int, direction: int) -> None:
        excess = self._excess
        room = self._room
        path = []
        vertex = end
        while vertex != start:
            step = came_by[vertex]
            path.append(step if direction > 0 else back(step))
            vertex = self._graph.starts[step]
        amount = min(direction * excess[start], -direction * excess[end], *(room[s] for s in path))
        for step in path:
            room[step] -= amount
            room[back(step)] += amount
        excess[start] -= direction * amount
        excess[end] += direction * amount


def balanced_flows(edges: Sequence[tuple[str, str, Range]], tolerance: float) -> list[float] | None:
    """Small flows within the ranges that balance at each vertex; None if there are none."""
    ranges = [flows & (-_LARGEST, _LARGEST) for _, _, flows in edges]
    if any(flows.is_empty for flows in ranges):
        return None
    number: dict[str, int] = {}
    ends = [
        (number.setdefault(tail, len(number)), number.setdefault(head, len(number)))
        for tail, head, _ in edges
    ]
    flow = MaxFlow(Graph(len(number), ends), ranges)
    flow.stuck(tolerance / (1 + len(number)))
    if flow.unmoved > tolerance:
        return None
    return [flows.high - flow.room(2 * edge) for edge, flows in enumerate(ranges)]
