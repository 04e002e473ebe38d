"""Small nets on which a careless model gives the wrong verdict."""

from itertools import pairwise

import pytest

import gaslib_cli
from gaslib_cli._solvers.programs import highs
from gaslib_cli._solvers.search import exact_methods, search

import oracle
from helpers import (
    CDF,
    CS,
    NET,
    WINTER,
    edit,
    gaslib,
    read,
    scenario,
    shell,
    with_compression,
    write,
)
from nets import HYDROGEN, arc, decisions, line, net, node
from solvers import scip, scip_status

pytestmark = pytest.mark.usefixtures("official")


def verdict(*arguments):
    return gaslib("solve", *(arguments or ["small"]), code=None).records[0]


def with_entries(entries, path="small/s.scn"):
    edit(path, "</scenario>", f"{entries}</scenario>")


@pytest.mark.parametrize("bound", [1e9, 1e12, 1e20, 1e30])
def test_huge_flow_bounds_mean_no_limit(bound):
    wide = {"flowMin": -bound, "flowMax": bound}
    nodes = [node("source", "a", 58, 60, flowMax=bound), node("innode", "m"), node("innode", "n")]
    arcs = [
        arc("valve", "v", "a", "m", **wide, pressureDifferentialMax=bound),
        arc("shortPipe", "s", "a", "m", **wide),
        arc("pipe", "p", "m", "n", **wide),
        arc("controlValve", "r", "n", "b", **wide, pressureOutMax=bound),
    ]
    net([*nodes, node("sink", "b", 18, 22, flowMax=bound)], arcs)
    scenario("small/s.scn", entries={"a": 70}, exits={"b": 70})
    assert verdict()["status"] == "feasible"
    gaslib("verify", "small", "-", stdin=scip("small"))


@pytest.mark.parametrize(("share", "status"), [(0.999, "feasible"), (1.001, "infeasible")])
def test_the_verdict_turns_where_the_pipe_law_says(share, status):
    """Two equal pipes side by side, so that no flow is known beforehand."""
    most = 2 * ((60**2 - 40**2) / oracle.level_pipe(50_000, z_pressure=50)) ** 0.5
    ends = [node("source", "a", 1, 60, flowMax=5000), node("sink", "b", 40, 100, flowMax=5000)]
    net(ends, [arc("pipe", name, "a", "b", length=50) for name in ("one", "two")])
    scenario("small/s.scn", entries={"a": share * most}, exits={"b": share * most})
    assert verdict()["status"] == status


def test_a_miss_within_the_tolerances_is_no_proof():
    line("shortPipe", 100, (1, 50), (50.0005, 60))
    assert verdict()["status"] == "feasible"
    line("pipe", 1e-3, (1, 50), (50 + 1e-7, 60))
    assert verdict()["status"] == "feasible"
    line("shortPipe", 100, (1, 50), (50.02, 60))
    assert verdict()["status"] == "infeasible"


def test_a_millibar_matters_in_a_net_of_millibars():
    line("shortPipe", 0.1, (1.02, 1.035), (1.0355, 1.04))
    assert verdict()["status"] == "infeasible"


@pytest.mark.parametrize("kind", ["shortPipe", "valve"])
@pytest.mark.parametrize(("rise", "leak"), [(9e-4, 0), (0, 9e-4)])
def test_small_errors_do_not_add_up_to_a_state_of_an_infeasible_problem(kind, rise, leak):
    names = [f"n{i}" for i in range(31)]
    ends = node("source", "n0", 1, 50), node("sink", "n30", 50 + 30 * rise, 60)
    arcs = [arc(kind, f"a{i}", *pair) for i, pair in enumerate(pairwise(names))]
    arcs[15] = arc(kind, "a15", "n15", "n16", flowMax=100 - 10 * leak)
    net([*ends, *(node("innode", name) for name in names[1:-1])], arcs)
    scenario("small/s.scn", entries={"n0": 100}, exits={"n30": 100})
    state = [{"id": name, "pressure": 50 + i * rise} for i, name in enumerate(names)]
    state += [{"id": f"a{i}", "flow": 100 - leak * min(i, 29 - i)} for i in range(30)]
    (finding,) = gaslib_cli.verify(gaslib_cli.load("small"), None, state)
    assert "add up" in finding["message"]
    assert verdict()["status"] != "feasible"


