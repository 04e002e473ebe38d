"""The modes of an arc, loosened to plain ranges. Machines count as ideal."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .._errors import GaslibError
from .._instance.bounds import exceeds
from .._instance.decisions import Switch
from .._instance.elements import ActiveArc, Arc, ControlValve, Resistor, Valve
from .._physics import modes
from .._physics.laws import EVERYTHING, Range, flow_range, hull
from .._physics.linear import Condition
from .._physics.modes import Mode
from .._physics.problem import allows, directed

TAIL, HEAD, DROP = "tail", "head", "drop"
_SUMS: dict[object, tuple[str, int]] = {((TAIL, 1),): (TAIL, 1), ((HEAD, 1),): (HEAD, 1)} | {
    ((HEAD, -sign), (TAIL, sign)): (DROP, sign) for sign in (1, -1)
}


class Way(NamedTuple):
    name: str
    flow: Range
    tail: Range = EVERYTHING
    head: Range = EVERYTHING
    #: The pressure at the tail less that at the head.
    drop: Range = EVERYTHING
    #: By range and end, the field that sets it.
    fields: Mapping[tuple[str, int], str] = {}

    def obstacle(self, tail: Range, head: Range) -> tuple[str, int] | None:
        """The range and end that pressures within these cannot meet."""
        for name, own, given in ((TAIL, self.tail, tail), (HEAD, self.head, head)):
            if exceeds(own.low, min(given.high, own.high)):
                return name, 0
            if exceeds(given.low, own.high):
                return name, 1
        tail, head = tail & self.tail, head & self.head
        if exceeds(self.drop.low + head.low, tail.high) or exceeds(*self.drop):
            return DROP, 0
        return (DROP, 1) if exceeds(tail.low, head.high + self.drop.high) else None


def ways_of(arc: Arc, *, has_bypass: bool, set_pressure: float | None) -> tuple[Way, ...] | None:
    """None for an arc without modes, or with data that the model would refuse."""
    flow = flow_range(arc)
    try:
        if isinstance(arc, Valve):
            own = modes.valve_modes(arc, flow)
        elif isinstance(arc, ControlValve):
            setting = arc.pressure_set if set_pressure is None else set_pressure
            own = modes.control_valve_modes(arc, flow, has_bypass, setting)
        elif isinstance(arc, ActiveArc):
            own = modes.station_modes(arc, flow, has_bypass, None)
        elif isinstance(arc, Resistor) and arc.resistance.pressure_loss is not None:
            own = modes.loss_modes(arc, flow)
        else:
            return None
    except GaslibError:
        return None
    return tuple(_loosened(mode) for mode in own if not mode.flow.is_empty)


def _loosened(mode: Mode) -> Way:
    ranges, fields = dict.fromkeys((TAIL, HEAD, DROP), EVERYTHING), dict[tuple[str, int], str]()
    for condition in mode.conditions:
        terms, low, high = _at_the_ends(condition, mode.flow)
        if terms in _SUMS:
            name, sign = _SUMS[terms]
            old = ranges[name]
            ranges[name] &= (low, high) if sign > 0 else (-high, -low)
            fields |= {
                (name, end): condition.name for end in (0, 1) if ranges[name][end] != old[end]
            }
    return Way(mode.name, mode.flow, ranges[TAIL], ranges[HEAD], ranges[DROP], fields)


def _at_the_ends(
    condition: Condition, flow: Range
) -> tuple[tuple[tuple[str, float], ...], float, float]:
    """What follows for the tail and head alone. Drag only adds to the drop between them."""
    _, terms, low, high = condition
    outer = {}
    for name, factor in terms.items():
        if name == "flow":
            shifts = factor * flow.low, factor * flow.high
            low, high = low - max(shifts), high - min(shifts)
            continue
        if name in ("inlet", "outlet"):
            grows = (factor > 0) == (name == "inlet")
            low, high = (low, math.inf) if grows else (-math.inf, high)
        outer[{"inlet": TAIL, "outlet": HEAD}.get(name, name)] = factor
    return tuple(sorted(outer.items())), low, high


def permitted(ways: Iterable[Way], switches: Iterable[Switch]) -> tuple[Way, ...]:
    """What is left where one of the `switches` holds."""
    switches, left = list(switches), []
    for way in ways:
        flows = [way.flow & directed(each) for each in switches if allows(each, way.name)]
        if flows := [flow for flow in flows if not flow.is_empty]:
            left.append(way._replace(flow=hull(flows)))
    return tuple(left)
