"""What is marked on a map: findings, changes, and the cause and limits of a verdict."""

import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from ..._data.instance.scenario import Scene
from ..._data.records import Record
from ..._data.records.results import time_of
from ..._data.typed.numbers import clock
from ..._errors import listed
from .style import (
    BINDING,
    CAUSE,
    CHANGE,
    ERROR_MARK,
    FINDING,
    LIMIT,
    MARK_STYLES,
    OFF_DIAGRAM,
    Style,
    shown,
    with_unit_names,
)


class Mark(NamedTuple):
    style: Style
    #: The nodes and arcs that it is about. There may be none, as for a removed arc.
    ids: list[str]
    text: str
    #: Its file and line.
    place: str
    #: The record of an arc that the net does not have, if it is about one that can be drawn.
    ghost: Record | None = None
    #: In a run over time, when it is worst.
    time: float | None = None
    #: In a run, the first and the last time of each period in which it holds.
    periods: Sequence[Sequence[float]] = ()
    #: Whether it is about this scenario alone, and not about the net.
    is_of_scenario: bool = False

    def holds_at(self, time: float | None) -> bool:
        if time is None or not self.periods:
            return True
        return any(first - 1e-3 <= time <= last + 1e-3 for first, last in self.periods)

    def among(self, times: Sequence[float]) -> "Mark":
        """Return it so that a period between two written states holds at the nearer of them."""
        periods = list(self.periods)
        missed = [
            each for each in periods if not any(map(self._replace(periods=[each]).holds_at, times))
        ]
        if not (times and missed):
            return self
        nearest = [min(times, key=lambda time: max(a - time, time - b)) for a, b in missed]
        spans = listed(f"from {clock(first)} to {clock(last)}" for first, last in missed)
        text = f"{self.text} (between the written states, {spans})"
        return self._replace(text=text, periods=[*periods, *([time, time] for time in nearest)])


def ghosts_of(marks: Iterable[Mark]) -> dict[str, Record]:
    return {mark.ids[0]: mark.ghost for mark in marks if mark.ghost}


def _periods(finding: Record) -> list[list[float]]:
    """Without `periods`, a finding tells only when it began, for how long, and its worst time."""
    stated = finding.get("periods")
    with suppress(TypeError, ValueError):
        if stated:
            return [[float(first), float(last)] for first, last in stated]
    begin = time_of(finding)
    if begin is None:
        return []
    worst = time_of(finding, "worstTime") or begin
    return [[begin, begin + max((time_of(finding, "duration") or 0) - 0.01, 0)], [worst, worst]]


