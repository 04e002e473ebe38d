"""The gas of the detailed physics, and the friction that it meets. The numbers may be arrays."""

import math
from collections.abc import Sequence
from functools import lru_cache
from operator import mul
from typing import Any, NamedTuple

from ..algebra.ranges import numbers_of
from .gas import BAR, HIGHEST_PRESSURE, NORMAL_PRESSURE, NORMAL_TEMPERATURE, ModelGas, R

#: kg per normal m3.
_AIR_DENSITY = 1.2929
#: Reynolds numbers: the flow is laminar up to the first, and turbulent from the second.
LAMINAR, _TURBULENT = 2000, 4000


class RealGas(NamedTuple):
    """All its fields mix by normal volume."""

    #: kg/kmol.
    molar_mass: Any
    #: In bar and K.
    critical_pressure: Any
    critical_temperature: Any
    #: MJ per normal m3.
    calorific_value: Any
    #: kg per normal m3. It is 0 if the density follows from the molar mass.
    stated_density: Any
    temperature: Any

    def z(self, pressure: Any, temperature: float | None = None, iterations: int = 6) -> Any:
        """Redlich and Kwong's cubic, by Newton's method from the ideal gas."""
        reduced = (temperature or self.temperature) / self.critical_temperature
        b = 0.08664 * pressure / (self.critical_pressure * reduced)
        a = b * 0.42748 / (0.08664 * reduced**1.5)
        linear = a - b - b * b
        constant = a * b
        z = 1.0 + b
        for _ in range(iterations):
            z = z - (((z - 1) * z + linear) * z - constant) / ((3 * z - 2) * z + linear)
        return z

    @property
    def normal_z(self) -> Any:
        return self.z(NORMAL_PRESSURE / BAR, NORMAL_TEMPERATURE, iterations=3)  # nearly ideal

    @property
    def density(self) -> Any:
        """At normal conditions."""
        if numbers_of(self.stated_density).all(self.stated_density):
            return self.stated_density
        return NORMAL_PRESSURE * self.molar_mass / (self.normal_z * R * NORMAL_TEMPERATURE)

    @property
    def energy(self) -> Any:
        """The pressure over the density is z times this, in J/kg."""
        return R * self.temperature / self.molar_mass

    def stored(self, pressure: Any) -> Any:
        """The normal m3 in one m3 at this pressure."""
        return pressure * BAR / (self.z(pressure) * self.energy * self.density)

    @property
    def viscosity(self) -> Any:
        share = numbers_of(self.molar_mass).clip((self.molar_mass - 2) / 6, 0, 1)
        return 0.87e-5 + share * 0.23e-5

    @property
    def wobbe_index(self) -> Any:
        return self.calorific_value / (self.density / _AIR_DENSITY) ** 0.5

    def part(self, places: Any) -> "RealGas":
        """Of a gas whose numbers are arrays."""
        return RealGas._make([*(field[places] for field in self[:-1]), self.temperature])

    def near(self, pressure: float) -> ModelGas:
        """As machines and speed limits take it: z is a parabola that is exact at this pressure."""
        return _near(self, min(max(pressure, 1.0), HIGHEST_PRESSURE))


@lru_cache(maxsize=4096)
def _near(gas: RealGas, p: float) -> ModelGas:
    whole = gas.z(p)
    half = gas.z(p / 2)
    density = gas.density
    b = max(2 * (1 - 2 * half + whole) / p**2, 1e-9)
    normal_z = NORMAL_PRESSURE * gas.molar_mass / (density * R * NORMAL_TEMPERATURE)
    parabola = (1 - whole) / p + b * p, b
    return ModelGas(
        gas.molar_mass, gas.temperature, parabola, density, R / gas.molar_mass, normal_z
    )


def mixed(parts: Sequence[tuple[RealGas, float]]) -> RealGas:
    """Of gases, each with its normal volume."""
    gases, volumes = zip(*(part for part in parts if part[1]), strict=True)
    total = sum(volumes)
    means = [sum(map(mul, column, volumes)) / total for column in zip(*gases, strict=True)]
    return RealGas._make([*means[:-1], gases[0].temperature])


def stacked_gases(gases: Sequence[RealGas]) -> RealGas:
    """One gas whose numbers are arrays, with a place for each of these."""
    import numpy

    table = numpy.array(gases, dtype=float).reshape(-1, len(RealGas._fields))
    return gas_of_table(table[:, :-1], gases[0].temperature if gases else NORMAL_TEMPERATURE)


def gas_of_table(table: Any, temperature: float) -> RealGas:
    """The last axis of the array has the fields of a gas, but for its temperature."""
    return RealGas._make([*(table[..., field] for field in range(table.shape[-1])), temperature])


def darcy_factor(reynolds: Any, relative_roughness: Any) -> Any:
    """Laminar, then linear in the Reynolds number, and then by Colebrook and White."""
    library = numbers_of(reynolds)
    rough = relative_roughness / 3.71
    smooth = 2.51 / library.clip(reynolds, _TURBULENT, math.inf)
    x = 8.0  # 1 / sqrt(factor), by Newton's method
    for _ in range(4):
        inner = rough + smooth * x
        x = x - (x + 2 * library.log10(inner)) / (1 + 2 / math.log(10) * smooth / inner)
    share = library.clip((reynolds - LAMINAR) / (_TURBULENT - LAMINAR), 0, 1)
    return (1 - share) * 64 / library.clip(reynolds, 1e-9, LAMINAR) + share / (x * x)
