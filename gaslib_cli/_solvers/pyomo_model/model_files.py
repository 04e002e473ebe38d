"""The model as a GAMS or an nl file, which says what it is."""

import io
import re
import tempfile
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyomo.core as pyo
from pyomo.repn.plugins.gams_writer import ProblemWriter_gams
from pyomo.repn.plugins.nl_writer import NLWriter
from pyomo.util.vars_from_expressions import get_vars_from_components

from ..._errors import printable
from ..._physics.problems.assumptions import FACTOR, FUEL, POWER, STATIONS
from ..._physics.problems.problem import Problem
from ..._version import VERSION
from .formulation import formulate

_LONGEST_GAMS_NAME = 63
_OBJECTIVES = {
    "flow": "Objective: the largest flow of the chosen nodes, which is the variable factor.",
    "curtailment": "Objective: the least total cut at the exits.",
    None: "There is no objective.",
    STATIONS: "The objective is the least number of running stations.",
    POWER: "The objective is the least power of all machines, in kW.",
    FUEL: "The objective is the least fuel of all drives, in kW.",
    FACTOR: "The objective is the largest factor of the nominated flows.",
}
#: What GAMS shows after it has solved the model.
_DISPLAYED = ("pressure", "supply", "flow", "mode", "decision")


def remarks(problem: Problem, objective: str | None) -> Iterator[str]:
    network = problem.network
    scenario = problem.scenario
    assumptions = problem.assumptions
    yield f"Can scenario {scenario.id} of {scenario.file} be transported in {network.file}?"
    yield f"Written by gaslib {VERSION}. Stationary, isothermal, with one gas."
    yield _OBJECTIVES[objective]
    yield "Units: pressures in bar (absolute), flows in 1000 m3/h at normal conditions."
    yield "Within machines: volumes in m3/s, heads in kJ/kg, speeds in 1/s."
    bypasses = "everywhere" if assumptions.always_bypass else "as in the net"
    yield (
        f"Assumptions: compressors {assumptions.compressors}; bypasses {bypasses}; density from "
        f"{assumptions.density} ({problem.gas.density:.6g} kg/m3); {problem.gas.temperature:.6g} K."
    )
    stated = assumptions.as_record()
    if more := {name: stated[name] for name in ("speedLimit", "set", "margin") if name in stated}:
        yield f"Further assumptions: {more}."
    yield from problem.notes_for(problem.arcs)
    yield "Bounds are narrowed to what this scenario allows, so make a new model for other flows."
    yield (
        "The licence and credits in the net file:"
        if network.comments
        else "The net file states no licence."
    )
    yield from (
        line.strip() for text in network.comments for line in text.splitlines() if line.strip()
    )


def _complete_model(problem: Problem, objective: str | None) -> Any:
    """Both formats need an objective, and leave out a variable that is in no constraint."""
    model = formulate(problem, objective)
    used = {id(variable) for variable in get_vars_from_components(model, pyo.Constraint)}
    unused = [node for node, pressure in model.pressure.items() if id(pressure) not in used]
    model.positive = pyo.Constraint(unused, rule=lambda _model, node: model.pressure[node] >= 0)
    if objective is None:
        model.feasibility = pyo.Objective(expr=0)
    return model


def _ascii(text: str) -> str:
    return printable(text).encode("ascii", "backslashreplace").decode()


class _GamsNames:
    """GAMS takes few characters, and does not tell upper from lower case."""

    def __init__(self) -> None:
        self._taken: set[str] = set()
        #: Each name that does not show its ids as they are, with those.
        self.changed: dict[str, str] = {}
        self.variables: list[str] = []

    def __call__(self, component: Any) -> str:
        index = component.index() if component.parent_component().is_indexed() else ()
        words = [
            component.parent_component().local_name,
            *(index if isinstance(index, tuple) else [index]),
        ]
        wanted = "_".join(words)
        name = stem = re.sub(r"[^A-Za-z0-9_]", "_", wanted)[: _LONGEST_GAMS_NAME - 7]
        number = 1
        # Pyomo adds _lo or _hi to the name of an inequality.
        while not self._taken.isdisjoint(
            spellings := [name.lower() + end for end in ("", "_lo", "_hi")]
        ):
            name = f"{stem}_{(number := number + 1)}"
        self._taken.update(spellings)
        if component.ctype is pyo.Var:
            self.variables.append(name)
        if name != wanted:
            self.changed[name] = " ".join(words)
        return name


def gams(problem: Problem, objective: str | None) -> bytes:
    model = _complete_model(problem, objective)
    names = _GamsNames()
    options = {"labeler": names, "mtype": "minlp", "put_results": None, "warmstart": True}
    options["solprint"] = "on"
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory, "model.gms")
        ProblemWriter_gams()(model, str(path), lambda _capability: True, options)
        body = path.read_text()
    shown = [name for name in names.variables if name.startswith(_DISPLAYED)]
    body += "".join(f"display {name}.l;\n" for name in shown)
    lines = [
        *remarks(problem, objective),
        *(f"{name} is {was}" for name, was in names.changed.items()),
    ]
    # GAMS acts on a dollar sign in the first column and on %name%, but on nothing in a comment.
    wrapped = (
        part for line in lines for part in textwrap.wrap(_ascii(line), 98, break_on_hyphens=False)
    )
    return ("".join(f"* {line}\n" for line in wrapped) + "\n" + body).encode()


def nl(problem: Problem, objective: str | None) -> dict[str, bytes]:
    """By ending: the model, and the names of its constraints and variables, as AMPL has them."""
    streams = {ending: io.StringIO() for ending in (".nl", ".row", ".col")}
    NLWriter().write(
        _complete_model(problem, objective),
        *streams.values(),
        symbolic_solver_labels=True,
        linear_presolve=False,
        scale_model=False,
    )
    files = {ending: stream.getvalue() for ending, stream in streams.items()}
    # The format has comments only at the ends of lines.
    first, _, rest = files[".nl"].partition("\n")
    files[".nl"] = f"{first} | {' | '.join(map(_ascii, remarks(problem, objective)))}\n{rest}"
    return {ending: text.encode() for ending, text in files.items()}
