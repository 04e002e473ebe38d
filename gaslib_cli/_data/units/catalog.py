"""From a unit's name to its meaning: GasLib's own units, and those of the gas trade."""

import re
from functools import lru_cache
from typing import TYPE_CHECKING

from ..._errors import did_you_mean, quoted
from ..format.quantities import VOLUME, VOLUME_FLOW, Quantity
from .unit import ATMOSPHERE_PA, UNITS, Unit, UnitError

if TYPE_CHECKING:
    from fractions import Fraction


# Volumes, masses and energies as the gas trade writes them.
#
# In the trade, Mm3 is a million (or a thousand) cubic metres and nm3 a normal one. In SI, and so in
# pint, they are a cubic megametre and a cubic nanometre.

_CUBED = (
    r"(?:\s*(?:\*\*|\^)\s*-?3|-?3|\N{SUPERSCRIPT MINUS}?\N{SUPERSCRIPT THREE}|_cubed?|\s+cubed)"
)
_PREFIXED = (
    rf"(?<![^\W\d_])([^\W\d_]{{1,5}}?)(?:m|ft){_CUBED}|cubic[ _]([^\W\d_]{{1,2}})(?:m|ft)(?![a-z])"
)
_ABBREVIATED = r"(?i)(?<![a-z])(?:[kmbt]{1,2}s?c[mf]|sc[mf])[dhya]?(?![a-z])"
#: Prefixes that everybody cubes: a dm3 is a litre, and a dam3 is 1000 m3.
_CUBED_BY_ALL = ("c", "d", "da", "h")
_WORDS = {"thousand": 3, "million": 6, "billion": 9}
_MULTIPLE = (
    rf"(?:1(0+)|(?:1?[eE]\+?|10\^|10\*\*)0?(\d\d?)|({'|'.join(_WORDS)}))[ _*]?(?=N?m{_CUBED})"
)
_ADVICE = (
    "for millions of m3 a day write 1e6m3/d, for billions a year 1e9m3/a, and for normal m3 Nm3"
)


#: What pint reads otherwise than the trade means it, with the cause and the remedy.
_OTHER_TRAPS = {
    r"(?i)(?<![a-z])m(btu|bh|dth)": "M may be a thousand or a million; write kBtu or MMBtu",
    r"(?<![a-zA-Z])(mt|MT|[kM]?[tT]ons?)(?![a-z])": "there are several tons; write t for 1000 kg",
}
#: A volume at standard conditions: its prefix, its unit, and the time that it is per.
_STANDARD = (
    rf"(?i)(?P<prefix>mm|[kmb])?(?:(?P<metres>sm{_CUBED}|scm|(?<![a-z])m{_CUBED})"
    rf"|(?P<feet>s?cf|s?(?:ft|foot|feet){_CUBED}|cu(?:bic)?[ _.]?(?:ft|foot|feet))"
    r"|(?P<litres>sl)p?) ?(?:/|_per_| per )? ?(?P<time>s|min|m|h|hr|hour|d|day|a|y|year)"
)
_BASE = (
    r"(.*?) ?(?:@|\bat\b) ?(\d+(?:\.\d+)?) ?\N{DEGREE SIGN}?([CFK])"
    r"(?:[, ]+(\d+(?:\.\d+)?) ?(psia?|kPa|bar))?"
)
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "a": 31_557_600, "y": 31_557_600}
_PASCALS = {"psi": "6894.757293168", "kPa": "1000", "bar": "100000"}


def standard_volume(name: str) -> "Fraction | None":
    """Return the normal m3/s in a unit that states its base, as Sm3/h@15C or MMscfd@60F do."""
    based = re.fullmatch(_BASE, name)
    found = based and re.fullmatch(_STANDARD, based[1])
    if not (based and found):
        return None
    from fractions import Fraction

    prefix = (found["prefix"] or "").lower()
    if prefix == "m" and not found["feet"]:  # a thousand, or a million
        return None
    volume = (
        Fraction("0.3048") ** 3 if found["feet"] else Fraction(1, 1000 if found["litres"] else 1)
    )
    volume *= {"": 1, "k": 10**3, "m": 10**3, "mm": 10**6, "b": 10**9}[prefix]
    scale = UNITS[{"C": "Celsius", "F": "Fahrenheit", "K": "K"}[based[3]]]
    kelvin = (Fraction(based[2]) * scale.times + scale.plus) / scale.over
    pascals = Fraction(based[4]) * Fraction(_PASCALS[based[5][:3]]) if based[4] else ATMOSPHERE_PA
    if not (250 < kelvin < 320 and 90_000 < pascals < 110_000):
        return None
    normal = volume * Fraction("273.15") / kelvin * pascals / ATMOSPHERE_PA
    return normal / _SECONDS[found["time"][0].lower()]


def plain_spelling(name: str) -> tuple[int, str]:
    """A factor and a name for pint: `1e6Nm3/d` is a million times `m3/d`."""
    name = re.sub(r"^bcm(?=/|_per_)", "1e9m3", name)
    if found := re.match(r"(?i)(mm_?btu|dth|de[ck]atherms?)(?=/|_per_)", name):
        return 10**6, "Btu" + name[found.end() :]
    exponent = 0
    if found := re.match(_MULTIPLE, name):
        zeros, digits, word = found.groups()
        exponent = len(zeros) if zeros else int(digits) if digits else _WORDS[word]
        name = name[found.end() :]
    name = re.sub(rf"(?<![^\W\d_])N(?=m{_CUBED})", "", name)
    return 10**exponent, name.replace("\N{SUPERSCRIPT THREE}", "3")


def ambiguity(name: str, quantity: Quantity) -> str | None:
    """Why `name` may be read in more than one way, if it may."""
    if standard_volume(name[:200]):
        return None
    standard = re.fullmatch(_STANDARD, name) if quantity.is_gas_stream else None
    if standard and not re.match(rf"(?i)m{_CUBED}|m+s(m|cm)", name):
        examples = f"{name}@60F" if standard["feet"] else f"{name}@15C or {name}@20C"
        return (
            f"unit {quoted(name)} is ambiguous, as it does not say at which temperature the volume "
            f"is; write {examples}, or Nm3 for 0 Celsius"
        )
    for pattern, advice in _OTHER_TRAPS.items() if quantity.name in ("flow", "power") else ():
        if re.search(pattern, name):
            return f"unit {quoted(name)} is ambiguous, as {advice}"
    spelling = plain_spelling(name[:200])[1]
    clear = (*_CUBED_BY_ALL, "m") if quantity is VOLUME else _CUBED_BY_ALL
    prefixes = {"".join(found) for found in re.findall(_PREFIXED, spelling)}.difference(clear)
    if any(prefix[-1] in "Ss" for prefix in prefixes):
        cause = "a standard m3 is at 15 or 20 Celsius, and GasLib's normal one at 0"
    elif prefixes or re.search(_ABBREVIATED, spelling):
        cause = "the gas trade and SI read its prefix differently"
    else:
        return None
    return f"unit {quoted(name)} is ambiguous, as {cause}; {_ADVICE}"


# From a unit's name to its meaning.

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
