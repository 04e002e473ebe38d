"""The least total cut at the exits that makes a nomination feasible."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress

from ..._data.instance.graph import reachable
from ..._data.instance.network import ActiveArc
from ..._physics.devices.modes import ACTIVE
from ..._physics.gases.gas import BAR
from ..._physics.problems.assumptions import CURTAILMENT
from ..._physics.problems.free_supplies import (
    curtailed,
    demands,
    open_parts,
    with_following_entries,
    with_free_cuts,
    with_free_factor,
)
from ..._physics.problems.problem import Problem
from ..._physics.problems.propagation import Contradiction
from ..._physics.problems.supplies import has_known_volumes, with_nominated
from ..._physics.states.state import State
from ..condensing import Point
from ..deadline import Deadline
from ..enclosing import frozen
from .elastic import Elastic, Freedom, elastic_state
from .exact_methods import Infeasible, factor_bounds
from .largest_flow import ROOM, with_larger_factor
from .objectives import Optimum, state_near
from .search import Found, Search

#: In a net with more nodes, heuristics come first. They start with the exits behind the bottleneck,
#: as most trees of pipes can then still be folded.
_LARGE = 200
#: In 1000 m3/h. A smaller change is no cut.
_NEGLIGIBLE = 1e-5


#: In seconds. Without a time limit, the search ends if neither cut nor bound improves for so long.
_PATIENCE = 8.0
#: The relaxation tries to rule out all cuts up to this share of the best one.
_AIM = 0.905
#: As shares of a cut, how much more is cut until a nomination in masses or powers fits.
_ROOMS = 3e-3, 3e-2, 0.1, 0.3


def least_curtailment(
    problem: Problem, closest: Point | None, deadline: Deadline, *, uses_all_time: bool
) -> Iterator[Optimum]:
    """For a nomination that has no state. Heuristics find the cuts, and a relaxation the bound."""
    total = sum(demands(problem).values())
    if not total:
        yield Optimum(CURTAILMENT, None, math.inf, 0.0, "no exit has a demand that could be cut")
        return
    if not has_known_volumes(problem):
        yield _cut_of_amounts(problem, closest, deadline)
        return
    cuts = _Cuts(problem, total, closest)
    # A small net is cheap to search to the end.
    is_exact = len(problem.pressures) <= _LARGE
    if not is_exact:
        yield from cuts.by_heuristics(deadline.share(0.7))
        yield from cuts.by_relaxation(deadline.share(0.5 if uses_all_time else 1))
    if cuts.best.is_optimal or deadline.has_passed:
        return
    if is_exact or uses_all_time or not cuts.best.found:
        yield from cuts.by_exact_search(deadline)
    else:
        yield cuts.best._replace(has_stalled=True)


def _cut_of_amounts(problem: Problem, closest: Point | None, deadline: Deadline) -> Optimum:
    """Masses and powers get the volumes of a near state, and the cuts of those are then eased."""
    close = elastic_state(
        problem, lambda _: 1, closest, deadline.share(0.2), Freedom(), keeps_setting=False
    )
    state = close.state if close else None
    obstacle = "the volumes of masses and powers depend on how the gases mix"
    best = Optimum(CURTAILMENT, None, math.inf, 0.0, obstacle)
    for _ in range(2):
        nominated = (frozen(problem, state) if state else problem).nominated
        in_volumes = with_nominated(problem._replace(amounts={}), nominated)
        cuts = least_curtailment(in_volumes, closest, deadline.share(0.3), uses_all_time=False)
        found = next((cut.found for cut in reversed(list(cuts)) if cut.found), None)
        eased = found and _eased_for_amounts(problem, in_volumes, found, deadline.share(0.5))
        if eased and eased.value < best.value:
            best = eased._replace(obstacle=obstacle)
        if found is None:
            break
        state = (best.found or found).state
    return best


def _eased_for_amounts(
    problem: Problem, in_volumes: Problem, near: Found, deadline: Deadline
) -> Optimum | None:
    cut = total_cut(in_volumes, eased_supplies(in_volumes, near.state, 0))
    for room in _ROOMS:
        eased = eased_supplies(in_volumes, near.state, room, 0.02 * cut)
        # The search does not care which entry supplies less, but the blend does.
        for volumes in (with_entries_cut_alike(in_volumes, eased), eased):
            supplies = {
                name: volume
                * min(problem.nominated[name], key=abs)
                / min(in_volumes.nominated[name], key=abs)
                for name, volume in volumes.items()
            }
            entries = [name for name in supplies if problem.nominated[name][0] > 0]
            target = with_following_entries(curtailed(problem, supplies), entries)
            if found := state_near(target, near, deadline):
                nominated = found.problem_at_state(target).nominated
                supplies |= {name: nominated[name][0] for name in entries}
                value = total_cut(problem, supplies)
                return Optimum(CURTAILMENT, found, value, 0.0, None, supplies)
    return None


class _Cuts:
    """Each method yields the best cut whenever it or its bound has improved."""

    def __init__(self, problem: Problem, total: float, closest: Point | None) -> None:
        self._problem = problem
        self._total = total
        self._closest = closest
        self.best = Optimum(CURTAILMENT, None, math.inf, 0.0)

    @property
    def _just_below(self) -> float:
        return self.best.value * (1 - 0.95 * self.best.tolerance)

    def _smaller(
        self, exits: set[str] | None, deadline: Deadline, *, is_quick: bool
    ) -> Found | None:
        """Raises Contradiction or Infeasible if there is no smaller cut."""
        free = with_free_cuts(self._problem, self._just_below, exits)
        assert free.factor is not None
        aim = free.factor.range.high + 0.02 * self._total
        start = self.best.found or self._closest
        near = self.best.found.point if self.best.found else self._closest
        return with_larger_factor(
            Search(free, near=near), start, self._total, aim, deadline, is_quick=is_quick
        )

    def _keeps(self, found: Found | None, deadline: Deadline) -> bool:
        """Whether this state has a smaller cut than the best one, which it then replaces."""
        cut = _rounded(self._problem, found, deadline) if found else self.best
        if is_smaller := cut.value < self.best.value:
            self.best = cut._replace(bound=min(self.best.bound, cut.value))
        return is_smaller

    def by_heuristics(self, deadline: Deadline) -> Iterator[Optimum]:
        problem = self._problem
        close = elastic_state(
            problem, lambda _: 1, self._closest, deadline.share(0.3), Freedom(), keeps_setting=False
        )
        self._closest = close.point if close else self._closest
        if close and (exits := _exits_behind(problem, close)):
            with suppress(Contradiction, Infeasible):
                found = self._smaller(exits, deadline.share(0.4), is_quick=True)
                if self._keeps(found, deadline):
                    yield self.best
        yield from self._descend(deadline)
        # Cutting all exits alike is one way too, and a much smaller problem.
        lowest = 1 - self.best.value / self._total
        alike = _at_some_factor(problem, lowest, deadline.share(0.5).at_most(_PATIENCE / 2))
        if self._keeps(alike, deadline):
            yield self.best
            yield from self._descend(deadline)

    def _descend(self, deadline: Deadline) -> Iterator[Optimum]:
        with suppress(Contradiction, Infeasible):
            while self._keeps(self._smaller(None, deadline.share(0.5), is_quick=True), deadline):
                yield self.best

    def by_relaxation(self, deadline: Deadline) -> Iterator[Optimum]:
        while self.best.found and self.best.bound < 0.9 * self.best.value:
            value = self.best.value
            yield from self._bounds(_AIM * value, deadline)
            if self.best.value == value:
                return

    def _bounds(self, most_cut: float, deadline: Deadline) -> Iterator[Optimum]:
        """It ends at a smaller cut, as that changes what is worth proving."""
        assert self.best.found is not None
        patience = deadline.at_most(_PATIENCE)
        try:
            search = Search(with_free_cuts(self._problem, most_cut))
            search.closest = self.best.found.point
            for factor, step in factor_bounds(search, patience):
                bound = min(self._total - factor, most_cut)
                if bound > self.best.bound + 0.02 * self.best.value:
                    patience.extend(min(_PATIENCE / 2, deadline.remaining))
                self.best = self.best._replace(bound=max(bound, self.best.bound))
                if self._keeps(search.accepted(step, deadline), deadline):
                    yield self.best
                    yield from self._descend(deadline)
                    return
                yield self.best
                if bound == most_cut:
                    return
        except Contradiction:
            self.best = self.best._replace(bound=most_cut)
            yield self.best

    def by_exact_search(self, deadline: Deadline) -> Iterator[Optimum]:
        """Each round looks for a cut below the best one, until there is a proof that none is."""
        has_compared = False
        while not deadline.has_passed:
            try:
                found = self._smaller(
                    None, deadline.share(1 if has_compared else 0.5), is_quick=False
                )
            except (Contradiction, Infeasible):
                which = "these" if self._problem.assumptions.cuttable else "all"
                obstacle = (
                    None if self.best.found else f"no cut helps, not even that of {which} exits"
                )
                yield self.best._replace(bound=self._just_below, obstacle=obstacle)
                return
            if self._keeps(found, deadline):
                yield self.best
            elif has_compared:
                obstacle = "the cut is too near to its least value for a proof"
                if not self.best.found:
                    obstacle = "the solvers ran into numerical trouble"
                yield self.best._replace(obstacle=None if deadline.has_passed else obstacle)
                return
            else:
                has_compared = True
                lowest = 1 - self.best.value / self._total
                self._keeps(_at_some_factor(self._problem, lowest, deadline.share(0.5)), deadline)
                yield self.best


def _at_some_factor(problem: Problem, lowest: float, deadline: Deadline) -> Found | None:
    if problem.assumptions.cuttable:  # a factor would cut the others too
        return None
    with suppress(Contradiction, Infeasible):
        search = Search(with_free_factor(problem, max(lowest, 0), 1))
        return with_larger_factor(search, None, 1, 0, deadline)
    return None


def _exits_behind(problem: Problem, close: Elastic) -> set[str]:
    """Those that get their gas through the same regulators as a limit that is passed."""
    state = close.state
    ways = []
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
    supplies = {}
    more = defaultdict[int, float](float)
    for name, demand in demands(problem).items():
        if (cut := demand + taken[name]) > smallest:
            least = max(-problem.network.supply_ranges[name][1], 0)
            supplies[name] = 0 - max(float(f"{demand - cut * (1 + room):.9g}"), least)
        more[part[name]] += supplies.get(name, -demand if cut > 0 else taken[name]) - taken[name]
    entries = {name: least for name, (least, _) in problem.nominated.items() if least > 0}
    # What the exits take less than in the state, the entries that already supply less leave out.
    for number, amount in more.items():
        reduced = [n for n in entries if part[n] == number and taken[n] < entries[n] - _NEGLIGIBLE]
        reduced = reduced or [
            name for name in entries if part[name] == number and amount > _NEGLIGIBLE
        ]
        amount += sum(
            entries[n] - taken[n]
            for n in entries
            if part[n] == number and n not in reduced and taken[n] < entries[n]
        )
        whole = sum(max(taken[name], 0) for name in reduced)
        for name in reduced:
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
        if near := state_near(curtailed(problem, supplies), found, deadline):
            return Optimum(CURTAILMENT, near, total_cut(problem, supplies), 0.0, None, supplies)
    return Optimum(CURTAILMENT, found, cut, 0.0, None, exact)
