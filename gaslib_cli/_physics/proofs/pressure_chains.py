"""Pressure bounds, carried inwards along the arcs, and the chain that shows a contradiction."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from ..._data.instance.effective_bounds import Bounds, Interval, Limit, exceeds
from ..._data.instance.graph import bridges
from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT, Arc
from ..._errors import counted
from ..algebra.linear import ZERO, Range, signed_root, signed_square
from ..devices.modes import CLOSED
from ..laws.law import PressureDrop
from .arc_limits import (
    DROP,
    FROM,
    HIGH,
    LOW,
    TO,
    ArcLimits,
    ModeBounds,
    PressureZones,
    demand,
    node_at,
)
from .flow_cuts import Supplies
from .proof import PRESSURE_CHAIN, Proof, cited

_MOST_ARCS_NAMED = 3
#: What an end of a range is due to: the net's bound at the node of this name, if there is a name;
#: a node and a limit there; or the fields of `Carried`.
Origin = Any


class Carried(NamedTuple):
    arc: Arc
    #: 1 if it was carried from the arc's head to its tail, else -1.
    sign: int
    #: Against the direction in which it was carried.
    flow: float
    squared: float
    before: Origin


class DerivedBound(NamedTuple):
    value: float
    #: 0 for the lower end, and 1 for the upper.
    end: int
    origin: Origin


class _ChainStep(NamedTuple):
    limit: Limit
    #: By how much it moves the pressure.
    change: float = 0
    flow: float | None = None


def _arrival(origin: Origin) -> str:
    """The node at which the bound holds."""
    if isinstance(origin, str):
        return origin
    if len(origin) == 2:
        return str(origin[0])
    carried = Carried(*origin)
    return carried.arc.tail if carried.sign > 0 else carried.arc.head


def _joints(zones: PressureZones, start: str, goal: str) -> list[Arc]:
    incident: dict[str, list[tuple[Arc, str]]] = {}
    for arc in (arc for arc in zones.joints if zones.of[arc.tail] == zones.of[start]):
        incident.setdefault(arc.tail, []).append((arc, arc.head))
        incident.setdefault(arc.head, []).append((arc, arc.tail))
    paths: dict[str, list[Arc]] = {start: []}
    for node in (waiting := [start]):
        for arc, other in incident.get(node, ()):
            if other not in paths:
                paths[other] = [*paths[node], arc]
                waiting.append(other)
    return paths[goal]


def _links(zones: PressureZones, side: DerivedBound, goal: str) -> list[_ChainStep]:
    """From the first bound to the node `goal`. There is no bound for a pressure of at least 0."""
    steps = []
    origin = side.origin
    while not isinstance(origin, str) and len(origin) > 2:
        steps.append(Carried(*origin))
        origin = steps[-1].before
    node = _arrival(origin)
    first = origin[1] if origin != node else node and Bounds(zones.network).pressure(node)[side.end]
    links, value = ([_ChainStep(first)], first.value) if first else ([], 0.0)

    def cross_joints(to: str) -> None:
        joints = _joints(zones, node, to) if node else ()
        links.extend(_ChainStep(Limit.set_by(arc, "pressure", value)) for arc in joints)

    for arc, sign, flow, squared, _ in reversed(steps):
        cross_joints(arc.head if sign > 0 else arc.tail)
        before = value
        value = signed_root(squared)
        node = arc.tail if sign > 0 else arc.head
        links.append(
            _ChainStep(Limit.set_by(arc, "pressure", value), abs(value - before), abs(flow))
        )
    cross_joints(goal)
    return links


def _described(side: DerivedBound, links: list[_ChainStep]) -> str:
    if side.value < 0:
        amount = "less than nothing"
    else:
        amount = f"at {('least', 'most')[side.end]} {side.value:.5g} {PRESSURE_UNIT}"
    arcs = [link for link in links if link.limit.field == "pressure" and _is_arc(link, links)]
    texts = []
    if len(arcs) < len(links):
        first = links[0].limit
        texts.append(f"{first.field} {first.value:.7g} of {cited(first)}")
    named = sorted(arcs, key=lambda link: -link.change)[:_MOST_ARCS_NAMED]
    texts += [
        cited(link.limit) + (f" with {link.flow:.5g} {FLOW_UNIT}" if link.flow else "")
        for link in arcs
        if link in named
    ]
    more = f" and {counted(len(arcs) - len(named), 'more arc')}" if len(arcs) > len(named) else ""
    return f"{amount}, from {', over '.join(texts)}{more}" if texts else amount


def _is_arc(link: _ChainStep, links: list[_ChainStep]) -> bool:
    """A scenario's bound is called pressure too, but can only come first."""
    return link is not links[0] or link.limit.of not in ("node", "innode")


