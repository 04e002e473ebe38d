"""A problem as a Pyomo model: its variables, and the constraints that each law yields."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import pyomo.core as pyo

from ..._physics.algebra.linear import SIGNED_SQUARE, SQUARED, Condition
from ..._physics.algebra.ranges import Range
from ..._physics.bounding.big_m import binary, conditions_of, decision_rows, mode_rows
from ..._physics.bounding.circulation import with_useful_flow_bounds
from ..._physics.bounding.propagation import Contradiction, propagate
from ..._physics.laws import ArcModel
from ..._physics.problems.assumptions import CURTAILMENT, MAXIMIZED, OF_SUPPLIES, STATIONS
from ..._physics.problems.free_supplies import demands, with_free_cuts, with_free_factor
from ..._physics.problems.machine_equations import machine_models
from ..._physics.problems.problem import Problem
from ..._physics.switching.constraints import Disjunction, Inequality, Variable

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
