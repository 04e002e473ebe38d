"""An outer approximation of a machine's diagram that can be made as tight as is needed.

The loads of a machine are described by a box of parameters: inlet pressure, volume, speed, and for
a piston the ratio. With the detailed physics, the energy and the density of the gas are two more.
A cell is a part of that box. It is sampled on a grid, and stands for the convex
hull of the loads of all grid boxes that may have a point within the diagram. A load outside the
diagram is cut off by a facet of that hull; if it is inside the hull, the cell is split in two.

Invariant: each load that verify accepts lies within the half-spaces of some cell. Between grid
points this rests on a bound for the curvature, which is taken from second differences.
"""

from typing import NamedTuple

import numpy as np

from ..._data.instance.infrastructure import TurboCompressor
from ..._physics.algebra.linear import Condition, Range
from ..._physics.devices.machines import DIAGRAM_TOLERANCE, Diagram, Load
from .program import Array, Program, ProgramBuilder
from .system import MARGIN, Affine, RunningMachine

#: By the number of parameters, the grid points along each.
_GRID = {3: 13, 4: 7}
#: The grid points along a parameter of the gas, whose range is narrow.
_GAS_GRID = 3
_MOST_CELLS = 100
_SLACK = 1.1 * DIAGRAM_TOLERANCE


class _Cell(NamedTuple):
    #: One row for each parameter, with its low and high end.
    box: Array
    #: The flow, inlet and outlet on the whole grid, and which grid points count.
    grid: Array
    is_kept: Array
    #: Directions d, and the most of d * load.
    half_spaces: list[tuple[Array, float]]

    @property
    def loads(self) -> Array:
        """Those on the surface of the kept points, which are all that the hull needs."""
        padded = np.pad(self.is_kept, 1)
        is_inner = _over_corners(_over_corners(padded, np.logical_and), np.logical_and)
        return self.grid[self.is_kept & ~is_inner]

    def support(self, direction: Array) -> tuple[Array, float]:
        heights = self.grid @ direction
        return direction, float((heights + _curvature(heights))[self.is_kept].max()) + MARGIN

    def excess(self, load: Array) -> float:
        return max(float(direction @ load) - most for direction, most in self.half_spaces)


class DiagramCover:
    def __init__(self, machine: RunningMachine, program: Program) -> None:
        assert machine.compressor.diagram and machine.compressor.envelope
        self._machine = machine
        self._diagram = machine.compressor.diagram
        self._spans = [_span(each, program) for each in machine.arguments]
        compressor = self._diagram.machine
        inlet = self._spans[1] & (0.01, np.inf)
        box = [
            inlet,
            (0, machine.compressor.envelope.volume.high * (1 + _SLACK)),
            (
                compressor.speed_min - _SLACK * compressor.speed_max,
                compressor.speed_max * (1 + _SLACK),
            ),
        ]
        if not isinstance(compressor, TurboCompressor):
            box[1] = 0, compressor.flow_range(compressor.speed_max)[1] * (1 + _SLACK)
            box[2] = compressor.speed_min, compressor.speed_max
            box.append((1 - _SLACK, compressor.compression_ratio_max * (1 + _SLACK)))
        self._counts = [_GRID[len(box)]] * len(box)
        box += [factors for factors in self._diagram.leeway[:2] if _is_open(factors)]
        self._counts += [_GAS_GRID] * (len(box) - len(self._counts))
        self._box = np.array(box, dtype=float)
        #: None until a solution has left the diagram.
        self._cells: list[_Cell] | None = None

    def refine(self, values: Array) -> bool:
        """Tries to cut off this solution. False means that there is no need, or no way."""
        load = self._machine.load(values)
        if not self._machine.is_on(values) or self._diagram.violation(load) <= DIAGRAM_TOLERANCE:
            return False
        if self._cells is None:
            self._cells = self._cells_in(self._box)
        point = np.array(load)
        for _ in range(8):
            holding = [cell for cell in self._cells if cell.excess(point) <= 1e-4]
            if not holding:
                return True
            for cell in holding:
                if not _add_facet(cell, point) and len(self._cells) < _MOST_CELLS:
                    self._cells = [each for each in self._cells if each is not cell]
                    self._cells += self._halves(cell, point)
        return len(self._cells) < _MOST_CELLS

    def add_to(self, builder: ProgramBuilder) -> None:
        """The convex-hull formulation: each cell has a binary, and its own copy of the load."""
        if self._cells is None:
            return
        machine = self._machine
        running = builder.column(1, 1) if machine.switch is None else machine.switch
        switches = [builder.column(0, 1, is_integer=True) for _ in self._cells]
        builder.row({running: -1.0, **dict.fromkeys(switches, 1.0)}, 0, 0)
        copies = [[builder.column(-np.inf, np.inf) for _ in Load._fields] for _ in self._cells]
        for cell, switch, copy in zip(self._cells, switches, copies, strict=True):
            for direction, most in cell.half_spaces:
                builder.row(
                    {switch: -most, **dict(zip(copy, direction.tolist(), strict=True))}, high=0
                )
        for index, (argument, span) in enumerate(zip(machine.arguments, self._spans, strict=True)):
            rest = {**argument.terms, **{copy[index]: -1.0 for copy in copies}}
            builder.row(rest | {running: span.low}, low=span.low - argument.constant)
            builder.row(rest | {running: span.high}, high=span.high - argument.constant)

    def _cells_in(self, box: Array) -> list[_Cell]:
        """One cell, on the smallest box that is needed; none if the machine cannot run there."""
        for is_last in (False, True):
            axes = list(map(np.linspace, box[:, 0], box[:, 1], self._counts))
            parameters = np.meshgrid(*axes, indexing="ij")
            grid, is_kept = _sampled(self._diagram, parameters, self._spans)
            if not is_kept.any():
                return []
            if not is_last:
                box = np.array(
                    [
                        (parameter[is_kept].min(), parameter[is_kept].max())
                        for parameter in parameters
                    ]
                )
        cell = _Cell(box, grid, is_kept, [])
        flow, inlet, outlet = cell.loads.T
        per_flow = inlet.max() / max(flow.max(), 1e-9)  # makes a flow about as large as a pressure
        directions = [(per_flow, 0, 0), (0, 1, 0), (0, 0, 1)]
        directions += [(-a, -b, -c) for a, b, c in directions]
        directions += [(0, -(outlet / inlet).max(), 1), (0, (outlet / inlet).min(), -1)]
        volumes = per_flow * flow / inlet
        directions += [(per_flow, -volumes.max(), 0), (-per_flow, volumes.min(), 0)]
        cell.half_spaces.extend(cell.support(np.array(each, dtype=float)) for each in directions)
        return [cell]

    def _halves(self, cell: _Cell, point: Array) -> list[_Cell]:
        """Of all ways to halve the cell, the one that leaves the point furthest outside."""
        options = []
        for axis, (low, high) in enumerate(cell.box):
            lower, upper = cell.box.copy(), cell.box.copy()
            lower[axis, 1] = upper[axis, 0] = (low + high) / 2
            halves = self._cells_in(lower) + self._cells_in(upper)
            for half in halves:
                _add_facet(half, point)
            distance = min((half.excess(point) for half in halves), default=np.inf)
            share = (high - low) / max(self._box[axis, 1] - self._box[axis, 0], 1e-9)
            options.append((max(distance, 0), share, halves))
        return max(options, key=lambda option: option[:2])[2]


