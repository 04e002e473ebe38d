"""Names beside their marks, each where it covers the least."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._data.instance.elements import Point
from ..._errors import printable
from .canvas import Canvas

#: In points from the edge of the mark. Beyond the first, a line leads to the label.
_DISTANCES = (2, 14, 28, 44)
_DIRECTIONS = 16
_LETTER_WIDTH, _LINE_STEP, _EDGE = 0.6, 4, 8
#: Beyond so many labels, searching takes long and cannot help.
_MOST_TO_SEARCH = 700


class Label(NamedTuple):
    text: str
    point: Point
    #: That of its mark, in points.
    radius: float
    colour: str = "black"


def draw_labels(page: Canvas, labels: list[Label], courses: list[list[Point]], font: float) -> None:
    on_page = page.in_points([label.point for label in labels])
    radii = np.array([label.radius for label in labels])[:, None]
    taken = np.hstack([on_page - radii, on_page + radii])
    is_searched = len(labels) <= _MOST_TO_SEARCH
    lines = np.array(
        [dot for course in courses for dot in _dots(page.in_points(course))] or [(0, 0)]
    )
    frame = page.figure.get_size_inches() * 72
    # The most crowded choose first.
    crowding = [
        np.sum(np.hypot(*(on_page - here).T) < 40) if is_searched else 0 for here in on_page
    ]
    for index in np.argsort(crowding, kind="stable")[::-1]:
        label = labels[index]
        text = printable(labels[index].text)
        half = np.array([_LETTER_WIDTH * font * len(text), 1.15 * font]) / 2
        offsets, distances = _candidates(label.radius, half)
        boxes = np.hstack([on_page[index] + offsets - half, on_page[index] + offsets + half])
        best = (
            int(np.argmin(_costs(boxes, taken, lines, frame) + distances / 5)) if is_searched else 0
        )
        taken = np.vstack([taken, boxes[best]])
        leader = {"arrowstyle": "-", "lw": 0.4, "color": "#777777", "shrinkA": 0, "shrinkB": 2}
        page.axes.annotate(
            text,
            label.point,
            tuple(offsets[best]),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=font,
            color=label.colour,
            zorder=8,
            arrowprops=leader if distances[best] > _DISTANCES[0] else None,
        ).set_in_layout(False)


def _candidates(radius: float, half: Any) -> tuple[Any, Any]:
    """The offsets of a label's centre, and how far from the mark each is."""
    angles = math.pi / 2 + np.arange(_DIRECTIONS) * math.tau / _DIRECTIONS
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    edges = np.clip(directions * 1.5, -1, 1) * half
    offsets = np.vstack([directions * (radius + distance) + edges for distance in _DISTANCES])
    return offsets, np.repeat(_DISTANCES, _DIRECTIONS)


def _costs(boxes: Any, taken: Any, lines: Any, frame: Any) -> Any:
    low, high = boxes[:, None, :2], boxes[:, None, 2:]
    near = lines[((lines > low.min(0)) & (lines < high.max(0))).all(1)]
    covered = ((low < taken[:, 2:]) & (high > taken[:, :2])).all(2).sum(1)
    crossed = ((low < near) & (high > near)).all(2).sum(1)
    outside = ((boxes[:, :2] < _EDGE) | (boxes[:, 2:] > frame - _EDGE)).any(1)
    return 100 * (covered + outside) + 1.5 * crossed


def _dots(course: Any) -> Iterator[Any]:
    for start, end in pairwise(course):
        yield from np.linspace(start, end, min(400, 2 + int(math.dist(start, end) / _LINE_STEP)))
