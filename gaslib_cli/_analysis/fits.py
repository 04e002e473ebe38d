"""The fitted curves of a cs file. They presume m3/s, per_min, kJ/kg, kW and Celsius."""

from collections.abc import Iterator, Sequence

from .._format.grammar import Element
from .._records import Record, descendants
from .._units.unit import UnitError
from .._units.values import field_in, value_in

_FIT_UNITS = {
    "speed": "per_min",
    "adiabaticHead": "kJ_per_kg",
    "volumetricFlowrate": "m_cube_per_s",
    "maximalPower": "kW",
    "compressorPower": "kW",
    "fuelConsumption": "kW",
}


def coefficients(node: Record, element: Element, fit: str) -> list[float] | None:
    """The 3 or 9 coefficients of a fit; None unless all are there."""
    found = [field_in(node, element, f"{fit}_coeff_{index}") for index in range(1, 10)]
    present = [value for value in found if value is not None]
    return present if len(present) in (3, 9) and found[: len(present)] == present else None


def quadratic(fit: Sequence[float], x: float) -> float:
    return fit[0] + (fit[1] + fit[2] * x) * x


def biquadratic(fit: Sequence[float], x: float, y: float) -> float:
    """The sum of coefficient 3i+j+1 times x to the i times y to the j."""
    return quadratic([quadratic(fit[row : row + 3], y) for row in (0, 3, 6)], x)


def measurements(node: Record, element: Element, group: str) -> Iterator[dict[str, float]]:
    """The readable points below `group`, each with the value that it is listed under, if any."""
    if group not in node:
        return
    heading: dict[str, float] = {}
    for _, item, kind in descendants(node[group], element.children[group].element):
        if kind.is_number and kind.children:
            value = _own_value(item, kind)
            heading = {} if value is None else {kind.name: value}
        elif kind.name == "measurement":
            point = {name: field_in(item, kind, name, _FIT_UNITS[name]) for name in kind.children}
            if None not in point.values():
                yield heading | {name: value or 0 for name, value in point.items()}


def _own_value(item: Record, element: Element) -> float | None:
    try:
        return value_in(item, element)
    except UnitError:
        return None
