"""From a unit's name to its meaning.

GasLib's own units are tabled with their factors, so that ordinary runs never load pint. Each
entry also holds its definition in pint's terms, and a test checks the factors against that.
"""

from functools import lru_cache
from typing import NamedTuple

from .._errors import did_you_mean, quoted
from .._format.quantities import MASS_FLOW, POWER_FLOW, VOLUME_FLOW, Quantity

ATMOSPHERE_PA = 101325


class UnitError(ValueError):
    """A name that is no unit of the wanted quantity."""


class Unit(NamedTuple):
    """In SI, a value is `(value * times + plus) / over`; whole numbers keep that exact."""

    name: str
    dimension: str
    definition: str
    times: int = 1
    over: int = 1
    plus: int = 0

    def to_si(self, value: float) -> float:
        return (value * self.times + self.plus) / self.over


UNITS = {
    unit.name: unit
    for unit in (
        Unit("Pa", "pressure", "pascal"),
        Unit("bar", "pressure", "bar", 10**5),
        Unit("barg", "pressure", "barg", 10**5, plus=ATMOSPHERE_PA),
        Unit("m_cube_per_s", VOLUME_FLOW, "meter**3/second"),
        Unit("m_cube_per_hour", VOLUME_FLOW, "meter**3/hour", 1, 3600),
        Unit("1000m_cube_per_hour", VOLUME_FLOW, "decameter**3/hour", 5, 18),
        Unit("kg/s", MASS_FLOW, "kilogram/second"),
        Unit("mW", POWER_FLOW, "milliwatt", 1, 1000),
        Unit("W", POWER_FLOW, "watt"),
        Unit("kW", POWER_FLOW, "kilowatt", 10**3),
        Unit("MW", POWER_FLOW, "megawatt", 10**6),
        Unit("K", "temperature", "kelvin"),
        Unit("Celsius", "temperature", "degC", 100, 100, 27315),
        Unit("Fahrenheit", "temperature", "degF", 100, 180, 45967),
        Unit("mm", "length", "millimeter", 1, 1000),
        Unit("cm", "length", "centimeter", 1, 100),
        Unit("m", "length", "meter"),
        Unit("km", "length", "kilometer", 1000),
        Unit("mm_cube", "volume", "millimeter**3", 1, 10**9),
        Unit("cm_cube", "volume", "centimeter**3", 1, 10**6),
        Unit("m_cube", "volume", "meter**3"),
        Unit("km_cube", "volume", "kilometer**3", 10**9),
        Unit("kg_per_m_cube", "density", "kilogram/meter**3"),
        Unit("MJ_per_m_cube", "calorific value", "megajoule/meter**3", 10**6),
        Unit("kg_per_kmol", "molar mass", "kilogram/kilomole", 1, 1000),
        Unit("W_per_m_square_per_K", "heat transfer", "watt/meter**2/kelvin"),
        Unit("m_per_s", "velocity", "meter/second"),
        Unit("EUR", "cost", "EUR"),
        Unit("MEUR", "cost", "megaEUR", 10**6),
        Unit("per_min", "rotational speed", "1/minute", 1, 60),
        Unit("kJ_per_kg", "specific energy", "kilojoule/kilogram", 1000),
        Unit("kNm", "torque", "kilonewton*meter", 1000),
    )
}

#: Other ways to write the tabled units, as `_fold` leaves them.
_SPELLINGS = {
    "Pa": "pascal",
    "bar": "bara bar(a) bar_a",
    "barg": "bar(g) bar_g",
    "m_cube_per_s": "m3/s nm3/s",
    "m_cube_per_hour": "m3/h nm3/h m3/hour m_cube_per_h",
    "1000m_cube_per_hour": "1000m3/h 1000nm3/h 1000m3/hour 1000m_cube_per_h",
    "kg/s": "kg_per_s",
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
    "kg_per_m_cube": "kg/m3",
    "MJ_per_m_cube": "mj/m3",
    "kg_per_kmol": "kg/kmol",
    "m_per_s": "m/s",
    "per_min": "rpm 1/min",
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


@lru_cache(maxsize=1024)
def resolve(name: str, quantity: Quantity) -> Unit:
    """What `name` means as a unit of `quantity`. The result has GasLib's spelling, if any."""
    unit = UNITS.get(name) or _respelt(name)
    if unit is None:
        from .foreign import look_up

        unit = look_up(name, quantity)
    if unit is None or unit.dimension not in quantity.dimensions:
        is_what = f"a unit of {unit.dimension}, not" if unit else "not a unit"
        hint = did_you_mean(name, quantity.units) or f"; GasLib has {', '.join(quantity.units)}"
        raise UnitError(f"{quoted(name)} is {is_what} of {quantity.dimension}{hint}")
    if quantity.is_difference and unit.plus:
        # A difference of two gauge pressures has no offset.
        return resolve(unit.name.removesuffix("g"), quantity)
    return unit
