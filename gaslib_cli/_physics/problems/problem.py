"""The question whether a scenario can be transported, with all its numbers."""

import math
import os
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from ..._data.format.quantities import PRESSURE_DIFFERENCE, TEMPERATURE, VELOCITY
from ..._data.instance.decisions import Decision, DecisionGroup, Switch
from ..._data.instance.elements import Pipe
from ..._data.instance.network import PRESSURE_UNIT, Network
from ..._data.instance.scenario import Scenario
from ..._data.records import Record
from ..._data.typed.typed_quantities import option_value
from ..._errors import BadOptions, GaslibError, quoted, require_choice
from ..algebra.ranges import Range, hull
from ..gases.gas import BAR, DENSITIES, FILE, MOLAR_MASS, ZERO_CELSIUS, Leeway, ModelGas
from ..gases.gas_range import usable_pressures
from ..gases.physics import DetailedPhysics, Physics
from ..laws import ArcModel
from ..laws.friction import pipe_z
from ..laws.law import ASSUMED_SPEED_LIMIT, Domain, Tolerances, gauge_share
from ..switching.modes import ACTIVE, BYPASS, CLOSED, OPEN, Compressor
from .field_limits import FieldLimit

IDEAL, ENVELOPE, DIAGRAM = COMPRESSORS = ("ideal", "envelope", "diagram")
BOUNDS, LOCAL = COMPRESSIBILITIES = ("bounds", "local")
OFFICIAL, DETAILED = PHYSICS = ("official", "detailed")
STATIONS, POWER, FUEL, CURTAILMENT = MINIMIZED = ("stations", "power", "fuel", "curtailment")
FACTOR, CAPACITY = MAXIMIZED = ("factor", "flow")
#: The objectives that change the nomination.
OF_SUPPLIES = (*MAXIMIZED, CURTAILMENT)


#: Those that come with a physics, and so do not carry over from a verdict to another physics.
_OF_A_PHYSICS = "compressors", "density", "compressibility", "sound_speed", "limits"


