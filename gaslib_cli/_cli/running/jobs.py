"""Runs a job for each source, on several cores and in order. One bad file stops no batch."""

import gc
import math
import os
import signal
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple, TypeVar

from ..._errors import GaslibError, Notice
from ..._files.inputs.source import Source
from .messages import Messages, Outcome

# Forked worker processes with one task each. A crash or an overrun costs only that task.
#
# The standard pools can hang when a worker is killed, and leave workers behind when their parent
# is. Here each worker has a pipe of its own, and a closed pipe tells each side that the other has
# gone.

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


# Runs a job over many sources on several cores, with results in the order of the sources.

Job = Callable[[Source], Iterable[Any]]

_TASK_BYTES = 1 << 20
_LEAST_FILE_BYTES = 16 << 10
#: Less than this is done before workers would have started.
_SMALL_BATCH_BYTES = 1 << 20


def run_in_order(
    job: Job,
    sources: Iterable[Source],
    jobs: int,
    before_fork: Callable[[], None],
    least_bytes: int = 0,
) -> Generator[Any, None, None]:
    """With `jobs` 0, the start of the batch runs here and the rest on all cores."""
    ordered = _OrderedPool(job, jobs or core_count(), before_fork)
    in_process = 0 if jobs else _SMALL_BATCH_BYTES
    task: list[Source] = []
    weight = 0
    try:
        for source in sources:
            size = max(source.size, least_bytes, _LEAST_FILE_BYTES)
            if ordered.pool.size > 1 and source.is_portable and in_process <= 0:
                task.append(source)
                weight += size
                if weight >= _TASK_BYTES:
                    yield from ordered.submit(task)
                    task = []
                    weight = 0
                continue
            yield from ordered.finish(task)
            task = []
            weight = 0
            in_process -= size
            yield from job(source)
        yield from ordered.finish(task)
    finally:
        ordered.pool.close()


class _OrderedPool:
    def __init__(self, job: Job, size: int, before_fork: Callable[[], None]) -> None:
        def work(task: list[Source]) -> Iterator[list[Any]]:
            yield [item for source in task for item in job(source)]

        self._job = job
        self.pool = Pool(work, size, before_fork=before_fork)
        #: For each task in order, a list that gets its results once they are in.
        self._results: deque[list[list[Any]]] = deque()

    def submit(self, task: list[Source]) -> Iterator[Any]:
        # Finished results wait for a slow one before them, but only a few.
        while len(self._results) > 2 * self.pool.size:
            self._collect()
            yield from self._ready()
        while not self.pool.has_room:
            self._collect()
        self._results.append([])
        self.pool.submit(self._results[-1], task)
        yield from self._ready()

    def finish(self, task: list[Source]) -> Iterator[Any]:
        if task and self.pool.has_started:
            yield from self.submit(task)
        else:
            for source in task:
                yield from self._job(source)
        while self._results:
            self._collect()
            yield from self._ready()

    def _ready(self) -> Iterator[Any]:
        while self._results and self._results[0]:
            yield from self._results.popleft()[0]

    def _collect(self) -> None:
        for ending in self.pool.collect():
            if ending.death:
                raise GaslibError(
                    f"a worker process {ending.death}; if memory ran out, try --jobs 1"
                )
            if ending.traceback:
                raise RuntimeError(f"in a worker: {ending.traceback}")
            ending.label.append(ending.result)


# Runs a job for each source, so that one bad file stops no batch and messages keep their place.

_Result = TypeVar("_Result")
#: A slow job on any file takes about as long as a quick one on so many bytes.
_SLOW_WEIGHT = 1 << 19

#: In bytes of input. Even a small file leaves a parser behind.
_MOST_UNCOLLECTED, _LEAST_SIZE = 100_000, 20_000


class Done(NamedTuple):
    """Follows the results of each source."""

    doc: str | None
    is_sound: bool


class Jobs:
    def __init__(self, processes: int, outcome: Outcome, messages: Messages) -> None:
        self._processes = processes
        self._outcome = outcome
        self._messages = messages
        self._uncollected = 0
        self._told: list[Notice | GaslibError] | None = None
        self._file_types: set[str | None] = set()
        self._preparations: list[Callable[[], None]] = []
        self._cleanup = ExitStack()

    def close(self) -> None:
        self._told = None
        self._cleanup.close()

    def before_fork(self, prepare: Callable[[], None]) -> None:
        """For work that each worker would otherwise do again."""
        self._preparations.append(prepare)

    def tell(self, message: Notice | GaslibError) -> None:
        """Within a job, the message travels with its results."""
        if self._told is None:
            self._outcome.tell(message)
        else:
            self._told.append(message)

    def _guarded(self, job: Callable[[Source], Iterable[Any]], source: Source) -> Iterator[Any]:
        if self._uncollected > _MOST_UNCOLLECTED:
            gc.collect(1)  # lxml's parsers are in cycles, and hold memory that Python does not see
            self._uncollected = 0
        self._uncollected += max(source.size or _MOST_UNCOLLECTED + 1, _LEAST_SIZE)
        told: list[Notice | GaslibError] = []
        self._told = told
        try:
            for item in job(source):
                self._told = None
                yield item
                self._told = told
        except GaslibError as error:
            told.append(error)
        except MemoryError:
            told.append(GaslibError("out of memory", source.name))
        self._told = None
        yield from told
        yield Done(source.doc, not any(isinstance(each, GaslibError) for each in told))

    def _prepare(self) -> None:
        for prepare in self._preparations:
            prepare()

    def results(
        self,
        job: Callable[[Source], Iterable[_Result]],
        sources: Iterable[Source],
        *,
        is_slow: bool = False,
    ) -> Iterator[_Result | Done]:
        """`is_slow` says that even a small file is worth a worker's while."""
        items = run_in_order(
            lambda source: self._guarded(job, source),
            sources,
            self._processes,
            self._prepare,
            _SLOW_WEIGHT * is_slow,
        )
        self._cleanup.callback(items.close)
        for item in items:
            if isinstance(item, Notice | GaslibError):
                self.tell(item)
                continue
            if isinstance(item, Done):
                self._file_types.add(item.doc)
                self._messages.advance()
            yield item

    def run(
        self, job: Callable[[Source], Iterable[_Result]], sources: Iterable[Source]
    ) -> Iterator[_Result]:
        return (item for item in self.results(job, sources) if not isinstance(item, Done))

    def require(self, *docs: str) -> None:
        """After a run: a check that found nothing to check has not passed."""
        if not self._outcome.failures and self._file_types.isdisjoint((*docs, None)):
            raise GaslibError(f"the input has no {' or '.join(docs)} file")
