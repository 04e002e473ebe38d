"""Bound propagation: narrows the ranges of a problem, and drops modes that are impossible.

A work list holds the nodes and arcs whose neighbours have changed. A node narrows the flows of its
arcs by conservation, and an arc narrows its flow and pressures by its laws.

Invariant: every state of the problem stays within the ranges, also if it passes each limit on
pressure by `margin`. So an empty range proves that there is no state.
"""

import copy
import math
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ..._data.instance.graph import bridges, components, node_balances
from ..._data.instance.network import ActiveArc, Valve
from ..algebra.linear import ZERO, Range, hull
from ..devices.modes import Mode, allows, flow_direction
from ..laws import ArcModel
from ..laws.law import Domain, Law
from ..laws.mode_law import FLOW_ROUNDING
from .problem import DecisionModel, GroupModel, Problem

#: A range must shrink by this share before its neighbours are visited again.
_WORTHWHILE = 0.005
_VISITS_PER_ELEMENT = 60
#: In a larger net, finding the bridges anew for each probe costs more than it gains.
_MOST_ARCS_TO_PROBE_FULLY = 2000


class Contradiction(Exception):
    """There is no state."""

    def __init__(self, quantity: str, name: str, gap: float = 0) -> None:
        super().__init__(quantity, name, gap)
        #: "pressure" or "supply" of a node, "flow" or "mode" of an arc, or "decision" of a group.
        self.quantity = quantity
        self.name = name
        self.gap = gap
        #: The arc and the law that showed it, if a law did.
        self.found_by: tuple[str, Law] | None = None


def propagate(
    problem: Problem, margin: float, *, with_probing: bool = False, is_widened: bool = False
) -> Problem:
    """The problem with narrower ranges. Raises Contradiction.

    Probing tries each decision by itself, and keeps what all that are possible agree on.
    `is_widened` says that the problem comes from an earlier call, and has its margin already.
    """
    assert problem.has_fixed_laws, "the shortcuts of these laws prove nothing"
    if not is_widened:
        problem = problem.with_wider_pressures(margin)
    propagation = _Propagation(problem, margin)
    propagation.start()
    if with_probing:
        propagation.probe()
    return propagation.result()


class _FlowConservation(NamedTuple):
    """What the arcs bring to a node or a set of nodes, plus the supply there, is 0."""

    #: Each with the sign of the flow that it brings.
    arcs: list[tuple[str, int]]
    supply: Range


def _balances(problem: Problem) -> dict[str, _FlowConservation]:
    """One for each node, and one for each part of the net that only regulated arcs lead out of.

    The nodes alone cannot tell that the regulators which feed a meshed part share its demand.
    """
    arcs = [model.arc for model in problem.arcs.values()]
    balances = {
        name: _FlowConservation(
            [(arc, -sign) for arc, sign in signs.items()], problem.supplies[name]
        )
        for name, signs in node_balances(problem.supplies, arcs).items()
    }
    for kinds in (ActiveArc, ActiveArc | Valve):
        inner = ((arc.tail, arc.head) for arc in arcs if not isinstance(arc, kinds))
        part = components(problem.supplies, inner)
        borders = dict[int, list[tuple[str, int]]]()
        for arc in arcs:
            if part[arc.tail] != part[arc.head]:
                borders.setdefault(part[arc.tail], []).append((arc.id, -1))
                borders.setdefault(part[arc.head], []).append((arc.id, 1))
        members: dict[int, list[Range]] = {}
        for name, supply in problem.supplies.items():
            members.setdefault(part[name], []).append(supply)
        for number, border in borders.items():
            lows, highs = zip(*members[number], strict=True)
            balances[f"\0{len(balances)}"] = _FlowConservation(
                border, Range(math.fsum(lows), math.fsum(highs))
            )
    return balances


