"""Values that are each possible, but do not go together."""

import math
from collections import Counter
from collections.abc import Iterator

from ..._data.instance.network import Gas, Network, Pipe, Point, distance
from ..._data.records.rules import WARNING, Defect, Rule
from ..._errors import listed
from .references import defect_of

SHORT_PIPE = Rule(
    "shorter-than-distance",
    WARNING,
    "A pipe is much shorter than the distance between its ends.",
    "Its length, one of its ends, or a node's WGS84 coordinates are wrong. It is reported where "
    "the distance is over 1.3 times the length, and 100 m more; in the library it is at most 1.15 "
    "times. If that holds for all the pipes at a node, the node is reported instead.",
)
INCONSISTENT_GAS = Rule(
    "inconsistent-gas",
    WARNING,
    "The properties of a source's gas contradict each other.",
    "The normDensity must be within 20 % of the molar mass divided by 22.414. A gas with the molar "
    "mass and critical temperature of methane must have at least half of its calorific value, and "
    "no gas has a higher one than a hydrocarbon of the same molar mass. Hydrogen and its blends "
    "pass if all their properties fit each other.",
)

_DETOUR, _SLACK_METRES = 1.3, 100
_MOLAR_VOLUME, _DENSITY_MISS = 22.414, 1.2
_MJ_PER_KWH = 3.6


def _is_short(pipe: Pipe, tail: Point, head: Point) -> bool:
    return distance(tail, head) > _DETOUR * pipe.length + _SLACK_METRES


def check_lengths(network: Network) -> Iterator[Defect]:
    places = {
        name: at
        for name, node in network.nodes.items()
        if (at := node.geographic) and abs(at[0]) <= 180 and abs(at[1]) <= 90
    }
    placed = [
        arc
        for arc in network.arcs.values()
        if isinstance(arc, Pipe) and arc.length > 0 and arc.tail in places and arc.head in places
    ]
    short = [pipe for pipe in placed if _is_short(pipe, places[pipe.tail], places[pipe.head])]
    if not short:
        return
    degrees, faults = (
        Counter(end for p in pipes for end in (p.tail, p.head)) for pipes in (placed, short)
    )
    told: set[Pipe] = set()
    for name, count in faults.most_common():
        placed_pipes = [
            pipe for pipe in network.pipes_at[name] if pipe.tail in places and pipe.head in places
        ]
        if count < degrees[name] or not told.isdisjoint(placed_pipes):
            continue
        swapped = places[name][::-1]
        others = (
            (pipe, places[pipe.head if pipe.tail == name else pipe.tail]) for pipe in placed_pipes
        )
        is_swapped = not any(_is_short(pipe, swapped, other) for pipe, other in others)
        if count > 1 or is_swapped:
            told.update(placed_pipes)
            hint = "; its longitude and latitude seem swapped" if is_swapped else ""
            names = listed(pipe.id for pipe in placed_pipes)
            cause = f"lies further from its neighbours than {names} can reach"
            yield defect_of(SHORT_PIPE, network.nodes[name], cause + hint)
    for pipe in (pipe for pipe in short if pipe not in told):
        apart = distance(places[pipe.tail], places[pipe.head]) / 1000
        ends = f"{pipe.tail} and {pipe.head} are {apart:.3g} km apart"
        cause = f"is {pipe.length / 1000:.6g} km long, but {ends}"
        yield defect_of(SHORT_PIPE, pipe, cause)


def check_gases(network: Network) -> Iterator[Defect]:
    for node in network.boundary.values():
        if node.gas and (cause := gas_contradiction(node.gas)):
            yield defect_of(INCONSISTENT_GAS, node, cause)


def gas_contradiction(gas: Gas) -> str | None:
    mass = 1000 * gas.molar_mass
    calorific = gas.calorific_value / 1e6
    if not 0 < mass < math.inf:
        return None
    ideal = mass / _MOLAR_VOLUME
    if gas.norm_density > 0 and not 1 / _DENSITY_MISS <= gas.norm_density / ideal <= _DENSITY_MISS:
        return (
            f"normDensity is {gas.norm_density:.6g} kg/m3, but a gas with a molarMass of "
            f"{mass:.6g} kg/kmol weighs about {ideal:.3g}"
        )
    least, most = _calorific_range(mass, gas.pseudocritical_temperature)
    if calorific > 0 and not least <= calorific <= most:
        hint = "; is it in kWh/m3?" if least <= _MJ_PER_KWH * calorific <= most else ""
        return (
            f"calorificValue is {calorific:.6g} MJ/m3, but a gas with its molarMass and "
            f"pseudocriticalTemperature has {least:.3g} to {most:.3g}{hint}"
        )
    if mass < 5 and gas.pseudocritical_temperature > 120:
        return (
            f"its molarMass of {mass:.6g} kg/kmol is that of hydrogen, but its "
            f"pseudocriticalTemperature of {gas.pseudocritical_temperature:.6g} K is not"
        )
    return None


def _calorific_range(mass: float, critical_temperature: float) -> tuple[float, float]:
    """In MJ/m3, generously. Hydrogen has 10.8 to 12.7, and methane 35.9 to 39.8.

    A light gas that also condenses as readily as methane can hold little hydrogen or inert gas.
    Heavy ones may be biogas, or carbon dioxide, and have no floor.
    """
    most = 1.25 * (8.5 + 2.1 * mass)
    if mass < 22 and critical_temperature > 165:
        return min(20.0, most / 2), most
    return (7.0 if mass < 6 else 0.0), most
