"""Measures transient and simulate on one core, with the official physics unless a row says so."""

import json
import lzma
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import gaslib_cli
from measuring import (
    GASLIB,
    Command,
    corpus,
    measure,
    parts,
    pin,
    print_ratio,
    print_ratio_heading,
    sampled,
)

sys.path.append(str(Path(__file__).parents[1] / "examples"))

ROUNDS = 3
DEMO = Path(__file__).parents[1] / "examples/demo"
HYDROGEN = {
    "calorificValue": (12.75, "MJ_per_m_cube"),
    "normDensity": (0.0899, "kg_per_m_cube"),
    "molarMass": (2.016, "kg_per_kmol"),
    "pseudocriticalPressure": (13.15, "bar"),
    "pseudocriticalTemperature": (33.19, "K"),
}
#: With this ratio in each station, GasLib-40 gets through the TRR 154's day.
RATIO = "1.2"


def compare(work: str, peer: str, ours: Command, theirs: Command, target: float) -> None:
    runs = [[measure(each, most_code=1) for each in (ours, theirs)] for _ in range(ROUNDS)]
    name = f"{work}, {max(our_run.megabytes for our_run, _ in runs):.0f} MB"
    print_ratio(name, peer, [(our_run.seconds, other.seconds) for our_run, other in runs], target)


def against_pandapipes() -> None:
    # Late, as the memory of this process would count in that of the commands.
    import pandapipes
    from to_pandapipes import to_pandapipes

    folder = corpus() / "current/GasLib-40"
    day = corpus().parent / "transient/trr154/GasLib-40-sinus-InputData.json.xz"
    instance = gaslib_cli.load(folder)
    data = json.loads(lzma.decompress(day.read_bytes()))
    settings = dict.fromkeys(instance.stations, RATIO)
    run = gaslib_cli.transient(instance, None, day, settings, every="1d")
    assert run.verdict["time"] == 86400, run.reason
    first = [record for record in run.state if record["time"] == 0]
    net = to_pandapipes(instance, instance.scenario(), first)
    for junction in net.junction.index[net.junction.name.isin(["source_2", "source_3"])]:
        pandapipes.create_ext_grid(net, junction, net.ext_grid.p_bar[0], net.ext_grid.t_k[0])
    idle = {"massflow": [0] * 1441}
    flows = -np.array([data["sinks"].get(name, idle)["massflow"] for name in net.source.name]).T
    pandapipes.pipeflow(net, max_iter_hyd=100, use_numba=True)  # numba compiles
    theirs = 0.0
    for row in flows[1:]:
        net.source["mdot_kg_per_s"] = row
        start = time.perf_counter()
        pandapipes.pipeflow(net, max_iter_hyd=100, use_numba=True)
        theirs += time.perf_counter() - start
    command = [GASLIB, "transient", str(folder), "--schedule", str(day)]
    command += [f"--set={name}={RATIO}" for name in settings]
    pairs = [(measure(command, most_code=1).seconds, theirs) for _ in range(ROUNDS)]
    print_ratio("transient, a day of GasLib-40", "1,440 pipeflow", pairs, 0.06)


def with_a_plan(number: int, scratch: Path) -> Command:
    """The arguments for a feasible nomination of a warm day, with the settings of its state."""
    plan = scratch / f"{number}.jsonl"
    days = (
        [day for day in sampled(number, 100, scratch) if "warm" in day.name] if number > 500 else []
    )
    for files in [[*parts(number), day] for day in days] or [parts(number)]:
        measure(
            [
                GASLIB,
                "solve",
                "--states",
                "--status-only",
                "--physics",
                "detailed",
                *files,
                "-o",
                plan,
            ],
            most_code=1,
        )
        if '"kind":"state"' in plan.read_text():
            return [*files, "--physics=official", "--density=file", "--settings", plan]
    raise SystemExit("no nomination of the sample is feasible")


def swinging_day(arguments: Command, scratch: Path) -> Path:
    """Each exit swings between all of its nomination and 90 % of it."""
    supplies = gaslib_cli.load(*arguments[:-4]).scenario().supplies()
    exits = {name: -3.6 * low for name, (low, _) in supplies.items() if low < 0}
    rows = [["time [h]", *(f"{name} [1000m_cube_per_hour]" for name in exits)]]
    for hour in range(25):
        factor = 0.95 + 0.05 * np.cos(hour * np.pi / 12)
        rows.append([str(hour), *(f"{factor * flow:.9g}" for flow in exits.values())])
    (scratch / "day.csv").write_text("".join(",".join(row) + "\n" for row in rows))
    return scratch / "day.csv"


