"""Options, endings, configs and killed runs, as scripts meet them."""

import json
import os
import re
import shutil
import subprocess
import sys
from operator import itemgetter
from pathlib import Path

import click
import pytest
import yaml

from gaslib_cli._cli.commands import SUMMARIES
from gaslib_cli._cli.group import cli
from gaslib_cli._cli.running.command import _IDLE

from helpers import (
    CS,
    NET,
    ROOT,
    SUMMER,
    THOUSANDS,
    WINTER,
    edit,
    gaslib,
    read,
    records_of,
    shell,
    write,
)


def scenarios_in(result):
    return {each.get("scenario") for each in result.records} - {None}


@pytest.mark.parametrize(
    "command", ["solve", "bounds", "balance-check", "scale --factor 2", "to-model --format jsonl"]
)
def test_scenario_adds_up(command):
    result = gaslib(*command.split(), "--scenario", "summer", "--scenario", "winter.scn", "demo")
    assert scenarios_in(result) == {"summer", "winter"}
    assert (
        "did you mean 'winter'"
        in gaslib(*command.split(), "--scenario", "wintr", "demo", code=2).err
    )


def test_scenario_in_the_other_commands():
    both = ["--scenario", "summer", "--scenario", "winter"]
    states = gaslib("solve", "--states", "demo").data
    assert "2 of 2 states" in gaslib("verify", *both, "demo", "-", stdin=states).err
    assert gaslib("stats", *both, "demo").find(field="supply")["count"] == 2
    assert len(scenarios_in(gaslib("sample", *both, "demo"))) == 2
    assert "only once" in gaslib("to-graphml", *both, "demo", code=2).err


def test_scale_leaves_the_other_scenario_of_a_file_alone():
    second = re.search(r"(?s)  <scenario.*</scenario>\n", read(SUMMER))[0]
    edit(WINTER, "</boundaryValue>", second + "</boundaryValue>")
    gaslib("scale", "--factor", "2", "--scenario", "summer", "--in-place", WINTER)
    assert '"360.1"' in read(WINTER)
    assert second not in read(WINTER)


def test_records_under_the_name_of_xml_are_an_error():
    write(NET, gaslib("convert-units", NET).data)
    finding = gaslib("validate", NET, code=1).find(code="records-as-xml")
    assert (finding["file"], finding["severity"]) == (NET, "error")
    assert "promises GasLib XML" in gaslib("to-json", NET).err


@pytest.mark.parametrize(
    "hook", yaml.safe_load(read(ROOT / ".pre-commit-hooks.yaml")), ids=itemgetter("id")
)
def test_hooks_pass_on_a_file_that_the_config_excludes(hook):
    edit(WINTER, '"480"', '"1"')
    edit(WINTER, '"70" unit="barg"', '"1" unit="bar"')
    command = [*hook["entry"].split()[1:], WINTER]
    gaslib(*command, code=1)
    write("gaslib.toml", 'exclude = ["winter.scn"]')
    assert "nothing to check" in gaslib(*command).err
    gaslib(*command, SUMMER)
    gaslib(*command, "--no-config", code=1)


def test_the_config_gives_a_baseline_and_default_units():
    write(WINTER, read(WINTER).replace(f' unit="{THOUSANDS}"', "").replace('"480"', '"481"'))
    write(
        "gaslib.toml", 'strict = true\nbaseline = "known.json"\n[default-unit]\nflow = "1000m3/h"'
    )
    assert gaslib("balance-check", WINTER, code=1).records[0]["supply"]["value"] == 641.5
    assert gaslib("to-json", WINTER).find(id="plant")["flow"][0]["unit"] == THOUSANDS
    gaslib("validate", "--write-baseline", "known.json", "demo")
    assert "beyond the 1 in the baseline" in gaslib("validate", "demo").err


def test_a_broken_config_stops_only_the_commands_that_need_it():
    write("gaslib.toml", "what = [")
    gaslib("info", "demo")
    gaslib("validate", "demo", code=2)


def test_a_killed_run_leaves_finished_files_and_nothing_outside():
    os.mkfifo("slow.scn")
    before = set(os.listdir())
    with (
        subprocess.Popen(
            ["gaslib", "to-json", SUMMER, WINTER, CS, "demo/../slow.scn", "--out-dir", "out"]
        ) as run,
        open("slow.scn", "w"),
    ):  # which waits until the command has come to this input
        run.kill()
    assert set(os.listdir()) == before | {"out"}
    assert records_of("out/demo/winter.scn.jsonl") == records_of(WINTER)


def test_litter_of_dead_runs_is_cleared():
    script = "from gaslib_cli._files.writing.sinks import *; StagedFile('x').write(b'1')"
    shell(f'{sys.executable} -c "{script}"')
    assert list(Path().glob(".gaslib-*"))
    gaslib("to-json", NET, "-o", "x")
    assert not list(Path().glob(".gaslib-*"))


