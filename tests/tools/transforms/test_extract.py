"""A part of an instance is an instance of its own."""

import os
import random
import shutil
import tarfile

import networkx as nx
import pytest

import gaslib_cli

from helpers import NET, WINTER, gaslib, read, records_of, write

PARTS = [
    ["--id", "fork", "--hops", "2"],
    ["--id", "city", "--cut", "spur"],
    ["--id", "terminal", "--cut", "trunk"],
    ["--id", "suction,discharge"],
    ["--id", "village"],
]


def elements(path):
    return {each["id"]: each for each in records_of(path) if "id" in each}


def states(*options):
    return gaslib("solve", "--states", *options, "demo").data


def test_hops_reach_as_far_as_in_networkx():
    whole = elements(NET)
    graph = nx.Graph((each["from"], each["to"]) for each in whole.values() if "from" in each)
    gaslib("extract", "--id", "fork", "--hops", "2", NET, "-o", "part.net")
    near = set(nx.ego_graph(graph, "fork", 2))
    arcs = {name for name, each in whole.items() if {each.get("from"), each.get("to")} <= near}
    assert elements("part.net").keys() == near | arcs


@pytest.mark.parametrize("part", PARTS, ids=" ".join)
@pytest.mark.parametrize("physics", ["official", "detailed"])
def test_a_feasible_whole_gives_a_feasible_part(part, physics):
    gaslib("extract", *part, "demo", "-", "--out-dir", "part", stdin=states("--physics", physics))
    assert gaslib("validate", "part").records == []
    assert gaslib("balance-check", "part").find(scenario="winter")["imbalance"]["value"] == 0
    gaslib("solve", "--physics", physics, "part")


@pytest.mark.parametrize("part", PARTS, ids=" ".join)
def test_without_a_state_the_flow_is_open(part):
    gaslib("extract", *part, "demo", "--out-dir", "part")
    assert gaslib("validate", "part").records == []
    assert gaslib("balance-check", "part").find(scenario="winter")["status"] == "open"
    gaslib("solve", "part")


def test_a_cut_node_gets_what_the_arc_carried_and_says_so():
    gaslib(
        "extract",
        "--id",
        "terminal",
        "--cut",
        "trunk",
        "demo",
        "-",
        "--out-dir",
        "part",
        stdin=states(),
    )
    hub = elements("part/winter.scn")["hub"]
    assert (hub["type"], hub["flow"][0]["value"]) == ("exit", 480 + 160.5)
    assert "pipe trunk" in hub["comments"][0]
    assert elements("part/demo.net")["hub"]["kind"] == "sink"
    assert elements("part/demo.cs") == elements("part/demo.cdf") == {}


def test_decisions_keep_what_still_applies():
    gaslib(
        "extract",
        "--id",
        "suction,discharge",
        "--cut",
        "bypass",
        "--hops",
        "0",
        "demo",
        "--out-dir",
        "part",
    )
    (group,) = elements("part/demo.cdf").values()
    assert [sorted(each) for each in group["decision"]] == [["compressorStation", "id"]] * 2
    assert list(elements("part/demo.cs")) == ["booster"]


def test_powers_become_the_volumes_that_they_are_in_the_whole():
    gaslib("convert-units", "--flow", "MW", "--net", NET, WINTER, "-o", "mw.scn")
    os.replace("mw.scn", WINTER)
    gaslib("extract", *PARTS[1], "demo", "-", "--out-dir", "part", stdin=states())
    assert elements("part/winter.scn")["city"]["flow"][0]["value"] == pytest.approx(360.1)
    gaslib("balance-check", "part")


def test_the_gas_at_a_cut_is_the_mix_that_arrives():
    solved = states("--physics", "detailed")
    gaslib("extract", *PARTS[1], "demo", "-", "--out-dir", "part", stdin=solved)
    sources = [elements(NET)[name]["molarMass"]["value"] for name in ("terminal", "field")]
    mix = (480 * sources[0] + 160.5 * sources[1]) / 640.5
    assert elements("part/winter.scn")["gate"]["molarMass"]["value"] == pytest.approx(mix)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--id citty", "did you mean 'city'"),
        ("--id city --cut hub", "there is no arc 'hub'"),
        ("--id city --hops 0", "no arc"),
        ("--hops 1", "--id"),
        ("--id city --out-dir demo", "would overwrite"),
    ],
)
def test_bad_input(arguments, cause):
    before = read(NET)
    assert cause in gaslib("extract", *arguments.split(), "demo", code=2).err
    assert read(NET) == before


def test_a_piped_net_is_not_replaced_by_its_part():
    result = gaslib("extract", "--id", "city", "-o", NET, stdin=records_of(NET), code=2)
    assert "only a part" in result.err


def test_python_gives_the_records_of_the_command():
    part = list(gaslib_cli.extract(gaslib_cli.read("demo"), "fork", hops=2))
    assert part == gaslib("extract", *PARTS[0], "demo").records


@pytest.mark.slow
@pytest.mark.parametrize(("number", "nomination"), [(582, "cool_12"), (4197, "warm_1478")])
def test_parts_of_published_nets(corpus, number, nomination):
    folder = corpus / f"current/GasLib-{number}"
    with tarfile.open(next(folder.glob(f"Nominations-{number}-*"))) as archive:
        member = next(each for each in archive if each.name.endswith(f"{nomination}.scn"))
        write("day.scn", archive.extractfile(member).read())
    whole = [*folder.glob("GasLib-*"), "day.scn"]
    gaslib("solve", "--states", *whole, "-o", "state.jsonl")
    nodes = sorted(gaslib_cli.load(next(folder.glob("*.net"))).nodes)
    rng = random.Random(0)
    for hops in (3, 8, 15, 30):
        shutil.rmtree("part", ignore_errors=True)
        gaslib(
            "extract",
            "--id",
            rng.choice(nodes),
            "--hops",
            hops,
            *whole,
            "state.jsonl",
            "--out-dir",
            "part",
        )
        gaslib("validate", "part")
        gaslib("balance-check", "--rel-tol", "1e-12", "part")
        gaslib("solve", "--status-only", "part")
