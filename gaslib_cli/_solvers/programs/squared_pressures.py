"""Rewrites conditions on pressures for a system whose unknowns are the squared pressures."""

import math
from collections.abc import Iterator, Mapping

from ..._physics.algebra.linear import SQUARED, Condition
from ..._physics.algebra.ranges import Range, signed_square


def in_squares(condition: Condition, ranges: Mapping[str, Range]) -> list[Condition]:
    """The same condition, with as few plain pressures as possible. Each of those costs a root."""
    name, terms, low, high = condition
    if len(terms) > 2 or any(SQUARED + term not in ranges for term in terms):
        return [condition]
    if len(terms) == 1:
        ((term, factor),) = terms.items()
        least, most = sorted((low / factor, high / factor))
        return [Condition(name, {SQUARED + term: 1.0}, _square(least), _square(most))]
    (first, a), (second, b) = sorted(terms.items(), key=lambda term: -term[1])
    if b > 0 or a < 0:
        return [condition]
    if low == high == 0:
        return [Condition(name, {SQUARED + first: 1.0, SQUARED + second: -((b / a) ** 2)}, 0, 0)]
    span = condition.span(ranges)
    rewritten = list[Condition]()
    if low > span.low:
        rewritten += _at_least(name, first, second, -b / a, low / a)
    if high < span.high:
        rewritten += _at_least(name, second, first, -a / b, high / b)
    return rewritten


def _square(pressure: float) -> float:
    return float(signed_square(pressure))


def _at_least(name: str, one: str, other: str, ratio: float, shift: float) -> Iterator[Condition]:
    """one >= ratio * other + shift. Both sides are squared once neither can be negative."""
    terms = {SQUARED + one: 1.0, SQUARED + other: -(ratio**2)}
    if shift > 0:
        terms[other] = -2 * ratio * shift
    elif shift < 0:
        terms[one] = -2 * shift
    yield Condition(name, terms, signed_square(shift), math.inf)
