"""A state in a picture, static or not: a quantity as colour, and flow as width and direction."""

import math
from collections.abc import Mapping

from matplotlib import colormaps
from matplotlib.colors import to_hex

from ..._data.instance.effective_bounds import Bounds
from ..._data.instance.elements import Arc
from ..._data.instance.scene import Scene
from ..._errors import GaslibError
from ..._physics.algebra.ranges import Range
from ..._physics.states.state import tight_bounds
from .colourings import Colouring
from .style import unit_name

UNKNOWN = "#b3b3b3"
#: From the lowest value to the highest. The bright end of viridis would vanish on white.
PALETTE = [to_hex(colormaps["viridis"](step / 280)) for step in range(256)]
THINNEST, WIDEST = 0.8, 8.0
#: In 1000 m3/h, less than this is no flow.
STILL_FLOW = 1e-3


def nominated_flows(scene: Scene) -> dict[str, float]:
    """What enters at each node; of a range, the larger finite end."""
    supplies = scene.nomination.supplies() if scene.nomination else {}
    return {n: max(filter(math.isfinite, ends), key=abs, default=0) for n, ends in supplies.items()}


def pressure_bounds(scene: Scene) -> dict[str, Range]:
    """The effective ones. There are none if the scenario's cannot be read."""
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


def thousands(flow: float) -> str:
    return f"{float(f'{flow:.3g}'):,g} \N{MULTIPLICATION SIGN} 1000 m\N{SUPERSCRIPT THREE}/h"


def _values(scene: Scene, field: str) -> dict[str, float]:
    return {
        name: record[field]["value"] for name, record in scene.state.items() if record.get(field)
    }


class StateStyle:
    def __init__(
        self, scene: Scene, bounds: Mapping[str, Range], colouring: Colouring | None = None
    ) -> None:
        self._scene = scene
        self.colouring = colouring
        self._pressures = _values(scene, "pressure")
        self._flows = _values(scene, "flow")
        of_arcs = (flow for name, flow in self._flows.items() if name in scene.network.arcs)
        self.largest_flow = max(map(abs, of_arcs), default=0)
        flowing = (a for a in scene.network.arcs.values() if self.direction(a) or not self._flows)
        reached = {end for arc in flowing for end in (arc.tail, arc.head)}
        #: By node that gas reaches, "lower" or "upper". Elsewhere a pressure means little.
        self.tight = tight_bounds({n: bounds[n] for n in bounds if n in reached}, self._pressures)
        self.has_closed_arcs = any(each.get("mode") == "closed" for each in scene.state.values())

    def _colour(self, value: float | None) -> str:
        if value is None or self.colouring is None:
            return UNKNOWN
        low, high = self.colouring.span
        return PALETTE[round(255 * min(max((value - low) / (high - low), 0), 1))]

    def value(self, name: str) -> float | None:
        """That which a node or an arc is coloured by."""
        if self.colouring is None:
            return None
        if arc := self._scene.network.arcs.get(name):
            is_closed = self.mode(arc) == "closed" and self.colouring.of_net is None
            value = self.colouring.of_arc(arc, self._scene.state, self.direction(arc))
            return None if is_closed else value
        return self.colouring.of(name, self._scene.state)

    def colour(self, name: str) -> str:
        return self._colour(self.value(name))

    def width(self, arc: Arc) -> float:
        share = abs(self._flows.get(arc.id, 0)) / self.largest_flow if self.largest_flow else 0.1
        return THINNEST + (WIDEST - THINNEST) * math.sqrt(share)

    def direction(self, arc: Arc) -> int:
        flow = self._flows.get(arc.id, 0)
        return int(flow > STILL_FLOW) - int(flow < -STILL_FLOW)

    def mode(self, arc: Arc) -> str | None:
        return self._scene.state.get(arc.id, {}).get("mode")

    def is_idle(self, arc: Arc) -> bool:
        """A station that does not run, or anything else that is closed."""
        mode = self.mode(arc)
        if arc.kind != "compressorStation":
            return mode == "closed"
        rise = self._pressures.get(arc.head, 0) - self._pressures.get(arc.tail, 0)
        return mode != "active" if mode else not (self.direction(arc) > 0 and rise > 0.01)

    def supplies(self) -> dict[str, float]:
        """What enters at each node: as its record says, or else as the ends of its arcs do."""
        network = self._scene.network
        supplies = dict.fromkeys(network.nodes, 0.0)
        at_ends = self._flows | _values(self._scene, "flowOut")
        for name, arc in network.arcs.items():
            supplies[arc.tail] = supplies.get(arc.tail, 0) + self._flows.get(name, 0)
            supplies[arc.head] = supplies.get(arc.head, 0) - at_ends.get(name, 0)
        for name, node in network.nodes.items():
            if name in self._flows:
                supplies[name] = self._flows[name] * (1 if node.kind == "source" else -1)
        return {name: flow if abs(flow) > STILL_FLOW else 0 for name, flow in supplies.items()}

    def describe(self, name: str) -> str:
        parts = [f"{self._pressures[name]:.5g} bar"] if name in self._pressures else []
        if name in self._flows and name in self._scene.network.arcs:
            parts.append(f"{round(self._flows[name], 8) + 0.0:.6g} x 1000 m3/h")
        colouring = self.colouring
        is_told = colouring is None or colouring.field in ("pressure", "flow")
        if colouring and not is_told and (value := self.value(name)) is not None:
            parts.append(f"{colouring.label} {value:.5g} {unit_name(colouring.unit)}".rstrip())
        record = self._scene.state.get(name, {})
        parts += [str(record[key]) for key in ("mode", "configuration") if record.get(key)]
        return "".join(f", {part}" for part in parts)