def marks_of(scene: Scene, beside: Sequence[Scene] = ()) -> list[Mark]:
    """Return the marks, the most important first. `beside` are all scenes of the page.

    One state of a run has only those that hold at its time.
    """
    files = {os.path.basename(each.scenario_file or "") for each in beside}

    def mark(style: Style, record: Record, names: Iterable[object], text: str) -> Mark:
        network = scene.network
        ids = [n for n in dict.fromkeys(map(str, names)) if n in network.nodes or n in network.arcs]
        place = ":".join(str(record[key]) for key in ("file", "line") if record.get(key))
        time = time_of(record, "worstTime")
        is_own = bool(record.get("scenario")) or str(record.get("file")).endswith(".scn")
        return Mark(style, ids, with_unit_names(text), place, None, time, _periods(record), is_own)

    marks = []
    verdict = scene.verdict or {}
    for each in _objects(verdict.get("cause")):
        marks.append(mark(CAUSE, each, [each.get("id")], f"{each.get('of')} {each.get('id')}"))
    for each in _objects(verdict.get("limits")):
        stated = each.get("inFile") or each
        move = (
            f"{_shown(stated.get('old'))} to {_shown(stated.get('new'))}"
            if "old" in each
            else f"by {_shown(each.get('by'))}"
        )
        marks.append(
            mark(LIMIT, each, [each.get("id")], f"{each.get('field')} of {each.get('id')}: {move}")
        )
    objective = verdict.get("objective")
    for each in _objects(objective.get("binding") if isinstance(objective, dict) else None):
        marks.append(
            mark(BINDING, each, [each.get("id")], f"{each.get('field')} of {each.get('id')}")
        )
    for (station, machine), times in _times_outside_diagrams(scene).items():
        periods = {
            "periods": [[time, time] for time in times],
            "worstTime": min(times, default=None),
        }
        marks.append(mark(OFF_DIAGRAM, periods, [station], f"{machine} in {station}"))
    for report in (report for report in scene.reports if _is_about(report, scene, files)):
        name = report.get("id")
        if report["kind"] == "change":
            text = f"{report.get('of')} {name} is {report.get('op')}"
            if report.get("field"):
                text = (
                    f"{report['field']} of {name}: {_shown(report.get('old'))} to "
                    f"{_shown(report.get('new'))}"
                )
            change = mark(CHANGE, report, [name, str(name).partition("/")[0]], text)
            arc = report.get("old") or report.get("new")
            if not change.ids and isinstance(arc, dict):
                place = {"file": report.get("oldFile"), "line": report.get("oldLine")}
                ends = arc.get("from"), arc.get("to")
                change = mark(CHANGE, report if report.get("line") else place, ends, text)
                if len(change.ids) == 2 and scene.network.nodes.keys() >= set(change.ids):
                    change = change._replace(
                        ids=[str(name)], ghost={"kind": report.get("of")} | arc
                    )
            marks.append(change)
            continue
        message = str(report.get("message"))
        proof = (link.get("id") for link in _objects(report.get("chain")))
        names = [name, *_stations_at(report, scene), *proof]
        text = f"[{report.get('code')}] {message}"
        if report.get("severity") == "error":
            marks.append(mark(ERROR_MARK, report, names, text))
        else:
            marks.append(mark(FINDING, report, names, f"{report.get('severity')} {text}"))
    marks = [each.among(scene.times) for each in marks]
    if not scene.run:
        time = time_of(next(iter(scene.state.values()), {}))
        marks = [each for each in marks if each.holds_at(time)]
    return sorted(marks, key=lambda each: MARK_STYLES.index(each.style))


def _stations_at(finding: Record, scene: Scene) -> list[str]:
    """For a finding in a cs file, the station within whose element its line is."""
    file = os.path.basename(str(finding.get("file")))
    line = finding.get("line")
    before = [
        station
        for station in scene.stations.values()
        if os.path.basename(station.file) == file and isinstance(line, int) and station.line <= line
    ]
    return [max(before, key=lambda station: station.line).id] if before else []


def _times_outside_diagrams(scene: Scene) -> dict[tuple[str, object], list[float]]:
    """By station and machine. A stationary state has no times."""
    times: dict[tuple[str, object], list[float]] = {}
    for machine in (machine for moment in scene.moments() for machine in moment.machines):
        if machine.get("withinDiagram") is False:
            time = time_of(machine)
            key = machine["station"], machine.get("id")
            times.setdefault(key, []).extend([] if time is None else [time])
    return times


def _is_about(report: Record, scene: Scene, scenario_files: set[str]) -> bool:
    """False for a report on another scenario. Files tell best, as many scenarios share an id."""
    if scene.scenario_file is None:
        return True
    if report.get("scenarioFile"):
        return bool(report["scenarioFile"] == scene.scenario_file)
    files = {os.path.basename(str(report[key])) for key in ("file", "oldFile") if report.get(key)}
    is_same_id = report.get("scenario") in (None, scene.scenario_id)
    if os.path.basename(scene.scenario_file) in files:
        return is_same_id or len(files) > 1
    if report["kind"] == "finding" and any(name.endswith(".scn") for name in files):
        return False
    return is_same_id and files.isdisjoint(scenario_files)


def _objects(value: Any) -> list[Record]:
    return [each for each in value if isinstance(each, dict)] if isinstance(value, list) else []


def _shown(value: Any) -> str:
    return "(none)" if value is None else shown(value)[:80]
