"""What is marked on a map: findings, changes, and the cause and limits of a verdict."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from ..._data.instance.scene import Scene
from ..._data.records import Record
from .style import BINDING, CAUSE, CHANGE, FINDING, LIMIT, Style


class Mark(NamedTuple):
    style: Style
    #: The nodes and arcs that it is about. There may be none, as for a removed arc.
    ids: list[str]
    text: str
    #: Its file and line.
    place: str


def marks_of(scene: Scene) -> list[Mark]:
    def mark(style: Style, record: Record, names: Iterable[object], text: str) -> Mark:
        network = scene.network
        ids = [n for n in dict.fromkeys(map(str, names)) if n in network.nodes or n in network.arcs]
        place = ":".join(str(record[key]) for key in ("file", "line") if record.get(key))
        return Mark(style, ids, text, place)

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
    for report in scene.reports:
        if report.get("scenarioFile") and scene.scenario_file not in (None, report["scenarioFile"]):
            continue  # it is about the state of another scenario
        name = report.get("id")
        if report["kind"] == "change":
            text = f"{report.get('of')} {name} is {report.get('op')}"
            if report.get("field"):
                text = (
                    f"{report['field']} of {name}: {_shown(report.get('old'))} to "
                    f"{_shown(report.get('new'))}"
                )
            marks.append(mark(CHANGE, report, [name, str(name).partition("/")[0]], text))
            continue
        message = str(report.get("message"))
        # A finding on a machine names its station first, and a proof has a chain.
        subject = message.partition(":")[0].rpartition(" ")[2]
        names = [name, subject, *(link.get("id") for link in _objects(report.get("chain")))]
        marks.append(
            mark(
                FINDING, report, names, f"{report.get('severity')} [{report.get('code')}] {message}"
            )
        )
    return marks


def _objects(value: Any) -> list[Record]:
    return [each for each in value if isinstance(each, dict)] if isinstance(value, list) else []


def _shown(value: Any) -> str:
    if isinstance(value, dict) and "value" in value:
        return f"{value['value']} {value.get('unit', '')}".rstrip()
    return "(none)" if value is None else str(value)[:80]
