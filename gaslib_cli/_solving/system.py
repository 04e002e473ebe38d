"""A problem as linear rows and signed squares, which is the form that solvers are quickest on.

The unknowns are flows and squared pressures, so a pipe whose flow is known is a linear row.
Pressures themselves appear only where a condition needs them. Nodes that must have the same
pressure share one unknown.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from .._instance.graph import components
from .._physics.laws import Drag, Friction, Range, signed_square
from .._physics.linear import Condition, is_flow
from .._physics.modes import EQUAL_PRESSURES, Mode
from .._physics.problem import Link, Problem, inner_ranges
from .._physics.state import State
from .._physics.switching import Key, binary, conditions_of, decision_rows, mode_rows

#: Narrower than this, a range is one value.
_POINT = 1e-9
_SQUARED = "squared:"


class Square(NamedTuple):
    """y = c x |x|, for the columns x and y."""

    key: Key
    x: int
    y: int
    c: float
    #: What an error in y is in bar, roughly.
    weight: float

    @property
    def is_pressure(self) -> bool:
        return self.key[0] == "pressure"


class Limit(NamedTuple):
    """A flow at operating conditions is within `volume`."""

    flow: int
    squared_pressure: int
    volume: Range


class Row(NamedTuple):
    terms: Mapping[int, float]
    low: float
    high: float


class System:
    def __init__(self, problem: Problem) -> None:
        """`problem` must have been tightened."""
        self.problem = problem
        self.ranges: list[Range] = []
        self.rows: list[Row] = []
        self.squares: list[Square] = []
        self.limits: list[Limit] = []
        #: The columns of flows, modes and decisions.
        self.columns: dict[Key, int] = {}
        self.binaries: dict[Key, int] = {}
        #: For stations, the column of each quantity.
        self.quantities: dict[str, dict[str, int]] = {}
        self._roots: dict[int, int] = {}
        #: By node, the column of its squared pressure.
        self.squared = self._add_nodes()
        for name, link in problem.links.items():
            self.columns["flow", name, ""] = self._add(link.flow)
            self._add_link(link)
        self._add_balances()
        self._add_decisions()

    def state(self, values: Sequence[float]) -> State:
        problem, modes = self.problem, {}
        for name, link in problem.links.items():
            if link.is_switched:
                modes[name] = self.mode(link, values)
        return State(
            {name: math.sqrt(max(values[column], 0)) for name, column in self.squared.items()},
            {name: float(values[self.columns["flow", name, ""]]) + 0.0 for name in problem.links},
            {name: mode.name for name, mode in modes.items()},
            {name: mode.configuration for name, mode in modes.items() if mode.configuration},
        )

    def mode(self, link: Link, values: Sequence[float]) -> Mode:
        if not link.modes[1:]:
            return link.modes[0]
        return max(
            link.modes, key=lambda mode: values[self.binaries["mode", link.arc.id, mode.label]]
        )

    def _add(self, values: tuple[float, float]) -> int:
        low, high = values
        self.ranges.append(Range(low, low if high - low < _POINT else high))
        return len(self.ranges) - 1

    def _add_binary(self, key: Key) -> int:
        self.columns[key] = self.binaries[key] = self._add((0, 1))
        return self.columns[key]

    def _add_row(self, terms: Iterable[tuple[int, float]], low: float, high: float) -> None:
        merged: dict[int, float] = {}
        for column, factor in terms:
            merged[column] = merged.get(column, 0) + factor
        self.rows.append(Row(merged, low, high))

    def _add_square(self, key: Key, x: int, c: float, weight: float) -> int:
        low, high = self.ranges[x]
        y = self._add((c * signed_square(low), c * signed_square(high)))
        if low < high and c:
            self.squares.append(Square(key, x, y, c, weight))
        return y

    def _pressure(self, squared: int, name: str) -> int:
        if squared not in self._roots:
            low, high = map(math.sqrt, self.ranges[squared])
            x = self._roots[squared] = self._add((low, high))
            if self.ranges[x].low < self.ranges[x].high:
                self.squares.append(
                    Square(("pressure", name, ""), x, squared, 1.0, 1 / max(low + high, 1))
                )
        return self._roots[squared]

    def _add_nodes(self) -> dict[str, int]:
        problem = self.problem
        joints = (
            (link.arc.tail, link.arc.head) for link in problem.links.values() if _is_joint(link)
        )
        classes = components(problem.pressures, joints)
        ranges: dict[int, Range] = {}
        for name, own in problem.pressures.items():
            ranges[classes[name]] = ranges.get(classes[name], own) & own
        # Tightening stops at small changes, so what it left may cross by a little.
        columns = {
            part: self._add((min(low, high) ** 2, max(low, high) ** 2))
            for part, (low, high) in ranges.items()
        }
        return {name: columns[part] for name, part in classes.items()}

    def _add_balances(self) -> None:
        arcs: dict[str, list[tuple[int, float]]] = {name: [] for name in self.problem.supplies}
        for name, link in self.problem.links.items():
            arcs[link.arc.tail].append((self.columns["flow", name, ""], 1))
            arcs[link.arc.head].append((self.columns["flow", name, ""], -1))
        for name, terms in arcs.items():
            self._add_row(terms, *self.problem.supplies[name])

    def _add_link(self, link: Link) -> None:
        arc, flow = link.arc, self.columns["flow", link.arc.id, ""]
        tail, head = self.squared[arc.tail], self.squared[arc.head]
        if isinstance(link.law, Friction):
            loss = self._add_square(("flow", arc.id, ""), flow, link.law.c, self._weight(tail))
            self._add_row([(tail, 1), (head, -1 / link.law.exp_minus_s), (loss, -1)], 0, 0)
        elif link.law:
            self._add_drag(link.law, (arc.id, ""), tail, head, flow)
        elif link.modes and not _is_joint(link):
            self._add_modes(link, {"flow": flow, f"{_SQUARED}tail": tail, f"{_SQUARED}head": head})
        for end in {tail, head} if link.volume else ():
            self._add_limit(link, flow, end)

    def _weight(self, squared: int) -> float:
        return 1 / max(sum(map(math.sqrt, self.ranges[squared])), 1)

    def _add_drag(self, law: Drag, name: tuple[str, str], tail: int, head: int, flow: int) -> None:
        """With d = p_u - p_v, the law is p_u^2 - p_v^2 + d |d| = 2 c Q |Q|."""
        weight = self._weight(tail)
        loss = self._add_square(("flow", *name), flow, 2 * law.c, weight)
        ends = [
            self._pressure(end, f"{name[0]}:{name[1]}{side}")
            for side, end in enumerate((tail, head))
        ]
        lowest = max(self.ranges[end].low for end in ends)
        drops = (
            law.c * signed_square(end) / max(lowest, math.sqrt(law.c) * abs(end), 1e-9)
            for end in self.ranges[flow]
        )
        least, most = drops
        drop = self._add((min(least, 0), max(most, 0)))
        self._add_row([(ends[0], 1), (ends[1], -1), (drop, -1)], 0, 0)
        square = self._add_square(("drop", *name), drop, 1.0, weight)
        self._add_row([(tail, 1), (head, -1), (square, 1), (loss, -1)], 0, 0)

    def _add_limit(self, link: Link, flow: int, squared: int) -> None:
        assert link.volume is not None
        pressure = Range(*map(math.sqrt, self.ranges[squared]))
        if any(link.binding_volumes(self.problem.gas, pressure)):
            self.limits.append(Limit(flow, squared, link.volume))

    def _add_modes(self, link: Link, columns: dict[str, int]) -> None:
        arc = link.arc
        tail, head = (
            Range(*map(math.sqrt, self.ranges[columns[_SQUARED + end]])) for end in ("tail", "head")
        )
        ranges = {"tail": tail, "head": head} | dict(inner_ranges(link, tail, head))
        for name, values in list(ranges.items())[2:]:
            if name in ("inlet", "outlet"):
                columns[_SQUARED + name] = self._add((values.low**2, values.high**2))
            else:
                columns[name] = self._add(values)
        for side, before, after, law in (
            ("inlet", "tail", "inlet", link.inlet),
            ("outlet", "outlet", "head", link.outlet),
        ):
            if law:
                ends = columns[_SQUARED + before], columns[_SQUARED + after]
                self._add_drag(law, (arc.id, side), *ends, columns["flowThrough"])
        for mode in link.modes if link.modes[1:] else ():
            columns[binary(mode)] = self._add_binary(("mode", arc.id, mode.label))
        ranges |= {name: self.ranges[column] for name, column in columns.items()}
        conditions = [
            (mode, [each for own in conditions_of(mode) for each in _in_squares(own, ranges)])
            for mode in link.modes
        ]

        def column(name: str) -> int:
            if name not in columns:
                columns[name] = self._pressure(
                    columns[_SQUARED + name], getattr(arc, name, f"{arc.id}:{name}")
                )
            return columns[name]

        for _, terms, low, high in mode_rows(conditions, ranges):
            self._add_row([(column(name), factor) for name, factor in terms.items()], low, high)
        stages = [
            stage for mode in link.modes for stage in mode.stages if stage.units[0][0].diagram
        ]
        for name in (
            name for stage in stages for end in (stage.inlet, stage.outlet) for name in end.terms
        ):
            column(name)
        self.quantities[arc.id] = columns

    def _add_decisions(self) -> None:
        for group in self.problem.groups:
            if not group.choices[1:]:  # tightening has put that into the modes
                continue
            keys = [("decision", group.group.id, str(index)) for index in range(len(group.choices))]
            own = {
                key: self._add_binary(
                    (*key[:2], f"{choice.decision.id}:{choice.decision.line}:{group.group.line}")
                )
                for key, choice in zip(keys, group.choices, strict=True)
            }
            self._add_row([(column, 1) for column in own.values()], 1, 1)
            for _, terms, constant in decision_rows(group, self.problem.links):
                columns = [
                    (own[key] if key in own else self.columns[key], a) for key, a in terms.items()
                ]
                self._add_row(columns, -constant, math.inf)


def _is_joint(link: Link) -> bool:
    return len(link.modes) == 1 and link.modes[0].conditions == (EQUAL_PRESSURES,)


def _in_squares(condition: Condition, ranges: Mapping[str, Range]) -> list[Condition]:
    """The same in squared pressures where that is linear; else itself and what follows."""
    name, terms, low, high = condition
    if any(is_flow(term) or _SQUARED + term not in ranges for term in terms) or set(
        map(abs, terms.values())
    ) != {1}:
        return [condition]
    squared = {_SQUARED + term: factor for term, factor in terms.items()}
    if len(terms) == 1:
        return [Condition(name, squared, signed_square(low), signed_square(high))]
    if len(terms) > 2 or sum(terms.values()) != 0:
        return [condition]
    span = condition.span(ranges)
    low, high = low if low > span.low else -math.inf, high if high < span.high else math.inf
    if {low, high} <= {0, -math.inf, math.inf}:
        return [Condition(name, squared, low, high)]
    # p^2 - q^2 is (p - q)(p + q).
    sums = [sum(ranges[term][end] for term in terms) for end in (0, 1)]
    least = low * sums[low < 0] if math.isfinite(low) else low
    most = high * sums[high > 0] if math.isfinite(high) else high
    return [condition, Condition(name, squared, least, most)]
