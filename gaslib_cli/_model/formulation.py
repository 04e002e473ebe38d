"""A problem as a Pyomo model, one law after another. docs/model.md has the mathematics."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pyomo.core as pyo

from .._physics.laws import Drag, Friction, Range
from .._physics.linear import Condition
from .._physics.problem import Link, Problem, inner_ranges
from .._physics.running import couplings, diagram_units, highest_pressure, unit_laws, unit_ranges
from .._physics.switching import binary, conditions_of, decision_rows, mode_rows
from .._physics.tightening import as_tight_as_possible

#: The index of a constraint, and its relation.
Rows = Iterator[tuple[Any, Any]]


def formulate(problem: Problem) -> Any:
    return _Formulation(as_tight_as_possible(problem)).model


class _Formulation:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._links = problem, problem.links.values()
        self.model = pyo.ConcreteModel(name="gaslib")
        self._crossed: list[tuple[Any, Any]] = []
        self._ranges = {link.arc.id: self._own_ranges(link) for link in self._links if link.modes}
        boundary, supplies = problem.network.boundary, problem.supplies
        self._add_variables("pressure", problem.pressures)
        self._add_variables(
            "supply", {n: s for n, s in supplies.items() if n in boundary or any(s)}
        )
        self._add_variables("flow", {link.arc.id: link.flow for link in self._links})
        self._add_variables(
            "inner",
            {(arc, name): each for arc, own in self._ranges.items() for name, each in own.items()},
        )
        modes = [
            (link.arc.id, m.label) for link in self._links if link.modes[1:] for m in link.modes
        ]
        self.model.mode = pyo.Var(modes, domain=pyo.Binary)
        self.model.decision = pyo.Var(list(self._decisions().values()), domain=pyo.Binary)
        self._add_rows("balance", self._balances())
        self._add_rows("pipe", self._pipes())
        self._add_rows("resistor", self._resistors())
        self._add_rows("speed", self._speeds())
        self._add_rows("switch", self._switches())
        self._add_rows("drag", self._drags())
        self._add_rows("machine", self._machines())
        self._add_rows("decide", self._decision_rows())
        self._add_rows("crossed", self._crossed)

    def _add_variables(self, name: str, ranges: Mapping[Any, Range]) -> None:
        """Solvers refuse bounds that cross, so the upper one of those becomes a constraint."""
        variables = pyo.Var(list(ranges))
        self.model.add_component(name, variables)
        for index, (low, high) in ranges.items():
            variable = variables[index]
            variable.bounds = _finite(low), _finite(high) if low <= high else low
            variable.set_value(
                min(max(0.0, low), high) if name != "pressure" else (low + high) / 2,
                skip_validation=True,
            )
            if low > high:
                self._crossed.append(((name, str(index)), variable <= high))

    def _add_rows(self, name: str, rows: Iterable[tuple[Any, Any]]) -> None:
        relations: dict[Any, Any] = {}
        for index, relation in rows:
            while index in relations:  # as when two modes bound different sums by one field
                index = (*index[:-1], f"{index[-1]}_")
            relations[index] = relation
        self.model.add_component(name, pyo.Constraint(list(relations), rule=relations))

    def _own_ranges(self, link: Link) -> dict[str, Range]:
        pressures = self._problem.pressures
        ranges = dict(inner_ranges(link, pressures[link.arc.tail], pressures[link.arc.head]))
        for unit in diagram_units(link).values():
            ranges |= unit_ranges(unit, highest_pressure(link, pressures))
        return ranges

    def _ends(self, link: Link) -> tuple[Any, Any, Any]:
        model, arc = self.model, link.arc
        return model.pressure[arc.tail], model.pressure[arc.head], model.flow[arc.id]

    def _quantities(self, link: Link) -> dict[str, Any]:
        name, model = link.arc.id, self.model
        return (
            dict(zip(("tail", "head", "flow"), self._ends(link), strict=True))
            | {inner: model.inner[name, inner] for inner in self._ranges[name]}
            | {binary(m): model.mode[name, m.label] for m in link.modes if link.modes[1:]}
        )

    # The laws

    def _balances(self) -> Rows:
        model = self.model
        terms: dict[str, list[Any]] = {name: [] for name in self._problem.pressures}
        for name, link in self._problem.links.items():
            terms[link.arc.tail].append(model.flow[name])
            terms[link.arc.head].append(-model.flow[name])
        for node, outflows in terms.items():
            if node in model.supply:
                yield node, sum(outflows) == model.supply[node]
            elif outflows:
                yield node, sum(outflows) == 0

    def _pipes(self) -> Rows:
        for link in self._links:
            if isinstance(link.law, Friction):
                yield link.arc.id, link.law.residual(*self._ends(link), link.direction) == 0

    def _resistors(self) -> Rows:
        for link in self._links:
            if isinstance(link.law, Drag):
                yield link.arc.id, link.law.residual(*self._ends(link), link.direction) == 0

    def _speeds(self) -> Rows:
        gas, pressures = self._problem.gas, self._problem.pressures
        for link in self._links:
            for node in dict.fromkeys((link.arc.tail, link.arc.head)) if link.volume else ():
                p, flow = self.model.pressure[node], self.model.flow[link.arc.id]
                for side, limit in link.binding_volumes(gas, pressures[node]):
                    room = limit * p - gas.expansion * flow * gas.z(p)
                    yield (
                        (link.arc.id, node, ("min", "max")[side]),
                        room >= 0 if side else room <= 0,
                    )

    def _switches(self) -> Rows:
        pressures = self._problem.pressures
        for link in (link for link in self._links if link.modes):
            arc, quantities = link.arc, self._quantities(link)
            ranges = {"tail": pressures[arc.tail], "head": pressures[arc.head], "flow": link.flow}
            conditions = [(mode, [*conditions_of(mode), *couplings(mode)]) for mode in link.modes]
            for row in mode_rows(conditions, ranges | self._ranges[arc.id]):
                yield from _relations(arc.id, row, quantities)

    def _drags(self) -> Rows:
        for link in (link for link in self._links if link.inlet or link.outlet):
            own = self._quantities(link)
            for law, before, after in (
                (link.inlet, "tail", "inlet"),
                (link.outlet, "outlet", "head"),
            ):
                if law:
                    residual = law.residual(own[before], own[after], own["flowThrough"], 1)
                    yield (link.arc.id, f"{before}_{after}"), residual == 0

    def _machines(self) -> Rows:
        for link in self._links:
            for unit in diagram_units(link).values():
                for name, value, is_equation in unit_laws(unit, self._quantities(link).__getitem__):
                    yield (link.arc.id, unit.id, name), value == 0 if is_equation else value >= 0

    def _decisions(self) -> dict[tuple[int, int], tuple[str, str]]:
        """Each one's index, which is its group's id and its own unless those are taken."""
        indices: dict[tuple[str, str], tuple[int, int]] = {}
        for place, (group, choices) in enumerate(self._problem.groups):
            for number, choice in enumerate(choices):
                index = group.id, choice.decision.id
                while index in indices:
                    index = group.id, f"{index[1]}_"
                indices[index] = place, number
        return {place: index for index, place in indices.items()}

    def _decision_rows(self) -> Rows:
        model, indices = self.model, self._decisions()
        for place, group in enumerate(self._problem.groups):
            own = [model.decision[indices[place, number]] for number in range(len(group.choices))]
            yield (group.group.id, "one"), sum(own) == 1

            def variable(kind: str, name: str, label: str, own: list[Any] = own) -> Any:
                if kind == "mode":
                    return model.mode[name, label]
                return model.flow[name] if kind == "flow" else own[int(label)]

            for name, terms, constant in decision_rows(group, self._problem.links):
                total = sum(factor * variable(*key) for key, factor in terms.items())
                yield (group.group.id, name), total + constant >= 0


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _relations(arc: str, row: Condition, quantities: Mapping[str, Any]) -> Rows:
    total = sum(factor * quantities[name] for name, factor in row.terms.items())
    if row.low == row.high:
        yield (arc, row.name), total == row.low
        return
    if row.low > -math.inf:
        yield (arc, row.name), total >= row.low
    if row.high < math.inf:
        yield (arc, row.name), total <= row.high
