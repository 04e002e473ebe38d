"""What is marked on a map: findings, changes, and the cause and limits of a verdict."""

import os
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from ..._data.instance.scene import Scene
from ..._data.records import Record
from ..._data.records.results import time_of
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
    #: Whether it is an arc that the net does not have. Then `ids` are its two ends.
    is_ghost: bool = False
    #: In a run over time, when it is worst.
    time: float | None = None


def marks_of(scene: Scene, beside: Sequence[Scene] = ()) -> list[Mark]:
    """The most important first. `beside` are all scenes of the page."""
    files = {os.path.basename(each.scenario_file or "") for each in beside}

    def mark(style: Style, record: Record, names: Iterable[object], text: str) -> Mark:
        network = scene.network
        ids = [n for n in dict.fromkeys(map(str, names)) if n in network.nodes or n in network.arcs]
        place = ":".join(str(record[key]) for key in ("file", "line") if record.get(key))
        time = time_of(record, "worstTime")
        return Mark(style, ids, with_unit_names(text), place, time=time)

    marks, verdict = [], scene.verdict or {}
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
    for each in (each for each in scene.machines if each.get("withinDiagram") is False):
        text = f"{each.get('id')} in {each['station']}"
        marks.append(mark(OFF_DIAGRAM, {}, [each["station"]], text))
    for report in (each for each in scene.reports if _is_about(each, scene, files)):
        name = report.get("id")
        if report["kind"] == "change":
            text = f"{report.get('of')} {name} is {report.get('op')}"
            if report.get("field"):
                text = (
                    f"{report['field']} of {name}: {_shown(report.get('old'))} to "
                    f"{_shown(report.get('new'))}"
                )
            own = mark(CHANGE, report, [name, str(name).partition("/")[0]], text)
            arc = report.get("old") or report.get("new")
            if not own.ids and isinstance(arc, dict):
                place = {"file": report.get("oldFile"), "line": report.get("oldLine")}
                ends = arc.get("from"), arc.get("to")
                own = mark(CHANGE, report if report.get("line") else place, ends, text)
                own = own._replace(is_ghost=len(own.ids) == 2)
            marks.append(own)
            continue
        message = str(report.get("message"))
        # A finding on a machine names its station first, and a proof has a chain.
        subject = message.partition(":")[0].rpartition(" ")[2]
        names = [name, subject, *(link.get("id") for link in _objects(report.get("chain")))]
        text = f"[{report.get('code')}] {message}"
        if report.get("severity") == "error":
            marks.append(mark(ERROR_MARK, report, names, text))
        else:
            marks.append(mark(FINDING, report, names, f"{report.get('severity')} {text}"))
    return sorted(marks, key=lambda each: MARK_STYLES.index(each.style))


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
