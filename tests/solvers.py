"""SCIP on the exported files, as an opinion that shares no search with gaslib solve."""

import re

import pyscipopt

from helpers import THOUSANDS, gaslib


def _solved(arguments, **parameters):
    gaslib("to-model", *arguments, "-o", "model.nl")
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem("model.nl")
    model.setParams(parameters)
    model.optimize()
    return model


def scip_status(*arguments):
    model = _solved(arguments)
    return "feasible" if model.getNSols() else model.getStatus()


def scip_optimum(*arguments):
    return _solved(arguments, **{"limits/gap": 1e-3}).getObjVal()


def scip(*arguments):
    """The state that it finds as records, or None if it proves that there is none."""
    model = _solved(arguments, **{"numerics/feastol": 1e-7})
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
