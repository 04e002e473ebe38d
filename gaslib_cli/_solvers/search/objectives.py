"""The best state for an objective, and the search for the fewest stations or least power."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from ..._data.instance.effective_bounds import Limit
from ..._data.records import Record
from ..._physics.devices.machines import DIAGRAM_TOLERANCE, Load
from ..._physics.problems.assumptions import CAPACITY, FACTOR, STATIONS
from ..._physics.problems.problem import Problem
from ..._physics.problems.propagation import Contradiction
from ..._physics.states.records import machine_point, machine_points
from ..deadline import Deadline
from ..programs.linearisation import SLACK_COST, Iterate
from ..programs.program import Array, Program, ProgramBuilder, Terms
from ..programs.scip import search_globally
from ..programs.system import MARGIN, RunningMachine
from ..programs.tangents import machine_tangents
from .exact_methods import Infeasible
from .local_search import improved, with_fewer_stations
from .search import Found, Search
from .strategy import find

#: The value is optimal if the bound is within this share of it.
_TOLERANCES = {STATIONS: 0.0, FACTOR: 1e-3, CAPACITY: 1e-3}
#: The power of a drive is itself checked only to a tolerance, so no proof can come nearer.
_AT_FULL_POWER = 5 * DIAGRAM_TOLERANCE


class Optimum(NamedTuple):
    name: str
    #: None while no state is known.
    found: Found | None
    value: float
    bound: float
    #: Why the search ended before the value was proved optimal, unless the time ran out.
    obstacle: str | None = None
    #: After a curtailment, what enters at the nodes whose flow has changed.
    supplies: Mapping[str, float] = {}
    binding: Sequence[Limit] = ()
    #: Whether the search gave up before its time, as it no longer improved.
    has_stalled: bool = False
    #: Whether a flow is the largest, and a piston compressor takes all of its drive's power.
    is_at_full_power: bool = False

    @property
    def tolerance(self) -> float:
        usual = _TOLERANCES.get(self.name, 0.01)
        return _AT_FULL_POWER if self.is_at_full_power else usual

    @property
    def just_above(self) -> float:
        """A maximised value is optimal if there is no state from here on."""
        return self.value * (1 + 0.9 * self.tolerance) + 5e-7

    @property
    def gap(self) -> float | None:
        """The distance between value and bound, as a share of the larger one."""
        if self.found is None or not math.isfinite(self.bound + self.value):
            return None
        distance = abs(self.value - self.bound)
        return distance / max(abs(self.value), abs(self.bound)) if distance > 1e-6 else 0.0

    @property
    def is_optimal(self) -> bool:
        distance = abs(self.value - self.bound)
        return self.found is not None and distance <= self.tolerance * abs(self.value) + 1e-6

    def record(self, ids: Sequence[str]) -> Record:
        return {
            "name": self.name,
            **({"ids": list(ids)} if ids else {}),
            "value": self.value if self.found else None,
            "bound": self.bound if math.isfinite(self.bound) else None,
            "optimal": self.is_optimal,
            "gap": self.gap,
            "tolerance": self.tolerance,
            **({"stalled": True} if self.has_stalled else {}),
            "binding": [
                {"file": file, "line": line, "of": of, "id": name, "field": field}
                for _, file, line, of, name, field in self.binding
            ],
        }


def state_or_proof(
    problem: Problem, deadline: Deadline, most_stations: int | None = None
) -> Found | bool:
    """Without a state, it says whether there is a proof that none exists."""
    try:
        return find(Search(problem, most_stations), deadline) or False
    except (Contradiction, Infeasible):
        return True


def state_near(problem: Problem, found: Found, deadline: Deadline) -> Found | None:
    """With the same setting, but for stations that it does not need."""
    try:
        search = Search(problem, near=found.point)
    except Contradiction:
        return None
    near = search.state_from(search.values(found.point), deadline)
    return near and with_fewer_stations(search, near, deadline)


def state_from(problem: Problem, start: Found, deadline: Deadline) -> Found | None:
    """With any setting, but that of the start is tried first."""
    with suppress(Contradiction, Infeasible):
        return find(Search(problem, near=start.point), deadline, [start.point])
    return None


# The fewest stations, and the least power or fuel.
#
# Each function yields the best state so far with a proven bound, whenever either has improved.

_MOST_SETTINGS = 60
#: The optimum of frozen laws is near the true one, so the search goes on with its laws.
_REFREEZINGS = 3


def fewest_stations(search: Search, found: Found, deadline: Deadline) -> Iterator[Optimum]:
    """Asks for a state with at most 0, 1, 2 ... stations. Each proof raises the bound."""
    best = Optimum(STATIONS, found, found.running_stations, 0)
    yield best
    for most in range(found.running_stations):
        share = deadline.share(1 if most == best.value - 1 else 0.5)
        answer = state_or_proof(search.problem, share, most)
        if answer is True:
            best = best._replace(bound=most + 1)
        elif answer:
            yield best._replace(found=answer, value=answer.running_stations)
            return
        yield best


class Consumption(NamedTuple):
    """The power or the fuel of the running machines, in kW."""

    search: Search
    name: str

    def of_machine(self, machine: RunningMachine, load: Load) -> dict[str, float]:
        """With the gas of the laws that the search has now."""
        if load.inlet <= 0:
            return {self.name: math.inf}
        gas = self.search.system.problem.gas_in(machine.station)
        point = machine_point(
            machine.station, machine.compressor, load, gas, assumes_efficiency=True
        )
        return {self.name: getattr(point, self.name)}

    def value(self, found: Found) -> float:
        if found.problem:
            points = machine_points(found.problem, found.state, assumes_efficiency=True)
            total = float(sum(getattr(point, self.name) for point in points))
            return total if math.isfinite(total) else math.inf
        total = 0.0
        counted = set()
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
    consumption = Consumption(search, name)
    best = Optimum(name, found, consumption.value(found), 0.0)
    yield best
    if best.is_optimal:
        return
    without = state_or_proof(search.problem, deadline.share(0.15), 0)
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
    for _ in range(1 if search.problem.has_fixed_laws else _REFREEZINGS):
        assert best.found is not None
        with suppress(Contradiction):
            search.refreeze(best.found.point)
        best = better_of(best, best.found, heuristics)
    yield best
    for candidate in _other_settings(search, consumption, found, heuristics):
        best = better_of(best, candidate, heuristics)
        yield best
    try:
        search.closest = best.found and best.found.point
        search.keep_all_nodes()
    except Contradiction:  # the state is one only within the tolerances
        return
    if search.doubt:
        return
    system = search.system
    cutoff = best.value * (1 - 0.5 * best.tolerance)
    result = search_globally(
        system, system.outer, deadline.share(0.93), MARGIN, name, cutoff, 0.4 * best.tolerance
    )
    if result.values is not None:
        candidate = search.state_from(result.values, deadline)
        best = better_of(
            best,
            candidate or search.accepted(Iterate(result.values, math.inf, 0), deadline),
            deadline,
        )
    yield best._replace(bound=min(max(result.bound, 0.0), best.value))


def _other_settings(
    search: Search, consumption: Consumption, found: Found, deadline: Deadline
) -> Iterator[Found | None]:
    """States with other machines running. A no-good cut rules out each choice that was tried."""
    values = search.values(found.point)
    program = consumption.priced(values)
    switches = search.system.running_stations().terms
    for _ in range(_MOST_SETTINGS):
        chosen = search.linearisation.choose_switches(program, values, deadline)
        if chosen is None or deadline.has_passed:
            return
        suggested = chosen.values[: len(values)]
        candidate = search.state_from(suggested, deadline)
        yield candidate and with_fewer_stations(search, candidate, deadline)
        terms = {switch: -1.0 if suggested[switch] > 0.5 else 1.0 for switch in switches}
        program = program.with_row(terms, 1 - sum(a < 0 for a in terms.values()), math.inf)
