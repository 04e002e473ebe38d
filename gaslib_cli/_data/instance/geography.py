"""Places on the globe."""

import math

from .elements import Point

_EARTH_RADIUS = 6_371_000


def distance(one: Point, other: Point) -> float:
    """In metres, on a sphere."""
    north = math.radians(one[1])
    other_north = math.radians(other[1])
    east = math.radians(other[0] - one[0])
    across = math.cos(north) * math.cos(other_north) * math.sin(east / 2) ** 2
    haversine = math.sin((other_north - north) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS * math.asin(math.sqrt(min(max(haversine, 0), 1)))
