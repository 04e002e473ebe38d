"""The question whether a scenario can be transported, with all its numbers."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from .._instance.decisions import Decision, DecisionGroup, Switch
from .._instance.elements import Arc
from .._instance.network import Network
from .._instance.scenario import Scenario
from .gas import DENSITIES, ModelGas
from .laws import Drag, Friction, Range
from .modes import ACTIVE, CLOSED, Mode

IDEAL, ENVELOPE, DIAGRAM = COMPRESSORS = ("ideal", "envelope", "diagram")


class Assumptions(NamedTuple):
    compressors: str = ENVELOPE
    always_bypass: bool = False
    density: str = DENSITIES[0]

    def checked(self) -> "Assumptions":
        for name, choices in (("compressors", COMPRESSORS), ("density", DENSITIES)):
            if getattr(self, name) not in choices:
                raise ValueError(f"{name} must be one of {', '.join(choices)}")
        return self

    def as_record(self) -> dict[str, object]:
        return {
            "compressors": self.compressors,
            "alwaysBypass": self.always_bypass,
            "density": self.density,
        }


class Link(NamedTuple):
    """An arc in the model. It has a `law` or `modes`, or neither if it leaves pressures free."""

    arc: Arc
    #: Over all its modes.
    flow: Range
    #: The flow at operating conditions that both ends allow, if there is a limit.
    volume: Range | None
    law: Friction | Drag | None = None
    modes: tuple[Mode, ...] = ()
    inlet: Drag | None = None
    outlet: Drag | None = None

    @property
    def is_switched(self) -> bool:
        return bool(self.modes and self.modes[0].name)

    @property
    def direction(self) -> int:
        """0 if it may flow either way."""
        return 1 if self.flow.low >= 0 else -1 if self.flow.high <= 0 else 0

    def binding_volumes(self, gas: ModelGas, pressure: Range) -> Iterator[tuple[int, float]]:
        """The ends of `volume`, with their index, that may be passed at such a pressure."""
        volumes = [gas.volume(flow, max(p, 1e-9)) for flow in self.flow for p in pressure]
        for side, limit in enumerate(self.volume or ()):
            if not (max(volumes) <= limit if side else limit <= min(volumes)):
                yield side, limit


class Choice(NamedTuple):
    decision: Decision
    #: Those that switch an arc which the net has.
    switches: tuple[Switch, ...]


class Group(NamedTuple):
    group: DecisionGroup
    choices: tuple[Choice, ...]


class Problem(NamedTuple):
    network: Network
    scenario: Scenario
    assumptions: Assumptions
    gas: ModelGas
    #: By node. A range may be empty, and then there is no state.
    pressures: Mapping[str, Range]
    supplies: Mapping[str, Range]
    links: Mapping[str, Link]
    groups: tuple[Group, ...]
    #: The pressure ranges that z is taken from.
    z_ranges: Mapping[str, Range]
    #: What the model had to assume about this data.
    notes: tuple[str, ...]

    @property
    def total_flow(self) -> float:
        """The most that may enter the net, or the most that may leave it if that is less."""
        ranges = self.supplies.values()
        return min(sum(max(0, high) for _, high in ranges), sum(max(0, -low) for low, _ in ranges))


def allows(switch: Switch, name: str, configuration: str | None = None) -> bool:
    """Whether a mode meets a switch, the direction of its flow aside."""
    if not switch.is_open or name == CLOSED:
        return switch.is_open != (name == CLOSED)
    is_other = name == ACTIVE and None not in (configuration, switch.configuration)
    return switch.mode in (None, name) and not (is_other and configuration != switch.configuration)


def directed(switch: Switch) -> Range:
    infinity = float("inf")
    return Range(
        0.0 if switch.direction > 0 else -infinity, 0.0 if switch.direction < 0 else infinity
    )


def inner_ranges(link: Link, tail: Range, head: Range) -> Iterator[tuple[str, Range]]:
    """The quantities within a control valve or station, and the values that they may take."""
    most = max(link.flow.high, 0.0)
    inlet_low = max(link.inlet.head_from(tail.low, most), 0.0) if link.inlet else 0.0
    outlet_high = link.outlet.tail_from(head.high, most) if link.outlet else head.high
    if link.inlet or link.outlet:
        yield "flowThrough", Range(0.0, most)
    if link.inlet:
        yield "inlet", Range(inlet_low, tail.high)
    if link.outlet:
        yield "outlet", Range(head.low, outlet_high)
    inner: dict[str, Range] = {}
    for stage in (stage for mode in link.modes for stage in mode.stages):
        loss = max(mode.stages[-1].outlet.constant for mode in link.modes if mode.stages)
        for name in stage.outlet.terms:
            if name.startswith("stage"):
                inner[name] = Range(0.0, outlet_high + max(loss, 1.0))
        for unit, flow in stage.units if stage.units[1:] else ():
            inner[next(iter(flow.terms))] = Range(0.0, min(most, unit.envelope.flow.high))
    yield from inner.items()
