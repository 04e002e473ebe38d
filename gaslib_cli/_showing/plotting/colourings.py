"""A state as colours, widths and sizes. This is the one place that turns numbers into those."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from matplotlib import colormaps
from matplotlib.colors import to_hex

from ..._data.format.quantities import PRESSURE, PRESSURE_DIFFERENCE, Quantity
from ..._data.format.table import ARCS, NODES
from ..._data.instance.effective_bounds import Bounds
from ..._data.instance.network import FLOW_UNIT, Arc
from ..._data.instance.scenario import Scene
from ..._data.records import Record
from ..._data.records.results import STATE_QUANTITIES
from ..._data.typed.quantities import amount_of, read_quantity
from ..._data.units.unit import UnitError
from ..._data.units.values import NoGasData, is_gauge, value_in
from ..._errors import GaslibError, did_you_mean, listed, quoted
from ..._physics.algebra.linear import Range
from ..._physics.gases.physics import ORIGIN, is_gas_field
from ..._physics.states.answer_units import AnswerUnits
from ..._physics.states.state import tight_bounds
from .style import Look, unit_name

UNKNOWN = "#b3b3b3"
#: From the lowest value to the highest. The bright end of viridis would vanish on white.
PALETTE = [to_hex(colormaps["viridis"](step / 93)) for step in range(86)]
GAUGE = "gaugePressure"
_FLOWS = ("flow", "flowOut")
_LABELS = {
    "pressure": "pressure",
    GAUGE: "gauge pressure",
    "flow": "flow",
    "flowOut": "flow at its end",
    "speed": "speed",
    "calorificValue": "calorific value",
    "molarMass": "molar mass",
    "wobbeIndex": "Wobbe index",
    "normDensity": "normal density",
}
_NO_NUMBERS = {"time", "line", "gasOut"}
#: As a share of its values, the least width of a scale. Less would show only rounding errors.
_NARROWEST = 1e-4


class Colouring(NamedTuple):
    #: As to-csv names it.
    field: str
    label: str
    unit: str
    span: Range
    #: Whether some values lie below the span, and whether some lie above it.
    is_cut: tuple[bool, bool] = (False, False)
    #: For a field of the net, its values by id.
    of_net: Mapping[str, float] | None = None

    def of(self, name: str, state: Mapping[str, Record]) -> float | None:
        if self.of_net is not None:
            return self.of_net.get(name)
        value = number_in(state.get(name, {}), self.field)
        return abs(value) if value and self.field in _FLOWS else value

    def at_ends(
        self, arc: Arc, state: Mapping[str, Record], direction: int
    ) -> tuple[float | None, float | None]:
        """Return the values for the half of the arc at its tail, and for that at its head."""
        record = state.get(arc.id, {})
        if record.get("mode") == "closed" and self.of_net is None:
            return None, None
        is_gas = is_gas_field(self.field) and self.of_net is None
        if not (is_gas or self.field in ("pressure", GAUGE)):
            return self.of(arc.id, state), self.of(arc.id, state)
        ends = self.of(arc.tail, state), self.of(arc.head, state)
        if not (is_gas and direction):
            return ends
        # The node downstream may mix this gas with others, so it does not tell what arrives.
        entering = ends[direction < 0]
        gas_out = record.get("gasOut")
        leaving = number_in(gas_out, self.field) if isinstance(gas_out, dict) else entering
        return (entering, leaving) if direction > 0 else (leaving, entering)

    def step(self, value: float | None) -> int | None:
        """Return the place of this value's colour in `PALETTE`."""
        if value is None:
            return None
        low, high = self.span
        return round((len(PALETTE) - 1) * min(max((value - low) / (high - low), 0), 1))

    def colour(self, value: float | None) -> str:
        step = self.step(value)
        return UNKNOWN if step is None else PALETTE[step]


def number_in(record: Record, field: str) -> float | None:
    """Return a number of a state as pictures show it, which is a share in per cent."""
    if field.startswith(ORIGIN):
        origin = _origin(record)
        return 100 * origin.get(field.removeprefix(ORIGIN), 0) if origin else None
    item = record.get(field)
    value = item.get("value") if isinstance(item, dict) else item
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        return None
    return value / 1000 if field == "power" else float(value)


