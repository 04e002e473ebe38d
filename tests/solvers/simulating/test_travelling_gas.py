"""With the detailed physics, each source's gas travels with the flow."""

import random

import numpy as np
import pytest

import gaslib_cli

from helpers import gaslib, scenario, write
from meshes import nominated, random_mesh
from nets import HYDROGEN, arc, line, net, node

pytestmark = pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")
DETAILED = "--physics", "detailed"


def tee(length=60, **sink):
    nodes = [node("source", "grid"), node("source", "h2", **HYDROGEN), node("innode", "tee")]
    arcs = [arc("pipe", "a", "grid", "tee", length=1), arc("shortPipe", "b", "h2", "tee")]
    net(
        [*nodes, node("sink", "town", **sink)],
        [*arcs, arc("pipe", "c", "tee", "town", length=length)],
    )
    return "small"


def run(table, **options):
    instance, schedule = gaslib_cli.load("small"), write("day.csv", table)
    return gaslib_cli.transient(instance, None, schedule, physics="detailed", **options)


def course(solution, name):
    return {each["time"]: each for each in solution.state if each["id"] == name}


@pytest.mark.parametrize("length", [3, 60])
def test_a_front_is_sharp_and_arrives_when_the_old_linepack_has_left(length):
    tee(length)
    rows = "0:00,60bar,0,40", "0:10,,0,", "0:11,,8,"
    table = "\n".join(["time,grid,h2 [1000m3/h],town [1000m3/h]", *rows])
    solution = run(table, until=length * 1500 + 3600, every="1min")
    pipe, town = course(solution, "c"), course(solution, "town")
    travel = pipe[600]["linepack"]["value"] / 40_000 * 3600
    shares = [each["origin"].get("h2", 0) for each in town.values()]
    tenth, half, most = (
        list(town)[np.argmax(np.array(shares) > level)] for level in (0.02, 0.1, 0.18)
    )
    assert half - 630 == pytest.approx(travel, rel=0.04)
    assert most - tenth < travel / 4


def test_a_step_ends_at_the_new_stationary_state():
    tee(20)
    solution = run(
        "time,grid,h2,town\n0,60bar,0MW,1500MW\n1h,,100MW,\n", until="12h", every="30min"
    )
    settings = {"grid": "60bar", "h2": "100MW", "town": "1500MW"}
    stationary = gaslib_cli.simulate(gaslib_cli.load("small"), None, settings, physics="detailed")
    (expected,) = (each for each in stationary.state if each["id"] == "town")
    town = course(solution, "town")
    assert town[43200]["origin"] == pytest.approx(expected["origin"], abs=1e-4)
    for field in ("pressure", "flow", "wobbeIndex"):
        assert town[43200][field]["value"] == pytest.approx(expected[field]["value"], rel=1e-4)
    assert [each["power"]["value"] for each in town.values()] == pytest.approx(
        [1500] * 25, rel=1e-4
    )


@pytest.mark.parametrize("seed", range(4))
def test_all_hydrogen_that_enters_leaves_again(seed):
    """Flows turn round, a pipe closes and opens, and some pipes are crossed within one step."""
    rng = random.Random(seed)
    count = 5
    nodes = [node("source", "n0", flowMin=-1000), node("source", "n1", **HYDROGEN)]
    nodes += [node("sink", f"n{i}", height=rng.choice([0, 100])) for i in range(2, count)]
    lengths = [rng.choice([0.01, 0.3, 2]) for _ in range(count)]
    arcs = [
        arc("pipe", f"p{i}", f"n{i}", f"n{(i + 1) % count}", length=lengths[i], diameter=300)
        for i in range(count)
    ]
    net(nodes, arcs)
    rows = ["0:00,40bar,0,20,5,1,open", "0:10,,30,1,5,20,", "0:30,,30,,,,closed", "0:40,,0,20,1,5,"]
    rows += ["1:00,,,1,20,1,open", "2:00,,,40,1,1,closed", "4:00,,,1,1,40,", "6:00,,,1,40,1,open"]
    flows = ",".join(f"n{i} [1000m3/h]" for i in range(1, count))
    solution = run("\n".join([f"time,n0,{flows},p2", *rows, "9:00,,,40,1,1,"]), every="1min")
    moved = {"in": 0.0, "out": 0.0}
    for record in (each for each in solution.state if "origin" in each and each["time"]):
        shares = record["origin"]
        assert all(0 <= share <= 1 for share in shares.values())
        assert not shares or sum(shares.values()) == pytest.approx(1)
        flow = record["flow"]["value"] * (1 if record["of"] == "sink" else -1)
        moved["in"] += -flow if record["id"] == "n1" else 0
        moved["out"] += max(flow, 0) * shares.get("n1", 0)
    assert moved["in"] == pytest.approx(30 * 30, rel=1e-3)
    assert moved["out"] == pytest.approx(moved["in"], rel=1e-4)


