"""A physical quantity as options and keywords take it: a text with its unit, or a number."""

import math
import numbers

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
from ..units.catalog import admitted, resolve
from ..units.exact import conversion
from ..units.trade import ambiguity
from ..units.unit import UnitError
from .typed_numbers import Amount, read_amount
from .typed_times import is_time_unit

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
