"""What a state that is replayed means as settings: each active device keeps its outlet pressure.

It keeps its ratio instead where a set point would fix a pressure twice, or leave one open.
"""

from collections.abc import Callable, Collection, Mapping

from ..._data.instance.elements import ActiveArc, Arc, ControlValve
from ..._data.instance.graph import components, reachable
from ..._physics.laws.law import Tolerances
from ..._physics.problems.problem import Problem
from .defaults import parts_of, zones_of
from .settings import PRESSURE, RATIO, Setting, Settings


def operated_arcs(problem: Problem, settings: Settings) -> dict[str, Setting]:
    """Their settings, but for the regulators that only follow their pressureSet in the plan."""
    arcs = dict(settings.arcs)
    for name in settings.planned:
        model = problem.arcs[name]
        law = model.switching if isinstance(model.arc, ControlValve) else None
        if law and law.set_pressure is not None:
            state = settings.state.of_arc(model.arc)
            if state and law.fitting_modes(state, Tolerances()):
                del arcs[name]
    return arcs


def set_points(
    problem: Problem, settings: Settings, arcs: Mapping[str, Setting], references: Collection[str]
) -> dict[str, Setting]:
    """In place of the planned ratios among `arcs`. The `references` hold a pressure."""
    network = problem.network
    planned = [
        arc
        for name, setting in arcs.items()
        if name in settings.planned and setting.kind == RATIO and setting is settings.arcs[name]
        if isinstance(arc := network.arcs[name], ActiveArc)
    ]
    if not planned:
        return {}
    as_set = {**arcs, **{arc.id: Setting(PRESSURE) for arc in planned}}
    others = [network.arcs[name] for name, each in arcs.items() if each.kind == PRESSURE]
    devices = _PlannedDevices(
        parts_of(problem, as_set), zones_of(problem, as_set), others, references
    )
    kept = list(planned)
    while misfits := devices.misfits(kept, [arc for arc in planned if arc not in kept]):
        kept = [arc for arc in kept if arc not in misfits]
    pressures = settings.state.pressures
    outlets = {devices.zone[arc.head]: pressures[arc.head] for arc in kept}  # twins share one
    return {
        arc.id: arcs[arc.id]._replace(kind=PRESSURE, value=outlets[devices.zone[arc.head]])
        for arc in kept
    }


class _PlannedDevices:
    def __init__(
        self,
        part: Mapping[str, int],
        zone: Mapping[str, int],
        others: list[Arc],
        references: Collection[str],
    ) -> None:
        """`others` have a set point anyway. Parts and zones are those between all devices."""
        self._part = part
        self.zone = zone
        self._others = others
        self._references = references

    def misfits(self, holding: list[ActiveArc], ratios: list[ActiveArc]) -> list[ActiveArc]:
        """Some of those that cannot hold a set point. Their ratios may mend the others."""
        part = _joined(self._part, ratios)
        zone = _joined(self.zone, ratios)
        held = {part(name) for name in self._references}
        twice = [arc for arc in holding if part(arc.head) in (*held, part(arc.tail))]
        setters = {zone(arc.head): arc for arc in self._others}
        for arc in holding:
            first = setters.setdefault(zone(arc.head), arc)
            if first is not arc and not (first in holding and self._are_twins(first, arc)):
                twice.append(arc)
        if twice:
            return twice
        ways = [(part(arc.tail), part(arc.head)) for arc in (*self._others, *holding)]
        for arc in holding:
            if part(arc.tail) in reachable([part(arc.head)], ways):  # any flow could circle
                return [arc]
        fed = reachable(held, ways)
        unfed = [arc for arc in holding if part(arc.tail) not in fed]
        return [arc for arc in unfed if part(arc.head) in fed][:1] or unfed

    def _are_twins(self, one: Arc, other: Arc) -> bool:
        zone = self.zone
        return (zone[one.tail], zone[one.head]) == (zone[other.tail], zone[other.head])


def _joined(number: Mapping[str, int], arcs: list[ActiveArc]) -> Callable[[str], str]:
    """From a node to the name of its group, once these arcs join the numbered groups."""
    merged = components((), ((str(number[arc.tail]), str(number[arc.head])) for arc in arcs))
    return lambda node: f"merged {merged[key]}" if (key := str(number[node])) in merged else key
