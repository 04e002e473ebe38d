"""The pipe law: p_to^2 = exp(-S) (p_from^2 - c Q |Q|), with Nikuradse's friction factor."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..._data.instance.network import Arc, Pipe
from ..algebra.linear import Range, numbers_of
from ..devices.modes import required
from ..gases.gas import BAR, GRAVITY, THOUSAND_PER_HOUR, ModelGas
from .law import ArcData, Conditions, Law, with_arrays
from .quadratic import QuadraticLaw

_STEEPEST = 1e4


def mean_pressure(p_from: Any, p_to: Any) -> Any:
    """Over the length of a pipe."""
    return 2 / 3 * (p_from + p_to - p_from * p_to / (p_from + p_to + 1e-300))


def pipe_z(gas: ModelGas, z_from: Range, z_to: Range, sound_speed: float | None) -> float:
    """At the middle of the pressures that both ends allow, or else that of the speed of sound."""
    if sound_speed:
        return sound_speed**2 / (gas.gas_constant * gas.temperature)
    return gas.z(sum(z_from & z_to) / 2)


def pipe_geometry(pipe: Pipe) -> float:
    """The part of `c` that depends on the pipe alone."""
    length = required(pipe, "length", pipe.length)
    diameter = required(pipe, "diameter", pipe.diameter)
    if required(pipe, "roughness", pipe.roughness) >= diameter:
        raise pipe.error("the model needs a roughness that is less than the diameter")
    try:
        darcy = (2 * math.log10(diameter / pipe.roughness) + 1.138) ** -2
        return required(pipe, "resistance", (4 / math.pi) ** 2 * darcy * length / diameter**5)
    except (OverflowError, ZeroDivisionError):
        raise pipe.error("its diameter is beyond what the model can compute with") from None


def pipe_coefficients(
    geometry: Any, climb: Any, density: Any, energy: Any, energy_in_climb: Any
) -> tuple[Any, Any]:
    """c and exp(-S). An energy is a pressure over a density, and `density` the normal one."""
    s = 2 * GRAVITY * climb / energy_in_climb
    s = s + (s == 0) * 1e-300  # (exp(S) - 1) / S is 1 for a level pipe
    level = geometry * energy * (density * THOUSAND_PER_HOUR / BAR) ** 2
    return level * (numbers_of(s).expm1(s) / s), math.e**-s


@dataclass(frozen=True)
class PipeFriction(QuadraticLaw):
    """Its numbers may also be arrays, and then it stands for many pipes."""

    name = "pipe"
    code = "pipe-law"

    z: Any
    geometry: Any
    climb: Any
    gas: ModelGas
    has_local_z: bool = False

    @classmethod
    def for_arc(cls, data: ArcData) -> "PipeFriction | None":
        if not isinstance(data.arc, Pipe) or data.real_gas:
            return None
        data.z_pressure(sum(data.z_from & data.z_to) / 2)  # raises if z is unknown there
        z = pipe_z(data.gas, data.z_from, data.z_to, data.sound_speed)
        has_local_z = data.has_local_z and not data.sound_speed
        return cls.at(z, pipe_geometry(data.arc), data.climb, data.gas, has_local_z)

    @classmethod
    def at(
        cls, z: Any, geometry: Any, climb: Any, gas: ModelGas, has_local_z: bool = False
    ) -> "PipeFriction":
        energy = gas.gas_constant * z * gas.temperature
        c, factor = pipe_coefficients(geometry, climb, gas.density, energy, energy)
        return cls(c, factor, z, geometry, climb, gas, has_local_z)

    def under(self, conditions: Conditions) -> "PipeFriction":
        if not self.has_local_z:
            return self
        z = self.gas.z(mean_pressure(conditions.p_from, conditions.p_to))
        return self.at(z, self.geometry, self.climb, self.gas)

    @classmethod
    def extremes(
        cls, arc: Arc, climb: float, gases: Sequence[ModelGas], highest: float
    ) -> list["PipeFriction"]:
        if not isinstance(arc, Pipe) or not abs(climb) < _STEEPEST:
            return []
        geometry = pipe_geometry(arc)
        return [cls.at(z, geometry, climb, gas) for gas in gases for z in gas.z_range(0, highest)]

    @classmethod
    def stacked(cls, laws: Sequence[Any]) -> Law:
        law: Law = with_arrays(laws, "c", "exp_minus_s", "z", "geometry", "climb")
        return law

    def cells(self, count: int) -> list["PipeFriction"]:
        return [self.at(self.z, self.geometry / count, self.climb / count, self.gas)] * count

    def record(self) -> dict[str, float]:
        return {"c": self.c, "expMinusS": self.exp_minus_s, "z": self.z}
