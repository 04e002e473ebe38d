"""One question that is put in two ways has one answer: the status, the findings and the numbers."""

import random
from dataclasses import replace

import pytest

import gaslib_cli

from helpers import THOUSANDS, gaslib, write
from meshes import nominated, random_mesh

pytestmark = pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")


@pytest.fixture(params=range(8))
def rng(request):
    return random.Random(request.param)


@pytest.fixture(params=[("official", False), ("official", True), ("detailed", True)], ids=str)
def case(request, rng):
    physics, hydrogen = request.param
    return random_mesh(rng, hydrogen=hydrogen), physics


def simulated(mesh, physics, more=None, **form):
    instance = gaslib_cli.load(mesh.write(**form))
    return gaslib_cli.simulate(instance, None, mesh.settings | (more or {}), physics=physics)


def over_time(mesh, physics, table):
    instance, schedule = gaslib_cli.load(mesh.write()), write("day.csv", table)
    options = {"until": "1h", "step": "10min", "every": "1h", "physics": physics}
    run = gaslib_cli.transient(instance, None, schedule, mesh.settings, **options)
    return replace(run, state=[each for each in run.state if each["time"] == 3600])


def assert_same(one, other, tolerance=1e-5, turned=()):
    def findings(solution):
        return sorted((each["code"], each["id"]) for each in solution.findings)

    assert one.status == other.status != "failed"
    assert findings(one) == findings(other)
    known = {each["id"]: each for each in one.state}
    assert len(other.state) >= len(known) - 1
    for record in other.state:
        twin, sign = known[record["id"]], -1 if record["id"] in turned else 1
        assert record.get("mode") == twin.get("mode")
        for field, scale in (("pressure", 1), ("flow", 20), ("power", 200), ("molarMass", 5)):
            if twin.get(field):
                expected = pytest.approx(sign * twin[field]["value"], abs=scale * tolerance)
                assert record[field]["value"] == expected, (record["id"], field)


def test_a_constant_day_is_the_stationary_state(case):
    # A row of cells on a hill differs a little from one pipe.
    assert_same(simulated(*case), over_time(*case, "time,n0\n0,60bar\n"), tolerance=5e-3)


@pytest.mark.parametrize(("value", "unit"), [(17, THOUSANDS), (150, "MW"), (3, "kg_per_s")])
def test_a_flow_in_the_scenario_by_set_or_in_a_schedule(case, value, unit):
    mesh, physics = case
    sink = max(mesh.exits)
    by_set = simulated(mesh, physics, {sink: f"{value} {unit}"})
    assert_same(
        by_set, over_time(mesh, physics, f"time,{sink}\n0,{value} {unit}\n"), tolerance=5e-3
    )
    if (physics, unit) != ("official", "kg_per_s"):  # there a scenario's mass is by normDensity
        assert_same(by_set, simulated(mesh, physics, exits={sink: nominated(value, unit)}))
    if unit == "MW":
        (record,) = (each for each in by_set.state if each["id"] == sink)
        assert record["power"] == {"value": pytest.approx(value), "unit": "MW"}


def test_a_closed_pipe_is_a_missing_one(case):
    mesh, physics = case
    on_the_ring = mesh.pipes[-1]
    closed = simulated(mesh, physics, {on_the_ring: "closed"})
    assert_same(closed, simulated(mesh, physics, without=[on_the_ring]))


def test_arcs_may_be_turned_round_and_reordered(case, rng):
    turned = rng.sample(case[0].pipes, 4)
    assert_same(simulated(*case), simulated(*case, turned=turned, order=rng), turned=turned)


def test_the_command_is_the_function_and_verify_agrees(case):
    mesh, physics = case
    solution = simulated(mesh, physics)
    options = [f"--set={name}={value}" for name, value in mesh.settings.items()]
    result = gaslib("simulate", "small", "--physics", physics, *options, code=None)
    assert result.records[1:] == [*solution.state, *solution.findings]
    checked = gaslib("verify", "small", "-", "--all", stdin=result.data, code=result.code).records
    assert [each["message"] for each in checked] == [each["message"] for each in solution.findings]


def test_powers_balance_and_convert_units_gives_the_same(case):
    mesh, physics = case
    solution = simulated(mesh, physics)
    stream = [solution.verdict, *solution.state]
    converted = gaslib(
        "convert-units", "--flow", "MW", "--net", "small/small.net", stdin=stream
    ).records[1:]
    flows = {each["id"]: each["flow"]["value"] for each in converted if "flow" in each}
    for each in solution.state:
        if each["of"] in ("source", "sink"):
            assert flows[each["id"]] == pytest.approx(each["power"]["value"], abs=1e-6)
    for name in mesh.exits:
        ways = {
            arc: (ends[1] == name) - (ends[0] == name) for arc, (_, ends, _) in mesh.arcs.items()
        }
        assert sum(way * flows[arc] for arc, way in ways.items()) == pytest.approx(
            flows[name], abs=1e-4
        )


@pytest.mark.parametrize("physics", ["official", "detailed"])
@pytest.mark.parametrize("seed", range(2))
def test_a_capacity_in_megawatts_is_that_in_volumes(seed, physics):
    mesh = random_mesh(random.Random(seed))
    question = {"maximize": "flow", "ids": [max(mesh.exits)], "physics": physics}
    in_volumes = gaslib_cli.solve(gaslib_cli.load(mesh.write()), **question).verdict["objective"]
    powers = {name: nominated(flow * 39.8 / 3.6, "MW") for name, flow in mesh.exits.items()}
    instance = gaslib_cli.load(mesh.write(exits=powers))
    solution = gaslib_cli.solve(instance, **question)
    in_powers = solution.verdict["objective"]
    assert in_powers["value"] == pytest.approx(in_volumes["value"], rel=5e-3)
    assert in_powers["power"]["value"] == pytest.approx(in_powers["value"] * 39.8 / 3.6, rel=1e-5)
    assert gaslib_cli.verify(instance, None, solution) == []
