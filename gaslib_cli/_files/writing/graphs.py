"""A net with its scenario and state as a graph: in GraphML, and in GeoJSON."""

import math
from collections.abc import Iterator, Mapping
from itertools import chain, islice, pairwise
from typing import Any

import orjson

from ..._data.format.grammar import spell
from ..._data.format.table import ARCS, FLOW_BOUND, NODES, SCN
from ..._data.instance.infrastructure import Station
from ..._data.instance.network import Point
from ..._data.instance.nomination import stated_bounds
from ..._data.instance.scenario import Scene
from ..._data.records import Record, element_of, picked, position
from ..._errors import GaslibError
from .flat import (
    Columns,
    FlatColumn,
    FlatRow,
    Layout,
    Measure,
    Row,
    cells,
    flat_record,
    flat_row,
    packed_rows,
    unpacked_rows,
)
from .gaslib_xml import DECLARATION, Unwritable, attribute, escaped
from .sinks import Waiting, in_chunks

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


# A scene as GraphML: a directed multigraph with typed keys.

_COUNTS = ("machines", "drives", "configurations")

_LABELS = ("label", "name")


def to_graphml(scene: Scene, net: NetRows) -> Iterator[bytes]:
    try:
        yield from in_chunks(_lines(scene, net))
    except Unwritable as error:
        raise GaslibError(str(error), scene.header["file"]) from None


def _lines(scene: Scene, net: NetRows) -> Iterator[str]:
    added = {domain: net.additions(scene, domain) for domain in ("node", "edge")}
    unlisted = [{"kind": "unknown", "id": name} for name in net.unlisted]
    columns = {
        domain: Columns(net.layouts(domain, properties)) for domain, properties in added.items()
    }
    for row in unlisted[:1]:
        columns["node"].add(flat_row(row).columns)
    facts = picked(scene.header, "title", "date", "documentation", "file")
    if scene.nomination:
        facts["scenario"] = scene.nomination.header["id"]
    if scene.header.get("comments"):
        facts["comments"] = "\n".join(scene.header["comments"])
    for domain, of_domain in columns.items():
        facts |= {f"unit.{domain}.{name}": unit for name, unit in of_domain.units.items() if unit}
    graph_keys = _Keys("graph", Columns([flat_row(facts).columns]))
    node_keys = _Keys("node", columns["node"], ("id",))
    arc_keys = _Keys("edge", columns["edge"], ("id", "from", "to"))

    yield f'{DECLARATION}\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for keys in (graph_keys, node_keys, arc_keys):
        yield from keys.declarations()
    yield f'  <graph id="G" edgedefault="directed">\n{graph_keys.data(facts)}'
    nodes = (row for _, row in net.rows(scene, "node", added["node"], columns["node"]))
    for row in chain(nodes, unlisted):
        yield f"    <node{attribute('id', row['id'])}>\n{node_keys.data(row)}    </node>\n"
    for _, row in net.rows(scene, "edge", added["edge"], columns["edge"]):
        ends = attribute("source", row["from"]) + attribute("target", row["to"])
        yield f"    <edge{attribute('id', row['id'])}{ends}>\n{arc_keys.data(row)}    </edge>\n"
    yield "  </graph>\n</graphml>\n"


class _Keys:
    def __init__(self, domain: str, columns: Columns, structural: tuple[str, ...] = ()) -> None:
        self._domain = domain
        # Gephi shows `label`, and igraph finds vertices by `name`. Both are the id.
        labels = _LABELS if structural and columns.types else ()
        titles = {name: f"@{name}" if name in labels else name for name in columns.types}
        #: By the name in the file, the type and the unit.
        self._keys: dict[str, tuple[str, str | None]] = dict.fromkeys(labels, ("string", None))
        for name in (name for name in titles if name not in structural):
            self._keys[titles[name]] = _type_of(name, columns.types[name]), columns.units[name]
        # Gephi knows these by the key's id; the others only need to be unique.
        plain = ("label", "x", "y") if domain == "node" else ()
        self._ids = {n: n if n in plain else f"{domain[0]}{i}" for i, n in enumerate(self._keys)}
        indent = "      " if structural else "    "
        starts = {name: f'{indent}<data key="{key}">' for name, key in self._ids.items()}
        self._label_starts = [starts[name] for name in labels]
        self._starts = {name: starts[titles[name]] for name in titles if name not in structural}

    def declarations(self) -> Iterator[str]:
        for name, (kind, unit) in self._keys.items():
            key = f'<key id="{self._ids[name]}" for="{self._domain}"{attribute("attr.name", name)}'
            key += f' attr.type="{kind}"'
            yield f"  {key}><desc>unit: {escaped(unit)}</desc></key>\n" if unit else f"  {key}/>\n"

    def data(self, row: Row) -> str:
        starts = self._starts
        parts = [start + escaped(row["id"]) for start in self._label_starts if row["id"]]
        parts += [
            starts[n] + _text(value) for n, value in row.items() if n in starts and value != ""
        ]
        return "</data>\n".join([*parts, ""])


