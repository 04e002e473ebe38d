"""Closed intervals of numbers, and the signed square that all friction laws share."""

import math
from collections.abc import Iterable
from types import SimpleNamespace
from typing import Any, NamedTuple


class Range(NamedTuple):
    low: float
    high: float

    def __and__(self, other: tuple[float, float]) -> "Range":
        low, high = other
        if low <= self.low and self.high <= high:
            return self
        return Range(max(self.low, low), min(self.high, high))

    @property
    def is_empty(self) -> bool:
        return self.low > self.high

    @property
    def largest(self) -> float:
        """The largest absolute value in it."""
        return max(-self.low, self.high)

    @property
    def smallest(self) -> float:
        """The smallest absolute value in it."""
        return max(self.low, -self.high, 0.0)

    def excess(self, value: float) -> float:
        """How far the value is outside. It is not positive for a value inside."""
        return max(self.low - value, value - self.high)

    def widened(self, margin: float) -> "Range":
        return Range(self.low - margin, self.high + margin)


EVERYTHING = Range(-math.inf, math.inf)
NOT_NEGATIVE = Range(0.0, math.inf)
ZERO = Range(0.0, 0.0)


def hull(ranges: Iterable[Range]) -> Range:
    lows, highs = zip(*ranges, strict=True)
    return Range(min(lows), max(highs))


def signed_square(x: Any) -> Any:
    return x * abs(x)


def signed_root(y: float) -> float:
    return math.copysign(math.sqrt(abs(y)), y)


def product_of(*factors: Range) -> Range:
    """The range of a product of positive numbers. The ends may be arrays."""
    lows, highs = zip(*factors, strict=True)
    return Range(math.prod(lows), math.prod(highs))


def inverse_of(positive: Range) -> Range:
    return Range(1 / positive.high, 1 / positive.low)


_FOR_NUMBERS = SimpleNamespace(
    expm1=math.expm1,
    log10=math.log10,
    all=bool,
    minimum=min,
    maximum=max,
    clip=lambda x, low, high: min(max(x, low), high),
    where=lambda condition, one, other: one if condition else other,
)


def numbers_of(value: Any) -> Any:
    """NumPy for an array. For a plain number, the same functions without NumPy."""
    if isinstance(value, float | int):
        return _FOR_NUMBERS
    import numpy

    return numpy
