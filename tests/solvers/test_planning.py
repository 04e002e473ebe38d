"""Outages, capacity, curtailment, what binds, margins and speed limits."""

import pytest

import gaslib_cli

import oracle
from helpers import edit, gaslib, scenario, with_compression
from nets import arc, decisions, line, net, node
from solvers import scip_optimum

pytestmark = [
    pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning"),
    pytest.mark.usefixtures("official"),
]
#: What 50 km of pipe carry from 60 to 40 bar.
MOST = ((60**2 - 40**2) / oracle.level_pipe(50_000, z_pressure=50)) ** 0.5


def fork(far=100, near=50):
    """`near` is next to the source, and `far` behind two pipes side by side."""
    nodes = [node("source", "a", 40, 60, flowMax=5000), node("sink", "near", 40, 60)]
    nodes += [node("sink", "far", 40, 60, flowMax=5000), node("sink", "leaf", 1, 60)]
    arcs = [arc("shortPipe", "joint", "a", "near"), arc("pipe", "twig", "near", "leaf", length=1)]
    net(nodes, [*arcs, *(arc("pipe", name, "a", "far", length=50) for name in ("one", "two"))])
    scenario(
        "small/s.scn", entries={"a": far + near + 7}, exits={"near": near, "far": far, "leaf": 7}
    )


def solved(*arguments, code=None):
    result = gaslib("solve", "--states", "--time-limit", "inf", *arguments, code=code)
    if len(result.records) > 1:
        gaslib("verify", arguments[-1], "-", stdin=result.data)
    return result


def binding(result):
    return {(each["id"], each["field"]) for each in result.records[0]["objective"]["binding"]}


@pytest.mark.parametrize("nominated", [0, 100, 3 * MOST])
def test_the_capacity_of_an_exit(nominated):
    fork(nominated)
    result = solved("--maximize", "flow", "--id", "far", "small")
    objective = result.records[0]["objective"]
    assert (objective["value"], objective["optimal"]) == (pytest.approx(2 * MOST, rel=1e-3), True)
    assert result.find(id="joint")["flow"]["value"] == pytest.approx(57)
    assert ("far", "pressureMin") in binding(result)
    assert ("a", "pressureMax") in binding(result)
    assert scip_optimum("--maximize", "flow", "--id", "far", "small") == pytest.approx(
        2 * MOST, rel=1e-3
    )


def test_the_capacity_of_an_entry_takes_the_exits_along():
    fork()
    value = solved("--maximize", "flow", "--id", "a", "small").records[0]["objective"]["value"]
    assert value == pytest.approx(2 * MOST * 157 / 100, rel=1e-3)


def test_a_capacity_agrees_with_scale_and_solve_and_grows_when_what_binds_is_moved(corpus):
    gaslib("from-json", corpus / "current/GasLib-40", "--out-dir", "forty")
    result = solved("--maximize", "flow", "--id", "sink_12", "forty")
    objective = result.records[0]["objective"]
    assert (objective["value"], objective["optimal"]) == (pytest.approx(113, abs=1), True)
    for share, code in ((1, 0), (1.002, 1)):
        more = ["--id", "sink_12", "--total", share * objective["value"], "--rebalance", "entries"]
        gaslib("solve", stdin=gaslib("scale", *more, "forty").data, code=code)
    assert 0 < len(binding(result)) < 10
    records = gaslib("to-json", "forty").records
    for record in records:
        for name, field in binding(result):
            if record.get("id") == name and field == "speedLimit":
                record[field] = {"value": 55, "unit": "m_per_s"}
            elif record.get("id") == name and field.endswith("Max"):
                for item in [record[field]] if field in record else record.get("pressure", ()):
                    item["value"] += 1 if item.get("bound") != "lower" else 0
    moved = gaslib_cli.solve(gaslib_cli.load(records), maximize="flow", ids="sink_12")
    assert moved.verdict["objective"]["value"] > objective["bound"]


@pytest.mark.parametrize("unit", ["1000m_cube_per_hour", "m_cube_per_s", "kW"])
def test_an_outage_is_met_by_the_least_cut(unit):
    fork(1.5 * MOST)
    gaslib("convert-units", "--flow", unit, "small/s.scn", "--net", "small/small.net", "--in-place")
    outage = "--set", "one=closed"
    result = solved(*outage, "--minimize", "curtailment", "small", code=1)
    verdict = result.records[0]
    assert 0.5 * MOST <= verdict["objective"]["value"] <= 0.505 * MOST  # its tolerance is 1 %
    assert verdict["objective"]["optimal"]
    assert [(each["id"], each["field"]) for each in verdict["limits"]] == [("far", "flow")]
    assert result.find(id="one")["mode"] == "closed"
    gaslib("solve", *outage, stdin=gaslib("relax", "small", "-", stdin=[verdict]).data)
    assert scip_optimum(*outage, "--minimize", "curtailment", "small") == pytest.approx(
        0.5 * MOST, rel=2e-3
    )


