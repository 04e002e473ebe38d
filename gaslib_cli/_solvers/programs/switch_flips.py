"""Local search over the switches: change one at a time, and keep each change that lowers the cost.

It is many times faster than a mixed-integer program, as one linear program stays warm throughout.
A change whose reduced cost is not negative cannot help, and is not tried.
"""

import numpy as np

from ..deadline import Deadline
from .highs import WarmProgram
from .program import Array, Program
from .system import System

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
