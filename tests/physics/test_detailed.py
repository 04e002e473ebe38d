"""The detailed physics."""

import csv

import pytest

import gaslib_cli
from gaslib_cli._physics.gases.real_gas import RealGas

from blends import blend_tables
from detailed_oracle import HYDROGEN, METHANE, Blend, KnownBlend
from helpers import CS, edit, flow, gaslib, part_of, read, scenario, with_compression, write
from nets import arc, line, net, node

pytestmark = pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")
DETAILED = ("--physics", "detailed")
BATCHES = [range(40), *(pytest.param(range(n, n + 130), marks=pytest.mark.slow) for n in (40, 170))]


def values(records, field):
    return {r["id"]: r[field]["value"] for r in records if r["kind"] == "state" and r.get(field)}


def simulated(*settings, code=0):
    result = gaslib("simulate", *DETAILED, "small", *(f"--set={s}" for s in settings), code=code)
    gaslib("verify", "small", "-", stdin=result.data, code=code)
    return result


@pytest.mark.parametrize("seeds", BATCHES, ids=str)
def test_simulate_and_solve_find_known_states(seeds):
    missed, undecided = [], []
    for seed in seeds:
        known = KnownBlend(seed)
        instance = gaslib_cli.load("small")
        found = gaslib_cli.simulate(instance, None, {"n0": f"{known.level}bar"}, physics="detailed")
        expected = {f"n{i}": p for i, p in known.pressures.items()}
        tolerance = 2e-3 * (known.level - min(expected.values()))
        if values(found.state, "pressure") != pytest.approx(expected, abs=tolerance):
            missed.append(seed)
            continue
        origins = [r["origin"] for r in found.state if "origin" in r]
        for i in known.fed:
            taken = sum(
                -q * o.get(f"n{i}", 0)
                for q, o in zip(known.supplies, origins, strict=True)
                if q < 0
            )
            assert taken == pytest.approx(known.supplies[i], rel=1e-6, abs=1e-8), seed
        solved = gaslib_cli.solve(instance, physics="detailed", time_limit=1e6)
        assert solved.status != "infeasible", seed
        undecided += [seed] * (solved.status == "undecided")
    assert len(missed) <= 0.01 * len(seeds), missed
    assert len(undecided) <= 0.05 * len(seeds), undecided


def test_z_is_near_gerg_2008(corpus):
    with open(part_of(corpus, "../cases/physics/z-gerg2008.csv")) as file:
        rows = list(csv.DictReader(file))
    assert rows
    for row in rows:
        properties = (float(row[name]) for name in ("molar_mass", "pc_kay_bar", "Tc_kay_K"))
        z = RealGas(*properties, 0, 0, float(row["T_K"])).z(float(row["p_bar"]))
        assert z == pytest.approx(float(row["z_gerg2008"]), rel=0.016), row


@pytest.mark.parametrize(
    ("gas", "bar", "amount", "more"),
    [
        (HYDROGEN, 80, 900, {"length": 90}),
        (METHANE, 1.04, 0.004, {"length": 0.4, "diameter": 50}),
        (METHANE, 1.04, 0.007, {"length": 0.4, "diameter": 50}),
        (METHANE, 50, 200, {"roughness": 0}),
    ],
)
def test_one_pipe_loses_what_the_integral_says(gas, bar, amount, more):
    net(
        [node("source", "a", **gas.fields), node("sink", "b", height=15)],
        [arc("pipe", "it", "a", "b", **more)],
    )
    scenario("small/s.scn", entries={"a": amount}, exits={"b": amount})
    geometry = {"length": 10, "diameter": 500, "roughness": 0.05} | more
    sizes = geometry["length"] * 1000, geometry["diameter"] / 1000, geometry["roughness"] / 1000
    loss = bar - gas.pressure_after(bar, amount, *sizes, 15)
    assert bar - values(simulated(f"a={bar}bar").records, "pressure")["b"] == pytest.approx(
        loss, rel=2e-3
    )


