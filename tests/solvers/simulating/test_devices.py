"""Regulators, stations and non-return valves behave like real ones."""

import random
from itertools import pairwise

import pytest

import gaslib_cli

from helpers import flow, gaslib, scenario, write
from meshes import random_mesh
from nets import arc, line, net, node

pytestmark = pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")


def simulate(code=0, *options, **settings):
    given = [f"--set={name}={value}" for name, value in settings.items()]
    return gaslib("simulate", "small", *given, *options, code=code)


def run(table, *options, code=0):
    return gaslib("transient", "small", "--schedule", write("day.csv", table), *options, code=code)


def value(result, name, field):
    return result.find(kind="state", id=name)[field]["value"]


def between_pipes(kind, **more):
    """Both ends may supply gas or take it."""
    either = {"flowMin": -1000}
    nodes = [node("source", "a", **either), node("innode", "u"), node("innode", "v")]
    arcs = [arc("pipe", "first", "a", "u"), arc(kind, "it", "u", "v", **more)]
    net([*nodes, node("sink", "b", **either)], [*arcs, arc("pipe", "last", "v", "b", length=30)])
    scenario("small/s.scn", entries={"a": 50}, exits={"b": 50})


LOSSES = {"pressureDifferentialMin": 2, "pressureLossIn": 0.5}


@pytest.mark.parametrize(
    ("kind", "more", "settings", "mode", "rise", "why"),
    [
        ("controlValve", LOSSES, {"it": "70bar"}, "active", -2.5, "wide open"),
        ("controlValve", {}, {"it": "70bar"}, "bypass", 0, "wide open"),
        ("controlValve", {}, {"it": "40bar", "b": "45bar"}, "closed", -15, "above the set point"),
        ("controlValve", {}, {"it": "70bar", "b": "65bar"}, "closed", 5, "what its inlet can give"),
        ("compressorStation", {}, {"it": "50bar"}, "bypass", 0, "inlet is above the set point"),
        ("compressorStation", {}, {"it": "65bar", "b": "70bar"}, "closed", 10, "is shut"),
        ("valve", {}, {"it": "non-return"}, "open", 0, None),
        ("valve", {}, {"it": "non-return", "b": "61bar"}, "closed", 1, None),
        ("compressorStation", {}, {"it": "non-return", "b": "59bar"}, "bypass", 0, None),
        ("controlValve", {}, {"it": "non-return", "b": "61bar"}, "closed", 1, None),
        ("controlValve", LOSSES | {"bypass": False}, {}, "active", -2.5, None),
        ("compressorStation", {"bypass": False}, {}, "active", 0, None),
    ],
)
def test_the_table_of_rules(kind, more, settings, mode, rise, why):
    between_pipes(kind, **more)
    result = simulate(a="60bar", **settings)
    assert result.find(id="it")["mode"] == mode
    assert value(result, "v", "pressure") - value(result, "u", "pressure") == pytest.approx(
        rise, abs=1e-6
    )
    assert (value(result, "it", "flow") == 0) == (mode == "closed")
    notes = [note for note in result.records[0]["notes"] if "does not hold" in note]
    assert [why in note for note in notes] == [True] * bool(why)


def test_a_wide_open_regulator_loses_pressure_in_its_drags():
    drags = {"pressureLossIn": None, "dragFactorIn": 50, "diameterIn": 200}
    between_pipes("controlValve", **drags)
    for physics in ("official", "detailed"):
        result = simulate(0, "--physics", physics, a="60bar", it="70bar")
        assert value(result, "u", "pressure") - value(result, "v", "pressure") > 0.3
        gaslib("verify", "small", "-", stdin=result.data)


@pytest.mark.parametrize("physics", ["official", "detailed"])
def test_a_drag_at_the_outlet_acts_like_a_resistor_behind_the_regulator(physics):
    def outlet_pressure():
        result = simulate(0, "--physics", physics, a="30bar", it="40bar")
        return value(result, "v", "pressure")

    drag = {"pressureLossOut": None, "dragFactorOut": 50, "diameterOut": 200}
    between_pipes("controlValve", pressureDifferentialMin=5, **drag)
    with_drag = outlet_pressure()
    nodes = [node("source", "a"), *(node("innode", name) for name in "uwv"), node("sink", "b")]
    arcs = [
        arc("pipe", "first", "a", "u"),
        arc("controlValve", "it", "u", "w", pressureDifferentialMin=5),
        arc("resistor", "drag", "w", "v", dragFactor=50, diameter=200),
        arc("pipe", "last", "v", "b", length=30),
    ]
    net(nodes, arcs)
    assert with_drag == pytest.approx(outlet_pressure(), abs=1e-4)