class Assumptions(NamedTuple):
    """The defaults are those of the official physics. `GivenAssumptions` has the user's."""

    compressors: str = ENVELOPE
    always_bypass: bool = False
    density: str = MOLAR_MASS
    #: In kelvin, round all drives. None leaves it to the scenario.
    ambient_temperature: float | None = None
    compressibility: str = BOUNDS
    #: In m/s, for pipes that have no limit in the files.
    speed_limit: float = ASSUMED_SPEED_LIMIT
    physics: str = OFFICIAL
    #: The arcs whose mode is fixed, each with that mode.
    settings: tuple[tuple[str, str], ...] = ()
    #: In bar, how far inside their bounds the pressures stay.
    margin: float = 0.0
    #: The nodes whose flow is maximised.
    ids: tuple[str, ...] = ()
    #: In m/s, in all pipes. None lets it follow from the gas.
    sound_speed: float | None = None
    #: On the fields of a state, as --limit takes them.
    limits: tuple[str, ...] = ()
    #: The nodes that follow a maximised flow, if the user names them.
    balance_with: tuple[str, ...] = ()
    #: The exits that a curtailment may cut, if not all.
    cuttable: tuple[str, ...] = ()

    def checked(self) -> "Assumptions":
        for name, choices in (
            ("compressors", COMPRESSORS),
            ("density", DENSITIES),
            ("physics", PHYSICS),
            ("compressibility", COMPRESSIBILITIES),
        ):
            require_choice(name, getattr(self, name), choices)
        if self.ambient_temperature is not None and not 150 < self.ambient_temperature < 400:
            raise ValueError("the ambient temperature must be between 150 and 400 K")
        if self.sound_speed is not None and not 50 <= self.sound_speed <= 5000:
            raise BadOptions(f"no gas has a speed of sound of {self.sound_speed:g} m/s")
        if self.sound_speed and self.physics == DETAILED:
            raise BadOptions("`sound_speed` needs `physics` official; else the gas decides it")
        return self

    def for_net(self, network: Network) -> "Assumptions":
        """With the ids of the elements that the user has named by an alias."""
        settings = {network.arc_spellings.find(name): mode for name, mode in self.settings}

        def found(names: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(dict.fromkeys(map(network.node_spellings.find, names)))

        return self._replace(
            settings=tuple(sorted(settings.items())),
            ids=found(self.ids),
            balance_with=found(self.balance_with),
            cuttable=found(self.cuttable),
        )

    @property
    def has_fixed_laws(self) -> bool:
        """Whether no coefficient depends on the state."""
        return self.physics == OFFICIAL and self.compressibility == BOUNDS

    def as_record(self) -> dict[str, object]:
        record: dict[str, object] = {
            "compressors": self.compressors,
            "alwaysBypass": self.always_bypass,
            "density": self.density,
            "physics": self.physics,
        }
        if self.ambient_temperature is not None:
            celsius = round(self.ambient_temperature - ZERO_CELSIUS, 9)
            record["ambientTemperature"] = {"value": celsius, "unit": "Celsius"}
        if self.compressibility != BOUNDS:
            record["compressibility"] = self.compressibility
        if self.speed_limit != ASSUMED_SPEED_LIMIT:
            speed = {"value": self.speed_limit, "unit": "m_per_s"}
            record["speedLimit"] = speed if self.speed_limit < math.inf else "none"
        if self.settings:
            record["set"] = dict(self.settings)
        if self.margin:
            record["margin"] = {"value": self.margin, "unit": PRESSURE_UNIT}
        if self.sound_speed:
            record["soundSpeed"] = {"value": self.sound_speed, "unit": "m_per_s"}
        if self.limits:
            record["limits"] = list(self.limits)
        return record

    @classmethod
    def of_verdict(cls, verdict: Record | None) -> dict[str, Any]:
        """Those that a verdict states, but for its margin. Raises GaslibError."""
        model = (verdict or {}).get("model")
        if verdict is None or not isinstance(model, dict):
            return {}
        names = {"alwaysBypass": "always_bypass", "ambientTemperature": "ambient_temperature"}
        names |= {"speedLimit": "speed_limit", "set": "settings", "margin": "-"}
        names |= {"soundSpeed": "sound_speed"}
        stated: dict[str, Any] = {names.get(key) or key: value for key, value in model.items()}
        stated = {name: value for name, value in stated.items() if name in cls._fields}
        stated.setdefault("physics", OFFICIAL)  # the first verdicts had no other
        try:
            if speed := stated.get("speed_limit"):
                stated["speed_limit"] = math.inf if speed == "none" else float(speed["value"])
            if speed := stated.get("sound_speed"):
                stated["sound_speed"] = float(speed["value"])
            stated["settings"] = _modes(stated.get("settings", ()))
            stated["limits"] = _texts(stated.get("limits", ()))
            if celsius := stated.get("ambient_temperature"):
                stated["ambient_temperature"] = celsius["value"] + ZERO_CELSIUS
            cls(**stated).checked()
        except (LookupError, TypeError, ValueError) as error:
            cause = f"the model of its verdict cannot be read: {error}"
            raise GaslibError(cause, verdict.get("file"), verdict.get("line")) from None
        return stated


def objective_of(
    minimize: str | None, maximize: str | None, ids: object = (), balance_with: object = ()
) -> tuple[str | None, dict[str, Any]]:
    """Its name, and the assumptions about nodes that come with it."""
    require_choice("minimize", minimize, MINIMIZED)
    require_choice("maximize", maximize, MAXIMIZED)
    if minimize and maximize:
        raise BadOptions("give only one of `minimize` and `maximize`")
    if maximize == CAPACITY and not ids:
        raise BadOptions("`maximize` flow and `id` go together: name the exits or the entries")
    if ids and maximize != CAPACITY and minimize != CURTAILMENT:
        raise BadOptions("`id` goes with `maximize` flow or `minimize` curtailment")
    if balance_with and maximize != CAPACITY:
        raise BadOptions("`balance_with` goes with `maximize` flow")
    nodes = {"ids": ids, "balance_with": balance_with} if maximize else {"cuttable": ids}
    return minimize or maximize, {name: given for name, given in nodes.items() if given}


def _modes(given: Any) -> tuple[tuple[str, str], ...]:
    modes = {name: str(mode).strip().lower() for name, mode in dict(given).items()}
    for name, mode in modes.items():
        if mode not in (CLOSED, OPEN, BYPASS, ACTIVE):
            raise BadOptions(
                f"cannot set {name} to {quoted(mode)}: here `set` takes only closed, open, bypass "
                "or active"
            )
    return tuple(sorted(modes.items()))


def _speed(given: Any) -> float:
    if str(given).strip().lower() == "none":
        return math.inf
    given = option_value("speed_limit", given, VELOCITY, "m_per_s", "m_per_s")
    if not given > 0:
        raise BadOptions("`speed_limit` must be positive, or none")
    return ASSUMED_SPEED_LIMIT if given == ASSUMED_SPEED_LIMIT else float(given)


def _margin(given: Any) -> float:
    given = option_value("margin", given, PRESSURE_DIFFERENCE, "bar")
    if not 0 <= given < math.inf:
        raise BadOptions("`margin` must be at least 0")
    return float(given)


def _air_temperature(given: Any) -> float:
    kelvin = option_value("ambient_temperature", given, TEMPERATURE, "K", "Celsius")
    if not 150 < kelvin < 400:
        plain = "Celsius" if isinstance(given, str) else "kelvin"
        raise BadOptions(
            f"`ambient_temperature`: {quoted(given)} is not a temperature of the air; a plain "
            f"number is {plain}"
        )
    return kelvin


def _texts(given: Any) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(str, [given] if isinstance(given, str) else given)))


