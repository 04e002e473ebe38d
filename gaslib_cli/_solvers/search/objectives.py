"""Objectives: the fewest stations, the least power or fuel, and the largest factor.

Each function yields the best state so far with a proven bound, whenever either has improved.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from ..._data.records import Record
from ..._physics.machines.diagram import Load
from ..._physics.machines.operating_points import machine_point
from ..._physics.problem import FACTOR, STATIONS, Problem
from ..._physics.propagation import Contradiction
from ..._physics.supplies import LARGEST_FACTOR, at_factor, with_free_factor
from ..deadline import Deadline
from ..programs.linearisation import SLACK_COST, Iterate
from ..programs.narrowing import condensed_for_proofs, narrowed
from ..programs.program import Array, Program, ProgramBuilder, Terms
from ..programs.scip import search_globally
from ..programs.system import FACTOR_KEY, MARGIN, RunningMachine
from ..programs.tangents import machine_tangents
from .exact_methods import Infeasible
from .local_search import improved
from .polishing import with_fewer_stations
from .search import Found, Search
from .strategy import find, find_quickly

#: The value is optimal if the bound is within this share of it.
_TOLERANCES = {STATIONS: 0.0, FACTOR: 1e-3}
_POWER_GAP = 0.01
_MOST_SETTINGS = 60


class Optimum(NamedTuple):
    name: str
    #: None while no state is known.
    found: Found | None
    value: float
    bound: float
    #: Why the search ended before the value was proved optimal, unless the time ran out.
    obstacle: str | None = None

    @property
    def tolerance(self) -> float:
        return _TOLERANCES.get(self.name, _POWER_GAP)

    @property
    def gap(self) -> float | None:
        """The distance between value and bound, as a share of the larger one."""
        if self.found is None or not math.isfinite(self.bound + self.value):
            return None
        return abs(self.value - self.bound) / max(abs(self.value), abs(self.bound), 1e-6)

    @property
    def is_optimal(self) -> bool:
        distance = abs(self.value - self.bound)
        return self.found is not None and distance <= self.tolerance * abs(self.value) + 1e-6

    def record(self) -> Record:
        return {
            "name": self.name,
            "value": self.value if self.found else None,
            "bound": self.bound if math.isfinite(self.bound) else None,
            "optimal": self.is_optimal,
            "gap": self.gap,
            "tolerance": self.tolerance,
        }


def _state_or_proof(
    problem: Problem, deadline: Deadline, most_stations: int | None = None
) -> Found | bool:
    """Without a state, it says whether there is a proof that none exists."""
    try:
        return find(Search(problem, most_stations), deadline) or False
    except (Contradiction, Infeasible):
        return True


def fewest_stations(search: Search, found: Found, deadline: Deadline) -> Iterator[Optimum]:
    """Asks for a state with at most 0, 1, 2 ... stations. Each proof raises the bound."""
    best = Optimum(STATIONS, found, found.running_stations, 0)
    yield best
    for most in range(found.running_stations):
        share = deadline.share(1 if most == best.value - 1 else 0.5)
        answer = _state_or_proof(search.problem, share, most)
        if answer is True:
            best = best._replace(bound=most + 1)
        elif answer:
            yield best._replace(found=answer, value=answer.running_stations)
            return
        yield best


class _Consumption(NamedTuple):
    """The power or the fuel of the running machines, in kW."""

    search: Search
    name: str

    def of_machine(self, machine: RunningMachine, load: Load) -> dict[str, float]:
        if load.inlet <= 0:
            return {self.name: math.inf}
        gas = self.search.problem.gas
        point = machine_point(
            machine.station, machine.compressor, load, gas, assumes_efficiency=True
        )
        return {self.name: getattr(point, self.name)}

    def value(self, found: Found) -> float:
        total, counted = 0.0, set()
        for machine in self.search.system.machines:
            key = machine.station, machine.compressor.id
            load = found.state.loads.get(key[0], {}).get(key[1])
            if load and key not in counted:
                counted.add(key)
                total += self.of_machine(machine, load)[self.name]
        return total if math.isfinite(total) else math.inf

    def gradient(self, values: Array) -> Terms:
        terms: dict[int, float] = {}
        for machine in self.search.system.machines:
            if machine.is_on(values):
                for tangent in machine_tangents(machine, values, partial(self.of_machine, machine)):
                    for column, slope in tangent.terms.items():
                        terms[column] = terms.get(column, 0) + slope
        return terms

    def priced(self, values: Array) -> Program:
        """The inner program with a rough linear cost: each machine's rise in pressure."""
        inner = self.search.inner
        builder = ProgramBuilder(inner.with_cost(self.search.station_costs()))
        for machine in self.search.system.machines:
            rise = {column: -a for column, a in machine.inlet.terms.items()} | dict(
                machine.outlet.terms
            )
            constant = machine.outlet.constant - machine.inlet.constant
            terms = {builder.column(cost=0.02 * SLACK_COST): -1.0, **rise}
            most = 0.0
            if machine.switch is not None:
                most = (
                    sum(max(a * inner.low[c], a * inner.high[c]) for c, a in rise.items())
                    + constant
                )
                terms[machine.switch] = most
            builder.row(terms, high=most - constant)
        return builder.program()


