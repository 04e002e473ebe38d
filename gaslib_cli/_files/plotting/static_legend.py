"""The parts of a static picture that explain it: the scale of colours, and the marks."""

from collections.abc import Sequence
from typing import Any

from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D

from ..._errors import listed, printable
from .canvas import Canvas
from .colourings import PALETTE, UNKNOWN, Colouring
from .marks import Mark
from .places import Places, middle_of
from .state_style import WIDEST, StateStyle, flow_text
from .style import GHOST, MARK_STYLES, with_unit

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
