"""One scenario as a task for another process, which may be on another machine.

A task holds only plain records. All scenarios of a net share one `NetTask`.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import orjson

from ..._data.instance.building.scenario_builder import unpacked_scenario
from ..._data.instance.infrastructure import Infrastructure
from ..._data.instance.scenario import Scenario, nomination_of
from ..._data.records import Record
from ..._data.records.results import UNDECIDED
from ..._errors import BadOptions, GaslibError, Notice, quoted
from ..._physics.problems.assumptions import FUEL, Assumptions
from ..._physics.problems.machine_equations import fuel_is_unknown
from ..._physics.problems.problem_builder import ProblemBuilder
from ..._physics.proofs.prover import Provers
from ..._physics.states.range_of_validity import require_gas
from ..condensing.condensed_net import Point
from ..deadline import Deadline
from ..programs.program import Array
from ..search.warm_starts import WarmStart
from .digests import net_digest
from .gas_limits import within_gas_limits
from .solver import Solver
from .verdict import Verdict

_USUAL_SECONDS = 60


class Question(NamedTuple):
    """What is asked of every scenario of a batch."""

    assumptions: Assumptions
    objective: str | None
    #: In seconds, if the user has given one.
    time_limit: float | None
    with_states: bool
    is_status_only: bool

    @property
    def seconds(self) -> float:
        return _USUAL_SECONDS if self.time_limit is None else self.time_limit

    def checked(self) -> "Question":
        if not self.seconds > 0:
            raise BadOptions("`time_limit` must be positive")
        if self.is_status_only and self.objective:
            raise BadOptions("`status_only` cannot be combined with `minimize` or `maximize`")
        return self


class NetTask(NamedTuple):
    """All that the scenarios of one net share."""

    digest: str
    infrastructure: Infrastructure
    question: Question

    @classmethod
    def of(cls, infrastructure: Infrastructure, question: Question) -> "NetTask":
        digest = net_digest(
            infrastructure, question.assumptions, question.objective, question.is_status_only
        )
        return cls(digest, infrastructure, question)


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
    """Answers the scenarios of one net. The work on its graph is done once."""

    def __init__(self, infrastructure: Infrastructure, question: Question) -> None:
        self._question = question
        assumptions = question.assumptions
        self.notices: list[Notice] = []
        self.builder = ProblemBuilder(infrastructure, assumptions, self.notices.append)
        for limit in self.builder.limits:
            if not limit.is_on_gas:
                raise BadOptions(
                    f"`limit` {quoted(limit.text)}: solve takes only limits on the gas; check "
                    f"{limit.field} with simulate or verify"
                )
        provers = Provers.under(infrastructure, assumptions.for_net(infrastructure.network))
        provers.of_net().prepare()
        uses_all_time = question.time_limit is not None
        self._solver = Solver(
            infrastructure, provers, question.objective, question.is_status_only, uses_all_time
        )

    def work_on(self, task: ScenarioTask) -> Iterator[Answer | GaslibError]:
        try:
            scenario = unpacked_scenario(task.records, self.builder.infrastructure.network)
            yield from self.answers(scenario, task.warm_starts)
        except GaslibError as error:
            yield error

    def answers(self, scenario: Scenario, warm_starts: Sequence[Point] = ()) -> Iterator[Answer]:
        """The last one counts. The first is there for the case that the process is stopped."""
        _, objective, _, with_states, _ = self._question
        seconds = self._question.seconds
        self.notices.clear()
        problem = self.builder.build(scenario)
        require_gas(
            problem,
            lambda: {name: high for name, (_, high) in problem.pressures.items()},
            "if it stays a gas, keep each pressureMax below that",
        )
        notices = tuple(self.notices)
        deadline = Deadline(seconds)
        if objective == FUEL:
            for model in problem.arcs.values():
                if any(mode.stages and not mode.machine_conditions for mode in model.modes):
                    raise fuel_is_unknown(model.arc)
        timed_out = Verdict.out_of_time(seconds).record(problem, seconds, objective)
        yield Answer(timed_out | {"timeLimit": seconds}, notices=notices)
        answer = verdict = None
        verdicts = self._solver.verdicts(problem, deadline, warm_starts)
        for verdict in (
            within_gas_limits(problem, verdicts, deadline) if problem.limits else verdicts
        ):
            record = verdict.record(problem, deadline.elapsed, objective)
            is_open = objective and not record["objective"]["optimal"] and verdict.found
            if seconds < np.inf and (verdict.status == UNDECIDED or is_open):
                record["timeLimit"] = seconds
            lines = verdict.state_records(problem) if with_states else []
            state = b"".join(orjson.dumps(line, option=orjson.OPT_APPEND_NEWLINE) for line in lines)
            answer = Answer(record, state, None, notices)
            yield answer
        if answer and verdict:
            answer.verdict["seconds"] = round(deadline.elapsed, 3)
            if verdict.found and not objective:
                found = verdict.found
                start = WarmStart(supply_profile(scenario), found.running_stations, found.point)
                answer = answer._replace(warm_start=start)
            yield answer
