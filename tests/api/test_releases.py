"""What a released version offered is still there, and what it wrote still opens."""

import inspect
import json
import shutil

import click
import pytest

import gaslib_cli
from gaslib_cli._cli import cli
from gaslib_cli._rules.registry import RULES

from helpers import ROOT, SUMMER, gaslib, read, records_of

RELEASED = ROOT / "tests/released"
SECOND = RELEASED / "0.2.0"


@pytest.fixture
def heavy():
    """The infeasible scenario that the stored files know."""
    gaslib("scale", "--factor", "1.2", "--new-id", "heavy", SUMMER, "-o", "demo/heavy.scn")


def test_stored_records_open_whole():
    path = RELEASED / "format-1.jsonl"
    assert records_of(path) == [json.loads(line) for line in read(path).splitlines()]
    assert gaslib("balance-check", path).find(scenario="winter")["status"] == "balanced"


@pytest.mark.parametrize("path", sorted(RELEASED.rglob("names.json")), ids=lambda p: p.parent.name)
def test_released_names_are_still_there(path):
    released = json.loads(read(path))
    assert set(released["python"].split()) <= set(gaslib_cli.__all__)
    assert set(released["rules"].split()) <= RULES.keys()
    for name, flags in released["commands"].items():
        parameters = cli.get_command(click.Context(cli), name).params
        assert set(flags.split()) <= {f for p in parameters for f in (*p.opts, *p.secondary_opts)}
    for name, old in released.get("parameters", {}).items():
        new = inspect.signature(getattr(gaslib_cli, name)).parameters
        assert [each for each in new if each in old.split()] == old.split(), name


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


@pytest.mark.usefixtures("heavy")
def test_a_stored_resume_file_gives_its_states_but_not_its_proofs():
    shutil.copy(SECOND / "resume.jsonl", "resume.jsonl")
    records = gaslib("solve", "--states", "--resume", "resume.jsonl", "demo", code=1).records
    is_new = {r["scenario"]: "seconds" in r for r in records if r["kind"] == "verdict"}
    assert is_new == {"capacity": True, "heavy": True, "summer": True, "winter": False}
    assert read("resume.jsonl").count('"kind":"verdict"') == 4


@pytest.mark.usefixtures("heavy")
def test_a_stored_baseline_still_matches():
    shutil.copy(SECOND / "baseline.json", "known.json")
    gaslib("validate", "--strict", "demo", code=1)
    assert "no longer" not in gaslib("validate", "--strict", "--baseline", "known.json", "demo").err
