"""solve --scheduler, with a real scheduler and two workers on the loopback address."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from gaslib_cli._cli.batch.cluster import ClusterPool
from gaslib_cli._solvers.deciding.tasks import ScenarioTask

from helpers import gaslib, read, shell, timeless, write

pytestmark = pytest.mark.slow
DASK = [sys.executable, "-m", "dask"]
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_for(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("it never happened")


class Cluster:
    def __init__(self):
        self.processes = []
        os.mkdir("elsewhere")  # so that the workers cannot find the files
        write("elsewhere/bare/gaslib_cli.py", "raise ImportError")  # the scheduler needs no gaslib
        self.scheduler, _ = self._start(
            "scheduler", "--port", "0", "--scheduler-file", "address.json", PYTHONPATH="bare"
        )
        wait_for(lambda: Path("elsewhere/address.json").exists() and read("elsewhere/address.json"))
        self.address = json.loads(read("elsewhere/address.json"))["address"]

    def _start(self, *arguments, **environment):
        log = f"log{len(self.processes)}"
        with open(log, "w") as file:
            options = {"cwd": "elsewhere", "env": os.environ | environment, "stderr": file}
            process = subprocess.Popen(
                [*DASK, *arguments, *LOCAL], start_new_session=True, **options
            )
        self.processes.append(process)
        return process, log

    def add_worker(self, **environment):
        process, log = self._start(
            "worker", self.address, "--nthreads", "1", "--no-nanny", **environment
        )
        wait_for(lambda: "Registered to" in read(log))
        return process

    def close(self):
        for process in self.processes:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()


@pytest.fixture
def cluster():
    local_cluster = Cluster()
    yield local_cluster
    local_cluster.close()


def kept():
    return read("kept.jsonl").count('"verdict"') if Path("kept.jsonl").exists() else 0


def test_no_verdict_is_lost_or_doubled_when_a_worker_and_then_the_client_die(cluster):
    gaslib("sample", "--count", "100", "--spread", "0.1", "demo", "--out-dir", "many")
    expected = gaslib("solve", "many", code=None).records
    victim, _ = cluster.add_worker(), cluster.add_worker()
    command = ["gaslib", "solve", "many", "--scheduler", cluster.address, "--resume", "kept.jsonl"]
    # Nobody reads its output, so the client waits in mid-batch once the pipe is full.
    with subprocess.Popen([*command, "--states"], stdout=subprocess.PIPE) as client:
        wait_for(lambda: kept() >= 3)
        os.killpg(victim.pid, signal.SIGKILL)
        while kept() < 60:
            client.stdout.readline()
        client.kill()
    assert 60 <= kept() < 300
    resumed = shell(" ".join(command), code=None)
    assert [(v["file"], v["status"]) for v in resumed.records] == [
        (v["file"], v["status"]) for v in expected
    ]
    assert (kept(), "taken over" in resumed.err) == (300, True)


def test_states_are_those_of_one_machine_and_another_version_is_refused(cluster):
    first = cluster.add_worker()
    remote = shell(f"gaslib solve --states demo --scheduler {cluster.address}")
    assert timeless(remote.data) == timeless(gaslib("solve", "--states", "demo").data)
    first.terminate()
    first.wait()
    write("elsewhere/gaslib_cli/__init__.py", '__version__ = "0.0.1"')
    cluster.add_worker(PYTHONPATH=os.path.abspath("elsewhere"))
    assert (
        "has gaslib 0.0.1" in shell(f"gaslib solve demo --scheduler {cluster.address}", code=2).err
    )


def test_a_scheduler_that_is_not_there():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        result = shell(f"gaslib solve demo --scheduler {address}", code=2)
    assert result.err.startswith(f"gaslib: cannot reach a Dask scheduler at {address}")


def batch_on(cluster):
    """A client in mid-batch, which waits because nobody reads its output."""
    gaslib("sample", "--count", "60", "demo", "--out-dir", "many")
    command = ["gaslib", "solve", "many", "--states", "--resume", "kept.jsonl"]
    client = subprocess.Popen(
        [*command, "--scheduler", cluster.address],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A shell starts its background jobs with SIGINT ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for(lambda: kept() >= 3)
    return client


def solvers_of(worker):
    children = psutil.Process(worker.pid).children()
    return [each for each in children if "resource_tracker" not in " ".join(each.cmdline())]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_client_leaves_nothing_behind(cluster, number):
    worker = cluster.add_worker()
    with batch_on(cluster) as client:
        assert solvers_of(worker)
        client.send_signal(number)
        errors = client.communicate()[1]
    assert (client.returncode, b"error" in errors, b"Traceback" in errors) == (
        -number,
        False,
        False,
    )
    wait_for(lambda: not solvers_of(worker))


def test_a_frozen_worker_loses_its_tasks_to_one_that_joins(cluster):
    frozen = cluster.add_worker()
    with batch_on(cluster) as client:
        frozen.send_signal(signal.SIGSTOP)
        cluster.add_worker()
        client.communicate()
    assert kept() == 180


def test_a_lost_scheduler_is_one_line(cluster):
    cluster.add_worker()
    with batch_on(cluster) as client:
        cluster.scheduler.kill()
        errors = client.communicate()[1].decode().splitlines()
    assert [line for line in errors if "warning" not in line] == [
        f"gaslib: lost the Dask scheduler at {cluster.address}; --resume can continue the batch"
    ]


def test_enough_work_waits_for_a_cluster_that_can_grow(cluster):
    pool = ClusterPool(cluster.address)
    with closing(pool):
        for number in range(50):
            assert pool.has_room
            pool.submit(number, ScenarioTask(b"", []))
