"""Holds each state among the inputs against its scenario."""

import os
from collections.abc import Iterator
from functools import cached_property

from .._errors import listed, quoted
from .._inputs.source import Source
from .._instance.scenario import Scenario
from .._loading.problems import Problems
from .._loading.states import Key, States
from .._physics.state import State
from .._records import Record
from .._rules.verifying import Tolerances, breaches


class Verifier:
    def __init__(self, problems: Problems, states: States, tolerances: Tolerances) -> None:
        self._problems, self._states = problems, states
        self._tolerances = tolerances
        #: The scn files by their whole name, and by its last part.
        self._by_name: dict[str, list[Source]] = {}
        for source in problems.files:
            for name in {os.path.abspath(source.name), os.path.basename(source.name)}:
                self._by_name.setdefault(name, []).append(source)

    @cached_property
    def _by_id(self) -> dict[str, list[Source]]:
        sources: dict[str, list[Source]] = {}
        for source in self._problems.files:
            for name in {scenario.id for scenario in self._problems.scenarios(source)}:
                sources.setdefault(name, []).append(source)
        return sources

    def findings(self, key: Key) -> Iterator[Record]:
        source, scenario = self._scenario_of(*key)
        problem = self._problems.poser_of(source).pose(scenario)
        for breach in breaches(problem, State.of(self._states[key]), self._tolerances):
            yield breach.finding(problem)

    def _scenario_of(self, file: str | None, name: str | None) -> tuple[Source, Scenario]:
        """Files move, so what the state says is taken as far as it tells scenarios apart."""
        places = (os.path.abspath(file), os.path.basename(file)) if file else ()
        sources = next(filter(None, map(self._by_name.get, places)), None)
        sources = sources or (self._by_id.get(name, []) if name else self._problems.files)
        found = [
            (source, scenario)
            for source in sources[:20]
            for scenario in self._problems.scenarios(source)
            if name in (None, scenario.id)
        ]
        if len(found) == 1:
            return found[0]
        state = (
            "the state" + f" of scenario {quoted(name)}" * bool(name) + f" in {file}" * bool(file)
        )
        cause = "belongs to no scenario among the inputs"
        if found:
            names = listed(dict.fromkeys(source.name for source in sources))
            cause = f"may belong to any of {names}; give only its own file"
        raise self._states.error((file, name), f"{state} {cause}")
