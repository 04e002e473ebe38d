"""The modes of valves, control valves and compressor stations, and what a decision allows.

In each mode an arc obeys linear conditions. A fixed loss of pressure is piecewise linear, and each
of its pieces counts as a mode too.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from ..._data.instance.infrastructure import Decision, DecisionGroup, Switch
from ..._data.instance.network import (
    ActiveArc,
    Arc,
    ControlValve,
    Network,
    Resistance,
    Resistor,
    Valve,
)
from ..algebra.linear import (
    EVERYTHING,
    FLOW,
    NOT_NEGATIVE,
    P_FROM,
    P_TO,
    ZERO,
    Condition,
    Linear,
    Range,
    at_least,
    at_most,
    equal,
    quantity,
    within,
)
from ..gases.blending import USABLE, GasRange
from ..gases.gas import BAR, THOUSAND_PER_HOUR, ModelGas
from .machines import Diagram, Envelope, envelope, least_ratio

CLOSED, OPEN, BYPASS, ACTIVE = "closed", "open", "bypass", "active"
#: A fixed loss of pressure grows from nothing to its full value over this flow.
RAMP = 0.01
#: The pressures after the inlet's drag resistor and before the outlet's, and the flow in those.
INLET, OUTLET, THROUGH = quantity("inlet"), quantity("outlet"), quantity("flowThrough")
EQUAL_PRESSURES = equal("equalPressures", P_FROM, P_TO)


class Compressor(NamedTuple):
    """One machine in one configuration."""

    id: str
    #: Both are None for an ideal machine, which stands for its whole station.
    diagram: Diagram | None
    envelope: Envelope | None
    #: Whether it must stay in its diagram, and not only in its envelope.
    is_exact: bool = False
    flow: Linear = FLOW


class Stage(NamedTuple):
    """Machines that run in parallel."""

    inlet: Linear
    outlet: Linear
    compressors: tuple[Compressor, ...]


class Mode(NamedTuple):
    #: Empty for a resistor with a fixed loss, which nobody switches.
    name: str
    flow: Range
    conditions: tuple[Condition, ...] = ()
    configuration: str | None = None
    #: Tells apart what is one mode to the user, such as the pieces of a fixed loss.
    piece: str = ""
    #: In series. Only an active station has any.
    stages: tuple[Stage, ...] = ()
    machine_conditions: tuple[Condition, ...] = ()

    @property
    def label(self) -> str:
        return "_".join(filter(None, (self.name, self.configuration, self.piece)))

    @property
    def compressors(self) -> list[Compressor]:
        return [compressor for stage in self.stages for compressor in stage.compressors]

    @property
    def flow_condition(self) -> Condition:
        return within("flow", FLOW, *self.flow)


#: By configuration, its stages, each with its machines.
Configurations = Mapping[str | None, Sequence[Sequence[Compressor]]]


def flow_range(arc: Arc) -> Range:
    return _flow_range(arc.flow_min, arc.flow_max)


@lru_cache(maxsize=256)
def _flow_range(*ends: float) -> Range:
    """Rounded to the digits that a file can have meant, after the way through SI."""
    return Range(*(float(f"{end / THOUSAND_PER_HOUR:.15g}") for end in ends))


def modes_of(
    arc: Arc,
    has_bypass: bool,
    set_pressure: float | None = None,
    configurations: Configurations | None = None,
) -> tuple[Mode, ...]:
    """The modes whose flows the arc's bounds allow; none for an arc that has no modes.

    `set_pressure` replaces a control valve's own. Without `configurations`, a station is ideal.
    """
    if isinstance(arc, Valve):
        modes = _valve_modes(arc)
    elif isinstance(arc, ControlValve):
        if set_pressure is not None:
            arc = replace(arc, pressure_set=set_pressure)
        modes = _control_valve_modes(arc, has_bypass)
    elif isinstance(arc, ActiveArc):
        if configurations is None:
            configurations = {None: [[Compressor(arc.id, None, None)]]}
        modes = _idle_modes(arc, has_bypass) + list(_running_modes(arc, configurations))
    elif isinstance(arc, Resistor) and arc.resistance.pressure_loss is not None:
        modes = loss_pieces(arc, flow_range(arc))
    else:
        return ()
    return tuple(mode for mode in modes if not mode.flow.is_empty) or tuple(modes[:1])


def allows(switch: Switch, mode: str, configuration: str | None = None) -> bool:
    """Whether a mode does what a decision demands, apart from the direction of the flow."""
    if mode == CLOSED or not switch.is_open:
        return mode == CLOSED and not switch.is_open
    if switch.mode not in (None, mode):
        return False
    return None in (configuration, switch.configuration) or configuration == switch.configuration


def flow_direction(switch: Switch) -> Range:
    if switch.direction > 0:
        return NOT_NEGATIVE
    return Range(-math.inf, 0.0) if switch.direction < 0 else EVERYTHING


def has_drag(resistance: Resistance) -> bool:
    return resistance.pressure_loss is None and resistance.drag_factor != 0


def required(arc: Arc, field: str, value: float | None, *, may_be_zero: bool = False) -> float:
    """The value, or a GaslibError if the model cannot compute with it."""
    if value is None or not 0 <= value < math.inf or not (value or may_be_zero):
        wanted = "that is not negative" if may_be_zero else "that is positive"
        raise arc.error(f"the model needs a finite {field} {wanted}")
    return value


def fixed_loss(arc: Arc, resistance: Resistance, side: str = "") -> float:
    if resistance.pressure_loss is None:
        return 0.0
    if resistance.drag_factor is not None:
        raise arc.error(
            f"the model takes either a pressureLoss{side} or a dragFactor{side}, not both"
        )
    return required(arc, f"pressureLoss{side}", resistance.pressure_loss, may_be_zero=True) / BAR


def loss_pieces(resistor: Resistor, flow: Range) -> list[Mode]:
    loss = fixed_loss(resistor, resistor.resistance)

    def piece(name: str, flows: tuple[float, float], drop: Linear | float) -> Mode:
        condition = equal("pressureLoss", P_FROM - P_TO, drop)
        return Mode("", flow & flows, (condition,), piece=name)

    return [
        piece("backward", (-math.inf, -RAMP), -loss),
        piece("ramp", (-RAMP, RAMP), loss / RAMP * FLOW),
        piece("forward", (RAMP, math.inf), loss),
    ]


def _valve_modes(valve: Valve) -> list[Mode]:
    most = valve.pressure_differential_max / BAR
    difference = within("pressureDifferentialMax", P_FROM - P_TO, -most, most)
    return [Mode(CLOSED, ZERO, (difference,)), Mode(OPEN, flow_range(valve), (EQUAL_PRESSURES,))]


def _control_valve_modes(valve: ControlValve, has_bypass: bool) -> list[Mode]:
    least, most = valve.pressure_differential_min / BAR, valve.pressure_differential_max / BAR
    active = []
    for mode, inlet, outlet in _active_modes(valve):
        reduction = (
            at_least("pressureDifferentialMin", inlet - outlet, least),
            at_most("pressureDifferentialMax", inlet - outlet, most),
        )
        active.append(_with_conditions(mode, *reduction))
    if valve.pressure_set is None:
        return _idle_modes(valve, has_bypass) + active
    return _set_point_modes(valve, active, valve.pressure_set / BAR)


def _set_point_modes(valve: ControlValve, active: list[Mode], target: float) -> list[Mode]:
    """Nobody operates such a regulator. It holds its outlet, is wide open, or is shut."""
    (closed,) = _idle_modes(valve, has_bypass=False)
    full, inlet, outlet = next(_active_modes(valve))
    wide_open = _with_conditions(
        full._replace(flow=flow_range(valve) & NOT_NEGATIVE, piece="wide"),
        equal("wideOpen", inlet - outlet, max(valve.pressure_differential_min / BAR, 0.0)),
        at_most("pressureSet", P_TO, target),
    )
    too_low = at_most("lowInlet", P_FROM - P_TO, least_loss(valve))
    return [
        _with_conditions(closed, at_least("pressureSet", P_TO, target)),
        _with_conditions(closed._replace(piece="low"), too_low),
        *(_with_conditions(mode, equal("pressureSet", P_TO, target)) for mode in active),
        wide_open,
    ]


def _with_conditions(mode: Mode, *conditions: Condition) -> Mode:
    return mode._replace(conditions=mode.conditions + conditions)


def least_loss(valve: ControlValve) -> float:
    """In bar, while it is wide open. Drag comes on top."""
    losses = fixed_loss(valve, valve.inlet, "In") + fixed_loss(valve, valve.outlet, "Out")
    return losses + max(valve.pressure_differential_min / BAR, 0.0)


def _running_modes(station: ActiveArc, configurations: Configurations) -> Iterator[Mode]:
    for mode, inlet, outlet in _active_modes(station):
        conditions = (*mode.conditions, at_least("rise", outlet - inlet, 0))
        for name, machines in configurations.items():
            running = Mode(ACTIVE, mode.flow, conditions, name, mode.piece)
            yield _within_envelopes(running, _in_series(machines, inlet, outlet))


def _within_envelopes(mode: Mode, stages: tuple[Stage, ...]) -> Mode:
    flows = mode.flow
    limits: list[Condition] = []
    for stage in stages:
        if envelopes := [each.envelope for each in stage.compressors if each.envelope]:
            lows, highs = zip(*(envelope.flow for envelope in envelopes), strict=True)
            flows &= (sum(lows), sum(highs))
            limits += _stage_conditions(stage)
    return mode._replace(flow=flows, stages=stages, machine_conditions=tuple(limits))


def with_gas(mode: Mode, gas: ModelGas) -> Mode:
    """Its machines take this gas. Their envelopes stay, as those hold for any gas of the net."""

    def changed(each: Compressor) -> Compressor:
        return each._replace(diagram=each.diagram and each.diagram._replace(gas=gas))

    stages = (s._replace(compressors=tuple(map(changed, s.compressors))) for s in mode.stages)
    return mode._replace(stages=tuple(stages)) if mode.machine_conditions else mode


def with_envelopes_of(mode: Mode, gas: ModelGas) -> Mode:
    """Its machines get the envelopes that they have with this gas."""

    def changed(each: Compressor) -> Compressor:
        assert each.diagram and each.envelope
        outline = envelope(
            each.diagram._replace(gas=gas), each.envelope.inlet, each.envelope.ratio_min
        )
        return each._replace(envelope=outline)

    stages = (s._replace(compressors=tuple(map(changed, s.compressors))) for s in mode.stages)
    return _within_envelopes(mode, tuple(stages)) if mode.machine_conditions else mode


def with_gases(mode: Mode, gases: GasRange, ranges: Mapping[str, Range] | None = None) -> Mode:
    """Its machines allow for any of these gases, while the quantities of its arc have `ranges`."""
    if not mode.machine_conditions:
        return mode
    stages = []
    for number, stage in enumerate(mode.stages):
        compressors = []
        for each in stage.compressors:
            assert each.diagram and each.envelope
            inlet = each.envelope.inlet
            if ranges and stage.inlet.terms.keys() <= ranges.keys():
                low, high = within("", stage.inlet, 0, 0).span(ranges)
                narrower = inlet & (low + stage.inlet.constant, high + stage.inlet.constant)
                inlet = inlet if narrower.is_empty else narrower
            # Only its quotient with the lowest inlet counts, as the largest ratio.
            outlet = each.envelope.ratio_max * max(inlet.low, USABLE[0])
            ratio_min = each.envelope.ratio_min
            if ranges and stage.outlet.terms.keys() <= ranges.keys():
                low, high = within("", stage.outlet, 0, 0).span(ranges)
                outlet = min(outlet, high + stage.outlet.constant)
                ratio_min = max(ratio_min, least_ratio(inlet.high, low + stage.outlet.constant))
            diagram = each.diagram.for_gases(gases, inlet, outlet, is_first_stage=not number)
            # A machine that may leave its diagram keeps the envelope that verify checks.
            outline = envelope(diagram, inlet, ratio_min) if each.is_exact else None
            compressors.append(each._replace(diagram=diagram, envelope=outline or each.envelope))
        stages.append(stage._replace(compressors=tuple(compressors)))
    return _within_envelopes(mode, tuple(stages))


def _idle_modes(arc: ActiveArc, has_bypass: bool) -> list[Mode]:
    unused = (equal("idle", THROUGH, 0),) if has_drag(arc.inlet) or has_drag(arc.outlet) else ()
    modes = [Mode(CLOSED, ZERO, unused)]
    if has_bypass:
        modes.append(Mode(BYPASS, flow_range(arc), (EQUAL_PRESSURES, *unused)))
    return modes


def _active_modes(arc: ActiveArc) -> Iterator[tuple[Mode, Linear, Linear]]:
    """What holds round the regulator or the machines, and the pressures before and after them."""
    conditions = [
        at_least("pressureInMin", P_FROM, arc.pressure_in_min / BAR),
        at_most("pressureOutMax", P_TO, arc.pressure_out_max / BAR),
    ]
    if has_drag(arc.inlet) or has_drag(arc.outlet):
        conditions.append(equal("through", THROUGH, FLOW))
    loss_in, loss_out = fixed_loss(arc, arc.inlet, "In"), fixed_loss(arc, arc.outlet, "Out")
    # Each piece has its flows, and the share of the fixed losses that applies.
    pieces = {"": (NOT_NEGATIVE, Linear({}))}
    if loss_in or loss_out:
        pieces[""] = Range(RAMP, math.inf), Linear({}, 1)
        pieces["ramp"] = Range(0, RAMP), 1 / RAMP * FLOW
    for piece, (flows, share) in pieces.items():
        inlet = INLET if has_drag(arc.inlet) else P_FROM - loss_in * share
        outlet = OUTLET if has_drag(arc.outlet) else P_TO + loss_out * share
        yield Mode(ACTIVE, flow_range(arc) & flows, tuple(conditions), piece=piece), inlet, outlet


def _in_series(
    machines: Sequence[Sequence[Compressor]], inlet: Linear, outlet: Linear
) -> tuple[Stage, ...]:
    between = [quantity(f"stage{number}") for number in range(1, len(machines))]
    stages = []
    for before, after, parallel in zip(
        [inlet, *between], [*between, outlet], machines, strict=True
    ):
        if len(parallel) > 1:
            parallel = [each._replace(flow=quantity(f"flow_{each.id}")) for each in parallel]
        stages.append(Stage(before, after, tuple(parallel)))
    return tuple(stages)


def _stage_conditions(stage: Stage) -> Iterator[Condition]:
    first = stage.compressors[0].id
    yield at_least(f"{first}_rise", stage.outlet - stage.inlet, 0)
    if len(stage.compressors) > 1:
        total = sum((compressor.flow for compressor in stage.compressors), Linear({}))
        yield equal(f"{first}_split", total, FLOW)
    for name, _, outline, _, flow in stage.compressors:
        assert outline is not None
        yield within(f"{name}_flow", flow, *outline.flow)
        for number, side in enumerate(outline.sides, 1):
            total = side.flow * flow + side.inlet * stage.inlet + side.outlet * stage.outlet
            yield at_most(f"{name}_envelope{number}", total, 0)


# Where a cdf file contradicts its net, and the published defects of that kind that are mended.

#: The groups and the arcs at which the published GasLib-4197 is at fault: a valve that its net does
#: not have, and bypasses that its net denies. It would otherwise transport nothing at all.
_PUBLISHED_DEFECTS = {
    ("dG_191", "valve_22"),
    ("dG_42", "controlValve_28"),
    ("dG_43", "controlValve_110"),
    ("dG_44", "controlValve_46"),
}


def is_published_defect(group: DecisionGroup, switch: Switch) -> bool:
    return (group.id, switch.id) in _PUBLISHED_DEFECTS


def denied_bypasses(network: Network, group: DecisionGroup) -> list[tuple[Decision, Switch]]:
    """Those that the net lacks, if no decision of the group can do without one."""
    lacking = {each.id: _lacking(network, each) for each in group.decisions}
    if not all(lacking.values()):
        return []
    return [(each, switch) for each in group.decisions for switch in lacking[each.id]]


def granted_bypasses(network: Network, groups: Iterable[DecisionGroup]) -> Iterator[Switch]:
    for group in groups:
        switches = (switch for _, switch in denied_bypasses(network, group))
        yield from (switch for switch in switches if is_published_defect(group, switch))


def _lacking(network: Network, decision: Decision) -> list[Switch]:
    return [
        switch
        for switch in decision.switches
        if switch.is_open and switch.mode == BYPASS
        if isinstance(arc := network.arcs.get(switch.id), ActiveArc) and not arc.has_bypass
    ]
