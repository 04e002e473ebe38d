"""An instance gives changed copies, and `gaslib edit` is the command for the same changes."""

import difflib
import pickle
import shutil
from pathlib import Path

import pytest

import gaslib_cli

from helpers import CDF, CS, FILES, NET, WINTER, edit, gaslib, placeless, read, write

pytestmark = pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")


@pytest.fixture
def demo():
    shutil.copytree("demo", "before")
    return gaslib_cli.load("demo")


def changed_lines(folder="demo"):
    """By file, the lines that went and came."""
    found = {}
    for old in sorted(Path("before").iterdir()):
        pair = (read(each).splitlines() for each in (old, Path(folder, old.name)))
        lines = [line[0] + line[1:].strip() for line in difflib.ndiff(*pair) if line[0] in "+-"]
        found |= {old.name: lines} if lines else {}
    return found


LONGER = {"demo.net": ['-<length value="18.2" unit="km"/>', '+<length value="20" unit="km"/>']}


@pytest.mark.parametrize("length", ["20km", 20_000])
def test_one_value_changes_one_line_and_not_the_original(demo, length):
    longer = demo.with_values("spur", length=length)
    assert (longer.arcs["spur"].length, demo.arcs["spur"].length) == (20_000, 18_200)
    gaslib_cli.write(longer, "new")
    assert changed_lines("new") == LONGER


@pytest.mark.parametrize(
    "options", [["--set", "spur.length=20km"], ["--table", "lengths.csv"]], ids=["set", "table"]
)
def test_the_command_changes_one_line(demo, options):
    write("lengths.csv", "id,length [km]\nspur,20\ncoast,26.5\ntrunk,\n")
    gaslib("edit", "demo", "--in-place", *options)
    assert changed_lines() == LONGER


def test_a_kind_stands_for_all_its_elements(demo):
    rough = gaslib_cli.load(gaslib("edit", "demo", "--set", "pipe.roughness=0.1mm").records)
    kinds = {(pipe.kind, round(pipe.roughness, 9)) for pipe in rough.pipes.values()}
    assert kinds == {("pipe", 1e-4), ("splitPipe", 2e-5)}


def test_a_station_goes_from_all_files_and_a_node_takes_its_arcs(demo):
    gaslib("edit", "demo", "--in-place", "--remove", "booster", "--remove", "plant")
    text = "".join(map(read, FILES))
    assert [name for name in ("booster", "turbo_1", "plant", "works") if f'"{name}"' in text] == []
    assert all(line[0] == "-" for lines in changed_lines().values() for line in lines)
    assert 'id="bypass"' in read(CDF)
    assert len(demo.without("booster", "plant").arcs) == len(demo.arcs) - 2


def test_a_new_id_stands_wherever_the_old_one_stood(demo):
    names = {"booster": "pump", "city": "town", "suction": "inlet", "uplands": "hills"}
    gaslib_cli.write(demo.renamed(names), "new")
    for path in map(Path, FILES):
        expected = read(path)
        for old, new in names.items():
            expected = expected.replace(f'"{old}"', f'"{new}"')
        assert read(Path("new", path.name)) == expected


def test_two_ids_can_change_places(demo):
    swapped = demo.renamed({"spur": "coast", "coast": "spur"})
    assert (swapped.arcs["coast"].length, swapped.arcs["spur"].length) == (18_200, 26_500)


def test_a_nomination_changes_in_the_named_scenario(demo):
    gaslib("edit", "demo", "--in-place", "--set", "plant.flow=100MW", "--scenario", "winter")
    assert changed_lines()["winter.scn"][1:] == ['+<power bound="both" value="100" unit="MW"/>']
    assert list(changed_lines()) == ["winter.scn"]


def test_new_elements_are_valid_and_carry_gas(demo):
    bounds = {"pressure_min": "20bar", "pressure_max": 80e5}
    larger = demo.with_element("sink", "farm", **bounds, flow=0).with_element(
        "pipe", "lane", tail="fork", head="farm", length="3km", diameter=0.2
    )
    assert [each for each in gaslib_cli.validate(larger) if each["severity"] == "error"] == []
    fed = larger.with_values("farm", flow="10 1000m3/h").with_values("plant", flow="230.2 1000m3/h")
    flows = gaslib_cli.solve(fed, "winter").table("pipe", flow="m3/h")["flow [m_cube_per_hour]"]
    assert flows["lane"] == pytest.approx(10_000)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--set spurr.length=2km", "did you mean 'spur'"),
        ("--set spur.lenght=2km", "did you mean 'length'"),
        ("--set spur.length=2kkm", "did you mean 'km'"),
        ("--set spur.length=2", "it has no unit"),
        ("--set spur.to=citty", "did you mean 'city'"),
        ("--set spur.length=20km --remove boster", "did you mean 'booster'"),
        ("--rename spur=coast", "already used"),
        ("--set plant.flow=1MW --scenario wintr", "did you mean 'winter'"),
    ],
)
def test_a_wrong_name_gets_the_nearest_and_changes_nothing(demo, options, cause):
    assert cause in gaslib("edit", "demo", "--in-place", *options.split(), code=2).err
    assert changed_lines() == {}


