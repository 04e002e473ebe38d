"""What has served earlier scenarios of one net."""

import numpy as np

from .._physics.problem import Problem
from .highs import Array
from .linearisation import Guess

_KEPT, _OFFERED = 200, 6


class Experience:
    def __init__(self) -> None:
        self._guesses: list[tuple[Array, Guess]] = []

    def guesses(self, problem: Problem) -> list[Guess]:
        """With different settings, from the scenarios whose flows were most like these."""
        own, found = _profile(problem), dict[object, Guess]()
        for _, guess in sorted(self._guesses, key=lambda each: float(np.abs(each[0] - own).sum())):
            found.setdefault(guess.setting, guess)
        return list(found.values())[:_OFFERED]

    def add(self, problem: Problem, guess: Guess) -> None:
        self._guesses = [*self._guesses[1 - _KEPT :], (_profile(problem), guess)]


def _profile(problem: Problem) -> Array:
    supplies = [problem.supplies[name] for name in problem.network.boundary]
    return np.array(supplies, dtype=float).reshape(-1, 2).clip(-1e9, 1e9).mean(axis=1)
