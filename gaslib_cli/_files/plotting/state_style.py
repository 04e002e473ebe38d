"""A state in a picture, static or not: a quantity as colour, and flow as width and direction."""

import math
from collections import defaultdict
from collections.abc import Mapping

from ..._data.instance.effective_bounds import Bounds
from ..._data.instance.elements import Arc
from ..._data.instance.network import FLOW_UNIT
from ..._data.instance.scene import Scene
from ..._data.records import Record
from ..._errors import GaslibError
from ..._physics.algebra.ranges import Range
from ..._physics.states.answer_units import AnswerUnits
from ..._physics.states.state import tight_bounds
from .colourings import Colouring
from .style import unit_name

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
