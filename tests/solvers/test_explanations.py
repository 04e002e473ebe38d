"""The cause and the limits of an infeasible verdict, and relax."""

import random

import pytest

import gaslib_cli

import oracle
from helpers import CS, edit, flow, gaslib, read, scenario, write
from nets import line, random_instance

pytestmark = [
    pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning"),
    pytest.mark.usefixtures("official"),
]


def infeasible(*arguments):
    (verdict,) = gaslib("solve", *(arguments or ["small"]), code=1).records
    assert verdict["status"] == "infeasible"
    return verdict


def relaxed(verdicts, *files):
    return gaslib("relax", *(files or ["small"]), "-", stdin=verdicts).data


def test_the_limits_move_as_far_as_the_pipe_law_needs():
    line("pipe", 300, (1, 50), (45, 100), length=90)
    verdict = infeasible()
    new = {"a": 50, "b": 45} | {each["id"]: each["new"]["value"] for each in verdict["limits"]}
    c = oracle.level_pipe(90_000, z_pressure=(new["a"] + new["b"]) / 2)
    assert 1 <= (new["a"] ** 2 - new["b"] ** 2) / (c * 300**2) < 1.05
    assert all(
        f"{each['field']} of {each['id']}" in verdict["reason"] for each in verdict["limits"]
    )
    assert {"a", "it", "b"} == {each["id"] for each in verdict["cause"]}
    gaslib("solve", stdin=relaxed([verdict]))


def test_a_bare_status_is_not_taken_over_where_limits_are_wanted():
    line("pipe", 300, (1, 50), (45, 100), length=90)
    assert infeasible("--status-only", "--resume", "kept.jsonl", "small")["limits"] == []
    assert infeasible("--resume", "kept.jsonl", "small")["limits"]
    refused = gaslib("solve", "--status-only", "--maximize", "factor", "small", code=2)
    assert "cannot be combined" in refused.err


@pytest.mark.parametrize(
    ("more", "nominated", "names", "by"),
    [({"flowMax": 70}, 100, {"it"}, 30), ({}, 1100, {"a", "b"}, 100)],
)
def test_flow_bounds_that_have_to_move(more, nominated, names, by):
    line("shortPipe", nominated, **more)
    verdict = infeasible()
    assert {(each["id"], each["field"]) for each in verdict["limits"]} == {
        (n, "flowMax") for n in names
    }
    assert [each["by"]["value"] for each in verdict["limits"]] == pytest.approx(
        [by] * len(names), rel=0.01
    )
    gaslib("solve", stdin=relaxed([verdict]))


def test_a_bound_behind_another_one_moves_too():
    line("pipe", 300, (1, 52), (8, 100), length=200)
    scenario(
        "small/s.scn",
        entries={"a": flow(51, "bar", "upper", "pressure") + flow(300)},
        exits={"b": 300},
    )
    verdict = infeasible()
    places = {(e["file"], e["line"], e["old"]["value"]) for e in verdict["limits"]}
    assert places >= {("small/s.scn", 3, 51), ("small/small.net", 4, 52)}
    gaslib("solve", stdin=relaxed([verdict]))


def test_the_assumed_speed_limit_is_named_as_assumed():
    line("pipe", 300, (5, 6), (1, 6), length=0.01)
    verdict = infeasible()
    assert "rests on the assumed speed limit of 50 m/s" in verdict["reason"]
    assert "50 m/s" in infeasible("--status-only", "small")["reason"]
    gaslib("solve", stdin=relaxed([verdict]))


def test_machines_are_named_where_ideal_ones_would_do():
    line("compressorStation", 450, (30, 31), (95, 100), bypass=False)
    write("small/small.cs", read(CS).replace('"booster"', '"it"'))
    verdict = infeasible()
    assert [(each["of"], each["id"]) for each in verdict["cause"]] == [("compressorStation", "it")]
    assert "ideal" in verdict["reason"]
    gaslib("solve", "--compressors", "ideal", "small")
    gaslib("solve", stdin=relaxed([verdict]))