def test_a_node_has_no_gas_until_some_arrives():
    line("pipe", flow=0)
    states = course(run("time,a,b\n0,60bar,0MW\n1h,,0MW\n2h,,100MW\n"), "b")
    assert (states[3600]["wobbeIndex"], states[3600]["origin"], states[7200]["origin"]) == (
        None,
        {},
        {"a": 1},
    )


# With the seed 2, the hydrogen drives the gas round a loop, and the flows never settle.
@pytest.mark.parametrize("seed", [0, 1, *range(3, 15)])
def test_blends_on_hills_have_a_state_that_verify_accepts(seed):
    mesh = random_mesh(random.Random(100 + seed), hydrogen=True)
    instance = gaslib_cli.load(mesh.write())
    solution = gaslib_cli.simulate(instance, None, mesh.settings, physics="detailed")
    assert solution.status != "failed", solution.reason
    assert {each["code"] for each in gaslib_cli.verify(instance, None, solution)} <= {
        "pressure-bound"
    }


def test_a_dead_end_takes_no_gas_from_beyond_a_closed_pipe():
    nodes = [node("source", "grid"), node("sink", "town"), node("innode", "hill", height=1000)]
    nodes += [node("source", "h2", **HYDROGEN), node("sink", "works")]
    ends = {
        "a": ("grid", "town"),
        "up": ("town", "hill"),
        "b": ("h2", "works"),
        "shut": ("hill", "works"),
    }
    net(nodes, [arc("pipe", name, *pair) for name, pair in ends.items()])
    scenario("small/s.scn", entries={"grid": 1, "h2": 1}, exits={"town": 1, "works": 1})
    options = "--set=grid=50bar", "--set=h2=50bar", "--set=shut=closed"
    hill = gaslib("simulate", "small", *DETAILED, *options).find(id="hill")
    # 1000 m of methane at 38 kg/m3 weigh 3.6 bar, and of hydrogen 0.4 bar.
    assert hill["pressure"]["value"] == pytest.approx(50 - 3.6, abs=0.1)


@pytest.mark.usefixtures("official")
def test_the_official_mean_gas_is_what_is_really_supplied():
    options = "--set=h2=60bar", "--set=grid=90 1000m3/h", "--set=town=100 1000m3/h"
    gas = gaslib("simulate", tee(), *options).records[0]["gas"]
    assert gas["molarMass"]["value"] == pytest.approx(0.9 * 16.04 + 0.1 * 2.016)


@pytest.mark.parametrize("physics", ["official", "detailed"])
@pytest.mark.parametrize(
    ("source", "pressure", "words"),
    [
        ({"pseudocriticalTemperature": (304, "K"), "pseudocriticalPressure": 73.8}, 50, "liquid"),
        ({}, 190, "over 150 bar"),
        ({}, 100, None),
    ],
)
def test_the_gas_model_warns_outside_its_range(physics, source, pressure, words):
    source = {k: v if isinstance(v, tuple) else (v, "bar") for k, v in source.items()}
    net(
        [node("source", "a", 1, 200, **source), node("sink", "b", 1, 200)],
        [arc("pipe", "it", "a", "b")],
    )
    settings = f"--set=a={pressure}bar", "--set=b=50 1000m3/h"
    is_refused = (physics, words) == ("detailed", "liquid")
    result = gaslib("simulate", "small", "--physics", physics, *settings, code=2 * is_refused)
    assert words in result.err if words else "outside its range" not in result.err


def test_limits_in_simulate_verify_and_transient():
    scenario(f"{tee()}/s.scn", entries={"grid": 75, "h2": 25}, exits={"town": 100})
    options = "small", *DETAILED, "--set=grid=60bar"
    limits = ["--limit=origin.h2<=20%", "--limit=wobbeIndex>=10kWh/m3", "--limit=c:speed<=1m/s"]
    result = gaslib("simulate", *options, *limits, code=1)
    found = [(each["code"], each["id"]) for each in result.records if each["kind"] == "finding"]
    assert found == [("limit", "town"), ("limit", "c")]
    assert result.find(kind="finding", id="town")["residual"]["value"] == pytest.approx(0.05)
    state = gaslib("simulate", *options).data
    checked = gaslib("verify", "small", "-", *limits, stdin=state, code=1).records
    assert [(each["code"], each["id"]) for each in checked] == found
    table = write("day.csv", "time,h2\n0,25 1000m3/h\n1h,0 1000m3/h\n")
    finding = gaslib(
        "transient", *options, "--schedule", table, "--until=12h", limits[0], code=1
    ).find(kind="finding")
    assert (finding["time"], 6 * 3600 < finding["duration"] < 9 * 3600) == (0, True)