@pytest.mark.parametrize("is_first", [True, False])
def test_every_entry_for_an_arc_holds(is_first):
    line("pipe", 100, (50, 60))
    entries = ['<pipe id="it"><physicalPressureMax value="45" unit="bar"/></pipe>']
    entries.insert(is_first, '<pipe id="it"><soilTemperature value="4" unit="Celsius"/></pipe>')
    with_entries("".join(entries))
    assert verdict()["status"] == "infeasible"


@pytest.mark.parametrize(
    ("coldest", "warmest", "status"), [(-12, -3, "feasible"), (24, 31, "infeasible")]
)
def test_a_group_applies_only_at_its_temperatures(coldest, warmest, status):
    line("valve")
    decisions(['<valve id="it" value="0"/>'])
    validity = '<validity><min><referenceTemperature value="18" unit="Celsius"/></min></validity>'
    edit("small/small.cdf", "<decision ", f"{validity}<decision ")
    day = f'<temperatureMin value="{coldest}" unit="Celsius"/>'
    day += f'<temperatureMax value="{warmest}" unit="Celsius"/>'
    edit("small/s.scn", "<node", f"{day}<node")
    assert verdict()["status"] == status
    assert bool(scip("small")) == (status == "feasible")


@pytest.mark.parametrize(
    ("needed", "status"),
    [((40, 60), "infeasible"), ((10, 30), "feasible"), ((21, 30), "infeasible")],
)
def test_a_regulator_with_a_set_pressure_passes_no_more(needed, status):
    line("controlValve", 100, (45, 55), needed, bypass=True)
    with_entries('<controlValve id="it"><pressureSet value="20" unit="bar"/></controlValve>')
    assert verdict()["status"] == status
    assert bool(scip("small")) == (status == "feasible")
    assert ("pressureSet" in verdict()["reason"]) == (status == "infeasible")


def test_the_least_power_of_an_idle_drive_does_not_bind():
    text = read(CS)
    motor = text[text.index("<gasDrivenMotor") : text.index("</drives>")]
    steam = motor[: motor.index("<power_fun")].replace(
        "gasDrivenMotor", 'steamTurbine explicit="1"'
    )
    steam += '<powerMin value="4000" unit="kW"/><powerMax value="6000" unit="kW"/></steamTurbine>'
    write(CS, text.replace(motor, steam))
    files = [NET, CS, WINTER, "--compressors", "diagram"]
    assert gaslib_cli.load(NET, CS).stations["booster"].machines["piston_1"].drive.power_min == 4e6
    assert (verdict(*files)["status"], scip_status(*files)) == ("feasible", "feasible")


def test_stations_without_machines_are_named_as_ideal():
    assert not any("ideal" in note for note in verdict(NET, WINTER)["notes"])
    with_compression()
    result = gaslib("solve", NET, WINTER)
    assert "booster, so they are taken as ideal" in result.err
    assert any("booster are taken as ideal" in note for note in result.records[0]["notes"])
    assert "ideal" not in gaslib("solve", NET, CS, WINTER).err


def test_data_that_the_model_does_not_use_is_named():
    notes = " ".join(verdict(NET, CS, CDF, WINTER)["notes"])
    assert "soilTemperature of uplands is ignored" in notes
    assert "partialPipe entries of planned are ignored" in notes