def test_new_errors_and_files_that_were_left_out_stop_an_edit(demo):
    gaslib("edit", "demo", "--in-place", "--set", "spur.diameter=0mm", code=2)
    gaslib("edit", NET, CS, "--in-place", "--rename", "city=town", code=2)
    assert changed_lines() == {}
    gaslib("edit", "demo", "--in-place", "--no-check", "--set", "spur.diameter=0mm")
    assert list(changed_lines()) == ["demo.net"]


@pytest.mark.parametrize("units", [[], ["--pressure", "barg"], ["--decimal", "comma"]], ids=str)
def test_tables_that_come_back_unchanged_change_nothing(demo, units):
    gaslib("to-csv", "demo", "--out-dir", "out", *units)
    kinds = "source sink innode pipe resistor valve controlValve compressorStation node"
    gaslib("edit", "demo", "--in-place", *(f"--table=out/{kind}.csv" for kind in kinds.split()))
    assert changed_lines() == {}


@pytest.mark.parametrize("kind", ["pipe", "node", "arc", "exit"])
def test_a_frame_that_comes_back_unchanged_changes_nothing(demo, kind):
    assert list(demo.with_table(demo.table(kind))) == list(demo)


def test_a_changed_frame_changes_its_cells(demo):
    pipes = demo.table("pipe")
    pipes.loc["spur", "length [km]"] = 20
    gaslib_cli.write(demo.with_table(pipes), "new")
    assert changed_lines("new") == LONGER


def test_an_instance_depends_on_no_file_and_survives_pickling(demo):
    longer = demo.with_values("spur", length="20km")
    shutil.rmtree("demo")
    gaslib_cli.write(pickle.loads(pickle.dumps(longer)), "new")
    assert changed_lines("new") == LONGER


def test_a_changed_copy_is_solved_as_its_files_would_be(demo):
    settings = {"terminal": "65bar", "city_gate": "15bar"}
    before = gaslib_cli.simulate(demo, "winter", settings).state
    after = gaslib_cli.simulate(demo.with_values("spur", length="40km"), "winter", settings).state
    edit(NET, '"18.2"', '"40"')
    assert after == gaslib_cli.simulate(gaslib_cli.load("demo"), "winter", settings).state != before


@pytest.mark.parametrize("physics", ["detailed", "official"])
def test_no_copy_depends_on_the_copies_before_it(demo, physics):
    def state(instance):
        settings = {"terminal": "65bar", "city_gate": "15bar"}
        solution = gaslib_cli.simulate(instance, "winter", settings, physics=physics)
        return solution.state, [(each["code"], each["id"]) for each in solution.findings]

    changes = [
        ("spur", {"length": "40km"}),
        ("works", {"diameter": "400mm"}),
        ("trunk", {"pressure_max": "60bar"}),
        ("ridge", {"height": 900}),
        ("works", {"tail": "hub"}),
        ("field", {"molar_mass": 0.02}),
        ("city_gate", {"pressure_in_min": "64bar"}),
    ]
    summed = demo
    for name, fields in changes:
        summed = summed.with_values(name, **fields)
        for copy in (demo.with_values(name, **fields), summed):
            assert state(copy) == state(gaslib_cli.load(list(copy))), name


def test_what_takes_records_takes_an_instance(demo):
    for report in (gaslib_cli.info, gaslib_cli.stats, gaslib_cli.balance, gaslib_cli.bounds):
        assert report(demo) == report(gaslib_cli.read("demo"))
    half = gaslib_cli.scale(demo, 0.5)
    assert half.scenario("winter").supplies()["terminal"][1] == pytest.approx(240 / 3.6)
    assert placeless(half) == placeless(gaslib("scale", "--factor=0.5", "demo").records)
    assert gaslib_cli.diff(demo, gaslib_cli.convert(demo, system="si")) == []


def test_nothing_is_silently_empty_the_second_time(demo):
    records = gaslib_cli.read(WINTER)
    for each in (records, gaslib_cli.scale(records, 2), demo, demo.scenarios()):
        assert len(list(each)) == len(list(each)) > 0
    once = gaslib_cli.scale(iter(list(records)), 2)
    list(once)
    with pytest.raises(gaslib_cli.GaslibError, match="used up"):
        list(once)
