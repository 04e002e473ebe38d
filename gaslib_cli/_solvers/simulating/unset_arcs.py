"""What the arcs do that have no setting."""

from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from ..._data.instance.elements import Valve
from ..._data.instance.graph import components
from ..._errors import listed
from ..._physics.laws import ArcModel
from ..._physics.laws.law import ArcState, Tolerances
from ..._physics.laws.mode_law import ModeLaw
from ..._physics.modes import ACTIVE, BYPASS, CLOSED, OPEN
from ..._physics.problem import Problem
from .reduction import FixedTwice, Reduction
from .settings import MODE, PRESSURE, Setting, Settings, is_settable

_TOLERANCES = Tolerances()
_Built = TypeVar("_Built")


def set_pressures(problem: Problem, settings: Mapping[str, Setting]) -> dict[str, float]:
    """Those of the regulators that nobody operates."""
    laws = (m.switching for name, m in problem.arcs.items() if m.modes and name not in settings)
    return {law.arc.id: law.set_pressure for law in laws if law and law.set_pressure is not None}


def next_setting(setting: Setting, target: float, state: ArcState) -> Setting | None:
    """For a regulator with a pressureSet, if its mode does not agree with its state."""
    p_from, p_to, flow = state[:3]
    if setting.mode == ACTIVE and flow < -_TOLERANCES.flow:
        return Setting(MODE, mode=CLOSED)
    if setting.mode == ACTIVE and p_from < target:
        return Setting(MODE, mode=BYPASS)
    if setting.mode == BYPASS and p_to > target + 1e-9:
        return Setting(PRESSURE, target)
    if setting.mode == CLOSED and p_to < target - 1e-9:
        return Setting(PRESSURE, target) if p_from >= target else Setting(MODE, mode=BYPASS)
    return None


def with_standby(
    build: Callable[[], _Built], automatic: dict[str, Setting], targets: Mapping[str, float]
) -> _Built:
    """Of two regulators that feed one place, the one with the lower pressureSet closes."""
    while True:
        try:
            return build()
        except FixedTwice as clash:
            names = [name for name in clash.names if name in automatic]
            if not names:
                raise
            automatic[min(reversed(names), key=targets.__getitem__)] = Setting(MODE, mode=CLOSED)


def bypassed_outside(
    problem: Problem, settings: Mapping[str, Setting], resisting: list[ArcModel]
) -> dict[str, Setting]:
    """An unset arc without a bypass of its own is closed if gas passes freely beside it."""
    lacking, beside, taken = [], [], {model.arc.id for model in resisting}
    for name, model in problem.arcs.items():
        setting = settings.get(name)
        if (
            setting is None
            and model.is_switched
            and all(m.name not in (OPEN, BYPASS) for m in model.modes)
        ):
            lacking.append(model.arc)
        elif name not in taken and (setting is None or setting.mode in (OPEN, BYPASS)):
            beside.append((model.arc.tail, model.arc.head))
    zone = components(problem.network.nodes, beside) if lacking else {}
    return {
        arc.id: Setting(MODE, mode=CLOSED) for arc in lacking if zone[arc.tail] == zone[arc.head]
    }


def free_mode(law: ModeLaw, state: ArcState) -> str:
    """The mode in which an arc without a setting lets gas pass freely."""
    if isinstance(law.arc, Valve):
        return OPEN
    if any(mode.name == BYPASS for mode in law.modes):
        return BYPASS
    return next((mode.name for mode in law.fitting_modes(state, _TOLERANCES)), BYPASS)


def default_notes(
    problem: Problem, settings: Settings, arcs: Mapping[str, Setting], reduction: Reduction
) -> Iterator[str]:
    unset = [m.arc for n, m in problem.arcs.items() if n not in arcs and is_settable(m.arc)]
    if valves := [arc.id for arc in unset if isinstance(arc, Valve)]:
        yield f"Valves without a setting are open: {listed(valves, 8)}."
    if others := [arc.id for arc in unset if not isinstance(arc, Valve)]:
        yield f"Arcs without a setting let gas pass freely, as in bypass: {listed(others, 8)}."
    chosen = {name: own for name, own in arcs.items() if name not in settings.arcs}
    automatic = [name for name in chosen if _has_set_pressure(problem.arcs[name])]
    if automatic:
        named = listed((f"{name} ({chosen[name]})" for name in automatic), 8)
        yield f"Regulators without a setting follow their pressureSet: {named}."
    if closed := [name for name in chosen if name not in automatic]:
        yield f"Arcs without a setting are closed if they have an open bypass: {listed(closed, 8)}."
    if nodes := [name for part in reduction.cut_off for name in part.nodes]:
        yield (
            f"No gas reaches {listed(nodes, 8)}, so the pressure there is that before the closed "
            "arc."
        )


def _has_set_pressure(model: ArcModel) -> bool:
    law = model.switching
    return law is not None and law.set_pressure is not None