def test_relax_changes_only_the_limits_and_keeps_their_units():
    line("pipe", 300, (1, 50), (45, 100), length=90)
    gaslib("convert-units", "--pressure", "barg", "--in-place", "small")
    verdict = infeasible()
    gaslib("relax", "small", "-", "--out-dir", "eased", stdin=[verdict])
    changes = gaslib("diff", "small/small.net", "eased/small.net", code=1).records
    assert [(c["id"], c["field"]) for c in changes] == [
        (e["id"], e["field"]) for e in verdict["limits"]
    ]
    assert {change["new"]["unit"] for change in changes} == {"barg"}
    assert read("eased/s.scn") == read("small/s.scn")
    gaslib("solve", "eased")


def test_relax_refuses_what_it_cannot_apply():
    line("pipe", 300, (1, 50), (45, 100), length=90)
    verdict = infeasible()
    assert "no verdicts" in gaslib("relax", "small", code=2).err
    assert "files of the instance" in gaslib("relax", stdin=[verdict], code=2).err
    edit("small/small.net", '"50" unit="bar"', '"49" unit="bar"')
    edit("small/small.net", '"45" unit="bar"', '"46" unit="bar"')
    assert "again" in gaslib("relax", "small", "-", stdin=[verdict], code=2).err


def test_relax_leaves_a_feasible_instance_as_it_is():
    verdicts = gaslib("solve", "demo").records
    assert relaxed(verdicts, "demo") == gaslib("to-json", "demo").data


def test_no_remedy_goes_into_the_vacuum_or_near_the_speed_of_sound():
    line("pipe", 600, (1, 70), (40, 70), length=110)
    limits = infeasible()["limits"]
    assert [(each["id"], each["field"]) for each in limits] == [("a", "pressureMax")]
    line("pipe", 900, (1, 70), (40, 70), length=900)
    verdict = infeasible()
    assert (verdict["limits"], "No sensible change" in verdict["reason"]) == ([], True)


def test_bounds_that_clash_get_limits():
    line("shortPipe", 10, (1.1, 1.2), (13.3, 13.4))
    gaslib("solve", stdin=relaxed([infeasible()]))


def test_the_text_uses_the_unit_of_the_file():
    line("pipe", 300, (1, 51.01325), (46.01325, 100), length=90)
    gaslib("convert-units", "--pressure", "barg", "--in-place", "small")
    verdict = infeasible()
    limit = verdict["limits"][0]
    stated = limit["inFile"]["new"]
    assert (limit["new"]["unit"], stated["unit"]) == ("bar", "barg")
    assert stated["value"] == pytest.approx(limit["new"]["value"] - 1.01325)
    assert f"to {stated['value']} barg" in verdict["reason"]


def test_relieving_the_named_bottleneck_helps(corpus):
    more = ["--id", "sink_12", "--total", "130", "--rebalance", "entries"]
    gaslib("scale", *more, corpus / "current/GasLib-40", "--out-dir", "small")
    assert [each["id"] for each in infeasible()["cause"]] == ["pipe_15"]
    records = gaslib("to-json", "small").records
    next(each for each in records if each.get("id") == "pipe_15")["diameter"]["value"] *= 2
    gaslib("solve", stdin=records)


def test_on_random_nets_every_cause_is_on_the_map_and_confirmed_limits_help(scratch, monkeypatch):
    count = mended = 0
    for seed in range(100):
        (scratch / str(seed)).mkdir()
        monkeypatch.chdir(scratch / str(seed))
        instance = gaslib_cli.load(random_instance(random.Random(seed)))
        verdict = gaslib_cli.solve(instance, time_limit=1e6).verdict
        if verdict["status"] == "infeasible":
            count += 1
            names = {each["id"] for each in verdict["cause"]}
            assert names & {*instance.nodes, *instance.arcs, "group0"}, seed
        if verdict["limits"] and "To make it feasible" in verdict["reason"]:
            gaslib("solve", stdin=relaxed([verdict]))
            mended += 1
    assert mended > 0.7 * count > 15