class _Propagation:
    def __init__(self, problem: Problem, margin: float) -> None:
        self._problem = problem
        self._margin = margin
        self._arcs = problem.arcs
        self._pressures = dict(problem.pressures)
        self._flows = {name: model.flow for name, model in self._arcs.items()}
        self._modes = {name: model.modes for name, model in self._arcs.items()}
        self._groups = list(problem.groups)
        self._balances = _balances(problem)
        #: By arc, the balances that its flow is part of.
        self._balances_of: dict[str, list[str]] = {name: [] for name in self._arcs}
        for name, balance in self._balances.items():
            for arc, _ in balance.arcs:
                self._balances_of[arc].append(name)
        self._nodes_to_visit = _WorkList()
        self._arcs_to_visit = _WorkList()
        self._visits_left = _VISITS_PER_ELEMENT * (len(self._arcs) + len(self._pressures))
        #: How many arcs had no flow when the bridges were last looked for.
        self._closed = -1
        #: The indices of the groups whose only decision has been put into the modes.
        self._applied: set[int] = set()

    def start(self) -> None:
        problem = self._problem
        for quantity, ranges in (
            ("supply", problem.supplies),
            ("pressure", self._pressures),
            ("flow", self._flows),
        ):
            for name, (low, high) in ranges.items():
                if low > high:
                    raise Contradiction(quantity, name, low - high)
        self._apply_decisions()
        self._arcs_to_visit = _WorkList()
        self._run()

    def result(self) -> Problem:
        arcs = {
            name: model._replace(flow=self._flows[name], modes=self._modes[name])
            for name, model in self._arcs.items()
        }
        groups = tuple(self._groups)
        return self._problem._replace(pressures=self._pressures, arcs=arcs, groups=groups)

    def probe(self) -> None:
        for index, (group, _) in enumerate(self._groups):
            decisions = self._groups[index].decisions
            if len(decisions) == 1:
                continue
            outcomes = {decision: self._assuming(index, decision) for decision in decisions}
            possible = {decision: outcome for decision, outcome in outcomes.items() if outcome}
            if not possible:
                raise Contradiction("decision", group.id)
            self._groups[index] = GroupModel(group, tuple(possible))
            self._keep_hull(list(possible.values()))
            self._run()

    def _assuming(self, index: int, decision: DecisionModel) -> "_Propagation | None":
        """A copy in which this decision of the group holds, or None if it cannot."""
        other = copy.copy(self)
        other._pressures = self._pressures.copy()
        other._flows = self._flows.copy()
        other._modes = self._modes.copy()
        other._groups = self._groups.copy()
        other._nodes_to_visit = _WorkList()
        other._arcs_to_visit = _WorkList()
        other._groups[index] = self._groups[index]._replace(decisions=(decision,))
        other._applied = self._applied.copy()
        try:
            other._apply_decisions()
            other._run(finds_bridges=len(self._arcs) < _MOST_ARCS_TO_PROBE_FULLY)
        except Contradiction:
            return None
        return other

    def _keep_hull(self, outcomes: list["_Propagation"]) -> None:
        first = outcomes[0]
        for name, old in self._pressures.items():
            if first._pressures[name] is not old:
                self._pressures[name] = hull(each._pressures[name] for each in outcomes)
        for name, old in self._flows.items():
            if first._flows[name] is not old:
                self._flows[name] = hull(each._flows[name] for each in outcomes)
            if first._modes[name] is not self._modes[name]:
                self._keep_modes(name, [mode for each in outcomes for mode in each._modes[name]])

    def _run(self, *, finds_bridges: bool = True) -> None:
        while self._visits_left > 0:
            closed = sum(flow == ZERO for flow in self._flows.values())
            if closed != self._closed and finds_bridges:
                self._fix_bridges(is_first=self._closed < 0)
            self._closed = closed
            if not (self._nodes_to_visit or self._arcs_to_visit):
                break
            self._work()
            self._apply_decisions()

    def _work(self) -> None:
        while self._visits_left > 0:
            self._visits_left -= 1
            if self._nodes_to_visit:
                self._conserve_flow(self._nodes_to_visit.take())
            elif self._arcs_to_visit:
                self._apply_laws(self._arcs_to_visit.take())
            else:
                return

    def _narrow_flow(self, name: str, low: float, high: float) -> None:
        old = self._flows[name]
        if low > old.low or high < old.high:
            self._flows[name] = new = _narrowed(old, low, high, "flow", name)
            if _is_much_narrower(old, new):
                self._arcs_to_visit.add(name)
                for balance in self._balances_of[name]:
                    self._nodes_to_visit.add(balance)

    def _narrow_pressure(self, name: str, new: Range, by_arc: str) -> None:
        old = self._pressures[name]
        if new.low > old.low or new.high < old.high:
            self._pressures[name] = new = _narrowed(old, *new, "pressure", name)
            if _is_much_narrower(old, new):
                for arc, _ in self._balances[name].arcs:
                    if arc != by_arc or self._modes[arc]:
                        self._arcs_to_visit.add(arc)

    def _fix_bridges(self, *, is_first: bool) -> None:
        """A bridge, which is an arc on no cycle, carries what is nominated behind it."""
        ends = {
            name: (model.arc.tail, model.arc.head)
            for name, model in self._arcs.items()
            if self._flows[name] != ZERO
        }
        forest = bridges(self._pressures, ends)
        lows, highs = forest.flows(self._problem.supplies)
        for bridge, low, high in zip(forest.arcs, lows, highs, strict=True):
            if is_first:  # from the leaves inwards, so that one pass does most of the work
                self._arcs_to_visit.add(bridge.name)
            self._narrow_flow(bridge.name, low, high)
        if is_first:
            for name in self._arcs:
                self._arcs_to_visit.add(name)
            for name in self._balances:
                self._nodes_to_visit.add(name)

    def _conserve_flow(self, node: str) -> None:
        arcs, supply = self._balances[node]
        if not arcs and supply.smallest > FLOW_ROUNDING:
            raise Contradiction("supply", node, supply.smallest)
        inflows = []
        for name, sign in arcs:
            low, high = self._flows[name]
            inflows.append((low, high) if sign > 0 else (-high, -low))
        for index, (name, sign) in enumerate(arcs):
            # Summed afresh for each arc: taking a huge bound off a total would lose the rest.
            least, most = supply
            for other, (low, high) in enumerate(inflows):
                if other != index:
                    least, most = least + low, most + high
            if sign > 0:
                self._narrow_flow(name, -most, -least)
            else:
                self._narrow_flow(name, least, most)

    def _apply_laws(self, name: str) -> None:
        model = self._arcs[name]
        pressures = self._pressures
        start, end = model.arc.tail, model.arc.head
        margin = self._margin
        if model.modes:
            margin = self._problem.margin_at(
                margin, min(pressures[start].high, pressures[end].high)
            )
        for law in model.laws:
            old = Domain(pressures[start], pressures[end], self._flows[name], self._modes[name])
            new = law.narrow(old, margin)
            if new is old:
                continue
            try:
                if old.modes and not new.modes:
                    raise Contradiction("mode", name)
                self._modes[name] = new.modes
                self._narrow_flow(name, *new.flow)
                self._narrow_pressure(start, new.p_from, name)
                self._narrow_pressure(end, new.p_to, name)
            except Contradiction as contradiction:
                contradiction.found_by = name, law
                raise

    def _apply_decisions(self) -> None:
        """Drops the decisions that cannot hold, and the modes that no decision allows."""
        for index, (group, decisions) in enumerate(self._groups):
            if index in self._applied:
                continue
            possible = []
            allowed = []
            for decision in decisions:
                modes = modes_under(decision, self._modes)
                if all(modes.values()):
                    possible.append(decision)
                    allowed.append(modes)
            if not possible:
                raise Contradiction("decision", group.id)
            self._groups[index] = GroupModel(group, tuple(possible))
            if len(possible) == 1:
                self._applied.add(index)
            for name in allowed[0]:
                if all(name in modes for modes in allowed):
                    self._keep_modes(name, [mode for modes in allowed for mode in modes[name]])

    def _keep_modes(self, name: str, allowed: list[Mode]) -> None:
        kept = []
        for mode in self._modes[name]:
            if flows := [each.flow for each in allowed if each.label == mode.label]:
                kept.append(mode._replace(flow=hull(flows)))
        if tuple(kept) != self._modes[name]:
            self._modes[name] = tuple(kept)
            self._arcs_to_visit.add(name)
            self._narrow_flow(name, *hull(mode.flow for mode in kept))


