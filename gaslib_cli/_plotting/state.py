"""A state in a picture: pressure as colour, and flow as width and direction."""

import math
from collections import defaultdict
from typing import Any

from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D

from .._instance.elements import Arc
from .._instance.scene import Scene
from .canvas import Canvas

_UNKNOWN = (0.7, 0.7, 0.7, 1.0)
_THINNEST, _WIDEST = 0.8, 8.0
#: In 1000 m3/h, less than this is no flow.
_STILL = 1e-3


def thousands(flow: float) -> str:
    return f"{flow:,.6g} \N{MULTIPLICATION SIGN} 1000 m\N{SUPERSCRIPT THREE}/h"


class StateStyle:
    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._pressures, self._flows = (
            {
                name: record[field]["value"]
                for name, record in scene.state.items()
                if record.get(field)
            }
            for field in ("pressure", "flow")
        )
        self._largest = max(map(abs, self._flows.values()), default=0) or 1
        span = min(self._pressures.values(), default=0), max(self._pressures.values(), default=1)
        # The bright end of viridis would vanish on white.
        colours = ListedColormap([colormaps["viridis"](step / 280) for step in range(256)])
        self._scale = ScalarMappable(Normalize(span[0], max(span[1], span[0] + 0.1)), colours)

    def _colour(self, *nodes: str) -> Any:
        known = [self._pressures[name] for name in nodes if name in self._pressures]
        return self._scale.to_rgba(sum(known) / len(known)) if known else _UNKNOWN  # type: ignore[arg-type]

    def node_colour(self, name: str) -> Any:
        return self._colour(name)

    def arc_colour(self, arc: Arc) -> Any:
        return _UNKNOWN if self.mode(arc) == "closed" else self._colour(arc.tail, arc.head)

    def width(self, arc: Arc) -> float:
        share = abs(self._flows.get(arc.id, 0)) / self._largest
        return _THINNEST + (_WIDEST - _THINNEST) * math.sqrt(share)

    def direction(self, arc: Arc) -> int:
        flow = self._flows.get(arc.id, 0)
        return int(flow > _STILL) - int(flow < -_STILL)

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
        supplies: dict[str, float] = defaultdict(float)
        for name, arc in self._scene.network.arcs.items():
            supplies[arc.tail] += self._flows.get(name, 0)
            supplies[arc.head] -= self._flows.get(name, 0)
        return {name: supply if abs(supply) > _STILL else 0 for name, supply in supplies.items()}

    def describe(self, name: str) -> str:
        parts = [f"{self._pressures[name]:.5g} bar"] if name in self._pressures else []
        parts += [f"{self._flows[name]:.6g} x 1000 m3/h"] if name in self._flows else []
        record = self._scene.state.get(name, {})
        parts += [str(record[key]) for key in ("mode", "configuration") if record.get(key)]
        return "".join(f", {part}" for part in parts)

    def explain(self, page: Canvas, size: float, font: float) -> list[Any]:
        """Adds the scale of pressures, and gives entries for the legend."""
        bar = page.figure.colorbar(self._scale, ax=page.axes, shrink=0.6, aspect=25, pad=0.01)
        bar.set_label("pressure [bar]", fontsize=font)
        bar.ax.tick_params(labelsize=font)
        widest = f"widest: {thousands(self._largest)}"
        handles = [Line2D([], [], color="#777777", linewidth=_WIDEST * size, label=widest)]
        if any(record.get("mode") == "closed" for record in self._scene.state.values()):
            handles.append(Line2D([], [], color=_UNKNOWN, linestyle=":", label="closed"))
        return handles
