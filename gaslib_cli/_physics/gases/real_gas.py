"""The gas of the detailed physics, and the friction that it meets. The numbers may be arrays."""

import math
from collections.abc import Sequence
from functools import lru_cache, partial
from operator import mul
from typing import Any, NamedTuple

from ..algebra.linear import Range, numbers_of
from .gas import BAR, HIGHEST_PRESSURE, KAPPA, NORMAL_PRESSURE, NORMAL_TEMPERATURE, ModelGas, R

# Redlich and Kwong's equation of state in reduced terms. All numbers may be arrays.
#
# `b` is the reduced pressure 0.08664 pr / Tr, and `attraction` is A / B = 4.934 / Tr^1.5. With the
# reduced density y = b / z, the equation is z = 1 / (1 - y) - attraction y / (1 + y).

#: The places and weights of Gauss's rule with three points, between 0 and 1.
_GAUSS = (0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18)


def covolume_of(critical_pressure: Any, reduced_temperature: Any) -> Any:
    """Return `b` for one bar."""
    return 0.08664 / (critical_pressure * reduced_temperature)


def attraction_of(reduced_temperature: Any) -> Any:
    return 0.42748 / 0.08664 / reduced_temperature**1.5


def z_at(b: Any, attraction: Any, iterations: int = 5) -> Any:
    """Solve the cubic by Newton's method, from a guess for the gas."""
    a = attraction * b
    linear = a - b - b * b
    constant = a * b
    z = b + 1 / (1 + a)
    for _ in range(iterations):
        z = z - (((z - 1) * z + linear) * z - constant) / ((3 * z - 2) * z + linear)
    return z


def densities_at(b_from: Any, b_to: Any, attraction: Any) -> Any:
    """Return the reduced densities at both ends of a pipe."""
    if isinstance(b_from, float):
        return b_from / z_at(b_from, attraction), b_to / z_at(b_to, attraction)
    both = numbers_of(b_from).array([b_from, b_to])  # one call costs half as much as two
    return both / z_at(both, attraction)


def stiffness_at(y: Any, attraction: Any) -> Any:
    """The slope of b by the reduced density."""
    return 1 / (1 - y) ** 2 - attraction * (1 - 1 / (1 + y) ** 2)


def b_of_least_z(attraction: Any) -> Any:
    """z falls up to this pressure, and rises from there. It is negative if z only rises."""
    root = attraction**0.5
    y = (root - 1) / (root + 1)
    return y / (1 - y) - attraction * y * y / (1 + y)


def means_along_pipe(y_from: Any, y_to: Any, attraction: Any, lift: Any = None) -> tuple[Any, Any]:
    """Return the means of z and of b^2 / z over the length of a pipe with these end densities.

    The pipe's equation gives the length that belongs to each density, so no flow is needed.
    `lift` is S = 2 g h / (p / rho) for an ideal gas, or None for a level pipe.
    """
    points = []
    stiffness_by_log = logs = 0.0
    for place, weight in _GAUSS:
        y = y_to + place * (y_from - y_to)
        z = 1 / (1 - y) - attraction * y / (1 + y)
        stiffness = stiffness_at(y, attraction)
        points.append((place, y, z, weight * y * stiffness))
        if lift is not None:
            log = weight / (y + 1e-15)
            logs = logs + log
            stiffness_by_log = stiffness_by_log + log * stiffness
    total = y_from + y_to
    growth = None
    if lift is not None:
        # It is the mean over ln y, with which gas at rest in a loop stays exactly at rest.
        mean_stiffness = stiffness_by_log / logs
        exponent = numbers_of(total).clip(lift / mean_stiffness, -5, 5)
        growth = numbers_of(total).expm1(exponent) / total
    length = mean_z = mean_weight = 0.0
    for place, y, z, share in points:
        if growth is not None:  # the weight of the gas makes the pressure fall faster at one end
            share = share / (1 + growth * place * (y + y_to))
            mean_weight = mean_weight + share * y * y * z
        length = length + share
        mean_z = mean_z + share * z
    return mean_z / length, mean_weight / length


# The gas of the detailed physics, and the friction that it meets. The numbers may be arrays.

