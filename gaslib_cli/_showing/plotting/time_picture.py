"""Pressures, flows, gases and the linepack over the time of one run, or of several."""

import math
from array import array
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from matplotlib.lines import Line2D

from ..._data.instance.scenario import Scene
from ..._data.records.results import time_of
from ..._errors import GaslibError, did_you_mean, printable, quoted
from ..._physics.gases.physics import ORIGIN
from ..._physics.states.answer_units import AnswerUnits
from .canvas import Canvas, canvas
from .colourings import fields_in, label_of, number_in, pressure_bounds, unit_of_field
from .style import Look, title_of, with_unit

#: By run. With only one run, they tell the ids apart without their colours.
_LINES: tuple[Any, ...] = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))
_AT_END: dict[str, Any] = {"linestyle": ":"}
_BOUND: dict[str, Any] = {"linestyle": (0, (1, 3)), "linewidth": 1}
_MOST_SHARES = 3
#: As a share of the values. In a narrower axis, the solver's rounding would look like a swing.
_LEAST_SPAN = 0.005
#: By id and field, the values at the times of a run.
_Curves = dict[tuple[str, str], "array[float]"]


def draw_runs(scenes: Sequence[Scene], ids: Sequence[str], look: Look) -> Canvas:
    """An arc is drawn with the pressures and the gases at its ends."""
    network = scenes[0].network
    for name in (name for name in ids if name not in network.nodes and name not in network.arcs):
        hint = did_you_mean(name, [*network.nodes, *network.arcs])
        raise GaslibError(f"there is no node or arc {quoted(name)}{hint}", network.file)
    scenes = [scene for scene in scenes if scene.run]
    if not scenes:
        raise GaslibError("--id draws a run over time; give it the output of gaslib transient")
    if len(scenes) > len(_LINES):
        raise GaslibError(f"--id compares at most {len(_LINES)} runs; pick some with --scenario")
    arcs = [network.arcs[name] for name in ids if name in network.arcs]
    names = list(dict.fromkeys([*ids, *(end for arc in arcs for end in (arc.tail, arc.head))]))
    units = look.units_for(scenes[0])
    curves = [_curves(scene, names, units) for scene in scenes]
    panels = {"pressure": names, "flow": ids, "speed": ids} | dict.fromkeys(_shares(curves), names)
    panels = {
        field: among
        for field, among in panels.items()
        if any((name, field) in each for name in among for each in curves)
    }
    width, height = look.size or (8, 1.9 * len(panels) + 2.8)
    font = min(max(1.3 * width, 6), 9)
    with canvas(width, height, len(panels) + 1) as page:
        legend: dict[str, Any] = {
            name: {"color": f"C{place % 10}"}
            | ({} if scenes[1:] else {"linestyle": _LINES[place % 3]})
            for place, name in enumerate(names)
        }
        styles = dict(legend)
        for scene, of_run, line in zip(scenes, curves, _LINES, strict=False):
            hours = [time / 3600 for time in scene.run]
            for axes, (field, among) in zip(page.panels, panels.items(), strict=False):
                for name in (name for name in among if (name, field) in of_run):
                    style: Any = {"linestyle": line, "linewidth": font / 6} | styles[name]
                    axes.plot(hours, of_run[name, field], **style)
                    if field == "flow" and (name, "flowOut") in of_run:
                        axes.plot(hours, of_run[name, "flowOut"], **style | _AT_END)
                        legend["flow at the pipe's end"] = {"color": "#555555"} | _AT_END
            linepacks = [scene.linepacks.get(time, 0) / 1000 for time in scene.run]
            page.panels[-1].plot(
                hours, linepacks, color="black", linestyle=line, linewidth=font / 6
            )
            if scenes[1:]:
                legend[_name_of(scene, scenes) + " "] = {"color": "black", "linestyle": line}
        if "pressure" in panels and _draw_bounds(page.axes, scenes[0], styles, units):
            legend["pressure bound"] = {"color": "#555555"} | _BOUND
        labels = [(label_of(field), unit_of_field(field, units)) for field in panels]
        for axes, (label, unit) in zip(
            page.panels, [*labels, ("linepack", "1000 m_cube")], strict=True
        ):
            text = printable(with_unit(label, unit))
            axes.set_ylabel(text if page.is_wide else text.replace(" [", "\n["), fontsize=font)
            axes.grid(color="#eeeeee")
            axes.margins(x=0)
            axes.tick_params(labelsize=font)
            axes.ticklabel_format(useOffset=False)
            low, high = axes.get_ylim()
            room = max(_LEAST_SPAN * abs(high) - (high - low), 0) / 2
            axes.set_ylim(low - room, high + room)
        page.panels[-1].set_xlabel("time [h]", fontsize=font)
        page.figure.align_ylabels()
        handles: Any = legend.items()
        page.legend(
            [Line2D([], [], label=printable(name), **style) for name, style in handles], font
        )
        shared = scenes[0]._replace(run_name="", verdict=None) if scenes[1:] else scenes[0]
        is_one_scenario = len({scene.scenario_file for scene in scenes}) == 1
        page.title(look.titled(title_of(shared) if is_one_scenario else network.title), 1.2 * font)
    return page


def _curves(scene: Scene, names: Sequence[str], units: AnswerUnits) -> _Curves:
    curves: _Curves = {}
    records = (record for state, _ in scene.run.values() for record in state.values())
    for place, (_, shown) in enumerate(groupby(units.states(records, scene.network), time_of)):
        state = {record["id"]: record for record in shown}
        for name in names:
            record = state.get(name, {})
            for field in fields_in(record):
                if (name, field) not in curves:
                    before = 0 if field.startswith(ORIGIN) else math.nan
                    curves[name, field] = array("d", [before]) * len(scene.run)
                value = number_in(record, field)
                curves[name, field][place] = math.nan if value is None else value
    return curves


def _shares(curves: Sequence[_Curves]) -> list[str]:
    """The largest source is left out, as its share follows from the others."""
    totals = defaultdict[str, float](float)
    for (_, field), values in (pair for of_run in curves for pair in of_run.items()):
        if field.startswith(ORIGIN):
            totals[field] += sum(values)
    return sorted(totals, key=totals.__getitem__, reverse=True)[1 : _MOST_SHARES + 1]


def _name_of(scene: Scene, scenes: Sequence[Scene]) -> str:
    is_one_scenario = len({(scene.scenario_file, scene.scenario_id) for scene in scenes}) == 1
    return scene.run_name if is_one_scenario else f"{scene.scenario_id} {scene.run_name}".strip()


def _draw_bounds(axes: Any, scene: Scene, styles: dict[str, Any], units: AnswerUnits) -> bool:
    """Those that are within the picture. Says whether there are any."""
    low, high = axes.get_ylim()
    bounds = pressure_bounds(scene)
    ends = ((name, end) for name in styles for end in bounds.get(name, ()))
    readings = ((name, units.pressure_at(end, scene.network.height_at(name))) for name, end in ends)
    shown = [(name, end) for name, end in readings if low < end < high]
    for name, pressure in shown:
        axes.axhline(pressure, **styles[name] | _BOUND)
    return bool(shown)
