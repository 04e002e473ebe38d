"""One law for a row of arcs with the quadratic form. The nodes between them have no unknowns."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..._physics.laws.law import Domain, Law
from ..algebra.curves import Band, Curve, Spread
from ..algebra.ranges import Range, signed_root, signed_square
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
    #: For a law that only encloses the true one, what may stand in place of c f |f|.
    spread: Spread | None = None


class PipeSeries(Law):
    """p_to^2 = gain (p_from^2 - curve(Q)). `SeriesLimits` has the limits between its ends."""

    name = "series"
    is_equation = True

    def __init__(self, segments: Sequence[Segment]) -> None:
        self.segments = segments
        self.curve = Curve.sum_of((each.shift, each.c, each.c) for each in segments)
        self.gain = segments[-1].gain
        self.is_exact = not any(each.spread for each in segments)
        self._spreads = [each.spread or Spread(Range(each.c, each.c)) for each in segments]
        self.band = Band(self.curve, self.curve)
        if not self.is_exact:
            shifts = (each.shift for each in segments)
            self.band = Band.of(list(zip(shifts, self._spreads, strict=True)))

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
        flow = self.band.narrowed_flows(flow, start.low - end.high, start.high - end.low)
        if flow.is_empty:
            return Domain(p_from, p_to, flow)
        least, most = self.band.losses(flow)
        start_low, start_high = end.low + least, end.high + most
        end_low, end_high = start.low - most, start.high - least
        least_so_far = most_so_far = 0.0
        lowest, highest = flow
        for segment, (c, slack) in zip(self.segments[:-1], self._spreads, strict=False):
            low = segment.tolerated.low / segment.gain * (1 - OUTWARD)
            high = segment.tolerated.high / segment.gain * (1 + OUTWARD)
            slowest, fastest = lowest - segment.shift, highest - segment.shift
            least_so_far += c[slowest < 0] * slowest * abs(slowest) + slack.low
            most_so_far += c[fastest > 0] * fastest * abs(fastest) + slack.high
            start_low = max(start_low, low + least_so_far)
            start_high = min(start_high, high + most_so_far)
            end_low = max(end_low, low - (most - most_so_far))
            end_high = min(end_high, high - (least - least_so_far))
        p_from &= signed_root(start_low), signed_root(start_high)
        p_to &= signed_root(self.gain * end_low), signed_root(self.gain * end_high)
        return Domain(p_from, p_to, flow)
