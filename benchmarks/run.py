"""Measures speed against peers, memory and growth. Prints the tables of docs/benchmarks.md."""

import argparse
import os
import platform
import random
import re
import shutil
import statistics
import sys
import tempfile
from pathlib import Path

from measuring import (
    GASLIB,
    Command,
    corpus,
    measure,
    parts,
    pin,
    print_heading,
    print_ratio,
    print_ratio_heading,
    print_row,
    unpacked,
)
from networks import NODES_PER_COPY, write_net, write_scenario, write_tables, write_wide_table

XMLTODICT = """import json, sys, xmltodict
for name in sys.argv[1:]:
    with open(name, "rb") as file:
        print(json.dumps(xmltodict.parse(file)))"""
XMLSCHEMA = "import sys, xmlschema; xmlschema.XMLSchema(sys.argv[1]).validate(sys.argv[2])"
COMPLETING = {"_GASLIB_COMPLETE": "bash_complete"}


def speed(nominations: Path, rounds: int, match: str) -> None:
    net = next((corpus() / "current/GasLib-4197").glob("*.net"))
    small = corpus() / "current/GasLib-11"
    files = sorted(nominations.rglob("*.scn"))
    some = random.Random(0).sample(files, 400)
    xmllint: Command = ["xmllint", "--noout", "--schema", corpus() / "schema/Scenario.xsd"]
    peers: dict[str, Command] = {
        "xmllint": [*xmllint, *files],
        "xmllint, 400": [*xmllint, *some],
        "xmltodict": [sys.executable, "-c", XMLTODICT, *files],
        "xmlschema": [sys.executable, "-c", XMLSCHEMA, corpus() / "schema/Gas.xsd", net],
        "imports": [sys.executable, "-c", "import click, lxml.etree"],
    }

    def compare(work: str, arguments: Command, peer: str, target: float | None, **env: str) -> None:
        if not re.search(match, work):
            return
        times = {"imports": 7, "xmlschema": 2}.get(peer, 1) * rounds
        pairs = [
            (measure([GASLIB, *arguments], env).seconds, measure(peers[peer]).seconds)
            for _ in range(times)
        ]
        print_ratio(work, peer, pairs, target)

    for command in (peers["xmllint"], [GASLIB, "balance-check", nominations]):
        measure(command)  # so that no measured run is the first to open these files
    print_ratio_heading()
    compare("balance-check, nominations", ["balance-check", nominations], "xmllint", 1.0)
    compare("validate, nominations alone", ["validate", nominations], "xmllint", 1.0)
    compare("validate, nominations and net", ["validate", net, nominations], "xmllint", 1.5)
    compare("validate, 400 nominations and net", ["validate", net, *some], "xmllint, 400", 1.5)
    one_core: Command = ["validate", "--jobs", "1", net, *some]
    compare("validate, the same on one core", one_core, "xmllint, 400", None)
    instance = [*net.parent.glob("GasLib-*"), nominations]
    compare(
        "validate, also with cs and cdf",
        ["validate", "--ignore", "unknown-arc", *instance],
        "xmllint",
        None,
    )
    compare("to-json, nominations", ["to-json", nominations], "xmltodict", 0.5)
    compare("validate, net", ["validate", net], "xmlschema", 0.2)
    compare("info, GasLib-11", ["info", small], "imports", 1.5)
    compare("--help", ["--help"], "imports", 1.5)
    for what, words in (("a command", "gaslib va"), ("a rule code", "gaslib validate --select un")):
        compare(f"completing {what}", [], "imports", 1.5, COMP_WORDS=words, **COMPLETING)
    compare("convert-units, GasLib-11", ["convert-units", "--system", "si", small], "imports", 2.0)


