"""No input is lost or changed twice, whatever the paths that lead to it."""

import os
import random
import shutil
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from command_cases import COMMANDS
from helpers import NET, WINTER, edit, gaslib, read, records_of, scenario, shell, write

DOUBLE = ("scale", "--factor", "2")
BACKUPS = (".bak", "~", ".orig")


def supply(path):
    return next(r for r in records_of(path) if r.get("type") == "entry")["flow"][0]["value"]


def contents(directory="."):
    return {str(p): p.read_bytes() for p in Path(directory).rglob("*") if p.is_file()}


def random_tree(rng):
    """Gives the supply of each real file, the backups, and the paths that may be named."""
    shutil.rmtree("tree", ignore_errors=True)
    folders = ["tree", "tree/old", "tree/old/older", "tree/new"]
    places = [f"{folder}/{name}.scn" for folder in folders for name in "xy"]
    rng.shuffle(places)
    for folder in folders:
        os.makedirs(folder)
    real = {path: 3 + 2 * number for number, path in enumerate(places[: rng.randint(1, 5)])}
    for path, value in real.items():
        scenario(path, entries={"a": value}, exits={"b": value})
    links = places[len(real) :][: rng.randint(0, 3)]
    for path in links:
        os.symlink(os.path.abspath(rng.choice(list(real))), path)
    if rng.random() < 0.4:
        os.symlink(os.path.abspath(rng.choice(folders)), "tree/new/link")
    backups = [shutil.copy(p, p + rng.choice(BACKUPS)) for p in real if rng.random() < 0.4]
    return real, backups, [*folders, *real, *links, "tree/new/../old", "./tree"]


@given(st.integers(0, 10**6))
def test_in_place_changes_each_file_once_or_not_at_all(seed):
    rng = random.Random(seed)
    real, backups, paths = random_tree(rng)
    before, named = contents("tree"), rng.choices(paths, k=rng.randint(1, 3))
    gaslib(*DOUBLE, "--in-place", "--dry-run", *named, code=None)
    assert contents("tree") == before
    result = gaslib(*DOUBLE, "--in-place", *named, code=None)
    assert contents("tree").keys() == before.keys()
    assert all(contents("tree")[path] == before[path] for path in backups)
    factors = [supply(path) / value for path, value in real.items()]
    assert set(factors) <= {1, 2}
    assert factors.count(2) == result.err.count("replaced ")
    assert set(factors) == {2} or "tree" not in named


@given(st.integers(0, 10**6))
def test_nothing_else_ever_changes_a_file_that_it_reads(seed):
    rng = random.Random(seed)
    real, backups, paths = random_tree(rng)
    before, named = contents("tree"), rng.choices(paths, k=rng.randint(1, 3))
    target = rng.choice(paths)
    output = ["--out-dir" if os.path.isdir(target) else "-o", target]
    result = gaslib(*DOUBLE, "--format", "xml", *named, *output, code=None)
    after = contents("tree")
    if "nothing was written" in result.err:
        assert after == before
    for path in (path for path in (*named, *backups) if os.path.isfile(path)):
        assert after[path] == before[path]
    # What was written is twice what some file held before, and so never four times.
    allowed = {factor * value for value in real.values() for factor in (1, 2)}
    assert {supply(path) for path in after if path.endswith(".scn")} <= allowed


def test_hard_links_are_one_file():
    os.link(WINTER, "demo/again.scn")
    assert len(gaslib("balance-check", "demo").records) == 3


def test_an_input_in_the_output_directory_is_not_overwritten():
    for path in ("x.scn", "old/x.scn"):
        write(path, read(WINTER))
    before = contents()
    gaslib(*DOUBLE, "x.scn", "old/x.scn", "--out-dir", "old", code=2)
    assert contents() == before


@pytest.mark.parametrize("name", COMMANDS)
def test_no_command_writes_over_an_input(name):
    options, inputs = COMMANDS[name]
    target = NET if "demo" in inputs else inputs[-1]
    os.symlink(target, "link")
    before = contents()
    for path in (target, "link"):
        refusal = gaslib(name, *options, *inputs, "-o", path, code=2).err
    assert "nothing was written" in refusal
    assert contents() == before


@pytest.mark.parametrize("name", [name for name in COMMANDS if "demo" in COMMANDS[name][1]])
@pytest.mark.parametrize("output", [["-o", "kept/demo.net.jsonl"], ["--out-dir", "kept"]])
def test_records_in_a_directory_that_is_read_are_never_taken_for_earlier_output(name, output):
    gaslib("to-json", "demo", "--out-dir", "kept")
    before = contents("kept")
    gaslib(name, *COMMANDS[name][0], "kept", *output, code=None)
    assert {path: data for path, data in contents("kept").items() if path in before} == before


@pytest.mark.parametrize("command", ["verify", "simulate", "to-csv", "plot --format svg", "stats"])
def test_a_state_in_a_directory_that_is_read_is_not_replaced(command):
    gaslib("solve", "--states", "--scenario", "winter", "demo", "-o", "demo/day.jsonl")
    before = contents()
    gaslib(*command.split(), "demo", "-o", "demo/day.jsonl", code=2)
    assert contents() == before


def test_its_own_output_is_replaced_until_somebody_changes_it():
    gaslib(*DOUBLE, "demo", "-o", "demo/all.jsonl")
    gaslib("scale", "--factor", "3", "demo", "-o", "demo/all.jsonl")
    edit("demo/all.jsonl", "winter", "mine")
    assert "delete it first" in gaslib(*DOUBLE, "demo", "-o", "demo/all.jsonl", code=2).err


def test_the_shell_cannot_append_to_an_input():
    before = contents()
    shell(f"gaslib to-json demo >> {NET}", code=2)
    assert contents() == before


@pytest.mark.parametrize("output", [["-o", "demo/all.jsonl"], ["--out-dir", "demo/doubled"]])
def test_a_rerun_over_its_own_output_gives_the_same(output):
    gaslib(*DOUBLE, "demo", *output)
    first = contents()
    gaslib(*DOUBLE, "demo", *output)
    assert contents() == first


def test_a_dry_run_says_what_would_change():
    before = contents()
    result = gaslib(*DOUBLE, "--dry-run", "--in-place", "demo")
    assert [path in result.err for path in (WINTER, NET)] == [True, False]
    gaslib(*DOUBLE, "--dry-run", "demo", "--out-dir", "new")
    assert (contents(), os.path.exists("new")) == (before, False)


def test_a_baseline_never_replaces_a_gaslib_file():
    before = read(NET)
    assert (
        "would overwrite this file"
        in shell("cd demo; gaslib validate --write-baseline *.net *.scn", code=2).err
    )
    assert read(NET) == before


@pytest.mark.parametrize("command", ["info", "to-csv --kind pipe", "plot --format svg", "solve"])
def test_a_forgotten_output_name_costs_no_gaslib_file(command):
    write("other.net", read(NET))
    gaslib(*command.split(), "-o", "other.net", NET, "demo/winter.scn", code=2)
    assert read("other.net") == read(NET)


@pytest.mark.parametrize("command", ["simplify --open-valves", "split-pipes --max-length 5km"])
def test_a_net_is_not_changed_in_place_without_the_files_that_depend_on_it(command):
    before = read(NET)
    message = gaslib(*command.split(), "--in-place", NET, code=2).err
    assert "would no longer fit" in message
    assert ("demo.cdf" if "simplify" in command else "winter.scn") in message
    assert read(NET) == before
    gaslib(*command.split(), "--in-place", "demo")
    gaslib("validate", "demo")
