"""What may enter the net at each node: the nomination, within the flow bounds of the net."""

import math
from collections import defaultdict

from .._data.instance.effective_bounds import ROUNDING, exceeds
from .._data.instance.network import Network
from .._data.instance.scenario import nomination_of
from .problem import FreeFactor, Problem
from .ranges import Range

#: If nothing in the net limits the factor, it is searched for only up to this one.
LARGEST_FACTOR = 1e4


def intersection(one: tuple[float, float], other: tuple[float, float]) -> Range:
    """If the two miss each other only by rounding, this is the nearest end of `one`."""
    low, high = max(one[0], other[0]), min(one[1], other[1])
    if low > high and not exceeds(low, high):
        low = high = one[0] if one[0] > other[1] else min(one[1], low)
    return Range(low, high)


def supplies_of(network: Network, nominated: dict[str, tuple[float, float]]) -> dict[str, Range]:
    supplies = {}
    for name, allowed in network.supply_ranges.items():
        own = intersection(nominated[name], allowed) if name in nominated else Range(*allowed)
        if own.smallest == math.inf:
            raise network.nodes[name].error("its flow is fixed at infinity")
        supplies[name] = own
    _absorb_rounding(network, supplies)
    return supplies


def at_factor(problem: Problem, factor: float) -> Problem:
    """The problem with all nominated flows multiplied, as `gaslib scale` does it."""
    nominated = nomination_of(problem.scenario).supplies()
    scaled = {name: _scaled(Range(*own), Range(factor, factor)) for name, own in nominated.items()}
    return problem._replace(supplies=supplies_of(problem.network, dict(scaled)), factor=None)


def with_free_factor(
    problem: Problem, lowest: float = 0.0, highest: float = LARGEST_FACTOR
) -> Problem:
    """The problem in which the factor of the nominated flows is one more unknown."""
    network, stated = problem.network, nomination_of(problem.scenario).supplies()
    supplies = {name: Range(*stated.get(name, own)) for name, own in network.supply_ranges.items()}
    _absorb_rounding(network, supplies)
    nominated = {name: supplies[name] for name in stated}
    for name, own in nominated.items():
        least, most = network.supply_ranges[name]
        if own.low > 0:
            highest = min(highest, most / own.low)
        elif own.high < 0:
            highest = min(highest, least / own.high)
    factors = Range(lowest, highest)
    for name, own in nominated.items():
        supplies[name] = intersection(_scaled(own, factors), network.supply_ranges[name])
    return problem._replace(supplies=supplies, factor=FreeFactor(factors, nominated))


def _scaled(flows: Range, factors: Range) -> Range:
    def times(flow: float, factor: float) -> float:
        return flow if math.isinf(flow) else flow * factor

    return Range(
        min(times(flows.low, factor) for factor in factors),
        max(times(flows.high, factor) for factor in factors),
    )


def _absorb_rounding(network: Network, supplies: dict[str, Range]) -> None:
    """In each component, a gap that balance-check would pass is taken off the largest flow."""
    components = defaultdict[int, list[str]](list)
    for name, (low, high) in supplies.items():
        if low or high:
            components[network.component[name]].append(name)
    for names in components.values():
        if any(supplies[name].is_empty for name in names):  # such a range must stay empty
            continue
        ends = {name: supplies[name].low for name in names}
        gap = math.fsum(ends.values())
        if gap <= 0:
            ends = {name: supplies[name].high for name in names}
            gap = min(math.fsum(ends.values()), 0.0)
        larger_side = sum(abs(end) for end in ends.values() if end * gap > 0)
        if gap and abs(gap) <= ROUNDING * larger_side:
            largest = max(names, key=lambda name: ends[name] * gap)
            low, high = supplies[largest]
            moved = ends[largest] - gap
            if low == high:
                low = high = moved
            supplies[largest] = Range(min(low, moved), max(high, moved))
