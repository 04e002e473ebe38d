"""What all static pictures share: the figure, its labels, its legend and its file."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import pairwise
from typing import Any, NamedTuple

import matplotlib
import matplotlib.style
import numpy as np
from lxml import etree
from matplotlib import font_manager
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.text import Text
from matplotlib.transforms import Affine2D

from ..._data.instance.network import Point
from ..._errors import listed, printable
from .colourings import PALETTE, UNKNOWN, WIDEST, Colouring, StateStyle, flow_text
from .marks import Mark
from .places import Places, middle_of
from .style import GHOST, MARK_STYLES, with_unit

_SVG = "{http://www.w3.org/2000/svg}"
_HREF = "{http://www.w3.org/1999/xlink}href"
_SETTINGS = {
    "svg.fonttype": "none",
    "svg.hashsalt": "gaslib",
    "text.parse_math": False,  # an id with $ in it is still an id
    "font.size": 9,
}
_NO_DATE: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
_DOTS_PER_INCH = 150
_ARROWHEAD = Path([(0.55, 0), (-0.4, 0.4), (-0.4, -0.4), (0.55, 0)], closed=True)


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """Jupyter shows a plain figure only once pyplot has been loaded."""
        file = io.BytesIO()
        self.savefig(file, format="png")
        return file.getvalue()


class Canvas:
    def __init__(self, width: float, height: float, rows: int) -> None:
        self.figure = _NotebookFigure((width, height), layout="constrained")
        self.panels: Any = self.figure.subplots(rows, sharex=True, squeeze=False)[:, 0]
        self.axes: Any = self.panels[0]
        self._hovers: list[str] = []
        #: The letters of its texts that no installed font has.
        self.missing_letters = ""
        #: A narrow picture, as in the column of a journal, has a shorter legend.
        self.is_wide = width > 4.5

    def title(self, text: str, font: float = 11) -> None:
        if text:
            # matplotlib's own wrapping takes what stands between dollar signs for a formula.
            letters = int(self.figure.get_figwidth() * 72 / (0.58 * font))
            self.figure.suptitle(textwrap.fill(printable(text), letters), fontsize=font)

    def hover(self, artist: Any, texts: list[str]) -> None:
        """Gives each member of a collection a text that SVG shows under the pointer.

        matplotlib can only link them, so each gets a numbered link that `render` replaces.
        """
        links = [f"#{len(self._hovers) + index}" for index in range(len(texts))]
        artist.set_urls([*links, None])  # older versions drop a link that is the only one
        self._hovers += texts

    def legend(self, handles: list[Any], font: float) -> None:
        """Below the picture, in as many columns as fit."""
        for columns in range(len(handles), 0, -1):
            legend = self.figure.legend(
                handles=handles,
                loc="outside lower center",
                ncols=columns,
                fontsize=font,
                frameon=False,
                markerscale=min(1, font / 9),
                columnspacing=1,
                handletextpad=0.5,
                handlelength=2 if self.is_wide else 1.4,
                borderpad=0,
                labelspacing=0.35,
            )
            if columns == 1 or legend.get_window_extent().width < 0.97 * self.figure.bbox.width:
                return
            legend.remove()

    def fix_layout(self) -> None:
        """Fixes the layout, so that `in_points` holds."""
        self.figure.draw_without_rendering()
        self.figure.set_layout_engine("none")

    def in_points(self, points: list[tuple[float, float]]) -> Any:
        return self.axes.transData.transform(points) * 72 / self.figure.dpi

    def arrowheads(self, places: list[tuple[tuple[float, float], float]], **style: Any) -> None:
        """Each at a point, and at an angle."""
        if places:
            points, angles = zip(*places, strict=True)
            heads = self.axes.scatter(*zip(*points, strict=True), linewidths=0, **style)
            heads.set_paths([_ARROWHEAD.transformed(Affine2D().rotate(angle)) for angle in angles])

    def plain_figure(self) -> Figure:
        """Return the figure without the links that only `render` can turn into texts."""
        for collection in self.axes.collections:
            collection.set_urls([None])
        return self.figure

    def choose_fonts(self) -> None:
        """Add installed fonts for the letters that the usual one lacks."""
        texts = self.figure.findobj(Text)
        missing = set("".join(text.get_text() for text in texts if not text.get_text().isascii()))
        families = []
        usual = font_manager.findfont(font_manager.FontProperties())
        others = (
            font.fname for font in font_manager.fontManager.ttflist if "Last" not in font.name
        )
        for path in dict.fromkeys([usual, *sorted(others)]) if missing else ():
            with suppress(OSError, RuntimeError):
                font = font_manager.get_font(path)
                if found := {letter for letter in missing if ord(letter) in font.get_charmap()}:
                    families.append(font.family_name)
                    missing -= found | {"\n"}
            if not missing:
                break
        for text in texts if families[1:] else ():
            text.set_fontfamily(families)
        self.missing_letters = "".join(sorted(missing - {"\n"}))

    def render(self, picture: str) -> bytes:
        if picture != "svg":
            self.plain_figure()
        file = io.BytesIO()
        with _own_style():
            self.figure.savefig(
                file, format=picture, dpi=_DOTS_PER_INCH, metadata=_NO_DATE[picture]
            )
        return self._with_titles(file.getvalue()) if picture == "svg" else file.getvalue()

    def _with_titles(self, svg: bytes) -> bytes:
        root = etree.fromstring(svg, etree.XMLParser(no_network=True, resolve_entities=False))
        for link in list(root.iter(f"{_SVG}a")):
            title = etree.Element(f"{_SVG}title")
            title.text = printable(self._hovers[int(str(link.get(_HREF))[1:])])
            link.tag = f"{_SVG}g"
            link.attrib.clear()
            link.insert(0, title)
        return etree.tostring(root, xml_declaration=True, encoding="UTF-8") + b"\n"


@contextmanager
def _own_style() -> Iterator[None]:
    """The user's matplotlibrc has no say."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # such as a glyph that the font lacks
        yield


