"""One law for a row of arcs with the quadratic form. The nodes between them have no unknowns."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..._physics.laws.law import Domain, Law
from ..algebra.ranges import Range, signed_root, signed_square
from .curves import Curve
from .quadratic import OUTWARD


class Segment(NamedTuple):
    """An arc of a series. With q the flow of the series, f = q - shift goes along it.

    The squared pressure at its end is `gain` times: that at the start of the series, less
    c f |f| of this segment and of all before it.
    """

    arc: str
    #: -1 if the arc points against the series.
    sign: int
    end: str
    shift: float
    c: float
    gain: float
    #: In m3/s, along the series.
    volume: Range
    #: The squared pressures at its end: as stated, and as far as a proof has to allow them.
    stated: Range
    tolerated: Range


def curve_of(segments: Sequence[Segment]) -> Curve:
    by_shift: dict[float, float] = {}
    for segment in segments:
        if segment.c:
            by_shift[segment.shift] = by_shift.get(segment.shift, 0.0) + segment.c
    return Curve(tuple(sorted(by_shift.items())))


class PipeSeries(Law):
    """p_to^2 = gain (p_from^2 - curve(Q)). `SeriesLimits` has the limits between its ends."""

    name = "series"
    is_equation = True

    def __init__(self, segments: Sequence[Segment]) -> None:
        self.segments = segments
        self.curve = curve_of(segments)
        self.gain = segments[-1].gain

    def squared_pressures(self, at_start: float, flow: float) -> Iterator[float]:
        """At the end of each segment."""
        for segment in self.segments:
            at_start -= segment.c * signed_square(flow - segment.shift)
            yield segment.gain * at_start

    def narrow(self, domain: Domain, margin: float) -> Domain:
        p_from, p_to, flow, _ = domain
        # In these terms the law is: start - end = curve(Q).
        start = Range(p_from.low**2 * (1 - OUTWARD), p_from.high**2 * (1 + OUTWARD))
        end = Range(
            p_to.low**2 / self.gain * (1 - OUTWARD), p_to.high**2 / self.gain * (1 + OUTWARD)
        )
        flow = _narrowed_flow(flow, self.curve, start.low - end.high, start.high - end.low)
        if flow.is_empty:
            return Domain(p_from, p_to, flow)
        least, most = self.curve.at(flow.low), self.curve.at(flow.high)
        start_low, start_high = end.low + least, end.high + most
        end_low, end_high = start.low - most, start.high - least
        least_so_far = most_so_far = 0.0
        lowest, highest = flow
        for segment in self.segments[:-1]:
            _, _, _, shift, c, gain, _, _, (low, high) = segment
            low, high = low / gain * (1 - OUTWARD), high / gain * (1 + OUTWARD)
            least_so_far += c * (lowest - shift) * abs(lowest - shift)
            most_so_far += c * (highest - shift) * abs(highest - shift)
            start_low = max(start_low, low + least_so_far)
            start_high = min(start_high, high + most_so_far)
            end_low = max(end_low, low - (most - most_so_far))
            end_high = min(end_high, high - (least - least_so_far))
        p_from &= signed_root(start_low), signed_root(start_high)
        p_to &= signed_root(self.gain * end_low), signed_root(self.gain * end_high)
        return Domain(p_from, p_to, flow)


def _narrowed_flow(flow: Range, curve: Curve, least_loss: float, most_loss: float) -> Range:
    low, high = flow
    if low == high:
        return flow
    if curve.at(low) < least_loss:
        low = math.nextafter(curve.inverse(least_loss), -math.inf)
    if curve.at(high) > most_loss:
        high = math.nextafter(curve.inverse(most_loss), math.inf)
    return flow & (low, high)
