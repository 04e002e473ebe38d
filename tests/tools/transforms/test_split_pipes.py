import math

import pytest

import gaslib_cli

from helpers import NET, WINTER, edit, gaslib, read, records_of


@pytest.fixture
def fine():
    gaslib("split-pipes", "--max-length", "5km", "demo", "--out-dir", "fine")
    return gaslib_cli.load("fine")


def parts_of(instance, name):
    return [pipe for pipe in instance.pipes.values() if pipe.id.startswith(f"{name}_part")]


def test_parts_are_equal_and_join_up(fine):
    for pipe in gaslib_cli.load("demo").pipes.values():
        parts = parts_of(fine, pipe.id)
        assert len(parts) == math.ceil(pipe.length / 5000)
        assert [part.length for part in parts] == pytest.approx(
            [pipe.length / len(parts)] * len(parts)
        )
        assert [pipe.tail, *(part.head for part in parts)] == [
            *(part.tail for part in parts),
            pipe.head,
        ]
        assert [point for part in parts for point in part.path] == list(pipe.path)
    gaslib("validate", "--strict", "fine")
    assert "from coast, part 2 of 6" in read("fine/demo.net")


def test_heights_places_bounds_costs_and_scenario_entries_are_carried_along(fine):
    before = gaslib_cli.load("demo").nodes
    hub, suction, middle = before["hub"], before["suction"], fine.nodes["trunk_node2"]
    assert middle.height == (hub.height + suction.height) / 2
    assert middle.position == tuple(
        (a + b) / 2 for a, b in zip(hub.position, suction.position, strict=True)
    )
    assert (middle.pressure_min, middle.pressure_max) == (35e5, 80e5)
    assert fine.nodes["coast_node1"].geographic[1] > 52.36  # along its path, which bends north
    assert (
        gaslib("to-json", "fine/demo.net").find(id="planned_part1")["partialPipe"][0][
            "costCoefficient"
        ]["value"]
        == 2.5
    )
    entries = [r["id"] for r in records_of("fine/winter.scn") if r["kind"] == "pipe"]
    assert entries == [f"uplands_part{number}" for number in (1, 2, 3, 4)]


def test_a_pipe_of_just_that_length_stays_and_taken_ids_are_avoided():
    edit(NET, 'id="tap"', 'id="gathering_part1"')
    ids = [r.get("id") for r in gaslib("split-pipes", "--max-length", "28000 m", NET).records]
    assert {"works", "gathering_part1", "gathering_part1x", "gathering_part2"} <= set(ids)
    assert len(ids) == len(set(ids))


@pytest.mark.usefixtures("official")
def test_a_state_carries_back(fine):
    state = {each["id"]: each for each in gaslib_cli.solve(fine, "winter").state}
    original = gaslib_cli.load("demo")
    joined = [
        state.get(name) or state[f"{name}_part1"] | {"id": name}
        for name in (*original.nodes, *original.arcs)
    ]
    assert gaslib_cli.verify(original, "winter", joined, pressure_tol=0.1) == []
    assert gaslib_cli.verify(original, "winter", joined, pressure_tol=1e-5) != []


@pytest.mark.parametrize(
    ("length", "cause"),
    [
        ("5", "has no unit"),
        ("0km", "positive"),
        ("1mm", "is the unit right"),
        ("5bar", "not of length"),
    ],
)
def test_bad_lengths(length, cause):
    assert cause in gaslib("split-pipes", "--max-length", length, NET, code=2).err


def test_a_scenario_needs_its_net():
    assert "no net was given" in gaslib("split-pipes", "--max-length", "5km", WINTER, code=2).err


def test_python_gives_what_the_command_does():
    expected = gaslib("split-pipes", "--max-length", "5km", NET).records
    assert list(gaslib_cli.split_pipes(records_of(NET), 5000)) == expected
