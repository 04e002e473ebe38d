"""A run over time: from the stationary start, step by step, to the findings and the verdict."""

import heapq
import math
import time as clocks
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import count, groupby, islice, takewhile
from typing import NamedTuple

import numpy as np

from ..._data.format.quantities import LENGTH
from ..._data.instance.network import ActiveArc
from ..._data.instance.scenario import Scenario, Schedule
from ..._data.records import Record
from ..._data.records.results import FEASIBLE, VIOLATED
from ..._data.typed.numbers import clock, seconds_of
from ..._data.typed.quantities import read_quantity
from ..._errors import BadOptions, GaslibError, listed
from ..._physics.gases.physics import DetailedPhysics, Physics
from ..._physics.problems.problem_builder import ProblemBuilder
from ..._physics.states.range_of_validity import validity_warnings, verdict_notes
from ..hydraulics.core import idle_notes, require_idle
from ..hydraulics.numbering import Array, Failure, IllPosed
from ..hydraulics.settings import RATIO, Settings
from ..hydraulics.stationary import REMEDY, choked_links
from ..hydraulics.step_equations import Snapshot
from ..hydraulics.timetable import Timetable
from .gas_transport import GasTransport, TravellingGases
from .history import DeviceLog, History, missed_set_points
from .observation import Observation, plain_time
from .simulator import Simulator, failed, violations

#: In seconds. A new mode acts on the whole step that ends at its row, so that step is short.
_BEFORE_A_SWITCH = 60


#: A run may have so many steps, and write so many states. A year has 525,600 minutes.
MOST_STEPS = 5_000_000


class Resolution(NamedTuple):
    #: In seconds.
    until: float | None = None
    step: float = 60.0
    every: float = 900.0
    #: In metres.
    cell_length: float = 5000.0
    #: In seconds. It comes from the schedule.
    begin: float = 0.0

    @classmethod
    def of(cls, **given: str | float | None) -> "Resolution":
        """Text has its unit, and a number is in SI units. Raises BadOptions."""
        values = {}
        for name, value in given.items():
            if value is None:
                continue
            try:
                is_length = name == "cell_length"
                values[name] = read_quantity(value, LENGTH, "m") if is_length else seconds_of(value)
            except ValueError as error:
                raise BadOptions(f"`{name}`: {error}") from None
            if not (1e-3 <= values[name] < 1e10 or (name == "until" and not values[name])):
                raise BadOptions(f"`{name}` must be positive, and of a realistic size")
        if "every" not in values:  # a whole number of steps
            step = values.get("step", cls().step)
            values["every"] = step * max(round(cls().every / step), 1)
        return cls(**values)

    def for_schedule(self, schedule: Schedule) -> "Resolution":
        """With its begin and its end. Raises GaslibError for a run that is too long."""
        until = schedule.end if self.until is None else self.until
        if self.until is None and until <= schedule.begin:
            cause = f"the schedule ends at time {until:g}; say how long to run with --until"
            raise GaslibError(cause, schedule.file)
        if until < schedule.begin:
            cause = f"--until is before {clock(schedule.begin)}, when the schedule begins"
            raise GaslibError(cause, schedule.file)
        for what, option, length in (("steps", "step", self.step), ("states", "every", self.every)):
            if (count := (until - schedule.begin) / length) > MOST_STEPS:
                raise GaslibError(
                    f"this run would have {count:.3g} {what}, and the limit is {MOST_STEPS:,}; "
                    f"give a longer --{option} or a shorter --until, or check the times' unit",
                    schedule.file,
                )
        return self._replace(begin=schedule.begin, until=until)

    @property
    def state_count(self) -> int:
        return math.ceil(((self.until or 0) - self.begin) / self.every) + 1

    def stops(self, switches: Sequence[float]) -> Iterator[tuple[float, bool]]:
        """The end of each step, and whether its state is written."""
        until = self.until or 0.0
        last = self.begin
        early = [time - _BEFORE_A_SWITCH for time in switches if self.step > _BEFORE_A_SWITCH]
        stops = heapq.merge(
            ((round(self.begin + n * self.every, 6), 0) for n in count(1)),
            ((round(self.begin + n * self.step, 6), 1) for n in count(1)),
            ((time, 1) for time in sorted([*switches, *early])),
        )
        for time, rank in takewhile(lambda stop: stop[0] < until, stops):
            if time > last:
                yield (last := time), rank == 0
        if until > self.begin:
            yield until, True

    def record(self) -> Record:
        return {
            "step": {"value": self.step, "unit": "s"},
            "cellLength": {"value": self.cell_length, "unit": "m"},
        }


