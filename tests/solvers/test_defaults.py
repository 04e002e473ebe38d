"""The physics that holds without options, and input that gets no verdict."""

import pytest

import gaslib_cli

from detailed_oracle import HYDROGEN, METHANE
from helpers import CS, edit, flow, gaslib, read, scenario, write
from nets import arc, decisions, line, net, node

pytestmark = pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")


def assumed(*arguments):
    records = gaslib(*arguments, code=None).records
    model = next(each for each in records if each["kind"] == "verdict")["model"]
    return model["physics"], model["compressors"], model["density"]


def test_the_option_beats_the_environment_and_that_beats_the_config(monkeypatch):
    write("day.csv", "time,a\n0,60bar\n1h,\n")
    commands = ["solve"], ["simulate", "--set=a=60bar"], ["transient", "--schedule=day.csv"]
    line("pipe")
    assert {assumed(*each, "small") for each in commands} == {("detailed", "diagram", "file")}
    write("gaslib.toml", 'physics = "official"')
    assert assumed("solve", "small") == ("official", "envelope", "molar-mass")
    assert assumed(*commands[1], "small") == ("official", "diagram", "molar-mass")
    monkeypatch.setenv("GASLIB_PHYSICS", "detailed")
    assert assumed("solve", "small")[0] == "detailed"
    assert assumed("solve", "small", "--physics=official")[0] == "official"
    monkeypatch.setenv("GASLIB_PHYSICS", "official")
    assert gaslib_cli.solve(gaslib_cli.load("small")).verdict["model"]["physics"] == "official"
    monkeypatch.setenv("GASLIB_PHYSICS", "oficial")
    assert "GASLIB_PHYSICS" in gaslib("solve", "small", code=2).err


@pytest.mark.parametrize("physics", ["official", "detailed"])
def test_verify_says_which_physics_a_bare_state_meets(physics):
    line("pipe", 300, length=60)
    options = "small", "--physics", physics, "--set=a=70bar"
    verdict, *state = gaslib("simulate", *options).records
    assert f"the {physics} physics" in gaslib("verify", "small", "-", stdin=state).err
    assert f"{physics} physics" in gaslib("simulate", *options, "--format=text").out
    verdict["model"]["physics"] = {"official": "detailed", "detailed": "official"}[physics]
    gaslib("verify", "small", "-", stdin=[verdict, *state], code=1)


def test_a_bound_changes_no_law():
    ends = set()
    for high in (70, 200):
        line("pipe", 300, (1, high), (1, high), length=60)
        ends.add(gaslib("simulate", "small", "--set=a=70bar").find(id="b")["pressure"]["value"])
    expected = METHANE.pressure_after(70, 300, 6e4, 0.5, 5e-5, 0)
    assert list(ends) == [pytest.approx(expected, abs=1e-4)] * len(ends)


def test_an_idle_source_does_not_warm_the_gas():
    nodes = [node("source", "a"), node("source", "hot", gasTemperature=(60, "Celsius"))]
    arcs = [arc("pipe", "it", "a", "b", length=60), arc("pipe", "side", "hot", "a")]
    net([*nodes, node("sink", "b")], arcs)
    scenario("small/s.scn", entries={"a": 300, "hot": 0}, exits={"b": 300})
    end = gaslib("simulate", "small", "--set=a=70bar").find(id="b")["pressure"]["value"]
    assert end == pytest.approx(METHANE.pressure_after(70, 300, 6e4, 0.5, 5e-5, 0), abs=1e-4)


def test_a_machine_keeps_to_its_diagram():
    line("compressorStation", 750, (49, 50), (80, 100), bypass=False)
    write("small/small.cs", read(CS).replace('"booster"', '"it"'))
    assert gaslib("solve", "--compressors=envelope", "small").records[0]["outsideDiagram"]
    (verdict,) = gaslib("solve", "small", code=1).records
    assert (verdict["status"], verdict["cause"][0]["id"]) == ("infeasible", "it")