def assert_rules_hold(mesh, state):
    """Written from the table in the manual."""
    for name, (kind, (tail, head), more) in mesh.arcs.items():
        if kind == "controlValve":
            inlet, outlet = (state[end]["pressure"]["value"] for end in (tail, head))
            wanted = min(float(mesh.settings[name][:-3]), inlet - more["pressureDifferentialMin"])
            if state[name]["mode"] == "closed":
                assert (state[name]["flow"]["value"], outlet > wanted - 1e-5) == (0, True)
            else:
                assert (state[name]["flow"]["value"] >= 0, outlet) == (
                    True,
                    pytest.approx(wanted, abs=1e-5),
                )


@pytest.mark.parametrize("seed", range(10))
def test_regulators_on_one_ring_settle_and_do_not_chatter(seed):
    mesh = random_mesh(random.Random(seed))
    table = "time,n0\n0,60bar\n1h,60bar\n3h,15bar\n5h,15bar\n6h,60bar\n8h,60bar\n"
    mesh = mesh._replace(exits={name: flow / 4 for name, flow in mesh.exits.items()})
    instance, schedule = gaslib_cli.load(mesh.write()), write("day.csv", table)
    solution = gaslib_cli.transient(
        instance, None, schedule, mesh.settings, step="2min", every="2min"
    )
    assert solution.verdict["time"] == 8 * 3600
    by_time = {}
    for record in solution.state:
        by_time.setdefault(record["time"], {})[record["id"]] = record
    for state in by_time.values():
        assert_rules_hold(mesh, state)
    for name in (name for name in mesh.settings if name[0] == "r"):
        modes = [state[name]["mode"] for state in by_time.values()]
        assert sum(one != other for one, other in pairwise(modes)) <= 10


def test_forty_regulators_on_one_ring():
    rng, count = random.Random(1), 40
    nodes = [node("source", "a"), *(node("sink", f"t{i}") for i in range(count))]
    arcs = [
        arc("pipe", f"p{i}", f"t{i}", f"t{(i + 1) % count}", diameter=200) for i in range(count)
    ]
    arcs += [arc("controlValve", f"r{i}", "a", f"t{i}") for i in range(count)]
    net(nodes, arcs)
    scenario("small/s.scn", entries={"a": 2 * count}, exits={f"t{i}": 2 for i in range(count)})
    set_points = {f"r{i}": 15 + rng.random() for i in range(count)}
    result = simulate(a="60bar", **{name: f"{p}bar" for name, p in set_points.items()})
    flows = [value(result, name, "flow") for name in set_points]
    assert (min(flows), sum(flows)) == (0, pytest.approx(2 * count))
    for i, (flowing, set_point) in enumerate(zip(flows, set_points.values(), strict=True)):
        above = value(result, f"t{i}", "pressure") - set_point
        assert above == pytest.approx(0, abs=1e-6) if flowing else above > 0


def test_a_regulator_shuts_while_its_inlet_falls_and_opens_wide_later():
    between_pipes("controlValve")
    result = run("time,a,it\n0,60bar,40bar\n1h,60bar,\n90min,30bar,\n6h,30bar,\n")
    states = [each for each in result.records if each.get("id") == "it"]
    assert list(dict.fromkeys(each["mode"] for each in states)) == ["active", "closed", "bypass"]
    assert min(each["flow"]["value"] for each in states) == 0
    assert "to 6:00 it is wide open" in result.records[-1]["notes"][0]


def test_a_demand_behind_a_shut_device_fails_and_says_why():
    net([node("source", "a"), node("sink", "b")], [arc("valve", "it", "b", "a")])
    scenario("small/s.scn", entries={"a": 5}, exits={"b": 5})
    assert "pass it backwards" in simulate(1, a="60bar", it="non-return").records[0]["reason"]


def test_all_pressures_that_the_scenario_fixes_are_held():
    nodes = [node("source", "a"), node("source", "c"), node("sink", "b")]
    net(nodes, [arc("pipe", "one", "a", "b"), arc("pipe", "two", "c", "b")])
    fixed = flow(55, "bar", tag="pressure")
    scenario("small/s.scn", entries={"a": fixed, "c": fixed}, exits={"b": 80})
    result = simulate()
    assert [value(result, name, "flow") for name in "acb"] == pytest.approx([40, 40, 80])


def test_idle_islands_are_named_and_the_rest_is_simulated():
    nodes = [node("source", "a"), node("sink", "b"), node("innode", "x", 20, 40), node("sink", "y")]
    net(nodes, [arc("pipe", "it", "a", "b"), arc("pipe", "idle", "x", "y")])
    result = simulate(a="60bar", b="10 1000m3/h")
    assert value(result, "y", "pressure") == pytest.approx(30)
    assert any(note.startswith("No gas reaches x, y.") for note in result.records[0]["notes"])


