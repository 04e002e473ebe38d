"""Finds a set of nodes whose arcs cannot carry what is nominated within it.

This is the max-flow min-cut theorem: excess that no path can take away is caught in such a set.
Each set is then checked by plain sums.
"""

import math
from array import array
from collections.abc import Mapping, Sequence
from heapq import heappop, heappush
from itertools import chain

from ..._data.instance.effective_bounds import Limit
from ..._data.instance.graph import components
from ..._data.instance.network import FLOW_UNIT
from ..._errors import listed
from ..algebra.linear import Range
from ..algebra.max_flow import Graph, MaxFlow, back, capacity
from ..devices.modes import flow_range
from .arc_limits import ArcLimits
from .proof import CUT, Proof, cited

#: By node, the least and most that enters there.
Supplies = Mapping[str, tuple[float, float]]


class FlowCuts:
    """Arcs that can carry `enough` both ways are in no such cut, so their ends are merged."""

    def __init__(self, arc_limits: ArcLimits, enough: float) -> None:
        self._arc_limits = arc_limits
        arcs = arc_limits.network.arcs
        flows = arc_limits.flows
        wide = [name for name, (low, high) in flows.items() if low <= -enough and enough <= high]
        self._part = components(
            arc_limits.network.nodes, ((arcs[n].tail, arcs[n].head) for n in wide)
        )
        #: The part that stands for all that is outside the net.
        self._outside = max(self._part.values(), default=-1) + 1
        #: By part that has any, its sources and sinks.
        self._boundary: dict[int, list[str]] = {}
        for name in sorted(arc_limits.network.boundary, key=self._part.__getitem__):
            self._boundary.setdefault(self._part[name], []).append(name)
        #: The edges of the graph are these arcs, and then one from outside to each such part.
        self._arcs = [n for n, arc in arcs.items() if self._part[arc.tail] != self._part[arc.head]]
        self._ranges = [flows[name] for name in self._arcs]
        ends = ((self._part[arcs[name].tail], self._part[arcs[name].head]) for name in self._arcs)
        supplying = ((self._outside, part) for part in self._boundary)
        self._graph = Graph(self._outside + 1, chain(ends, supplying))
        self._inwards = self._widest_tree()

    def _widest_tree(self) -> Sequence[int]:
        """Its steps towards the root, from the leaves on.

        It is only a head start: most parts can draw all that they need along it.
        """
        graph = self._graph
        ranges = self._arc_limits.network.supply_ranges
        tree = array("i")
        is_seen = bytearray(self._outside) + b"\1"
        supply = {
            part: sum(max(ranges[name][1], 0) for name in names)
            for part, names in self._boundary.items()
        }
        supplied = sorted(filter(supply.__getitem__, supply), key=lambda part: -supply[part])
        for root in chain(supplied, range(self._outside)):
            waiting = [(0.0, root, -1)]
            while waiting:
                _, part, came_by = heappop(waiting)
                if is_seen[part]:
                    continue
                is_seen[part] = True
                if came_by >= 0:
                    tree.append(back(came_by))
                for step in graph.steps_from(part):
                    if not is_seen[graph.end(step)]:
                        room = capacity(self._ranges[step // 2], step)
                        heappush(waiting, (-room, graph.end(step), step))
        return tree[::-1]

    def disprove(self, supplies: Supplies, tolerance: float) -> Proof | None:
        sums = {
            part: Range(*map(sum, zip(*map(supplies.__getitem__, names), strict=True)))
            for part, names in self._boundary.items()
        }
        flow = MaxFlow(self._graph, [*self._ranges, *sums.values()])
        flow.pass_on(self._inwards)
        proofs = (self._proof(parts, sums, tolerance) for parts in flow.stuck(tolerance / 100))
        return next(filter(None, proofs), None)

    def _proof(
        self, stuck: Sequence[int], sums: Mapping[int, Range], tolerance: float
    ) -> Proof | None:
        """Too much must leave `stuck`, or too much must enter it."""
        is_reversed = self._outside in stuck
        is_inside = bytearray([is_reversed]) * self._graph.size
        for part in stuck:
            is_inside[part] = not is_reversed
        starts = self._graph.starts
        supplied = [part for part in sums if is_inside[part]]
        border = [
            (name, 1 if is_inside[starts[2 * edge]] else -1)
            for edge, name in enumerate(self._arcs)
            if is_inside[starts[2 * edge]] != is_inside[starts[2 * edge + 1]]
        ]
        flows = self._arc_limits.flows
        for direction in (1, -1):  # out of it, and into it
            needed = sum(sums[part].low if direction > 0 else -sums[part].high for part in supplied)
            ends = [(name, int(sign * direction > 0), sign * direction) for name, sign in border]
            fits = sum(sign * flows[name][end] for name, end, sign in ends)
            if needed - fits > tolerance:
                names = [name for part in supplied for name in self._boundary[part]]
                names = names or [name for name, part in self._part.items() if is_inside[part]]
                limits = [limit for name, end, _ in ends for limit in self._limits(name, end)]
                closed = (limit.id for limit in limits if limit.field == "closed")
                remarks = tuple(filter(None, map(self._arc_limits.why_closed, closed)))
                return _worded(names, direction, needed, fits, limits)._replace(remarks=remarks)
        return None

    def _limits(self, name: str, end: int) -> list[Limit]:
        arc_limits = self._arc_limits
        arc = arc_limits.network.arcs[name]
        value = arc_limits.flows[name][end]
        if value == flow_range(arc)[end]:
            return [Limit.set_by(arc, ("flowMin", "flowMax")[end], value)]
        state = "closed" if arc_limits.flows[name] == (0, 0) else "direction"
        switch_limit = Limit.set_by(arc, state, value)
        group = arc_limits.decided_by.get(name)
        return [switch_limit, Limit.set_by(group, "decision", value)] if group else [switch_limit]


def _worded(
    names: list[str], direction: int, needed: float, fits: float, limits: list[Limit]
) -> Proof:
    nodes = listed(names, 3)
    amount = f"{needed:.7g} {FLOW_UNIT}"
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


def largest_needed_flow(arc_limits: ArcLimits, total: float) -> float:
    """A flow that no cut has to carry more than. It takes few values, so `FlowCuts` last."""
    needed = total + arc_limits.forced_flow
    return min((width for width in arc_limits.widths if width >= needed), default=math.inf)