def test_a_resistor_takes_the_density_upstream():
    line("resistor", 8, dragFactor=20, diameter=150)
    mass, area = METHANE.kilograms(8), 3.141592653589793 / 4 * 0.15**2
    loss = 20 * mass**2 / (2 * METHANE.density(6) * area**2) / 1e5
    assert values(simulated("a=6bar").records, "pressure")["b"] == pytest.approx(6 - loss)


def test_speed_and_linepack_in_either_physics():
    line("pipe", 100, (59, 61), (59, 61))
    volume, squeezed = (
        3.141592653589793 / 4 * 0.5**2 * 1e4,
        METHANE.density(60) / METHANE.norm_density,
    )
    for physics in ("official", "detailed"):
        result = gaslib("simulate", "--physics", physics, "small", "--set", "a=60bar")
        pipe = result.find(id="it")
        assert pipe["linepack"] == {
            "value": pytest.approx(volume * squeezed, rel=0.02),
            "unit": "m_cube",
        }
        assert pipe["speed"]["value"] == pytest.approx(
            100 / 3.6 / squeezed * 1e4 / volume, rel=0.02
        )
        total = gaslib("stats", stdin=result.data).find(of="network", field="linepack")
        assert total["sum"] == pipe["linepack"]["value"]


def loop_on_a_hill():
    nodes = [
        node("source", "a", 55, 60),
        node("innode", "top", 1, 100, 700),
        node("sink", "b", 40, 58, 200),
    ]
    net(
        nodes,
        [
            arc("pipe", name, *ends)
            for name, ends in enumerate([("a", "top"), ("top", "b"), ("b", "a")])
        ],
    )
    for number in range(3):
        edit("small/small.net", f'id="{number}"', f'id="p{number}"')
    scenario("small/s.scn", entries={"a": 0}, exits={"b": 0})


def test_gas_at_rest_stays_at_rest():
    loop_on_a_hill()
    solved = gaslib("solve", "--states", *DETAILED, "small")
    for result in (simulated("a=56bar"), solved):
        assert max(map(abs, values(result.records, "flow").values())) < 1e-3
        assert result.find(id="top")["origin"] == {}


def blend(hydrogen=20, taken=None):
    nodes = [node("source", "gas"), node("source", "h2", **HYDROGEN.fields), node("innode", "mix")]
    nodes += [node("sink", "early"), node("sink", "town", 30), node("innode", "idle", height=90)]
    ends = [("gas", "early"), ("mix", "early"), ("h2", "mix"), ("mix", "town"), ("town", "idle")]
    net(nodes, [arc("pipe", f"p{number}", *pair, length=30) for number, pair in enumerate(ends)])
    exits = {"early": 50, "town": taken or 80 + hydrogen}
    scenario("small/s.scn", entries={"gas": 130, "h2": hydrogen}, exits=exits)


def test_each_node_says_what_arrives():
    blend()
    result = simulated("gas=70bar")
    town = result.find(id="town")
    assert town["origin"] == pytest.approx({"gas": 0.8, "h2": 0.2})
    mixed = Blend(*(0.8 * a + 0.2 * b for a, b in zip(METHANE, HYDROGEN, strict=True)))
    assert town["calorificValue"]["value"] == pytest.approx(mixed.calorific_value)
    assert town["wobbeIndex"]["value"] == pytest.approx(
        34.39 / (mixed.norm_density / 1.293) ** 0.5, rel=1e-3
    )
    assert (result.find(id="early")["origin"], result.find(id="idle")["molarMass"]) == (
        {"gas": 1},
        None,
    )


def test_a_power_is_met_with_the_gas_that_arrives():
    blend(taken=flow((80 * 39.8 + 20 * 12.75) / 3.6, "MW", tag="power"))
    assert values(simulated("gas=70bar").records, "flow")["p3"] == pytest.approx(100)
    solved = gaslib("solve", "--states", *DETAILED, "small")
    assert values(solved.records, "flow")["p3"] == pytest.approx(100, abs=2e-3)
    gaslib("verify", "small", "-", stdin=solved.data)


