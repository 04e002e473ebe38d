"""At both ends of an arc, the flow at operating conditions must stay within limits.

The limits are operatingVolumeFlowMin and Max, and for a pipe its speed limit times its area.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..._data.instance.network import ActiveArc, Pipe, Valve
from ..algebra.linear import EVERYTHING, ZERO, Range, hull, numbers_of
from ..gases.blending import GasRange, usable_pressures
from ..gases.gas import THOUSAND_PER_HOUR, ModelGas
from .law import (
    ArcData,
    ArcState,
    Conditions,
    Constraint,
    Domain,
    Inequality,
    Law,
    Tolerances,
    Violation,
    outside,
    stacked_conditions,
    stacked_domains,
)
from .quadratic import OUTWARD

VOLUME_UNIT = "m_cube_per_s"
#: In m3/s. No solver could tell a larger limit from none.
_NO_LIMIT = 1e15


def cross_section(pipe: Pipe) -> float:
    return math.pi / 4 * pipe.diameter**2


@dataclass(frozen=True)
class SpeedLimit(Law):
    name = "speed"
    code = "speed-limit"

    #: In m3/s.
    volume: Range
    gas: ModelGas
    #: In m2; None unless the arc is a pipe.
    area: float | None

    @classmethod
    def for_arc(cls, data: ArcData) -> "SpeedLimit | None":
        arc = data.arc
        area = None
        volume = Range(arc.operating_flow_min, arc.operating_flow_max)
        if isinstance(arc, Valve | ActiveArc) and volume.excess(0) > 0:
            raise arc.error("the model needs operating flows that include 0, as it may be closed")
        if isinstance(arc, Pipe):
            speed = data.assumed_speed_limit if arc.speed_limit is None else arc.speed_limit
            area = cross_section(arc)
            volume &= (-speed * area, speed * area)
        return None if volume == EVERYTHING else cls(volume, data.gas, area)

    def under(self, conditions: Conditions) -> "SpeedLimit":
        if conditions.gas is None:
            return self
        # To a tenth of a bar, so that many arcs share their gas.
        pressure = round(min(conditions.p_from, conditions.p_to), 1)
        return SpeedLimit(self.volume, conditions.gas.near(pressure), self.area)

    @classmethod
    def frozen(
        cls, laws: Sequence[Any], conditions: Sequence[Conditions], gas: ModelGas
    ) -> Sequence[Law]:
        """All get the same gas, as a series of pipes needs it. Their limits make up for that."""
        p_from, p_to, _, true_gas = stacked_conditions(conditions)
        assert true_gas is not None
        pressures = p_from.clip(max=p_to)
        ratios = gas.volumes(pressures) * true_gas.stored(pressures) / THOUSAND_PER_HOUR
        return [
            cls(Range(law.volume.low * ratio, law.volume.high * ratio), gas, law.area)
            for law, ratio in zip(laws, ratios.tolist(), strict=True)
        ]

    @classmethod
    def enclosing(
        cls,
        laws: Sequence[Any],
        frozen: Sequence[Any],
        domains: Sequence[Domain],
        gases: Sequence[GasRange],
    ) -> Sequence[Law]:
        """The gas is fastest at the end with the lower pressure. A least flow is left out."""
        gas = frozen[0].gas
        p_from, p_to, _, _ = stacked_domains(domains)
        lower_end = Range(*map(numbers_of(p_from.low).minimum, p_from, p_to))
        ratios: Any = GasRange.stacked(gases).volume_ratio(gas, usable_pressures(lower_end)).low
        volumes = (hull([law.volume, ZERO]) for law in laws)
        return [
            cls(Range(low / ratio, high / ratio), gas, law.area)
            for law, (low, high), ratio in zip(laws, volumes, ratios.tolist(), strict=True)
        ]

    def capacity(self, pressure: Any) -> Any:
        """The flow that takes up 1 m3/s at this pressure."""
        return pressure / (self.gas.expansion * self.gas.z(pressure))

    def _capacities(self, pressure: Range) -> Range:
        z_low, z_high = self.gas.z_range(*pressure)
        return Range(
            pressure.low / (self.gas.expansion * z_high),
            pressure.high / (self.gas.expansion * z_low),
        )

    def flows(self, pressure: Range) -> Range:
        """No flow outside these is allowed at any of the pressures."""
        capacity = self._capacities(pressure).high
        return Range(min(self.volume.low, 0) * capacity, max(self.volume.high, 0) * capacity)

    def least_pressure(self, flow: float) -> float:
        """No lower pressure can carry this flow."""
        limit = self.volume.high if flow > 0 else -self.volume.low
        return self.gas.least_pressure(abs(flow), limit) if flow and 0 < limit < _NO_LIMIT else 0.0

    def violation(self, state: ArcState, tolerances: Tolerances) -> Violation | None:
        worst = None
        for end, pressure in (("start", state.p_from), ("end", state.p_to)):
            volume = state.flow / self.capacity(max(pressure, 1e-9))
            excess = self.volume.excess(volume)
            if excess <= 0 or (worst and excess <= (worst.residual or 0)):
                continue
            shifted = state.flow / self.capacity(max(pressure + tolerances.pressure, 1e-9))
            if excess > abs(volume - shifted) + tolerances.flow / self.capacity(
                max(pressure, 1e-3)
            ):
                worst = self.violation_at(end, volume)
        return worst

    def violation_at(self, end: str, volume: float) -> Violation:
        """For an operating flow outside the limits, at the arc's start or end."""
        cause = f"at its {end}, the operating flow of {outside(volume, self.volume, VOLUME_UNIT)}"
        if self.area:
            cause += f" (the gas moves at {abs(volume) / self.area:.4g} m/s)"
        return Violation(self.code, cause, self.volume.excess(volume), VOLUME_UNIT)

    def _is_redundant(self, pressure: Range, flow: Range) -> bool:
        """A quick test that holds for nearly all pipes."""
        z_high = max(self.gas.z(pressure.low), self.gas.z(pressure.high))
        room = min(self.volume.high, -self.volume.low) * pressure.low
        return room >= z_high * self.gas.expansion * flow.largest

    def narrow(self, domain: Domain, margin: float) -> Domain:
        flow = domain.flow
        pressures = []
        for pressure in (domain.p_from, domain.p_to):
            if pressure.high and not self._is_redundant(pressure, flow):
                flow &= self.flows(pressure.widened(margin) & (0, math.inf))
                if flow.smallest and not flow.is_empty:
                    lowest = self.least_pressure(math.copysign(flow.smallest, flow.low))
                    pressure &= (lowest * (1 - OUTWARD) - margin, math.inf)
            pressures.append(pressure)
        return Domain(pressures[0], pressures[1], flow, domain.modes)

    def irreducible_flow(self, domain: Domain) -> float:
        if not self.volume.smallest:
            return 0.0
        ends = domain.p_from, domain.p_to
        return self.volume.smallest * max(self._capacities(end).high for end in ends)

    def constraints(self, domain: Domain) -> Iterator[Constraint]:
        flow = domain.flow
        for end, pressure in (("from", domain.p_from), ("to", domain.p_to)):
            if self._is_redundant(pressure, flow):
                continue
            capacities = self._capacities(pressure)
            is_concave = self.gas.has_concave_capacity(pressure.high)
            for side, sign, limit, largest in (
                ("min", -1, -self.volume.low, -flow.low),
                ("max", 1, self.volume.high, flow.high),
            ):
                if limit < _NO_LIMIT and largest > min(limit * each for each in capacities):
                    excess = partial(self._excess, sign, limit)
                    is_convex = is_concave and limit >= 0
                    yield Inequality(f"{end}_{side}", excess, ("flow", end), is_convex)

    def _excess(self, sign: int, limit: float, flow: Any, pressure: Any) -> Any:
        """About the pressure that is lacking for this flow."""
        scale = max(abs(limit), 1e-3) / self.gas.expansion
        return (sign * flow - limit * self.capacity(pressure)) / scale

    def record(self) -> dict[str, float]:
        low, high = (limit / self.gas.expansion for limit in self.volume)
        return {"flowZPerPressureMin": low, "flowZPerPressureMax": high}
