"""Runs the tasks of solve on an existing Dask cluster. This needs the cluster extra.

A task is an expression for `eval`, with plain bytes as its arguments. So the scheduler needs no
gaslib, nothing has to be installed on the workers or taken off them, and a worker with another
version says so. Dask itself runs a task again if its worker dies.
"""

import inspect
import logging
import math
import pickle
import queue
import time
import uuid
import zlib
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import chain
from typing import Any

from distributed import Client, KilledWorker

from ..._errors import GaslibError, reason
from ..._solvers.deciding.tasks import NetSolver, NetTask, ScenarioTask
from ..._version import VERSION
from ..running.jobs import Ending
from . import cluster_worker

_CONNECT_SECONDS = 5

_EXPRESSION = (
    f"theirs if (theirs := __import__('gaslib_cli').__version__) != {VERSION!r} else "
    f"__import__({cluster_worker.__name__!r}, fromlist=['solve']).solve(net, task)"
)
#: So many tasks wait at the scheduler, for workers that join and for a cluster that can grow.
_QUEUED, _QUEUED_BYTES = 256, 64 << 20
#: A worker that has not been heard of for so many seconds loses its tasks.
_SILENT_SECONDS = 15


class ClusterPool:
    def __init__(self, address: str) -> None:
        logging.disable()  # Dask would print tracebacks of its own
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise GaslibError(
                f"cannot reach a Dask scheduler at {address} ({reason(error)}); start one with "
                "'dask scheduler', and give the address that it prints"
            ) from None
        self._net = b""
        #: By future, its label and its task.
        self._running: dict[Any, tuple[Any, bytes]] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads = self._bytes = 0
        #: None while all workers answer.
        self._answering: list[str] | None = None
        self._last_look = -math.inf
        self._look_at_workers()

    @property
    def has_workers(self) -> bool:
        return self._threads > 0

    @property
    def has_room(self) -> bool:
        waiting = len(self._running) - 2 * self._threads
        return waiting < 0 or (waiting < _QUEUED and self._bytes < _QUEUED_BYTES)

    def add_net(self, net: NetTask, solver: NetSolver) -> None:
        self._net = zlib.compress(pickle.dumps(net))

    def submit(self, label: Any, task: ScenarioTask) -> None:
        self._send(label, zlib.compress(pickle.dumps(task), 1))

    def _send(self, label: Any, task: bytes) -> None:
        arguments = {"net": self._net, "task": task}
        key = f"gaslib-{uuid.uuid4().hex}"
        with self._connected():
            future = self._client.submit(
                eval, _EXPRESSION, arguments, key=key, retries=0, workers=self._answering
            )
        self._running[future] = label, task
        self._bytes += len(self._net) + len(task)
        future.add_done_callback(self._ended.put)

    def _forget(self, future: Any) -> tuple[Any, bytes]:
        label, task = self._running.pop(future)
        self._bytes -= len(self._net) + len(task)
        return label, task

    def collect(self, timeout: float | None) -> Iterator[Ending]:
        try:
            future = self._ended.get(timeout=timeout)
        except queue.Empty:
            future = None
        if self._client.status != "running":
            raise self._lost()
        self._look_at_workers()
        if future in self._running:
            yield from self._ending(future)

    def _ending(self, future: Any) -> Iterator[Ending]:
        label, task = self._forget(future)
        try:
            result = future.result(timeout=_SILENT_SECONDS)
        except KilledWorker:
            yield Ending(label, None, death="took down several workers")
            return
        except TimeoutError:  # its worker has stopped since
            self._send(label, task)
            return
        except ImportError:
            raise _wrong_version("cannot import gaslib or its solvers") from None
        except Exception as error:
            if future.cancelled() or isinstance(error, OSError | CancelledError):
                raise self._lost() from None
            raise GaslibError(f"a worker failed: {type(error).__name__}: {error}") from None
        if not isinstance(result, bytes):
            raise _wrong_version(f"has gaslib {result}")
        yield pickle.loads(result)._replace(label=label)

    def _look_at_workers(self) -> None:
        """Asks only the scheduler, as a frozen worker would never answer."""
        if time.monotonic() < self._last_look + 2:
            return
        self._last_look = time.monotonic()
        client = self._client
        with self._connected():
            has_limit = "n_workers" in inspect.signature(client.scheduler_info).parameters
            workers = client.scheduler_info(**{"n_workers": -1} if has_limit else {})["workers"]
            newest = max((worker["last_seen"] for worker in workers.values()), default=0)
            silent = [
                n for n, worker in workers.items() if worker["last_seen"] < newest - _SILENT_SECONDS
            ]
            stuck = set(chain(*client.processing(silent).values())) if silent else set()
        self._threads = sum(worker["nthreads"] for worker in workers.values())
        self._answering = [name for name in workers if name not in silent] if silent else None
        for future in [each for each in self._running if each.key in stuck]:
            self._send(*self._forget(future))

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise self._lost() from None
            raise

    def _lost(self) -> GaslibError:
        return GaslibError(
            f"lost the Dask scheduler at {self._address}; --resume can continue the batch"
        )

    def close(self) -> None:
        """The scheduler cancels the tasks of a client that has gone."""
        with suppress(OSError):
            self._client.close(timeout=_CONNECT_SECONDS)


def _wrong_version(fault: str) -> GaslibError:
    return GaslibError(
        f"a worker {fault}, but this is gaslib {VERSION}; install the same version with the "
        "cluster extra on all workers"
    )
