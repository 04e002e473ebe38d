"""The number in a quantity, exactly and in the unit that the caller wants."""

import math
from collections.abc import Collection, Sequence
from decimal import Context, Decimal, localcontext
from functools import cached_property, lru_cache

import orjson

from ..format import quantities
from ..format.grammar import INFINITIES, Element, tidy
from ..format.quantities import MASS_FLOW, POWER_FLOW, PRESSURE, VOLUME_FLOW, Quantity
from ..records import Record
from .catalog import resolve
from .unit import ATMOSPHERE_PA, UNITS, Unit, UnitError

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


# The number in a quantity, in the unit that the caller wants.

#: The gas property that turns a normal volume into each other dimension.
GAS_PROPERTIES = {
    MASS_FLOW: ("normDensity", quantities.DENSITY),
    POWER_FLOW: ("calorificValue", quantities.CALORIFIC_VALUE),
}


class NoGasData(UnitError):
    """A conversion between volume, mass and power lacks the gas property in its argument."""


def record_value(value: float) -> float | str:
    """Return a number as records hold it, which is the reverse of `number`."""
    return value if math.isfinite(value) else "INF" if value > 0 else "-INF"


def number(item: Record) -> float:
    """The value of a quantity in its own unit."""
    value = item.get("value")
    if isinstance(value, int | float):
        return value
    if value in INFINITIES:
        return INFINITIES[value]
    raise UnitError("its value is not a number")


def unit_of(item: Record, element: Element) -> Unit:
    assert element.quantity is not None
    return resolve(item["unit"], element.quantity)


def gas_factor(dimension: str, *gases: Record | None) -> Decimal:
    """How much of `dimension`, in SI, a normal cubic metre is; the first gas that says counts."""
    if dimension == VOLUME_FLOW:
        return ONE
    name, quantity = GAS_PROPERTIES[dimension]
    for gas in gases:
        if gas and name in gas:
            return _factor(number(gas[name]), gas[name]["unit"], name, quantity)
    raise NoGasData(name)


@lru_cache(maxsize=256)
def _factor(value: float, unit: str, name: str, quantity: Quantity) -> Decimal:
    if not 0 < value < math.inf:
        raise UnitError(f"a {name} of {value} cannot convert a flow")
    return to_si(decimal(value), resolve(unit, quantity))


def bridge(item: Record, source: Unit, target: Unit, gas: Record | None) -> tuple[Decimal, Decimal]:
    """The ratio between two dimensions. A converted flow carries the gas it was made with."""
    if source.dimension == target.dimension:
        return ONE, ONE
    return gas_factor(target.dimension, item, gas), gas_factor(source.dimension, item, gas)


def value_in(item: Record, element: Element, unit: str = "", gas: Record | None = None) -> float:
    """The value of `item` in `unit`, or else in the unit that is usual for `element`."""
    value = number(item)
    unit = unit or element.usual_unit
    if element.quantity is None or item["unit"] == unit or math.isinf(value):
        return value
    source = unit_of(item, element)
    target = resolve(unit, element.quantity)
    if source == target:
        return value
    return converted(value, source, target, *bridge(item, source, target, gas))


@lru_cache(maxsize=4096)
def converted(value: float, source: Unit, target: Unit, times: Decimal, over: Decimal) -> float:
    return conversion(source, target, times, over)(value)


def field_in(
    node: Record, element: Element, field: str, unit: str = "", gas: Record | None = None
) -> float | None:
    """The value of a child of `node`; None where it is absent or cannot be read."""
    try:
        item = node[field]
        child = element.children[field].element
        if not unit and item.get("unit") == child.usual_unit and type(item["value"]) is not str:
            value: float = item["value"]
            return value
        return value_in(item, child, unit, gas)
    except (KeyError, UnitError):
        return None


def common_unit(units: Collection[Unit], element: Element) -> Unit:
    """The one unit for a column of values: theirs if they agree, else the usual one."""
    assert element.quantity is not None
    if len(units) == 1:
        return next(iter(units))
    dimensions = {unit.dimension for unit in units}
    if len(dimensions) == 1 and element.quantity.dimension not in dimensions:
        return min(units)
    return resolve(element.usual_unit, element.quantity)


def show(value: float, unit: str = "") -> str:
    """A number for a message."""
    return f"{value:.10g} {unit}".rstrip()


def more_digits(item: Record) -> str | None:
    """The quantity's `exact`, unless its value was edited since."""
    digits = item.get("exact")
    return digits if digits and float(digits) == item["value"] else None


# What a gauge reads: the pressure over the air at its own height.
#
# In GasLib's files and in records, barg is over the air at sea level, whatever the height.

_BAR = UNITS["bar"]
SEA_LEVEL_AIR = ATMOSPHERE_PA / _BAR.times
#: In m. The formula holds below it.
_TROPOPAUSE = 11_000


def air_pressure(height: float) -> float:
    """In bar, of the standard atmosphere at a height in m."""
    if not abs(height) < _TROPOPAUSE:
        height = _TROPOPAUSE if height > 0 else 0
    return float(SEA_LEVEL_AIR * (1 - 0.0065 * height / 288.15) ** 5.255)


def is_gauge(unit: str) -> bool:
    try:
        return bool(resolve(unit, PRESSURE).plus)
    except UnitError:
        return False


def typed_pressure(number: float, unit: str, height: float) -> float:
    """In bar, of a pressure that somebody has typed for a node at this height."""
    pressure = conversion(resolve(unit, PRESSURE), _BAR).or_infinite(number)
    if not (height and is_gauge(unit)):
        return pressure
    return round(pressure + air_pressure(height) - SEA_LEVEL_AIR, 9)


def shown_pressure(pressure: float, unit: str, height: float) -> float:
    """The other way round."""
    of = resolve(unit, PRESSURE)
    over_air = pressure - air_pressure(height) if of.plus else pressure
    return over_air * _BAR.times * of.over / of.times
