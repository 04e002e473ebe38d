"""States as people store them: partial, in tables, in other units and in solution files."""

import copy
import os
import pickle

import numpy
import pyomo.core as pyo
import pytest

import gaslib_cli

from helpers import CDF, CS, NET, THOUSANDS, WINTER, edit, gaslib, with_compression, write
from nets import arc, line, net, node
from solvers import scip

FILES = [NET, CS, CDF, WINTER]
#: The solver of the TRR 154 writes mass flows. 100 is 20 kg/s at the density of nets.py.
LSF = """<solution nomination="s.scn" status="optimal">
<nodes>
  <sources><source id="a"><pressure unit="bar" value="50"/><flow unit="kg_per_s" value="20"/></source></sources>
  <sinks><sink id="b"><pressure unit="bar" value="30"/><LAMBDA value="1"/></sink></sinks>
</nodes>
<connections><controlValves>
  <controlValve id="it"><flow unit="kg_per_s" value="20"/><open value="1"/><active value="1"/></controlValve>
</controlValves></connections>
</solution>
"""  # noqa: E501


@pytest.fixture
def solved():
    with_compression()
    return gaslib("solve", "--states", *FILES).records


def findings(state, *files):
    result = gaslib("verify", *(files or FILES), "-", stdin=state, code=None)
    assert result.code == bool(result.records), result.err
    return {(finding["code"], finding["id"]) for finding in result.records}


def changed(records, name, **fields):
    return [record | fields if record.get("id") == name else record for record in records]


def test_whatever_a_state_says_is_checked(solved):
    assert findings(solved) == set()
    assert ("arc-mode", "trunk") in findings(changed(solved, "trunk", mode="closed"))
    wrong = {"value": 7, "unit": THOUSANDS}
    assert findings(changed(solved, "plant", flow=wrong)) == {("flow-balance", "plant")}
    assert findings(changed(solved, "plant", flow=wrong | {"value": 240.2})) == set()
    assert findings(changed(solved, "hub", of="sink"))
    assert findings(changed(solved, "turbo_1", speed={"value": 4501, "unit": "per_min"}))
    assert "colour" in gaslib("verify", *FILES, "-", stdin=changed(solved, "hub", colour=1)).err


def test_a_partial_state_is_checked_as_far_as_it_goes(solved):
    wrong = changed(solved, "hub", pressure={"value": 99, "unit": "bar"})
    codes = {code for code, _ in findings([each for each in wrong if "pressure" in each])}
    assert codes >= {"incomplete-state", "pressure-bound"}
    some = [each for each in wrong if "pressure" in each or each.get("id") == "trunk"]
    assert ("pipe-law", "trunk") in findings(some)


def test_a_directory_of_tables(solved):
    write("states/winter.csv", gaslib("to-csv", "--kind", "state", stdin=solved).data)
    assert "1 of 1 state accepted" in gaslib("verify", "demo", "states").err


@pytest.mark.parametrize("first_line", ["", "sep=;\n", "State of the test net\n\n"])
def test_a_table_with_a_title_decimal_commas_and_capitals(first_line):
    line("valve", 100.5)
    table = (
        f"id;pressure [bar];flow [{THOUSANDS}];mode\na;50,25;NA;\nb;50,25;;NA\nit;NA;100,5;OPEN\n"
    )
    assert "1 of 1" in gaslib("verify", "small", write("state.csv", first_line + table)).err
    write("state.csv", first_line + table.replace("b;50,25", "b;50,5"))
    gaslib("verify", "small", "state.csv", code=1)


def test_a_solution_file():
    line("controlValve")
    write("s.lsf", LSF)
    assert gaslib("to-json", "s.lsf").find(id="it")["mode"] == "active"
    assert "1 of 1" in gaslib("verify", "small", "s.lsf").err
    assert "pressure" in gaslib("plot", "small", "s.lsf").out
    gaslib("simulate", "small", "--settings", "s.lsf")
    edit("s.lsf", '<active value="1"', '<active value="0"')
    assert gaslib("verify", "small", "s.lsf", code=1).find(id="it")["code"] == "arc-mode"
    number = edit("s.lsf", 'value="30"', 'value="high"')
    assert f"s.lsf:{number}: sink b: " in gaslib("verify", "small", "s.lsf", code=2).err


