"""Simulates the scenarios of one net with the same settings."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._data.instance.network import FLOW_UNIT, Network
from ..._data.instance.scenario import Scenario
from ..._data.records import Record
from ..._data.records.results import FAILED, FEASIBLE, VIOLATED
from ..._errors import counted, listed
from ..._physics.devices.modes import CLOSED
from ..._physics.gases.physics import Physics
from ..._physics.problems.field_limits import require_stationary
from ..._physics.problems.problem import Problem
from ..._physics.problems.problem_builder import ProblemBuilder
from ..._physics.states.range_of_validity import validity_warnings, verdict_notes
from ..._physics.states.records import MEGAWATT, POWER_UNIT
from ..._physics.states.state import State
from ..hydraulics.boundary_conditions import BoundaryConditions, Phase
from ..hydraulics.core import Hydraulics, idle_notes
from ..hydraulics.numbering import Failure
from ..hydraulics.settings import Settings
from ..hydraulics.stationary import StationaryState, require_state, stationary_state
from ..hydraulics.step_equations import Snapshot
from ..hydraulics.timetable import Timetable
from .history import DeviceLog, missed_set_points
from .limit_monitor import LimitMonitor, NetLimits
from .observation import Observation

_MOST_BUILDS = 30
#: As a share. A mean gas whose molar mass changes by less stays as it is.
_SAME_GAS = 1e-7


class Start(NamedTuple):
    """A stationary state, which may be the start of a run."""

    conditions: BoundaryConditions
    phase: Phase
    state: StationaryState


class Simulator:
    def __init__(
        self, network: Network, settings: Settings, cell_length: float | None = None
    ) -> None:
        self.settings = settings
        self.hydraulics = Hydraulics(network, settings.state.flows, cell_length)
        self._last: Snapshot | None = None
        self._limits: NetLimits | None = None

    def forget(self) -> None:
        """Each state starts from the one before it, so its last digits depend on that."""
        self._last = None

    def solve(
        self, problem: Problem, timetable: Timetable | None = None, *, is_again: bool = False
    ) -> Start:
        """Its pressures may have collapsed. Raises IllPosed and Failure."""
        hydraulics = self.hydraulics
        hydraulics.use(problem)
        time = timetable.switches[0] if timetable else 0.0
        conditions = BoundaryConditions(problem, hydraulics.numbering, self.settings, timetable)
        phase = conditions.start(time)
        with np.errstate(all="ignore"):
            state = stationary_state(hydraulics, phase, time, self._last, keeps_gases=is_again)
        if state.snapshot.is_converged and state.snapshot.pressures.min() > 0:
            self._last = state.snapshot
        return Start(conditions, phase, state)

    def start(
        self, builder: ProblemBuilder, scenario: Scenario, timetable: Timetable | None = None
    ) -> Start:
        """The mean gas follows what the sources really supply. Raises IllPosed and Failure."""
        problem = builder.build(scenario)
        for number in range(_MOST_BUILDS):
            start = self.solve(problem, timetable, is_again=number > 0)
            snapshot = start.state.snapshot
            has_state = snapshot.is_converged and not start.state.unsettled
            if not (problem.physics.needs_supplies and has_state):
                break
            place = self.hydraulics.numbering.node
            supplies = {
                n: round(snapshot.supplies.item(place[n]), 9) for n in problem.physics.by_source
            }
            gas = builder.gas(scenario, supplies)
            if np.allclose(gas[:2], problem.gas[:2], _SAME_GAS, 0):
                break
            problem = builder.build(scenario, supplies)
        require_state(self.hydraulics, start.state)
        return start

    def state(self, problem: Problem) -> State:
        """With the flows of the arcs only. Raises IllPosed and Failure."""
        state = self.solve(problem).state
        require_state(self.hydraulics, state)
        found = Observation(self.hydraulics, state.snapshot, state.physics).state
        return found._replace(flows={name: found.flows[name] for name in problem.arcs})

    def monitor(self) -> LimitMonitor:
        """For the problem that was solved last."""
        problem = self.hydraulics.problem
        if self._limits is None or self._limits.arcs is not problem.arcs:
            self._limits = NetLimits(problem)
        return LimitMonitor(problem, self.hydraulics.numbering, self._limits)

    def records(self, builder: ProblemBuilder, scenario: Scenario) -> list[Record]:
        """The verdict, and then the records of the state. Raises IllPosed."""
        started = time.monotonic()
        require_stationary(builder.limits)
        try:
            conditions, phase, state = self.start(builder, scenario)
        except Failure as failure:
            problem = self.hydraulics.problem
            outcome: Record = failed(problem, failure) | {"imbalances": []}
            notes = verdict_notes(problem.notes, validity_warnings(problem, None))
            return [self.verdict(outcome, notes, started)]
        observation = Observation(self.hydraulics, state.snapshot, state.physics)
        monitor = self.monitor()
        monitor.set_supply_ranges(conditions.supply_ranges(phase), 0.0)
        monitor.add(observation)
        findings = monitor.findings()
        log = DeviceLog()
        log.add(state.snapshot)
        sentences = [
            *log.stationary().values(),
            *conditions.notes(phase),
            *idle_notes(self.hydraulics.numbering, state.snapshot.circuit),
            *observation.problem.notes_for(observation.state.loads),
        ]
        notes = verdict_notes(sentences, validity_warnings(observation.problem, observation.state))
        outcome = _outcome(observation, phase, findings) | missed_set_points(log.stationary())
        verdict = self.verdict(outcome, notes, started)
        return [verdict, *observation.records(), *findings]

    def verdict(self, outcome: Record, notes: Record, started: float) -> Record:
        """For the problem that was solved last. `started` is a time of the monotonic clock."""
        problem = self.hydraulics.problem
        scenario = problem.scenario
        closed = (name for name, setting in self.settings.arcs.items() if setting.mode == CLOSED)
        outages = tuple((name, CLOSED) for name in closed if not problem.arcs[name].is_switched)
        return {
            "kind": "verdict",
            "file": scenario.file,
            "line": scenario.line,
            "scenario": scenario.id,
            **outcome,
            "model": problem.assumptions._replace(settings=outages).as_record(),
            "gas": problem.gas.record(),
            **notes,
            "seconds": round(time.monotonic() - started, 3),
        }


def failed(problem: Problem, failure: Failure) -> Record:
    """The status, the reason and the cause of a verdict."""
    network = problem.network
    elements = (network.nodes.get(name) or network.arcs[name] for name in failure.ids)
    cause = [{"file": e.file, "line": e.line, "of": e.kind, "id": e.id} for e in elements]
    return {"status": FAILED, "reason": failure.reason, "cause": cause}


def violations(findings: Sequence[Record]) -> str:
    names = listed(dict.fromkeys(finding["id"] for finding in findings))
    return f"violates {counted(len(findings), 'limit')}, at {names}"


def _outcome(observation: Observation, phase: Phase, findings: list[Record]) -> Record:
    snapshot = observation.snapshot
    reason = f"The state {violations(findings)}." if findings else "The state meets all limits."
    imbalances = []
    for name, place in zip(phase.references, snapshot.topology.references.tolist(), strict=True):
        nominated, supplied = snapshot.values.supplies.item(place), snapshot.supplies.item(place)
        added = round(supplied - nominated, 6) + 0.0
        imbalances.append({"id": name, "flow": {"value": added, "unit": FLOW_UNIT}})
        if abs(added) > observation.problem.tolerances.flow:
            reason += f" {_of_imbalance(observation.physics, phase, name, nominated, supplied)}"
    status = VIOLATED if findings else FEASIBLE
    return {"status": status, "reason": reason, "cause": [], "imbalances": imbalances}


def _of_imbalance(
    physics: Physics, phase: Phase, name: str, nominated: float, supplied: float
) -> str:
    def amount(supply: float) -> str:
        if phase.has_powers:
            return f"{abs(physics.power(name, supply)) / MEGAWATT:.6g} {POWER_UNIT}"
        return f"{abs(round(supply, 6)):.6g} {FLOW_UNIT}"

    verb = "feeds in" if (round(supplied, 6) or nominated) > 0 else "takes out"
    instead = f", in place of its {amount(nominated)}" if nominated else ""
    if round(supplied, 6) * nominated < 0:
        instead = f", though it should {'feed in' if nominated > 0 else 'take'} {amount(nominated)}"
    return f"To hold its pressure, {name} {verb} {amount(supplied)}{instead}."
