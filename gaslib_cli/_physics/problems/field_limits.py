"""The limits that a user puts on the fields of a state, such as `origin.elyser<=20%`."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT, Network
from ..._data.instance.spellings import ambiguous_name
from ..._data.records import Record
from ..._data.records.results import STATE_QUANTITIES
from ..._data.typed.quantities import amount_of, read_quantity
from ..._data.units.values import is_gauge, value_in
from ..._errors import BadOptions, did_you_mean, listed, quoted
from ..algebra.linear import Range
from ..gases.blending import STILL
from ..gases.physics import GAS_QUANTITIES, ORIGIN, is_gas_field
from ..laws.law import Violation

_FORM = re.compile(r"\s*(?:(.+):)?\s*([^<>=:\s][^<>=:]*?)\s*(<=|>=)\s*(\S.*?)\s*")
LIMIT_CODE = "limit"
_NODES = ("source", "sink", "innode")
_PIPES = ("pipe", "splitPipe")
_GAUGE = "gaugePressure"

#: By field, the unit that states have it in, and the kinds that have it. None stands for all arcs.
_FIELDS: dict[str, tuple[str, tuple[str | None, ...]]] = {
    "pressure": (PRESSURE_UNIT, _NODES),
    _GAUGE: (PRESSURE_UNIT, _NODES),
    "flow": (FLOW_UNIT, ("source", "sink", None)),
    "flowOut": (FLOW_UNIT, _PIPES),
    "speed": ("m_per_s", _PIPES),
    "linepack": ("m_cube", _PIPES),
    "power": ("MW", ("source", "sink", "compressorStation")),
    "ratio": ("", ("compressorStation",)),
    **{name: (unit, _NODES) for name, unit in GAS_QUANTITIES.items()},
}
#: A value may pass a limit by this share of it, as states are computed only so exactly.
_ROUNDING = 1e-6


class FieldLimit(NamedTuple):
    #: As the user wrote it.
    text: str
    #: As to-csv names it.
    field: str
    allowed: Range
    unit: str
    #: The nodes or arcs at which it is checked.
    ids: tuple[str, ...]
    #: Whether it holds only while the node takes gas.
    is_for_exits: bool
    #: For a limit on what a gauge reads, the pressure of the air by node.
    air: Mapping[str, float] = {}

    @property
    def is_on_gas(self) -> bool:
        return is_gas_field(self.field)

    def value_in(self, record: Record) -> float | None:
        """None where the state has none, as at an idle station or a node that no gas reaches."""
        if self.is_for_exits and not (record.get("flow") or {"value": 0})["value"] > STILL:
            return None
        if self.field.startswith(ORIGIN):
            origin = record.get("origin")
            return origin.get(self.field.removeprefix(ORIGIN), 0.0) if origin else None
        if self.field == _GAUGE:
            return float(record["pressure"]["value"] - self.air[record["id"]])
        value = record.get(self.field)
        if isinstance(value, dict):
            return value_in(value, STATE_QUANTITIES["state"][self.field], self.unit)
        return value

    def violation(self, value: float) -> Violation | None:
        excess = self.allowed.excess(value)
        bound = self.allowed.low if value < self.allowed.low else self.allowed.high
        if not excess > _ROUNDING * abs(bound) + 1e-9:
            return None
        shown = f"{value:.7g} {self.unit}".rstrip()
        if self.field.startswith(ORIGIN):
            shown = f"{100 * value:.5g} %"
        cause = f"its {self.field} of {shown} breaks the limit {quoted(self.text)}"
        return Violation(LIMIT_CODE, cause, excess, self.unit or "1")


def broken_limits(
    limits: Sequence[FieldLimit], records: Iterable[Record]
) -> Iterator[tuple[FieldLimit, str, float, Violation]]:
    """Each with the id at which it is broken, and the value there."""
    by_id = {record["id"]: record for record in records if "station" not in record}
    for limit in limits:
        for name in filter(by_id.__contains__, limit.ids):
            value = limit.value_in(by_id[name])
            if value is not None and (violation := limit.violation(value)):
                yield limit, name, value, violation


def require_stationary(limits: Sequence[FieldLimit]) -> None:
    for limit in limits:
        if limit.field == "flowOut":
            raise _error(limit.text, "only the states of a run over time have flowOut")


def field_limit(text: str, network: Network, has_gases: bool) -> FieldLimit:
    """Raises BadOptions for a limit that no state of this net could be held against."""
    match = _FORM.fullmatch(text)
    if not match:
        raise _error(text, "write it as [ID:]FIELD<=VALUE or >=, as in 'wobbeIndex>=49MJ/m3'")
    name, field, relation, given = match.groups()
    if field.startswith(ORIGIN):
        field = ORIGIN + _source(text, field.removeprefix(ORIGIN), network)
        unit = ""
        kinds = _NODES
    elif field in _FIELDS:
        unit, kinds = _FIELDS[field]  # type: ignore[assignment]
    else:
        known = [*_FIELDS, f"{ORIGIN}SOURCE"]
        hint = did_you_mean(field, known) or f"; it has {listed(known, len(known))}"
        raise _error(text, f"a state has no field {quoted(field)}{hint}")
    value = _value(text, given, field, unit)
    if field == "pressure" and is_gauge(amount_of(given).unit):
        field = _GAUGE
        value = _value(text, given, field, unit)
    allowed = Range(-math.inf, value) if relation == "<=" else Range(value, math.inf)
    air = network.air_pressures if field == _GAUGE else {}
    limit = FieldLimit(text, field, allowed, unit, (), is_for_exits=False, air=air)
    if limit.is_on_gas and not has_gases:
        raise _error(text, f"the official physics has no {field}; use --physics detailed")
    if limit.is_on_gas and not name:
        sinks = (node.id for node in network.nodes.values() if node.kind == "sink")
        return limit._replace(ids=tuple(sinks), is_for_exits=True)
    return limit._replace(ids=_ids(limit, name, kinds, network))


def _error(text: str, cause: str) -> BadOptions:
    return BadOptions(f"`limit` {quoted(text)}: {cause.replace('`', '')}")


def _source(text: str, spelling: str, network: Network) -> str:
    sources = [node.id for node in network.nodes.values() if node.kind == "source"]
    name = network.node_spellings.find(spelling)
    if name not in sources:
        raise _error(text, f"there is no source {quoted(name)}{did_you_mean(name, sources)}")
    return name


def _value(text: str, given: str, field: str, unit: str) -> float:
    try:
        if unit:
            quantity = STATE_QUANTITIES["state"][field].quantity
            assert quantity is not None
            return read_quantity(given, quantity, unit)
        number, stated_unit = amount_of(given.removesuffix("%"))
    except ValueError as error:
        raise _error(text, str(error)) from None
    if stated_unit:
        raise _error(text, f"{field} has no unit")
    value = number / 100 if given.endswith("%") else number
    if field.startswith(ORIGIN) and not 0 <= value <= 1:
        raise _error(text, "a share is between 0 and 1; write 20% or 0.2")
    return value


def _ids(
    limit: FieldLimit, spelling: str | None, kinds: Collection[str | None], network: Network
) -> tuple[str, ...]:
    having = [node.id for node in network.nodes.values() if node.kind in kinds]
    having += [arc.id for arc in network.arcs.values() if arc.kind in kinds or None in kinds]
    if not spelling and limit.field == "power":
        raise _error(limit.text, "both the gas and the stations have a power; name one by its id")
    if not spelling:
        if not having:
            raise _error(limit.text, f"nothing in {network.file} has a {limit.field}")
        return tuple(having)
    spelling = spelling.strip()
    candidates = network.spellings.candidates(spelling)
    if not candidates:
        hint = network.spellings.hint(spelling)
        raise _error(limit.text, f"there is no node or arc {quoted(spelling)}{hint}")
    fitting = [name for name in candidates if name in having]
    if not fitting:
        element = network.nodes.get(candidates[0]) or network.arcs[candidates[0]]
        raise _error(limit.text, f"the state of a {element.kind} has no {limit.field}")
    if len(fitting) > 1:
        raise _error(limit.text, ambiguous_name(spelling, fitting))
    return (fitting[0],)
