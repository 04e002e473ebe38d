"""Takes the trees and series of pipes out of a problem, and puts them back into its states.

Most of a real net is such pipes. The flows in a tree are known, so the tree becomes a supply and a
range of pressures at its root. A series between two junctions becomes one arc, with the id and the
flow of its pipe of most resistance. Whatever would not fit its bounds is left as it is, so that
propagation can say where the fault lies.

Invariant: each state of the problem gives one of the condensed problem.
"""

import math
from collections import defaultdict
from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from .._physics.algebra.curves import Spread
from .._physics.algebra.linear import EVERYTHING, Range, hull, signed_root, signed_square
from .._physics.devices.modes import CLOSED
from .._physics.laws import ArcModel
from .._physics.laws.law import QuadraticForm
from .._physics.laws.quadratic import OUTWARD, PipeSeries, Segment
from .._physics.laws.speed_limit import SpeedLimit
from .._physics.problems.equations import binary
from .._physics.problems.problem import Problem
from .._physics.problems.propagation import modes_under
from .._physics.states.state import State


class PassiveArc(NamedTuple):
    name: str
    tail: str
    head: str
    flow: Range
    form: QuadraticForm
    speed: SpeedLimit | None
    #: If its law only encloses the true one.
    spread: Spread | None = None

    def spread_from(self, node: str) -> Spread | None:
        """For a walk from this end."""
        if self.spread is None or node == self.tail:
            return self.spread
        return self.spread.times(-self.form.factor)

    def other_end(self, node: str) -> str:
        return self.head if node == self.tail else self.tail

    def leaving(self, node: str) -> tuple[str, int, QuadraticForm]:
        """For a walk from this end: the other end, the sign of the flow, and the law."""
        return (
            (self.head, 1, self.form) if node == self.tail else (self.tail, -1, self.form.turned())
        )


def as_passive(model: ArcModel) -> PassiveArc | None:
    arc = model.arc
    speed = model.speed_limit
    laws = [law for law in model.laws if not law.only_bounds_flow and law is not speed]
    form = laws[0].quadratic_form(model.modes) if len(laws) == 1 else None
    may_rest = speed is None or speed.volume.low < 0 < speed.volume.high
    if (
        not (form and may_rest)
        or arc.tail == arc.head
        or (model.modes and not _has_one_mode(model))
    ):
        return None
    return PassiveArc(arc.id, arc.tail, arc.head, model.flow, form, speed, laws[0].spread)


def _has_one_mode(model: ArcModel) -> bool:
    """Stations stay in any case, as the objectives and explanations ask for them."""
    return len(model.modes) == 1 and model.arc.kind != "compressorStation"


def is_shut(model: ArcModel, p_from: Range, p_to: Range) -> bool:
    """Whether it is always closed, and asks nothing of these pressures."""
    if not _has_one_mode(model) or model.modes[0].name != CLOSED or model.flow.excess(0) > 0:
        return False
    if any(not law.only_bounds_flow and law is not model.switching for law in model.laws):
        return False
    ranges = {"from": p_from, "to": p_to}
    for condition in model.modes[0].conditions:
        if not condition.terms.keys() <= ranges.keys():
            return False
        least, most = condition.span(ranges)
        if least < condition.low or most > condition.high:
            return False
    return True


def with_forced_modes(problem: Problem) -> Problem:
    """Each group that has only one decision is put into the modes, if they allow it."""
    arcs = dict(problem.arcs)
    groups = []
    for group in problem.groups:
        first, *others = group.decisions
        left = modes_under(first, {switch.id: arcs[switch.id].modes for switch in first.switches})
        flows = {
            n: arcs[n].flow & hull(m.flow for m in modes_left)
            for n, modes_left in left.items()
            if modes_left
        }
        if others or len(flows) < len(left) or any(flow.is_empty for flow in flows.values()):
            groups.append(group)
            continue
        for name, modes in left.items():
            arcs[name] = arcs[name]._replace(modes=tuple(modes), flow=flows[name])
    return problem._replace(arcs=arcs, groups=tuple(groups))