def _origin(record: Record) -> dict[str, float]:
    origin = record.get("origin")
    shares = origin.items() if isinstance(origin, dict) else ()
    return {name: share for name, share in shares if isinstance(share, int | float)}


def fields_in(record: Record) -> Iterator[str]:
    """Yield the fields of a state that may have a number."""
    for field, item in record.items():
        if field == "origin":
            yield from (ORIGIN + source for source in _origin(record))
        elif isinstance(item, dict | int | float) and field not in _NO_NUMBERS:
            yield field


def label_of(field: str) -> str:
    if field.startswith(ORIGIN):
        return f"share of {field.removeprefix(ORIGIN)}"
    return _LABELS.get(field, field)


def unit_of_field(field: str, units: AnswerUnits) -> str:
    if field.startswith(ORIGIN):
        return "%"
    if field == "pressure" or (field == GAUGE and units.is_gauge):
        return units.pressure
    element = STATE_QUANTITIES["state"].get(field)
    usual = "MW" if field == "power" else (element and element.usual_unit) or ""
    return units.flow if field in _FLOWS else usual


def colourings_of(states: Iterable[Mapping[str, Record]], units: AnswerUnits) -> list[Colouring]:
    """Return those for which the states, in these units, have numbers. All share each scale."""
    spans: dict[str, tuple[float, float]] = {}
    for record in (record for state in states for record in state.values()):
        for field in fields_in(record):
            if (value := number_in(record, field)) is not None:
                value = abs(value) if field in _FLOWS else value
                low, high = spans.get(field, (0 if field.startswith(ORIGIN) else value, value))
                spans[field] = min(low, value), max(high, value)
    if units.is_gauge:  # then the pressure is the same
        spans.pop(GAUGE, None)
    order = list(_LABELS)
    fields = sorted(
        spans, key=lambda name: (order.index(name) if name in order else len(order), name)
    )
    return [_colouring(field, unit_of_field(field, units), spans[field]) for field in fields]


def _colouring(field: str, unit: str, values: Iterable[float]) -> Colouring:
    low, high = min(values), max(values)
    span = Range(low, max(high, low + _NARROWEST * (abs(low) or 1)))
    return Colouring(field, label_of(field), unit, span)


def _of_net(scene: Scene, field: str) -> Colouring | None:
    """In the unit of the first element that has the field."""
    values: dict[str, float] = {}
    unit = None
    for name, record in (*scene.node_records.items(), *scene.arc_records.items()):
        child = (NODES | ARCS)[record["kind"]].children.get(field)
        item = record.get(field)
        if child and isinstance(item, dict) and isinstance(item.get("value"), int | float):
            unit = item.get("unit", "") if unit is None else unit
            try:
                value = value_in(item, child.element, unit) if unit else item["value"]
            except (UnitError, NoGasData):
                continue
            values |= {name: value} if math.isfinite(value) else {}
    return (
        _colouring(field, unit or "", values.values())._replace(of_net=values) if values else None
    )


def chosen_colouring(colourings: Sequence[Colouring], scene: Scene, look: Look) -> Colouring | None:
    """The one that the user has named, or else the first. Raises GaslibError."""
    by_field = {colouring.field: colouring for colouring in colourings}
    field = _field_named(look.colour, scene) if look.colour else next(iter(by_field), None)
    if field == GAUGE and GAUGE not in by_field and "pressure" in by_field:
        field = "pressure" if is_gauge(by_field["pressure"].unit) else field
    source = scene.network.nodes.get((field or "").removeprefix(ORIGIN))
    if field and source and source.gas and any(name.startswith(ORIGIN) for name in by_field):
        by_field.setdefault(field, _colouring(field, "%", (0, 100)))  # none of its gas has entered
    colouring = by_field.get(field) or _of_net(scene, field) if field else None
    if colouring and look.colour_range:
        span = _typed_span(colouring, scene, look.colour_range)
        is_cut = colouring.span.low < span.low, colouring.span.high > span.high
        return colouring._replace(span=span, is_cut=is_cut)
    if colouring or not (look.colour or look.colour_range):
        return colouring
    if not colourings:
        raise GaslibError(
            "--color needs a field of the net, such as diameter, or a state, as solve --states or "
            "simulate write it"
        )
    assert field is not None
    hint = did_you_mean(field, by_field) or f"; it has {listed(by_field, 10)}"
    if is_gas_field(field) and "molarMass" not in by_field:
        hint += ". A state of the official physics has no gas at its nodes"
    raise GaslibError(f"the state has no {quoted(look.colour)} for the colour{hint}")


