import random

import pytest

import gaslib_cli

from helpers import CDF, CS, NET, THOUSANDS, flow, gaslib, read, records_of, scenario
from nets import arc, net, node, random_instance


def simplified(*options):
    gaslib("simplify", *options, "small", "--out-dir", "simple")
    return gaslib_cli.load("simple")


def fork(first=(), second=(), *more):
    """A source, a pipe, and two sinks that hang on its end by short pipes."""
    nodes = [
        node("source", "a"),
        node("innode", "m", 5, 90),
        node("sink", "b", 20, 95),
        node(*second or ("sink", "c", 10, 70)),
    ]
    arcs = [
        arc("pipe", "p", "a", "m"),
        arc("shortPipe", "mb", "m", "b", **dict(first)),
        arc("shortPipe", "mc", "m", "c"),
    ]
    net(nodes, [*arcs, *more])


def test_merged_nodes_get_the_tightest_bounds_and_all_the_flow():
    fork()
    limit = '<pressure bound="lower" value="30" unit="barg"/>'
    scenario("small/s.scn", entries={"a": 0.3}, exits={"b": 0.1, "c": limit + flow(0.2)})
    instance = simplified()
    assert (list(instance.nodes), list(instance.arcs)) == (["a", "b"], ["p"])
    assert instance.nodes["b"].stated == (20, 70, 0, 2000)
    merged = gaslib("to-json", "simple/s.scn").find(id="b")
    assert merged["flow"] == [{"bound": "both", "value": 0.3, "unit": THOUSANDS}]
    assert instance.scenario().bounds()["b"].pressure_min == 3101325
    assert "from m, b, c; over mb, mc" in read("simple/small.net")
    gaslib("validate", "--strict", "simple")


def test_ranges_and_nodes_that_are_left_out_add_up():
    fork()
    scenario(
        "small/s.scn", entries={"a": flow(900, bound="upper")}, exits={"b": flow(50, bound="upper")}
    )
    assert simplified().scenario().bounds()["b"][2:] == pytest.approx((0, 1050 / 3.6))


@pytest.mark.parametrize(
    ("first", "second", "more", "exits", "reason"),
    [
        ({"flowMax": 50}, (), [], 10, "its flow bounds matter"),
        ({}, ("sink", "c", 1, 15), [], 10, "no pressure fits"),
        ({}, ("sink", "c", 1, 90, 40), [arc("pipe", "q", "a", "c")], 10, "different heights"),
        ({}, (), [arc("valve", "v", "m", "c")], 10, "another arc joins"),
        ({}, (), [], 1001, "cannot be summed"),
    ],
)
def test_a_contraction_that_would_change_what_is_feasible_is_not_made(
    first, second, more, exits, reason
):
    fork(first, second, *more)
    scenario("small/s.scn", entries={"a": exits}, exits={"b": 0, "c": exits})
    assert reason in gaslib("simplify", "small").err
    assert [a.kind for a in simplified().arcs.values()].count("shortPipe") == 1


def test_the_largest_flow_bound_is_no_limit_until_a_scenario_reaches_it():
    nodes = [
        node("source", "a", flowMax=9000),
        node("innode", "m"),
        node("sink", "b", flowMax=9000),
    ]
    net(
        nodes,
        [arc("shortPipe", "s", "a", "m"), arc("anyPressureArc", "p", "m", "b", flowMax="INF")],
    )
    assert "s" not in simplified().arcs
    scenario("small/s.scn", entries={"a": 2001}, exits={"b": 2001})
    assert "s" in simplified().arcs


def test_a_passive_network_loses_its_switches_in_every_file():
    result = gaslib("simplify", "--passive", "demo", "--out-dir", "passive")
    assert "city_gate: stays as it is" in result.err
    instance = gaslib_cli.load("passive")
    assert {"booster", "bypass", "tap"}.isdisjoint(instance.arcs)
    assert (dict(instance.stations), [group.id for group in instance.decision_groups]) == (
        {},
        ["town"],
    )
    # The station's two ends lie 15 km apart, so no one place fits the pipes on both sides.
    assert [f["code"] for f in gaslib("validate", "passive").records] == ["shorter-than-distance"]
    gaslib("solve", "passive")


def carried_over(state, instance):
    """Nodes that remain keep their pressures, and arcs their flows."""
    nodes = [each for each in state if each["id"] in instance.nodes]
    pressures = [{key: each[key] for key in each.keys() - {"flow", "power"}} for each in nodes]
    return pressures + [each for each in state if each["id"] in instance.arcs]


@pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")
def test_states_and_verdicts_carry_over_on_random_nets(scratch, monkeypatch):
    contracted = 0
    for seed in range(60):
        (scratch / str(seed)).mkdir()
        monkeypatch.chdir(scratch / str(seed))
        original, simple = gaslib_cli.load(random_instance(random.Random(seed))), simplified()
        if len(simple.nodes) < len(original.nodes):
            contracted += 1
            before = gaslib_cli.solve(original)
            assert gaslib_cli.solve(simple).status == before.status, seed
            if before.state:
                assert (
                    gaslib_cli.verify(
                        simple, None, carried_over(before.state, simple), pressure_tol=0.3
                    )
                    == []
                ), seed
    assert contracted > 10


@pytest.mark.slow
def test_a_state_of_gaslib_582_carries_over(corpus):
    folder = corpus / "current/GasLib-582"
    original = gaslib_cli.load(*folder.glob("GasLib-*"), next(folder.glob("Nominations-582-*")))
    chosen = original.scenario("nomination_warm_15")
    records = [
        *gaslib_cli.read(*folder.glob("GasLib-*")),
        chosen._nomination.header,
        *chosen._nomination.records,
    ]
    records = list(gaslib_cli.simplify(records))
    simple = gaslib_cli.load(records)
    assert gaslib_cli.validate(records) == []
    assert len(simple.nodes) < 350
    state = carried_over(gaslib_cli.solve(original, chosen).state, simple)
    assert gaslib_cli.verify(simple, None, state, pressure_tol=0.2) == []


def test_python_gives_what_the_command_does():
    records = records_of(NET, CS, CDF)
    assert (
        list(gaslib_cli.simplify(records, open_valves=True))
        == gaslib("simplify", "--open-valves", NET, CS, CDF).records
    )
    assert records == records_of(NET, CS, CDF)
