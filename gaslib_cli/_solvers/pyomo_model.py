"""A problem as a Pyomo model, as a GAMS or nl file, and the state in a solved model."""

import io
import math
import re
import tempfile
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pyomo.core as pyo
from pyomo.repn.plugins.gams_writer import ProblemWriter_gams
from pyomo.repn.plugins.nl_writer import NLWriter
from pyomo.util.vars_from_expressions import get_vars_from_components

from .._errors import GaslibError, printable
from .._physics.algebra.linear import SIGNED_SQUARE, SQUARED, Condition, Range
from .._physics.laws import ArcModel
from .._physics.laws.law import Disjunction, Inequality, Variable
from .._physics.problems.assumptions import (
    CURTAILMENT,
    FACTOR,
    FUEL,
    MAXIMIZED,
    OF_SUPPLIES,
    POWER,
    STATIONS,
)
from .._physics.problems.equations import (
    binary,
    conditions_of,
    decision_rows,
    machine_models,
    mode_rows,
)
from .._physics.problems.free_supplies import demands, with_free_cuts, with_free_factor
from .._physics.problems.problem import Problem
from .._physics.problems.propagation import Contradiction, propagate, with_useful_flow_bounds
from .._physics.states.state import State
from .._version import VERSION

#: In bar and 1000 m3/h. Derived bounds are this much too wide, far more than solvers' tolerances.
_MARGIN = 1e-3
#: A larger flow bound stands for no limit, and would spoil a solver's arithmetic.
_LARGEST_FLOW = 1e5
#: In 1000 m3/h. It is reached only by gas that an ideal station could drive round without limit.
_LARGEST_BIG_M = 1e7
#: With a larger c, the square of a flow would be smaller than solvers' tolerances.
_LARGEST_FRICTION = 1e3
#: In 1000 m3/h. If the scaled flow were tied by an equation, presolve would undo the scaling.
_SCALING_GAP = 1e-7
#: The constraints that every model has, even if they are empty.
_CONSTRAINTS = "balance pipe resistor speed switch drag machine decide crossed".split()


def formulate(problem: Problem, objective: str | None = None) -> Any:
    if objective in OF_SUPPLIES:
        problem = with_free_factor(problem) if objective in MAXIMIZED else with_free_cuts(problem)
    problem = _with_narrow_bounds(problem)
    model = _Formulation(problem, objective).model
    model.gaslib_problem = lambda: problem  # Pyomo copies a function by reference
    return model


def _with_narrow_bounds(problem: Problem) -> Problem:
    """A problem that has no state keeps its bounds, so that a solver can say so itself."""
    try:
        narrow = propagate(with_useful_flow_bounds(problem, _LARGEST_FLOW), _MARGIN)
        narrow = with_useful_flow_bounds(narrow, _LARGEST_FLOW)
    except Contradiction:
        return _with_finite_big_m(with_useful_flow_bounds(problem, _LARGEST_FLOW))
    pressures = {}
    for name, stated in problem.pressures.items():
        both = narrow.pressures[name] & stated
        pressures[name] = stated if both.is_empty else both
    arcs = dict(narrow.arcs)
    for name, model in narrow.arcs.items():
        if model.flow.low < model.flow.high:
            arcs[name] = model._replace(flow=model.flow.widened(_MARGIN) & problem.arcs[name].flow)
    return _with_finite_big_m(narrow._replace(pressures=pressures, arcs=arcs))


def _with_finite_big_m(problem: Problem) -> Problem:
    """The flow bound of an arc with modes becomes a coefficient, so it has to be a real number."""
    arcs = dict(problem.arcs)
    most = (-_LARGEST_BIG_M, _LARGEST_BIG_M)
    for name, model in problem.arcs.items():
        if model.modes and model.flow.largest > _LARGEST_BIG_M > model.flow.smallest:
            modes = tuple(mode._replace(flow=mode.flow & most) for mode in model.modes)
            arcs[name] = model._replace(flow=model.flow & most, modes=modes)
    return problem._replace(arcs=arcs)


class _Quantities(dict[str, Any]):
    """The variables of one arc by name, and the squares that laws ask for."""

    def __init__(self, variables: Mapping[str, Any], ranges: Mapping[str, Range]) -> None:
        super().__init__(variables)
        self.ranges = dict(ranges)

    def __missing__(self, name: str) -> Any:
        if name.startswith(SQUARED):
            return self[name.removeprefix(SQUARED)] ** 2
        if not name.startswith(SIGNED_SQUARE):
            raise KeyError(name)
        name = name.removeprefix(SIGNED_SQUARE)
        if self.ranges[name].low >= 0:  # a known sign spares solvers an `abs`
            return self[name] ** 2
        return -(self[name] ** 2) if self.ranges[name].high <= 0 else self[name] * abs(self[name])

    def total(self, terms: Mapping[str, float]) -> Any:
        return sum(factor * self[name] for name, factor in terms.items())


