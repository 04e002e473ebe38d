"""A network in the colours of the GasLib paper."""

import math
from collections import Counter
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from .._analysis.info import position
from .._analysis.network import FLOW_UNIT
from .._analysis.nomination import in_unit
from .._analysis.scene import Scene, path_of
from .._errors import GaslibError, listed, printable
from .._format.quantities import VOLUME_FLOW
from .._records import Record
from .._units.unit import UNITS
from .canvas import Canvas, canvas
from .layout import Point, computed_layout


class _Style(NamedTuple):
    label: str
    colour: str
    marker: str = ""


_PIPE = _Style("pipe, short pipe", "black")
_ARC_STYLES = {
    "pipe": _PIPE,
    "shortPipe": _PIPE,
    "splitPipe": _PIPE,
    "anyPressureArc": _Style("any-pressure arc", "grey"),
    "valve": _Style("valve", "green"),
    "resistor": _Style("resistor", "cyan"),
    "controlValve": _Style("control valve", "orange"),
    "compressorStation": _Style("compressor station", "red"),
}
_ENTRY, _EXIT = _Style("entry", "#1f5fd0", "^"), _Style("exit", "#9a3fb5", "v")
_INNER = _Style("inner node", "#333333", "o")
_MOST_NODES_TO_LABEL = 45


def draw_network(scene: Scene, system: str | None, labels: bool | None, picture: str) -> bytes:
    ends = [(arc["from"], arc["to"]) for arc in scene.arcs.values()]
    names = list(dict.fromkeys([*scene.nodes, *(end for pair in ends for end in pair)]))
    if not names:
        raise GaslibError("has no nodes or arcs to draw", scene.header["file"])
    system, project = _projection(scene, names, system)
    if project is None:
        points = computed_layout(names, ends)
    else:
        points = {name: project(scene.nodes[name]) or (0, 0) for name in names}
    courses = _courses(scene, points, project if system == "geographic" else None)
    width, height = (max(axis) - min(axis) for axis in zip(*points.values(), strict=True))
    if not math.isfinite(width + height):
        raise GaslibError("its coordinates are too large to draw", scene.header["file"])
    side = min(16, 7 + math.sqrt(len(names)) / 7)
    longest = max(width, height) or 1
    with canvas(max(7, side * width / longest), max(2.2, side * height / longest) + 1.2) as page:
        # Marks shrink as the network grows, so that they do not hide it.
        size = max(0.3, min(1.0, (60 / len(names)) ** 0.3))
        legend = _draw_arcs(page, scene, courses, size) + _draw_nodes(page, scene, points, size)
        if len(names) <= _MOST_NODES_TO_LABEL if labels is None else labels:
            _draw_labels(page, points, list(courses.values()), size)
        _finish(page, scene, system, legend)
        return page.render(picture)


Projection = Callable[[Record], Point | None]


def _projection(
    scene: Scene, names: list[str], wanted: str | None
) -> tuple[str, Projection | None]:
    for system, key in (("schematic", "schematic"), ("geographic", "wgs84")):
        found = {name: position(scene.nodes.get(name, {}), key) for name in names}
        places = [place for place in found.values() if place is not None]
        is_complete = len(places) == len(names) and (len(set(places)) > 1 or len(names) == 1)
        if wanted == system and not is_complete:
            lacking = [name for name, place in found.items() if place is None] or names
            cause = f"no {system} coordinates for {listed(lacking)}; try --coordinates computed"
            raise GaslibError(cause, scene.header["file"])
        if is_complete and wanted in (None, system):
            # A degree of longitude is shorter than one of latitude by the cosine of the latter.
            middle = sum(y for _, y in places) / len(places) if key == "wgs84" else 0
            return system, _shrinking(key, abs(math.cos(math.radians(middle))))
    return "computed", None


def _shrinking(key: str, factor: float) -> Projection:
    return lambda node: (place := position(node, key)) and (place[0] * factor, place[1])


