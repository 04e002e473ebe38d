"""How the machines of a configuration can share the work of their station.

A state need not give the pressures between stages, nor the flows of parallel machines. This module
searches for them: on a grid, and then by golden-section search round the best grid point.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

from ..algebra.linear import EVERYTHING, Range
from .machines import DIAGRAM_TOLERANCE, Diagram, Load
from .modes import Compressor, Stage

_GOLDEN = (math.sqrt(5) - 1) / 2
_GRID, _REFINEMENTS = 24, 30


class Sharing(NamedTuple):
    #: About the flow by which the machines miss their job. It is not positive if they can do it.
    shortfall: float
    loads: dict[str, Load]


class LoadSharing(NamedTuple):
    pressure_tolerance: float
    flow_tolerance: float
    #: Whether the diagrams count, also for machines that only have to stay in their envelopes.
    uses_diagrams: bool = False

    def best(self, stages: Sequence[Stage], job: Load) -> Sharing:
        first, *rest = stages
        if not rest:
            return self._in_parallel(first.compressors, job)

        def through(middle: float) -> Sharing:
            before = self._in_parallel(first.compressors, job._replace(outlet=middle))
            after = self.best(rest, job._replace(inlet=middle))
            return Sharing(max(before.shortfall, after.shortfall), before.loads | after.loads)

        between = Range(job.inlet, max(job.inlet, job.outlet))
        return through(_minimum(lambda middle: through(middle).shortfall, between)[1])

    def shortfall(self, stages: Sequence[Stage], loads: Mapping[str, Load]) -> float:
        """The same number as in `Sharing`, for loads that are given."""
        compressors = (compressor for stage in stages for compressor in stage.compressors)
        return max(
            self._in_parallel([compressor], loads[compressor.id]).shortfall
            for compressor in compressors
        )

    def _in_parallel(self, compressors: Sequence[Compressor], job: Load) -> Sharing:
        ranges, misses = zip(
            *(self._envelope_flows(compressor, job) for compressor in compressors), strict=True
        )
        shortfall = max(*misses, _distance(job.flow, ranges))
        diagrams = [
            compressor.diagram
            for compressor in compressors
            if compressor.diagram and (compressor.is_exact or self.uses_diagrams)
        ]
        if diagrams and shortfall > 0:  # and so it is worse than anything within the envelopes
            shortfall += job.flow
        elif len(diagrams) == 1:
            shortfall = job.flow * min(diagrams[0].violation(job) - DIAGRAM_TOLERANCE, 1)
        elif diagrams:
            found = [
                _diagram_flows(d, flows, job) for d, flows in zip(diagrams, ranges, strict=True)
            ]
            stretches, violations = zip(*found, strict=True)
            shortfall = job.flow * min(max(violations), 1)
            if not max(violations):
                ranges = min(product(*stretches), key=lambda choice: _distance(job.flow, choice))
                shortfall = _distance(job.flow, ranges)
        flows = zip(compressors, _split(job.flow, ranges), strict=True)
        return Sharing(shortfall, {each.id: job._replace(flow=flow) for each, flow in flows})

    def _envelope_flows(self, compressor: Compressor, job: Load) -> tuple[Range, float]:
        """The flows that a machine takes between two pressures, and by how much there are none."""
        if compressor.envelope is None:
            return EVERYTHING, -math.inf
        low, high = compressor.envelope.flow
        miss = -math.inf
        for side in compressor.envelope.sides:
            room = -side.inlet * job.inlet - side.outlet * job.outlet
            room += (abs(side.inlet) + abs(side.outlet)) * self.pressure_tolerance
            if side.flow > 0:
                high = min(high, room / side.flow)
            elif side.flow < 0:
                low = max(low, room / side.flow)
            else:
                miss = max(miss, -room)
        flows = Range(low, high).widened(self.flow_tolerance)
        return flows, max(miss, flows.low - flows.high)


def _distance(flow: float, ranges: Sequence[Range]) -> float:
    lows, highs = zip(*ranges, strict=True)
    return Range(sum(lows), sum(highs)).excess(flow)


def _split(flow: float, ranges: Sequence[Range]) -> list[float]:
    """Parts of `flow` that lie equally far into their ranges; equal parts if that cannot be."""
    lows, highs = zip(*ranges, strict=True)
    if len(ranges) == 1 or any(each.is_empty for each in ranges) or _distance(flow, ranges) >= 0:
        return [flow / len(ranges)] * len(ranges)
    share = (flow - sum(lows)) / (sum(highs) - sum(lows))
    return [low + share * (high - low) for low, high in ranges]


def _minimum(function: Callable[[float], float], within: Range) -> tuple[float, float]:
    """The least value and where it is. The search stops early at a value that is not positive."""
    low, high = within
    step = (high - low) / _GRID
    best = min((function(low + index * step), low + index * step) for index in range(_GRID + 1))
    low, high = max(low, best[1] - step), min(high, best[1] + step)
    left = high - _GOLDEN * (high - low)
    right = low + _GOLDEN * (high - low)
    function = cache(function)  # one of the two inner points stays in each round
    for _ in range(_REFINEMENTS):
        if best[0] <= 0:
            break
        best = min(best, (function(left), left), (function(right), right))
        if function(left) <= function(right):
            high = right
            right = left
            left = high - _GOLDEN * (high - low)
        else:
            low = left
            left = right
            right = low + _GOLDEN * (high - low)
    return best


def _diagram_flows(diagram: Diagram, flows: Range, job: Load) -> tuple[list[Range], float]:
    """The stretches of `flows` in which a machine can run, or else its least violation."""

    def violation(flow: float) -> float:
        return diagram.violation(job._replace(flow=flow)) - DIAGRAM_TOLERANCE

    def edge(inside: float, outside: float) -> float:
        for _ in range(_REFINEMENTS):
            middle = (inside + outside) / 2
            if violation(middle) <= 0:
                inside = middle
            else:
                outside = middle
        return inside

    least, best = _minimum(violation, flows)
    if least > 0:
        return [], least
    grid = {flows.low + (flows.high - flows.low) * index / _GRID for index in range(_GRID + 1)}
    stretches = []
    start = None
    before = flows.low
    for flow in sorted({best, *grid}):
        is_inside = violation(flow) <= 0
        if is_inside and start is None:
            start = edge(flow, before)
        elif not is_inside and start is not None:
            stretches.append(Range(start, edge(before, flow)))
            start = None
        before = flow
    if start is not None:
        stretches.append(Range(start, flows.high))
    return stretches, 0.0
