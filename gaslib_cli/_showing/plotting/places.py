"""Where the nodes and arcs of a net go on the page."""

import math
import statistics
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Mapping
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from ..._data.instance.graph import components
from ..._data.instance.network import Network, Node, Pipe, Point
from ..._data.records import Record
from ..._errors import GaslibError, listed

_PIVOTS = 50
_ROUNDS = 150
#: Refining takes time and memory for every pair of nodes.
_MOST_NODES_TO_REFINE = 1200
_GAP = 2.0


def computed_layout(nodes: list[str], arcs: list[tuple[str, str]]) -> dict[str, Point]:
    neighbours: dict[str, list[str]] = {name: [] for name in nodes}
    for tail, head in arcs:
        neighbours[tail].append(head)
        neighbours[head].append(tail)
    parts: dict[int, list[str]] = {}
    for name, number in components(nodes, arcs).items():
        parts.setdefault(number, []).append(name)
    placed = [(names, _place(names, neighbours)) for names in sorted(parts.values(), key=len)[::-1]]
    return _in_rows(placed)


def _in_rows(parts: list[tuple[list[str], Any]]) -> dict[str, Point]:
    sizes = [np.ptp(points, axis=0) + _GAP for _, points in parts]
    row_width = max(sizes[0][0], 1.3 * float(np.sqrt(sum(size.prod() for size in sizes))))
    positions: dict[str, Point] = {}
    left = top = row_height = 0.0
    for (names, points), (width, height) in zip(parts, sizes, strict=True):
        if left and left + width > row_width:
            left = 0.0
            top -= row_height
            row_height = 0.0
        moved = points - (points[:, 0].min() - left, points[:, 1].max() - top)
        positions |= {name: (float(x), float(y)) for name, (x, y) in zip(names, moved, strict=True)}
        left += width
        row_height = max(row_height, height)
    return positions


def _place(names: list[str], neighbours: dict[str, list[str]]) -> Any:
    """Pivot MDS (Brandes and Pich), and for small graphs stress majorisation after it."""
    count = len(names)
    if count <= 2:
        return np.array([(0.0, 0.0), (1.0, 0.0)][:count])
    rows = []
    nearest = np.full(count, np.inf)
    for _ in range(min(count, _PIVOTS)):
        rows.append(_distances(names[int(nearest.argmax())], names, neighbours))
        nearest = np.minimum(nearest, rows[-1])
    squared = np.array(rows).T ** 2
    centred = squared - squared.mean(0) - squared.mean(1)[:, None] + squared.mean()
    vectors, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    points = vectors[:, :2] * np.sqrt(strengths[:2])
    points *= np.max(rows) / np.ptp(points[:, 0])
    # Nodes with the same distances to all pivots would lie on each other.
    points += np.random.default_rng(0).normal(scale=0.2, size=points.shape)
    if count > _MOST_NODES_TO_REFINE:
        return points
    return _refined(points, np.array([_distances(name, names, neighbours) for name in names]))


def _distances(start: str, names: list[str], neighbours: dict[str, list[str]]) -> Any:
    steps = {start: 0}
    waiting = deque([start])
    while waiting:
        name = waiting.popleft()
        for other in neighbours[name]:
            if other not in steps:
                steps[other] = steps[name] + 1
                waiting.append(other)
    return np.array([steps[name] for name in names], dtype=float)


def _refined(points: Any, wanted: Any) -> Any:
    weights = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(1)) - weights + 1 / len(points))
    for _ in range(_ROUNDS):
        x, y = points.T
        pull = weights * wanted / np.maximum(np.hypot(x[:, None] - x, y[:, None] - y), 1e-9)
        points = inverse @ (pull.sum(1)[:, None] * points - pull @ points)
    return points


# Where the nodes and arcs of a net go on the page.

#: Beyond this, the drawing library's own sums overflow.
_LARGEST_COORDINATE = 1e100
_SYSTEMS: dict[str, Callable[[Node], Point | None]] = {
    "schematic": lambda node: node.position,
    "geographic": lambda node: node.geographic,
}


class Places(NamedTuple):
    system: str
    points: dict[str, Point]
    #: By arc, from its tail to its head.
    courses: dict[str, list[Point]]


def places_of(network: Network, wanted: str | None, ghosts: Mapping[str, Record] = {}) -> Places:
    """`ghosts` are arcs that the net does not have. They bow out of the way of its arcs."""
    places = _places_of_net(network, wanted)
    pairs = Counter(tuple(sorted((arc.tail, arc.head))) for arc in network.arcs.values())
    for name, ghost in ghosts.items():
        tail, head = ghost["from"], ghost["to"]
        bend = _bend(places.points, tail, head, pairs)
        places.courses[name] = [places.points[tail], *bend, places.points[head]]
    return places


