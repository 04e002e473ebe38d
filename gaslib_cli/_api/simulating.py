"""simulate and transient, as both the commands and the Python functions run them."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import TypeVar

from .._data.instance.network import Network
from .._data.instance.scenario import Scenario, Schedule
from .._data.records import Record
from .._data.typed.numbers import Amount
from .._data.typed.sheets import Sheet
from .._errors import BadOptions, GaslibError, listed
from .._files.inputs import sniff
from .._files.inputs.sniff import has_ending
from .._files.inputs.source import STDIN, Source, open_file
from .._files.inputs.streams import Stream
from .._files.inputs.table_files import read_schedule, sheets_of
from .._files.reading.read_options import ReadOptions
from .._files.tables.settings import settings_sheet, table_settings
from .._files.tables.state_table import has_states
from .._files.tables.workbooks import workbook_and_sheet
from .._physics.problems.assumptions import BOUNDS, OFFICIAL, Assumptions
from .._physics.problems.problem_builder import ProblemBuilder
from .._physics.states.answer_units import typed_units
from .._solvers.hydraulics.settings import Settings, resolved_setting
from .._solvers.simulating.simulator import Simulator
from .._solvers.simulating.transient_run import Resolution, TransientRun
from .loading.problems import Problems
from .loading.stored_states import StateKey, States, why_no_state
from .work import Work, raised

_Result = TypeVar("_Result")


class Simulation:
    """The scenarios of one net with one set of settings, stationary or over time."""

    def __init__(
        self,
        network: Network,
        given: Mapping[str, object],
        options: ReadOptions,
        *,
        table: Sequence[Sheet] = (),
        state: Mapping[str, Record] | None = None,
    ) -> None:
        """What is `given` beats the `table`, and that beats the `state`."""
        values = table_settings(table, network, options) if table else {}
        for name, value in given.items():
            element, typed = resolved_setting(network, str(name), value, options.default_units)
            values[element] = typed
        #: The unit of each value that the user has typed.
        self.units = [value.unit for value in values.values() if isinstance(value, Amount)]
        self._network = network
        self.settings = Settings.parsed(network, values, state)
        self._simulator: Simulator | None = None

    def stationary(
        self, builder: ProblemBuilder, scenario: Scenario, *, starts_warm: bool = True
    ) -> list[Record]:
        """The verdict, and then the records of the state."""
        self._simulator = self._simulator or Simulator(self._network, self.settings)
        if not starts_warm:
            self._simulator.forget()
        verdict, *records = self._simulator.records(builder, scenario)
        return [verdict | typed_units(self.units), *records]

    def over_time(
        self,
        builder: ProblemBuilder,
        scenario: Scenario,
        schedule: Schedule,
        resolution: Resolution,
    ) -> TransientRun:
        """The builder must have the assumptions of `assumed_over_time`."""
        units = chain(self.units, *(dict.fromkeys(series.words) for series in schedule.series))
        return TransientRun(
            builder, scenario, self.settings, schedule, resolution, typed_units(units)
        )


def assumed_over_time(assumptions: Assumptions, schedule: Schedule) -> Assumptions:
    """Each pipe has one z. A speed of sound that the user gives beats that of the schedule."""
    speed = assumptions.sound_speed
    if assumptions.physics == OFFICIAL and not speed:
        speed = schedule.sound_speed
    assumptions = assumptions._replace(
        compressibility=BOUNDS,
        sound_speed=speed,
        always_bypass=assumptions.always_bypass or schedule.assumes_bypasses,
    )
    try:
        return assumptions.checked()
    except BadOptions as error:
        raise GaslibError(error.cause, schedule.file) from None


def _is_table(name: str) -> bool:
    path, _ = workbook_and_sheet(name)
    if path == STDIN or not os.path.isfile(path):
        return False
    with open_file(path, path) as file:
        syntax = sniff.sniff(Stream(file, path)).syntax
    return syntax in (sniff.OTHER, sniff.STATE_TABLE) or has_ending(path, sniff.WORKBOOK_ENDINGS)


class SimulationBatch:
    """The scenarios among the inputs, each with the settings that belong to it."""

    def __init__(
        self,
        run: Work,
        problems: Problems,
        sources: list[Source],
        given: Mapping[str, str],
        path: str | None,
    ) -> None:
        """`given` are the settings of --set, and `path` is the file of --settings."""
        self._run = run
        self._problems = problems
        self._given = given
        self._table: list[Sheet] | None = None
        if path and _is_table(path):
            run.inputs.protect(workbook_and_sheet(path)[0])
            self._table = [settings_sheet(sheets_of(path, run.inputs.options, "settings"))]
        if self._table and has_states(self._table[0]):
            sources = run.inputs.batch([self._table[0].name], reports=True).survey()
        elif path and not self._table:
            sources = run.inputs.batch([path], reports=True).survey()
            for source in sources:
                raised(source.error)
        self._states = States(run.inputs, sources)
        if self._table is None and not any(self._states) and (path or self._states.verdicts):
            causes = [why_no_state(verdict) for verdict in self._states.verdicts]
            raise GaslibError(next(iter(causes), "it holds neither settings nor a state"), path)
        self._last: tuple[object, Simulation | None] = None, None

    def stationary(self) -> Iterator[list[Record]]:
        """For each scenario its verdict, and then the records of its state."""
        self._run.expect(len(self._problems.files), "scenario")

        def results(source: Source, scenario: Scenario) -> Iterator[list[Record]]:
            builder, simulation = self._prepared(source, scenario)
            yield simulation.stationary(builder, scenario)

        return self._for_each_scenario(results, self._run.advance)

    def over_time(self, path: str, resolution: Resolution) -> Iterator[Iterable[Record]]:
        """For each scenario, the results of `TransientRun`. `path` is that of the schedule."""
        self._run.inputs.protect(workbook_and_sheet(path)[0])
        schedules: dict[str, Schedule] = {}

        def results(source: Source, scenario: Scenario) -> Iterator[Iterable[Record]]:
            builder, simulation = self._prepared(source, scenario)
            network = builder.infrastructure.network
            if network.file not in schedules:
                schedules[network.file] = read_schedule(path, network, self._run.inputs.options)
            schedule = schedules[network.file]
            assumptions = assumed_over_time(builder.assumptions, schedule)
            builder = self._problems.builder_with(source, assumptions)
            run = simulation.over_time(builder, scenario, schedule, resolution)
            self._run.expect(run.resolution.state_count, "state")
            for records in run.results():
                yield records
                self._run.advance()

        return self._for_each_scenario(results, lambda: None)

    def _for_each_scenario(
        self,
        results: Callable[[Source, Scenario], Iterator[_Result]],
        after_file: Callable[[], None],
    ) -> Iterator[_Result]:
        """An error ends only its scenario. One that many scenarios share is told once."""
        told = set()

        def tell(error: GaslibError) -> None:
            if isinstance(error, BadOptions):
                raise error
            if str(error) not in told:
                told.add(str(error))
                self._run.tell(error)

        for source in self._problems.files:
            scenarios = []
            try:
                scenarios = self._problems.scenarios(source)
            except GaslibError as error:
                tell(error)
            for scenario in scenarios:
                try:
                    yield from results(source, scenario)
                except GaslibError as error:
                    tell(error)
            after_file()

    def _prepared(self, source: Source, scenario: Scenario) -> tuple[ProblemBuilder, Simulation]:
        key = self._state_for(scenario)
        builder = self._problems.builder_of(source, key and self._states.verdict_of(*key))
        network = builder.infrastructure.network
        if self._last[1] and self._last[0] == (builder, key):
            return builder, self._last[1]
        state = self._states.read(key, network).by_id if key else None
        if self._table is not None and state:
            has_all_pressures = all("pressure" in state.get(name, ()) for name in network.nodes)
            state = state if has_all_pressures else None
        table = self._table if self._table and not state else ()
        options = self._run.inputs.options
        simulation = Simulation(network, self._given, options, table=table, state=state)
        self._last = (builder, key), simulation
        return builder, simulation

    def _state_for(self, scenario: Scenario) -> StateKey | None:
        """One state serves all scenarios. Of several, each scenario takes its own."""
        keys = list(self._states)
        if len(keys) <= 1:
            return next(iter(keys), None)
        found = [key for key in keys if key[1] == scenario.id]
        if len(found) != 1:
            found = [
                k for k in found if os.path.basename(k[0] or "") == os.path.basename(scenario.file)
            ]
        if len(found) != 1:
            names = listed(str(name) for _, name in keys)
            raise scenario.error(
                f"the settings have states of {names}, but not just one of this scenario"
            )
        return found[0]
