"""Arithmetic on numbers as they were written, so that 0.1 + 0.2 is 0.3."""

import math
from collections.abc import Sequence
from decimal import Context, Decimal, localcontext
from functools import lru_cache

import orjson

from .._format.scalars import tidy
from .unit import Unit, UnitError

#: Far more digits than a double has. Nothing traps, so infinite bounds pass through.
CONTEXT = Context(prec=80, traps=[])
ONE = Decimal(1)
_DOUBLE_DIGITS = 17


def decimal(value: float | str) -> Decimal:
    return Decimal(str(value))


def plain(value: Decimal) -> float:
    """The nearest double, without `.0` where it is whole."""
    return tidy(float(value))


def total(values: Sequence[float]) -> Decimal:
    values = list(filter(None, values))
    if not values:
        return Decimal(0)
    # orjson spells a list of doubles several times faster than repr does.
    spelt = orjson.dumps(values)[1:-1].decode()
    texts = map(str, values) if "null" in spelt else spelt.split(",")
    with localcontext(CONTEXT):
        return sum(map(CONTEXT.create_decimal, texts), Decimal(0))


def to_si(value: Decimal, unit: Unit) -> Decimal:
    return CONTEXT.divide(CONTEXT.fma(value, unit.times, unit.plus), unit.over)


def from_si(value: Decimal, unit: Unit) -> Decimal:
    return CONTEXT.divide(CONTEXT.fma(value, unit.over, -unit.plus), unit.times)


class Conversion:
    """From one unit to another; `times / over` joins the two where their dimensions differ."""

    def __init__(self, source: Unit, target: Unit, times: Decimal = ONE, over: Decimal = ONE):
        self._arguments = target, source, over, times
        self._times = CONTEXT.multiply(times, source.times * target.over)
        self._plus = source.plus * target.over - target.plus * source.over
        self._over = CONTEXT.multiply(over, source.over * target.times)
        self._scale = abs(float(CONTEXT.divide(self._times, self._over)))

    def _forward(self, value: Decimal) -> Decimal:
        return CONTEXT.divide(CONTEXT.fma(value, self._times, self._plus), self._over)

    def _backward(self, value: Decimal) -> Decimal:
        return CONTEXT.divide(CONTEXT.fma(value, self._over, -self._plus), self._times)

    def __call__(self, value: float) -> float:
        """The converted value, with no more digits than it takes to stand for `value`."""
        result = self._forward(decimal(value))
        # `value` stands for everything that rounds to it. If a short number converts to one
        # of those, that is the number which somebody once wrote.
        blur = math.ulp(value) * self._scale
        if 1e-60 < blur < 1e60:
            short = CONTEXT.quantize(result, ONE.scaleb(math.ceil(math.log10(2 * blur))))
            if short != result and float(self._backward(short)) == value:
                result = short
        return _checked(result)

    def reversibly(self, value: float, digits: str | None = None) -> tuple[float, str | None]:
        """The converted value, and more digits of it if a double cannot lead back to `value`.

        `digits` are such further digits of `value`, left by an earlier conversion.
        """
        written = decimal(digits or value)
        exact = self._forward(written)
        result = _checked(exact) if digits else self(value)
        if digits or conversion(*self._arguments)(result) == value:
            return result, None
        for precision in range(_DOUBLE_DIGITS, CONTEXT.prec):
            longer = Context(prec=precision).plus(exact)
            is_more = longer != decimal(result) and float(longer) == result
            if is_more and float(self._backward(longer)) == value:
                return result, str(longer)
        return result, None


def _checked(result: Decimal) -> float:
    number = plain(result)
    if not math.isfinite(number):
        raise UnitError("the converted value is too large for a number")
    return number


conversion = lru_cache(maxsize=1024)(Conversion)
