"""What a released version offered is still there, and what it wrote still opens."""

import hashlib
import json
import re
import shutil
from pathlib import Path

import pytest

import gaslib_cli
from gaslib_cli._api.instance import infrastructure_of
from gaslib_cli._physics.problems.assumptions import Assumptions
from gaslib_cli._physics.problems.problem_builder import ProblemBuilder
from gaslib_cli._solvers.deciding.tasks import scenario_digest

from helpers import NET, ROOT, SUMMER, edit, gaslib, read, records_of, write

RELEASED = ROOT / "tests/released"
SECOND = RELEASED / "0.2.0"

THIRD = RELEASED / "0.3.0"


@pytest.fixture(autouse=True)
def example_as_released(scratch):
    shutil.rmtree("demo")
    shutil.copytree(THIRD / "demo", "demo")
    Path("demo/heavy.scn").unlink(missing_ok=True)


@pytest.fixture
def heavy():
    """The infeasible scenario that the stored files know."""
    gaslib("scale", "--factor", "1.2", "--new-id", "heavy", SUMMER, "-o", "demo/heavy.scn")


def test_stored_records_open_whole():
    path = RELEASED / "format-1.jsonl"
    assert records_of(path) == [json.loads(line) for line in read(path).splitlines()]
    assert gaslib("balance-check", path).find(scenario="winter")["status"] == "balanced"


@pytest.mark.parametrize("name", ["states.jsonl", "states.csv"])
def test_stored_states_are_accepted(name):
    assert "1 of 1 state accepted" in gaslib("verify", "demo", SECOND / name).err
    gaslib("plot", "demo", SECOND / name, "-o", "state.svg")


def test_stored_verdicts_open_whole():
    stored = [json.loads(line) for line in read(SECOND / "resume.jsonl").splitlines()]
    assert records_of(SECOND / "resume.jsonl") == stored


@pytest.mark.usefixtures("heavy")
def test_relax_does_not_guess_the_direction_of_a_stored_limit():
    assert "solve it again" in gaslib("relax", "demo", SECOND / "resume.jsonl", code=2).err


@pytest.mark.usefixtures("heavy", "official")
def test_a_resume_file_with_older_digests_opens_and_is_solved_again():
    shutil.copy(SECOND / "resume.jsonl", "resume.jsonl")
    records = gaslib("solve", "--states", "--resume", "resume.jsonl", "demo", code=1).records
    is_new = {r["scenario"]: "seconds" in r for r in records if r["kind"] == "verdict"}
    assert is_new == {"capacity": True, "heavy": True, "summer": True, "winter": True}
    assert read("resume.jsonl").startswith(read(SECOND / "resume.jsonl"))


@pytest.mark.usefixtures("heavy")
def test_a_stored_baseline_still_matches():
    shutil.copy(SECOND / "baseline.json", "known.json")
    gaslib("validate", "--strict", "demo", code=1)
    assert "no longer" not in gaslib("validate", "--strict", "--baseline", "known.json", "demo").err


@pytest.mark.usefixtures("heavy", "official")
def test_the_verdicts_of_the_last_release_are_taken_over_even_from_broken_shards():
    stored = read(THIRD / "resume.jsonl")
    write("resume.jsonl", stored[:150] + stored.splitlines(True)[0] + stored)
    result = gaslib("solve", "--states", "--resume", "resume.jsonl", "demo", code=1)
    assert "4 taken over" in result.err
    assert "resume.jsonl:1: warning: this line is cut off" in result.err
    assert all("gas" in each for each in result.records if each["kind"] == "verdict")


def test_a_verdict_for_unlike_gases_is_not_taken_over():
    """Its digest in release 0.3.0 was the same as below, without the rule for the gas."""
    edit(NET, "<molarMass value=", '<molarMass value="2" unit="kg_per_kmol"/><old value=')
    write(NET, re.sub("<old [^>]*>", "", read(NET)))
    instance = gaslib_cli.load("demo")
    winter, net = instance.scenario("winter"), "digest of the net"
    builder = ProblemBuilder(infrastructure_of(instance), Assumptions(), lambda _: None)
    released = hashlib.sha256(f"{net}records".encode()).hexdigest()[:24]
    assert scenario_digest(net, b"records", builder, winter) != released


FOURTH = RELEASED / "0.4.0"


def test_stored_tables_give_the_records_that_they_gave_but_for_the_air_on_hills():
    made = gaslib("from-csv", "--gas", "natural", FOURTH / "tables").records
    stored = records_of(FOURTH / "tables.jsonl")
    del made[0]["documentation"]
    for new, old in zip(made, stored, strict=True):
        height = old.get("height", {}).get("value")
        for field in ("pressureMin", "pressureMax") if height else ():
            air = 1.01325 * (1 - 0.0065 * height / 288.15) ** 5.255
            assert new.pop(field)["value"] == pytest.approx(old.pop(field)["value"] + air)
    assert made == stored


@pytest.mark.parametrize("name", ["run.jsonl", "detailed.jsonl"])
def test_stored_runs_and_detailed_states_open_whole(name):
    assert records_of(FOURTH / name) == [
        json.loads(line) for line in read(FOURTH / name).splitlines()
    ]
    gaslib("plot", "demo", FOURTH / name, "-o", "page.html")
    if name == "detailed.jsonl":  # whose pipes had a formula in place of the integral
        assert "1 of 1" in gaslib("verify", "--pressure-tol", "0.01", "demo", FOURTH / name).err


@pytest.mark.usefixtures("official")
def test_a_stored_schedule_gives_the_stored_run():
    def pressures(records):
        return [each["pressure"]["value"] for each in records if "pressure" in each]

    options = "--scenario", "winter", "--every", "12h", "--schedule", FOURTH / "day.csv"
    run = gaslib("transient", "demo", *options).records
    assert pressures(run) == pytest.approx(pressures(records_of(FOURTH / "run.jsonl")), abs=1e-3)
