"""All that the HTML page shows, as plain data for its script.

Nodes come first and arcs after them. Both are known by their place, which `Elements` gives them.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

from ..._data.instance.machines import TurboCompressor
from ..._data.instance.scene import Scene
from ..._data.records import Record
from ..._errors import GaslibError, printable
from ..._physics.gases.gas import KILO
from ..._physics.gases.physics import ORIGIN
from .colourings import PALETTE, UNKNOWN, Colouring, chosen_colouring, colourings_of
from .diagram_picture import characteristic_grid, speed_rows
from .look import Look
from .marks import Mark, ghosts_of, marks_of
from .page_states import FIRST_COLOUR, Elements, PageStates
from .places import halves_of, middle_of, places_of
from .state_style import THINNEST, WIDEST, shown_state
from .style import (
    ARC_STYLES,
    CHOKE,
    ENTRY,
    EXIT,
    GHOST,
    INNER,
    INSIDE,
    MARK_STYLES,
    MISSING,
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
    "X": "circle_x",
    "^": "triangle",
    "v": "inverted_triangle",
    "": "",
}
_NOT_FIELDS = {"kind", "doc", "id", "file", "line", "comments", "path", "from", "to"}


def page_data(scenes: Sequence[Scene], look: Look) -> Record:
    scene = scenes[0]
    # The scenario with the worst marks of its own comes first.
    marked = sorted(((each, marks_of(each, scenes)) for each in scenes), key=_worst_mark)
    scenes = [each for each, _ in marked]
    marks = [of_scene for _, of_scene in marked]
    ghosts = ghosts_of(chain.from_iterable(marks))
    places = places_of(scene.network, look.coordinates, ghosts)
    ends = {name: (arc.tail, arc.head) for name, arc in scene.network.arcs.items()}
    ends |= {name: (ghost["from"], ghost["to"]) for name, ghost in ghosts.items()}
    elements = Elements(list(places.points), list(ends))
    states = PageStates(elements, look)
    texts = states.text
    colourings, first_colouring = _colourings(scenes, look)
    records = elements.of_nodes(lambda name: scene.node_records.get(name, {}))
    records += elements.of_arcs(lambda name: scene.arc_records.get(name) or ghosts[name])
    # The page works in a unit square, whatever the coordinates are.
    xs, ys = zip(*places.points.values(), strict=True)
    left = min(xs)
    bottom = min(ys)
    extent = max(max(xs) - min(xs), max(ys) - min(ys)) or 1

    def scaled(point: tuple[float, float]) -> list[float]:
        return [round((point[0] - left) / extent, 7), round((point[1] - bottom) / extent, 7)]

    middles = elements.of_arcs(lambda name: middle_of(places.courses[name]))
    cases = [states.case(*parts) for parts in zip(scenes, marks, colourings, strict=True)]
    styles = {
        "entry": ENTRY,
        "exit": EXIT,
        "inner": INNER,
        "missing": MISSING,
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
        "colouring": first_colouring and printable(first_colouring),
        "firstCase": max(
            range(len(cases)), key=lambda n: (-_worst_mark(marked[n]), _interest(cases[n]))
        ),
        "ends": elements.of_arcs(lambda name: [elements.node[end] for end in ends[name]]),
        "firstGhost": len(records) - len(ghosts),
        "machineIds": {
            elements.arc[name]: list(map(printable, station.machines))
            for name, station in scene.stations.items()
            if name in elements.arc
        },
        "nodeCount": len(places.points),
        "ids": [*elements.of_nodes(printable), *elements.of_arcs(printable)],
        "kinds": [texts((record or {}).get("kind", "node")) for record in records],
        "lines": [(record or {}).get("line") for record in records],
        "fields": [
            [texts(text) for pair in _fields(record or {}) for text in pair] for record in records
        ],
        "points": [
            *elements.of_nodes(lambda name: scaled(places.points[name])),
            *(scaled(point) for point, _ in middles),
        ],
        "courses": elements.of_arcs(lambda name: list(map(scaled, places.courses[name]))),
        "cuts": elements.of_arcs(lambda name: len(halves_of(places.courses[name])[0]) - 1),
        "angles": [round(angle, 3) for _, angle in middles],
        "styles": {name: _style(style) for name, style in (ARC_STYLES | styles).items()},
        "markStyles": list(map(_style, MARK_STYLES)),
        "palette": PALETTE,
        "firstColour": FIRST_COLOUR,
        "widths": [THINNEST, WIDEST],
        "unknown": UNKNOWN,
        "diagrams": dict(_diagrams(scene, cases)),
        "cases": cases,
        "texts": list(states.texts),
    }


def _colourings(scenes: Sequence[Scene], look: Look) -> tuple[list[list[Colouring]], str | None]:
    """Those of each scene, and the field to start with. One scenario must have the chosen one."""
    by_scene = []
    for scene in scenes:
        units = look.units_for(scene)
        by_scene.append(
            colourings_of((shown_state(each, units) for each in scene.moments()), units)
        )
    every = {colouring.field: colouring for each in reversed(by_scene) for colouring in each}
    chosen = chosen_colouring(list(every.values()), scenes[0], look)
    if chosen:
        for scene, colourings in zip(scenes, by_scene, strict=True):
            fields = [colouring.field for colouring in colourings]
            if chosen.field in fields:
                colourings[fields.index(chosen.field)] = (
                    chosen_colouring(colourings, scene, look) or chosen
                )
            elif chosen.of_net or (chosen.field.startswith(ORIGIN) and "molarMass" in fields):
                colourings.append(chosen)
    return by_scene, chosen and chosen.field


def _worst_mark(marked: tuple[Scene, list[Mark]]) -> int:
    ranks = (MARK_STYLES.index(mark.style) for mark in marked[1] if mark.is_of_scenario)
    return min(ranks, default=len(MARK_STYLES))


def _interest(case: Record) -> tuple[bool, ...]:
    """How much a scenario has to show."""
    states = case["states"]
    has_machines = any(state["machines"] for state in states)
    return has_machines, len(states) > 1, bool(case["marks"]), bool(states)


def _style(style: Style) -> Record:
    return {"label": style.label, "colour": style.colour, "marker": _MARKERS[style.marker]}


def _fields(record: Record) -> Iterator[tuple[str, str]]:
    for name, value in record.items():
        if name not in _NOT_FIELDS and value != "":
            yield name, shown(value)


def _diagrams(scene: Scene, cases: Sequence[Record]) -> Iterator[tuple[str, Record]]:
    """The outline of each machine that runs in some state: lines of volumes and heads."""
    stations = (
        each for case in cases for state in case["states"] for each in state["machines"].values()
    )
    running = {machine["diagram"] for machines in stations for machine in machines}
    for station in scene.stations.values():
        for machine in station.machines.values():
            name = printable(f"{station.id}/{machine.id}")
            if name not in running or not isinstance(machine, TurboCompressor):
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
                n: [[axis.round(3).tolist() for axis in line] for line in of_kind]
                for n, of_kind in lines.items()
            }
            labels = [f"{60 * speeds[row, 0]:.0f}" for row in speed_rows(speeds)]
            yield name, {"lines": rounded, "speeds": labels}
