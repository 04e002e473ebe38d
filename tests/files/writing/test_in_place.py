"""from-json --in-place changes what differs, and nothing else."""

import difflib
import random
import re
import shutil
import zipfile
from copy import deepcopy
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import gaslib_cli

from helpers import (
    CDF,
    CS,
    DEMO,
    FILES,
    NET,
    SUMMER,
    WINTER,
    edit,
    gaslib,
    needs,
    placeless,
    read,
    records_of,
    shell,
    write,
)

IN_PLACE = ("from-json", "--in-place")


def record(path, name):
    return next(each for each in records_of(path) if each.get("id") == name)


def changed_lines(before, after):
    lines = difflib.unified_diff(before.splitlines(True), after.splitlines(True), n=0)
    return [line.rstrip("\r\n") for line in list(lines)[2:] if line[0] in "+-"]


def edited(path, records, *options):
    before = read(path)
    gaslib(*IN_PLACE, *options, stdin=records)
    return changed_lines(before, read(path))


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_one_value_is_one_line():
    pipe = record(NET, "coast")
    pipe["length"]["value"] = 27
    assert edited(NET, [pipe]) == [
        '-      <length value="26.5" unit="km"/>',
        '+      <length value="27" unit="km"/>',
    ]


def test_the_same_records_change_nothing():
    before = contents()
    assert "0 files changed, 6 unchanged" in gaslib(*IN_PLACE, stdin=records_of("demo")).err
    assert contents() == before


def test_all_four_types_at_once():
    records = records_of("demo")
    by_id = {(each["file"], each.get("id")): each for each in records}
    by_id[NET, None]["title"] = "Other"
    by_id[WINTER, "city"]["flow"][0] |= {"value": 4000, "unit": "MW"}
    by_id[CS, "booster"]["compressors"]["turboCompressor"][0]["speedMax"]["value"] = 9999
    by_id[CDF, "station"]["decision"][1]["valve"][0]["value"] = False
    before = {path: read(path) for path in FILES}
    gaslib(*IN_PLACE, stdin=records)
    added = {path: changed_lines(before[path], read(path))[1:] for path in FILES}
    assert added[NET] == ["+    <framework:title>Other</framework:title>"]
    assert added[WINTER] == ['+      <power bound="both" value="4000" unit="MW"/>']
    assert added[CS] == ['+        <speedMax value="9999" unit="per_min"/>']
    assert added[CDF] == ['+      <valve id="bypass" value="0" flowDirection="0"/>']
    assert added[SUMMER] == []


def test_a_new_element_looks_like_the_others():
    text = re.sub(r'value="(\S*)" unit="(\S*)"', r'unit="\2" value="\1"', read(NET))
    text = text.replace("/>", " />").replace('"', "'").replace("  ", "\t").replace("\n", "\r\n")
    write(NET, text)
    copy = record(NET, "tap") | {"id": "tap_2", "alias": "Bob's", "comments": [" new "]}
    gaslib(*IN_PLACE, stdin=[copy])
    old = re.search(r"(?s)\t\t<shortPipe id='tap'.*?</shortPipe>\r\n", text)[0]
    new = old.replace("'tap'", "'tap_2'").replace("'village'", "'village' alias='Bob&apos;s'")
    assert read(NET) == text.replace(old, f"{old}\t\t<!-- new -->\r\n{new}")


def test_children_come_and_go_in_the_order_of_the_schema():
    node = record(WINTER, "plant")
    node["pressure"] = [{"bound": "lower", "value": 40, "unit": "bar"}]
    node["contractPressureMax"] = {"value": 70, "unit": "bar"}
    city = record(WINTER, "city")
    del city["contractPressureMin"]
    assert edited(WINTER, [node, city]) == [
        '-      <contractPressureMin value="12" unit="bar"/>',
        '+      <pressure bound="lower" value="40" unit="bar"/>',
        '+      <contractPressureMax value="70" unit="bar"/>',
    ]
    gaslib("validate", "--strict", "demo")


