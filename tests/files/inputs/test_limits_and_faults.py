"""Input past the limits, and runs that are cut short."""

import gzip
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import pytest

from benchmarks.networks import write_net, write_scenario

from helpers import DEMO, FILES, NET, edit, gaslib, read, shell, write

OPENING = '<network xmlns="http://gaslib.zib.de/Gas"><nodes><sink id="a">'
only_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and /dev/full")


def capped(arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (600 << 20, 600 << 20))

    result = shell(f"gaslib {arguments}", code=2, preexec_fn=cap)
    assert len(result.err.splitlines()) == 1
    return result.err


@pytest.fixture
def batch(scratch):
    """Enough scenarios to keep workers busy."""
    os.mkdir("batch")
    write_net(scratch / "batch/chain.net", 1200)
    write_scenario(scratch / "batch/000.scn", 1200)
    for number in range(1, 120):
        write(f"batch/{number:03}.scn", read("batch/000.scn").replace('"1.5"', f'"{number}"', 1))
    return "batch"


@pytest.mark.parametrize(
    "doctype",
    [
        '<!DOCTYPE network [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;&a;">]>',
        '<!DOCTYPE network [<!ENTITY b SYSTEM "secret.txt">]>',
        '<!DOCTYPE network SYSTEM "secret.txt">',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("command", ["to-json", "validate"])
def test_entities_are_refused(doctype, encoding, command):
    write("secret.txt", "hidden")
    text = read(NET).replace("<network", f"{doctype}<network").replace(">Demo<", ">&b;<")
    result = gaslib(command, write("x.net", text.encode(encoding)), code=2)
    assert "x.net:3: has a DTD" in result.err
    assert "hidden" not in result.out


@pytest.mark.parametrize("depth", [70, 100_000])
def test_deep_xml(depth):
    write("x.net", OPENING + "<a>" * depth + "</a>" * depth + "</sink></nodes></network>")
    assert "nested deeper than the limit of 64" in capped("to-json -q x.net")


@pytest.mark.parametrize("depth", [200, 600, 100_000])
@pytest.mark.parametrize("command", ["to-json", "stats"])
def test_deep_json(depth, command):
    write("x.jsonl", '{"kind":"x","doc":"net","a":' + "[" * depth + "]" * depth + "}\n")
    assert "x.jsonl" in capped(f"{command} -q x.jsonl")


@pytest.mark.parametrize("filler", ["<a/>", " ", "text"])
def test_a_huge_xml_record(filler):
    write("x.net.gz", gzip.compress((OPENING + filler * (40_000_000 // len(filler))).encode(), 1))
    assert "larger than the limit of 8 MiB" in capped("to-json -q x.net.gz")


@pytest.mark.parametrize("filler", [b"aa", b'\\"', b"\\\\"])
@pytest.mark.slow
def test_a_huge_json_record(filler):
    write("x.jsonl.gz", gzip.compress(b'{"kind":"x","doc":"net","a":"' + filler * 25_000_000, 1))
    assert "larger than the limit of 32 MiB" in capped("to-json x.jsonl.gz")


@pytest.mark.slow
def test_an_archive_bomb():
    member = gzip.compress(bytes(100 << 20))
    shutil.make_archive("start", "tar", "demo")
    write("bomb.tar.gz", gzip.compress(gzip.compress(Path("start.tar").read_bytes()) + member * 20))
    assert "expands past the limit" in capped("info -q bomb.tar.gz")


def test_too_many_layers():
    data = read(NET).encode()
    for _ in range(5):
        data = gzip.compress(data)
    assert "limit of 4 layers" in gaslib("info", write("x.gz", data), code=2).err


@pytest.mark.parametrize("form", ["zip", "tar", "gztar", "bztar", "xztar"])
@pytest.mark.parametrize("share", [0.1, 0.45, 0.7])
def test_truncated_archives(form, share):
    data = Path(shutil.make_archive("whole", form, "demo")).read_bytes()
    length = int(len(data.rstrip(b"\0")) * share)
    write("cut", data[: length // 512 * 512 if form == "tar" else length])
    for command in ("to-json", "validate"):
        assert "truncated" in gaslib(command, "cut", code=2).err


def test_a_wrong_checksum():
    data = bytearray(Path(shutil.make_archive("whole", "gztar", "demo")).read_bytes())
    data[-6] ^= 1
    assert "CRC" in gaslib("info", write("bad.tgz", bytes(data)), code=2).err
    with zipfile.ZipFile("x.zip", "w") as archive:
        archive.write(NET)
    write("x.zip", Path("x.zip").read_bytes().replace(b"26.5", b"62.5"))
    assert "CRC" in gaslib("info", "x.zip", code=2).err


def test_an_unreadable_file():
    os.symlink("nowhere", "demo/gone.scn")
    result = gaslib("info", "demo", code=2)
    assert result.err == "demo/gone.scn: cannot read: No such file or directory\n"
    assert len(result.records) == len(FILES) + 1


@only_linux
@pytest.mark.parametrize("arguments", ["to-json demo", "info --format text demo", "--help"])
def test_a_full_disk_on_stdout(arguments):
    result = shell(f"gaslib {arguments} > /dev/full", code=2)
    assert result.err.endswith("No space left on device\n")
    assert len(result.err.splitlines()) == 1


@pytest.mark.parametrize("target", ["-o kept.net", "--out-dir out", "--in-place"])
def test_a_write_that_fails_half_way_leaves_nothing(target):
    write("kept.net", "as it was")
    result = shell(f"ulimit -f 4; gaslib convert-units --system si {NET} {target}", code=2)
    assert "cannot write: File too large" in result.err
    assert (read("kept.net"), read(NET)) == ("as it was", read(DEMO / "demo.net"))
    assert [*Path().rglob(".*"), *Path().glob("out/*")] == []


@pytest.mark.parametrize(
    ("command", "source"),
    [
        *((command, "batch") for command in ("to-json", "validate", "stats", "to-csv --wide")),
        ("validate", "batch.tar.gz"),
        ("balance-check", "< batch.jsonl"),
    ],
)
@pytest.mark.slow
def test_workers_give_the_output_of_one_job(batch, command, source):
    edit("batch/050.scn", "</scenario>", "")
    edit("batch/070.scn", '"70"', '"70,5"')
    if source != "batch":
        shell("tar czf batch.tar.gz batch; gaslib to-json batch > batch.jsonl", code=2)
    alone = shell(f"gaslib {command} --jobs 1 {source}", code=None)
    assert alone.code
    assert alone.data
    assert shell(f"gaslib {command} --jobs 3 {source}", code=None) == alone


def started(arguments):
    """The process, once it has two workers and is held up by the pipe that nobody reads."""
    process = subprocess.Popen(
        ["gaslib", *arguments.split(), "--jobs", "2"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    children = Path(f"/proc/{process.pid}/task/{process.pid}/children")
    wait_until(lambda: len(children.read_text().split()) == 2)
    return process, [int(pid) for pid in children.read_text().split()]


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] != "Z"
    except OSError:
        return False


@only_linux
def test_a_killed_worker(batch):
    process, workers = started("to-json batch batch")
    os.kill(workers[0], signal.SIGKILL)
    out, err = process.communicate(timeout=60)
    assert process.returncode == 2
    assert err.startswith(b"gaslib: a worker process was killed")
    assert out.splitlines()[-1].startswith(b'{"kind":"error"')
    assert not any(map(is_running, workers))


@only_linux
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_ends_quietly_and_leaves_nothing(batch, number):
    write("result", "as it was")
    process, workers = started("bounds -o result" + " batch" * 20)
    wait_until(lambda: list(Path().glob(".*")))
    os.killpg(process.pid, number) if number == signal.SIGINT else process.terminate()
    assert process.communicate(timeout=60) == (b"", b"")
    assert process.returncode == -number
    assert (read("result"), list(Path().glob(".*"))) == ("as it was", [])
    assert not any(map(is_running, workers))


@only_linux
def test_workers_leave_when_their_parent_is_killed(batch):
    process, workers = started("to-json batch")
    process.kill()
    assert process.communicate(timeout=60)[1] == b""
    wait_until(lambda: not any(map(is_running, workers)))


@pytest.mark.parametrize("command", ["to-json", "bounds --format text"])
def test_a_closed_pipe_ends_quietly(batch, command):
    result = shell(f"gaslib {command} batch | head -1 > /dev/null; echo ${{PIPESTATUS[0]}}")
    assert (result.out, result.err) == ("141\n", "")


def test_a_filter_passes_records_on_before_its_input_ends():
    first = gaslib("to-json", NET).data.splitlines(keepends=True)[0]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(["timeout", "60", "gaslib", "convert-units"], **pipes) as process:
        process.stdin.write(first)
        process.stdin.flush()
        assert process.stdout.readline() == first


@only_linux
@pytest.mark.parametrize("command", ["to-json", "info"])
@pytest.mark.slow
def test_memory_does_not_follow_the_size_of_the_input(scratch, command):
    def peak(nodes):
        write_net(scratch / "big.net", nodes)
        probe = "import resource as r, subprocess, sys"
        probe += "; subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)"
        probe += "; print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
        return int(shell(f"{sys.executable} -c '{probe}' gaslib {command} big.net").out)

    assert peak(30_000) < 1.2 * peak(3_000)


def test_graph_walks_do_not_recurse(scratch):
    write_net(scratch / "chain.net", 3 * sys.getrecursionlimit())
    assert gaslib("validate", "--strict", "chain.net").records == []
    assert gaslib("stats", "chain.net").find(kind="topology")["components"] == 1
