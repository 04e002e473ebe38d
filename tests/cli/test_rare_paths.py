"""Things that users do now and then, each of which has code of its own."""

import io
import os
import zipfile

import pytest

import gaslib_cli

from helpers import NET, WINTER, edit, gaslib, read, scenario, write
from nets import arc, line, net, node

pytestmark = pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")
DAY = "time,a,b [1000m3/h]\n0,50bar,100\n1h,,200\n"


def test_a_run_as_text():
    line("pipe", head=(49.5, 100))
    text = gaslib(
        "transient", "small", "--schedule", write("d.csv", DAY), "--format=text", code=1
    ).out
    rows = [row.split() for row in text.splitlines()]
    assert ["linepack", "1000", "m3", "MWh", "time"] in rows
    assert [row[-1] for row in rows if row[0] == "b"][:1] == ["1:00"]


def test_a_schedule_in_a_zip_file():
    line("pipe")
    for name, count in (("one.zip", 1), ("two.zip", 2)):
        data = io.BytesIO()
        with zipfile.ZipFile(data, "w") as archive:
            for number in range(count):
                archive.writestr(f"{number}.csv", DAY)
        write(name, data.getvalue())
    assert gaslib("transient", "small", "--schedule=one.zip").records[-1]["time"] == 3600
    assert "holds 2 files" in gaslib("transient", "small", "--schedule=two.zip", code=2).err


def test_dates_that_a_spreadsheet_saved_as_numbers():
    line("pipe")
    table = write("d.csv", "time,a\n46381.25,50bar\n46381.5,51bar\n")
    assert (
        "format that column as dates"
        in gaslib("transient", "small", "--schedule", table, code=2).err
    )


def test_each_scenario_takes_its_state_of_the_settings():
    states = write("states.jsonl", gaslib("solve", "--states", "demo").data)
    chosen = "--scenario=winter", "--compressors=envelope"
    again = gaslib("simulate", "demo", *chosen, "--settings", states)
    before = gaslib("solve", "--states", "demo", "--scenario=winter").find(id="city")
    assert again.find(id="city")["pressure"]["value"] == pytest.approx(
        before["pressure"]["value"], abs=1e-2
    )
    rows = gaslib("stats", states, "--scenario=winter", "--field=pressure").records
    assert sum(row["count"] for row in rows) == len(gaslib_cli.load("demo").nodes)


def test_a_setting_replaces_the_set_pressure_of_a_regulator():
    line("controlValve", pressureDifferentialMin=None, pressureDifferentialMax=None, pressureSet=20)
    for settings, outlet in (([], 20), (["--set=it=30bar"], 30)):
        result = gaslib("simulate", "small", "--set=a=50bar", *settings)
        assert result.find(id="b")["pressure"]["value"] == pytest.approx(outlet)


def test_ratios_that_contradict_each_other_round_a_loop():
    arcs = [arc("compressorStation", name, "a", "b") for name in ("one", "other")]
    net([node("source", "a"), node("sink", "b")], arcs)
    settings = "--set=a=40bar", "--set=one=1.2", "--set=other=1.3"
    assert "one, other" in gaslib("simulate", "small", *settings, code=2).err.replace(" and", ",")


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("id,pressure\na,50\n", "needs its unit"),
        ("id,pressure [bar],mode\na,50,closed\n", "keep one"),
    ],
)
def test_a_table_of_settings_that_is_not_clear(table, words):
    assert (
        words in gaslib("simulate", line("pipe"), "--settings", write("s.csv", table), code=2).err
    )


def test_a_scenario_cannot_widen_the_bounds_of_an_inner_node():
    nodes = [node("source", "a"), node("innode", "m", 1, 60), node("sink", "b")]
    net(nodes, [arc("pipe", "in", "a", "m"), arc("pipe", "out", "m", "b")])
    path = scenario("small/s.scn", entries={"a": 5}, exits={"b": 5})
    inner = '<innode id="m"><pressure bound="upper" value="90" unit="bar"/></innode>'
    edit(path, "</scenario>", f"{inner}</scenario>")
    assert "gives m wider pressure bounds" in " ".join(gaslib("solve", "small").records[0]["notes"])


def test_a_file_that_is_changed_in_place_keeps_its_hard_links():
    os.link(WINTER, "twin.scn")
    gaslib("scale", "--factor=2", "--in-place", WINTER, "twin.scn")
    assert os.path.samefile(WINTER, "twin.scn") and '"960"' in read("twin.scn")


def test_statistics_by_node_and_a_summary_of_changes_as_text():
    text = gaslib("stats", "--by=id", "--of=exit", "--field=flow", "--format=text", "demo").out
    assert any(row.split()[:2] == ["city", "exit"] for row in text.splitlines())
    write("old.net", read(NET))
    edit(NET, '"26.5" unit="km"', '"27" unit="km"')
    assert "length" in gaslib("diff", "--summary", "--format=text", "old.net", NET, code=1).out


def test_a_comment_is_changed_in_place():
    record = gaslib("to-json", "--kind=pipe", NET).records[0]
    for comments in ([" checked "], [" checked again "]):
        gaslib("from-json", "--in-place", stdin=[record | {"comments": comments}])
        assert gaslib("to-json", "--kind=pipe", NET).records[0]["comments"] == comments


def test_the_laws_in_python_are_those_of_to_model():
    expected = gaslib("to-model", "--format=jsonl", "--scenario=winter", "demo").records
    assert gaslib_cli.laws(gaslib_cli.load("demo"), "winter") == expected


def test_a_table_overrules_the_option_for_its_decimal_mark():
    line("pipe")
    table = write("d.csv", "time;a [bar];b [m3/h]\n0;50,5;41.000\n1h;50,5;\n")
    result = gaslib("transient", "small", "--schedule", table, "--decimal=point")
    assert "does not hold in this table" in result.err
    assert result.find(id="b", time=0)["flow"]["value"] == pytest.approx(41)
