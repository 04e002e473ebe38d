"""What the laws or the user leave open, simulate decides as an operator would."""

import pytest

from helpers import edit, flow, gaslib, scenario
from nets import arc, line, net, node


def side_by_side(*arcs):
    net([node("source", "a"), node("sink", "b")], arcs)
    scenario("small/s.scn", entries={"a": 200}, exits={"b": 200})


def test_a_split_that_the_laws_leave_open_is_within_the_bounds():
    side_by_side(arc("valve", "thin", "a", "b", flowMax=30), arc("valve", "wide", "b", "a"))
    result = gaslib("simulate", "small", "--set", "a=50bar")
    flows = [result.find(id=name)["flow"]["value"] for name in ("thin", "wide")]
    assert flows == pytest.approx([30, -170])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("inlet", "outlet"), [(50, 16), (15.5, 15.5)])
def test_the_regulator_with_the_lower_set_pressure_stands_by(order, inlet, outlet):
    names = ["work", "standby"][::order]
    side_by_side(*(arc("controlValve", name, "a", "b", bypass=True) for name in names))
    entry = '<controlValve id="{}"><pressureSet value="{}" unit="bar"/></controlValve>'
    edit(
        "small/s.scn",
        "</scenario>",
        entry.format("work", 16) + entry.format("standby", 15) + "</scenario>",
    )
    result = gaslib("simulate", "small", "--set", f"a={inlet}bar")
    assert result.find(id="standby")["mode"] == "closed"
    assert result.find(id="b")["pressure"]["value"] == pytest.approx(outlet)


def test_a_pressure_that_the_scenario_fixes_is_taken():
    line("pipe", 10)
    fixed = flow(11, "bar", "both", "pressure") + flow(10)
    scenario("small/s.scn", entries={"a": fixed}, exits={"b": 10})
    assert gaslib("simulate", "small").find(id="a")["pressure"]["value"] == pytest.approx(11)


@pytest.mark.parametrize(
    "setting", ["booster=1e-300", "terminal=1e-300bar", "city=1e300 m_cube_per_s"]
)
def test_numbers_beyond_any_meaning_are_refused(setting):
    assert "cannot set" in gaslib("simulate", "demo", "--set", setting, code=2).err


def test_verify_and_simulate_assume_what_the_verdict_did():
    solved = gaslib("solve", "--states", "--density", "file", "--scenario", "winter", "demo").data
    gaslib("verify", "demo", "-", stdin=solved)
    gaslib("verify", "--density", "molar-mass", "demo", "-", stdin=solved, code=1)
    again = gaslib("simulate", "--scenario", "winter", "demo", "--settings", "-", stdin=solved)
    assert again.records[0]["model"]["density"] == "file"


@pytest.mark.usefixtures("official")
def test_states_make_a_table_of_scenarios_by_nodes():
    solved = gaslib("solve", "--states", "demo")
    header, *rows = gaslib(
        "to-csv", "--wide", "--field", "pressure", stdin=solved.data
    ).out.splitlines()
    assert (len(rows), "city" in header) == (3, True)
    assert (
        "for the table"
        in gaslib("to-csv", "--wide", "--field", "wobbeIndex", stdin=solved.data, code=2).err
    )