@pytest.mark.parametrize(
    ("command", "name", "start"),
    [
        ("validate", "r.sarif", "{"),
        ("validate", "junit.xml", "<?xml"),
        ("balance-check", "junit.xml", "<?xml"),
        ("info", "report.txt", "demo"),
        ("convert-units", "si.xml", "<?xml"),
    ],
)
def test_an_ending_chooses_a_format(command, name, start):
    assert "warning" not in gaslib(command, WINTER, "-o", name).err
    assert read(name).startswith(start)
    assert name != "r.sarif" or json.loads(read(name))["version"] == "2.1.0"


@pytest.mark.parametrize(
    "arguments",
    [
        "convert-units -o si.zip",
        "info -o r.sarif",
        "to-json -o b.net",
        "to-graphml -o g.png",
        "from-json -o a.jsonl",
    ],
)
def test_any_other_ending_that_names_a_format_gets_a_warning(arguments):
    assert "although its name ends in" in gaslib(*arguments.split(), NET).err


def test_entries_and_exits_are_kinds():
    exits = ["city", "plant", "storage", "village"]
    assert [
        each["id"] for each in gaslib("to-json", "--kind", "exit", NET, WINTER).records
    ] == exits
    assert [
        row.split(",")[1] for row in gaslib("to-csv", "--kind", "exit", WINTER).out.splitlines()[1:]
    ] == exits
    assert "kind sink" in gaslib("to-json", "--kind", "exit", NET).err


def test_the_longest_pipes():
    pipes = [
        each
        for each in gaslib("convert-units", "--length", "km", NET).records
        if each["kind"] == "pipe"
    ]
    longest = sorted(pipes, key=lambda each: -each["length"]["value"])[:3]
    found = gaslib(*"stats --by id --of pipe --sort max --top 3".split(), NET).records
    assert [each["id"] for each in found if each["field"] == "length"] == [
        each["id"] for each in longest
    ]


def test_a_path_into_an_archive_can_be_read():
    shutil.make_archive("d", "zip", ".", "demo")
    for printed in [each["file"] for each in gaslib("info", "d.zip").records]:
        assert [each["file"] for each in gaslib("info", printed).records] == [printed]
    gaslib("solve", "d.zip/demo/winter.scn", "--net", "d.zip/demo/demo.net")
    gaslib("to-json", "d.zip/demo", "--out-dir", "out")
    assert "winter.scn.jsonl" in os.listdir("out/demo")
    assert "no GasLib file of this name" in gaslib("info", "d.zip/demo/x.scn", code=2).err


def test_balance_check_annotates():
    edit(WINTER, '"480"', '"490"')
    said = gaslib("balance-check", "--format", "github", "demo", code=1).out
    assert re.fullmatch(rf"::error file={WINTER},line=4.*650.5 and demand 640.5.*\n", said)


def test_reports_are_converted():
    balances = gaslib("balance-check", WINTER).data
    assert gaslib("convert-units", "--flow", "m3/h", stdin=balances).records[0]["supply"] == {
        "value": 640500,
        "unit": "m_cube_per_hour",
    }
    assert (
        "--calorific-value" in gaslib("convert-units", "--flow", "MW", stdin=balances, code=2).err
    )
    bounds = gaslib("bounds", "--id", "terminal", NET).data
    lowest = gaslib("convert-units", "--pressure", "barg", stdin=bounds).records[0]["pressureMin"]
    assert (lowest["value"], lowest["unit"]) == (48.98675, "barg")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("    <pipe ", "<<<<<<< HEAD\n    <pipe ", "merge conflict"),
        ('id="coast"', "id=\u201ccoast\u201d", "curly quote"),
        ('id="coast"', 'id="coast" alias="R&D"', "write &amp;"),
        ("Two sources", "R & D", "write &amp;"),
        ('id="coast"', "id=coast", "needs quotes"),
        ("</pipe>", "", "<pipe> of line"),
        ("</network>", "", "ends too early"),
        ("<?xml", "version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
    ],
)
def test_broken_xml_is_explained(old, new, cause):
    edit(NET, old, new)
    assert cause in gaslib("info", NET, code=2).err


def test_messages_are_whole():
    said = gaslib("stats", "--field", "length", "nope.net", code=2).err
    assert said == "nope.net: no such file\n"
    pipes = gaslib("to-json", "--kind", "pipe", NET).data
    assert gaslib("to-geojson", stdin=pipes, code=2).err.startswith(f"{NET}: the records have no")


@pytest.mark.parametrize(
    "arguments",
    [
        "stats --reverse",
        "info --dry-run",
        "scale --factor 2 --rel-tol 0.1",
        "solve --compressors ideal --ambient-temperature 5C",
        "to-graphml --scenario winter --time 8h",
        "validate --list-rules --strict",
    ],
)
def test_an_idle_option_gets_a_warning(arguments):
    assert "has no effect" in gaslib(*arguments.split(), "demo").err


def test_a_repeated_single_option_gets_a_warning():
    assert "only the last" in gaslib("scale", "--factor", "2", "--factor", "3", WINTER).err


def test_every_rule_for_idle_options_fits_every_command():
    for name in SUMMARIES:
        values = {each.name: 0 for each in cli.get_command(click.Context(cli), name).params}
        for names, is_idle, _ in _IDLE:
            if values.keys() & set(names.split()):
                assert is_idle(values | {"command": name}) in (True, False, None)
