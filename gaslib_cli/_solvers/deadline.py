"""The time that is left for one scenario. The solver reads no other clock."""

import time
from collections.abc import Callable


class Deadline:
    def __init__(self, seconds: float, clock: Callable[[], float] = time.monotonic) -> None:
        self.seconds = seconds
        self._clock = clock
        self._start = clock()

    @property
    def elapsed(self) -> float:
        return self._clock() - self._start

    @property
    def remaining(self) -> float:
        return max(self.seconds - self.elapsed, 0.0)

    @property
    def has_passed(self) -> bool:
        return not self.remaining

    def share(self, part: float) -> "Deadline":
        """An earlier one, for a step that may take only this part of the remaining time."""
        return Deadline(part * self.remaining, self._clock)

    def at_most(self, seconds: float) -> "Deadline":
        return Deadline(min(seconds, self.remaining), self._clock)

    def extend(self, seconds: float) -> None:
        """At least so much time is left from now on."""
        self.seconds = max(self.seconds, self.elapsed + seconds)
