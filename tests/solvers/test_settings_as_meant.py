"""Settings and capacities mean what a planner means by them."""

import pytest

import gaslib_cli

from detailed_oracle import HYDROGEN, METHANE
from helpers import THOUSANDS, flow, gaslib, scenario, write
from nets import arc, line, net, node
from solvers import scip

pytestmark = pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")


def regulator(name, tail, head, target, **more):
    free = {"pressureDifferentialMin": None, "pressureDifferentialMax": None}
    return arc("controlValve", name, tail, head, True, **free, pressureSet=target, **more)


def pressures(records):
    return {r["id"]: r["pressure"]["value"] for r in records if r.get("pressure")}


def row_of_three():
    nodes = [node("source", "a", 30), node("innode", "m", 30), node("sink", "b", 30)]
    net(nodes, [arc("pipe", u + v, u, v) for u, v in ("am", "mb")])
    scenario("small/s.scn", entries={"a": 60}, exits={"b": 60})


def test_an_inner_node_gives_only_the_start():
    row_of_three()
    write("trip.csv", f"time,a [{THOUSANDS}],b [{THOUSANDS}]\n0,60,60\n1min,0,60\n12h,0,60\n")
    verdict = gaslib("transient", "small", "--schedule=trip.csv", "--set=m=50bar", code=1).records[
        -1
    ]
    # The pipes hold 3,927 m3, and so this much gas.
    linepack = 3927 * METHANE.density(50) / METHANE.norm_density
    assert verdict["status"] == "failed"
    assert verdict["time"] == pytest.approx(linepack / 60_000 * 3600, rel=0.05)
    for setting in ("--set=m=5MW", "--schedule=" + write("m.csv", "time,m\n0,50bar\n1h,40bar\n")):
        options = "--schedule=trip.csv", "--set=a=50bar", setting
        assert "only at sources and sinks" in gaslib("transient", "small", *options, code=2).err


def test_an_inner_node_that_supplies_is_a_violation():
    row_of_three()
    result = gaslib("simulate", "small", "--set=m=50bar", "--set=a=0MW", code=1)
    assert result.find(kind="finding")["id"] == "m"


def test_the_text_has_a_shortfall_in_megawatts_and_the_lowest_pressure():
    row_of_three()
    options = "-q", "--format=text", "--set=b=50bar", "--set=a=300MW"
    text = " ".join(gaslib("simulate", "small", *options).out.split())
    assert f"b takes out 300 MW, in place of its {60 * 39.8 / 3.6:.6g} MW" in text
    assert "b 50 the lowest" in text


def test_the_text_has_the_power_of_an_ideal_station():
    line("compressorStation")
    options = "small", "--set=a=50bar", "--set=it=60bar"
    power = METHANE.kilograms(100) * METHANE.head(50, 60) / 0.8
    rows = [row.split() for row in gaslib("simulate", "--format=text", *options).out.splitlines()]
    (shown,) = (row[3] for row in rows if row[:2] == ["it", "1.2"])
    assert float(shown) == pytest.approx(power, rel=2e-3)


@pytest.mark.parametrize(
    ("inlet", "other", "mode", "outlet"),
    [
        (40, None, "active", 25),
        (20, None, "active", 19),
        (40, 30, "closed", 30),
        (15, 22, "closed", 22),
    ],
)
def test_a_pressure_set_has_one_law_in_all_commands(inlet, other, mode, outlet):
    nodes = [node("source", "a", inlet, inlet), node("sink", "b")]
    nodes.append(node("source", "c", *[other] * 2 * bool(other), flowMax=10 * bool(other)))
    net(nodes, [regulator("it", "a", "b", 25, pressureLossIn=1), arc("shortPipe", "cb", "c", "b")])
    scenario(
        "small/s.scn", entries={"a": 0 if other else 10, "c": 10 * bool(other)}, exits={"b": 10}
    )
    options = [f"--set=a={inlet}bar", *[f"--set=c={other}bar"] * bool(other)]
    write("day.csv", f"time,b [{THOUSANDS}]\n0,10\n2min,10\n")
    for command in (["solve", "--states"], ["simulate", *options]):
        result = gaslib(*command, "small")
        assert (result.find(id="it")["mode"], pressures(result.records)["b"]) == (
            mode,
            pytest.approx(outlet, abs=2e-3),
        )
        gaslib("verify", "small", "-", stdin=result.data)
    run = gaslib("transient", "small", "--schedule=day.csv", *options).records
    for records in (run, scip("small")):
        assert pressures(records)["b"] == pytest.approx(outlet, abs=2e-3)


def test_no_gas_passes_a_pressure_set_backwards_but_it_can_be_taken_out_of_service():
    net([node("source", "a"), node("sink", "b")], [regulator("it", "b", "a", 25)])
    scenario("small/s.scn", entries={"a": 10}, exits={"b": 10})
    assert gaslib("solve", "small", code=1).records[0]["status"] == "infeasible"
    nodes = [node("source", "a", 50), node("sink", "b", 1, 20)]
    net(nodes, [regulator("it", "a", "b", 25), regulator("spare", "a", "b", 18)])
    gaslib("solve", "small", code=1)
    solved = gaslib("solve", "small", "--states", "--set=it=closed")
    replayed = gaslib("simulate", "small", "--settings", write("plan.jsonl", solved.data))
    assert pressures(replayed.records)["b"] == pytest.approx(18)