@pytest.mark.parametrize("physics", ["official", "detailed"])
def test_no_state_is_faster_than_sound(physics):
    line("pipe", flow=9, length=0.01, diameter=50, roughness=0.001)
    options = "--physics", physics, "--speed-limit", "none"
    reasons = [
        simulate(None, *options, a=f"{p / 4}bar").records[0]["reason"] for p in range(20, 40)
    ]
    assert any("chokes" in reason for reason in reasons)
    assert reasons[-1] == "The state meets all limits."


def test_a_set_flow_replaces_the_nomination():
    line("pipe")
    result = simulate(a="60bar", b="130 1000m3/h")
    assert value(result, "a", "flow") == 130
    assert value(result, "a", "power") == pytest.approx(130 * 39.8 / 3.6)


@pytest.mark.usefixtures("official")
def test_a_station_has_its_ratio_and_power_even_if_it_is_ideal():
    line("compressorStation")
    station = simulate(a="50bar", it="60bar").find(kind="state", id="it")
    # 100,000 m3/h of methane are 19.9 kg/s, and z is 0.889 at 50 bar and 10 Celsius.
    head = 8314.51 / 16.04 * 283.15 * 0.889 * 1.296 / 0.296 * (1.2 ** (0.296 / 1.296) - 1)
    assert station["ratio"] == pytest.approx(1.2)
    assert station["power"]["value"] == pytest.approx(19.9 * head / 0.8 / 1e6, rel=0.01)


def test_a_run_has_machine_records_like_those_of_simulate():
    options = "demo", "--scenario", "winter", "--set", "bypass=closed", "--set", "booster=1.2"
    stationary = gaslib("simulate", *options, "--set", "terminal=65bar", "--set", "city_gate=14bar")
    table = write("day.csv", "time,terminal,city_gate\n0,65bar,14bar\n1h,65bar,14bar\n")
    machine = gaslib("transient", *options, "--schedule", table).find(kind="machine", time=3600)
    expected = stationary.find(kind="machine")["power"]["value"]
    assert machine["power"]["value"] == pytest.approx(expected, rel=1e-3)


def test_a_batch_of_runs_goes_on_after_a_bad_scenario():
    line("pipe")
    scenario("small/r.scn", entries={"a": 5}, exits={"nowhere": 5})
    result = run("time,a\n0,60bar\n1h,60bar\n", code=2)
    assert result.find(kind="verdict")["file"] == "small/s.scn"


def test_a_finding_lasts_no_longer_than_the_run():
    line("shortPipe", head=(50, 100))
    table = "time,a\n0:00,60bar\n0:15,60bar\n0:30,45bar\n1:00,45bar\n"
    finding = run(table, "--step", "15min", code=1).find(kind="finding")
    assert (finding["time"], finding["duration"]) == (1800, 1800)


def test_a_speed_of_sound_is_the_same_in_simulate_verify_and_transient():
    line("pipe", length=80)
    result = simulate(0, "--sound-speed", "300m/s", a="60bar")
    volume = 3.141592653589793 / 4 * 0.5**2 * 80_000
    density = result.records[0]["gas"]["normDensity"]["value"]
    assert value(result, "it", "linepack") == pytest.approx(
        volume * 59.4e5 / 300**2 / density, rel=0.01
    )
    gaslib("verify", "small", "-", stdin=result.data)
    later = run("time,a\n0,60bar\n1h,60bar\n", "--sound-speed", "300m/s").find(id="b", time=3600)
    assert later["pressure"]["value"] == pytest.approx(value(result, "b", "pressure"))


def test_before_the_first_row_all_is_as_in_that_row():
    between_pipes("controlValve")
    table = "time,a,it\n06:00,60bar,20bar\n22:00,60bar,20bar\n02:00,60bar,21bar\n"
    assert run(table, "--step", "15min").find(id="v", time=0)["pressure"]["value"] == pytest.approx(
        20
    )
    overridden = run(table, "--step", "15min", "--set", "it=20.5bar")
    assert overridden.find(id="v", time=0)["pressure"]["value"] == pytest.approx(20.5)


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("time [h],a\n0,60bar\n1e99,60bar\n", ()),
        ("time,a\n0,60bar\n", ("--step=0.001s", "--until=365d")),
    ],
)
def test_a_run_with_too_many_steps_is_refused_at_once(table, options):
    line("pipe")
    assert "the limit is 5,000,000" in run(table, *options, code=2).err