@contextmanager
def canvas(width: float, height: float, rows: int = 1) -> Iterator[Canvas]:
    """Give a canvas of this size in inches to draw on."""
    with _own_style():
        page = Canvas(width, height, rows)
        yield page
        page.choose_fonts()


# Names beside their marks, each where it covers the least.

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


# The parts of a static picture that explain it: the scale of colours, and the marks.

_CUT_ENDS = {
    (False, False): "neither",
    (True, False): "min",
    (False, True): "max",
    (True, True): "both",
}


def add_scale(
    page: Canvas, state: StateStyle, colouring: Colouring | None, size: float, font: float
) -> list[Any]:
    """Gives the entries for the legend that explain the state."""
    if colouring:
        scale = ScalarMappable(Normalize(*colouring.span), ListedColormap(PALETTE))
        extend = _CUT_ENDS[colouring.is_cut]
        bar = page.figure.colorbar(
            scale, ax=page.axes, shrink=0.7, aspect=25, pad=0.01, extend=extend
        )
        bar.set_label(printable(with_unit(colouring.label, colouring.unit)), fontsize=font)
        bar.ax.tick_params(labelsize=font)
        bar.ax.ticklabel_format(useOffset=False)
    handles = []
    if state.largest_flow:
        look: Any = {"linewidth": WIDEST * size, "solid_capstyle": "butt"}
        handles.append(
            Line2D(
                [],
                [],
                color="#777777",
                label=flow_text(state.largest_flow, state.units.flow),
                **look,
            )
        )
    if state.has_closed_arcs:
        handles.append(Line2D([], [], color=UNKNOWN, linestyle=":", label="closed"))
    return handles


def draw_marks(page: Canvas, marks: Sequence[Mark], places: Places, size: float) -> list[Any]:
    """An outline round each marked node or arc. Gives the entries for the legend, with the ids."""
    handles = []
    for mark in (mark for mark in marks if mark.ghost):
        look: Any = {"color": GHOST.colour, "linestyle": "--", "linewidth": 2 * max(size, 0.6)}
        line = LineCollection([places.courses[mark.ids[0]]], zorder=1.8, **look)
        page.hover(page.axes.add_collection(line), [mark.text])
        handles = [Line2D([], [], label=GHOST.label, **look)]
    for style in MARK_STYLES:
        texts: dict[str, list[str]] = {}
        for mark in (mark for mark in marks if mark.style is style and not mark.ghost):
            for name in mark.ids:
                texts.setdefault(name, []).append(mark.text)
        if not texts:
            continue
        points = [places.points.get(name) or middle_of(places.courses[name])[0] for name in texts]
        outlines = page.axes.scatter(
            *zip(*points, strict=True),
            s=(1100 if style.marker == "*" else 450) * max(size, 0.6),
            marker=style.marker,
            facecolors="none",
            edgecolors=style.colour,
            linewidths=2 * max(size, 0.6),
            zorder=7.5,
        )
        page.hover(
            outlines, [f"{style.label}: {listed(of_element, 3)}" for of_element in texts.values()]
        )
        label = printable(f"{style.label}: {listed(texts, 2)}" if page.is_wide else style.label)
        look = {
            "marker": style.marker,
            "mfc": "none",
            "mew": 1.3,
            "markersize": 11,
            "linestyle": "",
        }
        handles.append(Line2D([], [], color=style.colour, label=label, **look))
    return handles
