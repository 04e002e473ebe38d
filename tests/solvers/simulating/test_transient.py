"""Runs over time, against outside results and what follows from the laws."""

import csv
import gzip
import math
from itertools import pairwise

import numpy as np
import pytest

import gaslib_cli

from detailed_oracle import HYDROGEN
from helpers import gaslib, part_of, read, scenario, write
from nets import arc, line, net, node

pytestmark = pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")
PEAK = "time [h],a [bar],b [1000m3/h]\n0,60,100\n1,,300\n3,,100\n"


def run(table, *options, code=0):
    return gaslib("transient", "small", "--schedule", write("day.csv", table), *options, code=code)


def course(records, name, field):
    of_element = (r for r in records if r["kind"] == "state" and r["id"] == name)
    return {r["time"]: r[field]["value"] for r in of_element}


def linepacks(records):
    totals = {}
    for each in (r for r in records if r["kind"] == "state" and "linepack" in r):
        totals[each["time"]] = totals.get(each["time"], 0) + each["linepack"]["value"]
    return totals


def valve_between_pipes(kind="valve", **more):
    nodes = [node("source", "a"), node("innode", "u"), node("innode", "v"), node("sink", "b", 20)]
    arcs = [arc("pipe", "first", "a", "u", length=30), arc(kind, "it", "u", "v", **more)]
    net(nodes, [*arcs, arc("pipe", "last", "v", "b", length=30)])
    scenario("small/s.scn", entries={"a": 100}, exits={"b": 100})


def test_the_yamal_pipe(corpus):
    folder = part_of(corpus, "../transient/yamal")
    options = "--schedule", folder / "schedule.csv", "--sound-speed", "384.597m/s"
    records = gaslib("transient", folder / "a.net", *options, "--every", "1min").records
    at_outlet = course(records, "outlet", "pressure")
    pressures, hours = np.loadtxt(folder / "gastransim.csv", delimiter=",", skiprows=1).T
    assert np.interp(3600 * hours, [*at_outlet], [*at_outlet.values()]) == pytest.approx(
        pressures, abs=0.05
    )


@pytest.mark.usefixtures("official")
def test_a_day_of_gaslib_134_agrees_with_morgen(corpus):
    folder = part_of(corpus, "../transient/trr154")
    greek = next((corpus / "current/GasLib-134").glob("*.net"))
    day = folder / "2011-11-01-sinus-InputData.json.xz"
    result = gaslib("transient", greek, "--schedule", day, code=None)
    assert "arc-mode" not in result.out
    table = gaslib("to-csv", "--wide", "--field", "pressure", stdin=result.data).out
    with open(folder / "2011-11-01-morgen.csv") as file:
        for ours, theirs in zip(
            csv.DictReader(table.splitlines()), csv.DictReader(file), strict=True
        ):
            assert float(ours["time [s]"]) == float(theirs["t_s"])
            for name in (name for name in theirs if name.startswith("p_")):
                our_pressure = float(ours[f"{name[2:]} [bar]"])
                assert our_pressure == pytest.approx(float(theirs[name]), abs=0.01)


@pytest.mark.parametrize("physics", ["official", "detailed"])
def test_the_gas_that_enters_is_the_gas_that_is_stored(physics):
    valve_between_pipes()
    table = "time,a,b,it,last\n0:00,60bar,20kg/s,,\n0:20,,,closed,\n0:40,65bar,,open,\n"
    table += "0:50,,0kg/s,,\n1:00,,,,closed\n1:10,,,,open\n1:30,,0kg/s,,\n"
    records = run(table, "--every", "60s", "--physics", physics, code=None).records
    stored, entering, leaving = linepacks(records), *(course(records, n, "flow") for n in "ab")
    assert len(stored) == 91
    for before, time in pairwise(stored):
        gain = (entering[time] - leaving[time]) / 3.6 * 60
        assert stored[time] - stored[before] == pytest.approx(gain, abs=1e-10 * stored[0])
    assert records[-1]["massError"] < 1e-8


