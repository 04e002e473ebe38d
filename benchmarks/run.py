"""Measures speed against peers, memory and growth. Prints the tables of docs/benchmarks.md."""

import argparse
import os
import platform
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from networks import NODES_PER_COPY, write_net, write_scenario

GASLIB = str(Path(sys.executable).with_name("gaslib"))
XMLTODICT = """import json, sys, xmltodict
for name in sys.argv[1:]:
    with open(name, "rb") as file:
        print(json.dumps(xmltodict.parse(file)))"""
XMLSCHEMA = "import sys, xmlschema; xmlschema.XMLSchema(sys.argv[1]).validate(sys.argv[2])"
COMPLETING = {"_GASLIB_COMPLETE": "bash_complete"}

Command = Sequence[str | Path]


class Usage(NamedTuple):
    seconds: float
    #: Of the largest single process.
    megabytes: float


def measure(command: Command, environment: dict[str, str] | None = None, stall: float = 0) -> Usage:
    """With `stall`, the output goes to a reader that waits that many seconds before it reads."""
    start = time.perf_counter()
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE if stall else subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | (environment or {}),
    ) as process:
        time.sleep(stall)
        while process.stdout and process.stdout.read(1 << 16):
            pass
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(map(str, command[:6]))}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Usage(time.perf_counter() - start, usage.ru_maxrss * unit / 1e6)


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_heading(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))


def speed(corpus: Path, nominations: Path, rounds: int) -> None:
    net = next((corpus / "current/GasLib-4197").glob("*.net"))
    small, files = corpus / "current/GasLib-11", sorted(nominations.rglob("*.scn"))
    peers: dict[str, Command] = {
        "xmllint": ["xmllint", "--noout", "--schema", corpus / "schema/Scenario.xsd", *files],
        "xmltodict": [sys.executable, "-c", XMLTODICT, *files],
        "xmlschema": [sys.executable, "-c", XMLSCHEMA, corpus / "schema/Gas.xsd", net],
        "imports": [sys.executable, "-c", "import click, lxml.etree"],
    }

    def compare(work: str, arguments: Command, peer: str, target: float, **env: str) -> None:
        times = {"imports": 10, "xmlschema": 3}.get(peer, 1) * rounds
        pairs = [
            (measure([GASLIB, *arguments], env).seconds, measure(peers[peer]).seconds)
            for _ in range(times)
        ]
        ours, theirs = map(statistics.median, zip(*pairs, strict=True))
        ratios = [one / other for one, other in pairs]
        ratio = statistics.median(ratios)
        shown = f"**{ratio:#.3g}**"
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        verdict = f"{target}" if ratio <= target else f"{target}, missed"
        print_row(work, peer, f"{ours:.2f}", f"{theirs:.2f}", shown, spread, verdict)

    for command in (peers["xmllint"], [GASLIB, "balance-check", nominations]):
        measure(command)  # so that no measured run is the first to open these files
    print_heading("Work", "Peer", "gaslib, s", "Peer, s", "Ratio", "Range", "Target")
    compare("balance-check, nominations", ["balance-check", nominations], "xmllint", 1.0)
    compare("validate, nominations and net", ["validate", net, nominations], "xmllint", 2.0)
    compare("to-json, nominations", ["to-json", nominations], "xmltodict", 0.5)
    compare("validate, net", ["validate", net], "xmlschema", 0.15)
    compare("info, GasLib-11", ["info", small], "imports", 1.5)
    compare("--help", ["--help"], "imports", 1.5)
    for what, words in (("a command", "gaslib va"), ("a rule code", "gaslib validate --select un")):
        compare(f"completing {what}", [], "imports", 1.5, COMP_WORDS=words, **COMPLETING)
    compare("convert-units, GasLib-11", ["convert-units", "--system", "si", small], "imports", 2.0)


def memory(scratch: Path, nominations: Path) -> None:
    one, hundred = scratch / "one.net", scratch / "hundred.net"
    write_net(one, NODES_PER_COPY)
    write_net(hundred, 100 * NODES_PER_COPY)
    files = sorted(nominations.rglob("*.scn"))
    size = f"Net x 100 ({hundred.stat().st_size / 1e6:.0f} MB)"
    print_heading("Peak MB", "Net x 1", size, "100 files", f"{len(files):,} files, slow reader")
    for command in (["to-json"], ["convert-units", "--system", "si"], ["info"]):
        runs = [measure([GASLIB, *command, *inputs]) for inputs in ([one], [hundred], files[:100])]
        runs.append(measure([GASLIB, *command, nominations], stall=15))
        print_row(command[0], *(f"{run.megabytes:.0f}" for run in runs))


def growth(scratch: Path) -> None:
    for copies in (1, 10):
        (scratch / str(copies)).mkdir()
        write_net(scratch / f"{copies}/chain.net", copies * NODES_PER_COPY)
        write_scenario(scratch / f"{copies}/chain.scn", copies * NODES_PER_COPY)
    print_heading("Command", "Net x 1, s", "Net x 10, s", "Factor", "Net x 10, peak MB")
    for command in (
        *("validate {}", "balance-check {}", "bounds {}", "stats {}", "diff {} {}"),
        *("scale --rebalance exits {}", "from-json {}/chain.net", "to-csv --kind pipe {}"),
        *("convert-units --system si --format xml {}/chain.net", "to-graphml {}", "to-geojson {}"),
    ):
        small, large = (
            measure([GASLIB, *(word.format(scratch / copies) for word in command.split())])
            for copies in ("1", "10")
        )
        name = command.split()[0] + (" to XML" if "xml" in command else "")
        times = f"{small.seconds:.1f}", f"{large.seconds:.1f}"
        print_row(name, *times, f"{large.seconds / small.seconds:.1f}", f"{large.megabytes:.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("speed", "memory", "growth"))
    parser.add_argument("--rounds", type=int, default=9)
    arguments = parser.parse_args()
    if "GASLIB_CORPUS" not in os.environ:
        parser.error("set GASLIB_CORPUS; docs/benchmarks.md says what it must hold")
    corpus = Path(os.environ["GASLIB_CORPUS"])
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    print(f"Python {platform.python_version()}, {platform.system()} {platform.machine()}")
    with tempfile.TemporaryDirectory() as directory:
        scratch = Path(directory)
        nominations = scratch / "nominations"
        with tarfile.open(next((corpus / "current/GasLib-4197").glob("*.tar.xz"))) as archive:
            archive.extractall(nominations, filter="data")
        os.sync()  # or writing them out would take a core from the first measurement
        if arguments.only in (None, "speed"):
            speed(corpus, nominations, arguments.rounds)
        if arguments.only in (None, "memory"):
            memory(scratch, nominations)
        if arguments.only in (None, "growth"):
            growth(scratch)


if __name__ == "__main__":
    main()
