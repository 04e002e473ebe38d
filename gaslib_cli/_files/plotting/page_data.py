"""All that the HTML page shows, as plain data for its script.

Nodes come first and arcs after them, and both are known by their place in that list.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

from ..._data.instance.machines import TurboCompressor
from ..._data.instance.scene import Scene
from ..._data.records import Record
from ..._errors import GaslibError, printable
from ..._physics.gases.gas import KILO
from .colourings import colourings_of, named_colouring
from .diagram_picture import characteristic_grid, speed_rows
from .look import Look
from .page_states import QUANTITIES, PageStates
from .places import Places, middle_of
from .state_style import PALETTE, STILL_FLOW, THINNEST, UNKNOWN, WIDEST
from .style import (
    ARC_STYLES,
    CHOKE,
    ENTRY,
    EXIT,
    GHOST,
    INNER,
    INSIDE,
    MARK_STYLES,
    OUTSIDE,
    SURGE,
    TIGHT,
    Style,
    shown,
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
_NOT_FIELDS = {"kind", "doc", "id", "file", "line", "comments", "path", "from", "to"}


def page_data(scenes: Sequence[Scene], places: Places, look: Look) -> Record:
    scene, arcs = scenes[0], scenes[0].network.arcs
    states = PageStates(list(places.points), list(arcs))
    texts, index = states.text, states.index
    if look.colour:  # one scenario must have it
        every = [state for each in scenes for state in each.run.values() or [each.state]]
        named_colouring(colourings_of(every), look.colour)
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
    cases = [states.case(each, scenes, look) for each in scenes]
    styles = {
        "entry": ENTRY,
        "exit": EXIT,
        "inner": INNER,
        **TIGHT,
        "ghost": GHOST,
        "surge": SURGE,
        "choke": CHOKE,
        "inside": INSIDE,
        "outside": OUTSIDE,
    }
    return {
        "file": printable(scene.network.file),
        "coordinates": places.system,
        "hasLabels": look.labels is not False,
        "colouring": look.colour,
        "quantities": QUANTITIES,
        "ends": [[index[arc.tail], index[arc.head]] for arc in arcs.values()],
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
        "palette": PALETTE[::3],
        "widths": [THINNEST, WIDEST],
        "still": STILL_FLOW,
        "unknown": UNKNOWN,
        "diagrams": dict(_diagrams(scenes)),
        "cases": cases,
        "texts": list(states.texts),
        "origins": list(states.origins),
    }


def _style(style: Style) -> Record:
    return {"label": style.label, "colour": style.colour, "marker": _MARKERS[style.marker]}


def _fields(record: Record) -> Iterator[tuple[str, str]]:
    for name, value in record.items():
        if name not in _NOT_FIELDS and value != "":
            yield name, shown(value)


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
            labels = [f"{60 * speeds[row, 0]:.0f}" for row in speed_rows(speeds)]
            yield printable(f"{station.id}/{machine.id}"), {"lines": rounded, "speeds": labels}
