"""The exported model."""

import math
import os
import re

import pyomo.environ as pyo
import pytest

import gaslib_cli

from helpers import CDF, CS, NET, WINTER, edit, gaslib, read, records_of, scenario
from nets import arc, decisions, line, net, node
from solvers import scip

pytestmark = pytest.mark.usefixtures("official")

WINTER_FILES = [NET, CS, CDF, WINTER]


def law(*inputs, name="it"):
    return gaslib("to-model", "--format", "jsonl", *inputs).find(id=name)


def pressure(state, name):
    return next(each["pressure"]["value"] for each in state if each["id"] == name)


def test_a_pipe_against_darcy_and_weisbach_in_si():
    found = law(line("pipe", tail=(50, 70), head=(40, 60)))
    reduced_p, reduced_t = 55 / 46, 283.15 / 190.6
    z = 1 - 3.52 * reduced_p * math.exp(-2.26 * reduced_t)
    z += 0.274 * reduced_p**2 * math.exp(-1.878 * reduced_t)
    friction, area = (2 * math.log10(500 / 0.05) + 1.138) ** -2, math.pi * 0.25**2
    mass_flow = 16.04 / 22.414 * 100_000 / 3600
    loss = friction * 10_000 / 0.5 * (mass_flow / area) ** 2 * 8314.51 / 16.04 * z * 283.15
    assert found["z"] == pytest.approx(z, rel=1e-12)
    assert found["c"] * 100**2 * 1e10 == pytest.approx(loss / 0.99692471, rel=1e-4)
    assert found["expMinusS"] == 1
    lighter = law("small", "--density", "file")["c"] / found["c"]
    assert lighter == pytest.approx((0.72 * 22.414 / 16.04) ** 2 * 0.99692471, rel=1e-4)


@pytest.mark.parametrize("level", ["ideal", "envelope", "diagram"])
def test_verify_accepts_what_scip_finds_for_the_example(level):
    state = scip(*WINTER_FILES, "--compressors", level)
    gaslib("verify", *WINTER_FILES, "-", "--compressors", level, stdin=state)


@pytest.mark.parametrize(
    ("kind", "more", "drop"),
    [
        ("shortPipe", {}, 0),
        ("valve", {}, 0),
        ("resistor", {"pressureLoss": 3}, 3),
        (
            "controlValve",
            {
                "bypass": False,
                "pressureDifferentialMin": 9,
                "pressureDifferentialMax": 9,
                "pressureLossIn": 1,
            },
            10,
        ),
        (
            "controlValve",
            {
                "bypass": False,
                "pressureDifferentialMin": None,
                "pressureDifferentialMax": None,
                "pressureSet": 16,
            },
            34,
        ),
    ],
)
def test_the_drop_over_each_kind_of_arc(kind, more, drop):
    assert pressure(scip(line(kind, tail=(50, 50), **more)), "b") == pytest.approx(50 - drop)


def test_a_bypass_follows_the_file_unless_it_is_asked_for():
    line("compressorStation", tail=(30, 40), bypass=False, pressureInMin=45)
    assert scip("small") is None
    assert scip("small", "--always-bypass")


def test_exactly_one_decision_holds():
    arcs = [arc("valve", name, "a", "b", flowMax=60) for name in ("one", "two")]
    net([node("source", "a"), node("sink", "b")], arcs)
    scenario("small/s.scn", entries={"a": 100}, exits={"b": 100})
    both = '<valve id="one" value="{}"/><valve id="two" value="{}"/>'
    decisions([both.format(0, 1), both.format(1, 0)])
    assert scip("small") is None
    decisions([both.format(0, 1), both.format(1, 1)])
    assert scip("small")


@pytest.mark.parametrize(("supply", "is_feasible"), [(100.00009, True), (100.01, False)])
def test_rounding_is_absorbed_but_an_imbalance_is_not(supply, is_feasible):
    line("pipe")
    scenario("small/s.scn", entries={"a": supply}, exits={"b": 100})
    assert bool(scip("small")) == is_feasible


def test_bounds_that_cross_make_a_model_that_scip_rejects():
    line("pipe", 1200)
    assert scip("small") is None


