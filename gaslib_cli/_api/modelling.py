"""The model, the solver, the simulators and the check of a state, for an instance.

Each takes the assumptions of its command as keywords: `physics`, `compressors`, `always_bypass`,
`density`, `ambient_temperature`, `speed_limit`, and the others of `Assumed`.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import orjson

from .._data.instance.scenario import Scenario, nomination_of
from .._data.records import Record
from .._data.typed.numbers import TableStyle, seconds_of
from .._errors import BadOptions, missing_extra
from .._files.reading.read_options import ReadOptions
from .._physics.problems.assumptions import (
    SIMULATE,
    SOLVE,
    TO_MODEL,
    TRANSIENT,
    VERIFY,
    Assumed,
    Assumptions,
    GivenAssumptions,
    objective_of,
)
from .._physics.problems.problem import Problem
from .._physics.problems.problem_builder import ProblemBuilder
from .._physics.states.records import law_records, records_of_solution
from .._tools.rules.scenario_rules import require_meant_unit
from .checking.verifier import GivenTolerances, answered_problem, verified
from .instance import Instance, infrastructure_of, kept, scenario_in
from .loading.stored_states import checked_state
from .solution import Solution, solution_of
from .work import Names, table_options, tell

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from .._files.inputs.table_files import TableInput
    from .simulating import Simulation


def _scenario(instance: Instance, scenario: Scenario | str | None) -> Scenario:
    found = scenario_in(instance, scenario)
    require_meant_unit(nomination_of(found))
    return found


def _builder(instance: Instance, assumptions: Assumptions) -> ProblemBuilder:
    def make(of_relative: ProblemBuilder | None) -> ProblemBuilder:
        builder = ProblemBuilder(infrastructure_of(instance), assumptions, tell)
        if of_relative:
            builder.take_over(of_relative)
        return builder

    return kept(instance, ProblemBuilder, assumptions, make)


def _problem(
    instance: Instance, scenario: Scenario | str | None, given: GivenAssumptions
) -> Problem:
    chosen = _scenario(instance, scenario)
    return _builder(instance, given.completed()).build(chosen)


def model(
    instance: Instance,
    scenario: Scenario | str | None = None,
    *,
    minimize: str | None = None,
    maximize: str | None = None,
    ids: Names = (),
    balance_with: Names = (),
    settings: Mapping[str, str] | None = None,
    **assumptions: Unpack[Assumed],
) -> Any:
    """Return the Pyomo model of `gaslib to-model`, in bar and 1000 m3/h.

    `scenario` may be a name, and may be left out if the instance has only one, or none.
    """
    objective, nodes = objective_of(minimize, maximize, ids, balance_with)
    given = TO_MODEL.given({"settings": settings, **assumptions}, **nodes)
    try:
        from .._solvers.pyomo_model import formulate
    except ImportError:
        raise missing_extra("model", "Pyomo", "model") from None
    return formulate(_problem(instance, scenario, given), objective)


def model_state(solved: Any) -> list[Record]:
    """Return the `state` records in a model, after a solver has loaded its solution."""
    from .._solvers.pyomo_model import state_of

    problem, state = state_of(solved)
    return records_of_solution(problem, state)


def laws(
    instance: Instance,
    scenario: Scenario | str | None = None,
    *,
    settings: Mapping[str, str] | None = None,
    **assumptions: Unpack[Assumed],
) -> list[Record]:
    """Return the `law` records of `gaslib to-model --format jsonl`."""
    given = TO_MODEL.given({"settings": settings, **assumptions})
    return list(law_records(_problem(instance, scenario, given)))


def solve(
    instance: Instance,
    scenario: Scenario | str | None = None,
    *,
    time_limit: float | None = None,
    minimize: str | None = None,
    maximize: str | None = None,
    ids: Names = (),
    balance_with: Names = (),
    settings: Mapping[str, str] | None = None,
    status_only: bool = False,
    states: bool = True,
    **assumptions: Unpack[Assumed],
) -> Solution:
    """Return the verdict of `gaslib solve`, found in this process.

    The assumptions are physics, compressors, always_bypass, density, ambient_temperature,
    speed_limit, margin and limits.
    """
    objective, nodes = objective_of(minimize, maximize, ids, balance_with)
    assumed = SOLVE.given({"settings": settings, **assumptions}, **nodes).completed()
    try:
        from .._solvers.deciding.tasks import NetSolver, Question
        from .._solvers.programs.highs import fresh_threads
    except ImportError:
        raise missing_extra("solve", "HiGHS and SCIP", "solve") from None
    question = Question(assumed, objective, time_limit, states, status_only).checked()
    chosen = _scenario(instance, scenario)
    infrastructure = infrastructure_of(instance)
    solver = kept(instance, NetSolver, question, lambda _: NetSolver(infrastructure, question))
    earlier = list(solver.notices)
    with fresh_threads():
        *_, answer = solver.answers(chosen)
    for notice in dict.fromkeys([*earlier, *answer.notices]):
        tell(notice)
    solver.notices.clear()
    records = list(map(orjson.loads, answer.state.splitlines()))
    return solution_of(answer.verdict, records, infrastructure.network)


def simulate(
    instance: Instance,
    scenario: Scenario | str | None = None,
    settings: Mapping[str, str | float] | TableInput | None = None,
    *,
    state: Iterable[Record] | None = None,
    time: str | float | None = None,
    default_units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    **assumptions: Unpack[Assumed],
) -> Solution:
    """Return the pressures and flows of `gaslib simulate`, for settings like {"source_1": "70bar"}.

    `settings` may also be a DataFrame or the path of a table. A `state` gives the settings that
    they leave out, and its verdict the assumptions. These are physics, compressors, always_bypass,
    density, ambient_temperature, speed_limit, compressibility, sound_speed and limits.
    """
    given = SIMULATE.given(assumptions)
    try:
        from .simulating import Simulation
    except ImportError:
        raise missing_extra("simulate", "SciPy", "solve") from None
    chosen = _scenario(instance, scenario)
    verdict, records = _parted(state)
    assumed = given.completed(verdict)
    options = table_options(default_units, TableStyle(decimal), encoding)
    new = _simulation(instance, settings, records, time, options)
    simulation = kept(instance, Simulation, (new.settings, new.units, assumed), lambda _: new)
    builder = _builder(instance, assumed)
    verdict, *records = simulation.stationary(builder, chosen, starts_warm=False)
    return solution_of(verdict, records, builder.infrastructure.network)


def transient(
    instance: Instance,
    scenario: Scenario | str | None,
    schedule: TableInput,
    settings: Mapping[str, str | float] | TableInput | None = None,
    *,
    state: Iterable[Record] | None = None,
    until: str | float | None = None,
    step: str | float | None = None,
    every: str | float | None = None,
    cell_length: str | float | None = None,
    time: str | float | None = None,
    default_units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    time_zone: str | None = None,
    **assumptions: Unpack[Assumed],
) -> Solution:
    """Return the run of `gaslib transient` for a schedule. Its `state` has all times.

    The schedule is a DataFrame or a path. `settings`, `state` and the assumptions are as for
    `simulate`. Times and lengths are text such as "5min", or numbers in seconds and metres.
    """
    given = TRANSIENT.given(assumptions)
    try:
        from .._files.inputs.table_files import read_schedule
        from .._solvers.simulating.transient_run import Resolution
        from .simulating import assumed_over_time
    except ImportError:
        raise missing_extra("transient", "SciPy", "solve") from None
    resolution = Resolution.of(until=until, step=step, every=every, cell_length=cell_length)
    chosen = _scenario(instance, scenario)
    verdict, records = _parted(state)
    network = infrastructure_of(instance).network
    options = table_options(default_units, TableStyle(decimal, dates, time_zone), encoding)
    read = read_schedule(schedule, network, options)
    builder = _builder(instance, assumed_over_time(given.completed(verdict), read))
    simulation = _simulation(instance, settings, records, time, options)
    run = simulation.over_time(builder, chosen, read, resolution)
    *records, verdict = (record for part in run.results() for record in part)
    return solution_of(verdict, records, network)


def _simulation(
    instance: Instance,
    settings: Mapping[str, str | float] | TableInput | None,
    state: list[Record],
    time: str | float | None,
    options: ReadOptions,
) -> Simulation:
    from .._files.inputs.table_files import sheets_of
    from .simulating import Simulation

    network = infrastructure_of(instance).network
    checked = checked_state(state, network, None if time is None else seconds_of(time)).by_id
    if settings is None or isinstance(settings, Mapping):
        return Simulation(network, settings or {}, options, state=checked or None)
    sheets = sheets_of(settings, options, "settings")
    return Simulation(network, {}, options, table=sheets, state=checked or None)


def _parted(state: Iterable[Record] | None) -> tuple[Record, list[Record]]:
    """Return the verdict among the records, which may be empty, and copies of the others."""
    copies = [
        {"kind": "state"} | {k: dict(v) if isinstance(v, dict) else v for k, v in each.items()}
        for each in state or ()
    ]
    verdicts = (each for each in copies if each["kind"] == "verdict")
    return next(verdicts, {}), [each for each in copies if each["kind"] != "verdict"]


def verify(
    instance: Instance,
    scenario: Scenario | str | None,
    state: Iterable[Record],
    *,
    pressure_tol: float | None = None,
    flow_tol: float | None = None,
    settings: Mapping[str, str] | None = None,
    time: str | float | None = None,
    **assumptions: Unpack[Assumed],
) -> list[Record]:
    """Return the `finding` records of `gaslib verify`, for a solution or the records of one state.

    The verdict that comes with the state gives the assumptions that are left out. Without one, a
    state passes if it meets either physics.
    """
    given = VERIFY.given({"settings": settings, **assumptions})
    verdict, records = _parted(state)
    if not all(each is None or each >= 0 for each in (pressure_tol, flow_tol)):
        raise BadOptions("`pressure_tol` and `flow_tol` must be at least 0")
    chosen = _scenario(instance, scenario)
    seconds = None if time is None else seconds_of(time)
    checked = checked_state(records, infrastructure_of(instance).network, seconds)

    def problem_with(assumed: Assumptions) -> Problem:
        return answered_problem(_builder(instance, assumed), chosen, verdict, checked)

    tolerances = GivenTolerances(pressure_tol, flow_tol)
    return verified(given, verdict, problem_with, checked, tolerances, tell)
