"""Sums of shifted signed squares: the loss along pipes between which gas enters or leaves."""

import math
from typing import NamedTuple

#: For x |x|, the tangent at this share of a negative end, taken positive, passes through that end.
_TURN = math.sqrt(2) - 1


class Curve(NamedTuple):
    """The sum of c (x - shift) |x - shift|. It is concave up to its centre, and convex beyond."""

    #: Each is a shift and a positive c. They are sorted.
    terms: tuple[tuple[float, float], ...]

    @classmethod
    def of(cls, c: float) -> "Curve":
        return cls(((0.0, c),))

    @property
    def c(self) -> float:
        """Far from the shifts, it grows as c x |x|."""
        return sum(c for _, c in self.terms)

    @property
    def centre(self) -> float:
        return next(shift for shift, _ in self.terms if self._bend(shift) >= 0)

    def mirrored(self) -> "Curve":
        """Turned about the origin."""
        return Curve(tuple((-shift, c) for shift, c in reversed(self.terms)))

    def at(self, x: float) -> float:
        total = 0.0
        for shift, c in self.terms:
            total += c * (x - shift) * abs(x - shift)
        return total

    def slope(self, x: float) -> float:
        total = 0.0
        for shift, c in self.terms:
            total += 2 * c * abs(x - shift)
        return total

    def _bend(self, x: float) -> float:
        """Half the second derivative, just above x."""
        return sum(c if x >= shift else -c for shift, c in self.terms)

    def inverse(self, y: float) -> float:
        """Between two shifts the curve is a parabola, so this solves a quadratic equation."""
        start = self.terms[0][0]
        rest = y - self.at(start)
        if rest < 0:
            bend = -self.c
        else:
            for shift, _ in self.terms[1:]:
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
        x = last + _TURN * (last - low)  # from where this holds for each term by itself
        if x >= high and (high <= self.centre or clearance(high) <= 0):
            return high
        x = min(x, high)
        # The clearance is convex, so Newton's method stays on the safe side of its root.
        for _ in range(4 if len(self.terms) > 1 else 0):
            if (rate := 2 * self._bend(x) * (x - low)) > 0:
                x = max(x - max(clearance(x), 0.0) / rate, self.centre)
        return x
