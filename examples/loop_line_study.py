"""Where does a loop line help most? A study that starts from DataFrames, and ends in a figure.

It needs the extras solve, plot and pandas, and writes loop_lines.csv and loop_lines.png.
"""

import pandas as pd

import gaslib_cli as gaslib

nodes = pd.DataFrame(
    {
        "id": ["border", "tee", "town", "hills", "steelworks"],
        "kind": ["source", "innode", "sink", "innode", "sink"],
        "x": [0, 40, 55, 65, 90],
        "y": [0, 0, 20, -10, -5],
        "pressureMin [barg]": [30, 1, 25, 1, 40],
        "pressureMax [barg]": [60, 70, 70, 70, 70],
    }
)
pipes = pd.DataFrame(
    {
        "id": ["trunk", "spur", "climb", "last_mile"],
        "from": ["border", "tee", "tee", "hills"],
        "to": ["tee", "town", "hills", "steelworks"],
        "length [km]": [40, 25, 27, 26],
        "diameter [mm]": [500, 300, 400, 300],
    }
)
flows = pd.DataFrame(
    {"scenario": ["winter"], "border [MW]": [1500], "town [MW]": [600], "steelworks [MW]": [900]}
)
today = gaslib.load(gaslib.from_csv(nodes=nodes, pipes=pipes, flows=flows, gas="natural"))


def capacity(instance: gaslib.Instance) -> gaslib.Solution:
    return gaslib.solve(instance, "winter", maximize="flow", ids="steelworks")


def megawatts(solution: gaslib.Solution) -> float:
    return float(solution.table("sink", flow="MW").at["steelworks", "flow [MW]"])


def with_loop_line(pipe: gaslib.Pipe) -> gaslib.Instance:
    sizes = {"length": pipe.length, "diameter": "400 mm"}
    return today.with_element("pipe", f"{pipe.id}_loop", tail=pipe.tail, head=pipe.head, **sizes)


now = megawatts(capacity(today))
variants = {name: with_loop_line(pipe) for name, pipe in today.pipes.items()}
solutions = {name: capacity(variant) for name, variant in variants.items()}

table = today.table("pipe")[["length [km]"]].copy()
table["gain [MW]"] = pd.Series({name: megawatts(each) - now for name, each in solutions.items()})
table["gain [MW/km]"] = table["gain [MW]"] / table["length [km]"]
table = table.sort_values("gain [MW/km]", ascending=False).round(1)
table.to_csv("loop_lines.csv")
print(f"Today, the steelworks can take {now:.0f} MW.\n{table}")

best = table.index[0]
gaslib.plot(variants[best], solutions[best], title=f"With {best} doubled", path="loop_lines.png")
