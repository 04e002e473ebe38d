"""The model, the solver, the simulator and the check of a state."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from .._checking.states import state_findings
from .._errors import GaslibError, GaslibWarning, Notice, missing_extra
from .._instance.building.scenario import free_scenario
from .._instance.instance import Instance, network_of
from .._instance.pickling import packed_records, unpacked_scenario
from .._instance.scenario import Scenario, nomination_of
from .._loading.problems import Problems
from .._loading.states import checked_state
from .._physics.laws.law import Tolerances
from .._physics.problem import FACTOR, MINIMIZED, Assumptions, Problem
from .._physics.problem_builder import ProblemBuilder
from .._proofs.prover import Provers
from .._records import Record
from .._reports.laws import law_records


class _SolutionFields(NamedTuple):
    #: From solve "feasible", "infeasible" or "undecided"; from simulate "feasible", "violated"
    #: or "failed".
    status: str
    reason: str
    #: The `verdict` record.
    verdict: Record
    #: The `state` records, in bar and 1000 m3/h. There are none if no state was found.
    state: list[Record]


class Solution(_SolutionFields):
    """A tuple of `status`, `reason`, `verdict` and `state`, with two more attributes."""

    #: The `machine` records of the running machines.
    machines: Sequence[Record] = ()
    #: From simulate, the `finding` records of the limits that the state violates.
    findings: Sequence[Record] = ()


def _solution(verdict: Record, records: list[Record]) -> Solution:
    def of_kind(kind: str) -> list[Record]:
        return [record for record in records if record["kind"] == kind]

    solution = Solution(verdict["status"], verdict["reason"], verdict, of_kind("state"))
    solution.machines, solution.findings = of_kind("machine"), of_kind("finding")
    return solution


#: The work on an instance's graph, which later calls use again. No result depends on it.
_KEPT: WeakKeyDictionary[Instance, dict[object, Any]] = WeakKeyDictionary()


def _warn(notice: Notice) -> None:
    warnings.warn(str(notice), GaslibWarning, stacklevel=2)


def _builder(instance: Instance, assumptions: Assumptions) -> ProblemBuilder:
    kept = _KEPT.setdefault(instance, {})
    if assumptions not in kept:
        # A copy, or the builder would keep the instance alive.
        own = Instance(network_of(instance), instance.stations, instance.decision_groups)
        kept[assumptions] = ProblemBuilder(own, assumptions.checked(), _warn)
    builder: ProblemBuilder = kept[assumptions]
    return builder


def _problem(
    instance: Instance, scenario: Scenario | str | None, assumptions: Assumptions
) -> Problem:
    network = network_of(instance)
    if isinstance(scenario, str):
        scenario = instance.scenario(scenario)
    elif scenario is None:
        has_any = next(instance.scenarios(), None)
        scenario = instance.scenario() if has_any else free_scenario(network)
    own = nomination_of(scenario).network
    if own is not network:
        if own is None or own.token != network.token:
            raise GaslibError("this scenario was loaded with another instance", scenario.file)
        scenario = unpacked_scenario(packed_records(scenario), network)  # one of them is a copy
    return _builder(instance, assumptions).build(scenario)


def _objective(minimize: str | None, maximize: str | None) -> str | None:
    if (
        minimize not in (None, *MINIMIZED)
        or maximize not in (None, FACTOR)
        or (minimize and maximize)
    ):
        raise ValueError(f"give minimize as one of {', '.join(MINIMIZED)}, or maximize as {FACTOR}")
    return minimize or maximize


def model(
    instance: Instance,
    scenario: Scenario | str | None = None,
    *,
    compressors: str = "envelope",
    always_bypass: bool = False,
    density: str = "molar-mass",
    ambient_temperature: float | None = None,
    minimize: str | None = None,
    maximize: str | None = None,
) -> Any:
    """The Pyomo model of `gaslib to-model`, in bar and 1000 m3/h.

    `scenario` may be a name, and may be left out if the instance has only one, or none.
    `ambient_temperature` is in kelvin.
    """
    try:
        from .._model.formulation import formulate
    except ImportError:
        raise missing_extra("model", "Pyomo", "model") from None
    assumptions = Assumptions(compressors, always_bypass, density, ambient_temperature)
    return formulate(_problem(instance, scenario, assumptions), _objective(minimize, maximize))


def model_state(solved: Any) -> list[Record]:
    """The `state` records in a model from `model`, after a solver has loaded its solution."""
    from .._model.solution import state_of

    problem, state = state_of(solved)
    return list(state.records(problem))


def laws(
    instance: Instance,
    scenario: Scenario | str | None = None,
    *,
    compressors: str = "envelope",
    always_bypass: bool = False,
    density: str = "molar-mass",
    ambient_temperature: float | None = None,
) -> list[Record]:
    """The `law` records of `gaslib to-model --format jsonl`."""
    assumptions = Assumptions(compressors, always_bypass, density, ambient_temperature)
    return list(law_records(_problem(instance, scenario, assumptions)))


def solve(
    instance: Instance,
    scenario: Scenario | str | None = None,
    *,
    time_limit: float = 60,
    compressors: str = "envelope",
    always_bypass: bool = False,
    density: str = "molar-mass",
    ambient_temperature: float | None = None,
    minimize: str | None = None,
    maximize: str | None = None,
) -> Solution:
    """The verdict of `gaslib solve`, found in this process."""
    try:
        from .._solving.deadline import Deadline
        from .._solving.highs import own_threads
        from .._solving.verdicts import Solver
    except ImportError:
        raise missing_extra("solve", "HiGHS and SCIP", "solve") from None
    if not time_limit > 0:
        raise ValueError("time_limit must be positive")
    objective = _objective(minimize, maximize)
    assumptions = Assumptions(compressors, always_bypass, density, ambient_temperature)
    problem, kept = _problem(instance, scenario, assumptions), _KEPT[instance]
    if (Provers, always_bypass) not in kept:
        groups = instance.decision_groups
        kept[Provers, always_bypass] = Provers(problem.network, groups, always_bypass=always_bypass)
    deadline = Deadline(time_limit)
    with own_threads():
        solver = Solver(instance, kept[Provers, always_bypass], objective)
        *_, verdict = solver.verdicts(problem, deadline)
    return _solution(
        verdict.record(problem, deadline.elapsed, objective), verdict.state_records(problem)
    )


def simulate(
    instance: Instance,
    scenario: Scenario | str | None = None,
    settings: Mapping[str, str | float] | None = None,
    *,
    state: Iterable[Record] | Solution | None = None,
    compressibility: str = "bounds",
    compressors: str = "diagram",
    always_bypass: bool = False,
    density: str = "molar-mass",
    ambient_temperature: float | None = None,
) -> Solution:
    """The pressures and flows of `gaslib simulate`, for settings like {"source_1": "70bar"}.

    A `state` gives the settings that `settings` leaves out. Raises GaslibError for a setting that
    cannot be read.
    """
    try:
        from .._simulating.settings import Settings
        from .._simulating.simulator import Simulator
    except ImportError:
        raise missing_extra("simulate", "SciPy", "solve") from None
    assumptions = Assumptions(
        compressors, always_bypass, density, ambient_temperature, compressibility
    )
    problem, kept = _problem(instance, scenario, assumptions), _KEPT[instance]
    known = None if state is None else checked_state(_state_records(state), problem.network).by_id
    own = Settings.parsed(problem.network, settings or {}, known)
    if Simulator not in kept or kept[Simulator].settings != own:
        kept[Simulator] = Simulator(own)
    verdict, *records = kept[Simulator].records(problem)
    return _solution(verdict, records)


def _state_records(state: Iterable[Record] | Solution) -> list[Record]:
    records = [*state.state, *state.machines] if isinstance(state, Solution) else state
    copies = ({"kind": "state", **record} for record in records)
    return [{k: dict(v) if isinstance(v, dict) else v for k, v in each.items()} for each in copies]


def verify(
    instance: Instance,
    scenario: Scenario | str | None,
    state: Iterable[Record] | Solution,
    *,
    pressure_tol: float = 1e-3,
    flow_tol: float = 1e-3,
    compressors: str = "envelope",
    always_bypass: bool = False,
    density: str = "molar-mass",
    ambient_temperature: float | None = None,
    compressibility: str = "bounds",
) -> list[Record]:
    """The `finding` records of `gaslib verify`, for a solution or the records of one state."""
    if not (pressure_tol >= 0 and flow_tol >= 0):
        raise ValueError("tolerances must be at least 0")
    assumptions = Assumptions(
        compressors, always_bypass, density, ambient_temperature, compressibility
    )
    problem = _problem(instance, scenario, assumptions)
    if isinstance(state, Solution):
        problem = Problems.as_answered(problem, state.verdict)
    records = checked_state(_state_records(state), problem.network)
    return state_findings(problem, records, Tolerances(pressure_tol, flow_tol), _warn)