def _field_named(name: str, scene: Scene) -> str:
    name = name.partition(" [")[0].replace("calorific-value", "calorificValue")
    for start in (ORIGIN, "share:"):
        if name.startswith(start):
            return ORIGIN + scene.network.node_spellings.find(name.removeprefix(start))
    return name


def _typed_span(colouring: Colouring, scene: Scene, ends: tuple[str, str]) -> Range:
    """A unit at one end holds for both. Plain numbers have the unit of the legend."""
    try:
        numbers, units = zip(*(amount_of(end.removesuffix("%")) for end in ends), strict=True)
        unit = next(filter(None, units), None)
        has_percent = any(end.endswith("%") for end in ends)
        quantity = _quantity_of(colouring, scene)
        if (unit and not quantity) or (has_percent and colouring.unit != "%"):
            raise ValueError(f"the {colouring.label} has no such unit")
        if unit and quantity is PRESSURE and is_gauge(unit) != is_gauge(colouring.unit):
            raise ValueError(f"the pressures are shown in {colouring.unit}; give it in that unit")
        if unit and quantity:
            typed = zip(numbers, units, strict=True)
            numbers = tuple(
                read_quantity(f"{n!r} {u or unit}", quantity, colouring.unit) for n, u in typed
            )
    except ValueError as error:
        raise GaslibError(f"--color-range: {error}") from None
    low, high = numbers
    if not low < high:
        raise GaslibError("--color-range: its first end must be below the second")
    is_fraction = colouring.unit == "%" and not has_percent and high <= 1
    return Range(100 * low, 100 * high) if is_fraction else Range(low, high)


def _quantity_of(colouring: Colouring, scene: Scene) -> Quantity | None:
    if colouring.of_net:
        name = next(iter(colouring.of_net))
        kind = (scene.node_records.get(name) or scene.arc_records[name])["kind"]
        return (NODES | ARCS)[kind].children[colouring.field].element.quantity
    if colouring.field == GAUGE:
        return PRESSURE_DIFFERENCE
    element = STATE_QUANTITIES["state"].get(colouring.field)
    return element.quantity if element else None


# A state in a picture, static or not: a quantity as colour, and flow as width and direction.

THINNEST, WIDEST = 0.8, 8.0
#: In 1000 m3/h, less than this is no flow.
STILL_FLOW = 1e-3


def nominated_flows(scene: Scene, units: AnswerUnits) -> dict[str, float]:
    """Return what enters at each node; of a range, the larger finite end."""
    nomination = scene.nomination
    if nomination is None:
        return {}
    flows = {}
    for name, ends in nomination.supplies().items():
        volume = max(filter(math.isfinite, ends), key=abs, default=0)
        record = nomination.node(name) if units.flow != FLOW_UNIT else None
        gas = record and nomination.gas_at(nomination.flow_of(record))
        flows[name] = units.flow_of(volume, gas) if volume else 0
    return flows


def pressure_bounds(scene: Scene) -> dict[str, Range]:
    """Return the effective bounds in bar. There are none if the scenario's cannot be read."""
    bounds = Bounds(scene.network, scene.nomination)
    ranges = {}
    try:
        for name in scene.network.nodes:
            lower, upper = bounds.pressure(name)
            ranges[name] = Range(
                lower.value if lower else -math.inf, upper.value if upper else math.inf
            )
    except GaslibError:
        return {}
    return ranges


def shown_state(scene: Scene, units: AnswerUnits) -> dict[str, Record]:
    """Return the records of its state by id, in the units of the picture."""
    return dict(zip(scene.state, units.states(scene.state.values(), scene.network), strict=True))


def flow_text(flow: float, unit: str, digits: int = 3) -> str:
    return f"{float(f'{round(flow, 8):.{digits}g}') + 0.0:,.12g} {unit_name(unit)}"


