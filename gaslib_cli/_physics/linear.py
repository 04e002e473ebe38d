"""Linear conditions on the quantities of one arc."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from .laws import Range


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
        return Linear(
            {name: factor * own for name, own in self.terms.items()}, factor * self.constant
        )

    def __sub__(self, other: "Linear | float") -> "Linear":
        return self + -1 * other

    def value(self, values: Mapping[str, float]) -> float:
        return self.constant + sum(factor * values[name] for name, factor in self.terms.items())


def quantity(name: str) -> Linear:
    return Linear({name: 1.0})


FLOW, TAIL, HEAD = map(quantity, ("flow", "tail", "head"))


def is_flow(name: str) -> bool:
    """All other quantities are pressures."""
    return name.startswith("flow")


class Condition(NamedTuple):
    #: The field of the file that it comes from, or else what it says.
    name: str
    terms: Mapping[str, float]
    low: float
    high: float

    def span(self, ranges: Mapping[str, tuple[float, float]]) -> Range:
        """Of its sum, where each quantity is within its range."""
        low = high = 0.0
        for name, factor in self.terms.items():
            least, most = ranges[name]
            low += factor * (least if factor > 0 else most)
            high += factor * (most if factor > 0 else least)
        return Range(low, high)

    def excess(self, values: Mapping[str, float]) -> float:
        """By how much it is broken; not positive where it holds."""
        value = sum(factor * values[name] for name, factor in self.terms.items())
        return max(self.low - value, value - self.high)


def within(
    name: str, expression: Linear, low: float = -math.inf, high: float = math.inf
) -> Condition:
    return Condition(name, expression.terms, low - expression.constant, high - expression.constant)


def equal(name: str, one: Linear, other: Linear | float) -> Condition:
    return within(name, one - other, 0, 0)
