"""Baselines, and finding the other files of an instance."""

import os
import shutil

import pytest

from helpers import CDF, CS, NET, SUMMER, WINTER, edit, gaslib, read, shell, write

CHECK = ("validate", "--strict", "--baseline", "known.json")


@pytest.fixture
def accepted():
    edit(NET, 'id="gathering"', 'id="hub"')
    edit(WINTER, '"480"', '"481"')
    result = gaslib("validate", "--strict", "--write-baseline", "known.json", "demo")
    assert "2 recorded" in result.err


def test_only_new_findings_fail(accepted):
    assert gaslib(*CHECK, "demo").records == []
    edit(SUMMER, '"110"', '"111"')
    assert [f["file"] for f in gaslib(*CHECK, "demo", code=1).records] == [SUMMER]


def test_a_finding_that_got_worse_is_new(accepted):
    edit(WINTER, '"481"', '"581"')
    assert gaslib(*CHECK, "demo", code=1).records[0]["code"] == "unbalanced"


def test_it_survives_moved_lines_and_another_directory(accepted, scratch, monkeypatch):
    for path in (NET, WINTER):
        edit(path, "<!--", "\n\n\n<!--")
    assert "stale" not in gaslib(*CHECK, "demo").err
    monkeypatch.chdir("demo")
    gaslib("validate", "--strict", "--baseline", "../known.json", scratch / "demo")


def test_it_survives_moved_lines_within_a_proof():
    edit(NET, '"600" unit="mm"', '"60" unit="mm"')
    gaslib("validate", "--write-baseline", "known.json", "demo")
    edit(NET, "<!--", "\n\n<!--")
    gaslib(*CHECK, "./demo/")
    write("demo/new.scn", read(WINTER).replace('"winter"', '"new"'))
    assert [f["scenario"] for f in gaslib(*CHECK, "demo", code=1).records] == ["new"]


def test_entries_that_no_longer_occur_are_told_but_only_for_what_was_checked(accepted):
    edit(WINTER, '"481"', '"480"')
    assert "stale" not in gaslib(*CHECK, NET).err
    result = gaslib(*CHECK, "demo")
    assert "no longer occurs: demo/winter.scn: [unbalanced]" in result.err
    os.remove(WINTER)
    assert "1 entry is stale" in gaslib(*CHECK, NET).err


def test_an_unread_file_is_never_accepted():
    edit(WINTER, "</scenario>", "")
    gaslib("validate", "--write-baseline", "known.json", "demo", code=2)
    assert not os.path.exists("known.json")


@pytest.mark.parametrize("content", ["", "[]", '{"gaslibBaseline":1,"findings":[3]}'])
def test_a_broken_baseline_stops_the_run(content):
    write("known.json", content)
    assert "not a baseline" in gaslib(*CHECK, "demo", code=2).err


def test_a_baseline_does_not_replace_an_input():
    before = read(NET)
    gaslib("validate", "--write-baseline", NET, "demo", code=2)
    assert read(NET) == before


def test_accepted_findings_do_not_stop_a_pipe(accepted):
    assert all(r["kind"] != "error" for r in gaslib(*CHECK, "--pass-through", "demo").records)


def test_sound_files_pass_a_strict_gate():
    assert (
        gaslib("validate", "--strict", "--pass-through", "demo").data
        == gaslib("to-json", "demo").data
    )


def test_find_net_also_finds_the_cs_and_cdf_files():
    edit(CDF, 'config="single"', 'config="triple"')
    assert (
        gaslib("validate", "--find-net", CDF, code=1).records[0]["code"] == "unknown-configuration"
    )
    edit(CDF, 'id="city_gate" value="1" mode="active"', 'id="city_gate" value="0"')
    assert gaslib("validate", "--find-net", WINTER).records[0]["code"] == "unroutable-flow"


@pytest.mark.parametrize("changed", [NET, CS])
def test_dependents_are_the_files_of_the_same_net(changed):
    shutil.copytree("demo", "other")
    write("demo/cold/january.scn", read(WINTER))
    edit(NET, '<flowMax value="600"', '<flowMax value="400"')
    result = gaslib("validate", "--dependents", changed)
    assert {f["file"] for f in result.records} == {"demo/cold/january.scn", WINTER}
    assert "1 file checked" in gaslib("validate", "--dependents", SUMMER).err


def test_dependents_in_a_directory_beside_the_net():
    write("set/nets/demo.net", read(NET))
    write("set/days/winter.scn", read(WINTER))
    assert "2 files checked" in gaslib("validate", "--dependents", "set/nets/demo.net").err


def test_a_hook_may_pass_a_name_that_starts_with_a_hyphen():
    write("-odd.scn", read(WINTER).replace('"480"', '"1"'))
    assert "1 unbalanced" in shell("gaslib balance-check --find-net -odd.scn", code=1).err
