"""Successive linear programming: a heuristic that finds most states quickly, and proves nothing.

Each nonlinear law is replaced by its tangent at the current point, with a slack that costs much.
With the switches fixed, repeating that is Newton's method within bounds. With the switches free,
one such program suggests a setting.
"""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._physics.devices.machines import DIAGRAM_TOLERANCE
from ..condensing import Point
from ..deadline import Deadline
from .highs import WarmProgram, optimise
from .program import Array, Program, ProgramBuilder
from .system import FACTOR_KEY, System
from .tangents import (
    BAR_PER_SHARE,
    SeriesLimits,
    arguments_of,
    diagram_excesses,
    machine_tangents,
    tangent_of,
)

# Local search over the switches: change one at a time, and keep each change that lowers the cost.
#
# It is many times faster than a mixed-integer program, as one linear program stays warm throughout.
# A change whose reduced cost is not negative cannot help, and is not tried.

_PASSES = 3


def best_flips(system: System, linear: Program, values: Array, deadline: Deadline) -> Array | None:
    """The solution for a setting that is better than that of `values`, if there is one."""
    choices = [system.substitution.source[choice] for choice in system.choices]
    if not choices:
        return None
    program = WarmProgram(system.substitution.apply(linear))
    binaries = np.concatenate(choices)
    setting = np.zeros(binaries.max() + 1)
    setting[binaries] = np.round(values[np.concatenate(system.choices)])

    def solve(setting: Array, cutoff: float, free: Array = ()) -> float:
        low, high = setting.copy(), setting.copy()
        low[list(free)] = 0
        high[list(free)] = 1
        return program.solve(binaries, low[binaries], high[binaries], cutoff)

    best = solve(setting, np.inf)
    solution = None
    if best == np.inf:
        return None
    reduced = program.reduced_costs()
    for _ in range(_PASSES):
        before = best
        for index, choice in enumerate(choices):
            tied = [choices[other] for other in system.tied_choices.get(index, ())]
            for column in choice[setting[choice] == 0]:
                wanted = 0.98 * best - 1
                estimate = best + reduced[column] - reduced[choice] @ setting[choice]
                if wanted < 0 or deadline.has_passed or (not tied and estimate > wanted):
                    continue
                trial = setting.copy()
                trial[choice] = choice == column
                if tied:  # the switches of a decision follow it
                    if solve(trial, wanted, np.concatenate(tied)) > wanted:
                        continue
                    fractions = program.values()
                    for arc_choice in tied:
                        trial[arc_choice] = (
                            arc_choice
                            == arc_choice[
                                np.argmax(fractions[arc_choice] + 1e-3 * setting[arc_choice])
                            ]
                        )
                if (cost := solve(trial, wanted)) <= wanted:
                    best = cost
                    setting = trial
                    solution = program.values()
                    reduced = program.reduced_costs()
        if best == before:
            break
    return None if solution is None else system.substitution.expand(solution)


# Successive linear programming: a heuristic that finds most states quickly, and proves nothing.

#: In bar. Both are far below verify's tolerance.
_CONVERGED, _CLOSE_ENOUGH = 2e-6, 2e-4
#: For each bar by which a law is violated, and by which a point moves.
SLACK_COST, _MOVE_COST = 1e3, 1e-2
_MOST_STEPS = 25
#: With a cost, the steps may swing between two corners. So after these steps, moving costs more.
_FREE_STEPS, _MOST_DAMPING = 8, 10_000
#: In bar. An inequality joins the programs once a point comes this near to it.
_NEAR = 2.0
#: A machine may use most of verify's tolerance, but only where nothing else helps.
_DIAGRAM_ALLOWANCE = 0.9 * DIAGRAM_TOLERANCE * BAR_PER_SHARE
_ROUGHLY = {
    "mip_abs_gap": 10.0,
    "mip_rel_gap": 0.3,
    "mip_max_nodes": 30,
    "mip_allow_cut_separation_at_nodes": False,
}
_ANY_SOLUTION = _ROUGHLY | {"mip_max_nodes": 1000, "mip_max_improving_sols": 1}


class Iterate(NamedTuple):
    values: Array
    #: The sum of what the linearised laws are missed by, in bar.
    slack: float
    #: The most that a law itself is missed by, in bar.
    error: float

    @property
    def is_converged(self) -> bool:
        return self.error < _CLOSE_ENOUGH

    @property
    def is_exact(self) -> bool:
        return self.slack < math.inf and self.error < _CONVERGED


