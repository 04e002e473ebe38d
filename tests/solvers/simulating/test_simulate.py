"""simulate, against the laws in `oracle` and against the states of solve."""

import math
import random
import subprocess
import tarfile

import pytest

import gaslib_cli

import oracle
from helpers import (
    CS,
    NET,
    PEERS,
    ROOT,
    THOUSANDS,
    edit,
    gaslib,
    read,
    scenario,
    with_compression,
    write,
)
from nets import arc, line, net, node


def simulated(*settings, code=0, files=("small",), **options):
    return gaslib("simulate", *files, *(f"--set={each}" for each in settings), code=code, **options)


def values(records):
    states = (record for record in records if record["kind"] == "state")
    return {r["id"]: (r.get("pressure") or r["flow"])["value"] for r in states}


def pressures(records):
    return values(record for record in records if "pressure" in record)


@pytest.mark.usefixtures("official")
def test_two_pipes_side_by_side():
    arcs = [arc("pipe", "short", "a", "b", length=10), arc("pipe", "long", "b", "a", length=40)]
    net([node("source", "a"), node("sink", "b")], arcs)
    scenario("small/s.scn", entries={"a": 300}, exits={"b": 300})
    end = math.sqrt(60**2 - oracle.level_pipe(10_000) * 200**2)
    expected = {"a": 60, "b": end, "short": 200, "long": -100}
    assert values(simulated("a=60bar").records) == pytest.approx(expected)


def test_the_local_z_is_that_of_the_mean_pressure():
    line("pipe", 300, length=60)
    local = ("small", "--compressibility", "local")
    result = simulated("a=90bar", files=local)
    end = values(result.records)["b"]
    mean = 2 / 3 * (90 + end - 90 * end / (90 + end))
    assert 90**2 - end**2 == pytest.approx(oracle.level_pipe(60_000, z_pressure=mean) * 300**2)
    gaslib("verify", "small", "-", stdin=result.data)
    gaslib("verify", "small", "-", "--compressibility", "bounds", stdin=result.data, code=1)


@pytest.mark.parametrize(
    ("kind", "settings", "end"),
    [
        ("compressorStation", ["it=1.25"], 50),
        ("compressorStation", ["it=55bar"], 55),
        ("compressorStation", [], 40),
        ("controlValve", ["it=0.5"], 20),
        ("controlValve", ["it=19barg"], 20.01325),
        ("controlValve", ["it=bypass"], 40),
        ("controlValve", [f"it=100 {THOUSANDS}", "b=30bar"], 30),
    ],
)
def test_each_kind_of_setting(kind, settings, end):
    line(kind, bypass=True)
    found = values(simulated("a=40bar", *settings).records)
    assert found == pytest.approx({"a": 40, "b": end, "it": 100})


def test_defaults_are_named_and_the_set_node_takes_up_an_imbalance():
    line("valve")
    scenario("small/s.scn", entries={"a": 90}, exits={"b": 100})
    verdict = simulated("a=40bar", code=None).records[0]
    assert verdict["imbalances"] == [{"id": "a", "flow": {"value": 10, "unit": THOUSANDS}}]
    assert "Valves without a setting are open: it." in verdict["notes"]


def test_a_broken_limit_is_a_finding_beside_the_state():
    line("compressorStation", 450, head=(1, 70), bypass=False)
    write("small/small.cs", read(CS).replace('"booster"', '"it"'))
    assert simulated("a=40bar", "it=55bar").find(kind="machine")["withinDiagram"]
    result = simulated("a=40bar", "it=3.5", code=1)
    assert (result.records[0]["status"], values(result.records)["b"]) == ("violated", 140)
    codes = {record["code"] for record in result.records if record["kind"] == "finding"}
    assert "pressure-bound" in codes
    assert simulated("a=40bar", "it=1.01", code=1).find(kind="finding")["code"] == "machine-range"


@pytest.mark.parametrize(
    ("kind", "settings", "words"),
    [
        ("pipe", [], ["a", "no pressure"]),
        ("valve", ["a=40bar", "b=30bar"], ["a", "b", "same"]),
        ("controlValve", ["a=40bar", "it=30bar", "b=20bar"], ["it", "b", "same"]),
        ("pipe", ["a=40bar", "it=1.2"], ["it", "pipe"]),
        ("pipe", ["a=40"], ["a", "unit"]),
        ("pipe", ["a=nanbar"], ["a"]),
        ("pipe", ["itt=40bar"], ["itt", "did you mean"]),
        ("controlValve", [f"it=100{THOUSANDS}"], ["it", "space"]),
    ],
)
def test_ill_posed_settings_are_named(kind, settings, words):
    line(kind)
    result = simulated(*settings, code=2)
    assert [word for word in words if word not in result.err] == []
    assert '"state"' not in result.out


