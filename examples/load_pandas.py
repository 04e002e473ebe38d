"""Pipes and nominations as data frames."""

import pandas as pd

import gaslib_cli as gaslib

instance = gaslib.load("demo")

pipes = pd.DataFrame(
    {"id": pipe.id, "km": pipe.length / 1000, "mm": pipe.diameter * 1000}
    for pipe in instance.pipes.values()
)
print(pipes.groupby("mm")["km"].sum())

# The most that enters at each node, in m3/s. For thousands of scenarios, `gaslib to-csv --wide`
# is quicker, as it uses all cores.
supplies = pd.DataFrame(
    {
        scenario.id: {node: most for node, (_, most) in scenario.supplies().items()}
        for scenario in instance.scenarios()
    }
)
print(supplies.round(1))
