"""The detailed physics once more, by integration along pipes; and nets built round its states."""

import math
import random
from typing import NamedTuple

import numpy
from scipy.optimize import brentq

from helpers import scenario
from nets import arc, net, node

KELVIN = 283.15


class Blend(NamedTuple):
    molar_mass: float
    critical_bar: float
    critical_kelvin: float
    calorific_value: float
    norm_density: float
    kelvin: float = KELVIN

    def z(self, bar):
        pr, tr = bar / self.critical_bar, self.kelvin / self.critical_kelvin
        a, b = 0.42748 * pr / tr**2.5, 0.08664 * pr / tr
        z, linear = 1.2, a - b - b * b
        for _ in range(9):
            z -= (z**3 - z**2 + linear * z - a * b) / (3 * z**2 - 2 * z + linear)
        return z

    def density(self, bar):
        return bar * 1e5 * self.molar_mass / (self.z(bar) * 8314.51 * self.kelvin)

    def kilograms(self, flow):
        return flow * self.norm_density / 3.6

    def volume(self, flow, bar):
        return self.kilograms(flow) / self.density(bar)

    def speed(self, flow, bar, diameter):
        return abs(self.volume(flow, bar)) / (math.pi / 4 * diameter**2)

    def head(self, inlet, outlet):
        """In kJ/kg."""
        # cp / R mixes by volume, from hydrogen to methane.
        exponent = 1 / numpy.interp(self.molar_mass, [2.016, 16], [1.41 / 0.41, 1.296 / 0.296])
        return 100 * inlet / self.density(inlet) / exponent * ((outlet / inlet) ** exponent - 1)

    def darcy(self, flow, diameter, roughness):
        viscosity = numpy.interp(self.molar_mass, [2, 8], [0.87e-5, 1.1e-5])
        reynolds = 4 * self.kilograms(flow) / (math.pi * diameter * viscosity)
        if reynolds <= 2000:
            return 64 / reynolds
        smooth = 2.51 / max(reynolds, 4000)
        x = brentq(lambda x: x + 2 * math.log10(roughness / 3.71 / diameter + smooth * x), 1, 30)
        return float(numpy.interp(reynolds, [2000, 4000], [0.032, x**-2]))

    def pressure_after(self, bar, flow, length, diameter, roughness, climb):
        """By the classical Runge-Kutta method on its square, for a flow of at least 0."""
        mass, area = self.kilograms(flow), math.pi / 4 * diameter**2
        darcy = self.darcy(flow, diameter, roughness) if flow else 0
        friction = darcy * length * mass**2 / (2 * diameter * area**2)

        def slope(squared):
            p = math.sqrt(max(squared, 0.01))
            density = self.density(p)
            return -2 * p * (friction / density + density * 9.80665 * climb) / 1e5 / 6

        squared = bar**2
        for _ in range(6):
            first = slope(squared)
            second = slope(squared + first / 2)
            third = slope(squared + second / 2)
            squared += (first + 2 * second + 2 * third + slope(squared + third)) / 6
        return math.sqrt(max(squared, 0))

    @property
    def fields(self):
        return {
            "molarMass": (self.molar_mass, "kg_per_kmol"),
            "pseudocriticalPressure": (self.critical_bar, "bar"),
            "pseudocriticalTemperature": (self.critical_kelvin, "K"),
            "calorificValue": (self.calorific_value, "MJ_per_m_cube"),
            "normDensity": (self.norm_density, "kg_per_m_cube"),
            "gasTemperature": (self.kelvin, "K"),
        }


METHANE, RICH = Blend(16.04, 46, 190.6, 39.8, 0.72), Blend(18.9, 45.8, 208, 43.5, 0.83)
HYDROGEN = Blend(2.016, 13.15, 33.2, 12.75, 0.0899)


