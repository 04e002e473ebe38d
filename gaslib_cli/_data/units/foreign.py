"""Units that GasLib does not have, as pint defines them. Importing this is slow."""

import re
from fractions import Fraction
from functools import cache
from math import lcm
from typing import Any

import pint

from ..format.quantities import Quantity
from .unit import ATMOSPHERE_PA, UNITS, Unit

# pint evaluates arithmetic, so it gets only products of names with small powers.
_FACTOR = r"(?:1|[^\W\d]\w*|\N{DEGREE SIGN}[A-Z])(?:(?:\*\*|\^)-?\d)?"
_PLAIN_PRODUCT = re.compile(rf"{_FACTOR}(?: ?[*/ ] ?{_FACTOR}){{0,5}}")
_LONGEST_NAME = 80
#: The endings for gauge and absolute pressure, as in psig and psia.
_OFFSETS = {"g": ATMOSPHERE_PA, "a": 0}


@cache
def registry() -> Any:
    units: Any = pint.UnitRegistry(non_int_type=Fraction)
    units.define("EUR = [currency]")
    return units


def look_up(name: str, quantity: Quantity) -> Unit | None:
    """`name` as a unit of one of the dimensions of `quantity`, if pint has such a unit."""
    for dimension in quantity.dimensions:
        unit = defined_by_pint(name, dimension)
        if unit is not None:
            return unit
    return None


def defined_by_pint(name: str, dimension: str) -> Unit | None:
    line = _line_to_si(name, dimension)
    if line is None and dimension == "pressure" and name[-1:] in _OFFSETS:
        plain = _line_to_si(name[:-1], dimension)
        line = plain and (plain[0], Fraction(_OFFSETS[name[-1]]))
    if line is None:
        return None
    scale, offset = line
    over = lcm(scale.denominator, offset.denominator)
    return Unit(name, dimension, name, int(scale * over), over, int(offset * over))


def _line_to_si(name: str, dimension: str) -> tuple[Fraction, Fraction] | None:
    """Scale and offset from `name` to SI."""
    if len(name) > _LONGEST_NAME or not _PLAIN_PRODUCT.fullmatch(name):
        return None
    units = registry()
    reference = next(unit for unit in UNITS.values() if unit.dimension == dimension)
    expression = name.replace("_per_", "/").replace("_cube", "**3").replace("_square", "**2")
    expression = re.sub(r"(?<=m)([23])\b", r"**\1", expression)
    si = units.Quantity(1, reference.definition).to_base_units().units
    for spelling in (name, expression):
        try:
            source = units.parse_units(spelling)
            zero, one = (units.Quantity(Fraction(x), source).to_base_units() for x in (0, 1))
        except Exception:
            continue
        # Comparing units, not dimensions, keeps out angles, which pint counts as plain numbers.
        is_interval = dimension == "temperature" and "delta" in str(source)
        if one.units == si and not is_interval and one.magnitude > zero.magnitude:
            return Fraction(one.magnitude - zero.magnitude), Fraction(zero.magnitude)
    return None
