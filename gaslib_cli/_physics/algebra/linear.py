"""Intervals, and linear expressions and conditions over the named quantities of an arc."""

import math
from collections.abc import Iterable, Mapping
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


# Linear expressions and conditions over the named quantities of one arc.
#
# A name may also stand for the square of a pressure, or for the signed square x |x| of a quantity.
# That is enough to write the friction laws as linear conditions, which every solver can translate.

SQUARED, SIGNED_SQUARE = "squared:", "signed square:"


class Linear:
    """A constant plus multiples of named quantities."""

    def __init__(self, terms: Mapping[str, float], constant: float = 0.0) -> None:
        self.terms = {name: factor for name, factor in terms.items() if factor}
        self.constant = constant

    def __add__(self, other: "Linear | float") -> "Linear":
        if not isinstance(other, Linear):
            return Linear(self.terms, self.constant + other)
        terms = {name: self.terms.get(name, 0) + factor for name, factor in other.terms.items()}
        return Linear(self.terms | terms, self.constant + other.constant)

    def __rmul__(self, factor: float) -> "Linear":
        terms = {name: factor * coefficient for name, coefficient in self.terms.items()}
        return Linear(terms, factor * self.constant)

    def __sub__(self, other: "Linear | float") -> "Linear":
        return self + -1 * other

    def value(self, values: Mapping[str, float]) -> float:
        return self.constant + sum(factor * values[name] for name, factor in self.terms.items())


def quantity(name: str) -> Linear:
    return Linear({name: 1.0})


def signed_square_of(one_quantity: Linear) -> Linear:
    (name,) = one_quantity.terms
    return quantity(SIGNED_SQUARE + name)


FLOW, P_FROM, P_TO = quantity("flow"), quantity("from"), quantity("to")
SQUARED_FROM, SQUARED_TO = quantity(SQUARED + "from"), quantity(SQUARED + "to")


def is_flow(name: str) -> bool:
    """All other quantities are pressures."""
    return name.startswith("flow")


class Condition(NamedTuple):
    """low <= the sum of the terms <= high."""

    #: The field of the file that it comes from, or else what it says.
    name: str
    terms: Mapping[str, float]
    low: float
    high: float

    def span(self, ranges: Mapping[str, Range]) -> Range:
        """The values that its sum can take while each quantity is within its range."""
        low = high = 0.0
        for name, factor in self.terms.items():
            least, most = ranges[name]
            if factor < 0:
                least, most = most, least
            low += factor * least
            high += factor * most
        return Range(low, high)

    def excess(self, values: Mapping[str, float]) -> float:
        """By how much it is violated. This is not positive where it holds."""
        value = sum(factor * values[name] for name, factor in self.terms.items())
        return max(self.low - value, value - self.high)


def within(name: str, expression: Linear, low: float, high: float) -> Condition:
    return Condition(name, expression.terms, low - expression.constant, high - expression.constant)


def at_least(name: str, expression: Linear, low: float) -> Condition:
    return within(name, expression, low, math.inf)


def at_most(name: str, expression: Linear, high: float) -> Condition:
    return within(name, expression, -math.inf, high)


def equal(name: str, one: Linear, other: Linear | float) -> Condition:
    return within(name, one - other, 0, 0)
