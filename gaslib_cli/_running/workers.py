"""Runs a job over many sources on several cores, with results in the order of the sources."""

import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from .._errors import GaslibError
from .._inputs.source import Source

Job = Callable[[Source], Iterable[Any]]

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_TASK_BYTES = 1 << 20
_LEAST_FILE_BYTES = 16 << 10
#: Less than this is done before workers would have started.
_SMALL_BATCH_BYTES = 1 << 20


def core_count() -> int:
    has_affinity = hasattr(os, "sched_getaffinity")
    return len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1


def run_in_order(
    job: Job,
    sources: Iterable[Source],
    jobs: int,
    before_fork: Callable[[], None],
    least_bytes: int = 0,
) -> Generator[Any, None, None]:
    """With `jobs` 0, the start of the batch runs here and the rest on all cores."""
    pool = _Pool(job, jobs or core_count(), before_fork)
    in_process = 0 if jobs else _SMALL_BATCH_BYTES
    task: list[Source] = []
    weight = 0
    try:
        for source in sources:
            size = max(source.size, least_bytes, _LEAST_FILE_BYTES)
            if pool.size > 1 and source.is_portable and in_process <= 0:
                task.append(source)
                weight += size
                if weight >= _TASK_BYTES:
                    yield from pool.submit(task)
                    task, weight = [], 0
                continue
            yield from pool.finish(task)
            task, weight = [], 0
            in_process -= size
            yield from job(source)
        yield from pool.finish(task)
    finally:
        pool.stop()


class _Pool:
    """Forked workers with one task each, so that neither side of a pipe waits for the other.

    The standard pools can hang when a worker is killed, and leave workers behind when their
    parent is. Here a closed pipe tells each side that the other has gone.
    """

    def __init__(self, job: Job, size: int, before_fork: Callable[[], None]) -> None:
        self.size = size
        self._job = job
        self._before_fork = before_fork
        self._processes: dict[Any, Any] = {}
        self._idle: list[Any] = []
        #: For each task in order, a list that gets its results once they are in.
        self._results: deque[list[list[Any]]] = deque()
        self._busy: dict[Any, list[list[Any]]] = {}

    def submit(self, task: list[Source]) -> Iterator[Any]:
        # Finished results wait for a slow one before them, but only a few.
        while len(self._results) > 2 * self.size:
            self._collect()
            yield from self._ready()
        if not self._idle and len(self._processes) < self.size:
            self._start_worker()
        while not self._idle:
            self._collect()
        connection = self._idle.pop()
        try:
            connection.send(task)
        except OSError:
            raise self._lost(connection) from None
        self._busy[connection] = []
        self._results.append(self._busy[connection])
        yield from self._ready()

    def finish(self, task: list[Source]) -> Iterator[Any]:
        if task and not self._processes:
            for source in task:
                yield from self._job(source)
        elif task:
            yield from self.submit(task)
        while self._results:
            self._collect()
            yield from self._ready()

    def _ready(self) -> Iterator[Any]:
        while self._results and self._results[0]:
            yield from self._results.popleft()[0]

    def _collect(self) -> None:
        from multiprocessing.connection import wait

        connections: list[Any] = wait(list(self._busy))
        for connection in connections:
            try:
                results = connection.recv()
            except (EOFError, OSError):
                raise self._lost(connection) from None
            if isinstance(results, str):
                raise RuntimeError(f"in a worker: {results}")
            self._busy.pop(connection).append(results)
            self._idle.append(connection)

    def _lost(self, connection: Any) -> GaslibError:
        process = self._processes[connection]
        process.join(1)
        how = f" by signal {-process.exitcode}" if (process.exitcode or 0) < 0 else ""
        return GaslibError(f"a worker process was killed{how}; if memory ran out, try --jobs 1")

    def _start_worker(self) -> None:
        import multiprocessing

        if not self._processes:
            self._before_fork()
        context = multiprocessing.get_context("fork")
        ours, theirs = context.Pipe()
        inherited = [ours, *self._processes]
        with signals_held():
            process = context.Process(target=_work, args=(self._job, theirs, inherited))
            process.start()
            self._processes[ours] = process
        theirs.close()
        self._idle.append(ours)

    def stop(self) -> None:
        for process in self._processes.values():
            process.kill()
        for connection, process in self._processes.items():
            process.join()
            connection.close()


@contextmanager
def signals_held() -> Iterator[None]:
    """Until a new worker has its own handlers, and is known to whoever would stop it."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def take_worker_signals() -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL if number == signal.SIGTERM else signal.SIG_IGN)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)


def _work(job: Job, connection: Any, inherited: list[Any]) -> None:
    take_worker_signals()
    for other in inherited:
        other.close()
    try:
        while True:
            task = connection.recv()
            try:
                results: list[Any] | str = [item for source in task for item in job(source)]
            except Exception:
                import traceback

                results = traceback.format_exc()
            connection.send(results)
    except (EOFError, OSError, MemoryError):
        return