# A run over time: from the stationary start, step by step, to the findings and the verdict.

#: A step that does not converge is halved at most so often.
_MOST_CUTS = 10
#: The numbers of the schedule are looked up for so many steps at once.
_BLOCK = 256
#: A step is repeated while the volumes of its masses and powers change by more than this share.
_SAME_VOLUME, _MOST_REPEATS = 1e-5, 4


class TransientRun:
    def __init__(
        self,
        builder: ProblemBuilder,
        scenario: Scenario,
        settings: Settings,
        schedule: Schedule,
        resolution: Resolution,
        remarks: Record,
    ) -> None:
        """`remarks` are further fields for its verdict. Raises GaslibError."""
        self._remarks = remarks
        network = builder.infrastructure.network
        self._builder = builder
        self._scenario = scenario
        self._schedule = schedule
        self.resolution = resolution.for_schedule(schedule)
        self._timetable = Timetable(schedule, network, partial(settings.one, network))
        self._simulator = Simulator(network, settings, resolution.cell_length)
        self._hydraulics = self._simulator.hydraulics
        self._numbering = self._hydraulics.numbering
        self._history: History | None = None
        self._log = DeviceLog()
        self._notes: list[str] = []
        #: By their first words, so that each kind is told once.
        self._warnings: dict[str, str] = {}
        self._stations: set[str] = set()

    def results(self) -> Iterator[Iterable[Record]]:
        """The state at each time that is written, and at last a list of findings and the verdict.

        Raises IllPosed before the first.
        """
        started = clocks.monotonic()
        failure = None
        try:
            self._start()
            self._require_sound_phases()
            yield self._written()
            for _ in self._written_times():
                yield self._written()
        except Failure as error:
            failure = error
        findings = self._monitor.findings() if self._history else []
        yield [*findings, self._verdict(failure, findings, started)]

    def _written(self) -> Iterator[Record]:
        """Nothing is computed unless they are asked for, which must be before the next step."""
        yield from self._observation.records()

    def _start(self) -> None:
        begin = self.resolution.begin
        try:
            start = self._simulator.start(self._builder, self._scenario, self._timetable)
        except IllPosed as error:
            raise self._at_row(error, begin, begin) from None
        self._conditions, phase, (snapshot, physics, _) = start
        self._conditions.require_no_inner_supply()
        self._notes += self._conditions.notes(phase, begin)
        self._notes += idle_notes(self._numbering, snapshot.circuit)
        self._conditions.keep_levels(snapshot.supplies)
        self._hydraulics.stay_near(snapshot.flows[0])
        self._first_physics = physics
        self._has_one_gas = not isinstance(physics, DetailedPhysics) or physics.has_one_gas
        if isinstance(physics, DetailedPhysics):
            feeding = self._conditions.feeding_nodes()
            transport = GasTransport(self._numbering, self._hydraulics.grid, physics, feeding)
            physics = transport.start(snapshot)
        self._monitor = self._simulator.monitor()
        self._history = History(Observation(self._hydraulics, snapshot, physics, begin))
        self._enter_phase(begin)
        self._observe(snapshot, physics, begin)
        self._check_validity()

    def _enter_phase(self, time: float) -> None:
        self._phase = self._conditions.phase_at(time)
        try:
            self._topology = self._hydraulics.topology(self._phase)
        except IllPosed as error:
            raise self._at_row(error, time, time) from None
        self._monitor.set_supply_ranges(self._conditions.supply_ranges(self._phase), time)

    def _observe(self, snapshot: Snapshot, physics: Physics, time: float) -> None:
        self._observation = Observation(self._hydraulics, snapshot, physics, time)
        self._monitor.add(self._observation)
        self._log.add(snapshot, time)

    def _check_validity(self) -> None:
        observation = self._observation
        self._stations |= observation.state.loads.keys()
        for topic, warning in validity_warnings(observation.problem, observation.state).items():
            self._warnings.setdefault(topic, warning)

    def _at_row(self, error: GaslibError, switch: float, time: float) -> IllPosed:
        timetable = self._timetable
        return IllPosed(
            f"at {clock(time)}, {error.cause}", timetable.file, timetable.line_of(switch)
        )

    def _require_sound_phases(self) -> None:
        """Each set of modes is tried once. So is each row of ratios, which may clash in a loop."""
        until = self.resolution.until or 0
        starts = [time for time in self._timetable.switches if time <= until]
        for start, end in zip(starts, [*starts[1:], np.nextafter(until, np.inf)], strict=True):
            phase = self._conditions.phase_at(start)
            ratios = (
                stretch for stretch in phase.stretches.values() if stretch.setting.kind == RATIO
            )
            rows = (each.times[slice(*each.times.searchsorted([start, end]))] for each in ratios)
            times = sorted({start, *(time for row in rows for time in row.tolist())})
            for time, row in zip(times, phase.rows(times), strict=True):
                try:
                    targets = phase.values(row, self._observation.physics).targets
                    self._hydraulics.topology(phase).zones.scales(targets)
                except IllPosed as error:
                    raise self._at_row(error, start, time) from None

    def _written_times(self) -> Iterator[float]:
        switches = self._timetable.switches
        stops = self.resolution.stops(switches)
        for number, in_phase in groupby(stops, lambda stop: bisect_right(switches, stop[0])):
            if number > 1:
                self._enter_phase(switches[number - 1])
            while block := list(islice(in_phase, _BLOCK)):
                rows = self._phase.rows([time for time, _ in block])
                for (time, is_written), row in zip(block, rows, strict=True):
                    self._advance(time, row, _MOST_CUTS)
                    if is_written:
                        yield time
                self._check_validity()

    def _advance(self, time: float, row: Array, cuts: int) -> None:
        history = self._history
        assert history is not None
        seconds = round(time - history.time, 9)
        try:
            with np.errstate(all="ignore"):
                snapshot, physics = self._step(row, seconds)
        except Failure as error:
            raise Failure(_at_time(time, error.reason), error.ids) from None
        except IllPosed as error:
            raise Failure(_at_time(time, error.cause), []) from None
        if physics is None:
            if not cuts:
                raise self._collapse(snapshot)
            middle = history.time + seconds / 2
            self._advance(middle, self._phase.rows([middle])[0], cuts - 1)
            self._advance(time, row, cuts - 1)
            return
        self._observe(snapshot, physics, time)
        history.add(self._observation)

    def _step(self, row: Array, seconds: float) -> tuple[Snapshot, Physics | None]:
        """The flows, and then the gases that they move. Without those, the step has failed."""
        before = self._observation.snapshot
        physics = self._observation.physics
        gases = physics.link_gases if isinstance(physics, TravellingGases) else None
        expected = self._first_physics if self._has_one_gas else physics
        follows_gases = self._phase.has_amounts and not self._has_one_gas
        if isinstance(physics, TravellingGases) and follows_gases:
            # The last flows tell which gas will arrive, so the step rarely has to be repeated.
            expected = physics.transport.expected(physics, before, seconds)
        values = self._phase.values(row, expected)
        for _ in range(_MOST_REPEATS):
            snapshot = self._hydraulics.step(self._topology, values, gases, before, seconds)
            if not snapshot.is_converged or len(choked_links(self._hydraulics.grid, snapshot)):
                return snapshot, None
            require_idle(self._numbering, snapshot, is_stationary=False)
            if not isinstance(physics, TravellingGases):
                return snapshot, physics
            moved = physics.transport.advanced(physics, snapshot, seconds)
            if not follows_gases:
                break
            # A mass flow or a power is met with the gas that has arrived.
            used = values
            values = self._phase.values(row, moved)
            if (abs(values.supplies - used.supplies) <= _SAME_VOLUME * abs(used.supplies)).all():
                break
        return snapshot, moved

    def _collapse(self, attempt: Snapshot) -> Failure:
        assert self._history is not None
        when = clock(self._history.time)
        numbering = self._numbering
        pressures = self._observation.snapshot.pressures
        ends = attempt.link_pressures
        is_collapse = (
            ends.size and np.isfinite(ends).all() and (attempt.is_converged or ends.min() <= 0)
        )
        if not is_collapse:
            lowest = numbering.node_ids[pressures.argmin()]
            reason = f"At {when}, Newton's method found no solution, even with very short steps."
            return Failure(f"{reason} The pressure is lowest at {lowest}.", [lowest])
        arc = self._hydraulics.grid.owners[ends.min(axis=0).argmin()]
        node = numbering.node_ids[min(numbering.ends[:, arc], key=pressures.item)]
        name = numbering.arc_ids[arc]
        return Failure(
            f"At {when}, the pressure collapses at {node}, in {name}. {REMEDY}", [node, name]
        )

    def _verdict(self, failure: Failure | None, findings: list[Record], started: float) -> Record:
        problem = self._hydraulics.problem
        history = self._history
        schedule = self._schedule
        begin = self.resolution.begin
        outcome: Record = {
            "status": FEASIBLE,
            "reason": "The run meets all limits at every step.",
            "cause": [],
        }
        if failure:
            outcome = failed(problem, failure)
            if not history:
                outcome["reason"] = (
                    f"At {clock(begin)}, there is no stationary start. {failure.reason}"
                )
        elif findings:
            outcome["status"] = VIOLATED
            outcome["reason"] = (
                f"The run {violations(findings)}; the first at {clock(findings[0]['time'])}."
            )
        outcome["schedule"] = schedule.file
        if schedule.start:
            outcome["start"] = schedule.start
        outcome |= (
            history.summary(self._numbering.node_ids) if history else {"time": plain_time(begin)}
        )
        missed = self._log.over_time(history.time if history else begin)
        outcome |= missed_set_points(missed)
        notes = [*missed.values(), *self._notes]
        notes += [*self._notes_on_schedule(), *problem.notes_for(self._stations)]
        warnings = self._warnings if history else validity_warnings(problem, None)
        verdict = self._simulator.verdict(outcome, verdict_notes(notes, warnings), started)
        verdict["model"] |= self.resolution.record()
        return verdict | self._remarks

    def _notes_on_schedule(self) -> Iterator[str]:
        step = self.resolution.step
        arcs = self._numbering.network.arcs.values()
        lacking = [arc.id for arc in arcs if isinstance(arc, ActiveArc) and not arc.has_bypass]
        if self._schedule.assumes_bypasses and lacking:
            yield (
                "The data of the TRR 154 has no settings for regulators and stations. So, as in "
                f"the official models, a bypass is assumed for {listed(lacking, 8)}."
            )
        if self._schedule.sound_speed and self._hydraulics.problem.physics.has_local_gas:
            yield "The detailed physics does not use the speed of sound of the schedule."
        if (gap := self._timetable.closest_rows) < step * (1 - 1e-9):
            yield (
                f"Some rows are only {gap:g} s apart, so steps of {step:g} s may miss what happens "
                "between them."
            )


def _at_time(time: float, reason: str) -> str:
    return f"At {clock(time)}, {reason.removesuffix('.')}."
