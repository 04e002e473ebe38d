"""The one gas of the model: its compressibility factor z, its volume, and a compressor's head."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from .._errors import GaslibError
from .._instance.elements import Gas, Node
from .._instance.network import Network

#: J/(kmol K), m/s2, Pa and K.
R, GRAVITY, NORMAL_PRESSURE, NORMAL_TEMPERATURE = 8314.51, 9.80665, 101325, 273.15
KAPPA = 1.296
BAR = 1e5
#: 1000 m3/h in m3/s.
THOUSAND_PER_HOUR = 1 / 3.6
KILO = 1000
ZERO_CELSIUS = 273.15
#: In bar. Papay's formula for z is not trusted above this pressure.
HIGHEST_PRESSURE = 1100
#: The pseudocritical pressure and temperature of the default gas.
DEFAULT_CRITICAL = 46.4512, 192.033
DENSITIES = ("molar-mass", "file")
_FIELDS = {
    "molar_mass": "molarMass",
    "temperature": "gasTemperature",
    "pseudocritical_pressure": "pseudocriticalPressure",
    "pseudocritical_temperature": "pseudocriticalTemperature",
    "norm_density": "normDensity",
}


def papay(
    temperature: float, critical_pressure: float, critical_temperature: float
) -> tuple[float, float]:
    """a and b in z(p) = 1 - a p + b p^2."""
    reduced = temperature / critical_temperature
    a = 3.52 * math.exp(-2.26 * reduced) / critical_pressure
    return a, 0.274 * math.exp(-1.878 * reduced) / critical_pressure**2


def _z(coefficients: tuple[float, float], p: float) -> float:
    return 1 - coefficients[0] * p + coefficients[1] * p * p


Z0 = _z(papay(NORMAL_TEMPERATURE, *DEFAULT_CRITICAL), NORMAL_PRESSURE / BAR)


class ModelGas(NamedTuple):
    #: kg/kmol.
    molar_mass: float
    temperature: float
    papay: tuple[float, float]
    #: kg per normal m3.
    density: float
    #: Rs, in J/(kg K).
    gas_constant: float

    def z(self, p: float) -> float:
        return _z(self.papay, p)

    def default_z(self, p: float) -> float:
        return _z(papay(self.temperature, *DEFAULT_CRITICAL), p)

    def z_range(self, low: float, high: float) -> tuple[float, float]:
        lowest = min(max(self.papay[0] / (2 * self.papay[1]), low), high)
        return self.z(lowest), max(self.z(low), self.z(high))

    @property
    def expansion(self) -> float:
        """The factor that turns Q z(p) / p into the flow in m3/s at the pressure p."""
        normal = NORMAL_PRESSURE / BAR / (NORMAL_TEMPERATURE * Z0)
        return normal * self.temperature * THOUSAND_PER_HOUR

    def volume(self, flow: float, p: float) -> float:
        return self.expansion * flow * self.z(p) / p

    def least_pressure(self, flow: float, volume: float) -> float:
        """The lowest pressure at which `flow` takes up no more than `volume`."""
        a, b = self.papay
        half = (a + volume / (self.expansion * flow)) / 2
        if half * half < b:
            return math.inf
        return 1 / (half + math.sqrt(half * half - b))

    def has_concave_capacity(self, highest: float) -> bool:
        """Whether p / z(p) is a concave function of p squared, up to that pressure.

        Its slope is (1 - b p^2) / (2 p z^2), and p z^2 grows wherever 1 - 3 a p + 5 b p^2 > 0.
        """
        a, b = self.papay
        return 9 * a * a < 20 * b and b * highest * highest < 1

    def mass(self, flow: float) -> float:
        return self.density * THOUSAND_PER_HOUR * flow

    def head(self, z: float, ratio: float) -> float:
        """In J/kg."""
        head: float = self._head_scale * z * (ratio ** ((KAPPA - 1) / KAPPA) - 1)
        return head

    def ratio(self, z: float, head: float) -> float:
        base = 1 + (head + abs(head)) / 2 / (self._head_scale * z)  # also for arrays
        ratio: float = base ** (KAPPA / (KAPPA - 1))
        return ratio

    @property
    def _head_scale(self) -> float:
        return R / self.molar_mass * self.temperature * KAPPA / (KAPPA - 1)


def model_gas(network: Network, stated: Mapping[str, Gas], density: str = DENSITIES[0]) -> ModelGas:
    """The mean of the sources' gases, weighted by flowMax / molarMass.

    What a scenario has `stated` for a source replaces what the net says.
    """
    sources = [node for node in network.nodes.values() if node.gas]
    if not sources:
        raise GaslibError(
            "the model needs a source for its gas, but the net has none", network.file, network.line
        )
    fields = list(_FIELDS)[: 5 if density == "file" else 4]
    columns = [[_value(node, stated, field) for node in sources] for field in fields]
    capacities = [max(node.flow_max, 0.0) for node in sources]
    if math.inf in capacities or not any(capacities):  # the limit of that mean
        capacities = [float(capacity == max(capacities)) for capacity in capacities]
    weights = [capacity / mass for capacity, mass in zip(capacities, columns[0], strict=True)]
    mass, temperature, pressure, critical, *normal = (
        math.fsum(w * value for w, value in zip(weights, column, strict=True)) / math.fsum(weights)
        for column in columns
    )
    mass, coefficients = 1000 * mass, papay(temperature, pressure / BAR, critical)
    if normal:
        return ModelGas(mass, temperature, coefficients, normal[0], R / mass)
    ideal = mass * NORMAL_PRESSURE / (R * NORMAL_TEMPERATURE)
    return ModelGas(mass, temperature, coefficients, ideal, R / (mass * Z0))


def _value(source: Node, stated: Mapping[str, Gas], field: str) -> float:
    value: float = getattr(stated.get(source.id), field, math.nan)
    value = getattr(source.gas, field) if math.isnan(value) else value
    if not 0 < value < math.inf:
        raise source.error(f"the model needs a positive {_FIELDS[field]}")
    return value
