"""Sums of shifted signed squares: the loss along pipes between which gas enters or leaves."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .linear import ZERO, Range


class Curve(NamedTuple):
    """The sum of c (x - shift) |x - shift|. It is concave up to its centre, and convex beyond."""

    #: Each is a shift, and a positive c for below it and one for above it. They are sorted.
    terms: tuple[tuple[float, float, float], ...]

    @classmethod
    def of(cls, c: float) -> "Curve":
        return cls(((0.0, c, c),))

    @classmethod
    def sum_of(cls, terms: Iterable[tuple[float, float, float]]) -> "Curve":
        by_shift: dict[float, tuple[float, float]] = {}
        for shift, below, above in terms:
            if above:
                sum_below, sum_above = by_shift.get(shift, (0.0, 0.0))
                by_shift[shift] = sum_below + below, sum_above + above
        return cls(tuple((shift, *sums) for shift, sums in sorted(by_shift.items())))

    @property
    def c(self) -> float:
        """Far above the shifts, it grows as c x |x|."""
        return sum(above for _, _, above in self.terms)

    @property
    def centre(self) -> float:
        return next(shift for shift, _, _ in self.terms if self._bend(shift) >= 0)

    def mirrored(self) -> "Curve":
        """Turned about the origin."""
        return Curve(tuple((-shift, above, below) for shift, below, above in reversed(self.terms)))

    def at(self, x: float) -> float:
        total = 0.0
        for shift, below, above in self.terms:
            total += (above if x > shift else -below) * (x - shift) * (x - shift)
        return total

    def slope(self, x: float) -> float:
        total = 0.0
        for shift, below, above in self.terms:
            total += 2 * (above if x > shift else -below) * (x - shift)
        return total

    def _bend(self, x: float) -> float:
        """Half the second derivative, just above x."""
        return sum(above if x >= shift else -below for shift, below, above in self.terms)

    def inverse(self, y: float) -> float:
        """Between two shifts the curve is a parabola, so this solves a quadratic equation."""
        start = self.terms[0][0]
        rest = y - self.at(start)
        if rest < 0:
            bend = self._bend(-math.inf)
        else:
            for shift, _, _ in self.terms[1:]:
                if (beyond := y - self.at(shift)) < 0:
                    break
                start = shift
                rest = beyond
            bend = self._bend(start)
        if not rest or math.isinf(rest):
            return start + rest
        slope = self.slope(start)
        return start + 2 * rest / (slope + math.sqrt(max(slope * slope + 4 * bend * rest, 0.0)))

    def first_tangent(self, low: float, high: float) -> float:
        """From this x on, each tangent is below the curve between `low` and `high`.

        If it is `high`, then the secant is.
        """
        if low >= self.centre:
            return low

        def clearance(x: float) -> float:
            return self.at(low) - self.at(x) - self.slope(x) * (low - x)

        last = self.terms[-1][0]
        turn = math.sqrt(1 + max(below / above for _, below, above in self.terms)) - 1
        x = last + turn * (last - low)  # from where this holds for each term by itself
        if x >= high and (high <= self.centre or clearance(high) <= 0):
            return high
        x = min(x, high)
        # The clearance is convex, so Newton's method stays on the safe side of its root.
        for _ in range(4 if len(self.terms) > 1 else 0):
            if (rate := 2 * self._bend(x) * (x - low)) > 0:
                x = max(x - max(clearance(x), 0.0) / rate, self.centre)
        return x


class Spread(NamedTuple):
    """A loss is c Q |Q| + slack, for some c and some slack within these ranges."""

    c: Range
    slack: Range = ZERO

    def at(self, flow: float) -> Range:
        least, most = self.c if flow > 0 else reversed(self.c)
        square = flow * abs(flow)
        return Range(least * square + self.slack.low, most * square + self.slack.high)

    def times(self, factor: float) -> "Spread":
        """A negative factor also turns the flow round."""
        c = Range(abs(factor) * self.c.low, abs(factor) * self.c.high)
        return Spread(c, Range(*sorted((factor * self.slack.low, factor * self.slack.high))))


class Band(NamedTuple):
    """A loss that is only known to lie between two curves, each moved by its end of the slack."""

    lower: Curve
    upper: Curve
    slack: Range = ZERO

    @classmethod
    def of(cls, spreads: Sequence[tuple[float, Spread]]) -> "Band":
        """The sum of these losses, each with the shift of its flow."""
        lows, highs = zip(*(spread.slack for _, spread in spreads), strict=True)
        return cls(
            Curve.sum_of((shift, c.high, c.low) for shift, (c, _) in spreads),
            Curve.sum_of((shift, c.low, c.high) for shift, (c, _) in spreads),
            Range(sum(lows), sum(highs)),
        )

    def losses(self, flows: Range) -> Range:
        return Range(
            self.lower.at(flows.low) + self.slack.low, self.upper.at(flows.high) + self.slack.high
        )

    def narrowed_flows(self, flows: Range, least_loss: float, most_loss: float) -> Range:
        low, high = flows
        if low == high:
            return flows
        if self.upper.at(low) + self.slack.high < least_loss:
            low = math.nextafter(self.upper.inverse(least_loss - self.slack.high), -math.inf)
        if self.lower.at(high) + self.slack.low > most_loss:
            high = math.nextafter(self.lower.inverse(most_loss - self.slack.low), math.inf)
        return flows & (low, high)