def modes_under(
    decision: DecisionModel, modes: Mapping[str, Sequence[Mode]]
) -> dict[str, list[Mode]]:
    """By arc, the modes that a decision leaves, with the flows that it leaves them."""
    left: dict[str, list[Mode]] = {}
    for switch in decision.switches:
        left[switch.id] = []
        for mode in modes[switch.id]:
            low, high = mode.flow & flow_direction(switch)
            if low <= high + FLOW_ROUNDING and allows(switch, mode.name, mode.configuration):
                left[switch.id].append(mode._replace(flow=Range(min(low, high), high)))
    return left


class _WorkList:
    """First in, first out, and nothing is in it twice."""

    def __init__(self) -> None:
        self._order: deque[str] = deque()
        self._members: set[str] = set()

    def __bool__(self) -> bool:
        return bool(self._order)

    def add(self, name: str) -> None:
        if name not in self._members:
            self._members.add(name)
            self._order.append(name)

    def take(self) -> str:
        name = self._order.popleft()
        self._members.remove(name)
        return name


def _narrowed(old: Range, low: float, high: float, quantity: str, name: str) -> Range:
    new = old & (low, high)
    if not new.is_empty:
        return new
    if new.low - new.high > FLOW_ROUNDING * max(1, min(abs(new.low), abs(new.high))):
        raise Contradiction(quantity, name, new.low - new.high)
    nearest = min(new.low, old.high)
    return Range(nearest, nearest)