def switching_every_hour(scratch: Path) -> None:
    """A week of the example, with a station that always runs, or in every second hour."""
    command = [GASLIB, "transient", DEMO, "--scenario", "winter", "--set", "terminal=65bar"]
    # Checks of the machines would take most of the time, and hide what the switching costs.
    command += ["--set", "city_gate=14bar", "--compressors", "ideal", "--every", "1h", "--schedule"]
    for name, period in (("switching", 2), ("steady", 1)):
        rows = ["time [h],city [1000m3/h],bypass,booster"]
        for hour in range(7 * 24 + 1):
            station = "open,closed" if hour % period else "closed,1.2"
            rows.append(f"{hour},{340 + 20 * np.sin(hour * np.pi / 12):.1f},{station}")
        (scratch / f"{name}.csv").write_text("\n".join(rows))
    switching, steady = ([*command, scratch / f"{name}.csv"] for name in ("switching", "steady"))
    compare("transient, a week that switches every hour", "no switching", switching, steady, 2)


def with_two_gases(day: Path, scratch: Path) -> None:
    """GasLib-134, in which one source feeds in a blend with 20 % hydrogen."""
    records = list(gaslib_cli.read(*parts(134)))
    source = [record for record in records if record["kind"] == "source"][1]
    for field, (hydrogen, unit) in HYDROGEN.items():
        natural = gaslib_cli.value_in(source[field], unit)
        source[field] = {"value": 0.8 * natural + 0.2 * hydrogen, "unit": unit}
    gaslib_cli.write(records, scratch / "blend")
    official = [GASLIB, "transient", scratch / "blend", "--schedule", day]
    detailed = [*official, "--physics", "detailed"]
    require_whole_day(detailed, scratch)
    compare("detailed transient, GasLib-134 with two gases", "official", detailed, official, 5)


def blend_on_hills(scratch: Path) -> None:
    """The grids of the tests, with 2,025 nodes."""
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from blends import blend_tables

    os.chdir(scratch)
    pairs = []
    for seed in range(8):
        seconds = []
        for has_blend in (True, False):
            gaslib_cli.write(
                gaslib_cli.from_csv(blend_tables(seed, 45, has_blend=has_blend)), "grid"
            )
            command = [GASLIB, "simulate", "grid", "--physics", "detailed", "--set", "n0=70bar"]
            seconds.append(measure(command).seconds)
        pairs.append((seconds[0], seconds[1]))
    print_ratio("detailed simulate, 8 blends on hills, 2,025 nodes", "one gas", pairs, 10)


def require_whole_day(command: Command, scratch: Path) -> None:
    measure([*command, "-o", scratch / "day.jsonl"], most_code=1)
    verdict = json.loads((scratch / "day.jsonl").read_text().splitlines()[-1])
    assert verdict["time"] == 86400, verdict["reason"]


def main() -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    os.environ["GASLIB_PHYSICS"] = "official"
    pin(cores=1)
    print_ratio_heading()
    with tempfile.TemporaryDirectory() as directory:
        scratch = Path(directory)
        for number in (135, 582, 4197):
            arguments = with_a_plan(number, scratch)
            still = [GASLIB, "simulate", *arguments]
            detailed = [*still, "--physics", "detailed"]
            for command in (still, detailed):
                measure([*command, "-o", scratch / "state.jsonl"], most_code=1)
                assert '"kind":"state"' in (scratch / "state.jsonl").read_text(), number
            compare(f"detailed simulate, GasLib-{number}", "official", detailed, still, 3)
        day = [GASLIB, "transient", *arguments, "--schedule", swinging_day(arguments, scratch)]
        day += ["--step", "300s", "--every", "1h"]
        require_whole_day(day, scratch)
        compare("transient, a day of GasLib-4197", "simulate", day, still, 6)
        greek = [GASLIB, "transient", *parts(134), "--every", "6h", "--schedule"]
        greek += [corpus().parent / "transient/trr154/2011-11-01-sinus-InputData.json.xz"]
        fine, coarse = ([*greek, "--cell-length", length] for length in ("25m", "250m"))
        compare("transient, GasLib-134 in cells of 25 m", "250 m", fine, coarse, 15)
        plain = [GASLIB, "transient", *parts(134), "--schedule", greek[-1]]
        detailed = [*plain, "--physics", "detailed"]
        compare("detailed transient, a day of GasLib-134", "official", detailed, plain, 2.5)
        with_two_gases(Path(greek[-1]), scratch)
        blend_on_hills(scratch)
        switching_every_hour(scratch)
        against_pandapipes()


if __name__ == "__main__":
    main()
