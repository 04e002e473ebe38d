"""The least total cut at the exits that makes a nomination feasible."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress

from ..._data.instance.elements import ActiveArc
from ..._data.instance.graph import reachable
from ..._physics.free_supplies import (
    curtailed,
    demands,
    open_parts,
    with_free_cuts,
    with_free_factor,
)
from ..._physics.gases.gas import BAR
from ..._physics.modes import ACTIVE
from ..._physics.problem import CURTAILMENT, Problem
from ..._physics.propagation import Contradiction
from ..._physics.state import State
from ..deadline import Deadline
from ..explaining.elastic import Elastic, Freedom, elastic_state
from .exact_methods import Infeasible
from .largest_flow import ROOM, with_larger_factor
from .optimum import Optimum, state_near
from .search import Found, Search
from .warm_starts import Point

#: In a net with more nodes, the exits behind the bottleneck are tried first, as most trees of
#: pipes can then still be folded.
_LARGE = 200
#: In 1000 m3/h. A smaller change is no cut.
_NEGLIGIBLE = 1e-5


def least_curtailment(
    problem: Problem, closest: Point | None, deadline: Deadline
) -> Iterator[Optimum]:
    """For a nomination that has no state. Each round looks for a cut below the best one."""
    total, best = sum(demands(problem).values()), Optimum(CURTAILMENT, None, math.inf, 0.0)
    if not total:
        return

    def better(
        start: Found | Point | None, exits: set[str] | None, until: Deadline
    ) -> Found | None:
        free = with_free_cuts(problem, best.value * (1 - 0.95 * best.tolerance), exits)
        assert free.factor is not None
        most = free.factor.range.high
        return with_larger_factor(Search(free), start, total, most + 0.02 * total, until)

    def kept(found: Found | None) -> Optimum:
        return (
            min(best, _rounded(problem, found, deadline), key=lambda each: each.value)
            if found
            else best
        )

    if len(problem.pressures) > _LARGE:
        close = elastic_state(
            problem, lambda _: 1, closest, deadline.share(0.3), Freedom(), keeps_setting=False
        )
        closest = close.point if close else closest
        with suppress(Contradiction, Infeasible):
            if close and (exits := _exits_behind(problem, close)):
                yield (best := kept(better(closest, exits, deadline.share(0.4))))
    has_compared = False
    while not deadline.has_passed:
        try:
            found = better(best.found or closest, None, deadline.share(1 if has_compared else 0.5))
        except (Contradiction, Infeasible):
            yield best._replace(bound=best.value * (1 - 0.95 * best.tolerance))
            return
        if (new := kept(found)) is not best:
            yield (best := new)
        elif has_compared:
            obstacle = "the cut is too near to its least value for a proof"
            yield best._replace(obstacle=None if deadline.has_passed else obstacle)
            return
        else:  # cutting all exits alike is one way too, and a much smaller problem
            has_compared = True
            yield (
                best := kept(_at_some_factor(problem, 1 - best.value / total, deadline.share(0.5)))
            )


def _at_some_factor(problem: Problem, lowest: float, deadline: Deadline) -> Found | None:
    with suppress(Contradiction, Infeasible):
        search = Search(with_free_factor(problem, max(lowest, 0), 1))
        return with_larger_factor(search, None, 1, 0, deadline)
    return None


def _exits_behind(problem: Problem, close: Elastic) -> set[str]:
    """Those that get their gas through the same regulators as a limit that is passed."""
    state, ways = close.state, []
    for name, arc in problem.network.arcs.items():
        if abs(flow := state.flows[name]) > _NEGLIGIBLE:
            ways.append((name, *((arc.tail, arc.head) if flow > 0 else (arc.head, arc.tail))))
    at_fault = set(close.at_fault)
    for name in (name for name, mode in state.modes.items() if mode == ACTIVE):
        arc = problem.network.arcs[name]
        if isinstance(arc, ActiveArc):
            if state.pressures[arc.tail] < arc.pressure_in_min / BAR - 1e-4:
                at_fault.add(arc.tail)
            if state.pressures[arc.head] > arc.pressure_out_max / BAR + 1e-4:
                at_fault.add(arc.head)
    passive = ((end, start) for name, start, end in ways if state.modes.get(name) != ACTIVE)
    behind = reachable(reachable(at_fault, passive), (way[1:] for way in ways))
    return behind & demands(problem).keys()


def eased_supplies(
    problem: Problem, state: State, room: float, smallest: float = _NEGLIGIBLE
) -> dict[str, float]:
    """Those that differ from the nomination. Each cut is larger by the share `room`."""
    taken = problem.network.outflows(state.flows)
    part = open_parts(problem)
    supplies, more = {}, defaultdict[int, float](float)
    for name, demand in demands(problem).items():
        if (cut := demand + taken[name]) > smallest:
            least = max(-problem.network.supply_ranges[name][1], 0)
            supplies[name] = 0 - max(float(f"{demand - cut * (1 + room):.9g}"), least)
        more[part[name]] += supplies.get(name, -demand if cut > 0 else taken[name]) - taken[name]
    entries = {name: least for name, (least, _) in problem.nominated.items() if least > 0}
    # What the exits take less than in the state, the entries that already supply less leave out.
    for number, amount in more.items():
        own = [n for n in entries if part[n] == number and taken[n] < entries[n] - _NEGLIGIBLE]
        amount += sum(
            entries[n] - taken[n]
            for n in entries
            if part[n] == number and n not in own and taken[n] < entries[n]
        )
        whole = sum(max(taken[name], 0) for name in own)
        for name in own:
            supplies[name] = max(float(f"{taken[name] * (1 - amount / (whole or 1)):.10g}"), 0.0)
    return supplies


def with_entries_cut_alike(problem: Problem, supplies: Mapping[str, float]) -> dict[str, float]:
    """In each part of the net, the fixed entries share what they supply less by their size."""
    part = open_parts(problem)
    entries = {name: low for name, (low, high) in problem.nominated.items() if 0 < low == high}
    alike = dict(supplies)
    for number in {part[name] for name in entries.keys() & supplies.keys()}:
        nominated = {name: flow for name, flow in entries.items() if part[name] == number}
        left = sum(supplies.get(name, flow) for name, flow in nominated.items())
        alike |= {name: flow * left / sum(nominated.values()) for name, flow in nominated.items()}
    return alike


def total_cut(problem: Problem, supplies: Mapping[str, float]) -> float:
    cuts = (demand + supplies.get(name, -demand) for name, demand in demands(problem).items())
    return float(f"{math.fsum(cuts):.9g}")


def _rounded(problem: Problem, found: Found, deadline: Deadline) -> Optimum:
    """With a little room, so that relax and solve find a state again."""
    exact = eased_supplies(problem, found.state, 0)
    cut = total_cut(problem, exact)
    room = min(4e-3, 0.8 * ROOM * (sum(demands(problem).values()) - cut) / max(cut, _NEGLIGIBLE))
    # A search within a tolerance may spend what is left of it on cuts that do not help.
    few = eased_supplies(problem, found.state, room, max(0.02 * cut, _NEGLIGIBLE))
    roomy = eased_supplies(problem, found.state, room)
    for supplies in (*([few] if few != roomy else []), roomy, exact):
        if own := state_near(curtailed(problem, supplies), found, deadline):
            return Optimum(CURTAILMENT, own, total_cut(problem, supplies), 0.0, None, supplies)
    return Optimum(CURTAILMENT, found, cut, 0.0, None, exact)
