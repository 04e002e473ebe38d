"""A network in the colours of the GasLib paper, or with a state on it."""

import math
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from ..._data.instance.network import Arc, Point
from ..._data.instance.scenario import Scene
from ..._errors import printable
from .canvas import Canvas, Label, add_scale, canvas, draw_labels, draw_marks
from .colourings import (
    UNKNOWN,
    StateStyle,
    chosen_colouring,
    colourings_of,
    flow_text,
    nominated_flows,
    pressure_bounds,
)
from .marks import Mark, ghosts_of, marks_of
from .places import Places, halves_of, middle_of, places_of
from .style import (
    ARC_STYLES,
    ENTRY,
    EXIT,
    INNER,
    MISSING,
    PIPE,
    STATION,
    TIGHT,
    Look,
    Style,
    title_of,
)

_MOST_NODES_TO_LABEL = 45
#: In points. A shorter arc has no room for an arrowhead, and cannot be seen as a line.
_SHORTEST_LINE = 16


def draw_network(scene: Scene, look: Look) -> Canvas:
    marks = marks_of(scene)
    places = places_of(scene.network, look.coordinates, ghosts_of(marks))
    labels = look.labels
    count = len(places.points)
    width, height = (max(axis) - min(axis) for axis in zip(*places.points.values(), strict=True))
    has_labels = count <= _MOST_NODES_TO_LABEL if labels is None else labels
    side = min(16, 7 + math.sqrt(count) / (2 if has_labels and count > 20 else 7))
    longest = max(width, height) or 1
    usual = max(7, side * width / longest), max(2.2, side * height / longest) + 1.2
    with canvas(*(look.size or usual)) as page:
        shrunk = min(
            1,
            *(
                side_length / each
                for side_length, each in zip(look.size or usual, usual, strict=True)
            ),
        )
        drawing = _Drawing(page, scene, places, look, shrunk)
        drawing.draw(marks)
        if has_labels:
            draw_labels(
                page,
                drawing.labels,
                list(places.courses.values()),
                max(5 if look.size else 4, 8 * drawing.size),
            )
    return page


