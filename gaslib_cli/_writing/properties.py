"""The nodes and arcs of a scene as rows, with what the scenario and the cs file add."""

from .._analysis.nomination import stated_bounds
from .._analysis.scene import Scene
from .._format.grammar import Element
from .._format.table import ARCS, CS, NODES, SCN
from .._records import Record, element_of
from .flat import Measure, Row, cells

_STATION_PARTS = {"machines": "compressors", "drives": "drives", "configurations": "configurations"}


def node_rows(scene: Scene) -> list[Row]:
    entries = _scenario_entries(scene, ("node", "innode"))
    return [_row(r, NODES[r["kind"]], scene) | entries.get(n, {}) for n, r in scene.nodes.items()]


def arc_rows(scene: Scene) -> list[Row]:
    entries = _scenario_entries(scene, ("pipe", "controlValve", "compressorStation"))
    return [
        _row(record, ARCS[record["kind"]], scene)
        | entries.get(name, {})
        | (_machines(scene.stations[name]) if name in scene.stations else {})
        for name, record in scene.arcs.items()
    ]


def _row(record: Record, element: Element, scene: Scene) -> Row:
    row = {"kind": record["kind"], **dict(cells(record, element, record))}
    gas = scene.network.gas_at(record["id"])
    return {
        k: cell._replace(gas=gas) if isinstance(cell, Measure) else cell for k, cell in row.items()
    }


def _scenario_entries(scene: Scene, kinds: tuple[str, ...]) -> dict[str, Row]:
    """By id. Names get a prefix, as a scenario has fields that the net has too."""
    rows: dict[str, Row] = {}
    nomination = scene.nomination
    for record in filter(element_of, nomination.records) if nomination else ():
        if nomination is None or record["kind"] not in kinds:
            continue
        stated = dict(cells(record, SCN.kinds[record["kind"]], record))
        if record["kind"] == "node" and stated_bounds(record):
            gas = nomination.gas_at(nomination.flow_of(record))
            stated = {
                k: c._replace(gas=gas) if isinstance(c, Measure) else c for k, c in stated.items()
            }
        for name in ("flow", "power"):
            lower, upper = stated.get(f"{name}.lower"), stated.get(f"{name}.upper")
            if lower and upper and lower.item["value"] == upper.value_in(lower.item["unit"]):
                stated[name] = lower
        row = rows.setdefault(stated.pop("id"), {})
        row |= {f"scenario.{name}": cell for name, cell in stated.items()}
    return rows


def _machines(station: Record) -> Row:
    row: Row = {}
    for name, group in _STATION_PARTS.items():
        element = CS.kinds["compressorStation"].children[group].element
        parts = [
            (kind, part)
            for kind in element.children
            for part in station.get(group, {}).get(kind, ())
        ]
        row[name] = len(parts)
        row[f"{name[:-1]}Ids"] = " ".join(
            part.get("id") or part.get("confId", "") for _, part in parts
        )
        if len(element.children) > 1:
            row[f"{name[:-1]}Kinds"] = " ".join(kind for kind, _ in parts)
    return row
