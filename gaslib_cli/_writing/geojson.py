"""A scene as GeoJSON (RFC 7946): nodes as points and arcs as lines, longitude first."""

import math
from itertools import pairwise

import orjson

from .._analysis.info import position
from .._analysis.scene import Scene, path_of
from .._errors import GaslibError
from .._records import Record, error_at
from .flat import Row, settled
from .properties import arc_rows, node_rows

Point = tuple[float, float]


def unplaced(scene: Scene) -> list[str]:
    """The nodes, and the ends of arcs, that have no WGS84 position."""
    ends = [arc[end] for arc in scene.arcs.values() for end in ("from", "to")]
    names = dict.fromkeys([*scene.nodes, *ends])
    return [name for name in names if not position(scene.nodes.get(name, {}), "wgs84")]


def to_geojson(scene: Scene) -> bytes:
    """What has no position gets a null geometry."""
    points = {name: _point(node, node) for name, node in scene.nodes.items()}
    if not any(points.values()):
        cause = "its nodes have no WGS84 coordinates (geoWGS84Long, geoWGS84Lat)"
        remedy = "x and y are only schematic, so try gaslib plot or to-graphml"
        raise GaslibError(f"{cause}; {remedy}", scene.header["file"])
    geometries: list[Record | None] = [
        point and {"type": "Point", "coordinates": point} for point in points.values()
    ]
    for arc in scene.arcs.values():
        tail, head = points.get(arc["from"]), points.get(arc["to"])
        between = filter(None, (_point(node, arc) for node in path_of(arc)))
        geometries.append(_line([tail, *between, head]) if tail and head else None)
    rows, units = settled(node_rows(scene) + arc_rows(scene))
    collection = {
        "type": "FeatureCollection",
        "name": scene.header.get("title", "network"),
        "comments": scene.header.get("comments", []),
        "units": {name: unit for name, unit in units.items() if unit},
    }
    text = bytearray(orjson.dumps(collection)[:-1] + b',"features":[')
    for row, geometry in zip(rows, geometries, strict=True):
        text += b"\n%s," % _feature(row, geometry)
    text[-1:] = b"\n]}\n"
    return bytes(text)


def _point(node: Record, record: Record) -> Point | None:
    point = position(node, "wgs84")
    if point and (abs(point[0]) > 180 or abs(point[1]) > 90):
        raise error_at(record, f"longitude {point[0]}, latitude {point[1]} is not on the globe")
    return point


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


def _feature(row: Row, geometry: Record | None) -> bytes:
    return orjson.dumps({"type": "Feature", "geometry": geometry, "properties": row})
