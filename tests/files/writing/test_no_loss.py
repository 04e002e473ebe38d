"""An edit in place makes the intended change alone, or is refused with all files unchanged."""

import json
import os
import random
import shutil
import subprocess
import time
from pathlib import Path

import pytest

import gaslib_cli

from helpers import NET, WINTER, edit, gaslib, needs, read, shell, write


def on_disk():
    return {str(path): path.read_bytes() for path in Path("demo").iterdir()}


def refused(records, *options):
    before = on_disk()
    message = gaslib("from-json", "--in-place", *options, stdin=records, code=2).err
    assert on_disk() == before
    return " ".join(message.split())


def records(*arguments):
    return gaslib("to-json", *arguments).records


def changed(name, file=NET, **fields):
    return [each | fields for each in records("--id", name, file)]


def tables(*options):
    def through_table():
        gaslib("to-csv", *options, "-o", "table.csv")
        return gaslib("from-csv", "--net", NET, "table.csv", code=None).data

    return through_table


def command(*arguments):
    return lambda: gaslib(*arguments, code=None).data


def all_tables():
    shutil.rmtree("exported", ignore_errors=True)
    gaslib("to-csv", NET, WINTER, "--out-dir", "exported")
    return gaslib("from-csv", "exported").data


#: Each with the command that makes its intended change, or with none if it shall change nothing.
STREAMS = {
    "to-json": (command("to-json", "demo"), None),
    "one kind": (command("to-json", "--kind=pipe", "demo"), None),
    "one id": (command("to-json", "--id=city", "demo"), None),
    "document": (command("to-json", "--document", "demo"), None),
    "validate": (command("validate", "--pass-through", "demo"), None),
    "convert-units": (command("convert-units", "--system=si", "demo"), None),
    "scale": (command("scale", "--factor=0.9", "demo"), ["scale", "--factor=0.9"]),
    "sample": (command("sample", "--count=1", "demo"), None),
    "simplify": (command("simplify", "demo"), ["simplify"]),
    "split-pipes": (
        command("split-pipes", "--max-length=12km", "demo"),
        ["split-pipes", "--max-length=12km"],
    ),
    "extract": (command("extract", "--id=fork", "--hops=9", "--cut=spur", "demo"), None),
    "solve": (command("solve", "--states", "--scenario=summer", "demo"), None),
    "wide table": (tables("--wide", WINTER), None),
    "table of pipes": (tables("--kind=pipe", NET), None),
    "table of entries": (tables("--kind=node", WINTER), None),
    "all tables": (all_tables, None),
}


@pytest.mark.parametrize("name", STREAMS)
@pytest.mark.parametrize("seed", range(4))
def test_each_stream_makes_its_change_alone_or_none(name, seed):
    rng = random.Random(f"{name} {seed}")
    make, intended = STREAMS[name]
    for variant in rng.sample([["--pressure=barg"], ["--length=m"], ["--flow=m3/h"]], seed % 3):
        gaslib("convert-units", *variant, "demo", "--in-place")
    shutil.copytree("demo", "wanted")
    if intended:
        gaslib(*intended, "wanted", "--in-place")
    lines = make().splitlines(keepends=True)
    is_cut = seed == 3 and not intended
    stream = b"".join(lines[: rng.randint(1, 3)] if is_cut else lines)
    before = on_disk()
    result = gaslib("from-json", "--in-place", *["--delete"] * (seed % 2), stdin=stream, code=None)
    if result.code:
        assert on_disk() == before
    else:
        gaslib("diff", "wanted", "demo")
        assert read(NET).count("<!--") >= before[NET].count(b"<!--")


@pytest.mark.parametrize("make", [tables("--wide", WINTER), tables("--kind=pipe", NET)])
def test_a_table_replaces_no_element(make):
    edit(WINTER, "</node>", '<contractPressureMax value="79" unit="bar"/></node>')
    assert "To bring tables back" in refused(make())
    assert "To bring tables back" in refused(make(), "--replace", "--no-check")


def test_a_table_replaces_no_file_that_has_more():
    edit(WINTER, "</node>", '<contractPressureMax value="79" unit="bar"/></node>')
    gaslib("to-csv", "--wide", WINTER, "-o", "wide.csv")
    before = on_disk()
    assert (
        "contractPressureMax"
        in gaslib("from-csv", "--net", NET, "wide.csv", "-o", WINTER, code=2).err
    )
    assert on_disk() == before


def test_a_refusal_of_one_file_leaves_all():
    before = on_disk()
    gaslib("extract", "--id=fork", "--out-dir=demo", stdin=records("demo"), code=2)
    assert on_disk() == before


def test_a_stream_that_was_cut_deletes_nothing():
    assert "only a part" in refused(records(WINTER)[:1], "--delete")
    assert "only a part" in refused(records(NET)[:-12], "--delete", "--no-check")


def test_what_goes_is_named():
    stream = [each for each in records(NET) if each.get("id") != "bypass"]
    next(each for each in stream if each.get("id") == "city").pop("geoWGS84Lat")
    options = "from-json", "--in-place", "--delete", "--no-check", "--dry-run"
    told = gaslib(*options, stdin=stream).err
    assert ("gone: bypass" in told, "without geoWGS84Lat: city" in told) == (True, True)


@pytest.mark.parametrize(("name", "words"), [("gate", "no node 'gate'"), ("booster", "demo.cs")])
def test_no_reference_is_left_dangling(name, words):
    stream = [each for each in records(NET) if each.get("id") != name]
    assert words in refused(stream, "--delete")
    with pytest.raises(gaslib_cli.GaslibError, match="new fault"):
        gaslib_cli.edit(stream, delete=True)
    gaslib("from-json", "--in-place", "--delete", "--no-check", stdin=stream)
    # What is at fault already does not stop the next edit.
    gaslib("from-json", "--in-place", stdin=changed("coast", length={"value": 3, "unit": "km"}))


