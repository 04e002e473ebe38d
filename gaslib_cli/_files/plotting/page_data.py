"""All that the HTML page shows, as plain data for `page.js`.

Nodes come first and arcs after them, and both are known by their place in that list.
"""

import math
import os
from collections.abc import Iterator, Sequence
from typing import Any

from ..._data.instance.machines import TurboCompressor
from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT
from ..._data.instance.scene import Scene
from ..._data.records import Record
from ..._errors import GaslibError, printable
from ..._physics.gas import KILO
from .diagram_picture import characteristic_grid, speed_rows
from .marks import marks_of
from .places import Places, middle_of
from .state_style import PALETTE, UNKNOWN, StateStyle, nominated_flows, pressure_bounds, thousands
from .style import (
    ARC_STYLES,
    CHOKE,
    ENTRY,
    EXIT,
    INNER,
    INSIDE,
    MARK_STYLES,
    OUTSIDE,
    SURGE,
    TIGHT,
    Style,
    title_of,
)

#: Bokeh's names for matplotlib's markers.
_MARKERS = {
    "o": "circle",
    "s": "square",
    "h": "hex",
    "D": "diamond",
    "P": "plus",
    "*": "star",
    "X": "square_pin",
    "^": "triangle",
    "v": "inverted_triangle",
    "": "",
}
_NOT_FIELDS = {"kind", "doc", "id", "file", "line", "comments", "path"}
_UNIT_NAMES = {
    FLOW_UNIT: "\N{MULTIPLICATION SIGN} 1000 m\N{SUPERSCRIPT THREE}/h",
    "m_cube_per_s": "m\N{SUPERSCRIPT THREE}/s",
    "kJ_per_kg": "kJ/kg",
    "per_min": "1/min",
}


