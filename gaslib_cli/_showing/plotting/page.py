"""One HTML file with a map that can be explored. It holds Bokeh's script, and needs no network.

This module sets up empty Bokeh figures, and `script/` fills them from the data. Text from files
reaches the page only as JSON, and the script shows it only as text.
"""

import base64
import html
import math
import os
import zlib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from importlib.resources import files
from itertools import chain
from string import Template
from typing import Any, TypeVar

import orjson
from bokeh.embed import json_item
from bokeh.models import ColumnDataSource, PanTool, WheelZoomTool
from bokeh.plotting import figure

from ..._data.instance.infrastructure import TurboCompressor
from ..._data.instance.scenario import Scene
from ..._data.records import Record
from ..._data.typed.numbers import clock
from ..._errors import GaslibError, counted, printable
from ..._physics.algebra.linear import Range
from ..._physics.gases.gas import KILO
from ..._physics.gases.physics import ORIGIN, is_gas_field
from ..._physics.states.answer_units import AnswerUnits
from .colourings import (
    PALETTE,
    THINNEST,
    UNKNOWN,
    WIDEST,
    Colouring,
    StateStyle,
    chosen_colouring,
    colourings_of,
    nominated_flows,
    number_in,
    pressure_bounds,
    shown_state,
)
from .diagram_picture import characteristic_grid, speed_rows
from .marks import Mark, ghosts_of, marks_of
from .places import halves_of, middle_of, places_of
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
    Look,
    Style,
    shown,
    title_of,
    unit_name,
    with_unit_names,
)

_Value = TypeVar("_Value")
#: A colour is one letter: a space for none, and else its place in the palette after this letter.
FIRST_COLOUR = ord("(")


def _rounded(value: float) -> float:
    """Return the value without the noise of a solver."""
    return float(f"{round(value, 8):.6g}") + 0.0


class Elements:
    """The one order of the page's nodes and arcs. Every list by element is made here, from ids."""

    def __init__(self, nodes: Sequence[str], arcs: Sequence[str]) -> None:
        self._nodes = nodes
        self._arcs = arcs
        # A broken net may call a missing node like an arc, so the two have a map each.
        self.node = {name: place for place, name in enumerate(nodes)}
        self.arc = {name: place for place, name in enumerate(arcs, len(nodes))}
        self.index = self.node | self.arc

    def of_nodes(self, value: Callable[[str], _Value]) -> list[_Value]:
        return list(map(value, self._nodes))

    def of_arcs(self, value: Callable[[str], _Value]) -> list[_Value]:
        return list(map(value, self._arcs))


