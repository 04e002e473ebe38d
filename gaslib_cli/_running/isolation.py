"""Runs each task in a process of its own, so that a crash or an overrun costs only that task."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import wait
from typing import Any, Generic, NamedTuple, TypeVar

from .._errors import GaslibError
from .workers import signals_held, take_worker_signals

_Label = TypeVar("_Label")


class Ended(NamedTuple):
    #: The last thing that the task yielded.
    result: Any
    is_overdue: bool
    #: What went wrong, if it did not come to its end.
    failure: str | None


class Isolation(Generic[_Label]):
    def __init__(self, size: int, seconds: float, on_wait: Callable[[], None]) -> None:
        """No task lives for more than `seconds`."""
        self._size, self._seconds, self._on_wait = size, seconds, on_wait
        self._running: dict[Any, tuple[_Label, Any]] = {}
        self._messages: dict[Any, dict[str, Any]] = {}

    def start(self, label: _Label, task: Callable[[], Iterable[Any]]) -> None:
        context = multiprocessing.get_context("fork")
        ours, theirs = context.Pipe(duplex=False)
        with signals_held():
            process = context.Process(
                target=_work, args=(task, theirs, [ours, *self._running], self._seconds)
            )
            process.start()
            self._running[ours], self._messages[ours] = (label, process), {}
        theirs.close()

    def make_room(self) -> Iterator[tuple[_Label, Ended]]:
        """The tasks that end, until another can start."""
        while len(self._running) >= self._size:
            yield from self._collect()

    def finish(self) -> Iterator[tuple[_Label, Ended]]:
        while self._running:
            yield from self._collect()

    def _collect(self) -> Iterator[tuple[_Label, Ended]]:
        self._on_wait()
        connections: list[Any] = wait(list(self._running), timeout=0.5)
        for connection in connections:
            try:
                self._messages[connection].update(connection.recv())
                continue
            except (EOFError, OSError):
                connection.close()
            (label, process), said = self._running.pop(connection), self._messages.pop(connection)
            process.join()
            code = process.exitcode
            process.close()
            how = f"signal {-code}" if code < 0 else f"exit code {code}"
            failure = said.get("failure") or (f"its process ended with {how}" if code else None)
            yield label, Ended(said.get("result"), code == -signal.SIGALRM, failure)

    def close(self) -> None:
        for connection, (_, process) in self._running.items():
            process.kill()
            process.join()
            connection.close()


def _work(
    task: Callable[[], Iterable[Any]], connection: Any, inherited: list[Any], seconds: float
) -> None:
    take_worker_signals()
    # The default action ends a solver that is deep in its own code, even if the parent has gone.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8))
    for other in inherited:
        other.close()
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for descriptor in (1, 2):  # solvers print past their own settings
        os.dup2(nowhere, descriptor)
    try:
        for result in task():
            connection.send({"result": result})
    except GaslibError as error:
        connection.send({"result": error})
    except Exception as error:
        connection.send({"failure": f"{type(error).__name__}: {error}"})
    os._exit(0)
