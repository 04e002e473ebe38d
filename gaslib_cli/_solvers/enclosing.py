"""Laws with fixed coefficients in place of the detailed ones: frozen, or enclosing."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from graphlib import TopologicalSorter
from itertools import product

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .._data.instance.graph import bridges, components
from .._data.instance.network import Arc, Pipe
from .._physics.algebra.linear import EVERYTHING, NOT_NEGATIVE, ZERO, Range
from .._physics.devices.modes import CLOSED, with_envelopes_of
from .._physics.gases.blending import AT_REST, LEAK, STILL, GasRange
from .._physics.gases.gas import HIGHEST_PRESSURE, THOUSAND_PER_HOUR
from .._physics.gases.physics import DetailedPhysics, Physics
from .._physics.gases.real_gas import RealGas, mixed
from .._physics.laws import ArcModel
from .._physics.laws.law import ArcState, Law, conditions_at
from .._physics.laws.speed_limit import cross_section
from .._physics.problems.free_supplies import with_free_factor
from .._physics.problems.problem import FreeFactor, Problem
from .._physics.problems.propagation import Contradiction, propagate
from .._physics.problems.supplies import (
    has_known_volumes,
    supplied_gases,
    surplus_of,
    with_any_gas,
    with_nominated,
    with_volumes,
)
from .._physics.states.state import State, conditions_in

#: In m/s. A guess takes no friction of a slower flow, unless the nomination decides that flow.
_LEAST_SPEED = 2

_Change = Callable[[type[Law], list[str], list[int]], Sequence[Law | None]]


def frozen(problem: Problem, state: State) -> Problem:
    """It is exact at this state, which has all pressures and flows."""
    physics = problem.physics.at(state.flows, state.closed_arcs)
    return _frozen(problem._replace(physics=physics), state)


def guessed(problem: Problem, near: State | None = None, *, has_its_gases: bool = False) -> Problem:
    """For a search with any setting. The state may be one of another scenario."""
    near = near or State({}, {}, {}, {})
    if has_its_gases:
        problem = problem._replace(physics=problem.physics.at(near.flows, near.closed_arcs))
    pressures = {
        name: min(near.pressures.get(name, 0.3 * low + 0.7 * high), high, HIGHEST_PRESSURE)
        for name, (low, high) in problem.pressures.items()
    }
    flows = {}
    for name, (arc, _, _, _) in problem.arcs.items():
        area = cross_section(arc) if isinstance(arc, Pipe) else 0
        least = _LEAST_SPEED * area * pressures[arc.tail] / THOUSAND_PER_HOUR
        flows[name] = max(abs(near.flows.get(name, 2 * least)), least)
    forest = problem.network.bridges
    for bridge, low, high in zip(forest.arcs, *forest.flows(problem.supplies), strict=True):
        if low <= high:
            flows[bridge.name] = min(
                max(flows[bridge.name], Range(low, high).smallest), max(-low, high)
            )
    return _frozen(problem, State(pressures, flows, {}, {}), has_true_flows=False)


def _frozen(problem: Problem, state: State, *, has_true_flows: bool = True) -> Problem:
    physics = problem.physics
    pressures = state.pressures
    conditions = {}
    for name, model in problem.arcs.items():
        arc_state = ArcState(
            pressures[model.arc.tail], pressures[model.arc.head], state.flows[name]
        )
        if has_true_flows:
            conditions[name] = conditions_in(physics, model, arc_state)
        else:
            conditions[name] = conditions_at(arc_state, physics.gas_in(model.arc))

    def change(kind: type[Law], names: list[str], places: list[int]) -> Sequence[Law]:
        laws = laws_at(problem, names, places)
        return kind.frozen(laws, [conditions[name] for name in names], problem.gas)

    arcs = changed_laws(problem, problem.arcs, change)
    return _with_balanced_volumes(problem)._replace(arcs=arcs, is_in_state=True)


def laws_at(problem: Problem, names: Sequence[str], places: Sequence[int]) -> list[Law]:
    return [problem.arcs[name].laws[place] for name, place in zip(names, places, strict=True)]


def changed_laws(
    problem: Problem, models: Mapping[str, ArcModel], change: _Change
) -> dict[str, ArcModel]:
    """The `models`, with new laws in place of those of the problem that depend on the state.

    `change` gets all laws of one class at once, by their arcs and their places there.
    """
    by_kind: dict[type[Law], tuple[list[str], list[int]]] = {}
    laws: dict[str, list[Law | None]] = {}
    for name, model in problem.arcs.items():
        for place, law in enumerate(model.laws):
            if law.has_conditions:
                names, places = by_kind.setdefault(type(law), ([], []))
                names.append(name)
                places.append(place)
                if name not in laws:
                    laws[name] = list(model.laws)
    for kind, (names, places) in by_kind.items():
        with np.errstate(all="ignore"):
            changed = change(kind, names, places)
        for name, place, new in zip(names, places, changed, strict=True):
            laws[name][place] = new
    return {**models, **{name: models[name].with_laws(new) for name, new in laws.items()}}


def _with_balanced_volumes(problem: Problem) -> Problem:
    """Until the gases have settled, the volumes of masses and powers do not add up."""
    factor = problem.factor
    if has_known_volumes(problem) or (factor and factor.summed):
        return problem
    problem = with_volumes(problem)
    supplies = dict(problem.supplies)
    part = problem.network.component
    names = [name for name in problem.amounts if supplies[name].high < 0]
    for number in {part[name] for name in names}:
        gap = surplus_of(supply for name, supply in supplies.items() if part[name] == number)
        exits = [name for name in names if part[name] == number]
        share = 1 - gap / sum(supplies[name].high for name in exits)
        supplies |= {n: Range(share * supplies[n].low, share * supplies[n].high) for n in exits}
    problem = with_nominated(problem, {**problem.nominated, **{n: supplies[n] for n in names}})
    return with_free_factor(problem, *factor.range) if factor else problem


def with_own_envelopes(problem: Problem) -> Problem:
    """Machines that keep to their diagrams get the tighter envelopes of their own gas.

    The gas is rounded, so that many scenarios share each envelope.
    """
    arcs = dict(problem.arcs)
    for name, model in problem.arcs.items():
        if any(each.is_exact for mode in model.modes for each in mode.compressors):
            gas = problem.physics.gas_in(model.arc)
            rounded = RealGas(*(_rounded(value) for value in gas))
            model_gas = rounded.near(min(problem.pressures[model.arc.tail].high, 100) * 0.7)
            modes = (with_envelopes_of(mode, model_gas) for mode in model.modes)
            if left := tuple(mode for mode in modes if not mode.flow.is_empty):
                arcs[name] = model._replace(modes=left)
    return problem._replace(arcs=arcs)


def _rounded(value: float) -> float:
    """To steps of one per cent."""
    return value and math.exp(round(math.log(value), 2))


# Which gases can be at each place of the net, in any state within the ranges of a problem.

#: Each set stands for all mixtures of its gases.
Gases = frozenset[RealGas]
#: Where more mixtures would be needed, the gases that are mixed stand for them.
_MOST_MIXTURES = 16


def possible_temperatures(problem: Problem) -> Range:
    """Of the one temperature, which is the mean of what the sources supply."""
    physics = problem.physics
    assert isinstance(physics, DetailedPhysics)
    kelvins = physics.temperatures
    supplies = {name: problem.supplies[name] for name in kelvins}
    supplying = [name for name, supply in supplies.items() if supply.high > STILL]
    # Where no source supplies gas, the temperature stays that of the problem.
    temperatures = [kelvins[name] for name in supplying] + [physics.mean.temperature]
    factor = problem.factor
    if factor and not factor.base and set(supplying) <= factor.nominated.keys():
        supplies = {name: factor.nominated[name] for name in supplying}
    if not any(supplies[name].low > STILL for name in supplying):
        return Range(min(temperatures), max(temperatures))
    by_warmth = sorted(supplying, key=kelvins.__getitem__)
    least = [supplies[name].low if supplies[name].low > STILL else 0.0 for name in by_warmth]
    most = [min(supplies[name].high, 1e30) for name in by_warmth]
    # An extreme mean has the most of all sources on one side of it, and the least of the others.
    means = [
        round(float(np.average([kelvins[name] for name in by_warmth], weights=weights)), 9)
        for count in range(len(by_warmth) + 1)
        for weights in (most[:count] + least[count:], least[:count] + most[count:])
    ]
    return Range(min(means), max(means))


def standing_gases(problem: Problem) -> Gases:
    """All gas is a mixture of these. An idle source counts if it can be cut off from all flow."""
    by_source = problem.physics.by_source
    supplied = supplied_gases(problem)
    if len(supplied) == len(set(by_source.values())):
        return frozenset(supplied)
    never_closed = (m.arc for m in problem.arcs.values() if all(x.name != CLOSED for x in m.modes))
    part = components(problem.supplies, ((arc.tail, arc.head) for arc in never_closed))
    flowing = {part[name] for name, supply in problem.supplies.items() if supply.smallest > STILL}
    idle = {gas for name, gas in by_source.items() if part[name] not in flowing}
    return frozenset(supplied | idle)


def only_gas(problem: Problem) -> RealGas | None:
    """The gas that is everywhere in every state, if there is one."""
    low, high = possible_temperatures(problem)
    gas, *others = standing_gases(problem)
    if others or high - low > 1e-6 or not has_known_volumes(problem):
        return None
    return gas._replace(temperature=low)


class PossibleGases:
    def __init__(self, problem: Problem) -> None:
        """The ranges of its flows must hold in every state, also in one in which gas circles."""
        self._problem = problem
        self._standing = standing_gases(problem)
        self._supplied = frozenset(supplied_gases(problem))
        self._range = cache(partial(GasRange.of, temperatures=possible_temperatures(problem)))
        #: By node, what can flow on from it. It is empty if no gas can reach the node.
        self.at_nodes = dict.fromkeys(problem.supplies, self._standing)
        if len(self._standing) > 1:
            self._mix()

    def in_arc(self, name: str) -> GasRange:
        arc, _, flow, _ = self._problem.arcs[name]
        nodes = self._problem.network.nodes
        gases: Gases = frozenset()
        if flow.high > 0:
            gases |= self.at_nodes[arc.tail]
        if flow.low < 0:
            gases |= self.at_nodes[arc.head]
        # At rest, only the weight of the gas matters.
        may_rest = flow.smallest <= AT_REST and isinstance(arc, Pipe)
        is_sloping = may_rest and nodes[arc.tail].height != nodes[arc.head].height
        return self._range(self._standing if is_sloping or not gases else gases)

    def _mix(self) -> None:
        """Takes the parts in which gas can circle in the order of the flow."""
        problem = self._problem
        inflows = defaultdict[str, list[tuple[str, Range]]](list)
        for arc, _, (low, high), _ in problem.arcs.values():
            if high > 0:
                inflows[arc.head].append((arc.tail, Range(max(low, 0.0), high)))
            if low < 0:
                inflows[arc.tail].append((arc.head, Range(max(-high, 0.0), -low)))
        # A station can keep gas circling that no source feeds, and that has come from anywhere.
        driven = {m.arc.head for m in problem.arcs.values() if _can_raise_pressure(m.arc)}
        for part in _in_flow_order(list(problem.supplies), inflows):
            members = set(part)
            parts = [
                (self.at_nodes[start], flows)
                for node in part
                for start, flows in inflows[node]
                if start not in members
            ]
            parts += [self._feed(node) for node in part if problem.supplies[node].high > 0]
            if len(part) == 1:
                gases = _mixtures(parts)
            elif members & driven:
                gases = self._standing
            else:
                gases = frozenset().union(*(each for each, _ in parts))
            self.at_nodes |= dict.fromkeys(part, gases)

    def _feed(self, node: str) -> tuple[Gases, Range]:
        gas = self._problem.physics.by_source.get(node)
        low, high = self._problem.supplies[node]
        return frozenset([gas]) if gas else self._supplied, Range(max(low, 0.0), high)


def _can_raise_pressure(arc: Arc) -> bool:
    return arc.kind in ("compressorStation", "anyPressureArc")


def _mixtures(parts: Sequence[tuple[Gases, Range]]) -> Gases:
    """Of flows into one node, each with its gases. Any mixture lies between the extreme ones."""
    unmixed: Gases = frozenset().union(*(gases for gases, _ in parts))
    is_certain = all(gases and flows.high < 1e9 for gases, flows in parts)
    if len(parts) < 2 or len(unmixed) < 2 or not is_certain:
        return unmixed
    # Mixing leaves out what is too small to be a flow.
    choices = [
        list(product(gases, {low if low > LEAK else 0.0, high})) for gases, (low, high) in parts
    ]
    if math.prod(map(len, choices)) > _MOST_MIXTURES:
        return unmixed
    flowing = (choice for choice in product(*choices) if any(flow for _, flow in choice))
    return frozenset(map(mixed, flowing))


def _in_flow_order(
    nodes: list[str], inflows: Mapping[str, list[tuple[str, Range]]]
) -> Iterator[list[str]]:
    """The strongly connected parts, each after all that can feed it."""
    place = {name: number for number, name in enumerate(nodes)}
    ways = [(place[start], place[end]) for end, found in inflows.items() for start, _ in found]
    starts, ends = np.array(ways, dtype=int).reshape(-1, 2).T
    graph = sparse.coo_matrix((np.ones(len(ways)), (starts, ends)), (len(nodes), len(nodes)))
    labels = connected_components(graph, connection="strong")[1].tolist()
    members = defaultdict[int, list[str]](list)
    for name, label in zip(nodes, labels, strict=True):
        members[label].append(name)
    feeders: dict[int, set[int]] = {label: set() for label in members}
    for start, end in ways:
        if labels[start] != labels[end]:
            feeders[labels[end]].add(labels[start])
    return map(members.__getitem__, TopologicalSorter(feeders).static_order())


# A problem whose laws enclose all that the detailed physics can give within its ranges.
#
# A pipe's loss lies between a least and a most curve, which follow from the ranges of its flow, its
# pressures and its gas. Propagation through such laws narrows those ranges, and so the laws.
#
# Invariant: every state of the true problem lies within the ranges, and obeys the enclosing laws.

#: The rounds of narrowing visit about so many arcs in all, but their number stays within these.
_ARCS_TO_VISIT, _ROUNDS = 2000, (2, 60)
#: The rounds end once no range of pressure shrinks by this share any more.
_WORTHWHILE = 0.02


class Enclosure:
    def __init__(self, problem: Problem, margin: float) -> None:
        """The limits on pressure count as `margin` bar wider than they are."""
        self._problem = problem
        self._margin = margin
        #: With the narrowest ranges so far. Its laws are fixed once it has been narrowed.
        self.narrow = _with_any_volumes(problem).with_wider_pressures(margin)
        self._gases: PossibleGases | None = None
        self._follows_flows = True

    def narrowed(self, near: Problem | None = None) -> Problem:
        """Its laws are near those of this frozen problem. Raises Contradiction."""
        near = near or guessed(self._problem)
        for name, supply in self.narrow.supplies.items():
            if supply.is_empty:
                raise Contradiction("supply", name, supply.low - supply.high)
        least, most = _ROUNDS
        for _ in range(min(max(_ARCS_TO_VISIT // (len(near.arcs) + 1), least), most)):
            before = self.narrow.pressures
            self.narrow = propagate(self._enclosed(near), self._margin, is_widened=True)
            widths = ((before[name], after) for name, after in self.narrow.pressures.items())
            if not any(_has_shrunk(*pair) for pair in widths):
                break
        self.narrow = self._enclosed(near)
        return self.narrow

    def with_bridge_flows(self) -> Problem:
        """Laws that know only the stated bounds, and the flows that the nomination decides."""
        narrow = self.narrow
        arcs = dict(narrow.arcs)
        flowing = {n: (m.arc.tail, m.arc.head) for n, m in arcs.items() if m.flow != ZERO}
        forest = bridges(narrow.pressures, flowing)
        for bridge, *flows in zip(forest.arcs, *forest.flows(narrow.supplies), strict=True):
            arcs[bridge.name] = arcs[bridge.name]._replace(flow=Range(*flows))
        self.narrow = narrow._replace(arcs=arcs)
        return self._enclosed(guessed(self._problem))

    def adopt(self, part: Problem, *, are_useful_flows: bool = True) -> None:
        """Takes over the narrower ranges of a problem that may be condensed.

        Bounds that hold only where no gas circles in vain must not decide which gases can mix.
        """
        narrow = self.narrow
        pressures = {
            name: narrow.pressures[name] & bounds for name, bounds in part.pressures.items()
        }
        arcs = {}
        for name, model in part.arcs.items():
            old = narrow.arcs[name]
            flow = old.flow & model.flow
            arcs[name] = old._replace(flow=model.flow if flow.is_empty else flow, modes=model.modes)
        factor = narrow.factor and part.factor and narrow.factor._replace(range=part.factor.range)
        self.narrow = narrow._replace(
            pressures={**narrow.pressures, **pressures},
            arcs={**narrow.arcs, **arcs},
            groups=part.groups,
            factor=factor,
        )
        self._follows_flows &= not are_useful_flows

    def _enclosed(self, near: Problem) -> Problem:
        problem = self._problem
        narrow = self.narrow
        if self._follows_flows or self._gases is None:
            self._gases = PossibleGases(narrow)
            if not problem.factor and not has_known_volumes(problem):
                volumes = with_any_gas(problem, self._gases.at_nodes)
                narrow = narrow._replace(supplies=volumes.supplies)
        in_arc = cache(self._gases.in_arc)

        def change(kind: type[Law], names: list[str], places: list[int]) -> Sequence[Law | None]:
            return kind.enclosing(
                laws_at(problem, names, places),
                laws_at(near, names, places),
                [narrow.domain(narrow.arcs[name]) for name in names],
                list(map(in_arc, names)),
            )

        arcs = changed_laws(problem, narrow.arcs, change)
        return narrow._replace(arcs=arcs, physics=_with_model_gas(problem, near), is_in_state=True)


def _with_model_gas(problem: Problem, near: Problem) -> Physics:
    """The speed limits are in terms of the frozen problem's gas."""
    return replace(problem.physics, model_gas=near.gas)