class PageStates:
    def __init__(self, elements: Elements, look: Look) -> None:
        self._elements = elements
        self._look = look
        #: Most texts occur many times, so each is stored once.
        self.texts: dict[str, int] = {}

    def text(self, text: str) -> int:
        return self.texts.setdefault(printable(text), len(self.texts))

    def case(self, scene: Scene, marks: Sequence[Mark], colourings: Sequence[Colouring]) -> Record:
        units = self._look.units_for(scene)
        bounds = pressure_bounds(scene)
        states = [self._state(moment, bounds, colourings, units) for moment in scene.moments()]
        supplies = self._supplies(nominated_flows(scene, units))
        amounts = chain.from_iterable(each["supplies"].values() for each in states)

        def bounds_of(name: str) -> int | None:
            if name not in bounds:
                return None
            low, high = (
                units.pressure_at(end, scene.network.height_at(name)) for end in bounds[name]
            )
            return self.text(f"{low:.7g} to {high:.7g} {units.pressure}")

        plain = StateStyle(scene._replace(state={}), {}, units)
        return {
            "name": printable(_case_name(scene, marks)),
            "title": printable(self._look.titled(title_of(scene))),
            "reason": printable(with_unit_names(str((scene.verdict or {}).get("reason", "")))),
            "pressureUnit": printable(units.pressure),
            "flowUnit": printable(unit_name(units.flow)),
            "supplies": supplies,
            "bounds": self._elements.of_nodes(bounds_of),
            "marks": [self._mark(mark, scene.times if scene.run else ()) for mark in marks],
            "colourings": [self._colouring(each, scene, plain) for each in colourings],
            "largestFlow": _rounded(max((state["largestFlow"] for state in states), default=0)),
            "linepacks": [_rounded(scene.linepacks.get(time, 0)) for time in scene.run],
            "largestSupply": max(map(abs, amounts if states else supplies.values()), default=1),
            "times": list(scene.run),
            "clocks": list(map(clock, scene.run)),
            "states": states,
        }

    def _mark(self, mark: Mark, times: Sequence[float]) -> Record:
        is_timed = times and mark.periods
        return {
            "style": MARK_STYLES.index(mark.style),
            "indices": [self._elements.index[name] for name in mark.ids],
            "text": printable(mark.text),
            "place": printable(mark.place),
            "isGhost": bool(mark.ghost),
            "moments": [n for n, time in enumerate(times) if mark.holds_at(time)]
            if is_timed
            else None,
            "time": mark.time,
        }

    def _supplies(self, flows: Mapping[str, float]) -> dict[int, float]:
        index = self._elements.node
        return {
            index[name]: _rounded(flow) for name, flow in flows.items() if flow and name in index
        }

    def _colouring(self, colouring: Colouring, scene: Scene, plain: StateStyle) -> Record:
        return {
            "field": printable(colouring.field),
            "label": printable(colouring.label),
            "unit": printable(unit_name(colouring.unit)),
            "span": list(colouring.span),
            "isCut": colouring.is_cut,
            "colours": colouring.of_net and self._colours(colouring, scene, plain),
        }

    def _colours(self, colouring: Colouring, scene: Scene, style: StateStyle) -> list[str]:
        """Return a letter for each node, and two for each arc: for its tail and for its head."""

        def letter(value: float | None) -> str:
            step = colouring.step(value)
            return " " if step is None else chr(FIRST_COLOUR + step)

        def of_arc(name: str) -> str:
            arc = scene.network.arcs.get(name)
            return "".join(map(letter, style.at_ends(colouring, arc))) if arc else "  "

        of_nodes = self._elements.of_nodes(lambda name: letter(colouring.of(name, style.shown)))
        return ["".join(of_nodes), "".join(self._elements.of_arcs(of_arc))]

    def _state(
        self,
        scene: Scene,
        bounds: Mapping[str, Range],
        colourings: Sequence[Colouring],
        units: AnswerUnits,
    ) -> Record:
        style = StateStyle(scene, bounds, units)
        elements = self._elements
        arcs = scene.network.arcs
        of_nodes = elements.of_nodes(lambda name: style.shown.get(name, {}))
        of_arcs = elements.of_arcs(lambda name: style.shown.get(name, {}))
        of_state = {printable(each.field): each for each in colourings if each.of_net is None}
        machines: dict[int, list[Record]] = {}
        for each in (machine for machine in scene.machines if machine["station"] in elements.arc):
            machines.setdefault(elements.arc[each["station"]], []).append(_machine(each))
        stations = (arc for arc in arcs.values() if arc.kind == "compressorStation")
        directions = elements.of_arcs(
            lambda n: "0+-"[style.direction(arcs[n])] if n in arcs else "0"
        )
        return {
            "values": {
                name: [_column(of_nodes, each.field), _column(of_arcs, each.field)]
                for name, each in of_state.items()
            },
            "colours": {name: self._colours(each, scene, style) for name, each in of_state.items()},
            "gasAtEnds": {
                elements.arc[arc.id]: {
                    name: [value and _rounded(value) for value in style.at_ends(each, arc)]
                    for name, each in of_state.items()
                    if is_gas_field(each.field)
                }
                for arc in arcs.values()
                if "gasOut" in scene.state.get(arc.id, ())
            },
            "supplies": self._supplies(style.supplies()),
            "largestFlow": style.largest_flow,
            "directions": "".join(directions),
            "modes": [
                self.text(" ".join(str(r[k]) for k in ("mode", "configuration") if r.get(k)))
                for r in of_arcs
            ],
            "idle": [elements.arc[arc.id] for arc in arcs.values() if style.is_idle(arc)],
            "running": [elements.arc[arc.id] for arc in stations if not style.is_idle(arc)],
            "tight": {elements.node[name]: side for name, side in style.tight.items()},
            "machines": machines,
        }


def _case_name(scene: Scene, marks: Sequence[Mark]) -> str:
    """Return its entry in the selector, which says what there is to see."""
    name = os.path.basename(scene.scenario_file or "") or scene.scenario_id or "net"
    name += f", {scene.run_name}" if scene.run_name else ""
    own = Counter(mark.style.label for mark in marks if mark.is_of_scenario)
    status = (scene.verdict or {}).get("status")
    remarks = [status] if status else [counted(count, label) for label, count in own.items()]
    return f"{name} ({', '.join(remarks)})" if remarks else name


def _column(records: Sequence[Record], field: str) -> list[float | None]:
    """Empty if none of them has the field."""
    numbers = [number_in(record, field) for record in records]
    if all(number is None for number in numbers):
        return []
    return [None if number is None else _rounded(number) for number in numbers]


def _machine(record: Record) -> Record:
    details = {
        k: v
        for k, v in record.items()
        if k not in ("kind", "file", "scenario", "station", "id", "time")
    }
    return {
        "id": printable(str(record.get("id") or "ideal machine")),
        "diagram": printable(f"{record['station']}/{record.get('id')}"),
        "fields": [
            [printable(k), printable(shown(v, 5))] for k, v in details.items() if v is not None
        ],
        "point": [(record.get(field) or {}).get("value") for field in ("volumeFlow", "head")],
        "isOutside": record.get("withinDiagram") is False,
    }


