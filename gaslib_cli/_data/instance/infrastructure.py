"""A net with its stations and decisions: all that the scenarios of an instance share."""

import copyreg
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from types import MappingProxyType
from typing import Any, NamedTuple

from ..records import Path
from .network import Located, Network


@dataclass(frozen=True, slots=True, eq=False)
class Switch(Located):
    """What a decision demands of the arc with this id."""

    is_open: bool
    #: 1 for forward only, -1 for backward only, 0 for both.
    direction: int
    #: "active", "bypass", or None for either.
    mode: str | None
    configuration: str | None


@dataclass(frozen=True, slots=True, eq=False)
class Decision(Located):
    switches: tuple[Switch, ...]


class Threshold(NamedTuple):
    #: "min", "minEx", "max" or "maxEx"; those with Ex leave the value itself out.
    side: str
    temperature: float | None
    #: As YYYY-MM-DD.
    day: str | None

    def admits(self, temperature: float | None, day: str | None) -> bool | None:
        """None if that depends on what is not known."""
        orders: list[int | None] = []
        if self.temperature is not None:
            limit = self.temperature
            orders.append(
                None if temperature is None else (temperature > limit) - (temperature < limit)
            )
        if self.day is not None:
            orders.append(None if day is None else (day > self.day) - (day < self.day))
        inside = {"min": (0, 1), "minEx": (1,), "max": (-1, 0), "maxEx": (-1,)}[self.side]
        if any(order is not None and order not in inside for order in orders):
            return False
        return None if None in orders else True


@dataclass(frozen=True, slots=True, eq=False)
class DecisionGroup(Located):
    """Exactly one of its decisions holds."""

    decisions: tuple[Decision, ...]
    #: It applies within any of these spans; always, if there are none.
    validity: tuple[tuple[Threshold, ...], ...]

    def applies(self, temperature: float | None, day: str | None) -> bool | None:
        """None if that depends on what is not known."""
        spans = [{end.admits(temperature, day) for end in span} for span in self.validity]
        if not spans or any(span <= {True} for span in spans):
            return True
        return False if all(False in span for span in spans) else None


# Stations with their machines and drives, in SI.
#
# Speeds are revolutions a second, heads J/kg, and flows m3/s at the inlet's conditions. Fits keep
# their coefficients as written, which presume per_min, kJ/kg, kW and Celsius.

Fit = tuple[float, ...]

_PER_MINUTE, _KILO, _ZERO_CELSIUS = 60, 1000, 273.15


def quadratic(fit: Sequence[float], x: float) -> float:
    return fit[0] + (fit[1] + fit[2] * x) * x


def biquadratic(fit: Sequence[float], x: float, y: float) -> float:
    """The sum of coefficient 3i+j+1 times x to the i times y to the j."""
    return quadratic([quadratic(fit[row : row + 3], y) for row in (0, 3, 6)], x)


def roots(fit: Sequence[float]) -> list[float]:
    """The real ones of a quadratic."""
    c, b, a = fit
    discriminant = b * b - 4 * a * c
    if not 0 <= discriminant < math.inf:
        return []
    half = -(b + math.copysign(math.sqrt(discriminant), b)) / 2
    return [top / bottom for top, bottom in ((half, a), (c, half)) if bottom]


class OperatingPoint(NamedTuple):
    flow: float
    head: float
    speed: float
    #: None for a point of the surge line.
    efficiency: float | None


class PowerPoint(NamedTuple):
    speed: float
    power: float
    ambient_temperature: float | None


@dataclass(frozen=True, slots=True, eq=False)
class Drive(Located):
    energy_rate_fit: Fit
    #: Empty for a steam turbine, which has the two constant limits instead.
    power_fit: Fit
    power_min: float
    power_max: float
    #: False where the fit gives the power from the fuel.
    is_explicit: bool
    power_measurements: tuple[PowerPoint, ...] = field(repr=False)
    #: Power and fuel.
    fuel_measurements: tuple[tuple[float, float], ...] = field(repr=False)
    #: Where it is in its station's record.
    place: Path = field(repr=False)

    def available_power(self, speed: float, ambient_temperature: float) -> float:
        if not self.power_fit:
            return self.power_max
        if len(self.power_fit) == 3:
            return _KILO * quadratic(self.power_fit, speed * _PER_MINUTE)
        celsius = ambient_temperature - _ZERO_CELSIUS
        return _KILO * biquadratic(self.power_fit, celsius, speed * _PER_MINUTE)

    def fuel(self, power: float) -> float:
        """The power of the fuel that it burns to give `power`."""
        if self.is_explicit:
            return _KILO * quadratic(self.energy_rate_fit, power / _KILO)
        constant, *others = self.energy_rate_fit
        fuels = roots([constant - power / _KILO, *others])
        return _KILO * min((fuel for fuel in fuels if fuel >= 0), default=math.nan)


