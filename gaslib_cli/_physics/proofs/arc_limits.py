"""What each arc can pass, whatever is nominated.

It follows from the flow bounds, from the modes that the pressure bounds of the nodes leave, and
from what all decisions of a group agree on.
"""

import math
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from ..._data.instance.effective_bounds import Bounds, Limit, exceeds
from ..._data.instance.graph import components
from ..._data.instance.infrastructure import Decision, DecisionGroup, Switch
from ..._data.instance.network import PRESSURE_UNIT, ActiveArc, Arc, Network, Pipe
from ..._data.units.values import show
from ..._errors import GaslibError, listed
from .. import laws
from ..algebra.linear import EVERYTHING, Condition, Range, hull
from ..devices.modes import (
    ACTIVE,
    BYPASS,
    CLOSED,
    Mode,
    allows,
    flow_direction,
    flow_range,
    modes_of,
)
from ..gases.blending import GasRange
from ..gases.gas import BAR, HIGHEST_PRESSURE, ModelGas
from ..laws.law import PressureDrop
from ..problems.problem import Problem, net_tolerance
from .proof import SWITCHES, Proof, cited

# The laws of pipes and drag resistors, with ranges of coefficients that hold for any model.
#
# The ranges cover both densities and every z, so that validate's proofs need no assumptions. Those
# of the official physics give the numbers of a proof, and it counts only if it holds in both
# physics.

#: On top of the extremes, for other formulas of friction and z.
_MARGIN = 0.05


class CoefficientRanges:
    def __init__(self, network: Network, gases: Sequence[ModelGas], highest: float) -> None:
        """No pressure is above `highest`. Without `gases`, nothing is known of any arc."""
        self._nodes = network.nodes
        self._highest = highest
        is_usable = highest <= HIGHEST_PRESSURE and all(g.z_range(0, highest)[0] > 0 for g in gases)
        self._gases = gases if is_usable else ()

    def drop(self, arc: Arc) -> PressureDrop | None:
        """None where nothing is known, as for data that the model would refuse."""
        climb = self._nodes[arc.head].height - self._nodes[arc.tail].height
        try:
            kinds = (kind.extremes(arc, climb, self._gases, self._highest) for kind in laws.LAWS)
            drops = [law.pressure_drop() for law in next(filter(None, kinds), ())]
        except (GaslibError, ArithmeticError):
            return None
        if not drops or None in drops:
            return None
        a, b = (hull(ranges) for ranges in zip(*(drop[:2] for drop in drops if drop), strict=True))
        slopes = [end ** (1 + side) for end in a for side in (-_MARGIN, _MARGIN)]
        widened = Range(max(b.low, 0) * (1 - _MARGIN), b.high * (1 + _MARGIN))
        return PressureDrop(Range(min(slopes), max(slopes)), widened)

    def drop_in_any_physics(self, true_gases: Sequence[GasRange], arc: Arc) -> PressureDrop | None:
        official = self.drop(arc)
        if official is None:
            return None
        start, end = self._nodes[arc.tail], self._nodes[arc.head]
        highest = max(start.pressure_max, end.pressure_max) / BAR
        drops = [official]
        for gases in true_gases:
            of_laws = (
                kind.bounds_for(arc, end.height - start.height, gases, highest)
                for kind in laws.LAWS
            )
            if (drop := next(filter(None, of_laws), None)) is None:
                return None
            drops.append(drop)
        a, b, slacks = zip(*drops, strict=True)
        return PressureDrop(hull(a), hull(b), max(slacks))


def exact_drop(problem: Problem, arc: Arc) -> PressureDrop | None:
    """With the coefficients of one problem, and no margin."""
    return next(filter(None, (law.pressure_drop() for law in problem.arcs[arc.id].laws)), None)


# The modes of an arc, relaxed to plain bounds on its flow and pressures. Machines are ideal.

