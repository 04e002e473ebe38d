"""The model, the solver, the simulator and the check of a state."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import orjson

from .._data.instance.building.scenario_builder import free_scenario
from .._data.instance.instance import Instance, network_of, no_scenarios
from .._data.instance.pickling import packed_records, unpacked_scenario
from .._data.instance.scenario import Scenario, nomination_of
from .._data.records import Record
from .._data.typed.table_style import TableStyle
from .._data.typed.typed_times import seconds_of
from .._errors import BadOptions, GaslibError, missing_extra
from .._files.inputs.source import open_file
from .._files.reading.conforming.read_options import ReadOptions
from .._physics.problems.problem import (
    DIAGRAM,
    ENVELOPE,
    OFFICIAL,
    Assumptions,
    GivenAssumptions,
    Problem,
    objective_of,
)
from .._physics.problems.problem_builder import ProblemBuilder
from .._physics.states.range_of_validity import notices_of
from .._physics.states.state_records import records_of_solution
from .._tools.reports.law_records import law_records
from .._tools.rules.scenario_rules import require_meant_unit
from .checking.verifier import GivenTolerances, answered_problem, verified
from .loading.stored_states import checked_state
from .work import Names, tell

if TYPE_CHECKING:
    from .simulating import Simulation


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

    for notice in notices_of(verdict):
        tell(notice)
    solution = Solution(verdict["status"], verdict["reason"], verdict, of_kind("state"))
    solution.machines = of_kind("machine")
    solution.findings = of_kind("finding")
    return solution


#: The work on an instance's graph, which later calls use again. No result depends on it.
_KEPT: WeakKeyDictionary[Instance, dict[type, tuple[object, Any]]] = WeakKeyDictionary()
_Kept = TypeVar("_Kept")


def _kept(
    instance: Instance, kind: type[_Kept], key: object, make: Callable[[Instance], _Kept]
) -> _Kept:
    """The last one of its kind, if that was made for the same key."""
    kept = _KEPT.setdefault(instance, {})
    if kind not in kept or kept[kind][0] != key:
        # A copy, or what is made would keep the instance alive.
        kept[kind] = key, make(replace(instance, _scenarios=no_scenarios))
    made: _Kept = kept[kind][1]
    return made


def _scenario(instance: Instance, scenario: Scenario | str | None) -> Scenario:
    found = _of_instance(instance, scenario)
    require_meant_unit(nomination_of(found))
    return found


def _of_instance(instance: Instance, scenario: Scenario | str | None) -> Scenario:
    if not isinstance(instance, Instance):
        given = type(instance).__name__
        raise TypeError(
            f"expected an Instance, not a {given}; load() makes one of files or records"
        )
    network = network_of(instance)
    if isinstance(scenario, str):
        return instance.scenario(scenario)
    if scenario is None:
        return instance.scenario() if next(instance.scenarios(), None) else free_scenario(network)
    its_network = nomination_of(scenario).network
    if its_network is network:
        return scenario
    if its_network is None or its_network.token != network.token:
        raise GaslibError("this scenario was loaded with another instance", scenario.file)
    return unpacked_scenario(packed_records(scenario), network)  # one of them is a copy


def _given(official_compressors: str = ENVELOPE, **assumptions: Any) -> GivenAssumptions:
    return GivenAssumptions(assumptions, official_compressors)


def _builder(instance: Instance, assumptions: Assumptions) -> ProblemBuilder:
    return _kept(
        instance, ProblemBuilder, assumptions, lambda copy: ProblemBuilder(copy, assumptions, tell)
    )


def _problem(
    instance: Instance, scenario: Scenario | str | None, assumptions: Assumptions
) -> Problem:
    chosen_scenario = _scenario(instance, scenario)
    return _builder(instance, assumptions).build(chosen_scenario)


def model(
    instance: Instance,
    scenario: Scenario | str | None = None,
    *,
    compressors: str = "envelope",
    always_bypass: bool = False,
    density: str = "molar-mass",
    ambient_temperature: float | None = None,
    speed_limit: float | str | None = None,
    minimize: str | None = None,
    maximize: str | None = None,
    ids: Names = (),
    balance_with: Names = (),
    settings: Mapping[str, str] | None = None,
    margin: float | str = 0,
) -> Any:
    """The Pyomo model of `gaslib to-model`, in bar and 1000 m3/h.

    `scenario` may be a name, and may be left out if the instance has only one, or none.
    `ambient_temperature` is in kelvin.
    """
    objective, nodes = objective_of(minimize, maximize, ids, balance_with)
    assumptions = _given(
        compressors=compressors,
        always_bypass=always_bypass,
        density=density,
        ambient_temperature=ambient_temperature,
        speed_limit=speed_limit,
        settings=settings,
        margin=margin,
        **nodes,
        physics=OFFICIAL,
    ).completed()
    try:
        from .._solvers.pyomo_model.formulation import formulate
    except ImportError:
        raise missing_extra("model", "Pyomo", "model") from None
    return formulate(_problem(instance, scenario, assumptions), objective)


def model_state(solved: Any) -> list[Record]:
    """The `state` records in a model from `model`, after a solver has loaded its solution."""
    from .._solvers.pyomo_model.solution import state_of

    problem, state = state_of(solved)
    return records_of_solution(problem, state)


def laws(
    instance: Instance,
    scenario: Scenario | str | None = None,
    *,
    compressors: str = "envelope",
    always_bypass: bool = False,
    density: str = "molar-mass",
    ambient_temperature: float | None = None,
    speed_limit: float | str | None = None,
    settings: Mapping[str, str] | None = None,
) -> list[Record]:
    """The `law` records of `gaslib to-model --format jsonl`."""
    assumptions = _given(
        compressors=compressors,
        always_bypass=always_bypass,
        density=density,
        ambient_temperature=ambient_temperature,
        speed_limit=speed_limit,
        settings=settings,
        physics=OFFICIAL,
    ).completed()
    return list(law_records(_problem(instance, scenario, assumptions)))


def solve(
    instance: Instance,
    scenario: Scenario | str | None = None,
    *,
    time_limit: float | None = None,
    compressors: str | None = None,
    always_bypass: bool = False,
    density: str | None = None,
    ambient_temperature: float | None = None,
    speed_limit: float | str | None = None,
    minimize: str | None = None,
    maximize: str | None = None,
    ids: Names = (),
    balance_with: Names = (),
    settings: Mapping[str, str] | None = None,
    margin: float | str = 0,
    status_only: bool = False,
    states: bool = True,
    physics: str | None = None,
    limits: Names = (),
) -> Solution:
    """The verdict of `gaslib solve`, found in this process."""
    objective, nodes = objective_of(minimize, maximize, ids, balance_with)
    assumptions = _given(
        compressors=compressors,
        always_bypass=always_bypass,
        density=density,
        ambient_temperature=ambient_temperature,
        speed_limit=speed_limit,
        physics=physics,
        settings=settings,
        margin=margin,
        **nodes,
        limits=limits,
    ).completed()
    try:
        from .._solvers.deciding.tasks import NetSolver, Question
        from .._solvers.programs.highs import fresh_threads
    except ImportError:
        raise missing_extra("solve", "HiGHS and SCIP", "solve") from None
    question = Question(assumptions, objective, time_limit, states, status_only).checked()
    chosen_scenario = _scenario(instance, scenario)
    solver = _kept(instance, NetSolver, question, lambda copy: NetSolver(copy, question))
    earlier = list(solver.notices)
    with fresh_threads():
        *_, answer = solver.answers(chosen_scenario)
    for notice in dict.fromkeys([*earlier, *answer.notices]):
        tell(notice)
    solver.notices.clear()
    return _solution(answer.verdict, list(map(orjson.loads, answer.state.splitlines())))


def simulate(
    instance: Instance,
    scenario: Scenario | str | None = None,
    settings: Mapping[str, str | float] | str | os.PathLike[str] | None = None,
    *,
    state: Iterable[Record] | Solution | None = None,
    compressibility: str | None = None,
    compressors: str | None = None,
    always_bypass: bool | None = None,
    density: str | None = None,
    ambient_temperature: float | None = None,
    speed_limit: float | str | None = None,
    physics: str | None = None,
    time: str | float | None = None,
    sound_speed: str | float | None = None,
    limits: Names | None = None,
    default_units: Mapping[str, str] | None = None,
    decimal: str | None = None,
) -> Solution:
    """The pressures and flows of `gaslib simulate`, for settings like {"source_1": "70bar"}.

    `settings` may also be the path of a table. A `state` gives the settings that they leave out,
    and its verdict the assumptions. Raises GaslibError for a setting that cannot be read.
    """
    chosen = _given(
        compressors=compressors,
        always_bypass=always_bypass,
        density=density,
        ambient_temperature=ambient_temperature,
        compressibility=compressibility,
        speed_limit=speed_limit,
        physics=physics,
        sound_speed=sound_speed,
        limits=limits,
        official_compressors=DIAGRAM,
    ).without_settings()
    try:
        from .simulating import Simulation
    except ImportError:
        raise missing_extra("simulate", "SciPy", "solve") from None
    chosen_scenario = _scenario(instance, scenario)
    verdict, records = _parted(state)
    assumptions = chosen.completed(verdict)
    new = _simulation(instance, settings, records, time, _table_options(default_units, decimal))
    simulation = _kept(instance, Simulation, (new.settings, assumptions), lambda _: new)
    builder = _builder(instance, assumptions)
    verdict, *records = simulation.stationary(builder, chosen_scenario, starts_warm=False)
    return _solution(verdict, records)


def transient(
    instance: Instance,
    scenario: Scenario | str | None,
    schedule: str | os.PathLike[str],
    settings: Mapping[str, str | float] | str | os.PathLike[str] | None = None,
    *,
    state: Iterable[Record] | Solution | None = None,
    until: str | float | None = None,
    step: str | float | None = None,
    every: str | float | None = None,
    cell_length: str | float | None = None,
    sound_speed: str | float | None = None,
    compressors: str | None = None,
    always_bypass: bool | None = None,
    density: str | None = None,
    ambient_temperature: float | None = None,
    speed_limit: float | str | None = None,
    physics: str | None = None,
    time: str | float | None = None,
    limits: Names | None = None,
    default_units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    dates: str | None = None,
) -> Solution:
    """The run of `gaslib transient` for the schedule at this path. Its `state` has all times.

    `settings` and `state` are as for `simulate`. Times and lengths are text with a unit, such as
    "5min", or numbers in seconds and metres.
    """
    chosen = _given(
        compressors=compressors,
        always_bypass=always_bypass,
        density=density,
        ambient_temperature=ambient_temperature,
        speed_limit=speed_limit,
        physics=physics,
        sound_speed=sound_speed,
        limits=limits,
        official_compressors=DIAGRAM,
    ).without_settings()
    try:
        from .._files.inputs.table_files import read_schedule
        from .._solvers.simulating.resolution import Resolution
        from .simulating import assumed_over_time
    except ImportError:
        raise missing_extra("transient", "SciPy", "solve") from None
    resolution = Resolution.of(until=until, step=step, every=every, cell_length=cell_length)
    chosen_scenario = _scenario(instance, scenario)
    verdict, records = _parted(state)
    options = _table_options(default_units, decimal, dates)
    read = read_schedule(os.fspath(schedule), network_of(instance), options)
    builder = _builder(instance, assumed_over_time(chosen.completed(verdict), read))
    simulation = _simulation(instance, settings, records, time, options)
    run = simulation.over_time(builder, chosen_scenario, read, resolution)
    *records, verdict = (record for part in run.results() for record in part)
    return _solution(verdict, records)


def _table_options(
    default_units: Mapping[str, str] | None, decimal: str | None, dates: str | None = None
) -> ReadOptions:
    options = ReadOptions(default_units)
    options.table_style = TableStyle(decimal, dates).checked()
    options.tell = tell
    return options


def _simulation(
    instance: Instance,
    settings: Mapping[str, str | float] | str | os.PathLike[str] | None,
    state: list[Record],
    time: str | float | None,
    options: ReadOptions,
) -> "Simulation":
    from .simulating import Simulation

    network = network_of(instance)
    checked = checked_state(state, network, None if time is None else seconds_of(time)).by_id
    if not isinstance(settings, str | os.PathLike):
        return Simulation(network, settings or {}, options, state=checked or None)
    path = os.fspath(settings)
    with open_file(path, path) as file:
        return Simulation(network, {}, options, table=(file.read(), path), state=checked or None)


def _parted(state: Iterable[Record] | Solution | None) -> tuple[Record, list[Record]]:
    """Its verdict, which may be empty, and copies of its other records."""
    records = (
        [state.verdict, *state.state, *state.machines] if isinstance(state, Solution) else state
    )
    copies = [
        {"kind": "state"} | {k: dict(v) if isinstance(v, dict) else v for k, v in each.items()}
        for each in records or ()
    ]
    verdicts = (each for each in copies if each["kind"] == "verdict")
    return next(verdicts, {}), [each for each in copies if each["kind"] != "verdict"]


def verify(
    instance: Instance,
    scenario: Scenario | str | None,
    state: Iterable[Record] | Solution,
    *,
    pressure_tol: float | None = None,
    flow_tol: float | None = None,
    compressors: str | None = None,
    always_bypass: bool | None = None,
    density: str | None = None,
    ambient_temperature: float | None = None,
    speed_limit: float | str | None = None,
    compressibility: str | None = None,
    physics: str | None = None,
    settings: Mapping[str, str] | None = None,
    time: str | float | None = None,
    margin: float | str | None = None,
    sound_speed: str | float | None = None,
    limits: Names | None = None,
) -> list[Record]:
    """The `finding` records of `gaslib verify`, for a solution or the records of one state.

    The verdict that comes with the state gives the assumptions that are left out. Without one, a
    state passes if it meets either physics.
    """
    chosen = _given(
        compressors=compressors,
        always_bypass=always_bypass,
        density=density,
        ambient_temperature=ambient_temperature,
        compressibility=compressibility,
        speed_limit=speed_limit,
        physics=physics,
        settings=settings,
        margin=margin,
        sound_speed=sound_speed,
        limits=limits,
    )
    verdict, records = _parted(state)
    if not all(each is None or each >= 0 for each in (pressure_tol, flow_tol)):
        raise BadOptions("`pressure_tol` and `flow_tol` must be at least 0")
    chosen_scenario = _scenario(instance, scenario)
    seconds = None if time is None else seconds_of(time)
    checked = checked_state(records, network_of(instance), seconds)

    def problem_with(assumptions: Assumptions) -> Problem:
        return answered_problem(_builder(instance, assumptions), chosen_scenario, verdict, checked)

    tolerances = GivenTolerances(pressure_tol, flow_tol)
    return verified(chosen, verdict, problem_with, checked, tolerances, tell)
