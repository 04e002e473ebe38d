"""What holds where the user has set nothing: the defaults, and the set points of a plan."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import lru_cache

from ..._data.instance.graph import components, reachable
from ..._data.instance.network import PRESSURE_UNIT, ActiveArc, Arc, ControlValve, Network, Valve
from ..._errors import listed
from ..._physics.devices.modes import BYPASS, CLOSED, OPEN
from ..._physics.laws.law import Tolerances
from ..._physics.problems.problem import Problem
from ..._physics.states.state import State
from .grid import has_resistance
from .settings import (
    FLOW,
    MODE,
    NON_RETURN,
    PRESSURE,
    RATIO,
    SHUT_OFF,
    Setting,
    Settings,
    is_settable,
)


def default_settings(problem: Problem, settings: Mapping[str, Setting]) -> dict[str, Setting]:
    """For the regulators and stations that cannot simply be in bypass."""
    defaults = {}
    without_bypass = []
    for name, model in problem.arcs.items():
        if not model.modes or name in settings or not isinstance(model.arc, ActiveArc):
            continue
        law = model.switching
        if law and law.set_pressure is not None:
            defaults[name] = Setting(PRESSURE, law.set_pressure)
        elif all(mode.name != BYPASS for mode in model.modes):
            without_bypass.append(model.arc)
    if not without_bypass:
        return defaults
    taken = {*defaults, *(arc.id for arc in without_bypass)}
    free = [
        (model.arc.tail, model.arc.head)
        for name, model in problem.arcs.items()
        if name not in taken and not has_resistance(model)
        if name not in settings or settings[name].mode in (OPEN, BYPASS)
    ]
    zone = components(problem.network.nodes, free)
    for arc in without_bypass:
        is_bypassed = zone[arc.tail] == zone[arc.head]
        defaults[arc.id] = SHUT_OFF if is_bypassed else Setting(MODE, mode=NON_RETURN)
    return defaults


def default_notes(
    problem: Problem, given: Collection[str], arcs: Mapping[str, Setting]
) -> Iterator[str]:
    """`arcs` has the settings that are `given`, and the defaults."""
    unset = [m.arc for name, m in problem.arcs.items() if name not in arcs and is_settable(m.arc)]
    if valves := [arc.id for arc in unset if isinstance(arc, Valve)]:
        yield f"Valves without a setting are open: {listed(valves, 8)}."
    if others := [arc.id for arc in unset if not isinstance(arc, Valve)]:
        yield f"Arcs without a setting let gas pass freely, as in bypass: {listed(others, 8)}."
    chosen = {name: setting for name, setting in arcs.items() if name not in given}
    targets = {name: each.value for name, each in chosen.items() if each.kind == PRESSURE}
    if targets:
        named = (f"{name} ({target:.7g} {PRESSURE_UNIT})" for name, target in targets.items())
        yield f"Regulators without a setting follow their pressureSet: {listed(named, 8)}."
    if closed := [name for name, setting in chosen.items() if setting.mode == CLOSED]:
        yield f"Arcs without a setting are closed if they have an open bypass: {listed(closed, 8)}."
    if names := [name for name, setting in chosen.items() if setting.mode == NON_RETURN]:
        yield (
            "Arcs with neither a setting nor a bypass pass gas only forwards, and change its "
            f"pressure as little as they can: {listed(names, 8)}. Give them a set point, as in "
            f"--set {names[0]}=50bar, or use --always-bypass."
        )


def zones_of(problem: Problem, arcs: Mapping[str, Setting]) -> dict[str, int]:
    """By node, the zone within which no resistance and no device lies."""
    free = (
        (model.arc.tail, model.arc.head)
        for name, model in problem.arcs.items()
        if not has_resistance(model) and arcs.get(name, Setting(RATIO)).mode != CLOSED
        if name not in arcs or arcs[name].kind in (MODE, RATIO)
    )
    return components(problem.network.nodes, free)


def parts_of(problem: Problem, arcs: Mapping[str, Setting]) -> dict[str, int]:
    """By node, the part within which one pressure fixes all others."""
    apart = {
        name for name, each in arcs.items() if each.mode == CLOSED or each.kind in (FLOW, PRESSURE)
    }
    return _components_without(problem.network, frozenset(apart))


@lru_cache(maxsize=2)  # the scenarios of a batch have the same parts
def _components_without(network: Network, apart: frozenset[str]) -> dict[str, int]:
    return network.components_without(apart)


def _pressure_setters(
    problem: Problem, nodes: Mapping[str, Setting], arcs: Mapping[str, Setting]
) -> list[str]:
    """The nodes that hold a pressure, and the outlets that have a set point."""
    outlets = (problem.network.arcs[n].head for n, each in arcs.items() if each.kind == PRESSURE)
    return [*(name for name, setting in nodes.items() if setting.kind == PRESSURE), *outlets]


def without_pressure(
    problem: Problem,
    names: Collection[str],
    nodes: Mapping[str, Setting],
    arcs: Mapping[str, Setting],
) -> list[str]:
    """Those of the nodes in whose part nothing sets a pressure."""
    if not names:
        return []
    part = parts_of(problem, arcs)
    with_pressure = {part[name] for name in _pressure_setters(problem, nodes, arcs)}
    return [name for name in part if name in names and part[name] not in with_pressure]


def pressure_levels(
    problem: Problem,
    state: State,
    nodes: Mapping[str, Setting],
    arcs: Mapping[str, Setting],
    open_flows: Collection[str],
) -> dict[str, Setting]:
    """The pressures that are held though no setting says so.

    These are all that the scenario fixes at a node whose flow it leaves open, and one from the
    state or the scenario for each part that still has none.
    """
    fixed = {name: low for name, (low, high) in problem.pressures.items() if low == high > 0}
    known = state.pressures or fixed
    if not known:
        return {}
    network = problem.network
    levels = {}
    if wanted := [name for name in open_flows if name in fixed and name not in nodes]:
        zone = zones_of(problem, arcs)
        zones = {zone[name] for name in _pressure_setters(problem, nodes, arcs)}
        for name in wanted:
            if zone[name] not in zones:
                zones.add(zone[name])
                levels[name] = Setting(PRESSURE, fixed[name])
    part = parts_of(problem, arcs)
    held = [*(name for name, setting in nodes.items() if setting.kind == PRESSURE), *levels]
    supplies = network.outflows(state.flows) if state.flows else defaultdict[str, float](float)
    supplied = {part[name] for name, supply in supplies.items() if supply > 1e-2}
    ways = [
        (part[arc.tail], part[arc.head])
        for arc in (network.arcs[name] for name, each in arcs.items() if each.kind == PRESSURE)
        # A regulator that is shut in the state gives no pressure to a part with gas of its own.
        if not (state.modes.get(arc.id) == CLOSED and part[arc.head] in supplied)
    ]
    with_pressure = reachable({part[name] for name in held}, ways)
    lacking = defaultdict[int, list[str]](list)
    for name in network.nodes:
        if part[name] not in with_pressure and known.get(name, 0) > 0:
            lacking[part[name]].append(name)
    cut_off = _cut_off_anew(network, state, arcs, part) if lacking else set()
    behind = {end for start, end in ways if start != end}
    for number in sorted(lacking, key=lambda each: (each in behind, each not in supplied)):
        if number in with_pressure or (number in cut_off and number not in supplied):
            continue
        largest = max(
            lacking[number],
            key=lambda n: (network.nodes[n].kind == "source", round(supplies[n], 2)),
        )
        levels[largest] = Setting(PRESSURE, known[largest])
        with_pressure |= reachable([number], ways)
    return levels


def _cut_off_anew(
    network: Network, state: State, arcs: Mapping[str, Setting], part: Mapping[str, int]
) -> set[int]:
    """The parts that exchanged gas in the state through an arc that is closed now."""
    parts = set()
    for name, setting in arcs.items():
        if setting.mode == CLOSED and abs(state.flows.get(name, 0)) > 1e-3:
            ends = {part[network.arcs[name].tail], part[network.arcs[name].head]}
            parts |= ends if len(ends) == 2 else set()
    return parts


# What a state that is replayed means as settings: each active device keeps its outlet pressure.
#
# It keeps its ratio instead where a set point would fix a pressure twice, or leave one open.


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
