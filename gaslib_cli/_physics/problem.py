"""The question whether a scenario can be transported, with all its numbers."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

from .._data.instance.decisions import Decision, DecisionGroup, Switch
from .._data.instance.network import Network
from .._data.instance.scenario import Scenario
from .._data.records import Record
from .._errors import BadOptions, GaslibError, require_choice
from .gas import DENSITIES, ZERO_CELSIUS, ModelGas
from .laws import ArcModel
from .laws.law import ASSUMED_SPEED_LIMIT, ArcState, Conditions, Domain, Law
from .ranges import NOT_NEGATIVE, Range

IDEAL, ENVELOPE, DIAGRAM = COMPRESSORS = ("ideal", "envelope", "diagram")
BOUNDS, LOCAL = COMPRESSIBILITIES = ("bounds", "local")
STATIONS, POWER, FUEL = MINIMIZED = ("stations", "power", "fuel")
FACTOR = "factor"


class Assumptions(NamedTuple):
    compressors: str = ENVELOPE
    always_bypass: bool = False
    density: str = DENSITIES[0]
    #: In kelvin, round all drives. None leaves it to the scenario.
    ambient_temperature: float | None = None
    compressibility: str = BOUNDS
    #: In m/s, for pipes that have no limit in the files.
    speed_limit: float = ASSUMED_SPEED_LIMIT

    def checked(self) -> "Assumptions":
        for name, choices in (
            ("compressors", COMPRESSORS),
            ("density", DENSITIES),
            ("compressibility", COMPRESSIBILITIES),
        ):
            require_choice(name, getattr(self, name), choices)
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

    @classmethod
    def of_verdict(cls, verdict: Record | None) -> dict[str, Any]:
        """The fields that a verdict states. Raises GaslibError for one that cannot be."""
        model = (verdict or {}).get("model")
        if verdict is None or not isinstance(model, dict):
            return {}
        names = {"alwaysBypass": "always_bypass", "ambientTemperature": "ambient_temperature"}
        stated: dict[str, Any] = {names.get(key) or key: value for key, value in model.items()}
        stated = {name: value for name, value in stated.items() if name in cls._fields}
        try:
            if celsius := stated.get("ambient_temperature"):
                stated["ambient_temperature"] = celsius["value"] + ZERO_CELSIUS
            cls(**stated).checked()
        except (LookupError, TypeError, ValueError) as error:
            cause = f"the model of its verdict cannot be read: {error}"
            raise GaslibError(cause, verdict.get("file"), verdict.get("line")) from None
        return stated


def objective_of(minimize: str | None, maximize: str | None) -> str | None:
    require_choice("minimize", minimize, MINIMIZED)
    require_choice("maximize", maximize, [FACTOR])
    if minimize and maximize:
        raise BadOptions("give only one of `minimize` and `maximize`")
    return minimize or maximize


class Chosen(NamedTuple):
    """The assumptions that the user has given. A verdict or the defaults decide the others."""

    given: Mapping[str, Any]
    default_compressors: str = ENVELOPE

    def beside(self, verdict: Record | None = None) -> Assumptions:
        given = {name: value for name, value in self.given.items() if value is not None}
        defaults: dict[str, Any] = {"compressors": self.default_compressors}
        return Assumptions(**defaults | Assumptions.of_verdict(verdict) | given).checked()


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
    #: Further such sentences, each with the stations that have to run for it to matter.
    station_notes: Mapping[str, Sequence[str]]
    factor: FreeFactor | None = None

    def notes_for(self, stations: Collection[str]) -> list[str]:
        """Those that matter for an answer that rests on the machines of these stations."""
        notes = self.station_notes.items()
        return [*self.notes, *(note for note, own in notes if any(n in stations for n in own))]

    def laws_under(self, model: ArcModel, state: ArcState) -> Sequence[Law]:
        """The laws of an arc, with the coefficients that they have in this state."""
        if self.assumptions.compressibility != LOCAL:
            return model.laws
        return [law.under(Conditions(*state[:3])) for law in model.laws]

    def with_wider_pressures(self, margin: float) -> "Problem":
        wide = {name: own.widened(margin) & NOT_NEGATIVE for name, own in self.pressures.items()}
        return self._replace(pressures=wide)

    def domain(self, model: ArcModel) -> Domain:
        pressures, arc = self.pressures, model.arc
        return Domain(pressures[arc.tail], pressures[arc.head], model.flow, model.modes)

    @property
    def total_flow(self) -> float:
        """The most that may enter the net, or the most that may leave it if that is less."""
        entering = math.fsum(max(0, each.high) for each in self.supplies.values())
        return min(entering, math.fsum(max(0, -each.low) for each in self.supplies.values()))
