"""A mixed-integer linear relaxation, which is refined where its solutions break the laws.

The range of each signed square is cut into pieces, and on each piece lines enclose the curve.
If the relaxation has no solution, there is no state.
"""

import math
from bisect import insort
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from .._physics.laws import signed_square
from .highs import Array, Growth, Program
from .system import Square, System

#: The tangent at this share of a negative end, taken positive, passes through that end.
_TURN = math.sqrt(2) - 1
#: In bar, how far the curve may be above its tangents, and the most of them on one piece.
_TANGENT_GAP, _MOST_TANGENTS = 0.3, 5


class _Chain:
    """Squares whose arguments differ only by a sign and a constant, as do pipes in series."""

    def __init__(self, column: int, low: float, high: float) -> None:
        self.column = column
        self.edges = [low, high]
        self.tangents: list[float] = []
        #: For each, x = sign * t + offset, where t is the chain's column.
        self.members: list[tuple[Square, float, float]] = []

    def cut(self, at: float) -> bool:
        margin = 1e-4 * (1 + abs(at))
        is_new = self.edges[0] < at < self.edges[-1] and all(
            abs(at - edge) > margin for edge in self.edges
        )
        if is_new:
            insort(self.edges, at)
        return is_new


class Relaxation:
    def __init__(self, system: System, program: Program) -> None:
        self._system, self._program = system, program
        self._chains: dict[int, _Chain] = {}
        links = _affine_links(program)
        for square in system.squares:
            column, sign, offset = links.get(square.x, (square.x, 1.0, 0.0))
            chain = self._chains.setdefault(column, _Chain(column, *system.ranges[column]))
            chain.members.append((square, sign, offset))

    def touch(self, values: Array) -> None:
        for chain in self._chains.values():
            chain.tangents.append(float(values[chain.column]))

    def refine(self, values: Array, most: int) -> bool:
        """Cuts off a solution where it is furthest from the curves. False if it is on them."""
        worst = []
        for chain in self._chains.values():
            errors = [
                (
                    square.weight * (values[square.y] - square.c * signed_square(values[square.x])),
                    values[square.x],
                    -offset * sign,
                )
                for square, sign, offset in chain.members
            ]
            if (total := sum(abs(error) for error, _, _ in errors)) > 1e-5:
                worst.append((total, max(errors, key=lambda each: abs(each[0])), chain))
        worst.sort(key=lambda each: -each[0])
        cuts = 0
        for total, (error, x, zero), chain in worst:
            at = float(values[chain.column])
            low, high = next(
                (piece for piece in pairwise(chain.edges) if at <= piece[1]), chain.edges[-2:]
            )
            is_weak = error * x < 0
            if is_weak:
                chain.tangents.append(at)
            if cuts < most and total > worst[0][0] / 20:
                if low < zero < high and is_weak:
                    cuts += chain.cut(zero)
                elif not is_weak:
                    cuts += chain.cut(
                        min(max(at, low + (high - low) / 20), high - (high - low) / 20)
                    )
        return bool(worst)

    def program(self) -> tuple[Program, list[int]]:
        """With the binaries that choose the pieces."""
        growth, binaries = Growth(self._program), []
        for chain in self._chains.values():
            pieces = list(pairwise(chain.edges))
            if not pieces[1:]:
                for square, sign, offset in chain.members:
                    for y, slope, level in _lines(square, sign, offset, pieces[0], chain.tangents):
                        growth.row({square.y: y, chain.column: slope}, -level, math.inf)
                continue
            switches = [growth.column(0, 1) for _ in pieces]
            parts = [growth.column(min(low, 0), max(high, 0)) for low, high in pieces]
            binaries += switches
            growth.row(dict.fromkeys(switches, 1.0), 1, 1)
            growth.row({chain.column: -1.0, **dict.fromkeys(parts, 1.0)}, 0, 0)
            for (low, high), switch, part in zip(pieces, switches, parts, strict=True):
                growth.row({part: 1, switch: -low}, 0, math.inf)
                growth.row({part: 1, switch: -high}, -math.inf, 0)
            for square, sign, offset in chain.members:
                least, most = self._system.ranges[square.y]
                shares = [growth.column(min(least, 0), max(most, 0)) for _ in pieces]
                growth.row({square.y: -1.0, **dict.fromkeys(shares, 1.0)}, 0, 0)
                for piece, switch, part, share in zip(pieces, switches, parts, shares, strict=True):
                    for y, slope, level in _lines(square, sign, offset, piece, chain.tangents):
                        growth.row({share: y, part: slope, switch: level}, 0, math.inf)
        return growth.program(), binaries


def _lines(
    square: Square, sign: float, offset: float, piece: tuple[float, float], tangents: list[float]
) -> Iterator[tuple[float, float, float]]:
    """Factors of y, t and 1 whose sum is not negative anywhere on the piece."""
    c = square.c
    # The upper side is the lower side of the curve turned about the origin.
    for side in (1.0, -1.0):
        scale, shift = side * sign, side * offset
        low, high = sorted(scale * end + shift for end in piece)
        first = max(low, -_TURN * low)
        if first < high:
            gaps = (high - first) * math.sqrt(c * square.weight / _TANGENT_GAP) / 2
            count = min(int(gaps) + 2, _MOST_TANGENTS)
            points = [first + (high - first) * (step / (count - 1)) ** 1.5 for step in range(count)]
            points += [x for t in tangents if first < (x := scale * t + shift) < high]
            lines = [(2 * c * at, -c * at * at) for at in points]
        else:
            slope = (
                c * (signed_square(high) - signed_square(low)) / (high - low) if low < high else 0
            )
            lines = [(slope, c * signed_square(low) - slope * low)]
        for slope, level in lines:
            yield side, -slope * scale, -(slope * shift + level)


def _affine_links(program: Program) -> dict[int, tuple[int, float, float]]:
    """For columns that an equation ties to one other: a column t, and x = sign * t + offset."""
    matrix, is_free = program.matrix, program.low < program.high
    known = matrix @ np.where(is_free, 0, program.low)
    neighbours: dict[int, list[tuple[int, float, float]]] = {}
    for row in np.flatnonzero(
        (program.row_low == program.row_high) & ((matrix != 0) @ is_free.astype(int) == 2)
    ):
        span = slice(*matrix.indptr[row : row + 2])
        terms = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
        (one, a), (other, b) = (
            (column, factor) for column, factor in terms if is_free[column] and factor
        )
        if abs(a) == abs(b) == 1:
            rest = float(program.row_low[row] - known[row])
            neighbours.setdefault(one, []).append((other, -a * b, rest * b))
            neighbours.setdefault(other, []).append((one, -a * b, rest * a))
    links: dict[int, tuple[int, float, float]] = {}
    for root in neighbours:
        waiting = [] if root in links else [root]
        links.setdefault(root, (root, 1.0, 0.0))
        while waiting:
            _, sign, offset = links[column := waiting.pop()]
            for other, factor, rest in neighbours[column]:
                if other not in links:
                    links[other] = root, factor * sign, factor * offset + rest
                    waiting.append(other)
    return links
