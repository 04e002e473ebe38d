"""Pressure ranges, carried inwards over the arcs whose flow the nomination decides.

Those arcs are bridges, so with the parts that they join they form trees, and one pass from the
leaves finds every contradiction. Pressures are squared here, which makes a pipe's law linear.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from .._instance.bounds import Interval, Limit, exceeds
from .._instance.elements import Arc
from .._instance.graph import bridges
from .._physics.laws import Range, signed_root
from .._physics.modes import CLOSED
from .cuts import Supplies
from .margins import Squares
from .passages import Passages
from .proof import Proof
from .ways import HEAD, TAIL, Way
from .wording import Carried, Origin, Side, empty_range, no_way


class _Step(NamedTuple):
    """A bridge. Its flow counts from the `inner` part to the `outer` one."""

    outer: int
    inner: int
    #: The least and most of a and b in inner = a outer + b Q|Q|; None for an arc with ways.
    law: tuple[float, float, float, float] | None
    arc: Arc
    #: 1 if the arc points outwards, else -1.
    sign: int


class Ranges(NamedTuple):
    """By part, the least and most squared pressure, and what each is due to."""

    lows: list[float]
    highs: list[float]
    low_origins: list[Origin]
    high_origins: list[Origin]


class Chains:
    def __init__(self, passages: Passages, squares_of: Callable[[Arc], Squares | None]) -> None:
        self._passages, self._parts = passages, passages.parts
        network, part = passages.network, passages.parts.of
        flowing = (arc for name, arc in network.arcs.items() if passages.flows[name] != (0, 0))
        forest = bridges(network.nodes, {arc.id: (arc.tail, arc.head) for arc in flowing})
        self._steps, spans = [], []
        for name, start, end, first, last, towards in forest.arcs:
            arc, law = network.arcs[name], None
            outer, inner = (part[arc.tail], part[arc.head])[::towards]
            if outer != inner and name not in passages.ways and (squares := squares_of(arc)):
                a, b = squares.reversed() if towards > 0 else squares
                law = *a, *b
            if law or (outer != inner and name in passages.ways):
                self._steps.append(_Step(outer, inner, law, arc, -towards))
                spans.append((name, start, end, first, last, -1))
        self._forest = forest._replace(arcs=spans).only_counting(network.boundary)
        # Towards a dead end nothing flows in any scenario, so the net's own pass has done all.
        live = [index for index, (_, start, end, *_) in enumerate(self._forest.arcs) if start < end]
        self._live_steps = [self._steps[index] for index in live]
        self._live = self._forest._replace(arcs=[self._forest.arcs[index] for index in live])
        lows, highs = self._parts.lows, self._parts.highs
        origins = ([*self._parts.setters[end]] for end in (0, 1))
        self._of_net = Ranges(
            [low * low for low in lows], [high * abs(high) for high in highs], *origins
        )

    def disprove_net(self, tolerance: float) -> Proof | None:
        """Must come first, as scenarios start from its ranges."""
        ranges = self._of_net
        for part, (low, high) in enumerate(zip(ranges.lows, ranges.highs, strict=True)):
            if _is_empty(low, high):
                return self._empty(ranges, part)
        flows = self._forest.flows(self._passages.network.supply_ranges)
        return self._carry(ranges, self._steps, flows, tolerance)

    def disprove(
        self, supplies: Supplies, pressures: Iterable[tuple[str, Interval]], tolerance: float
    ) -> Proof | None:
        ranges = Ranges(*(each.copy() for each in self._of_net))
        steps, forest = self._live_steps, self._live
        for name, (lower, upper) in pressures:
            part, steps, forest = self._parts.of[name], self._steps, self._forest
            if lower and lower.value * abs(lower.value) > ranges.lows[part]:
                ranges.lows[part], ranges.low_origins[part] = lower.value**2, (name, lower)
            if upper and (high := upper.value * abs(upper.value)) < ranges.highs[part]:
                ranges.highs[part], ranges.high_origins[part] = high, (name, upper)
            if _is_empty(ranges.lows[part], ranges.highs[part]):
                return self._empty(ranges, part)
        return self._carry(ranges, steps, forest.flows(supplies), tolerance)

    def _carry(
        self,
        ranges: Ranges,
        steps: list[_Step],
        flows: tuple[list[float], list[float]],
        tolerance: float,
    ) -> Proof | None:
        lows, highs, low_origins, high_origins = ranges
        for (outer, inner, law, arc, sign), least, most in zip(steps, *flows, strict=True):
            least -= tolerance
            most += tolerance
            if law is None:
                step = _Step(outer, inner, law, arc, sign)
                if proof := self._switch(ranges, step, Range(least, most)):
                    return proof
            else:
                a_low, a_high, b_low, b_high = law
                low = a_low * lows[outer] + (b_low if least > 0 else -b_high) * least * least
                if low > lows[inner]:
                    lows[inner] = low
                    low_origins[inner] = (arc, sign, least + tolerance, low, low_origins[outer])
                high = a_high * highs[outer] + (b_high if most > 0 else -b_low) * most * most
                if high < highs[inner]:
                    highs[inner] = high
                    high_origins[inner] = (arc, sign, most - tolerance, high, high_origins[outer])
            if lows[inner] > highs[inner] and _is_empty(lows[inner], highs[inner]):
                return self._empty(ranges, inner)
        return None

    def _switch(self, ranges: Ranges, step: _Step, flow: Range) -> Proof | None:
        outer, inner, _, arc, sign = step
        least, most = flow if sign > 0 else (-flow.high, -flow.low)
        ways = [
            w for w in self._passages.ways[arc.id] if w.flow.low <= most and least <= w.flow.high
        ]
        if not ways or ways[0].name == CLOSED:
            return None  # the one is a matter for the cuts, and the other leaves much room
        far, near = (
            Range(signed_root(ranges.lows[part]), signed_root(ranges.highs[part]))
            for part in (outer, inner)
        )
        ends = (near, far) if sign > 0 else (far, near)
        left = [way for way in ways if not way.obstacle(*ends)]
        amount = (flow.low + flow.high) / 2 if flow.high - flow.low < 1 else min(flow, key=abs)
        if not left:
            parts = (inner, outer) if sign > 0 else (outer, inner)
            sides = [self._sides(ranges, part) for part in parts]
            return no_way(self._parts, arc, sign * amount, ways, ends, sides)
        for end, values, origins in (
            (0, ranges.lows, ranges.low_origins),
            (1, ranges.highs, ranges.high_origins),
        ):
            reaches = [_reach(way, far, sign, end) for way in left]
            value, field = (min, max)[end](reaches, key=lambda reach: reach[0])
            squared = value * abs(value)
            if squared > values[inner] if end == 0 else squared < values[inner]:
                origin = origins[outer]
                if field:
                    node = arc.tail if (field[0] == TAIL) else arc.head
                    origin = node, Limit.set_by(arc, field[1], field[2])
                    if node == (arc.tail if sign > 0 else arc.head):
                        values[inner], origins[inner] = squared, origin
                        continue
                values[inner], origins[inner] = squared, Carried(arc, sign, amount, squared, origin)
        return None

    def _sides(self, ranges: Ranges, part: int) -> tuple[Side, Side]:
        return (
            Side(signed_root(ranges.lows[part]), 0, ranges.low_origins[part]),
            Side(signed_root(ranges.highs[part]), 1, ranges.high_origins[part]),
        )

    def _empty(self, ranges: Ranges, part: int) -> Proof:
        return empty_range(self._parts, *self._sides(ranges, part))


def _reach(
    way: Way, far: Range, sign: int, end: int
) -> tuple[float, tuple[str, str, float] | None]:
    """One end of the inner pressures that a way allows, and its own bound if that decides it."""
    inner, outer = (TAIL, HEAD) if sign > 0 else (HEAD, TAIL)
    shift = way.drop[end] if sign > 0 else -way.drop[1 - end]
    reaches: list[tuple[float, tuple[str, str, float] | None]] = [(far[end] + shift, None)]
    for name, extra in ((outer, shift), (inner, 0.0)):
        if (name, end) in way.fields:
            value = getattr(way, name)[end]
            reaches.append((value + extra, (name, way.fields[name, end], value)))
    return (max, min)[end](reaches, key=lambda reach: reach[0])


def _is_empty(low: float, high: float) -> bool:
    return exceeds(signed_root(low), signed_root(high))