def _proof(cause: str, links: Sequence[_ChainStep], suspect: str = "") -> Proof:
    steepest = max(links, key=lambda link: link.change, default=None)
    if not suspect:
        is_steep = steepest is not None and steepest.change > 0
        suspect = (
            steepest.limit.id
            if steepest and is_steep
            else ",".join(link.limit.id for link in links)
        )
    chain = tuple((link.limit, PRESSURE_UNIT) for link in links if math.isfinite(link.limit.value))
    return Proof(PRESSURE_CHAIN, cause, suspect, chain)


def empty_range(zones: PressureZones, lower: DerivedBound, upper: DerivedBound) -> Proof:
    node = _arrival(upper.origin) or _arrival(lower.origin)
    least, most = (_links(zones, side, node) for side in (lower, upper))
    cause = f"{node} needs {_described(lower, least)}; but it has {_described(upper, most)}"
    return _proof(cause, [*least, *reversed(most)])


def no_mode_fits(
    zones: PressureZones,
    arc: Arc,
    flow: float,
    modes: Sequence[ModeBounds],
    ends: tuple[Range, Range],
    sides: Sequence[tuple[DerivedBound, DerivedBound]],
) -> Proof:
    """`ends` and `sides` are those of its tail and its head."""
    texts = {}
    links = []
    for mode in sorted(modes, key=lambda mode: mode.flow.high - mode.flow.low):
        name, end = mode.obstacle(*ends, 0) or (DROP, 0)
        against = [(0, 1 - end), (1, end)] if name == DROP else [(int(name != FROM), 1 - end)]
        facts = []
        for index, near_end in against:
            node = (arc.tail, arc.head)[index]
            side = sides[index][near_end]
            to_node = _links(zones, side, node)
            facts.append(f"{node} has {_described(side, to_node)}")
            links += [link for link in to_node if link not in links]
        as_what = f"as {mode.name} " if mode.name else ""
        texts[mode.name] = (
            f"{as_what}it needs {demand(mode, name, end)}, but {', and '.join(facts)}"
        )
        links.append(
            _ChainStep(Limit.set_by(arc, mode.fields[name, end], getattr(mode, name)[end]))
        )
    subject = cited(Limit.set_by(arc, "", 0))
    cause = f"{subject} must pass {flow:.5g} {FLOW_UNIT}; {'; '.join(texts.values())}"
    return _proof(cause, links, arc.id)


# Pressure bounds, carried inwards over the arcs whose flow the nomination decides.
#
# Those arcs are bridges. With the zones of equal pressure that they join they form trees, so one
# pass from the leaves finds every contradiction. Pressures are squared, which makes a pipe linear.
#
# Invariant: the bounds of a zone hold in every state, and each remembers what it was derived from.


class _BridgeStep(NamedTuple):
    """A bridge between two zones. Its flow counts from the `inner` zone to the `outer` one."""

    outer: int
    inner: int
    #: The least and most of a and b in inner = a outer + b Q|Q|, and the slack; None for an arc
    #: with modes.
    law: tuple[float, float, float, float, float] | None
    arc: Arc
    #: 1 if the arc points outwards, else -1.
    sign: int


class _ZoneBounds(NamedTuple):
    """By zone, the least and most squared pressure, and what each was derived from."""

    lows: list[float]
    highs: list[float]
    low_origins: list[Origin]
    high_origins: list[Origin]


