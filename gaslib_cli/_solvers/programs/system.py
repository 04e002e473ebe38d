"""A problem as linear rows and signed squares, which is the form that solvers are fastest on.

The unknowns are flows and squared pressures, so a pipe whose flow is known is a linear row. A plain
pressure gets a column only where a condition needs it.

There are two programs over the same columns. `inner` has the stated bounds, and is for finding
states. In `outer`, every bound is moved outward by a margin, so that a solver which finds it
infeasible cannot owe that to its tolerances.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ..._data.instance.graph import node_balances
from ..._data.instance.network import Arc
from ..._physics.algebra.curves import Band, Curve
from ..._physics.algebra.linear import (
    EVERYTHING,
    SIGNED_SQUARE,
    SQUARED,
    Condition,
    Linear,
    Range,
    is_flow,
    signed_square,
)
from ..._physics.devices.machines import Load
from ..._physics.devices.modes import Compressor, Mode
from ..._physics.laws import ArcModel
from ..._physics.laws.law import Disjunction, Inequality, Loss, Tolerances, Variable
from ..._physics.laws.quadratic import PipeSeries
from ..._physics.problems.equations import binary, conditions_of, decision_rows, mode_rows
from ..._physics.problems.problem import Problem
from ..._physics.states.state import State
from ..condensing import Key, Point
from .program import Array, Presolve, Program, ProgramBuilder, Row, Square, Terms


def in_squares(condition: Condition, ranges: Mapping[str, Range]) -> list[Condition]:
    """The same condition, with as few plain pressures as possible. Each of those costs a root."""
    name, terms, low, high = condition
    if len(terms) > 2 or any(SQUARED + term not in ranges for term in terms):
        return [condition]
    if len(terms) == 1:
        ((term, factor),) = terms.items()
        least, most = sorted((low / factor, high / factor))
        return [Condition(name, {SQUARED + term: 1.0}, _square(least), _square(most))]
    (first, a), (second, b) = sorted(terms.items(), key=lambda term: -term[1])
    if b > 0 or a < 0:
        return [condition]
    if low == high == 0:
        return [Condition(name, {SQUARED + first: 1.0, SQUARED + second: -((b / a) ** 2)}, 0, 0)]
    span = condition.span(ranges)
    rewritten = list[Condition]()
    if low > span.low:
        rewritten += _at_least(name, first, second, -b / a, low / a)
    if high < span.high:
        rewritten += _at_least(name, second, first, -a / b, high / b)
    return rewritten


def _square(pressure: float) -> float:
    return float(signed_square(pressure))


def _at_least(name: str, one: str, other: str, ratio: float, shift: float) -> Iterator[Condition]:
    """one >= ratio * other + shift. Both sides are squared once neither can be negative."""
    terms = {SQUARED + one: 1.0, SQUARED + other: -(ratio**2)}
    if shift > 0:
        terms[other] = -2 * ratio * shift
    elif shift < 0:
        terms[one] = -2 * shift
    yield Condition(name, terms, signed_square(shift), math.inf)


# A problem as linear rows and signed squares, which is the form that solvers are fastest on.

#: In bar and in 1000 m3/h: twice what verify allows, and 2000 times what the solvers do.
MARGIN = 2 * max(Tolerances().pressure, Tolerances().flow)
#: In bar, for equations. Their errors add up along a path, so they get less.
_EQUATION_MARGIN = 1e-5
FACTOR_KEY = "", "factor"


class Nonlinear(NamedTuple):
    """An `Inequality` of a law. A pressure among its arguments is the root of its column."""

    function: Callable[..., Any]
    columns: tuple[int, ...]
    is_squared: tuple[bool, ...]
    is_convex: bool
    law: str

    def at(self, values: list[Any]) -> Any:
        """`values` are those of its columns."""
        pairs = zip(values, self.is_squared, strict=True)
        return self.function(*(value**0.5 if squared else value for value, squared in pairs))


class SeriesColumns(NamedTuple):
    law: PipeSeries
    #: The squared pressure at its start.
    start: int
    flow: int


class Affine(NamedTuple):
    terms: Terms
    constant: float

    def at(self, values: Array) -> float:
        return self.constant + sum(a * float(values[column]) for column, a in self.terms.items())


class RunningMachine(NamedTuple):
    """One machine in one mode of its station."""

    station: str
    compressor: Compressor
    #: The binary of that mode; None if the station has no other.
    switch: int | None
    flow: Affine
    inlet: Affine
    outlet: Affine

    @property
    def arguments(self) -> tuple[Affine, Affine, Affine]:
        return self.flow, self.inlet, self.outlet

    def is_on(self, values: Array) -> bool:
        return self.switch is None or values[self.switch] > 0.5

    def load(self, values: Array) -> Load:
        return Load(*(each.at(values) for each in self.arguments))


class System:
    def __init__(self, problem: Problem, stated: Mapping[str, Range]) -> None:
        """`problem` has been propagated with the MARGIN. `stated` has the nodes' own bounds."""
        self.problem = problem
        self.columns: dict[Key, int] = {}
        self._keys: list[Key] = []
        self.ranges: list[Range] = []
        self.nonlinear: list[Nonlinear] = []
        self.series: list[SeriesColumns] = []
        self.machines: list[RunningMachine] = []
        #: The binaries of each arc and each decision group. One of each list is 1.
        self.choices: list[list[int]] = []
        #: By the index of a decision group in `choices`, the indices of the arcs that it switches.
        self.tied_choices: dict[int, list[int]] = {}
        #: By arc with modes, the columns of its quantities.
        self.quantities: dict[str, dict[str, int]] = {}
        self._rows: list[Row] = []
        self._squares: list[Square] = []
        self._margins: list[float] = []
        #: By the column of a squared pressure, that of the pressure; and by that, its weight.
        self._roots: dict[int, int] = {}
        self._root_weights: dict[int, float] = {}
        self.squared = {
            name: self._add_column((name, "squared"), Range(low * low, high * high))
            for name, (low, high) in problem.pressures.items()
        }
        self.flows = {
            name: self._add_column((name, "flow"), model.flow, MARGIN)
            for name, model in problem.arcs.items()
        }
        self._add_balances()
        for model in problem.arcs.values():
            self._add_arc(model)
        self._add_decisions()
        self._finish(stated)

    # Reading a solution

    def mode(self, name: str, values: Array) -> Mode:
        modes = self.problem.arcs[name].modes
        if len(modes) == 1:
            return modes[0]
        return max(modes, key=lambda mode: values[self.columns[name, binary(mode)]])

    def state(self, values: Array) -> State:
        numbers = values.tolist()
        loads = dict[str, dict[str, Load]]()
        modes = {n: self.mode(n, values) for n, arc in self.problem.arcs.items() if arc.is_switched}
        for machine in self.machines:
            if machine.is_on(values):
                loads.setdefault(machine.station, {})[machine.compressor.id] = machine.load(values)
        return State(
            {name: math.sqrt(max(numbers[column], 0)) for name, column in self.squared.items()},
            {name: numbers[column] + 0.0 for name, column in self.flows.items()},
            {name: mode.name for name, mode in modes.items()},
            {name: mode.configuration for name, mode in modes.items() if mode.configuration},
            loads,
        )

    def named(self, values: Array) -> Point:
        """A point that another system of the net can start from."""
        point = dict(zip(self.columns, values.tolist(), strict=False))
        for choice in self.choices:
            point |= {self._keys[column]: round(point[self._keys[column]]) for column in choice}
        for name, model in self.problem.arcs.items():
            if len(model.modes) == 1:
                point[name, binary(model.modes[0])] = 1.0
        return point

    def running_stations(self) -> Affine:
        """Their number."""
        switches = {machine.switch: 1.0 for machine in self.machines if machine.switch is not None}
        always = {machine.station for machine in self.machines if machine.switch is None}
        return Affine(switches, len(always))

    # Building

    def _add_column(self, key: Key, values: Range, margin: float = 0) -> int:
        while key in self.columns:
            key = key[0], f"{key[1]}'"
        self.columns[key] = len(self.ranges)
        self._keys.append(key)
        self.ranges.append(values)
        self._margins.append(margin)
        return self.columns[key]

    def _add_choice(self, keys: list[Key]) -> list[int]:
        binaries = [self._add_column(key, Range(0, 1)) for key in keys]
        self._rows.append(Row(dict.fromkeys(binaries, 1.0), 1, 1))
        self.choices.append(binaries)
        return binaries

    def _add_balances(self) -> None:
        problem = self.problem
        balances = node_balances(problem.supplies, (model.arc for model in problem.arcs.values()))
        free, nominated, bases, summed = problem.factor or (None, {}, {}, ())
        if free:
            factor = self._add_column(FACTOR_KEY, free)
        if summed:
            total = defaultdict[int, float](float, {factor: 1.0})
            for arc, sign in chain.from_iterable(balances[name].items() for name in summed):
                total[self.flows[arc]] += sign
            level = sum(bases.values())
            self._rows.append(Row({column: a for column, a in total.items() if a}, level, level))
        for name, signs in balances.items():
            terms = {self.flows[arc]: float(sign) for arc, sign in signs.items()}
            low, high = problem.supplies[name]
            per_factor = nominated.get(name, EVERYTHING)
            base = bases.get(name, 0)
            if per_factor.low == per_factor.high and per_factor.low:
                self._rows.append(Row(terms | {factor: -per_factor.low}, base, base))
            elif per_factor.low != per_factor.high:
                if per_factor.low > -math.inf:
                    self._rows.append(
                        Row(terms | {factor: -per_factor.low}, base, math.inf, MARGIN)
                    )
                if per_factor.high < math.inf:
                    self._rows.append(
                        Row(terms | {factor: -per_factor.high}, -math.inf, base, MARGIN)
                    )
            self._rows.append(Row(terms, low, high, MARGIN if low < high else 0))

    def _add_arc(self, model: ArcModel) -> None:
        arc = model.arc
        domain = self.problem.domain(model)
        of_arc = {
            "flow": self.flows[arc.id],
            SQUARED + "from": self.squared[arc.tail],
            SQUARED + "to": self.squared[arc.head],
        }
        if series := model.series:
            self._add_series(arc, series)
            return
        ranges = {"flow": domain.flow, "from": domain.p_from, "to": domain.p_to}
        per_bar = max(1.0, sum(domain.p_from), sum(domain.p_to))
        for law in model.laws:
            for item in law.constraints(domain):
                if isinstance(item, Condition):
                    for condition in in_squares(item, self._with_squares(ranges, of_arc)):
                        self._add_condition(arc.id, of_arc, condition, is_equation=True)
                elif isinstance(item, Inequality):
                    is_squared = tuple(SQUARED + name in of_arc for name in item.arguments)
                    columns = tuple(
                        of_arc.get(SQUARED + n, of_arc.get(n, 0)) for n in item.arguments
                    )
                    self.nonlinear.append(
                        Nonlinear(item.function, columns, is_squared, item.is_convex, law.name)
                    )
                elif isinstance(item, Loss):
                    band = Band.of([(0.0, item.spread)])
                    of_arc[item.name] = self._add_square(
                        (arc.id, item.name), of_arc[item.flow], Curve.of(item.c), per_bar, band
                    )
                elif isinstance(item, Variable):
                    name, (low, high), is_square = item
                    ranges[name] = item.range
                    if is_square:
                        name = SQUARED + name
                        low = low * low
                        high = high * high
                    of_arc[name] = self._add_column((arc.id, name), Range(low, high), MARGIN)
                else:
                    self._add_modes(arc.id, of_arc, self._with_squares(ranges, of_arc), item)

    def _add_series(self, arc: Arc, law: PipeSeries) -> None:
        start = self.squared[arc.tail]
        end = self.squared[arc.head]
        flow = self.flows[arc.id]
        per_bar = max(1.0, *(sum(self.problem.pressures[node]) for node in (arc.tail, arc.head)))
        band = None if law.is_exact else law.band
        loss = self._add_square((arc.id, SIGNED_SQUARE + "flow"), flow, law.curve, per_bar, band)
        margin = per_bar * _EQUATION_MARGIN * len(law.segments)
        self._rows.append(Row({end: 1 / law.gain, start: -1.0, loss: 1.0}, 0, 0, margin))
        self.series.append(SeriesColumns(law, start, flow))

    def _with_squares(self, ranges: dict[str, Range], columns: dict[str, int]) -> dict[str, Range]:
        return {name: self.ranges[column] for name, column in columns.items()} | ranges

    def _add_modes(
        self, arc: str, columns: dict[str, int], ranges: dict[str, Range], disjunction: Disjunction
    ) -> None:
        modes = disjunction.modes
        if len(modes) > 1:
            names = [binary(mode) for mode in modes]
            columns.update(
                zip(names, self._add_choice([(arc, name) for name in names]), strict=True)
            )
        conditions = {
            binary(mode): [new for old in conditions_of(mode) for new in in_squares(old, ranges)]
            for mode in modes
        }
        for row in mode_rows(conditions, ranges):
            self._add_condition(arc, columns, row, is_equation=False)

        def affine(expression: Linear) -> Affine:
            terms = {
                self._column(arc, columns, name, 1.0): a for name, a in expression.terms.items()
            }
            return Affine(terms, expression.constant)

        for mode in modes:
            for stage in mode.stages:
                for each in stage.compressors:
                    arguments = affine(each.flow), affine(stage.inlet), affine(stage.outlet)
                    self.machines.append(
                        RunningMachine(arc, each, columns.get(binary(mode)), *arguments)
                    )
        self.quantities[arc] = columns

    def _add_condition(
        self, arc: str, columns: dict[str, int], condition: Condition, *, is_equation: bool
    ) -> None:
        per_bar = 0.0  # about how much the sum changes if one of its pressures does
        for name, factor in condition.terms.items():
            if name.startswith(SQUARED):
                low, high = self.ranges[columns[name]]
                per_bar = max(per_bar, abs(factor) * (math.sqrt(low) + math.sqrt(high)))
            elif not name.startswith(("mode:", SIGNED_SQUARE)) and not is_flow(name):
                per_bar = max(per_bar, abs(factor))
        per_bar = max(per_bar, 1.0)
        terms: dict[int, float] = {}
        for name, factor in condition.terms.items():
            if name.startswith(SIGNED_SQUARE):
                x = columns[name.removeprefix(SIGNED_SQUARE)]
                column = self._add_square((arc, name), x, Curve.of(abs(factor)), per_bar)
                factor = np.sign(factor)
            else:
                column = self._column(arc, columns, name, abs(factor) / per_bar)
            terms[column] = terms.get(column, 0.0) + factor
        margin = per_bar * (_EQUATION_MARGIN if is_equation else 2 * MARGIN)
        self._rows.append(Row(terms, condition.low, condition.high, margin))

    def _add_square(
        self, key: Key, x: int, curve: Curve, per_bar: float, band: Band | None = None
    ) -> int:
        low, high = self.ranges[x]
        if low == high and not band:
            return self._add_column(key, Range(curve.at(low), curve.at(low)))
        y = self._add_column(key, EVERYTHING)
        self._squares.append(Square(x, y, curve, 1 / per_bar, band=band))
        return y

    def _column(self, arc: str, columns: dict[str, int], name: str, influence: float) -> int:
        """`influence` is what an error of one bar in a plain pressure does to the row, in bar."""
        if SQUARED + name in columns:
            squared = columns[SQUARED + name]
            if squared not in self._roots:
                pressures = Range(*map(math.sqrt, self.ranges[squared]))
                self._roots[squared] = self._add_column((arc, name), pressures, MARGIN)
            columns[name] = root = self._roots[squared]
            self._root_weights[root] = max(self._root_weights.get(root, 0), min(influence, 1))
        return columns[name]

    def _add_decisions(self) -> None:
        for group in self.problem.groups:
            if len(group.decisions) == 1:  # propagation has put that into the modes
                continue
            keys = [
                (group.group.id, f"decision:{decision.decision.id}") for decision in group.decisions
            ]
            arcs = {switch.id for decision in group.decisions for switch in decision.switches}
            self.tied_choices[len(self.choices)] = [
                index
                for index, choice in enumerate(self.choices)
                if self._keys[choice[0]][0] in arcs
            ]
            chosen = self._add_choice(keys)
            for row in decision_rows(group, self.problem.arcs):
                terms = {self.quantities[row.arc][name]: a for name, a in row.terms.items()}
                terms |= {chosen[index]: row.factor for index in row.decisions}
                self._rows.append(Row(terms, row.low, math.inf, MARGIN * ("flow" in row.terms)))

    def _finish(self, stated: Mapping[str, Range]) -> None:
        for squared, root in self._roots.items():
            weight = self._root_weights[root] / max(sum(self.ranges[root]), 1)
            self._squares.append(Square(root, squared, Curve.of(1.0), weight, is_root=True))
        binaries = {column for choice in self.choices for column in choice}
        presolve = Presolve(self.ranges, binaries)
        self._squares.sort(key=lambda square: -square.weight)  # of equal roots, the first is kept
        rows, self.squares = presolve.reduce(self._rows, self._squares)
        self.substitution = presolve.substitution()
        builder = ProgramBuilder(Program.empty())
        for column, (low, high) in enumerate(self.ranges):
            builder.column(low, high, is_integer=column in binaries)
        for terms, low, high, _ in rows:
            builder.row(terms, low, high)
        program = builder.program()
        by_row = np.array([row.margin for row in rows])
        by_column = np.array(self._margins)
        self.outer = program._replace(
            row_low=program.row_low - by_row,
            row_high=program.row_high + by_row,
            low=program.low - by_column,
            high=program.high + by_column,
        )
        roots = list(self._roots.values())
        self.outer.low[roots] = self.outer.low[roots].clip(0)
        nodes = list(self.squared.values())
        least, most = np.array([stated[name] for name in self.squared]).T ** 2
        low, high = program.low[nodes], program.high[nodes]
        program.low[nodes] = least.clip(low, high)
        program.high[nodes] = most.clip(low, high)
        self.inner = program
