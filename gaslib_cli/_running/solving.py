"""A batch of scenarios for the solver: on all cores, in order, and resumable."""

import hashlib
from array import array
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import NamedTuple

from .._errors import GaslibError
from .._instance.instance import network_of
from .._loading.problems import Problems
from .._physics.posing import Poser
from .._physics.problem import Problem
from .._proofs.prover import Provers
from .._records import Record
from .._records.verdicts import UNDECIDED
from .._solving.experience import Experience
from .._solving.verdicts import Verdict, undecided, verdicts
from .._version import VERSION
from .._writing.json_lines import json_line, json_lines
from .isolation import Ended, Isolation
from .journal import Journal
from .run import Run
from .workers import core_count

#: A solver that has not stopped by itself is ended after this share of its time, and these seconds.
_GRACE = 1.1, 2.0


class Solved(NamedTuple):
    verdict: Record
    #: Its state as JSON Lines, if that is wanted.
    state: bytes


class _Net(NamedTuple):
    provers: Provers
    experience: Experience
    digest: bytes


@dataclass
class _Task:
    problem: Problem | None
    net: _Net
    digest: str
    is_done: bool = False
    solved: Solved | None = None


class Solving:
    def __init__(
        self, run: Run, seconds: float, journal: Journal | None, *, with_states: bool
    ) -> None:
        self._run, self._seconds, self._journal, self._with_states = (
            run,
            seconds,
            journal,
            with_states,
        )
        self._net = lru_cache(2)(_net_of)
        #: In the order of the inputs. Those that are done wait for the ones before them.
        self._tasks: deque[_Task] = deque()
        self.resumed = 0

    def results(self, problems: Problems) -> Generator[Solved, None, None]:
        run, size = self._run, self._run.shared.jobs or core_count()
        run.messages.expect(len(problems.files), "scenario")
        most = _GRACE[0] * self._seconds + _GRACE[1]
        with closing(Isolation[_Task](size, most, run.messages.progress)) as processes:
            for poser, problem in self._posed(problems):
                net = self._net(poser)
                task = _Task(problem, net, _digest(net, problem))
                self._tasks.append(task)
                if not self._resume(task, problem):
                    net.provers.of(problem.scenario).prepare()
                    yield from self._ended(processes.make_room())
                    guesses = net.experience.guesses(problem)
                    processes.start(
                        task, partial(verdicts, problem, net.provers, guesses, self._seconds)
                    )
                yield from self._in_order()
            yield from self._ended(processes.finish())

    def _posed(self, problems: Problems) -> Iterator[tuple[Poser, Problem]]:
        for source in problems.files:
            try:
                yield from [(problems.poser_of(source), each) for each in problems.of(source)]
            except GaslibError as error:
                self._run.tell(error)

    def _resume(self, task: _Task, problem: Problem) -> bool:
        size = (len(problem.pressures) + len(problem.links)) * self._with_states
        found = self._journal and self._journal.find(task.digest, self._seconds, size)
        if found:
            self.resumed += 1
            self._finish(task, Solved(*found))
        return bool(found)

    def _ended(self, endings: Iterable[tuple[_Task, Ended]]) -> Iterator[Solved]:
        for task, ended in endings:
            if isinstance(ended.result, GaslibError):
                self._run.tell(ended.result)
                self._finish(task, None)
            else:
                self._finish(task, self._solved(task, ended))
            yield from self._in_order()

    def _solved(self, task: _Task, ended: Ended) -> Solved:
        problem, verdict = task.problem, ended.result
        assert problem is not None
        has_crashed = verdict is None and not ended.is_overdue
        if has_crashed:
            verdict = Verdict(UNDECIDED, f"the solver failed: {ended.failure}")
        verdict = verdict or undecided(self._seconds)
        if verdict.guess:
            task.net.experience.add(problem, verdict.guess)
        record = verdict.record(problem) | {"digest": task.digest}
        if verdict.status == UNDECIDED and not has_crashed:
            record["timeLimit"] = self._seconds
        state = verdict.state.records(problem) if verdict.state and self._with_states else ()
        solved = Solved(record, b"".join(json_lines(state)))
        if self._journal:
            self._journal.add(json_line(record) + solved.state)
        return solved

    def _finish(self, task: _Task, solved: Solved | None) -> None:
        task.problem, task.is_done, task.solved = None, True, solved
        self._run.messages.advance()

    def _in_order(self) -> Iterator[Solved]:
        while self._tasks and self._tasks[0].is_done:
            if solved := self._tasks.popleft().solved:
                yield solved


def _net_of(poser: Poser) -> _Net:
    instance, assumptions = poser.instance, poser.assumptions
    parts = instance.nodes, instance.arcs, instance.stations, instance.decision_groups
    provers = Provers(
        network_of(instance), instance.decision_groups, always_bypass=assumptions.always_bypass
    )
    return _Net(
        provers, Experience(), hashlib.sha256(repr((VERSION, assumptions, parts)).encode()).digest()
    )


def _digest(net: _Net, problem: Problem) -> str:
    """Changes with anything that the verdict depends on or says."""
    scenario = problem.scenario
    own = scenario, scenario.set_pressures, scenario.ambient_temperatures, problem.gas
    ranges = problem.supplies, problem.pressures, problem.z_ranges
    numbers = array("d", [end for each in ranges for ends in each.values() for end in ends])
    return hashlib.sha256(net.digest + repr(own).encode() + numbers.tobytes()).hexdigest()[:24]
