"""Nets that are built round a state of the detailed physics are never called infeasible.

GASLIB_KNOWN_NETS sets how many nets each test takes, for a longer run.
"""

import pytest
from known_detailed_states import KnownDetailed

import gaslib_cli
from gaslib_cli._solvers.search import exact_methods, search

from detailed_oracle import KnownBlend
from helpers import gaslib
from seeded import batches, count_mended

pytestmark = pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning")


def with_all_arcs(seed):
    KnownDetailed(seed)
    return gaslib_cli.load("known")


def with_millibars(seed):
    KnownBlend(seed)
    return gaslib_cli.load("small")


@batches(15, 200, size=50)
def test_verify_accepts_the_state_and_validate_proves_nothing(seeds):
    for seed in seeds:
        known = KnownDetailed(seed)
        instance = gaslib_cli.load("known")
        assert gaslib_cli.verify(instance, None, known.state, physics="detailed") == [], seed
        findings = gaslib("validate", "--select", "routing", "known", code=None).records
        assert {f["code"] for f in findings} <= {"never-active", "impossible-decision"}, seed


@batches(10, 120, size=50)
def test_solve_finds_a_state(seeds):
    statuses = {
        seed: gaslib_cli.solve(with_all_arcs(seed), time_limit=1e6).status for seed in seeds
    }
    assert "infeasible" not in statuses.values(), statuses
    assert list(statuses.values()).count("undecided") <= 0.1 * len(seeds), statuses


@batches(4, 60, size=50)
@pytest.mark.parametrize("build", [with_all_arcs, with_millibars])
def test_no_proof_fires_even_if_every_state_is_overlooked(build, seeds, monkeypatch):
    """Mostly a heuristic finds a state first, and would hide an error in the enclosing laws."""
    monkeypatch.setattr(search.Search, "accepted", lambda *_: None)
    monkeypatch.setattr(search.Found, "checked", lambda *_, **__: None)
    monkeypatch.setattr(exact_methods, "_REFINEMENTS", 4)
    for seed in seeds:
        # SCIP hangs on one of these nets. To run out of time is no proof, so it passes too.
        solution = gaslib_cli.solve(build(seed), time_limit=20, status_only=True)
        assert solution.status != "infeasible", (seed, solution.reason)


@batches(6, 65, size=50)
def test_a_confirmed_remedy_mends_spoiled_bounds(seeds):
    assert count_mended(KnownDetailed, seeds) > len(seeds) / 6