def _is_open(factors: Range) -> bool:
    return factors.high - factors.low > 1e-9


def _span(expression: Affine, program: Program) -> Range:
    ranges = {str(c): Range(program.low[c], program.high[c]) for c in expression.terms}
    low, high = Condition("", {str(c): a for c, a in expression.terms.items()}, 0, 0).span(ranges)
    return Range(float(low) + expression.constant, float(high) + expression.constant)


def _sampled(diagram: Diagram, parameters: Array, spans: list[Range]) -> tuple[Array, Array]:
    """The loads on a grid, and the corners of the grid boxes that may reach into the diagram."""
    gas = diagram.gas
    machine = diagram.machine
    inlet, volume, speed, *others = parameters
    density = others.pop() if _is_open(diagram.leeway.density) else diagram.leeway.density.low
    energy = others.pop() if _is_open(diagram.leeway.energy) else diagram.leeway.energy.low
    z = gas.z(inlet) * energy
    if isinstance(machine, TurboCompressor):
        head = machine.head(volume, speed)
        ratio = gas.ratio(z, head)
    else:
        ratio = others[0]
        head = gas.head(z, ratio)
    # This flow of the model gas has the mass of the true one.
    by_mass = Load(volume / (gas.volume(1, inlet) * energy), inlet, inlet * ratio)
    margins = list(diagram.relative_margins(by_mass, volume, head, speed).values())
    load = by_mass._replace(flow=by_mass.flow / density)
    for value, (low, high) in zip(load, spans, strict=True):
        margins += [(value - low) / max(high, 1), (high - value) / max(high, 1)]
    may_run = True
    for margin in margins:
        may_run &= _over_corners(margin + _curvature(margin), np.maximum) >= -_SLACK
    return np.stack(load, axis=-1), _over_corners(np.pad(may_run, 1), np.logical_or)


def _over_corners(values: Array, combine: Array) -> Array:
    """One value for each box of the grid, from those at its corners."""
    for axis in range(values.ndim):
        along = np.moveaxis(values, axis, 0)
        values = np.moveaxis(combine(along[1:], along[:-1]), 0, axis)
    return values


def _curvature(values: Array) -> Array:
    """Twice what a parabola can exceed its chord by, between a grid point and its neighbours."""
    total = np.zeros_like(values)
    for axis in range(values.ndim):
        second = np.abs(np.diff(values, 2, axis))
        total += np.take(second, [0, *range(second.shape[axis]), -1], axis) / 4
    return total


def _add_facet(cell: _Cell, point: Array) -> bool:
    """Adds the facet of the cell's hull that the point is furthest beyond, if there is one."""
    from scipy.spatial import ConvexHull, QhullError

    loads = cell.loads
    scale = np.array([loads[:, 1].max() / max(loads[:, 0].max(), 1e-9), 1, 1])
    try:
        facets = ConvexHull(loads * scale).equations
    except QhullError:  # a flat cell, which its first half-spaces enclose
        return False
    furthest = facets[np.argmax(facets[:, :3] @ (point * scale) + facets[:, 3])]
    direction, most = cell.support(furthest[:3] * scale)
    is_cut = bool(direction @ point > most + 0.01)
    if is_cut:
        cell.half_spaces.append((direction, most))
    return is_cut
