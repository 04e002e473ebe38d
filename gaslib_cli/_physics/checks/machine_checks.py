"""Checks the `machine` records that come with a state."""

import math
from collections.abc import Iterator, Mapping, Sequence

from ..._data.records import Record
from ..gases.gas import ModelGas
from ..laws.law import Tolerances, Violation
from ..machines.diagram import Load
from ..problems.problem import Problem
from ..states.operating_points import machine_point, running_stations
from ..states.state import State
from ..states.state_coefficients import in_state
from ..switching.modes import Mode
from .state_checks import Breach, breaches
from .state_rules import MACHINE_RANGE

#: The share by which a stated number may differ from the one that follows from the state.
_TOLERANCE = 2e-3
_NUMBERS = ("head", "speed", "power", "fuel", "efficiency")


def breaches_with_machines(
    problem: Problem, state: State, records: Sequence[Record], tolerances: Tolerances
) -> list[Breach]:
    """The machines' quantities must be in the units that solve writes."""
    by_station: dict[str, dict[str, Record]] = {}
    for record in records:
        by_station.setdefault(record["station"], {})[record.get("id") or record["station"]] = record
    problem = in_state(problem, state)
    found = []
    loads = {}
    for name, law, mode in running_stations(problem, state):
        stated = by_station.pop(name, None)
        arc_state = state.of_arc(law.arc)
        # Without diagrams, the machines of a configuration are not known.
        if not (stated and arc_state) or (name not in stated) != bool(mode.machine_conditions):
            continue
        try:
            loads[name] = _stated_loads(
                problem.gas_in(name), mode, law.job(mode, arc_state), stated
            )
            causes = list(_wrong_numbers(problem, name, mode, loads[name], stated))
        except ValueError as error:
            causes = [str(error)]
        found += [Breach(law.arc, Violation(MACHINE_RANGE.code, cause)) for cause in causes]
    for name in by_station:
        arc = problem.network.arcs.get(name)
        if arc is None or (name in state.modes and state.of_arc(arc)):
            cause = f"the state has a running machine in {name}, which is not a running station"
            found.append(Breach(arc or problem.scenario, Violation(MACHINE_RANGE.code, cause)))
    return breaches(problem, state._replace(loads=loads), tolerances) + found


def _number(record: Record, field: str) -> float:
    value = record.get(field)
    value = value["value"] if isinstance(value, dict) else value
    return value if isinstance(value, int | float) else math.nan


def _differ(one: float, other: float) -> bool:
    return not math.isclose(one, other, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE)


def _stated_loads(
    gas: ModelGas, mode: Mode, job: Load, stated: Mapping[str, Record]
) -> dict[str, Load]:
    """Raises ValueError unless the machines together do the job of their station."""
    if stated.keys() != {compressor.id for compressor in mode.compressors}:
        raise ValueError("its machine records are not those of the configuration that runs")
    loads: dict[str, Load] = {}
    inlet = job.inlet
    for stage in mode.stages:
        records = {compressor.id: stated[compressor.id] for compressor in stage.compressors}
        ratios = [_number(record, "ratio") for record in records.values()]
        per_flow = gas.volume(1, inlet) if inlet > 0 else math.nan
        flows = {name: _number(record, "volumeFlow") / per_flow for name, record in records.items()}
        if _differ(min(ratios), max(ratios)) or _differ(sum(flows.values()), job.flow):
            raise ValueError("the ratio and volumeFlow of its machines do not fit its own flow")
        outlet = inlet * ratios[0]
        if stage is mode.stages[-1]:
            if _differ(outlet, job.outlet):
                raise ValueError("the ratios of its machines do not give its outlet pressure")
            outlet = job.outlet
        share = job.flow / sum(flows.values()) if any(flows.values()) else 0
        loads |= {name: Load(share * flow, inlet, outlet) for name, flow in flows.items()}
        inlet = outlet
    return loads


def _wrong_numbers(
    problem: Problem,
    station: str,
    mode: Mode,
    loads: Mapping[str, Load],
    stated: Mapping[str, Record],
) -> Iterator[str]:
    for compressor in mode.compressors:
        record = stated[compressor.id]
        load = loads[compressor.id]
        points = [
            machine_point(
                station, compressor, load, problem.gas_in(station), assumes_efficiency=each
            )
            for each in (False, True)
        ]
        for field in _NUMBERS:
            value = _number(record, field)
            expected = [getattr(point, field) for point in points]
            if not math.isnan(value) and all(_differ(value, each) for each in expected):
                yield f"{compressor.id} has the {field} {expected[0]:.6g}, and not {value:.6g}"
        if record.get("withinDiagram") not in (None, points[0].withinDiagram):
            yield f"withinDiagram of {compressor.id} is wrong"
