"""Which arcs of a problem need no unknowns: pipes, joints, and valves that never switch."""

from typing import NamedTuple

from ..._physics.algebra.curves import Spread
from ..._physics.algebra.ranges import Range, hull
from ..._physics.bounding.propagation import modes_under
from ..._physics.laws import ArcModel
from ..._physics.laws.law import QuadraticForm
from ..._physics.laws.speed_limit import SpeedLimit
from ..._physics.problems.problem import Problem
from ..._physics.switching.modes import CLOSED


class PassiveArc(NamedTuple):
    name: str
    tail: str
    head: str
    flow: Range
    form: QuadraticForm
    speed: SpeedLimit | None
    #: If its law only encloses the true one.
    spread: Spread | None = None

    def spread_from(self, node: str) -> Spread | None:
        """For a walk from this end."""
        if self.spread is None or node == self.tail:
            return self.spread
        return self.spread.times(-self.form.factor)

    def other_end(self, node: str) -> str:
        return self.head if node == self.tail else self.tail

    def leaving(self, node: str) -> tuple[str, int, QuadraticForm]:
        """For a walk from this end: the other end, the sign of the flow, and the law."""
        return (
            (self.head, 1, self.form) if node == self.tail else (self.tail, -1, self.form.turned())
        )


def as_passive(model: ArcModel) -> PassiveArc | None:
    arc = model.arc
    speed = model.speed_limit
    laws = [law for law in model.laws if not law.only_bounds_flow and law is not speed]
    form = laws[0].quadratic_form(model.modes) if len(laws) == 1 else None
    may_rest = speed is None or speed.volume.low < 0 < speed.volume.high
    if (
        not (form and may_rest)
        or arc.tail == arc.head
        or (model.modes and not _has_one_mode(model))
    ):
        return None
    return PassiveArc(arc.id, arc.tail, arc.head, model.flow, form, speed, laws[0].spread)


def _has_one_mode(model: ArcModel) -> bool:
    """Stations stay in any case, as the objectives and explanations ask for them."""
    return len(model.modes) == 1 and model.arc.kind != "compressorStation"


def is_shut(model: ArcModel, p_from: Range, p_to: Range) -> bool:
    """Whether it is always closed, and asks nothing of these pressures."""
    if not _has_one_mode(model) or model.modes[0].name != CLOSED or model.flow.excess(0) > 0:
        return False
    if any(not law.only_bounds_flow and law is not model.switching for law in model.laws):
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
    arcs = dict(problem.arcs)
    groups = []
    for group in problem.groups:
        first, *others = group.decisions
        left = modes_under(first, {switch.id: arcs[switch.id].modes for switch in first.switches})
        flows = {
            n: arcs[n].flow & hull(m.flow for m in modes_left)
            for n, modes_left in left.items()
            if modes_left
        }
        if others or len(flows) < len(left) or any(flow.is_empty for flow in flows.values()):
            groups.append(group)
            continue
        for name, modes in left.items():
            arcs[name] = arcs[name]._replace(modes=tuple(modes), flow=flows[name])
    return problem._replace(arcs=arcs, groups=tuple(groups))
