"""The modes of an arc, relaxed to plain bounds on its flow and pressures. Machines are ideal."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..._data.instance.decisions import Switch
from ..._data.instance.effective_bounds import exceeds
from ..._data.instance.elements import Arc
from ..._errors import GaslibError
from ..algebra.linear import Condition
from ..algebra.ranges import EVERYTHING, Range, hull
from ..switching.modes import Mode, allows, flow_direction, modes_of

#: The names of the ranges of `ModeBounds`.
FROM, TO, DROP = "p_from", "p_to", "drop"
#: For the terms of a condition, the range that it bounds and its sign.
_BOUNDED: dict[object, tuple[str, int]] = {
    (("from", 1),): (FROM, 1),
    (("to", 1),): (TO, 1),
    (("from", 1), ("to", -1)): (DROP, 1),
    (("from", -1), ("to", 1)): (DROP, -1),
}
#: Indices of the ends of a range.
LOW, HIGH = 0, 1


class ModeBounds(NamedTuple):
    name: str
    flow: Range
    p_from: Range = EVERYTHING
    p_to: Range = EVERYTHING
    #: p_from - p_to.
    drop: Range = EVERYTHING
    #: By range and end, the field of the file that sets it.
    fields: Mapping[tuple[str, int], str] = {}

    def obstacle(self, p_from: Range, p_to: Range, margin: float) -> tuple[str, int] | None:
        """The range and its end that no pressures within these can meet, if there is one.

        Each limit counts as `margin` bar wider than it is.
        """
        for name, of_mode, given in ((FROM, self.p_from, p_from), (TO, self.p_to, p_to)):
            if exceeds(of_mode.low - 2 * margin, min(given.high, of_mode.high)):
                return name, LOW
            if exceeds(given.low - 2 * margin, of_mode.high):
                return name, HIGH
        p_from = p_from & self.p_from
        p_to = p_to & self.p_to
        drop = self.drop.widened(3 * margin)
        if exceeds(drop.low + p_to.low, p_from.high) or exceeds(*drop):
            return DROP, LOW
        if exceeds(p_from.low, p_to.high + drop.high):
            return DROP, HIGH
        return None


def node_at(arc: Arc, end: str) -> str:
    return arc.tail if end == FROM else arc.head


def mode_bounds_of(
    arc: Arc, *, has_bypass: bool, set_pressure: float | None
) -> tuple[ModeBounds, ...]:
    """There are none for an arc without modes, or with data that the model would refuse."""
    try:
        modes = modes_of(arc, has_bypass, set_pressure)
    except GaslibError:
        return ()
    return tuple(_relaxed(mode) for mode in modes if not mode.flow.is_empty)


def _relaxed(mode: Mode) -> ModeBounds:
    ranges = dict.fromkeys((FROM, TO, DROP), EVERYTHING)
    fields = dict[tuple[str, int], str]()
    for condition in mode.conditions:
        _, terms, low, high = _at_the_ends(condition, mode.flow)
        name, sign = _BOUNDED.get(tuple(sorted(terms.items())), ("", 0))
        if not name:
            continue
        old = ranges[name]
        ranges[name] &= (low, high) if sign > 0 else (-high, -low)
        for end in (LOW, HIGH):
            if ranges[name][end] != old[end]:
                fields[name, end] = condition.name
    return ModeBounds(mode.name, mode.flow, ranges[FROM], ranges[TO], ranges[DROP], fields)


def _at_the_ends(condition: Condition, flow: Range) -> Condition:
    """What follows for the pressures at the two ends alone. Drag only adds to the drop."""
    name, terms, low, high = condition
    outer = {}
    for quantity, factor in terms.items():
        if quantity == "flow":
            shifts = factor * flow.low, factor * flow.high
            low, high = low - max(shifts), high - min(shifts)
            continue
        if quantity in ("inlet", "outlet"):
            if (factor > 0) == (quantity == "inlet"):
                high = math.inf
            else:
                low = -math.inf
        outer[{"inlet": "from", "outlet": "to"}.get(quantity, quantity)] = factor
    return Condition(name, outer, low, high)


def permitted(modes: Iterable[ModeBounds], switches: list[Switch]) -> tuple[ModeBounds, ...]:
    """What is left of the modes if one of the switches holds."""
    left = []
    for mode in modes:
        flows = [
            mode.flow & flow_direction(switch) for switch in switches if allows(switch, mode.name)
        ]
        if flows := [flow for flow in flows if not flow.is_empty]:
            left.append(mode._replace(flow=hull(flows)))
    return tuple(left)
