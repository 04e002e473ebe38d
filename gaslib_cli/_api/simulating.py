"""A batch of scenarios for the simulator, each with the settings that belong to it."""

import os
from collections.abc import Iterator, Mapping

from .._data.instance.instance import network_of
from .._data.instance.network import Network
from .._data.instance.scenario import Scenario
from .._data.records import Record
from .._data.typed.typed_numbers import Amount
from .._errors import GaslibError, listed
from .._files.inputs import sniff
from .._files.inputs.source import STDIN, Source, open_file
from .._files.inputs.streams import Stream
from .._files.tables.settings_table import table_settings
from .._physics.problem_builder import ProblemBuilder
from .._solvers.simulating.settings import Settings, resolved_setting
from .._solvers.simulating.simulator import Simulator
from .loading.problems import Problems
from .loading.stored_states import StateKey, States, why_no_state
from .work import Work


class Simulating:
    def __init__(
        self, run: Work, sources: list[Source], given: Mapping[str, str], path: str | None
    ) -> None:
        """`given` are the settings of --set, and `path` is the file of --settings."""
        self._run, self._given, self._path = run, given, path
        self._table: bytes | None = None
        self._is_table_of_state = False
        if path and path != STDIN and os.path.isfile(path):
            run.inputs.protect(path)
            with open_file(path, path) as file:
                syntax = sniff.sniff(Stream(file, path)).syntax
                if syntax in (sniff.OTHER, sniff.STATE_TABLE):
                    file.seek(0)
                    self._table, self._is_table_of_state = file.read(), syntax == sniff.STATE_TABLE
        if path and (self._table is None or self._is_table_of_state):
            sources = run.inputs.batch([path], reports=True).survey()
            for source in sources if self._table is None else ():
                if source.error:
                    raise source.error
        self._states = States(run.inputs, sources)
        if self._table is None and not any(self._states) and (path or self._states.verdicts):
            causes = [why_no_state(verdict) for verdict in self._states.verdicts]
            raise GaslibError(next(iter(causes), "it holds neither settings nor a state"), path)
        self._last: tuple[object, Simulator | None] = None, None

    def results(self, problems: Problems) -> Iterator[list[Record]]:
        """For each scenario its verdict, and then the records of its state."""
        self._run.expect(len(problems.files), "scenario")
        for source in problems.files:
            try:
                for builder, scenario, simulator in self.cases(problems, source):
                    yield simulator.records(builder, scenario)
            except GaslibError as error:
                self._run.tell(error)
            self._run.advance()

    def cases(
        self, problems: Problems, source: Source
    ) -> Iterator[tuple[ProblemBuilder, Scenario, Simulator]]:
        for scenario in problems.scenarios(source):
            key = self._state_for(scenario)
            builder = problems.builder_of(source, key and self._states.verdict_of(*key))
            yield builder, scenario, self._simulator(builder, key)

    def _simulator(self, builder: ProblemBuilder, key: StateKey | None) -> Simulator:
        network = network_of(builder.instance)
        if self._last[1] and self._last[0] == (builder, key):
            return self._last[1]
        state = self._states.read(key, network).by_id if key else None
        if self._table is not None and state:
            has_all_pressures = all("pressure" in state.get(name, ()) for name in network.nodes)
            state = state if has_all_pressures else None
        of_table = {}
        if self._table is not None and self._path and not state:
            of_table = table_settings(self._table, self._path, network, self._run.inputs.options)
        given = resolved_settings(network, self._given, self._run.inputs.options.default_units)
        simulator = Simulator(Settings.parsed(network, of_table | given, state))
        self._last = (builder, key), simulator
        return simulator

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


def resolved_settings(
    network: Network, given: Mapping[str, object], default_units: Mapping[str, str]
) -> dict[str, Amount | str]:
    return dict(
        resolved_setting(network, str(name), value, default_units) for name, value in given.items()
    )
