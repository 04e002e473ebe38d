"""Checks all limits at every step, and keeps one account for each that is broken.

Arrays check the bounds, and pick the arcs whose modes need a closer look. The laws themselves say
what is wrong, as they do in verify. A stationary state is a run with one step.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..._data.instance.effective_bounds import ROUNDING
from ..._data.instance.network import FLOW_UNIT, Located
from ..._data.records import Record
from ..._data.typed.numbers import clock
from ..._physics.algebra.linear import EVERYTHING, Range
from ..._physics.laws import ArcModel
from ..._physics.laws.law import QuadraticForm, Violation, outside
from ..._physics.laws.linear_laws import allowed_flows
from ..._physics.problems.field_limits import broken_limits
from ..._physics.problems.problem import Problem
from ..._physics.states.checks import Breach, broken_decisions, pressure_violation
from ..._physics.states.state_rules import BROKEN_DECISION, FLOW_BALANCE, FLOW_BOUND
from ..hydraulics.circuits import Circuit
from ..hydraulics.numbering import Array, Numbering
from .observation import Observation, operating_flows

#: Any later periods are joined to the last one.
_MOST_PERIODS = 1000


class Excursion(NamedTuple):
    """Of one number beyond one of its two bounds."""

    place: int
    begin: float
    duration: float
    worst_time: float
    worst: float
    #: For an arc, 0 if the worst value was at its start, and 1 at its end.
    end: int
    periods: "Periods"


class Periods:
    """The spans of time in which a limit is broken, each from its first step to its last."""

    def __init__(self) -> None:
        self.spans: list[list[float]] = []
        self._next_step = -math.inf

    def add(self, time: float, duration: float) -> None:
        if time > self._next_step + 1e-6 and len(self.spans) < _MOST_PERIODS:
            self.spans.append([time, time])
        self.spans[-1][1] = time
        self._next_step = time + duration


class BoundAccounts:
    def __init__(self, count: int) -> None:
        # Each has a row for the lower bounds, and one for the upper bounds.
        self._begins, self._durations, self._worst_times = np.zeros((3, 2, count))
        self._excesses, self._worst, self._ends = np.zeros((3, 2, count))
        self._periods = defaultdict[tuple[int, int], Periods](Periods)

    def add(
        self, values: Array, bounds: Array, tolerances: Array, times: Array, durations: Array
    ) -> None:
        """`values` are by time, end and place. `bounds` has the two rows; `tolerances` may too."""
        for side, sign in enumerate((-1, 1)):
            tolerance = tolerances[side] if np.ndim(tolerances) == 2 else tolerances
            extremes = values.max(axis=(0, 1)) if side else values.min(axis=(0, 1))
            (places,) = (sign * (extremes - bounds[side]) > tolerance).nonzero()
            if not len(places):
                continue
            by_end = sign * (values[:, :, places] - bounds[side, places])
            excesses = by_end.max(axis=1)
            is_broken = excesses > np.broadcast_to(tolerance, extremes.shape)[places]
            before = self._excesses[side, places]
            is_new = before == 0
            self._begins[side, places[is_new]] = times[is_broken.argmax(axis=0)][is_new]
            self._durations[side, places] += durations @ is_broken
            edges = np.diff(is_broken.astype(int), axis=0, prepend=0, append=0).T
            firsts = np.argwhere(edges > 0).tolist()
            for (column, first), last in zip(firsts, (edges < 0).nonzero()[1] - 1, strict=True):
                periods = self._periods[side, places.item(column)]
                periods.add(times.item(first), times.item(last) - times.item(first))
                periods.add(times.item(last), durations.item(last))
            # Of nearly equal values the first is the worst, so that rounding picks no time.
            most = excesses.max(axis=0)
            (worse,) = (most > before * (1 + 1e-6)).nonzero()
            when = (excesses * (1 + 1e-6) >= most).argmax(axis=0)[worse]
            ends = by_end[when, :, worse].argmax(axis=1)
            self._excesses[side, places[worse]] = excesses[when, worse]
            self._worst[side, places[worse]] = values[when, ends, places[worse]]
            self._worst_times[side, places[worse]] = times[when]
            self._ends[side, places[worse]] = ends

    def excursions(self) -> Iterator[Excursion]:
        columns = self._begins, self._durations, self._worst_times, self._worst
        for place, side in zip(*self._excesses.T.nonzero(), strict=True):
            begin, duration, worst_time, worst = (column.item(side, place) for column in columns)
            yield Excursion(
                int(place),
                begin,
                duration,
                worst_time,
                worst,
                int(self._ends[side, place]),
                self._periods[side, place],
            )


# Checks all limits at every step, and keeps one account for each that is broken.

_TERMS = ("from", "to", "flow")
#: In m3/s.
_VOLUME_TOLERANCE = 1e-4
#: So many steps are checked at once, unless they have more numbers than that.
_MOST_WAITING, _MOST_NUMBERS = 128, 200_000


@dataclass
class Episode:
    """All times at which one limit is broken."""

    #: At its worst.
    breach: Breach
    begin: float
    duration: float
    worst_time: float
    #: The value itself, where the limit is one on a single number.
    worst: float | None
    periods: Periods


class _ModeScreen(NamedTuple):
    """The linear conditions of the modes in one circuit."""

    #: By condition: its arc; the factors of the terms, as rows; its least and its largest sum.
    arcs: Array
    factors: Array
    limits: Array
    #: The arcs that these conditions cannot clear.
    always: list[int]


class NetLimits:
    """What the scenarios of a net share, as long as they share its laws."""

    def __init__(self, problem: Problem) -> None:
        self.arcs = problem.arcs
        self.models = list(problem.arcs.values())
        self.flows = _two_rows(map(_settable_flows, self.models))
        speed_limits = (model.speed_limit for model in self.models)
        self.volumes = _two_rows(limit.volume if limit else EVERYTHING for limit in speed_limits)
        #: By the place of an arc, the places of the laws that nothing else here looks after.
        self.other_laws = {
            place: laws for place, model in enumerate(self.models) if (laws := _other_laws(model))
        }
        self._screens: dict[int, tuple[Circuit, _ModeScreen]] = {}

    def screen(self, circuit: Circuit) -> _ModeScreen:
        if id(circuit) not in self._screens:
            if len(self._screens) > 256:
                self._screens.clear()
            self._screens[id(circuit)] = circuit, self._screen(circuit.mode_names)
        return self._screens[id(circuit)][1]

    def _screen(self, mode_names: Mapping[str, str]) -> _ModeScreen:
        arcs = []
        factors = []
        limits = []
        always = []
        for place, model in enumerate(self.models):
            if not model.is_switched:
                continue
            modes = [mode for mode in model.modes if mode.name == mode_names[model.arc.id]]
            # Pieces with less flow lose less pressure, so they get a closer look if they need one.
            modes = [mode for mode in modes if not mode.piece]
            conditions = [modes[0].flow_condition, *modes[0].conditions] if len(modes) == 1 else []
            conditions = [condition for condition in conditions if condition.name != "idle"]
            terms = {term for condition in conditions for term in condition.terms}
            if not conditions or modes[0].machine_conditions or not terms <= set(_TERMS):
                always.append(place)
                continue
            arcs += [place] * len(conditions)
            factors += [
                [condition.terms.get(term, 0) for term in _TERMS] for condition in conditions
            ]
            limits += [(condition.low - 1e-5, condition.high + 1e-5) for condition in conditions]
        return _ModeScreen(
            np.array(arcs, int), np.reshape(factors, (-1, 3)).T, _two_rows(limits), always
        )


def _two_rows(ranges: Iterable[tuple[float, float]]) -> Array:
    return np.fromiter(chain.from_iterable(ranges), float).reshape(-1, 2).T


def _settable_flows(model: ArcModel) -> Range:
    law = model.switching if model.modes else None
    if law is None or law.set_pressure is None:
        return model.flow
    return allowed_flows(model.arc, law.with_operator().modes)


def _other_laws(model: ArcModel) -> list[int]:
    known = model.equation, model.speed_limit, model.switching
    return [
        place
        for place, law in enumerate(model.laws)
        if not (law.only_bounds_flow or any(law is each for each in known))
        if law.quadratic_form() != QuadraticForm(1.0, 0.0)
    ]


class LimitMonitor:
    def __init__(self, problem: Problem, numbering: Numbering, limits: NetLimits) -> None:
        self._problem = problem
        self._tolerances = problem.tolerances
        self._numbering = numbering
        self._limits = limits
        self._pressure_bounds = _two_rows(map(problem.pressures.__getitem__, numbering.node_ids))
        self._pressure_tolerances = problem.bound_tolerance(self._pressure_bounds)
        self._pressures = BoundAccounts(len(numbering.node_ids))
        self._supplies = BoundAccounts(len(numbering.node_ids))
        self._flows = BoundAccounts(len(numbering.arc_ids))
        self._volumes = BoundAccounts(len(numbering.arc_ids))
        #: By node, the bounds that held when its supply last broke them.
        self._broken_supplies: dict[int, Range] = {}
        self._episodes: dict[tuple[str, ...], Episode] = {}
        self._waiting: list[Observation] = []
        switches = (
            s.id
            for group in problem.groups
            for decision in group.decisions
            for s in decision.switches
        )
        self._switched = [name for name in dict.fromkeys(switches) if problem.arcs[name].switching]
        self._limited = list(dict.fromkeys(name for limit in problem.limits for name in limit.ids))

    def set_supply_ranges(self, ranges: Mapping[str, tuple[float, float]], time: float) -> None:
        """They hold for the observations from this time on."""
        self._check_waiting(time)
        self._supply_bounds = _two_rows(ranges.get(n, EVERYTHING) for n in self._numbering.node_ids)

    def add(self, observation: Observation) -> None:
        """It stands for the time until the next one."""
        waiting = self._waiting
        snapshot = observation.snapshot
        numbers = len(waiting) * max(snapshot.flows.shape[1], len(snapshot.link_flows))
        is_full = len(waiting) >= _MOST_WAITING or numbers > _MOST_NUMBERS
        if waiting and (is_full or waiting[0].snapshot.circuit is not snapshot.circuit):
            self._check_waiting(observation.time or 0.0)
        self._waiting.append(observation)

    def _check_waiting(self, until: float) -> None:
        observations = self._waiting
        self._waiting = []
        if not observations:
            return
        snapshots = [observation.snapshot for observation in observations]
        times = np.array([observation.time or 0.0 for observation in observations])
        durations = np.diff(times, append=until)
        pressures = np.array([snapshot.pressures for snapshot in snapshots])
        flows = np.array([snapshot.flows for snapshot in snapshots])
        supplies = np.array([snapshot.supplies for snapshot in snapshots])
        limits = self._limits
        topology = snapshots[0].topology
        unbounded = np.array([[-np.inf], [np.inf]])
        when = times, durations
        self._pressures.add(
            pressures[:, None], self._pressure_bounds, self._pressure_tolerances, *when
        )
        tolerance = self._tolerances.flow + ROUNDING * supplies[0].clip(0).sum()
        self._supplies.add(supplies[:, None], self._supply_bounds, tolerance, *when)
        is_outside = (supplies < self._supply_bounds[0]) | (supplies > self._supply_bounds[1])
        for node in is_outside.any(axis=0).nonzero()[0].tolist():
            self._broken_supplies[node] = Range(*self._supply_bounds[:, node].tolist())
        bounds = np.where(topology.is_closed, unbounded, limits.flows)
        self._flows.add(flows, bounds, self._tolerances.flow, *when)
        bounds = np.where(topology.is_closed, unbounded, limits.volumes)
        self._volumes.add(
            operating_flows(observations, pressures, flows), bounds, _VOLUME_TOLERANCE, *when
        )
        screen = limits.screen(snapshots[0].circuit)
        p_from, p_to = (pressures[:, nodes] for nodes in self._numbering.ends[:, screen.arcs])
        by_from, by_to, by_flow = screen.factors
        sums = by_from * p_from + by_to * p_to + by_flow * flows[:, 0, screen.arcs]
        is_suspect = (sums < screen.limits[0]) | (sums > screen.limits[1])
        broken_groups = self._broken_groups(observations, flows[:, 0])
        is_closely_watched = bool(
            screen.always or limits.other_laws or self._limited or any(broken_groups)
        )
        for step in (is_suspect.any(axis=1) | is_closely_watched).nonzero()[0].tolist():
            observation = observations[step]
            suspects = dict.fromkeys([*screen.always, *screen.arcs[is_suspect[step]].tolist()])
            time = times.item(step)
            duration = durations.item(step)
            for breach in (*self._of_laws(observation, suspects), *broken_groups[step]):
                self._enter((breach.element.id, breach.violation.code), breach, time, duration)
            if self._limited:
                self._check_field_limits(observation, time, duration)

    def _enter(
        self,
        key: tuple[str, ...],
        breach: Breach,
        time: float,
        duration: float,
        value: float | None = None,
    ) -> None:
        episode = self._episodes.setdefault(key, Episode(breach, time, 0, time, value, Periods()))
        episode.periods.add(time, duration)
        episode.duration += duration
        if (breach.violation.residual or 0) > (episode.breach.violation.residual or 0) * (1 + 1e-6):
            episode.breach = breach
            episode.worst_time = time
            episode.worst = value

    def _of_laws(self, observation: Observation, suspects: Iterable[int]) -> Iterator[Breach]:
        ids = self._numbering.arc_ids
        topology = observation.snapshot.topology
        for place in suspects:
            model, state = observation.arc(ids[place])
            law = model.switching
            assert law is not None
            if ids[place] not in topology.automatic:
                law = law.with_operator()
            violation = law.partial_violation(state, self._tolerances) or law.violation(
                state, self._tolerances
            )
            if violation:
                yield Breach(model.arc, violation)
        for place, laws in self._limits.other_laws.items():
            if topology.is_closed[place] and not self._limits.models[place].is_switched:
                continue
            model, state = observation.arc(ids[place])
            violations = (model.laws[law].violation(state, self._tolerances) for law in laws)
            yield from (Breach(model.arc, violation) for violation in violations if violation)

    def _check_field_limits(self, observation: Observation, time: float, duration: float) -> None:
        network = self._numbering.network
        records = observation.records(self._limited)
        for limit, name, value, violation in broken_limits(self._problem.limits, records):
            breach = Breach(network.nodes.get(name) or network.arcs[name], violation)
            self._enter((name, violation.code, limit.text), breach, time, duration, value)

    def _broken_groups(self, observations: list[Observation], flows: Array) -> list[list[Breach]]:
        """For each step. Within one circuit, only the directions of the flows change what holds."""
        if not self._switched:
            return [[]] * len(observations)
        flows = flows[:, self._numbering.of_arcs(self._switched)]
        directions = [
            row.tobytes() for row in np.sign(flows) * (np.abs(flows) > self._tolerances.flow) + 0.0
        ]
        known = {}
        for key, observation in dict(zip(directions, observations, strict=True)).items():
            fitting = {}
            by_id = {}
            for name in self._switched:
                model, state = observation.arc(name)
                assert model.switching is not None
                law = model.switching.with_operator()
                is_device = name in observation.snapshot.topology.devices.ids
                # Nobody has decided on the mode of a device, so any decision about it is met.
                fitting[name] = list(law.modes) if is_device else law.stated_modes(state)
                by_id[name] = state.flow
            broken = broken_decisions(self._problem.groups, fitting, by_id, self._tolerances.flow)
            known[key] = [
                Breach(group, Violation(BROKEN_DECISION.code, why)) for group, why in broken
            ]
        return [known[key] for key in directions]

    def findings(self) -> list[Record]:
        """After the last observation. Those of a run are in the order in which they begin."""
        is_run = bool(self._waiting) and self._waiting[-1].time is not None
        self._check_waiting((self._waiting[-1].time or 0.0) if self._waiting else 0.0)
        episodes = [*self._of_bounds(), *self._episodes.values()]
        place = {
            name: index for index, name in enumerate([*self._numbering.node, *self._numbering.arc])
        }
        episodes.sort(key=lambda each: (each.begin, place.get(each.breach.element.id, len(place))))
        return [
            self._timed(episode) if is_run else self._stationary(episode) for episode in episodes
        ]

    def _of_bounds(self) -> Iterator[Episode]:
        problem = self._problem
        models = self._limits.models
        nodes = list(problem.network.nodes.values())

        def episode(element: Located, violation: Violation, of: Excursion) -> Episode:
            return Episode(
                Breach(element, violation),
                of.begin,
                of.duration,
                of.worst_time,
                of.worst,
                of.periods,
            )

        for each in self._pressures.excursions():
            node = nodes[each.place]
            yield episode(node, pressure_violation(each.worst, problem.pressures[node.id]), each)
        for each in self._supplies.excursions():
            node = nodes[each.place]
            allowed = self._broken_supplies[each.place]
            if node.kind != "source":
                each = each._replace(worst=-each.worst)
                allowed = Range(0 - allowed.high, 0 - allowed.low)
            yield episode(node, _flow_violation(FLOW_BALANCE.code, each.worst, allowed), each)
        for each in self._flows.excursions():
            model = models[each.place]
            yield episode(model.arc, _flow_violation(FLOW_BOUND.code, each.worst, model.flow), each)
        for each in self._volumes.excursions():
            model = models[each.place]
            assert model.speed_limit is not None
            violation = model.speed_limit.violation_at(("start", "end")[each.end], each.worst)
            yield episode(model.arc, violation, each)

    def _stationary(self, episode: Episode) -> Record:
        finding = episode.breach.finding(self._problem)
        worst = finding["residual"]
        if episode.worst is not None:
            worst = {"value": episode.worst, "unit": episode.breach.violation.unit}
        return finding | {"worst": worst}

    def _timed(self, episode: Episode) -> Record:
        finding = self._stationary(episode)
        finding["message"] += (
            f", at {clock(episode.worst_time)}. This limit is first broken at "
            f"{clock(episode.begin)}, and for {clock(episode.duration)} h in all"
        )
        return finding | {
            "time": episode.begin,
            "duration": round(episode.duration, 6),
            "worstTime": episode.worst_time,
            "periods": episode.periods.spans,
        }


def _flow_violation(code: str, flow: float, allowed: Range) -> Violation:
    cause = f"its flow of {outside(flow, allowed, FLOW_UNIT)}"
    return Violation(code, cause, allowed.excess(flow), FLOW_UNIT)
