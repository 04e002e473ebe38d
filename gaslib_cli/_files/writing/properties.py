"""The nodes and arcs of a scene as rows, with what the scenario, a state and the cs file add."""

from ..._data.format.grammar import Element
from ..._data.format.table import ARCS, FLOW_BOUND, NODES, SCN
from ..._data.instance.machines import Station
from ..._data.instance.nomination import stated_bounds
from ..._data.instance.scene import Scene
from ..._data.records import Record, element_of
from .flat import Measure, Row, cells

_STATE_QUANTITIES = {
    "pressure": NODES["innode"].children["pressureMin"].element,
    "flow": FLOW_BOUND,
}


def node_rows(scene: Scene) -> list[Row]:
    entries = _scenario_entries(scene, ("node", "innode"))
    return [
        _row(r, NODES[r["kind"]], scene) | entries.get(n, {}) | _state(scene, n)
        for n, r in scene.node_records.items()
    ]


def arc_rows(scene: Scene) -> list[Row]:
    entries = _scenario_entries(scene, ("pipe", "controlValve", "compressorStation"))
    return [
        _row(record, ARCS[record["kind"]], scene)
        | entries.get(name, {})
        | _state(scene, name)
        | (_machines(scene.stations[name]) if name in scene.stations else {})
        for name, record in scene.arc_records.items()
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


def _state(scene: Scene, name: str) -> Row:
    record = scene.state.get(name, {})
    row: Row = {
        f"state.{field}": Measure(record[field], element, record)
        for field, element in _STATE_QUANTITIES.items()
        if record.get(field)
    }
    return row | {
        f"state.{key}": str(record[key]) for key in ("mode", "configuration") if record.get(key)
    }


def _machines(station: Station) -> Row:
    row: Row = {}
    groups = station.machines, station.drives, station.configurations
    for name, parts in zip(("machine", "drive", "configuration"), groups, strict=True):
        row |= {f"{name}s": len(parts), f"{name}Ids": " ".join(parts)}
        if name != "configuration":
            row[f"{name}Kinds"] = " ".join(part.kind for part in parts.values())
    return row
