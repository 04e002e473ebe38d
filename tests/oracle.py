"""The laws of the model, written a second time. Nothing here may come from gaslib_cli.

Pressures are in bar, flows in 1000 m3/h, and lengths in metres.
"""

from math import exp, expm1, log10, pi
from typing import NamedTuple

R, G, KAPPA = 8314.51, 9.80665, 1.296
Z0 = 0.99692471


class Gas(NamedTuple):
    molar_mass: float
    temperature: float
    critical_pressure: float
    critical_temperature: float

    def z(self, p):
        pr, tr = p / self.critical_pressure, self.temperature / self.critical_temperature
        return 1 - 3.52 * pr * exp(-2.26 * tr) + 0.274 * pr**2 * exp(-1.878 * tr)

    @property
    def rs(self):
        return R / (self.molar_mass * Z0)

    def kilograms(self, flow):
        return self.molar_mass * 101325 / (R * 273.15) * flow / 3.6

    def slope(self, z, climb):
        return 2 * G * climb / (self.rs * z * self.temperature)

    def friction_per_metre(self, z, climb, diameter, roughness):
        s = self.slope(z, climb)
        darcy = (2 * log10(diameter / roughness) + 1.138) ** -2
        level = 16 / pi**2 * darcy * self.rs * z * self.temperature / diameter**5
        return level * self.kilograms(1) ** 2 / 1e10 * (expm1(s) / s if s else 1)

    def drag_per_factor(self, z_pressure, diameter):
        z = self._replace(critical_pressure=46.4512, critical_temperature=192.033).z(z_pressure)
        energy = self.rs * self.temperature * z
        return 8 / (pi**2 * diameter**4) * energy * self.kilograms(1) ** 2 / 1e10

    def volume(self, flow, p):
        return 1.01325 * self.temperature / (273.15 * Z0) * flow / 3.6 * self.z(p) / p

    def speed(self, flow, p, diameter):
        return abs(self.volume(flow, p)) / (pi / 4 * diameter**2)

    def head(self, inlet, outlet):
        """In kJ/kg."""
        scale = R / self.molar_mass * self.temperature * self.z(inlet) * KAPPA / (KAPPA - 1)
        return scale * ((outlet / inlet) ** ((KAPPA - 1) / KAPPA) - 1) / 1000


#: That of nets.py.
METHANE = Gas(16.04, 283.15, 46, 190.6)


def mixture(gases, capacities, volumes=None):
    """The nominated volumes count if the molar masses differ by more than a tenth."""
    masses = [gas.molar_mass for gas in gases]
    weights = [capacity / mass for mass, capacity in zip(masses, capacities, strict=True)]
    if max(masses) > 1.1 * min(masses):
        weights = volumes
    means = (
        sum(weight * value for weight, value in zip(weights, column, strict=True)) / sum(weights)
        for column in zip(*gases, strict=True)
    )
    return Gas(*means)


def z_ranges(bounds, short_pipes, active_ends):
    """By node, the pressure range that z is taken from."""
    ranges = dict(bounds)
    for _ in short_pipes:
        for one, other in short_pipes:
            lows, highs = zip(ranges[one], ranges[other], strict=True)
            ranges[one] = ranges[other] = max(lows), min(highs)
    return ranges | {node: bounds[node] for node in active_ends}


def pipe_z(gas, one, other):
    return gas.z((max(one[0], other[0]) + min(one[1], other[1])) / 2)


def level_pipe(length, diameter=0.5, z_pressure=50.5):
    """The factor c of a pipe of nets.py."""
    return length * METHANE.friction_per_metre(METHANE.z(z_pressure), 0, diameter, 5e-5)
