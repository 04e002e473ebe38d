"""Verdicts, and what a batch survives."""

import itertools
import json
import os
import random
import signal
import time
from contextlib import closing

import jsonschema
import pytest

import gaslib_cli
from gaslib_cli._cli.batch import solve_batch
from gaslib_cli._cli.running import jobs
from gaslib_cli._solvers.deadline import Deadline
from gaslib_cli._solvers.deciding import tasks
from gaslib_cli._solvers.deciding.solver import Solver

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
    timeless,
    with_compression,
    write,
)
from nets import arc, net, node, random_instance
from solvers import scip

pytestmark = pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")


def statuses(result):
    return [record["status"] for record in result.records if record["kind"] == "verdict"]


@pytest.mark.parametrize("level", ["ideal", "envelope", "diagram"])
def test_the_example_is_feasible_with_states_that_verify_accepts(level):
    result = gaslib("solve", "--states", "--compressors", level, "demo")
    assert statuses(result) == ["feasible"] * 3
    assert result.records[0]["model"]["compressors"] == level
    gaslib("verify", "--compressors", level, "demo", "-", stdin=result.data)


@pytest.mark.slow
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


@pytest.mark.parametrize("ticks", [1, 3])
def test_too_little_time_decides_nothing(ticks, monkeypatch):
    clock = itertools.count()  # each look at it takes a second
    monkeypatch.setattr(tasks, "Deadline", lambda seconds: Deadline(seconds, clock.__next__))
    monkeypatch.setattr(solve_batch, "GRACE", (1, 1e6))
    (verdict,) = gaslib("solve", "--time-limit", ticks, NET, CS, CDF, WINTER, code=1).records
    assert (verdict["status"], verdict["timeLimit"]) == ("undecided", ticks)
    assert "--time-limit" in verdict["reason"]


def test_there_may_be_no_time_limit():
    assert statuses(gaslib("solve", "--time-limit", "inf", "demo")) == ["feasible"] * 3


@pytest.mark.parametrize("fault", ["crash", "exception", "noise"])
def test_a_faulty_solver_costs_one_scenario(fault, monkeypatch, capfd):
    real = Solver.verdicts

    def faulty(solver, problem, *others):
        if problem.scenario.id == "summer":
            os.write(1, b"solver talk")
            if fault == "crash":
                os.kill(os.getpid(), signal.SIGKILL)
            assert fault != "exception"
        return real(solver, problem, *others)

    monkeypatch.setattr(Solver, "verdicts", faulty)
    result = gaslib("solve", "demo", code=int(fault != "noise"))
    summer = "feasible" if fault == "noise" else "undecided"
    assert statuses(result) == ["feasible", summer, "feasible"]
    assert "solver talk" not in capfd.readouterr().out


def ending_of(work, seconds):
    with closing(jobs.Pool(work, 1, seconds=seconds)) as workers:
        workers.submit("label", None)
        while not (endings := list(workers.collect())):
            continue
    return endings[0]


def test_a_worker_that_overruns_is_stopped():
    assert ending_of(lambda _task: time.sleep(1e6), 0.01).is_overdue


def test_the_last_result_of_a_stopped_worker_counts():
    def stopped(_task):
        yield "so far"
        os.kill(os.getpid(), signal.SIGALRM)

    ending = ending_of(stopped, 1e6)
    assert (ending.label, ending.result, ending.is_overdue) == ("label", "so far", True)


def test_a_bad_file_costs_only_itself():
    edit(WINTER, '"plant"', '"plnat"')
    result = gaslib("solve", "demo", code=2)
    assert statuses(result) == ["feasible"] * 2
    assert "winter.scn:" in result.err
    assert "has no net or scn file" in gaslib("solve", CS, code=2).err


def test_verdicts_do_not_depend_on_the_number_of_processes():
    gaslib("sample", "--count", "3", "--spread", "0.3", "demo", "--out-dir", "many")
    edit("many/demo.net", '"600" unit="mm"', '"300" unit="mm"')
    one, two = (gaslib("solve", "--states", "--jobs", jobs, "many", code=1) for jobs in (1, 3))
    assert timeless(one.data) == timeless(two.data)
    assert set(statuses(one)) == {"feasible", "infeasible"}


def test_resuming_solves_only_what_is_missing_or_changed():
    whole = gaslib("solve", "--resume", "kept.jsonl", "demo")
    lines = read("kept.jsonl").splitlines(keepends=True)
    write("kept.jsonl", lines[0] + lines[1] + lines[2][:40])
    again = gaslib("solve", "--resume", "kept.jsonl", "demo")
    assert (timeless(again.data), "2 taken over" in again.err) == (timeless(whole.data), True)
    assert len([json.loads(each) for each in read("kept.jsonl").splitlines()]) == 3
    edit(WINTER, 'value="12"', 'value="13"')
    assert "2 taken over" in gaslib("solve", "--resume", "kept.jsonl", "demo").err
    assert len(read("kept.jsonl").splitlines()) == 3, "the stale verdict is gone"
    for change in (["--always-bypass"], ["--states"]):
        assert "taken over" not in gaslib("solve", "--resume", "kept.jsonl", *change, "demo").err
    kept = gaslib("solve", "--resume", "kept.jsonl", "--states", "demo")
    assert "3 taken over" in kept.err
    gaslib("verify", "demo", "-", stdin=kept.data)
    edit(CS, 'Ratio value="1.8"', 'Ratio value="1.7"')
    assert "taken over" not in gaslib("solve", "--resume", "kept.jsonl", "demo").err


def test_xml_and_its_records_are_one_question():
    gaslib("solve", "--resume", "kept.jsonl", "demo")
    records = gaslib("to-json", "demo").data
    assert "3 taken over" in gaslib("solve", "--resume", "kept.jsonl", stdin=records).err


def test_shards_split_a_batch_and_their_outputs_resume_it():
    gaslib("sample", "--count", "3", "demo", "--out-dir", "many")
    shards = [gaslib("solve", "--shard", f"{i}/4", "many", code=None) for i in (1, 2, 3, 4)]
    assert [len(each.records) for each in shards] == [3, 2, 2, 2]
    write("all.jsonl", b"".join(each.data for each in shards))
    assert "9 taken over" in gaslib("solve", "--resume", "all.jsonl", "many", code=None).err
    for wrong in ("0/4", "5/4", "1", "a/b"):
        assert "--shard" in gaslib("solve", "--shard", wrong, "many", code=2).err


def test_a_file_ending_that_promises_a_table_gets_a_warning():
    assert "to-csv" in gaslib("solve", "demo", "-o", "verdicts.csv").err
    assert "to-csv" in gaslib("stats", "demo", "-o", "stats.csv").err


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
        gaslib("solve", "--states", "--minimize", "fuel", with_compression()).records
        + gaslib("simulate", "demo", "--set", "terminal=60bar", code=1).records
        + gaslib("to-model", "--format", "jsonl", "demo").records
    )
    assert {report["kind"] for report in reports if validator.is_valid(report)} == {
        "verdict",
        "state",
        "machine",
        "finding",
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
