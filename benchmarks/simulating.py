"""Measures simulate with the official physics against pandapipes, on one core."""

import json
import os
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandapipes

import gaslib_cli
from gaslib_cli._api.instance import infrastructure_of
from gaslib_cli._data.typed.numbers import Amount
from gaslib_cli._physics.problems.assumptions import LOCAL, Assumptions
from gaslib_cli._physics.problems.problem import Problem
from gaslib_cli._physics.problems.problem_builder import ProblemBuilder
from gaslib_cli._solvers.hydraulics.settings import Settings
from gaslib_cli._solvers.simulating.simulator import Simulator
from measuring import GASLIB, corpus, measure, pin, print_ratio, print_ratio_heading

sys.path.append(str(Path(__file__).parents[1] / "examples"))
from to_pandapipes import to_pandapipes

SCENARIOS, VARIANTS, ROUNDS = 200, 50, 5
PRESSURE = {"source_1": "80bar"}


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def our_solves(problems: list[Problem], settings: Settings) -> float:
    """The time of Newton's method with its set-up, without reading, checks and output."""

    def solve_all() -> None:
        simulator = Simulator(problems[0].network, settings)
        for problem in problems:
            simulator.solve(problem)

    return seconds(solve_all)


def their_solves(net: Any, scenarios: list[gaslib_cli.Scenario]) -> float:
    """The time of the calls of pipeflow alone."""
    total = 0.0
    density = net.fluid.get_density(273.15)
    for scenario in scenarios:
        supplies = scenario.supplies()
        net.source["mdot_kg_per_s"] = [supplies[name][0] * density for name in net.source.name]
        total += seconds(partial(pandapipes.pipeflow, net, max_iter_hyd=100, use_numba=True))
    return total


def against_pandapipes(number: int, scratch: Path) -> None:
    folder = corpus() / f"current/GasLib-{number}"
    batch = scratch / str(number)
    drawn = ["--count", str(SCENARIOS), "--spread", "0.05", "--out-dir", str(batch)]
    measure([GASLIB, "sample", folder, *drawn])
    plan = gaslib_cli.solve(gaslib_cli.load(folder)).state
    plan_file = scratch / "plan.jsonl"
    plan_file.write_text("".join(json.dumps(record) + "\n" for record in plan))
    instance = gaslib_cli.load(batch)
    scenarios = list(instance.scenarios())
    builder = ProblemBuilder(infrastructure_of(instance), Assumptions(compressibility=LOCAL), print)
    problems = [builder.build(scenario) for scenario in scenarios]
    typed = {"source_1": Amount(80, "bar")}
    settings = Settings.parsed(problems[0].network, typed, {r["id"]: r for r in plan})
    first = gaslib_cli.simulate(instance, scenarios[0], PRESSURE, state=plan)
    net = to_pandapipes(instance, scenarios[0], first.state)
    their_solves(net, scenarios[:3])  # numba compiles
    command = [GASLIB, "simulate", str(batch), "--settings", str(plan_file)]
    command += ["--set", "source_1=80bar", "--compressibility", LOCAL]
    batches = []
    colds = []
    wholes = []
    for _ in range(ROUNDS):
        theirs = their_solves(net, scenarios)
        batches.append((our_solves(problems, settings), theirs))
        colds.append((sum(our_solves([each], settings) for each in problems), theirs))
        wholes.append((measure(command, most_code=1).seconds, theirs))
    print_ratio(f"GasLib-{number}, solves of a batch", "pipeflow", batches, 0.1)
    print_ratio(f"GasLib-{number}, cold solves", "pipeflow", colds, 0.33)
    print_ratio(f"GasLib-{number}, the whole command", "pipeflow", wholes, 1.0)


def changing_a_pipe() -> None:
    """A study as users write it: change the diameter of one pipe, and simulate."""
    instance = gaslib_cli.load(corpus() / "current/GasLib-135")
    scenario = instance.scenario()
    pipe = next(iter(instance.pipes.values()))
    diameters = [pipe.diameter * (1 + number / 200) for number in range(VARIANTS)]

    def ours(physics: str, plan: gaslib_cli.Solution) -> None:
        for diameter in diameters:
            variant = instance.with_values(pipe.id, diameter=diameter)
            assert gaslib_cli.simulate(
                variant, scenario, PRESSURE, state=plan, physics=physics
            ).state

    def theirs(net: Any, friction: str) -> None:
        for diameter in diameters:
            net.pipe.loc[0, "inner_diameter_mm"] = 1000 * diameter
            pandapipes.pipeflow(
                net, max_iter_hyd=100, friction_model=friction, max_iter_colebrook=100
            )

    plan = gaslib_cli.solve(instance, scenario)
    for physics, friction in (("official", "nikuradse"), ("detailed", "colebrook")):
        first = gaslib_cli.simulate(instance, scenario, PRESSURE, state=plan, physics=physics)
        net = to_pandapipes(instance, scenario, first.state, is_detailed=physics == "detailed")
        theirs(net, friction)  # numba compiles
        pairs = [
            (seconds(partial(ours, physics, plan)), seconds(partial(theirs, net, friction)))
            for _ in range(ROUNDS)
        ]
        print_ratio(f"GasLib-135, {VARIANTS} changes of a pipe, {physics}", "pipeflow", pairs, 1.0)


def main() -> None:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    os.environ["GASLIB_PHYSICS"] = "official"
    pin(cores=1)
    with tempfile.TemporaryDirectory() as directory:
        print_ratio_heading()
        for number in (40, 135):
            against_pandapipes(number, Path(directory))
        changing_a_pipe()


if __name__ == "__main__":
    main()
