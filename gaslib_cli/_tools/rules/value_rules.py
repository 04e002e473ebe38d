"""Values that cannot be, or are unlikely to be. All are compared after unit conversion."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from ..._data.format import quantities
from ..._data.format.grammar import Element
from ..._data.format.table import PIPES
from ..._data.instance.effective_bounds import exceeds
from ..._data.instance.network import Network, Pipe
from ..._data.records import Path, Record, children_of
from ..._data.records.rules import ERROR, WARNING, Defect, Rule
from ..._data.units.unit import UnitError
from ..._data.units.values import field_in, show, value_in
from .references import defect_of

MIN_ABOVE_MAX = Rule(
    "min-above-max",
    ERROR,
    "A minimum is above its maximum.",
    "No value can meet both. The two are compared in one unit, so look for barg against bar.",
)
IMPOSSIBLE_VALUE = Rule(
    "impossible-value",
    ERROR,
    "A value that physics rules out.",
    "Lengths, diameters, densities and absolute temperatures must be positive. Roughness, drag "
    "factors, pressure losses and absolute pressures cannot be negative, and roughness must be "
    "less than the diameter. Efficiencies and probabilities lie between 0 and 1. Only a bound "
    "may be INF.",
)
STEEP_PIPE = Rule(
    "steep-pipe",
    ERROR,
    "A pipe climbs more than its own length.",
    "The heights of its ends or its length are wrong, often because of a wrong unit.",
)
SUSPECT_UNIT = Rule(
    "suspect-unit",
    WARNING,
    "A value is possible, but so unusual that its unit is probably wrong.",
    "For example, a diameter of 0.8 mm was probably meant as 0.8 m. The message gives the usual "
    "range, and suggests units in which the number would be usual.",
)
BAD_COORDINATE = Rule(
    "bad-coordinate",
    ERROR,
    "A WGS84 coordinate is not on the globe.",
    "Longitude runs from -180 to 180 degrees, and latitude from -90 to 90.",
)

_ABOVE_ZERO = math.ulp(0)
_ANY = (-math.inf, math.inf)
_POSITIVE, _NOT_NEGATIVE, _SHARE = (_ABOVE_ZERO, math.inf), (0, math.inf), (0, 1)
_ABOVE_ABSOLUTE_ZERO = (math.nextafter(-273.15, 0), math.inf)
_DEGREES = {"geoWGS84Long": 180, "geoWGS84Lat": 90}


class _UsualRanges(NamedTuple):
    """Ranges in the usual unit of an element."""

    possible: tuple[float, float] = _ANY
    usual: tuple[float, float] | None = None


_DIAMETER = _UsualRanges(_POSITIVE, (10, 5000))
#: In bar. A lower bound may be 0, but one just above that was meant in another unit.
_VACUUM, _UPPER_PRESSURES = 0.01, (0.5, 1100)
_UPPER_PRESSURE = _UsualRanges(_NOT_NEGATIVE, _UPPER_PRESSURES)
_BY_NAME = {
    "length": _UsualRanges(_POSITIVE, (0, 2500)),
    "height": _UsualRanges(_ANY, (-4000, 6000)),
    "roughness": _UsualRanges(_NOT_NEGATIVE, (0, 10)),
    "normDensity": _UsualRanges(_POSITIVE, (0.05, 3)),
    "calorificValue": _UsualRanges(_POSITIVE, (3, 150)),
    "molarMass": _UsualRanges(_POSITIVE, (1.9, 70)),
    "pseudocriticalPressure": _UsualRanges(_POSITIVE, (10, 110)),
    "pseudocriticalTemperature": _UsualRanges(_POSITIVE, (30, 450)),
    "operatingVolume": _UsualRanges(_POSITIVE),
    **dict.fromkeys(("diameter", "diameterIn", "diameterOut"), _DIAMETER),
    **dict.fromkeys(("pressureMax", "pressureOutMax", "contractPressureMax"), _UPPER_PRESSURE),
    **dict.fromkeys(
        ("dragFactor", "dragFactorIn", "dragFactorOut", "maximalCompressionRatio"),
        _UsualRanges(_NOT_NEGATIVE),
    ),
    **dict.fromkeys(
        ("scenarioProbability", "adiabaticEfficiency", "efficiencyOfChokeline"),
        _UsualRanges(_SHARE),
    ),
}
_BY_QUANTITY = {
    quantities.PRESSURE: _UsualRanges(_NOT_NEGATIVE, (0, 1100)),
    quantities.PRESSURE_DIFFERENCE: _UsualRanges(_NOT_NEGATIVE, (0, 1100)),
    quantities.TEMPERATURE: _UsualRanges(_ABOVE_ABSOLUTE_ZERO, (-100, 200)),
    **dict.fromkeys(
        (quantities.SPEED, quantities.VELOCITY, quantities.HEAT_TRANSFER, quantities.TORQUE),
        _UsualRanges(_NOT_NEGATIVE),
    ),
}


def _expected(element: Element) -> _UsualRanges:
    of_quantity = _BY_QUANTITY.get(element.quantity) if element.quantity else None
    return _BY_NAME.get(element.name) or of_quantity or _UsualRanges()


class _ValueChecks(NamedTuple):
    """What to check on an element with certain keys, worked out once."""

    #: The children that are one plain number: the unit and range that need no second look.
    calm: list[tuple[str, str | None, float, float]]
    other_children: list[str]
    pairs: list[tuple[str, str]]
    coordinates: list[tuple[str, int]]
    is_number: bool


@lru_cache(maxsize=1024)
def _plan(element: Element, keys: tuple[str, ...]) -> _ValueChecks:
    calm = []
    others = []
    names = [name for name in element.children if name in keys]
    for name in names:
        child, _, most, _ = element.children[name]
        if child.is_number and not child.children and most == 1:
            possible, usual = _expected(child)
            low, high = usual or possible
            low = max(low, possible[0], _VACUUM if child.quantity == quantities.PRESSURE else low)
            calm.append((name, child.usual_unit or None, low, high))
        else:
            others.append(name)
    ends = [(name, name[:-3] + "Max") for name in names if name.endswith("Min")]
    degrees = [
        pair for pair in _DEGREES.items() if pair[0] in element.attributes and pair[0] in keys
    ]
    return _ValueChecks(
        calm, others, [pair for pair in ends if pair[1] in names], degrees, element.is_number
    )


def check_values(
    record: Record, element: Element, node: Record | None = None, path: Path = ()
) -> list[Defect]:
    node = record if node is None else node
    calm, others, pairs, coordinates, is_number = _plan(element, tuple(node))
    defects = _check_number(record, path, node, element) if is_number else []
    unsettled = {key: node[key] for key in others} if others else {}
    for key, unit, least, most in calm:
        item = node[key]
        try:
            if least <= item["value"] <= most and (not unit or item["unit"] == unit):
                continue
        except (KeyError, TypeError):
            pass
        unsettled[key] = item
    if unsettled:
        for step, item, child in children_of(unsettled, element):
            defects += check_values(record, child, item, path + step)
        # A value that is wrong by itself explains whatever else it upsets.
        errors = (d.path for d in defects if d.rule.severity == ERROR)
        faulty = {at[len(path)] for at in errors if len(at) > len(path)}
        pairs = [pair for pair in pairs if faulty.isdisjoint(pair)]
        if element.name in PIPES and not faulty:
            defects = _check_roughness(record, element) or defects
    for low, high in pairs:
        if low in unsettled or high in unsettled or node[low]["value"] > node[high]["value"]:
            defects += _check_pair(record, path, node, element, low, high)
    for key, limit in coordinates:
        if type(node[key]) is not str and abs(node[key]) > limit:
            cause = f"{show(node[key])} is not between -{limit} and {limit}"
            defects.append(Defect(BAD_COORDINATE, record, (*path, key), cause))
    return defects


def written(item: Record) -> str:
    value = item["value"]
    text = f"{value if isinstance(value, str) else show(value)} {item.get('unit', '')}".rstrip()
    return f"{text} (the default unit)" if item.get("implied") else text


def _check_number(record: Record, path: Path, item: Record, element: Element) -> list[Defect]:
    try:
        value = value_in(item, element)
    except UnitError:  # reported by the reader, or a mass flow, on which there are no limits
        return []
    (least, most), usual = _expected(element)
    is_bound = element.is_bound or element.name.endswith(("Min", "Max", "Limit"))
    if value < least:
        floor = "positive" if least == _ABOVE_ZERO else "at least 0"
        is_absolute = element.quantity in (quantities.PRESSURE, quantities.TEMPERATURE)
        cause = "is not above absolute zero" if is_absolute else f"must be {floor}"
    elif value > most:
        cause = f"must be at most {show(most)}"
    elif math.isinf(value) and not is_bound:
        cause = "must be finite"
    elif element.quantity == quantities.PRESSURE and 0 < value < _VACUUM:
        return [Defect(SUSPECT_UNIT, record, path, _suspicion(item, element, _UPPER_PRESSURES))]
    elif usual and math.isfinite(value) and not usual[0] <= value <= usual[1]:
        return [Defect(SUSPECT_UNIT, record, path, _suspicion(item, element, usual))]
    else:
        return []
    return [Defect(IMPOSSIBLE_VALUE, record, path, f"{written(item)} {cause}")]


def _suspicion(item: Record, element: Element, usual: tuple[float, float]) -> str:
    assert element.quantity is not None
    likely = []
    for unit in element.quantity.units:
        try:
            if usual[0] <= value_in(item | {"unit": unit}, element) <= usual[1]:
                likely.append(unit)
        except UnitError:
            continue
    hint = f"; did you mean {' or '.join(likely)}?" if likely else ""
    span = f"{show(usual[0])} to {show(usual[1], element.usual_unit)}"
    return f"{written(item)} is outside the usual {span}{hint}"


def _check_pair(
    record: Record, path: Path, node: Record, element: Element, low: str, high: str
) -> list[Defect]:
    unit = node[low]["unit"]
    least, most = (field_in(node, element, key, unit) for key in (low, high))
    if least is None or most is None or least <= most or math.isclose(least, most, rel_tol=1e-12):
        return []
    cause = f"{written(node[low])} is above {high}, {written(node[high])}"
    return [Defect(MIN_ABOVE_MAX, record, (*path, low), cause)]


def _check_roughness(pipe: Record, element: Element) -> list[Defect]:
    roughness, diameter = (field_in(pipe, element, key) for key in ("roughness", "diameter"))
    if roughness is None or diameter is None or roughness < diameter:
        return []
    cause = (
        f"{written(pipe['roughness'])} is not less than the diameter, {written(pipe['diameter'])}"
    )
    return [Defect(IMPOSSIBLE_VALUE, pipe, ("roughness",), cause)]


def check_slopes(network: Network) -> Iterator[Defect]:
    nodes = network.nodes
    for pipe in network.arcs.values():
        if isinstance(pipe, Pipe) and pipe.length > 0 and pipe.tail in nodes and pipe.head in nodes:
            climb = abs(nodes[pipe.head].height - nodes[pipe.tail].height)
            if math.isfinite(climb) and exceeds(climb, pipe.length):
                cause = f"is {show(pipe.length, 'm')} long, but climbs {show(climb, 'm')}"
                yield defect_of(STEEP_PIPE, pipe, cause)
