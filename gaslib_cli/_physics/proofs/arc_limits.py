"""What each arc can pass, whatever is nominated.

It follows from the flow bounds, from the modes that the pressure bounds of the nodes leave, and
from what all decisions of a group agree on.
"""

import math
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

from ..._data.instance.decisions import Decision, DecisionGroup, Switch
from ..._data.instance.effective_bounds import Bounds, Limit, exceeds
from ..._data.instance.elements import ActiveArc, Arc, Pipe
from ..._data.instance.graph import components
from ..._data.instance.network import PRESSURE_UNIT, Network
from ..._data.units.values import show
from ..._errors import listed
from ..algebra.ranges import Range, hull
from ..gases.gas import BAR
from ..problems.problem import net_tolerance
from ..switching.modes import ACTIVE, BYPASS, CLOSED, flow_range
from .mode_bounds import DROP, FROM, TO, ModeBounds, mode_bounds_of, node_at, permitted
from .proof import SWITCHES, Proof, cited

_WORDING = {"equalPressures": "equal pressures", "rise": "a rise in pressure"}


class PressureZones:
    """Sets of nodes that short pipes and other `joints` hold at one pressure, with its bounds."""

    def __init__(self, network: Network, joints: Sequence[Arc] = ()) -> None:
        self.network = network
        self.joints = [arc for arc in network.arcs.values() if arc.kind == "shortPipe"] + [*joints]
        self.of = components(network.nodes, ((arc.tail, arc.head) for arc in self.joints))
        count = max(self.of.values(), default=-1) + 1
        self.lows, self.highs = [0.0] * count, [math.inf] * count
        #: For each end and zone, the node that sets it.
        self.setters = [""] * count, [""] * count
        highest = {name: node.pressure_max for name, node in network.nodes.items()}
        for pipe in (arc for arc in network.arcs.values() if isinstance(arc, Pipe)):
            for end in (pipe.tail, pipe.head):
                highest[end] = min(highest.get(end, math.inf), pipe.pressure_max)
        for name, node in network.nodes.items():
            zone = self.of[name]
            low = node.pressure_min / BAR
            high = highest[name] / BAR
            if low > self.lows[zone]:
                self.lows[zone] = low
                self.setters[0][zone] = name
            if high < self.highs[zone]:
                self.highs[zone] = high
                self.setters[1][zone] = name

    def range(self, node: str) -> Range:
        return Range(self.lows[self.of[node]], self.highs[self.of[node]])

    def limit(self, node: str, end: int) -> Limit | None:
        setter = self.setters[end][self.of[node]]
        return Bounds(self.network).pressure(setter)[end] if setter else None