@pytest.mark.parametrize(
    ("declared", "encoding", "spelt"),
    [
        ("ISO-8859-1", "latin-1", "K\xf6ln &#321;"),
        ("UTF-16", "utf-16", "K\xf6ln \u0141"),
        ("UTF-8", "utf-8-sig", "K\xf6ln \u0141"),
    ],
)
def test_the_encoding_stays(declared, encoding, spelt):
    text = read(NET).replace("UTF-8", declared)
    write(NET, text.encode(encoding))
    gaslib(*IN_PLACE, stdin=[record(NET, "tap") | {"alias": "K\xf6ln \u0141"}])
    expected = text.replace('to="village"', f'to="village" alias="{spelt}"')
    assert Path(NET).read_bytes() == expected.encode(encoding)


def test_delete_and_rename():
    records = [each for each in records_of(NET) if each.get("id") != "bypass"]
    for each in records:
        each |= {key: "hamlet" for key in ("id", "to") if each.get(key) == "village"}
    lines = edited(NET, records, "--delete", "--no-check")
    assert [line.split()[1:3] for line in lines if line[0] == "+"] == [
        ["<sink", 'id="hamlet"'],
        ["<shortPipe", 'id="tap"'],
    ]
    assert placeless(records_of(NET)) == placeless(records)


def test_a_scenario_is_renamed_with_its_header():
    stream = gaslib("scale", "--new-id", "frost", WINTER).records
    assert edited(WINTER, stream) == ['-  <scenario id="winter">', '+  <scenario id="frost">']


def without(field, each):
    return {key: value for key, value in each.items() if key != field}


REFUSED = {
    "an earlier stage failed": lambda pipe: {"kind": "error", "file": "x.net", "message": "no"},
    "it is not here": lambda pipe: pipe | {"file": "gone.net"},
    "member of an archive": lambda pipe: pipe | {"file": "d.zip/demo.net"},
    "does not say which file": lambda pipe: without("file", pipe),
    "no net file": lambda pipe: pipe | {"file": SUMMER},
    "<diameter> is missing": lambda pipe: without("diameter", pipe),
    "has no unit 'mile'": lambda pipe: pipe | {"length": {"value": 1, "unit": "mile"}},
    "belongs to a node": lambda pipe: pipe | {"id": "hub"},
    "not a number": lambda pipe: pipe | {"length": {"value": "far", "unit": "km"}},
    "no such scenario": lambda pipe: record(WINTER, "city") | {"scenario": "other"},
    "two different records": lambda pipe: record(WINTER, "plant") | {"type": "entry"},
}


@pytest.mark.parametrize("cause", REFUSED)
def test_after_a_refusal_every_file_is_as_it_was(cause):
    with zipfile.ZipFile("d.zip", "w") as archive:
        archive.write(NET, "demo.net")
    sound = record(WINTER, "plant")
    sound["flow"][0]["value"] = 1
    before = contents()
    stream = [sound, REFUSED[cause](record(NET, "coast"))]
    assert cause in gaslib(*IN_PLACE, "--replace", stdin=stream, code=2).err
    assert contents() == before


def test_delete_needs_the_header_and_xml_is_no_input():
    before = contents()
    assert "header" in gaslib(*IN_PLACE, "--delete", stdin=[record(NET, "tap")], code=2).err
    assert "takes records" in gaslib(*IN_PLACE, NET, code=2).err
    assert contents() == before


def test_of_two_elements_with_one_id_the_line_decides():
    edit(NET, 'id="spur"', 'id="coast"')
    second = [each for each in records_of(NET) if each.get("id") == "coast"][1]
    second["length"]["value"] = 1
    assert "not clear" in gaslib(*IN_PLACE, stdin=[second | {"line": 1}], code=2).err
    assert edited(NET, [second])[0] == '-      <length value="18.2" unit="km"/>'