def _sound_speed(given: Any) -> float:
    return option_value("sound_speed", given, VELOCITY, "m_per_s")


#: For the assumptions that a user gives in another form than they are kept in.
_READERS: dict[str, Callable[[Any], Any]] = {
    "settings": _modes,
    "speed_limit": _speed,
    "margin": _margin,
    "ambient_temperature": _air_temperature,
    "sound_speed": _sound_speed,
    "ids": _texts,
    "balance_with": _texts,
    "cuttable": _texts,
    "limits": _texts,
}


class GivenAssumptions(NamedTuple):
    """The assumptions that the user has given. A verdict or the defaults decide the others."""

    given: Mapping[str, Any]
    #: The default of this operation with the official physics.
    official_compressors: str = ENVELOPE
    #: That of a config file.
    preferred_physics: str | None = None

    def without_settings(self) -> "GivenAssumptions":
        """For a simulation, which has settings of its own."""
        return self._replace(given={**self.given, "settings": ()})

    def completed(self, verdict: Record | None = None) -> Assumptions:
        given = {
            name: _READERS[name](value) if name in _READERS else value
            for name, value in self.given.items()
            if value is not None
        }
        stated = Assumptions.of_verdict(verdict)
        physics = self.physics(verdict) or DETAILED
        if physics != stated.get("physics"):
            stated = {name: value for name, value in stated.items() if name not in _OF_A_PHYSICS}
        defaults: dict[str, Any] = {"compressors": DIAGRAM, "density": FILE}
        if physics == OFFICIAL:
            defaults = {"compressors": self.official_compressors}
        given["physics"] = physics
        return Assumptions(**defaults | stated | given).checked()

    def physics(self, verdict: Record | None = None) -> str | None:
        """The one that the user or the verdict asks for, if there is one."""
        is_official_only = self.given.get("sound_speed") or self.given.get("compressibility")
        chosen: str | None = (
            self.given.get("physics")
            or Assumptions.of_verdict(verdict).get("physics")
            or (OFFICIAL if is_official_only else None)
            or _physics_of_environment()
            or self.preferred_physics
        )
        return chosen

    def with_physics(self, physics: str) -> "GivenAssumptions":
        return self._replace(given={**self.given, "physics": physics})


def _physics_of_environment() -> str | None:
    physics = os.environ.get("GASLIB_PHYSICS", "").strip().lower()
    if physics and physics not in PHYSICS:
        raise GaslibError(f"GASLIB_PHYSICS must be {OFFICIAL} or {DETAILED}, not {quoted(physics)}")
    return physics or None


class DecisionModel(NamedTuple):
    decision: Decision
    #: Those of its switches whose arc the net has.
    switches: tuple[Switch, ...]


class GroupModel(NamedTuple):
    group: DecisionGroup
    decisions: tuple[DecisionModel, ...]


class FreeFactor(NamedTuple):
    """Some supplies depend on one more unknown, the factor."""

    range: Range
    #: By node, what enters in addition to its base at the factor 1.
    nominated: Mapping[str, Range]
    base: Mapping[str, float] = {}
    #: Or else the nodes whose withdrawals add up to the factor, beyond their base.
    summed: Collection[str] = ()

    @property
    def nodes(self) -> Collection[str]:
        return self.summed or self.nominated


#: By node, the least and the most that enters.
Nominated = Mapping[str, tuple[float, float]]


def net_tolerance(network: Network) -> float:
    """In bar, the largest `bound_tolerance` of any node in any physics."""
    return Tolerances().pressure * float(gauge_share(network.highest_pressure / BAR))


