"""Nominations with an unknown in them: a factor, the flow of some nodes, or cuts at the exits."""

import math
from collections.abc import Collection, Mapping

from ..._data.instance.graph import bridges
from ..._data.instance.scenario import nomination_of
from ..algebra.linear import Range
from ..devices.modes import CLOSED
from .problem import FreeFactor, Nominated, Problem
from .supplies import absorb_rounding, intersection, supplies_of, surplus_of, with_nominated

#: If nothing in the net limits the factor or the flow, it is searched for only up to this.
_LARGEST_FACTOR, _LARGEST_FLOW = 1e4, 1e6


def largest_searched(problem: Problem) -> float:
    return _LARGEST_FLOW if problem.assumptions.ids else _LARGEST_FACTOR


def as_nominated(problem: Problem) -> float:
    """The factor at which the flows are those of the scenario."""
    ids = problem.assumptions.ids
    return sum(_nominated_flow(problem, name) for name in ids) if ids else 1.0


def _nominated_flow(problem: Problem, name: str) -> float:
    least, most = problem.nominated.get(name, (0.0, 0.0))
    return max(least if _is_entry(problem, name) else -most, 0.0)


def _is_entry(problem: Problem, name: str) -> bool:
    record = nomination_of(problem.scenario).node(name)
    return record["type"] == "entry" if record else problem.network.nodes[name].kind == "source"


def require_sound_sides(problem: Problem) -> None:
    """Raises GaslibError if the nodes that an objective names cannot do what it asks of them."""
    assumptions = problem.assumptions
    error = problem.scenario.error
    if len({_is_entry(problem, name) for name in assumptions.ids}) > 1:
        raise error("--id names both entries and exits; name only one side")
    part = problem.network.component
    for name in assumptions.balance_with:
        if name in assumptions.ids:
            raise error(f"{name} cannot follow itself; name another node with --balance-with")
        if part[name] not in {part[each] for each in assumptions.ids}:
            raise error(f"{name} cannot follow, as no arc joins it to the nodes of --id")
    for name in assumptions.cuttable:
        if _is_entry(problem, name) and name not in demands(problem):
            raise error(f"{name} is an entry; with a curtailment, --id names the exits to cut")


def _scaling(problem: Problem) -> tuple[dict[str, Range], dict[str, float]]:
    """By node, what enters for each unit of the factor, and at the factor 0."""
    network = problem.network
    ids = problem.assumptions.ids
    supplies = {
        n: Range(*problem.nominated.get(n, allowed)) for n, allowed in network.supply_ranges.items()
    }
    absorb_rounding(network, supplies)
    if not ids:
        return {name: supplies[name] for name in problem.nominated}, {}
    total = as_nominated(problem)
    is_entry = _is_entry(problem, ids[0])
    sign = 1 if is_entry else -1
    shares = {
        n: sign * (_nominated_flow(problem, n) / total if total else 1 / len(ids)) for n in ids
    }
    base: dict[str, float] = {}
    for part in {network.component[name] for name in ids}:
        others = [n for n in network.boundary if network.component[n] == part and n not in ids]
        weights = _followers(problem, {name: supplies[name] for name in others}, is_entry)
        own = {name: _nearest_to_zero(supplies[name]) for name in others}
        is_open = any(supplies[n].low < supplies[n].high for n in others if n not in weights)
        moved = sum(shares[name] for name in ids if network.component[name] == part)
        # Open nodes still close the gap of the nomination. Without them, the followers do.
        gap = moved * total if is_open else -sum(own.values())
        for name, weight in weights.items():
            share = weight / sum(weights.values())
            shares[name] = -moved * share
            base[name] = own[name] + gap * share
    return {name: Range(share, share) for name, share in shares.items()}, base


def _followers(problem: Problem, others: Mapping[str, Range], is_entry: bool) -> dict[str, float]:
    """With their weights. There are none if nodes with open flows follow within their ranges."""
    names = [name for name in others if name in problem.assumptions.balance_with]
    if not names and any(low < high for low, high in others.values()):
        return {}
    is_named = bool(names)
    names = names or [name for name in others if _is_entry(problem, name) != is_entry]
    flows = {
        name: _nearest_to_zero(others[name]) * (1 if _is_entry(problem, name) else -1)
        for name in names
    }
    # A storage that is being filled has a negative supply, and keeps it unless it is named.
    weights = {name: abs(flow) if is_named else flow for name, flow in flows.items()}
    if max(weights.values(), default=0) <= 0 or (is_named and not all(weights.values())):
        idle = (name for name in names if is_named or not flows[name])
        weights = {name: min(problem.network.nodes[name].flow_max, 1e9) for name in idle}
    return {name: weight for name, weight in weights.items() if weight > 0}


def _nearest_to_zero(flows: Range) -> float:
    return min(max(flows.low, 0.0), flows.high)


def at_factor(problem: Problem, factor: float) -> Problem:
    """The problem with the flows that `gaslib scale` would give it."""
    nominated, base = problem.factor[1:3] if problem.factor else _scaling(problem)
    scaled = {
        n: _scaled(flows, Range(factor, factor), base.get(n, 0)) for n, flows in nominated.items()
    }
    unscaled = problem.nominated

    def renominate(with_gases: Problem, volumes: Nominated) -> Problem:
        return at_factor(with_nominated(with_gases, {**unscaled, **volumes}), factor)

    return with_nominated(problem, {**unscaled, **scaled})._replace(renominate=renominate)


