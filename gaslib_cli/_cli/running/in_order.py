"""Runs a job over many sources on several cores, with results in the order of the sources."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any

from ..._errors import GaslibError
from ..._files.inputs.source import Source
from .pool import Pool, core_count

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
