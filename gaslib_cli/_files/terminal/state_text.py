"""A state as short tables: stations, regulators, machines, and the bounds that are tight."""

from collections.abc import Sequence

from ..._data.instance.elements import ActiveArc
from ..._data.records import Record
from ..._data.typed.typed_times import clock
from ..._errors import counted
from ..._physics.modes import ACTIVE
from ..._physics.problem import Problem
from ..._physics.state import State, tight_bounds
from .screen import Screen, figure

_MOST_ROWS = 12


def show_state(screen: Screen, problem: Problem, records: Sequence[Record]) -> None:
    state = State.of({each["id"]: each for each in records if each["kind"] == "state"})
    for kind, title in (("compressorStation", "station"), ("controlValve", "regulator")):
        arcs = [
            a for a in problem.network.arcs.values() if isinstance(a, ActiveArc) and a.kind == kind
        ]
        rows = []
        for arc in sorted(arcs, key=lambda each: state.modes.get(each.id) != ACTIVE):
            if own := state.of_arc(arc):
                mode = " ".join(filter(None, (own.mode, own.configuration)))
                rows.append(
                    [arc.id, mode, *(figure(round(n, 2) + 0.0) for n in (own.flow, *own[:2]))]
                )
        _table(screen, [title, "mode", "1000 m3/h", "in, bar", "out, bar"], rows, "llrrr")
    rows = [_machine_row(each) for each in records if each["kind"] == "machine"]
    _table(screen, ["machine", "ratio", "1/min", "power, kW", "in diagram"], rows, "lrrrl")
    rows = [
        [name, figure(state.pressures[name], 5), f"at its {side} bound"]
        for name, side in tight_bounds(problem.pressures, state.pressures).items()
    ]
    _table(screen, ["node", "bar", ""], rows, "lrl")
    _show_findings(screen, [each for each in records if each["kind"] == "finding"])


def show_run(screen: Screen, verdict: Record, findings: Sequence[Record]) -> None:
    rows = [
        [name, figure(own["value"] / 1000, 6), clock(own["time"])]
        for name, own in verdict.get("linepack", {}).items()
    ]
    _table(screen, ["linepack", "1000 m3", "time"], rows, "lrr")
    rows = [
        [each["id"], figure(each["pressure"]["value"], 5), clock(each["time"])]
        for each in verdict.get("lowestPressures", ())
    ]
    _table(screen, ["lowest pressure", "bar", "time"], rows, "lrr")
    _show_findings(screen, findings)


def _show_findings(screen: Screen, findings: Sequence[Record]) -> None:
    for finding in findings[:_MOST_ROWS]:
        screen.paragraph((f"[{finding['code']}] ", "red"), finding["message"], indent=2)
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
