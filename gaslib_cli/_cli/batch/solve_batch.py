"""A batch of scenarios for the solver: on all cores or on a cluster, in order, and resumable."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from ..._api.loading.problems import Problems
from ..._data.instance.infrastructure import Infrastructure
from ..._data.instance.instance_builder import packed_records
from ..._data.instance.scenario import Scenario
from ..._data.records import Record
from ..._errors import GaslibError
from ..._solvers.deciding.tasks import (
    Answer,
    NetSolver,
    NetTask,
    Question,
    ScenarioTask,
    scenario_digest,
    supply_profile,
)
from ..._solvers.search.heuristics import WarmStarts
from ..running.jobs import Ending, Pool
from ..running.run import Run
from .journal import Journal

#: A solver that has not stopped by itself is ended after this share of its time, and these seconds.
GRACE = 1.1, 3.0


class SolverPool(Protocol):
    @property
    def has_room(self) -> bool: ...

    def add_net(self, net: NetTask, solver: NetSolver) -> None:
        """All tasks of the net before it must have ended."""

    def submit(self, label: Any, task: ScenarioTask) -> None: ...

    def collect(self, timeout: float | None) -> Iterator[Ending]: ...

    def close(self) -> None: ...


class LocalPool:
    """Its workers are forked anew for each net, so they get the net without any copying."""

    def __init__(self, size: int) -> None:
        self._pool = Pool(lambda _task: (), size)

    @property
    def has_room(self) -> bool:
        return self._pool.has_room

    def add_net(self, net: NetTask, solver: NetSolver) -> None:
        self._pool.close()
        seconds = GRACE[0] * net.question.seconds + GRACE[1]
        self._pool = Pool(solver.work_on, self._pool.size, seconds=seconds, is_isolated=True)

    def submit(self, label: Any, task: ScenarioTask) -> None:
        self._pool.submit(label, task)

    def collect(self, timeout: float | None) -> Iterator[Ending]:
        return self._pool.collect(timeout)

    def close(self) -> None:
        self._pool.close()


# A batch of scenarios for the solver: on all cores or on a cluster, in order, and resumable.

_SECONDS_BETWEEN_LOOKS = 0.5


class Solved(NamedTuple):
    verdict: Record
    #: Its state as JSON Lines, if that is wanted.
    state: bytes


@dataclass
class _BatchEntry:
    """One scenario of the batch."""

    #: Its number among the scenarios of its net.
    number: int
    digest: str
    scenario: Scenario | None
    is_done: bool = False
    solved: Solved | None = None


class Solving:
    def __init__(
        self, run: Run, question: Question, pool: SolverPool, journal: Journal | None
    ) -> None:
        self._run = run
        self._question = question
        self._pool = pool
        self._journal = journal
        #: In the order of the inputs. Those that are done wait for the ones before them.
        self._entries: deque[_BatchEntry] = deque()
        self._warm_starts = WarmStarts()
        self.resumed = 0

    def results(self, problems: Problems) -> Iterator[Solved]:
        self._run.messages.expect(len(problems.files), "scenario")
        current = None
        number = 0
        for infrastructure, scenario in self._scenarios(problems):
            if infrastructure is not current:
                while self._entries:
                    yield from self._wait()
                try:
                    net = NetTask.of(infrastructure, self._question)
                    solver = NetSolver(net.infrastructure, net.question)
                except GaslibError as error:
                    self._run.tell(error)
                    continue
                for notice in solver.notices:
                    self._run.tell(notice)
                self._pool.add_net(net, solver)
                current = infrastructure
                number = 0
                self._warm_starts = WarmStarts()
            records = packed_records(scenario)
            digest = scenario_digest(net.digest, records, solver.builder, scenario)
            entry = _BatchEntry(number, digest, scenario)
            number += 1
            if not self._resume(entry, scenario, solver):
                usable = WarmStarts.usable(entry.number)
                while not self._pool.has_room or (
                    self._entries and self._entries[0].number < usable
                ):
                    yield from self._wait()
                starts = self._warm_starts.for_scenario(entry.number, supply_profile(scenario))
                self._pool.submit(entry, ScenarioTask(records, starts))
            self._entries.append(entry)
            yield from self._in_order()
        while self._entries:
            yield from self._wait()

    def _scenarios(self, problems: Problems) -> Iterator[tuple[Infrastructure, Scenario]]:
        for source in problems.files:
            try:
                infrastructure = problems.infrastructure_of(source)
                yield from [(infrastructure, scenario) for scenario in problems.scenarios(source)]
            except GaslibError as error:
                self._run.tell(error)

    def _resume(self, entry: _BatchEntry, scenario: Scenario, solver: NetSolver) -> bool:
        journal = self._journal
        question = self._question
        if journal is None:
            return False
        network = solver.builder.infrastructure.network
        size = len(network.nodes) + len(network.arcs) if question.with_states else 0
        found = journal.find(entry.digest, question.seconds, size)
        if found and question.time_limit and (found[0].get("objective") or {}).get("stalled"):
            return False
        if found:
            self.resumed += 1
            verdict, state = found
            if "gas" not in verdict:
                verdict = verdict | {"gas": solver.builder.gas(scenario).record()}
            self._finish(entry, Solved(verdict, state))
        return bool(found)

    def _wait(self) -> Iterator[Solved]:
        self._run.messages.progress()
        for ending in self._pool.collect(_SECONDS_BETWEEN_LOOKS):
            self._finish(ending.label, self._solved(ending))
        yield from self._in_order()

    def _solved(self, ending: Ending) -> Solved | None:
        entry = ending.label
        answer = ending.result
        failure = None if ending.is_overdue else ending.death and f"its process {ending.death}"
        failure = ending.traceback.splitlines()[-1] if ending.traceback else failure
        if not isinstance(answer, Answer):
            cause = f"the solver failed: {failure or 'it did not start in time'}"
            self._run.tell(answer or entry.scenario.error(cause))
            return None
        for notice in answer.notices:
            self._run.tell(notice)
        if answer.warm_start:
            self._warm_starts.add(entry.number, answer.warm_start)
        verdict = answer.verdict | {"digest": entry.digest}
        if failure and verdict.pop("timeLimit", None) and verdict["status"] == "undecided":
            verdict["reason"] = f"The solver failed: {failure}."
        if self._journal:
            self._journal.add(verdict, answer.state)
        return Solved(verdict, answer.state)

    def _finish(self, entry: _BatchEntry, solved: Solved | None) -> None:
        entry.scenario = None
        entry.is_done = True
        entry.solved = solved
        self._run.messages.advance()

    def _in_order(self) -> Iterator[Solved]:
        while self._entries and self._entries[0].is_done:
            if solved := self._entries.popleft().solved:
                yield solved
