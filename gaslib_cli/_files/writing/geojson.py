"""A scene as GeoJSON (RFC 7946): nodes as points and arcs as lines, longitude first."""

import math
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import Any

import orjson

from ..._data.format.table import NODES
from ..._data.instance.elements import Point
from ..._data.instance.scene import Scene
from ..._data.records import Record
from ..._errors import GaslibError
from .flat import Row
from .flat_rows import Columns
from .properties import NetRows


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
