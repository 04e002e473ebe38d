"""A state as short tables: stations, regulators, machines, and the bounds that are tight."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ..._data.format.quantities import POWER, POWER_FLOW
from ..._data.instance.network import PRESSURE_UNIT, Network
from ..._data.records import Record
from ..._data.typed.typed_quantities import is_unit_of
from ..._data.typed.typed_times import clock
from ..._data.units.gauges import is_gauge, shown_pressure
from ..._errors import counted
from ..._physics.checks.state_rules import PRESSURE_BOUND
from ..._physics.problems.problem import Problem
from ..._physics.states.state import State, tight_bounds
from ..._physics.switching.modes import ACTIVE
from .screen import Screen, figure

_MOST_ROWS, _MOST_LOWEST = 12, 3


class TextUnits(NamedTuple):
    """Text has MW and a gauge unit if the input had them. Records have bar and 1000 m3/h."""

    network: Network
    pressure_unit: str
    has_powers: bool

    @classmethod
    def of(cls, problem: Problem, typed_units: Collection[str]) -> "TextUnits":
        """`typed_units` are those of the settings and the schedule."""
        network = problem.network
        typed = sorted(filter(None, typed_units))
        has_powers = any(dimension == POWER_FLOW for dimension, _ in problem.amounts.values())
        has_powers |= any(is_unit_of(unit, POWER) for unit in typed)
        gauge_unit = next(filter(is_gauge, typed), network.gauge_unit)
        return cls(network, gauge_unit or PRESSURE_UNIT, has_powers)

    @property
    def is_gauge(self) -> bool:
        return self.pressure_unit != PRESSURE_UNIT

    def pressure(self, absolute: float, node: str) -> float:
        return shown_pressure(absolute, self.pressure_unit, self.network.height_at(node))

    def pressure_text(self, absolute: float, node: str) -> str:
        """To a hundredth of the unit, or to four digits below 1."""
        pressure = self.pressure(absolute, node)
        return figure(round(pressure, 2 if pressure > 1 else 4) + 0.0)


def show_gauge_limits(screen: Screen, verdict: Record, units: TextUnits) -> None:
    """The reason has the new limits in bar."""
    rows = [
        [
            limit["id"],
            limit["field"],
            *(units.pressure_text(limit[key]["value"], limit["id"]) for key in ("old", "new")),
        ]
        for limit in verdict.get("limits", ())
        if limit["id"] in units.network.nodes and limit["new"]["unit"] == PRESSURE_UNIT
    ]
    unit = units.pressure_unit
    _table(screen, ["node", "limit", f"now, {unit}", f"new, {unit}"], rows, "llrr")


def show_state(
    screen: Screen,
    problem: Problem,
    records: Sequence[Record],
    units: TextUnits,
    *,
    is_simulated: bool,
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
                ends = map(units.pressure_text, arc_state[:2], (arc.tail, arc.head))
                rows.append([arc.id, mode, flow, *ends])
        _table(screen, [title, "mode", "1000 m3/h", f"in, {unit}", f"out, {unit}"], rows, "llrrr")
    machines = (record for record in records if record["kind"] == "machine")
    rows = [_machine_row(machine, by_id[machine["station"]]) for machine in machines]
    _table(screen, ["machine", "ratio", "1/min", "power, kW", "in diagram"], rows, "lrrrl")
    if units.has_powers:
        _show_powers(screen, [by_id[name] for name in problem.network.boundary], units)
    readings = {name: units.pressure(pressure, name) for name, pressure in state.pressures.items()}
    remarks = {}
    if is_simulated:
        lowest = sorted(readings, key=readings.__getitem__)[:_MOST_LOWEST]
        remarks = dict.fromkeys(lowest, "") | {lowest[0]: "the lowest"}
    for name, side in tight_bounds(problem.pressures, state.pressures).items():
        is_beyond = problem.pressures[name].excess(state.pressures[name]) > problem.bound_tolerance(
            state.pressures[name]
        )
        remarks[name] = f"{'beyond' if is_beyond else 'at'} its {side} bound"
    rows = [[name, figure(readings[name], 5), remark] for name, remark in remarks.items()]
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
            units.pressure_text(each["pressure"]["value"], each["id"]),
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
        [
            each["id"],
            figure(units.pressure(each["pressure"]["value"], each["id"]), 5),
            clock(each["time"]),
        ]
        for each in verdict.get("lowestPressures", ())
    ]
    _table(screen, ["lowest pressure", units.pressure_unit, "time"], rows, "lrr")
    _show_findings(screen, findings, units)


def _show_findings(screen: Screen, findings: Sequence[Record], units: TextUnits) -> None:
    for finding in findings[:_MOST_ROWS]:
        message = finding["message"]
        if units.is_gauge and finding["code"] == PRESSURE_BOUND.code and finding.get("worst"):
            reading = units.pressure(finding["worst"]["value"], finding["id"])
            message += f". That is {figure(reading, 5)} {units.pressure_unit}"
        screen.paragraph((f"[{finding['code']}] ", "red"), message, indent=2)
    if len(findings) > _MOST_ROWS:
        screen.paragraph(
            (f"and {counted(len(findings) - _MOST_ROWS, 'more finding')}", "dim"), indent=2
        )


def _machine_row(machine: Record, station: Record) -> list[str]:
    name = "/".join(filter(None, (machine["station"], machine["id"])))
    numbers = [
        figure(machine[field] and machine[field]["value"], 4) for field in ("speed", "power")
    ]
    if not machine["power"] and not machine["id"] and station.get("power"):  # it is ideal
        numbers[1] = figure(1000 * station["power"]["value"], 4)
    within = {True: "yes", False: "no", None: "-"}[machine["withinDiagram"]]
    return [name, figure(machine["ratio"], 4), *numbers, within]


def _table(screen: Screen, headings: list[str], rows: list[list[str]], alignment: str) -> None:
    if len(rows) > _MOST_ROWS:
        rows = [*rows[:_MOST_ROWS], [f"and {len(rows) - _MOST_ROWS:,} more"]]
    if rows:
        screen.table(headings, rows, alignment, indent=2)
