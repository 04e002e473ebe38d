"""Quantities and the headings of columns as people type them, each with its unit."""

import math
import numbers
import re
from collections.abc import Iterable, Iterator

from ..._errors import BadOptions, quoted
from ..format.quantities import (
    CALORIFIC_VALUE,
    DENSITY,
    HEAT_TRANSFER,
    MOLAR_MASS,
    NAMED,
    VELOCITY,
    VOLUME,
    Quantity,
)
from ..units.catalog import admitted, ambiguity, resolve
from ..units.unit import UnitError
from ..units.values import conversion
from .numbers import Amount, is_time_unit, read_amount

_KNOWN = (*NAMED.values(), CALORIFIC_VALUE, DENSITY, MOLAR_MASS, VELOCITY, HEAT_TRANSFER, VOLUME)


def amount_of(given: object, default_unit: str = "") -> Amount:
    """Raises ValueError."""
    if isinstance(given, numbers.Real) and not isinstance(given, bool):
        amount: Amount | None = Amount(float(given))
    else:
        amount = given if isinstance(given, Amount) else read_amount(str(given))
    if amount is None or math.isnan(amount.number):
        raise ValueError(f"{quoted(given)} is not a number with a unit")
    return amount._replace(unit=amount.unit or default_unit)


def read_quantity(given: object, quantity: Quantity, unit: str, bare_unit: str = "") -> float:
    """In `unit`, which is also that of a number from Python. Raises ValueError.

    A text without a unit is in `bare_unit`. Without one, only 0 can do without.
    """
    amount = amount_of(given, bare_unit if isinstance(given, str) else unit)
    if not amount.unit and amount.number:
        raise ValueError(f"{quoted(given)} has no unit; write it like {amount}{unit}")
    source = admitted(amount.unit or unit, quantity)
    target = resolve(unit, quantity)
    if source.dimension != target.dimension:
        raise ValueError(
            f"{quoted(given)} is a {source.dimension}, but must be a {target.dimension}"
        )
    return conversion(source, target).or_infinite(amount.number)


def option_value(
    name: str, given: object, quantity: Quantity, unit: str, bare_unit: str = ""
) -> float:
    """The same, for the option or keyword `name`. Raises BadOptions."""
    try:
        return read_quantity(given, quantity, unit, bare_unit)
    except ValueError as error:
        raise BadOptions(f"`{name}`: {str(error).replace('`', '')}") from None


def is_unit_of(name: str, *quantities: Quantity) -> bool:
    """Also if it is an ambiguous one, so that whoever reads it can say so."""
    for quantity in quantities:
        try:
            resolve(name, quantity)
        except UnitError:
            if name.lower() != "mw" and not ambiguity(name, quantity):
                continue
        return True
    return False


def is_any_unit(name: str) -> bool:
    return is_time_unit(name) or is_unit_of(name, *_KNOWN)


# The name and the unit in the heading of a column.

_INVISIBLE = str.maketrans("", "", "\u200b\u200e\u200f\u2060\ufeff")
_BRACKETS = re.compile(r"(?s)(.*?)\s*(?:\[(.*)\]|\((.*)\))")
_WORD = re.compile(r"[^\s_/,]+")


def stripped(cell: str) -> str:
    return cell.strip() if cell.isascii() else cell.translate(_INVISIBLE).strip()


def heading_texts(cells: Iterable[str]) -> list[str]:
    """NumPy writes a # before them."""
    texts = [" ".join(stripped(cell).split()) for cell in cells]
    return [re.sub(r"^# +|^#(?=\w\w)", "", texts[0]), *texts[1:]] if texts else []


def name_and_unit(heading: str) -> tuple[str, str]:
    """Of `length [km]` or `length (km)`."""
    found = _BRACKETS.fullmatch(heading)
    if found is None or not found[1]:
        return heading, ""
    return re.sub(" in$", "", found[1]), (found[2] or found[3] or "").strip().removeprefix("in ")


def names_with_unit_endings(heading: str) -> Iterator[tuple[str, str]]:
    """The ways to read `flow_m3_h` or `length in km` as a name and a unit, long units first."""
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z][A-Za-z]{0,3}$)", "\0", heading)
    for gap in list(re.finditer(r"\s+in\s+|\s*[_/,]\s*|\s+|\0", spaced))[-5:]:
        name = spaced[: gap.start()].replace("\0", "")
        unit = spaced[gap.end() :].replace("\0", "")
        words = [word for word in _WORD.findall(unit) if word != "per"]
        for spelling in dict.fromkeys(
            (unit, "/".join(words), re.sub("(?<=m3)(?=[hsd]$)", "/", unit))
        ):
            yield name, spelling


def folded(name: str) -> str:
    """Without case, spaces and marks."""
    return re.sub(r"[\W_]", "", name).lower()
