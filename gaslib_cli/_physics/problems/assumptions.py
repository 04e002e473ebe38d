"""What a user may assume of the model, and the objectives.

`ASSUMPTIONS` declares each assumption once. The options of the commands, the keywords of the
functions, the `model` of a verdict and its digest all follow from it.
"""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypedDict

from ..._data.format.quantities import PRESSURE_DIFFERENCE, TEMPERATURE, VELOCITY
from ..._data.instance.network import PRESSURE_UNIT, Network
from ..._data.records import Record
from ..._data.typed.quantities import option_value
from ..._errors import BadOptions, GaslibError, did_you_mean, quoted, require_choice
from ..devices.modes import ACTIVE, BYPASS, CLOSED, OPEN
from ..gases.gas import DENSITIES, FILE, MOLAR_MASS, ZERO_CELSIUS
from ..laws.law import ASSUMED_SPEED_LIMIT

IDEAL, ENVELOPE, DIAGRAM = COMPRESSORS = ("ideal", "envelope", "diagram")
BOUNDS, LOCAL = COMPRESSIBILITIES = ("bounds", "local")
OFFICIAL, DETAILED = PHYSICS = ("official", "detailed")
STATIONS, POWER, FUEL, CURTAILMENT = MINIMIZED = ("stations", "power", "fuel", "curtailment")
FACTOR, CAPACITY = MAXIMIZED = ("factor", "flow")
#: The objectives that change the nomination.
OF_SUPPLIES = (*MAXIMIZED, CURTAILMENT)
DETAILED_DEFAULTS = {"compressors": DIAGRAM, "density": FILE}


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
        for name, assumption in ASSUMPTIONS.items():
            if assumption.choices:
                require_choice(name, getattr(self, name), assumption.choices)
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

    def as_record(self) -> Record:
        """Return the `model` of a verdict."""
        record = {}
        for name, assumption in ASSUMPTIONS.items():
            value = getattr(self, name)
            if assumption.is_always_stored or value != self._field_defaults[name]:
                record[assumption.key] = assumption.store(value)
        return record

    @classmethod
    def of_verdict(cls, verdict: Record | None) -> dict[str, Any]:
        """Return the assumptions that a verdict states and passes on. Raises GaslibError."""
        model = (verdict or {}).get("model")
        if verdict is None or not isinstance(model, dict):
            return {}
        stated: dict[str, Any] = {"physics": OFFICIAL}  # the first verdicts had no other
        try:
            for name, assumption in ASSUMPTIONS.items():
                if assumption.restore and model.get(assumption.key) is not None:
                    stated[name] = assumption.restore(model[assumption.key])
            cls(**stated).checked()
        except (LookupError, TypeError, ValueError) as error:
            cause = f"the model of its verdict cannot be read: {error}"
            raise GaslibError(cause, verdict.get("file"), verdict.get("line")) from None
        return stated


def objective_of(
    minimize: str | None, maximize: str | None, ids: object = (), balance_with: object = ()
) -> tuple[str | None, dict[str, Any]]:
    """Return the name of the objective, and the assumptions about nodes that come with it."""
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
    return minimize or maximize, {name: _texts(given) for name, given in nodes.items() if given}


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


def _unchanged(value: Any) -> Any:
    return value


def _quantity(unit: str) -> Callable[[float], Record | str]:
    return lambda value: {"value": value, "unit": unit} if value < math.inf else "none"


def _number(stored: Any) -> float:
    return math.inf if stored == "none" else float(stored["value"])


class Assumption(NamedTuple):
    #: Its key in the `model` of a verdict.
    key: str
    #: The help of its option. `{default}` stands for a sentence that depends on the command.
    help: str
    metavar: str = ""
    choices: tuple[str, ...] = ()
    #: The option, if that is not the name of the keyword.
    option: str = ""
    #: Turns what a user gives into the value that is kept. Raises BadOptions.
    read: Callable[[Any], Any] = _unchanged
    #: These lead to the value in a verdict, and back. Without `restore`, it is not passed on.
    store: Callable[[Any], Any] = _unchanged
    restore: Callable[[Any], Any] | None = _unchanged
    is_always_stored: bool = False
    #: Whether it comes with a physics, and so does not pass from a verdict to another physics.
    is_of_physics: bool = False


