"""What is set for a simulation: by the user, or by a state that is replayed."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..._data.format.quantities import POWER_FLOW, VOLUME_FLOW
from ..._data.format.table import FLOW_BOUND
from ..._data.instance.network import FLOW_UNIT, ActiveArc, Arc, ControlValve, Network, Valve
from ..._data.instance.spellings import ambiguous_name
from ..._data.records import Record
from ..._data.records.results import STATE_QUANTITIES
from ..._data.typed.numbers import Amount, read_amount
from ..._data.typed.quantities import amount_of
from ..._data.units.catalog import admitted
from ..._data.units.unit import UnitError
from ..._data.units.values import typed_pressure, value_in
from ..._errors import GaslibError, quoted
from ..._physics.devices.modes import ACTIVE, BYPASS, CLOSED, OPEN
from ..._physics.states.state import State

MODE, RATIO, PRESSURE, FLOW = "mode", "ratio", "pressure", "flow"
#: A mode that can only be set. States show the mode that results.
NON_RETURN = "non-return"
_PRESSURE_ELEMENT = STATE_QUANTITIES["state"]["pressure"]


class Setting(NamedTuple):
    """Of one node or arc. An arc's pressure is that at its outlet."""

    #: MODE, RATIO, PRESSURE or FLOW.
    kind: str
    #: In bar, or as `dimension` says. A node's flow enters at a source, and leaves elsewhere.
    value: float = 0.0
    mode: str = ACTIVE
    configuration: str | None = None
    #: That of a flow: it is a volume in 1000 m3/h, a mass flow in kg/s, or a power in W.
    dimension: str = VOLUME_FLOW

    @property
    def is_device(self) -> bool:
        """For an arc, whether its mode follows from its pressures and its flow."""
        return self.kind == PRESSURE or self.mode == NON_RETURN


SHUT_OFF = Setting(MODE, mode=CLOSED)


class Settings(NamedTuple):
    nodes: dict[str, Setting]
    arcs: dict[str, Setting]
    #: It gives a pressure to each part that has none, and decides flows that the laws leave open.
    state: State
    #: The arcs whose setting comes from that state. An active one has its ratio here.
    planned: frozenset[str] = frozenset()

    @classmethod
    def parsed(
        cls,
        network: Network,
        given: Mapping[str, str | Amount],
        state: Mapping[str, Record] | None = None,
    ) -> "Settings":
        """What is `given` beats the `state`, whose records are in bar and 1000 m3/h."""
        known = State.of(state or {})
        for name in (n for n in state or () if n not in network.nodes and n not in network.arcs):
            raise GaslibError(
                f"the state of the settings has {quoted(name)}, which {network.file} does not"
            )
        for name in (name for name, pressure in known.pressures.items() if pressure >= 1e4):
            raise GaslibError(f"the state of the settings gives {name} 10000 bar or more")
        settings = cls({}, {}, known)
        if state:
            for name, arc in network.arcs.items():
                if name not in given and (setting := _in_state(arc, known)):
                    settings.arcs[name] = setting
            settings = settings._replace(planned=frozenset(settings.arcs))
        for name, value in given.items():
            of_its_kind = settings.nodes if name in network.nodes else settings.arcs
            of_its_kind[name] = settings.one(network, name, value)
        return settings

    def one(self, network: Network, name: str, value: str | Amount) -> Setting:
        """`active` means the ratio of the state."""
        setting = parsed_setting(network, name, value)
        is_active = setting == Setting(MODE, mode=ACTIVE)
        return _ratio_in_state(network.arcs[name], self.state) if is_active else setting


def is_settable(arc: Arc) -> bool:
    return isinstance(arc, Valve | ActiveArc) or arc.kind == "anyPressureArc"


def _in_state(arc: Arc, state: State) -> Setting | None:
    mode = state.modes.get(arc.id)
    if not is_settable(arc):
        return Setting(MODE, mode=CLOSED) if mode == CLOSED else None
    if mode in (CLOSED, OPEN, BYPASS):
        return Setting(MODE, mode=mode)
    if mode not in (None, ACTIVE):
        raise arc.error(f"the state of the settings gives it the unknown mode {quoted(mode)}")
    p_from, p_to = state.pressures.get(arc.tail), state.pressures.get(arc.head)
    if mode is None:  # a state need not have modes, as its numbers show them
        if p_from is None or p_to is None or abs(p_from - p_to) < 1e-5:
            return None
        if isinstance(arc, Valve) or abs(state.flows.get(arc.id, 1)) < 1e-6:
            return Setting(MODE, mode=CLOSED)
    return _ratio_in_state(arc, state)


def _ratio_in_state(arc: Arc, state: State) -> Setting:
    p_from, p_to = state.pressures.get(arc.tail, 0), state.pressures.get(arc.head, 0)
    if min(p_from, p_to) <= 0:
        raise arc.error(
            f"to be active it needs a ratio, an outlet pressure or a flow, as in {arc.id}=1.2"
        )
    if not 1e-3 <= p_to / p_from <= 1e3:
        raise arc.error(f"the state of the settings gives it the ratio {p_to / p_from:.3g}")
    return Setting(RATIO, p_to / p_from, configuration=state.configurations.get(arc.id))


