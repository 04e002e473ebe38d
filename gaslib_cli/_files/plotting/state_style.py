"""A state in a picture, static or not: a quantity as colour, and flow as width and direction."""

import math
from collections.abc import Mapping

from matplotlib import colormaps
from matplotlib.colors import to_hex

from ..._data.instance.effective_bounds import Bounds
from ..._data.instance.elements import Arc
from ..._data.instance.scene import Scene
from ..._errors import GaslibError
from ..._physics.ranges import Range
from ..._physics.state import tight_bounds
from .colourings import Colouring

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
    bounds, ranges = Bounds(scene.network, scene.nomination), {}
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
    return f"{flow:,.6g} \N{MULTIPLICATION SIGN} 1000 m\N{SUPERSCRIPT THREE}/h"


class StateStyle:
    def __init__(
        self, scene: Scene, bounds: Mapping[str, Range], colouring: Colouring | None = None
    ) -> None:
        self._scene, self.colouring = scene, colouring
        self._pressures, self._flows = (
            {
                name: record[field]["value"]
                for name, record in scene.state.items()
                if record.get(field)
            }
            for field in ("pressure", "flow")
        )
        self.largest_flow = max(map(abs, self._flows.values()), default=0) or 1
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

    def node_colour(self, name: str) -> str:
        return self._colour(
            self.colouring.of(self._scene.state.get(name, {})) if self.colouring else None
        )

    def arc_colour(self, arc: Arc) -> str:
        if self.mode(arc) == "closed" or self.colouring is None:
            return UNKNOWN
        return self._colour(self.colouring.of_arc(arc, self._scene.state))

    def width(self, arc: Arc) -> float:
        share = abs(self._flows.get(arc.id, 0)) / self.largest_flow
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
        network = self._scene.network
        supplies = {} if network.has_loose_ends else network.outflows(self._flows)
        return {
            name: supply if abs(supply) > STILL_FLOW else 0 for name, supply in supplies.items()
        }

    def describe(self, name: str) -> str:
        parts = [f"{self._pressures[name]:.5g} bar"] if name in self._pressures else []
        parts += (
            [f"{round(self._flows[name], 8) + 0.0:.6g} x 1000 m3/h"] if name in self._flows else []
        )
        record = self._scene.state.get(name, {})
        parts += [str(record[key]) for key in ("mode", "configuration") if record.get(key)]
        return "".join(f", {part}" for part in parts)