class KnownBlend:
    """Gas flows from the lower to the higher numbers. It writes small/."""

    def __init__(self, seed):
        self.rng = random.Random(seed)
        while not self._draw():
            pass

    def _draw(self):
        rng = self.rng
        count, self.level = rng.randint(3, 9), rng.choice([1.06, 5, 25, 70])
        size = self.level * rng.choice([1e-3, 0.03, 3])
        ends = [(rng.randrange(i), i) for i in range(1, count)]
        ends += [tuple(sorted(rng.sample(range(count), 2))) for _ in range(rng.randint(0, 3))]
        flows = [size * rng.uniform(0.2, 1) for _ in ends]
        self.supplies = [
            sum(q * ((a == i) - (b == i)) for (a, b), q in zip(ends, flows, strict=True))
            for i in range(count)
        ]
        heights = [rng.uniform(0, 400 if self.level > 2 else 20) for _ in range(count)]
        self.fed = {
            i: rng.choice([METHANE, RICH, HYDROGEN]) for i, q in enumerate(self.supplies) if q > 0
        }
        self.gases, self.pressures, arcs = [], {0: self.level}, []
        for i in range(count):
            parts = [(self.gases[a], q) for (a, b), q in zip(ends, flows, strict=True) if b == i]
            parts += [(self.fed[i], self.supplies[i])] if i in self.fed else []
            part_gases, volumes = zip(*parts, strict=True)
            self.gases.append(Blend(*numpy.average(part_gases, axis=0, weights=volumes).tolist()))
        for number, ((a, b), flow) in enumerate(zip(ends, flows, strict=True)):
            diameter = math.sqrt(flow / 3.6 / self.level / rng.uniform(0.3, 8) * 4 / math.pi)
            shape = diameter, rng.choice([0, 1e-5, 1e-3]) * diameter, heights[b] - heights[a]
            start = self.gases[a], self.pressures[a], flow
            wanted = self.pressures.get(
                b, self.pressures[a] - (self.level - 1) * rng.uniform(0.01, 0.06)
            )
            length = length_for(wanted, *start, *shape)
            if length is None:
                return False
            self.pressures[b] = wanted
            turned = (f"n{a}", f"n{b}")[:: rng.choice([1, -1])]
            sizes = {
                "length": (length, "m"),
                "diameter": (diameter, "m"),
                "roughness": (shape[1], "m"),
            }
            arcs.append(arc("pipe", f"p{number}", *turned, **sizes, flowMin=-1e4, flowMax=1e4))
        self._write(heights, arcs)
        return True

    def _write(self, heights, arcs):
        nodes, room = [], (self.level - 1) * self.rng.choice([1e-5, 0.01, 0.2])
        for i, height in enumerate(heights):
            kind, more = ("source", self.fed[i].fields) if i in self.fed else ("sink", {})
            low, high = self.pressures[i] - room, self.pressures[i] + room
            nodes.append(node(kind, f"n{i}", low, high, height, flowMax=1e4, **more))
        net(nodes, arcs)
        named = {f"n{i}": supply for i, supply in enumerate(self.supplies)}
        entries, exits = ({n: s * q for n, q in named.items() if s * q > 0} for s in (1, -1))
        scenario("small/s.scn", entries=entries, exits=exits)


def length_for(wanted, gas, bar, flow, *shape):
    """By the secant method. None if the pipe would have to push."""
    lengths = [0.0, 100 * shape[0]]
    misses = [gas.pressure_after(bar, flow, each, *shape) ** 2 - wanted**2 for each in lengths]
    if misses[0] < 1e-3 * (bar - 1) or misses[1] >= misses[0]:
        return None
    while abs(misses[-1]) > 1e-9 * bar**2:
        lengths.append(
            lengths[-1] - misses[-1] * (lengths[-1] - lengths[-2]) / (misses[-1] - misses[-2])
        )
        misses.append(gas.pressure_after(bar, flow, lengths[-1], *shape) ** 2 - wanted**2)
    return lengths[-1]
