"""What an objective says when it ends: its value, its bound, its limits, and why it stopped."""

import pytest

import gaslib_cli
from gaslib_cli._solvers.search import curtailment

from helpers import gaslib, scenario, write
from nets import arc, line, net, node

pytestmark = pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")


def test_an_exit_that_is_cut_off_can_take_nothing():
    options = "--scenario=winter", "--maximize=flow", "--id=city", "--set=spur=closed"
    objective = gaslib("solve", "demo", *options, code=1).records[0]["objective"]
    assert [objective[key] for key in ("value", "bound", "gap", "optimal")] == [0, 0, 0, True]


@pytest.mark.parametrize("objective", ["--maximize=factor", "--minimize=curtailment"])
def test_a_missing_value_says_why(objective):
    line("pipe", 100, (1, 30), (50, 100))
    verdict = gaslib("solve", "small", objective, code=1).records[0]
    assert verdict["objective"]["value"] is None
    assert "was found with which it is feasible, as" in verdict["reason"]
    assert "time-limit" not in verdict["reason"]


def test_only_limits_that_help_bind_and_the_strongest_is_first():

    nodes = [node("source", "a", 1, 70), node("sink", "b", 20), node("sink", "side", 1)]
    arcs = [
        arc("pipe", "main", "a", "b", length=150),
        arc("pipe", "stub", "a", "side", flowMax=1e5),
    ]
    net(nodes, arcs)
    scenario("small/s.scn", entries={"a": 100}, exits={"b": 100, "side": 0})
    solution = gaslib_cli.solve(gaslib_cli.load("small"), maximize="factor")
    binding = [(each["id"], each["field"]) for each in solution.verdict["objective"]["binding"]]
    assert binding == [("a", "pressureMax"), ("b", "pressureMin")]


@pytest.mark.parametrize("physics", ["official", "detailed"])
def test_each_half_of_a_net_is_cut_by_itself(physics):
    nodes = [
        node("source", "east"),
        node("source", "west"),
        node("sink", "mill"),
        node("sink", "town"),
    ]
    ends = {"a": ("east", "mill"), "tie": ("mill", "town"), "b": ("west", "town")}
    net(nodes, [arc("pipe", name, *pair) for name, pair in ends.items()])
    scenario("small/s.scn", entries={"east": 90, "west": 30}, exits={"mill": 50, "town": 70})
    options = {"settings": {"tie": "closed"}, "minimize": "curtailment", "physics": physics}
    solution = gaslib_cli.solve(gaslib_cli.load("small"), **options)
    assert solution.verdict["objective"]["value"] == pytest.approx(40, rel=1e-3)


def test_a_large_net_gets_a_bound_and_stops_unless_it_has_a_time_limit(monkeypatch):
    monkeypatch.setattr(curtailment, "_LARGE", 0)
    instance = gaslib_cli.load(line("pipe", 600, (1, 60), (40, 100), length=80))
    exact = gaslib_cli.solve(instance, minimize="curtailment", time_limit=600).verdict["objective"]
    quick = gaslib_cli.solve(instance, minimize="curtailment")
    objective = quick.verdict["objective"]
    assert (exact["optimal"], "stalled" in exact, objective["stalled"]) == (True, False, True)
    assert 0.9 * objective["value"] <= objective["bound"] <= exact["value"]
    assert "no longer improved" in quick.reason


def test_a_solution_file_is_checked_against_a_net_alone():
    path = f"{line('shortPipe')}/small.net"
    table = "id,pressure [bar],flow [1000m3/h]\na,50,\nb,{},\nit,,7\n"
    gaslib("verify", path, write("good.csv", table.format(50)))
    assert (
        gaslib("verify", path, write("bad.csv", table.format(49)), code=1).records[0]["id"] == "it"
    )
    stored = gaslib("solve", "--states", "small").data
    assert "add its scn file" in gaslib("verify", path, "-", stdin=stored, code=2).err
