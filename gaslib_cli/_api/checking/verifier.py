"""Checks each state among the inputs against its scenario."""

import os
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

from ..._data.instance.scenario import Scenario
from ..._data.instance.spellings import is_called
from ..._data.records import Record
from ..._errors import GaslibError, Notice, listed, quoted
from ..._files.inputs.source import Source
from ..._physics.laws.law import Tolerances, Violation
from ..._physics.problems.assumptions import DETAILED, OFFICIAL, Assumptions, GivenAssumptions
from ..._physics.problems.problem import Problem
from ..._physics.problems.problem_builder import ProblemBuilder
from ..._physics.states.checks import Breach, breaches_in, breaches_with_machines, limit_breaches
from ..._physics.states.state import State
from ..._physics.states.state_rules import INCOMPLETE_STATE
from ..loading.problems import Problems
from ..loading.stored_states import StateKey, StateRecords, States


class GivenTolerances(NamedTuple):
    """In bar and 1000 m3/h. Those that are left out follow the net and its pressures."""

    pressure: float | None = None
    flow: float | None = None

    def of(self, problem: Problem) -> Tolerances:
        usual = problem.tolerances
        flow = usual.flow if self.flow is None else self.flow
        return (
            usual._replace(flow=flow) if self.pressure is None else Tolerances(self.pressure, flow)
        )


def verified(
    chosen: GivenAssumptions,
    verdict: Record,
    problem_with: Callable[[Assumptions], Problem],
    records: StateRecords,
    tolerances: GivenTolerances,
    warn: Callable[[Notice], None],
) -> list[Record]:
    """The findings of a state. If nothing says which physics it has, it may meet either."""
    if chosen.physics(verdict):
        return _findings(problem_with(chosen.completed(verdict)), records, tolerances, warn)
    by_physics = {}
    errors = []
    for physics in (DETAILED, OFFICIAL):
        try:
            problem = problem_with(chosen.with_physics(physics).completed(verdict))
            by_physics[physics] = _findings(problem, records, tolerances, warn)
        except GaslibError as error:  # only one physics may be able to use this net
            errors.append(error)
    if not by_physics:
        raise errors[0]
    best = min(by_physics, key=lambda physics: _size(by_physics[physics]))
    met = [physics for physics, findings in by_physics.items() if not findings]
    outcome = f"it meets the {' and the '.join(met)} physics"
    if not met:
        outcome = f"it meets neither, and the findings are those of the {best} physics"
    cause = f"a state without a verdict is checked against both physics; {outcome}"
    warn(Notice(cause, cause, label="note"))
    return by_physics[best]


def _size(findings: list[Record]) -> tuple[int, float]:
    residuals = (finding["residual"] for finding in findings)
    return len(findings), round(sum(residual["value"] for residual in residuals if residual), 6)


def _findings(
    problem: Problem,
    records: StateRecords,
    tolerances: GivenTolerances,
    warn: Callable[[Notice], None],
) -> list[Record]:
    state = State.of(records.by_id)
    found = breaches_with_machines(problem, state, records.machines, tolerances.of(problem))
    found += _limit_breaches(problem, state, records)
    network = problem.network
    for name, record in records.by_id.items():
        element = network.nodes.get(name) or network.arcs.get(name)
        if element and record.get("of") not in (None, element.kind):
            cause = f"the state calls it a {quoted(record['of'])}, so it may belong to another net"
            found.append(Breach(element, Violation(INCOMPLETE_STATE.code, cause)))
    unchecked = records.unchecked_fields()
    ideal = (
        m for m in problem.arcs.values() if any(x.stages and not x.configuration for x in m.modes)
    )
    if any(records.by_id.get(model.arc.id, {}).get("configuration") for model in ideal):
        unchecked.append("the configuration of ideal stations")
    if unchecked:
        warn(
            Notice(
                "unchecked", f"the state also gives {listed(unchecked, 8)}, which is not checked"
            )
        )
    return [breach.finding(problem) for breach in found]


def _limit_breaches(problem: Problem, state: State, records: StateRecords) -> list[Breach]:
    """A field is computed anew from the pressures and flows, unless they do not decide it."""
    network = problem.network
    is_whole = network.nodes.keys() <= state.pressures.keys()
    is_whole &= network.arcs.keys() <= state.flows.keys()
    is_of_run = any("time" in record for record in records.by_id.values())
    if is_whole and not is_of_run:
        return limit_breaches(problem, state)
    return breaches_in(problem, records.by_id.values())


def answered_problem(
    builder: ProblemBuilder, scenario: Scenario, verdict: Record, records: StateRecords
) -> Problem:
    """The one that the state of this verdict belongs to."""
    problem = builder.build(scenario)
    stated = (verdict.get("gas") or {}).get("molarMass")
    is_simulated = "imbalances" in verdict
    if (
        is_simulated
        and problem.physics.needs_supplies
        and stated != problem.gas.record()["molarMass"]
    ):
        # There the mean gas is that of what the sources really supply.
        supplies = problem.network.outflows(State.of(records.by_id).flows)
        problem = builder.build(
            scenario, {name: supplies[name] for name in problem.physics.by_source}
        )
    return Problems.as_answered(problem, verdict)


class Verifier:
    def __init__(
        self,
        problems: Problems,
        states: States,
        tolerances: GivenTolerances,
        warn: Callable[[Notice], None],
    ) -> None:
        self._problems = problems
        self._states = states
        self._tolerances = tolerances
        self._warn = warn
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

    def findings(self, key: StateKey) -> Iterator[Record]:
        source, scenario = self._scenario_of(key)
        verdict = self._states.verdict_of(*key) or {}
        problems = self._problems
        records = self._states.read(key, problems.infrastructure_of(source).network)

        def problem_with(assumptions: Assumptions) -> Problem:
            builder = problems.builder_with(source, assumptions)
            return answered_problem(builder, scenario, verdict, records)

        yield from verified(
            problems.assumptions, verdict, problem_with, records, self._tolerances, self._warn
        )

    def _scenario_of(self, key: StateKey) -> tuple[Source, Scenario]:
        """Files move, so what the state says is taken as far as it tells scenarios apart."""
        file, name = key
        files = self._problems.files
        places = (os.path.abspath(file), os.path.basename(file)) if file else ()
        sources = next(filter(None, map(self._by_name.get, places)), None)
        sources = sources or (self._by_id.get(name, []) if name else files)
        if not sources and name and not file:  # a solution file names its nomination's file
            sources = [source for source in files if is_called(source.name, name)]
            if not sources and len(files) == 1 and "solution" in self._states.first_record(key):
                cause = (
                    f"the state is for the nomination {quoted(name)}, but is checked against this "
                    "one"
                )
                if files[0].doc == "net":
                    cause = (
                        "the state is checked against the net alone; add the scn file of the "
                        f"nomination {quoted(name)} to check its flows too"
                    )
                self._warn(Notice("other nomination", cause, files[0].name))
                sources = files
            name = None if sources else name
        found = [
            (source, scenario)
            for source in sources[:20]
            for scenario in self._problems.scenarios(source)
            if name in (None, scenario.id)
        ]
        if len(found) == 1:
            return found[0]
        state = "the state"
        if name:
            state += f" of scenario {quoted(name)}"
        if file:
            state += f" in {file}"
        cause = "belongs to no scenario among the inputs; add its scn file"
        if found:
            names = listed(dict.fromkeys(source.name for source in sources))
            cause = f"may belong to any of {names}; give only its own file"
        raise GaslibError(f"{state} {cause}", *self._states.first_record(key).get("readAt", ()))