#: The names of the ranges of `ModeBounds`.
FROM, TO, DROP = "p_from", "p_to", "drop"
#: For the terms of a condition, the range that it bounds and its sign.
_BOUNDED: dict[object, tuple[str, int]] = {
    (("from", 1),): (FROM, 1),
    (("to", 1),): (TO, 1),
    (("from", 1), ("to", -1)): (DROP, 1),
    (("from", -1), ("to", 1)): (DROP, -1),
}
#: Indices of the ends of a range.
LOW, HIGH = 0, 1


class ModeBounds(NamedTuple):
    name: str
    flow: Range
    p_from: Range = EVERYTHING
    p_to: Range = EVERYTHING
    #: p_from - p_to.
    drop: Range = EVERYTHING
    #: By range and end, the field of the file that sets it.
    fields: Mapping[tuple[str, int], str] = {}

    def obstacle(self, p_from: Range, p_to: Range, margin: float) -> tuple[str, int] | None:
        """The range and its end that no pressures within these can meet, if there is one.

        Each limit counts as `margin` bar wider than it is.
        """
        for name, of_mode, given in ((FROM, self.p_from, p_from), (TO, self.p_to, p_to)):
            if exceeds(of_mode.low - 2 * margin, min(given.high, of_mode.high)):
                return name, LOW
            if exceeds(given.low - 2 * margin, of_mode.high):
                return name, HIGH
        p_from = p_from & self.p_from
        p_to = p_to & self.p_to
        drop = self.drop.widened(3 * margin)
        if exceeds(drop.low + p_to.low, p_from.high) or exceeds(*drop):
            return DROP, LOW
        if exceeds(p_from.low, p_to.high + drop.high):
            return DROP, HIGH
        return None


def node_at(arc: Arc, end: str) -> str:
    return arc.tail if end == FROM else arc.head


def mode_bounds_of(
    arc: Arc, *, has_bypass: bool, set_pressure: float | None
) -> tuple[ModeBounds, ...]:
    """There are none for an arc without modes, or with data that the model would refuse."""
    try:
        modes = modes_of(arc, has_bypass, set_pressure)
    except GaslibError:
        return ()
    return tuple(_relaxed(mode) for mode in modes if not mode.flow.is_empty)


def _relaxed(mode: Mode) -> ModeBounds:
    ranges = dict.fromkeys((FROM, TO, DROP), EVERYTHING)
    fields = dict[tuple[str, int], str]()
    for condition in mode.conditions:
        _, terms, low, high = _at_the_ends(condition, mode.flow)
        name, sign = _BOUNDED.get(tuple(sorted(terms.items())), ("", 0))
        if not name:
            continue
        old = ranges[name]
        ranges[name] &= (low, high) if sign > 0 else (-high, -low)
        for end in (LOW, HIGH):
            if ranges[name][end] != old[end]:
                fields[name, end] = condition.name
    return ModeBounds(mode.name, mode.flow, ranges[FROM], ranges[TO], ranges[DROP], fields)


def _at_the_ends(condition: Condition, flow: Range) -> Condition:
    """What follows for the pressures at the two ends alone. Drag only adds to the drop."""
    name, terms, low, high = condition
    outer = {}
    for quantity, factor in terms.items():
        if quantity == "flow":
            shifts = factor * flow.low, factor * flow.high
            low, high = low - max(shifts), high - min(shifts)
            continue
        if quantity in ("inlet", "outlet"):
            if (factor > 0) == (quantity == "inlet"):
                high = math.inf
            else:
                low = -math.inf
        outer[{"inlet": "from", "outlet": "to"}.get(quantity, quantity)] = factor
    return Condition(name, outer, low, high)


def permitted(modes: Iterable[ModeBounds], switches: list[Switch]) -> tuple[ModeBounds, ...]:
    """What is left of the modes if one of the switches holds."""
    left = []
    for mode in modes:
        flows = [
            mode.flow & flow_direction(switch) for switch in switches if allows(switch, mode.name)
        ]
        if flows := [flow for flow in flows if not flow.is_empty]:
            left.append(mode._replace(flow=hull(flows)))
    return tuple(left)


# What each arc can pass, whatever is nominated.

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
