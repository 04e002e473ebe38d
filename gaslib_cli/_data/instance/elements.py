"""Nodes and arcs, in SI. Flows are m3/s at normal conditions, and pressures are absolute.

A bound that the file lacks is infinite, and any other number that it should have is NaN.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from ..._errors import GaslibError

Point = tuple[float, float]


class Gas(NamedTuple):
    temperature: float
    #: J per normal m3.
    calorific_value: float
    norm_density: float
    #: kg/mol.
    molar_mass: float
    pseudocritical_pressure: float
    pseudocritical_temperature: float
    #: The coefficients A, B and C, as written.
    heat_capacity: tuple[float, float, float]


class Stated(NamedTuple):
    """A node's bounds in bar and 1000 m3/h with the file's own digits, for reports and sums."""

    pressure_min: float | None
    pressure_max: float | None
    flow_min: float | None
    flow_max: float | None


@dataclass(frozen=True, slots=True, eq=False)
class Located:
    id: str
    #: The name of its XML element.
    kind: str
    file: str
    line: int

    def error(self, cause: str) -> GaslibError:
        return GaslibError(f"{self.kind} {self.id}: {cause}", self.file, self.line)


@dataclass(frozen=True, slots=True, eq=False)
class Node(Located):
    alias: str
    height: float
    pressure_min: float
    pressure_max: float
    #: Into the net at a source, and out of it at a sink. Both are 0 at an inner node.
    flow_min: float
    flow_max: float
    #: The schematic x and y.
    position: Point | None
    #: WGS84 longitude and latitude.
    geographic: Point | None
    #: Only a source has one.
    gas: Gas | None
    stated: Stated = field(repr=False)


@dataclass(frozen=True, slots=True, eq=False)
class Arc(Located):
    """As such, a short pipe or an any-pressure arc."""

    alias: str
    #: The ids of the nodes `from` and `to`. Flow from tail to head is positive.
    tail: str
    head: str
    flow_min: float
    flow_max: float
    #: In m3/s at the pressure and temperature of the gas.
    operating_flow_min: float
    operating_flow_max: float


@dataclass(frozen=True, slots=True, eq=False)
class Pipe(Arc):
    """A pipe, or a split pipe with the diameter that it states for itself."""

    length: float
    diameter: float
    roughness: float
    pressure_max: float
    heat_transfer_coefficient: float
    #: Its own, else the net's, else None.
    speed_limit: float | None
    #: The WGS84 points between its ends.
    path: tuple[Point, ...]
    #: In bar, as for `Stated`.
    stated_pressure_max: float | None = field(repr=False)


class Resistance(NamedTuple):
    """Either a fixed loss of pressure, or a drag factor and a diameter."""

    pressure_loss: float | None
    drag_factor: float | None
    diameter: float | None


@dataclass(frozen=True, slots=True, eq=False)
class Resistor(Arc):
    resistance: Resistance


@dataclass(frozen=True, slots=True, eq=False)
class Valve(Arc):
    pressure_differential_max: float


@dataclass(frozen=True, slots=True, eq=False)
class ActiveArc(Arc):
    """What control valves and compressor stations share."""

    pressure_in_min: float
    pressure_out_max: float
    inlet: Resistance
    outlet: Resistance
    has_bypass: bool


@dataclass(frozen=True, slots=True, eq=False)
class ControlValve(ActiveArc):
    pressure_differential_min: float
    pressure_differential_max: float
    pressure_set: float | None


@dataclass(frozen=True, slots=True, eq=False)
class CompressorStation(ActiveArc):
    """`Instance.stations` has its machines."""

    fuel_gas_node: str | None