class _Formulation:
    def __init__(self, problem: Problem, objective: str | None) -> None:
        self._problem = problem
        self._objective = objective
        self.model = model = pyo.ConcreteModel(name="gaslib")
        self._relations: dict[str, dict[Any, Any]] = {name: {} for name in _CONSTRAINTS}
        self._costs: list[Any] = []
        for name in ("pressure", "supply", "flow", "inner"):
            model.add_component(name, pyo.Var(pyo.Any, dense=False))
        for name in ("mode", "decision"):
            model.add_component(name, pyo.Var(pyo.Any, dense=False, domain=pyo.Binary))
        for name, pressures in problem.pressures.items():
            self._bound(model.pressure[name], pressures).set_value(
                min(sum(pressures) / 2, 1e3), True
            )
        for name, supplies in problem.supplies.items():
            if name in problem.network.boundary or any(supplies):
                self._bound(model.supply[name], supplies)
        self._quantities = {name: self._add_arc(arc) for name, arc in problem.arcs.items()}
        self._add_balances()
        self._add_decisions()
        self._add_objective()
        for name, relations in self._relations.items():
            model.add_component(name, pyo.Constraint(list(relations), rule=relations))

    def _bound(self, variable: Any, values: Range) -> Any:
        """Solvers refuse bounds that cross, so the upper one of those becomes a constraint."""
        low, high = values
        if values.is_empty:
            index = variable.parent_component().local_name, str(variable.index())
            self._relations["crossed"][index] = variable <= high
            high = low
        variable.bounds = (low if low > -1e19 else None, high if high < 1e19 else None)
        variable.set_value(min(max(0.0, low), high), skip_validation=True)
        return variable

    def _require(self, name: str, index: Any, expression: Any, low: float, high: float) -> None:
        relations = [expression == low] if low == high else []
        if -math.inf < low != high:
            relations.append(expression >= low)
        if math.inf > high != low:
            relations.append(expression <= high)
        of_arc = self._relations.setdefault(name, {})
        for relation in relations:
            while index in of_arc:  # as when two modes bound different sums by one field
                index = (*index[:-1], f"{index[-1]}_")
            if not isinstance(relation, bool):
                of_arc[index] = relation

    def _add_arc(self, arc_model: ArcModel) -> _Quantities:
        model = self.model
        arc = arc_model.arc
        domain = self._problem.domain(arc_model)
        flow = self._bound(model.flow[arc.id], domain.flow)
        quantities = _Quantities(
            {"from": model.pressure[arc.tail], "to": model.pressure[arc.head], "flow": flow},
            {"from": domain.p_from, "to": domain.p_to, "flow": domain.flow},
        )
        for law in arc_model.laws:
            for item in law.constraints(domain):
                if isinstance(item, Variable):
                    self._add_inner(arc.id, quantities, {item.name: item.range})
                elif isinstance(item, Disjunction):
                    self._add_modes(arc_model, quantities, item)
                elif isinstance(item, Inequality):
                    value = item.function(*(quantities[name] for name in item.arguments))
                    end, _, side = item.name.partition("_")
                    node = {"from": arc.tail, "to": arc.head}.get(end)
                    index = (arc.id, node, side) if node else (arc.id, item.name)
                    self._require(law.name, index, value, -math.inf, 0)
                elif isinstance(item, Condition):  # only enclosing laws have a `Loss`
                    self._add_condition(
                        self._group_of(law.name, arc_model, item), arc.id, quantities, item
                    )
        return quantities

    @staticmethod
    def _group_of(law: str, arc_model: ArcModel, condition: Condition) -> str:
        """The resistors within an arc have a group of their own, and so has a resistor's drop."""
        is_part = condition.name and (arc_model.modes or law == "resistor")
        return "drag" if is_part else law

    def _add_condition(
        self, group: str, arc: str, quantities: _Quantities, condition: Condition
    ) -> None:
        index = (arc, condition.name) if condition.name else arc
        terms = {}
        for name, factor in condition.terms.items():
            if name.startswith(SIGNED_SQUARE) and abs(factor) > _LARGEST_FRICTION:
                scaled = self._scaled(
                    arc, quantities, name.removeprefix(SIGNED_SQUARE), abs(factor)
                )
                name = SIGNED_SQUARE + scaled
                factor = math.copysign(1, factor)
            terms[name] = factor
        self._require(group, index, quantities.total(terms), condition.low, condition.high)

    def _scaled(self, arc: str, quantities: _Quantities, flow: str, c: float) -> str:
        """The name of a new variable for sqrt(c) times the flow."""
        name = f"scaled{len(quantities)}_{flow}"
        root = math.sqrt(c)
        low, high = quantities.ranges[flow]
        self._add_inner(arc, quantities, {name: Range(root * low, root * high)})
        difference = quantities[name] / root - quantities[flow]
        self._require("scaling", (arc, name), difference, -_SCALING_GAP, _SCALING_GAP)
        return name

    def _add_inner(self, arc: str, quantities: _Quantities, ranges: Mapping[str, Range]) -> None:
        quantities.ranges |= ranges
        for name, values in ranges.items():
            quantities[name] = self._bound(self.model.inner[arc, name], values)

    def _add_modes(
        self, arc_model: ArcModel, quantities: _Quantities, disjunction: Disjunction
    ) -> None:
        arc = arc_model.arc
        modes = disjunction.modes
        if len(modes) > 1 and quantities.ranges["flow"].largest == math.inf:
            raise arc.error("the model needs finite flow bounds to switch it")
        for mode in modes:
            quantities[binary(mode)] = self.model.mode[arc.id, mode.label] if len(modes) > 1 else 1
        self._require(
            "switch", (arc.id, "oneMode"), sum(quantities[binary(m)] for m in modes), 1, 1
        )
        conditions = {binary(mode): conditions_of(mode) for mode in modes}
        station = dict(quantities.ranges)
        for machine in machine_models(arc, modes, self._problem.gas, self._objective):
            self._add_inner(arc.id, quantities, machine.ranges(station))
            for mode in machine.modes:
                conditions[binary(mode)] += machine.couplings(mode)
            running = sum(quantities[binary(mode)] for mode in machine.modes)
            for name, expression, allowed in machine.equations(quantities, running):
                self._require(
                    "machine", (arc.id, machine.compressor.id, name), expression, *allowed
                )
            if machine.objective:
                self._costs.append(quantities[machine.name(machine.objective)])
        if self._objective == STATIONS:
            self._costs += [quantities[binary(mode)] for mode in modes if mode.stages]
        for row in mode_rows(conditions, quantities.ranges):
            self._add_condition("switch", arc.id, quantities, row)

    def _add_balances(self) -> None:
        model = self.model
        network = self._problem.network
        outflows = network.outflows({name: model.flow[name] for name in network.arcs})
        supplied = set(model.supply.keys())
        for node in self._problem.pressures:
            supply = model.supply[node] if node in supplied else 0
            self._require("balance", node, outflows[node] - supply, 0, 0)

    def _add_decisions(self) -> None:
        taken: set[tuple[str, str]] = set()
        for group in self._problem.groups:
            name = group.group.id
            ids = (decision.decision.id for decision in group.decisions)
            chosen = [self.model.decision[index] for index in _unique(name, ids, taken)]
            self._require("decide", (name, "one"), sum(chosen), 1, 1)
            for row in decision_rows(group, self._problem.arcs):
                total = self._quantities[row.arc].total(row.terms)
                total += row.factor * sum(chosen[index] for index in row.decisions)
                self._require("decide", (name, row.name), total, row.low, math.inf)

    def _add_objective(self) -> None:
        model = self.model
        factor = self._problem.factor
        if factor and self._objective == CURTAILMENT:
            cuts = (model.supply[node] + demand for node, demand in demands(self._problem).items())
            model.objective = pyo.Objective(expr=sum(cuts))
        elif factor:
            model.factor = pyo.Var()
            self._bound(model.factor, factor.range)
            for node, (low, high) in factor.nominated.items():
                if low or high:
                    for side, end, sign in (("low", low, 1), ("high", high, -1)):
                        if abs(end) < 1e19:
                            room = sign * (
                                model.supply[node] - factor.base.get(node, 0) - end * model.factor
                            )
                            self._require("nomination", (node, side), room, 0, math.inf)
            model.objective = pyo.Objective(expr=model.factor, sense=pyo.maximize)
        elif self._objective:
            model.objective = pyo.Objective(expr=sum(self._costs))


def _unique(
    group: str, decisions: Iterable[str], taken: set[tuple[str, str]]
) -> list[tuple[str, str]]:
    """An index for each decision: the ids of its group and of itself, unless those are taken."""
    indices = []
    for name in decisions:
        while (group, name) in taken:
            name += "_"
        taken.add((group, name))
        indices.append((group, name))
    return indices


# The state in a Pyomo model that somebody has solved.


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


# The model as a GAMS or an nl file, which says what it is.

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
