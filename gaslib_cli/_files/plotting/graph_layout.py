"""Positions for a graph that has none, such that distances on paper follow those in the graph."""

from collections import deque
from typing import Any

import numpy as np

from ..._data.instance.elements import Point
from ..._data.instance.graph import components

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
