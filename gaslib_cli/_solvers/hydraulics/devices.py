"""Regulators, stations and non-return valves, whose mode follows from their pressures and flow.

Each would like its outlet at some pressure: a regulator at the lower of its set point and what the
inlet can give, a station at the higher of the two, and a non-return valve at what the inlet gives.
It is shut while the outlet is above that, so that no gas flows backwards.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._data.instance.network import ControlValve
from ..._physics.devices.modes import ACTIVE, BYPASS, CLOSED, OPEN, least_loss
from ..._physics.gases.real_gas import RealGas
from ..._physics.laws.drag import Drag
from ..._physics.laws.law import Conditions
from ..._physics.problems.problem import Problem
from .boundary_conditions import Phase
from .numbering import Array, Numbering
from .settings import PRESSURE

HOLDING, WIDE_OPEN, SHUT = range(3)
#: In bar squared for 1000 m3/h. A device resists a change of its flow this little, so that the
#: equations have a solution in any modes. Two devices that contradict each other get huge flows.
RESISTANCE = 1e-6
#: In 1000 m3/h and in bar. Less than this changes no mode, so that rounding cannot cause chatter.
BACKWARDS, _PRESSURE_GAP = -1e-6, 1e-7


class Devices:
    """All arrays have a place for each device. Pressures at their ends are two rows."""

    def __init__(self, problem: Problem, numbering: Numbering, phase: Phase) -> None:
        self.ids = [name for name, setting in phase.arcs.items() if setting.is_device]
        self.places = numbering.of_arcs(self.ids)
        self.ends = numbering.ends[:, self.places]
        models = [problem.arcs[name] for name in self.ids]
        kinds = np.array([model.arc.kind for model in models], dtype=str)
        self.has_set_point = np.array(
            [phase.arcs[name].kind == PRESSURE for name in self.ids], bool
        )
        self.is_station = kinds == "compressorStation"
        #: An anyPressureArc can give any pressure.
        self._always_holds = self.has_set_point & (kinds == "anyPressureArc")
        #: The mode that a state shows for a device that is wide open.
        self._open_modes = []
        self._losses = np.zeros(len(models))
        drags = [[Drag(0.0)] * len(models), [Drag(0.0)] * len(models)]
        for place, model in enumerate(models):
            law = model.switching
            if law and model.arc.id not in phase.automatic:
                law = law.with_operator()
            has_bypass = any(mode.name == BYPASS for mode in (law.modes if law else ()))
            is_regulating = self.has_set_point[place] or not has_bypass
            if law and isinstance(model.arc, ControlValve) and is_regulating:
                self._losses[place] = least_loss(model.arc)
                drags[0][place] = law.inlet or drags[0][place]
                drags[1][place] = law.outlet or drags[1][place]
            has_loss = self._losses[place] or drags[0][place].c or drags[1][place].c
            in_bypass = has_bypass and not has_loss
            self._open_modes.append(
                OPEN if kinds[place] == "valve" else BYPASS if in_bypass else ACTIVE
            )
        self._inlet_drags = _stacked(drags[0])
        self._outlet_drags = _stacked(drags[1])

    def first_modes(self) -> Array:
        return np.where(self.has_set_point, HOLDING, WIDE_OPEN)

    def mode_names(self, modes: Array) -> dict[str, str]:
        """As states show them."""
        rows = zip(self.ids, modes.tolist(), self._open_modes, strict=True)
        return {name: (ACTIVE, wide_open, CLOSED)[mode] for name, mode, wide_open in rows}

    def open_outlets(self, inlets: Array, flows: Array, gas: RealGas | None) -> Array:
        """The pressure that each would give if it were wide open."""
        outlets = inlets - self._losses
        if self._inlet_drags:
            outlets = outlets - _drop(self._inlet_drags, inlets, flows, gas)
        if self._outlet_drags:
            outlets = outlets - _drop(self._outlet_drags, outlets, flows, gas)
        return outlets

    def equations(
        self, modes: Array, squared: Array, flows: Array, set_points: Array, gas: RealGas | None
    ) -> tuple[Array, Array, Array]:
        """The residuals, and their slopes by the squared inlet pressure and by the flow.

        The slope by the squared outlet pressure is 1.
        """
        is_open = modes == WIDE_OPEN
        if not is_open.any():
            return squared[1] - set_points * set_points, 0.0, 0.0
        inlets = signed_roots(squared[0])
        outlets = self.open_outlets(inlets, flows, gas)
        wanted = np.where(is_open, outlets, set_points)
        by_inlet = np.where(np.abs(inlets) > 0.1, np.abs(outlets / inlets), 1.0)
        by_flow = 0.0
        if self._inlet_drags or self._outlet_drags:
            lost = inlets - self._losses - outlets
            by_flow = 4 * np.abs(outlets * lost) / (np.abs(flows) + 1e-9)
        return squared[1] - wanted * np.abs(wanted), -by_inlet * is_open, by_flow * is_open

    def next_modes(
        self, modes: Array, pressures: Array, flows: Array, set_points: Array, gas: RealGas | None
    ) -> Array:
        """The table of rules. Modes that it leaves as they are agree with the state."""
        inlets, outlets = pressures
        if_open: Array = self.open_outlets(inlets, flows, gas)
        # A regulator holds its set point with pressure to spare, and a station with too little.
        room = np.where(self.is_station, set_points - if_open, if_open - set_points)
        least_room = np.where(modes == HOLDING, -_PRESSURE_GAP, _PRESSURE_GAP)
        can_hold = self.has_set_point & (room > least_room)
        wanted: Array = np.where(can_hold, set_points, if_open)
        is_shut = np.where(modes == SHUT, outlets > wanted - _PRESSURE_GAP, flows < BACKWARDS)
        rules = np.where(is_shut, SHUT, np.where(can_hold, HOLDING, WIDE_OPEN))
        return np.where(self._always_holds, HOLDING, rules)

    def why_not_holding(self, device: int, mode: int, outlet: float, set_point: float) -> str:
        if mode == WIDE_OPEN and self.is_station[device]:
            return "lets gas pass freely, as its inlet is above the set point"
        if mode == WIDE_OPEN:
            return "is wide open, as its inlet is too low"
        if outlet >= set_point - _PRESSURE_GAP:
            return "is shut, as its outlet is above the set point"
        return "is shut, as its outlet is above what its inlet can give"


def _stacked(drags: list[Drag]) -> Any:
    """One law for all devices, or None if none of them has a drag."""
    return Drag.stacked(drags) if any(drag.c for drag in drags) else None


def _drop(drags: Drag, upstream: Array, flows: Array, gas: RealGas | None) -> Array:
    before = np.maximum(upstream, 0.1)
    c = drags.under(Conditions(before, before, flows, gas)).c
    return c * flows * np.abs(flows) / before


def signed_roots(squared: Array) -> Array:
    """A collapse shows as a negative squared pressure, and so as a negative pressure."""
    return np.copysign(np.sqrt(np.abs(squared)), squared)


def modes_to_try(modes: Array, wanted: Array) -> Iterator[Array]:
    """In the order of their promise. Single changes come last, and end any cycle."""
    # A backward flow distorts the pressures by which the other devices would switch.
    yield np.where(wanted == SHUT, SHUT, modes)
    yield wanted
    for device in np.flatnonzero(wanted != modes):
        yield np.where(np.arange(len(modes)) == device, wanted, modes)