@dataclass(frozen=True, slots=True, eq=False)
class Machine(Located):
    #: None if the station has no drive of that id.
    drive: Drive | None = field(repr=False)
    speed_min: float
    speed_max: float
    #: Where it is in its station's record.
    place: Path = field(repr=False)


@dataclass(frozen=True, slots=True, eq=False)
class TurboCompressor(Machine):
    head_fit: Fit
    efficiency_fit: Fit
    surge_fit: Fit
    choke_fit: Fit
    surge_mode: str
    choke_mode: str
    measurements: tuple[OperatingPoint, ...] = field(repr=False)

    def head(self, flow: float, speed: float) -> float:
        return _KILO * biquadratic(self.head_fit, flow, speed * _PER_MINUTE)

    def efficiency(self, flow: float, speed: float) -> float:
        return biquadratic(self.efficiency_fit, flow, speed * _PER_MINUTE)

    def surge_head(self, flow: float) -> float:
        return _KILO * quadratic(self.surge_fit, flow)

    def choke_head(self, flow: float) -> float:
        return _KILO * quadratic(self.choke_fit, flow)

    def speeds(self, flow: float, head: float) -> list[float]:
        """Those at which the fit gives `head` for `flow`, whether or not they are allowed."""
        constant, *others = (quadratic(self.head_fit[column::3], flow) for column in range(3))
        return [speed / _PER_MINUTE for speed in roots([constant - head / _KILO, *others])]

    def flow_range(self, speed: float) -> tuple[float, float] | None:
        """The first stretch of flows whose head is below the surge and above the choke line."""
        line = [quadratic(self.head_fit[row : row + 3], speed * _PER_MINUTE) for row in (0, 3, 6)]
        margins = [
            [surge - coefficient for surge, coefficient in zip(self.surge_fit, line, strict=True)],
            [coefficient - choke for choke, coefficient in zip(self.choke_fit, line, strict=True)],
            line,
        ]
        edges = sorted({0.0, *(root for margin in margins for root in roots(margin) if root > 0)})
        for start, end in pairwise(edges):
            if all(quadratic(margin, (start + end) / 2) > 0 for margin in margins):
                return start, end
        return None


@dataclass(frozen=True, slots=True, eq=False)
class PistonCompressor(Machine):
    operating_volume: float
    #: Infinite where the file says 0.
    torque_max: float
    compression_ratio_max: float
    adiabatic_efficiency: float
    #: The share of its displacement that it can be turned down to; 1 if it cannot.
    flow_reduction: float

    def flow_range(self, speed: float) -> tuple[float, float]:
        displaced = self.operating_volume * speed
        return displaced * self.flow_reduction, displaced


@dataclass(frozen=True, slots=True, eq=False)
class Configuration(Located):
    #: In series, each with the ids of the machines that run in parallel.
    stages: tuple[tuple[str, ...], ...]


@dataclass(frozen=True, slots=True, eq=False)
class Station(Located):
    """What a cs file says about a compressor station."""

    machines: Mapping[str, TurboCompressor | PistonCompressor]
    drives: Mapping[str, Drive]
    configurations: Mapping[str, Configuration]
    building_cost: float
    upgrade_cost: float


# A net with its stations and decisions: all that the scenarios of an instance share.


@dataclass(frozen=True, eq=False, repr=False)
class Infrastructure:
    network: Network
    #: By the id of their arc, the stations that a cs file describes.
    stations: Mapping[str, Station]
    decision_groups: tuple[DecisionGroup, ...]


def _read_only(items: dict[Any, Any]) -> Any:
    return MappingProxyType(items)


# Solver processes get it as a pickle, and Python has no rule of its own for read-only mappings.
copyreg.pickle(MappingProxyType, lambda mapping: (_read_only, (dict(mapping),)))
