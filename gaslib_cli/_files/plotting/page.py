"""One HTML file with a map that can be explored. It holds Bokeh's script, and needs no network.

This module sets up empty Bokeh figures, and `script/` fills them from the data. Text from files
reaches the page only as JSON, and the script shows it only as text.
"""

import html
from collections.abc import Sequence
from importlib.resources import files
from string import Template
from typing import Any

import orjson
from bokeh.embed import json_item
from bokeh.models import ColumnDataSource, PanTool, WheelZoomTool
from bokeh.plotting import figure

from ..._data.instance.scene import Scene
from .look import Look
from .page_data import page_data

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
    # Without a "<", no text can end the script element that holds the data.
    as_json = orjson.dumps(data, option=orjson.OPT_NON_STR_KEYS).decode().replace("<", "\\u003c")
    page = Template((package / "page.html").read_text(encoding="utf-8")).substitute(
        title=html.escape(data["cases"][data["firstCase"]]["title"]),
        bokeh=(files("bokeh") / "server/static/js/bokeh.min.js").read_text(encoding="utf-8"),
        data=as_json,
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
