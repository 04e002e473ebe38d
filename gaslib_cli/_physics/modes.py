"""The modes of each kind of arc. In a mode, an arc obeys linear conditions."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from .._instance.elements import ActiveArc, ControlValve, Resistance, Resistor, Valve
from .gas import BAR
from .laws import Range, required
from .linear import FLOW, HEAD, TAIL, Condition, Linear, equal, quantity, within
from .machines import Diagram, Envelope

CLOSED, OPEN, BYPASS, ACTIVE = "closed", "open", "bypass", "active"
#: A fixed loss of pressure grows from nothing to its full value over this flow.
RAMP = 0.01
#: Behind a drag resistor at the inlet and before one at the outlet; and the flow through those.
INLET, OUTLET, THROUGH = map(quantity, ("inlet", "outlet", "flowThrough"))
EQUAL_PRESSURES = equal("equalPressures", TAIL, HEAD)
_STILL = Range(0.0, 0.0)


class Unit(NamedTuple):
    """A machine in a configuration."""

    id: str
    envelope: Envelope
    #: None unless the diagram itself must hold.
    diagram: Diagram | None


class Stage(NamedTuple):
    inlet: Linear
    outlet: Linear
    #: Each with its flow.
    units: tuple[tuple[Unit, Linear], ...]


class Mode(NamedTuple):
    #: Empty for an arc that is not switched.
    name: str
    flow: Range
    conditions: tuple[Condition, ...] = ()
    configuration: str | None = None
    #: Tells apart the pieces of a fixed loss, which are one mode to the user.
    piece: str = ""
    stages: tuple[Stage, ...] = ()
    #: Those of its stages.
    machine_conditions: tuple[Condition, ...] = ()

    @property
    def label(self) -> str:
        return "_".join(filter(None, (self.name, self.configuration, self.piece)))


def short_pipe_modes(flow: Range) -> tuple[Mode, ...]:
    return (Mode("", flow, (EQUAL_PRESSURES,)),)


def loss_modes(resistor: Resistor, flow: Range) -> tuple[Mode, ...]:
    loss = _fixed_loss(resistor, resistor.resistance, "")
    pieces: dict[str, tuple[tuple[float, float], Linear | float]] = {
        "backward": ((-math.inf, -RAMP), -loss),
        "ramp": ((-RAMP, RAMP), loss / RAMP * FLOW),
        "forward": ((RAMP, math.inf), loss),
    }
    return tuple(
        Mode("", flow & flows, (equal("pressureLoss", TAIL - HEAD, drop),), piece=piece)
        for piece, (flows, drop) in pieces.items()
        if not (flow & flows).is_empty or piece == "ramp"
    )


def valve_modes(valve: Valve, flow: Range) -> tuple[Mode, ...]:
    most = valve.pressure_differential_max / BAR
    difference = within("pressureDifferentialMax", TAIL - HEAD, -most, most)
    return Mode(CLOSED, _STILL, (difference,)), Mode(OPEN, flow, (EQUAL_PRESSURES,))


def control_valve_modes(
    valve: ControlValve, flow: Range, has_bypass: bool, set_pressure: float | None
) -> tuple[Mode, ...]:
    modes = _idle_modes(valve, flow, has_bypass)
    for mode, inlet, outlet in _active_modes(valve, flow):
        conditions = [
            within(
                "pressureDifferentialMin", inlet - outlet, low=valve.pressure_differential_min / BAR
            ),
            within(
                "pressureDifferentialMax",
                inlet - outlet,
                high=valve.pressure_differential_max / BAR,
            ),
        ]
        if set_pressure is not None:
            conditions.append(equal("pressureSet", HEAD, set_pressure / BAR))
        modes.append(mode._replace(conditions=(*mode.conditions, *conditions)))
    return tuple(modes)


def station_modes(
    station: ActiveArc,
    flow: Range,
    has_bypass: bool,
    configurations: dict[str, list[list[Unit]]] | None,
) -> tuple[Mode, ...]:
    """Without `configurations`, its machines are ideal."""
    modes = _idle_modes(station, flow, has_bypass)
    for mode, inlet, outlet in _active_modes(station, flow):
        mode = mode._replace(conditions=(*mode.conditions, within("rise", outlet - inlet, low=0)))
        if configurations is None:
            modes.append(mode)
        for name, stages in (configurations or {}).items():
            flows = mode.flow
            for units in stages:
                flows &= (
                    sum(u.envelope.flow.low for u in units),
                    sum(u.envelope.flow.high for u in units),
                )
            if not flows.is_empty:
                series = _in_series(stages, inlet, outlet)
                conditions = tuple(each for stage in series for each in _stage_conditions(stage))
                modes.append(
                    Mode(ACTIVE, flows, mode.conditions, name, mode.piece, series, conditions)
                )
    return tuple(modes)


def has_drag(resistance: Resistance) -> bool:
    return resistance.pressure_loss is None and resistance.drag_factor != 0


def _idle_modes(arc: ActiveArc, flow: Range, has_bypass: bool) -> list[Mode]:
    unused = (equal("idle", THROUGH, 0),) if has_drag(arc.inlet) or has_drag(arc.outlet) else ()
    return [
        Mode(CLOSED, _STILL, unused),
        *[Mode(BYPASS, flow, (EQUAL_PRESSURES, *unused))] * has_bypass,
    ]


def _active_modes(arc: ActiveArc, flow: Range) -> Iterator[tuple[Mode, Linear, Linear]]:
    """What holds round the regulator or the machines, and the pressures before and after them."""
    conditions = [
        within("pressureInMin", TAIL, low=arc.pressure_in_min / BAR),
        within("pressureOutMax", HEAD, high=arc.pressure_out_max / BAR),
    ]
    if has_drag(arc.inlet) or has_drag(arc.outlet):
        conditions.append(equal("through", THROUGH, FLOW))
    loss_in, loss_out = _fixed_loss(arc, arc.inlet, "In"), _fixed_loss(arc, arc.outlet, "Out")
    pieces: dict[str, tuple[tuple[float, float], Linear]] = {"": ((0, math.inf), Linear({}))}
    if loss_in or loss_out:
        pieces = {"": ((RAMP, math.inf), Linear({}, 1)), "ramp": ((0, RAMP), 1 / RAMP * FLOW)}
    for piece, (flows, share) in pieces.items():
        inlet = INLET if has_drag(arc.inlet) else TAIL - loss_in * share
        outlet = OUTLET if has_drag(arc.outlet) else HEAD + loss_out * share
        if not (flow & flows).is_empty:
            yield Mode(ACTIVE, flow & flows, tuple(conditions), piece=piece), inlet, outlet


def _fixed_loss(arc: ActiveArc | Resistor, resistance: Resistance, side: str) -> float:
    if resistance.pressure_loss is None:
        return 0.0
    if resistance.drag_factor is not None:
        raise arc.error(
            f"the model takes either a pressureLoss{side} or a dragFactor{side}, not both"
        )
    return required(arc, f"pressureLoss{side}", resistance.pressure_loss, may_be_zero=True) / BAR


def _in_series(
    stages: Sequence[Sequence[Unit]], inlet: Linear, outlet: Linear
) -> tuple[Stage, ...]:
    pressures = [inlet, *(quantity(f"stage{number}") for number in range(1, len(stages))), outlet]
    return tuple(
        Stage(
            pressures[index],
            pressures[index + 1],
            tuple((unit, quantity(f"flow_{unit.id}") if units[1:] else FLOW) for unit in units),
        )
        for index, units in enumerate(stages)
    )


def _stage_conditions(stage: Stage) -> Iterator[Condition]:
    first = stage.units[0][0].id
    yield within(f"{first}_rise", stage.outlet - stage.inlet, low=0)
    if stage.units[1:]:
        yield equal(f"{first}_split", sum((flow for _, flow in stage.units), Linear({})), FLOW)
    for unit, flow in stage.units:
        yield within(f"{unit.id}_flow", flow, *unit.envelope.flow)
        for number, cut in enumerate(unit.envelope.cuts, 1):
            total = cut.flow * flow + cut.inlet * stage.inlet + cut.outlet * stage.outlet
            yield within(f"{unit.id}_envelope{number}", total, high=cut.most)
