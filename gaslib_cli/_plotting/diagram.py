"""A turbo compressor's characteristic diagram."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from .._analysis.fits import biquadratic, coefficients, measurements, quadratic
from .._errors import GaslibError, did_you_mean, listed, printable, quoted
from .._format.table import MACHINES
from .._records import Record, element_of, error_at
from .._units.values import field_in
from .canvas import Canvas, canvas

_TURBO = MACHINES["turboCompressor"]
_FITS = {"n_isoline": 9, "eta_ad_isoline": 9, "surgeline": 3, "chokeline": 3}
_SPEED_LINES = 6
_FINE = 121
_SPEED, _EFFICIENCY, _SURGE, _CHOKE = "black", "#1f5fd0", "#d02020", "#e08a00"


def draw_diagram(records: list[Record], name: str, picture: str) -> bytes:
    station, machine = _find(records, name)
    fits = {fit: coefficients(machine, _TURBO, fit) or [] for fit in _FITS}
    slowest, fastest = (field_in(machine, _TURBO, key) for key in ("speedMin", "speedMax"))
    if slowest is None or fastest is None or any(len(fits[f]) != n for f, n in _FITS.items()):
        raise error_at(
            station, f"{machine['id']} lacks a speed limit or coefficients; see gaslib validate"
        )
    speeds = np.linspace(slowest, fastest, _FINE)
    spans = [_operating_span(fits, speed) for speed in speeds]
    if sum(span is not None for span in spans) < 2:
        raise error_at(
            station, f"the fits of {machine['id']} leave no area between surge and choke line"
        )
    speeds = np.array([[speed] * _FINE for speed, span in zip(speeds, spans, strict=True) if span])
    flows = np.array([np.linspace(*span, _FINE) for span in spans if span])
    with canvas(8, 6) as page:
        legend = _draw_fits(page, fits, flows, speeds) + _draw_measurements(page, machine)
        page.axes.set_title(printable(f"{station['id']} / {machine['id']}"))
        page.axes.set_xlabel("Volumetric flow rate at the inlet [m\N{SUPERSCRIPT THREE}/s]")
        page.axes.set_ylabel("Adiabatic head [kJ/kg]")
        page.axes.use_sticky_edges = False
        page.axes.margins(0.08)
        page.axes.grid(color="#eeeeee")
        page.axes.set_axisbelow(True)
        page.figure.legend(handles=legend, loc="outside lower center", ncols=3, frameon=False)
        return page.render(picture)


def _find(records: list[Record], name: str) -> tuple[Record, Record]:
    """A station's id is enough if it has one turbo compressor."""
    machines = [
        (f"{station['id']}/{machine['id']}", kind, station, machine)
        for station in records
        if station["kind"] == "compressorStation" and element_of(station)
        for kind in MACHINES
        for machine in station.get("compressors", {}).get(kind, ())
    ]
    turbos = [each[0] for each in machines if each[1] == _TURBO.name]
    found = [each for each in machines if each[0] == name]
    found = found or [each for each in machines if each[2]["id"] == name and each[0] in turbos]
    if not machines:
        raise GaslibError("--compressor needs a cs file among the inputs")
    if len(found) > 1:
        raise GaslibError(
            f"{quoted(name)} may be {listed(f'{e[0]} in ' + e[2]['file'] for e in found)}"
        )
    if not found:
        hint = did_you_mean(name, turbos) or f"; there are {listed(turbos, 6)}"
        raise GaslibError(f"there is no turbo compressor {quoted(name)}{hint}")
    _, kind, station, machine = found[0]
    if kind != _TURBO.name:
        raise error_at(station, f"{machine['id']} is a {kind}, which has no characteristic diagram")
    return station, machine


def _operating_span(fits: dict[str, list[float]], speed: float) -> tuple[float, float] | None:
    """The first stretch of flows whose head is below the surge line and above the choke line."""
    isoline = np.array([quadratic(fits["n_isoline"][row : row + 3], speed) for row in (0, 3, 6)])
    margins = [
        np.array(fits["surgeline"]) - isoline,
        isoline - np.array(fits["chokeline"]),
        isoline,
    ]
    if not np.isfinite(margins).all():
        return None
    roots = (root for margin in margins for root in np.roots(margin[::-1]))
    edges = sorted({0.0, *(float(root.real) for root in roots if root.imag == 0 and root.real > 0)})
    for start, end in pairwise(edges):
        if all(quadratic(list(margin), (start + end) / 2) > 0 for margin in margins):
            return start, end
    return None


def _draw_fits(page: Canvas, fits: dict[str, list[float]], flows: Any, speeds: Any) -> list[Any]:
    axes = page.axes
    heads = biquadratic(fits["n_isoline"], flows, speeds)
    efficiency: Any = biquadratic(fits["eta_ad_isoline"], flows, speeds)
    grid: Any = heads
    for row in np.linspace(0, len(speeds) - 1, _SPEED_LINES).round().astype(int):
        axes.plot(flows[row], grid[row], color=_SPEED, linewidth=1)
        end = flows[row, -1], grid[row, -1]
        axes.annotate(f"{speeds[row, 0]:.0f}", end, (5, -4), textcoords="offset points", va="top")
    if np.ptp(efficiency) > 1e-9:
        contours = axes.contour(
            flows, grid, efficiency, 8, colors=_EFFICIENCY, linestyles="dashed", linewidths=0.8
        )
        axes.clabel(contours, fmt="%.3g", fontsize=8)
    surge = axes.plot(flows[:, 0], grid[:, 0], color=_SURGE, linewidth=2, label="surge line")
    choke = axes.plot(flows[:, -1], grid[:, -1], color=_CHOKE, linewidth=2, label="choke line")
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


def _draw_measurements(page: Canvas, machine: Record) -> list[Any]:
    legend = []
    for group, label, marker, colour in (
        ("characteristicDiagramMeasurements", "measurement", "+", "#666666"),
        ("surgelineMeasurements", "surge line measurement", "x", _SURGE),
    ):
        points = list(measurements(machine, _TURBO, group))
        if points:
            x, y = (
                [point[key] for point in points] for key in ("volumetricFlowrate", "adiabaticHead")
            )
            marks = page.axes.scatter(x, y, s=22, c=colour, marker=marker, linewidths=0.9, zorder=3)
            page.hover(
                marks, [", ".join(f"{k} {v:.5g}" for k, v in point.items()) for point in points]
            )
            legend.append(Line2D([], [], color=colour, marker=marker, linestyle="", label=label))
    return legend