def _values(state: Mapping[str, Record], field: str) -> dict[str, float]:
    return {name: record[field]["value"] for name, record in state.items() if record.get(field)}


class StateStyle:
    def __init__(self, scene: Scene, bounds: Mapping[str, Range], units: AnswerUnits) -> None:
        self._scene = scene
        self.units = units
        self.shown = shown_state(scene, units)
        #: In bar and 1000 m3/h, and then the flows as they are shown.
        self._pressures = _values(scene.state, "pressure")
        self._volumes = _values(scene.state, "flow")
        self._flows = _values(self.shown, "flow")
        flowing = [arc for arc in scene.network.arcs.values() if self.direction(arc)]
        self.largest_flow = max((abs(self._flows[arc.id]) for arc in flowing), default=0)
        arcs = flowing if self._volumes else scene.network.arcs.values()
        reached = {end for arc in arcs for end in (arc.tail, arc.head)}
        #: By node that gas reaches, "lower" or "upper". Elsewhere a pressure means little.
        self.tight = tight_bounds({n: bounds[n] for n in bounds if n in reached}, self._pressures)
        self.has_closed_arcs = any(each.get("mode") == "closed" for each in scene.state.values())

    def at_ends(self, colouring: Colouring, arc: Arc) -> tuple[float | None, float | None]:
        return colouring.at_ends(arc, self.shown, self.direction(arc))

    def width(self, arc: Arc) -> float:
        share = abs(self._flows.get(arc.id, 0)) / self.largest_flow if self.largest_flow else 0.1
        return THINNEST + (WIDEST - THINNEST) * math.sqrt(min(share, 1))

    def direction(self, arc: Arc) -> int:
        flow = self._volumes.get(arc.id, 0)
        return int(flow > STILL_FLOW) - int(flow < -STILL_FLOW)

    def mode(self, arc: Arc) -> str | None:
        return self._scene.state.get(arc.id, {}).get("mode")

    def is_idle(self, arc: Arc) -> bool:
        """Return whether it is a station that does not run, or anything else that is closed."""
        mode = self.mode(arc)
        if arc.kind != "compressorStation":
            return mode == "closed"
        rise = self._pressures.get(arc.head, 0) - self._pressures.get(arc.tail, 0)
        return mode != "active" if mode else not (self.direction(arc) > 0 and rise > 0.01)

    def supplies(self) -> dict[str, float]:
        """Return what enters at each node: as its record says, or else as its arcs do."""
        volumes = self._supplies(self._scene.state)
        shown = volumes if self.units.flow == FLOW_UNIT else self._supplies(self.shown)
        nodes = self._scene.network.nodes
        # Power is not conserved in rounding, so an inner node must not seem to supply any.
        return {name: shown[name] if abs(volumes[name]) > STILL_FLOW else 0 for name in nodes}

    def _supplies(self, state: Mapping[str, Record]) -> dict[str, float]:
        network = self._scene.network
        supplies = defaultdict[str, float](float)
        flows = _values(state, "flow")
        at_ends = flows | _values(state, "flowOut")
        for name, arc in network.arcs.items():
            supplies[arc.tail] += flows.get(name, 0)
            supplies[arc.head] -= at_ends.get(name, 0)
        for name, node in network.nodes.items():
            if name in flows:
                supplies[name] = flows[name] * (1 if node.kind == "source" else -1)
        return supplies

    def describe(self, name: str, colouring: Colouring | None) -> str:
        record = self.shown.get(name, {})
        parts = []
        if record.get("pressure"):
            parts.append(f"{record['pressure']['value']:.5g} {self.units.pressure}")
        arc = self._scene.network.arcs.get(name)
        if arc and name in self._flows:
            parts.append(flow_text(self._flows[name], self.units.flow, 6))
        if colouring and colouring.field not in ("pressure", "flow"):
            values = self.at_ends(colouring, arc) if arc else [colouring.of(name, self.shown)]
            if texts := dict.fromkeys(f"{value:.5g}" for value in values if value is not None):
                unit = unit_name(colouring.unit)
                parts.append(f"{colouring.label} {' to '.join(texts)} {unit}".rstrip())
        parts += [str(record[key]) for key in ("mode", "configuration") if record.get(key)]
        return "".join(f", {part}" for part in parts)
