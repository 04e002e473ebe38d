"""What may enter the net at each node: the nomination, within the flow bounds of the net."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from ..._data.format.quantities import MASS_FLOW, VOLUME_FLOW
from ..._data.instance.effective_bounds import ROUNDING, exceeds
from ..._data.instance.network import FLOW_UNIT, Network
from ..._data.instance.scenario import Scenario, nomination_of
from ..._data.units.values import unit_of
from ..algebra.linear import Range
from ..gases.blending import STILL, GasRange
from ..gases.gas import NORMAL_TEMPERATURE, THOUSAND_PER_HOUR
from ..gases.physics import per_volume
from ..gases.real_gas import RealGas
from .problem import Problem


def intersection(one: tuple[float, float], other: tuple[float, float]) -> Range:
    """If the two miss each other only by rounding, this is the nearest end of `one`."""
    low, high = max(one[0], other[0]), min(one[1], other[1])
    if low > high and not exceeds(low, high):
        low = high = one[0] if one[0] > other[1] else min(one[1], low)
    return Range(low, high)


def supplies_of(network: Network, nominated: Mapping[str, tuple[float, float]]) -> dict[str, Range]:
    supplies = {}
    for name, allowed in network.supply_ranges.items():
        supply = intersection(nominated[name], allowed) if name in nominated else Range(*allowed)
        if supply.smallest == math.inf:
            raise network.nodes[name].error("its flow is fixed at infinity")
        supplies[name] = supply
    absorb_rounding(network, supplies)
    return supplies


def surplus_of(supplies: Iterable[Range]) -> float:
    """By how much they miss a balance at best. It is negative if too little enters."""
    lows, highs = zip(*supplies, strict=True)
    return max(sum(lows), 0) + min(sum(highs), 0)


def with_nominated(problem: Problem, nominated: Mapping[str, tuple[float, float]]) -> Problem:
    supplies = supplies_of(problem.network, nominated)
    return problem._replace(supplies=supplies, nominated=nominated, factor=None)


def stated_amounts(scenario: Scenario) -> Iterator[tuple[str, tuple[str, Range]]]:
    """The nominations in kg/s or W: the node, the dimension, and what enters."""
    nomination = nomination_of(scenario)
    others = [
        r for column in nomination.columns if column.unit != FLOW_UNIT for r in column.records()
    ]
    for flow in map(nomination.flow_of, [*nomination.single_nodes, *others]):
        dimensions = {unit_of(*bound).dimension for bound in flow.bounds}
        if len(dimensions) == 1 and (dimension := dimensions.pop()) != VOLUME_FLOW:
            low, high = (float(each) / 3600 for each in nomination.stated_range(flow, dimension))
            yield flow.id, (dimension, Range(low, high) if flow.is_entry else Range(-high, -low))


def with_volumes(problem: Problem) -> Problem:
    """Its masses and powers as volumes of the gases that its physics knows."""
    volumes = {}
    for name, (dimension, amounts) in problem.amounts.items():
        low, high = (problem.physics.volume(name, dimension, amount) for amount in amounts)
        volumes[name] = low, high
    if problem.renominate:
        return problem.renominate(problem, volumes)
    return with_nominated(problem, {**problem.nominated, **volumes})


def volumes_of_any_gas(
    dimension: str, amounts: Range, feeds: Collection[RealGas], arriving: Collection[RealGas]
) -> Range:
    """Those of a mass flow or a power, whichever mixture enters or arrives at its node."""
    volumes = []
    for amount in amounts:
        gases = feeds if amount > 0 else arriving
        per_flow = [per_volume(gas, dimension) for gas in gases]
        if dimension == MASS_FLOW:  # the density of a blend need not be the mean of the densities
            temperature = Range(NORMAL_TEMPERATURE, NORMAL_TEMPERATURE)
            per_flow = [
                THOUSAND_PER_HOUR * each for each in GasRange.of(gases, temperature).density
            ]
        volumes += [amount / each for each in per_flow]
    return Range(min(volumes), max(volumes))


def supplied_gases(problem: Problem) -> set[RealGas]:
    """All gas that flows is a mixture of these."""
    by_source = problem.physics.by_source
    supplying = {gas for name, gas in by_source.items() if problem.supplies[name].high > 0}
    others = (supply for name, supply in problem.supplies.items() if name not in by_source)
    if supplying and not any(supply.high > 0 for supply in others):
        return supplying
    # Any other node feeds the mean of what the sources supply.
    is_certain = any(problem.supplies[name].low > STILL for name in by_source)
    return supplying if is_certain else set(by_source.values())


def possible_volumes(
    problem: Problem, arriving: Mapping[str, Collection[RealGas]] = {}
) -> dict[str, Range]:
    """For its masses and powers. By node, `arriving` has the gases that can be mixed there."""
    by_source = problem.physics.by_source
    supplied = supplied_gases(problem) if problem.amounts else set()
    volumes = {}
    for name, (dimension, amounts) in problem.amounts.items():
        feeds = [by_source[name]] if name in by_source else supplied
        volumes[name] = volumes_of_any_gas(
            dimension, amounts, feeds, arriving.get(name) or supplied
        )
    return volumes


def has_known_volumes(problem: Problem) -> bool:
    """Whether its masses and powers have their nominated volumes in every state."""
    return not problem.physics.has_local_gas or all(
        math.isclose(end, nominated, rel_tol=1e-9)
        for name, volumes in possible_volumes(problem).items()
        for end, nominated in zip(volumes, problem.nominated[name], strict=True)
    )


def with_any_gas(problem: Problem, arriving: Mapping[str, Collection[RealGas]] = {}) -> Problem:
    """Its masses and powers as ranges of volumes that hold whatever gas arrives, for proofs."""
    if has_known_volumes(problem):
        return problem
    nominated = dict(problem.nominated)
    for name, (low, high) in possible_volumes(problem, arriving).items():
        nominated[name] = low, high
    if problem.renominate:  # an objective has changed the other flows too
        return problem._replace(supplies=_any_supplies(problem.network))
    # Each state takes the rounding of the nomination off its own largest flow.
    room = 2 * ROUNDING * problem.total_flow
    supplies = supplies_of(problem.network, nominated)
    for name in problem.amounts:
        if supplies[name].smallest > room and not supplies[name].is_empty:
            supplies[name] = supplies[name].widened(room)
    return problem._replace(supplies=supplies, nominated=nominated)


def _any_supplies(network: Network) -> dict[str, Range]:
    return {name: Range(*allowed) for name, allowed in network.supply_ranges.items()}


def absorb_rounding(network: Network, supplies: dict[str, Range]) -> None:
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
