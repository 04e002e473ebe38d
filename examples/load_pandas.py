"""Pipes and nominations as data frames."""

import io
import subprocess

import pandas as pd

import gaslib_cli as gaslib

pipes = pd.DataFrame(
    {
        "id": record["id"],
        "km": gaslib.value_in(record["length"], "km"),
        "mm": gaslib.value_in(record["diameter"], "mm"),
    }
    for record in gaslib.read("demo/demo.net")
    if record["kind"] == "pipe"
)
print(pipes.groupby("mm")["km"].sum())

# For large batches to-csv is quicker, as it uses all cores.
command = ["gaslib", "to-csv", "--wide", "demo/winter.scn", "demo/summer.scn"]
flows = pd.read_csv(io.BytesIO(subprocess.check_output(command)), index_col="scenario")
print(flows.drop(columns="file").mean())
