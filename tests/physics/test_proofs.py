"""validate's proofs: what they say, and that they never fire where a state exists."""

import random
from unittest import mock

import pytest

import gaslib_cli
from gaslib_cli._api.instance import infrastructure_of
from gaslib_cli._physics.algebra.max_flow import MaxFlow
from gaslib_cli._physics.problems.assumptions import Assumptions
from gaslib_cli._physics.problems.problem_builder import ProblemBuilder
from gaslib_cli._physics.problems.propagation import Contradiction, propagate

from helpers import CDF, NET, SUMMER, WINTER, edit, gaslib, read, scenario, write
from nets import arc, decisions, line, net, node, random_instance
from solvers import scip

ROUTING = ("--select", "routing")


def proofs(*inputs, **options):
    return gaslib("validate", *ROUTING, *inputs, code=None, **options).records


def test_a_cut_of_several_arcs_names_them_with_what_is_needed_and_what_fits():
    nodes = [node("source", "a"), node("innode", "m"), node("sink", "b")]
    arcs = [
        arc("pipe", "direct", "a", "b", flowMax=30),
        arc("pipe", "feeder", "a", "m"),
        arc("pipe", "reversed", "b", "m", flowMin=-45),
    ]
    net(nodes, arcs)
    scenario("small/s.scn", entries={"a": 75}, exits={"b": 75})
    assert proofs("small") == []
    scenario("small/s.scn", entries={"a": 76}, exits={"b": 76})
    (finding,) = proofs("small")
    assert (finding["code"], finding["severity"]) == ("unroutable-flow", "warning")
    assert "76 1000m_cube_per_hour must reach b, but only 75 fit" in finding["message"]
    assert [(c["id"], c["field"], c["line"]) for c in finding["chain"]] == [
        ("direct", "flowMax", 9),
        ("reversed", "flowMin", 11),
    ]


@pytest.mark.parametrize(
    ("switches", "is_blocked"),
    [
        (['value="0"', 'value="0"'], True),
        (['value="0"', 'value="1" flowDirection="1"'], True),
        (['value="0"', 'value="1" flowDirection="0"'], False),
        (['value="0"', None], False),
    ],
)
def test_only_what_every_decision_demands_counts(switches, is_blocked):
    line("valve")
    decisions([f'<valve id="it" {each}/>' if each else "" for each in switches])
    assert ["small.cdf:2" in each["message"] for each in proofs("small")] == [True] * is_blocked


def test_a_group_that_may_not_apply_proves_nothing():
    edit(CDF, 'id="city_gate" value="1" mode="active"', 'id="city_gate" value="0"')
    edit(SUMMER, '<scenarioTemperature value="', '<soilTemperature value="')
    edit(WINTER, 'value="-5"', 'value="36"')
    (finding,) = proofs("demo")
    assert (finding["scenario"], finding["alsoIn"]) == ("capacity", [])


def test_a_chain_runs_from_bound_to_bound_with_every_line():
    nodes = [
        node("source", "a", high=50),
        node("innode", "m"),
        node("innode", "n"),
        node("sink", "b", 44),
    ]
    net(
        nodes,
        [
            arc("shortPipe", "joint", "a", "m"),
            arc("pipe", "long", "m", "n", length=90),
            arc("resistor", "meter", "n", "b", pressureLoss=2),
        ],
    )
    scenario("small/s.scn", entries={"a": 300}, exits={"b": 300})
    (finding,) = proofs("small")
    chain = [(each["id"], each["line"]) for each in finding["chain"]]
    assert chain == [("b", 7), ("meter", 12), ("long", 11), ("joint", 10), ("a", 4)]
    assert finding["suspect"] == "long"
    assert scip("small") is None


@pytest.mark.parametrize(
    ("kind", "tail", "head", "more", "field"),
    [
        ("controlValve", (60, 70), (20, 30), {"pressureOutMax": 19}, "pressureOutMax"),
        ("controlValve", (60, 70), (20, 30), {"pressureInMin": 71}, "pressureInMin"),
        ("controlValve", (60, 70), (20, 30), {"pressureDifferentialMax": 29}, "DifferentialMax"),
        ("controlValve", (60, 70), (20, 30), {"pressureDifferentialMin": 51}, "DifferentialMin"),
        ("compressorStation", (20, 30), (60, 70), {"pressureInMin": 31}, "pressureInMin"),
        ("compressorStation", (60, 70), (20, 30), {}, "a rise in pressure"),
    ],
)
def test_an_arc_that_can_never_run_blocks_its_scenario(kind, tail, head, more, field):
    found = proofs(line(kind, 100, tail, head, **more))
    assert [each["code"] for each in found] == ["never-active", "unroutable-flow"]
    assert field in found[0]["message"]