def with_free_factor(problem: Problem, lowest: float = 0.0, highest: float = math.inf) -> Problem:
    """The problem in which the factor is one more unknown."""
    nominated, base = _scaling(problem)
    allowed = problem.network.supply_ranges
    highest = min(highest, largest_searched(problem))
    for name, flows in nominated.items():
        least, most = (end - base.get(name, 0) for end in allowed[name])
        if flows.low > 0:
            highest = min(highest, most / flows.low)
        elif flows.high < 0:
            highest = min(highest, least / flows.high)
    factors = Range(lowest, highest)
    supplies = dict(problem.supplies)
    for name, flows in nominated.items():
        supplies[name] = intersection(_scaled(flows, factors, base.get(name, 0)), allowed[name])
    return problem._replace(supplies=supplies, factor=FreeFactor(factors, nominated, base))


def _scaled(flows: Range, factors: Range, base: float) -> Range:
    def times(flow: float, factor: float) -> float:
        return flow if math.isinf(flow) else base + flow * factor

    return Range(
        min(times(flows.low, factor) for factor in factors),
        max(times(flows.high, factor) for factor in factors),
    )


def demands(problem: Problem) -> dict[str, float]:
    """By node that may be cut, the least that the nomination lets it take."""
    cuttable = problem.assumptions.cuttable or problem.nominated
    return {n: -most for n, (_, most) in problem.nominated.items() if most < 0 and n in cuttable}


def with_free_cuts(
    problem: Problem, most_cut: float = math.inf, exits: Collection[str] | None = None
) -> Problem:
    """These exits, or else all, may take less, and all entries may supply less.

    The factor is what those exits still take of their demands.
    """
    wanted = {n: flow for n, flow in demands(problem).items() if exits is None or n in exits}
    supplies = dict(problem.supplies)
    allowed = problem.network.supply_ranges
    for name, (least, most) in problem.nominated.items():
        if name in wanted:
            supplies[name] = intersection((most, min(most + most_cut, 0)), allowed[name])
        elif least > 0:
            supplies[name] = intersection((0, most), allowed[name])
    total = sum(wanted.values())
    factor = FreeFactor(Range(max(total - most_cut, 0), total), {}, summed=wanted.keys())
    free = problem._replace(supplies=supplies, factor=factor)
    is_fixed = all(low == high for low, high in problem.supplies.values())
    is_balanced = is_fixed and abs(math.fsum(low for low, _ in problem.supplies.values())) < 1e-6
    return _near_nomination(free, problem, most_cut) if is_balanced and most_cut < total else free


def _near_nomination(free: Problem, nominated: Problem, most_cut: float) -> Problem:
    """The entries give up as much as the exits. So no entry and no bridge changes by more."""
    room = most_cut + 1e-5
    supplies = {
        name: supply & nominated.supplies[name].widened(room)
        for name, supply in free.supplies.items()
    }
    forest = bridges(supplies, {name: (m.arc.tail, m.arc.head) for name, m in free.arcs.items()})
    arcs = dict(free.arcs)
    for bridge, flow in zip(forest.arcs, forest.flows(nominated.supplies)[0], strict=True):
        model = arcs[bridge.name]
        arcs[bridge.name] = model._replace(flow=model.flow & (flow - room, flow + room))
    return free._replace(supplies=supplies, arcs=arcs)


def curtailed(problem: Problem, supplies: Mapping[str, float]) -> Problem:
    """The problem in which these nodes have these supplies."""
    nominated = dict(problem.nominated)
    amounts = dict(problem.amounts)
    for name, flow in supplies.items():
        old = min(nominated[name], key=abs)
        nominated[name] = _with_end(nominated[name], flow)
        if name in amounts and old:  # a mass flow or a power is cut by the same share
            dimension, stated = amounts[name]
            amounts[name] = dimension, _with_end(stated, min(stated, key=abs) * flow / old)
    return with_nominated(problem._replace(amounts=amounts), nominated)


def _with_end(flows: tuple[float, float], flow: float) -> Range:
    least, most = flows
    return Range(flow, flow) if least == most else Range(min(least, flow), max(most, flow))


def with_following_entries(problem: Problem, entries: Collection[str]) -> Problem:
    """These entries supply more or less, as the exits need it of the gas that reaches them."""
    part = open_parts(problem)

    def renominate(with_gases: Problem, volumes: Nominated) -> Problem:
        nominated = {**problem.nominated, **volumes}
        supplies = supplies_of(problem.network, nominated)
        for number in {part[name] for name in entries}:
            surplus = surplus_of(each for name, each in supplies.items() if part[name] == number)
            following = [name for name in entries if part[name] == number]
            if total := sum(supplies[name].low for name in following):
                for name in following:
                    low, high = (end * (1 - surplus / total) for end in nominated[name])
                    nominated[name] = low, high
        return with_nominated(with_gases, nominated)

    return problem._replace(renominate=renominate)


def open_parts(problem: Problem) -> Mapping[str, int]:
    """By node, its connected part once the arcs are gone that the user has closed."""
    closed = {name for name, mode in problem.assumptions.settings if mode == CLOSED}
    return problem.network.components_without(closed)
