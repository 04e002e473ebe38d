"""What each arc can pass, whatever is nominated: its bounds, its ways, and the decisions on it."""

import math
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from .._errors import listed
from .._instance.bounds import Bounds, Limit, exceeds
from .._instance.decisions import Decision, DecisionGroup, Switch
from .._instance.elements import ActiveArc, Arc
from .._instance.graph import components
from .._instance.network import PRESSURE_UNIT, Network
from .._physics.gas import BAR
from .._physics.laws import Range, flow_range, hull
from .._physics.modes import ACTIVE, BYPASS, CLOSED
from .._units.values import show
from .proof import SWITCHES, Proof, cited
from .ways import DROP, TAIL, Way, permitted, ways_of

_WORDING = {"equalPressures": "equal pressures", "rise": "a rise in pressure"}


class Parts:
    """The nodes that short pipes and these other arcs hold at one pressure, and its bounds."""

    def __init__(self, network: Network, joints: Sequence[Arc] = ()) -> None:
        self.network = network
        self.joints = [arc for arc in network.arcs.values() if arc.kind == "shortPipe"] + [*joints]
        self.of = components(network.nodes, ((arc.tail, arc.head) for arc in self.joints))
        count = max(self.of.values(), default=-1) + 1
        self.lows, self.highs = [0.0] * count, [math.inf] * count
        #: For each end and part, the node that sets it.
        self.setters = [""] * count, [""] * count
        for name, node in network.nodes.items():
            high = min(
                [node.pressure_max, *(p.pressure_max for p in network.pipes_at.get(name, ()))]
            )
            part, low, high = self.of[name], node.pressure_min / BAR, high / BAR
            if low > self.lows[part]:
                self.lows[part], self.setters[0][part] = low, name
            if high < self.highs[part]:
                self.highs[part], self.setters[1][part] = high, name

    def range(self, node: str) -> Range:
        return Range(self.lows[self.of[node]], self.highs[self.of[node]])

    def limit(self, node: str, end: int) -> Limit | None:
        setter = self.setters[end][self.of[node]]
        return Bounds(self.network).pressure(setter)[end] if setter else None


