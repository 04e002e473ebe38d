"""Linear expressions and conditions over the named quantities of one arc.

A name may also stand for the square of a pressure, or for the signed square x |x| of a quantity.
That is enough to write the friction laws as linear conditions, which every solver can translate.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from .ranges import Range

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