def test_a_dry_run_and_python():
    pipe = record(NET, "coast") | {"alias": "sea"}
    before = contents()
    said = gaslib(*IN_PLACE, "--dry-run", stdin=[pipe]).err
    assert f"would replace {NET}: 1 element changed" in said
    assert gaslib_cli.edit([pipe], dry_run=True) == [NET]
    assert contents() == before
    assert gaslib_cli.edit([pipe]) == [NET]
    assert record(NET, "coast")["alias"] == "sea"


def mutate(node, rng):
    """Changes a number, or repeats, drops or moves one of several children."""
    lists = [value for value in node.values() if isinstance(value, list) and len(value) > 3]
    inner = [
        item
        for value in node.values()
        for item in (value if isinstance(value, list) else [value])
        if isinstance(item, dict)
    ]
    if lists and rng.random() < 0.5:
        items = rng.choice(lists)
        item = items.pop(rng.randrange(len(items)))
        for _ in range(rng.randint(0, 2)):
            items.insert(rng.randint(0, len(items)), deepcopy(item))
    elif inner:
        mutate(rng.choice(inner), rng)
    elif type(node.get("value")) in (int, float):
        node["value"] = rng.randint(1, 99) / 4
    elif "id" in node:
        node["remark"] = rng.choice(["a < b", "'\"", "\xe4"])


@given(st.integers(0, 10**6))
def test_any_edit_reads_back_as_the_records(seed):
    rng = random.Random(seed)
    path = rng.choice(FILES)
    text = read(DEMO / Path(path).name)
    write(path, rng.choice([text, re.sub(r">\s+<", "><", text), text.replace("\n", "\r\n")]))
    header, *records = records_of(path)
    for each in rng.choices(records, k=4):
        mutate(each, rng)
    kept = [each for each in records if rng.random() < 0.9 or each is records[0]]
    kept += [deepcopy(records[-1]) | {"id": "added", "line": 0}]
    gaslib(*IN_PLACE, "--delete", "--no-check", stdin=[header, *kept])

    def in_order(some):
        return sorted(placeless(some), key=lambda each: each.get("id", ""))

    assert in_order(records_of(path)) == in_order([header, *kept])


@needs("jq")
def test_one_length_of_a_published_net(corpus):
    shutil.copyfile(next(corpus.glob("current/GasLib-582/*.net")), "a.net")
    before = read("a.net")
    change = """jq -c 'if .id == "pipe_7" then .length.value = 1 else . end'"""
    shell(f"gaslib to-json a.net | {change} | gaslib from-json --in-place")
    assert len(changed_lines(before, read("a.net"))) == 2


@pytest.mark.parametrize("command", ["from-json", "convert-units --system si", "scale --factor 2"])
@pytest.mark.parametrize("output", [["-o", WINTER], ["--out-dir", "demo"]])
@pytest.mark.parametrize("kept", [slice(1, None), slice(3)])
def test_a_part_of_a_file_never_replaces_it(command, output, kept):
    before = contents()
    result = gaslib(*command.split(), *output, stdin=records_of(WINTER)[kept], code=2)
    assert "--in-place" in result.err
    assert contents() == before


def test_a_part_is_known_without_the_name_of_its_file_and_in_python():
    pipes = gaslib("to-json", "--kind", "pipe", stdin=read(NET)).records
    gaslib("from-json", "-o", NET, stdin=pipes, code=2)
    with pytest.raises(gaslib_cli.GaslibError, match="only a part"):
        gaslib_cli.write(gaslib_cli.read(NET, kinds="pipe"), NET)


def test_a_whole_file_may_lose_a_few_elements_or_be_simplified():
    kept = [each for each in records_of(NET) if each.get("id") != "bypass"]
    assert "lack bypass" in gaslib("from-json", "-o", NET, stdin=kept).err
    simple = gaslib("simplify", "--passive", NET).records
    assert "lack" not in gaslib("from-json", "-o", NET, stdin=simple).err