@pytest.mark.usefixtures("whole_example")
def test_the_least_fuel_is_that_of_its_state():
    solved = gaslib("solve", "--states", "--minimize=fuel", "--scenario=peak", "demo")
    again = gaslib(
        "simulate", "--scenario=peak", "demo", "--settings", write("p.jsonl", solved.data)
    )
    fuel = again.find(kind="machine")["fuel"]["value"]
    assert solved.records[0]["objective"]["value"] == pytest.approx(fuel, rel=1e-3)


def test_a_dense_gas_gets_no_verdict():
    carbon_dioxide = {
        "pseudocriticalTemperature": (304, "K"),
        "pseudocriticalPressure": (73.8, "bar"),
    }
    nodes = [node("source", "a", 90, 110, **carbon_dioxide), node("sink", "b", 90, 110)]
    net(nodes, [arc("pipe", "it", "a", "b")])
    scenario("small/s.scn", entries={"a": 100}, exits={"b": 100})
    assert "does not hold" in gaslib("solve", "small", code=2).err


@pytest.mark.parametrize(
    ("switch", "words"),
    [
        ('<controlValve id="ti" value="0"/>', "has no controlValve 'ti'"),
        ('<controlValve id="it" value="1" mode="bypass"/>', "it cannot be in bypass"),
    ],
)
def test_decisions_that_contradict_the_net_get_no_verdict(switch, words):
    line("controlValve", bypass=False)
    decisions([switch])
    assert words in gaslib("validate", "small", code=None).out
    for command in (["solve"], ["simulate", "--set=a=60bar"], ["to-model"]):
        assert words in gaslib(*command, "small", code=2).err
    gaslib("solve", "--always-bypass", "small", code=0 if "bypass" in words else 2)


def test_flows_that_fit_only_in_the_other_default_unit_get_no_verdict():
    line("pipe", 400)
    write("small/s.scn", read("small/s.scn").replace(' unit="1000m_cube_per_hour"', ""))
    for command in (["solve"], ["convert-units", "--flow=m3/h"], ["convert-units", "--flow=MW"]):
        assert "--default-unit" in gaslib(*command, "small", code=2).err
        gaslib(*command, "--default-unit=flow=1000m3/h", "small")
    with pytest.raises(gaslib_cli.GaslibError, match="default-unit"):
        gaslib_cli.solve(gaslib_cli.load("small"))


def test_the_gas_of_an_exit_is_not_guessed():
    nodes = [node("source", "a"), node("source", "h", **HYDROGEN.fields)]
    nodes += [node("sink", "b"), node("sink", "c")]
    net(nodes, [arc("pipe", u + v, u, v) for u, v in ("ab", "hc", "bc")])
    scenario("small/s.scn", entries={"a": 100, "h": 50}, exits={"b": 90, "c": 60})
    assert "convert a state" in gaslib("convert-units", "--flow=MW", "small", code=2).err
    table = write("masses.csv", "scenario,a [kg/s],h [kg/s],b [kg/s],c [kg/s]\nm,20,1,18,3\n")
    assert "in MW" in gaslib("from-csv", "--net", "small/small.net", table, code=2).err
    scenario("small/s.scn", entries={"a": 100, "h": 50}, exits={"b": 0, "c": flow(150)})
    power = gaslib("convert-units", "--flow=MW", "small").find(id="c", doc="scn")["flow"][0]
    assert power["value"] == pytest.approx((100 * 39.8 + 50 * 12.75) / 3.6)


def test_tolerances_follow_a_small_net():
    line("pipe", 0.0009, (1.02, 1.04), (1.02, 1.04), length=0.01, diameter=50)
    state = "id,pressure [bar],flow [1000m3/h]\na,1.03,\nb,1.03,\nit,,0\n"
    assert "flow-balance" in gaslib("verify", "small", write("still.csv", state), code=1).out
    end = METHANE.pressure_after(1.04, 0.007, 400, 0.05, 5e-5, 0)
    line("pipe", 0.007, (1.02, 1.04), (end + 3e-4, 1.04), length=0.4, diameter=50)
    assert gaslib("solve", "small", code=1).records[0]["status"] == "infeasible"
    edit("small/small.net", f'"{end + 3e-4}"', f'"{end - 1e-5}"')
    gaslib("solve", "small")
