"""Verdicts, and what a batch survives."""

import json
import os
import random
import signal
import time

import jsonschema
import pytest

import gaslib_cli
from gaslib_cli._running import solving

from helpers import (
    CDF,
    CS,
    NET,
    ROOT,
    WINTER,
    edit,
    gaslib,
    read,
    records_of,
    scenario,
    shell,
    write,
)
from nets import arc, line, net, node, random_instance
from solvers import scip


def statuses(result):
    return [record["status"] for record in result.records if record["kind"] == "verdict"]


@pytest.mark.parametrize("level", ["ideal", "envelope", "diagram"])
def test_the_example_is_feasible_with_states_that_verify_accepts(level):
    result = gaslib("solve", "--states", "--compressors", level, "demo")
    assert statuses(result) == ["feasible"] * 3
    assert result.records[0]["model"]["compressors"] == level
    gaslib("verify", "--compressors", level, "demo", "-", stdin=result.data)


@pytest.mark.parametrize("batch", range(4))
def test_verdicts_agree_with_scip_on_random_nets(batch, scratch, monkeypatch):
    seen = set()
    for seed in range(100 + 20 * batch, 120 + 20 * batch):
        (scratch / str(seed)).mkdir()
        monkeypatch.chdir(scratch / str(seed))
        status = gaslib_cli.solve(gaslib_cli.load(random_instance(random.Random(seed)))).status
        assert status == ("feasible" if scip("small") else "infeasible"), seed
        seen.add(status)
    assert len(seen) == 2


def test_the_limits_that_an_infeasible_verdict_names_are_enough():
    line("pipe", 300, (1, 50), (45, 100), length=90)
    (verdict,) = gaslib("solve", "small", code=1).records
    assert verdict["status"] == "infeasible"
    assert all(
        f"{each['field']} of {each['id']}" in verdict["reason"] for each in verdict["limits"]
    )
    by = {"a": 0, "b": 0} | {limit["id"]: limit["by"]["value"] for limit in verdict["limits"]}
    c = gaslib("to-model", "--format", "jsonl", "small").records[0]["c"]
    assert 1 <= ((50 + by["a"]) ** 2 - (45 - by["b"]) ** 2) / (c * 300**2) < 1.002


@pytest.mark.parametrize(
    ("more", "flow", "name", "by"), [({"flowMax": 70}, 100, "it", 30), ({}, 1100, "a", 100)]
)
def test_a_flow_bound_that_has_to_give(more, flow, name, by):
    (limit,) = gaslib("solve", line("shortPipe", flow, **more), code=1).records[0]["limits"]
    assert (limit["id"], limit["field"], limit["by"]["value"]) == (name, "flowMax", by)


def test_too_little_time_decides_nothing():
    result = gaslib(
        "solve", "--time-limit", "1e-9", "--compressors", "diagram", NET, CS, CDF, WINTER, code=1
    )
    assert statuses(result) == ["undecided"]


@pytest.mark.parametrize("fault", ["crash", "overrun", "exception", "noise"])
def test_a_faulty_solver_costs_one_scenario(fault, monkeypatch, capfd):
    real = solving.verdicts

    def faulty(problem, *others):
        if problem.scenario.id == "summer":
            os.write(1, b"solver talk")
            if fault == "crash":
                os.kill(os.getpid(), signal.SIGKILL)
            time.sleep(1000 * (fault == "overrun"))
            assert fault != "exception"
        return real(problem, *others)

    monkeypatch.setattr(solving, "verdicts", faulty)
    monkeypatch.setattr(solving, "_GRACE", (0.01, 3))
    result = gaslib("solve", "demo", code=int(fault != "noise"))
    assert statuses(result) == [
        "feasible",
        "feasible" if fault == "noise" else "undecided",
        "feasible",
    ]
    assert "solver talk" not in capfd.readouterr().out


def test_a_bad_file_costs_only_itself():
    edit(WINTER, '"plant"', '"plnat"')
    result = gaslib("solve", "demo", code=2)
    assert statuses(result) == ["feasible"] * 2
    assert "winter.scn:" in result.err
    assert "has no scn file" in gaslib("solve", NET, code=2).err


def test_verdicts_do_not_depend_on_the_number_of_processes():
    gaslib("sample", "--count", "3", "--spread", "0.3", "demo", "--out-dir", "many")
    edit("many/demo.net", '"600" unit="mm"', '"300" unit="mm"')
    one, two = (gaslib("solve", "--jobs", jobs, "many", code=1) for jobs in (1, 3))
    assert one.records == two.records
    assert set(statuses(one)) == {"feasible", "infeasible"}