class Passages:
    def __init__(
        self,
        network: Network,
        groups: Sequence[DecisionGroup],
        bypassed: Container[str],
        set_pressures: Mapping[str, float],
    ) -> None:
        """`bypassed` are arcs that have a bypass, whatever the net says."""
        self.network = network
        self._parts = Parts(network)
        self._all_ways: dict[str, tuple[Way, ...]] = {}
        #: For arcs with modes, the ways that the nodes' bounds and the decisions leave.
        self.ways: dict[str, tuple[Way, ...]] = {}
        #: The group that narrowed an arc's ways.
        self.decided_by: dict[str, DecisionGroup] = {}
        #: Set if that leaves an arc or a group with nothing.
        self.proof: Proof | None = None
        for name, arc in network.arcs.items():
            has_bypass = isinstance(arc, ActiveArc) and (arc.has_bypass or name in bypassed)
            if arc.kind != "pipe" and (
                ways := ways_of(arc, has_bypass=has_bypass, set_pressure=set_pressures.get(name))
            ):
                ends = self._parts.range(arc.tail), self._parts.range(arc.head)
                self._all_ways[name] = ways
                is_void = any(exceeds(*end) for end in ends)  # which has a proof of its own
                self.ways[name] = tuple(w for w in ways if is_void or not w.obstacle(*ends))
                if not self.ways[name] and not self.proof:
                    cause = f"{arc.kind} {name} fits no mode: {self.obstacles(arc, ways)}"
                    self.proof = Proof(SWITCHES, cause, name)
        for group in groups if not self.proof else ():
            self._decide(group)

    @cached_property
    def flows(self) -> dict[str, Range]:
        return {
            name: hull(way.flow for way in self.ways[name])
            if name in self.ways
            else flow_range(arc)
            for name, arc in self.network.arcs.items()
        }

    @cached_property
    def forced_flow(self) -> float:
        """What the arcs' own bounds make flow."""
        return sum(max(low, -high) for low, high in self.flows.values() if low > 0 or high < 0)

    @cached_property
    def widths(self) -> set[float]:
        """What the arcs can carry both ways."""
        return {min(-low, high) for low, high in set(self.flows.values())}

    @cached_property
    def parts(self) -> Parts:
        joints = [
            self.network.arcs[name]
            for name, ways in self.ways.items()
            if all(way.drop == (0, 0) for way in ways)
        ]
        return Parts(self.network, joints) if joints else self._parts

    def _decide(self, group: DecisionGroup) -> None:
        possible = [each for each in group.decisions if not any(self.hindrances(each))]
        if group.decisions and not possible:
            switch, cause = next(self.hindrances(group.decisions[0]))
            first = f"in {group.decisions[0].id}, {switch.kind} {switch.id} {cause}"
            cause = f"no decision of group {group.id} can hold; {first}"
            self.proof = self.proof or Proof(SWITCHES, cause, group.id)
        by_arc: dict[str, list[Switch]] = {}
        for switch in (switch for decision in possible for switch in self._known(decision)):
            by_arc.setdefault(switch.id, []).append(switch)
        for name, switches in by_arc.items():
            if len(switches) == len(possible):
                left = permitted(self.ways[name], switches)
                if left != self.ways[name]:
                    self.ways[name], self.decided_by[name] = left, group

    def _known(self, decision: Decision) -> list[Switch]:
        arcs = self.network.arcs
        return [s for s in decision.switches if s.id in self.ways and arcs[s.id].kind == s.kind]

    def hindrances(self, decision: Decision) -> Iterator[tuple[Switch, str]]:
        """Its switches that can never hold, and why."""
        for switch in self._known(decision):
            if permitted(self.ways[switch.id], [switch]):
                continue
            arc, wanted = (
                self.network.arcs[switch.id],
                permitted(self._all_ways[switch.id], [switch]),
            )
            state = switch.mode or "open" if switch.is_open else CLOSED
            undirected = permitted(self._all_ways[switch.id], [replace(switch, direction=0)])
            if wanted and (obstacles := self.obstacles(arc, wanted)):
                yield switch, f"cannot be {state}: {obstacles}"
            elif wanted:
                yield switch, f"cannot be {state}, by group {self.decided_by[switch.id].id}"
            elif state == BYPASS and not undirected and not getattr(arc, "has_bypass", True):
                yield switch, "cannot be in bypass, as internalBypassRequired is 0"
            else:
                yield switch, f"cannot be {state} within its flow bounds and that direction"

    def never_active(self) -> Iterator[tuple[Arc, str]]:
        for name, ways in self._all_ways.items():
            arc = self.network.arcs[name]
            left = [way for way in self.ways[name] if way.name == ACTIVE]
            if isinstance(arc, ActiveArc) and not any(way.flow.high > 0 for way in left):
                active = [way for way in ways if way.name == ACTIVE and way.flow.high > 0]
                if active or arc.flow_max < 0:  # a flowMax of 0 shuts it on purpose
                    yield arc, self.obstacles(arc, active[:1]) or "its flowMax is negative"

    def obstacles(self, arc: Arc, ways: Sequence[Way]) -> str:
        ends = self._parts.range(arc.tail), self._parts.range(arc.head)
        found = ((way, way.obstacle(*ends)) for way in ways)
        texts = {way.name: self._obstacle(arc, way, *at) for way, at in reversed(list(found)) if at}
        if len(texts) == 1:
            return next(iter(texts.values()))
        return listed([f"as {name} {text}" for name, text in reversed(texts.items())])

    def _obstacle(self, arc: Arc, way: Way, name: str, end: int) -> str:
        def bound(side: str, end: int) -> str:
            node, own = getattr(arc, side), getattr(way, side)[end]
            limit = self._parts.limit(node, end)
            value = limit.value if limit else (0, math.inf)[end]
            is_own = own > value if end == 0 else own < value
            origin = (
                f"its {way.fields[side, end]}"
                if is_own
                else limit and f"{limit.field} of {cited(limit)}"
            )
            amount = show(own if is_own else value, PRESSURE_UNIT)
            return f"{node} has at {('least', 'most')[end]} {amount} by {origin or 'nature'}"

        if name != DROP:
            return f"{bound(name, end)}, but {bound(name, 1 - end).partition(' has ')[2]}"
        ends = f"{bound(TAIL, 1 - end)} and {bound('head', end)}"
        return f"it needs {demand(way, name, end)}, but {ends}"


def demand(way: Way, name: str, end: int) -> str:
    field, value = way.fields[name, end], getattr(way, name)[end]
    if field in _WORDING:
        return _WORDING[field]
    what = {DROP: "a drop", TAIL: "an inlet pressure"}.get(name, "an outlet pressure")
    side = end if value >= 0 or name != DROP else 1 - end
    what = what if value >= 0 else "a rise"
    return f"{what} of at {('least', 'most')[side]} {show(abs(value), PRESSURE_UNIT)} ({field})"
