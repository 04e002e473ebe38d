"""The operating points of the running machines in a state, and their `machine` records."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..._data.records import Record
from ..._data.records.results import STATE_QUANTITIES
from ..gases.gas import KILO, ModelGas
from ..laws.law import Tolerances
from ..laws.mode_law import ModeLaw
from ..machines.diagram import ASSUMED_EFFICIENCY, DIAGRAM_TOLERANCE, Load
from ..problems.problem import Problem
from ..switching.load_sharing import LoadSharing
from ..switching.modes import ACTIVE, Compressor, Mode
from .state import State

_PER_MINUTE = 60
_QUANTITIES = STATE_QUANTITIES["machine"]


class MachinePoint(NamedTuple):
    """In the units of a `machine` record. What cannot be known is NaN or None."""

    station: str
    id: str | None
    volumeFlow: float
    head: float
    speed: float
    power: float
    fuel: float
    ratio: float
    efficiency: float
    withinDiagram: bool | None

    def record(self, problem: Problem) -> Record:
        record = {"kind": "machine", "file": problem.scenario.file, "scenario": problem.scenario.id}
        fields: Record = self._asdict()
        for name, value in fields.items():
            if isinstance(value, float) and not math.isfinite(value):
                fields[name] = None
            elif name in _QUANTITIES:
                fields[name] = {"value": value, "unit": _QUANTITIES[name].usual_unit}
        return record | fields


def machine_point(
    station: str, compressor: Compressor, load: Load, gas: ModelGas, *, assumes_efficiency: bool
) -> MachinePoint:
    """With `assumes_efficiency`, a machine that need not stay in its diagram has a constant one."""
    diagram = compressor.diagram
    volume = load.volume(gas)
    speed = efficiency = math.nan
    is_within = None
    if diagram:
        speed, margins = diagram.best_speed(load)
        is_within = -min(margins.values()) <= DIAGRAM_TOLERANCE
        efficiency = diagram.efficiency(volume, speed)
        if not (is_within or (speed > 0 and 0 < efficiency <= 1)):  # far outside the fits
            speed = efficiency = math.nan
    if assumes_efficiency and not compressor.is_exact:
        efficiency = diagram.constant_efficiency if diagram else ASSUMED_EFFICIENCY
    power = max(load.useful_power(gas), 0) / efficiency if efficiency > 0 else math.nan
    fuel = max(diagram.drive.fuel(power), 0.0) if diagram else math.nan
    return MachinePoint(
        station,
        compressor.id if diagram else None,
        volume,
        load.head(gas) / KILO,
        speed * _PER_MINUTE,
        power / KILO,
        fuel / KILO,
        load.outlet / load.inlet,
        efficiency,
        is_within,
    )


def running_stations(problem: Problem, state: State) -> Iterator[tuple[str, ModeLaw, Mode]]:
    """Each station that the state calls active, with the mode that fits its flow best."""
    for name, mode in state.modes.items():
        model = problem.arcs.get(name)
        law = model.switching if model and mode == ACTIVE else None
        arc_state = state.of_arc(law.arc) if law else None
        if (
            law
            and arc_state
            and (modes := [each for each in law.stated_modes(arc_state) if each.stages])
        ):
            yield name, law, min(modes, key=lambda each: each.flow.excess(arc_state.flow))


def machine_points(
    problem: Problem, state: State, *, assumes_efficiency: bool = False
) -> list[MachinePoint]:
    points = []
    for name, law, mode in running_stations(problem, state):
        arc_state = state.of_arc(law.arc)
        assert arc_state is not None
        compressors = mode.compressors
        loads = arc_state.loads
        if not loads or not (assumes_efficiency or _are_within_diagrams(compressors, loads)):
            job = law.job(mode, arc_state)
            sharing = LoadSharing(*Tolerances()[:2], uses_diagrams=True).best(mode.stages, job)
            if sharing.shortfall <= 0 or not loads:
                loads = sharing.loads
        for each in compressors:
            if loads[each.id].inlet > 0:
                points.append(
                    machine_point(
                        name,
                        each,
                        loads[each.id],
                        problem.gas_in(name),
                        assumes_efficiency=assumes_efficiency,
                    )
                )
    return points


def _are_within_diagrams(compressors: list[Compressor], loads: Mapping[str, Load]) -> bool:
    return all(
        compressor.diagram.violation(loads[compressor.id]) <= DIAGRAM_TOLERANCE
        for compressor in compressors
        if compressor.diagram
    )
