"""A scene as GeoJSON (RFC 7946): nodes as points and arcs as lines, longitude first."""

import math
from itertools import pairwise

import orjson

from ..._data.instance.elements import Located, Pipe, Point
from ..._data.instance.scene import Scene
from ..._data.records import Record
from ..._errors import GaslibError
from .flat import Row, with_one_unit_per_column
from .properties import arc_rows, node_rows


def unplaced(scene: Scene) -> list[str]:
    """The nodes, and the ends of arcs, that have no WGS84 position."""
    nodes, arcs = scene.network.nodes, scene.network.arcs.values()
    names = dict.fromkeys([*nodes, *(end for arc in arcs for end in (arc.tail, arc.head))])
    return [name for name in names if name not in nodes or not nodes[name].geographic]


def to_geojson(scene: Scene) -> bytes:
    """What has no position gets a null geometry."""
    network = scene.network
    points = {name: _checked(node.geographic, node) for name, node in network.nodes.items()}
    if not any(points.values()):
        cause = "its nodes have no WGS84 coordinates (geoWGS84Long, geoWGS84Lat)"
        remedy = "x and y are only schematic, so try gaslib plot or to-graphml"
        raise GaslibError(f"{cause}; {remedy}", network.file)
    geometries: list[Record | None] = [
        point and {"type": "Point", "coordinates": point} for point in points.values()
    ]
    for arc in network.arcs.values():
        tail, head = points.get(arc.tail), points.get(arc.head)
        between = filter(
            None, (_checked(p, arc) for p in (arc.path if isinstance(arc, Pipe) else ()))
        )
        geometries.append(_line([tail, *between, head]) if tail and head else None)
    rows, units = with_one_unit_per_column(node_rows(scene) + arc_rows(scene))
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


def _checked(point: Point | None, element: Located) -> Point | None:
    if point and (abs(point[0]) > 180 or abs(point[1]) > 90):
        raise element.error(f"longitude {point[0]}, latitude {point[1]} is not on the globe")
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