def _has_shrunk(old: Range, new: Range) -> bool:
    width = old.high - old.low
    return width > 1e-7 and new.high - new.low < (1 - _WORTHWHILE) * width


def _with_any_volumes(problem: Problem) -> Problem:
    """The volume of a mass flow or a power depends on the gas that arrives."""
    factor = problem.factor
    if factor is None or has_known_volumes(problem):
        return with_any_gas(problem)
    assert not factor.summed, "cuts are searched for with fixed volumes"
    loose = with_any_gas(problem)
    ids = problem.assumptions.ids
    if not ids:
        return with_free_factor(loose, *factor.range)
    # The nodes that follow keep only their side, and several maximised ones only their sum.
    supplies = dict(loose.supplies)
    allowed = problem.network.supply_ranges
    for name, share in factor.nominated.items():
        side = NOT_NEGATIVE if share.high > 0 else Range(-math.inf, 0.0)
        is_plain = share.high * factor.base.get(name, 0) >= 0 or name in ids
        supplies[name] = Range(*allowed[name]) & (side if is_plain else EVERYTHING)
    if len(ids) == 1:
        supplies[ids[0]] = problem.supplies[ids[0]]
        maximised = FreeFactor(factor.range, {ids[0]: factor.nominated[ids[0]]})
    else:
        maximised = FreeFactor(factor.range, {})
    return loose._replace(supplies=supplies, factor=maximised)
