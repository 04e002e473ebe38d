"""Laws of the quadratic form: their shortcuts, and one law for a row of such arcs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from ..algebra.curves import Band, Curve, Spread
from ..algebra.linear import (
    FLOW,
    SQUARED_FROM,
    SQUARED_TO,
    Condition,
    Range,
    equal,
    quantity,
    signed_root,
    signed_square,
    signed_square_of,
)
from ..devices.modes import Mode
from .law import Constraint, Domain, Law, Loss, PressureDrop, QuadraticForm

#: The share by which squared pressures are rounded outward. A root magnifies their rounding errors.
OUTWARD = 1e-12


@dataclass(frozen=True)
class QuadraticLaw(Law):
    is_equation = True
    is_monotone = True

    c: Any
    exp_minus_s: Any

    @cached_property
    def _form(self) -> QuadraticForm:
        return QuadraticForm(self.exp_minus_s, self.c)

    def residual(self, squared_from: Any, squared_to: Any, flow: Any) -> Any:
        return squared_to - self._form.squared_to(squared_from, flow)

    def derivative(self, squared_from: Any, squared_to: Any, flow: Any) -> tuple[Any, Any, Any]:
        return -self.exp_minus_s, 1.0, 2 * self.exp_minus_s * self.c * abs(flow)

    def narrow(self, domain: Domain, margin: float) -> Domain:
        p_from, p_to, flow, _ = domain
        c = self.c
        factor = self.exp_minus_s
        # In these terms the law is: start - end = c Q |Q|.
        start_low, start_high = p_from.low**2 * (1 - OUTWARD), p_from.high**2 * (1 + OUTWARD)
        end_low = p_to.low**2 / factor * (1 - OUTWARD)
        end_high = p_to.high**2 / factor * (1 + OUTWARD)
        if flow.low < flow.high:
            flow &= signed_root((start_low - end_high) / c), signed_root((start_high - end_low) / c)
        least, most = c * signed_square(flow.low), c * signed_square(flow.high)
        p_from &= signed_root(end_low + least), signed_root(end_high + most)
        p_to &= signed_root(factor * (start_low - most)), signed_root(factor * (start_high - least))
        return Domain(p_from, p_to, flow)

    @cached_property
    def _condition(self) -> Condition:
        return equal("", SQUARED_TO, self._form.squared_to(SQUARED_FROM, FLOW, signed_square_of))

    def constraints(self, domain: Domain) -> Iterator[Constraint]:
        yield self._condition

    def quadratic_form(self, modes: Sequence[Mode] = ()) -> QuadraticForm:
        return self._form

    def pressure_drop(self) -> PressureDrop:
        a = 1 / self.exp_minus_s
        return PressureDrop(Range(a, a), Range(self.c, self.c))


@dataclass(frozen=True)
class EnclosingLaw(QuadraticLaw):
    """A quadratic law that is near the true one, and the bounds within which the true one lies."""

    name = "pipe"
    code = "pipe-law"
    is_monotone = False

    drop: PressureDrop
    #: Those for which the bounds hold.
    domain: Domain

    @cached_property
    def spread(self) -> Spread:
        """What is not known about the weight of the gas goes into the slack."""
        (least, most), b, slack = self.drop
        _, p_to, flow, _ = self.domain
        a = 1 / self.exp_minus_s
        low = min((least - a) * pressure**2 for pressure in p_to)
        high = max((most - a) * pressure**2 for pressure in p_to)
        return Spread(b, Range(low - slack * (flow.low < 0), high + slack * (flow.high > 0)))

    @cached_property
    def _friction(self) -> Band:
        _, b, slack = self.drop
        flow = self.domain.flow
        slacks = Range(-slack * (flow.low < 0), slack * (flow.high > 0))
        return Band(Curve(((0.0, b.high, b.low),)), Curve(((0.0, b.low, b.high),)), slacks)

    def narrow(self, domain: Domain, margin: float) -> Domain:
        p_from, p_to, flow, _ = domain
        a = self.drop.a
        # In these terms the law is: start - end = friction(Q).
        start_low, start_high = p_from.low**2 * (1 - OUTWARD), p_from.high**2 * (1 + OUTWARD)
        end_low = a.low * p_to.low**2 * (1 - OUTWARD)
        end_high = a.high * p_to.high**2 * (1 + OUTWARD)
        flow = self._friction.narrowed_flows(flow, start_low - end_high, start_high - end_low)
        least, most = self._friction.losses(flow)
        p_from &= signed_root(end_low + least), signed_root(end_high + most)
        p_to &= signed_root((start_low - most) / a.high), signed_root((start_high - least) / a.low)
        return Domain(p_from, p_to, flow)

    def constraints(self, domain: Domain) -> Iterator[Constraint]:
        yield Loss("loss", "flow", self.c, self.spread)
        yield equal("", SQUARED_TO, self.exp_minus_s * (SQUARED_FROM - quantity("loss")))

    def pressure_drop(self) -> PressureDrop:
        return self.drop


# One law for a row of arcs with the quadratic form. The nodes between them have no unknowns.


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
