"""The methods that end in a state or in a proof, if they have the time."""

import math
from collections.abc import Generator, Iterator
from itertools import chain, repeat

from ..deadline import Deadline
from ..programs.highs import least_cost, optimise
from ..programs.linearisation import Iterate
from ..programs.narrowing import tightened_by_optimisation
from ..programs.program import Array, Program
from ..programs.relaxation import Relaxation
from ..programs.scip import search_globally, search_without_presolve
from ..programs.system import FACTOR_KEY, MARGIN
from . import heuristics
from .search import Candidates, Search

RELAXATION, GLOBAL_SOLVER = "relaxation", "global solver"
_TIGHTENINGS, _REFINEMENTS, _SPLITS_AT_ONCE = 4, 200, 6
#: In bar. With less slack than this, a better setting is more likely than a proof. After each
#: round of tightening, it takes four times less.
_PROMISING = 3.0
#: In bar, how near to a limit counts as at it; and the refinements before more nodes come back.
_AT_LIMIT, _PATIENCE = 0.05, 4
_NO_HEURISTICS = {"mip_heuristic_effort": 0.0, "mip_heuristic_run_rens": False}
_FOR_A_BOUND = _NO_HEURISTICS | {"mip_rel_gap": 1e-4}
#: A program with fewer rows is solved once more, without presolve, before it counts as a proof.
_SMALL_PROGRAM = 300


class Infeasible(Exception):
    """The argument names the method that proved it."""


def by_relaxation(search: Search, deadline: Deadline) -> Candidates:
    """The relaxation knows no limits within a series. So the nodes that matter come back."""
    kept = _nodes_at_limits(search, search.values(search.closest))
    patience = _PATIENCE
    while not deadline.has_passed:
        search.condense(kept)
        yield from _tighten(search, deadline)
        missing = yield from _refine(search, deadline, patience)
        if not missing:
            return
        kept = kept | missing
        patience = 2 * patience


def by_global_solver(search: Search, deadline: Deadline) -> Candidates:
    if deadline.has_passed:
        return
    search.keep_all_nodes()
    yield from _tighten(search, deadline)
    for program, margin in ((search.outer, MARGIN), (search.inner, 0)):
        values, is_infeasible, _ = search_globally(search.system, program, deadline, margin)
        if is_infeasible:  # SCIP's presolve loses states of nets with very tight bounds
            repeated = search_without_presolve(search.system, program, deadline, margin)
            values = repeated.values
            is_infeasible = repeated.is_infeasible or (values is None and not margin)
        if is_infeasible and margin:
            _prove(search, GLOBAL_SOLVER)
        elif is_infeasible:
            search.doubt = search.doubt or (
                f"it misses its bounds by less than {2 * MARGIN:g} bar or 1000 m3/h, which "
                "is too little for a proof"
            )
        if values is None:
            return
        yield search.converge(values, deadline)
        yield Iterate(values, math.inf, 0)


def factor_bounds(search: Search, deadline: Deadline) -> Iterator[tuple[float, Iterate | None]]:
    """Falling upper bounds on the factor, from the relaxation. Each may come with a point.

    A bound of minus infinity says that there is no state. Raises Contradiction.
    """
    search.condense(_nodes_at_limits(search, search.values(search.closest)))
    for rounds in chain([2 * _TIGHTENINGS], repeat(_TIGHTENINGS, _REFINEMENTS)):
        for _ in range(rounds):
            relaxed = _relaxation(search).program(search.outer)
            narrow = tightened_by_optimisation(search.system, relaxed, deadline)
            if narrow is None or search.doubt or deadline.has_passed:
                if not (narrow or search.doubt) and len(relaxed.row_low) >= _SMALL_PROGRAM:
                    yield -math.inf, None
                return
            search.tighten(narrow)
        relaxation = _relaxation(search)
        size = len(search.inner.low)
        cost = {search.system.columns[FACTOR_KEY]: -1.0}
        for _ in range(_PATIENCE):
            program = relaxation.program(search.outer).with_cost(cost)
            least, solution = least_cost(
                program, search.system.substitution, deadline.share(0.6), **_FOR_A_BOUND
            )
            yield -least, None if solution is None else search.converge(solution[:size], deadline)
            if solution is None or not relaxation.refine(solution, 2 * _SPLITS_AT_ONCE):
                break


def _prove(search: Search, method: str) -> None:
    if not search.doubt:
        raise Infeasible(method)


def _nodes_at_limits(search: Search, values: Array) -> set[str]:
    nodes = search.linearisation.series_limits.nodes_at_limits(values, _AT_LIMIT)
    return nodes - search.system.squared.keys()


def _relaxation(search: Search) -> Relaxation:
    relaxation = Relaxation(search.system)
    if search.closest:
        values = search.values(search.closest)
        relaxation.add_tangents(values)
        relaxation.refine_diagrams(values)
    return relaxation


def _tighten(search: Search, deadline: Deadline) -> Candidates:
    """Narrower bounds also make the heuristics better, so they get further tries meanwhile."""
    for number in range(_TIGHTENINGS):
        if search.least_slack < _PROMISING / 4**number or number == _TIGHTENINGS - 1:
            priced = heuristics.priced(search, with_stations=False)
            start = None if number == 1 else search.closest  # one try gets away from a poor start
            yield from heuristics.choose(search, priced, start, deadline)
        if deadline.has_passed:
            return
        relaxed = _relaxation(search).program(search.outer)
        narrow = tightened_by_optimisation(search.system, relaxed, deadline)
        if narrow is None:
            if len(relaxed.row_low) >= _SMALL_PROGRAM:  # a small one is proved once more
                _prove(search, RELAXATION)
            return
        search.tighten(narrow)


def _refine(
    search: Search, deadline: Deadline, patience: int
) -> Generator[Iterate | None, None, set[str]]:
    """Each solution of the relaxation suggests a setting, and shows where to refine it.

    If limits within a series were in the way, it gives their nodes after `patience` rounds.
    """
    relaxation = _relaxation(search)
    size = len(search.inner.low)
    missing = set[str]()
    for rounds in range(1, _REFINEMENTS + 1):
        program = relaxation.program(search.outer)
        solution = _solve_relaxation(search, program, deadline)
        if solution is None:
            return set()
        step = search.converge(solution[:size], deadline)
        yield step
        # The solver stops at any vertex. The one nearest to the laws shows what matters.
        fixed = program.with_integers_fixed(solution)
        point = step.values if step else solution
        for _ in range(2):
            nearest = search.linearisation.nearest(
                fixed, point, deadline, with_diagrams=search.with_diagrams
            )
            point = solution if nearest is None else nearest
        missing |= _nodes_at_limits(search, point)
        if not relaxation.refine(point, _SPLITS_AT_ONCE):
            yield search.converge(point[:size], deadline)
            break
        if missing and rounds >= patience:
            break
    return missing


def _solve_relaxation(search: Search, program: Program, deadline: Deadline) -> Array | None:
    substitution = search.system.substitution
    result = optimise(program, substitution, deadline, **_NO_HEURISTICS)
    if result.is_infeasible and len(program.row_low) < _SMALL_PROGRAM:
        result = optimise(program, substitution, deadline, presolve="off", **_NO_HEURISTICS)
    if result.is_infeasible:
        _prove(search, RELAXATION)
    return result.values
