"""A turbo compressor's characteristic diagram."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from ..._data.instance.infrastructure import OperatingPoint, Station, TurboCompressor
from ..._data.records import Record
from ..._errors import GaslibError, did_you_mean, listed, quoted
from .canvas import Canvas, canvas
from .style import CHOKE, INSIDE, OUTSIDE, SURGE, Look

_PER_MINUTE, _KILO = 60, 1000
_SPEED_LINES = 6
_FINE = 121
_SPEED, _EFFICIENCY = "black", "#1f5fd0"


def characteristic_grid(station: Station, machine: TurboCompressor) -> tuple[Any, Any]:
    """Flows and speeds between the surge and the choke line, with one row for each speed."""
    fits = *machine.head_fit, *machine.efficiency_fit, *machine.surge_fit, *machine.choke_fit
    if not np.isfinite([*fits, machine.speed_min, machine.speed_max]).all():
        raise station.error(
            f"{machine.id} lacks a speed limit or coefficients; see gaslib validate"
        )
    speeds = np.linspace(machine.speed_min, machine.speed_max, _FINE)
    spans = [machine.flow_range(float(speed)) for speed in speeds]
    if sum(span is not None for span in spans) < 2:
        raise station.error(f"the fits of {machine.id} leave no area between surge and choke line")
    speeds = np.array([[speed] * _FINE for speed, span in zip(speeds, spans, strict=True) if span])
    flows = np.array([np.linspace(*span, _FINE) for span in spans if span])
    return flows, speeds


def speed_rows(speeds: Any) -> Any:
    return np.linspace(0, len(speeds) - 1, _SPEED_LINES).round().astype(int)


def draw_diagram(
    stations: list[Station], name: str, running: Sequence[Record], look: Look
) -> Canvas:
    """Of the `machine` records in `running`, those of this machine are drawn as points."""
    station, machine = find_machine(stations, name)
    flows, speeds = characteristic_grid(station, machine)
    of_machine = [r for r in running if (r["station"], r.get("id")) == (station.id, machine.id)]
    title = f"{os.path.basename(station.file)}: {station.id} / {machine.id}"
    if of_machine:
        scenarios = dict.fromkeys(str(record.get("scenario")) for record in of_machine)
        title += f", scenario {listed(scenarios, 2)}"
    with canvas(*(look.size or (8, 6))) as page:
        legend = _draw_fits(page, machine, flows, speeds) + _draw_measurements(page, machine)
        legend += _draw_operating_points(page, of_machine)
        page.title(look.titled(title))
        page.axes.set_xlabel("Volumetric flow rate at the inlet [m\N{SUPERSCRIPT THREE}/s]")
        page.axes.set_ylabel("Adiabatic head [kJ/kg]")
        page.axes.use_sticky_edges = False
        page.axes.margins(0.12, 0.08)
        page.axes.grid(color="#eeeeee")
        page.axes.set_axisbelow(True)
        page.legend(legend, 9)
        page.fix_layout()
        _thin_out_labels(page)
    return page


def _thin_out_labels(page: Canvas) -> None:
    """Remove the labels that would run into an earlier one. The speeds come first."""
    taken: list[Any] = []
    for text in list(page.axes.texts):
        box = text.get_window_extent().padded(1)
        if any(box.overlaps(other) for other in taken):
            text.set_visible(False)
        else:
            taken.append(box)


def find_machine(stations: list[Station], name: str) -> tuple[Station, TurboCompressor]:
    """A station's id is enough if it has one turbo compressor."""
    machines = [(f"{s.id}/{m.id}", s, m) for s in stations for m in s.machines.values()]
    turbos = [path for path, _, machine in machines if isinstance(machine, TurboCompressor)]
    found = [machine for machine in machines if machine[0] == name]
    found = found or [
        machine for machine in machines if machine[1].id == name and machine[0] in turbos
    ]
    if not machines:
        raise GaslibError("--compressor needs a cs file among the inputs")
    if len(found) > 1:
        choices = listed(f"{path} in {station.file}" for path, station, _ in found)
        raise GaslibError(f"{quoted(name)} may be {choices}")
    if not found:
        hint = did_you_mean(name, turbos) or f"; there are {listed(turbos, 6)}"
        raise GaslibError(f"there is no turbo compressor {quoted(name)}{hint}")
    _, station, machine = found[0]
    if not isinstance(machine, TurboCompressor):
        raise station.error(
            f"{machine.id} is a {machine.kind}, which has no characteristic diagram"
        )
    return station, machine