@pytest.mark.parametrize(("inlet", "between"), [(40, 12), (11, 11)])
def test_an_idle_part_has_what_its_regulator_lets_in(inlet, between):
    nodes = [node("source", "a"), node("innode", "m"), node("sink", "b")]
    arcs = [regulator("duty", "a", "b", 9), regulator("monitor", "a", "m", 12)]
    net(nodes, [*arcs, regulator("standby", "m", "b", 8)])
    scenario("small/s.scn", entries={"a": 5}, exits={"b": 5})
    found = pressures(gaslib("simulate", "small", f"--set=a={inlet}bar").records)
    assert (found["m"], found["b"]) == pytest.approx((between, 9))


def test_a_plan_gives_set_points_unless_the_user_holds_that_pressure():
    nodes = [node("source", "a", 60, 60), node("innode", "m"), node("innode", "n", 16, 16)]
    arcs = [arc("pipe", "in", "a", "m", length=80), arc("controlValve", "it", "m", "n", False)]
    net([*nodes, node("sink", "b")], [*arcs, arc("pipe", "out", "n", "b")])
    scenario("small/s.scn", entries={"a": 150}, exits={"b": 150})
    solved = gaslib("solve", "--states", "small")
    replay = "simulate", "small", "--settings", write("plan.jsonl", solved.data)
    assert pressures(gaslib(*replay, "--set=b=300MW").records)["n"] == pytest.approx(16, abs=2e-3)
    plan, held = (
        pressures(each.records) for each in (solved, gaslib(*replay, "--set=b=9bar", code=1))
    )
    assert held["n"] / held["m"] == pytest.approx(plan["n"] / plan["m"])


@pytest.mark.parametrize("setting", ["it=14", "it=70", "a=14"])
def test_a_plain_number_that_is_no_ratio_gets_a_proposal(setting):
    line("controlValve")
    proposal = f"did you mean {setting.partition('=')[2]}bar?"
    assert proposal in " ".join(gaslib("simulate", "small", "--set", setting, code=2).err.split())


@pytest.mark.parametrize("physics", ["official", "detailed"])
def test_a_resistor_chokes(physics):
    line("resistor", 5, (10, 10), dragFactor=0.5, diameter=20)
    options = "small", "--physics", physics
    assert "chokes" in gaslib("simulate", *options, code=1).records[0]["reason"]
    assert gaslib("solve", *options, code=1).records[0]["status"] != "feasible"


@pytest.mark.parametrize("physics", ["official", "detailed"])
def test_a_storage_keeps_its_flow_unless_it_is_named(physics):
    nodes = [node("source", "border"), node("source", "store", flowMin=-100), node("sink", "plant")]
    arcs = [arc("pipe", "in", "border", "plant", flowMax=300), arc("pipe", "on", "plant", "store")]
    net(nodes, arcs)
    scenario("small/s.scn", entries={"border": 100, "store": -80}, exits={"plant": 20})
    question = "solve", "small", "--physics", physics, "--states", "--maximize=flow", "--id=plant"
    result = gaslib(*question)
    objective = result.records[0]["objective"]
    assert objective["value"] == pytest.approx(220, rel=1e-3)
    ((name, by),) = ((each["id"], each["by"]["value"]) for each in objective["followers"])
    assert (name, by) == ("border", pytest.approx(200, rel=1e-3))
    scaled = gaslib("scale", "--id=plant", "--total=220", "--rebalance=entries", "small")
    assert scaled.find(doc="scn", id="store")["flow"][0]["value"] == -80
    named = gaslib(*question, "--balance-with=store")
    assert named.find(id="border")["flow"]["value"] == pytest.approx(100, abs=2e-3)
    assert named.find(id="store")["flow"]["value"] > 300
    for each in (result, named):
        gaslib("verify", "small", "-", stdin=each.data)
    instance = gaslib_cli.load("small")
    solved = gaslib_cli.solve(
        instance, maximize="flow", ids="plant", balance_with="store", physics=physics
    )
    assert solved.verdict["objective"]["balanceWith"] == ["store"]
    assert "follow itself" in gaslib(*question, "--balance-with=plant", code=2).err


def test_an_open_entry_gives_way():
    nodes = [node("source", "gate"), node("source", "h2", **HYDROGEN.fields), node("sink", "town")]
    net(nodes, [arc("pipe", "main", "gate", "town"), arc("pipe", "spur", "h2", "town")])
    entries, exits = ({n: flow(mw, "MW", tag="power")} for n, mw in (("h2", 1), ("town", 400)))
    scenario("small/s.scn", entries=entries, exits=exits)
    options = "--states", "--maximize=flow", "--id=h2", "--limit=origin.h2<=20%"
    result = gaslib("solve", "small", *options)
    share_of_energy = 0.2 * 12.75 / (0.2 * 12.75 + 0.8 * 39.8)
    power = result.records[0]["objective"]["power"]["value"]
    assert power == pytest.approx(400 * share_of_energy, rel=2e-3)
    assert result.find(id="town")["power"]["value"] == pytest.approx(400, rel=1e-4)


@pytest.mark.parametrize("physics", ["official", "detailed"])
def test_only_the_named_exits_are_cut(physics):
    nodes = [node("source", "a"), node("sink", "city"), node("sink", "plant")]
    net(nodes, [arc("pipe", "in", "a", "city", flowMax=150), arc("pipe", "on", "city", "plant")])
    scenario("small/s.scn", entries={"a": 200}, exits={"city": 160, "plant": 40})
    question = "solve", "small", "--physics", physics, "--minimize=curtailment"
    (verdict,) = gaslib(*question, "--id=city", code=1).records
    left = {each["id"]: each["new"]["value"] for each in verdict["limits"]}
    assert left == {"city": pytest.approx(110, rel=0.01)}
    (verdict,) = gaslib(*question, "--id=plant", code=1).records
    assert (verdict["objective"]["value"], "these exits" in verdict["reason"]) == (None, True)
    assert "is an entry" in gaslib(*question, "--id=a", code=2).err
