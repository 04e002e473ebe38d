"""Pressure bounds, carried inwards over the arcs whose flow the nomination decides.

Those arcs are bridges. With the zones of equal pressure that they join they form trees, so one
pass from the leaves finds every contradiction. Pressures are squared, which makes a pipe linear.

Invariant: the bounds of a zone hold in every state, and each remembers what it was derived from.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ..._data.instance.effective_bounds import Interval, Limit, exceeds
from ..._data.instance.elements import Arc
from ..._data.instance.graph import bridges
from ..algebra.ranges import ZERO, Range, signed_root, signed_square
from ..laws.law import PressureDrop
from ..switching.modes import CLOSED
from .arc_limits import ArcLimits
from .chain_messages import Carried, DerivedBound, Origin, empty_range, no_mode_fits
from .flow_cuts import Supplies
from .mode_bounds import FROM, HIGH, LOW, TO, ModeBounds, node_at
from .proof import Proof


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