def test_gas_that_circles_is_followed():
    nodes = [node("source", "gas"), node("source", "h2", **HYDROGEN.fields), node("sink", "out")]
    arcs = [arc("compressorStation", "up", "gas", "h2"), arc("pipe", "on", "h2", "out")]
    net(nodes, [*arcs, arc("pipe", "back", "out", "gas")])
    scenario("small/s.scn", entries={"gas": 90, "h2": 10}, exits={"out": 100})
    result = simulated("gas=40bar", "up=1.1")
    back = values(result.records, "flow")["back"]
    assert result.find(id="out")["origin"]["h2"] == pytest.approx(0.1)
    assert result.find(id="gas")["origin"]["h2"] == pytest.approx(0.1 * back / (90 + back))


@pytest.mark.parametrize("gas", [METHANE, HYDROGEN])
@pytest.mark.parametrize(("bar", "amount", "climb"), [(50, 100, 0), (70, 200, 900), (1.05, 1, 30)])
def test_the_verdict_turns_where_the_integral_says(gas, bar, amount, climb):
    end = gas.pressure_after(bar, amount, 2e4, 0.5, 5e-5, climb)
    for shift, status in ((-1e-3, "feasible"), (4e-3, "infeasible")):
        low = end + shift * min(bar - 1, 10)
        nodes = [node("source", "a", 1, bar, **gas.fields), node("sink", "b", low, 100, climb)]
        net(nodes, [arc("pipe", "it", "a", "b", length=20)])
        scenario("small/s.scn", entries={"a": amount}, exits={"b": amount})
        assert gaslib("solve", "small", code=None).records[0]["status"] == status


def test_an_objective_has_a_value_and_a_bound():
    line("pipe", 100, (1, 50), (45, 100), length=50)
    result = gaslib("solve", "--states", *DETAILED, "--maximize", "factor", "small")
    objective = result.records[0]["objective"]
    assert objective["optimal"]
    assert METHANE.pressure_after(50, 100 * objective["bound"], 5e4, 0.5, 5e-5, 0) <= 45
    end = METHANE.pressure_after(50, 100 * objective["value"], 5e4, 0.5, 5e-5, 0)
    assert end == pytest.approx(45, abs=0.02)
    gaslib("verify", "small", "-", stdin=result.data)


@pytest.mark.parametrize("objective", ["fuel", "stations", "curtailment"])
def test_machines_run_with_the_gas_at_their_inlet(objective):
    files = with_compression(), "--scenario", "winter"
    result = gaslib(
        "solve", "--states", *DETAILED, "--minimize", objective, "--time-limit", "inf", *files
    )
    assert result.find(id="booster")["mode"] == "active"
    gaslib("verify", "demo", "-", stdin=result.data)


def test_a_light_gas_in_a_machine_is_named():
    net(
        [node("source", "a", **HYDROGEN.fields), node("sink", "b")],
        [arc("compressorStation", "it", "a", "b")],
    )
    scenario("small/s.scn", entries={"a": 300}, exits={"b": 300})
    write("small/small.cs", read(CS).replace('"booster"', '"it"'))
    result = gaslib(
        "simulate", *DETAILED, "small", "--set", "a=40bar", "--set", "it=1.03", code=None
    )
    assert "much lighter" in " ".join(result.records[0]["notes"])


@pytest.mark.parametrize("number", [None, 11, 24, 40])
def test_it_does_not_warn_of_ordinary_nets(number, request):
    folder = request.getfixturevalue("corpus") / f"current/GasLib-{number}" if number else "demo"
    assert "warnings" not in gaslib("solve", folder, code=None).out


@pytest.mark.parametrize(
    "seeds", [range(8), pytest.param(range(8, 200), marks=pytest.mark.slow)], ids=str
)
def test_blends_on_gentle_hills_settle(seeds):
    failed = []
    for seed in seeds:
        instance = gaslib_cli.load(gaslib_cli.from_csv(blend_tables(seed)))
        found = gaslib_cli.simulate(instance, None, {"n0": "70bar"})
        if found.status == "failed":
            failed.append(seed)
        else:
            assert gaslib_cli.verify(instance, None, found.state, physics="detailed") == [], seed
    assert len(failed) <= 0.01 * len(seeds), failed
