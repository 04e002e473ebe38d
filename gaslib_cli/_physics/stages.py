"""Whether a configuration can do a job. A state does not say how it shares the work."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import product

from .laws import Range
from .machines import Diagram
from .modes import Stage, Unit

#: How far a machine may be outside its diagram, as a share of its head, flow, speed and power.
DIAGRAM_TOLERANCE = 1e-3
_GOLDEN = (math.sqrt(5) - 1) / 2
_GRID, _REFINEMENTS = 24, 30


class Staging:
    def __init__(self, pressure_tolerance: float, flow_tolerance: float) -> None:
        self._pressure_tolerance = pressure_tolerance
        self._flow_tolerance = flow_tolerance

    def shortfall(self, stages: Sequence[Stage], values: Mapping[str, float]) -> float:
        """About the flow by which it misses, at the best pressures between its stages.

        It is not positive if the configuration can do it.
        """
        inlet, outlet = (end.value(values) for end in (stages[0].inlet, stages[-1].outlet))
        return self._in_series(stages, inlet, outlet, values["flow"])

    def _in_series(
        self, stages: Sequence[Stage], inlet: float, outlet: float, flow: float
    ) -> float:
        first, *rest = stages
        if not rest:
            return self._in_parallel([unit for unit, _ in first.units], inlet, outlet, flow)

        def through(middle: float) -> float:
            return max(
                self._in_series([first], inlet, middle, flow),
                self._in_series(rest, middle, outlet, flow),
            )

        return _least(through, inlet, max(inlet, outlet))[0]

    def _in_parallel(self, units: list[Unit], inlet: float, outlet: float, flow: float) -> float:
        ranges, misses = zip(
            *(self._envelope_flows(unit, inlet, outlet) for unit in units), strict=True
        )
        miss = max(*misses, _distance(flow, ranges))
        diagrams = [unit.diagram for unit in units if unit.diagram]
        if not diagrams:
            return miss
        if miss > 0:  # and so worse than whatever is within the envelopes
            return miss + flow
        if len(diagrams) == 1:
            return flow * min(diagrams[0].breach(flow, inlet, outlet) - DIAGRAM_TOLERANCE, 1)
        found = [
            _diagram_flows(d, own, inlet, outlet) for d, own in zip(diagrams, ranges, strict=True)
        ]
        if worst := max(breach for _, breach in found):
            return flow * min(worst, 1)
        return min(_distance(flow, choice) for choice in product(*(pieces for pieces, _ in found)))

    def _envelope_flows(self, unit: Unit, inlet: float, outlet: float) -> tuple[Range, float]:
        """The flows that a machine takes between two pressures, and by how much there are none."""
        (low, high), miss = unit.envelope.flow, -math.inf
        for a, b, c, most in unit.envelope.cuts:
            room = most - b * inlet - c * outlet + (abs(b) + abs(c)) * self._pressure_tolerance
            if a > 0:
                high = min(high, room / a)
            elif a < 0:
                low = max(low, room / a)
            else:
                miss = max(miss, -room)
        flows = Range(low - self._flow_tolerance, high + self._flow_tolerance)
        return flows, max(miss, flows.low - flows.high)


def _distance(flow: float, ranges: Sequence[Range]) -> float:
    return max(sum(each.low for each in ranges) - flow, flow - sum(each.high for each in ranges))


def _least(function: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """The least value and where it is, or the first that is not positive."""
    step = (high - low) / _GRID
    best = min((function(low + index * step), low + index * step) for index in range(_GRID + 1))
    low, high = max(low, best[1] - step), min(high, best[1] + step)
    for _ in range(_REFINEMENTS):
        if best[0] <= 0:
            break
        left, right = (
            (function(x), x) for x in (high - _GOLDEN * (high - low), low + _GOLDEN * (high - low))
        )
        low, high = (low, right[1]) if left < right else (left[1], high)
        best = min(best, left, right)
    return best


def _diagram_flows(
    diagram: Diagram, flows: Range, inlet: float, outlet: float
) -> tuple[list[Range], float]:
    """The stretches of `flows` at which a machine can run; if there are none, its least breach."""

    def breach(flow: float) -> float:
        return diagram.breach(flow, inlet, outlet) - DIAGRAM_TOLERANCE

    def edge(inside: float, outside: float) -> float:
        for _ in range(_REFINEMENTS):
            middle = (inside + outside) / 2
            inside, outside = (middle, outside) if breach(middle) <= 0 else (inside, middle)
        return inside

    least, best = _least(breach, *flows)
    if least > 0:
        return [], least
    points = sorted(
        {best, *(flows.low + (flows.high - flows.low) * i / _GRID for i in range(_GRID + 1))}
    )
    stretches, start = [], None
    for before, point in zip([flows.low, *points], points, strict=False):
        if breach(point) <= 0:
            start = edge(point, before) if start is None else start
        elif start is not None:
            stretches.append(Range(start, edge(before, point)))
            start = None
    return stretches + ([] if start is None else [Range(start, flows.high)]), 0.0