def test_what_the_schemas_reject_is_not_written():
    assert "unit-spelling" in refused(changed("spur", length={"value": 9, "unit": "meter"}))
    assert "unknown-element" in refused(changed("city", roughness={"value": 0.012}))
    assert "the file has km" in refused(changed("spur", length={"value": 25}), "--no-check")


def test_a_new_element_gets_the_namespace_of_its_siblings():
    from lxml import etree

    framework = "http://gaslib.zib.de/Framework"
    text = read(NET).replace("<framework:nodes>", f'<nodes xmlns="{framework}">')
    text = text.replace("</framework:nodes>", "</nodes>")
    for kind in ("source", "sink", "innode"):
        text = text.replace(f"<{kind} ", f'<{kind} xmlns="http://gaslib.zib.de/Gas" ')
    write(NET, text)
    gaslib("from-json", "--in-place", stdin=changed("gate", id="twin"))
    (twin,) = etree.parse(NET).xpath('//*[@id="twin"]')
    assert {etree.QName(each).namespace for each in twin.iter("*")} == {"http://gaslib.zib.de/Gas"}


def test_an_old_stream_undoes_no_edit_by_hand():
    saved, in_python = records(NET), list(gaslib_cli.read(NET))
    edit(NET, 'value="18.2"', 'value="18.3"')
    assert "has changed since" in refused(saved)
    with pytest.raises(gaslib_cli.GaslibError, match="has changed since"):
        gaslib_cli.edit(in_python)


def test_a_file_that_changes_during_the_edit_is_not_overwritten():
    def slowly():
        yield from changed("spur", length={"value": 9, "unit": "km"})
        time.sleep(0.05)  # the clock of a file system is coarse
        edit(NET, 'value="26.5"', 'value="26.6"')

    with pytest.raises(gaslib_cli.GaslibError, match="has changed since it was read"):
        gaslib_cli.edit(slowly())
    assert 'value="26.6"' in read(NET)


@pytest.mark.slow
@needs("jq")
def test_of_two_edits_at_once_none_is_lost():
    for number in range(1, 6):
        script = f'gaslib to-json {NET} | jq -c \'if .id == "%s" then .length.value = {number}.5 '
        script += "else . end' | gaslib from-json --in-place"
        runs = {name: subprocess.Popen(["bash", "-c", script % name]) for name in ("spur", "coast")}
        made = [name for name, run in runs.items() if not run.wait()]
        arcs = gaslib_cli.load(NET).arcs
        assert {arcs[name].length for name in made} == {1000 * number + 500}


def test_colliding_ids_need_replace():
    stranger = changed("spur", length={"value": 9, "unit": "km"}, line=3)
    assert "already has spur" in refused(stranger)
    gaslib("from-json", "--in-place", "--replace", stdin=stranger)
    assert gaslib_cli.load(NET).arcs["spur"].length == 9000


def test_split_pipes_do_not_stay_beside_their_parts():
    assert "split-pipes --in-place" in refused(gaslib("split-pipes", "--max-length=8km", NET).data)


def test_the_rights_the_owner_and_the_links_of_a_file_count():
    stream = changed("spur", length={"value": 9, "unit": "km"})
    os.chmod(NET, 0o444)
    assert "protected" in refused(stream)
    assert "protected" in gaslib("convert-units", "--length=m", NET, "--in-place", code=2).err
    os.chmod(NET, 0o644)
    os.link(NET, "second")
    assert "hard links" in refused(stream)
    os.unlink("second")
    owner = 1234 if os.geteuid() == 0 else os.geteuid()
    os.chown(NET, owner, -1)
    time.sleep(0.02)
    gaslib("from-json", "--in-place", stdin=stream)
    assert os.stat(NET).st_uid == owner


def test_records_come_back_from_pandas():
    import pandas

    gaslib("to-json", NET, WINTER, "-o", "all.jsonl")
    frame = pandas.read_json("all.jsonl", lines=True, convert_dates=False, precise_float=True)
    again = frame.to_json(orient="records", lines=True).encode()
    assert json.loads(again.splitlines()[1])["format"] is None
    gaslib("from-json", "--out-dir", "back", stdin=again)
    gaslib("diff", NET, "back/demo.net")


def test_the_outputs_of_extract_do_not_depend_on_a_scenario_without_a_state():
    gaslib("scale", "--factor=3", "--new-id=heavy", WINTER, "-o", "demo/heavy.scn")
    os.mkdir("elsewhere")
    gaslib("solve", "--states", "--status-only", "demo", "-o", "elsewhere/states.jsonl", code=1)
    part = "extract", "--id=terminal", "--cut=spur", "demo", "elsewhere/states.jsonl", "--out-dir"
    gaslib(*part, "with")
    os.unlink("demo/heavy.scn")
    gaslib(*part, "without")
    assert read("with/winter.scn") == read("without/winter.scn")
    assert records("with/demo.net")[0]["title"] == records(NET)[0]["title"] + "_part"


@needs("git")
def test_git_hears_of_a_lost_comment_and_may_stop_reading():
    shell("git init -q; git config diff.gaslib.command 'gaslib diff --git'; git add demo")
    write(".gitattributes", "*.net diff=gaslib\n")
    edit(NET, "<!-- An invented", "<!-- A made-up")
    assert "only comments, layout or units" in shell("git --no-pager diff").out
    edit(NET, 'value="18.2"', 'value="18.3"')
    assert "died" not in shell("git --no-pager diff | true").err