def _draw_fits(page: Canvas, machine: TurboCompressor, flows: Any, speeds: Any) -> list[Any]:
    axes = page.axes
    grid: Any = machine.head(flows, speeds) / _KILO
    efficiency: Any = machine.efficiency(flows, speeds)
    for row in speed_rows(speeds):
        axes.plot(flows[row], grid[row], color=_SPEED, linewidth=1)
        end = flows[row, -1], grid[row, -1]
        axes.annotate(
            f"{speeds[row, 0] * _PER_MINUTE:.0f}",
            end,
            (5, -4),
            textcoords="offset points",
            va="top",
        )
    if np.ptp(efficiency) > 1e-9:
        contours = axes.contour(
            flows, grid, efficiency, 8, colors=_EFFICIENCY, linestyles="dashed", linewidths=0.8
        )
        axes.clabel(contours, fmt="%.3g", fontsize=8)
    surge = axes.plot(flows[:, 0], grid[:, 0], color=SURGE.colour, linewidth=2, label=SURGE.label)
    choke = axes.plot(
        flows[:, -1],
        grid[:, -1],
        color=CHOKE.colour,
        linewidth=2,
        linestyle="dashdot",
        label=CHOKE.label,
    )
    return [
        Line2D([], [], color=_SPEED, linewidth=1, label="speed [1/min]"),
        Line2D(
            [],
            [],
            color=_EFFICIENCY,
            linewidth=0.8,
            linestyle="dashed",
            label="adiabatic efficiency",
        ),
        *surge,
        *choke,
    ]


def _describe(point: OperatingPoint) -> str:
    efficiency = "" if point.efficiency is None else f"adiabaticEfficiency {point.efficiency:.5g}, "
    return (
        f"{efficiency}speed {point.speed * _PER_MINUTE:.5g}, adiabaticHead "
        f"{point.head / _KILO:.5g}, volumetricFlowrate {point.flow:.5g}"
    )


def _draw_measurements(page: Canvas, machine: TurboCompressor) -> list[Any]:
    legend = []
    for is_surge, label, marker, colour in (
        (False, "measurement", "+", "#666666"),
        (True, "surge line measurement", "x", SURGE.colour),
    ):
        points = [point for point in machine.measurements if (point.efficiency is None) == is_surge]
        if points:
            x, y = [point.flow for point in points], [point.head / _KILO for point in points]
            marks = page.axes.scatter(x, y, s=22, c=colour, marker=marker, linewidths=0.9, zorder=3)
            page.hover(marks, list(map(_describe, points)))
            legend.append(Line2D([], [], color=colour, marker=marker, linestyle="", label=label))
    return legend


def _draw_operating_points(page: Canvas, records: Sequence[Record]) -> list[Any]:
    legend = []
    for style in (INSIDE, OUTSIDE):
        points = [r for r in records if (r.get("withinDiagram") is False) == (style is OUTSIDE)]
        points = [r for r in points if r.get("volumeFlow") and r.get("head")]
        if points:
            x, y = (
                [record[field]["value"] for record in points] for field in ("volumeFlow", "head")
            )
            marks = page.axes.scatter(
                x, y, s=70, c=style.colour, marker=style.marker, edgecolors="white", zorder=4
            )
            texts = zip(points, x, y, strict=True)
            page.hover(
                marks,
                [
                    f"operating point in {r.get('scenario')}: {v:.4g} m3/s, {h:.4g} kJ/kg"
                    for r, v, h in texts
                ],
            )
            legend.append(
                Line2D(
                    [], [], color=style.colour, marker=style.marker, linestyle="", label=style.label
                )
            )
    return legend