# Takes the trees and series of pipes out of a problem, and puts them back into its states.

#: What a column is, in words that hold for every system of a net: an element and a quantity.
Key = tuple[str, str]
Point = dict[Key, float]
#: The cost of the limits within a series grows with the square of its length.
_LONGEST_SERIES = 60


class _Branch(NamedTuple):
    """An arc of a tree."""

    arc: str
    flow: float
    root: str
    leaf: str
    #: From the root to the leaf.
    form: QuadraticForm
    outflow: float


class Condensed:
    def __init__(
        self,
        problem: Problem,
        tolerated: Mapping[str, Range],
        speed_margin: float,
        kept: Container[str] = (),
    ) -> None:
        """`tolerated` are pressures beyond the stated ones, which the new problem shall allow.

        It also allows `speed_margin` bar less than the speed limits need. `kept` nodes stay.
        """
        self._whole = whole = with_forced_modes(problem)
        self._speed_margin = speed_margin
        self._arcs = dict(whole.arcs)
        self._supplies = dict(whole.supplies)
        self._stated = {name: _squared(bounds) for name, bounds in whole.pressures.items()}
        self._tolerated = {name: _squared(bounds) for name, bounds in tolerated.items()}
        #: By node, what it has taken over from nodes that have gone.
        self._added = defaultdict[str, float](float)
        #: The arcs that ask nothing of the pressures and have only one flow, with that flow.
        self._known_flows: dict[str, float] = {}
        self._branches: list[_Branch] = []
        self._series: list[ArcModel] = []
        #: By node that may go, its arcs. They are all passive.
        self._passive = self._removable_nodes(tolerated, kept)
        self._fold_trees()
        self._join_series()
        #: The pressures of the nodes that are left, within which all stated bounds hold.
        self.stated = {name: _roots(self._stated[name]) for name in self._supplies}
        pressures = {name: _roots(self._tolerated[name]) for name in self._supplies}
        self.problem = whole._replace(pressures=pressures, supplies=self._supplies, arcs=self._arcs)
        if factor := whole.factor:
            base = {name: factor.base.get(name, 0) + self._added[name] for name in factor.nodes}
            self.problem = self.problem._replace(factor=factor._replace(base=base))

    def _add_supply(self, node: str, supply: float) -> None:
        low, high = self._supplies[node]
        self._supplies[node] = Range(low + supply, high + supply)
        self._added[node] += supply

    def whole_state(self, state: State) -> State:
        squared = {name: pressure**2 for name, pressure in state.pressures.items()}
        flows = dict(state.flows)
        self._fill_in(squared, flows)
        pressures = {name: math.sqrt(max(value, 0)) for name, value in squared.items()}
        modes = {name: model.modes[0].name for name, model in self._hidden_switches()}
        return state._replace(pressures=pressures, flows=flows, modes={**state.modes, **modes})

    def whole_point(self, point: Point) -> Point:
        squared = {name: point[name, "squared"] for name in self._supplies}
        flows = {name: point[name, "flow"] for name in self._arcs}
        self._fill_in(squared, flows)
        return {
            **{(name, "squared"): value for name, value in squared.items()},
            **{(name, "flow"): value for name, value in flows.items()},
            **{(name, binary(model.modes[0])): 1.0 for name, model in self._hidden_switches()},
            **point,
        }

    def _hidden_switches(self) -> Iterator[tuple[str, ArcModel]]:
        arcs = self._whole.arcs.items()
        return ((name, model) for name, model in arcs if model.modes and name not in self._arcs)

    def _fill_in(self, squared: dict[str, float], flows: dict[str, float]) -> None:
        flows.update(self._known_flows)
        for model in self._series:
            series = model.series
            flow = flows[model.arc.id]
            assert series is not None
            values = series.squared_pressures(squared[model.arc.tail], flow)
            for segment, value in zip(series.segments, values, strict=True):
                flows[segment.arc] = segment.sign * (flow - segment.shift) + 0.0
                squared.setdefault(segment.end, value)
        for arc, flow, root, leaf, form, outflow in reversed(self._branches):
            flows[arc] = flow + 0.0
            squared[leaf] = form.squared_to(squared[root], outflow)

    def _removable_nodes(
        self, tolerated: Mapping[str, Range], kept: Container[str]
    ) -> dict[str, list[PassiveArc]]:
        """Also takes out the arcs that are shut, or that carry a fixed flow at any pressures."""
        whole = self._whole
        scaled = whole.factor.nodes if whole.factor else {}
        passive: dict[str, list[PassiveArc]] = {
            name: []
            for name, (low, high) in self._supplies.items()
            if low == high and name not in scaled and name not in kept
        }
        decided = {s.id for group in whole.groups for d in group.decisions for s in d.switches}
        for name, model in whole.arcs.items():
            ends = model.arc.tail, model.arc.head
            passive_arc = None if name in decided else as_passive(model)
            if passive_arc:
                for end in ends:
                    if end in passive:
                        passive[end].append(passive_arc)
            elif name not in decided and is_shut(model, *(tolerated[end] for end in ends)):
                self._known_flows[name] = 0.0
                del self._arcs[name]
            elif model.flow.low == model.flow.high and all(
                law.only_bounds_flow for law in model.laws
            ):
                self._known_flows[name] = model.flow.low
                self._add_supply(model.arc.tail, -model.flow.low)
                self._add_supply(model.arc.head, model.flow.low)
                del self._arcs[name]
            else:
                for end in ends:
                    passive.pop(end, None)
        return {name: arcs for name, arcs in passive.items() if not self._stated[name].is_empty}

    def _fold_trees(self) -> None:
        passive = self._passive
        leaves = [name for name, arcs in passive.items() if len(arcs) == 1]
        for leaf in leaves:  # which grows meanwhile
            if len(passive[leaf]) != 1:  # the last node of a tree that has no root
                continue
            (arc,) = passive[leaf]
            root = arc.other_end(leaf)
            if self._fold(arc, root, leaf):
                del passive[leaf], self._supplies[leaf], self._arcs[arc.name]
                if root in passive:
                    passive[root].remove(arc)
                    if len(passive[root]) == 1:
                        leaves.append(root)

    def _fold(self, arc: PassiveArc, root: str, leaf: str) -> bool:
        _, sign, form = arc.leaving(root)
        supply = self._supplies[leaf].low
        least_supply, most_supply = self._supplies[root]
        flow = -sign * supply
        factor = form.factor
        loss = form.loss(-supply)
        if not arc.flow.low <= flow <= arc.flow.high or least_supply > most_supply:
            return False
        lowest = arc.speed.least_pressure(flow) if arc.speed else 0.0

        def at_root(
            squares: Mapping[str, Range], lowest: float, losses: Range, outward: float
        ) -> Range:
            low, high = squares[root]
            least, most = squares[leaf]
            floor = lowest * lowest
            least, most = max(least, floor) / factor, most / factor
            low = max(low, floor, least + losses.low - outward * (least + abs(loss)))
            return Range(low, min(high, most + losses.high + outward * (most + abs(loss))))

        stated = at_root(self._stated, lowest, Range(loss, loss), 0)
        if not stated.low <= stated.high or lowest == math.inf:
            return False
        self._stated[root] = stated
        lowest = max(lowest - self._speed_margin, 0.0)
        spread = arc.spread_from(root)
        losses = spread.at(-supply) if spread else Range(loss, loss)
        self._tolerated[root] = at_root(self._tolerated, lowest, losses, OUTWARD)
        self._add_supply(root, supply)
        self._branches.append(_Branch(arc.name, flow, root, leaf, form, -supply))
        return True

    def _join_series(self) -> None:
        inner = {name: arcs for name, arcs in self._passive.items() if len(arcs) == 2}
        while inner:
            node, (back, forth) = inner.popitem()
            earlier_nodes, earlier_arcs = _walk(inner, node, back)
            later_nodes, later_arcs = _walk(inner, node, forth)
            nodes = [*reversed(earlier_nodes), node, *later_nodes]
            arcs = [*reversed(earlier_arcs), *later_arcs]
            if earlier_nodes[-1] == node:  # a ring without a junction, walked round to `node`
                nodes = [*reversed(earlier_nodes), node]
                arcs = earlier_arcs[::-1]
            # A loop is cut in two, so that no arc starts where it ends.
            length = min(len(arcs) - (nodes[0] == nodes[-1]), _LONGEST_SERIES)
            for first in range(0, len(arcs), length):
                self._join(nodes[first : first + length + 1], arcs[first : first + length])

    def _join(self, nodes: list[str], arcs: list[PassiveArc]) -> None:
        main = max(range(len(arcs)), key=lambda index: arcs[index].form.c)
        if len(arcs) < 2 or not arcs[main].form.c:
            return
        if arcs[main].tail != nodes[main]:
            main = len(arcs) - 1 - main
            arcs = arcs[::-1]
            nodes = nodes[::-1]
        entering = [self._supplies[node].low for node in nodes[1:-1]]
        before, after = math.fsum(entering[:main]), math.fsum(entering[main:])
        segments = []
        flow = EVERYTHING
        gain = 1.0
        for index, arc in enumerate(arcs):
            end, sign, (factor, c) = arc.leaving(nodes[index])
            shift = math.fsum(entering[index:main]) - math.fsum(entering[main:index])
            low, high = _along(self._flows_of(arc), sign)
            flow &= low + shift, high + shift
            volume = _along(arc.speed.volume, sign) if arc.speed else EVERYTHING
            bounds = self._stated[end], self._tolerated[end]
            spread = arc.spread_from(nodes[index])
            spread = spread and spread.times(1 / gain)
            segments.append(
                Segment(
                    arc.name, sign, end, shift, c / gain, gain * factor, volume, *bounds, spread
                )
            )
            gain *= factor
        ends = (nodes[0], before), (nodes[-1], after)
        if flow.is_empty or any(self._supplies[node].is_empty for node, _ in ends):
            return
        for node, supply in ends:
            self._add_supply(node, supply)
        for node in nodes[1:-1]:
            del self._supplies[node]
        name = arcs[main].name
        whole = replace(self._arcs[name].arc, tail=nodes[0], head=nodes[-1])
        for arc in arcs:
            del self._arcs[arc.name]
        self._arcs[name] = ArcModel(whole, (PipeSeries(segments),), flow, ())
        self._series.append(self._arcs[name])

    def _flows_of(self, arc: PassiveArc) -> Range:
        if arc.speed is None or self._speed_margin == math.inf:
            return arc.flow
        squared = min(self._tolerated[arc.tail].high, self._tolerated[arc.head].high)
        highest = math.sqrt(max(squared, 0.0))
        return arc.flow & arc.speed.flows(Range(0.0, highest + self._speed_margin))


def _walk(
    inner: dict[str, list[PassiveArc]], node: str, arc: PassiveArc
) -> tuple[list[str], list[PassiveArc]]:
    """From a node along an arc, up to the next junction. It takes what it passes out of `inner`."""
    nodes = []
    arcs = []
    while True:
        node = arc.other_end(node)
        nodes.append(node)
        arcs.append(arc)
        if node not in inner:
            return nodes, arcs
        one, other = inner.pop(node)
        arc = other if one is arc else one


def _along(values: Range, sign: int) -> Range:
    return values if sign > 0 else Range(-values.high, -values.low)


def _squared(pressures: Range) -> Range:
    return Range(signed_square(pressures.low), signed_square(pressures.high))


def _roots(squares: Range) -> Range:
    return Range(signed_root(squares.low), signed_root(squares.high))