def test_a_part_that_is_cut_off_lives_on_its_linepack_until_it_collapses():
    valve_between_pipes()
    result = run("time,it\n1h,closed\n", "--set", "a=60bar", "--until", "9h", code=1)
    stored, verdict = course(result.records, "last", "linepack"), result.records[-1]
    assert stored[3600] - stored[7200] == pytest.approx(100_000)
    assert course(result.records, "it", "flow")[3600] == 0
    assert (verdict["status"], verdict["cause"][0]["id"]) == ("failed", "b")
    empty = 3600 + stored[3600] / 100_000 * 3600
    assert 0.85 * empty < verdict["time"] < empty
    assert max(stored) > verdict["time"] - 900
    assert "null" not in result.out.replace('"mode":null', "").partition('"finding"')[0]


def test_a_demand_that_is_cut_off_from_all_pipes_fails():
    line("valve")
    verdict = run("time,a,it\n0,60bar,open\n1h,,closed\n", code=1).records[-1]
    assert verdict["reason"].startswith("At 1:00, the part with b has a flow, but no pipe")


def test_a_broken_limit_is_one_finding_even_between_the_states():
    line("pipe", head=(50, 100), length=50)
    fine = course(run(PEAK, "--every", "60s", code=1).records, "b", "pressure")
    low = [time for time, pressure in fine.items() if pressure < 49.999]
    (finding,) = (r for r in run(PEAK, "--every", "3h", code=1).records if r["kind"] == "finding")
    assert (finding["code"], finding["id"]) == ("pressure-bound", "b")
    assert (finding["time"], finding["duration"]) == (low[0], 60 * len(low))
    assert finding["worst"]["value"] == pytest.approx(min(fine.values()))
    assert fine[finding["worstTime"]] == pytest.approx(min(fine.values()))