def _is_much_narrower(old: Range, new: Range) -> bool:
    width = new.high - new.low
    if width == math.inf:
        return math.isinf(old.low) != math.isinf(new.low) or new.high < old.high == math.inf
    gain = (new.low - old.low) + (old.high - new.high)
    return gain > max(_WORTHWHILE * min(width, 1e3), 1e-6) or (not width and gain > 0)


# Gas that circles through arcs without resistance, and does no good.
#
# Such a flow can be taken out of a state: subtract it round its cycle, and no pressure or mode
# changes. A state without it is called useful here. Whenever there is a state, there is a useful
# one. So a solver may be given bounds that hold only for useful states, and its proofs still hold.


def _irreducible_flow(model: ArcModel, domain: Domain) -> float:
    return max(law.irreducible_flow(domain) for law in model.laws)


def with_useful_flow_bounds(problem: Problem, only_above: float = 0.0) -> Problem:
    """Replaces flow bounds that are larger than `only_above` by those of useful states.

    Call an arc or a supply reducible if its flow can be lowered at the same pressures. Reducible
    arcs form clusters. In a useful state, every path or cycle of flow within a cluster passes an
    arc or supply that is at its irreducible flow. So the sum of those flows bounds each arc.
    """
    kept = {n: _irreducible_flow(m, problem.domain(m)) for n, m in problem.arcs.items()}
    reducible = [m.arc for name, m in problem.arcs.items() if kept[name] < m.flow.largest]
    cluster = components(problem.pressures, ((arc.tail, arc.head) for arc in reducible))
    most = defaultdict[int, float](float)
    for name, model in problem.arcs.items():
        for part in {cluster[model.arc.tail], cluster[model.arc.head]}:
            most[part] += kept[name]
    scaled = problem.factor.nodes if problem.factor else {}
    for name, supply in problem.supplies.items():
        most[cluster[name]] += supply.largest if name in scaled else supply.smallest

    def limited(flow: Range, node: str) -> Range:
        limit = most[cluster[node]] * (1 + 1e-9)
        if only_above:  # so that the bound rules out nothing that a person would ask for
            limit = max(
                limit, problem.total_flow if problem.total_flow < only_above else only_above
            )
        low = max(flow.low, min(-limit, flow.high)) if flow.low < -only_above else flow.low
        high = min(flow.high, max(limit, flow.low)) if flow.high > only_above else flow.high
        return Range(low, high)

    arcs = dict(problem.arcs)
    for arc in reducible:
        model = arcs[arc.id]
        modes = tuple(mode._replace(flow=limited(mode.flow, arc.tail)) for mode in model.modes)
        arcs[arc.id] = model._replace(flow=limited(model.flow, arc.tail), modes=modes)
    supplies = {
        name: supply if supply.low == supply.high else limited(supply, name)
        for name, supply in problem.supplies.items()
    }
    return problem._replace(arcs=arcs, supplies=supplies)


def without_circulation(
    problem: Problem, domains: Mapping[str, Domain], flows: Mapping[str, float]
) -> dict[str, float]:
    """The flows of a useful state. `domains` has each arc's pressures and its one mode.

    This is cycle cancelling: each round takes away as much as one directed cycle can spare.
    """
    flows = dict(flows)
    spare = {}
    for name, domain in domains.items():
        reducible = abs(flows[name]) - _irreducible_flow(problem.arcs[name], domain)
        if reducible > 1e-9:
            spare[name] = reducible
    leaving = defaultdict[str, dict[str, str]](dict)
    for name in spare:
        arc = problem.arcs[name].arc
        start, end = (arc.tail, arc.head) if flows[name] > 0 else (arc.head, arc.tail)
        leaving[start][name] = end
    for cycle in _cycles(leaving, spare):
        amount = min(spare[name] for name in cycle)
        for name in cycle:
            spare[name] -= amount
            flows[name] -= math.copysign(amount, flows[name])
    return flows


def _cycles(leaving: dict[str, dict[str, str]], spare: Mapping[str, float]) -> Iterator[list[str]]:
    """Directed cycles of arcs with flow to spare, until none is left. It empties `leaving`."""
    for root in list(leaving):
        nodes = {root: 0}
        arcs = list[str]()
        while nodes:
            node = next(reversed(nodes))
            name = next(iter(leaving[node]), None)
            if name is None:  # a dead end, so no cycle uses the arc that led here
                nodes.popitem()
                if arcs:
                    del leaving[next(reversed(nodes))][arcs.pop()]
            elif not spare[name]:
                del leaving[node][name]
            elif (end := leaving[node][name]) in nodes:
                yield [*arcs[nodes[end] :], name]
                while len(arcs) > nodes[end]:
                    nodes.popitem()
                    arcs.pop()
            else:
                arcs.append(name)
                nodes[end] = len(arcs)
