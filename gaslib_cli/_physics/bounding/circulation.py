"""Gas that circles through arcs without resistance, and does no good.

Such a flow can be taken out of a state: subtract it round its cycle, and no pressure or mode
changes. A state without it is called useful here. Whenever there is a state, there is a useful one.
So a solver may be given bounds that hold only for useful states, and its proofs still hold.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping

from ..._data.instance.graph import components
from ..algebra.ranges import Range
from ..laws import ArcModel
from ..laws.law import Domain
from ..problems.problem import Problem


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