ASSUMPTIONS = {
    "compressors": Assumption(
        "compressors",
        "How compressors are modelled. ideal: no limits. envelope: an outer approximation of the "
        "diagram. diagram: the exact diagram. {default}",
        choices=COMPRESSORS,
        is_always_stored=True,
        is_of_physics=True,
    ),
    "always_bypass": Assumption(
        "alwaysBypass",
        "Give every station and control valve a bypass, as the official models do.",
        is_always_stored=True,
    ),
    "density": Assumption(
        "density",
        "Where the density of the gas comes from. file: the normDensity of the sources. "
        "molar-mass: it is computed, as in the official models. {default}",
        choices=DENSITIES,
        is_always_stored=True,
        is_of_physics=True,
    ),
    "physics": Assumption(
        "physics",
        "detailed (default): gases mix, and z and friction follow the state. official: the model "
        "of the literature, with one gas, z from the bounds, and fully rough flow. $GASLIB_PHYSICS "
        "and the config can set another default.",
        choices=PHYSICS,
        is_always_stored=True,
    ),
    "ambient_temperature": Assumption(
        "ambientTemperature",
        "The temperature of the air round all drives, such as 25C or 298K. By default it is the "
        "scenario's, or else 15C.",
        "TEMPERATURE",
        read=_air_temperature,
        store=lambda kelvin: {"value": round(kelvin - ZERO_CELSIUS, 9), "unit": "Celsius"},
        restore=lambda celsius: _number(celsius) + ZERO_CELSIUS,
    ),
    "compressibility": Assumption(
        "compressibility",
        "Where the official physics takes z for each pipe. bounds (default): at the middle of its "
        "pressure bounds. local: at its mean pressure. This option chooses that physics.",
        choices=COMPRESSIBILITIES,
        is_of_physics=True,
    ),
    "speed_limit": Assumption(
        "speedLimit",
        "The speed limit of the pipes that have none in the files, such as 20m/s, or none. The "
        "default is 50m/s.",
        "SPEED",
        read=_speed,
        store=_quantity("m_per_s"),
        restore=_number,
    ),
    "settings": Assumption(
        "set",
        "Fix the mode of an arc: closed, open, bypass or active. closed takes any arc out of "
        "service, a pipe too.",
        "ID=MODE",
        option="--set",
        read=_modes,
        store=dict,
        restore=_modes,
    ),
    "margin": Assumption(
        "margin",
        "Keep every pressure so far inside its bounds, as in 2bar, or in the middle of a range "
        "that is too narrow.",
        "PRESSURE",
        read=_margin,
        store=_quantity(PRESSURE_UNIT),
        restore=None,
    ),
    "sound_speed": Assumption(
        "soundSpeed",
        "Such as 340m/s, for all pipes. This option chooses the official physics. By default it "
        "follows from the gas, unless a schedule states it for that physics.",
        "SPEED",
        read=_sound_speed,
        store=_quantity("m_per_s"),
        restore=_number,
        is_of_physics=True,
    ),
    "limits": Assumption(
        "limits",
        "A limit on a field of the state, with <= or >=, as in 'origin.elyser<=20%' or "
        "'booster:power<=5MW'. Without an id, the gas is checked at each exit that takes gas. "
        "solve takes only limits on the gas.",
        "[ID:]FIELD<=VALUE",
        option="--limit",
        read=_texts,
        store=list,
        restore=_texts,
        is_of_physics=True,
    ),
}


class Assumed(TypedDict, total=False):
    """The types of the assumptions as keywords. A number is in SI, but `margin` is in bar."""

    compressors: str | None
    always_bypass: bool | None
    density: str | None
    physics: str | None
    ambient_temperature: float | str | None
    compressibility: str | None
    speed_limit: float | str | None
    margin: float | str | None
    sound_speed: float | str | None
    limits: str | Iterable[str] | None


class Operation(NamedTuple):
    """The assumptions that one operation takes, and its defaults."""

    #: The assumptions that it does not take.
    lacks: tuple[str, ...] = ()
    #: Its default with the official physics.
    official_compressors: str = ENVELOPE

    @property
    def names(self) -> list[str]:
        return [name for name in ASSUMPTIONS if name not in self.lacks]

    def given(
        self, values: Mapping[str, Any], preferred_physics: str | None = None, **nodes: Any
    ) -> "GivenAssumptions":
        """Return the assumptions for these keywords. `nodes` are those of `objective_of`."""
        for name in values:
            if name not in self.names:
                hint = did_you_mean(name, self.names)
                raise TypeError(f"unexpected keyword argument {quoted(name)}{hint}")
        given = {**values, **nodes}
        if "physics" in self.lacks:
            given["physics"] = OFFICIAL
        if "settings" in self.lacks:  # a simulation has settings of its own
            given["settings"] = ()
        return GivenAssumptions(given, self.official_compressors, preferred_physics)


TO_MODEL = Operation(("physics", "compressibility", "sound_speed", "limits"))
SOLVE = Operation(("compressibility", "sound_speed"))
SIMULATE = Operation(("settings", "margin"), DIAGRAM)
TRANSIENT = Operation(("settings", "margin", "compressibility"), DIAGRAM)
VERIFY = Operation()


class GivenAssumptions(NamedTuple):
    """The assumptions that the user has given. A verdict or the defaults decide the others."""

    given: Mapping[str, Any]
    #: The default of this operation with the official physics.
    official_compressors: str = ENVELOPE
    #: That of a config file.
    preferred_physics: str | None = None

    def completed(self, verdict: Record | None = None) -> Assumptions:
        given = {
            name: ASSUMPTIONS[name].read(value) if name in ASSUMPTIONS else value
            for name, value in self.given.items()
            if value is not None
        }
        stated = Assumptions.of_verdict(verdict)
        physics = self.physics(verdict) or DETAILED
        if physics != stated.get("physics"):
            stated = {n: value for n, value in stated.items() if not ASSUMPTIONS[n].is_of_physics}
        defaults: dict[str, Any] = DETAILED_DEFAULTS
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