class _Texts:
    """Most names and values occur many times, so each is stored once."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}

    def __call__(self, text: str) -> int:
        return self.numbers.setdefault(printable(text), len(self.numbers))


def page_data(scenes: Sequence[Scene], places: Places, labels: bool | None) -> Record:
    scene, texts = scenes[0], _Texts()
    arcs, index = (
        scene.network.arcs,
        {name: n for n, name in enumerate([*places.points, *places.courses])},
    )
    records = [
        *(scene.node_records.get(name, {}) for name in places.points),
        *map(scene.arc_records.get, arcs),
    ]
    # The page works in a unit square, whatever the coordinates are.
    xs, ys = zip(*places.points.values(), strict=True)
    left, bottom, extent = min(xs), min(ys), max(max(xs) - min(xs), max(ys) - min(ys)) or 1

    def scaled(point: tuple[float, float]) -> list[float]:
        return [round((point[0] - left) / extent, 7), round((point[1] - bottom) / extent, 7)]

    middles = [middle_of(course) for course in places.courses.values()]
    cases = [_case(each, index, texts) for each in scenes]
    styles = {
        "entry": ENTRY,
        "exit": EXIT,
        "inner": INNER,
        "tight": TIGHT,
        "surge": SURGE,
        "choke": CHOKE,
        "inside": INSIDE,
        "outside": OUTSIDE,
    }
    return {
        "file": printable(scene.network.file),
        "coordinates": places.system,
        "hasLabels": labels is not False,
        "nodeCount": len(places.points),
        "ids": [printable(name) for name in [*places.points, *arcs]],
        "kinds": [texts((record or {}).get("kind", "node")) for record in records],
        "lines": [(record or {}).get("line") for record in records],
        "fields": [
            [texts(text) for pair in _fields(record or {}) for text in pair] for record in records
        ],
        "points": [*map(scaled, places.points.values()), *(scaled(point) for point, _ in middles)],
        "courses": [list(map(scaled, course)) for course in places.courses.values()],
        "angles": [round(angle, 3) for _, angle in middles],
        "styles": {name: _style(style) for name, style in (ARC_STYLES | styles).items()},
        "markStyles": list(map(_style, MARK_STYLES)),
        "palette": PALETTE[::17],
        "unknown": UNKNOWN,
        "diagrams": dict(_diagrams(scenes)),
        "cases": cases,
        "texts": list(texts.numbers),
    }


def _style(style: Style) -> Record:
    return {"label": style.label, "colour": style.colour, "marker": _MARKERS[style.marker]}


def _shown(value: Any, digits: int = 12) -> str:
    if isinstance(value, dict) and "value" in value:
        unit = value.get("unit", "")
        return f"{_shown(value['value'], digits)} {_UNIT_NAMES.get(unit, unit)}".rstrip()
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, dict):
        return ", ".join(f"{name} {_shown(each)}" for name, each in value.items())
    if isinstance(value, list):
        return "; ".join(map(_shown, value))
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def _fields(record: Record) -> Iterator[tuple[str, str]]:
    for name, value in record.items():
        if name not in _NOT_FIELDS and value != "":
            yield name, _shown(value)


def _case(scene: Scene, index: dict[str, int], texts: _Texts) -> Record:
    state = StateStyle(scene) if scene.state else None
    flows = state.supplies() if state else nominated_flows(scene)
    name = os.path.basename(scene.scenario_file or "") or scene.scenario_id or "net"
    status = (scene.verdict or {}).get("status")
    marks = [
        [MARK_STYLES.index(style), [index[n] for n in ids], printable(text), printable(place)]
        for style, ids, text, place in marks_of(scene)
    ]
    bounds = pressure_bounds(scene).items()
    case = {
        "name": printable(f"{name} ({status})" if status else name),
        "title": printable(title_of(scene)),
        "reason": printable(str((scene.verdict or {}).get("reason", ""))),
        "supplies": {index[n]: float(f"{q:.7g}") for n, q in flows.items() if q and n in index},
        "bounds": [texts(f"{low:.7g} to {high:.7g} {PRESSURE_UNIT}") for _, (low, high) in bounds],
        "marks": marks,
        "state": None,
    }
    return case | {"state": _state(scene, state, index, texts)} if state else case


def _state(scene: Scene, state: StateStyle, index: dict[str, int], texts: _Texts) -> Record:
    def number(name: str, field: str) -> float | None:
        quantity = scene.state.get(name, {}).get(field)
        return float(f"{quantity['value']:.6g}") if quantity else None

    arcs = scene.network.arcs.values()
    nodes = list(index)[: len(index) - len(arcs)]
    settings = (scene.state.get(arc.id, {}) for arc in arcs)
    machines: dict[int, list[Record]] = {}
    for each in (each for each in scene.machines if each["station"] in index):
        machines.setdefault(index[each["station"]], []).append(_machine(each))
    return {
        "values": [*(number(n, "pressure") for n in nodes), *(number(a.id, "flow") for a in arcs)],
        "colours": [
            *(texts(state.node_colour(n)) for n in nodes),
            *(texts(state.arc_colour(a)) for a in arcs),
        ],
        "widths": [round(state.width(arc), 1) for arc in arcs],
        "directions": [state.direction(arc) for arc in arcs],
        "modes": [
            texts(" ".join(str(r[k]) for k in ("mode", "configuration") if r.get(k)))
            for r in settings
        ],
        "idle": [index[arc.id] for arc in arcs if state.is_idle(arc)],
        "tight": {index[name]: side for name, side in state.tight.items()},
        "span": [f"{end:.4g}" for end in state.span],
        "widest": thousands(state.largest_flow),
        "machines": machines,
    }


def _machine(record: Record) -> Record:
    shown = {
        k: v for k, v in record.items() if k not in ("kind", "file", "scenario", "station", "id")
    }
    point = [(record.get(field) or {}).get("value") for field in ("volumeFlow", "head")]
    return {
        "id": printable(str(record.get("id") or "ideal machine")),
        "diagram": printable(f"{record['station']}/{record.get('id')}"),
        "fields": [
            [printable(k), printable(_shown(v, 5))] for k, v in shown.items() if v is not None
        ],
        "point": point,
        "isOutside": record.get("withinDiagram") is False,
    }


def _diagrams(scenes: Sequence[Scene]) -> Iterator[tuple[str, Record]]:
    """The outline of each machine that runs in some state: lines of volumes and heads."""
    running = {(each["station"], each.get("id")) for scene in scenes for each in scene.machines}
    for station in scenes[0].stations.values():
        for machine in station.machines.values():
            if (station.id, machine.id) not in running or not isinstance(machine, TurboCompressor):
                continue
            try:
                flows, speeds = characteristic_grid(station, machine)
            except GaslibError:
                continue
            heads: Any = machine.head(flows, speeds) / KILO
            step = math.ceil(len(flows) / 25)
            lines = {
                "surge": [(flows[::step, 0], heads[::step, 0])],
                "choke": [(flows[::step, -1], heads[::step, -1])],
            }
            lines["speed"] = [(flows[row, ::5], heads[row, ::5]) for row in speed_rows(speeds)]
            rounded = {
                n: [[axis.round(3).tolist() for axis in line] for line in own]
                for n, own in lines.items()
            }
            yield printable(f"{station.id}/{machine.id}"), rounded
