"""A resistor with a drag factor: (p_from - p_to) p_upstream = c Q |Q|.

With d = p_from - p_to, that is the same as p_from^2 - p_to^2 + d |d| = 2 c Q |Q|. This form needs
no case for the direction of the flow.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..._data.instance.network import Arc, Resistance, Resistor
from ..algebra.curves import Spread
from ..algebra.linear import (
    SQUARED,
    Range,
    equal,
    product_of,
    quantity,
    signed_root,
    signed_square,
    signed_square_of,
)
from ..devices.modes import required
from ..gases.blending import GasRange, usable_pressures
from ..gases.gas import BAR, THOUSAND_PER_HOUR, ModelGas
from .friction import pipe_coefficients
from .law import (
    ArcData,
    Conditions,
    Constraint,
    Domain,
    Law,
    Loss,
    PressureDrop,
    Variable,
    with_arrays,
)
from .quadratic import OUTWARD


@dataclass(frozen=True)
class Drag(Law):
    name = "resistor"
    code = "resistor-law"
    is_equation = True
    is_monotone = True

    c: Any
    geometry: Any = 0.0
    #: If it only encloses the true law, the range of the true c.
    true_c: Range | None = None

    @classmethod
    def for_arc(cls, data: ArcData) -> "Drag | None":
        arc = data.arc
        if not isinstance(arc, Resistor) or arc.resistance.pressure_loss is not None:
            return None
        return cls.at(data.z_pressure(sum(data.z_from) / 2), arc, arc.resistance, data.gas)

    @classmethod
    def at(
        cls, pressure: float, arc: Arc, resistance: Resistance, gas: ModelGas, side: str = ""
    ) -> "Drag":
        geometry = _geometry(arc, resistance, side)
        energy = gas.gas_constant * gas.temperature * gas.default_z(pressure)
        return cls(pipe_coefficients(geometry, 0.0, gas.density, energy, energy)[0], geometry)

    def under(self, conditions: Conditions) -> "Drag":
        p_from, p_to, _, gas = conditions
        if gas is None:
            return self
        energy = gas.energy * gas.z((p_from + p_to + abs(p_from - p_to)) / 2)  # upstream
        return replace(
            self, c=pipe_coefficients(self.geometry, 0.0, gas.density, energy, energy)[0]
        )

    @classmethod
    def enclosing(
        cls,
        laws: Sequence[Any],
        frozen: Sequence[Any],
        domains: Sequence[Domain],
        gases: Sequence[GasRange],
    ) -> Sequence[Law]:
        upstream = (Range(*map(max, domain.p_from, domain.p_to)) for domain in domains)
        return list(map(cls.enclosed, frozen, upstream, gases))

    def enclosed(self, upstream: Range, gases: GasRange) -> "Drag":
        """The law that encloses the true one, for these pressures before the resistor."""
        scale = self.geometry * (THOUSAND_PER_HOUR / BAR) ** 2
        z = gases.z(usable_pressures(upstream))
        c = product_of(Range(scale, scale), gases.normal_energy, gases.density, z)
        return replace(self, true_c=c)

    @classmethod
    def bounds_for(
        cls, arc: Arc, climb: float, gases: GasRange, highest: float
    ) -> PressureDrop | None:
        if not isinstance(arc, Resistor):
            return None
        law = cls(0.0, _geometry(arc, arc.resistance))
        return law.enclosed(Range(0.0, highest), gases).pressure_drop()

    @property
    def c_range(self) -> Range:
        return self.true_c or Range(self.c, self.c)

    def extreme(self, flow: float, *, has_most_drop: bool) -> "Drag":
        """Of the laws that it encloses, the one with the most or the least p_from - p_to."""
        return Drag(self.true_c[(flow > 0) == has_most_drop]) if self.true_c else self

    def residual(self, squared_from: Any, squared_to: Any, flow: Any) -> Any:
        drop = abs(squared_from) ** 0.5 - abs(squared_to) ** 0.5
        return _residual(
            squared_from, squared_to, signed_square(drop), self.c * signed_square(flow)
        )

    def derivative(self, squared_from: Any, squared_to: Any, flow: Any) -> tuple[Any, Any, Any]:
        p_from, p_to = abs(squared_from) ** 0.5 + 1e-9, abs(squared_to) ** 0.5 + 1e-9
        drop = abs(p_from - p_to)
        return 1 + drop / p_from, -1 - drop / p_to, -4 * self.c * abs(flow)

    def pressure_after(self, p_from: float, flow: float) -> float:
        if flow < 0:
            return self.pressure_before(p_from, -flow)
        if not flow or not self.c:
            return p_from
        return p_from - self.c * flow * flow / p_from if p_from > 0 else -math.inf

    def pressure_before(self, p_to: float, flow: float) -> float:
        if flow < 0:
            return self.pressure_after(p_to, -flow)
        if not self.c:
            return p_to
        return (p_to + math.sqrt(p_to * p_to + 4 * self.c * flow * flow)) / 2

    def narrow(self, domain: Domain, margin: float) -> Domain:
        p_from, p_to, flow, _ = domain
        if self.c and flow.low < flow.high:
            least = self._flows(p_from.low * (1 - OUTWARD), p_to.high * (1 + OUTWARD))
            most = self._flows(p_from.high * (1 + OUTWARD), p_to.low * (1 - OUTWARD))
            flow &= (min(least), max(most))
        weakest = self.extreme(flow.low, has_most_drop=False)
        strongest = self.extreme(flow.high, has_most_drop=True)
        after = (
            strongest.pressure_after(p_from.low, flow.high),
            weakest.pressure_after(p_from.high, flow.low),
        )
        before = (
            weakest.pressure_before(p_to.low, flow.low),
            strongest.pressure_before(p_to.high, flow.high),
        )
        return Domain(p_from & _outward(*before), p_to & _outward(*after), flow)

    def _flows(self, p_from: float, p_to: float) -> list[float]:
        return [signed_root((p_from - p_to) * max(p_from, p_to) / c) for c in self.c_range]

    def irreducible_flow(self, domain: Domain) -> float:
        return domain.flow.largest if self.c else 0.0

    def constraints(
        self, domain: Domain, names: tuple[str, str, str] = ("from", "to", "flow")
    ) -> Iterator[Constraint]:
        """`names` are those of its pressures and its flow, if it is only a part of an arc."""
        before, after, flow = names
        part = "" if flow == "flow" else f"{before}_{after}"
        if not self.c:
            yield equal(part, quantity(before), quantity(after))
            return
        lowest = max(domain.p_from.low, domain.p_to.low)
        # The upstream pressure is at least `lowest`, and at least the drop itself.
        c = self.c_range.high
        least, most = (
            c * signed_square(end) / max(lowest, math.sqrt(c) * abs(end), 1e-9)
            for end in domain.flow
        )
        drop = f"drop_{after}"
        yield Variable(drop, Range(min(least, 0), max(most, 0)))
        yield equal(drop, quantity(drop), quantity(before) - quantity(after))
        squares = quantity(SQUARED + before), quantity(SQUARED + after)
        loss = self.c * signed_square_of(quantity(flow))
        if self.true_c:
            yield Loss(f"loss_{after}", flow, self.c, Spread(self.true_c))
            loss = quantity(f"loss_{after}")
        yield equal(part, _residual(*squares, signed_square_of(quantity(drop)), loss), 0)

    def record(self) -> dict[str, float]:
        return {"c": self.c}

    def pressure_drop(self) -> PressureDrop:
        """b is c (p_from + p_to) / p_upstream, and that fraction is between 1 and 2."""
        return PressureDrop(Range(1, 1), Range(self.c_range.low, 2 * self.c_range.high))

    @classmethod
    def extremes(
        cls, arc: Arc, climb: float, gases: Sequence[ModelGas], highest: float
    ) -> list["Drag"]:
        if not isinstance(arc, Resistor):
            return []
        return [
            cls.at(highest * n / 8, arc, arc.resistance, gas) for gas in gases for n in range(9)
        ]

    @classmethod
    def stacked(cls, laws: Sequence[Any]) -> Law:
        law: Law = with_arrays(laws, "c", "geometry")
        return law


def _geometry(arc: Arc, resistance: Resistance, side: str = "") -> float:
    factor = required(arc, f"dragFactor{side}", resistance.drag_factor, may_be_zero=True)
    diameter = required(arc, f"diameter{side}", resistance.diameter)
    return 8 * factor / (math.pi**2 * diameter**4)


def _residual(squared_from: Any, squared_to: Any, squared_drop: Any, loss: Any) -> Any:
    return squared_from - squared_to + squared_drop - 2 * loss


def _outward(low: float, high: float) -> tuple[float, float]:
    return low * (1 - OUTWARD), high * (1 + OUTWARD)