def test_any_id_is_safe_and_the_files_say_what_they_are():
    names = {
        "hub": "HUB",
        "fork": "hub",
        "gate": "a b\n$call rm;'é",
        "ridge": "x" * 200,
        "metering": "x" * 201,
    }
    records = records_of(*WINTER_FILES)
    for record in records:
        record |= {
            key: names[record[key]] for key in ("id", "from", "to") if record.get(key) in names
        }
    records[0]["comments"].append("Licence: CC BY\n$call rm")
    text = gaslib("to-model", stdin=records).out
    declared = re.findall(r"^\t(\w+);?$", text, re.MULTILINE)
    assert {"pressure_HUB", "pressure_hub_2", "flow_coast", "pipe_coast"} <= set(declared)
    assert len({name.lower() for name in declared}) == len(declared)
    assert text.isascii()
    assert max(map(len, declared)) <= 63
    assert re.findall(r"^\$\w+", text, re.MULTILINE) == ["$offlisting", "$offdigit"]
    code = re.sub(r"(?m)^\*.*", "", text)
    used = set(re.findall(r"\b(?:pressure|flow|supply|inner|mode|decision)_\w+", code))
    assert used <= set(declared)
    assert "USING minlp" in code
    gaslib("from-json", "--out-dir", "odd", stdin=records)
    for model in (text, gaslib("to-model", "--format", "nl", stdin=records).out.partition("\n")[0]):
        assert all(word in model for word in ("bar (absolute)", "envelope", "Licence: CC BY"))
    assert scip("odd")


def test_the_gams_equations_hold_in_a_state_that_solve_finds():
    """GAMS itself is not at hand, so its text is evaluated as arithmetic."""
    text = gaslib("to-model", line("pipe", 300, (50, 50))).out
    values = {"supply_a": 300, "supply_b": -300, "GAMS_OBJECTIVE": 0, "power": pow, "abs": abs}
    for record in gaslib("solve", "--states", "small").records[1:]:
        field = "pressure" if "pressure" in record else "flow"
        values[f"{field}_{record['id']}"] = record[field]["value"]
    equations = re.findall(r"^\w+\.\. (.*) =e= (.*?) ?;", text, re.MULTILINE)
    assert len(equations) == 4
    for left, right in equations:
        assert eval(f"{left} - ({right})", values) == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(
    ("path", "old", "new", "cause"),
    [
        (NET, '<roughness value="0.02"', '<roughness value="0"', "finite roughness"),
        (NET, '<diameter value="900" unit="mm"/>', "", "finite diameter"),
        (NET, '<molarMass value="17.9" unit="kg_per_kmol"/>', "", "positive molarMass"),
        (NET, 'to="village"', 'to="vilage"', "there is no node"),
        (CS, 'drive="turbine"', 'drive="turbine" chokelineMode="constMaxVolFlow"', "chokelineMode"),
        (CS, 'drive="motor"', 'drive="none"', "needs its drive"),
        (CDF, 'config="single"', 'config="triple"', "no configuration"),
        (WINTER, 'id="uplands"', 'id="nowhere"', "no such pipe"),
    ],
)
def test_unusable_data_is_refused_with_file_line_and_cause(path, old, new, cause):
    edit(path, old, new)
    result = gaslib("to-model", "-q", *WINTER_FILES, "-o", "model.nl", code=2)
    assert re.match(rf"{path}:\d+: .*{cause}", result.err)
    assert sorted(os.listdir()) == ["demo", "tables"]


def test_several_scenarios_need_a_choice_or_a_directory():
    assert "--scenario" in gaslib("to-model", "demo", code=2).err
    assert "scenario summer" in gaslib("to-model", "demo", "--scenario", "summer").out
    gaslib("to-model", "demo", "--out-dir", "models")
    assert sorted(os.listdir("models")) == ["capacity.gms", "summer.gms", "winter.gms"]
    assert (
        "expMinusS"
        in gaslib("to-csv", stdin=gaslib("to-model", "--format", "jsonl", "demo").data).out
    )


def test_the_names_beside_an_nl_file_replace_no_input():
    os.rename(NET, "demo/x.col")
    before = read("demo/x.col")
    gaslib("to-model", "demo/x.col", "-o", "demo/x.nl", code=2)
    assert read("demo/x.col") == before


def test_the_pyomo_model_takes_an_objective():
    instance = gaslib_cli.load(line("pipe", 300, (50, 50)))
    model = gaslib_cli.model(instance, instance.scenario())
    assert not list(model.component_objects(pyo.Objective))
    expected = math.sqrt(50**2 - law("small")["c"] * 300**2)
    assert model.pressure["b"].bounds == pytest.approx((expected, expected), abs=2e-3)
    assert model.flow["it"].bounds == (300, 300)


def test_a_run_of_the_gams_file_shows_its_solution():
    text = gaslib("to-model", "--format", "gams", NET, CS, WINTER).out
    assert "pressure_hub.l" in text.lower().partition("display")[2]
