"""One scenario as a task for another process, which may be on another machine.

A task holds only plain records. All scenarios of a net share one `NetTask`.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import orjson

from .._errors import GaslibError, Notice
from .._instance.instance import Instance, network_of, no_scenarios
from .._instance.pickling import unpacked_scenario
from .._instance.scenario import Scenario, nomination_of
from .._physics.problem import Assumptions
from .._physics.problem_builder import ProblemBuilder
from .._proofs.prover import Provers
from .._records import Record
from .._records.verdicts import UNDECIDED
from .deadline import Deadline
from .digests import net_digest
from .program import Array
from .verdicts import Solver, out_of_time
from .warm_starts import Point, WarmStart


class Question(NamedTuple):
    """What is asked of every scenario of a batch."""

    assumptions: Assumptions
    objective: str | None
    seconds: float
    with_states: bool
    is_status_only: bool


class NetTask(NamedTuple):
    """All that the scenarios of one net share."""

    digest: str
    instance: Instance
    question: Question

    @classmethod
    def of(cls, instance: Instance, question: Question) -> "NetTask":
        digest = net_digest(
            instance, question.assumptions, question.objective, question.is_status_only
        )
        return cls(digest, replace(instance, _scenarios=no_scenarios), question)


class ScenarioTask(NamedTuple):
    #: The header and the entries, as JSON.
    records: bytes
    warm_starts: list[Point]


class Answer(NamedTuple):
    verdict: Record
    #: Its `state` and `machine` records as JSON Lines, if those are wanted.
    state: bytes = b""
    warm_start: WarmStart | None = None
    notices: tuple[Notice, ...] = ()


def supply_profile(scenario: Scenario) -> Array:
    """What enters at each source and sink, to tell which scenarios are alike."""
    nomination = nomination_of(scenario)
    assert nomination.network is not None
    stated = nomination.supplies()
    supplies = [stated.get(name, (0, 0)) for name in nomination.network.boundary]
    return np.array(supplies, dtype=float).reshape(-1, 2).clip(-1e9, 1e9).mean(axis=1)


class NetSolver:
    """Answers the tasks of one net. The work on its graph is done once."""

    def __init__(self, net: NetTask) -> None:
        instance, self._question = net.instance, net.question
        assumptions = self._question.assumptions
        self.notices: list[Notice] = []
        self.builder = ProblemBuilder(instance, assumptions, self.notices.append)
        provers = Provers(
            network_of(instance), instance.decision_groups, always_bypass=assumptions.always_bypass
        )
        provers.of_net().prepare()
        self._solver = Solver(
            instance, provers, net.question.objective, net.question.is_status_only
        )

    def answers(self, task: ScenarioTask) -> Iterator[Answer | GaslibError]:
        """The last one counts. The first is there for the case that the process is stopped."""
        try:
            yield from self._answers(task)
        except GaslibError as error:
            yield error

    def _answers(self, task: ScenarioTask) -> Iterator[Answer]:
        _, objective, seconds, with_states, _ = self._question
        scenario = unpacked_scenario(task.records, network_of(self._solver.instance))
        self.notices.clear()
        problem = self.builder.build(scenario)
        notices, deadline = tuple(self.notices), Deadline(seconds)
        timed_out = out_of_time(seconds).record(problem, seconds, objective)
        yield Answer(timed_out | {"timeLimit": seconds}, notices=notices)
        answer = verdict = None
        for verdict in self._solver.verdicts(problem, deadline, task.warm_starts):
            record = verdict.record(problem, deadline.elapsed, objective)
            is_open = objective and not record["objective"]["optimal"] and verdict.found
            if seconds < np.inf and (verdict.status == UNDECIDED or is_open):
                record["timeLimit"] = seconds
            lines = verdict.state_records(problem) if with_states else []
            state = b"".join(orjson.dumps(each, option=orjson.OPT_APPEND_NEWLINE) for each in lines)
            yield (answer := Answer(record, state, None, notices))
        if answer and verdict:
            answer.verdict["seconds"] = round(deadline.elapsed, 3)
            if verdict.found and not objective:
                found = verdict.found
                start = WarmStart(supply_profile(scenario), found.running_stations, found.point)
                answer = answer._replace(warm_start=start)
            yield answer
