"""Checks the limits at every step, and keeps one account for each that is broken."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..._data.instance.elements import Located, Pipe
from ..._data.instance.network import FLOW_UNIT, PRESSURE_UNIT
from ..._data.records import Record
from ..._data.typed.typed_times import clock
from ..._physics.checks.decision_checks import broken_decisions
from ..._physics.checks.state_checks import Breach
from ..._physics.checks.state_rules import BROKEN_DECISION, FLOW_BALANCE, PRESSURE_BOUND
from ..._physics.gas import THOUSAND_PER_HOUR
from ..._physics.laws.flow_bounds import FlowBounds
from ..._physics.laws.law import ArcState, Tolerances, Violation, outside
from ..._physics.laws.speed_limit import VOLUME_UNIT, SpeedLimit, cross_section
from ..._physics.modes import Mode
from ..._physics.problem import Problem
from ..._physics.ranges import EVERYTHING, Range
from ..simulating.equations import Array
from ..simulating.settings import Setting
from ..simulating.unset_arcs import free_mode
from .regime import Snapshot

_TOLERANCES = Tolerances()
_QUANTITIES = ("from", "to", "flow")


class _Accounts:
    """Many limits on numbers. Each has a lower and an upper side, which are the two rows."""

    def __init__(self, ranges: list[tuple[float, float]], tolerance: Array) -> None:
        self.ranges = np.array(ranges, dtype=float).reshape(-1, 2).T
        self._low, self._high = self.ranges[0] - tolerance, self.ranges[1] + tolerance
        self.begins, self.worst_times, self.durations, self.excess = np.zeros((4, 2, len(ranges)))

    def check(self, lowest: Array, highest: Array, time: float, seconds: float) -> None:
        for side, is_broken in enumerate((lowest < self._low, highest > self._high)):
            if len(places := is_broken.nonzero()[0]):
                excess = np.abs((lowest, highest)[side][places] - self.ranges[side][places])
                before = self.excess[side][places]
                self.begins[side][places[before == 0]] = time
                self.durations[side][places] += seconds
                is_worse = excess > before * (1 + 1e-6)
                self.worst_times[side][places[is_worse]] = time
                self.excess[side][places[is_worse]] = excess[is_worse]


@dataclass
class _Episode:
    breach: Breach
    begin: float
    duration: float
    worst_time: float
    worst: float | None = None


class Watch:
    def __init__(self, problem: Problem) -> None:
        """The problem must be at the first state."""
        network, self._problem = problem.network, problem
        node = {name: index for index, name in enumerate(network.nodes)}
        self._models = models = list(problem.arcs.values())
        ends = [[node[m.arc.tail] for m in models], [node[m.arc.head] for m in models]]
        self._ends = np.array(ends, dtype=int)
        nodes, arcs = list(network.nodes.values()), [model.arc for model in models]
        supplies = [
            EVERYTHING if each.kind == "innode" else network.supply_ranges[each.id]
            for each in nodes
        ]
        volumes = [m.speed_limit.volume if m.speed_limit else EVERYTHING for m in models]
        #: In the order of the numbers that `check` joins.
        self._kinds: list[tuple[Sequence[Located], str, str, str]] = [
            (nodes, PRESSURE_BOUND.code, "pressure", PRESSURE_UNIT),
            (nodes, FLOW_BALANCE.code, "flow", FLOW_UNIT),
            (arcs, FlowBounds.code, "flow", FLOW_UNIT),
            (arcs, SpeedLimit.code, "operating flow", VOLUME_UNIT),
        ]
        ranges = [*map(problem.pressures.__getitem__, node), *supplies]
        ranges += [*(model.flow for model in models), *volumes]
        tolerances = [_TOLERANCES.pressure, _TOLERANCES.flow, _TOLERANCES.flow, 1e-4]
        self._bounds = _Accounts(
            ranges, np.repeat(tolerances, [len(own[0]) for own in self._kinds])
        )
        self._episodes: dict[tuple[str, str], _Episode] = {}
        #: By arc that can be switched.
        self.modes: dict[str, str] = {}

    def set_modes(self, settings: Mapping[str, Setting], snapshot: Snapshot) -> None:
        """The linear conditions of the modes become arrays, which pick the arcs to look at."""
        self._settings, self.modes = settings, {}
        self._fitting: dict[str, list[Mode]] = {}
        self._always, rows, limits, owners = [], [], [], []
        for place, model in enumerate(self._models):
            name, law = model.arc.id, model.switching if model.is_switched else None
            if name in settings:
                self.modes[name] = settings[name].mode
            if law is None:
                continue
            self.modes.setdefault(name, free_mode(law, self._state(place, snapshot)))
            own = self._fitting[name] = law.stated_modes(self._state(place, snapshot))
            conditions = [own[0].flow_condition, *own[0].conditions] if len(own) == 1 else []
            terms = {term for each in conditions for term in each.terms}
            if not conditions or own[0].machine_conditions or not terms <= set(_QUANTITIES):
                self._always.append(place)
                continue
            rows += [[each.terms.get(term, 0) for term in _QUANTITIES] for each in conditions]
            limits += [(each.low - 1e-5, each.high + 1e-5) for each in conditions]
            owners += [place] * len(conditions)
        self._factors, self._limits = np.reshape(rows, (-1, 3)).T, np.reshape(limits, (-1, 2)).T
        self._owners = np.array(owners, dtype=int)
        groups = self._problem.groups
        switched = {s.id for group in groups for each in group.decisions for s in each.switches}
        self._switched = [i for i, model in enumerate(self._models) if model.arc.id in switched]
        self._decided: tuple[bytes | None, list[Breach]] = None, []

    def _state(self, place: int, snapshot: Snapshot) -> ArcState:
        name = self._models[place].arc.id
        setting, (tail, head) = self._settings.get(name), self._ends[:, place]
        has_configurations = setting and any(m.configuration for m in self._models[place].modes)
        configuration = setting.configuration if setting and has_configurations else None
        nodes, flow = snapshot.moment.nodes, snapshot.flows.item(0, place)
        return ArcState(
            nodes.item(tail), nodes.item(head), flow, self.modes.get(name), configuration
        )

    def volumes(self, snapshot: Snapshot) -> Array:
        """In m3/s, at both ends of each arc."""
        pressures, feeds = snapshot.moment.nodes, self._problem.feeds
        if feeds is None:
            per_flow: Array = self._problem.gas.volume(1.0, pressures)
        else:
            per_flow = THOUSAND_PER_HOUR / feeds.mean.stored(pressures)
        return snapshot.flows * per_flow[self._ends]

    def check(self, snapshot: Snapshot, time: float, seconds: float) -> None:
        """The state at `time` stands for the step of so many `seconds` that ends there."""
        pressures, flows, volumes = snapshot.moment.nodes, snapshot.flows, self.volumes(snapshot)
        lowest, highest = (
            np.concatenate([pressures, snapshot.supplies, pick(*flows), pick(*volumes)])
            for pick in (np.minimum, np.maximum)
        )
        self._bounds.check(lowest, highest, time, seconds)
        for breach in (*self._of_modes(snapshot), *self._of_decisions(flows[0])):
            key = breach.element.id, breach.violation.code
            own = self._episodes.setdefault(key, _Episode(breach, time, 0, time))
            own.duration += seconds
            if (breach.violation.residual or 0) > (own.breach.violation.residual or 0) * 1.000001:
                own.breach, own.worst_time = breach, time

    def _of_modes(self, snapshot: Snapshot) -> Iterator[Breach]:
        places = self._always
        if len(owners := self._owners):
            (p_from, p_to), by = snapshot.moment.nodes[self._ends[:, owners]], self._factors
            sums = by[0] * p_from + by[1] * p_to + by[2] * snapshot.flows[0][owners]
            suspects = owners[(sums < self._limits[0]) | (sums > self._limits[1])]
            places = [*places, *dict.fromkeys(suspects.tolist())]
        for place in places:
            law, state = self._models[place].switching, self._state(place, snapshot)
            assert law is not None
            if self._fitting[law.arc.id]:
                violation = law.violation(state, _TOLERANCES)
            else:
                violation = law.partial_violation(state, _TOLERANCES)
            if violation:
                yield Breach(law.arc, violation)

    def _of_decisions(self, flows: Array) -> list[Breach]:
        """Only the directions of the flows can change what holds."""
        if not self._switched:
            return []
        own, tolerance = flows[self._switched], _TOLERANCES.flow
        directions = (np.sign(own) * (np.abs(own) > tolerance) + 0.0).tobytes()
        if directions != self._decided[0]:
            by_id = {self._models[i].arc.id: flows.item(i) for i in self._switched}
            fitting = {name: modes for name, modes in self._fitting.items() if name in by_id}
            broken = broken_decisions(self._problem.groups, fitting, by_id, tolerance)
            found = [Breach(g, Violation(BROKEN_DECISION.code, cause)) for g, cause in broken]
            self._decided = directions, found
        return self._decided[1]

    def findings(self) -> list[Record]:
        """In the order in which they begin."""
        episodes = sorted([*self._of_bounds(), *self._episodes.values()], key=lambda e: e.begin)
        return [self._finding(each) for each in episodes]

    def _of_bounds(self) -> Iterator[_Episode]:
        bounds = self._bounds
        kinds = [(element, *own[1:]) for own in self._kinds for element in own[0]]
        for side, place in zip(*bounds.excess.nonzero(), strict=True):
            element, code, quantity, unit = kinds[place]
            excess, allowed = (
                bounds.excess.item(side, place),
                Range(*bounds.ranges[:, place].tolist()),
            )
            worst = allowed.high + excess if side else allowed.low - excess
            if code == FLOW_BALANCE.code and element.kind != "source":
                worst, allowed = -worst, Range(0 - allowed.high, 0 - allowed.low)
            cause = f"its {quantity} of {outside(worst, allowed, unit)}"
            if code == SpeedLimit.code and isinstance(element, Pipe):
                cause += f" (the gas moves at {abs(worst) / cross_section(element):.4g} m/s)"
            times = (
                own.item(side, place)
                for own in (bounds.begins, bounds.durations, bounds.worst_times)
            )
            begin, duration, worst_time = times
            breach = Breach(element, Violation(code, cause, excess, unit))
            yield _Episode(breach, begin, duration, worst_time, worst)

    def _finding(self, episode: _Episode) -> Record:
        finding = episode.breach.finding(self._problem)
        finding["message"] += (
            f", at {clock(episode.worst_time)}. This limit is first broken at "
            f"{clock(episode.begin)}, and for {clock(episode.duration)} h in all"
        )
        worst = finding["residual"]
        if episode.worst is not None:
            worst = {"value": episode.worst, "unit": episode.breach.violation.unit}
        return finding | {
            "time": episode.begin,
            "duration": round(episode.duration, 6),
            "worst": worst,
            "worstTime": episode.worst_time,
        }
