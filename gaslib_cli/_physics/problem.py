"""The question whether a scenario can be transported, with all its numbers."""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from .._instance.decisions import Decision, DecisionGroup, Switch
from .._instance.elements import Arc
from .._instance.network import Network
from .._instance.scenario import Scenario
from .gas import DENSITIES, ZERO_CELSIUS, ModelGas
from .laws.law import Domain, Law
from .modes import Mode
from .ranges import Range

IDEAL, ENVELOPE, DIAGRAM = COMPRESSORS = ("ideal", "envelope", "diagram")
BOUNDS, LOCAL = COMPRESSIBILITIES = ("bounds", "local")
STATIONS, POWER, FUEL = MINIMIZED = ("stations", "power", "fuel")
FACTOR = "factor"
_Law = TypeVar("_Law", bound=Law)


class Assumptions(NamedTuple):
    compressors: str = ENVELOPE
    always_bypass: bool = False
    density: str = DENSITIES[0]
    #: In kelvin, round all drives. None leaves it to the scenario.
    ambient_temperature: float | None = None
    compressibility: str = BOUNDS

    def checked(self) -> "Assumptions":
        for name, choices in (
            ("compressors", COMPRESSORS),
            ("density", DENSITIES),
            ("compressibility", COMPRESSIBILITIES),
        ):
            if getattr(self, name) not in choices:
                raise ValueError(f"{name} must be one of {', '.join(choices)}")
        if self.ambient_temperature is not None and not 150 < self.ambient_temperature < 400:
            raise ValueError("the ambient temperature must be between 150 and 400 K")
        return self

    def as_record(self) -> dict[str, object]:
        record: dict[str, object] = {
            "compressors": self.compressors,
            "alwaysBypass": self.always_bypass,
            "density": self.density,
        }
        if self.ambient_temperature is not None:
            celsius = round(self.ambient_temperature - ZERO_CELSIUS, 9)
            record["ambientTemperature"] = {"value": celsius, "unit": "Celsius"}
        if self.compressibility != BOUNDS:
            record["compressibility"] = self.compressibility
        return record


class ArcModel(NamedTuple):
    """An arc with its laws, and the flows and modes that it may have."""

    arc: Arc
    laws: tuple[Law, ...]
    flow: Range
    modes: tuple[Mode, ...]

    @property
    def is_switched(self) -> bool:
        return bool(self.modes and self.modes[0].name)

    def law(self, kind: type[_Law]) -> _Law | None:
        for law in self.laws:
            if isinstance(law, kind):
                return law
        return None


class DecisionModel(NamedTuple):
    decision: Decision
    #: Those of its switches whose arc the net has.
    switches: tuple[Switch, ...]


class GroupModel(NamedTuple):
    group: DecisionGroup
    decisions: tuple[DecisionModel, ...]


class FreeFactor(NamedTuple):
    """The nominated flows are multiplied by an unknown factor."""

    range: Range
    #: By node, what enters at the factor 1.
    nominated: Mapping[str, Range]


class Problem(NamedTuple):
    network: Network
    scenario: Scenario
    assumptions: Assumptions
    gas: ModelGas
    #: By node. A range may be empty, and then there is no state.
    pressures: Mapping[str, Range]
    supplies: Mapping[str, Range]
    arcs: Mapping[str, ArcModel]
    groups: tuple[GroupModel, ...]
    #: The pressure ranges that z is taken from.
    z_ranges: Mapping[str, Range]
    #: Sentences on what the model had to assume about this data, or does not use.
    notes: tuple[str, ...]
    factor: FreeFactor | None = None

    def domain(self, model: ArcModel) -> Domain:
        pressures, arc = self.pressures, model.arc
        return Domain(pressures[arc.tail], pressures[arc.head], model.flow, model.modes)

    @property
    def total_flow(self) -> float:
        """The most that may enter the net, or the most that may leave it if that is less."""
        entering = math.fsum(max(0, each.high) for each in self.supplies.values())
        return min(entering, math.fsum(max(0, -each.low) for each in self.supplies.values()))
