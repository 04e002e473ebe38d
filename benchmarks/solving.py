"""Measures what solve decides, and at what cost. Prints the tables of docs/solving.md."""

import argparse
import json
import lzma
import os
import random
import sys
import tempfile
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from measuring import GASLIB, Command, Usage, measure, print_heading, print_row, unpacked

STATUSES = ("feasible", "infeasible", "undecided")
SCIP = """import pathlib, sys, pyscipopt
model = pyscipopt.Model()
model.readProblem(sys.argv[1])
model.setParam("limits/time", float(sys.argv[2]))
model.optimize()
status = "feasible" if model.getNSols() else model.getStatus().replace("timelimit", "undecided")
pathlib.Path(sys.argv[1] + ".status").write_text(status)"""
CORES = 2


class Bench:
    def __init__(self, corpus: Path, scratch: Path, resume: Path | None) -> None:
        self.corpus, self.scratch, self.resume = corpus, scratch, resume

    def parts(self, number: int) -> list[Path]:
        return sorted((self.corpus / f"current/GasLib-{number}").glob("GasLib-*"))

    def sample(self, number: int, count: int) -> list[Path]:
        return random.Random(0).sample(unpacked(self.corpus, number, self.scratch), count)

    def solve(self, work: str, arguments: Command, seconds: int) -> tuple[list[Any], Usage]:
        output = self.scratch / "verdicts.jsonl"
        usage = measure(
            [GASLIB, "solve", "--time-limit", str(seconds), *arguments, "-o", output], most_code=1
        )
        verdicts = [json.loads(line) for line in output.read_text().splitlines()]
        print_counts(work, seconds, [verdict["status"] for verdict in verdicts], usage)
        return verdicts, usage

    def small(self) -> None:
        for number in (11, 24, 39, 40, 134, 135):
            remedy = ["--default-unit", "flow=1000m_cube_per_hour"] * (number == 39)
            self.solve(f"GasLib-{number}", [self.corpus / f"current/GasLib-{number}", *remedy], 60)

    def official(self) -> None:
        agreements = Counter[bool]()
        for path in sorted((self.corpus / "minlp").glob("*.json.xz")):
            official = json.loads(lzma.decompress(path.read_bytes()))
            instance = self.corpus / f"current/GasLib-{int(path.name[8:11])}"
            own = [instance, "--always-bypass", "--scenario", Path(official["nomination"]).name]
            (verdict,), _ = self.solve(
                f"{path.name[:-8]}, officially {official['verdict']}", own, 60
            )
            agreements[verdict["status"] == official["verdict"]] += 1
        print(f"\n{agreements[True]} of {agreements.total()} verdicts agree.")

    def against_scip(self) -> None:
        files, models = self.sample(582, 200), self.scratch / "models"
        self.solve("GasLib-582, 200", [*self.parts(582), *files], 20)
        verdicts, ours = self.solve(
            "GasLib-582, the first 40 of those", [*self.parts(582), *files[:40]], 20
        )
        measure(
            [
                GASLIB,
                "to-model",
                "--format",
                "nl",
                *self.parts(582),
                *files[:40],
                "--out-dir",
                models,
            ]
        )
        paths = [next(models.rglob(f"{file.stem}.nl")) for file in files[:40]]
        with ThreadPoolExecutor(CORES) as pool:
            runs = list(
                pool.map(lambda path: measure([sys.executable, "-c", SCIP, path, "20"]), paths)
            )
        statuses = [Path(f"{path}.status").read_text() for path in paths]
        theirs = Usage(
            sum(run.seconds for run in runs) / CORES,
            max(run.megabytes for run in runs),
            sum(run.processor_seconds for run in runs),
        )
        print_counts("SCIP on the models of those 40", 20, statuses, theirs)
        pairs = zip(verdicts, statuses, strict=True)
        clashes = [v["scenario"] for v, other in pairs if {v["status"], other} == set(STATUSES[:2])]
        ratio = ours.processor_seconds / theirs.processor_seconds
        print(f"\nsolve took {ratio:.3f} of SCIP's processor time. Contradictions: {clashes}")

    def diagram(self) -> None:
        files = [*self.parts(582), *self.sample(582, 200)]
        self.solve("GasLib-582, 200, with diagram", ["--compressors", "diagram", *files], 20)

    def large(self) -> None:
        self.solve("GasLib-4197, 30", [*self.parts(4197), *self.sample(4197, 30)], 120)

    def whole(self) -> None:
        files = unpacked(self.corpus, 582, self.resume.parent if self.resume else self.scratch)
        resume = ["--resume", self.resume] if self.resume else []
        verdicts, _ = self.solve(
            "GasLib-582, all", [*self.parts(582), files[0].parent, *resume], 60
        )
        print()
        for key, count in sorted(
            Counter((v["scenario"].split("_")[1], v["status"]) for v in verdicts).items()
        ):
            print(*key, count)
        print(Counter(verdict["proof"] for verdict in verdicts))


def print_counts(work: str, limit: int, statuses: Sequence[str], usage: Usage) -> None:
    counts, each = Counter(statuses), usage.processor_seconds / len(statuses)
    print_row(
        work, limit, *(f"{counts[s]:,}" for s in STATUSES), f"{each:.2f}", f"{usage.megabytes:.0f}"
    )


def main() -> None:
    names = ("small", "official", "against_scip", "diagram", "large", "whole")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=names, action="append")
    parser.add_argument("--resume", type=Path, help="a file in which `whole` keeps its verdicts")
    arguments = parser.parse_args()
    if "GASLIB_CORPUS" not in os.environ:
        parser.error("set GASLIB_CORPUS; docs/benchmarks.md says what it must hold")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    with tempfile.TemporaryDirectory() as directory:
        bench = Bench(Path(os.environ["GASLIB_CORPUS"]), Path(directory), arguments.resume)
        for name in arguments.only or names:
            print_heading(
                "Scenarios", "Limit, s", *map(str.title, STATUSES), "Processor s each", "Peak MB"
            )
            getattr(bench, name)()


if __name__ == "__main__":
    main()