def _courses(
    scene: Scene, points: dict[str, Point], project: Projection | None
) -> dict[str, list[Point]]:
    """Parallel arcs bow out to alternate sides, so that each can be seen."""
    courses, earlier = {}, Counter[tuple[str, ...]]()
    for name, arc in scene.arcs.items():
        between = [point for node in path_of(arc) if project and (point := project(node))]
        pair = tuple(sorted((arc["from"], arc["to"])))
        if not between:
            (x0, y0), (x1, y1) = (points[end] for end in pair)
            bow = 0.16 * ((earlier[pair] + 1) // 2) * (-1) ** earlier[pair]
            between = (
                [((x0 + x1) / 2 - bow * (y1 - y0), (y0 + y1) / 2 + bow * (x1 - x0))] if bow else []
            )
            earlier[pair] += 1
        courses[name] = [points[arc["from"]], *between, points[arc["to"]]]
    return courses


def _draw_arcs(
    page: Canvas, scene: Scene, courses: dict[str, list[Point]], size: float
) -> list[Any]:
    legend = []
    for layer, style in enumerate(dict.fromkeys(_ARC_STYLES.values())):
        arcs = [arc for arc in scene.arcs.values() if _ARC_STYLES[arc["kind"]] == style]
        if not arcs:
            continue
        hovers = [f"{arc['kind']} {arc['id']}: {arc['from']} to {arc['to']}" for arc in arcs]
        own = [courses[arc["id"]] for arc in arcs]
        width = (1.5 if style is _PIPE else 3) * size
        lines = LineCollection(
            own, colors=style.colour, linewidths=width, capstyle="round", zorder=1 + layer / 10
        )
        page.hover(page.axes.add_collection(lines), hovers)
        if style is not _PIPE and size < 1:
            # In a real network these are too short to be seen as lines.
            middles = [((c[0][0] + c[-1][0]) / 2, (c[0][1] + c[-1][1]) / 2) for c in own]
            area = (110 if style.colour == "red" else 30) * size
            dots = page.axes.scatter(
                *zip(*middles, strict=True),
                s=area,
                c=style.colour,
                marker="s",
                linewidths=0,
                zorder=4 + layer / 10,
            )
            page.hover(dots, hovers)
        legend.append(
            Line2D(
                [],
                [],
                color=style.colour,
                linewidth=1.5 if style is _PIPE else 3,
                label=style.label,
            )
        )
    return legend


def _flows(scene: Scene) -> dict[str, tuple[bool, float]]:
    """Whether each node is an entry, and its flow; of a range, the larger finite end."""
    nomination, flows = scene.nomination, {}
    for flow in (
        [*map(nomination.flow_of, nomination.nodes), *nomination.left_out] if nomination else ()
    ):
        stated = nomination.stated_range(flow, VOLUME_FLOW) if nomination else ()
        ends = [in_unit(end, UNITS[FLOW_UNIT]) for end in stated]
        flows[flow.id] = flow.is_entry, max(filter(math.isfinite, ends), key=abs, default=0)
    return flows


def _draw_nodes(page: Canvas, scene: Scene, points: dict[str, Point], size: float) -> list[Any]:
    flows, legend = _flows(scene), []
    largest = max((abs(flow) for _, flow in flows.values()), default=0)
    groups: dict[_Style, list[tuple[str, float, str]]] = {_INNER: [], _EXIT: [], _ENTRY: []}
    for name in points:
        kind = scene.nodes.get(name, {}).get("kind", "node")
        is_entry, flow = flows.get(name, (kind == "source", None))
        style = _INNER if kind in ("innode", "node") and not flow else _ENTRY if is_entry else _EXIT
        area = (
            14 * size if style is _INNER else 190 if is_entry and size < 1 else 80 * size
        ) * size
        if largest and style is not _INNER:
            area = (36 + 520 * abs(flow or 0) / largest) * size
        amount = "" if flow is None or style is _INNER else f": {flow:.6g} x 1000 m3/h"
        groups[style].append((name, area, f"{kind} {name}{amount}"))
    for layer, (style, members) in enumerate(groups.items()):
        if not members:
            continue
        names, areas, hovers = zip(*sorted(members, key=lambda member: -member[1]), strict=True)
        x, y = zip(*(points[name] for name in names), strict=True)
        marks = page.axes.scatter(
            x,
            y,
            s=areas,
            c=style.colour,
            marker=style.marker,
            edgecolors="white",
            linewidths=0 if style is _INNER else 0.6 * size * size,
            zorder=(2, 3, 5)[layer],
        )
        page.hover(marks, list(hovers))
        legend.append(
            Line2D(
                [],
                [],
                color=style.colour,
                marker=style.marker,
                linestyle="",
                label=style.label,
                markersize=4 if style is _INNER else 8,
            )
        )
    if largest:
        scale = f"largest: {largest:,.6g} \N{MULTIPLICATION SIGN} 1000 m\N{SUPERSCRIPT THREE}/h"
        legend.insert(0, Line2D([], [], linestyle="", label=scale))
    return legend[::-1]


def _draw_labels(
    page: Canvas, points: dict[str, Point], courses: list[list[Point]], size: float
) -> None:
    """Each goes into the widest gap between the arcs at its node."""
    taken: dict[Point, list[float]] = {}
    for course in courses:
        for here, there in ((course[0], course[1]), (course[-1], course[-2])):
            if here != there:
                taken.setdefault(here, []).append(
                    math.atan2(there[1] - here[1], there[0] - here[0])
                )
    for name, point in points.items():
        angles = sorted(taken.get(point, [-math.pi / 2]))
        start, end = max(
            pairwise([*angles, angles[0] + math.tau]), key=lambda gap: round(gap[1] - gap[0], 6)
        )
        dx, dy = math.cos((start + end) / 2), math.sin((start + end) / 2)
        taken.setdefault(point, []).append(math.atan2(dy, dx))
        page.axes.annotate(
            printable(name),
            point,
            (14 * size * dx, 14 * size * dy),
            textcoords="offset points",
            ha="left" if dx > 0.4 else "right" if dx < -0.4 else "center",
            va="bottom" if dy > 0.4 else "top" if dy < -0.4 else "center",
            fontsize=8 * max(size, 0.5),
            zorder=6,
        )


def _finish(page: Canvas, scene: Scene, system: str, legend: list[Any]) -> None:
    title = scene.header.get("title") or scene.header["file"]
    if scene.scenario:
        title += f", scenario {scene.scenario[0]['id']}"
    where = {"geographic": "geographic, north up", "computed": "computed layout"}.get(
        system, system
    )
    font = max(9, max(page.figure.get_size_inches()) * 0.85)  # a large picture is seen shrunk
    page.figure.suptitle(printable(f"{title} ({where})"), fontsize=1.2 * font)
    page.axes.set_aspect("equal", adjustable="datalim")
    page.axes.margins(0.05)
    page.axes.autoscale_view()
    page.axes.set_axis_off()
    columns = min(len(legend), int(page.figure.get_figwidth() * 5.3 / font))
    page.figure.legend(
        handles=legend, loc="outside lower center", ncols=columns, fontsize=font, frameon=False
    )