def _bend(
    points: dict[str, Point], tail: str, head: str, earlier: Counter[tuple[str, ...]]
) -> list[Point]:
    """Parallel arcs bow out to alternate sides, so that each can be seen. It counts this one."""
    pair = tuple(sorted((tail, head)))
    (x0, y0), (x1, y1) = (points[end] for end in pair)
    bow = 0.16 * ((earlier[pair] + 1) // 2) * (-1) ** earlier[pair]
    earlier[pair] += 1
    return [((x0 + x1) / 2 - bow * (y1 - y0), (y0 + y1) / 2 + bow * (x1 - x0))] if bow else []


def _places_of_net(network: Network, wanted: str | None) -> Places:
    ends = [(arc.tail, arc.head) for arc in network.arcs.values()]
    names = list(dict.fromkeys([*network.nodes, *(end for pair in ends for end in pair)]))
    if not names:
        raise GaslibError("has no nodes or arcs to draw", network.file)
    for system, place_of in _SYSTEMS.items():
        found = {n: p for n, node in network.nodes.items() if (p := place_of(node)) is not None}
        has_room = len(set(found.values())) > 1 or len(found) == len(names) == 1
        is_complete = len(found) == len(network.nodes) and has_room
        if wanted == system and not is_complete:
            lacking = [name for name in network.nodes if name not in found] or names
            cause = f"no {system} coordinates for {listed(lacking)}; try --coordinates computed"
            raise GaslibError(cause, network.file)
        if is_complete and wanted in (None, system):
            return _given(network, system, found)
    points = computed_layout(names, ends)
    return Places("computed", points, _courses(network, points, None))


def _given(network: Network, system: str, found: dict[str, Point]) -> Places:
    pipes = [
        arc for arc in network.arcs.values() if isinstance(arc, Pipe) and system == "geographic"
    ]
    for element, points in [
        *((network.nodes[n], (p,)) for n, p in found.items()),
        *((p, p.path) for p in pipes),
    ]:
        if any(abs(value) > _LARGEST_COORDINATE for point in points for value in point):
            raise element.error("its coordinates are too large to draw; try --coordinates computed")
    found = found | _missing_nodes(network, found)
    if system != "geographic":
        return Places(system, found, _courses(network, found, None))
    # A degree of longitude is shorter than one of latitude by the cosine of the latter.
    squeeze = abs(math.cos(math.radians(sum(y for _, y in found.values()) / len(found))))
    squeezed = {name: (x * squeeze, y) for name, (x, y) in found.items()}
    return Places(system, squeezed, _courses(network, squeezed, squeeze))


def _missing_nodes(network: Network, found: dict[str, Point]) -> dict[str, Point]:
    """Place each node that only arcs name a little way from their other ends."""
    neighbours = defaultdict[str, list[Point]](list)
    for arc in network.arcs.values():
        for end, other in ((arc.tail, arc.head), (arc.head, arc.tail)):
            if end not in found:
                neighbours[end] += [found[other]] if other in found else []
    xs, ys = zip(*found.values(), strict=True)
    gap = 0.08 * max(max(xs) - min(xs), max(ys) - min(ys))
    points = {}
    for number, (name, near) in enumerate(neighbours.items()):
        x, y = map(statistics.fmean, zip(*near or [(min(xs), min(ys))], strict=True))
        angle = 1 + 2.4 * number  # so that no two lie on each other
        points[name] = x + gap * math.cos(angle), y + gap * math.sin(angle)
    return points


def halves_of(course: list[Point]) -> list[list[Point]]:
    middle, _ = middle_of(course)
    lengths = list(accumulate(math.dist(*step) for step in pairwise(course)))
    cut = 1 + sum(length < lengths[-1] / 2 for length in lengths)
    return [[*course[:cut], middle], [middle, *course[cut:]]]


def _courses(
    network: Network, points: dict[str, Point], squeeze: float | None
) -> dict[str, list[Point]]:
    courses = {}
    earlier = Counter[tuple[str, ...]]()
    for name, arc in network.arcs.items():
        between = (
            [(x * squeeze, y) for x, y in arc.path] if squeeze and isinstance(arc, Pipe) else []
        )
        between = between or _bend(points, arc.tail, arc.head, earlier)
        courses[name] = [points[arc.tail], *between, points[arc.head]]
    return courses


def middle_of(course: list[Point]) -> tuple[Point, float]:
    """The point halfway along, and the angle of the course there."""
    rest = sum(math.dist(*step) for step in pairwise(course)) / 2
    for (x0, y0), (x1, y1) in pairwise(course):
        length = math.hypot(x1 - x0, y1 - y0)
        if length and rest <= length * 1.001:
            is_corner = rest > length * 0.999
            (xa, ya), (xb, yb) = (course[0], course[-1]) if is_corner else ((x0, y0), (x1, y1))
            share = rest / length
            return (x0 + share * (x1 - x0), y0 + share * (y1 - y0)), math.atan2(yb - ya, xb - xa)
        rest -= length
    return course[0], 0.0