def test_a_station_starts_and_its_limits_are_watched():
    valve_between_pipes("compressorStation", bypass=True, pressureOutMax=70)
    records = run("time,a,it\n0,60bar,\n1h,,1.01\n3h,,1.31\n", code=1).records
    before, after = (course(records, name, "pressure") for name in "uv")
    assert [after[t] / before[t] for t in (2700, 3600, 7200)] == pytest.approx([1, 1.01, 1.16])
    finding = next(r for r in records if r["kind"] == "finding")
    assert (finding["id"], "pressureOutMax" in finding["message"]) == ("it", True)
    assert after[900 * (finding["time"] // 900)] < 70.01


def test_a_regulator_follows_its_set_pressure():
    more = {"pressureDifferentialMin": None, "pressureDifferentialMax": None}
    valve_between_pipes("controlValve", bypass=True, pressureSet=50, **more)
    records = run("time,a\n0,60bar\n6h,45bar\n12h,45bar\n", code=None).records
    before, after = (course(records, name, "pressure") for name in "uv")
    assert (after[0], after[43200]) == pytest.approx((50, before[43200]))


def test_a_wave_runs_at_the_speed_of_sound():
    """Joukowsky: to stop a mass flow at once raises the pressure by that flow times c / A."""
    line("pipe", length=4, diameter=1000, roughness=1e-4)
    options = "--step", "0.02s", "--cell-length", "10m", "--sound-speed", "400m/s", "--every", "1s"
    records = run("time [s],a,b\n0,50bar,10kg/s\n0.02,,0kg/s\n14,,\n", *options, code=None).records
    at_end, entering = course(records, "b", "pressure"), course(records, "a", "flow")
    assert at_end[5] - at_end[0] == pytest.approx(10 * 400 / (math.pi / 4) / 1e5, rel=0.02)
    assert (entering[7] / entering[0], entering[14] / entering[0]) == pytest.approx(
        (1, -1), abs=0.04
    )


@pytest.mark.parametrize(
    ("option", "sizes", "order"),
    [("step", (240, 120, 60), 1), ("cell_length", (20e3, 10e3, 5e3), 2)],
)
def test_the_order_of_the_scheme(option, sizes, order):
    instance = gaslib_cli.load(line("pipe", length=80))
    runs = (
        gaslib_cli.transient(instance, None, write("day.csv", PEAK), every="1h", **{option: size})
        for size in sizes
    )
    coarse, medium, fine = (course(each.state, "b", "pressure")[3600] for each in runs)
    assert math.log2((coarse - medium) / (medium - fine)) == pytest.approx(order, abs=0.15)


@pytest.mark.parametrize("physics", ["official", "detailed"])
@pytest.mark.parametrize(
    ("bar", "flow", "gas"), [(60, 80, {}), (60, 0, {}), (60, 200, HYDROGEN.fields), (1.05, 0.5, {})]
)
def test_a_stationary_state_stays_on_a_hill(physics, bar, flow, gas):
    height = 600 if bar > 2 else 20
    nodes = [node("source", "a", **gas), node("innode", "top", height=height), node("sink", "b")]
    ends = {"up": ("a", "top"), "down": ("b", "top"), "flat": ("a", "b")}
    net(nodes, [arc("pipe", name, *pair, length=22) for name, pair in ends.items()])
    scenario("small/s.scn", entries={"a": flow}, exits={"b": flow})
    still = gaslib("simulate", "small", f"--set=a={bar}bar", "--physics", physics)
    records = run(f"time,a\n0,{bar}bar\n6h,\n", "--physics", physics).records
    for name in ("top", "b"):
        expected = still.find(id=name)["pressure"]["value"]
        over_time = course(records, name, "pressure").values()
        assert (min(over_time), max(over_time)) == pytest.approx((expected, expected), rel=2e-5)
    assert course(records, "up", "linepack")[0] == pytest.approx(
        still.find(id="up")["linepack"]["value"], rel=1e-3
    )


@pytest.mark.slow
@pytest.mark.parametrize("number", [11, 24, 39, 40, 134, 135, 582, 4197])
def test_a_constant_schedule_keeps_the_state_of_each_library_net(corpus, number):
    units = {"flow": "1000m_cube_per_hour"} if number == 39 else None
    instance = gaslib_cli.load(corpus / f"current/GasLib-{number}", default_units=units)
    days = (each for each in instance.scenarios() if number < 500 or "warm" in each.file)
    plans = (
        (day, gaslib_cli.solve(instance, day, time_limit=1e6, status_only=True)) for day in days
    )
    day, plan = next(pair for pair in plans if pair[1].status == "feasible")
    still = gaslib_cli.simulate(instance, day, state=plan)
    expected = {r["id"]: r["pressure"]["value"] for r in still.state if "pressure" in r}
    path = write("day.csv", f"time,{next(iter(instance.nodes))}\n0,\n6h,\n")
    moving = gaslib_cli.transient(instance, day, path, state=plan, step="10min", every="3h")
    assert (moving.status, moving.verdict["time"]) == (still.status, 21600)
    for each in (r for r in moving.state if "pressure" in r):
        assert each["pressure"]["value"] == pytest.approx(expected[each["id"]], abs=0.02)


def test_with_flows_alone_a_set_pressure_is_only_the_start():
    line("pipe", length=50)
    records = run("time,a [1000m3/h]\n0,100\n1min,110\n2h,110\n", "--set", "a=60bar").records
    stored = linepacks(records)
    assert stored[7200] - stored[3600] == pytest.approx(10_000)
    assert course(records, "a", "pressure")[0] == pytest.approx(60)


@pytest.mark.parametrize(
    "table",
    [
        "time (min);a (barg);b (1000m3/h)\n0;58,98675;100\n60;;300\n180;;100,0\n",
        "My day\n\nTime\ta\tb [m3/h]\n12:00 AM\t60 bar\t100000\n"
        "01:00:00\t\t3e5\n3:00\t\t100 1000m3/h\n",
        "date,time,a,b [1000m3/h]\n31.12.2029,23:00,60bar,100\n"
        "1.1.2030,0:00,,300\n1.1.2030,2:00,,100\n",
        "time,a,b [1000m3/h]\n2030-03-31T01:00+01:00,60bar,100\n2030-03-31T03:00+02:00,,300\n"
        "2030-03-31T03:00Z,,100\n",
    ],
)
def test_the_forms_of_a_schedule(table):
    line("pipe", length=50)
    expected = course(run(PEAK).records, "b", "pressure")
    assert course(run(table).records, "b", "pressure") == pytest.approx(expected)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("time,a,bb\n0,60bar,\n1h,,\n", "small/small.net has no node or arc 'bb'"),
        ("time,a\n0,60bar\n2h,61bar\n1h,62bar\n", "day.csv:4: column 'time': '1h' is not later"),
        ("time,a\n0,60bar\n2,61bar\n", "day.csv:3: column 'time': '2' has no unit"),
        ("time,a\n0,60bar\n1h,-1bar\n", "day.csv:3: column 'a': cannot set a"),
        ("time,a\n0,60bar\n1h,1.2\n", "day.csv:3: column 'a': cannot set a"),
        ("time,a,a [bar]\n0,60bar,60\n", "day.csv:1: column 'a': 'a' has two columns"),
        (
            "time,a,b,it\n0,60bar,50bar,closed\n1h,,,open\n",
            "day.csv:3: at 1:00, the settings of a and b",
        ),
        ("time,it\n0,open\n1h,closed\n", "has no pressure"),
        ('{"data_type": "state"}', "not boundary data"),
        ('<x xmlns="https://www.trr154.fau.de/transient-data"/>', "XML form of the TRR 154"),
    ],
)
def test_a_bad_schedule_is_named_before_the_first_step(table, words):
    line("valve")
    result = run(table, code=2)
    assert words in result.err.replace('"', "'")
    assert '"state"' not in result.out


