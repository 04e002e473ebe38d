"""Nets that are built round a state are never called infeasible, by any method.

GASLIB_KNOWN_NETS sets how many nets each test takes, for a longer run.
"""

import math
import random

import numpy
import pytest

import gaslib_cli
from gaslib_cli._api.instance import infrastructure_of
from gaslib_cli._physics.problems.assumptions import Assumptions
from gaslib_cli._physics.problems.problem_builder import ProblemBuilder
from gaslib_cli._solvers.deadline import Deadline
from gaslib_cli._solvers.programs.highs import optimise
from gaslib_cli._solvers.programs.narrowing import tightened_by_optimisation
from gaslib_cli._solvers.programs.relaxation import Relaxation
from gaslib_cli._solvers.search import exact_methods, search

from grids import grid
from helpers import gaslib
from known_states import Known
from seeded import batches, count_mended
from solvers import scip_status

pytestmark = [
    pytest.mark.filterwarnings("ignore::gaslib_cli.GaslibWarning"),
    pytest.mark.usefixtures("official"),
]
LEVELS = ["envelope", "diagram"]


@batches(20, 300, size=50)
def test_verify_accepts_the_state_and_validate_proves_nothing(seeds):
    for seed in seeds:
        known = Known(seed)
        instance = gaslib_cli.load("known")
        for level in LEVELS:
            assert gaslib_cli.verify(instance, None, known.state, compressors=level) == [], seed
        findings = gaslib("validate", "--select", "routing", "known", code=None).records
        assert {f["code"] for f in findings} <= {"never-active", "impossible-decision"}, seed


@batches(20, 300, size=50)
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


@batches(20, 300, size=50)
def test_a_confirmed_remedy_mends_spoiled_bounds(seeds):
    assert count_mended(Known, seeds) > len(seeds) / 5


@batches(20, 100, size=50)
def test_no_proof_fires_even_if_every_state_is_overlooked(seeds, monkeypatch):
    """Mostly a heuristic finds a state first, and would hide an error in the relaxation."""
    monkeypatch.setattr(search.Search, "accepted", lambda *_: None)
    monkeypatch.setattr(exact_methods, "_REFINEMENTS", 4)
    for seed in seeds:
        Known(seed)
        instance = gaslib_cli.load("known")
        solution = gaslib_cli.solve(instance, compressors=LEVELS[seed % 2], time_limit=1e6)
        assert solution.status == "undecided", (seed, solution.reason)


def known_search(seed):
    known, instance = Known(seed), gaslib_cli.load("known")
    builder = ProblemBuilder(
        infrastructure_of(instance), Assumptions(LEVELS[seed % 2]), lambda _: None
    )
    return known, search.Search(builder.build(instance.scenario()))


def pipes_in(condensed, known):
    return [arc for arc in known.arcs if arc.kind == "pipe" and arc.name in condensed.arcs]


@batches(20, 300, size=50)
def test_bound_tightening_keeps_the_state(seeds):
    for seed in seeds:
        known, searching = known_search(seed)
        relaxed = Relaxation(searching.system).program(searching.system.outer)
        narrow = tightened_by_optimisation(searching.system, relaxed, Deadline(math.inf))
        excesses = [bounds.excess(known.p[name]) for name, bounds in narrow.pressures.items()]
        excesses += [narrow.arcs[a.name].flow.excess(a.flow) for a in pipes_in(narrow, known)]
        assert max(excesses) < 1e-6, seed


@batches(20, 150, size=50)
def test_no_refinement_of_the_relaxation_cuts_off_the_state(seeds):
    for seed in seeds:
        known, searching = known_search(seed)
        system, relaxation = searching.system, Relaxation(searching.system)
        state = {column: known.p[name] ** 2 for name, column in system.squared.items()}
        flows = {system.flows[arc.name]: arc.flow for arc in pipes_in(system.problem, known)}
        for factor in (1.002, 1.05, 0.7):  # points that violate friction and speed limits
            values = searching.values(None)
            values[list(state)] = list(state.values())
            values[list(flows)] = factor * numpy.array(list(flows.values()))
            relaxation.refine(values, 3)
        program = relaxation.program(system.outer)
        for column, value in (state | flows).items():
            program = program.with_row({column: 1.0}, value - 1e-5, value + 1e-5)
        result = optimise(program, system.substitution, Deadline(math.inf), presolve="off")
        assert result.values is not None, seed


@batches(20, 100, size=50)
def test_scip_finds_a_state_of_the_exported_model(seeds):
    for seed in seeds:
        Known(seed)
        assert scip_status("known", "--compressors", LEVELS[seed % 2]) == "feasible", seed


@batches(20, 300, size=50)
def test_simulate_finds_the_state_again(seeds):
    for seed in seeds:
        known = Known(seed)
        if known.ranged & known.gases.keys():
            continue  # a simulation may have another mean gas, by what the sources really supply
        result = gaslib_cli.simulate(gaslib_cli.load("known"), state=known.state)
        if result.status == "failed" and known.has_loss_beside_ratio:
            continue
        pressures = {r["id"]: r["pressure"]["value"] for r in result.state if "pressure" in r}
        assert pressures == pytest.approx(known.p, abs=1e-3), (seed, result.reason)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_no_large_mesh_on_hills_is_called_infeasible(seed):
    """Each has over 200 loops, a station that feeds it, and a regulator that it feeds."""
    grid(random.Random(seed), 16, hills=800, switches=seed % 3, is_fed=True, room=0.001)
    solution = gaslib_cli.solve(gaslib_cli.load("small"), time_limit=20, status_only=True)
    assert solution.status != "infeasible"
