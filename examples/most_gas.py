"""The feasibility model with an objective: how much gas can the plant take?"""

import tempfile
from pathlib import Path

import pyomo.environ as pyo
import pyscipopt

import gaslib_cli as gaslib

model = gaslib.model(gaslib.load("demo"), "capacity")
# What leaves the net is a negative supply.
model.delivery = pyo.Objective(expr=-model.supply["plant"], sense=pyo.maximize)

# With a solver that Pyomo can call, this is pyo.SolverFactory("scip").solve(model).
with tempfile.TemporaryDirectory() as directory:
    path = str(Path(directory, "model.nl"))
    model.write(path)
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(path)
scip.optimize()
print(f"the plant can take {scip.getObjVal():.0f} thousand m3 an hour")