@pytest.mark.parametrize(
    ("kind", "more"),
    [
        ("shortPipe", {}),
        ("valve", {"pressureDifferentialMax": 9}),
        ("resistor", {"pressureLoss": 9}),
    ],
)
def test_ranges_that_are_too_far_apart_make_the_net_unusable(kind, more):
    (finding,) = gaslib("validate", line(kind, 0, (40, 50), (20, 30), **more), code=1).records
    assert (finding["code"], finding["file"]) == ("unusable-net", "small/small.net")


def test_a_group_without_a_possible_decision_is_an_error_in_the_cdf_file():
    line("controlValve", 0, (60, 70), (20, 30))
    decisions(['<controlValve id="it" value="1" mode="bypass"/>'])
    (finding,) = gaslib("validate", "small", code=1).records
    assert (finding["code"], finding["file"], finding["line"]) == (
        "unusable-net",
        "small/small.cdf",
        2,
    )


def test_a_net_that_is_only_consulted_does_not_hide_its_fault():
    line("shortPipe", 0, (40, 50), (20, 30))
    assert [f["code"] for f in proofs("small/s.scn", "--net", "small/small.net")] == [
        "unroutable-pressure"
    ]


def test_one_cause_is_reported_once_for_a_batch():
    edit(NET, '"600" unit="mm"', '"60" unit="mm"')
    for number in range(30):
        write(f"demo/more/{number}.scn", read(WINTER))
    (finding,) = proofs("demo")
    assert len(finding["alsoIn"]) == 32
    assert "So too in 32 more scenarios" in finding["message"]
    assert proofs("demo", "--jobs", "2") == [finding]


@pytest.mark.parametrize("batch", range(4))
def test_no_proof_fires_where_the_exported_model_has_a_state(batch, scratch, monkeypatch):
    fired = 0
    for seed in range(25 * batch, 25 * batch + 25):
        (scratch / str(seed)).mkdir()
        monkeypatch.chdir(scratch / str(seed))
        found = proofs(random_instance(random.Random(seed)))
        if any(each["code"].startswith(("unroutable", "unusable")) for each in found):
            fired += 1
            for density in ("molar-mass", "file"):
                assert scip("small", "--density", density) is None, (seed, found)
    assert 3 <= fired <= 22


def test_the_fast_proofs_find_only_what_propagation_finds(scratch, monkeypatch):
    """validate has a fast path of its own. Whatever it proves, the laws' `narrow` must confirm."""
    fired = 0
    for seed in range(150):
        (scratch / str(seed)).mkdir()
        monkeypatch.chdir(scratch / str(seed))
        instance = gaslib_cli.load(random_instance(random.Random(seed)))
        if any(each["code"] == "unroutable-pressure" for each in proofs("small")):
            fired += 1
            problem = ProblemBuilder(infrastructure_of(instance), Assumptions(), print).build(
                instance.scenario()
            )
            with pytest.raises(Contradiction):
                propagate(problem, 0, with_probing=True)
    assert fired > 5


def test_the_search_for_a_cut_is_not_repeated_for_every_exit_behind_it():
    nodes = [node("source", "n0"), *(node("sink", f"n{i}") for i in range(1, 300))]
    net(nodes, [arc("shortPipe", f"a{i}", f"n{i - 1}", f"n{i}", flowMax=20) for i in range(1, 300)])
    scenario("small/s.scn", entries={"n0": 299}, exits={f"n{i}": 1 for i in range(1, 300)})
    with mock.patch.object(
        MaxFlow, "_augment", autospec=True, side_effect=MaxFlow._augment
    ) as search:
        assert [finding["code"] for finding in proofs("small")] == ["unroutable-flow"]
    assert search.call_count < 30


def test_a_net_that_is_checked_is_not_read_again_for_its_scenarios():
    line("pipe", 100, (1, 50), (49.99, 60))
    with mock.patch("gaslib_cli._api.loading.library.build_network") as second_reading:
        (finding,) = proofs("small/small.net", "small/s.scn")
    assert finding["code"] == "unroutable-pressure"
    second_reading.assert_not_called()


def test_a_small_imbalance_is_found_in_a_batch_of_like_files():
    """From the second file on, the flows come as columns."""
    line("shortPipe")
    gaps = [0, 0, 4e-7, 9e-7, 1.1e-6, -1.1e-6]
    for number, gap in enumerate(gaps):
        scenario(f"days/{number}.scn", entries={"a": 100.5}, exits={"b": 100.5 * (1 + gap)})
    found = gaslib("validate", "--select", "unbalanced", "small/small.net", "days", code=None)
    assert [each["file"] for each in found.records] == ["days/4.scn", "days/5.scn"]
