"""What runs on a Dask worker.

Each task gets a forked solver process, which is kept for the next task of the same net. So a solver
that crashes or overruns costs one verdict, as on one machine. A process ends when its task is
cancelled, and when it has been idle for a while.
"""

import pickle
import threading
import zlib
from typing import NamedTuple

from distributed import get_worker

from ..._solvers.deciding.tasks import NetSolver
from .solve_batch import LocalPool

_IDLE_SECONDS = 10
#: Also so that no thread forks while another one holds a lock.
_LOCK = threading.Lock()


class _Idle(NamedTuple):
    net: bytes
    pool: LocalPool
    timer: threading.Timer


_IDLE: list[_Idle] = []


def solve(net: bytes, task: bytes) -> bytes:
    """The arguments and the `Ending` are pickled, and the arguments compressed too."""
    worker = get_worker()
    key = worker.get_current_task()
    with _LOCK:
        pool = _pool_for(net)
        pool.submit(None, pickle.loads(zlib.decompress(task)))
    while not (endings := list(pool.collect(0.5))):
        if getattr(worker.state.tasks.get(key), "state", "cancelled") == "cancelled":
            pool.close()
            return b""
    timer = threading.Timer(_IDLE_SECONDS, _close_if_idle, [pool])
    timer.daemon = True
    with _LOCK:
        _IDLE.append(_Idle(net, pool, timer))
    timer.start()
    return pickle.dumps(endings[0])


def _pool_for(net: bytes) -> LocalPool:
    for idle in _IDLE:
        if idle.net == net:
            _IDLE.remove(idle)
            idle.timer.cancel()
            return idle.pool
    pool = LocalPool(1)
    net_task = pickle.loads(zlib.decompress(net))
    pool.add_net(net_task, NetSolver(net_task.infrastructure, net_task.question))
    return pool


def _close_if_idle(pool: LocalPool) -> None:
    with _LOCK:
        for idle in [each for each in _IDLE if each.pool is pool]:
            _IDLE.remove(idle)
            pool.close()
