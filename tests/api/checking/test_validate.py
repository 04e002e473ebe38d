"""How findings are chosen and shown."""

import json
from pathlib import Path

import pytest
from lxml import etree

from gaslib_cli._tools.rules.registry import RULES

from helpers import CDF, NET, WINTER, edit, gaslib, read, records_of, write


@pytest.fixture(autouse=True)
def an_error_and_a_warning():
    edit(CDF, '<valve id="bypass"', '<valve id="nope"')
    edit(WINTER, '"360.1"', '"361"')


def codes(*options, code=None):
    return [finding["code"] for finding in gaslib("validate", "demo", *options, code=code).records]


def test_select_and_ignore_take_codes_and_categories():
    assert codes(code=1) == ["unknown-arc", "unbalanced"]
    assert codes("--select", "scenarios,bad-id", code=0) == ["unbalanced"]
    assert codes("--ignore", "unbalanced", code=1) == ["unknown-arc"]
    assert "did you mean 'unbalanced'" in gaslib("validate", "--ignore", "unbalance", code=2).err


@pytest.mark.parametrize(
    "pattern", ["*.cdf", "demo", "demo/demo.*", "demo.cdf", "**/demo.cdf", "./demo/"]
)
def test_per_path_ignores(pattern):
    assert codes("--per-path-ignore", f"{pattern}:unknown-arc") == ["unbalanced"]
    assert len(codes("--per-path-ignore", f"other/{pattern}:unknown-arc")) == 2


@pytest.mark.parametrize(
    ("name", "table"), [("gaslib.toml", ""), ("pyproject.toml", "[tool.gaslib]\n")]
)
def test_config(name, table, monkeypatch):
    write(name, f'{table}strict = true\nper-path-ignores = {{"demo/*.cdf" = ["references"]}}\n')
    assert codes(code=1) == ["unbalanced"]
    assert codes("--no-strict", code=0) == ["unbalanced"]
    assert len(codes("--no-config")) == 2
    monkeypatch.chdir("demo")
    assert len(gaslib("validate", ".", code=1).records) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ignroe = []", "did you mean 'ignore'"),
        ("strict = 1", "true or false"),
        ("[", "not valid TOML"),
    ],
)
def test_a_broken_config_is_an_error(text, message):
    write("gaslib.toml", text)
    assert message in gaslib("validate", "demo", code=2).err


def test_list_rules_and_explain():
    listing = gaslib("validate", "--list-rules").out
    assert all(code in listing for code in RULES)
    assert "official schema" in " ".join(
        gaslib("validate", "--explain", "unknown-node").out.split()
    )
    assert len(gaslib("validate", "--list-rules", "--format", "jsonl").records) == len(RULES)


def test_text_shows_the_source_line_and_folds_repeats():
    write(NET, read(NET).replace('unit="m"', 'unit="meter"'))
    text = gaslib("validate", "--format", "text", "demo", code=1).out
    assert '8 | <valve id="nope" value="0"/>' in text
    assert text.count("warning [unit-spelling]") == 3
    assert "11 more [unit-spelling] in 1 file" in text
    everything = gaslib("validate", "--format", "text", "--all", "demo", code=1).out
    assert everything.count("[unit-spelling]") == 14


def test_github_annotations_cannot_be_forged_by_a_file():
    path = write("a,b:c.net", read(NET).replace('to="village"', 'to="x&#10;::error::%0A"'))
    lines = gaslib("validate", "--format", "github", path, code=1).out.splitlines()
    assert len(lines) == 1
    assert lines[0].startswith("::error file=a%2Cb%3Ac.net,line=211,title=unknown-node::")
    assert "x%0A::error::%250A" in lines[0]


def test_junit():
    edit(CDF, '"nope"', '"&lt;/failure>"')
    result = gaslib("validate", "--format", "junit", "demo", "absent.net", code=2)
    suite = etree.fromstring(result.data)[0]
    assert [suite.get(key) for key in ("tests", "failures", "errors")] == ["7", "1", "1"]
    assert "</failure>" in suite.find(f"testcase[@name='{CDF}']/failure").text
    assert "unbalanced" in suite.find(f"testcase[@name='{WINTER}']/system-out").text


def test_sarif():
    (run,) = json.loads(gaslib("validate", "--format", "sarif", "demo", code=1).data)["runs"]
    first = run["results"][0]
    assert (
        run["tool"]["driver"]["rules"][first["ruleIndex"]]["id"] == first["ruleId"] == "unknown-arc"
    )
    place = {"artifactLocation": {"uri": CDF}, "region": {"startLine": 8}}
    assert first["locations"] == [{"physicalLocation": place}]
    assert [result["level"] for result in run["results"]] == ["error", "warning"]


def test_a_gate_that_passes_forwards_the_records_unchanged():
    result = gaslib("validate", "--pass-through", NET, WINTER)
    assert result.records == records_of(NET, WINTER)
    assert "[unbalanced]" in result.err


@pytest.mark.parametrize("arguments", [[NET, CDF], ["--strict", NET, WINTER], ["cut.net"]])
def test_a_failed_gate_fails_the_later_stages(arguments):
    write("cut.net", read(NET)[:2000])
    stream = gaslib("validate", "--pass-through", *arguments, code=1).data
    converted = gaslib("convert-units", stdin=stream, code=2).data
    assert "validation failed" in gaslib("stats", stdin=converted, code=2).err
    gaslib("validate", "--pass-through", *arguments, "-o", "gated.jsonl", code=1)
    assert not Path("gated.jsonl").exists()
