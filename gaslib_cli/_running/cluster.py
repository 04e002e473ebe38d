"""Runs the tasks of solve on an existing Dask cluster. This needs the cluster extra.

Each thread of a Dask worker forks one solver process, and keeps it for the next task. So a solver
that crashes or overruns costs one verdict, as on one machine. Dask itself runs a task again if its
worker dies.
"""

import logging
import pickle
import queue
import threading
import uuid
from collections.abc import Iterator
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from .._errors import GaslibError, reason
from .._solving.tasks import NetSolver, NetTask, ScenarioTask
from .._version import VERSION
from .pool import Ending
from .solver_pools import LocalPool

_CONNECT_SECONDS = 5
#: It is evaluated on the workers, which may lack gaslib, and so could not unpickle its functions.
_VERSION_PROBE = "__import__('gaslib_cli').__version__"


class _NetPlugin(WorkerPlugin):  # type: ignore[misc]
    """Brings a net to every worker once, also to those that join later."""

    def __init__(self, net: NetTask) -> None:
        self._version, self._pickled = VERSION, pickle.dumps(net)

    def setup(self, worker: Any) -> None:
        self._lock = threading.Lock()
        self._solver: tuple[NetTask, NetSolver] | None = None
        self._pools: dict[int, LocalPool] = {}

    def teardown(self, worker: Any) -> None:
        for pool in self._pools.values():
            pool.close()

    def solve(self, task: ScenarioTask) -> Ending:
        if self._version != VERSION:
            return Ending(None, _wrong_version(get_worker().address, VERSION, self._version))
        with self._lock:  # also so that no thread forks while another one holds a lock
            if self._solver is None:
                net = pickle.loads(self._pickled)
                self._solver = net, NetSolver(net)
            if threading.get_ident() not in self._pools:
                self._pools[threading.get_ident()] = LocalPool(1)
                self._pools[threading.get_ident()].add_net(*self._solver)
            pool = self._pools[threading.get_ident()]
            pool.submit(None, task)
        while True:
            for ending in pool.collect(None):
                return ending


def _solve(plugin: str, task: bytes) -> Ending:
    """The task comes pickled, or Dask would search all its numbers for references."""
    ending: Ending = get_worker().plugins[plugin].solve(pickle.loads(task))
    return ending


def _wrong_version(worker: str, theirs: str | None, ours: str = VERSION) -> GaslibError:
    has = f"has gaslib {theirs}" if theirs else "cannot import gaslib"
    return GaslibError(
        f"the worker {worker} {has}, but this is gaslib {ours}; install the same version with "
        "the cluster extra on all machines"
    )


class ClusterPool:
    def __init__(self, address: str) -> None:
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise GaslibError(
                f"cannot reach a Dask scheduler at {address} ({reason(error)}); start one with "
                "'dask scheduler', and give the address that it prints"
            ) from None
        self._plugin: str | None = None
        self._running: dict[Any, Any] = {}
        self._ended: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._threads = 0
        try:
            self._check_versions()
        except BaseException:
            self._client.close()
            raise

    @property
    def has_workers(self) -> bool:
        return self._threads > 0

    def _check_versions(self) -> None:
        versions = self._client.run(eval, _VERSION_PROBE, {}, on_error="return")
        for worker, version in versions.items():
            if version != VERSION:
                raise _wrong_version(worker, version if isinstance(version, str) else None)
        self._threads = sum(self._client.nthreads().values())

    @property
    def has_room(self) -> bool:
        """One task more than threads, so that none waits for the round trip."""
        return len(self._running) <= self._threads

    def add_net(self, net: NetTask, solver: NetSolver) -> None:
        self._remove_plugin()
        self._plugin = f"gaslib-{uuid.uuid4().hex}"
        self._client.register_plugin(_NetPlugin(net), name=self._plugin)

    def submit(self, label: Any, task: ScenarioTask) -> None:
        future = self._client.submit(
            _solve, self._plugin, pickle.dumps(task), pure=False, retries=0
        )
        self._running[future] = label
        future.add_done_callback(self._ended.put)

    def collect(self, timeout: float | None) -> Iterator[Ending]:
        try:
            future = self._ended.get(timeout=timeout)
        except queue.Empty:
            future = None
        if self._client.status != "running":
            raise self._lost()
        if future is None:
            if sum(self._client.nthreads().values()) != self._threads:  # workers came or went
                self._check_versions()
            return
        label = self._running.pop(future)
        try:
            yield future.result()._replace(label=label)
        except KilledWorker:
            yield Ending(label, None, death="took down several workers")
        except Exception as error:
            if future.cancelled():
                raise self._lost() from None
            raise GaslibError(f"a worker failed: {type(error).__name__}: {error}") from None

    def _lost(self) -> GaslibError:
        return GaslibError(
            f"lost the Dask scheduler at {self._address}; --resume can continue the batch"
        )

    def _remove_plugin(self) -> None:
        if self._plugin and self._client.status == "running":
            self._client.unregister_worker_plugin(self._plugin)
        self._plugin = None

    def close(self) -> None:
        try:
            self._remove_plugin()
        finally:
            self._client.close()
