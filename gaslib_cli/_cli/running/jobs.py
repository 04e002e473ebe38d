"""Runs a job for each source, so that one bad file stops no batch and messages keep their place."""

import gc
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from typing import Any, NamedTuple, TypeVar

from ..._errors import GaslibError, Notice
from ..._files.inputs.source import Source
from .in_order import run_in_order
from .messages import Messages
from .outcome import Outcome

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
