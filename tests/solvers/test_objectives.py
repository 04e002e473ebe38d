"""Objectives, against values from the laws in `oracle` and from SCIP on the exported model."""

import pytest

import gaslib_cli

import oracle
from helpers import CDF, CS, NET, WINTER, gaslib, scenario, with_compression
from nets import arc, line, net, node
from solvers import scip_optimum

pytestmark = pytest.mark.usefixtures("official")

FILES = [NET, CS, CDF, WINTER]


def solved(*arguments, code=0):
    result = gaslib("solve", "--time-limit", "inf", "--states", *arguments, code=code)
    return result.records[0]["objective"], result


def chain_of_stations(length):
    """Three stations, each before a pipe. No pressure may be above 60 or below 40 bar."""
    nodes = [node("source", "n0", 40, 60), node("sink", "n6", 40, 60)]
    nodes += [node("innode", f"n{i}", 40, 60) for i in range(1, 6)]
    arcs = []
    for i in (0, 2, 4):
        arcs.append(arc("compressorStation", f"station{i}", f"n{i}", f"n{i + 1}", bypass=True))
        arcs.append(arc("pipe", f"pipe{i}", f"n{i + 1}", f"n{i + 2}", length=length / 1000))
    net(nodes, arcs)
    scenario("small/s.scn", entries={"n0": 300}, exits={"n6": 300})
    return ["small", "--compressors", "ideal"]


@pytest.mark.parametrize(("share", "stations"), [(0.3, 0), (0.45, 1), (0.9, 2)])
def test_the_fewest_stations(share, stations):
    """Each pipe takes this share of the room between the squared bounds."""
    files = chain_of_stations(
        share * (60**2 - 40**2) / (oracle.level_pipe(1, z_pressure=50) * 300**2)
    )
    objective, result = solved("--minimize", "stations", *files)
    assert bool(objective.pop("binding")) == bool(stations)
    assert objective == {
        "name": "stations",
        "value": stations,
        "bound": stations,
        "optimal": True,
        "gap": 0,
        "tolerance": 0,
    }
    assert sum(record.get("mode") == "active" for record in result.records) == stations
    assert scip_optimum("--minimize", "stations", *files) == pytest.approx(stations)


def test_the_least_power_of_one_station():
    line("compressorStation", 200, (30, 40), (55, 70), bypass=False)
    power = oracle.METHANE.kilograms(200) * oracle.METHANE.head(40, 55) / 0.8
    files = ["--minimize", "power", "--compressors", "ideal", "small"]
    objective, result = solved(*files)
    assert (objective["value"], objective["optimal"]) == (pytest.approx(power, rel=1e-3), True)
    assert 0.99 * power <= objective["bound"] <= power
    assert result.find(kind="machine")["power"]["value"] == pytest.approx(power, rel=1e-3)
    assert scip_optimum(*files) == pytest.approx(power, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("level", ["envelope", "diagram"])
@pytest.mark.parametrize("name", ["power", "fuel"])
def test_the_example_agrees_with_scip(name, level):
    with_compression()
    files = ["--compressors", level, *FILES]
    objective, result = solved("--minimize", name, *files)
    best = scip_optimum("--minimize", name, *files)
    assert objective["optimal"]
    assert 0 < objective["bound"] <= best <= 1.01 * objective["value"] <= 1.02 * best
    total = sum(r[name]["value"] for r in result.records if r["kind"] == "machine")
    assert total == pytest.approx(objective["value"], rel=1e-6)
    gaslib("verify", *files, "-", stdin=result.data)


def test_ideal_machines_have_no_fuel():
    assert "fuel is not known" in gaslib("solve", "--minimize", "fuel", NET, WINTER, code=2).err


@pytest.mark.parametrize(("nominated", "code"), [(100, 0), (600, 1)])
def test_the_largest_factor_of_a_pipe(nominated, code):
    line("pipe", nominated, (1, 60), (40, 100), length=50)
    most = ((60**2 - 40**2) / oracle.level_pipe(50_000, z_pressure=50)) ** 0.5 / nominated
    objective, result = solved("--maximize", "factor", "small", code=code)
    assert objective["optimal"]
    assert 0.999 * most <= objective["value"] <= most * 1.00001 <= objective["bound"] * 1.00002
    gaslib("verify", "small", "-", stdin=result.data)
    gaslib("solve", stdin=gaslib("scale", "--factor", objective["value"], "small").data)
    assert scip_optimum("--maximize", "factor", "small") == pytest.approx(most, rel=2e-3)


@pytest.mark.slow
def test_the_feasible_factors_need_not_be_an_interval():
    """One valve takes up to 30, and the other from 200 to 250."""
    arcs = [
        arc("valve", "small", "a", "b", flowMin=0, flowMax=30),
        arc("valve", "large", "a", "b", flowMin=200, flowMax=250),
    ]
    net([node("source", "a"), node("sink", "b")], arcs)
    scenario("small/s.scn", entries={"a": 100}, exits={"b": 100})
    objective, result = solved("--maximize", "factor", "small", code=1)
    assert result.records[0]["status"] == "infeasible"
    assert objective["value"] == pytest.approx(2.8, rel=1e-3)


def test_from_python():
    instance = gaslib_cli.load(with_compression())
    assert (
        gaslib_cli.solve(instance, "winter", minimize="stations").verdict["objective"]["value"] == 1
    )
    assert gaslib_cli.model(instance, "winter", maximize="factor").objective.sense == -1
    with pytest.raises(ValueError, match="minimize"):
        gaslib_cli.solve(instance, "winter", minimize="cost")
    gaslib("solve", "--minimize", "power", "--maximize", "factor", "demo", code=2)


@pytest.mark.parametrize("number", [11, 40])
def test_nets_that_need_no_compression(corpus, number):
    objective, _ = solved("--minimize", "fuel", corpus / f"current/GasLib-{number}")
    assert (objective["value"], objective["optimal"]) == (0, True)
