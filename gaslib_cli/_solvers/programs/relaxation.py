"""A mixed-integer linear relaxation, which is refined where its solutions violate the laws.

The range of each signed square is cut into pieces, and on each piece lines enclose the curve.
Convex inequalities get tangents, and diagrams are covered by cells. The rest is left out.

Invariant: every state is a solution of the relaxation. So if it has none, there is no state.
"""

import math
from bisect import insort
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from ..._physics.algebra.curves import Band, Curve
from ..._physics.algebra.linear import Range
from .diagram_cells import DiagramCover
from .program import Array, Program, ProgramBuilder, Square
from .system import MARGIN, System
from .tangents import arguments_of, tangent_of

#: In bar, how far the curve may be above its tangents; and the most tangents on one piece.
_TANGENT_GAP, _MOST_TANGENTS = 0.3, 5
#: In bar and in 1000 m3/h, how far each line is moved away from the curve. On a short piece the
#: lines on both sides nearly coincide, and a solver would not find the gap between them.
_LINE_MARGIN = 2e-5
#: About the most that a squared pressure changes for one bar.
_MOST_PER_BAR = 200
#: In bar. A smaller error of a square is not worth a refinement.
_NEGLIGIBLE = 2 * _LINE_MARGIN


class _Member(NamedTuple):
    """A square whose x is scale * t + offset, where t is a column that others may share."""

    square: Square
    scale: float
    offset: float

    def error(self, values: Array) -> float:
        x, y, curve, weight, _, band = self.square
        if band:
            least, most = band.losses(Range(values[x], values[x]))
            return float(weight * (min(values[y] - least, 0) + max(values[y] - most, 0)))
        return float(weight * (values[y] - curve.at(values[x])))


class _Line(NamedTuple):
    """y * (the square's y) + t * (the shared column) + constant >= 0."""

    y: float
    t: float
    constant: float


class _SharedColumn:
    """Squares that depend on one column. They share their pieces."""

    def __init__(self, column: int, values: Range) -> None:
        self.column = column
        self.breakpoints = list(values)
        self.tangent_points: list[float] = []
        self.members: list[_Member] = []

    def split(self, at: float) -> bool:
        """False if there is a breakpoint here already."""
        edges = self.breakpoints
        nearest = min(abs(at - edge) for edge in edges)
        is_new = edges[0] < at < edges[-1] and nearest > 1e-5 * (abs(at) + 1e-2)
        if is_new:
            insort(edges, at)
        return is_new

    def piece_of(self, at: float) -> Range:
        pieces = list(pairwise(self.breakpoints))
        return Range(*next((piece for piece in pieces if at <= piece[1]), pieces[-1]))


class Relaxation:
    def __init__(self, system: System) -> None:
        self._system = system
        kept, source, scale, offset = system.substitution
        reduced = system.substitution.apply(system.outer)
        self._shared: dict[int, _SharedColumn] = {}
        #: The squares with a band whose x is known, and the range of each one's y.
        self._known: list[tuple[int, Range]] = []
        for square in system.squares:
            if square.band and not scale[square.x]:
                x = float(offset[square.x])
                self._known.append((square.y, square.band.losses(Range(x, x))))
                continue
            place = source[square.x]
            if place not in self._shared:
                low, high = float(reduced.low[place]), float(reduced.high[place])
                self._shared[place] = _SharedColumn(int(kept[place]), Range(low, max(low, high)))
            member = _Member(square, float(scale[square.x]), float(offset[square.x]))
            self._shared[place].members.append(member)
        self._covers = [
            DiagramCover(m, system.outer) for m in system.machines if m.compressor.is_exact
        ]
        self._cuts: list[tuple[dict[int, float], float]] = []

    def add_tangents(self, values: Array) -> None:
        for shared in self._shared.values():
            shared.tangent_points.append(float(values[shared.column]))
        self._cut_inequalities(values)

    def refine(self, values: Array, most_splits: int) -> bool:
        """Cuts off a solution where it is furthest from the laws. False if it obeys them."""
        errors = {s: sum(abs(m.error(values)) for m in s.members) for s in self._shared.values()}
        worst_first = sorted(
            (s for s in errors if errors[s] > _NEGLIGIBLE * len(s.members)), key=errors.__getitem__
        )[::-1]
        splits = 0
        for shared in worst_first:
            member = max(shared.members, key=lambda each: abs(each.error(values)))
            at = float(values[shared.column])
            low, high = shared.piece_of(at)
            # Where the loss is too small, a tangent helps; unless the piece has both directions.
            centre = member.square.curve.centre
            is_too_small = member.error(values) * (values[member.square.x] - centre) < 0
            if is_too_small:
                shared.tangent_points.append(at)
            if splits >= most_splits or errors[shared] < errors[worst_first[0]] / 20:
                continue
            zero = (centre - member.offset) / member.scale if member.scale else math.nan
            if not is_too_small:
                inset = (high - low) / 20
                splits += shared.split(min(max(at, low + inset), high - inset))
            elif low < zero < high:
                splits += shared.split(zero)
        refined = [
            self._cut_inequalities(values),
            *(cover.refine(values) for cover in self._covers),
        ]
        return bool(worst_first) or any(refined)

    def refine_diagrams(self, values: Array) -> None:
        for cover in self._covers:
            cover.refine(values)

    def _cut_inequalities(self, values: Array) -> bool:
        numbers = values.tolist()
        before = len(self._cuts)
        for inequality in self._system.nonlinear:
            point = arguments_of(inequality, numbers)
            if inequality.is_convex and inequality.at(point) > 3 * MARGIN:
                tangent = tangent_of(inequality, point)
                level = tangent.level(dict(zip(inequality.columns, point, strict=True)))
                # verify allows for an error in the flow, and for one in the pressure.
                margin = MARGIN * (2 + abs(tangent.terms[inequality.columns[0]]))
                self._cuts.append((tangent.terms, level + margin))
        return len(self._cuts) > before

    def program(self, base: Program) -> Program:
        """`base` is the system's outer program, perhaps with further rows."""
        builder = ProgramBuilder(base)
        for shared in self._shared.values():
            if len(shared.breakpoints) > 2:
                _add_pieces(builder, shared)
                continue
            for member in shared.members:
                for line in _lines(member, Range(*shared.breakpoints), shared.tangent_points):
                    builder.row({member.square.y: line.y, shared.column: line.t}, -line.constant)
        for column, losses in self._known:
            builder.row({column: 1.0}, *losses)
        for terms, level in self._cuts:
            builder.row(terms, high=level)
        for cover in self._covers:
            cover.add_to(builder)
        return builder.program()


