"""Arithmetic on numbers as they were written, so that 0.1 + 0.2 is 0.3."""

import math
from collections.abc import Sequence
from decimal import Context, Decimal, localcontext
from functools import cached_property, lru_cache

import orjson

from ..format.scalars import tidy
from .unit import Unit, UnitError

#: Far more digits than a double has. Nothing traps, so infinite bounds pass through.
CONTEXT = Context(prec=80, traps=[])
ONE = Decimal(1)
_DOUBLE_DIGITS = 17
_SURE_DIGITS = 13
_POWERS = [10**exponent for exponent in range(40)]
_TOO_LARGE = "the converted value is too large for a number"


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
        # The same line in whole numbers, with which Python is several times quicker.
        a, b = self._times.as_integer_ratio()
        c, d = self._over.as_integer_ratio()
        self._line = a * d, self._plus * b * d, b * c
        self._grids: dict[float, tuple[int, int]] = {}

    def _forward(self, value: Decimal) -> Decimal:
        return CONTEXT.divide(CONTEXT.fma(value, self._times, self._plus), self._over)

    def _backward(self, value: Decimal) -> Decimal:
        return CONTEXT.divide(CONTEXT.fma(value, self._over, -self._plus), self._times)

    def __call__(self, value: float) -> float:
        """The converted value, with no more digits than it takes to stand for `value`."""
        return self._converted(value, repr(value))

    def _converted(self, value: float, text: str) -> float:
        times, plus, over = self._line
        if "e" in text:
            top, bottom = Decimal(text).as_integer_ratio()
        else:
            whole, _, fraction = text.partition(".")
            top = int(whole + fraction)
            bottom = _POWERS[len(fraction)]
        top = top * times + plus * bottom
        bottom = bottom * over
        # `value` stands for everything that rounds to it. If a short number converts to one
        # of those, that is the number which somebody once wrote.
        ulp = math.ulp(value)
        up, down = self._grids.get(ulp) or self._grid(ulp)
        try:
            if up:
                step = bottom * down
                steps, rest = divmod(top * up, step)
                short = (steps + (2 * rest + (steps & 1) > step)) * down
                if rest and (short * over - plus * up) / (up * times) == value:
                    top = short
                    bottom = up
            result = top / bottom
        except OverflowError:
            raise UnitError(_TOO_LARGE) from None
        return tidy(result) if result.is_integer() else result

    def _grid(self, ulp: float) -> tuple[int, int]:
        """Short results are multiples of the second number over the first, unless that is 0."""
        uncertainty = ulp * self._scale
        grid = (0, 0)
        if 1e-60 < uncertainty < 1e60:
            places = -math.ceil(math.log10(2 * uncertainty))
            grid = (10**places, 1) if places > 0 else (1, 10**-places)
        return self._grids.setdefault(ulp, grid)

    def all_reversibly(self, values: list[float]) -> tuple[list[float], dict[int, str]]:
        """`reversibly` for finite values, with the further digits by index."""
        texts = orjson.dumps(values)[1:-1].decode().split(",")
        convert = self._converted
        zero = self(0)
        results = [convert(v, text) if v else zero for v, text in zip(values, texts, strict=True)]
        # Without an offset, the grid of the way back always holds a number of few digits.
        longest = 0 if self._plus or not 1e-20 < self._scale < 1e20 else _SURE_DIGITS + 1
        doubtful = [i for i, text in enumerate(texts) if len(text) > longest or "e" in text]
        pairs = ((i, self._more_digits(values[i], results[i])) for i in doubtful)
        return results, {index: digits for index, digits in pairs if digits}

    def or_infinite(self, value: float) -> float:
        return value if math.isinf(value) else float(self(value))

    @cached_property
    def _reverse(self) -> "Conversion":
        return conversion(*self._arguments)

    def reversibly(self, value: float, digits: str | None = None) -> tuple[float, str | None]:
        """The converted value, and more digits of it if a double cannot lead back to `value`.

        `digits` are such further digits of `value`, left by an earlier conversion.
        """
        if digits:
            return _checked(self._forward(decimal(digits))), None
        result = self(value)
        return result, self._more_digits(value, result)

    def _more_digits(self, value: float, result: float) -> str | None:
        if self._reverse(result) == value:
            return None
        exact = self._forward(decimal(value))
        for precision in range(_DOUBLE_DIGITS, CONTEXT.prec):
            longer = Context(prec=precision).plus(exact)
            is_more = longer != decimal(result) and float(longer) == result
            if is_more and float(self._backward(longer)) == value:
                return str(longer)
        return None


def _checked(result: Decimal) -> float:
    number = plain(result)
    if not math.isfinite(number):
        raise UnitError(_TOO_LARGE)
    return number


conversion = lru_cache(maxsize=1024)(Conversion)