def test_a_closed_valve_that_cuts_off_a_demand():
    line("valve")
    (verdict,) = simulated("a=40bar", "it=closed", code=1).records
    assert verdict["status"] == "failed"
    assert "Closing it cuts off the demand of b" in verdict["reason"]


def test_a_collapse_fails_its_scenario_alone():
    line("pipe", 100, length=90)
    scenario("small/much.scn", entries={"a": 900}, exits={"b": 900})
    result = simulated("a=50bar", code=1)
    verdicts = [record for record in result.records if record["kind"] == "verdict"]
    assert [each["status"] for each in verdicts] == ["failed", "feasible"]
    assert "collapses in it" in verdicts[0]["reason"]
    assert {r["file"] for r in result.records if r["kind"] == "state"} == {"small/s.scn"}


def test_a_regulator_with_a_set_pressure_chooses_its_mode():
    line("controlValve", bypass=True)
    entry = '<controlValve id="it"><pressureSet value="20" unit="bar"/></controlValve>'
    edit("small/s.scn", "</scenario>", f"{entry}</scenario>")
    assert values(simulated("a=40bar").records)["b"] == pytest.approx(20)
    wide_open = simulated("a=15bar").records
    assert (wide_open[-1]["mode"], values(wide_open)["b"]) == ("active", pytest.approx(15))


@pytest.mark.parametrize(
    "table", ["id,value\na,40bar\nit,1.25\n", "\ufeffID;Value\r\na;40 bar\r\nit;1,25\r\n"]
)
def test_settings_from_a_table_which_set_overrides(table):
    line("compressorStation")
    files = ("small", "--settings", write("settings.csv", table))
    assert values(simulated(files=files).records)["b"] == pytest.approx(50)
    assert values(simulated("it=1.5", files=files).records)["b"] == pytest.approx(60)
    write("settings.csv", table.replace("it", "that"))
    assert "settings.csv:3" in simulated(files=files, code=2).err


def test_a_plan_is_tried_on_a_batch():
    plan = gaslib("solve", "--states", "--scenario", "winter", with_compression())
    write("plan.jsonl", plan.data)
    simulated = gaslib(
        "simulate", "--scenario", "winter", "demo", "--settings", "plan.jsonl", code=None
    )
    assert pressures(simulated.records) == pytest.approx(pressures(plan.records), abs=1e-3)
    batch = gaslib("sample", "--count", "5", "--spread", "0.02", NET, CS, "demo/winter.scn").data
    result = gaslib("simulate", "--settings", "plan.jsonl", stdin=batch, code=None)
    assert sum(record.get("id") == "hub" for record in result.records if "of" in record) == 5


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")
@pytest.mark.parametrize("number", [11, 24, 40, 134, 135, 582, 4197])
def test_the_states_of_solve_are_found_again(corpus, number):
    folder = corpus / f"current/GasLib-{number}"
    files = list(folder.glob("GasLib-*"))
    for path in folder.glob(f"Nominations-{number}-*"):
        with tarfile.open(path) as archive:
            members = sorted((m for m in archive if m.isfile()), key=lambda member: member.name)
            chosen = random.Random(0).sample([m for m in members if m.name.endswith(".scn")], 2)
            files += [
                write(f"{i}.scn", archive.extractfile(m).read()) for i, m in enumerate(chosen)
            ]
    instance, count = gaslib_cli.load(*files), 0
    for each in instance.scenarios():
        solution = gaslib_cli.solve(instance, each, time_limit=math.inf)
        if solution.state:
            found = gaslib_cli.simulate(instance, each, state=solution)
            assert pressures(found.state) == pytest.approx(pressures(solution.state), abs=1e-3)
            count += 1
    assert count


@pytest.mark.slow
@pytest.mark.skipif(not PEERS.exists(), reason="make test-slow installs pandapipes")
@pytest.mark.parametrize("number", [40, 135])
def test_pandapipes_agrees(corpus, number):
    command = [PEERS, ROOT / "examples/to_pandapipes.py", corpus / f"current/GasLib-{number}"]
    official, detailed = subprocess.check_output(command, text=True).splitlines()[-2:]
    assert float(official.split()[6]) < 0.5
    assert float(detailed.split()[9]) < 1


@pytest.mark.slow
@pytest.mark.skipif(not PEERS.exists(), reason="make test-slow installs pandapipes")
def test_pandapipes_agrees_on_a_ring_at_millibars():
    nodes = [node("source", "a", 1, 1.1), *(node("sink", name, 1, 1.1) for name in "bc")]
    size = {"length": 0.3, "diameter": 80}
    net(nodes, [arc("pipe", u + v, u, v, **size) for u, v in ("ab", "bc", "ac")])
    scenario("small/s.scn", entries={"a": 0.09}, exits={"b": 0.02, "c": 0.07})
    command = [PEERS, ROOT / "examples/to_pandapipes.py", "small", "40mbarg"]
    assert float(subprocess.check_output(command, text=True).splitlines()[-1].split()[9]) < 1