#: kg per normal m3.
_AIR_DENSITY = 1.2929
#: Reynolds numbers: the flow is laminar up to the first, and turbulent from the second.
LAMINAR, _TURBULENT = 2000, 4000
#: As a multiple of the critical temperature. A warmer gas is a gas at any pressure.
_NEARLY_CRITICAL = 1.1
#: Molar masses in kg/kmol. That of methane is rounded down, so that all its spellings are methane.
METHANE, _HYDROGEN = 16.0, 2.016
_HYDROGEN_KAPPA = 1.41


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

    def reduced(self, temperature: float | None = None) -> tuple[Any, Any]:
        """Return its covolume and its attraction, as the equation of state takes them."""
        ratio = (temperature or self.temperature) / self.critical_temperature
        return covolume_of(self.critical_pressure, ratio), attraction_of(ratio)

    def z(self, pressure: Any) -> Any:
        covolume, attraction = self.reduced()
        return z_at(covolume * pressure, attraction)

    @property
    def normal_z(self) -> Any:
        covolume, attraction = self.reduced(NORMAL_TEMPERATURE)
        return z_at(covolume * NORMAL_PRESSURE / BAR, attraction, iterations=2)  # nearly ideal

    @property
    def highest_pressure(self) -> float:
        """Above this pressure it may be a liquid or as dense as one, and z means nothing.

        It is a fifth below the vapour pressure by Wilson's formula, for an acentric factor of 0.2.
        """
        if self.temperature >= _NEARLY_CRITICAL * self.critical_temperature:
            return math.inf
        exponent = 6.45 * (1 - self.critical_temperature / self.temperature)
        return float(0.8 * self.critical_pressure * math.exp(exponent))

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

    def stored_near(self, pressure: Any) -> tuple[Any, Any]:
        """Return `stored`, and its slope by the pressure."""
        covolume, attraction = self.reduced()
        b = covolume * pressure
        z = z_at(b, attraction)
        per_bar = BAR / (self.energy * self.density)
        return per_bar * pressure / z, per_bar / stiffness_at(b / z, attraction)

    @property
    def viscosity(self) -> Any:
        share = numbers_of(self.molar_mass).clip((self.molar_mass - 2) / 6, 0, 1)
        return 0.87e-5 + share * 0.23e-5

    @property
    def kappa(self) -> float:
        """The isentropic exponent. A gas that is lighter than methane is a blend with hydrogen."""
        hydrogen = min((METHANE - self.molar_mass) / (METHANE - _HYDROGEN), 1)
        if hydrogen <= 0:
            return KAPPA
        # Heat capacities mix by volume, and each is proportional to 1 / (kappa - 1).
        return float(1 + 1 / ((1 - hydrogen) / (KAPPA - 1) + hydrogen / (_HYDROGEN_KAPPA - 1)))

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
    nearby = gas.z(0.9 * p)
    density = gas.density
    b = max(((1 - nearby) / 0.9 - (1 - whole)) / (0.1 * p**2), 1e-9)
    normal_z = NORMAL_PRESSURE * gas.molar_mass / (density * R * NORMAL_TEMPERATURE)
    parabola = (1 - whole) / p + b * p, b
    return ModelGas(
        gas.molar_mass, gas.temperature, parabola, density, R / gas.molar_mass, normal_z, gas.kappa
    )


def mixed(parts: Sequence[tuple[RealGas, float]]) -> RealGas:
    """Of gases, each with its normal volume."""
    gases, volumes = zip(*(part for part in parts if part[1]), strict=True)
    if gases.count(gases[0]) == len(gases):  # so that rounding makes no second gas of one
        only: RealGas = gases[0]
        return only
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
    smooth = 2.51 / library.maximum(reynolds, _TURBULENT)
    bend = 2 / math.log(10) * smooth
    x = -2 * library.log10(rough + 8 * smooth)  # 1 / sqrt(factor), by Newton's method from here
    for _ in range(2):
        inner = rough + smooth * x
        x = x - (x + 2 * library.log10(inner)) * inner / (inner + bend)
    if library.all(reynolds >= _TURBULENT):
        return 1 / (x * x)
    share = library.clip((reynolds - LAMINAR) / (_TURBULENT - LAMINAR), 0, 1)
    return (1 - share) * 64 / library.clip(reynolds, 1e-9, LAMINAR) + share / (x * x)


def darcy_range(reynolds: Range, relative_roughness: Any) -> Range:
    """The factor falls with the Reynolds number, except from laminar to turbulent flow."""
    library = numbers_of(reynolds.low)
    at = partial(darcy_factor, relative_roughness=relative_roughness)
    return Range(
        library.minimum(at(reynolds.high), at(library.clip(LAMINAR, *reynolds))),
        library.maximum(at(reynolds.low), at(library.clip(_TURBULENT, *reynolds))),
    )
