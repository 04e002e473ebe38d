"""Pipes and nominations as DataFrames."""

import gaslib_cli as gaslib

instance = gaslib.load("demo")
print(instance.table("pipe").groupby("diameter [mm]")["length [km]"].sum())

# For thousands of scenarios, `gaslib to-csv --wide` is quicker, as it uses all cores.
exits = instance.table("exit", flow="m3/s")
print(exits.pivot(columns="scenario", values="flow.upper [m_cube_per_s]").round(1))