class ArcLimits:
    def __init__(
        self,
        network: Network,
        groups: Sequence[DecisionGroup],
        bypassed: Container[str],
        set_pressures: Mapping[str, float],
    ) -> None:
        """`bypassed` are arcs that have a bypass, whatever the net says."""
        self.network = network
        self._zones = PressureZones(network)
        #: In bar. A proof must hold even if each limit on pressure is so much wider.
        self.margin = 2 * net_tolerance(network)
        self._all_modes: dict[str, tuple[ModeBounds, ...]] = {}
        #: For arcs with modes, the modes that the nodes' bounds and the decisions leave.
        self.modes: dict[str, tuple[ModeBounds, ...]] = {}
        #: The group that narrowed an arc's modes.
        self.decided_by: dict[str, DecisionGroup] = {}
        #: Set if that leaves an arc or a group with nothing.
        self.proof: Proof | None = None
        for name, arc in network.arcs.items():
            has_bypass = isinstance(arc, ActiveArc) and (arc.has_bypass or name in bypassed)
            if arc.kind != "pipe" and (
                modes := mode_bounds_of(
                    arc, has_bypass=has_bypass, set_pressure=set_pressures.get(name)
                )
            ):
                ends = self._zones.range(arc.tail), self._zones.range(arc.head)
                self._all_modes[name] = modes
                is_void = any(exceeds(*end) for end in ends)  # which has a proof of its own
                self.modes[name] = tuple(
                    w for w in modes if is_void or not w.obstacle(*ends, self.margin)
                )
                if not self.modes[name] and not self.proof:
                    cause = f"{arc.kind} {name} fits no mode: {self.obstacles(arc, modes)}"
                    self.proof = Proof(SWITCHES, cause, name)
        if not self.proof:
            for group in groups:
                self._decide(group)

    @cached_property
    def flows(self) -> dict[str, Range]:
        return {
            name: hull(mode.flow for mode in self.modes[name])
            if name in self.modes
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
    def zones(self) -> PressureZones:
        joints = [
            self.network.arcs[name]
            for name, modes in self.modes.items()
            if all(mode.drop == (0, 0) for mode in modes)
        ]
        return PressureZones(self.network, joints) if joints else self._zones

    def _decide(self, group: DecisionGroup) -> None:
        possible = [
            decision for decision in group.decisions if not any(self.impossible_switches(decision))
        ]
        if group.decisions and not possible:
            switch, cause = next(self.impossible_switches(group.decisions[0]))
            first = f"in {group.decisions[0].id}, {switch.kind} {switch.id} {cause}"
            cause = f"no decision of group {group.id} can hold; {first}"
            self.proof = self.proof or Proof(SWITCHES, cause, group.id)
        by_arc: dict[str, list[Switch]] = {}
        for switch in (switch for decision in possible for switch in self._known(decision)):
            by_arc.setdefault(switch.id, []).append(switch)
        for name, switches in by_arc.items():
            if len(switches) == len(possible):
                left = permitted(self.modes[name], switches)
                if left != self.modes[name]:
                    self.modes[name] = left
                    self.decided_by[name] = group

    def _known(self, decision: Decision) -> list[Switch]:
        arcs = self.network.arcs
        return [s for s in decision.switches if s.id in self.modes and arcs[s.id].kind == s.kind]

    def impossible_switches(self, decision: Decision) -> Iterator[tuple[Switch, str]]:
        """Its switches that can never hold, and why."""
        for switch in self._known(decision):
            if permitted(self.modes[switch.id], [switch]):
                continue
            arc = self.network.arcs[switch.id]
            wanted = permitted(self._all_modes[switch.id], [switch])
            state = switch.mode or "open" if switch.is_open else CLOSED
            undirected = permitted(self._all_modes[switch.id], [replace(switch, direction=0)])
            if wanted and (obstacles := self.obstacles(arc, wanted)):
                yield switch, f"cannot be {state}: {obstacles}"
            elif wanted:
                yield switch, f"cannot be {state}, by group {self.decided_by[switch.id].id}"
            elif state == BYPASS and not undirected and not getattr(arc, "has_bypass", True):
                yield switch, "cannot be in bypass, as internalBypassRequired is 0"
            else:
                yield switch, f"cannot be {state} within its flow bounds and that direction"

    def never_active(self) -> Iterator[tuple[Arc, str]]:
        for name, modes in self._all_modes.items():
            arc = self.network.arcs[name]
            left = [mode for mode in self.modes[name] if mode.name == ACTIVE]
            if isinstance(arc, ActiveArc) and not any(mode.flow.high > 0 for mode in left):
                active = [mode for mode in modes if mode.name == ACTIVE and mode.flow.high > 0]
                if active or arc.flow_max < 0:  # a flowMax of 0 shuts it on purpose
                    yield arc, self.obstacles(arc, active[:1]) or "its flowMax is negative"

    def why_closed(self, name: str) -> str | None:
        """A sentence, if it is the bounds on pressure that keep this arc closed."""
        modes = [mode for mode in self._all_modes.get(name, ()) if mode.flow != (0, 0)]
        if name in self.decided_by or not modes:
            return None
        obstacle = self.obstacles(self.network.arcs[name], modes[-1:])
        return f"If {name} is {modes[-1].name}, then {obstacle}." if obstacle else None

    def obstacles(self, arc: Arc, modes: Sequence[ModeBounds]) -> str:
        ends = self._zones.range(arc.tail), self._zones.range(arc.head)
        found = ((mode, mode.obstacle(*ends, self.margin)) for mode in modes)
        texts = {
            mode.name: self._obstacle(arc, mode, *at) for mode, at in reversed(list(found)) if at
        }
        if len(texts) == 1:
            return next(iter(texts.values()))
        return listed([f"as {name} {text}" for name, text in reversed(texts.items())])

    def _obstacle(self, arc: Arc, mode: ModeBounds, name: str, end: int) -> str:
        def bound(side: str, end: int) -> str:
            node = node_at(arc, side)
            mode_limit = getattr(mode, side)[end]
            limit = self._zones.limit(node, end)
            value = limit.value if limit else (0, math.inf)[end]
            is_of_mode = mode_limit > value if end == 0 else mode_limit < value
            origin = (
                f"its {mode.fields[side, end]}"
                if is_of_mode
                else limit and f"{limit.field} of {cited(limit)}"
            )
            amount = show(mode_limit if is_of_mode else value, PRESSURE_UNIT)
            return f"{node} has at {('least', 'most')[end]} {amount} by {origin or 'nature'}"

        if name != DROP:
            return f"{bound(name, end)}, but {bound(name, 1 - end).partition(' has ')[2]}"
        ends = f"{bound(FROM, 1 - end)} and {bound(TO, end)}"
        return f"it needs {demand(mode, name, end)}, but {ends}"


def demand(mode: ModeBounds, name: str, end: int) -> str:
    field = mode.fields[name, end]
    value = getattr(mode, name)[end]
    if field in _WORDING:
        return _WORDING[field]
    what = {DROP: "a drop", FROM: "an inlet pressure"}.get(name, "an outlet pressure")
    side = end if value >= 0 or name != DROP else 1 - end
    what = what if value >= 0 else "a rise"
    return f"{what} of at {('least', 'most')[side]} {show(abs(value), PRESSURE_UNIT)} ({field})"