class _ImpliedBound(NamedTuple):
    """A bound on the inner pressure that one mode implies."""

    value: float
    #: The node and the arc's own limit there, if that limit decides it.
    arc_limit: tuple[str, Limit] | None = None


class PressureChains:
    def __init__(
        self, limits: ArcLimits, drop_of: Callable[[Arc], PressureDrop | None], margin: float
    ) -> None:
        """Each limit on pressure counts as `margin` bar wider than it is."""
        self._limits = limits
        self._zones = limits.zones
        self._margin = margin
        network = limits.network
        zone = limits.zones.of
        flowing = (arc for name, arc in network.arcs.items() if limits.flows[name] != ZERO)
        forest = bridges(network.nodes, {arc.id: (arc.tail, arc.head) for arc in flowing})
        #: The fields of `_BridgeStep` as plain tuples, which the hot loop unpacks twice as fast.
        self._steps: list[tuple[Any, ...]] = []
        useful = []
        for bridge in forest.arcs:
            arc = network.arcs[bridge.name]
            law = None
            outer = zone[arc.tail]
            inner = zone[arc.head]
            if bridge.sign < 0:
                outer, inner = inner, outer
            if outer == inner:
                continue
            if arc.id not in limits.modes:
                drop = drop_of(arc)
                if drop is None:
                    continue
                a, b, slack = drop.reversed() if bridge.sign > 0 else drop
                law = *a, *b, slack
            self._steps.append((outer, inner, law, arc, -bridge.sign))
            useful.append(bridge._replace(sign=-1))
        self._forest = forest._replace(arcs=useful).only_counting(network.boundary)
        # Towards a dead end nothing flows in any scenario, so the net's own pass has done all.
        live = [index for index, each in enumerate(self._forest.arcs) if each.start < each.end]
        self._live_steps = [self._steps[index] for index in live]
        self._live = self._forest._replace(arcs=[self._forest.arcs[index] for index in live])
        self._of_net = _ZoneBounds(
            [signed_square(low - margin) for low in self._zones.lows],
            [signed_square(high + margin) for high in self._zones.highs],
            list(self._zones.setters[LOW]),
            list(self._zones.setters[HIGH]),
        )

    def disprove_net(self, tolerance: float) -> Proof | None:
        """This must be called first, as scenarios start from the bounds that it derives."""
        bounds = self._of_net
        for zone, (low, high) in enumerate(zip(bounds.lows, bounds.highs, strict=True)):
            if _is_empty(low, high):
                return self._empty(bounds, zone)
        flows = self._forest.flows(self._limits.network.supply_ranges)
        return self._carry(bounds, self._steps, flows, tolerance)

    def disprove(
        self, supplies: Supplies, pressures: Iterable[tuple[str, Interval]], tolerance: float
    ) -> Proof | None:
        bounds = _ZoneBounds(*(each.copy() for each in self._of_net))
        steps = self._live_steps
        forest = self._live
        for name, (lower, upper) in pressures:
            zone = self._zones.of[name]
            steps = self._steps
            forest = self._forest
            if lower and (low := signed_square(lower.value - self._margin)) > bounds.lows[zone]:
                bounds.lows[zone] = low
                bounds.low_origins[zone] = (name, lower)
            if upper and (high := signed_square(upper.value + self._margin)) < bounds.highs[zone]:
                bounds.highs[zone] = high
                bounds.high_origins[zone] = (name, upper)
            if _is_empty(bounds.lows[zone], bounds.highs[zone]):
                return self._empty(bounds, zone)
        return self._carry(bounds, steps, forest.flows(supplies), tolerance)

    def _carry(
        self,
        bounds: _ZoneBounds,
        steps: list[tuple[Any, ...]],
        flows: tuple[list[float], list[float]],
        tolerance: float,
    ) -> Proof | None:
        """The hot loop of validate. Origins are plain tuples here, with the fields of `Carried`."""
        lows, highs, low_origins, high_origins = bounds
        for step, least, most in zip(steps, *flows, strict=True):
            outer, inner, law, arc, sign = step
            least -= tolerance
            most += tolerance
            if law is None:
                if proof := self._carry_over_modes(bounds, _BridgeStep(*step), Range(least, most)):
                    return proof
            else:
                a_low, a_high, b_low, b_high, slack = law
                low = a_low * lows[outer]
                low += b_low * least * least if least > 0 else -b_high * least * least - slack
                if low > lows[inner]:
                    lows[inner] = low
                    low_origins[inner] = (arc, sign, least + tolerance, low, low_origins[outer])
                high = a_high * highs[outer]
                high += b_high * most * most + slack if most > 0 else -b_low * most * most
                if high < highs[inner]:
                    highs[inner] = high
                    high_origins[inner] = (arc, sign, most - tolerance, high, high_origins[outer])
            if lows[inner] > highs[inner] and _is_empty(lows[inner], highs[inner]):
                return self._empty(bounds, inner)
        return None

    def _carry_over_modes(
        self, bounds: _ZoneBounds, step: _BridgeStep, flow: Range
    ) -> Proof | None:
        outer, inner, _, arc, sign = step
        least, most = flow if sign > 0 else (-flow.high, -flow.low)
        modes = [
            m for m in self._limits.modes[arc.id] if m.flow.low <= most and least <= m.flow.high
        ]
        if not modes or modes[0].name == CLOSED:
            return None  # a cut shows the first case, and a closed arc leaves much room
        far = Range(signed_root(bounds.lows[outer]), signed_root(bounds.highs[outer]))
        near = Range(signed_root(bounds.lows[inner]), signed_root(bounds.highs[inner]))
        ends = (near, far) if sign > 0 else (far, near)
        left = [mode for mode in modes if not mode.obstacle(*ends, self._margin)]
        amount = (flow.low + flow.high) / 2 if flow.high - flow.low < 1 else min(flow, key=abs)
        if not left:
            zones = (inner, outer) if sign > 0 else (outer, inner)
            derived = [self._derived(bounds, zone) for zone in zones]
            return no_mode_fits(self._zones, arc, sign * amount, modes, ends, derived)
        for end, direction, values, origins in (
            (LOW, 1, bounds.lows, bounds.low_origins),
            (HIGH, -1, bounds.highs, bounds.high_origins),
        ):
            implied = (_implied_bound(mode, step, far, end) for mode in left)
            weakest = min(implied, key=lambda bound: direction * bound.value)
            squared = signed_square(weakest.value - direction * self._margin)
            if direction * squared <= direction * values[inner]:
                continue
            values[inner] = squared
            if weakest.arc_limit and self._zones.of[weakest.arc_limit[0]] == inner:
                origins[inner] = weakest.arc_limit
            else:
                origins[inner] = Carried(
                    arc, sign, amount, squared, weakest.arc_limit or origins[outer]
                )
        return None

    def _derived(self, bounds: _ZoneBounds, zone: int) -> tuple[DerivedBound, DerivedBound]:
        return (
            DerivedBound(signed_root(bounds.lows[zone]), LOW, bounds.low_origins[zone]),
            DerivedBound(signed_root(bounds.highs[zone]), HIGH, bounds.high_origins[zone]),
        )

    def _empty(self, bounds: _ZoneBounds, zone: int) -> Proof:
        return empty_range(self._zones, *self._derived(bounds, zone))


def _implied_bound(mode: ModeBounds, step: _BridgeStep, far: Range, end: int) -> _ImpliedBound:
    """The tightest bound at this end of the inner pressure that the mode implies."""
    if step.sign > 0:
        inner = FROM
        outer = TO
        shift = mode.drop[end]
    else:
        inner = TO
        outer = FROM
        shift = -mode.drop[1 - end]
    best = _ImpliedBound(far[end] + shift)
    direction = 1 if end == LOW else -1
    for side, extra in ((outer, shift), (inner, 0.0)):
        value = getattr(mode, side)[end]
        if (side, end) in mode.fields and direction * (value + extra) > direction * best.value:
            limit = Limit.set_by(step.arc, mode.fields[side, end], value)
            best = _ImpliedBound(value + extra, (node_at(step.arc, side), limit))
    return best


def _is_empty(low: float, high: float) -> bool:
    return exceeds(signed_root(low), signed_root(high))