@pytest.mark.parametrize(
    ("command", "limit", "words"),
    [
        ("simulate", "wobbe>=49MJ/m3", "has no field"),
        ("simulate", "town:speed<=3m/s", "a sink has no speed"),
        ("simulate", "pressure>=40", "has no unit"),
        ("simulate", "pressure=40bar", "[ID:]FIELD<=VALUE"),
        ("simulate", "power<=5MW", "name one by its id"),
        ("simulate", "c:flowOut<=5 1000m3/h", "only the states of a run"),
        ("simulate", "origin.h2<=20", "write 20% or 0.2"),
        ("simulate", "origin.town<=20%", "no source"),
        ("solve", "town:pressure>=40bar", "only limits on the gas"),
    ],
)
def test_a_limit_that_cannot_be_checked_is_an_error(command, limit, words):
    options = ["--set=grid=60bar"] * (command == "simulate")
    assert words in " ".join(gaslib(command, tee(), *options, "--limit", limit, code=2).err.split())


def test_the_official_physics_has_no_limits_on_the_gas():
    options = "--set=grid=60bar", "--physics=official", "--limit=wobbeIndex>=49MJ/m3"
    assert "use --physics detailed" in " ".join(
        gaslib("simulate", tee(), *options, code=2).err.split()
    )


def test_how_much_hydrogen_may_be_fed_in():
    exits = {"town": nominated(1000, "MW")}
    entries = {"grid": nominated(990, "MW"), "h2": nominated(10, "MW")}
    scenario(f"{tee()}/s.scn", entries=entries, exits=exits)
    question = "solve", "small", *DETAILED, "--maximize=flow", "--id=h2", "--states"
    result = gaslib(*question, "--limit=origin.h2<=20%")
    objective, natural = result.records[0]["objective"], 990 * 3.6 / 39.8
    assert objective["value"] == pytest.approx(natural / 4, rel=2e-3)
    assert objective["power"]["value"] == pytest.approx(objective["value"] * 12.75 / 3.6)
    assert [(each["id"], each["field"]) for each in objective["binding"]] == [("town", "origin.h2")]
    gaslib("verify", "small", "-", stdin=result.data)
    verdict = gaslib("solve", "small", *DETAILED, "--limit=origin.h2<=1%", code=1).records[0]
    assert verdict["status"] == "infeasible"


@pytest.mark.parametrize("physics", ["official", "detailed"])
def test_a_curtailment_in_megawatts(physics):
    nodes = [
        node("source", "grid"),
        node("source", "h2", **HYDROGEN),
        node("sink", "town"),
        node("sink", "works"),
    ]
    ends = {"a": ("grid", "town"), "b": ("h2", "town"), "c": ("town", "works")}
    net(nodes, [arc("pipe", name, *pair) for name, pair in ends.items()])
    powers = {
        name: nominated(power, "MW")
        for name, power in {"grid": 470, "h2": 30, "town": 300, "works": 200}.items()
    }
    scenario(
        "small/s.scn",
        entries={n: powers[n] for n in ("grid", "h2")},
        exits={n: powers[n] for n in ("town", "works")},
    )
    result = gaslib(
        "solve",
        "small",
        "--physics",
        physics,
        "--set=c=closed",
        "--minimize=curtailment",
        "--states",
        code=1,
    )
    assert result.records[0]["objective"]["power"]["value"] == pytest.approx(200, rel=1e-3)
    assert "a cut of 200 MW" in result.records[0]["reason"]
    gaslib("verify", "small", "-", stdin=result.data)


def test_text_has_the_units_of_the_input():
    line("controlValve")
    options = "--format=text", "--set=a=60barg", "--set=it=4barg", "--set=b=100MW"
    rows = [row.split() for row in gaslib("simulate", "small", *options).out.splitlines()]
    assert ["it", "60", "4"] in [[row[0], *row[-2:]] for row in rows]
    assert ["b", "sink", "100"] in [row[:3] for row in rows]
