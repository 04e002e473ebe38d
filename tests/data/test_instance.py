"""The typed instance. Expected values are the example's numbers, converted on paper."""

import dataclasses
import math
import os

import networkx as nx
import pytest

import gaslib_cli

from helpers import CS, FILES, NET, WINTER, edit, gaslib, placeless, read, records_of, shell
from nets import arc, net, node


@pytest.fixture
def demo():
    return gaslib_cli.load("demo")


def test_values_are_in_si_whatever_the_file_says(demo):
    assert (demo.arcs["trunk"].length, demo.arcs["spur"].length) == (15_500, 18_200)
    assert demo.nodes["city"].pressure_min == 8e5
    assert demo.arcs["injection"].flow_max == pytest.approx(200_000 / 3600)
    foreign = gaslib("convert-units", "--pressure", "psig", "--length", "mi", NET).records
    other = gaslib_cli.load(foreign)
    assert other.nodes["city"].pressure_min == pytest.approx(8e5)
    assert other.arcs["spur"].length == pytest.approx(18_200)


def test_each_object_knows_its_place(demo):
    station, group = demo.stations["booster"], demo.decision_groups[0]
    parts = [*station.machines.values(), *station.drives.values(), *station.configurations.values()]
    parts += [station, group, *group.decisions, *group.decisions[0].switches, *demo.scenarios()]
    for each in (*demo.nodes.values(), *demo.arcs.values(), *parts):
        line = read(each.file).splitlines()[each.line - 1]
        assert f"<{each.kind} " in line
        assert f'"{each.id}"' in line


def test_defaults_are_applied():
    nodes = [node("source", "a"), node("sink", "b")]
    valves = [arc("controlValve", "v", "a", "b"), arc("controlValve", "w", "a", "b", bypass=False)]
    arcs = gaslib_cli.load(net(nodes, valves)).arcs
    assert (arcs["v"].has_bypass, arcs["w"].has_bypass) == (True, False)


def test_nothing_can_be_changed(demo):
    with pytest.raises(dataclasses.FrozenInstanceError):
        demo.nodes["city"].pressure_min = 0
    for mapping in (demo.nodes, demo.arcs, demo.stations, demo.stations["booster"].machines):
        with pytest.raises(TypeError):
            mapping["new"] = None


def test_scenarios_are_read_when_their_turn_comes():
    line = edit(WINTER, '"480"', '"much"')
    scenarios = gaslib_cli.load("demo").scenarios()
    assert [next(scenarios).id, next(scenarios).id] == ["capacity", "summer"]
    with pytest.raises(gaslib_cli.GaslibError) as caught:
        next(scenarios)
    assert (caught.value.file, caught.value.line) == (WINTER, line)


def test_effective_bounds_are_those_of_the_command(demo):
    bounds = demo.scenario("winter").bounds()
    assert bounds["terminal"].flow_min == bounds["terminal"].flow_max == pytest.approx(480 / 3.6)
    for record in gaslib("bounds", NET, WINTER).records:
        in_pascal = record["pressureMax"]["value"] * 1e5
        assert bounds[record["id"]].pressure_max == pytest.approx(in_pascal)


def test_the_graph_keeps_parallel_arcs(demo):
    graph = demo.to_networkx(demo.scenario("winter"))
    assert set(graph["suction"]["discharge"]) == {"booster", "bypass"}
    assert graph.edges["fork", "gate", "spur"]["length"] == 18_200
    assert graph.nodes["terminal"]["flow_min"] == pytest.approx(480 / 3.6)
    assert nx.is_weakly_connected(graph)


def test_a_machine_evaluates_its_diagram_in_si(demo):
    machine = demo.stations["booster"].machines["turbo_1"]
    (station,) = [record for record in records_of(CS) if record.get("id") == "booster"]
    written = station["compressors"]["turboCompressor"][0]
    fit = [written[f"n_isoline_coeff_{number}"]["value"] for number in range(1, 10)]
    kilojoules = sum(c * 2 ** (i // 3) * 6000 ** (i % 3) for i, c in enumerate(fit))
    assert machine.head(2, 100) == pytest.approx(1000 * kilojoules)
    assert any(math.isclose(speed, 100) for speed in machine.speeds(2, 1000 * kilojoules))


def test_an_archive_loads_like_its_directory(demo):
    shell("tar czf demo.tgz demo")
    packed = gaslib_cli.load("demo.tgz")
    assert packed.scenario("winter").bounds() == demo.scenario("winter").bounds()
    assert packed.stations.keys() == {"booster"}


def test_what_is_no_instance_is_refused():
    with pytest.raises(gaslib_cli.GaslibError, match="there is none"):
        gaslib_cli.load(WINTER)
    with pytest.raises(gaslib_cli.GaslibError, match="did you mean 'winter'"):
        gaslib_cli.load("demo").scenario("wintre")
    line = edit(NET, 'to="plant"', 'to="nowhere"')
    with pytest.raises(gaslib_cli.GaslibError, match="nowhere") as caught:
        gaslib_cli.load("demo")
    assert caught.value.line == line


@pytest.mark.filterwarnings("ignore:note")
def test_python_converts_scales_and_writes_as_the_commands_do():
    records = records_of("demo")
    converted = gaslib("convert-units", "--flow", "kg/s", "demo").records
    assert list(gaslib_cli.convert(records, flow="kg/s")) == converted
    assert list(gaslib_cli.scale(records, 0.5)) == gaslib("scale", "--factor", 0.5, "demo").records
    assert records == records_of("demo")
    paths = gaslib_cli.write(records, "copy")
    assert len(paths) == len(FILES)
    assert placeless(records_of("copy")) == placeless(records)


def test_a_write_that_fails_leaves_nothing():
    with pytest.raises(gaslib_cli.GaslibError, match="name a directory"):
        gaslib_cli.write(records_of(NET, WINTER), "one.net")
    assert sorted(os.listdir()) == ["demo", "tables"]
