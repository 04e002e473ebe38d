"""Nets that are built round a state are never called infeasible, by any method.

GASLIB_KNOWN_NETS sets how many nets each test takes, for a longer run.
"""

import os

import pytest

import gaslib_cli
from gaslib_cli._solving import search

from helpers import gaslib
from known_states import Known
from solvers import scip_status

pytestmark = pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")
LEVELS = ["envelope", "diagram"]


def batches(count):
    count = int(os.environ.get("GASLIB_KNOWN_NETS", count))
    seeds = [range(start, min(start + 50, count)) for start in range(0, count, 50)]
    return pytest.mark.parametrize("seeds", seeds, ids=str)


@batches(300)
def test_verify_accepts_the_state_and_validate_proves_nothing(seeds):
    for seed in seeds:
        known = Known(seed)
        instance = gaslib_cli.load("known")
        for level in LEVELS:
            assert gaslib_cli.verify(instance, None, known.state, compressors=level) == [], seed
        findings = gaslib("validate", "--select", "routing", "known", code=None).records
        assert {f["code"] for f in findings} <= {"never-active", "impossible-decision"}, seed


@batches(300)
def test_solve_finds_a_state_that_obeys_the_pipe_law(seeds):
    undecided = []
    for seed in seeds:
        known = Known(seed)
        instance = gaslib_cli.load("known")
        solution = gaslib_cli.solve(instance, compressors=LEVELS[seed % 2], time_limit=1e6)
        assert solution.status != "infeasible", (seed, solution.reason)
        if solution.status == "undecided":
            undecided.append(seed)
        else:
            assert known.worst_pipe_residual(solution.state) < 1e-3, seed
    assert undecided == []


@batches(150)
def test_no_proof_fires_even_if_every_state_is_overlooked(seeds, monkeypatch):
    """Mostly a heuristic finds a state first, and would hide an error in the relaxation."""
    monkeypatch.setattr(search.Search, "accepted", lambda *_: None)
    monkeypatch.setattr(search, "_REFINEMENTS", 4)
    for seed in seeds:
        Known(seed)
        instance = gaslib_cli.load("known")
        solution = gaslib_cli.solve(instance, compressors=LEVELS[seed % 2], time_limit=1e6)
        assert solution.status == "undecided", (seed, solution.reason)


@batches(150)
def test_scip_finds_a_state_of_the_exported_model(seeds):
    for seed in seeds:
        Known(seed)
        assert scip_status("known", "--compressors", LEVELS[seed % 2]) == "feasible", seed


@batches(300)
def test_simulate_finds_the_state_again(seeds):
    for seed in seeds:
        known = Known(seed)
        result = gaslib_cli.simulate(gaslib_cli.load("known"), state=known.state)
        if result.status == "failed" and known.has_loss_beside_ratio:
            continue
        pressures = {r["id"]: r["pressure"]["value"] for r in result.state if "pressure" in r}
        assert pressures == pytest.approx(known.p, abs=1e-3), (seed, result.reason)
