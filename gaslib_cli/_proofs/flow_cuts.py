"""Finds a set of nodes whose arcs cannot carry what is nominated within it.

This is the max-flow min-cut theorem. Flow is moved along shortest augmenting paths, and excess
that no path can take away is caught in such a set. Each set is then checked by plain sums.
"""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from heapq import heappop, heappush
from itertools import chain, islice

from .._errors import listed
from .._instance.bounds import Limit
from .._instance.graph import components
from .._instance.network import FLOW_UNIT
from .._physics.modes import flow_range
from .._physics.ranges import Range
from .arc_limits import ArcLimits
from .proof import CUT, Proof, cited

#: By node, the least and most that enters there.
Supplies = Mapping[str, tuple[float, float]]
#: Behind a full arc, every exit has a set of its own, and each is as large as the net.
_MOST_SETS = 8


class FlowCuts:
    """Arcs that can carry `enough` both ways are in no such cut, so their ends are merged."""

    def __init__(self, arc_limits: ArcLimits, enough: float) -> None:
        self._arc_limits, arcs, flows = arc_limits, arc_limits.network.arcs, arc_limits.flows
        wide = {name for name, (low, high) in flows.items() if low <= -enough and enough <= high}
        self._part = components(
            arc_limits.network.nodes, ((arcs[n].tail, arcs[n].head) for n in wide)
        )
        #: The part that stands for all that is outside the net.
        self._outside = max(self._part.values(), default=-1) + 1
        self._boundary: list[list[str]] = [[] for _ in range(self._outside)]
        for name in arc_limits.network.boundary:
            self._boundary[self._part[name]].append(name)
        ends = (
            (n, self._part[arcs[n].tail], self._part[arcs[n].head]) for n in arcs if n not in wide
        )
        self._arcs = [(name, tail, head) for name, tail, head in ends if tail != head]
        self._ranges = [flows[name] for name, _, _ in self._arcs]
        self._ends = [(tail, head) for _, tail, head in self._arcs]
        self._ends += [(self._outside, part) for part in range(self._outside)]
        #: By part: each edge, the part at its other end, and 1 if it points away.
        self._incident: list[list[tuple[int, int, int]]] = [[] for _ in range(self._outside + 1)]
        for edge, (tail, head) in enumerate(self._ends):
            self._incident[tail].append((edge, head, 1))
            self._incident[head].append((edge, tail, -1))
        self._inwards = self._widest_tree()

    def _widest_tree(self) -> list[tuple[int, int, int, int]]:
        """From its leaves on: each part, its edge, the next part, and 1 if the edge points there.

        It is only a head start: most parts can draw all that they need along it.
        """
        tree, seen = [], {self._outside}
        ranges = self._arc_limits.network.supply_ranges
        supply = [sum(max(ranges[name][1], 0) for name in names) for names in self._boundary]
        for root in sorted(range(self._outside), key=lambda part: -supply[part]):
            waiting = [(0.0, root, -1, root, 0)]
            while waiting:
                _, part, edge, inner, sign = heappop(waiting)
                if part not in seen:
                    seen.add(part)
                    if sign:
                        tree.append((part, edge, inner, -sign))
                    for edge, outer, sign in self._incident[part]:
                        if outer not in seen:
                            room = _capacity(self._ranges[edge], sign)
                            heappush(waiting, (-room, outer, edge, part, sign))
        return tree[::-1]

    def disprove(self, supplies: Supplies, tolerance: float) -> Proof | None:
        sums = [
            Range(*map(sum, zip((0, 0), *map(supplies.__getitem__, names), strict=True)))
            for names in self._boundary
        ]
        flow = _MaxFlow(self._ranges + sums, self._ends, self._incident)
        for part, edge, other, sign in self._inwards:
            flow.pass_on(part, edge, other, sign)
        proofs = (self._proof(parts, sums, tolerance) for parts in flow.stuck(tolerance / 100))
        return next(filter(None, proofs), None)

    def _proof(self, stuck: set[int], sums: list[Range], tolerance: float) -> Proof | None:
        """Too much must leave `stuck`, or too much must enter it."""
        inside = set(range(self._outside)) - stuck if self._outside in stuck else stuck
        border = [
            (n, 1 if tail in inside else -1)
            for n, tail, head in self._arcs
            if (tail in inside) != (head in inside)
        ]
        flows = self._arc_limits.flows
        for direction in (1, -1):  # out of it, and into it
            needed = -sum(_capacity(sums[part], -direction) for part in inside)
            ends = [(name, int(sign * direction > 0), sign * direction) for name, sign in border]
            fits = sum(sign * flows[name][end] for name, end, sign in ends)
            if needed - fits > tolerance:
                names = [name for part in sorted(inside) for name in self._boundary[part]]
                names = names or [name for name, part in self._part.items() if part in inside]
                limits = [limit for name, end, _ in ends for limit in self._limits(name, end)]
                closed = (limit.id for limit in limits if limit.field == "closed")
                remarks = tuple(filter(None, map(self._arc_limits.why_closed, closed)))
                return _worded(names, direction, needed, fits, limits)._replace(remarks=remarks)
        return None

    def _limits(self, name: str, end: int) -> list[Limit]:
        arc_limits = self._arc_limits
        arc, value = arc_limits.network.arcs[name], arc_limits.flows[name][end]
        if value == flow_range(arc)[end]:
            return [Limit.set_by(arc, ("flowMin", "flowMax")[end], value)]
        state = "closed" if arc_limits.flows[name] == (0, 0) else "direction"
        own, group = Limit.set_by(arc, state, value), arc_limits.decided_by.get(name)
        return [own, Limit.set_by(group, "decision", value)] if group else [own]


