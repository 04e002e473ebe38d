"""The nodes and arcs of a scene as rows, with what the scenario, a state and the cs file add."""

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

from ..._data.format.table import ARCS, FLOW_BOUND, NODES, SCN
from ..._data.instance.elements import Point
from ..._data.instance.machines import Station
from ..._data.instance.nomination import stated_bounds
from ..._data.instance.scene import Scene
from ..._data.records import Record, element_of, position
from .flat import Measure, Row, cells
from .flat_rows import (
    Columns,
    FlatColumn,
    FlatRow,
    Layout,
    flat_record,
    flat_row,
    packed_rows,
    unpacked_rows,
)
from .sinks import Waiting

_STATE_QUANTITIES = {
    "pressure": NODES["innode"].children["pressureMin"].element,
    "flow": FLOW_BOUND,
}

_ROWS_PER_PIECE = 2000


class NetRows:
    """Takes the records of a net as they are read, so that they need not be kept."""

    def __init__(self) -> None:
        self._waiting = {"node": Waiting(), "edge": Waiting()}
        self._pending: dict[str, list[FlatRow]] = {"node": [], "edge": []}
        #: For nodes and for edges, by id, the layout of each row.
        self._layouts: dict[str, dict[str, Layout]] = {"node": {}, "edge": {}}
        self.positions: dict[str, Point | None] = {}
        #: The ends of arcs that no node before them has as its id.
        self._later_ends: dict[str, None] = {}
        #: By pipe that has any, the points between its ends.
        self.paths: dict[str, list[Point]] = {}

    def add(self, record: Record) -> None:
        kind = record["kind"]
        name = record["id"]
        domain = "node" if kind in NODES else "edge"
        row = flat_record(record, NODES.get(kind) or ARCS[kind])
        self._layouts[domain][name] = row.columns
        if domain == "node":
            self.positions[name] = position(record, "wgs84")
        else:
            for end in (record["from"], record["to"]):
                if end not in self.positions:
                    self._later_ends[end] = None
            if "path" in record:
                points = (position(point, "wgs84") for point in record["path"].get("node", ()))
                self.paths[name] = list(filter(None, points))
        pending = self._pending[domain]
        pending.append(row)
        if len(pending) >= _ROWS_PER_PIECE:
            self._waiting[domain].add(packed_rows(pending))
            pending.clear()

    @property
    def unlisted(self) -> list[str]:
        """A thinned stream may lack the nodes that its arcs name."""
        return [name for name in self._later_ends if name not in self.positions]

    def additions(self, scene: Scene, domain: str) -> dict[str, FlatRow]:
        """By id, what the scenario, the state and the cs file add."""
        kinds = (
            ("node", "innode")
            if domain == "node"
            else ("pipe", "controlValve", "compressorStation")
        )
        entries = _scenario_entries(scene, kinds)
        stations = scene.stations if domain == "edge" else {}
        added = {}
        for name in filter(
            self._layouts[domain].__contains__, {**entries, **scene.state, **stations}
        ):
            row = entries.pop(name, {}) | _state(scene, name)
            added[name] = flat_row(row | (_machines(stations[name]) if name in stations else {}))
        return added

    def layouts(self, domain: str, added: Mapping[str, FlatRow]) -> Iterator[Layout]:
        """Each of the different ones, in the order of the rows."""
        layouts = self._layouts[domain].items()
        seen = set()
        for name, layout in layouts:
            more = added[name].columns if name in added else ()
            if (key := (id(layout), id(more))) not in seen:
                seen.add(key)
                yield (FlatColumn("kind", str), *layout, *more)

    def rows(
        self, scene: Scene, domain: str, added: Mapping[str, FlatRow], columns: Columns
    ) -> Iterator[tuple[tuple[Any, ...], Row]]:
        """Each with its kind, id, file and line."""
        for row in chain(unpacked_rows(self._waiting[domain]), self._pending[domain]):
            if more := added.get(row.place[1]):
                row = row.followed_by(more)
            yield row.place, {"kind": row.place[0]} | columns.named(row, scene.network.gas_at)


def _scenario_entries(scene: Scene, kinds: tuple[str, ...]) -> dict[str, Row]:
    """By id. Names get a prefix, as a scenario has fields that the net has too."""
    rows: dict[str, Row] = {}
    nomination = scene.nomination
    if nomination:
        for record in filter(element_of, nomination.records):
            if record["kind"] not in kinds:
                continue
            stated = dict(cells(record, SCN.kinds[record["kind"]], record))
            if record["kind"] == "node" and nomination.network and stated_bounds(record):
                gas = nomination.gas_at(nomination.flow_of(record))
                stated = {
                    k: c._replace(gas=gas) if isinstance(c, Measure) else c
                    for k, c in stated.items()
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
