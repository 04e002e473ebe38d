"""Measures what solve decides, and at what cost. Prints the tables of docs/benchmarks.md.

SCIP gets the official model, so solve has the official physics too, unless a row says otherwise.
"""

import argparse
import csv
import json
import lzma
import os
import random
import statistics
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from measuring import (
    GASLIB,
    STATUSES,
    Command,
    Usage,
    corpus,
    measure,
    parts,
    pin,
    print_heading,
    print_ratio,
    print_ratio_heading,
    print_row,
    sampled,
    unit_options,
    unpacked,
)

CORES = 2
DETAILED = ("--physics", "detailed")
SCIP = """import pathlib, sys, pyscipopt
model = pyscipopt.Model()
model.readProblem(sys.argv[1])
model.setParam("limits/time", float(sys.argv[2]))
model.optimize()
best = "inf" if model.getStatus() == "infeasible" else str(model.getPrimalbound())
pathlib.Path(sys.argv[1] + ".best").write_text(f"{best} {model.getSolvingTime()}")"""
#: What SCIP gives as its best value when it has found no solution.
NO_SOLUTION = 1e20


class Bench:
    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self._output = scratch / "verdicts.jsonl"

    def files(self, number: int, count: int) -> list[Path]:
        return [*parts(number), *sampled(number, count, self.scratch)]

    def verdicts(self, arguments: Command, seconds: int | None) -> tuple[list[Any], Usage]:
        command = [
            GASLIB,
            "solve",
            *(["--time-limit", str(seconds)] if seconds else []),
            *arguments,
        ]
        usage = measure([*command, "-o", self._output], most_code=1)
        return [json.loads(line) for line in self._output.read_text().splitlines()], usage

    def row(
        self, work: str, arguments: Command, seconds: int, *, has_peer: bool = True
    ) -> list[Any]:
        """Solves, and prints the counts. The peer is SCIP on the exported models."""
        verdicts, usage = self.verdicts(arguments, seconds)
        peer = ["", ""]
        if has_peer:
            theirs = self._scip(arguments, seconds).values()
            decided = sum(best != NO_SOLUTION for best, _ in theirs)
            ratio = sum(verdict["seconds"] for verdict in verdicts) / sum(
                time for _, time in theirs
            )
            peer = [f"{decided:,}", f"{ratio:.2g}"]
        counts = Counter(verdict["status"] for verdict in verdicts)
        each = usage.processor_seconds / len(verdicts)
        cells = [f"{counts[status]:,}" for status in STATUSES]
        print_row(work, seconds, *cells, f"{each:.2f}", f"{usage.megabytes:.0f}", *peer)
        return verdicts

    def small(self) -> None:
        _print_counts_heading()
        for number in (40, 135):
            folder = corpus() / f"current/GasLib-{number}"
            self.row(f"GasLib-{number}", [folder, *unit_options(number)], 60)

    def official(self) -> None:
        agreements = Counter[bool]()
        for path in sorted((corpus() / "minlp").glob("*.json.xz")):
            official = json.loads(lzma.decompress(path.read_bytes()))
            instance = corpus() / f"current/GasLib-{int(path.name[8:11])}"
            arguments = [
                instance,
                "--always-bypass",
                "--scenario",
                Path(official["nomination"]).name,
            ]
            (verdict,), _ = self.verdicts(arguments, 60)
            agreements[verdict["status"] == official["verdict"]] += 1
        print(f"\n{agreements[True]} of {agreements.total()} official verdicts agree.")

    def medium(self) -> None:
        _print_counts_heading()
        self.row("GasLib-582, 20", self.files(582, 20), 20)
        verdicts = self.row("GasLib-582, 200", self.files(582, 200), 20, has_peer=False)
        infeasible = [verdict for verdict in verdicts if verdict["status"] == "infeasible"]
        mended = sum(map(self._is_feasible_once_relaxed, infeasible))
        print(f"\nrelax makes {mended} of the {len(infeasible)} infeasible ones feasible.")

    def _is_feasible_once_relaxed(self, verdict: Any) -> bool:
        verdict_file = self.scratch / "verdict.jsonl"
        relaxed = self.scratch / "relaxed.jsonl"
        verdict_file.write_text(json.dumps(verdict))
        if not verdict["limits"]:
            return False
        measure([GASLIB, "relax", *parts(582), verdict["file"], verdict_file, "-o", relaxed])
        return bool(self.verdicts([relaxed], 20)[0][0]["status"] == "feasible")

    def large(self) -> None:
        _print_counts_heading()
        self.row("GasLib-4197, 6", self.files(4197, 6), 30)

    def defaults(self) -> None:
        """The detailed physics, against the official one with the machines' diagrams."""
        statuses = map(str.title, STATUSES)
        print_heading("Scenarios", "Limit, s", *statuses, "Median s", "Official, s", "Ratio")
        for number, count, seconds in ((582, 100, 20), (4197, 50, 60)):
            files = ["--status-only", *self.files(number, count)]
            ours, _ = self.verdicts([*DETAILED, *files], seconds)
            official, _ = self.verdicts(["--compressors", "diagram", *files], seconds)
            counts = Counter(verdict["status"] for verdict in ours)
            one, other = (statistics.median(v["seconds"] for v in run) for run in (ours, official))
            cells = [*(counts[status] for status in STATUSES), f"{one:.2f}", f"{other:.2f}"]
            print_row(f"GasLib-{number}, {count}", seconds, *cells, f"**{one / other:.2f}**")

    def curtailment(self) -> None:
        """Without a time limit, on infeasible nominations of GasLib-582."""
        with open(Path(__file__).parents[1] / "docs/verdicts/582.csv") as table:
            names = [row[0] for row in csv.reader(table) if row[1] == "infeasible"]
        chosen = random.Random(0).sample(names, 20)
        days = [path for path in unpacked(582, self.scratch) if path.stem in chosen]
        verdicts, _ = self.verdicts(
            [*DETAILED, "--minimize", "curtailment", *parts(582), *days], None
        )
        objectives = [verdict["objective"] for verdict in verdicts]
        gaps = [objective["gap"] for objective in objectives if objective["gap"] is not None]
        print_heading(
            "Scenarios", "With a cut", "Median s", "Median gap", "Within 10 % of the bound"
        )
        seconds = statistics.median(verdict["seconds"] for verdict in verdicts)
        near = sum(gap <= 0.1 for gap in gaps)
        print_row(
            "GasLib-582, 20", len(gaps), f"{seconds:.0f}", f"{statistics.median(gaps):.1%}", near
        )

    def meshes(self) -> None:
        """On the grids of the tests, which are built round a known state."""
        sys.path.append(str(Path(__file__).parents[1] / "tests"))
        os.chdir(self.scratch)
        from grids import grid

        print_ratio_heading()
        for physics in ("detailed", "official"):
            simulate = [GASLIB, "simulate", "small", "--physics", physics, "--set", "n0_0=59bar"]
            for status, short in (("feasible", -1), ("infeasible", 1)):
                known = grid(random.Random(1), 40, hills=300, room=0)
                top = f"--set={known.highest}={known.pressures[known.highest]}bar"
                measure([*simulate[:-2], top, "-o", self._output], most_code=1)
                records = map(json.loads, self._output.read_text().splitlines())
                lowest = next(r for r in records if r.get("id") == known.lowest and "pressure" in r)
                shift = lowest["pressure"]["value"] - known.pressures[known.lowest]
                grid(random.Random(1), 40, hills=300, short=short + shift, room=0)
                pairs = []
                for _ in range(5):
                    (verdict,), usage = self.verdicts(["small", "--physics", physics], 60)
                    assert verdict["status"] == status
                    pairs.append((usage.seconds, measure(simulate, most_code=1).seconds))
                print_ratio(f"1,600 nodes, {physics}, {status} by 1 bar", "simulate", pairs, 5)
        print_heading("Feasible grids on hills", "Limit, s", *map(str.title, STATUSES), "Median s")
        for work, options in (
            ("361 loops, behind a station", {"side": 20, "is_fed": True}),
            ("225 loops, 5 switches within", {"side": 16, "switches": 5, "is_fed": True}),
        ):
            verdicts = []
            for seed in range(10):
                grid(random.Random(seed), hills=600, room=0.01, **options)
                verdicts += self.verdicts(["small", "--status-only"], 20)[0]
            counts = Counter(verdict["status"] for verdict in verdicts)
            seconds = statistics.median(verdict["seconds"] for verdict in verdicts)
            print_row(work, 20, *(counts[status] for status in STATUSES), f"{seconds:.1f}")

    def _feasible(self, count: int) -> list[Path]:
        """GasLib-582 with the first feasible nominations of its sample."""
        verdicts, _ = self.verdicts(self.files(582, 2 * count), 20)
        files = [Path(verdict["file"]) for verdict in verdicts if verdict["status"] == "feasible"]
        return [*parts(582), *files[:count]]

    def objectives(self, seconds: int) -> None:
        print_heading("Scenarios", "Objective", "Limit, s", "Optimal", "Worse than SCIP", "Better")
        some = self._feasible(6)
        verdicts, _ = self.verdicts(["--minimize", "stations", *some], 60)
        print_row("GasLib-582, 6", "stations", 60, _optimal(verdicts), "", "")
        for work, files in (("GasLib-135", parts(135)), ("GasLib-582, 6", some)):
            for name in ("power", "fuel"):
                arguments = ["--minimize", name, *files]
                verdicts, _ = self.verdicts(arguments, seconds)
                theirs = self._scip(arguments, seconds)
                worse = 0
                better = 0
                for verdict in verdicts:
                    value = verdict["objective"]["value"]
                    value = NO_SOLUTION if value is None else value
                    other, _ = theirs[Path(verdict["file"]).stem]
                    # Values within 0.2 % count as equal.
                    worse += value > other * 1.002 + 1
                    better += other > value * 1.002 + 1
                    print(name, verdict["scenario"], verdict["objective"], other, file=sys.stderr)
                print_row(work, name, seconds, _optimal(verdicts), worse, better)

    def _scip(self, arguments: Command, seconds: int) -> dict[str, list[float]]:
        """By the name of the scn file, SCIP's best value on the exported model, and its seconds."""
        with tempfile.TemporaryDirectory() as models, ThreadPoolExecutor(CORES) as pool:
            measure([GASLIB, "to-model", "--format", "nl", *arguments, "--out-dir", models])
            paths = list(Path(models).rglob("*.nl"))
            list(pool.map(measure, ([sys.executable, "-c", SCIP, p, str(seconds)] for p in paths)))
            return {p.stem: [*map(float, Path(f"{p}.best").read_text().split())] for p in paths}

    def cluster(self) -> None:
        """Two Dask workers on this machine, against two processes of solve's own."""
        dask = Path(GASLIB).with_name("dask")
        address = "tcp://127.0.0.1:18786"
        commands = [[dask, "scheduler", "--host", address, "--dashboard-address", "127.0.0.1:0"]]
        commands += [[dask, "worker", address, "--nthreads", "1", "--host", "127.0.0.1"]] * CORES
        servers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for command in commands]
        try:
            files = self.files(582, 60)
            _, local = self.verdicts(["--jobs", str(CORES), *files], 20)
            _, remote = self.verdicts(["--scheduler", address, *files], 20)
        finally:
            for server in reversed(servers):
                server.terminate()
                server.wait()
        print(f"\nWith Dask it takes {remote.seconds / local.seconds:.2f} of the time of --jobs 2.")


def _optimal(verdicts: list[Any]) -> int:
    return sum(verdict["objective"]["optimal"] for verdict in verdicts)


def _print_counts_heading() -> None:
    statuses = map(str.title, STATUSES)
    print_heading(
        "Scenarios", "Limit, s", *statuses, "Processor s each", "Peak MB", "SCIP decides", "Ratio"
    )


def main() -> None:
    names = "defaults small official medium large objectives curtailment meshes cluster".split()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=names, action="append")

    parser.add_argument("--seconds", type=int, default=10, help="the limit for power and fuel")
    arguments = parser.parse_args()
    pin(CORES)
    os.environ["GASLIB_PHYSICS"] = "official"
    with tempfile.TemporaryDirectory() as directory:
        bench = Bench(Path(directory))
        for name in arguments.only or names:
            if name == "objectives":
                bench.objectives(arguments.seconds)
            else:
                getattr(bench, name)()


if __name__ == "__main__":
    main()