@pytest.mark.parametrize(("bound", "status"), [(2000, "infeasible"), (1e30, "undecided")])
def test_a_solver_is_not_believed_where_nothing_limits_a_flow(bound, status, monkeypatch):
    """An ideal station can drive any flow round this loop."""
    wide = {"flowMin": -bound, "flowMax": bound}
    drag = {"pressureLossOut": None, "dragFactorOut": 1, "diameterOut": 900}
    arcs = [
        arc("compressorStation", "pump", "a", "b", **wide, **drag),
        arc("resistor", "back", "b", "a", **wide, pressureLoss=1),
    ]
    net([node("source", "a"), node("sink", "b")], arcs)
    scenario("small/s.scn", entries={"a": 50}, exits={"b": 50})
    monkeypatch.setattr(search.Search, "accepted", lambda *_: None)
    monkeypatch.setattr(exact_methods, "optimise", lambda *_, **__: highs.Result(None, True))
    found = verdict("small", "--compressors", "ideal")
    assert found["status"] == status
    assert ("ill-conditioned" in found["reason"]) == (status == "undecided")


def test_the_ambient_temperature_is_noted_only_if_a_machine_runs():
    line("compressorStation", 300, (40, 50), (1, 60), bypass=True)
    write("small/small.cs", read(CS).replace('"booster"', '"it"'))
    assert verdict()["notes"] == []
    line("compressorStation", 300, (40, 50), (58, 60), bypass=True)
    assert "ambient temperature" in verdict()["notes"][0]


def with_hydrogen(hydrogen_flow, length):
    """Two sources, which short pipes join to the start of one pipe."""
    nodes = [node("source", "gas", 1, 70), node("source", "h2", 1, 70, **HYDROGEN)]
    arcs = [
        arc("shortPipe", "join", "h2", "gas"),
        arc("pipe", "main", "gas", "town", length=length),
    ]
    net([*nodes, node("sink", "town", 40, 70)], arcs)
    entries = {"gas": 400 - hydrogen_flow, "h2": hydrogen_flow}
    scenario("small/s.scn", entries=entries, exits={"town": 400})


def test_a_source_that_supplies_nothing_does_not_lighten_the_gas():
    with_hydrogen(0, 1.3 * (70**2 - 40**2) / (oracle.level_pipe(1000, z_pressure=55) * 400**2))
    found = verdict()
    assert (found["status"], found["notes"]) == ("infeasible", [])
    assert found["gas"]["molarMass"]["value"] == pytest.approx(16.04)
    assert gaslib("validate", "small").records[0]["code"] == "unroutable-pressure"


def test_unlike_gases_are_weighted_by_volume():
    with_hydrogen(80, 10)
    result = gaslib("simulate", "small", "--set", "gas=70bar")
    assert result.records[0]["gas"]["molarMass"]["value"] == pytest.approx(
        0.8 * 16.04 + 0.2 * 2.016
    )


def test_a_mesh_needs_no_linear_program(monkeypatch):
    size = range(12)
    kinds = {(0, 0): "source", (11, 11): "sink"}
    nodes = [node(kinds.get((i, j), "innode"), f"n{i}_{j}", 30, 70 - i) for i in size for j in size]
    arcs = [arc("pipe", f"h{i}_{j}", f"n{i}_{j}", f"n{i}_{j + 1}") for i in size for j in size[:-1]]
    arcs += [
        arc("pipe", f"v{i}_{j}", f"n{i}_{j}", f"n{i + 1}_{j}") for i in size[:-1] for j in size
    ]
    net(nodes, arcs)
    scenario("small/s.scn", entries={"n0_0": 300}, exits={"n11_11": 300})
    monkeypatch.setattr(highs, "_loaded", None)
    assert verdict()["status"] == "feasible"


def test_solve_and_the_callers_highs_do_not_disturb_each_other():
    with_compression()
    script = """
import highspy, gaslib_cli
def own():
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 3)
    solver.addVar(1, 2)
    return solver.run() == highspy.HighsStatus.kOk
print(own(), gaslib_cli.solve(gaslib_cli.load("demo"), "winter").status, own())
"""
    assert shell(f"python {write('own.py', script)}").out.split() == ["True", "feasible", "True"]
