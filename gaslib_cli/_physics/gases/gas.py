"""The one gas of the model: its compressibility factor z, its volume, and a compressor's head."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..._data.instance.network import Gas, Network, Node
from ..._data.records import Record
from ..._errors import GaslibError
from ..algebra.linear import Range

#: J/(kmol K), m/s2, Pa and K.
R, GRAVITY, NORMAL_PRESSURE, NORMAL_TEMPERATURE = 8314.51, 9.80665, 101325, 273.15
#: The isentropic exponent of natural gas. The official physics takes it for every gas.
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
MOLAR_MASS, FILE = DENSITIES = ("molar-mass", "file")
#: Sources whose molar masses differ by more than this factor have unlike gases.
_ALIKE = 1.1
_FIELDS = {
    "molar_mass": "molarMass",
    "temperature": "gasTemperature",
    "pseudocritical_pressure": "pseudocriticalPressure",
    "pseudocritical_temperature": "pseudocriticalTemperature",
    "norm_density": "normDensity",
    "calorific_value": "calorificValue",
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
    normal_z: float = Z0
    #: The isentropic exponent.
    kappa: float = KAPPA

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
        normal = NORMAL_PRESSURE / BAR / (NORMAL_TEMPERATURE * self.normal_z)
        return normal * self.temperature * THOUSAND_PER_HOUR

    def volumes(self, pressures: Any) -> Any:
        """The m3/s of 1000 m3/h, at each pressure of an array."""
        return self.volume(1.0, pressures)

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

    def stored(self, pressure: Any, z: Any) -> Any:
        """The normal m3 in one m3 at this pressure."""
        return pressure * BAR / (self.gas_constant * z * self.temperature * self.density)

    def mass(self, flow: float) -> float:
        return self.density * THOUSAND_PER_HOUR * flow

    def head(self, z: float, ratio: float) -> float:
        """In J/kg."""
        head: float = self._head_scale * z * (ratio ** ((self.kappa - 1) / self.kappa) - 1)
        return head

    def ratio(self, z: float, head: float) -> float:
        base = 1 + (head + abs(head)) / 2 / (self._head_scale * z)  # also for arrays
        ratio: float = base ** (self.kappa / (self.kappa - 1))
        return ratio

    @property
    def _head_scale(self) -> float:
        return R / self.molar_mass * self.temperature * self.kappa / (self.kappa - 1)

    def record(self) -> Record:
        return {
            "molarMass": {"value": self.molar_mass, "unit": "kg_per_kmol"},
            "normDensity": {"value": self.density, "unit": "kg_per_m_cube"},
            "temperature": {"value": self.temperature, "unit": "K"},
        }


class Leeway(NamedTuple):
    """By which factors the true gas in a machine may differ from a `ModelGas`."""

    #: Of the pressure over the density. The head for a given ratio is proportional to it.
    energy: Range = Range(1.0, 1.0)
    density: Range = Range(1.0, 1.0)
    #: Of their product, which is the operating volume of a given flow.
    volume: Range = Range(1.0, 1.0)


class SourceGases:
    """The gases of a net's sources. What a scenario has `stated` replaces what the net says."""

    def __init__(self, network: Network, stated: Mapping[str, Gas]) -> None:
        self.network = network
        self._stated = stated
        self._sources = [node for node in network.nodes.values() if node.gas]
        if not self._sources:
            cause = "the model needs a source for its gas, but the net has none"
            raise GaslibError(cause, network.file, network.line)
        self.names = [node.id for node in self._sources]
        self._masses = self.column("molar_mass")
        self.are_alike = max(self._masses) <= _ALIKE * min(self._masses)

    def column(self, field: str, *, may_lack: bool = False) -> list[float]:
        """With `may_lack`, a value that cannot be used is NaN, and no error."""
        return [_value(node, self._stated, field, may_lack) for node in self._sources]

    def weights(self, nominated: Mapping[str, tuple[float, float]]) -> tuple[float, ...]:
        """Like gases count by flowMax / molarMass, as in the official models; others by volume."""
        if not self.are_alike:
            return self.volumes(nominated)
        pairs = zip(self._capacities, self._masses, strict=True)
        return tuple(capacity / mass for capacity, mass in pairs)

    def volumes(self, nominated: Mapping[str, tuple[float, float]]) -> tuple[float, ...]:
        """What each source is nominated to supply, or its capacity if none supplies anything."""
        volumes = [self._volume(node.id, nominated) for node in self._sources]
        return tuple(_usable(volumes) if max(volumes) > 0 else self._capacities)

    @property
    def _capacities(self) -> list[float]:
        return _usable([node.flow_max for node in self._sources])

    def _volume(self, name: str, nominated: Mapping[str, tuple[float, float]]) -> float:
        least, most = self.network.supply_ranges[name]
        if name not in nominated:
            return most
        low, high = nominated[name]
        if low < high:
            low, high = min(max(low, least, 0), high), max(min(high, most), low)
        return (low + high) / 2

    def mean(self, weights: Sequence[float], density: str = MOLAR_MASS) -> ModelGas:
        columns = map(self.column, list(_FIELDS)[: 5 if density == FILE else 4])
        mass, temperature, pressure, critical, *normal = (
            math.fsum(w * value for w, value in zip(weights, column, strict=True))
            / math.fsum(weights)
            for column in columns
        )
        mass = 1000 * mass
        coefficients = papay(temperature, pressure / BAR, critical)
        if normal:
            return ModelGas(mass, temperature, coefficients, normal[0], R / mass)
        ideal = mass * NORMAL_PRESSURE / (R * NORMAL_TEMPERATURE)
        return ModelGas(mass, temperature, coefficients, ideal, R / (mass * Z0))


def _usable(volumes: list[float]) -> list[float]:
    """Where some are infinite or all are 0, these are the weights in the limit."""
    volumes = [max(volume, 0.0) for volume in volumes]
    if math.inf in volumes or not any(volumes):
        return [float(volume == max(volumes)) for volume in volumes]
    return volumes


def _value(source: Node, stated: Mapping[str, Gas], field: str, may_lack: bool) -> float:
    value: float = getattr(stated.get(source.id), field, math.nan)
    value = getattr(source.gas, field) if math.isnan(value) else value
    if 0 < value < math.inf:
        return value
    if may_lack:
        return math.nan
    raise source.error(f"the model needs a positive {_FIELDS[field]}")
