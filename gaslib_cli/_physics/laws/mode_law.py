"""An arc with modes is in exactly one of them, and obeys the conditions of that mode.

A control valve or station may also have drag resistors at its inlet and outlet. Gas passes them
only while it is active.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..._data.instance.network import (
    FLOW_UNIT,
    PRESSURE_UNIT,
    ActiveArc,
    Arc,
    ControlValve,
    Resistor,
    Valve,
)
from ..._errors import listed, quoted
from ..algebra.linear import Condition, Range, hull, is_flow
from ..devices.load_sharing import LoadSharing
from ..devices.machines import Load
from ..devices.modes import ACTIVE, EQUAL_PRESSURES, RAMP, Mode, has_drag, with_gas, with_gases
from ..gases.blending import GasRange
from ..gases.gas import BAR
from .drag import Drag
from .law import (
    ArcData,
    ArcState,
    Conditions,
    Constraint,
    Disjunction,
    Domain,
    Law,
    QuadraticForm,
    Tolerances,
    Variable,
    Violation,
)
from .linear_laws import allowed_flows

MACHINE_RANGE = "machine-range"
_WORDING = {
    "equalPressures": "equal pressures",
    "flow": "the flows of that mode",
    "rise": "a rise in pressure",
    "wideOpen": "the least loss, which it has below its pressureSet,",
    "lowInlet": "an outlet above its pressureSet or above what the inlet gives",
}
#: Flows that cross by less than this share, or by less than this amount, differ only by rounding.
FLOW_ROUNDING = 1e-6


@dataclass(frozen=True)
class ModeLaw(Law):
    name = "switch"
    code = "arc-mode"

    arc: Arc
    modes: tuple[Mode, ...]
    inlet: Drag | None = None
    outlet: Drag | None = None
    #: In bar, for a regulator that nobody operates; and the modes that an operator could give it.
    set_pressure: float | None = None
    operated_modes: tuple[Mode, ...] = ()

    @classmethod
    def for_arc(cls, data: ArcData) -> "ModeLaw | None":
        arc = data.arc
        inlet = None
        outlet = None
        if isinstance(arc, ActiveArc) and has_drag(arc.inlet):
            inlet = Drag.at(data.z_pressure(sum(data.z_from) / 2), arc, arc.inlet, data.gas, "In")
        if isinstance(arc, ActiveArc) and has_drag(arc.outlet):
            outlet = Drag.at(data.z_pressure(sum(data.z_to) / 2), arc, arc.outlet, data.gas, "Out")
        if not data.modes:
            return None
        return cls(arc, data.modes, inlet, outlet, data.set_pressure, data.operated_modes)

    # Checking a state

    def partial_violation(self, state: ArcState, tolerances: Tolerances) -> Violation | None:
        if self.stated_modes(state):
            return None
        wanted = quoted(" ".join(filter(None, (state.mode, state.configuration))))
        known = dict.fromkeys(map(_setting, self.modes))
        return Violation(self.code, f"it cannot be {wanted}, only {listed(known, 8)}")

    def violation(self, state: ArcState, tolerances: Tolerances) -> Violation | None:
        if allowed_flows(self.arc, self.modes).excess(state.flow) > tolerances.flow:
            return None  # the flow bounds say that
        misses = []
        for mode in self.stated_modes(state):
            miss = self._miss(mode, state, tolerances)
            if miss is None:
                return None
            misses.append(miss)
        return min(misses, key=lambda miss: (miss[1].code != MACHINE_RANGE, miss[0]))[1]

    def stated_modes(self, state: ArcState) -> list[Mode]:
        """The modes that agree with what the state says about mode and configuration."""
        modes = [mode for mode in self.modes if not mode.name or state.mode in (None, mode.name)]
        if state.configuration is None or not self.modes[0].name:
            return modes
        # An ideal station has no configurations, so it accepts any.
        return [m for m in modes if m.stages and m.configuration in (None, state.configuration)]

    def fitting_modes(self, state: ArcState, tolerances: Tolerances) -> list[Mode]:
        return [m for m in self.stated_modes(state) if self._miss(m, state, tolerances) is None]

    def quantities(self, mode: Mode, state: ArcState) -> dict[str, float]:
        """The values that follow from the pressures at the ends and the flow."""
        through = max(state.flow, 0) if mode.name == ACTIVE else 0
        values = {"from": state.p_from, "to": state.p_to, "flow": state.flow}
        values["flowThrough"] = through
        if self.inlet:
            values["inlet"] = self.inlet.pressure_after(state.p_from, through)
        if self.outlet:
            values["outlet"] = self.outlet.pressure_before(state.p_to, through)
        return values

    def job(self, mode: Mode, state: ArcState) -> Load:
        """What the machines of a running station have to do together."""
        values = self.quantities(mode, state)
        first, last = mode.stages[0], mode.stages[-1]
        return Load(state.flow, first.inlet.value(values), last.outlet.value(values))

    def _miss(
        self, mode: Mode, state: ArcState, tolerances: Tolerances
    ) -> tuple[float, Violation] | None:
        """The worst violation of a mode, and how many times the tolerance it is."""
        values = self.quantities(mode, state)
        worst = None
        prefix = f"as {_setting(mode)}, " if mode.name else ""
        has_machines = bool(mode.machine_conditions)
        for condition in (mode.flow_condition, *mode.conditions):
            excess = condition.excess(values)
            if excess <= 0:
                continue
            times = excess / _allowance(condition, tolerances)
            if times <= 1 or (worst and times <= worst[0]):
                continue
            code = Drag.code if isinstance(self.arc, Resistor) else self.code
            if has_machines and condition.name == "flow" and state.flow > tolerances.flow:
                code = MACHINE_RANGE
            unit = FLOW_UNIT if all(map(is_flow, condition.terms)) else PRESSURE_UNIT
            wanted = _WORDING.get(condition.name, condition.name)
            cause = f"{prefix}a flow of {state} misses {wanted} by {excess:.3g} {unit}"
            worst = times, Violation(code, cause, excess, unit)
        if worst or not has_machines:
            return worst
        sharing = LoadSharing(tolerances.pressure, tolerances.flow)
        compressors = mode.compressors
        if state.loads and state.loads.keys() == {compressor.id for compressor in compressors}:
            shortfall = sharing.shortfall(mode.stages, state.loads)
        else:
            shortfall = sharing.best(mode.stages, self.job(mode, state)).shortfall
        if shortfall <= 0:
            return None
        level = "diagram" if compressors[0].is_exact else "envelope"
        cause = f"{prefix}its machines cannot take {state} within their {level}"
        times = shortfall / max(tolerances.flow, 1e-300)
        return times, Violation(MACHINE_RANGE, cause, shortfall, FLOW_UNIT)

    # Narrowing

    def narrow(self, domain: Domain, margin: float) -> Domain:
        """Each mode is narrowed by itself. The result is the hull of the modes that are left."""
        if self.quadratic_form(domain.modes):
            shared = domain.p_from & domain.p_to
            return Domain(shared, shared, domain.flow & domain.modes[0].flow, domain.modes)
        ranges = {"from": domain.p_from, "to": domain.p_to, "flow": domain.flow}
        ranges |= self._inner_ranges(domain)
        modes = []
        boxes = []
        for mode in domain.modes:
            box = ranges.copy()
            if self._narrow_to_mode(box, mode, margin):
                modes.append(mode._replace(flow=box["flow"]))
                boxes.append(box)
        if not modes:
            return domain._replace(modes=())
        p_from, p_to, flow = (hull(box[name] for box in boxes) for name in ("from", "to", "flow"))
        return Domain(p_from, p_to, flow, tuple(modes))

    def _narrow_to_mode(self, box: dict[str, Range], mode: Mode, margin: float) -> bool:
        """Narrows the box in place. False means that the mode is impossible."""
        if not _intersect(box, "flow", *mode.flow):
            return False
        is_coupled = mode.machine_conditions or self.inlet or self.outlet
        for _ in range(2 if is_coupled else 1):
            for condition in mode.conditions + mode.machine_conditions:
                if not _impose(condition, box, margin):
                    return False
            for drag, names in self._drags():
                narrowed = drag.narrow(_domain(box, names), margin)
                for name, values in zip(names, narrowed[:3], strict=True):
                    if not _intersect(box, name, *values):
                        return False
        return True

    def _drags(self) -> Iterator[tuple[Drag, tuple[str, str, str]]]:
        if self.inlet:
            yield self.inlet, ("from", "inlet", "flowThrough")
        if self.outlet:
            yield self.outlet, ("outlet", "to", "flowThrough")

    def _inner_ranges(self, domain: Domain) -> dict[str, Range]:
        """The quantities within a control valve or station, and the values that they may take."""
        active = [mode for mode in domain.modes if mode.name == ACTIVE]
        most = max(min(max((mode.flow.high for mode in active), default=0), domain.flow.high), 0.0)
        ranges = {}
        highest = domain.p_to.high
        if self.inlet:
            emptying = domain.p_from.high / self.inlet.c_range.low**0.5  # no pressure is left
            most = min(most, emptying)
            strongest = self.inlet.extreme(most, has_most_drop=True)
            lowest = max(strongest.pressure_after(domain.p_from.low, most), 0.0)
            ranges["inlet"] = Range(lowest, domain.p_from.high)
        if self.outlet:
            highest = self.outlet.extreme(most, has_most_drop=True).pressure_before(highest, most)
            ranges["outlet"] = Range(domain.p_to.low, highest)
        if ranges:
            ranges["flowThrough"] = Range(0.0, most)
        for mode in active:
            for stage in mode.stages[:-1]:
                loss = max(mode.stages[-1].outlet.constant, 1.0)
                (name,) = stage.outlet.terms
                ranges[name] = Range(0.0, highest + loss)
            for stage in mode.stages:
                if len(stage.compressors) > 1:
                    ranges |= {
                        f"flow_{compressor.id}": Range(0.0, most)
                        for compressor in stage.compressors
                    }
        return ranges

    def irreducible_flow(self, domain: Domain) -> float:
        has_drag = self.inlet or self.outlet
        flows = [0.0]
        for mode in domain.modes:
            if mode.machine_conditions or (has_drag and mode.name == ACTIVE):
                flows.append(mode.flow.largest)
            else:
                flows.append(RAMP if mode.piece == "ramp" else mode.flow.smallest)
        return max(flows)

    # For solvers and reports

    def constraints(self, domain: Domain) -> Iterator[Constraint]:
        inner = self._inner_ranges(domain)
        for name, values in inner.items():
            yield Variable(name, values, is_squared=name in ("inlet", "outlet"))
        ranges = {"from": domain.p_from, "to": domain.p_to} | inner
        for drag, names in self._drags():
            yield from drag.constraints(_domain(ranges, names), names)
        yield Disjunction(domain.modes)

    def under(self, conditions: Conditions) -> "ModeLaw":
        p_from, p_to, flow, gas = conditions
        has_machines = any(mode.machine_conditions for mode in self.modes)
        if gas is None or not (self.inlet or self.outlet or has_machines):
            return self
        inlet = self.inlet and self.inlet.under(conditions._replace(p_to=p_from))
        outlet = self.outlet and self.outlet.under(conditions._replace(p_from=p_to))
        if outlet:  # once more, now that the pressure before it is about known
            outlet = outlet.under(
                conditions._replace(p_from=outlet.pressure_before(p_to, max(flow, 0)))
            )
        modes = self.modes
        if has_machines:
            model_gas = gas.near(p_from)
            modes = tuple(with_gas(mode, model_gas) for mode in modes)
        return replace(self, modes=modes, inlet=inlet, outlet=outlet)

    @classmethod
    def enclosing(
        cls,
        laws: Sequence[Any],
        frozen: Sequence[Any],
        domains: Sequence[Domain],
        gases: Sequence[GasRange],
    ) -> Sequence[Law]:
        return list(map(cls._enclosed, frozen, domains, gases))

    def _enclosed(self, domain: Domain, gases: GasRange) -> "ModeLaw":
        inlet = self.inlet and self.inlet.enclosed(domain.p_from, gases)
        outlet = self.outlet and self.outlet.enclosed(Range(domain.p_to.low, math.inf), gases)
        law = replace(self, inlet=inlet, outlet=outlet)
        if outlet:
            outlet = outlet.enclosed(law._inner_ranges(domain)["outlet"], gases)
        inner = law._inner_ranges(domain)
        ranges = {"from": domain.p_from, "to": domain.p_to, "flow": domain.flow} | inner
        modes = tuple(with_gases(mode, gases, ranges) for mode in self.modes)
        return replace(self, modes=modes, inlet=inlet, outlet=outlet)

    def with_modes(self, modes: tuple[Mode, ...]) -> "ModeLaw":
        return replace(self, modes=modes)

    def with_operator(self) -> "ModeLaw":
        """A setting overrides the pressureSet of a regulator."""
        return self if self.set_pressure is None else self.with_modes(self.operated_modes)

    def quadratic_form(self, modes: Sequence[Mode] = ()) -> QuadraticForm | None:
        is_open = len(modes) == 1 and modes[0].conditions == (EQUAL_PRESSURES,)
        return QuadraticForm(1.0, 0.0) if is_open else None

    def record(self) -> dict[str, float]:
        arc = self.arc
        pressures = dict[str, float | None]()
        if isinstance(arc, Resistor):
            pressures["pressureLoss"] = arc.resistance.pressure_loss
        if isinstance(arc, ControlValve):
            pressures["pressureDifferentialMin"] = arc.pressure_differential_min
        if isinstance(arc, Valve | ControlValve):
            pressures["pressureDifferentialMax"] = arc.pressure_differential_max
        if isinstance(arc, ActiveArc):
            pressures["pressureInMin"] = arc.pressure_in_min
            pressures["pressureOutMax"] = arc.pressure_out_max
            pressures["pressureLossIn"] = arc.inlet.pressure_loss
            pressures["pressureLossOut"] = arc.outlet.pressure_loss
        numbers = {name: value / BAR for name, value in pressures.items() if value is not None}
        if self.set_pressure is not None:
            numbers["pressureSet"] = self.set_pressure
        drags = {"cIn": self.inlet, "cOut": self.outlet}
        return {name: drag.c for name, drag in drags.items() if drag} | numbers


def _setting(mode: Mode) -> str:
    return " in ".join(filter(None, (mode.name, mode.configuration)))


def _domain(ranges: Mapping[str, Range], names: tuple[str, str, str]) -> Domain:
    before, after, flow = names
    return Domain(ranges[before], ranges[after], ranges[flow])


def _allowance(condition: Condition, tolerances: Tolerances) -> float:
    allowance = 0.0
    for name, factor in condition.terms.items():
        allowance += abs(factor) * (tolerances.flow if is_flow(name) else tolerances.pressure / 2)
    if condition.name != "flow":
        allowance = max(allowance, tolerances.pressure)
    return max(allowance, 1e-300)


def _intersect(box: dict[str, Range], name: str, low: float, high: float) -> bool:
    """Narrows one range in place. False means that nothing is left of it."""
    old = box[name]
    new = old & (low, high)
    if new.is_empty:
        if new.low - new.high > FLOW_ROUNDING * max(1, min(abs(new.low), abs(new.high))):
            return False
        new = Range(min(new.low, old.high), min(new.low, old.high))
    box[name] = new
    return True


def _impose(condition: Condition, box: dict[str, Range], margin: float) -> bool:
    """Narrows each quantity of a linear condition by the ranges of the others."""
    terms = condition.terms
    span = condition.span(box)
    if condition.low <= span.low and span.high <= condition.high:
        return True
    if all(map(is_flow, terms)):
        margin = 0.0
    elif condition.low < condition.high:  # each of its pressures may be off
        margin *= max(1, sum(abs(a) for name, a in terms.items() if not is_flow(name)))
    for name, factor in terms.items():
        least, most = condition.low - margin, condition.high + margin
        for other, weight in terms.items():
            if other == name:
                continue
            low, high = box[other] if weight > 0 else reversed(box[other])
            least -= weight * high
            most -= weight * low
        if factor < 0:
            least, most = most, least
        if not _intersect(box, name, least / factor, most / factor):
            return False
    return True