def test_convert_units_and_back(solved):
    options = ["--pressure", "psig", "--flow", "kg/s", "--power", "MW", "--net", NET]
    converted = gaslib("convert-units", *options, stdin=solved)
    assert converted.find(id="hub")["pressure"]["unit"] == "psig"
    assert converted.find(id="turbo_1")["power"]["unit"] == "MW"
    assert converted.find(kind="verdict") == solved[0]
    assert findings(converted.records) == set()


def test_diff_compares_two_states(solved):
    write("one.jsonl", gaslib("to-json", stdin=solved).data)
    gaslib(
        "diff",
        "one.jsonl",
        "-",
        stdin=gaslib("convert-units", "--pressure", "Pa", stdin=solved).data,
    )
    other = changed(
        changed(solved, "hub", pressure={"value": 55, "unit": "bar"}), "bypass", mode="open"
    )
    changes = gaslib("diff", "one.jsonl", "-", stdin=other, code=1).records
    assert {(each["id"], each["field"]) for each in changes} == {
        ("hub", "pressure"),
        ("bypass", "mode"),
    }


def test_stats_sums_states_up(solved):
    pressures = [each["pressure"]["value"] for each in solved if "pressure" in each]
    found = [r for r in gaslib("stats", stdin=solved).records if r["field"] == "pressure"]
    assert sum(each["count"] for each in found) == len(pressures)
    assert max(each["max"] for each in found) == pytest.approx(max(pressures))


def test_plot_says_why_there_is_no_state():
    line("pipe", 300, (1, 50), (45, 100), length=90)
    verdict = gaslib("solve", "--states", "small", code=1).data
    result = gaslib("plot", "small", "-", stdin=verdict)
    assert "there is no state of scenario s, as it is infeasible: a needs" in result.err
    assert "infeasible" in result.out


def test_a_solved_pyomo_model_gives_state_records():
    net([node("source", "a"), node("sink", "b")], [arc("valve", "it", "a", "b")])
    instance = gaslib_cli.load(line("controlValve", 100, (50, 50), (20, 20), bypass=True))
    model = gaslib_cli.model(instance)
    for record in scip("small"):
        field = "pressure" if "pressure" in record else "flow"
        getattr(model, field)[record["id"]].set_value(record[field]["value"], skip_validation=True)
    assert pyo.value(model.flow["it"]) == 100
    state = gaslib_cli.model_state(model)
    assert (state[-1]["mode"], gaslib_cli.verify(instance, None, state)) == ("active", [])


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_instances_and_scenarios_can_be_copied(copied):
    instance = gaslib_cli.load("demo")
    scenario = copied(instance.scenario("winter"))
    solution = gaslib_cli.solve(copied(instance), scenario)
    assert gaslib_cli.verify(instance, "winter", copied(solution)) == []


def test_the_api_takes_what_users_have_at_hand(scratch):
    instance = gaslib_cli.load("demo")
    os.chdir(scratch.parent)
    assert len(list(instance.scenarios())) == 3
    assert instance.to_networkx("winter").number_of_nodes() == 13
    state = gaslib_cli.solve(instance, "winter").state
    for record in state:
        quantity = record.get("pressure") or record["flow"]
        quantity["value"] = numpy.float64(quantity["value"])
    assert gaslib_cli.verify(instance, "winter", state) == []


def test_a_solution_file_with_two_pressures_for_a_node_is_refused():
    twice = '<pressure value="50" unit="bar"/><pressure value="60" unit="bar"/>'
    write("two.lsf", f'<solution><nodes><sink id="city">{twice}</sink></nodes></solution>')
    assert "two different values" in gaslib("to-json", "two.lsf", code=2).err
