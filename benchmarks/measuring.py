"""Running a command under the clock, and printing tables."""

import os
import random
import statistics
import subprocess
import sys
import tarfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

GASLIB = str(Path(sys.executable).with_name("gaslib"))
STATUSES = ("feasible", "infeasible", "undecided")

Command = Sequence[str | Path]


class Usage(NamedTuple):
    seconds: float
    #: Of the largest single process.
    megabytes: float
    processor_seconds: float


def measure(
    command: Command,
    environment: dict[str, str] | None = None,
    stall: float = 0,
    most_code: int = 0,
) -> Usage:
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
    if not 0 <= os.waitstatus_to_exitcode(status) <= most_code:
        raise SystemExit(f"failed: {' '.join(map(str, command[:6]))}")
    unit = 1 if sys.platform == "darwin" else 1024
    return Usage(
        time.perf_counter() - start, usage.ru_maxrss * unit / 1e6, usage.ru_utime + usage.ru_stime
    )


def pin(cores: int) -> None:
    """Keeps this process and those that it starts on so many cores."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[-cores:])


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_heading(*cells: str) -> None:
    print()
    print_row(*cells)
    print_row(*["---"] * len(cells))


def print_ratio_heading() -> None:
    print_heading("Work", "Peer", "Seconds", "Ratio", "Target")


def print_ratio(
    work: str, peer: str, pairs: Sequence[tuple[float, float]], target: float | None
) -> None:
    ours = statistics.median(one for one, _ in pairs)
    ratios = [one / other for one, other in pairs]
    ratio = statistics.median(ratios)
    spread = f"({min(ratios):.2f}\N{EN DASH}{max(ratios):.2f})"
    verdict = "" if target is None else f"{target}" if ratio <= target else f"{target}, missed"
    print_row(work, peer, f"{ours:.2f}", f"**{ratio:#.3g}** {spread}", verdict)


def corpus() -> Path:
    if "GASLIB_CORPUS" not in os.environ:
        raise SystemExit("set GASLIB_CORPUS; docs/benchmarks.md says what it must hold")
    return Path(os.environ["GASLIB_CORPUS"])


def parts(number: int) -> list[Path]:
    """An instance without its archives of nominations."""
    return sorted((corpus() / f"current/GasLib-{number}").glob("GasLib-*"))


def unit_options(number: int) -> list[str]:
    """The flows of GasLib-39 have no unit, and fit its net only as 1000 m3/h."""
    return ["--default-unit", "flow=1000m_cube_per_hour"] if number == 39 else []


def sampled(number: int, count: int, scratch: Path) -> list[Path]:
    return random.Random(0).sample(unpacked(number, scratch), count)


def unpacked(name: int | str, scratch: Path) -> list[Path]:
    """A set of nominations, such as 582 or 582_95, sorted by name."""
    directory = scratch / f"nominations-{name}"
    if not directory.exists():
        archive = next(corpus().glob(f"current/*/Nominations-{name}-*.tar.xz"))
        with tarfile.open(archive) as members:
            members.extractall(directory, filter="data")
        os.sync()  # or writing them out would take a core from the first measurement
    return sorted(directory.rglob("*.scn"))
