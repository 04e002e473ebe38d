"""The fields of --set and of Python's keywords, as the cells that a table would have."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from numbers import Integral, Real
from typing import Any, NamedTuple

from ..._data.format.grammar import Element
from ..._data.format.table import COORDINATES
from ..._data.instance.elements import Gas
from ..._data.typed.headings import name_and_unit
from ..._data.typed.typed_numbers import NumberCell
from ..._data.typed.typed_table import TypedColumn
from ..._data.units.catalog import resolve
from ..._data.units.exact import conversion
from ..._data.units.unit import Unit, UnitError
from ..._data.units.values import unit_of
from ..._errors import GaslibError, did_you_mean, listed, quoted
from .field_names import field_column
from .table_rows import TableCell

#: The attributes of an instance's elements whose names are not those of GasLib.
_ATTRIBUTES = {
    "tail": "from",
    "head": "to",
    "has_bypass": "internalBypassRequired",
    "fuel_gas_node": "fuelGasVertex",
    "operating_flow_min": "operatingVolumeFlowMin",
    "operating_flow_max": "operatingVolumeFlowMax",
}
_RESISTANCE = ("pressureLoss", "dragFactor", "diameter")
#: The attributes that are tuples, with the field of each member.
_TUPLES = {
    "position": COORDINATES["schematic"],
    "geographic": COORDINATES["wgs84"],
    "heat_capacity": tuple(f"coefficient-{letter}-heatCapacity" for letter in "ABC"),
    "resistance": _RESISTANCE,
    "inlet": tuple(f"{name}In" for name in _RESISTANCE),
    "outlet": tuple(f"{name}Out" for name in _RESISTANCE),
    "gas": Gas._fields,
}


class GivenField(NamedTuple):
    #: As the user has spelt it.
    spelling: str
    #: As a table calls it. It is empty if no element has such a field.
    name: str
    #: A unit that its spelling has, as in `length [km]`.
    unit: str
    value: Any


def given_fields(fields: Mapping[str, Any]) -> Iterator[GivenField]:
    for spelling, value in fields.items():
        if spelling in _TUPLES and not isinstance(value, str):
            names = _TUPLES[spelling]
            members = [None] * len(names) if value is None else value
            if not isinstance(members, Sequence) or len(members) != len(names):
                raise GaslibError(f"{spelling} takes {len(names)} values, for {listed(names, 9)}")
            yield from given_fields(dict(zip(names, members, strict=True)))
            continue
        heading = _ATTRIBUTES.get(spelling, spelling)
        column = field_column(TypedColumn(0, heading, *name_and_unit(heading)))
        yield GivenField(
            spelling, column.name if column else "", column.unit if column else "", value
        )


def unknown_field(given: GivenField, subject: str, known: Iterable[str]) -> GaslibError:
    """Return the error, with the nearest field in the style of the one that was given."""
    names = list(known)
    if given.spelling == given.spelling.lower() and "_" in given.spelling:
        attributes = {name: attribute for attribute, name in _ATTRIBUTES.items()}
        names = [
            attributes.get(n) or re.sub("(?<=[a-z])[A-Z]", r"_\g<0>", n).lower() for n in names
        ]
    hint = did_you_mean(given.spelling, names) or f"; it has {listed(names, 30)}"
    return GaslibError(f"{subject} has no field {quoted(given.spelling)}{hint}")


def given_cell(given: GivenField, subject: str, of: Element | None, old: Any = None) -> TableCell:
    """Return its cell. A number is in SI, and gets the unit of the `old` quantity."""
    value = given.value
    unit = given.unit
    if isinstance(value, bool) or type(value).__name__ in ("bool", "bool_"):  # NumPy has its own
        value = str(value).lower()
    elif isinstance(value, Real):
        number = int(value) if isinstance(value, Integral) else float(value)
        if of and of.quantity and not unit and not math.isnan(number):
            target = resolve(of.usual_unit, of.quantity)
            with suppress(UnitError, TypeError, KeyError):
                stated = unit_of(old, of)
                is_gauge = stated.plus and stated.dimension == "pressure"
                target = stated if stated.dimension == target.dimension and not is_gauge else target
            number = conversion(Unit("SI", target.dimension, ""), target).or_infinite(number)
            unit = target.name
        value = "NaN" if math.isnan(number) else NumberCell(number)
    elif not isinstance(value, str):
        raise GaslibError(f"{subject}: {given.spelling} cannot be a {type(value).__name__}")
    return TableCell(given.spelling, unit, value, f"{subject}:")
