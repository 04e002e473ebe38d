"""What a gauge reads: the pressure over the air at its own height.

In GasLib's files and in records, barg is over the air at sea level, whatever the height.
"""

from ..format.quantities import PRESSURE
from .catalog import resolve
from .exact import conversion
from .unit import ATMOSPHERE_PA, UNITS, UnitError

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
