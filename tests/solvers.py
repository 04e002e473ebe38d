"""SCIP on the exported files, as an opinion that shares no search with gaslib solve."""

import re

import pyscipopt

from helpers import THOUSANDS, gaslib


def scip(*arguments, seconds=60):
    """The state that it finds as records, or None if it proves that there is none."""
    gaslib("to-model", *arguments, "-o", "model.nl")
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem("model.nl")
    model.setParams({"limits/time": seconds, "numerics/feastol": 1e-7})
    model.optimize()
    if not model.getNSols():
        assert model.getStatus() == "infeasible"
        return None
    units = {"pressure": "bar", "flow": THOUSANDS}
    names = ((re.fullmatch(r"(pressure|flow)\[(.*)\]", v.name), v) for v in model.getVars())
    return [
        {
            "kind": "state",
            "id": name[2],
            name[1]: {"value": model.getVal(v), "unit": units[name[1]]},
        }
        for name, v in names
        if name
    ]
