"""Forked worker processes with one task each. A crash or an overrun costs only that task.

The standard pools can hang when a worker is killed, and leave workers behind when their parent is.
Here each worker has a pipe of its own, and a closed pipe tells each side that the other has gone.
"""

import math
import os
import signal
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Ending(NamedTuple):
    #: What the task was submitted with.
    label: Any
    #: The last thing that the work yielded, or None.
    result: Any
    #: The traceback, if the work raised an exception.
    traceback: str | None = None
    #: How the process ended, if it did.
    death: str | None = None
    is_overdue: bool = False


def core_count() -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    return len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1


class Pool:
    def __init__(
        self,
        work: Callable[[Any], Iterable[Any]],
        size: int,
        *,
        seconds: float = math.inf,
        before_fork: Callable[[], None] = lambda: None,
        is_isolated: bool = False,
    ) -> None:
        """No task runs for more than `seconds`.

        An isolated worker keeps no file or socket of its parent, and what it prints is dropped.
        """
        self.size = size
        self._work = work
        self._seconds = seconds
        self._before_fork = before_fork
        self._is_isolated = is_isolated
        #: By connection, the id of its process.
        self._processes: dict[Any, int] = {}
        self._idle: list[Any] = []
        self._busy: dict[Any, Ending] = {}
        self.has_started = False

    @property
    def has_room(self) -> bool:
        return len(self._busy) < self.size

    def submit(self, label: Any, task: Any) -> None:
        """There must be room."""
        connection = self._idle.pop() if self._idle else self._start_worker()
        self._busy[connection] = Ending(label, None)
        try:
            connection.send(task)
        except OSError:  # it has died, which `collect` will find
            return

    def collect(self, timeout: float | None = None) -> Iterator[Ending]:
        """Waits for a message from any worker, and yields the tasks that have ended."""
        from multiprocessing.connection import wait

        ready: list[Any] = wait(list(self._busy), timeout)
        for connection in ready:
            try:
                field, value = connection.recv()
            except (EOFError, OSError):
                yield self._bury(connection)
                continue
            self._busy[connection] = self._busy[connection]._replace(**{field: value})
            if field == "traceback":  # which is the last message of each task
                self._idle.append(connection)
                yield self._busy.pop(connection)

    def close(self) -> None:
        for process in self._processes.values():
            os.kill(process, signal.SIGKILL)
        for connection, process in self._processes.items():
            os.waitpid(process, 0)
            connection.close()
        self._processes.clear()

    def _bury(self, connection: Any) -> Ending:
        connection.close()
        code = os.waitstatus_to_exitcode(os.waitpid(self._processes.pop(connection), 0)[1])
        death = f"was killed by signal {-code}" if code < 0 else f"ended with exit code {code}"
        return self._busy.pop(connection)._replace(death=death, is_overdue=code == -signal.SIGALRM)

    def _start_worker(self) -> Any:
        from multiprocessing.connection import Pipe

        if not self.has_started:
            self._before_fork()
        self.has_started = True
        ours, theirs = Pipe()
        with _stop_signals_held():
            process = os.fork()
            if not process:
                try:
                    self._prepare_worker(theirs, [ours, *self._processes])
                    self._serve(theirs)
                finally:
                    os._exit(0)
            self._processes[ours] = process
        theirs.close()
        return ours

    def _prepare_worker(self, arguments: Any, inherited: list[Any]) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL if number == signal.SIGTERM else signal.SIG_IGN)
        # The default action ends a solver deep in its own code, even if the parent has gone.
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
        for connection in inherited:
            connection.close()
        if self._is_isolated:
            # They are replaced and not closed, as objects of the parent still own their numbers.
            nowhere = os.open(os.devnull, os.O_RDWR)
            for descriptor in map(int, os.listdir("/dev/fd")):
                if descriptor not in (nowhere, arguments.fileno()):
                    os.dup2(nowhere, descriptor)

    def _serve(self, connection: Any) -> None:
        while True:
            task = connection.recv()
            failure = None
            signal.setitimer(signal.ITIMER_REAL, self._seconds if self._seconds < 1e8 else 0)
            try:
                for result in self._work(task):
                    connection.send(("result", result))
            except MemoryError:
                return
            except Exception:
                import traceback

                failure = traceback.format_exc()
            signal.setitimer(signal.ITIMER_REAL, 0)
            connection.send(("traceback", failure))


@contextmanager
def _stop_signals_held() -> Iterator[None]:
    """Until a new worker has its own handlers, and is known to whoever would stop it."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
