"""A state as short tables: stations, regulators, machines, and the bounds that are tight."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..._data.format.quantities import POWER, POWER_FLOW
from ..._data.records import Record
from ..._data.typed.typed_quantities import is_unit_of
from ..._data.typed.typed_times import clock
from ..._errors import counted
from ..._physics.checks.state_rules import PRESSURE_BOUND
from ..._physics.gases.gas import BAR, NORMAL_PRESSURE
from ..._physics.problems.problem import Problem
from ..._physics.states.state import State, tight_bounds
from ..._physics.switching.modes import ACTIVE
from .screen import Screen, figure

_MOST_ROWS = 12


class TextUnits(NamedTuple):
    """Text has MW and barg if the input had them. Records always have bar and 1000 m3/h."""

    is_gauge: bool
    has_powers: bool

    @classmethod
    def of(cls, problem: Problem, typed_units: Collection[str]) -> "TextUnits":
        """`typed_units` are those of the settings and the schedule."""
        units = {*typed_units, *problem.network.limit_units.values()}
        has_powers = any(dimension == POWER_FLOW for dimension, _ in problem.amounts.values())
        has_powers |= any(is_unit_of(unit, POWER) for unit in typed_units if unit)
        return cls(any(unit.lower().endswith("barg") for unit in units), has_powers)

    @property
    def pressure_unit(self) -> str:
        return "barg" if self.is_gauge else "bar"

    def pressure(self, absolute: float) -> float:
        return absolute - NORMAL_PRESSURE / BAR if self.is_gauge else absolute

    def pressure_text(self, absolute: float) -> str:
        """To a hundredth of a bar, or to four digits in a net of millibars."""
        pressure = self.pressure(absolute)
        return figure(round(pressure, 2 if pressure > 1 else 4) + 0.0)


def show_state(
    screen: Screen, problem: Problem, records: Sequence[Record], units: TextUnits
) -> None:
    by_id = {record["id"]: record for record in records if record["kind"] == "state"}
    state = State.of(by_id)
    unit = units.pressure_unit
    for kind, title in (("compressorStation", "station"), ("controlValve", "regulator")):
        arcs = [arc for arc in problem.network.arcs.values() if arc.kind == kind]
        rows = []
        for arc in sorted(arcs, key=lambda each: state.modes.get(each.id) != ACTIVE):
            if arc_state := state.of_arc(arc):
                mode = " ".join(filter(None, (arc_state.mode, arc_state.configuration)))
                flow = figure(round(arc_state.flow, 2) + 0.0)
                rows.append([arc.id, mode, flow, *map(units.pressure_text, arc_state[:2])])
        _table(screen, [title, "mode", "1000 m3/h", f"in, {unit}", f"out, {unit}"], rows, "llrrr")
    rows = [_machine_row(record) for record in records if record["kind"] == "machine"]
    _table(screen, ["machine", "ratio", "1/min", "power, kW", "in diagram"], rows, "lrrrl")
    if units.has_powers:
        _show_powers(screen, [by_id[name] for name in problem.network.boundary], units)
    rows = [
        [name, figure(units.pressure(state.pressures[name]), 5), f"at its {side} bound"]
        for name, side in tight_bounds(problem.pressures, state.pressures).items()
    ]
    _table(screen, ["node", unit, ""], rows, "lrl")
    _show_findings(screen, [record for record in records if record["kind"] == "finding"], units)


def _show_powers(screen: Screen, states: Sequence[Record], units: TextUnits) -> None:
    flowing = [state for state in states if state.get("power") and state["flow"]["value"]]
    flowing.sort(key=lambda each: (each["of"] != "source", -abs(each["power"]["value"])))
    rows = [
        [
            each["id"],
            each["of"],
            figure(each["power"]["value"], 5),
            figure(each["flow"]["value"], 5),
            units.pressure_text(each["pressure"]["value"]),
        ]
        for each in flowing
    ]
    _table(screen, ["node", "", "MW, gross", "1000 m3/h", units.pressure_unit], rows, "llrrr")


def show_run(screen: Screen, verdict: Record, findings: Sequence[Record], units: TextUnits) -> None:
    rows = [
        [name, figure(linepack["value"] / 1000, 6), clock(linepack["time"])]
        for name, linepack in verdict.get("linepack", {}).items()
    ]
    _table(screen, ["linepack", "1000 m3", "time"], rows, "lrr")
    rows = [
        [each["id"], figure(units.pressure(each["pressure"]["value"]), 5), clock(each["time"])]
        for each in verdict.get("lowestPressures", ())
    ]
    _table(screen, ["lowest pressure", units.pressure_unit, "time"], rows, "lrr")
    _show_findings(screen, findings, units)


def _show_findings(screen: Screen, findings: Sequence[Record], units: TextUnits) -> None:
    for finding in findings[:_MOST_ROWS]:
        message = finding["message"]
        if units.is_gauge and finding["code"] == PRESSURE_BOUND.code and finding.get("worst"):
            message += f". That is {figure(units.pressure(finding['worst']['value']), 5)} barg"
        screen.paragraph((f"[{finding['code']}] ", "red"), message, indent=2)
    if len(findings) > _MOST_ROWS:
        screen.paragraph(
            (f"and {counted(len(findings) - _MOST_ROWS, 'more finding')}", "dim"), indent=2
        )


def _machine_row(machine: Record) -> list[str]:
    name = "/".join(filter(None, (machine["station"], machine["id"])))
    numbers = [
        figure(machine[field] and machine[field]["value"], 4) for field in ("speed", "power")
    ]
    within = {True: "yes", False: "no", None: "-"}[machine["withinDiagram"]]
    return [name, figure(machine["ratio"], 4), *numbers, within]


def _table(screen: Screen, headings: list[str], rows: list[list[str]], alignment: str) -> None:
    if len(rows) > _MOST_ROWS:
        rows = [*rows[:_MOST_ROWS], [f"and {len(rows) - _MOST_ROWS:,} more"]]
    if rows:
        screen.table(headings, rows, alignment, indent=2)