def resolved_setting(
    network: Network, spelling: str, given: object, default_units: Mapping[str, str]
) -> tuple[str, Amount | str]:
    """The id that the user means, and the value with its unit. Raises GaslibError.

    A node and an arc may have the same alias, and then the value may tell them apart.
    """
    fitting = {}
    errors = []
    for name in network.spellings.candidates(spelling) or [spelling]:
        try:
            value = _typed(name, given, default_units if name in network.nodes else {})
            parsed_setting(network, name, value)
            fitting[name] = value
        except GaslibError as error:
            errors.append(error)
    if len(fitting) != 1:
        raise GaslibError(ambiguous_name(spelling, list(fitting))) if fitting else errors[0]
    return fitting.popitem()


def _typed(name: str, given: object, default_units: Mapping[str, str]) -> Amount | str:
    try:
        if isinstance(given, str) and not isinstance(given, Amount) and read_amount(given) is None:
            return given.strip()
        amount = amount_of(given)
        units = [
            default_units[each] for each in ("pressure", "flow", "power") if each in default_units
        ]
        if not amount.unit and "pressure" in default_units and units[1:]:
            raise ValueError(
                f"by --default-unit it may be in {units[0]} or in {units[1]}; write its unit"
            )
        return amount if amount.unit or not units else Amount(amount.number, units[0])
    except ValueError as error:
        raise GaslibError(f"cannot set {name} to {quoted(given)}: {error}") from None


def parsed_setting(network: Network, name: str, value: Amount | str) -> Setting:
    """Raises GaslibError for a value that does not suit the element."""
    element = network.nodes.get(name) or network.arcs.get(name)
    if element is None:
        hint = network.spellings.hint(name)
        raise GaslibError(
            f"cannot set {quoted(name)}: {network.file} has no such node or arc{hint}"
        )
    try:
        setting = _of_value(value, network.height_at(name))
    except (ValueError, UnitError) as error:
        raise GaslibError(f"cannot set {name} to {quoted(value)}: {error}") from None
    if not isinstance(element, Arc):
        fits = setting.kind in (PRESSURE, FLOW)
        allowed = "a pressure such as 70bar, or a flow with its unit"
    elif isinstance(element, Valve):
        fits = setting.mode in (OPEN, CLOSED, NON_RETURN)
        allowed = f"open, closed or {NON_RETURN}"
    else:
        fits = is_settable(element) or setting.mode in (OPEN, CLOSED)
        allowed = "only closed, which takes it out of service, and open"
        if setting.mode == OPEN:
            setting = setting._replace(mode=BYPASS)
    is_regulator = isinstance(element, ControlValve)
    if setting.kind == RATIO and is_regulator and setting.value > 1:
        fits = False
        allowed = "a ratio of at most 1, as it cannot raise the pressure"
    if setting.kind == RATIO and not fits and not isinstance(element, Valve):
        allowed += f"; did you mean {setting.value:g}bar?" * (is_regulator or name in network.nodes)
    if not fits:
        raise GaslibError(f"cannot set {name} to {quoted(value)}: a {element.kind} takes {allowed}")
    return setting


def _of_value(value: Amount | str, height: float) -> Setting:
    if isinstance(value, str) and value.lower() in (CLOSED, OPEN, BYPASS, ACTIVE, NON_RETURN):
        return Setting(MODE, mode=value.lower())
    if isinstance(value, str) or math.isinf(value.number):
        raise ValueError(
            f"write closed, open, bypass, {NON_RETURN}, a ratio such as 1.3, a pressure such as "
            "70bar, or a flow with its unit"
        )
    number, unit = value
    if not unit:
        if not 1e-3 <= number <= 20:
            hint = f"; did you mean {number:g}bar?" if number > 0 else "; did you mean closed?"
            raise ValueError(f"without a unit it is a ratio, from 0.001 to 20{hint}")
        return Setting(RATIO, number)
    item = {"value": number, "unit": unit}
    assert _PRESSURE_ELEMENT.quantity and FLOW_BOUND.quantity
    try:
        admitted(unit, _PRESSURE_ELEMENT.quantity)
    except UnitError as as_pressure:
        try:
            flow_unit = admitted(unit, FLOW_BOUND.quantity)
        except UnitError as as_flow:
            raise ValueError(f"it is no pressure ({as_pressure}) and no flow ({as_flow})") from None
        is_volume = flow_unit.dimension == VOLUME_FLOW
        flow = value_in(item, FLOW_BOUND, FLOW_UNIT) if is_volume else flow_unit.to_si(number)
        if abs(flow) > (1e16 if flow_unit.dimension == POWER_FLOW else 1e9):
            raise ValueError("this flow is too large to compute with") from None
        return Setting(FLOW, flow, dimension=flow_unit.dimension)
    pressure = typed_pressure(number, unit, height)
    if not 1e-3 <= pressure < 1e4:
        raise ValueError("an absolute pressure must be at least 0.001 and below 10000 bar")
    return Setting(PRESSURE, pressure)