def test_no_input_is_overwritten_and_a_packed_schedule_is_read():
    line("pipe", length=50)
    run(PEAK, "-o", "day.csv", code=2)
    assert read("day.csv") == PEAK
    write("day.csv.gz", gzip.compress(PEAK.encode()))
    packed = gaslib("transient", "small", "--schedule", "day.csv.gz")
    assert packed.records[:-1] == run(PEAK).records[:-1]


def test_commands_that_want_one_state_take_a_time():
    line("pipe", length=50)
    result = run(PEAK)
    for command in ("verify", "to-graphml", "plot"):
        assert (
            "pick one with --time" in gaslib(command, "small", "-", stdin=result.data, code=2).err
        )
    graph = gaslib("to-graphml", "small", "-", "--time", "1:00", stdin=result.data).out
    assert repr(course(result.records, "b", "pressure")[3600]) in graph
    missed = gaslib("plot", "small", "-", "--time", "70min", stdin=result.data, code=2)
    assert "the nearest are at 1:00 and 1:15" in missed.err
    picture = gaslib("plot", "small", "-", "--id", "it", stdin=result.data).out
    assert all(text in picture for text in ("time [h]", "linepack", "flow at the pipe"))


def test_diff_stats_and_tables_keep_the_times_apart():
    line("pipe", length=50)
    result = run(PEAK)
    write("old.jsonl", result.out)
    changed = result.records
    next(r for r in changed if (r.get("id"), r.get("time")) == ("b", 3600))["pressure"]["value"] = 1
    changes = gaslib("diff", "old.jsonl", "-", stdin=changed, code=1).records
    assert [each["id"] for each in changes] == ["b/1:00"]
    whole = gaslib("stats", "old.jsonl").find(of="network", field="linepack")
    assert (whole["count"], whole["max"]) == (13, max(linepacks(changed).values()))
    gaslib("to-csv", "old.jsonl", "-o", "old.csv")
    gaslib("verify", "small", "old.csv", "--time", "0")
