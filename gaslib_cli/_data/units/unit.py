"""What a unit is, and GasLib's own units.

These are tabled with their factors, so that ordinary runs never load pint. Each entry also holds
its definition in pint's terms, and a test checks the factors against that.
"""

from typing import NamedTuple

from ..format.quantities import MASS_FLOW, POWER_FLOW, VOLUME_FLOW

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