def pipes(scratch: Path, nominations: Path, rounds: int) -> None:
    files = scratch / "five-hundred"
    records = scratch / "records.jsonl"
    out = scratch / "out"
    files.mkdir()
    for path in sorted(nominations.iterdir())[:500]:
        os.link(path, files / path.name)
    measure([GASLIB, "to-json", files, "-o", records])
    net = next((corpus() / "current/GasLib-4197").glob("*.net"))
    peers: dict[str, Command] = {
        "jq": ["jq", "-c", ".", records],
        "xmllint": [
            "xmllint",
            "--noout",
            "--schema",
            corpus() / "schema/Scenario.xsd",
            *files.iterdir(),
        ],
    }
    convert = "$0 convert-units --flow m_cube_per_s"
    rows = [
        ("balance-check on records", "$0 balance-check < $1", "jq", 0.3),
        ("convert-units, records to records", f"{convert} < $1", "jq", 0.5),
        ("from-json --out-dir", "$0 from-json --out-dir $3 < $1", "jq", 0.6),
        (
            "scale, convert-units, balance-check",
            f"$0 scale --factor 1.1 < $1 | {convert} | $0 balance-check",
            "jq",
            1.2,
        ),
        ("convert-units, XML to XML", f"{convert} $2 --out-dir $3", "xmllint", 2.0),
        ("to-csv --wide", "$0 to-csv --wide $2", "xmllint", 1.0),
        ("balance-check on the files", "$0 balance-check $2", "xmllint", 0.5),
        ("bounds of one node", "$0 bounds --id sink_1 $4 $2", "xmllint", None),
    ]
    pairs: dict[str, list[tuple[float, float]]] = {work: [] for work, *_ in rows}
    largest = 0.0
    for _ in range(rounds):
        times = {name: measure(command).seconds for name, command in peers.items()}
        for work, script, peer, _ in rows:
            usage = measure(["sh", "-c", script, GASLIB, records, files, out, net])
            shutil.rmtree(out, ignore_errors=True)
            pairs[work].append((usage.seconds, times[peer]))
            largest = max(largest, usage.megabytes)
    print_ratio_heading()
    for work, _, peer, target in rows:
        print_ratio(work, peer, pairs[work], target)
    print(f"\nThe largest process took {largest:.0f} MB.")


def memory(scratch: Path, nominations: Path) -> None:
    one = scratch / "one.net"
    hundred = scratch / "hundred.net"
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
        # The chain is so long that only small flows leave it any pressure.
        write_scenario(scratch / f"{copies}.scn", copies * NODES_PER_COPY, demand=2e-3 / copies)
    print_heading("Command", "Net x 1, s", "Net x 10, s", "Factor", "Net x 10, peak MB")
    for command in (
        *("validate {}", "balance-check {}", "bounds {}", "stats {}", "diff {} {}"),
        "scale --rebalance exits {}",
        "simulate {}/chain.net {}.scn --set node_0=65bar",
    ):
        small, large = (
            measure([GASLIB, *(word.format(scratch / copies) for word in command.split())])
            for copies in ("1", "10")
        )
        name = command.split()[0]
        times = f"{small.seconds:.1f}", f"{large.seconds:.1f}"
        print_row(name, *times, f"{large.seconds / small.seconds:.1f}", f"{large.megabytes:.0f}")


def conversions(scratch: Path, rounds: int) -> None:
    net = scratch / "large/chain.net"
    records = scratch / "large.jsonl"
    net.parent.mkdir()
    write_net(net, 10 * NODES_PER_COPY)
    write_scenario(net.with_suffix(".scn"), 10 * NODES_PER_COPY)
    measure([GASLIB, "to-json", net, "-o", records])
    commands: dict[str, Command] = {
        "to-json": ["to-json", net],
        "to-graphml, with a scenario": ["to-graphml", net.parent],
        "to-geojson, with a scenario": ["to-geojson", net.parent],
        "convert-units to XML": ["convert-units", "--system", "si", "--format", "xml", net],
        "to-csv": ["to-csv", "--kind", "pipe", net],
        "from-json": ["from-json", records],
    }
    runs = [
        {name: measure([GASLIB, *arguments]) for name, arguments in commands.items()}
        for _ in range(rounds)
    ]
    peers = [measure([sys.executable, "-c", XMLTODICT, net]).seconds for _ in runs]
    print_heading("Command", "Seconds", "Ratio to xmltodict", "Ratio to to-json", "Peak MB")
    for name in commands:
        seconds = [run[name].seconds for run in runs]
        bases = peers, [run["to-json"].seconds for run in runs]
        ratios = (
            statistics.median(a / b for a, b in zip(seconds, base, strict=True)) for base in bases
        )
        cells = f"{statistics.median(seconds):.1f}", *(f"{ratio:.2f}" for ratio in ratios)
        print_row(name, *cells, f"{max(run[name].megabytes for run in runs):.0f}")