class _Drawing:
    def __init__(
        self, page: Canvas, scene: Scene, places: Places, look: Look, shrunk: float
    ) -> None:
        self._page = page
        self._scene = scene
        self._places = places
        self._look = look
        self._units = units = look.units_for(scene)
        state = StateStyle(scene, pressure_bounds(scene) if scene.state else {}, units)
        self._colouring = chosen_colouring(colourings_of([state.shown], units), scene, look)
        self._state = state if scene.state or self._colouring else None
        #: Marks shrink as the network grows, so that they do not hide it.
        self.size: float = max(0.3, min(1.0, (60 / len(places.points)) ** 0.3)) * shrunk**0.8
        self._flows = (
            self._state.supplies() if self._state and scene.state else nominated_flows(scene, units)
        )
        self.labels: list[Label] = []
        self._legend: list[Any] = []
        self._arcs: dict[Style, list[Arc]] = {style: [] for style in ARC_STYLES.values()}
        for arc in scene.network.arcs.values():
            self._arcs[ARC_STYLES[arc.kind]].append(arc)

    def draw(self, marks: Sequence[Mark]) -> None:
        for layer, (style, arcs) in enumerate(self._arcs.items()):
            if arcs:
                self._draw_lines(style, arcs, 1 + layer / 10)
        self._draw_nodes()
        self._draw_tight_bounds()
        self._legend += draw_marks(self._page, marks, self._places, self.size)
        self._frame()
        for layer, (style, arcs) in enumerate(self._arcs.items()):
            self._draw_signs(style, arcs, 6 + layer / 10)

    def _hover(self, arc: Arc) -> str:
        more = self._state.describe(arc.id, self._colouring) if self._state else ""
        return f"{arc.kind} {arc.id}: {arc.tail} to {arc.head}{more}"

    def _width(self, style: Style, arc: Arc) -> float:
        return self.size * (self._state.width(arc) if self._state else 1.5 if style is PIPE else 3)

    def _pieces(self, arc: Arc, style: Style) -> Iterable[tuple[list[Point], str]]:
        """Return the course of the arc with its colour, in halves if its ends differ."""
        course = self._places.courses[arc.id]
        if not (self._state and self._colouring):
            return [(course, UNKNOWN if self._state else style.colour)]
        colours = list(map(self._colouring.colour, self._state.at_ends(self._colouring, arc)))
        return zip(
            halves_of(course) if colours[0] != colours[1] else [course], colours, strict=False
        )

    def _value(self, node: str) -> float | None:
        return (
            self._colouring.of(node, self._state.shown) if self._state and self._colouring else None
        )

    def _colour(self, node: str) -> str:
        return self._colouring.colour(self._value(node)) if self._colouring else UNKNOWN

    def _draw_lines(self, style: Style, arcs: list[Arc], layer: float) -> None:
        state = self._state
        pieces = [(arc, *piece) for arc in arcs for piece in self._pieces(arc, style)]
        drawn, courses, colours = zip(*pieces, strict=True)
        lines = LineCollection(
            courses,
            colors=colours,
            linewidths=[self._width(style, arc) for arc in drawn],
            linestyles=[":" if state and state.mode(arc) == "closed" else "-" for arc in drawn],
            capstyle="round",
            zorder=layer,
        )
        self._page.hover(self._page.axes.add_collection(lines), list(map(self._hover, drawn)))
        if not state:
            width = 1.5 if style is PIPE else 3
            self._add_legend(style.label, style.colour, style.marker, linewidth=width, markersize=9)
        elif style is STATION and self._scene.state:
            for is_idle in sorted({state.is_idle(arc) for arc in arcs}):
                label = "idle station" if is_idle else "running station"
                fill = "white" if is_idle else style.colour
                self._add_legend(label, style.colour, "o", linestyle="", markersize=9, mfc=fill)
        elif style is not PIPE:
            self._add_legend(style.label, style.colour, style.marker, linestyle="")

    def _draw_signs(self, style: Style, arcs: list[Arc], layer: float) -> None:
        """A symbol for the kind of each arc; for a pipe, an arrowhead where there is room."""
        page = self._page
        state = self._state
        size = self.size
        for is_idle in (False, True):
            symbols = []
            arrows = []
            areas = []
            for arc in arcs:
                if is_idle != bool(state and self._scene.state and state.is_idle(arc)):
                    continue
                course = self._places.courses[arc.id]
                point, angle = middle_of(course)
                sign = state.direction(arc) if state and self._scene.state else 1
                is_short = (
                    math.dist(*page.in_points([course[0], course[-1]])) < _SHORTEST_LINE * size
                )
                if (
                    style is not PIPE
                ):  # whose shape tells the kind to those who cannot see the colour
                    symbols.append((arc, point, angle + math.pi * (sign < 0), sign))
                elif sign and not is_short:
                    arrows.append((point, angle + math.pi * (sign < 0)))
                    areas.append((5 * size + 1.8 * self._width(style, arc)) ** 2)
            page.arrowheads(arrows, s=areas, c="#222222" if state else style.colour, zorder=1.9)
            if symbols:
                self._draw_symbols(style, symbols, is_idle, layer)

    def _draw_symbols(
        self,
        style: Style,
        symbols: list[tuple[Arc, Point, float, int]],
        is_idle: bool,
        layer: float,
    ) -> None:
        page = self._page
        area = 150 * max(self.size, 0.45) if style is STATION else 75 * self.size
        fill, ink = ("white", style.colour) if is_idle else (style.colour, "white")
        arcs, points, _, _ = zip(*symbols, strict=True)
        marks = page.axes.scatter(
            *zip(*points, strict=True),
            s=area,
            c=fill,
            edgecolors=ink,
            linewidths=0.8,
            marker=style.marker,
            zorder=layer,
        )
        if self.size < 1:  # where the lines are too short to point at
            page.hover(marks, list(map(self._hover, arcs)))
        arrows = [(point, angle) for _, point, angle, sign in symbols if sign]
        ink = ink if style is STATION else "#222222"
        page.arrowheads(arrows, s=area * 0.45, c=ink, zorder=layer + 0.05)
        if style is STATION:
            radius = math.sqrt(area) / 2
            self.labels += [Label(arc.id, point, radius, "#b00000") for arc, point, _, _ in symbols]

    def _draw_nodes(self) -> None:
        flows = self._flows
        size = self.size
        state = self._state
        largest = max(map(abs, flows.values()), default=0)
        groups: dict[Style, list[tuple[str, float, str]]] = {
            INNER: [],
            EXIT: [],
            ENTRY: [],
            MISSING: [],
        }
        for name in self._places.points:
            node = self._scene.network.nodes.get(name)
            flow = flows.get(name)
            if node is None:
                groups[MISSING].append((name, 60 * size, f"{name} is not in the net"))
                continue
            kind = node.kind
            is_entry = flow > 0 if flow else kind == "source"
            style = INNER if kind == "innode" and not flow else ENTRY if is_entry else EXIT
            area = (
                14 * size if style is INNER else 190 if is_entry and size < 1 else 80 * size
            ) * size
            if largest and style is not INNER:
                area = (36 + 420 * abs(flow or 0) / largest) * size
            amount = (
                ""
                if flow is None or style is INNER
                else f": {flow_text(abs(flow), self._units.flow, 6)}"
            )
            more = state.describe(name, self._colouring) if state else ""
            groups[style].append((name, area, f"{kind} {name}{amount}{more}"))
        for style, layer in ((ENTRY, 5), (EXIT, 3), (INNER, 2), (MISSING, 5)):
            if groups[style]:
                self._draw_group(style, sorted(groups[style], key=lambda member: -member[1]), layer)
        if state and any(self._value(name) is None for name in self._scene.network.nodes):
            label = f"no {self._colouring.label}" if self._colouring else "no value"
            self._add_legend(printable(label), UNKNOWN, "o", linestyle="", markersize=6)
        if self._page.is_wide:
            direction = "direction of the flow" if self._scene.state else "direction of the arc"
            self._add_legend(direction, "#222222", ">", linestyle="", markersize=5)
        if largest and self._page.is_wide:
            label = f"largest node: {flow_text(largest, self._units.flow)}"
            self._add_legend(label, "white", "", linestyle="")

    def _draw_group(self, style: Style, members: list[tuple[str, float, str]], layer: int) -> None:
        names, areas, hovers = zip(*members, strict=True)
        points = [self._places.points[name] for name in names]
        state = None if style is MISSING else self._state
        marks = self._page.axes.scatter(
            *zip(*points, strict=True),
            s=areas,
            c=list(map(self._colour, names)) if state else style.colour,
            marker=style.marker,
            edgecolors="#222222" if state else "white",
            linewidths=0 if style is INNER else 0.6 * self.size,
            zorder=layer,
        )
        self._page.hover(marks, list(hovers))
        self.labels += [
            Label(n, p, math.sqrt(a) / 2) for n, p, a in zip(names, points, areas, strict=True)
        ]
        if style is INNER and not self._page.is_wide:
            return
        colour = "#555555" if state else style.colour
        self._add_legend(
            style.label, colour, style.marker, linestyle="", markersize=4 if style is INNER else 8
        )

    def _draw_tight_bounds(self) -> None:
        tight = self._state.tight if self._state else {}
        for side, (label, colour, marker) in TIGHT.items():
            if points := [self._places.points[name] for name in tight if tight[name] == side]:
                style = {"facecolors": "none", "edgecolors": colour, "marker": marker}
                self._page.axes.scatter(
                    *zip(*points, strict=True), s=600 * self.size**1.5, zorder=5.5, **style
                )
                self._add_legend(label, colour, marker, linestyle="", mfc="none", markersize=11)

    def _add_legend(self, label: str, colour: str, marker: str, **more: Any) -> None:
        self._legend.append(Line2D([], [], color=colour, marker=marker, label=label, **more))

    def _frame(self) -> None:
        page = self._page
        scene = self._scene
        system = self._places.system
        where = {"geographic": "geographic, north up", "computed": "computed layout"}.get(
            system, system
        )
        font = max(9, max(page.figure.get_size_inches()) * 0.85)  # a large picture is seen shrunk
        if size := self._look.size:  # one of a given size is printed as it is
            font = min(max(1.3 * size[0], 5.5), 9)
        page.title(self._look.titled(title_of(scene) + f" ({where})" * page.is_wide), 1.2 * font)
        page.axes.set_aspect("equal", adjustable="datalim")
        page.axes.margins(0.07)
        page.axes.autoscale_view()
        page.axes.set_axis_off()
        if self._state:
            self._legend += add_scale(page, self._state, self._colouring, self.size, font)
        page.legend(self._legend, font)
        page.fix_layout()
