"""A scenario of a net, a schedule that changes it over time, and both as graphs show them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from ..records import Record
from ..units.unit import UNITS
from ..units.values import conversion
from .effective_bounds import Bounds, Limit
from .infrastructure import DecisionGroup, Station
from .network import FLOW_UNIT, PRESSURE_UNIT, Gas, Located, Network
from .nomination import Nomination


class NodeBounds(NamedTuple):
    """Flows have the net's sign: into it at a source, and out of it elsewhere."""

    pressure_min: float
    pressure_max: float
    flow_min: float
    flow_max: float


@dataclass(frozen=True, slots=True, eq=False)
class Scenario(Located):
    probability: float | None
    temperature: float | None
    ambient_temperature: float | None
    soil_temperature: float | None
    #: The day of its data, else that of its contract, as YYYY-MM-DD.
    day: str | None
    #: By node, the gas that it states there. What it leaves to the net is NaN.
    gases: Mapping[str, Gas] = field(repr=False)
    #: By control valve.
    set_pressures: Mapping[str, float] = field(repr=False)
    #: By compressor station.
    ambient_temperatures: Mapping[str, float] = field(repr=False)
    _nomination: Nomination = field(repr=False)
    #: The range that the day's temperature lies in.
    temperature_min: float | None = field(default=None, repr=False)
    temperature_max: float | None = field(default=None, repr=False)

    def obeys(self, group: DecisionGroup) -> bool | None:
        """Whether the group is valid here. None means that the scenario does not tell."""
        if self.temperature is not None or not group.validity:
            return group.applies(self.temperature, self.day)
        low = -math.inf if self.temperature_min is None else self.temperature_min
        high = math.inf if self.temperature_max is None else self.temperature_max
        # The answer can change only at a threshold, so those and the points between them decide.
        thresholds = {end.temperature for span in group.validity for end in span}
        edges = sorted({low, high, *(t for t in thresholds if t is not None and low < t < high)})
        middles = [(one + other) / 2 for one, other in pairwise(edges) if other - one < math.inf]
        answers = {group.applies(temperature, self.day) for temperature in edges + middles}
        return answers.pop() if len(answers) == 1 else None

    def bounds(self, *, contracts: bool = True, pipes: bool = True) -> dict[str, NodeBounds]:
        """For each node of the net, the tightest of all bounds, as `gaslib bounds` gives them."""
        nomination = self._nomination
        assert nomination.network is not None
        bounds = Bounds(nomination.network, nomination, contracts=contracts, pipes=pipes)
        return {
            name: NodeBounds(
                *_in_si(*bounds.pressure(name), PRESSURE_UNIT, "Pa", 0),
                *_in_si(*bounds.flow(name), FLOW_UNIT, "m_cube_per_s", -math.inf),
            )
            for name in nomination.network.nodes
        }

    def supplies(self) -> dict[str, tuple[float, float]]:
        """The least and most that enters at each node that it nominates; exits are negative."""
        convert = conversion(UNITS[FLOW_UNIT], UNITS["m_cube_per_s"])
        return {
            name: (convert.or_infinite(least), convert.or_infinite(most))
            for name, (least, most) in self._nomination.supplies().items()
        }


def nomination_of(scenario: Scenario) -> Nomination:
    """Its numbers as written, which are not part of the public API."""
    return scenario._nomination


def _in_si(
    lower: Limit | None, upper: Limit | None, unit: str, si: str, floor: float
) -> tuple[float, float]:
    convert = conversion(UNITS[unit], UNITS[si]).or_infinite
    return convert(lower.value) if lower else floor, convert(upper.value) if upper else math.inf


# What a schedule says, as it was read: for each id, numbers with their units or words.


class Series(NamedTuple):
    """The points of one node or arc, in the order of time."""

    id: str
    #: The line that names it, and that of each point. JSON has none.
    line: int | None
    lines: Sequence[int | None]
    #: In seconds.
    times: Sequence[float]
    numbers: Sequence[float]
    #: The unit of each number, which is empty for a ratio; or a mode, and then the number is NaN.
    words: Sequence[str]


class Schedule(NamedTuple):
    file: str
    series: Sequence[Series]
    #: In seconds.
    end: float
    #: In m/s.
    sound_speed: float | None = None
    #: The date and time at which it starts, if it has dates.
    start: str | None = None
    #: In seconds, when the run begins.
    begin: float = 0.0
    #: Whether its format has no settings for regulators and stations, as its models bypass them.
    assumes_bypasses: bool = False


# A net with its stations, one scenario and its results, as graphs, maps and pictures show it.


class Scene(NamedTuple):
    #: The net's place in the tree that `--out-dir` mirrors.
    relative: str
    network: Network
    stations: Mapping[str, Station]
    #: Exports give all that the net says, and in its own units. So here are its records too.
    header: Record
    node_records: Mapping[str, Record]
    arc_records: Mapping[str, Record]
    #: The `finding` and `change` records among the inputs.
    reports: Sequence[Record] = ()
    nomination: Nomination | None = None
    #: The `state` records by id, and the `machine` records.
    state: Mapping[str, Record] = {}
    machines: Sequence[Record] = ()
    verdict: Record | None = None
    #: For a run over time, both of these by their time in seconds. `state` is the first.
    run: Mapping[float, tuple[Mapping[str, Record], Sequence[Record]]] = {}
    #: The times of the run that can be shown, also if only one of them is.
    times: Sequence[float] = ()
    #: By time, the normal m3 in all pipes.
    linepacks: Mapping[float, float] = {}
    #: What tells this run from others of the same scenario.
    run_name: str = ""

    def moments(self) -> Iterator["Scene"]:
        """One for each state, be it of a run or stationary."""
        for state, machines in self.run.values():
            yield self._replace(state=state, machines=machines)
        if self.state and not self.run:
            yield self

    @property
    def scenario_id(self) -> str | None:
        if self.nomination:
            return str(self.nomination.header["id"])
        return (self.verdict or next(iter(self.state.values()), {})).get("scenario")

    @property
    def scenario_file(self) -> str | None:
        header = self.nomination.header if self.nomination else self.verdict
        return (header or next(iter(self.state.values()), {})).get("file")
