"""Successive linearisation: a heuristic, which finds most states quickly and proves nothing."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._physics.switching import Key
from .highs import Array, Program, optimise
from .system import System

#: In bar. It is far below verify's tolerance.
_CONVERGED, _CLOSE_ENOUGH = 2e-6, 2e-4
#: What it costs to pass a limit that may give way, as a share of the cost of breaking a law.
GIVING_WAY = 0.02
SLACK_COST, _MOVE_COST = 1e3, 1e-2
_MOST_STEPS = 25
_ROUGHLY = {"mip_abs_gap": 10.0, "mip_rel_gap": 0.3, "mip_max_nodes": 30}


class Guess(NamedTuple):
    """What served one scenario, in terms that hold for the others of its net."""

    setting: frozenset[Key]
    point: Mapping[Key, float]


class Step(NamedTuple):
    values: Array
    #: The sum of what the linearised laws miss by, in bar.
    slack: float
    #: The most that a law itself misses by.
    error: float

    @property
    def is_converged(self) -> bool:
        return self.error < _CLOSE_ENOUGH


class Linearisation:
    def __init__(
        self, system: System, program: Program, deadline: float, *, is_elastic: bool = False
    ) -> None:
        """If it `is_elastic`, the limits on speed may be passed."""
        self._system, self._deadline, self._is_elastic = system, deadline, is_elastic
        squares, limits = system.squares, system.limits
        self._x, self._y = (np.array([s[i] for s in squares], dtype=int) for i in (1, 2))
        self._c, self._weight = (np.array([s[i] for s in squares], dtype=float) for i in (3, 4))
        self._is_pressure = np.array([square.is_pressure for square in squares], dtype=bool)
        self._flows, self._pressures = (
            np.array([limit[i] for limit in limits], dtype=int) for i in (0, 1)
        )
        self._volumes = np.array([limit.volume for limit in limits], dtype=float).reshape(-1, 2)
        self.binaries = np.array(list(system.binaries.values()), dtype=int)
        self._program = program
        choices: dict[tuple[str, str], list[int]] = {}
        for key, column in system.binaries.items():
            choices.setdefault(key[:2], []).append(column)
        self._choices = list(choices.values())
        self._size = len(program.low)
        self._typical_flow = min(system.problem.total_flow, 1e6) / 20 or 1.0

    def start(self, guess: Guess | None = None) -> Array:
        """A point within the ranges: that of the guess, else high pressures and little flow."""
        low, high = self._program.low, self._program.high
        values = np.clip(0, low, high)
        squared = np.union1d(self._y[self._is_pressure], self._pressures)
        values[squared] = (0.3 * np.sqrt(low[squared]) + 0.7 * np.sqrt(high[squared])) ** 2
        for square in self._system.squares if guess else ():
            column = square.y if square.is_pressure else square.x
            values[column] = guess.point.get(square.key, values[column]) if guess else 0
        for key, column in self._system.binaries.items():
            values[column] = bool(guess and key in guess.setting)
        for own in self._choices:
            if values[own].sum() != 1:  # what the guess has is not possible here
                values[own] = np.arange(len(own)) == min(1, len(own) - 1)
        return np.clip(values, low, high)

    def guess(self, values: Array) -> Guess:
        system = self._system
        setting = {key for key, column in system.binaries.items() if values[column] > 0.5}
        for name, link in system.problem.links.items():
            if link.is_switched and not link.modes[1:]:
                setting.add(("mode", name, link.modes[0].label))
        point = {s.key: float(values[s.y if s.is_pressure else s.x]) for s in system.squares}
        return Guess(frozenset(setting), point)

    def _point(self, values: Array) -> Array:
        return np.where(self._is_pressure, np.sqrt(np.abs(values[self._y])), values[self._x])

    def _linearised(
        self, program: Program, values: Array, blur: float, *, is_damped: bool
    ) -> Program:
        """Flows of less than `blur` get its slope, as at no flow a tangent has no resistance."""
        x, y, count = self._x, self._y, len(self._x)
        point = self._point(values)
        slope = 2 * self._c * np.maximum(np.abs(point), np.where(self._is_pressure, 1e-3, blur))
        first = len(program.low)
        over, under, up, down = (first + count * part + np.arange(count) for part in range(4))
        program = program.with_columns(np.tile(SLACK_COST * self._weight, 2))
        level = self._c * point * np.abs(point) - slope * point
        program = program.with_rows([(y, 1), (x, -slope), (over, -1), (under, 1)], level, level)
        if is_damped:
            program = program.with_columns(np.tile(_MOVE_COST * self._weight * slope + 1e-6, 2))
            program = program.with_rows([(x, 1), (up, -1), (down, 1)], point, point)
        return self._with_limits(program, values)

    def _capacity(self, squared: Array) -> Array:
        """The flow that takes up 1 m3/s."""
        return 1 / self._system.problem.gas.volume(1, np.sqrt(np.maximum(squared, 1e-6)))

    def _with_limits(self, program: Program, values: Array) -> Program:
        squared = np.maximum(values[self._pressures], 1e-2)
        capacity = self._capacity(squared)
        slope = (self._capacity(squared * 1.0001) - capacity) / (squared * 0.0001)
        for volumes, sign in ((self._volumes[:, 1], 1), (self._volumes[:, 0], -1)):
            ends = self._program.high if sign > 0 else self._program.low
            some = np.isfinite(volumes) & ((sign * ends[self._flows] > 0) | (sign * volumes < 0))
            volumes, over = volumes[some], len(program.low) + np.arange(some.sum())
            terms = [
                (self._flows[some], sign),
                (self._pressures[some], -sign * volumes * slope[some]),
                (over, -1),
            ]
            most = sign * volumes * (capacity - slope * squared)[some]
            cost = (
                SLACK_COST
                * np.sqrt(squared[some])
                / np.maximum(np.abs(volumes) * capacity[some], 1e-3)
            )
            program = program.with_columns(
                cost * (GIVING_WAY if self._is_elastic else 1)
            ).with_rows(terms, -math.inf, most)
        return program

    def _step(self, program: Program, solution: Array) -> Step:
        values, first = solution[: self._size], self._size
        x = values[self._x]
        errors = np.abs(values[self._y] - self._c * x * np.abs(x)) * self._weight
        costs = (program.cost * solution)[first:]
        if self._is_elastic:
            return Step(values, costs[: 2 * len(x)].sum() / SLACK_COST, errors.max(initial=0))
        volumes = values[self._flows] / self._capacity(values[self._pressures])
        excess = np.maximum(self._volumes[:, 0] - volumes, volumes - self._volumes[:, 1])
        excess *= np.sqrt(np.abs(values[self._pressures])) / np.maximum(np.abs(volumes), 1e-3)
        slack = costs[: 2 * len(x)].sum() / SLACK_COST + np.maximum(excess, 0).sum()
        return Step(values, slack, max(errors.max(initial=0), excess.max(initial=0)))

    def settle(
        self, values: Array, *, is_cold: bool = False, patience: float = math.inf
    ) -> Step | None:
        """Newton's method with the switches as they are. None if they allow no flows at all.

        It gives up once the slack stops falling, or at once if that is more than `patience`.
        """
        fixed = self._program.fixing(self.binaries, np.round(values[self.binaries]))
        blur, best, stalls, basis = self._typical_flow * (1 if is_cold else 0.02), None, 0, None
        for _ in range(_MOST_STEPS):
            program = self._linearised(fixed, values, blur, is_damped=True)
            solution, _, basis = optimise(program, self._deadline, basis=basis)
            if solution is None:
                break
            step = self._step(program, solution)
            if step.error < _CONVERGED:
                return step
            moved = np.abs(step.values[self._x] - values[self._x])[~self._is_pressure].max(
                initial=0
            )
            is_stalled = best is not None and step.slack > max(0.8 * best.slack, _CONVERGED)
            stalls, best, values = stalls + 1 if is_stalled else 0, step, step.values
            if stalls >= 2 or step.slack > patience:
                break
            blur = max(min(blur, moved) / 5, 1e-4)
        return best

    def switch(self, values: Array, *, is_cold: bool = False) -> Step | None:
        """A setting that suits the laws well, as they are near `values`."""
        blur = self._typical_flow * (1 if is_cold else 0.05)
        program = self._linearised(self._program, values, blur, is_damped=False)
        solution = optimise(program, self._deadline, self.binaries, **_ROUGHLY).values
        return None if solution is None else self._step(program, solution)

    def nearest(self, program: Program, values: Array) -> Array | None:
        """The solution of a relaxation that breaks the laws least, as they are near `values`."""
        linear = self._linearised(program, values, self._typical_flow * 0.005, is_damped=False)
        return optimise(linear, self._deadline).values
