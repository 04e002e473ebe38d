"""The best state that is known for an objective, and the best bound that is proved."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from ..._data.instance.effective_bounds import Limit
from ..._data.records import Record
from ..._physics.bounding.propagation import Contradiction
from ..._physics.machines.diagram import DIAGRAM_TOLERANCE
from ..._physics.problems.assumptions import CAPACITY, FACTOR, STATIONS
from ..._physics.problems.problem import Problem
from ..deadline import Deadline
from .exact_methods import Infeasible
from .polishing import with_fewer_stations
from .search import Found, Search
from .strategy import find

#: The value is optimal if the bound is within this share of it.
_TOLERANCES = {STATIONS: 0.0, FACTOR: 1e-3, CAPACITY: 1e-3}
#: A diagram is itself checked only to a tolerance, so no proof can come nearer than this.
_AT_A_DIAGRAM = 5 * DIAGRAM_TOLERANCE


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
    #: Whether a flow is the largest, and a machine runs at a limit of its diagram for it.
    is_at_a_diagram: bool = False

    @property
    def tolerance(self) -> float:
        usual = _TOLERANCES.get(self.name, 0.01)
        return _AT_A_DIAGRAM if self.is_at_a_diagram else usual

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