def _add_pieces(builder: ProgramBuilder, shared: _SharedColumn) -> None:
    """The multiple-choice formulation: each piece has a binary, and its own copy of the columns."""
    pieces = [Range(*piece) for piece in pairwise(shared.breakpoints)]
    switches = [builder.column(0, 1, is_integer=True) for _ in pieces]
    copies = [builder.column(min(low, 0), max(high, 0)) for low, high in pieces]
    builder.row(dict.fromkeys(switches, 1.0), 1, 1)
    builder.row({shared.column: -1.0, **dict.fromkeys(copies, 1.0)}, 0, 0)
    for (low, high), switch, copy in zip(pieces, switches, copies, strict=True):
        builder.row({copy: 1, switch: -low}, low=0)
        builder.row({copy: 1, switch: -high}, high=0)
    for member in shared.members:
        shares = [builder.column(-math.inf, math.inf) for _ in pieces]
        builder.row({member.square.y: -1.0, **dict.fromkeys(shares, 1.0)}, 0, 0)
        for piece, switch, copy, share in zip(pieces, switches, copies, shares, strict=True):
            for line in _lines(member, piece, shared.tangent_points):
                builder.row({share: line.y, copy: line.t, switch: line.constant}, low=0)


def _lines(member: _Member, piece: Range, tangent_points: list[float]) -> Iterator[_Line]:
    """Lines that enclose the curve on this piece."""
    # The upper side is the lower side of the curve turned about the origin.
    _, _, curve, weight, _, band = member.square
    lower, upper, slack = band or Band(curve, curve)
    for side, turned, room in ((1.0, lower, -slack.low), (-1.0, upper.mirrored(), slack.high)):
        scale = side * member.scale
        shift = side * member.offset
        xs = Range(*sorted(scale * end + shift for end in piece))
        wanted = [scale * t + shift for t in tangent_points]
        for slope, level in _lines_below(turned, weight, xs, wanted):
            per_bar = min(1 / max(weight, 1e-9), _MOST_PER_BAR)
            margin = _LINE_MARGIN * max(per_bar, abs(slope), abs(slope * scale))
            yield _Line(side, -slope * scale, margin + room - (slope * shift + level))


def _lines_below(
    curve: Curve, weight: float, xs: Range, wanted: list[float]
) -> list[tuple[float, float]]:
    """Slopes and levels of lines below the curve. The `wanted` points get a tangent if they can."""
    low, high = xs
    first = curve.first_tangent(low, high)
    if first >= high:  # the curve is nowhere below its secant
        slope = (curve.at(high) - curve.at(low)) / (high - low) if low < high else 0
        return [(slope, curve.at(low) - slope * low)]
    gaps = (high - first) * math.sqrt(curve.c * weight / _TANGENT_GAP) / 2
    count = min(int(gaps) + 2, _MOST_TANGENTS)
    points = [first + (high - first) * (step / (count - 1)) ** 1.5 for step in range(count)]
    points += [x for x in wanted if first < x < high]
    slopes = map(curve.slope, points)
    return [(slope, curve.at(x) - slope * x) for x, slope in zip(points, slopes, strict=True)]