def edits(scratch: Path, nominations: Path, rounds: int) -> None:
    folder = scratch / "edited"
    folder.mkdir()
    for path in (*parts(4197), next(nominations.glob("*warm_1478.scn"))):
        shutil.copyfile(path, folder / path.name)
    net = next(folder.glob("*.net"))
    original = net.read_bytes()
    change = "jq -c 'if .kind == \"pipe\" then .roughness.value = 0.013 else . end'"
    measure(["sh", "-c", f"$0 to-json $1 | {change} > $2", GASLIB, net, scratch / "edit.jsonl"])
    measure([GASLIB, "solve", "--states", folder, "-o", scratch / "state.jsonl"])
    extract: Command = ["extract", "--id", "sink_455", "--hops", "40", folder]
    rows: dict[str, tuple[Command, Path]] = {
        "from-json --in-place, every pipe": (
            ["from-json", "--in-place", scratch / "edit.jsonl"],
            net,
        ),
        "edit --in-place, every pipe": (
            ["edit", "--in-place", "--set", "pipe.roughness=0.013mm", net],
            net,
        ),
        "extract": ([*extract, "--out-dir", scratch / "open"], folder),
        "extract, with a state": (
            [*extract, scratch / "state.jsonl", "--out-dir", scratch / "part"],
            folder,
        ),
    }
    print_heading("Command", "Seconds", "Ratio to xmltodict", "Ratio to to-json", "Peak MB")
    for name, (command, inputs) in rows.items():
        files = [inputs] if inputs.is_file() else list(inputs.iterdir())
        runs = []
        for _ in range(rounds):
            peer = measure([sys.executable, "-c", XMLTODICT, *files])
            base = measure([GASLIB, "to-json", inputs])
            runs.append((measure([GASLIB, *command]), peer, base))
            net.write_bytes(original)
        seconds = statistics.median(run[0].seconds for run in runs)
        ratios = (
            statistics.median(run[0].seconds / run[n].seconds for run in runs) for n in (1, 2)
        )
        peak = max(run[0].megabytes for run in runs)
        print_row(name, f"{seconds:.1f}", *(f"{ratio:.2f}" for ratio in ratios), f"{peak:.0f}")


def tables(scratch: Path, rounds: int) -> None:
    folder = scratch / "tables"
    book = scratch / "tables.xlsx"
    out = scratch / "of-tables"
    write_tables(folder, book, 10_000)
    from_csv: Command = [GASLIB, "from-csv", "--gas", "natural"]
    pairs = [
        (measure([*from_csv, book]).seconds, measure([*from_csv, folder]).seconds)
        for _ in range(2 * rounds)
    ]
    print_ratio_heading()
    print_ratio("from-csv, a workbook of 10,000 nodes", "CSV", pairs, 1.5)
    write_tables(folder, book, 1300)
    write_wide_table(folder / "flows.csv", 1300, 2014)
    usage = measure([*from_csv, folder, "--out-dir", out])
    print_heading("Work", "Seconds", "Peak MB", "Target, MB")
    print_row("a wide table of 2.6 million cells", *(f"{each:.0f}" for each in usage[:2]), 200)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    known = "speed", "pipes", "memory", "growth", "conversions", "edits", "tables"
    parser.add_argument("--only", choices=known)
    parser.add_argument("--match", default="", help="a pattern that picks rows of speed")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    pin(cores=2)
    print(f"Python {platform.python_version()}, {platform.system()} {platform.machine()}")
    with tempfile.TemporaryDirectory() as directory:
        scratch = Path(directory)
        nominations = unpacked(4197, scratch)[0].parent
        if arguments.only in (None, "speed"):
            speed(nominations, arguments.rounds, arguments.match)
        if arguments.only in (None, "pipes"):
            pipes(scratch, nominations, arguments.rounds)
        if arguments.only in (None, "memory"):
            memory(scratch, nominations)
        if arguments.only in (None, "growth"):
            growth(scratch)
        if arguments.only in (None, "conversions"):
            conversions(scratch, arguments.rounds)
        if arguments.only in (None, "edits"):
            edits(scratch, nominations, arguments.rounds)
        if arguments.only in (None, "tables"):
            tables(scratch, arguments.rounds)


if __name__ == "__main__":
    main()
