"""A machine's diagram as equations, for solvers. It has variables of its own, which are always
within the diagram, and equal those of its stage while its configuration runs."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from .._instance.machines import TurboCompressor
from .laws import Range
from .linear import Condition, equal, is_flow, quantity
from .modes import Mode, Unit
from .problem import Link, inner_ranges

#: In bar. At so little, an idle machine needs next to no power.
_LOWEST_PRESSURE = 0.5
_KILO = 1000


def diagram_units(link: Link) -> dict[str, Unit]:
    stages = (stage for mode in link.modes for stage in mode.stages)
    return {unit.id: unit for stage in stages for unit, _ in stage.units if unit.diagram}


def highest_pressure(link: Link, pressures: Mapping[str, Range]) -> float:
    """Anywhere within a station."""
    tail, head = pressures[link.arc.tail], pressures[link.arc.head]
    inner = [values.high for name, values in inner_ranges(link, tail, head) if not is_flow(name)]
    losses = [mode.stages[-1].outlet.constant for mode in link.modes if mode.stages]
    return max(tail.high, head.high + max(losses, default=0), *inner, 2 * _LOWEST_PRESSURE)


def unit_ranges(unit: Unit, highest: float) -> dict[str, Range]:
    """`highest` bounds the pressures in its station."""
    diagram, envelope = unit.diagram, unit.envelope
    assert diagram is not None
    gas, machine = diagram.gas, diagram.machine
    z_low, z_high = gas.z_range(_LOWEST_PRESSURE, highest)
    ranges = {
        "flow": Range(0, envelope.volume.high * highest / (gas.expansion * z_low)),
        "inlet": Range(_LOWEST_PRESSURE, highest),
        "outlet": Range(_LOWEST_PRESSURE, max(highest, _LOWEST_PRESSURE * envelope.ratio_max)),
        "ratio": Range(1, 2 * envelope.ratio_max),
        "volume": envelope.volume,
        "head": Range(0, gas.head(z_high, 2 * envelope.ratio_max) / _KILO),
        "speed": Range(machine.speed_min, machine.speed_max),
    }
    return {f"unit_{unit.id}_{name}": values for name, values in ranges.items()}


def couplings(mode: Mode) -> Iterator[Condition]:
    for stage in mode.stages:
        for unit, flow in stage.units:
            pairs = {"flow": flow, "inlet": stage.inlet, "outlet": stage.outlet}
            for name, outer in pairs.items() if unit.diagram else ():
                own = f"unit_{unit.id}_{name}"
                yield equal(own, quantity(own), outer)


def unit_laws(unit: Unit, variable: Callable[[str], Any]) -> Iterator[tuple[str, Any, bool]]:
    """Each with whether it must be 0, and not just at least that. Heads are in kJ/kg."""
    diagram = unit.diagram
    assert diagram is not None
    names = "flow", "inlet", "outlet", "ratio", "volume", "head", "speed"
    flow, inlet, outlet, ratio, volume, head, speed = (
        variable(f"unit_{unit.id}_{n}") for n in names
    )
    gas, machine = diagram.gas, diagram.machine
    yield "compression", outlet - ratio * inlet, True
    yield "volume", volume * inlet - gas.expansion * flow * gas.z(inlet), True
    yield "head", head - gas.head(gas.z(inlet), ratio) / _KILO, True
    if isinstance(machine, TurboCompressor):
        yield "isoline", head - machine.head(volume, speed) / _KILO, True
    for name, margin in diagram.margins(flow, inlet, outlet, volume, _KILO * head, speed).items():
        yield name, margin, False