def least_consumption(
    search: Search, found: Found, name: str, deadline: Deadline
) -> Iterator[Optimum]:
    """Local search over many settings finds good states, and SCIP proves the bound."""
    consumption = _Consumption(search, name)
    best = Optimum(name, found, consumption.value(found), 0.0)
    yield best
    if best.is_optimal:
        return
    without = _state_or_proof(search.problem, deadline.share(0.15), 0)
    if isinstance(without, Found):
        yield Optimum(name, without, 0.0, 0.0)
        return

    def better_of(best: Optimum, candidate: Found | None, deadline: Deadline) -> Optimum:
        if candidate:
            candidate = improved(
                search, candidate, consumption.value, consumption.gradient, deadline
            )
            if consumption.value(candidate) < best.value:
                return best._replace(found=candidate, value=consumption.value(candidate))
        return best

    heuristics = deadline.share(0.5)
    yield (best := better_of(best, found, heuristics))
    for candidate in _other_settings(search, consumption, found, heuristics):
        yield (best := better_of(best, candidate, heuristics))
    try:
        search.keep_all_nodes()
    except Contradiction:  # the state is one only within the tolerances
        return
    if search.doubt:
        return
    system, cutoff = search.system, best.value * (1 - 0.5 * _POWER_GAP)
    result = search_globally(
        system, system.outer, deadline.share(0.93), MARGIN, name, cutoff, 0.4 * _POWER_GAP
    )
    if result.values is not None:
        candidate = search.accepted(search.converge(result.values, deadline))
        best = better_of(
            best, candidate or search.accepted(Iterate(result.values, math.inf, 0)), deadline
        )
    yield best._replace(bound=min(max(result.bound, 0.0), best.value))


def _other_settings(
    search: Search, consumption: _Consumption, found: Found, deadline: Deadline
) -> Iterator[Found | None]:
    """States with other machines running. A no-good cut rules out each choice that was tried."""
    values = search.values(found.point)
    program, switches = consumption.priced(values), search.system.running_stations().terms
    for _ in range(_MOST_SETTINGS):
        chosen = search.linearisation.choose_switches(program, values, deadline)
        if chosen is None or deadline.has_passed:
            return
        own = chosen.values[: len(values)]
        candidate = search.accepted(search.converge(own, deadline))
        yield candidate and with_fewer_stations(search, candidate, deadline)
        terms = {switch: -1.0 if own[switch] > 0.5 else 1.0 for switch in switches}
        program = program.with_row(terms, 1 - sum(a < 0 for a in terms.values()), math.inf)


def largest_factor(problem: Problem, found: Found | None, deadline: Deadline) -> Iterator[Optimum]:
    """`found` is a state at the factor 1, if there is one.

    The feasible factors need not form an interval. So each round searches all factors above the
    best one at once, and only a proof that none of them works ends it.
    """
    highest = _highest_factor(problem)
    bound = highest if highest < LARGEST_FACTOR else math.inf
    best = Optimum(FACTOR, found, 1.0 if found else 0.0, max(bound, 1.0 if found else 0.0))
    yield best
    start = found
    while not best.is_optimal and not deadline.has_passed:
        lowest = best.value * (1 + 0.9 * best.tolerance) + 5e-7 if best.found else 0.0
        if lowest > highest:
            return
        try:
            search = Search(with_free_factor(problem, lowest, highest))
            higher = _with_larger_factor(search, start, deadline)
        except (Contradiction, Infeasible):
            yield best._replace(bound=lowest if bound < math.inf else bound)
            return
        if higher is None:
            yield from _with_lower_bound(problem, best, lowest, search.doubt, deadline)
            return
        start = higher
        yield (best := _rounded_down(problem, best, higher, deadline))


def _with_lower_bound(
    problem: Problem, best: Optimum, low: float, doubt: str | None, deadline: Deadline
) -> Iterator[Optimum]:
    """Just above the best factor there is neither a state nor a proof. Further up there may be."""
    if deadline.has_passed:
        return
    yield (best := best._replace(obstacle=doubt or "the solvers ran into numerical trouble"))
    while low * (1 + best.tolerance) < best.bound < math.inf and not deadline.has_passed:
        middle = (low + best.bound) / 2
        if _state_or_proof(with_free_factor(problem, middle, best.bound), deadline) is True:
            yield (best := best._replace(bound=middle))
        else:
            low = middle


def _with_larger_factor(search: Search, start: Found | None, deadline: Deadline) -> Found | None:
    column = search.system.columns[FACTOR_KEY]
    search.closest = start.point if start else None
    # A per cent of the flow is worth a fifth of a bar.
    priced = search.inner.with_cost({column: -20 * SLACK_COST / max(search.inner.low[column], 1)})
    found = find_quickly(search, deadline, priced) or find(
        search, deadline, [start.point] if start else []
    )
    if found is None:
        return None
    column = search.system.columns[FACTOR_KEY]
    return improved(search, found, lambda each: -each.factor, lambda _: {column: -1.0}, deadline)


def _highest_factor(problem: Problem) -> float:
    """An upper bound from propagation alone, by bisection."""
    free = with_free_factor(problem).factor
    assert free is not None
    low, high = 0.0, free.range.high
    while high > 1.1 * low and high > 1e-3:
        middle = (low + high) / 2 if low else min(high / 2, 2.0)
        try:
            narrowed(condensed_for_proofs(with_free_factor(problem, middle, high)).problem)
            low = middle
        except Contradiction:
            high = middle
    return high


def _rounded_down(problem: Problem, best: Optimum, found: Found, deadline: Deadline) -> Optimum:
    """At a factor with few digits, which has a little room and can be given to `gaslib scale`."""
    for factor in (float(f"{found.factor * (1 - 6e-5):.6g}"), found.factor):
        try:
            search = Search(at_factor(problem, factor))
        except Contradiction:
            continue
        if own := search.accepted(search.converge(search.values(found.point), deadline)):
            return best._replace(found=with_fewer_stations(search, own, deadline), value=factor)
    return best._replace(found=found, value=found.factor)