def test_resuming_solves_only_what_is_missing_or_changed():
    whole = gaslib("solve", "--resume", "kept.jsonl", "demo")
    lines = read("kept.jsonl").splitlines(keepends=True)
    write("kept.jsonl", lines[0] + lines[1] + lines[2][:40])
    again = gaslib("solve", "--resume", "kept.jsonl", "demo")
    assert (again.data, "2 taken over" in again.err) == (whole.data, True)
    assert len([json.loads(each) for each in read("kept.jsonl").splitlines()]) == 3
    edit(WINTER, 'value="12"', 'value="13"')
    assert "2 taken over" in gaslib("solve", "--resume", "kept.jsonl", "demo").err
    for change in (["--always-bypass"], ["--states"]):
        assert "taken over" not in gaslib("solve", "--resume", "kept.jsonl", *change, "demo").err
    kept = gaslib("solve", "--resume", "kept.jsonl", "--states", "demo")
    assert "3 taken over" in kept.err
    gaslib("verify", "demo", "-", stdin=kept.data)
    edit(CS, 'Ratio value="1.8"', 'Ratio value="1.7"')
    assert "taken over" not in gaslib("solve", "--resume", "kept.jsonl", "demo").err


def test_the_journal_is_never_another_file():
    for path, before in (
        (NET, read(NET)),
        (write("r.jsonl", gaslib("to-json", NET).data), read("r.jsonl")),
    ):
        gaslib("solve", "--resume", path, "demo", code=2)
        assert read(path) == before
    shell("gaslib solve --resume out.jsonl demo >> out.jsonl", code=2)
    gaslib("solve", "--dry-run", "--resume", "new.jsonl", "demo")
    assert not os.path.exists("new.jsonl")


def test_states_reach_pictures_tables_graphs_and_maps():
    states = gaslib("solve", "--states", "--scenario", "winter", "demo")
    hub = states.find(id="hub")["pressure"]["value"]
    features = json.loads(gaslib("to-geojson", NET, "-", stdin=states.data).out)["features"]
    assert [hub] == [
        f["properties"]["state.pressure"] for f in features if f["properties"]["id"] == "hub"
    ]
    assert "state.flow" in gaslib("to-graphml", NET, "-", stdin=states.data).out
    assert "pressure [bar]" in gaslib("to-csv", stdin=states.data).out
    assert "pressure" in gaslib("plot", NET, "-", stdin=states.data).out


def test_new_reports_fit_the_json_schema():
    validator = jsonschema.Draft202012Validator(
        json.loads(read(ROOT / "gaslib_cli/records.schema.json"))
    )
    reports = (
        gaslib("solve", "--states", "demo").records
        + gaslib("to-model", "--format", "jsonl", "demo").records
    )
    assert {report["kind"] for report in reports if validator.is_valid(report)} == {
        "verdict",
        "state",
        "law",
    }
    assert all(map(validator.is_valid, reports + records_of(NET)))


@pytest.mark.parametrize("rounding", [-1e-9, 0, 1e-9])
@pytest.mark.parametrize("limited", ["a", "b"])
def test_rounding_does_not_excuse_a_flow_beyond_its_bounds(rounding, limited):
    limits = {"a": 1000, "b": 1000, limited: 90}
    ends = [node(kind, n, flowMax=limits[n]) for kind, n in (("source", "a"), ("sink", "b"))]
    net(ends, [arc("pipe", "it", "a", "b")])
    scenario("small/s.scn", entries={"a": 100 + rounding}, exits={"b": 100})
    (verdict,) = gaslib("solve", "small", code=1).records
    assert (verdict["status"], verdict["limits"][0]["id"]) == ("infeasible", limited)
    assert scip("small") is None


@pytest.mark.slow
def test_of_gaslib_134_just_those_with_a_finding_are_infeasible(corpus):
    folder = corpus / "current/GasLib-134"
    verdicts = shell(f"gaslib solve {folder}", code=1).records
    flawed = {finding["file"] for finding in gaslib("validate", folder).records}
    assert len(flawed) == 88 + 23 + 1
    assert all(
        v["status"] == ("infeasible" if v["file"] in flawed else "feasible") for v in verdicts
    )
