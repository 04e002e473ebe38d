"""The state in a Pyomo model that somebody has solved."""

from typing import Any

from ..._errors import GaslibError
from ..._physics.problems.problem import Problem
from ..._physics.states.state import State


def state_of(model: Any) -> tuple[Problem, State]:
    if not hasattr(model, "gaslib_problem"):
        raise TypeError("this Pyomo model was not made by gaslib_cli.model")
    problem: Problem = model.gaslib_problem()
    modes = {}
    for name, arc_model in problem.arcs.items():
        if not arc_model.is_switched:
            continue
        modes[name] = arc_model.modes[0]
        if len(arc_model.modes) > 1:
            chosen = [m for m in arc_model.modes if (model.mode[name, m.label].value or 0) > 0.5]
            if len(chosen) != 1:
                raise GaslibError(
                    f"the model has no mode for {name}; solve it, and load the result"
                )
            modes[name] = chosen[0]
    return problem, State(
        {name: float(variable.value) for name, variable in model.pressure.items()},
        {name: float(variable.value) for name, variable in model.flow.items()},
        {name: mode.name for name, mode in modes.items()},
        {name: mode.configuration for name, mode in modes.items() if mode.configuration},
    )
