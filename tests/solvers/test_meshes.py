"""Meshes are decided by their monotonicity. `grids` builds them round a known state."""

import random
from dataclasses import dataclass

import pytest

import gaslib_cli
from gaslib_cli._physics.laws.friction import PipeFriction

from grids import grid
from helpers import gaslib

pytestmark = [
    pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning"),
    pytest.mark.usefixtures("official"),
]


def solved(**options):
    return gaslib_cli.solve(gaslib_cli.load("small"), **options)


@pytest.mark.parametrize("is_fed", [False, True])
@pytest.mark.parametrize("hills", [0, 800])
def test_a_mesh_on_either_side_of_feasible(hills, is_fed):
    known = grid(random.Random(hills), 12, hills=hills, is_fed=is_fed, room=0.001)
    solution = solved()
    assert solution.status == "feasible"
    found = {each["id"]: each["pressure"]["value"] for each in solution.state if "pressure" in each}
    assert {name: found[name] for name in known.pressures} == pytest.approx(
        known.pressures, abs=0.01
    )

    grid(random.Random(hills), 12, hills=hills, is_fed=is_fed, room=0, short=0.1)
    verdict = gaslib("solve", "small", code=1)
    record = verdict.records[0]
    assert (record["status"], record["proof"]) == ("infeasible", "monotonicity")
    assert [each["id"] for each in record["cause"]] == [known.highest, known.lowest]
    assert "That is 0.1 bar less" in record["reason"]
    gaslib("solve", stdin=gaslib("relax", "small", "-", stdin=verdict.data).data)


@pytest.mark.parametrize("seed", range(4))
def test_switches_within_a_mesh_never_give_a_false_proof(seed):
    grid(random.Random(seed), 6, hills=500, switches=3, is_fed=seed % 2 == 1, room=0.001)
    assert solved(status_only=True).status == "feasible"


@pytest.mark.parametrize("hills", [0, 600])
def test_the_largest_factor_is_the_known_one(hills):
    grid(random.Random(2), 6, hills=hills, room=0)
    objective = solved(maximize="factor").verdict["objective"]
    assert objective["optimal"]
    assert 0.999 < objective["value"] <= 1.0001 and objective["bound"] >= 1


def test_an_outage_is_decided_too():
    grid(random.Random(3), 12, room=0)
    assert solved(settings={"a0": "closed"}, status_only=True).verdict["proof"] == "monotonicity"


def test_a_speed_limit_within_a_mesh():
    grid(random.Random(3), 12, hills=300)
    assert solved(speed_limit=1.5, status_only=True).status == "infeasible"


def test_only_a_law_that_says_so_counts_as_monotone(monkeypatch):
    @dataclass(frozen=True)
    class Other(PipeFriction):
        def residual(self, squared_from, squared_to, flow):
            return super().residual(squared_from, squared_to, flow)

    assert PipeFriction.is_monotone and not Other.is_monotone
    monkeypatch.setattr(PipeFriction, "is_monotone", False)
    grid(random.Random(1), 3, room=0, short=0.1)
    assert solved(status_only=True).verdict["proof"] not in (None, "monotonicity")
