"""From a unit's name to its meaning."""

from functools import lru_cache

from ..._errors import did_you_mean, quoted
from ..format.quantities import VOLUME_FLOW, Quantity
from .trade import ambiguity, plain_spelling, standard_volume
from .unit import UNITS, Unit, UnitError

#: Other ways to write the tabled units, as `_fold` leaves them.
_SPELLINGS = {
    "Pa": "pascal",
    "bar": "bara bar(a) bar_a",
    "barg": "bar(g) bar_g",
    "m_cube_per_s": "m3/s nm3/s m3/second m_cube_per_second",
    "m_cube_per_hour": "m3/h nm3/h m3/hour m_cube_per_h",
    "1000m_cube_per_hour": "1000m3/h 1000nm3/h 1000m3/hour 1000m_cube_per_h 1e3m3/h",
    "kg/s": "kg_per_s kg_per_second",
    "W": "watt",
    "kW": "kilowatt",
    "MW": "megawatt",
    "K": "kelvin",
    "Celsius": "c degc \N{DEGREE SIGN}c",
    "Fahrenheit": "f degf \N{DEGREE SIGN}f",
    "mm": "millimeter millimetre millimeters millimetres",
    "cm": "centimeter centimetre centimeters centimetres",
    "m": "meter metre meters metres",
    "km": "kilometer kilometre kilometers kilometres",
    "m_cube": "m3",
    "kg_per_m_cube": "kg/m3 kg/nm3",
    "MJ_per_m_cube": "mj/m3 mj/nm3",
    "kg_per_kmol": "kg/kmol",
    "m_per_s": "m/s m_per_second",
    "per_min": "rpm 1/min per_minute",
    "kJ_per_kg": "kj/kg",
}


def _fold(name: str) -> str:
    plain = name.replace("\N{SUPERSCRIPT THREE}", "3").replace("**", "").replace("^", "")
    return "".join(plain.lower().split())


def _respelt(name: str) -> Unit | None:
    folded = _fold(name)
    if folded == "mw":
        raise UnitError(f"unit {quoted(name)} may be mW or MW; write one of them")
    if name == "Mm":  # a megametre, and no slip for mm
        return None
    for unit in UNITS.values():
        if folded == unit.name.lower() or folded in _SPELLINGS.get(unit.name, "").split():
            return unit
    return None


def _foreign(name: str, quantity: Quantity) -> Unit | None:
    if quantity.is_gas_stream and (size := standard_volume(name[:200])):
        size = size.limit_denominator(10**18)
        return Unit(name, VOLUME_FLOW, name, size.numerator, size.denominator)
    from .foreign import look_up

    multiple, spelling = (1, name) if ambiguity(name, quantity) else plain_spelling(name)
    unit = look_up(spelling, quantity)
    return unit and unit._replace(name=name, times=unit.times * multiple)


@lru_cache(maxsize=1024)
def resolve(name: str, quantity: Quantity) -> Unit:
    """What `name` means in a record of `quantity`. The result has GasLib's spelling, if any.

    Stored records may have an ambiguous unit. One that comes in anew goes through `admitted`.
    """
    unit = UNITS.get(name) or _respelt(name) or _foreign(name, quantity)
    if unit is None and (cause := ambiguity(name, quantity)):
        raise UnitError(cause)
    if unit is None or unit.dimension not in quantity.dimensions:
        is_what = f"a unit of {unit.dimension}, not" if unit else "not a unit"
        hint = did_you_mean(name, quantity.units) or f"; GasLib has {', '.join(quantity.units)}"
        raise UnitError(f"{quoted(name)} is {is_what} of {quantity.dimension}{hint}")
    if quantity.is_difference and unit.plus:
        # A difference of two gauge pressures has no offset.
        return resolve(unit.name.removesuffix("g"), quantity)
    return unit


def admitted(name: str, quantity: Quantity) -> Unit:
    """A unit that a user asks for."""
    unit = resolve(name, quantity)
    if unit.name not in UNITS and (cause := ambiguity(name, quantity)):
        raise UnitError(cause)
    return unit
