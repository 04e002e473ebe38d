"""Where the tasks of solve run: in processes on this machine. `cluster` has the other choice."""

from collections.abc import Iterator
from typing import Any, Protocol

from ..._solvers.deciding.tasks import NetSolver, NetTask, ScenarioTask
from ..running.pool import Ending, Pool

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
