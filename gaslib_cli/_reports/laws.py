"""Each arc's coefficients, for those who write their own model. All is in bar and 1000 m3/h."""

import math
from collections.abc import Iterator

from .._instance.elements import ActiveArc, ControlValve, Resistor, Valve
from .._physics.gas import BAR
from .._physics.laws import Friction, flow_range
from .._physics.problem import Link, Problem
from .._records import Record


def laws(problem: Problem) -> Iterator[Record]:
    head = {"kind": "law", "file": problem.scenario.file, "scenario": problem.scenario.id}
    for name, link in problem.links.items():
        arc, numbers = link.arc, _numbers(link, problem)
        record: Record = {**head, "id": name, "of": arc.kind, "from": arc.tail, "to": arc.head}
        record |= {key: value for key, value in numbers.items() if math.isfinite(value)}
        if link.is_switched:
            modes = (":".join(filter(None, (m.name, m.configuration))) for m in link.modes)
            record["modes"] = list(dict.fromkeys(modes))
        yield record


def _numbers(link: Link, problem: Problem) -> dict[str, float]:
    arc, numbers = link.arc, {"c": link.law.c} if link.law else {}
    if isinstance(link.law, Friction):
        numbers |= {"expMinusS": link.law.exp_minus_s, "z": link.law.z}
    numbers["flowMin"], numbers["flowMax"] = flow_range(arc)
    for side, node in (("from", arc.tail), ("to", arc.head)):
        numbers[f"{side}PressureMin"], numbers[f"{side}PressureMax"] = problem.z_ranges[node]
    if link.volume:
        limits = (limit / problem.gas.expansion for limit in link.volume)
        numbers["flowZPerPressureMin"], numbers["flowZPerPressureMax"] = limits
    numbers |= {name: law.c for name, law in (("cIn", link.inlet), ("cOut", link.outlet)) if law}
    pressures: dict[str, float | None] = {}
    if isinstance(arc, Resistor):
        pressures["pressureLoss"] = arc.resistance.pressure_loss
    if isinstance(arc, ControlValve):
        pressures["pressureDifferentialMin"] = arc.pressure_differential_min
        pressures["pressureSet"] = problem.scenario.set_pressures.get(arc.id, arc.pressure_set)
    if isinstance(arc, Valve | ControlValve):
        pressures["pressureDifferentialMax"] = arc.pressure_differential_max
    if isinstance(arc, ActiveArc):
        pressures["pressureInMin"], pressures["pressureOutMax"] = (
            arc.pressure_in_min,
            arc.pressure_out_max,
        )
        pressures["pressureLossIn"] = arc.inlet.pressure_loss
        pressures["pressureLossOut"] = arc.outlet.pressure_loss
    return numbers | {name: value / BAR for name, value in pressures.items() if value is not None}