def test_nothing_is_cut_from_a_feasible_nomination():
    fork()
    verdict = solved("--minimize", "curtailment", "small", code=0).records[0]
    assert (verdict["objective"]["value"], verdict["limits"]) == (0, [])


def test_a_part_that_is_cut_off_is_told_as_that():
    fork()
    (verdict,) = solved("--set", "joint=closed", "small", code=1).records
    assert verdict["reason"].startswith(
        "Closing joint cuts off the part with near, leaf, which lacks 57"
    )
    assert "--minimize curtailment" in verdict["reason"]
    cut = solved("--set", "joint=closed", "--minimize", "curtailment", "small").records[0]
    assert cut["objective"]["value"] == pytest.approx(57)


def test_a_closed_arc_no_longer_ties_its_pressures():
    nodes = [node("source", "a", 50, 60), node("sink", "b", 1, 10)]
    net(nodes, [arc("shortPipe", "tie", "a", "b"), arc("controlValve", "down", "a", "b")])
    scenario("small/s.scn", entries={"a": 5}, exits={"b": 5})
    solved("small", code=1)
    result = solved("--set", "tie=closed", "small", code=0)
    gaslib("verify", "small", "-", stdin=result.records[1:], code=1)
    gaslib("verify", "--set", "tie=closed", "small", "-", stdin=result.records[1:])
    again = gaslib("simulate", "small", "--settings", "-", stdin=result.data)
    assert again.find(id="tie")["mode"] == "closed"
    gaslib("verify", "small", "-", stdin=again.data)


def test_simulate_takes_a_pipe_out_of_service():
    fork()
    result = gaslib("simulate", "small", "--set", "a=60bar", "--set", "one=closed")
    assert [result.find(id=name)["flow"]["value"] for name in ("one", "two")] == [0, 100]


def test_a_clash_with_the_decisions_is_named():
    line("valve", 0)
    decisions(['<valve id="it" value="1"/>'])
    (verdict,) = solved("--set", "it=closed", "small", code=1).records
    assert "it=closed clashes with every decision of decisionGroup group0" in verdict["reason"]


def test_a_fixed_mode_holds():
    result = solved("--set", "booster=active", "--scenario", "winter", "demo", code=0)
    assert result.find(id="booster")["mode"] == "active"


def test_what_binds_the_fuel_and_the_number_of_stations():
    with_compression()
    for objective in ("fuel", "stations"):
        assert binding(solved("--minimize", objective, "--scenario", "winter", "demo"))


def test_a_margin_keeps_pressures_inside_and_z_as_it_is():
    line("pipe", 100, (40, 60), (49, 50), length=50)
    result = solved("--margin", "2bar", "--maximize", "factor", "small", code=0)
    assert [result.find(id=name)["pressure"]["value"] for name in "ab"] == pytest.approx(
        [58, 49.5], abs=2e-3
    )
    most = ((58**2 - 49.5**2) / oracle.level_pipe(50_000, z_pressure=49.5)) ** 0.5
    assert result.records[0]["objective"]["value"] == pytest.approx(most / 100, rel=1e-3)


def test_a_remedy_allows_for_the_margin():
    line("pipe", 0.95 * MOST, (40, 60), (40, 60), length=50)
    verdicts = solved("--margin", "2bar", "small", code=1).data
    gaslib("solve", "--margin", "2bar", stdin=gaslib("relax", "small", "-", stdin=verdicts).data)


def test_the_speed_limit_replaces_only_the_assumed_one():
    line("pipe", 300, (5, 6), (1, 6), length=0.01)
    solved("small", code=1)
    assert (
        solved("--speed-limit", "none", "small", code=0).records[0]["model"]["speedLimit"] == "none"
    )
    solved("--speed-limit", "90m/s", "small", code=0)
    edit("small/small.net", "</pipe>", '<speedLimit value="50" unit="m_per_s"/></pipe>')
    solved("--speed-limit", "none", "small", code=1)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--set spurr=closed", "there is no such arc; did you mean 'spur'?"),
        ("--set spur=bypass", "only to open or closed"),
        ("--set booster=1.3", "takes only closed, open, bypass or active"),
        ("--set spur=closed --set spur=open", "twice"),
        ("--maximize flow", "--id"),
        ("--id city", "--maximize"),
        ("--maximize flow --id hub", "no source or sink"),
        ("--maximize flow --id city,terminal", "both entries and exits"),
        ("--margin 2", "no unit"),
        ("--speed-limit fast", "not a number"),
    ],
)
def test_a_wrong_question_is_refused(options, words):
    result = gaslib("solve", *options.split(), "demo", code=2)
    assert words in result.err
    assert [each for each in result.records if each["kind"] == "verdict"] == []