# All that the HTML page shows, as plain data for its script.
#
# Nodes come first and arcs after them. Both are known by their place, which `Elements` gives them.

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


# One HTML file with a map that can be explored. It holds Bokeh's script, and needs no network.

_SCRIPTS = "basics view values layers labels picking charts machine details lists legend controls"
_LABEL: dict[str, Any] = {
    "text_baseline": "middle",
    "text_font": {"value": "sans-serif"},
    "text_font_size": "11px",
}
_LABEL |= {"background_fill_color": "white", "background_fill_alpha": 0.7}
#: For each layer from the bottom up: its glyph, the properties that are columns, and the others.
_OUTLINE = {"fill_color": None}
_MAP_LAYERS: dict[str, tuple[str, str, Any]] = {
    "lines": ("multi_line", "xs ys line_color line_width", {"line_cap": "round"}),
    "closed": ("multi_line", "xs ys line_color line_width", {"line_dash": "dotted"}),
    "ghosts": ("multi_line", "xs ys line_color", {"line_dash": "dashed", "line_width": 3}),
    "labels": ("text", "x y text text_color", _LABEL),
    "leaders": ("multi_line", "xs ys", {"line_color": "#777777"}),
    "arrows": ("patches", "xs ys", {"fill_color": "#222222", "line_color": None}),
    "symbols": ("scatter", "x y marker size fill_color line_color", {}),
    "outlines": ("scatter", "x y marker size line_color line_width", _OUTLINE),
    "first-labels": ("text", "x y text text_color", _LABEL | {"text_font_style": "bold"}),
}
_DIAGRAM_LAYERS: dict[str, tuple[str, str, Any]] = {
    "speeds": ("text", "x y text", {"x_offset": 4, "y_offset": 10, "text_font_size": "10px"}),
    "curves": ("multi_line", "xs ys line_color line_width", {}),
    "points": ("scatter", "x y marker fill_color", {"size": 13, "line_color": "white"}),
}


def draw_page(scenes: Sequence[Scene], look: Look) -> bytes:
    data = page_data(scenes, look)
    data["figures"] = _with_steady_ids({"map": json_item(_map()), "diagram": json_item(_diagram())})
    package = files(__package__ or "")
    # Packed, the data of a large net load faster, and no text in them can end their element.
    packed = base64.b64encode(zlib.compress(orjson.dumps(data, option=orjson.OPT_NON_STR_KEYS)))
    page = Template((package / "page.html").read_text(encoding="utf-8")).substitute(
        title=html.escape(data["cases"][data["firstCase"]]["title"]),
        bokeh=(files("bokeh") / "server/static/js/bokeh.min.js").read_text(encoding="utf-8"),
        data=packed.decode(),
        script="\n".join(
            (package / f"script/{name}.js").read_text(encoding="utf-8") for name in _SCRIPTS.split()
        ),
    )
    return page.encode()


def _add_layers(plot: Any, layers: dict[str, tuple[str, str, Any]]) -> Any:
    for name, (glyph, columns, constants) in layers.items():
        source = ColumnDataSource({column: [] for column in columns.split()}, name=name)
        getattr(plot, glyph)(source=source, **{each: each for each in columns.split()}, **constants)
    return plot


def _map() -> Any:
    zoom = WheelZoomTool(maintain_focus=False, zoom_on_axis=False)
    pan = PanTool()
    options: Any = {"x_range": (0, 1), "y_range": (0, 1), "tools": [zoom, pan]}
    options |= {"toolbar_location": None, "active_scroll": zoom, "active_drag": pan}
    plot: Any = figure(name="map", sizing_mode="stretch_both", min_border=0, **options)
    plot.axis.visible = plot.grid.visible = False
    plot.outline_line_color = None
    return _add_layers(plot, _MAP_LAYERS)


def _diagram() -> Any:
    options: Any = {"x_axis_label": "flow at the inlet [m\N{SUPERSCRIPT THREE}/s]", "tools": []}
    options |= {"y_axis_label": "head [kJ/kg]", "toolbar_location": None}
    plot: Any = figure(name="diagram", width=320, height=240, **options)
    plot.x_range.range_padding = plot.y_range.range_padding = 0.25  # room for the speeds
    return _add_layers(plot, _DIAGRAM_LAYERS)


def _with_steady_ids(value: Any, ids: dict[str, str] | None = None) -> Any:
    """Bokeh numbers its objects across the process, but a page must be the same each time."""
    ids = {} if ids is None else ids
    if isinstance(value, list | tuple):
        return [_with_steady_ids(each, ids) for each in value]
    if not isinstance(value, dict):
        return value
    return {
        key: ids.setdefault(each, f"g{len(ids)}")
        if key in ("id", "root_id")
        else _with_steady_ids(each, ids)
        for key, each in value.items()
    }