def _type_of(name: str, types: set[type]) -> str:
    if types == {bool}:
        return "boolean"
    if types <= {int, float}:
        return "int" if name in _COUNTS and types == {int} else "double"
    return "string"


def _text(value: Any) -> str:
    if type(value) is int or type(value) is float:
        return str(value) if value - value == 0 else "Infinity" if value > 0 else "-Infinity"
    return escaped(spell(value))


# A scene as GeoJSON (RFC 7946): nodes as points and arcs as lines, longitude first.


def unplaced(net: NetRows) -> list[str]:
    """The nodes, and the ends of arcs, that have no WGS84 position."""
    return [name for name, point in net.positions.items() if not point] + net.unlisted


def to_geojson(scene: Scene, net: NetRows) -> Iterator[bytes]:
    """What has no position gets a null geometry."""
    if not net.positions:
        cause = (
            "the records have no nodes, and only those have coordinates; keep them in the stream"
        )
        raise GaslibError(cause, scene.network.file)
    if not any(net.positions.values()):
        cause = "its nodes have no WGS84 coordinates (geoWGS84Long, geoWGS84Lat)"
        remedy = "x and y are only schematic, so try gaslib plot or to-graphml"
        raise GaslibError(f"{cause}; {remedy}", scene.network.file)
    added = {domain: net.additions(scene, domain) for domain in ("node", "edge")}
    columns = Columns(
        layout for domain, properties in added.items() for layout in net.layouts(domain, properties)
    )
    collection = {
        "type": "FeatureCollection",
        "name": scene.header.get("title", "network"),
        "comments": scene.header.get("comments", []),
        "units": {name: unit for name, unit in columns.units.items() if unit},
    }
    features = (
        orjson.dumps({"type": "Feature", "geometry": _geometry(net, place, row), "properties": row})
        for domain, properties in added.items()
        for place, row in net.rows(scene, domain, properties, columns)
    )
    before = orjson.dumps(collection)[:-1] + b',"features":[\n'
    while some := list(islice(features, 1000)):
        yield before + b",\n".join(some)
        before = b",\n"
    yield b"\n]}\n"


def _geometry(net: NetRows, place: tuple[Any, ...], row: Row) -> Record | None:
    kind, name, file, line = place
    positions = [net.positions[name]] if kind in NODES else net.paths.get(name, [])
    for longitude, latitude in filter(None, positions):
        if abs(longitude) > 180 or abs(latitude) > 90:
            cause = f"longitude {longitude}, latitude {latitude} is not on the globe"
            raise GaslibError(f"{kind} {name}: {cause}", file, line)
    if kind in NODES:
        return {"type": "Point", "coordinates": positions[0]} if positions[0] else None
    tail, head = net.positions.get(row["from"]), net.positions.get(row["to"])
    return _line([tail, *filter(None, positions), head]) if tail and head else None


def _line(points: list[Point]) -> Record:
    """Cut where it crosses the antimeridian, as the RFC asks."""
    parts = [[points[0]]]
    for (x0, y0), (x1, y1) in pairwise(points):
        if abs(x1 - x0) > 180:
            edge = math.copysign(180, x0)
            y = y0 + (y1 - y0) * (edge - x0) / ((x1 + 2 * edge - x0) or 1)
            parts[-1].append((edge, y))
            parts.append([(-edge, y)])
        parts[-1].append((x1, y1))
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
