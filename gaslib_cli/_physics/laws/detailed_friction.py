"""The pipe law of the detailed physics. Friction follows the flow, and z the pressure and gas."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ..._data.instance.elements import Pipe
from ..algebra.ranges import numbers_of
from ..gases.gas import THOUSAND_PER_HOUR
from ..gases.real_gas import LAMINAR, RealGas, darcy_factor
from ..switching.modes import required
from .friction import mean_pressure, pipe_coefficients
from .law import ArcData, Conditions, Law, QuadraticForm, with_arrays
from .quadratic import QuadraticLaw


@dataclass(frozen=True)
class DetailedFriction(Law):
    """Its numbers may also be arrays, and then it stands for many pipes."""

    name = "pipe"
    code = "pipe-law"
    is_equation = True

    length: Any
    diameter: Any
    roughness: Any
    climb: Any
    gas: RealGas
    #: What follows from the conditions: c for a friction factor of 1, exp(-S), and the Reynolds
    #: number of 1000 m3/h.
    c_per_factor: Any = 0.0
    exp_minus_s: Any = 1.0
    reynolds_per_flow: Any = 0.0

    @classmethod
    def for_arc(cls, data: ArcData) -> "DetailedFriction | None":
        pipe = data.arc
        if not (isinstance(pipe, Pipe) and data.real_gas):
            return None
        length = required(pipe, "length", pipe.length)
        diameter = required(pipe, "diameter", pipe.diameter)
        if required(pipe, "roughness", pipe.roughness, may_be_zero=True) >= diameter:
            raise pipe.error("the model needs a roughness that is less than the diameter")
        if not 1e-6 < diameter < 1e3:
            raise pipe.error("its diameter is beyond what the model can compute with")
        middle = data.z_pressure(sum(data.z_from & data.z_to) / 2)
        law = cls(length, diameter, pipe.roughness, data.climb, data.real_gas)
        return law.under(Conditions(middle, middle, 0.0))

    def under(self, conditions: Conditions) -> "DetailedFriction":
        p_from = conditions.p_from
        p_to = conditions.p_to
        gas = conditions.gas or self.gas
        z = z_in_climb = gas.z(mean_pressure(p_from, p_to))
        if not numbers_of(self.climb).all(self.climb == 0):
            # The mean over ln p, by Simpson's rule, so that gas at rest stays at rest in a loop.
            z_in_climb = (gas.z(p_from) + 4 * gas.z(abs(p_from * p_to) ** 0.5) + gas.z(p_to)) / 6
        geometry = (4 / math.pi) ** 2 * self.length / self.diameter**5
        density = gas.density
        energy = gas.energy
        c, factor = pipe_coefficients(
            geometry, self.climb, density, z * energy, z_in_climb * energy
        )
        reynolds = 4 * density * THOUSAND_PER_HOUR / (math.pi * self.diameter * gas.viscosity)
        shape = self.length, self.diameter, self.roughness, self.climb
        return DetailedFriction(*shape, gas, c, factor, reynolds)

    def _form(self, flow: Any) -> QuadraticForm:
        darcy = darcy_factor(self.reynolds_per_flow * abs(flow), self.roughness / self.diameter)
        return QuadraticForm(self.exp_minus_s, self.c_per_factor * darcy)

    def residual(self, squared_from: Any, squared_to: Any, flow: Any) -> Any:
        return squared_to - self._form(flow).squared_to(squared_from, flow)

    def derivative(self, squared_from: Any, squared_to: Any, flow: Any) -> tuple[Any, Any, Any]:
        low = abs(flow) + 1e-9
        high = low * (1 + 1e-6)
        slope = (self._form(high).loss(high) - self._form(low).loss(low)) / (high - low)
        return -self.exp_minus_s, 1.0, self.exp_minus_s * slope

    def near_flow(self, flow: float) -> Law:
        # In laminar flow c grows without end as the flow falls, which would shut the pipe.
        factor, c = self._form(max(abs(flow), 0.01 * LAMINAR / self.reynolds_per_flow))
        return _FrozenFriction(c, factor)

    def cells(self, count: int) -> list["DetailedFriction"]:
        cell = replace(self, length=self.length / count, climb=self.climb / count)
        return [cell.under(Conditions(1.0, 1.0, 0.0))] * count

    @classmethod
    def stacked(cls, laws: Sequence[Any]) -> Law:
        law: Law = with_arrays(laws, "length", "diameter", "roughness", "climb")
        return law


class _FrozenFriction(QuadraticLaw):
    name = DetailedFriction.name
    code = DetailedFriction.code