class Problem(NamedTuple):
    network: Network
    scenario: Scenario
    assumptions: Assumptions
    physics: Physics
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
    #: What the scenario lets enter at the nodes that it names, whatever the net allows.
    nominated: Nominated
    #: By node, the nominations in kg/s or W: the dimension, and what enters.
    amounts: Mapping[str, tuple[str, Range]]
    limits: tuple[FieldLimit, ...] = ()
    factor: FreeFactor | None = None
    #: If an objective has changed the nomination, this does so again with new volumes of `amounts`.
    renominate: "Callable[[Problem, Nominated], Problem] | None" = None
    #: Whether its laws are those of one state, or enclose those of all states.
    is_in_state: bool = False

    @property
    def has_fixed_laws(self) -> bool:
        """Whether the shortcuts of its laws hold, so that solvers can take it as it is."""
        return self.is_in_state or self.assumptions.has_fixed_laws

    @property
    def tolerances(self) -> Tolerances:
        """The default ones. That of the flow is less in a net with less than 1000 m3/h."""
        flow = Tolerances().flow * min(max(self.total_flow, 1e-3), 1)
        return Tolerances(flow=flow, follows_gauge=self.physics.has_local_gas)

    def bound_tolerance(self, bound: Any) -> Any:
        """In bar, by how much an exact state may pass this bound on a pressure, or these bounds."""
        if self.physics.has_local_gas:
            return Tolerances().pressure * gauge_share(bound)
        return net_tolerance(self.network)

    def margin_at(self, margin: float, pressure: float) -> float:
        """What is left of a proof's margin at this pressure."""
        return Tolerances(margin, follows_gauge=self.physics.has_local_gas).at(pressure).pressure

    @property
    def gas(self) -> ModelGas:
        return self.physics.model_gas

    def z_in(self, pipe: Pipe, pressure: float | None = None) -> float:
        """That of the official physics. A local z needs the mean `pressure` of the pipe."""
        assumptions = self.assumptions
        if pressure and assumptions.compressibility == LOCAL and not assumptions.sound_speed:
            return self.gas.z(pressure)
        ranges = self.z_ranges[pipe.tail], self.z_ranges[pipe.head]
        return pipe_z(self.gas, *ranges, assumptions.sound_speed)

    def notes_for(self, stations: Collection[str]) -> list[str]:
        """Those that matter for an answer that rests on the machines of these stations."""
        notes = self.station_notes.items()
        return [*self.notes, *(note for note, about in notes if any(n in stations for n in about))]

    def gas_in(self, station: str) -> ModelGas:
        """That of its machines."""
        modes = self.arcs[station].modes
        diagrams = (compressor.diagram for mode in modes for compressor in mode.compressors)
        if diagram := next(filter(None, diagrams), None):
            return diagram.gas
        arc = self.arcs[station].arc
        return self.physics.model_gas_in(arc, min(self.pressures[arc.tail].high, 70))

    def leeway_in(self, station: str, compressor: Compressor) -> Leeway:
        """How far the true gas in this machine may be from `gas_in`, in any of its modes."""
        if not isinstance(self.physics, DetailedPhysics):
            return Leeway()
        model = self.arcs[station]
        if compressor.diagram is None:
            pressures = usable_pressures(Range(0.0, self.pressures[model.arc.tail].high))
            return self.physics.any_gas.leeway(self.gas_in(station), pressures, 1e-3)
        alike = (
            each for mode in model.modes for each in mode.compressors if each.id == compressor.id
        )
        leeways = [each.diagram.leeway for each in alike if each.diagram]
        return Leeway._make(map(hull, zip(*leeways, strict=True)))

    def with_wider_pressures(self, margin: float) -> "Problem":
        at = partial(self.margin_at, margin)
        wide = {
            name: Range(max(low - at(low), 0.0), high + at(high))
            for name, (low, high) in self.pressures.items()
        }
        return self._replace(pressures=wide)

    def domain(self, model: ArcModel) -> Domain:
        pressures = self.pressures
        arc = model.arc
        return Domain(pressures[arc.tail], pressures[arc.head], model.flow, model.modes)

    @property
    def total_flow(self) -> float:
        """The most that may enter the net, or the most that may leave it if that is less."""
        entering = math.fsum(max(0, supply.high) for supply in self.supplies.values())
        return min(entering, math.fsum(max(0, -supply.low) for supply in self.supplies.values()))
