"""Fills the tables in docs/verdicts with the verdicts of both physics on the library.

A run solves only what a table lacks, and what was undecided in less time. It saves the table also
when it is interrupted, so the work can be done in parts. At the end it prints the counts.
"""

import argparse
import csv
import json
import os
import random
import subprocess
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from measuring import (
    GASLIB,
    STATUSES,
    Command,
    corpus,
    parts,
    print_heading,
    print_row,
    unit_options,
    unpacked,
)

TABLES = Path(__file__).parent.parent / "docs/verdicts"
SETS = ("small", "134", "582", "582_95", "4197")
SMALL_INSTANCES = (11, 24, 39, 40, 135)
#: By physics, the directory of its tables.
DIRECTORIES = {"detailed": TABLES / "detailed", "official": TABLES}
#: Of these sets, the detailed physics gets only a sample.
SAMPLES = {"582": 300, "582_95": 300, "4197": 300}
COLUMNS = ("nomination", "status", "proof", "seconds")

#: The rows, by nomination.
Table = dict[str, dict[str, str]]


def read_table(name: str, physics: str) -> Table:
    path = DIRECTORIES[physics] / f"{name}.csv"
    lines = path.read_text().splitlines() if path.exists() else []
    return {row["nomination"]: row for row in csv.DictReader(lines)}


def write_table(name: str, physics: str, table: Table) -> None:
    with open(DIRECTORIES[physics] / f"{name}.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(table[nomination] for nomination in sorted(table))


def batches(name: str, scratch: Path) -> Iterator[tuple[Command, list[Path]]]:
    """For each net of the set, the arguments that name it, and its nominations."""
    if name == "small":
        for number in SMALL_INSTANCES:
            nominations = sorted((corpus() / f"current/GasLib-{number}").glob("*.scn"))
            net = [path for path in parts(number) if path not in nominations]
            yield [*net, *unit_options(number)], nominations
        return
    nominations = unpacked(name, scratch)
    # The first states are the warm starts of all others, so they should be of all kinds of day.
    random.Random(0).shuffle(nominations)
    yield parts(int(name.split("_")[0])), nominations


def is_open(row: dict[str, str] | None, seconds: int) -> bool:
    return row is None or (row["status"] == "undecided" and float(row["seconds"]) < 0.9 * seconds)


def solved_rows(arguments: Command, seconds: int) -> Iterator[dict[str, str]]:
    command = [GASLIB, "solve", "--status-only", "--time-limit", str(seconds), *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        for verdict in map(json.loads, process.stdout or ()):
            if verdict["kind"] == "verdict":
                yield {
                    "nomination": Path(verdict["file"]).stem,
                    "status": verdict["status"],
                    "proof": verdict["proof"] or "",
                    "seconds": f"{verdict['seconds']:.2f}",
                }
    if process.returncode > 1:
        raise SystemExit("solve has failed")


def fill(name: str, physics: str, seconds: int, most: int | None, jobs: str) -> None:
    table = read_table(name, physics)
    sample = SAMPLES.get(name) if physics == "detailed" else None
    try:
        with tempfile.TemporaryDirectory() as scratch:
            for net, nominations in batches(name, Path(scratch)):
                wanted = [p for p in nominations[:sample] if is_open(table.get(p.stem), seconds)]
                arguments = ["--physics", physics, "--jobs", jobs, *net, *wanted[:most]]
                for row in solved_rows(arguments, seconds) if wanted else ():
                    table[row["nomination"]] = row
    finally:
        write_table(name, physics, table)


def print_counts(physics: str) -> None:
    changes = ["Only official feasible", "Only detailed feasible"] * (physics == "detailed")
    print_heading("Table", "Solved", *map(str.title, STATUSES), *changes)
    for name in SETS:
        if table := read_table(name, physics):
            counts = Counter(row["status"] for row in table.values())
            numbers = [f"{count:,}" for count in (len(table), *(counts[s] for s in STATUSES))]
            path = DIRECTORIES[physics].relative_to(TABLES.parent) / f"{name}.csv"
            differences = differing(table, read_table(name, "official")) if changes else ()
            print_row(f"[{name}.csv]({path})", *numbers, *differences)


def differing(detailed: Table, official: Table) -> tuple[int, int]:
    pairs = Counter((official[name]["status"], row["status"]) for name, row in detailed.items())
    return pairs["feasible", "infeasible"], pairs["infeasible", "feasible"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SETS, action="append")
    parser.add_argument("--seconds", type=int, default=20, help="the limit for each nomination")
    parser.add_argument("--most", type=int, help="solve only so many nominations of each set")
    parser.add_argument("--physics", choices=DIRECTORIES, action="append")
    parser.add_argument("--jobs", default=str(os.cpu_count()))
    arguments = parser.parse_args()
    for physics in arguments.physics or DIRECTORIES:
        for name in arguments.only or SETS:
            fill(name, physics, arguments.seconds, arguments.most, arguments.jobs)
        print_counts(physics)


if __name__ == "__main__":
    main()
