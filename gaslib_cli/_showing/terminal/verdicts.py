"""A verdict as text, and its state as short tables."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from ..._data.format.quantities import FLOW, POWER_FLOW, VOLUME_FLOW
from ..._data.instance.mixing import PROPERTY_NAMES, differ
from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT, Network
from ..._data.records import Record
from ..._data.records.results import FAILED, FEASIBLE, INFEASIBLE, UNDECIDED, VIOLATED
from ..._data.typed.numbers import clock
from ..._data.units.catalog import resolve
from ..._errors import counted
from ..._physics.devices.modes import ACTIVE
from ..._physics.problems.problem import Problem
from ..._physics.states.answer_units import AnswerUnits
from ..._physics.states.state import State, tight_bounds
from ..._physics.states.state_rules import PRESSURE_BOUND
from .screen import Screen, figure

_MOST_ROWS, _MOST_LOWEST = 12, 3


_NUMBER = r"(?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]\d+)?"
_NUMBERS = rf"(?P<numbers>{_NUMBER}(?: (?:to|and) {_NUMBER})?)"


_WITH_UNIT = rf"{_NUMBERS} (?:{FLOW_UNIT}|barg?|[kM]W|%)(?!\w)"
_BARE_NUMBER = r"(?<![\w:.-])-?\d+(?![\w-])"


def _converted(numbers: str, convert: Callable[[float], float]) -> str:
    return re.sub(_NUMBER, lambda number: figure(convert(float(number[0]))), numbers)


class TextUnits(NamedTuple):
    """The units of the text about one net."""

    network: Network
    chosen: AnswerUnits

    @property
    def is_gauge(self) -> bool:
        return self.chosen.is_gauge

    @property
    def pressure_unit(self) -> str:
        return self.chosen.pressure

    @property
    def flow_unit(self) -> str:
        short = self.chosen.flow.replace("m_cube", "m3").replace("_per_hour", "/h")
        return short.replace("_per_", "/").replace("1000m", "1000 m")

    def sentence(self, text: str) -> str:
        """Return a message with its numbers in these units, as far as they say where they are.

        A gauge needs a height, and a power or mass flow needs the gas. Where those differ from
        place to place, the number stays as it is. A number without a unit is in that of the others,
        so then those stay too, and get their new value in brackets.
        """
        gases = list(self.network.gases.values())
        is_volume = resolve(self.chosen.flow, FLOW).dimension == VOLUME_FLOW
        has_one_gas = not any(differ(gases, name) for name in PROPERTY_NAMES)

        has_bare_number = re.search(_BARE_NUMBER, re.sub(_WITH_UNIT, "", text))

        def shown(old: str, new: str) -> str:
            return f"{old} [{new}]" if has_bare_number else new

        def flow(found: re.Match[str]) -> str:
            old = f"{found['numbers']} (1000 m3/h)"
            if self.chosen.flow == FLOW_UNIT or not (is_volume or has_one_gas):
                return old
            if found.string[: found.start()].endswith(f" {self.flow_unit} ("):  # it has both
                return old
            convert = partial(self.chosen.flow_of, gas=self.network.mean_gas)
            return shown(old, f"{_converted(found['numbers'], convert)} {self.flow_unit}")

        def pressure(found: re.Match[str]) -> str:
            convert = partial(self.chosen.pressure_at, height=0)
            return shown(found[0], f"{_converted(found['numbers'], convert)} {self.pressure_unit}")

        text = re.sub(rf"{_NUMBERS} {FLOW_UNIT}\b", flow, text)
        if self.is_gauge or self.pressure_unit == PRESSURE_UNIT:
            return text
        return re.sub(rf"{_NUMBERS} {PRESSURE_UNIT}\b", pressure, text)

    def pressure(self, absolute: float, node: str) -> float:
        return self.chosen.pressure_at(absolute, self.network.height_at(node))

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
    shown = {each["id"]: each for each in units.chosen.states(by_id.values(), units.network)}
    unit = units.pressure_unit
    for kind, title in (("compressorStation", "station"), ("controlValve", "regulator")):
        arcs = [arc for arc in problem.network.arcs.values() if arc.kind == kind]
        rows = []
        for arc in sorted(arcs, key=lambda each: state.modes.get(each.id) != ACTIVE):
            if arc_state := state.of_arc(arc):
                mode = " ".join(filter(None, (arc_state.mode, arc_state.configuration)))
                flow = figure(round(shown[arc.id]["flow"]["value"], 2) + 0.0)
                ends = map(units.pressure_text, arc_state[:2], (arc.tail, arc.head))
                rows.append([arc.id, mode, flow, *ends])
        _table(
            screen, [title, "mode", units.flow_unit, f"in, {unit}", f"out, {unit}"], rows, "llrrr"
        )
    machines = (record for record in records if record["kind"] == "machine")
    rows = [_machine_row(machine, by_id[machine["station"]]) for machine in machines]
    _table(screen, ["machine", "ratio", "1/min", "power, kW", "in diagram"], rows, "lrrrl")
    if units.chosen.flow != FLOW_UNIT:
        _show_exchange(
            screen, [(by_id[name], shown[name]) for name in problem.network.boundary], units
        )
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


def _show_exchange(
    screen: Screen, states: Sequence[tuple[Record, Record]], units: TextUnits
) -> None:
    """Show what enters and leaves. Each state comes as it is, and in the units of the text."""
    flowing = [pair for pair in states if pair[0]["flow"]["value"]]
    flowing.sort(key=lambda pair: (pair[0]["of"] != "source", -abs(pair[1]["flow"]["value"])))
    rows = [
        [
            state["id"],
            state["of"],
            figure(shown["flow"]["value"], 5),
            figure(state["flow"]["value"], 5),
            units.pressure_text(state["pressure"]["value"], state["id"]),
        ]
        for state, shown in flowing
    ]
    unit = units.flow_unit + ", gross" * (resolve(units.chosen.flow, FLOW).dimension == POWER_FLOW)
    _table(screen, ["node", "", unit, "1000 m3/h", units.pressure_unit], rows, "llrrr")


def show_run(screen: Screen, verdict: Record, findings: Sequence[Record], units: TextUnits) -> None:
    rows = [
        [
            name,
            figure(linepack["value"] / 1000, 6),
            _energy(linepack["energy"]),
            clock(linepack["time"]),
        ]
        for name, linepack in verdict.get("linepack", {}).items()
    ]
    _table(screen, ["linepack", "1000 m3", "MWh", "time"], rows, "lrrr")
    rows = [[name, _energy(energy)] for name, energy in verdict.get("energy", {}).items()]
    _table(screen, ["energy", "MWh"], rows, "lr")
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


def _energy(quantity: Record | None) -> str:
    return figure(quantity["value"] if quantity else None)


def _show_findings(screen: Screen, findings: Sequence[Record], units: TextUnits) -> None:
    for finding in findings[:_MOST_ROWS]:
        message = units.sentence(finding["message"])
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


# One verdict as text.

_STYLES = {FEASIBLE: "green", INFEASIBLE: "bold red", UNDECIDED: "yellow"}
_STYLES |= {VIOLATED: "yellow", FAILED: "bold red"}


def show_verdict(screen: Screen, verdict: Record, prefix: str, units: TextUnits) -> None:
    """`prefix` is what the names of all files start with."""
    status = verdict["status"]
    name = verdict["scenario"]
    file = verdict["file"].removeprefix(prefix)
    scenario = "" if name in file else f"  {name}"
    physics = f"  {verdict['model']['physics']} physics"
    screen.line((status.ljust(10), _STYLES[status]), "  ", file, (scenario + physics, "dim"))
    has_imbalance = any(each["flow"]["value"] for each in verdict.get("imbalances", ()))
    has_more = has_imbalance or verdict.get("objective") or verdict.get("outsideDiagram")
    if status != FEASIBLE or has_more:
        screen.paragraph(units.sentence(verdict["reason"]), indent=2)
    for missed in verdict.get("missedSetPoints", ()):
        screen.paragraph(units.sentence(missed["reason"]), indent=2)
    for warning in verdict.get("warnings", ()):
        screen.paragraph(("warning: ", "yellow"), warning, indent=2)