class Linearisation:
    def __init__(self, system: System, soft_laws: Mapping[str, float] | None = None) -> None:
        """`soft_laws` may be violated, at a cost that is this share of the usual one."""
        self._system = system
        self._soft_laws = soft_laws or {}
        squares = [(x, y, weight, is_root) for x, y, _, weight, is_root, _ in system.squares]
        x, y, self._weight, is_root = np.array(squares).reshape(-1, 4).T
        terms = [(n, *term) for n, each in enumerate(system.squares) for term in each.curve.terms]
        owners, self._shifts, _, self._c = np.array(terms).reshape(-1, 4).T
        #: For each term of any curve, the index of its square.
        self._owners = owners.astype(int)
        self.series_limits = SeriesLimits(system, self._soft_laws)
        self._x = x.astype(int)
        self._y = y.astype(int)
        self._is_root = is_root > 0
        self._size = len(system.ranges)
        widest = np.maximum(-system.inner.low, system.inner.high)[self._x]
        self._typical_flow = np.minimum(widest / 4, min(system.problem.total_flow, 1e6) / 10 or 1.0)
        #: The indices of the inequalities that some point has come near to.
        self._watched: dict[int, None] = {}

    def start(self, program: Program, known: Point | None = None) -> Array:
        """A point within the bounds: the known one, or else high pressures and little flow."""
        system = self._system
        low, high = program.low[: self._size], program.high[: self._size]
        values = np.clip(0.0, low, high)
        squared = np.union1d(self._y[self._is_root], list(system.squared.values())).astype(int)
        values[squared] = (0.3 * np.sqrt(low[squared].clip(0)) + 0.7 * np.sqrt(high[squared])) ** 2
        if known:
            values = np.array(
                [known.get(*pair) for pair in zip(system.columns, values, strict=True)]
            )
        # A point of other modes may lack the plain pressures that these need.
        values[self._x[self._is_root]] = np.sqrt(values[self._y[self._is_root]].clip(0))
        for choice in system.choices:
            values[choice] = np.arange(len(choice)) == np.argmax(values[choice])
        return np.clip(values, low, high)

    def converge(
        self,
        program: Program,
        values: Array,
        deadline: Deadline,
        *,
        is_cold: bool = False,
        with_diagrams: bool = False,
        give_up: float = math.inf,
    ) -> Iterate | None:
        """Newton's method with the switches as they are. It stops once the slack stops falling.

        It also stops at a slack above `give_up`. None means that the switches allow no flows.
        """
        fixed = program.with_integers_fixed(values)
        least_flow = self._typical_flow * (1 if is_cold else 0.02)
        best = None
        stalls = 0
        basis = None
        shape = None
        for number in range(_MOST_STEPS):
            damping = min(3 ** max(number - _FREE_STEPS, 0), _MOST_DAMPING)
            linear = self.linearised(
                fixed, values, least_flow, damping=damping, with_diagrams=with_diagrams
            )
            if linear.matrix.shape != shape:
                basis = None
                shape = linear.matrix.shape
            solution, _, basis = optimise(linear, self._system.substitution, deadline, basis)
            if solution is None:
                break
            step = self._iterate(program, linear, solution, with_diagrams)
            if step.error < _CONVERGED:
                return step
            moved = np.abs(step.values[self._x] - values[self._x])[~self._is_root].max(initial=0)
            is_stalled = best is not None and step.slack > max(0.8 * best.slack, _CONVERGED)
            stalls = stalls + 1 if is_stalled else 0
            best = step
            values = step.values
            if stalls >= 2 or step.slack > give_up:
                break
            least_flow = np.maximum(np.minimum(least_flow, moved) / 5, 1e-4)
        return best

    def choose_switches(
        self, program: Program, values: Array, deadline: Deadline, *, is_cold: bool = False
    ) -> Iterate | None:
        """A setting that suits the laws as they are near `values`, and the program's cost."""
        least_flow = self._typical_flow * (1 if is_cold else 0.05)
        linear = self.linearised(program, values, least_flow, damping=0)
        for options in (_ROUGHLY, _ANY_SOLUTION):
            result = optimise(linear, self._system.substitution, deadline, **options)
            if result.values is not None:
                return self._iterate(program, linear, result.values, False)
            if result.is_infeasible:
                break
        return None

    def flip_switches(self, program: Program, values: Array, deadline: Deadline) -> Array | None:
        """A faster `choose_switches`, which looks only near the setting of `values`."""
        linear = self.linearised(program, values, self._typical_flow * 0.02, damping=0)
        solution = best_flips(self._system, linear, values, deadline)
        return None if solution is None else solution[: len(program.low)]

    def nearest(
        self, program: Program, values: Array, deadline: Deadline, *, with_diagrams: bool
    ) -> Array | None:
        """The solution of a linear program that violates the laws least, near `values`."""
        linear = self.linearised(
            program, values, self._typical_flow * 0.005, damping=0, with_diagrams=with_diagrams
        )
        return optimise(linear, self._system.substitution, deadline).values

    def linearised(
        self,
        program: Program,
        values: Array,
        least_flow: Array,
        *,
        damping: float = 1,
        with_diagrams: bool = False,
    ) -> Program:
        """Q|Q| has no slope at 0, so smaller flows get the slope at `least_flow`.

        Moving costs a little, times `damping`, so that the solution stays near the point.
        """
        x = self._x
        y = self._y
        builder = ProgramBuilder(program)
        point = np.where(self._is_root, np.sqrt(np.abs(values[y])), values[x])
        least_flow = np.where(self._is_root, 1e-3, least_flow)
        sizes = np.maximum(np.abs(point[self._owners] - self._shifts), least_flow[self._owners])
        slope = np.bincount(self._owners, 2 * self._c * sizes, len(x))
        over, under = (builder.slacks(SLACK_COST * self._weight) for _ in range(2))
        level = self._curves(point) - slope * point
        builder.rows([(y, 1), (x, -slope), (over, -1), (under, 1)], level, level)
        if damping:
            costs = damping * _MOVE_COST * self._weight * slope + 1e-6
            up, down = builder.slacks(costs), builder.slacks(costs)
            builder.rows([(x, 1), (up, -1), (down, 1)], point, point)
            if (factor := self._system.columns.get(FACTOR_KEY)) is not None:
                # Where no pipe carries its flow, nothing else holds it near the point.
                stay = {
                    factor: 1.0,
                    builder.column(cost=1e-6): -1.0,
                    builder.column(cost=1e-6): 1.0,
                }
                builder.row(stay, values[factor], values[factor])
        by_column = np.zeros(self._size)
        by_column[x] = least_flow
        self.series_limits.add_tangents(builder, values, by_column, SLACK_COST)
        numbers = values.tolist()
        self._excesses(numbers)
        for index in self._watched:
            inequality = self._system.nonlinear[index]
            arguments = arguments_of(inequality, numbers)
            tangent = tangent_of(inequality, arguments)
            slack = builder.column(cost=SLACK_COST * self._soft_laws.get(inequality.law, 1))
            level = tangent.level(dict(zip(inequality.columns, arguments, strict=True)))
            builder.row(tangent.terms | {slack: -1.0}, high=level)
        if with_diagrams:
            for machine in self._system.machines:
                if machine.compressor.diagram and machine.is_on(values):
                    for tangent in machine_tangents(
                        machine, values, partial(diagram_excesses, machine)
                    ):
                        allowed = builder.column(0, _DIAGRAM_ALLOWANCE, SLACK_COST / 20)
                        terms = tangent.terms | {
                            allowed: -1.0,
                            builder.column(cost=SLACK_COST): -1.0,
                        }
                        builder.row(terms, high=tangent.level(values))
        return builder.program()

    def _curves(self, x: Array) -> Array:
        shifted = x[self._owners] - self._shifts
        return np.bincount(self._owners, self._c * shifted * np.abs(shifted), len(x))

    def _errors(self, values: Array) -> Array:
        """Of each square, in bar."""
        return np.abs(values[self._y] - self._curves(values[self._x])) * self._weight

    def _excesses(self, values: list[float]) -> list[float]:
        """Those of the inequalities that must hold. All that are near are watched from now on."""
        excesses = []
        for index, inequality in enumerate(self._system.nonlinear):
            excess = inequality.at(arguments_of(inequality, values))
            if excess > -_NEAR:
                self._watched[index] = None
                if inequality.law not in self._soft_laws:
                    excesses.append(excess)
        return excesses

    def _iterate(
        self, base: Program, linear: Program, solution: Array, with_diagrams: bool
    ) -> Iterate:
        values = solution[: len(base.low)]
        first = len(base.low)
        errors = self._errors(values)
        excesses = self._excesses(values.tolist()) + self.series_limits.violations(values)
        if with_diagrams:
            for machine in self._system.machines:
                if machine.compressor.diagram and machine.is_on(values):
                    of_machine = diagram_excesses(machine, machine.load(values)).values()
                    excesses += (excess - _DIAGRAM_ALLOWANCE for excess in of_machine)
        excesses = [min(excess, 1e3) for excess in excesses if excess > 0]
        of_squares = (linear.cost * solution)[first : first + 2 * len(errors)].sum() / SLACK_COST
        return Iterate(values, of_squares + sum(excesses), max([errors.max(initial=0), *excesses]))