def _capacity(flows: Range, sign: int) -> float:
    """The most that can flow forwards, or backwards if the sign is negative."""
    return flows.high if sign > 0 else -flows.low


def _worded(
    names: list[str], direction: int, needed: float, fits: float, limits: list[Limit]
) -> Proof:
    nodes, amount = listed(names, 3), f"{needed:.7g} {FLOW_UNIT}"
    if not limits:
        gap = f"supply and demand differ by {amount}"
        return Proof(CUT, f"{gap} in the part with {nodes}, which no arc leaves", names[0])
    wording = {"closed": "{} is closed", "direction": "{} passes gas only the other way"}
    texts: list[str] = []
    for limit in limits:
        if limit.field == "decision":
            texts[-1] += f" in every possible decision of {cited(limit)}"
        else:
            texts.append(
                wording.get(limit.field, f"{{}} has {limit.field} {limit.value:.7g}").format(
                    cited(limit)
                )
            )
    verb, back = ("leave", "enter") if direction > 0 else ("reach", "leave")
    if fits >= 0:
        cause = f"{amount} must {verb} {nodes}, but only {fits + 0.0:.7g} fit"
    else:
        room = (
            "not balance that"
            if needed >= 0
            else f"{'take' if direction > 0 else 'give'} only {-needed:.7g}"
        )
        cause = f"{-fits:.7g} {FLOW_UNIT} must {back} the part with {nodes}, which can {room}"
    suspect = ",".join(sorted(limit.id for limit in limits if limit.field != "decision"))
    links = tuple((limit, FLOW_UNIT) for limit in limits)
    return Proof(CUT, f"{cause}: {listed(texts, 5)}", suspect, links, needed - fits)


class _MaxFlow:
    """Flows within their ranges, and what that leaves in excess at each part."""

    def __init__(
        self,
        ranges: list[Range],
        ends: list[tuple[int, int]],
        incident: list[list[tuple[int, int, int]]],
    ) -> None:
        self._ranges, self._incident = ranges, incident
        self._flows = [low if low > 0 else min(high, 0) for low, high in ranges]
        self._excess = [0.0] * len(incident)
        for (tail, head), flow in zip(ends, self._flows, strict=True):
            self._excess[tail] -= flow
            self._excess[head] += flow

    def _room(self, edge: int, sign: int) -> float:
        return _capacity(self._ranges[edge], sign) - sign * self._flows[edge]

    def pass_on(self, part: int, edge: int, other: int, sign: int) -> None:
        amount = max(min(self._excess[part], self._room(edge, sign)), -self._room(edge, -sign))
        self._flows[edge] += sign * amount
        self._excess[part] -= amount
        self._excess[other] += amount

    def stuck(self, negligible: float) -> list[set[int]]:
        """Moves the excess that can be moved, and gives some sets that the rest is caught in."""
        caught = chain(
            *(islice(self._closed_sets(direction, negligible), _MOST_SETS) for direction in (-1, 1))
        )
        return sorted(caught, key=len)

    def _closed_sets(self, direction: int, negligible: float) -> Iterator[set[int]]:
        for part in range(len(self._excess)):
            while direction * self._excess[part] > negligible:
                if reached := self._augment(part, direction, negligible / len(self._excess)):
                    yield reached
                    break

    def _augment(self, start: int, direction: int, negligible: float) -> set[int] | None:
        """Along a shortest path to the opposite excess; if there is none, all that it reaches."""
        excess, ranges, flows, waiting = self._excess, self._ranges, self._flows, deque([start])
        came_by: dict[int, tuple[int, int, int]] = {start: (-1, start, 0)}
        while waiting:
            end = waiting.popleft()
            if direction * excess[end] < -negligible:
                path, part = [], end
                while part != start:
                    edge, part, sign = came_by[part]
                    path.append((edge, sign))
                amount = min(
                    direction * excess[start],
                    -direction * excess[end],
                    *(self._room(*step) for step in path),
                )
                for edge, sign in path:
                    self._flows[edge] += sign * amount
                excess[start] -= direction * amount
                excess[end] += direction * amount
                return None
            for edge, other, sign in self._incident[end]:
                if other in came_by:
                    continue
                low, high = ranges[edge]
                if (high - flows[edge] if sign == direction else flows[edge] - low) > negligible:
                    came_by[other] = edge, end, direction * sign
                    waiting.append(other)
        return set(came_by)


def largest_needed_flow(arc_limits: ArcLimits, total: float) -> float:
    """A flow that no cut has to carry more than. It takes few values, so `FlowCuts` last."""
    needed = total + arc_limits.forced_flow
    return min((width for width in arc_limits.widths if width >= needed), default=math.inf)
