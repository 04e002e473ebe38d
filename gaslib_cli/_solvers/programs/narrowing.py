"""Gives a problem the narrow, finite bounds that solvers need.

Propagation comes first. Where that is not enough, optimisation-based bound tightening (OBBT)
minimises and maximises single columns over the linear relaxation.

Invariant: if the problem has a state, it has one within these bounds.
"""

from collections.abc import Container
from typing import NamedTuple

import numpy as np

from ..._physics.algebra.linear import Range
from ..._physics.gases.gas import HIGHEST_PRESSURE
from ..._physics.problems.problem import Problem
from ..._physics.problems.propagation import Contradiction, propagate, with_useful_flow_bounds
from ..condensing import Condensed
from ..deadline import Deadline
from ..enclosing import Enclosure
from .highs import column_ranges
from .program import Program
from .system import FACTOR_KEY, MARGIN, System

#: Beside a larger flow, the margin would be lost in the rounding errors of a solver.
LARGEST_FLOW = 1e7
_LARGEST_PRESSURE = 2 * HIGHEST_PRESSURE
#: Each round tightens one column for every so many squares, but within these numbers.
_SQUARES_PER_COLUMN, _COLUMNS = 8, (20, 60)


class Narrowed(NamedTuple):
    problem: Problem
    #: If a bound had to be cut off without a reason, no proof counts, and this says why.
    doubt: str | None = None


def condensed_for_proofs(problem: Problem, kept: Container[str] = ()) -> Condensed:
    """With all limits on pressure wider by the margin. Its laws must be fixed."""
    return Condensed(problem, problem.with_wider_pressures(MARGIN).pressures, MARGIN, kept)


def propagated_for_proofs(problem: Problem) -> None:
    """Raises Contradiction if propagation shows that there is no state, in either physics."""
    if problem.has_fixed_laws:
        narrowed(condensed_for_proofs(problem).problem)
    else:
        wide = Enclosure(problem, MARGIN).narrowed()
        narrowed(Condensed(wide, wide.pressures, MARGIN).problem)


def narrowed(problem: Problem, *, with_probing: bool = True) -> Narrowed:
    """The pressures of the problem must have their margin already. Raises Contradiction."""
    narrow = with_useful_flow_bounds(
        propagate(problem, MARGIN, with_probing=with_probing, is_widened=True)
    )
    flows = [name for name, model in narrow.arcs.items() if model.flow.largest > LARGEST_FLOW]
    pressures = [
        name for name, bounds in narrow.pressures.items() if bounds.high > _LARGEST_PRESSURE
    ]
    if not flows and not pressures:
        return Narrowed(narrow)
    arcs = dict(narrow.arcs)
    for name in flows:
        most = max(LARGEST_FLOW / 100, 2 * arcs[name].flow.smallest)
        arcs[name] = arcs[name]._replace(flow=arcs[name].flow & (-most, most))
    capped = {name: bounds & (0, _LARGEST_PRESSURE) for name, bounds in narrow.pressures.items()}
    narrow = narrow._replace(arcs=arcs, pressures=capped)
    quantity = f"flow of {flows[0]}" if flows else f"pressure of {pressures[0]}"
    doubt = (
        f"nothing limits the {quantity}, so the numbers are too ill-conditioned for a proof; "
        "give it a bound of a realistic size"
    )
    try:
        return Narrowed(with_useful_flow_bounds(propagate(narrow, 0)), doubt)
    except Contradiction:
        return Narrowed(narrow, doubt)


def tightened_by_optimisation(
    system: System, relaxed: Program, deadline: Deadline
) -> Problem | None:
    """The system's problem with narrower bounds, or None if the relaxation has no solution."""
    program = system.substitution.apply(relaxed)
    places = _worth_tightening(system, program)
    found = column_ranges(program, places, deadline)
    if found is None:
        return None
    low, high = program.low.copy(), program.high.copy()
    room = MARGIN + 1e-5 * (high[places] - low[places])
    low[places] = found[0] - room
    high[places] = found[1] + room
    _, source, scale, offset = system.substitution

    def range_of(column: int) -> Range:
        if not scale[column]:
            return system.ranges[column]
        ends = (float(scale[column] * end[source[column]] + offset[column]) for end in (low, high))
        return system.ranges[column] & Range(*sorted(ends))

    problem = system.problem
    arcs = {n: arc._replace(flow=range_of(system.flows[n])) for n, arc in problem.arcs.items()}
    pressures = {}
    for name, column in system.squared.items():
        squares = range_of(column)
        pressures[name] = problem.pressures[name] & (squares.low**0.5, max(squares.high, 0) ** 0.5)
    problem = problem._replace(arcs=arcs, pressures=pressures)
    if problem.factor:
        factor = problem.factor._replace(range=range_of(system.columns[FACTOR_KEY]))
        problem = problem._replace(factor=factor)
    try:
        return propagate(problem, MARGIN, is_widened=True)
    except Contradiction:
        return None


def _worth_tightening(system: System, program: Program) -> list[int]:
    """The kept columns over whose ranges the relaxation is furthest from the laws."""
    _, source, scale, _ = system.substitution
    widths = program.high - program.low
    gaps = dict[int, float]()
    for x, y, curve, weight, is_root, _ in system.squares:
        place = int(source[y if is_root else x])
        gaps[place] = gaps.get(place, 0) + weight * curve.c * (scale[x] * widths[source[x]]) ** 2
    count = int(np.clip(len(gaps) // _SQUARES_PER_COLUMN, *_COLUMNS))
    largest = sorted(gaps, key=gaps.__getitem__, reverse=True)[:count]
    return [place for place in largest if gaps[place] > 0.05 and np.isfinite(widths[place])]
