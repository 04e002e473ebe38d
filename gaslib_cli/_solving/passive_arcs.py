"""Which arcs of a problem need no unknowns: pipes, joints, and valves that never switch."""

from typing import NamedTuple

from .._physics.laws.equal_pressures import EqualPressures
from .._physics.laws.flow_bounds import FlowBounds
from .._physics.laws.friction import PipeFriction
from .._physics.laws.mode_law import ModeLaw
from .._physics.laws.speed_limit import SpeedLimit
from .._physics.modes import CLOSED, EQUAL_PRESSURES
from .._physics.problem import ArcModel, Problem
from .._physics.propagation import modes_under
from .._physics.ranges import Range, hull


class PassiveArc(NamedTuple):
    """p_to^2 = factor (p_from^2 - c Q |Q|)."""

    name: str
    tail: str
    head: str
    flow: Range
    factor: float
    c: float
    speed: SpeedLimit | None

    def other_end(self, node: str) -> str:
        return self.head if node == self.tail else self.tail

    def leaving(self, node: str) -> tuple[str, int, float, float]:
        """For a walk from this end: the other end, the sign of the flow, the factor and c."""
        if node == self.tail:
            return self.head, 1, self.factor, self.c
        return self.tail, -1, 1 / self.factor, self.factor * self.c


def as_passive(model: ArcModel) -> PassiveArc | None:
    arc, factor, c, speed = model.arc, None, 0.0, None
    for law in model.laws:
        if type(law) is PipeFriction:
            factor, c = law.exp_minus_s, law.c
        elif type(law) is SpeedLimit and law.volume.low < 0 < law.volume.high:
            speed = law
        elif type(law) is EqualPressures or (type(law) is ModeLaw and _is_always_open(model)):
            factor = 1.0
        elif type(law) is not FlowBounds:
            return None
    if factor is None or arc.tail == arc.head:
        return None
    return PassiveArc(arc.id, arc.tail, arc.head, model.flow, factor, c, speed)


def _is_always_open(model: ArcModel) -> bool:
    return _has_one_mode(model) and model.modes[0].conditions == (EQUAL_PRESSURES,)


def _has_one_mode(model: ArcModel) -> bool:
    """Stations stay in any case, as the objectives and explanations ask for them."""
    return len(model.modes) == 1 and model.arc.kind != "compressorStation"


def is_shut(model: ArcModel, p_from: Range, p_to: Range) -> bool:
    """Whether it is always closed, and asks nothing of these pressures."""
    if not _has_one_mode(model) or model.modes[0].name != CLOSED or model.flow.excess(0) > 0:
        return False
    if any(type(law) not in (FlowBounds, ModeLaw) for law in model.laws):
        return False
    ranges = {"from": p_from, "to": p_to}
    for condition in model.modes[0].conditions:
        if not condition.terms.keys() <= ranges.keys():
            return False
        least, most = condition.span(ranges)
        if least < condition.low or most > condition.high:
            return False
    return True


def with_forced_modes(problem: Problem) -> Problem:
    """Each group that has only one decision is put into the modes, if they allow it."""
    arcs, groups = dict(problem.arcs), []
    for group in problem.groups:
        first, *others = group.decisions
        left = modes_under(first, {each.id: arcs[each.id].modes for each in first.switches})
        flows = {n: arcs[n].flow & hull(m.flow for m in own) for n, own in left.items() if own}
        if others or len(flows) < len(left) or any(flow.is_empty for flow in flows.values()):
            groups.append(group)
            continue
        for name, modes in left.items():
            arcs[name] = arcs[name]._replace(modes=tuple(modes), flow=flows[name])
    return problem._replace(arcs=arcs, groups=tuple(groups))
